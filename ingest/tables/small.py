"""A small table that a person keeps, as text or in a workbook, read whole."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

from ingest.errors import InputError, suggest
from ingest.tables.dates import clock_time_us, date_doubt, parse_moment
from ingest.tables.decoding import Text
from ingest.tables.delimited import DelimitedSheet
from ingest.tables.doubt import Doubt, UnsettledError
from ingest.tables.header import find_header
from ingest.tables.numbers import decimal_doubt, number_meanings, read_number
from ingest.tables.sheet import Row, Sheet, kind_of, surplus
from ingest.tables.source import open_source
from ingest.tables.words import is_remark, keyword, name_in, shown
from ingest.tables.workbook import open_sheet
from ingest.times import US_PER_S

__all__ = ["Row", "Table", "read_table"]

MAX_CELLS = 1_000_000
T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    """Every row has as many cells as the header."""

    name: str
    header: Row
    rows: tuple[Row, ...]
    _sheet: Sheet
    _decimal: Doubt
    _date_order: Doubt

    def find(self, *names: str) -> int | None:
        """The column of the first of these names that the table has, whatever its letter case and spacing."""
        for name in names:
            found = [column for column, cell in enumerate(self.header.cells) if _key(cell) == _key(name)]
            found = [column for column in found if self.header.cells[column] == name] or found
            if len(found) > 1:
                raise self.error(self.header, f"two columns are called {name!r}")
            if found:
                return found[0]
        return None

    def column(self, *names: str) -> int:
        if (found := self.find(*names)) is None:
            raise self.error(
                self.header, f"no column {names[0]!r}; {suggest(names[0], filter(None, self.header.cells))}"
            )
        return found

    def number(self, row: Row, column: int) -> float:
        cell = row.cells[column]
        number = read_number(cell, self._decimal, self._described(row, column), self._sheet.separator)
        if number is None or not math.isfinite(number):
            raise self.error(row, f"{shown(cell)} is not a number" if cell else "the cell is empty", column)
        _reworded(self._decimal.settle, "write it without a thousands mark, or with another number of decimals")
        return number

    def time_us(self, row: Row, column: int) -> int:
        """A time that states no zone is in UTC."""
        moment = parse_moment(row.cells[column])
        time_us = clock_time_us(moment, self._date_order, self._described(row, column)) if moment else None
        if moment is None or time_us is None or (moment.zone_letters and moment.offset_s is None):
            raise self.error(
                row, f"{shown(row.cells[column])} is not a time; write it like 2026-01-31T12:00:00Z", column
            )
        _reworded(self._date_order.settle, "write dates like 2026-01-31")
        return time_us - (moment.offset_s or 0) * US_PER_S

    def error(self, row: Row, cause: str, column: int | None = None) -> InputError:
        return InputError(f"{self._place(row, column)}: {cause}")

    def _place(self, row: Row, column: int | None) -> str:
        return self._sheet.place(row.line) + ("" if column is None else f", column {shown(self.header.cells[column])}")

    def _described(self, row: Row, column: int) -> str:
        return f"{self._place(row, column)}: {shown(row.cells[column])}"


def read_table(path: Path, expect: Sequence[str] = ()) -> Table:
    """`expect` names columns that the table may have, by which its header and its sheet are recognised."""
    return _reworded(lambda: _read(path, {_key(name) for name in expect}), "save the table alone, as CSV in UTF-8")


def _read(path: Path, expected: set[str]) -> Table:
    def is_known(cell: str) -> bool:
        return _key(cell) in expected

    with open_source(path) as source:
        if source.is_zip:
            sheet = open_sheet(
                source, None, [lambda sheet: _has(sheet, is_known), lambda sheet: _has(sheet, _is_value)]
            )
        else:
            sheet = DelimitedSheet(Text(source, None, lambda note: None))
        if not sheet.head:
            raise InputError(f"{sheet.name}: the file is empty")
        header = find_header(sheet.head, is_known)
        names = header.names or sheet.head[0]
        # Here a row of words may as well be data with a typing error, so it is passed over only if it reads as units.
        units = {row.line for row in header.below if all(map(_is_unit, row.cells))}
        width = max(column + 1 for column, cell in enumerate(names.cells) if cell or not column)
        limit = MAX_CELLS // width
        rows = list(islice((row for row in sheet.rows() if row.line > names.line and row.line not in units), limit + 1))
    if len(rows) > limit:
        raise InputError(f"{sheet.name}: more than the limit of {MAX_CELLS:,} cells")
    rows = [row for row in rows if not is_remark(row.cells[0]) or any(map(_is_value, row.cells[1:]))]
    for row in rows:
        if fault := row.fault or surplus(row, width):
            raise InputError(f"{sheet.place(row.line)}: {fault}")
    used = [c for c in range(width) if names.cells[c] or any("".join(row.cells[c : c + 1]).strip() for row in rows)]
    names, *rows = (
        Row(row.line, tuple(name_in("".join(row.cells[c : c + 1])) for c in used)) for row in [names, *rows]
    )
    return Table(sheet.name, names, tuple(rows), sheet, *_doubts(rows))


def _doubts(rows: Sequence[Row]) -> tuple[Doubt, Doubt]:
    decimal = decimal_doubt(None)
    date_order = date_doubt(None)
    for cell, line in {cell: row.line for row in rows for cell in row.cells}.items():
        if meanings := number_meanings(cell):
            decimal.narrow(meanings, f"line {line}: {shown(cell)}")
        elif (moment := parse_moment(cell)) and "" not in moment.days:
            date_order.narrow(moment.days, f"line {line}: {shown(cell)}")
    return decimal, date_order


def _key(name: str) -> str:
    return keyword(name) or name


def _has(sheet: Sheet, test: Callable[[str], bool]) -> bool:
    return any(test(cell) for row in sheet.head if len(row.cells) > 1 for cell in row.cells)


def _is_value(cell: str) -> bool:
    return kind_of(cell) in ("number", "time")


def _is_unit(cell: str) -> bool:
    return (
        not keyword(cell) or cell.startswith(("(", "[")) or keyword(cell) in ("count", "year", "unit", "units", "utc")
    )


def _reworded(attempt: Callable[[], T], advice: str) -> T:
    """These tables have no flags to settle a doubt with."""
    try:
        return attempt()
    except UnsettledError as error:
        raise InputError(f"{error.cause}; {advice}") from None
