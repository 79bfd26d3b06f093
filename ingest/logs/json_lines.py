"""JSON Lines, or one array of objects. Each object is a row of a table, and its keys are the columns."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ingest.errors import InputError
from ingest.logs.collector import Collector
from ingest.logs.layout import find_layouts
from ingest.logs.table import TableReader
from ingest.logs.timing import Column
from ingest.tables.arrays import texts_of
from ingest.tables.decoding import MAX_LINE_BYTES, Text
from ingest.tables.numbers import spelled_plainly
from ingest.tables.sheet import BLOCK_CELLS, MAX_COLUMNS, Cells
from ingest.tables.words import shown, tidy

MAX_DEPTH = 32
_SAMPLED_CELLS = 200
_WINDOW = 4096  # An error costs the decoder a count of every line before it, so it is shown little at a time.
_BETWEEN = re.compile(r"(?:[\s,\[\]\x00\x1e]+|(?://|#|```)[^\n]*)*+")
_NEXT_OBJECT = re.compile(r"\n(?=[ \t]*\{)")
_LAST_COMMA = re.compile(r'("(?:[^"\\]|\\.)*+")|,(?=\s*[}\]])')
_ENVELOPES = ("fields", "tags", "values", "payload", "data")  # Telegraf's and ThingsBoard's, which name nothing.
_decode = json.JSONDecoder(parse_float=spelled_plainly, parse_int=str, parse_constant=str).raw_decode

Flat = dict[str, str]


def read_json(text: Text, collector: Collector) -> str:
    samples: dict[str, list[str]] = {}
    for lines, rows in _blocks(text, collector):
        keys = dict.fromkeys([*samples, *(key for row in rows for key in row)])
        if len(keys) > MAX_COLUMNS:
            raise InputError(f"{text.name}: more than the limit of {MAX_COLUMNS:,} different keys")
        columns = {key: [row.get(key, "") for row in rows] for key in keys}
        if len(keys) > len(samples):
            # A key keeps the sample that it first had, so that it keeps its meaning.
            samples = {key: samples.get(key) or _sample(cells) for key, cells in columns.items()}
            described = [Column(at, tidy(key), "", "", sample) for at, (key, sample) in enumerate(samples.items())]
            reader = TableReader(find_layouts(described, collector, text.place(lines[0])), collector)
        if keys:
            reader.read(Cells(np.array(lines, np.int64), [texts_of(cells) for cells in columns.values()]))
    return "JSON Lines"


def _sample(cells: list[str]) -> list[str]:
    sample = cells[:_SAMPLED_CELLS] if any(cells[:_SAMPLED_CELLS]) else list(filter(None, cells))[:_SAMPLED_CELLS]
    return [tidy(cell) for cell in sample] + [""] * (_SAMPLED_CELLS - len(sample))


def _blocks(text: Text, collector: Collector) -> Iterator[tuple[list[int], list[Flat]]]:
    lines: list[int] = []
    rows: list[Flat] = []
    keys: set[str] = set()
    for line, found in json_objects(text, collector):
        try:
            flattened = _rows_of(found)
        except RecursionError:
            collector.ledger.set_row_aside("bad-row", line, f"nested more than {MAX_DEPTH} deep")
            continue
        for row in flattened:
            lines.append(line)
            rows.append(row)
            keys.update(row)
            if len(rows) * len(keys) >= BLOCK_CELLS:
                yield lines, rows
                lines = []
                rows = []
    if rows:
        yield lines, rows


def _rows_of(found: dict[str, Any]) -> list[Flat]:
    """An object that holds a list of objects gives a row for each, with its own values in all of them."""
    if all(type(value) is str for value in found.values()):
        return [found] if found else []
    inner = next(
        (k for k, v in found.items() if isinstance(v, list) and v and all(isinstance(i, dict) for i in v)), None
    )
    own = dict(_flattened({key: value for key, value in found.items() if key != inner}, "", 0))
    return [own] if inner is None else [own | dict(_flattened(item, "", 0)) for item in found[inner]]


def _flattened(found: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, str]]:
    if depth > MAX_DEPTH:
        raise RecursionError
    for key, value in found.items():
        if isinstance(value, dict):
            yield from _flattened(value, "" if not depth and key in _ENVELOPES else f"{prefix}{key}.", depth + 1)
        elif isinstance(value, list):
            yield from _flattened({str(at): item for at, item in enumerate(value)}, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, "null" if value is None and key == "value" else "" if value is None else str(value)


def json_objects(text: Text, collector: Collector) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object at the top level or in an array there, with its line. Numbers stay text."""
    chunks = text.chunks(also_after=b"}")
    buffer = ""
    position = 0
    line = 1
    is_last = False
    while True:
        start = _BETWEEN.match(buffer, position).end()  # type: ignore[union-attr]
        line = line + buffer.count("\n", position, start)
        position = start
        found, end, fault = _object_at(buffer, position)
        if end == len(buffer) and found is None and not is_last:
            if end - position > MAX_LINE_BYTES:
                limit = MAX_LINE_BYTES // 2**20
                raise InputError(
                    f"{text.place(line)}: an object over the limit of {limit} MiB; write one for each line"
                )
            chunk = next(chunks, None)
            buffer = buffer[position:] + (chunk.data.decode() if chunk else "")
            position = 0
            is_last = chunk is None
            continue
        if position == len(buffer):
            return
        if found is None:
            following = _NEXT_OBJECT.search(buffer, position) if buffer[position] == "{" else None
            end = following.start() if following else buffer.find("\n", position) + 1 or len(buffer)
            found = _object_at(_LAST_COMMA.sub(r"\1", buffer[position:end]), 0)[0] if end - position < _WINDOW else None
        if found is None:
            collector.ledger.set_row_aside("bad-row", line, f"{fault}: {shown(buffer[position:end].strip())}")
        else:
            yield line, found
        line = line + buffer.count("\n", position, end)
        position = end


def _object_at(buffer: str, position: int) -> tuple[dict[str, Any] | None, int, str]:
    """The object and its end, or None, the end of the buffer if more text could mend it, and the fault."""
    if not buffer.startswith("{", position):
        return None, position, "not a JSON object"
    size = _WINDOW
    while True:
        window = buffer[position : position + size]
        try:
            found, length = _decode(window)
        except RecursionError:
            return None, position, f"nested more than {MAX_DEPTH} deep"
        except json.JSONDecodeError as error:
            ran_out = error.pos >= len(window) - 10 or error.msg.startswith("Unterminated")
            if not ran_out or position + size >= len(buffer):
                return None, len(buffer) if ran_out else position, f"not JSON ({error.msg.removesuffix(' at')})"
            size *= 8
        else:
            return found, position + length, ""
