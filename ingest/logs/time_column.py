"""A column of times, in any spelling, to microseconds in UTC."""

import re
from datetime import UTC
from fractions import Fraction

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ingest.errors import InputError, read_flag
from ingest.logs.ledger import Ledger
from ingest.logs.options import LogOptions
from ingest.logs.zones import LocalClock, Times, find_zone
from ingest.tables.arrays import Texts, cast, distinct
from ingest.tables.dates import clock_time_us, date_doubt, parse_moment
from ingest.tables.doubt import UnsettledError
from ingest.tables.numbers import number_meanings
from ingest.tables.words import shown, tidy
from ingest.times import US_PER_S, parse_duration_s, parse_time

NO_TIME = np.iinfo(np.int64).min
EARLIEST_US = parse_time("1900-01-01")
LATEST_US = parse_time("2300-01-01")
_SPREADSHEET_ZERO_US = parse_time("1899-12-30")
_NS_IN = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "min": 60 * 10**9, "h": 3600 * 10**9, "d": 86_400 * 10**9}
# From 1979 to 2261 a count since 1970 shows its unit by its size, and no date written as 202601311200 is among them.
_EPOCH_RANGES = [(3 * 10**17 // _NS_IN[unit], 92 * 10**17 // _NS_IN[unit], unit) for unit in ("s", "ms", "us", "ns")]
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?[eE]\+?(09|1\d)")
_SPACE_ROWS = "export it again, or give --start TIME and --interval DURATION if its rows are evenly spaced"


class TimeReader:
    def __init__(self, options: LogOptions, ledger: Ledger) -> None:
        self.date_order = date_doubt(options.date_order)
        self.start_us = 0
        self.start_used = False
        self._options = options
        self._ledger = ledger
        self._clocks: dict[str, LocalClock] = {}
        self._clock_of(options.zone or "")  # Refuses an unknown zone at once.
        self.interval_s = read_flag("--interval", parse_duration_s, options.interval) if options.interval else 0.0
        if options.interval and not (options.start and self.interval_s):
            raise InputError("--interval must be more than zero, and needs --start, the time of the first row")
        if options.start:
            self.start_us = self.read_flag("--start", options.start)

    def read_flag(self, flag: str, text: str) -> int:
        """A time on the command line, which is in `--zone` unless it states its own."""
        time_us = read_flag(flag, parse_time, text)
        if (moment := parse_moment(text)) and moment.offset_s is None:
            clock = self._clock_of(self._options.zone or "")
            return int(clock.to_utc(np.array([time_us]), np.zeros(1, np.int32), lambda _: flag)[0])
        return time_us

    def read(self, texts: Texts, lines: Times, series: NDArray[np.int32], zone: str = "", unit: str = "") -> Times:
        """`NO_TIME` where a text is none. `zone` and `unit` are the log's own word, and yield to flags."""
        zone = self._options.zone or zone
        unit = self._options.time_unit or unit
        time_us, is_local = self._read_at_once(texts, unit) or self._read_each(texts, lines, zone, unit)
        usable = (time_us >= EARLIEST_US) & (time_us < LATEST_US)
        time_us = np.where(usable, time_us, NO_TIME)
        if (local := np.flatnonzero(is_local & usable)).size:
            self._ledger.zone_assumed |= not zone
            time_us[local] = self._clock_of(zone).to_utc(
                time_us[local],
                series[local],
                lambda at: self._described(lines[local[at]], texts[int(local[at])].as_py()),
            )
        return time_us

    def evenly_spaced(self, elapsed_us: NDArray[np.floating]) -> Times:
        if len(elapsed_us) and not EARLIEST_US <= self.start_us + elapsed_us[-1] < LATEST_US:
            raise InputError("--start and --interval give times outside the years 1900 to 2299")
        self.start_used = True
        return np.asarray(self.start_us + np.rint(elapsed_us).astype(np.int64))

    def why_not(self, cell: str) -> str:
        text = tidy(cell)
        if not text:
            return "the time is missing"
        if re.fullmatch(r"\d\d:\d\d[.,]\d", text):
            cause = f"has only minutes and seconds: a spreadsheet dropped the date and hour on saving; {_SPACE_ROWS}"
        elif _ROUNDED.fullmatch(text):
            cause = f"is a time that a spreadsheet rounded to a few digits; {_SPACE_ROWS}"
        elif re.fullmatch(r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)?", text):
            cause = f"is a time of day without a date; name both columns with --time-column A,B, or {_SPACE_ROWS}"
        elif number_meanings(text) and not self._options.time_unit:
            cause = (
                "is a number of unknown unit; give --time-unit, with --start TIME if it is time elapsed, "
                "or --time-unit spreadsheet for a spreadsheet's day numbers"
            )
        elif (
            (moment := parse_moment(text))
            and self.date_order.given
            and not {"", self.date_order.given} & {*moment.days}
        ):
            cause = f"is no date in the order {self.date_order.given}"
        elif moment or number_meanings(text):
            cause = "is not a time between the years 1900 and 2299"
        else:
            cause = "is not a time"
        return f"{shown(text)} {cause}"

    def _clock_of(self, zone: str) -> LocalClock:
        if zone not in self._clocks:
            self._clocks[zone] = LocalClock(find_zone(zone) if zone else UTC, self._options.repeated_hour)
        return self._clocks[zone]

    def _described(self, line: int, cell: str) -> str:
        return f"{self._ledger.place(line)}: {shown(cell)}"

    def _read_at_once(self, texts: Texts, unit: str) -> tuple[Times, NDArray[np.bool_] | bool] | None:
        """ISO 8601 throughout, or whole counts since 1970 throughout."""
        for zone in ("UTC", None):
            for precision, in_us in (("us", 1), ("ns", 1000)):
                if (times := cast(texts, pa.timestamp(precision, zone), np.int64)) is not None:
                    return times // in_us, zone is None
        if (counts := cast(texts, pa.int64(), np.int64)) is not None and not self._options.start:
            for low, high, name in _EPOCH_RANGES:
                if unit in ("", name) and low <= counts.min() and counts.max() < high:
                    return counts * _NS_IN[name] // 1000, False
        return None

    def _read_each(self, texts: Texts, lines: Times, zone: str, unit: str) -> tuple[Times, NDArray[np.bool_]]:
        cells, which = distinct(texts)
        first_lines = lines[np.unique(which, return_index=True)[1]].tolist()
        times, local = zip(
            *(self._read_one(*found, zone, unit) for found in zip(cells, first_lines, strict=True)), strict=True
        )
        return np.array(times, np.int64)[which], np.array(local, np.bool_)[which]

    def _read_one(self, cell: str, line: int, zone: str, unit: str) -> tuple[int, bool]:
        moment = None if unit and cell.strip().isdigit() else parse_moment(cell)
        if moment is None:
            return self._read_count(tidy(cell), unit)
        described = "" if "" in moment.days else self._described(line, cell)
        clock_us = clock_time_us(moment, self.date_order, described)
        if clock_us is None:
            return NO_TIME, False
        if moment.offset_s is not None:
            return clock_us - moment.offset_s * US_PER_S, False
        if moment.zone_letters and not zone:
            raise UnsettledError(
                f"{self._described(line, cell)} names its zone by letters, which differ in meaning around the world",
                "give --zone, such as Europe/Oslo or +01:00",
            )
        return clock_us, True

    def _read_count(self, text: str, unit: str) -> tuple[int, bool]:
        meanings = number_meanings(text)
        if not meanings or _ROUNDED.fullmatch(text) or not abs(number := min(meanings.values(), key=abs)) < 1e20:
            return NO_TIME, False
        count = Fraction(text) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) else Fraction(number)
        if unit == "spreadsheet":  # Its days are doubles, good to a millisecond.
            time_us = _SPREADSHEET_ZERO_US + round(count * 86_400_000) * 1000
        elif unit:
            time_us = self.start_us + _in_us(count, unit)
            self.start_used = True
        elif name := epoch_unit(number):
            time_us = _in_us(count, name)
        else:
            return NO_TIME, False
        return time_us if EARLIEST_US <= time_us < LATEST_US else NO_TIME, unit == "spreadsheet"


def epoch_unit(count: float) -> str | None:
    return next((unit for low, high, unit in _EPOCH_RANGES if low <= count < high), None)


def _in_us(count: Fraction, unit: str) -> int:
    return round(count * _NS_IN[unit]) // 1000 if unit == "ns" else round(count * _NS_IN[unit] / 1000)
