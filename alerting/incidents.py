"""Alarm events, gathered into incidents: each from the moment an alarm calls for attention until it stops."""

from collections.abc import Iterable
from dataclasses import dataclass

from alerting.event import PRIORITIES, AlarmEvent, AlarmState, IncidentVerdict, Priority
from ingest.times import parse_time

SILENCED = (AlarmState.SHELVED, AlarmState.SUPPRESSED, AlarmState.OUT_OF_SERVICE)
_NO_END_US = 2**62


@dataclass(slots=True)
class Incident:
    installation: str
    alarm: str
    priority: Priority  # The highest that it reached.
    raised_us: int
    cleared_us: int | None = None
    verdict: IncidentVerdict | None = None  # Once an operator has closed it,
    closed_by: str | None = None
    closing_reason: str | None = None
    # If it stopped only because it was silenced, its cause may have lasted until then. Far off while that goes on.
    silenced_until_us: int | None = None


class Incidents:
    """Remembers only those that are still open or silenced."""

    def __init__(self) -> None:
        self._open: dict[tuple[str, str], Incident] = {}
        self._silenced: dict[tuple[str, str], Incident] = {}

    def follow(self, event: AlarmEvent) -> Incident | None:
        """The incident that this event begins, if it does. Later events keep it up to date."""
        if event.is_logged_act:
            return None
        key = event.installation, event.alarm
        if event.past_until:
            return Incident(*key, event.priority, parse_time(event.time), parse_time(event.past_until))
        if key in self._silenced and event.state not in SILENCED:
            self._silenced.pop(key).silenced_until_us = parse_time(event.time)
        incident = self._open.get(key)
        if incident is None and event.active:
            self._open[key] = Incident(*key, event.priority, parse_time(event.time))
            return self._open[key]
        if incident and event.active:
            incident.priority = max(incident.priority, event.priority, key=PRIORITIES.index)
        elif incident:
            self._open.pop(key).cleared_us = parse_time(event.time)
            if event.state in SILENCED:
                incident.silenced_until_us = _NO_END_US
                self._silenced[key] = incident
        return None


def gather(events: Iterable[AlarmEvent]) -> list[Incident]:
    """From events in the order in which they were made. An incident that was closed twice has its later verdict."""
    following = Incidents()
    found: list[Incident] = []
    by_start: dict[tuple[str, str | None, int], Incident] = {}
    for event in events:
        if event.is_logged_act and event.raised_at:
            if closed := by_start.get((event.installation, event.subject, parse_time(event.raised_at))):
                closed.verdict = event.verdict
                closed.closed_by = event.by
                closed.closing_reason = event.reason
        elif not event.test and (incident := following.follow(event)):
            found.append(incident)
            by_start[incident.installation, incident.alarm, incident.raised_us] = incident
    return found
