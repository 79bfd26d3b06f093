"""One partition's core together with its durable state: loading it, committing to it, and sealing it."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate, groupby
from typing import NamedTuple, Self

from alerting.event import AlarmEvent, note_newest
from ingest.reading import Readings
from ingest.times import US_PER_DAY, US_PER_S, now_us
from watchkeeper.core.control_records import ControlRecord, apply_record, warm_up_record
from watchkeeper.core.outcome import Outcome
from watchkeeper.core.packing import pack
from watchkeeper.core.review.excerpt import Edit
from watchkeeper.core.site_monitor import SiteMonitor
from watchkeeper.core.warm_up import WarmUp
from watchkeeper.live.fleet.event_log import number_of
from watchkeeper.live.fleet.history import earliest_stored_us, read_series, store_series
from watchkeeper.live.fleet.jetstream import JetStream
from watchkeeper.live.fleet.journal import Cursor, PartitionJournal
from watchkeeper.live.fleet.layout import CHECKPOINTS, JOURNAL
from watchkeeper.live.fleet.routes import share_of
from watchkeeper.live.fleet.seals import pack_checkpoint, store_seal, unpack_checkpoint
from watchkeeper.site.schema import Site, thaw_site
from watchkeeper.store.duplicates import Duplicates
from watchkeeper.store.entry import JournalEntry, Series
from watchkeeper.store.playback import play
from watchkeeper.store.upgrade import play_earlier_release

# A successor plays all that is unsealed, so these bound the time that a takeover takes.
SEAL_RECORDS = 1000
_SEAL_READINGS_EACH = 2000
SEAL_AGE_US = 900 * US_PER_S
_REPLAY_BATCH_READINGS = 50_000
_thaw = lru_cache(maxsize=2)(thaw_site)


class Cluster(NamedTuple):
    """What all of a worker's partitions share."""

    jetstream: JetStream
    site: Site
    frozen_site: str
    input_life: str


