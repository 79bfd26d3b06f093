"""One partition's past in the shape of a state directory's, so that it can be played again.

Playing starts at a checkpoint that the history keeps: see `seals`. Readings and posteriors can be older than that,
by up to a day where retention has cut the history, and by any time where format 1 wrote it.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property, lru_cache
from typing import NamedTuple

import zstandard

from ingest.times import US_PER_S
from watchkeeper.core import checkpoint
from watchkeeper.core.packing import pack
from watchkeeper.core.review.isolation import design_alone, isolate
from watchkeeper.core.site_monitor import Observer, SiteMonitor
from watchkeeper.live.fleet.cut import Cut
from watchkeeper.live.fleet.history import Column, earliest_stored_us
from watchkeeper.live.fleet.journal import parse_record
from watchkeeper.live.fleet.layout import HISTORY
from watchkeeper.live.fleet.owner_requests import narrow
from watchkeeper.live.fleet.routes import share_of
from watchkeeper.live.fleet.seals import Seal, seal_chain, unpack_checkpoint
from watchkeeper.live.fleet.series_reader import SealedSeries, sealed_series
from watchkeeper.live.fleet.session import Session
from watchkeeper.site.schema import Site, thaw_site
from watchkeeper.store.archive import Epoch
from watchkeeper.store.entry import JournalEntry
from watchkeeper.store.excerpt import SealedStretch, own_stretch, unpack_stretch

ALL_TIME = (0, 2**62)
_RECORDS_AT_ONCE = 500
_thaw = lru_cache(maxsize=8)(thaw_site)


class Source(NamedTuple):
    """What the parts of one fleet share."""

    session: Session
    partitions: int
    span_us: tuple[int, int]  # What lies outside it need not be read.
    frozen_sites: dict[str, int]  # Numbered as they are met.


class _Start(NamedTuple):
    epoch: Epoch
    saved: bytes
    seq: int  # In the history stream. The series of later seals come after it.
    later: list[Seal]
    is_oldest: bool


class PartitionArchive:
    def __init__(self, source: Source, partition: int, cut: Cut, names: Sequence[str]) -> None:
        """`names` are the installations that have sealed history."""
        self._source = source
        self._partition = partition
        self._cut = cut
        self._names = names

    def naming_damage(self) -> AbstractContextManager[None]:
        return nullcontext()

    def epochs(self) -> list[Epoch]:
        """The first and the last have a checkpoint."""
        return [self._start.epoch, *(epoch for epoch, _ in self._epochs)]

    def site(self, epoch: Epoch) -> Site:
        return share_of(self.whole_site(epoch), self._partition, self._source.partitions)

    def whole_site(self, epoch: Epoch) -> Site:
        return _thaw(list(self._source.frozen_sites)[epoch.site])

    def monitor(self, epoch: Epoch, site: Site | None = None, observer: Observer | None = None) -> SiteMonitor:
        return SiteMonitor(site or self.site(epoch), observer, self._saved(epoch))

    def entries(self) -> Iterator[tuple[Epoch, JournalEntry]]:
        """What the core was given after the first epoch."""
        sealed = self._sealed(["readings"], self._start.seq)
        found = next(sealed, None)
        for epoch, seal in self._epochs:
            while found and found.to < epoch.position:
                found = next(sealed, None)
            own = found if seal and found and found.to == seal.to else None
            if own and self._is_past_span(own):
                return
            yield epoch, self._unpack(own.series if own else [], seal.records if seal else None)
        last = self.epochs()[-1]
        yield from ((last, entry) for entry in self.unsealed())

    def recorded(self, columns: Sequence[Column]) -> Iterator[JournalEntry]:
        """All readings or posteriors that may be in the span, whether or not they can be played."""
        return (entry for _, entry in self._recorded(columns))

    def recorded_by_site(self) -> Iterator[tuple[int, JournalEntry]]:
        """With the number of the site that assessed them. What is older than the first epoch gets that one's."""
        sites = {epoch.position: epoch.site for epoch, seal in self._epochs if seal}
        sites[ALL_TIME[1]] = self.epochs()[-1].site
        for to, entry in self._recorded(["readings", "assessments"]):
            yield sites.get(to, self._start.epoch.site), entry

    def unsealed(self) -> Iterator[JournalEntry]:
        for start in range(0, len(self._cut.unsealed), _RECORDS_AT_ONCE):
            entries = [parse_record(each).to_entry() for each in self._cut.unsealed[start : start + _RECORDS_AT_ONCE]]
            yield JournalEntry.concatenate([entry for entry in entries if entry])

    def playable_from_us(self) -> int | None:
        """When the first checkpoint was made, if the span has readings that are older."""
        if not self._start.is_oldest:
            return None
        oldest = next((each for each in self._sealed(["readings"], self._from_seq) if self._touches_span(each)), None)
        return self._start.epoch.wall_us if oldest and oldest.to <= self._start.epoch.position else None

    def _unpack(self, series: list[tuple[bytes | None, bytes | None]], records: bytes | None) -> JournalEntry:
        return JournalEntry.from_series(series, records)

    def _saved(self, epoch: Epoch) -> bytes:
        return self._start.saved if epoch == self._start.epoch else unpack_checkpoint(self._cut.checkpoint.data)[1]

    def _recorded(self, columns: Sequence[Column]) -> Iterator[tuple[int, JournalEntry]]:
        for found in self._sealed(columns, self._from_seq):
            if self._is_past_span(found):
                return
            if self._touches_span(found):
                yield found.to, JournalEntry.from_series(found.series)
        yield from ((ALL_TIME[1], entry) for entry in self.unsealed())

    def _sealed(self, columns: Sequence[Column], start: int) -> Iterator[SealedSeries]:
        session = self._source.session
        return session.iterate(sealed_series(session.jetstream, self._names, columns, start, self._cut.head.sealed_to))

    def _touches_span(self, found: SealedSeries) -> bool:
        return found.last_us >= self._source.span_us[0] and found.first_us <= self._source.span_us[1]

    def _is_past_span(self, found: SealedSeries) -> bool:
        """So far past it that no late reading can be in it."""
        timings = [design.timing for design in self._newest_site.every_design.values()]
        late_us = max(timing.max_late_s + timing.max_ahead_s for timing in timings) * US_PER_S
        return all(timing.clock == "wall" for timing in timings) and found.first_us > self._source.span_us[1] + late_us

    @cached_property
    def _newest_site(self) -> Site:
        return _thaw(unpack_checkpoint(self._cut.checkpoint.data)[0])

    @cached_property
    def _from_us(self) -> int:
        return earliest_stored_us(self._newest_site, self._source.span_us[0])

    @cached_property
    def _from_seq(self) -> int:
        session = self._source.session
        return session.run(session.jetstream.seq_before(HISTORY.name, self._from_us)) if self._from_us > 0 else 0

    @cached_property
    def _start(self) -> _Start:
        """The newest checkpoint before the span, or else the oldest."""
        session = self._source.session
        chain = session.run(seal_chain(session.jetstream, self._partition, 0, self._cut.head.sealed_to))
        oldest = session.run(session.jetstream.next(HISTORY.name, HISTORY.subject("checkpoints", self._partition), 0))
        starts = [at for at, seal in enumerate(chain) if oldest and seal.checkpoint >= oldest.seq]
        if not starts:
            frozen, saved = unpack_checkpoint(self._cut.checkpoint.data)
            epoch = Epoch(self._cut.head.sealed_to, self._number(frozen), self._cut.checkpoint.time_us)
            return _Start(epoch, saved, 0, [], is_oldest=True)
        at = max((at for at in starts if chain[at].checkpoint_us <= self._from_us), default=starts[0])
        seal = chain[at]
        frozen, saved = unpack_checkpoint(session.run(session.jetstream.at(HISTORY.name, seal.checkpoint)).data)
        epoch = Epoch(seal.to, self._number(frozen), seal.checkpoint_us)
        return _Start(epoch, saved, seal.checkpoint, chain[at + 1 :], is_oldest=at == starts[0])

    @cached_property
    def _epochs(self) -> list[tuple[Epoch, Seal | None]]:
        """After the first. As in a state directory, an edit of the site file is an empty epoch of its own."""
        epochs: list[tuple[Epoch, Seal | None]] = []
        site = self._start.epoch.site
        for seal in self._start.later:
            epochs.append((Epoch(seal.to, site, seal.checkpoint_us), seal))
            if seal.edit:
                site = self._number(zstandard.decompress(seal.edit[0]).decode())
                epochs.append((Epoch(seal.to, site, seal.edit[1]), None))
        return epochs

    def _number(self, frozen_site: str) -> int:
        return self._source.frozen_sites.setdefault(frozen_site, len(self._source.frozen_sites))


class InstallationArchive(PartitionArchive):
    """One installation's share, for which no other's readings are fetched or assessed."""

    def __init__(self, source: Source, partition: int, cut: Cut, name: str) -> None:
        super().__init__(source, partition, cut, [name])
        self._name = name

    def site(self, epoch: Epoch) -> Site:
        return design_alone(self.whole_site(epoch), self._name)

    def unsealed(self) -> Iterator[JournalEntry]:
        for entry in super().unsealed():
            readings, records, _ = own_stretch(entry, self._name)
            yield JournalEntry(readings, records, narrow(entry, self._name, None, ALL_TIME).assessments)

    def _unpack(self, series: list[tuple[bytes | None, bytes | None]], records: bytes | None) -> JournalEntry:
        stretch = unpack_stretch(SealedStretch(series[0][0] if series else None, records, False), self._name)
        return JournalEntry(stretch.readings, stretch.records, [])

    def _saved(self, epoch: Epoch) -> bytes:
        alone = isolate(super().site(epoch), super()._saved(epoch), self._name)
        return pack(*checkpoint.snapshot(alone), compress=False)
