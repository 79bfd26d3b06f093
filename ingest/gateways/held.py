"""The present values of a source that sends only changes, renewed as `repeated` readings while it is alive."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from ingest.gateways.gateway import INSTANT_S, Addressed
from ingest.payload import Entry


@dataclass(slots=True)
class _Held:
    value: float
    stamped_s: float  # By its source.
    order: float  # Of the message that gave it, in the order in which the source sent them.
    time_s: float  # Of the newest reading that we gave for it.
    given_s: float  # When we gave that, by our own clock.
    renewable: bool
    timed_by_us: bool = False


@dataclass(slots=True)
class HeldValues:
    installation: str
    _held: dict[str, _Held] = field(default_factory=dict)  # By tag.

    def __len__(self) -> int:
        return len(self._held)

    def newer_s(self, tag: str, order: float) -> float | None:
        """The time of this sensor's value, if a later message gave it."""
        held = self._held.get(tag)
        return held.stamped_s if held and held.order > order else None

    def hold(self, entry: Entry, time_s: float, now_s: float, order: float, restated: bool = False) -> None:
        """Keep a live value to renew it. The entry is adjusted to follow what was given for its sensor before."""
        before = self._held.get(entry.tag)
        good = entry.quality != "bad"
        held = self._held[entry.tag] = _Held(entry.value if good else math.nan, time_s, order, time_s, now_s, good)
        if before and before.timed_by_us and time_s <= before.time_s:
            # A renewal overtook this change, or our clock is ahead. Otherwise the change would look older.
            entry.time = held.time_s = before.time_s + INSTANT_S
            held.timed_by_us = True
        if before and restated and before.value == held.value:
            entry.quality = "repeated"

    def lapse(self, tag: str | None = None, before: float = math.inf) -> None:
        """Stop renewing one value, or all that came before a message."""
        for each in self._held if tag is None else self._held.keys() & {tag}:
            self._held[each].renewable &= self._held[each].order > before

    def renew(self, now_s: float, every_s: float) -> Iterator[Addressed]:
        for tag, held in self._held.items():
            if held.renewable and now_s - held.given_s >= every_s:
                held.time_s = held.given_s = now_s
                held.timed_by_us = True
                yield self.installation, Entry(tag, now_s, held.value, "repeated")

    def die(self, now_s: float, order: float) -> Iterator[Addressed]:
        for tag, held in self._held.items():
            if held.order <= order:
                time_s = max(now_s, held.time_s + INSTANT_S)
                self._held[tag] = _Held(math.nan, time_s, order, time_s, now_s, renewable=False, timed_by_us=True)
                yield self.installation, Entry(tag, time_s, math.nan, "bad")