class Shard:
    """Any `OSError` leaves the core ahead of what is stored, so the shard must then be dropped and loaded again."""

    def __init__(self, cluster: Cluster, number: int, journal: PartitionJournal, monitor: SiteMonitor) -> None:
        self.number = number
        self.journal = journal
        self.monitor = monitor
        self.is_new = False
        self.unsealed: list[JournalEntry] = []
        self.sealed_to = journal.head.sealed_to  # The record after which `unsealed` begins.
        self._cluster = cluster
        # Duplicates are looked for in this epoch and the one before. The core passes over any that is older.
        self._epochs: tuple[list[tuple[int, int, Readings]], ...] = ([], [])
        self._duplicates = Duplicates(cluster.site.units, lambda _: None, self._recent)
        self._latest: dict[tuple[str, str], AlarmEvent] = {}
        self._sealed_us = now_us()
        self._readings = 0

    @classmethod
    async def load(cls, cluster: Cluster, number: int) -> Self:
        journal = PartitionJournal(cluster.jetstream, number)
        entries = await journal.claim(cluster.input_life)
        site = share_of(cluster.site, number, cluster.site.broker.partitions)
        if journal.head.checkpoint:
            stored = await cluster.jetstream.at(CHECKPOINTS.name, journal.head.checkpoint)
            frozen, core = unpack_checkpoint(stored.data)
            is_edited = frozen != cluster.frozen_site
            was = share_of(_thaw(frozen), number, cluster.site.broker.partitions) if is_edited else site
            await cluster.jetstream.yield_if_busy()
            shard = cls(cluster, number, journal, SiteMonitor(was, saved=core))
            outcome = await shard._replay(entries, is_edited)
            if is_edited:
                await shard._change_site(site, outcome)
            elif journal.is_of_earlier_release:
                await shard.seal(outcome)
        else:
            await cluster.jetstream.yield_if_busy()
            shard = cls(cluster, number, journal, SiteMonitor(site))
            shard.is_new = True
            await shard.seal()
        for monitor in shard.monitor.monitors:
            note_newest(shard._latest, [each.last for each in monitor.watch.board.standings.values() if each.last])
        await shard._place_outputs()
        return shard

    async def _replay(self, entries: list[JournalEntry], is_edited: bool) -> Outcome:
        """Gives the events that are not stored yet. There are none, unless an earlier release wrote the entries."""
        whole = JournalEntry.concatenate(entries)
        outcome = Outcome()
        if self.journal.is_of_earlier_release:
            events = list(map(AlarmEvent.from_dict, self.journal.unsealed_events))
            outcome = play_earlier_release(self.monitor, whole, events, now_us())
        else:
            for some in _in_batches(entries):
                await self._cluster.jetstream.yield_if_busy()
                play(self.monitor, some)
        if entries:
            if not is_edited:  # Otherwise they may have tags that the new site lacks.
                self.unseen(whole.readings)
            self._remember(whole)
        return outcome

    async def _change_site(self, site: Site, outcome: Outcome) -> None:
        edit = Edit(self._cluster.frozen_site, now_us())
        before = self.monitor
        self.monitor, edited = before.reconfigured(site, edit.wall_us)
        outcome.extend(edited)
        await self.seal(outcome, edit)
        await self._warm_up(WarmUp(before, self.monitor, site.broker.partitions), edit.wall_us)

    async def _warm_up(self, warm_up: WarmUp, wall_us: int) -> None:
        """Call after a seal, so that the history has every reading."""
        jetstream = self._cluster.jetstream
        for name, span_us in warm_up.spans_us.items():
            stored_from_us = earliest_stored_us(self._cluster.site, span_us[0])
            entries = await read_series(jetstream, "readings", name, span_us, stored_from_us, self.sealed_to)
            await jetstream.yield_if_busy()
            record = warm_up_record(name, warm_up.learn(name, [entry.readings for entry in entries]), wall_us)
            outcome = apply_record(self.monitor, record)
            await self.commit(Readings.from_rows([]), [record], outcome, self.journal.head.read_to)

    def unseen(self, admitted: Readings) -> Readings:
        """Those not stored yet. They must be committed next."""
        return self._duplicates.drop(admitted)

    def latest_events(self) -> list[AlarmEvent]:
        """Of each alarm, the newest that is committed."""
        return list(self._latest.values())

    async def commit(self, readings: Readings, records: list[ControlRecord], outcome: Outcome, read_to: int) -> None:
        if outcome.moved:
            entry = JournalEntry(readings, [(len(readings), record) for record in records], outcome.assessments)
            await self.journal.commit(entry, outcome, read_to=read_to)
            self._remember(entry)
            note_newest(self._latest, outcome.events)

    def is_seal_due(self) -> bool:
        return (
            self.journal.unsealed_records >= SEAL_RECORDS
            or self._readings >= _SEAL_READINGS_EACH * max(4, self.monitor.installation_count)
            or (bool(self.unsealed) and now_us() - self._sealed_us >= SEAL_AGE_US)
        )

    async def seal(self, outcome: Outcome | None = None, edit: Edit | None = None) -> None:
        """Call between commits. `outcome` is what a new site file or release led to. It counts with the checkpoint."""
        jetstream = self._cluster.jetstream
        journal = self.journal
        subject = CHECKPOINTS.subject(self.number)
        await jetstream.yield_if_busy()
        outcome = outcome or Outcome()
        entries = self.unsealed
        pack_core = self.monitor.snapshot()
        sealed_to = journal.last_seq

        def compress() -> tuple[list[Series], bytes | None, bytes]:
            whole = JournalEntry.concatenate(entries)
            series = list(whole.to_series()) if entries else []
            saved = pack_checkpoint(self._cluster.frozen_site, pack_core())
            return series, pack({"notes": whole.records}, {}) if whole.records else None, saved

        # 1. The history and the checkpoint are stored. Readers ignore them until step 2.
        series, records, saved = await asyncio.to_thread(compress)
        await store_series(jetstream, series, journal.head.sealed_to, sealed_to)
        await store_seal(jetstream, self.number, (journal.head.sealed_to, sealed_to), records, edit, saved)
        checkpoint = await jetstream.append(subject, saved)
        # 2. The journal names them, if it is still ours.
        replaced = journal.head.checkpoint
        await journal.commit(None, outcome, checkpoint=checkpoint, sealed_to=sealed_to)
        self.unsealed = []
        self._epochs = ([], self._epochs[0])
        self.sealed_to = sealed_to
        self._sealed_us = now_us()
        self._readings = 0
        journal.unsealed_records = 0
        note_newest(self._latest, outcome.events)
        # 3. What they replace is deleted. If that fails, the next seal does it.
        with suppress(OSError):
            await jetstream.purge(CHECKPOINTS.name, subject, replaced + 1)
            await self._trim_journal()

    async def _trim_journal(self) -> None:
        """An output that takes telemetry holds the journal back, for as long as readings are kept."""
        head = self.journal.head
        keep_us = round(self._cluster.site.retention.readings_days * US_PER_DAY)
        places = {drain: cursor.seq for drain, cursor in head.cursors.items() if drain.startswith("telemetry")}
        if places:
            expired = min(head.sealed_to, await self._cluster.jetstream.seq_before(JOURNAL.name, now_us() - keep_us))
            for drain in [drain for drain, seq in places.items() if seq < expired]:
                await self.journal.advance(drain, Cursor(expired))
                places[drain] = expired
        await self.journal.forget(min([head.sealed_to, *places.values()]))

    async def _place_outputs(self) -> None:
        """A new output starts at the oldest active alarm, or else from now. One no longer listed is forgotten."""
        journal = self.journal
        outputs = self._cluster.site.outputs
        drains = {f"{stream}/{name}": stream for name, spec in outputs.items() for stream in spec.streams}
        if drains.keys() != journal.head.cursors.keys():
            active = [event for event in self.latest_events() if event.active]
            found = [await journal.events.newest(event.installation, event.alarm) for event in active]
            places = [Cursor(each.seq - 1, number_of(each) - 1) for each in found if each]
            starts = {
                "events": min(places, default=Cursor(journal.events.last_seq, journal.head.events)),
                "telemetry": Cursor(journal.last_seq),
            }
            await journal.amend(cursors={key: journal.head.cursors.get(key, starts[of]) for key, of in drains.items()})

    def _remember(self, entry: JournalEntry) -> None:
        self.unsealed.append(entry)
        if len(times := entry.readings.time_us):
            self._epochs[0].append((int(times.min()), int(times.max()), entry.readings))
            self._readings += len(times)

    def _recent(self, _: set[str], since_us: int, until_us: int) -> Iterator[Readings]:
        return (kept for epoch in self._epochs for first, last, kept in epoch if last >= since_us and first <= until_us)


def _in_batches(entries: list[JournalEntry]) -> Iterator[JournalEntry]:
    readings = accumulate(len(entry.readings) for entry in entries)
    for _, batch in groupby(zip(readings, entries, strict=True), key=lambda each: each[0] // _REPLAY_BATCH_READINGS):
        yield JournalEntry.concatenate([entry for _, entry in batch])
