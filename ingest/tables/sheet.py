"""A grid of text cells, whether it came from delimited text or from a workbook."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ingest.errors import InputError
from ingest.tables.arrays import Texts, texts_of
from ingest.tables.dates import parse_moment
from ingest.tables.numbers import number_meanings
from ingest.tables.words import is_remark, shown, tidy

MAX_COLUMNS = 16_384  # A spreadsheet's own limit.
BLOCK_CELLS = 100_000
_HEAD_ROWS = 200

Kind = Literal["empty", "number", "time", "text"]


class Row(NamedTuple):
    line: int
    cells: Sequence[str]
    fault: str = ""  # Why the cells cannot be trusted.


@dataclass(frozen=True, slots=True)
class Cells:
    """A block of rows, as columns."""

    lines: NDArray[np.int64]
    columns: Sequence[Texts]
    faulty: Sequence[Row] = ()  # Rows from the same stretch that do not fit the table.

    def row(self, position: int) -> list[str]:
        return [column[position].as_py() for column in self.columns]


class Sheet(ABC):
    name: str
    separator = ""

    @abstractmethod
    def place(self, line: int) -> str: ...

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Every row that is not blank, from the top."""

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, tidied, from which the layout is worked out."""
        head = []
        cells = 0
        for row in islice(self.rows(), _HEAD_ROWS):
            if len(row.cells) > MAX_COLUMNS:
                raise InputError(f"{self.place(row.line)}: more than the limit of {MAX_COLUMNS:,} columns")
            head.append(row._replace(cells=[tidy(cell) for cell in row.cells]))
            if (cells := cells + len(row.cells)) > BLOCK_CELLS // 2 and len(head) > 10:
                break
        return head

    def blocks(self, first_line: int, width: int) -> Iterator[Cells]:
        return in_blocks((row for row in self.rows() if row.line >= first_line), width)


def in_blocks(rows: Iterable[Row], width: int, misfit: Callable[[Row], str] | None = None) -> Iterator[Cells]:
    """Short rows are filled up with empty cells, unless `misfit` gives a reason not to."""

    def fitted(row: Row) -> Row:
        if len(row.cells) == width:
            return row
        fault = row.fault or surplus(row, width) or (misfit(row) if misfit else "")
        return Row(row.line, [*row.cells[:width], *[""] * (width - len(row.cells))], fault)

    remaining = map(fitted, rows)
    while block := list(islice(remaining, BLOCK_CELLS // width + 1)):
        fitting = [row for row in block if not row.fault]
        faulty = [row for row in block if row.fault and not is_remark(row.cells[0])]
        columns = list(zip(*(row.cells for row in fitting), strict=True)) or [()] * width
        yield Cells(np.array([row.line for row in fitting], np.int64), [texts_of(cells) for cells in columns], faulty)


def surplus(row: Row, width: int) -> str:
    if extra := next((cell for cell in row.cells[width:] if cell.strip()), None):
        return f"{len(row.cells)} cells where the table has {width} columns, so {shown(extra)} belongs to none"
    return ""


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    if not cell.strip():
        return "empty"
    if number_meanings(cell):
        return "number"
    return "time" if parse_moment(cell) else "text"
