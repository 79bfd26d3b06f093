"""Where every format delivers what it finds, and from where the readings leave in time order."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ingest.errors import InputError
from ingest.logs.arrivals import ARRIVAL, Arrivals
from ingest.logs.cell_units import CellUnits, split_quantity
from ingest.logs.ledger import Ledger, LogSummary
from ingest.logs.options import LogOptions
from ingest.logs.records import RECORD, to_readings
from ingest.logs.series import Names, Series, check_limits, tags_of
from ingest.logs.sorting import Records, Sorter
from ingest.logs.time_column import TimeReader
from ingest.logs.values import QualityReader, ValueReader
from ingest.reading import Quality, Reading, Readings, Reject
from ingest.tables.arrays import Texts, distinct, pick, texts_of, to_arrow
from ingest.tables.words import fold, shown, tidy

_SAMPLED_READINGS = 2000
_MAX_WORDS = 12  # A series with more holds remarks, and not states.


@dataclass
class _Words:
    """The cells of one series that held neither a number nor a word that we know."""

    line: int
    first: str
    count: int = 0
    different: set[str] = field(default_factory=set)  # No more are kept once there are too many.


class Collector:
    def __init__(self, name: str, options: LogOptions, on_block: Callable[[], None]) -> None:
        self._on_block = on_block
        self.name = name
        self.options = options
        self.ledger = Ledger(options.strict, lambda line: f"{name}, line {line}")
        self.times = TimeReader(options, self.ledger)
        self.values = ValueReader(options.decimal, options.words, self.ledger)
        self.qualities = QualityReader(options.good_quality, self.ledger)
        self.installations = Names("installation", name, options.known_installations)
        self.tags = Names("tag", name, options.known_tags)
        self.units = Names("unit", name)
        self._cell_units = CellUnits(self.ledger.note)
        self._site_units = dict(zip(options.known_tags, options.known_units, strict=False))
        self._series: dict[Series, int] = {}
        self._counts = Counter[int]()
        self._valued = Counter[int]()
        self._bad = Counter[int]()
        self._words: dict[int, _Words] = {}
        self._span_us: list[int] = []
        self._tag_of_series = np.empty(0, np.int32)
        self._record = RECORD
        self._sorter: Sorter | Arrivals = Sorter(RECORD)

    def keep_arrivals(self) -> None:
        """Before the first reading: they are to leave as they come, with their `received_us`."""
        self._sorter.close()
        self._record = ARRIVAL
        self._sorter = Arrivals()

    def series(self, series: Series) -> int:
        if (number := self._series.get(series)) is None:
            check_limits(len(self._series), series.name, "tag", self.name)
            number = self._series[series] = len(self._series)
        return number

    def installation(self, cell: str = "") -> int:
        return self.installations.number(cell, self.options.installation)

    def add_texts(self, lines: NDArray[np.int64], texts: Texts, tag: NDArray[np.int32], **columns: ArrayLike) -> None:
        """Readings whose values are still text. One that is no number has bad quality."""
        value, strange = self.values.read(texts, lines)
        self._cell_units.met_plain_numbers(np.flatnonzero(np.bincount(tag[~np.isnan(value)])).tolist())
        if strange.any():
            unit = columns["unit"] = np.array(np.broadcast_to(columns.get("unit", self.units.number("")), len(tag)))
            self._read_quantities(lines, texts, tag, (value, unit, strange))
        positions = np.flatnonzero(strange)
        for series, first, count in zip(*np.unique(tag[positions], return_index=True, return_counts=True), strict=True):
            at = int(positions[first])
            words = self._words.setdefault(int(series), _Words(int(lines[at]), tidy(texts[at].as_py())))
            words.count += int(count)
            if len(words.different) <= _MAX_WORDS:
                cells = distinct(pick(texts, strange & (tag == series)))[0]
                words.different.update(fold(tidy(cell)) for cell in cells[: 4 * _MAX_WORDS])
        quality = np.where(np.isnan(value), np.uint8(Quality.BAD), columns.pop("quality", np.uint8(Quality.GOOD)))
        self.add(tag, value=value, quality=quality, **columns)

    def _read_quantities(
        self, lines: NDArray[np.int64], texts: Texts, tag: NDArray[np.int32], out: tuple[NDArray[Any], ...]
    ) -> None:
        """Gives a value and a unit to the cells that hold both, and strikes them from those that are strange."""
        value, unit, strange = out
        cells, which = distinct(pick(texts, strange))
        declared = frozenset(self._site_units.values())
        split = [split_quantity(cell, declared) or ("", "") for cell in cells]
        is_quantity = np.array([bool(number) for number, _ in split])[which]
        if not is_quantity.any():
            return
        positions = np.flatnonzero(strange)[is_quantity]
        which = which[is_quantity]
        numbers, _ = self.values.read(texts_of([number for number, _ in split]).take(to_arrow(which)), lines[positions])
        written, written_at = np.unique([each for _, each in split], return_inverse=True)
        kinds = np.stack([tag[positions], unit[positions], written_at[which]], axis=1)
        _, firsts, kind_at = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
        names = [series.name for series in self._series]
        for kind in np.argsort(firsts).tolist():
            series, column_unit, own_unit = kinds[firsts[kind]].tolist()
            expected = self._site_units.get(self.tags.spelling(names[series])) or list(self.units.numbers)[column_unit]
            place = self.ledger.place(lines[positions[firsts[kind]]])
            name, scale, offset = self._cell_units.settle(series, str(written[own_unit]), expected, place)
            alike = kind_at.ravel() == kind
            value[positions[alike]] = numbers[alike] * scale + offset
            unit[positions[alike]] = self.units.number(name) if name else column_unit
        strange[positions] = False

    def add(self, tag: NDArray[np.int32], **columns: ArrayLike) -> None:
        """The columns of `Readings`, in which `tag` is the number of a series."""
        self._on_block()
        if not len(tag):
            return
        records = np.empty(len(tag), self._record)
        given: dict[str, Any] = {**Reading._field_defaults, **columns, "tag": tag}
        for name in self._record.names or ():
            records[name] = given[name]
        _tally(self._counts, tag)
        _tally(self._valued, tag[np.isfinite(given["value"])])
        _tally(self._bad, tag[records["quality"] == Quality.BAD])
        if not self._span_us:
            self._note_shared_times(records[:_SAMPLED_READINGS])
        span = [*self._span_us, int(np.min(given["time_us"])), int(np.max(given["time_us"]))]
        self._span_us = [min(span), max(span)]
        self._sorter.add(records)

    def _note_shared_times(self, sample: Records) -> None:
        readings = set(sample[["installation", "tag", "time_us", "value"]][np.isfinite(sample["value"])].tolist())
        if len({reading[:3] for reading in readings}) < 0.7 * len(readings):
            self.ledger.note(
                "many readings of one tag share a time, and only one of them can be assessed; if a spreadsheet dropped "
                "the seconds, export the log again, and if they are of different sensors, see --tag-from"
            )

    def finish(self, form: str) -> LogSummary:
        """Names the series, and refuses a log that cannot be trusted."""
        self.qualities.settle()
        self._cell_units.refuse_if_unsettled()
        found = {number: series for series, number in self._series.items() if self._counts[number]}
        states = {
            found[number].name: tuple(sorted(words.different))
            for number, words in self._words.items()
            if len(words.different) <= _MAX_WORDS and self._valued[number] < words.count
        }
        remarks = [n for n, series in found.items() if series.is_column and n in self._words and not self._valued[n]]
        if remarks:
            names = ", ".join(list(dict.fromkeys(shown(found.pop(number).name) for number in remarks))[:12])
            self.ledger.note(f"not read, because the values are not numbers: {names}; see --words and --tag-from")
        tags, labels = tags_of(list(found.values()), self.tags)
        if labels:
            self.ledger.note(f"tags include {', '.join(map(shown, labels))}, to tell sensors apart; see --tag-from")
        self._tag_of_series = np.full(len(self._series), -1, np.int32)
        for number, tag in zip(found, tags, strict=True):
            self._tag_of_series[number] = self.tags.numbers.setdefault(tag, len(self.tags.numbers))
            if words := self._words.get(number):
                cause = f"{shown(words.first)} is not a number, so {shown(tag)} has bad quality there; see --words"
                self.ledger.record(Reject("bad-value", self.ledger.place(words.line), cause, words.count))
        count, bad = (sum(counter[number] for number in found) for counter in (self._counts, self._bad))
        is_all_words = bool(self._words) and not self._valued
        self.ledger.refuse_if_unreadable(self.name, 0 if is_all_words else count)
        if self.options.start and not self.times.start_used:
            raise InputError(f"{self.name}: its rows have times of their own; --start needs --interval or --time-unit")
        ledger = self.ledger
        first_us, last_us = self._span_us
        return LogSummary(
            self.name, form, count, bad, tuple(self.tags.numbers), first_us, last_us,
            ledger.set_aside, ledger.notes, ledger.zone_assumed, states,
        )  # fmt: skip

    def in_order(self) -> Iterator[Readings]:
        for records in self._sorter.in_order():
            readings = to_readings(records, self.installations, self.tags, self.units)
            readings = replace(readings, tag=self._tag_of_series[readings.tag])
            if readings.tag.min() < 0:
                readings = readings.take(readings.tag >= 0)
            if len(readings):
                yield readings

    def close(self) -> None:
        self._sorter.close()


def _tally(counter: Counter[int], series: NDArray[np.int32]) -> None:
    counts = np.bincount(series)
    met = np.flatnonzero(counts)
    counter.update(dict(zip(met.tolist(), counts[met].tolist(), strict=True)))
