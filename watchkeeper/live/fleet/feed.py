"""One partition's input, from a consumer that NATS pins to one worker at a time.

NATS pins a worker by delivering to it, so whoever wants the partition puts a tick into its input every second. The
ticks also say when the core's clock is due to move. It moves to the time at which NATS stored the last message that
was read, so a backlog never looks like a silence.
"""

import asyncio
import json
import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from nats.aio.msg import Msg

from ingest.message import MAX_PAYLOAD_BYTES, Message
from watchkeeper.live.cycle import Conditions, Input
from watchkeeper.live.fleet.jetstream import JetStream, Stored, SupersededError
from watchkeeper.live.fleet.layout import GROUP, PIN_S, READINGS, consumer_of
from watchkeeper.live.fleet.routes import to_subject, to_topic

_TICK_S = _PULL_S = 1.0
_GATHER_S = 0.25  # Between the starts of two cycles, unless there is a backlog or an operator waits.
_BATCH_MESSAGES = 2000
_BATCH_BYTES = 2**20


@dataclass(slots=True)
class _Span:
    """A run of the input, with no gap."""

    read_to: int  # The sequence number of its last message or tick,
    read_until_us: int = 0  # and when NATS stored that.
    messages: list[Message] = field(default_factory=list)
    has_tick: bool = False
    size_bytes: int = 0
    reply: str = ""

    @property
    def is_full(self) -> bool:
        return self.size_bytes >= _BATCH_BYTES

    def add(self, stored: Stored) -> None:
        self.read_to = stored.seq
        self.read_until_us = stored.time_us
        self.size_bytes += len(stored.data) + _BATCH_BYTES // _BATCH_MESSAGES
        way, _, subject = stored.subject.removeprefix(READINGS.prefix).split(".", 2)[2].partition(".")
        if way == "tick":
            self.has_tick = True
        elif way != "qos0" or stored.headers.get("Nmqtt-Pub", "0") == "0":  # Or it comes by the other way too.
            self.messages.append(Message(to_topic(subject), stored.data[: MAX_PAYLOAD_BYTES + 1], stored.time_us))


