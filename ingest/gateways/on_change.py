"""A mapped gateway that sends a value only when it changes: its values are renewed for as long as it is heard."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from ingest.gateways.declared import Declared
from ingest.gateways.gateway import Addressed
from ingest.gateways.held import HeldValues
from ingest.gateways.mapped import MappedGateway
from ingest.gateways.patterns import TopicPattern, placeholders
from ingest.gateways.spec import JsonSpec
from ingest.message import Message
from ingest.payload import MoteReport
from ingest.reading import Reject
from ingest.times import US_PER_S

MAX_SOURCES = 100_000  # Senders, times the installations of each.


@dataclass(slots=True)
class _Sender:
    heard_s: float = -math.inf
    held: dict[str, HeldValues] = field(default_factory=dict)  # By installation.

    def lapse(self, tag: str | None = None) -> None:
        for values in self.held.values():
            values.lapse(tag)


class OnChangeGateway:
    """Senders are told apart by their topics, leaving out the levels that name a value."""

    def __init__(self, spec: JsonSpec, declared: Declared, mapped: MappedGateway) -> None:
        self._spec = spec
        self._declared = declared
        self._mapped = mapped
        self._pattern = TopicPattern(spec.topic)
        self._naming = {part for name in spec.values for part in placeholders(name)} - {
            *placeholders(spec.installation)
        }
        self._senders: dict[str, _Sender] = {}
        self._count = 0
        self.topics = mapped.topics

    def matches(self, topic: str) -> bool:
        return self._mapped.matches(topic)

    def decode(self, message: Message, rejects: list[Reject]) -> Iterator[Addressed]:
        now_s = message.received_us / US_PER_S
        unread: set[str | None] = set()
        decoded = list(self._mapped.read(message, rejects, unread))
        name = self._pattern.without(self._naming, message.topic)
        sender = self._senders.get(name, _Sender())
        # A change may have been lost in the silence.
        if now_s - sender.heard_s >= self._spec.silence_s:
            sender.lapse()
        sender.heard_s = now_s
        for installation, entry in decoded:
            if isinstance(entry, MoteReport) or not self._declared.is_sensor(entry.tag):
                continue
            if installation not in sender.held:
                if self._count >= MAX_SOURCES:
                    continue
                self._count += 1
                self._senders[name] = sender
                sender.held[installation] = HeldValues(installation)
            assert isinstance(entry.time, float)
            values = sender.held[installation]
            if values.newer_s(entry.tag, entry.time) is None:
                values.hold(entry, entry.time, now_s, order=entry.time)
            else:  # Either it is late or the gateway's clock was set back, so neither value can be trusted.
                values.lapse(entry.tag)
        for tag in unread:  # What could not be read may have been a change.
            sender.lapse(tag)
        yield from decoded

    def tick(self, wall_us: int, rejects: list[Reject]) -> Iterator[Addressed]:
        now_s = wall_us / US_PER_S
        for sender in self._senders.values():
            if now_s - sender.heard_s < self._spec.silence_s:
                for values in sender.held.values():
                    yield from values.renew(now_s, self._spec.repeat_s)

    def connection_lost(self) -> None:
        for sender in self._senders.values():
            sender.lapse()
