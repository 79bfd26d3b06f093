"""The back end of a worker: current state from each partition's owner, and history from the streams."""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from alerting.event import MONITOR, AlarmEvent
from alerting.outbox import Assessments
from alerting.outlook import Outlook
from alerting.preview import Preview
from alerting.status import InstallationStatus, InstallationSummary, PipelineStatus
from inference.integrity import NumberChange
from ingest.errors import InputError
from ingest.reading import Readings, Reject
from ingest.times import now_us, parse_time
from watchkeeper.core import view
from watchkeeper.core.acts import Act
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.review.excerpt import Excerpt, Stretch
from watchkeeper.live.fleet import history
from watchkeeper.live.fleet.coordinator import Coordinator
from watchkeeper.live.fleet.cut import take_cut
from watchkeeper.live.fleet.event_log import newest_first, subjects_of
from watchkeeper.live.fleet.excerpt import Unsealed, gather_excerpt
from watchkeeper.live.fleet.outbox import FleetOutbox
from watchkeeper.live.fleet.owner_requests import OwnerRequest, ask, is_of_first_release, narrow, summarize
from watchkeeper.live.fleet.rejects import read_rejects
from watchkeeper.live.fleet.routes import partition_of
from watchkeeper.live.serving import announcer
from watchkeeper.live.statistics import PipelineStatistics
from watchkeeper.site.schema import Site
from watchkeeper.store.entry import JournalEntry

T = TypeVar("T")


