"""Reading a fleet's past from its streams, with or without workers running. Nothing is written."""

import heapq
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from alerting.event import MONITOR, AlarmEvent
from inference.integrity import NumberChange
from ingest.errors import InputError, suggest
from ingest.reading import Readings
from ingest.times import format_time, parse_time
from watchkeeper.live.fleet.address import FleetAddress
from watchkeeper.live.fleet.cut import Cut, find_fleet, take_cut
from watchkeeper.live.fleet.event_log import Kind, subjects_of
from watchkeeper.live.fleet.journal import parse_record
from watchkeeper.live.fleet.layout import EVENTS, HISTORY, name_of
from watchkeeper.live.fleet.partition_archive import ALL_TIME, InstallationArchive, PartitionArchive, Source
from watchkeeper.live.fleet.routes import partition_of
from watchkeeper.live.fleet.session import Session, open_session
from watchkeeper.site.schema import Site
from watchkeeper.store.entry import JournalEntry


@contextmanager
def open_fleet(address: FleetAddress, span_us: tuple[int, int] | None = None) -> Iterator["FleetArchive"]:
    """`span_us` saves reading what is far outside it. Only `all_readings` is cut to it exactly."""
    with open_session(address.broker(), f"{MONITOR}-reader") as session:
        yield FleetArchive(session, address.installations, span_us or ALL_TIME)


class FleetArchive:
    """Each partition as it was when this was opened."""

    def __init__(self, session: Session, only: Sequence[str], span_us: tuple[int, int]) -> None:
        self._session = session
        self._only = list(dict.fromkeys(only))
        count = session.run(find_fleet(session.jetstream, session.url)).partitions
        self._source = Source(session, count, span_us, {})
        self._cuts = self._take_cuts(sorted({partition_of(name, count) for name in only}) or range(count))
        subjects = session.run(session.jetstream.subjects(HISTORY.name, HISTORY.subject("*", "*")))
        columns = (HISTORY.subject("readings"), HISTORY.subject("assessments"))
        self._sealed_names = {name_of(each.rpartition(".")[2]) for each in subjects if each.startswith(columns)}
        self.parts = self._installation_parts() if only else self._partition_parts()
        if not self.parts:
            raise InputError(f"{session.url}: no worker has stored anything yet")

    def installations(self) -> list[str]:
        return self._only or sorted(self._known_names(self._cuts))

    def sites(self) -> dict[int, Site]:
        return {epoch.site: part.whole_site(epoch) for part in self.parts for epoch in part.epochs()}

    def recorded(self) -> Iterator[tuple[int, JournalEntry]]:
        return (each for part in self.parts for each in part.recorded_by_site())

    def all_readings(self) -> Iterator[Readings]:
        """Each installation's in their order of arrival."""
        since_us, until_us = self._source.span_us
        shares = [(each.readings for each in part.recorded(["readings"]) if len(each.readings)) for part in self.parts]
        is_empty = True
        for batch in heapq.merge(*shares, key=lambda batch: int(batch.time_us.max())):
            if len(wanted := batch.take((batch.time_us >= since_us) & (batch.time_us < until_us))):
                is_empty = False
                yield wanted
        if is_empty:
            when = "" if self._source.span_us == ALL_TIME else " from that period"
            raise InputError(f"{self._session.url}: the fleet's history has no readings{when}")

    def all_events(self) -> list[AlarmEvent]:
        return list(map(AlarmEvent.from_dict, self._logged("event")))

    def changes(self) -> list[tuple[str, int, NumberChange]]:
        found = self._logged("change")
        return [(each["installation"], parse_time(each["time"]), NumberChange(**each["change"])) for each in found]

    def caveats(self) -> list[str]:
        """On playing it again."""
        if not (starts_us := [found for part in self.parts if (found := part.playable_from_us()) is not None]):
            return []
        return [
            f"{self._session.url}: some readings from before {format_time(max(starts_us))} have no checkpoint to be "
            "played from as they ran, and are left out of that. With --site they are assessed too."
        ]

    def _logged(self, kind: Kind) -> list[Any]:
        """Oldest first."""
        jetstream = self._session.jetstream

        async def read(name: str | None) -> list[tuple[int, Any]]:
            scan = jetstream.scan_whole(EVENTS.name, subjects_of(kind, None, name))
            return [(each.seq, json.loads(each.data)) async for each in scan]

        names: Sequence[str | None] = [*self._only, MONITOR] if self._only else [None]
        found = [each for name in names for each in self._session.run(read(name))]
        return [item for _, item in sorted(found, key=lambda each: each[0])]

    def _partition_parts(self) -> list[PartitionArchive]:
        names: dict[int, list[str]] = defaultdict(list)
        for name in sorted(self._sealed_names):
            names[partition_of(name, self._source.partitions)].append(name)
        return [PartitionArchive(self._source, number, cut, names[number]) for number, cut in self._cuts.items()]

    def _installation_parts(self) -> list[PartitionArchive]:
        known = self._sealed_names if self._sealed_names.issuperset(self._only) else self._known_names(self._cuts)
        parts: list[PartitionArchive] = []
        for name in self._only:
            if name not in known:
                every = sorted(self._known_names(self._take_cuts(range(self._source.partitions))))
                raise InputError(f"{self._session.url}: there are no readings from {name!r}; {suggest(name, every)}")
            partition = partition_of(name, self._source.partitions)
            parts.append(InstallationArchive(self._source, partition, self._cuts[partition], name))
        return parts

    def _take_cuts(self, partitions: Iterable[int]) -> dict[int, Cut]:
        session = self._session
        return {number: cut for number in partitions if (cut := session.run(take_cut(session.jetstream, number)))}

    def _known_names(self, cuts: Mapping[int, Cut]) -> set[str]:
        names = set(self._sealed_names)
        for cut in cuts.values():
            for entry in filter(None, (parse_record(each).to_entry() for each in cut.unsealed)):
                names.update(entry.readings.installations[at] for at in set(entry.readings.installation.tolist()))
        return names
