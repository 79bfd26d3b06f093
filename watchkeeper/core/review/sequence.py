"""The sequence of events: alarms, acts, switches, trips and first signs, in one order, with the first out."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from alerting.event import AlarmEvent, Priority
from inference.indicators.discrete import Discrete
from ingest.reading import Quality, Readings
from ingest.times import format_time, parse_time
from watchkeeper.site.schema import Site

Kind = Literal["sign", "switch", "plant", "alarm", "act"]
_KINDS: tuple[Kind, ...] = ("sign", "switch", "plant", "alarm", "act")  # At one instant, causes come first.
_ABNORMAL_CHANGES = ("raised", "priority-raised", "worsened")


@dataclass(frozen=True, slots=True)
class SequenceEntry:
    time: str
    kind: Kind
    """`sign`: an indicator began to raise the odds. `switch`: a valve, panel or other discrete sensor changed."""
    subject: str
    """The indicator, tag or alarm."""
    words: str
    abnormal: bool
    """An alarm was raised, a switch left its calm state, or the platform tripped."""
    priority: Priority | None = None
    event: AlarmEvent | None = None
    first_out: bool = False
    """The first abnormal entry."""


def in_sequence(entries: Iterable[SequenceEntry]) -> list[SequenceEntry]:
    ordered = sorted(entries, key=lambda each: (parse_time(each.time), _KINDS.index(each.kind)))
    first = next((each for each in ordered if each.abnormal), None)
    return [replace(each, first_out=True) if each is first else each for each in ordered]


def of_event(event: AlarmEvent) -> SequenceEntry:
    if event.is_logged_act:
        return SequenceEntry(event.time, "act", event.subject or "", " ".join(event.because), False, event=event)
    is_abnormal = event.active and event.change in _ABNORMAL_CHANGES
    words = event.change.replace("-", " ")
    priority = event.priority if is_abnormal else None
    return SequenceEntry(event.time, "act" if event.by else "alarm", event.alarm, words, is_abnormal, priority, event)


def switchings(site: Site, readings: Readings, before: dict[str, float]) -> Iterator[SequenceEntry]:
    """Each change of a discrete sensor, at its reading's own time. `before` has their values before these."""
    specs = {tag: spec for spec in site.indicators.values() if isinstance(spec, Discrete) for tag in spec.sensors}
    for tag, spec in specs.items():
        if tag not in readings.tags:
            continue
        own = readings.take((readings.tag == readings.tags.index(tag)) & (readings.quality != Quality.BAD))
        own = own.take(np.argsort(own.time_us, kind="stable"))
        calm = min(spec.ratios, key=spec.ratios.__getitem__)
        last = before.get(tag, math.nan)
        for at in np.flatnonzero(np.diff(own.value, prepend=last)).tolist():
            value = float(own.value[at])
            if at or not math.isnan(last):
                sensor = site.sensors[tag]
                words = f"{sensor.description or tag} {spec.words(value, math.nan, sensor.unit)}"
                yield SequenceEntry(format_time(int(own.time_us[at])), "switch", tag, words, value != calm)
