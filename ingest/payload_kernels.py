"""The compiled loops of `payload_scan`. A NUL follows each payload, and every loop stops at one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.compiler.kernels import inlined_part, part, unrolled_kernel
from ingest.text_parts import Bytes, Indexes, byte_at, clock_time_us, is_digit, name_index

KEYS = ("tag", "quality", "unit", "time", "value", "seq", "battery_pct", "rssi_dbm", "hops")
TAG, QUALITY, UNIT, TIME, VALUE, SEQ, BATTERY, RSSI, HOPS = range(len(KEYS))
_REQUIRED = 1 << TAG | 1 << TIME | 1 << VALUE
_TRUE = len(KEYS)
_FALSE = len(KEYS) + 1
_SPELLINGS = [*(f'"{key}"' for key in KEYS), "true", "false"]
_WORDS = np.array(_SPELLINGS, "S16").view(np.uint8).reshape(len(_SPELLINGS), -1)
_QUOTE, _BACKSLASH, _COMMA, _COLON, _POINT, _MINUS, _PLUS, _ZERO, _Z = b'"\\,:.-+0Z'
_SPACE, _TAB, _LINE_END, _RETURN, _SMALL_E, _CAPITAL_E = b" \t\n\reE"
_OPEN_LIST, _CLOSE_LIST, _OPEN_OBJECT, _CLOSE_OBJECT = b"[]{}"
_MAX_DIGITS = 18  # Of a number that fits 64 bits.
_POWERS = 10.0 ** np.arange(_MAX_DIGITS + 1)
_WHOLE, _EXACT, _LONG = range(3)


@unrolled_kernel
def scan_payloads(data: Bytes, ends: NDArray[np.int64], counts: Indexes, out: Any) -> tuple[int, int, int]:
    """How many readings (-1 to give up), different names, and numbers that are left to Python.

    `counts` gets each payload's number of readings. `out` holds, by key and reading, the index of each name (-1 if
    not given) and each number (NaN if not given); then the two arrays of `name_table`; then the key, reading, start
    and end of each number that is too long to be read exactly here.
    """
    at = row = distinct = long = np.int64(0)
    for payload in range(len(ends)):
        first = row
        at = _after_spaces(data, at)
        is_list = byte_at(data, at) == _OPEN_LIST
        at += is_list
        while True:
            at, distinct, long = _reading(data, at, row, distinct, long, out)
            if at < 0:
                return -1, 0, 0
            row += 1
            at = _after_spaces(data, at)
            if not is_list or byte_at(data, at) != _COMMA:
                break
            at += 1
        if is_list:
            if byte_at(data, at) != _CLOSE_LIST:
                return -1, 0, 0
            at = _after_spaces(data, at + 1)
        if at != ends[payload]:
            return -1, 0, 0
        counts[payload] = row - first
        at += 1
    return row, distinct, long  # type: ignore[return-value]


@part
def _reading(data: Bytes, at: Any, row: Any, distinct: Any, long: Any, out: Any) -> tuple[Any, Any, Any]:
    """Where the object ends or -1, and the new counts of names and of long numbers."""
    named, numbers, names, slots, long_numbers = out
    at = _after_spaces(data, at)
    if byte_at(data, at) != _OPEN_OBJECT or row == named.shape[1]:
        return -1, 0, 0
    for key in range(TIME):
        named[key, row] = -1
    for key in range(TIME, len(KEYS)):
        numbers[key - TIME, row] = np.nan
    given = 0
    while True:
        key, at = _word(data, _after_spaces(data, at + 1))
        at = _after_spaces(data, at)
        if not 0 <= key < _TRUE or given & 1 << key or byte_at(data, at) != _COLON:
            return -1, 0, 0
        given |= 1 << key
        start = _after_spaces(data, at + 1)
        byte = byte_at(data, start)
        if key < TIME:
            digest, at = _text(data, start, key)
            index = name_index(data, start, at, digest, key, names, slots, distinct) if at >= 0 else -1
            if index < 0:
                return -1, 0, 0
            named[key, row] = index
            distinct += index == distinct
        elif key == TIME and byte == _QUOTE:
            time_us, at = _time_us(data, start + 1)
            numbers[0, row] = time_us / 1e6
        elif key == VALUE and byte != _MINUS and not is_digit(byte):
            word, at = _word(data, start)
            if word < _TRUE:
                return -1, 0, 0
            numbers[VALUE - TIME, row] = word == _TRUE
        else:
            number, kind, at = _number(data, start)
            if (key == SEQ or key == HOPS) and kind != _WHOLE:  # noqa: SIM109
                return -1, 0, 0
            numbers[key - TIME, row] = number
            if kind == _LONG:
                if long == len(long_numbers):
                    return -1, 0, 0
                long_numbers[long, 0] = key - TIME
                long_numbers[long, 1] = row
                long_numbers[long, 2] = start
                long_numbers[long, 3] = at
                long += 1
        if at < 0:
            return -1, 0, 0
        at = _after_spaces(data, at)
        if byte_at(data, at) != _COMMA:
            is_whole = byte_at(data, at) == _CLOSE_OBJECT and given & _REQUIRED == _REQUIRED
            return at + 1 if is_whole else -1, distinct, long


@inlined_part
def _after_spaces(data: Bytes, at: Any) -> Any:
    byte = byte_at(data, at)
    while byte <= _SPACE and (byte == _SPACE or byte == _LINE_END or byte == _TAB or byte == _RETURN):  # noqa: SIM109
        at += 1
        byte = byte_at(data, at)
    return at


@inlined_part
def _word(data: Bytes, start: int) -> tuple[int, int]:
    """Which of `_WORDS` is here or -1, and where it ends."""
    for word in range(len(_WORDS)):
        length = 0
        while _WORDS[word, length] and _WORDS[word, length] == byte_at(data, start + length):
            length += 1
        if not _WORDS[word, length]:
            return word, start + length
    return -1, start


@inlined_part
def _text(data: Bytes, at: int, digest: int) -> tuple[int, int]:
    """A string's hash, and where it ends or -1. Its escapes and its encoding are left for Python to check."""
    if byte_at(data, at) != _QUOTE:
        return 0, -1
    is_escaped = False
    while True:
        at += 1
        byte = byte_at(data, at)
        if byte < _SPACE:
            return 0, -1
        if byte == _QUOTE and not is_escaped:
            return digest, at + 1
        is_escaped = byte == _BACKSLASH and not is_escaped
        digest = digest * 33 + byte


