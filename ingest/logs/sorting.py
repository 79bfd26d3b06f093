"""Puts any number of records in time order in a fixed amount of memory. Equal times keep their order.

Sorted stretches, "runs", are written to a temporary file and merged, at most `_WAYS` at once. A log that is in order,
or nearly so, is one run and is simply read back.
"""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ingest.errors import InputError

BATCH = 65_536
_WAYS = 32
_IN_MEMORY_BYTES = 4 * 2**20

Records = NDArray[np.void]  # With a field `time_us`.
Run = range  # Positions of records in the file.


class Sorter:
    def __init__(self, dtype: np.dtype[Any], batch: int = BATCH) -> None:
        self._dtype = dtype
        self._batch = batch
        self._file = _RunFile(dtype)
        self._held: Records = np.empty(0, dtype)

    def add(self, records: Records) -> None:
        # The newest are held back, so that a few late ones in the next block do not start a new run.
        merged = _in_order([self._held, records])
        ready = max(len(merged) - self._batch // 8, 0)
        self._file.append(merged[:ready])
        self._held = merged[ready:]

    def in_order(self) -> Iterator[Records]:
        self._file.append(self._held)
        while len(self._file.runs) > _WAYS:
            unmerged = self._file
            self._file = _RunFile(self._dtype)
            with unmerged.file:
                for start in range(0, len(unmerged.runs), _WAYS):
                    for records in self._merged(unmerged, unmerged.runs[start : start + _WAYS]):
                        self._file.append(records)
        for records in self._merged(self._file, self._file.runs):
            for start in range(0, len(records), self._batch):
                yield records[start : start + self._batch]

    def close(self) -> None:
        self._file.file.close()

    def _merged(self, file: "_RunFile", runs: Sequence[Run]) -> Iterator[Records]:
        share = self._batch * min(len(runs), 2) // max(len(runs), 1) or 1
        unread = list(runs)
        buffers = [file.read(Run(0)) for _ in runs]
        while any(unread) or any(map(len, buffers)):
            for way, buffer in enumerate(buffers):
                if unread[way] and len(buffer) <= share // 2:
                    buffers[way] = _joined([buffer, file.read(unread[way][: share - len(buffer)])])
                    unread[way] = unread[way][share - len(buffer) :]
            # Nothing still on disk comes before the earliest end of a buffer. At that very time, earlier runs go first.
            ends = [(int(buffer["time_us"][-1]), way) for way, buffer in enumerate(buffers) if unread[way]]
            limit_us, limiting = min(ends, default=(np.iinfo(np.int64).max, 0))
            cuts = [
                np.searchsorted(buffer["time_us"], limit_us, "right" if way <= limiting else "left")
                for way, buffer in enumerate(buffers)
            ]
            yield _in_order(buffer[:cut] for buffer, cut in zip(buffers, cuts, strict=True))
            buffers = [buffer[cut:] for buffer, cut in zip(buffers, cuts, strict=True)]


class _RunFile:
    def __init__(self, dtype: np.dtype[Any]) -> None:
        self.file: IO[bytes] = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self.runs: list[Run] = []
        self._dtype = dtype
        self._last_us = 0

    def append(self, records: Records) -> None:
        if not len(records):
            return
        end = self.runs[-1].stop if self.runs else 0
        start = self.runs.pop().start if self.runs and records["time_us"][0] >= self._last_us else end
        self.runs.append(Run(start, end + len(records)))
        self._last_us = records["time_us"][-1]
        try:
            self.file.write(records.view(np.uint8).data)
            self.file.flush()
        except OSError as error:
            folder = tempfile.gettempdir()
            raise InputError(
                f"{folder}: {error.strerror}, while sorting the log; set TMPDIR to use another folder"
            ) from None

    def read(self, positions: Run) -> Records:
        self.file.seek(positions.start * self._dtype.itemsize)
        return np.frombuffer(self.file.read(len(positions) * self._dtype.itemsize), self._dtype)


def _joined(parts: Sequence[Records]) -> Records:
    filled = [part for part in parts if len(part)] or parts[:1]
    # As bytes, since numpy copies records field by field.
    return filled[0] if len(filled) == 1 else np.concatenate([p.view(np.uint8) for p in filled]).view(filled[0].dtype)


def _in_order(parts: Iterable[Records]) -> Records:
    records = _joined(list(parts))
    times = np.ascontiguousarray(records["time_us"])
    return records if (times[1:] >= times[:-1]).all() else records.take(np.argsort(times, kind="stable"))
