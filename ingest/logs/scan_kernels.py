"""The compiled loops of `scan`. The bytes always end with a line end, at which every loop stops."""

from typing import Any

import numpy as np

from ingest.compiler.kernels import inlined_part, unrolled_kernel
from ingest.text_parts import Bytes, Indexes, byte_at, clock_time_us, name_index

TIME, INSTALLATION, TAG, VALUE, QUALITY, UNIT, SEQ, BATTERY, RSSI, HOPS = range(10)
_COMMA, _LINE_END, _POINT, _MINUS, _PLUS, _ZERO, _E, _Z = b",\n.-+0eZ"
_POWERS = 10.0 ** np.arange(16)
_EMPTY, _WHOLE, _EXACT, _LONG, _NO_NUMBER = range(5)


@unrolled_kernel
def scan_rows(
    data: Bytes, width: int, records: Any, named: Indexes, names: Indexes, slots: Indexes, long_values: Indexes
) -> tuple[int, int, int]:
    """How many rows (-1 to give up), different names, and values that are left to Python.

    `names` gets the column, start and end of each different name, `named` each cell's index there, and
    `long_values` the row, start and end of each value that is too long to be read exactly here.
    """
    at = row = distinct = long = 0
    while at < len(data):
        record = records[row]
        record["time_us"], at = clock_time_us(data, at)
        if at < 0 or byte_at(data, at) != _Z:
            return -1, 0, 0
        at += 1
        for column in range(INSTALLATION, HOPS + 1):
            if byte_at(data, at) != (_COMMA if column < width else _LINE_END):
                return -1, 0, 0
            start = at + (column < width)  # A column that the file lacks is empty.
            if column == INSTALLATION or column == TAG or column == QUALITY or column == UNIT:  # noqa: SIM109
                digest, at = _cell(data, start, column)
                index = name_index(data, start, at, digest, column, names, slots, distinct)
                if index < 0:
                    return -1, 0, 0
                named[column, row] = index
                distinct += index == distinct
                continue
            number, kind, at = _number(data, start)
            if kind > (_LONG if column == VALUE else _EXACT if BATTERY <= column <= RSSI else _WHOLE):
                return -1, 0, 0
            if kind == _LONG:
                long_values[long, 0] = row
                long_values[long, 1] = start
                long_values[long, 2] = at
                long += 1
            elif column == VALUE:
                record["value"] = number
            elif column == BATTERY:
                record["battery_pct"] = number
            elif column == RSSI:
                record["rssi_dbm"] = number
            elif column == SEQ:
                record["seq"] = int(number) if kind == _WHOLE else -1
            else:
                record["hops"] = int(number) if number < 2**15 else -1
        if byte_at(data, at) != _LINE_END:
            return -1, 0, 0
        at = at + 1
        row = row + 1
    return row, distinct, long


@inlined_part
def _cell(data: Bytes, at: int, digest: int) -> tuple[int, int]:
    """A cell's hash, and where it ends."""
    byte = byte_at(data, at)
    while byte != _COMMA and byte != _LINE_END:
        digest = digest * 33 + byte
        at += 1
        byte = byte_at(data, at)
    return digest, at


@inlined_part
def _number(data: Bytes, start: int) -> tuple[float, int, int]:
    """The number, its kind, and where it ends."""
    at = start
    whole = 0
    digits = 0
    point = -1
    kind = _WHOLE
    byte = byte_at(data, at)
    while byte != _COMMA and byte != _LINE_END:
        if _ZERO <= byte <= _ZERO + 9:
            whole = whole * 10 + (byte - _ZERO)
            digits = digits + 1
        elif byte == _POINT and point < 0:
            point = digits
            kind = max(kind, _EXACT)
        elif byte == _MINUS and at == start:
            kind = _EXACT
        else:
            kind = max(kind, _LONG if byte == _MINUS or byte == _PLUS or byte == _E else _NO_NUMBER)  # noqa: SIM109
        at += 1
        byte = byte_at(data, at)
    if at == start:
        return np.nan, _EMPTY, at
    if kind >= _LONG or not 0 < digits < len(_POWERS):
        return np.nan, max(kind, _LONG), at
    # Up to 15 digits and their power of ten are exact doubles, so their quotient is rounded correctly.
    number = whole / _POWERS[digits - point if point >= 0 else 0]
    return -number if byte_at(data, start) == _MINUS else number, kind, at