class FleetBackEnd:
    def __init__(self, site: Site, name: str, on_event: Callable[[AlarmEvent], None] | None, url: str) -> None:
        self.site = site
        self.url = url
        self.statistics = PipelineStatistics(site)
        self.coordinator = Coordinator(name, self.statistics, announcer(lambda _: self.outbox.notify(), on_event))
        self.outbox = FleetOutbox(self.coordinator.shards, lambda: self.coordinator.jetstream)
        self._own = InstallationStatus(InstallationSummary(MONITOR, None, None, None, 0, 0, False, ()), {}, (), ())
        self._last_seen: dict[int, tuple[float, list[InstallationSummary]]] = {}

    def pipeline(self) -> PipelineStatus:
        for name, output in self.statistics.outputs.items():
            output.waiting = self.outbox.waiting(name)
        depth = sum(each.feed.depth for each in self.coordinator.partitions.values())
        status = self.statistics.status(self.coordinator.is_subscribed, depth)
        if 0 < len(stalled := self.coordinator.stalled()) < self.site.broker.partitions and not status.error:
            which = ", ".join(map(str, stalled))
            return replace(
                status, error=f"no worker evaluates partition {which}, whose installations may not be listed"
            )
        return status

    def local_installations(self) -> list[InstallationStatus]:
        monitors = [monitor for shard in self.coordinator.shards() for monitor in shard.monitor.monitors]
        return view.for_metrics(monitors, now_us())

    async def fleet(self) -> list[InstallationSummary]:
        shares = await asyncio.gather(*map(self._summaries, range(self.site.broker.partitions)))
        every = [summary for share in shares for summary in share]
        return sorted(every, key=lambda summary: (summary.installation == MONITOR, summary.installation))

    async def _summaries(self, partition: int) -> list[InstallationSummary]:
        """Between two owners, its installations must neither vanish nor look normal.

        One that stays down must not hide the alarms of the others, and `pipeline` then says what is left out.
        """
        try:
            jetstream = self.coordinator.jetstream
            own = self.coordinator.partitions.get(partition)
            if own and own.shard and jetstream.client.is_connected:  # However long it takes, and with no copying.
                found = await summarize(jetstream, own.shard)
            else:
                found = await ask(jetstream, partition, OwnerRequest("summaries"), list[InstallationSummary])
        except OSError:
            if partition not in self._last_seen:
                if partition not in self.coordinator.stalled():
                    raise
                return [_unwatched(self._own.summary, 0)] if partition == 0 else []
            seen_s, found = self._last_seen[partition]
            return [_unwatched(summary, time.monotonic() - seen_s) for summary in found]
        self._last_seen[partition] = time.monotonic(), found
        return found

    async def installation(self, name: str) -> InstallationStatus:
        if name != MONITOR:
            return await self._ask(OwnerRequest("status", name), InstallationStatus)
        # The metrics and the status ask for this, and are needed most when the cluster is out of reach.
        try:
            self._own = await self._ask(OwnerRequest("status", name), InstallationStatus)
        except OSError:
            return replace(self._own, summary=_unwatched(self._own.summary, 0))
        return self._own

    async def preview(self, installation: str, inhibit: list[str], out_of_service: list[str]) -> Preview:
        return await self._ask(OwnerRequest("preview", installation, [inhibit, out_of_service]), Preview)

    async def outlook(
        self, installation: str, inhibit: Sequence[str] = (), out_of_service: Sequence[str] = ()
    ) -> Outlook:
        return await self._ask(OwnerRequest("outlook", installation, [list(out_of_service), list(inhibit)]), Outlook)

    async def act(self, act: Act) -> list[AlarmEvent]:
        return await self._ask(OwnerRequest("act", act.installation, act.model_dump(mode="json")), list[AlarmEvent])

    async def events(self, query: EventQuery) -> list[tuple[int, AlarmEvent]]:
        def is_wanted(event: Any) -> bool:
            time_us = parse_time(event["time"])
            return (query.since_us is None or time_us >= query.since_us) and (
                query.until_us is None or time_us <= query.until_us
            )

        subjects = subjects_of("event", None, query.installation, query.alarm)
        from_us = history.earliest_stored_us(self.site, query.since_us)
        found = await newest_first(self.coordinator.jetstream, subjects, query.limit, query.before, from_us, is_wanted)
        return [(position, AlarmEvent.from_dict(event)) for position, event in found]

    async def changes(self, installation: str, limit: int) -> list[tuple[str, NumberChange]]:
        await self.installation(installation)
        found = await newest_first(self.coordinator.jetstream, subjects_of("change", None, installation), limit)
        return [(each["time"], NumberChange(**each["change"])) for _, each in found]

    async def rejects(self) -> list[tuple[str, Reject]]:
        return await read_rejects(self.coordinator.jetstream)

    async def assessments(self, installation: str, since_us: int, until_us: int) -> list[Assessments]:
        return [
            each for entry in await self._past(installation, None, (since_us, until_us)) for each in entry.assessments
        ]

    async def readings(self, installation: str, tag: str, since_us: int, until_us: int) -> Readings:
        return JournalEntry.concatenate(await self._past(installation, tag, (since_us, until_us))).readings

    async def excerpt(self, installation: str, since_us: int, until_us: int) -> Excerpt:
        sealed_to, entry = await self._unsealed(OwnerRequest("stretch", installation))
        return await gather_excerpt(
            self.coordinator.jetstream,
            partition_of(installation, self.site.broker.partitions),
            installation,
            (since_us, until_us),
            history.earliest_stored_us(self.site, since_us),
            Unsealed(sealed_to, Stretch(entry.readings, entry.records, is_lead_in=False)),
        )

    async def _past(self, name: str, tag: str | None, span_us: tuple[int, int]) -> list[JournalEntry]:
        sealed_to, unsealed = await self._unsealed(OwnerRequest("unsealed", name, tag))
        column: history.Column = "assessments" if tag is None else "readings"
        from_us = history.earliest_stored_us(self.site, span_us[0])
        sealed = await history.read_series(self.coordinator.jetstream, column, name, span_us, from_us, sealed_to)
        return [narrow(entry, name, tag, span_us) for entry in [*sealed, unsealed]]

    async def _unsealed(self, request: OwnerRequest) -> tuple[int, JournalEntry]:
        """Where the sealed journal ends, and the installation's share of the rest."""
        try:
            sealed_to, packed = await self._ask(request, tuple[int, bytes])
        except KeyError:  # If it has left the site file, that edit sealed all that there is of it.
            partition = partition_of(request.installation, self.site.broker.partitions)
            cut = await take_cut(self.coordinator.jetstream, partition)
            return cut.head.sealed_to if cut else 0, JournalEntry.concatenate([])
        return sealed_to, JournalEntry.from_bytes(packed)

    async def _ask(self, request: OwnerRequest, answer_type: type[T]) -> T:
        name = request.installation
        partition = 0 if name == MONITOR else partition_of(name, self.site.broker.partitions)
        if not is_of_first_release(request) and self.coordinator.is_with_earlier_release(partition):
            raise InputError(f"the worker that assesses {name} runs an earlier release; this works once it is upgraded")
        return await ask(self.coordinator.jetstream, partition, request, answer_type)


def _unwatched(summary: InstallationSummary, for_s: float) -> InstallationSummary:
    alarms = tuple(replace(alarm, probability=None, covered=False) for alarm in summary.alarms)
    age_s = None if summary.data_age_s is None else summary.data_age_s + for_s
    return replace(summary, alarms=alarms, sensors_valid=0, data_age_s=age_s)
