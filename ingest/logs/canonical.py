"""Writes canonical CSV, which `read_log` reads back to the same readings."""

from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ingest.logs.records import COLUMNS
from ingest.reading import Quality, Readings
from ingest.tables.arrays import Texts, joined_bytes, texts_of, texts_of_rows, to_arrow
from ingest.tables.quoting import quoted_cell
from ingest.times import US_PER_S

_ROWS_AT_ONCE = 32_768


def write_csv(batches: Iterable[Readings], file: IO[bytes]) -> int:
    """Writes the readings in the order given to a binary file, and returns how many there were.

    Times are in whole seconds until one needs a fraction, and in microseconds from its page of rows on: programs that
    guess a column's format from its first row want one spelling throughout.
    """
    header = ",".join(COLUMNS).encode() + b"\n"
    count = 0
    fractions = False
    for page in _pages(batches):
        fractions = fractions or bool((page.time_us % US_PER_S).any())
        # The header waits for the first rows, so that a log that is refused prints nothing.
        file.write(header + _lines(page, fractions))
        header = b""
        count = count + len(page)
    file.write(header)
    return count


def _pages(batches: Iterable[Readings]) -> Iterator[Readings]:
    """Cut at fixed places, so that the text does not depend on how the readings were batched."""
    waiting: list[Readings] = []
    count = 0
    for batch in batches:
        waiting.append(batch)
        count += len(batch)
        if count >= _ROWS_AT_ONCE:
            joined = Readings.concatenate(waiting)
            whole = count - count % _ROWS_AT_ONCE
            for start in range(0, whole, _ROWS_AT_ONCE):
                yield joined.take(slice(start, start + _ROWS_AT_ONCE))
            count -= whole
            waiting = [joined.take(slice(whole, None))] if count else []
    if count:
        yield Readings.concatenate(waiting)


def _lines(readings: Readings, fractions: bool) -> bytes:
    comma, line_end, nothing = texts_of([",", "\n", ""])
    cells = [
        _times(readings.time_us, fractions),
        _names(readings.installations, readings.installation),
        _names(readings.tags, readings.tag),
        _numbers(readings.value, np.isfinite(readings.value)),
        _names([quality.name.lower() for quality in Quality], readings.quality),
        _names(readings.units, readings.unit),
        _numbers(readings.seq, readings.seq >= 0),
        _numbers(readings.battery_pct, np.isfinite(readings.battery_pct)),
        _numbers(readings.rssi_dbm, np.isfinite(readings.rssi_dbm)),
        pc.binary_join_element_wise(
            _numbers(readings.hops, readings.hops >= 0), line_end, nothing, null_handling="replace"
        ),
    ]
    return joined_bytes(pc.binary_join_element_wise(*cells, comma, null_handling="replace"))


def _times(time_us: NDArray[np.int64], fractions: bool) -> Texts:
    spelled = joined_bytes(to_arrow(time_us, pa.timestamp("us")).cast(pa.string()))
    characters = np.frombuffer(spelled, np.uint8).reshape(len(time_us), len("2026-01-01 00:00:00.000000"))
    width = characters.shape[1] if fractions else len("2026-01-01 00:00:00")
    rfc3339 = np.full((len(time_us), width + 1), ord("Z"), np.uint8)
    rfc3339[:, :width] = characters[:, :width]
    rfc3339[:, len("2026-01-01")] = ord("T")
    return texts_of_rows(rfc3339)


def _names(names: Sequence[str], indexes: NDArray[Any]) -> Texts:
    return texts_of([quoted_cell(name) for name in names]).take(to_arrow(indexes))


def _numbers(numbers: NDArray[Any], given: NDArray[np.bool_]) -> Any:
    """The shortest text that reads back as the same number, or null where none is given."""
    buffers = [pa.py_buffer(np.packbits(given, bitorder="little")), pa.py_buffer(np.ascontiguousarray(numbers))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), buffers).cast(pa.string())
