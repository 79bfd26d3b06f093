"""Readings from the rows of a table."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ingest.errors import InputError
from ingest.logs import column_names as called
from ingest.logs.collector import Collector
from ingest.logs.layout import Channel, Layout, find_layouts
from ingest.logs.series import Series
from ingest.logs.time_column import NO_TIME
from ingest.logs.timing import Column
from ingest.logs.wincc import is_runtime_mark, without_wincc_columns
from ingest.reading import COLUMN_TYPES, Reading
from ingest.tables.arrays import Texts, cast, combinations, distinct, filled, pick, texts_of, to_arrow, to_mask
from ingest.tables.header import Header, find_header
from ingest.tables.sheet import Cells, Row, Sheet, kind_of
from ingest.tables.words import is_remark, name_in, tidy
from ingest.times import US_PER_S

_CAMPBELL_NO_VALUE = (-7999, -(2**31))  # How NAN is stored in the types FP2 and Long (CR300 manual, "NAN").
_NO_TAG, _NO_SENSOR = -1, -2  # In place of a series: the row is faulty, or is the logger's own.
_ANOTHER_TABLE = "a table with other columns begins here; split the file"
_MOTE_RANGES = {"seq": (0, 2**63 - 1), "battery_pct": (-1e38, 1e38), "rssi_dbm": (-1e38, 1e38), "hops": (0, 2**15 - 1)}


def read_sheet(sheet: Sheet, collector: Collector) -> str:
    """Returns the name of the form that the table has."""
    collector.ledger.place = sheet.place
    collector.values.separator = sheet.separator
    if not sheet.head:
        raise InputError(f"{sheet.name}: the file is empty")
    toa5 = _toa5_header(sheet.head)
    tags = collector.tags
    header = toa5 or find_header(sheet.head, called.is_header_word, lambda name: tags.spelling(name) in tags.known)
    if not header.body:
        raise InputError(f"{sheet.name}: holds no readings, only the names of columns")
    place = sheet.place((header.names or header.body[0]).line)
    columns = _columns_of(header, toa5.below[0] if toa5 else header.units(), collector.options.columns, place)
    columns = without_wincc_columns(columns, collector, place)
    if toa5:  # RECORD counts rows.
        collector.values.no_value_codes = _CAMPBELL_NO_VALUE
        columns = [replace(column, name="_") if column.unit == "RN" else column for column in columns]
    for names, row in pairwise(header.above):
        if _names_a_table(names.cells) and sum(kind_of(cell) in ("number", "time") for cell in row.cells) > 1:
            raise InputError(f"{place}: {_ANOTHER_TABLE}")
    for row in header.above:
        if len(row.cells) >= len(columns) and {"time", "number"} <= set(map(kind_of, row.cells)):
            collector.ledger.set_row_aside("bad-row", row.line, "it stands above the names of the columns")
    headings = [*header.above, *filter(None, [header.names]), *header.below]
    reader = TableReader(find_layouts(columns, collector, place), collector, headings)
    for cells in sheet.blocks(header.body[0].line, len(columns)):
        reader.read(cells)
    return "Campbell TOA5" if toa5 else "a long table" if reader.layouts[0].is_long else "a wide table"


def _toa5_header(head: Sequence[Row]) -> Header | None:
    """Four rows: the logger, the fields, their units, and how each was worked out."""
    at = next((position for position, row in enumerate(head[:-3]) if "TOA5" in row.cells[:2]), None)
    return None if at is None else Header(head[at + 1], head[: at + 1], head[at + 2 : at + 4], head[at + 4 :])


def _columns_of(header: Header, units: Row | None, given: str | None, place: str) -> list[Column]:
    widths = sorted(len(row.cells) for row in header.body)
    names = list(header.names.cells) if header.names else []
    width = len(names) or widths[len(widths) // 2]
    if given:
        names = [name.strip() for name in given.split(",")]
        if len(names) > width or sum(any(row.cells[len(names) :]) for row in header.body) * 2 > len(header.body):
            raise InputError(f"{place}: the table has {width} columns, and --columns names {len(names)}")
    elif not names:
        if not any(kind_of(cell) in ("number", "time") for cell in header.body[0].cells):
            raise InputError(f"{place}: this is no table of readings, nor any other form of log that is known")
        raise InputError(
            f"{place}: no row names the {width} columns; name them with --columns, such as time,A,B or time,tag,value"
        )

    def padded(rows: Sequence[Row]) -> list[list[str]]:
        return [[*row.cells, *[""] * len(names)][: len(names)] for row in rows] or [[""] * len(names)]

    groups = padded(header.above[-1:])[0]
    for position in range(1, len(groups)):  # A merged cell is stored in its first column.
        groups[position] = groups[position] or groups[position - 1]
    samples = zip(*padded([row for row in header.body if not row.fault]), strict=True)
    described = zip(names, padded([units] if units else [])[0], groups, samples, strict=True)
    return [Column(position, *fields) for position, fields in enumerate(described)]


class TableReader:
    def __init__(self, layouts: Sequence[Layout], collector: Collector, headings: Sequence[Row] = ()) -> None:
        self.layouts = layouts
        self._collector = collector
        self._ledger = collector.ledger
        self._headings = {_trimmed(row.cells) for row in headings}
        self._series_of = lru_cache(maxsize=8192)(self._name_series)
        self._interval_us = collector.times.interval_s * US_PER_S

    def read(self, cells: Cells) -> None:
        rows_before = self._ledger.rows_read + self._ledger.rows_unread
        for row in cells.faulty:
            if not self._is_heading(row.cells, row.line, is_cut=True):
                self._ledger.set_row_aside("bad-row", row.line, row.fault)
        for table in range(len(self.layouts)) if len(cells.lines) else ():
            self._read_table(cells, table, rows_before)

    def _read_table(self, cells: Cells, table: int, rows_before: int) -> None:
        collector = self._collector
        layout = self.layouts[table]
        count = len(cells.lines)
        names, named = combinations([cells.columns[c] for c in (*layout.keys, *layout.labels.values())], count)
        series = np.array([self._series_of(table, found) for found in names], np.int32)
        installation = self._numbered(cells, layout.installation, collector.installation)
        time_us = self._times(cells, layout, series[named, 0] + (installation << 17), rows_before)
        usable = (time_us != NO_TIME) & (series[named, 0] >= 0)
        self._set_aside(cells, layout, np.flatnonzero(~usable & (series[named, 0] != _NO_SENSOR)), time_us)
        self._ledger.rows_read += int(usable.sum())

        # An empty cell in a wide table is no reading. In a long one, the row is there to say that the value is missing.
        columns = [cells.columns[channel.column] for channel in layout.channels]
        columns = columns if layout.is_long else [pc.ascii_trim_whitespace(column) for column in columns]
        given = usable[:, None] & (True if layout.is_long else np.stack([filled(c) for c in columns], axis=1))
        row, channel = np.nonzero(given)
        is_whole = len(row) == count and len(columns) == 1
        rows = slice(None) if is_whole else row
        texts = columns[0] if is_whole else pa.concat_arrays(columns).take(to_arrow(channel * count + row))
        unit = np.array([collector.units.number(each.unit) for each in layout.channels], np.int32)[channel]
        if layout.unit is not None:
            own = self._numbered(cells, layout.unit, collector.units.number)[rows]
            unit = np.where(filled(cells.columns[layout.unit])[rows], own, unit)
        marks = [layout.quality if each.quality is None else each.quality for each in layout.channels]
        by_column = {column: self._qualities(cells, column, usable) for column in set(marks)}
        collector.add_texts(
            cells.lines[rows],
            texts,
            series[named[rows], channel],
            time_us=time_us[rows],
            installation=installation[rows],
            unit=unit,
            quality=np.stack([by_column[column] for column in marks], axis=1)[rows, channel if len(marks) > 1 else 0],
            **{field: self._mote(cells, field, column, usable)[rows] for field, column in layout.mote.items()},
        )

    def _name_series(self, table: int, cells: tuple[str, ...]) -> list[int]:
        layout = self.layouts[table]
        parts = [name_in(cell) for cell in cells]
        keys = parts[: len(layout.keys)]
        labels = tuple(zip(layout.labels, parts[len(layout.keys) :], strict=True))
        if keys and not any(keys):
            return [_NO_TAG] * len(layout.channels)
        if keys and is_runtime_mark(keys[0]):
            return [_NO_SENSOR] * len(layout.channels)
        names = [self._name(keys, channel) for channel in layout.channels]
        return [self._collector.series(Series(name, labels, not layout.is_long)) for name in names]

    def _name(self, keys: Sequence[str], channel: Channel) -> str:
        tags = self._collector.tags
        name = ".".join(filter(None, [*keys, channel.name]))
        longer = f"{name}.{channel.heading}"
        return longer if tags.spelling(longer) in tags.known and tags.spelling(name) not in tags.known else name

    def _times(self, cells: Cells, layout: Layout, series: NDArray[np.int32], rows_before: int) -> NDArray[np.int64]:
        timing = layout.timing
        times = self._collector.times
        if timing.columns:
            return times.read(self._time_texts(cells, layout), cells.lines, series, timing.zone, timing.unit)
        has_cells = np.any([filled(column) for column in cells.columns], axis=0)
        has_cells &= ~to_mask(pc.match_substring_regex(cells.columns[0], "^(# |//|```)"))
        # A row that was set aside still took its turn.
        turn = rows_before + np.cumsum(has_cells) - 1 + np.searchsorted([row.line for row in cells.faulty], cells.lines)
        return np.where(has_cells, times.evenly_spaced(turn * self._interval_us), NO_TIME)

    @staticmethod
    def _time_texts(cells: Cells, layout: Layout) -> Texts:
        parts = [cells.columns[column] for column in layout.timing.columns]
        if len(parts) == 2:  # A workbook gives a date with a midnight of its own.
            parts[0] = pc.replace_substring_regex(parts[0], "[T ]00:00:00$", "")
        elif len(parts) > 2:
            parts = [pc.ascii_lpad(part, 2, "0") for part in [*parts, texts_of(["0"] * len(parts[0]))][:6]]
        text = parts[0]
        for part, mark in zip(parts[1:], texts_of("-- ::" if len(parts) > 2 else " "), strict=False):
            text = pc.binary_join_element_wise(text, part, mark)
        return text

    def _set_aside(self, cells: Cells, layout: Layout, positions: NDArray[np.intp], time_us: NDArray[np.int64]) -> None:
        if positions.size:
            positions = positions[np.any([filled(cells.columns[c])[positions] for c in layout.columns], axis=0)]
        if not positions.size:
            return
        at = to_arrow(positions)
        rows = zip(*(column.take(at).to_pylist() for column in cells.columns), strict=True)
        times = self._time_texts(cells, layout).take(at).to_pylist() if layout.timing.columns else [""] * len(at)
        for position, row, time in zip(positions.tolist(), rows, times, strict=True):
            line = int(cells.lines[position])
            if not tidy("".join(row)) or is_remark(row[0]) or self._is_heading(row, line):
                continue
            if time_us[position] == NO_TIME:
                self._ledger.set_row_aside("bad-time", line, self._collector.times.why_not(time))
            else:
                self._ledger.set_row_aside("bad-row", line, "the tag is missing")

    def _is_heading(self, cells: Sequence[str], line: int, is_cut: bool = False) -> bool:
        """Files joined end to end repeat their headings. Different ones would put values under the wrong names."""
        trimmed = _trimmed(cells)
        if (trimmed in self._headings and not is_cut) or trimmed[:1] == ("TOA5",):
            return True
        if self._headings and _names_a_table(trimmed):
            raise InputError(f"{self._ledger.place(line)}: {_ANOTHER_TABLE}")
        return False

    @staticmethod
    def _numbered(cells: Cells, column: int | None, number_of: Any) -> NDArray[np.int32]:
        if column is None:
            return np.full(len(cells.lines), number_of(""), np.int32)
        names, which = distinct(cells.columns[column])
        return np.array([number_of(name) for name in names], np.int32)[which]

    def _qualities(self, cells: Cells, column: int | None, usable: NDArray[np.bool_]) -> NDArray[np.uint8]:
        quality = np.zeros(len(usable), np.uint8)
        if column is not None:
            quality[usable] = self._collector.qualities.read(pick(cells.columns[column], usable), cells.lines[usable])
        return quality

    def _mote(self, cells: Cells, field: str, column: int, usable: NDArray[np.bool_]) -> NDArray[Any]:
        """A mote that misreports its battery must not blind its sensor, so what is no number counts as not given."""
        found = np.full(len(usable), Reading._field_defaults[field], COLUMN_TYPES[field])
        given = filled(cells.columns[column]) & usable
        texts = pick(cells.columns[column], given)
        numbers = cast(texts, pa.int64(), np.int64) if found.dtype.kind == "i" else None
        if numbers is None:
            numbers, _ = self._collector.values.read(texts, cells.lines[given])
        low, high = _MOTE_RANGES[field]
        in_range = (numbers >= low) & (numbers < high if numbers.dtype.kind == "f" else numbers <= high)
        found[given] = np.where(in_range, numbers, Reading._field_defaults[field])
        return found


def _names_a_table(cells: Sequence[str]) -> bool:
    is_words = len(cells) > 1 and all(kind_of(cell) in ("text", "empty") for cell in cells)
    return is_words and any(called.role_word(cell) in called.TIME[:3] for cell in cells)


def _trimmed(cells: Sequence[str]) -> tuple[str, ...]:
    tidied = [tidy(cell) for cell in cells]
    while tidied and not tidied[-1]:
        tidied.pop()
    return tuple(tidied)
