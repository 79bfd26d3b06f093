"""What the compiled readers of CSV and JSON share. The bytes always end with one at which every loop stops."""

import numpy as np
from numpy.typing import NDArray

from ingest.compiler.kernels import inlined_part

SLOTS = 2**15  # Of the hash table of names, which is never more than half full.
_MAX_PROBES = 64
_POINT, _ZERO = b".0"
_TIME_SHAPE = np.frombuffer(b"0000-00-00T00:00:00", np.uint8)
_DAYS_BEFORE = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

Bytes = NDArray[np.uint8]
Indexes = NDArray[np.int32]


def name_table() -> tuple[Indexes, Indexes]:
    """Room for the column, start and end of each different name, and an empty hash table of their indexes."""
    return np.empty((SLOTS // 2, 3), np.int32), np.full(SLOTS, -1, np.int32)


@inlined_part
def byte_at(data: Bytes, at: int) -> int:
    return np.int64(data[np.uint64(at)])  # type: ignore[return-value]  # Unsigned, so not checked for counting backwards.


@inlined_part
def is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _ZERO + 9


@inlined_part
def name_index(
    data: Bytes, start: int, end: int, digest: int, column: int, names: Indexes, slots: Indexes, distinct: int
) -> int:
    """This name's index in `names`. A new one is added at `distinct`. -1 if there is no room for it."""
    slot = digest & (SLOTS - 1)
    for _ in range(_MAX_PROBES):
        known = np.int64(slots[slot])
        if known < 0:
            if distinct == len(names):
                break
            names[distinct, 0] = column
            names[distinct, 1] = start
            names[distinct, 2] = end
            slots[slot] = distinct
            return distinct
        if names[known, 0] == column and names[known, 2] - names[known, 1] == end - start:
            at = start
            shift = names[known, 1] - start
            while at < end and byte_at(data, at) == byte_at(data, at + shift):
                at += 1
            if at == end:
                return int(known)
        slot = (slot + 7919) & (SLOTS - 1)
    return -1


@inlined_part
def clock_time_us(data: Bytes, at: int) -> tuple[int, int]:
    """An ISO 8601 time up to its zone, as if that were UTC, and where the zone starts or -1."""
    year = month = day = hour = minute = second = 0
    for wanted in _TIME_SHAPE:
        byte = byte_at(data, at)
        if wanted == _ZERO and is_digit(byte):
            second = second * 10 + (byte - _ZERO)
        elif byte == wanted:
            year, month, day, hour, minute, second = month, day, hour, minute, second, 0
        else:
            return 0, -1
        at += 1
    fraction_us = 0
    digit_us = 100_000
    if byte_at(data, at) == _POINT and is_digit(byte_at(data, at + 1)):
        at += 1
        while is_digit(byte_at(data, at)) and digit_us:
            fraction_us += (byte_at(data, at) - _ZERO) * digit_us
            digit_us //= 10
            at += 1
    if not (1900 < year < 2100 and 1 <= month <= 12 and hour < 24 and max(minute, second) < 60):
        return 0, -1
    is_leap = year % 4 == 0  # In these years.
    if not 1 <= day <= _DAYS_BEFORE[month] - _DAYS_BEFORE[month - 1] + (is_leap and month == 2):
        return 0, -1
    days = (year - 1970) * 365 + (year - 1969) // 4 + _DAYS_BEFORE[month - 1] + (is_leap and month > 2) + day - 1
    return (((days * 24 + hour) * 60 + minute) * 60 + second) * 1_000_000 + fraction_us, at