class Feed:
    """The cycle's source in a fleet."""

    def __init__(self, jetstream: JetStream, partition: int, conditions: Callable[[], Conditions] = dict) -> None:
        self.pinned = asyncio.Event()
        self._jetstream = jetstream
        self._partition = partition
        self._conditions = conditions
        self._losses: list[str] = []
        self._taken = _Span(0)
        self._consumer = f"{READINGS.name}.{consumer_of(partition)}"
        self._pin: str | None = None
        self._asked_s = self._confirmed_s = -math.inf
        self._is_lost = False
        self._waiting: deque[Msg] = deque()
        self._waiting_bytes = self._expected = 0
        self._next_delivery: int | None = None  # If the next message has this number, we have missed none.
        self._arrived = asyncio.Event()
        self._pulled = asyncio.Event()
        self._woken = asyncio.Event()
        self._next_take_s = 0.0

    @property
    def was_given(self) -> bool:
        """NATS pinned us, and has not said otherwise."""
        return self.pinned.is_set() and not self._is_lost

    @property
    def is_ours(self) -> bool:
        """And it has said so lately. After a pause this is false before NATS has told us anything."""
        return self.was_given and time.monotonic() - self._confirmed_s < PIN_S

    @property
    def depth(self) -> int:
        return len(self._waiting)

    async def run(self) -> None:
        """Asks for the partition, and then for its input. Raises `SupersededError` once it is another's."""
        inbox = self._jetstream.client.new_inbox()
        ticked_s = -math.inf
        async with self._jetstream.listening(inbox, self._on_message):
            while not self._is_lost:
                # With no room, asking for one byte keeps the pin and leaves the backlog with NATS.
                is_full = self._waiting_bytes >= _BATCH_BYTES or len(self._waiting) >= _BATCH_MESSAGES
                room = 1 if is_full else max(_BATCH_BYTES, self._jetstream.client.max_payload) + 2**16
                pull = {"batch": _BATCH_MESSAGES, "max_bytes": room, "expires": int(_PULL_S * 1e9), "group": GROUP}
                self._pulled.clear()
                self._expected = _BATCH_MESSAGES
                self._asked_s = time.monotonic()
                request = json.dumps(pull | ({"id": self._pin} if self._pin else {})).encode()
                await self._jetstream.publish(f"$JS.API.CONSUMER.MSG.NEXT.{self._consumer}", request, inbox)
                if self._asked_s - ticked_s >= 0.9 * _TICK_S:
                    ticked_s = self._asked_s
                    await self._jetstream.publish(READINGS.subject(self._partition, "tick"))
                await wait_at_most(self._pulled, 1.5 * _PULL_S)
                await asyncio.sleep(self._asked_s + 0.05 - time.monotonic())
        raise SupersededError("NATS has given it to another worker")

    async def _on_message(self, message: Msg) -> None:
        headers = message.headers or {}
        if message.reply:
            self._pin = headers.get("Nats-Pin-Id", self._pin)
            self._waiting.append(message)
            self._waiting_bytes += len(message.data)
            self._expected -= 1
            self.pinned.set()
            self._arrived.set()
        else:
            self._expected = 0
            self._is_lost |= headers.get("Status") == "423" and self._pin is not None
        # Only the pinned worker is sent a message, or told that the next one is too large.
        if message.reply or (self._pin and "MaxBytes" in headers.get("Description", "")):
            self._confirmed_s = self._asked_s
        if self._expected <= 0:
            self._pulled.set()

    @property
    def read_to(self) -> int:
        """The sequence number of the last input that was taken."""
        return self._taken.read_to

    def resume_after(self, seq: int) -> None:
        self._taken = _Span(seq)

    def report_loss(self, reason: str) -> None:
        self._losses = [reason]

    def wake(self) -> None:
        self._woken.set()
        self._arrived.set()

    async def take(self) -> Input:
        """The input that follows `read_to`, in order and with no gap. Empty after a `wake`."""
        await wait_at_most(self._woken, self._next_take_s - time.monotonic())
        if not self._waiting:
            await self._arrived.wait()
        self._arrived.clear()
        self._woken.clear()
        self._taken = taken = await self._gather()
        self._next_take_s = time.monotonic() + (0 if taken.is_full else _GATHER_S)
        await self._jetstream.yield_if_busy()
        losses, self._losses = self._losses, []
        return Input(
            taken.messages,
            taken.read_until_us,
            is_mark_due=taken.has_tick,
            is_renewal_due=taken.has_tick,
            conditions=self._conditions() if taken.has_tick else {},
            losses=losses,
        )

    async def _gather(self) -> _Span:
        span = _Span(self.read_to)
        while self._waiting and not span.is_full:
            message = self._waiting[0]
            # $JS.ACK.stream.consumer.deliveries.stream_seq.consumer_seq.time.pending, or with domain and account first.
            tokens = message.reply.split(".")
            deliveries, seq, delivery, time_ns = map(int, tokens[4:8] if len(tokens) == 9 else tokens[6:10])
            if seq > span.read_to + 1 and (delivery != self._next_delivery or deliveries > 1):
                # What went to our predecessor, or was lost on its way here, is still in the stream.
                missed = await self._jetstream.next(READINGS.name, READINGS.subject(self._partition, ">"), span.read_to)
                if missed is None or missed.seq > seq:
                    raise SupersededError("another worker has taken its readings")
                if missed.seq < seq:
                    span.add(missed)
                    continue
            self._waiting_bytes -= len(self._waiting.popleft().data)
            if seq > span.read_to:
                span.add(Stored(seq, message.subject, time_ns // 1000, message.headers or {}, message.data))
            self._next_delivery = delivery + 1 if deliveries == 1 else None
            span.reply = message.reply
        return span

    async def publish(self, topic: str, payload: bytes) -> None:
        await self._jetstream.publish(to_subject(topic), payload)

    async def acknowledge(self) -> None:
        """NATS may forget all that was taken."""
        if self._taken.reply:
            await self._jetstream.publish(self._taken.reply)

    async def unpin(self) -> None:
        """So that the next worker need not wait for the pin to run out."""
        if self.is_ours:
            self._is_lost = True
            with suppress(OSError):
                await self._jetstream.api(f"CONSUMER.UNPIN.{self._consumer}", {"group": GROUP}, retry=False)


async def wait_at_most(event: asyncio.Event, timeout_s: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
