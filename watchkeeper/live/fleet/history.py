"""Each installation's sealed readings and posteriors, in the history stream."""

import asyncio
from collections.abc import AsyncIterator
from typing import Literal, NamedTuple

from ingest.times import US_PER_S
from watchkeeper.live.fleet.jetstream import FIRST_VERSION, JetStream, Stored
from watchkeeper.live.fleet.layout import HISTORY, token
from watchkeeper.site.schema import Site
from watchkeeper.store.entry import JournalEntry, Series

Column = Literal["readings", "assessments"]
SPAN = "Watchkeeper-Span"
_AT_ONCE = 64


class StoredSeries(NamedTuple):
    after: int
    to: int
    span_us: tuple[int, int]
    data: bytes


def earliest_stored_us(site: Site, since_us: int | None) -> int:
    """Of what is from this time on. On the wall clock, nothing is stored long before its own time."""
    timings = [design.timing for design in site.every_design.values()]
    if since_us is None or any(timing.clock == "data" for timing in timings):
        return 0
    return since_us - round(max(timing.max_ahead_s + timing.step_s + 60 for timing in timings) * US_PER_S)


async def store_series(jetstream: JetStream, series: list[Series], after: int, to: int) -> None:
    """Each installation's share of the journal's records between these two."""
    messages = [
        (HISTORY.subject(column, token(name)), data, {SPAN: f"{after} {to} {first_us} {last_us}"})
        for name, first_us, last_us, readings, assessments in series
        for column, data in (("readings", readings), ("assessments", assessments))
        if data
    ]
    for start in range(0, len(messages), _AT_ONCE):
        some = messages[start : start + _AT_ONCE]
        await asyncio.gather(*(jetstream.append(*message, version=FIRST_VERSION) for message in some))


def to_series(stored: Stored) -> StoredSeries:
    after, to, first_us, last_us = map(int, stored.headers[SPAN].split())
    return StoredSeries(after, to, (first_us, last_us), stored.data)


async def stored_series(jetstream: JetStream, column: Column, name: str, start: int) -> AsyncIterator[StoredSeries]:
    """All of an installation's, from after this place in the stream."""
    async for stored in jetstream.scan_whole(HISTORY.name, HISTORY.subject(column, token(name)), start):
        yield to_series(stored)


async def read_series(
    jetstream: JetStream, column: Column, name: str, span_us: tuple[int, int], stored_from_us: int, sealed_to: int
) -> list[JournalEntry]:
    """The sealed stretches that touch the span."""
    # A worker that died while sealing leaves a stretch that its successor stores again, longer.
    longest: dict[int, tuple[int, bytes]] = {}
    start = await jetstream.seq_before(HISTORY.name, stored_from_us)
    async for after, to, (first_us, last_us), data in stored_series(jetstream, column, name, start):
        if last_us >= span_us[0] and first_us <= span_us[1] and longest.get(after, (0,))[0] < to <= sealed_to:
            longest[after] = to, data
    return [
        JournalEntry.from_series([(data, None) if column == "readings" else (None, data)])
        for _, data in sorted(longest.values())
    ]
