"""Incidents: each from the moment an alarm calls for attention until it stops, with its notes and its verdict."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from alerting.event import AlarmEvent, IncidentVerdict, LogChange, Priority
from alerting.incidents import Incident, gather
from alerting.status import AlarmNote
from ingest.errors import InputError
from ingest.times import US_PER_S, format_time, parse_time
from watchkeeper.core.back_end import EventQuery
from watchkeeper.web.api.context import Monitor, RouteContext
from watchkeeper.web.api.events import MAX_EVENTS, EventFilter, first_page, operator_logs

MAX_EVENTS_READ = 10_000  # The newest so many that match. Older incidents are reached with `alarm` and `installation`.

router = APIRouter(tags=["The record"])


@dataclass(frozen=True, slots=True)
class IncidentRow:
    installation: str
    alarm: str
    priority: Priority
    """The highest that it reached."""
    raised_at: str
    ended_at: str | None
    """When it cleared, or was shelved or taken out of service."""
    verdict: IncidentVerdict | None
    closed_by: str | None
    closing_reason: str | None
    notes: list[AlarmNote]
    """Those made on its alarm from its start until the next incident."""
    silenced: bool
    """It ended by being shelved or taken out of service, so its cause may have gone on."""


@dataclass(frozen=True, slots=True)
class IncidentList:
    incidents: list[IncidentRow]
    complete: bool
    """False if `limit` left some out, or older events were not read."""


class IncidentFilter(EventFilter):
    limit: Annotated[int, Field(ge=1, le=MAX_EVENTS)] = 100


@router.get("/incidents")
async def incidents(monitor: Monitor, asked: Annotated[IncidentFilter, Query()]) -> IncidentList:
    """The incidents that stood at some time between `since` and `until`, newest first."""
    since_us, until_us = asked.bounds_us()
    events, complete = await read_events(monitor, asked.installation, asked.alarm)
    rows = incident_rows(events, since_us, until_us)
    return IncidentList(rows[: asked.limit], complete and len(rows) <= asked.limit)


async def read_events(
    monitor: RouteContext, installation: str | None, alarm: str | None
) -> tuple[list[AlarmEvent], bool]:
    """An alarm's events, oldest first, with the operator log's. Also whether that is all of them."""
    query = EventQuery(installation, alarm, limit=MAX_EVENTS_READ)
    found = await first_page(monitor, query)
    complete = len(found) < MAX_EVENTS_READ
    for name in operator_logs(monitor):
        if alarm not in (None, name):
            async with monitor.store_access():
                logged = await monitor.back_end.events(replace(query, alarm=name))
            found += [pair for pair in logged if pair[1].is_logged_act]
    return [event for _, event in sorted(found, key=lambda pair: pair[0])], complete


def incident_rows(
    events: list[AlarmEvent], since_us: int | None, until_us: int | None, also: Iterable[AlarmEvent] = ()
) -> list[IncidentRow]:
    """Those that stood in this time, and those that the events in `also` began."""
    wanted = {(each.installation, each.alarm, parse_time(each.time)) for each in also}
    notes: dict[tuple[str, str | None], list[AlarmEvent]] = {}
    for event in events:
        if event.change == LogChange.NOTED:
            notes.setdefault((event.installation, event.subject), []).append(event)
    rows = []
    for each in reversed(gather(events)):
        unclaimed = notes.get((each.installation, each.alarm), [])
        own: list[AlarmNote] = []
        while unclaimed and parse_time((note := unclaimed[-1]).time) >= each.raised_us:
            own.insert(0, AlarmNote(note.acted_at or note.time, note.by or "", note.reason or ""))
            unclaimed.pop()
        last_us = each.silenced_until_us or each.cleared_us
        is_too_old = since_us is not None and last_us is not None and last_us < since_us
        has_stood = not is_too_old and (until_us is None or each.raised_us <= until_us)
        if has_stood or (each.installation, each.alarm, each.raised_us) in wanted:
            rows.append(_row(each, own))
    return rows


def _row(incident: Incident, notes: list[AlarmNote]) -> IncidentRow:
    return IncidentRow(
        installation=incident.installation,
        alarm=incident.alarm,
        priority=incident.priority,
        raised_at=format_time(incident.raised_us),
        ended_at=None if incident.cleared_us is None else format_time(incident.cleared_us),
        verdict=incident.verdict,
        closed_by=incident.closed_by,
        closing_reason=incident.closing_reason,
        notes=notes,
        silenced=incident.silenced_until_us is not None,
    )


async def find_ended(monitor: RouteContext, installation: str, alarm: str, raised_at: str | None) -> str:
    """When the incident that an operator means was raised: the one of that second, or else the newest."""
    events, _ = await read_events(monitor, installation, alarm)
    found = gather(events)
    if raised_at is not None:
        meant_us = parse_time(raised_at)
        found = [each for each in found if each.raised_us // US_PER_S == meant_us // US_PER_S]
        found.sort(key=lambda each: each.raised_us == meant_us)
    if not found:
        when = f" raised at {raised_at}" if raised_at else ""
        raise InputError(f"{alarm} on {installation} has no incident{when}; `alarms incidents` lists them")
    if found[-1].cleared_us is None:
        raise InputError(f"{alarm} on {installation} is still active; close the incident when it has ended")
    return format_time(found[-1].raised_us)
