"""A partition's journal: one message for each commit, stored only if it follows the last that this worker knows.

That condition is the fence. A new owner begins with a commit of its own, and from then on its predecessor can store
nothing: no reading, event, output's place or checkpoint counts until a record here names it.
"""

import asyncio
from collections.abc import AsyncGenerator
from dataclasses import asdict
from typing import Any, NamedTuple

import msgspec
import zstandard
from msgspec.structs import replace

from ingest.errors import InputError
from ingest.times import format_time
from watchkeeper.core.outcome import Outcome
from watchkeeper.live.fleet.event_log import EventLog
from watchkeeper.live.fleet.jetstream import VERSION, JetStream, Stored, SupersededError
from watchkeeper.live.fleet.layout import JOURNAL
from watchkeeper.store.entry import JournalEntry

RESTORED = "restored"  # In place of the input's life, in a journal that was restored from a backup.


class Cursor(NamedTuple):
    """An output's place: in the events stream, with that event's number, or in the journal."""

    seq: int
    number: int = 0


class Head(msgspec.Struct, frozen=True):
    """The partition's position in each stream. Every record has it whole, so a successor starts from the last."""

    input_life: str = ""  # When the input stream was created. `read_to` means nothing in a new one.
    read_to: int = 0
    checkpoint: int = 0  # Its number in the checkpoints stream.
    sealed_to: int = 0  # It covers this journal up to here.
    events: int = 0
    changes: int = 0
    cursors: dict[str, Cursor] = {}


class JournalRecord(msgspec.Struct, frozen=True):
    head: Head
    previous: int
    entry: bytes | None = None
    events: list[dict[str, Any]] = []
    changes: list[dict[str, Any]] = []

    def to_entry(self) -> JournalEntry | None:
        return None if self.entry is None else JournalEntry.from_bytes(zstandard.decompress(self.entry))


class PartitionJournal:
    def __init__(self, jetstream: JetStream, partition: int) -> None:
        self.head = Head()
        self.last_seq = self.last_entry_seq = 0
        self.unsealed_records = 0
        self.lost_input_life = ""  # That which the last owner read, if the input stream has been made anew since.
        self.is_of_earlier_release = False  # Some of what `claim` gave.
        self.unsealed_events: list[dict[str, Any]] = []  # Those that it led to.
        self.events = EventLog(jetstream, "event", partition)
        self._changes = EventLog(jetstream, "change", partition)
        self._jetstream = jetstream
        self._subject = JOURNAL.subject(partition)
        self._lock = asyncio.Lock()

    async def claim(self, input_life: str) -> list[JournalEntry]:
        """Fence out the last owner and finish its work. Gives what it committed after its checkpoint."""
        if last := await self._jetstream.last(JOURNAL.name, self._subject):
            self.head = parse_record(last).head
            self.last_seq = last.seq
        self.lost_input_life = "" if self.head.input_life == input_life else self.head.input_life
        read_to = self.head.read_to if self.head.input_life == input_life else 0
        self.last_entry_seq = self.last_seq
        await self.amend(input_life=input_life, read_to=read_to)
        await asyncio.gather(self.events.open(), self._changes.open())
        entries = list[JournalEntry]()
        reached = self.head.sealed_to
        for _ in range(50):  # The copy that answers may be a moment behind.
            async for stored in self._jetstream.scan(JOURNAL.name, self._subject, reached):
                seq = stored.seq
                record = parse_record(stored)
                if seq > self.last_seq:
                    raise SupersededError("another worker has written to it")
                if record.previous != reached:
                    raise OSError(f"the journal lacks its record {record.previous}")
                await self._copy_to_logs(record)
                self.is_of_earlier_release |= stored.version < VERSION
                self.unsealed_events += record.events
                entries += filter(None, [record.to_entry()])
                reached = seq
                self.unsealed_records = self.unsealed_records + 1
            if reached == self.last_seq:
                return entries
            await asyncio.sleep(0.05)
        raise TimeoutError("the journal's copies are behind")

    async def commit(self, entry: JournalEntry | None, outcome: Outcome, **head_fields: Any) -> None:
        events = [event.to_dict() for event in outcome.events]
        changes = [
            {"installation": name, "time": format_time(time_us), "change": asdict(change)}
            for name, time_us, change in outcome.changes
        ]
        packed = None if entry is None else zstandard.compress(entry.to_bytes(), 1)
        async with self._lock:
            totals = {"events": self.head.events + len(events), "changes": self.head.changes + len(changes)}
            record = JournalRecord(replace(self.head, **totals, **head_fields), self.last_seq, packed, events, changes)
            await self._append(record)
        await self._copy_to_logs(record)

    async def amend(self, **head_fields: Any) -> None:
        await self.commit(None, Outcome(), **head_fields)

    async def advance(self, drain: str, cursor: Cursor) -> None:
        async with self._lock:
            await self._append(
                JournalRecord(replace(self.head, cursors=self.head.cursors | {drain: cursor}), self.last_seq)
            )

    async def records(self, after: int) -> AsyncGenerator[tuple[int, JournalRecord], None]:
        async for stored in self._jetstream.scan(JOURNAL.name, self._subject, after):
            yield stored.seq, parse_record(stored)

    async def forget(self, before: int) -> None:
        await self._jetstream.purge(JOURNAL.name, self._subject, before)

    async def _append(self, record: JournalRecord) -> None:
        data = msgspec.msgpack.encode(record)
        self.last_seq = await self._jetstream.append(self._subject, data, after=(self._subject, self.last_seq))
        self.head = record.head
        self.unsealed_records = self.unsealed_records + 1
        if record.entry:
            self.last_entry_seq = self.last_seq

    async def _copy_to_logs(self, record: JournalRecord) -> None:
        await self.events.copy(record.events, record.head.events)
        await self._changes.copy(record.changes, record.head.changes)


def parse_record(stored: Stored) -> JournalRecord:
    try:
        return msgspec.msgpack.decode(stored.data, type=JournalRecord)
    except msgspec.DecodeError as error:
        raise InputError(f"record {stored.seq} of the journal is damaged ({error})") from None
