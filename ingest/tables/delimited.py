"""CSV, TSV and their relatives.

Arrow splits a chunk in which every line is one row of the right width. Any other chunk is gone through line by line,
so that a damaged row costs its neighbours nothing.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ingest.errors import InputError
from ingest.tables.arrays import filled
from ingest.tables.decoding import Chunk, Text
from ingest.tables.sheet import Cells, Row, Sheet, in_blocks, kind_of

_SEPARATORS = (",", ";", "\t", "|", " ")
_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_MAX_LINES_IN_A_ROW = 20
_SAMPLED_LINES = 40
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
# Columns lined up with spaces. A date and its clock time stay one cell, and so do the two words above them.
_SPACED_CELL = re.compile(r'"([^"]*)"|((?i:date[ \t]+time\b)|[^ \t]+(?:[ \t]+\d\d?:\d\d[^ \t]*(?: [AP]M\b)?)?)')


class DelimitedSheet(Sheet):
    def __init__(self, text: Text, separator: str | None = None) -> None:
        self.name = text.name
        self._text = text
        self._unfinished_line = 0
        sample = list(islice((line for _, line in text.lines() if line.strip()), 3 * _SAMPLED_LINES))
        declared = _DECLARATION.fullmatch(sample[0]) if sample else None
        self.separator = _checked(separator or (declared[1] if declared else _likeliest(_records(sample))))

    def place(self, line: int) -> str:
        return self._text.place(line)

    def rows(self) -> Iterator[Row]:
        for chunk in self._chunks():
            yield from self._rows_of(chunk)

    def blocks(self, first_line: int, width: int) -> Iterator[Cells]:
        for chunk in self._chunks():
            if (above := first_line - chunk.line) > 0:
                if above > chunk.line_ends:
                    continue
                chunk = Chunk(first_line, chunk.data.split(b"\n", above)[-1], chunk.line_ends - above)
            if cells := self._split_at_once(chunk, width):
                yield cells
            else:
                yield from in_blocks(self._rows_of(chunk), width, lambda row: self._misfit(row, width))

    def _chunks(self) -> Iterator[Chunk]:
        """Cut so that a quoted cell with line breaks stays in one."""
        held = None
        for chunk in self._text.chunks():
            if held:
                chunk = Chunk(held.line, held.data + chunk.data, held.line_ends + chunk.line_ends)
                held = None
            if not chunk.data.endswith(b"\n"):
                self._unfinished_line = chunk.line + chunk.line_ends
            elif b'"' in chunk.data:
                last = chunk.data.rsplit(b"\n", _MAX_LINES_IN_A_ROW)[1:]
                odd = [position for position, line in enumerate(last) if line.count(b'"') % 2]
                if odd and chunk.data.count(b'"') % 2:
                    tail = b"\n".join(last[odd[-1] :])
                    kept = chunk.line_ends - tail.count(b"\n")
                    held = Chunk(chunk.line + kept, tail, chunk.line_ends - kept)
                    chunk = Chunk(chunk.line, chunk.data[: -len(tail)], kept)
            yield chunk
        if held:
            yield held

    def _split_at_once(self, chunk: Chunk, width: int) -> Cells | None:
        data = chunk.data
        last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
        found = max(width, len(_split(last_line.decode().rstrip("\n"), self.separator) or ()))
        if self.separator == " " or not self.separator.isascii() or last_line.count(b'"') % 2 or found > width + 8:
            return None
        if chunk.line_ends * width > 2 * len(data):  # Arrow would fill out every empty line to the full width.
            return None
        names = [str(position) for position in range(found)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
        if len(table) != chunk.line_ends + (not data.endswith(b"\n")) or any(filled(c).any() for c in columns[width:]):
            return None
        if b'"' in data and (b' "' in data or data.count(b'"') % 2):  # Arrow sees no quote after a space.
            return None
        return Cells(np.arange(chunk.line, chunk.line + len(table)), columns[:width])

    def _rows_of(self, chunk: Chunk) -> Iterator[Row]:
        lines = [line for _, line in chunk.lines()]
        position = 1 if chunk.line == 1 and _DECLARATION.fullmatch(lines[0]) else 0
        while position < len(lines):
            cells = _split(lines[position], self.separator)
            count = 1
            while cells is None and count < min(_MAX_LINES_IN_A_ROW, len(lines) - position):
                count += 1
                if '"' in lines[position + count - 1]:
                    cells = _split("\n".join(lines[position : position + count]), self.separator)
                    if lines[position + count - 1].count('"') % 2:
                        break
            if cells is None:
                yield Row(chunk.line + position, [lines[position]], "a quote is opened and never closed")
                count = 1
            elif "".join(cells).strip(" \t\0\x1a\xa0"):
                yield Row(chunk.line + position, cells)
            position += count

    def _misfit(self, row: Row, width: int) -> str:
        if len(row.cells) < width and row.line == self._unfinished_line:
            return f"the file ends in the middle of this row, after {len(row.cells)} of {width} cells"
        if len(row.cells) < width and self.separator == " ":
            return (
                f"{len(row.cells)} cells where the table has {width} columns, and spaces do not show which is missing"
            )
        return ""


def _split(line: str, separator: str) -> list[str] | None:
    """None if the quotes do not pair up."""
    if separator == " ":
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    if '"' not in line:
        return line.split(separator)
    padding = rf'(?<=") +(?={re.escape(separator)}|$)'
    for attempt in (line, re.sub(padding, "", line)):
        try:
            return next(csv.reader([attempt], delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            continue
    return None


def _records(lines: list[str]) -> list[str]:
    """The last few, with those joined that a quoted line break parts."""
    records: list[str] = []
    for line in lines:
        if records and records[-1].count('"') % 2 and records[-1].count("\n") < _MAX_LINES_IN_A_ROW:
            records[-1] += f"\n{line}"
        else:
            records.append(line)
    return records[-_SAMPLED_LINES:]


def _likeliest(lines: list[str]) -> str:
    """The separator that gives rows of one width, and the most cells that are numbers or times."""

    def merit(separator: str) -> float:
        rows = [_split(line[:2000], separator) or [line] for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if widths.total() * 3 < len(rows) or not widths:
            return 0
        understood = sum(len(cell) for row in rows for cell in row if kind_of(cell) in ("number", "time"))
        score = max(widths.values()) / len(rows) + 2 * understood / sum(len(line[:2000]) for line in lines)
        return score * (0.8 if separator == " " else 1)

    return max(_SEPARATORS, key=merit)


def _checked(separator: str) -> str:
    separator = _NAMED_SEPARATORS.get(separator.lower(), separator)
    if len(separator) != 1 or separator in '"\r\n\0':
        raise InputError(f"{separator!r} cannot separate columns; give --separator one character, tab or space")
    return separator
