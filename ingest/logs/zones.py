"""From what a local clock showed to UTC."""

from collections.abc import Callable
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from ingest.errors import InputError, suggest
from ingest.tables.dates import parse_offset_s
from ingest.times import US_PER_S, to_datetime

_QUARTER_HOUR_US = 900 * US_PER_S  # Clocks change on the quarter hour at the finest.
Times = NDArray[np.int64]


def find_zone(name: str) -> tzinfo:
    if (offset_s := parse_offset_s(name.strip())) is not None:
        return timezone(timedelta(seconds=offset_s))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = sorted(available_timezones())
        cities = [zone for zone in known if zone.lower().endswith(f"/{name.lower()}")]
        advice = f"did you mean {cities[0]!r}?" if cities else suggest(name, known)
        raise InputError(f"--zone: {name!r} is neither a zone nor an offset such as +01:00; {advice}") from None


class LocalClock:
    def __init__(self, zone: tzinfo, repeated_hour: str | None) -> None:
        self._zone = zone
        self._repeated_hour = repeated_hour
        self._latest: dict[int, tuple[int, bool, bool]] = {}  # By series: its clock, second pass, running backwards.
        self._last_plain_us = np.iinfo(np.int64).min

    def to_utc(self, clock_us: Times, series: NDArray[np.int32], described: Callable[[int], str]) -> Times:
        """`described` gives the place and text of the time at a position."""
        if isinstance(self._zone, timezone):
            return clock_us - self._offset_us(0, 0)
        quarters, which = np.unique(clock_us // _QUARTER_HOUR_US, return_inverse=True)
        first, second = (
            np.array([self._offset_us(quarter, fold) for quarter in quarters.tolist()], np.int64)[which]
            for fold in (0, 1)
        )
        if (skipped := np.flatnonzero(first < second)).size:
            raise InputError(
                f"{described(skipped[0])} never occurred in {self._zone}, whose clocks went forward then; "
                "if the logger ignores summer time, give its offset, such as --zone +01:00"
            )
        repeated = first > second
        if repeated.any() and not self._repeated_hour:
            raise InputError(
                f"{described(int(repeated.argmax()))} occurred twice in {self._zone}, whose clocks went back then; "
                "give --repeated-hour first, second or in-order"
            )
        if self._repeated_hour == "in-order":
            return clock_us - np.where(self._in_second_pass(clock_us, series, first - second), second, first)
        return clock_us - (second if self._repeated_hour == "second" else first)

    def _offset_us(self, quarter: int, fold: int) -> int:
        moment = to_datetime(quarter * _QUARTER_HOUR_US).replace(tzinfo=self._zone, fold=fold)
        return (moment.utcoffset() or timedelta()) // timedelta(microseconds=1)

    def _in_second_pass(self, clock_us: Times, series: NDArray[np.int32], shift_us: Times) -> NDArray[np.bool_]:
        """A sensor's rows change pass where its clock jumps against their direction, or, if hourly, stands still."""
        second = np.zeros(len(clock_us), np.bool_)
        last_plain = np.maximum.accumulate(np.where(shift_us == 0, np.arange(len(clock_us)), -1))
        for at in np.flatnonzero(shift_us).tolist():
            now = int(clock_us[at])
            shift = int(shift_us[at])
            key = int(series[at])
            plain_us = int(clock_us[last_plain[at]]) if last_plain[at] >= 0 else self._last_plain_us
            if key not in self._latest or abs(self._latest[key][0] - now) > shift:
                backwards = 0 < plain_us - now <= 2 * shift and not self._began_late(key, series, clock_us, at)
                is_second = backwards
            else:
                before, is_second, backwards = self._latest[key]
                hourly = now == before and abs(now - plain_us) >= shift and now % shift == 0
                if hourly or (now - before if backwards else before - now) > shift // 10:
                    is_second = not backwards
            self._latest[key] = (now, is_second, backwards)
            second[at] = is_second
        if len(clock_us) and last_plain[-1] >= 0:
            self._last_plain_us = int(clock_us[last_plain[-1]])
        return second

    @staticmethod
    def _began_late(key: int, series: NDArray[np.int32], clock_us: Times, at: int) -> bool:
        """The later time just above belongs to another sensor: the log is grouped by sensor, not newest first."""
        following = clock_us[at:][series[at:] == key]
        return bool(following[-1] > following[0]) and not (series[:at] == key).any()
