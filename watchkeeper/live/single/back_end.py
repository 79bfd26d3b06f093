"""The back end of a single process: the present from the core and the past from the store."""

import asyncio
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from alerting.event import AlarmEvent
from alerting.outbox import Assessments
from alerting.outlook import Outlook
from alerting.preview import Preview
from alerting.status import InstallationStatus, InstallationSummary, PipelineStatus
from inference.integrity import NumberChange
from ingest.errors import InputError
from ingest.mqtt.intake import Intake
from ingest.reading import Readings, Reject
from ingest.times import now_us
from watchkeeper.core import view
from watchkeeper.core.acts import Act
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.outlook import outlook
from watchkeeper.core.preview import preview
from watchkeeper.core.review.excerpt import Excerpt
from watchkeeper.live.cycle import Answer, Conditions, Cycle, WaitingAct
from watchkeeper.live.delays import Delays, delay_reasons
from watchkeeper.live.gateways import GatewayWatch
from watchkeeper.live.serving import announcer, beside
from watchkeeper.live.single.directory import DirectoryStore
from watchkeeper.live.single.source import BrokerSource
from watchkeeper.live.statistics import PipelineStatistics
from watchkeeper.site.schema import Site
from watchkeeper.store.archive import Archive
from watchkeeper.store.excerpt import DirectoryExcerpt
from watchkeeper.store.journal import Journal
from watchkeeper.store.outbox import StoredOutbox
from watchkeeper.store.session import load_session, save_session

T = TypeVar("T")


class SingleBackEnd:
    def __init__(
        self, site: Site, journal: Journal, on_event: Callable[[AlarmEvent], None] | None, url: str, is_demo: bool
    ) -> None:
        self.site = site
        self.url = url
        self.statistics = PipelineStatistics(site)
        drains = [(name, stream) for name, spec in site.outputs.items() for stream in spec.streams]
        self.outbox = StoredOutbox(journal, drains)
        decoder = site.decoder()
        with journal.naming_damage():
            session = load_session(journal.db)
        self.intake = Intake(site.broker, decoder.topics, journal.client_id, session)
        self._saved_session = self.intake.session
        save_session(journal.db, self._saved_session)  # A filter is stored before the broker hears of it.
        self._delays = Delays()
        self._gateways = GatewayWatch(site, decoder)
        self._journal = journal
        self._monitor = journal.monitor
        # The demo starts a broker of its own each time.
        self._source = BrokerSource(self.intake, self._conditions, tells_of_losses=not is_demo)
        store = DirectoryStore(journal, self.statistics, on_recovery=self._source.begin_grace)
        self._cycle = Cycle(self._source, decoder, store, self.statistics, announcer(self.outbox.notify, on_event))

    async def run(self) -> None:
        """Until cancelled."""
        self._source.begin_grace()
        async with self.intake, beside(self._gateways.follow_hosts(self._takes_readings)):
            while True:
                await self._cycle.run_once()
                self.statistics.evaluated_us = self._cycle.evaluated_us
                self.statistics.lag_s = self._cycle.lag_s
                self._save_session()

    def _takes_readings(self) -> bool:
        return self.intake.subscribed and not self.statistics.error

    def _save_session(self) -> None:
        if self.intake.session != self._saved_session:
            with suppress(OSError):  # It is tried again after the next cycle.
                save_session(self._journal.db, self.intake.session)
                self._saved_session = self.intake.session

    def _conditions(self) -> Conditions:
        statistics = self.statistics
        with suppress(OSError):
            statistics.store_bytes = self._journal.size_bytes()
            statistics.disk_free_bytes = shutil.disk_usage(self._journal.folder).free
        conditions = {"disk-filling": statistics.filling_disk()}
        # After a start, an output needs a moment to fail again before its alarm may clear.
        if not self._source.is_in_grace and (because := statistics.failing_outputs(now_us())) is not None:
            conditions["output-failing"] = because
        if (delayed := self._delays.check(self._monitor, now_us())) is not None:
            conditions["readings-delayed"] = delay_reasons(delayed)
        if (failing := self._gateways.reasons()) is not None:
            conditions["gateway-failing"] = failing
        return conditions

    def pipeline(self) -> PipelineStatus:
        for name, output in self.statistics.outputs.items():
            output.waiting = self.outbox.waiting(name)
        return self.statistics.status(self.intake.subscribed, self.intake.depth)

    def local_installations(self) -> list[InstallationStatus]:
        return view.for_metrics(self._monitor.monitors, now_us())

    async def fleet(self) -> list[InstallationSummary]:
        wall_us = now_us()
        return [*self._monitor.summaries(wall_us), view.own_summary(self._monitor.first, wall_us)]

    async def installation(self, name: str) -> InstallationStatus:
        return view.status(self._monitor.of(name), name, now_us())

    async def preview(self, installation: str, inhibit: list[str], out_of_service: list[str]) -> Preview:
        return preview(self._monitor.of(installation), installation, inhibit, out_of_service)

    async def outlook(
        self, installation: str, inhibit: Sequence[str] = (), out_of_service: Sequence[str] = ()
    ) -> Outlook:
        return outlook(self._monitor.of(installation), installation, out_of_service, inhibit)

    async def act(self, act: Act) -> list[AlarmEvent]:
        if self.statistics.error:
            raise OSError(f"nothing was done, because {self.statistics.error}")
        answers = asyncio.Queue[Answer]()
        self._cycle.submit(WaitingAct(act, answers.put))
        answer = await answers.get()
        if isinstance(answer, InputError):
            raise answer
        return answer

    async def events(self, query: EventQuery) -> list[tuple[int, AlarmEvent]]:
        return await self._look_up(lambda archive: archive.events(query))

    async def rejects(self) -> list[tuple[str, Reject]]:
        return await self._look_up(Archive.rejects)

    async def assessments(self, installation: str, since_us: int, until_us: int) -> list[Assessments]:
        self._require(installation)
        return await self._look_up(lambda archive: list(archive.assessments(installation, since_us, until_us)))

    async def readings(self, installation: str, tag: str, since_us: int, until_us: int) -> Readings:
        found = await self._look_up(lambda archive: list(archive.readings(installation, since_us, until_us, tag)))
        return Readings.concatenate(found)

    async def changes(self, installation: str, limit: int) -> list[tuple[str, NumberChange]]:
        self._require(installation)
        return await self._look_up(lambda archive: archive.newest_changes(installation, limit))

    async def excerpt(self, installation: str, since_us: int, until_us: int) -> Excerpt:
        return DirectoryExcerpt(self._journal.folder, installation, (since_us, until_us))

    def _require(self, installation: str) -> None:
        if installation not in self._monitor.of(installation).roster.index:
            raise KeyError(installation)

    async def _look_up(self, question: Callable[[Archive], T]) -> T:
        def ask() -> T:
            try:
                with Archive(self._journal.folder) as archive:
                    return question(archive)
            except InputError as error:
                raise OSError(f"the store cannot be read: {error}") from error

        return await asyncio.to_thread(ask)
