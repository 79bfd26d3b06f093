"""The review process: `python -m watchkeeper.web.review`. It answers on standard output until its input ends.

It keeps the last few recordings, so that stepping through one costs only the steps.
"""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ingest.errors import InputError
from ingest.reading import Readings
from ingest.times import US_PER_S, parse_time
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.review.excerpt import Excerpt
from watchkeeper.core.review.isolation import design_alone
from watchkeeper.core.review.recording import Recording
from watchkeeper.core.review.sequence import SequenceEntry, switchings
from watchkeeper.core.review.timeline import Timeline
from watchkeeper.site.schema import Site, thaw_site
from watchkeeper.web.api.design import Design, describe_design
from watchkeeper.web.review.frame import Frame, frame_at_step, frame_without_step, with_late_alarms
from watchkeeper.web.review.late_alarms import LateAlarm, LateIncident, Span
from watchkeeper.web.review.pipe import receive, send
from watchkeeper.web.review.trends import StepAlarms, Trends
from watchkeeper.web.series import Point

KEPT = 4
_NICENESS = 5


class Key(NamedTuple):
    installation: str
    since_us: int
    until_us: int


@dataclass(frozen=True, slots=True)
class Replayed:
    span_us: tuple[int, int]
    step_s: float
    designs: list[Design]
    probabilities: dict[str, list[Point]]
    leak_kg_s: list[Point]
    entries: list[SequenceEntry]  # All but the alarm events, which the store has.
    events: set[tuple[str, float | None]]  # Each one's id and probability.
    late_alarms: list[LateAlarm]
    is_kept: bool = True  # Whether the journal of that time is.


class Stored(NamedTuple):
    """What the store has beside the journal."""

    events_us: Sequence[int] = ()  # The times of the alarm events in the span.
    late: Sequence[LateIncident] = ()
    newest_us: int | None = None  # The installation's newest step. The span may reach beyond it.


class _Kept(NamedTuple):
    recording: Recording | None  # None if the journal of that time is not kept.
    sites: list[Site]
    missing: list[tuple[LateIncident, Span]]  # When the steps lack each.


class Reviewer:
    def __init__(self) -> None:
        self._kept: dict[Key, _Kept] = {}

    def record(self, key: Key, excerpt: Excerpt, stored: Stored | None = None) -> Replayed:
        name, since_us, until_us = key
        timeline = Timeline(name)
        noted: dict[int, StepAlarms] = {}

        def note(monitor: Monitor, time_us: int) -> None:
            timeline.note(monitor, time_us)
            noted[time_us] = StepAlarms.of(monitor, name)

        def is_within(time: str) -> bool:
            return since_us <= parse_time(time) <= until_us

        recording = Recording(excerpt, name, (since_us, until_us), note)
        site = recording.sites[-1]
        steps = {each: noted[each] for each in timeline.times_us().tolist()}
        readings = Readings.concatenate(recording.readings)
        stored = stored or Stored()
        missing = _missing(key, site, stored, {time_us: each.levels for time_us, each in steps.items()})
        span_us = _extent(key, stored, missing, [*(recording.span_us or ()), *_reading_times(key, stored, readings)])
        self._keep(key, _Kept(recording, recording.sites, missing))

        trends = Trends(site, steps, span_us[1], [each for _, each in missing])
        rules = {alarm: rule for design in recording.sites for alarm, rule in design.alarms.items()}
        # An edit may have renamed or removed a switch.
        switched = {
            (each.time, each.subject): each
            for design in recording.sites
            for each in switchings(design, readings, recording.values_before)
        }
        return Replayed(
            span_us=span_us,
            step_s=site.timing.step_s,
            designs=[describe_design(each, [each]) for each in recording.sites],
            probabilities={
                alarm: trends.probability(alarm, rules[alarm], chances)
                for alarm, chances in timeline.probabilities().items()
            },
            leak_kg_s=trends.leak(timeline.leak_kg_s()),
            entries=[*timeline.entries(since_us), *(each for each in switched.values() if is_within(each.time))],
            events={(each.id, each.probability) for each in recording.events if is_within(each.time)},
            late_alarms=[late.described(each) for late, each in missing],
        )

    def record_events_alone(self, key: Key, frozen_site: str, stored: Stored) -> Replayed:
        """Alarm events are kept for longer than the journal."""
        site = design_alone(thaw_site(frozen_site), key.installation)
        missing = _missing(key, site, stored, {})
        span_us = _extent(key, stored, missing, [])
        self._keep(key, _Kept(None, [site], missing))
        late_alarms = [late.described(each) for late, each in missing]
        designs = [describe_design(site, [site])]
        return Replayed(span_us, site.timing.step_s, designs, {}, [], [], set(), late_alarms, is_kept=False)

    def _keep(self, key: Key, kept: _Kept) -> None:
        self._kept.pop(key, None)
        self._kept = dict([*self._kept.items(), (key, kept)][-KEPT:])

    def frame(self, key: Key, time_us: int) -> Frame | None:
        """None if the recording is not kept."""
        if key not in self._kept:
            return None
        recording, sites, missing = self._kept[key]
        standing = [
            (late.described(own), late.event_at(time_us)) for late, own in missing if own[0] <= time_us < own[1]
        ]
        first_us = recording.first_step_us if recording else None
        if recording and first_us is not None and not (standing and time_us < first_us):
            frame = frame_at_step(*recording.at(time_us), key.installation, sites)
        else:
            frame = frame_without_step(time_us, key.installation, sites)
        return with_late_alarms(frame, sites[frame.design], standing) if standing else frame


def _missing(
    key: Key, site: Site, stored: Stored, levels: dict[int, dict[str, int]]
) -> list[tuple[LateIncident, Span]]:
    until_us = key.until_us if stored.newest_us is None else min(key.until_us, stored.newest_us)
    stride_us = round(max(site.timing.step_s, min(each.stale_s for each in site.sensors.values())) * US_PER_S)
    return [
        (late, each)
        for late in stored.late
        if late.incident.alarm not in site.health_alarms
        for each in late.missing_from(levels, (key.since_us, until_us), stride_us)
    ]


def _reading_times(key: Key, stored: Stored, readings: Readings) -> list[int]:
    """The first and last in the span. Those ahead of the newest step have yet to be assessed."""
    if stored.newest_us is None:
        return []
    time_us = readings.time_us
    time_us = time_us[(time_us >= key.since_us) & (time_us <= min(key.until_us, stored.newest_us))]
    return [int(time_us.min()), int(time_us.max())] if len(time_us) else []


def _extent(key: Key, stored: Stored, missing: list[tuple[LateIncident, Span]], times_us: list[int]) -> Span:
    """The part of the span in which there is anything to show."""
    times_us = [*times_us, *stored.events_us, *(each for _, span_us in missing for each in span_us)]
    if not times_us:
        raise InputError(f"nothing was assessed on {key.installation} at that time")
    return min(times_us), min(max(times_us), key.until_us)


def serve() -> None:
    os.nice(_NICENESS)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Whatever a plug-in prints must not be taken for an answer.
    reviewer = Reviewer()
    while question := receive(sys.stdin.buffer):
        method, *arguments = question
        try:
            answer = getattr(reviewer, method)(*arguments)
        except InputError as error:
            answer = InputError(str(error))
        except OSError as error:
            answer = OSError(str(error))
        send(answers, answer)