@inlined_part
def _time_us(data: Bytes, at: int) -> tuple[int, int]:
    """A time that ends in Z or an offset such as +01:00, and where its string ends or -1."""
    time_us, at = clock_time_us(data, at)
    if at < 0:
        return 0, -1
    sign = byte_at(data, at)
    if sign == _PLUS or sign == _MINUS:  # noqa: SIM109
        offset = 0  # As hhmm.
        for place in range(1, 6):
            byte = byte_at(data, at + place)
            if place != 3 and is_digit(byte):
                offset = offset * 10 + (byte - _ZERO)
            elif place != 3 or byte != _COLON:
                return 0, -1
        if offset >= 2400 or offset % 100 >= 60:
            return 0, -1
        time_us += (offset // 100 * 60 + offset % 100) * (-60_000_000 if sign == _PLUS else 60_000_000)
        at += 5
    elif sign != _Z:
        return 0, -1
    return time_us, at + 2 if byte_at(data, at + 1) == _QUOTE else -1


@inlined_part
def _number(data: Bytes, at: int) -> tuple[float, int, int]:
    """A JSON number, its kind, and where it ends or -1."""
    is_negative = byte_at(data, at) == _MINUS
    at += is_negative
    if not is_digit(byte_at(data, at)) or (byte_at(data, at) == _ZERO and is_digit(byte_at(data, at + 1))):
        return 0.0, _WHOLE, -1
    whole = digits = 0
    point = -1
    while True:
        byte = byte_at(data, at)
        if is_digit(byte):
            whole = whole * 10 + (byte - _ZERO)
            digits += 1
        elif byte == _POINT and point < 0 and is_digit(byte_at(data, at + 1)):
            point = digits
        else:
            break
        at += 1
    if byte == _SMALL_E or byte == _CAPITAL_E:  # noqa: SIM109
        at += 1
        at += byte_at(data, at) == _PLUS or byte_at(data, at) == _MINUS
        start = at
        while is_digit(byte_at(data, at)):
            at += 1
        return 0.0, _LONG, at if at > start else -1
    if digits > _MAX_DIGITS or whole > 2**53:
        return 0.0, _LONG, at
    if point < 0:
        return float(-whole if is_negative else whole), _WHOLE, at
    # The digits and their power of ten are exact doubles, so their quotient is rounded correctly.
    number = whole / _POWERS[digits - point]
    return -number if is_negative else number, _EXACT, at
