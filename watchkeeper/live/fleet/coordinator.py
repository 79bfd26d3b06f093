"""Keeps a worker connected to the cluster, and running its share of the partitions."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from alerting.event import AlarmEvent
from alerting.outputs.output import STALLED_AFTER_S
from ingest.errors import InputError
from ingest.times import US_PER_S, now_us
from watchkeeper.live.fleet.cluster_health import ClusterHealth
from watchkeeper.live.fleet.jetstream import VERSION, JetStream, SupersededError, connect
from watchkeeper.live.fleet.layout import PIN_S, set_up
from watchkeeper.live.fleet.partition import Partition
from watchkeeper.live.fleet.reports import WorkerReport, publish_report, read_reports, reported_conditions
from watchkeeper.live.fleet.rollout import Rollout
from watchkeeper.live.fleet.shard import Cluster, Shard
from watchkeeper.live.statistics import PipelineStatistics
from watchkeeper.site.schema import freeze_site

_ROUND_S = 0.5
_RETRY_S = 1.0
_ORPHAN_US = 2 * PIN_S * US_PER_S  # Left unevaluated this long, a partition is asked for by all, whatever the plan.
_ISOLATED_S = 8  # Most elections are over by then.
_SETTLING_US = 3 * US_PER_S  # An output needs a moment to fail again before its alarm may clear.

log = logging.getLogger(__name__)


class Coordinator:
    def __init__(
        self, name: str, statistics: PipelineStatistics, on_events: Callable[[list[AlarmEvent]], None]
    ) -> None:
        self.partitions: dict[int, Partition] = {}
        self._name = name
        self._statistics = statistics
        self._site = statistics.site
        self._on_events = on_events
        self._cluster: Cluster | None = None
        self._tasks: dict[int, asyncio.Task[None]] = {}
        self._reports: dict[str, WorkerReport] = {}
        self._evaluated_us = [0] * statistics.site.broker.partitions  # By any worker.
        self._joined_us = self._changed_us = 0
        self._health = ClusterHealth(statistics, lambda: min(self._reports, default=name) == name)
        self._rollout = Rollout(statistics.site.broker.partitions)
        self._last_errors: dict[int, str] = {}
        self._input_life = ""
        self._reported_s = 0.0
        self._has_seen_loss = False

    @property
    def jetstream(self) -> JetStream:
        if self._cluster is None:
            raise OSError(self._statistics.error or "this worker has not joined the cluster yet")
        return self._cluster.jetstream

    @property
    def is_subscribed(self) -> bool:
        return self._cluster is not None and self._cluster.jetstream.client.is_connected and all(self._evaluated_us)

    def stalled(self) -> list[int]:
        """The partitions that no worker has evaluated for longer than a takeover takes."""
        since_us = now_us() - STALLED_AFTER_S * US_PER_S
        if not 0 < self._joined_us < since_us:
            return []
        return [number for number, evaluated_us in enumerate(self._evaluated_us) if evaluated_us < since_us]

    def is_with_earlier_release(self, partition: int) -> bool:
        return any(partition in each.held and each.version < VERSION for each in self._reports.values())

    def shards(self) -> list[Shard]:
        return [shard for each in self.partitions.values() if (shard := each.shard)]

    async def run(self) -> None:
        """Until cancelled. Raises `InputError` if the cluster can never serve this site."""
        frozen_site = freeze_site(self._site)
        while True:
            try:
                async with connect(self._site.broker, self._name) as jetstream:
                    self._cluster = Cluster(jetstream, self._site, frozen_site, await set_up(jetstream, self._site))
                    self._rollout = Rollout(self._site.broker.partitions)
                    self._notice_input(self._cluster.input_life)
                    log.info("Joined the fleet as %s", self._name)
                    self._statistics.error = None
                    self._joined_us = now_us()
                    self._reported_s = time.monotonic()
                    await self._run_member(self._cluster)
            except OSError as error:
                if (cause := f"{self._site.broker.url}: {error}") != self._statistics.error:
                    log.warning("No readings from %s; trying again", cause)
                self._statistics.error = cause
            finally:
                self._cluster = None
            await asyncio.sleep(_RETRY_S)

    def _notice_input(self, input_life: str) -> None:
        """A cluster that comes back empty has no journal left to tell a worker so."""
        if self._input_life not in ("", input_life):
            log.warning("NATS has lost the fleet's input stream, and any readings that waited in it")
            self._has_seen_loss = True
        self._input_life = input_life

    def _take_loss(self) -> bool:
        has_seen, self._has_seen_loss = self._has_seen_loss, False
        return has_seen

    async def hand_over(self) -> None:
        """Before stopping, so that the others need not wait for our report to expire."""
        self._joined_us = 0
        for partition in self.partitions.values():
            partition.leave()
        if self._tasks:
            await asyncio.wait(self._tasks.values(), timeout=PIN_S)
        with suppress(OSError):
            await publish_report(self.jetstream, WorkerReport(self._name, is_leaving=True))

    async def _run_member(self, cluster: Cluster) -> None:
        checking = asyncio.create_task(self._health.run(cluster.jetstream, cluster.input_life))
        try:
            while not cluster.jetstream.client.is_closed:
                if checking.done():
                    checking.result()
                    raise OSError("it has lost the fleet's streams, which are now made again")
                if self._joined_us:
                    await self._rebalance(cluster)
                await asyncio.sleep(_ROUND_S)
            raise ConnectionError("it closed the connection")
        finally:
            tasks = [checking, *self._tasks.values()]
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            self._tasks.clear()
            self.partitions.clear()

    async def _rebalance(self, cluster: Cluster) -> None:
        for number in [number for number, task in self._tasks.items() if task.done()]:
            del self.partitions[number]
            self._tasks.pop(number).result()
        is_informed = True
        earlier = dict(self._reports)
        try:
            await publish_report(cluster.jetstream, self._report())
            self._reported_s = time.monotonic()
            self._reports = await read_reports(cluster.jetstream)
        except OSError:
            is_informed = False
            await self._leave_isolated_server(cluster.jetstream)
        wall_us = now_us()
        own = self._report()
        self._reports[self._name] = own
        for name, report in self._reports.items():
            if report != earlier.get(name):  # A dead worker's last report lingers.
                self._remember_progress(report, wall_us)
        if self._evaluated_us[0] > self._joined_us:
            self._has_seen_loss = False  # The owner of partition 0 has announced it.
        # The whole fleet's, so that the heartbeat stops if any installation goes unwatched.
        self._statistics.evaluated_us = min(self._evaluated_us) or None
        self._statistics.lag_s = max((each.lag_s for each in self.partitions.values()), default=0)

        if is_informed:
            with suppress(OSError):
                await self._rollout.follow(cluster.jetstream, self._reports)
        share = self._rollout.shares(self._reports)[self._name]
        held = {number for name, each in self._reports.items() if name != self._name for number in each.held}
        for number, evaluated_us in enumerate(self._evaluated_us if self._joined_us else ()):
            is_orphan = number not in held and wall_us - max(evaluated_us, self._joined_us) > _ORPHAN_US
            is_wanted = number in share or is_orphan
            if is_wanted and number not in self.partitions:
                partition = self.partitions[number] = Partition(
                    cluster, number, self._statistics, self._conditions, self._take_loss, self._on_events
                )
                self._tasks[number] = asyncio.create_task(self._work(partition), name=f"partition {number}")
                self._changed_us = wall_us
            elif not is_wanted and number in self.partitions and is_informed:
                self.partitions[number].leave()

    async def _leave_isolated_server(self, jetstream: JetStream) -> None:
        """A server that is cut off from its peers can store nothing, but answers pings, so the client would stay."""
        if jetstream.client.is_clustered and time.monotonic() - self._reported_s > _ISOLATED_S:
            log.warning("NATS has stored nothing for %d s; trying another server", _ISOLATED_S)
            self._reported_s = time.monotonic()
            await jetstream.change_server()

    async def _work(self, partition: Partition) -> None:
        try:
            await partition.run()
            if partition.evaluated_us:
                log.info("Handed over partition %d", partition.number)
        except SupersededError as error:
            log.info("Lost partition %d: %s", partition.number, error)
        except Exception as error:  # Even a bug must not pass from worker to worker and stop every partition.
            if partition.evaluated_us or self._last_errors.get(partition.number) != str(error):
                is_bug = not isinstance(error, OSError | InputError)
                log.error("Partition %d is not evaluated; trying again: %s", partition.number, error, exc_info=is_bug)
            self._last_errors[partition.number] = str(error)
            await partition.feed.unpin()
            await asyncio.sleep(_RETRY_S)

    def _report(self) -> WorkerReport:
        wall_us = now_us()
        every = self.partitions.values()
        return WorkerReport(
            self._name,
            held=[each.number for each in every if each.feed.was_given],
            idle_s={each.number: (wall_us - each.evaluated_us) / US_PER_S for each in every if each.evaluated_us},
            failing_outputs=self._statistics.failing_outputs(wall_us)
            if wall_us - self._changed_us > _SETTLING_US
            else None,
            delayed={each.number: found for each in every if (found := each.delayed()) is not None},
            version=VERSION,
            failing_gateways={each.number: found for each in every if (found := each.failing_gateways()) is not None},
        )

    def _remember_progress(self, report: WorkerReport, wall_us: int) -> None:
        for number, idle_s in report.idle_s.items():
            self._evaluated_us[number] = max(self._evaluated_us[number], wall_us - round(idle_s * US_PER_S))

    def _conditions(self) -> dict[str, list[str]]:
        conditions = {} if self._health.filling is None else {"disk-filling": self._health.filling}
        return conditions | reported_conditions(self._reports.values(), self._site.broker.partitions)
