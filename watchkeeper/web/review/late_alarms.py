"""Alarms that late readings raised, and the times at which a review's steps lack them.

A backlog that finds its steps closed is assessed apart, and leaves only alarm events. So replaying the steps of that
time shows a calm plant, and the leak must be taken from the stored events.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from alerting.event import PRIORITIES, AlarmEvent
from alerting.incidents import Incident, Incidents
from inference.leak_estimate import LeakEstimate
from ingest.times import format_time, parse_time

Span = tuple[int, int]


@dataclass(frozen=True, slots=True)
class LateAlarm:
    since: str
    until: str
    """The part of the review in which the alarm stood and the steps lack it."""
    raised: AlarmEvent
    ended_at: str | None
    leak: LeakEstimate | None
    """The largest that its late events give."""


@dataclass(slots=True)
class LateIncident:
    incident: Incident
    events: list[AlarmEvent] = field(default_factory=list)  # Those from late readings, the raise first.

    def event_at(self, time_us: int) -> AlarmEvent:
        """The one that gives its priority and reasons at that time."""
        earlier = (each for each in reversed(self.events) if each.active and parse_time(each.time) <= time_us)
        return next(earlier, self.events[0])

    def described(self, span_us: Span) -> LateAlarm:
        cleared_us = self.incident.cleared_us
        leaks = [each.leak for each in self.events if each.leak]
        return LateAlarm(
            since=format_time(span_us[0]),
            until=format_time(span_us[1]),
            raised=self.events[0],
            ended_at=None if cleared_us is None else format_time(cleared_us),
            leak=max(leaks, key=lambda each: each.rate_kg_s, default=None),
        )

    def missing_from(self, levels: Mapping[int, Mapping[str, int]], span_us: Span, stride_us: int) -> list[Span]:
        """When the steps lack it. Each span includes its start, and not its end.

        `levels` has each alarm's level by the step's time, in order. Steps that are further apart than `stride_us`
        have a gap between them.
        """
        cleared_us = self.incident.cleared_us
        start_us = max(self.incident.raised_us, span_us[0])
        end_us = span_us[1] + 1 if cleared_us is None else min(cleared_us, span_us[1] + 1)
        if start_us >= end_us:
            return []
        steps_us = list(levels)
        first = bisect_left(steps_us, self.incident.raised_us)
        inner_us = steps_us[bisect_right(steps_us, start_us) : bisect_left(steps_us, end_us)]
        missing: list[Span] = []
        for from_us, until_us in zip([start_us, *inner_us], [*inner_us, end_us], strict=True):
            # One reading can close several steps, so the first that is noted may come a little after the raise.
            at = max(first, bisect_right(steps_us, from_us) - 1)
            if at < len(steps_us) and max(until_us - steps_us[at], steps_us[at] - from_us) <= stride_us:
                event = self.event_at(steps_us[at])
                if levels[steps_us[at]].get(event.alarm, 0) > PRIORITIES.index(event.priority):
                    continue
            if missing and missing[-1][1] == from_us:
                missing[-1] = missing[-1][0], until_us
            else:
                missing.append((from_us, until_us))
        return missing


def late_incidents(events: Iterable[AlarmEvent], span_us: Span) -> Iterator[LateIncident]:
    """Those that touch the span, from one installation's events in the order in which they were made."""
    following = Incidents()
    found: list[LateIncident] = []
    newest: dict[str, LateIncident] = {}
    for event in events:
        if event.test or event.is_logged_act:
            continue
        if incident := following.follow(event):
            begun = LateIncident(incident, [event])
            found.append(begun)
            if not event.past_until:
                newest[event.alarm] = begun
        elif event.late and not event.by and event.alarm in newest:
            newest[event.alarm].events.append(event)
    for each in found:
        cleared_us = each.incident.cleared_us
        has_begun = each.incident.raised_us <= span_us[1]
        if each.events[0].late and has_begun and (cleared_us is None or cleared_us > span_us[0]):
            yield each
