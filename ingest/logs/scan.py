"""A short cut for long logs in flawless canonical CSV: one compiled pass from bytes to records.

It knows only what `write_csv` writes. At anything else it gives up, and the general reader starts from the top.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ingest.logs.ledger import LogSummary
from ingest.logs.options import LogOptions
from ingest.logs.records import COLUMNS, RECORD, to_readings
from ingest.logs.scan_kernels import INSTALLATION, QUALITY, TAG, UNIT, VALUE, scan_rows
from ingest.logs.series import Names
from ingest.logs.sorting import Records, Sorter
from ingest.reading import Quality, Readings
from ingest.tables.decoding import Text
from ingest.tables.source import Source
from ingest.tables.words import name_in
from ingest.text_parts import name_table

_QUALITIES = {"": Quality.GOOD, **{quality.name.lower(): quality for quality in Quality}}
_BAD = int(Quality.BAD)


class Scan:
    def __init__(self, name: str, options: LogOptions) -> None:
        self._name = name
        self._default = options.installation
        self._installations = Names("installation", name, options.known_installations)
        self._tags = Names("tag", name, options.known_tags)
        self._units = Names("unit", name)
        self._sorter = Sorter(RECORD)
        self._numbers: dict[tuple[int, bytes], int] = {}

    def read(self, source: Source, on_block: Callable[[], None]) -> LogSummary | None:
        width = count = bad = 0
        span_us: list[int] = []
        notes: list[str] = []
        for chunk in Text(source, None, notes.append).chunks():
            data = chunk.data if chunk.data.endswith(b"\n") else chunk.data + b"\n"
            if not width:
                header, _, data = data.partition(b"\n")
                width = header.count(b",") + 1
                if width <= VALUE or header != ",".join(COLUMNS[:width]).encode():
                    return None
            records = None if notes or b'"' in data else self._records(data, chunk.line_ends + 1, width)
            if records is None:
                return None
            if len(records):
                count = count + len(records)
                bad = bad + int((records["quality"] == _BAD).sum())
                span_us += [int(records["time_us"].min()), int(records["time_us"].max())]
                span_us = [min(span_us), max(span_us)]
                self._sorter.add(records)
            on_block()
        if not count:
            return None
        tags = tuple(self._tags.numbers)
        return LogSummary(self._name, "a long table", count, bad, tags, span_us[0], span_us[1], (), (), False)

    def in_order(self) -> Iterator[Readings]:
        for records in self._sorter.in_order():
            yield to_readings(records, self._installations, self._tags, self._units)

    def close(self) -> None:
        self._sorter.close()

    def _records(self, data: bytes, most_rows: int, width: int) -> Records | None:
        records = np.empty(most_rows, RECORD)
        named = np.empty((len(COLUMNS), most_rows), np.int32)
        names, slots = name_table()
        long_values = np.empty((most_rows, 3), np.int32)
        rows, distinct, long = scan_rows(
            np.frombuffer(data, np.uint8), width, records, named, names, slots, long_values
        )
        if rows < 0:
            return None
        values = records["value"]
        records = records[:rows]
        try:
            found = [self._number(column, data[start:end]) for column, start, end in names[:distinct].tolist()]
            values[long_values[:long, 0]] = [float(data[start:end]) for _, start, end in long_values[:long].tolist()]
        except (KeyError, ValueError):
            return None
        numbers = np.array(found, np.int32)
        for column in (INSTALLATION, TAG, QUALITY, UNIT):
            records[COLUMNS[column]] = numbers[named[column, :rows]]
        missing = np.flatnonzero(~np.isfinite(values[:rows]))
        values[missing] = np.nan
        records["quality"][missing] = _BAD
        return records

    def _number(self, column: int, spelled: bytes) -> int:
        if (number := self._numbers.get((column, spelled))) is None:
            cell = spelled.decode()
            if column == QUALITY:
                number = _QUALITIES[cell]
            elif column == INSTALLATION:
                number = self._installations.number(cell, self._default)
            elif column == TAG and not name_in(cell):
                raise KeyError(cell)
            else:
                number = (self._tags if column == TAG else self._units).number(cell)
            self._numbers[column, spelled] = number
        return number
