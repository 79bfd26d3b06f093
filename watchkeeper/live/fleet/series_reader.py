"""The sealed history of some installations of one partition, seal by seal, with one message of each in memory."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import NamedTuple

from watchkeeper.live.fleet.history import Column, StoredSeries, to_series
from watchkeeper.live.fleet.jetstream import JetStream
from watchkeeper.live.fleet.layout import HISTORY, token

_AT_ONCE = 32


class SealedSeries(NamedTuple):
    to: int  # The journal's record at which the seal ends.
    first_us: int
    last_us: int
    series: list[tuple[bytes | None, bytes | None]]  # As `JournalEntry.from_series` takes them.


async def sealed_series(
    jetstream: JetStream, names: Iterable[str], columns: Iterable[Column], start: int, sealed_to: int
) -> AsyncIterator[SealedSeries]:
    """From after `start` in the history stream, up to the seal that ends at `sealed_to`."""
    streams = {
        (column, name): _committed(jetstream, column, name, start, sealed_to) for column in columns for name in names
    }
    heads: dict[tuple[Column, str], StoredSeries] = {}
    used = list(streams)
    while True:
        for at in range(0, len(used), _AT_ONCE):
            some = used[at : at + _AT_ONCE]
            found = await asyncio.gather(*(anext(streams[key], None) for key in some))
            heads |= {key: series for key, series in zip(some, found, strict=True) if series}
        if not heads:
            return
        to = min(series.to for series in heads.values())
        used = [key for key, series in heads.items() if series.to == to]
        taken = [(key[0], heads.pop(key)) for key in used]
        yield SealedSeries(
            to,
            min(series.span_us[0] for _, series in taken),
            max(series.span_us[1] for _, series in taken),
            [(series.data, None) if column == "readings" else (None, series.data) for column, series in taken],
        )


async def _committed(
    jetstream: JetStream, column: Column, name: str, seq: int, sealed_to: int
) -> AsyncIterator[StoredSeries]:
    """A worker that died while sealing leaves a stretch that its successor stores again, longer."""
    longest: StoredSeries | None = None
    while stored := await jetstream.next(HISTORY.name, HISTORY.subject(column, token(name)), seq):
        seq = stored.seq
        series = to_series(stored)
        if series.to > sealed_to:
            break
        if longest is None or series.to > longest.to:
            if longest and series.after != longest.after:
                yield longest
            longest = series
    if longest:
        yield longest
