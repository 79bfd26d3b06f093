"""One partition on one worker: wait for its pin, load it, run the cycle, and answer other workers' requests."""

import logging
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from functools import partial

import msgspec
from nats.aio.msg import Msg
from pydantic import TypeAdapter, ValidationError

from alerting.event import AlarmEvent
from ingest.decoder import Decoder
from ingest.errors import InputError
from ingest.gateways.hosts import STATE_FILTERS
from ingest.message import Message
from ingest.reading import Readings
from ingest.times import now_us
from watchkeeper.core.acts import Act
from watchkeeper.core.control_records import ControlRecord
from watchkeeper.core.outcome import Outcome
from watchkeeper.live.cycle import Conditions, Cycle, WaitingAct
from watchkeeper.live.delays import Delays
from watchkeeper.live.fleet.feed import Feed
from watchkeeper.live.fleet.journal import RESTORED
from watchkeeper.live.fleet.owner_requests import OwnerRequest, look_up, pack_answer, subject_of
from watchkeeper.live.fleet.rejects import store_rejects
from watchkeeper.live.fleet.routes import share_of, to_subject, to_topic
from watchkeeper.live.fleet.shard import Cluster, Shard
from watchkeeper.live.gateways import GatewayWatch
from watchkeeper.live.serving import beside, describe_state
from watchkeeper.live.statistics import PipelineStatistics

_INPUT_LOST = (
    "NATS has lost the fleet's input stream. Readings that waited in it are gone, with any leak that they showed."
)
_RESTORED = (
    "The fleet was restored from a backup. Readings, alarms and operators' acts since that backup are gone, so check "
    "the active alarms."
)

log = logging.getLogger(__name__)


class ShardStore:
    """The cycle's store in a fleet. Each commit says how far the feed was read, so a successor goes on from there."""

    def __init__(self, cluster: Cluster, shard: Shard, feed: Feed) -> None:
        self.monitor = shard.monitor
        self._jetstream = cluster.jetstream
        self._shard = shard
        self._feed = feed

    def unseen(self, admitted: Readings) -> Readings:
        return self._shard.unseen(admitted)

    async def commit(self, readings: Readings, records: list[ControlRecord], outcome: Outcome) -> None:
        await self._shard.commit(readings, records, outcome, self._feed.read_to)
        await store_rejects(self._jetstream, outcome.rejects)

    async def seal_if_due(self) -> None:
        if self._shard.is_seal_due():
            await self._shard.seal()


async def _on_state(decoder: Decoder, message: Msg) -> None:
    decoder.hear_state(Message(to_topic(message.subject), message.data, now_us()))


class Partition:
    def __init__(
        self,
        cluster: Cluster,
        number: int,
        statistics: PipelineStatistics,
        conditions: Callable[[], Conditions],
        take_loss: Callable[[], bool],
        on_events: Callable[[list[AlarmEvent]], None],
    ) -> None:
        """`conditions` gives those of the fleet's alarms on itself, which partition 0 keeps.

        `take_loss` says, once, that this worker has seen the cluster lose its input.
        """
        self._take_loss = take_loss
        self._delays = Delays()
        self._gateways: GatewayWatch | None = None
        self.number = number
        self.feed = Feed(cluster.jetstream, number, conditions if number == 0 else dict)
        self._cluster = cluster
        self._statistics = statistics
        self._on_events = on_events
        self._shard: Shard | None = None
        self._cycle: Cycle | None = None
        self._is_leaving = False

    @property
    def shard(self) -> Shard | None:
        """None unless it is loaded and, as far as we can know, still ours."""
        return self._shard if self.feed.is_ours else None

    @property
    def evaluated_us(self) -> int:
        return self._cycle.evaluated_us if self._cycle else 0

    @property
    def lag_s(self) -> float:
        return self._cycle.lag_s if self._cycle else 0

    def delayed(self) -> list[str] | None:
        return self._delays.check(self._shard.monitor, now_us()) if self._shard else None

    def failing_gateways(self) -> list[str] | None:
        return self._gateways.reasons() if self._shard and self._gateways else None

    def leave(self) -> None:
        """End `run` after the cycle that is under way."""
        self._is_leaving = True
        self.feed.pinned.set()
        self.feed.wake()

    async def run(self) -> None:
        """Raises `OSError` if the partition is lost or cannot be stored, and `InputError` if it cannot be read."""
        try:
            async with beside(self.feed.run()):
                await self.feed.pinned.wait()
                if not self._is_leaving:
                    await self._work()
        finally:
            self._shard = None
        await self.feed.unpin()

    async def _work(self) -> None:
        cluster = self._cluster
        self._shard = shard = await Shard.load(cluster, self.number)
        how = "new" if shard.is_new else "resumed"
        log.info("Took partition %d, %s; %s", self.number, how, describe_state(shard.monitor))
        if self.number == 0 and (self._take_loss() or shard.journal.lost_input_life):
            self.feed.report_loss(_RESTORED if shard.journal.lost_input_life == RESTORED else _INPUT_LOST)
        self.feed.resume_after(shard.journal.head.read_to)
        decoder = share_of(cluster.site, self.number, cluster.site.broker.partitions).decoder()
        self._gateways = GatewayWatch(cluster.site, decoder)
        store = ShardStore(cluster, shard, self.feed)
        self._cycle = cycle = Cycle(self.feed, decoder, store, self._statistics, self._on_events)
        async with AsyncExitStack() as stack:
            listening = cluster.jetstream.listening
            await stack.enter_async_context(listening(subject_of(self.number), partial(self._on_message, cycle)))
            for topic in STATE_FILTERS if decoder.has_edge_nodes else ():
                await stack.enter_async_context(listening(to_subject(topic), partial(_on_state, decoder)))
            while not self._is_leaving:
                await cycle.run_once()

    async def _on_message(self, cycle: Cycle, message: Msg) -> None:
        request = msgspec.msgpack.decode(message.data, type=OwnerRequest)
        if (shard := self.shard) is None:
            return
        reply = partial(self._reply, message.reply)
        try:
            if request.kind == "act":
                act: Act = TypeAdapter(Act).validate_python(request.details)
                cycle.submit(WaitingAct(act, reply, request.expires_us))
            else:
                await reply(await look_up(self._cluster.jetstream, shard, request))
        except ValidationError:
            await reply(InputError("the worker that assesses this installation cannot do that; upgrade it"))
        except (InputError, KeyError) as error:
            await reply(error)

    async def _reply(self, subject: str, answer: object) -> None:
        with suppress(OSError):
            await self._cluster.jetstream.publish(subject, pack_answer(answer))
