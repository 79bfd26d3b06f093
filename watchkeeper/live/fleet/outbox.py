"""The outbox of a worker: each output's place in the events and the journal of every partition that it owns.

The places are kept in the journal, so they move with the partition. Order holds within each installation.
"""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import aclosing, suppress

from alerting.event import AlarmEvent
from alerting.outbox import Parcel, Stream
from ingest.reading import Reject
from watchkeeper.live.fleet.event_log import number_of
from watchkeeper.live.fleet.feed import wait_at_most
from watchkeeper.live.fleet.jetstream import JetStream, SupersededError
from watchkeeper.live.fleet.journal import Cursor
from watchkeeper.live.fleet.rejects import store_rejects
from watchkeeper.live.fleet.shard import Shard
from watchkeeper.store.entry import JournalEntry

_TELEMETRY_EVERY_S = 2.0  # For each partition. Gathers many commits into one write.
_TELEMETRY_READINGS = 50_000


class FleetOutbox:
    def __init__(self, shards: Callable[[], list[Shard]], jetstream: Callable[[], JetStream]) -> None:
        self._shards = shards
        self._jetstream = jetstream
        self._committed = asyncio.Event()
        self._given: dict[str, tuple[Shard, Cursor, Parcel]] = {}
        self._due_s: dict[tuple[str, int], float] = {}

    def notify(self) -> None:
        self._committed.set()
        self._committed = asyncio.Event()

    def waiting(self, output: str) -> int:
        heads = [shard.journal.head for shard in self._shards()]
        drain = f"events/{output}"
        return sum(head.events - head.cursors[drain].number for head in heads if drain in head.cursors)

    async def next(self, output: str, stream: Stream) -> Parcel:
        drain = f"{stream}/{output}"
        while drain not in self._given or self._given[drain][0] not in self._shards():
            committed = self._committed
            if shard := self._longest_waiting(drain, stream):
                self._due_s[drain, shard.number] = time.monotonic()
                read = self._read_event if stream == "events" else self._read_telemetry
                self._given[drain] = (shard, *await read(shard, drain))
            else:
                await wait_at_most(committed, 0.5)
        return self._given[drain][2]

    def _longest_waiting(self, drain: str, stream: Stream) -> Shard | None:
        def has_more(shard: Shard) -> bool:
            last = shard.journal.events.last_seq if stream == "events" else shard.journal.last_entry_seq
            return shard.journal.head.cursors[drain].seq < last and due_s(shard) <= time.monotonic()

        def due_s(shard: Shard) -> float:
            return self._due_s.get((drain, shard.number), 0)

        return min(filter(has_more, self._shards()), key=due_s, default=None)

    async def _read_event(self, shard: Shard, drain: str) -> tuple[Cursor, Parcel]:
        journal = shard.journal
        end = Cursor(journal.events.last_seq, journal.head.events)
        if stored := await journal.events.after(journal.head.cursors[drain].seq):
            event = AlarmEvent.from_dict(json.loads(stored.data))
            return Cursor(stored.seq, number_of(stored)), Parcel(stored.seq, event)
        return end, Parcel(end.seq)  # Those that waited have passed their retention.

    async def _read_telemetry(self, shard: Shard, drain: str) -> tuple[Cursor, Parcel]:
        seq = shard.journal.head.cursors[drain].seq
        entries = []
        count = 0
        async with aclosing(shard.journal.records(seq)) as records:
            async for seq, record in records:  # noqa: B007
                if entry := record.to_entry():
                    entries.append(entry)
                    if (count := count + len(entry.readings) + 50) >= _TELEMETRY_READINGS:
                        break
            else:
                self._due_s[drain, shard.number] += _TELEMETRY_EVERY_S
        whole = JournalEntry.concatenate(entries)
        return Cursor(seq), Parcel(
            seq, None, (whole.readings,) if len(whole.readings) else (), tuple(whole.assessments)
        )

    async def done(self, output: str, stream: Stream, parcel: Parcel) -> None:
        if given := self._given.pop(drain := f"{stream}/{output}", None):
            # If the partition has moved, its new owner sends this again.
            with suppress(SupersededError):
                await given[0].journal.advance(drain, given[1])

    async def set_aside(self, reject: Reject) -> None:
        await store_rejects(self._jetstream(), [reject])

    async def latest_events(self) -> list[AlarmEvent]:
        return [event for shard in self._shards() for event in shard.latest_events()]
