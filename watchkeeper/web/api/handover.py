"""What one shift must tell the next."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from alerting.event import MONITOR, AlarmEvent, AlarmState
from alerting.incidents import SILENCED
from alerting.outlook import Outlook
from alerting.status import AlarmStatus, Impairment
from ingest.times import US_PER_S, format_time, now_us, parse_time
from watchkeeper.web.api.context import Monitor, Parameters, RouteContext
from watchkeeper.web.api.incidents import IncidentRow, incident_rows, read_events
from watchkeeper.web.fleet_cache import FleetRow
from watchkeeper.web.verdict import Verdict, most_urgent_first

SHIFT_S = 12 * 3600
MAX_INSTALLATIONS = 200
MAX_LISTED = 1000  # Of the shift's incidents, and of its acts.

router = APIRouter(tags=["The present"])


class HandoverFilter(Parameters):
    installation: str | None = None
    since: str | None = None
    """When the shift began. By default, 12 hours ago."""
    limit: Annotated[int, Field(ge=1, le=MAX_INSTALLATIONS)] = 20
    """So many installations are given, the worst first."""


@dataclass(frozen=True, slots=True)
class InstallationHandover:
    installation: str
    design: str
    verdict: Verdict
    people_on_board: int
    standing: list[AlarmStatus]
    """Active, or cleared and not yet acknowledged."""
    set_aside: list[AlarmStatus]
    """Shelved, suppressed or out of service."""
    impairments: tuple[Impairment, ...]
    outlook: Outlook | None
    """With the next visit's work. Null while no worker of a fleet answers for the installation."""


@dataclass(frozen=True, slots=True)
class Handover:
    time: str
    since: str
    problem: str | None
    """Why nothing here is current; null while the monitor works."""
    monitor_alarms: list[AlarmStatus]
    """Those of its alarms about itself that are not normal."""
    installations: list[InstallationHandover]
    left_out: int
    """Installations beyond `limit`,"""
    left_out_needing_attention: int
    """and those of them that are not normal or have people on board."""
    incidents: list[IncidentRow]
    """Those that stood at some time in the shift, or that late readings showed during it, newest first."""
    acts: list[AlarmEvent]
    """What operators did in the shift, and what expired, newest first."""
    complete: bool
    """False if the shift had more incidents or acts than are listed."""


@router.get("/handover")
async def handover(monitor: Monitor, asked: Annotated[HandoverFilter, Query()]) -> Handover:
    """What stands, what is impaired or shelved, what happened this shift, and what the next visit must do."""
    wall_us = now_us()
    since_us = wall_us - SHIFT_S * US_PER_S if asked.since is None else parse_time(asked.since)
    rows = [row for row in await monitor.rows(asked.installation) if row.summary.installation != MONITOR]
    rows.sort(key=lambda row: not _needs_attention(row))
    events, is_whole_history = await read_events(monitor, asked.installation, None)
    incidents = incident_rows(events, since_us, None, also=_late_since(events, since_us))
    acts = [each for each in reversed(events) if _is_act(each) and parse_time(each.acted_at or each.time) >= since_us]
    reaches_back = is_whole_history or parse_time(events[0].time) < since_us
    own = (await monitor.installation(MONITOR)).summary.alarms
    return Handover(
        time=format_time(wall_us),
        since=format_time(since_us),
        problem=monitor.problem(),
        monitor_alarms=[each for each in own if each.state != AlarmState.NORMAL],
        installations=[await _installation(monitor, row) for row in rows[: asked.limit]],
        left_out=len(rows[asked.limit :]),
        left_out_needing_attention=sum(map(_needs_attention, rows[asked.limit :])),
        incidents=incidents[:MAX_LISTED],
        acts=acts[:MAX_LISTED],
        complete=reaches_back and max(len(incidents), len(acts)) <= MAX_LISTED,
    )


def _late_since(events: list[AlarmEvent], since_us: int) -> list[AlarmEvent]:
    """A late event has only the time of its readings. It counts unless an event from before the shift followed it."""
    newest = takewhile(lambda each: each.late or parse_time(each.acted_at or each.time) >= since_us, reversed(events))
    return [each for each in newest if each.late]


def _needs_attention(row: FleetRow) -> bool:
    return row.verdict.condition != "normal" or row.summary.people_on_board > 0


def _is_act(event: AlarmEvent) -> bool:
    return bool(event.by) or event.is_logged_act or event.change in ("shelf-expired", "escalated", "retired")


async def _installation(monitor: RouteContext, row: FleetRow) -> InstallationHandover:
    summary = row.summary
    outlook = None
    await asyncio.sleep(0)  # This work is done on the loop that assesses the readings, which must have its turns.
    with suppress(OSError):  # One worker that is down must not cost the whole handover.
        summary = (await monitor.installation(summary.installation)).summary  # With the reasons for now.
        outlook = await monitor.back_end.outlook(summary.installation)
    judge = monitor.judge()
    alarms = [each for each in summary.alarms if each.state != AlarmState.NORMAL]
    alarms.sort(key=lambda each: most_urgent_first(each, judge.gravity(summary, each.alarm)))
    return InstallationHandover(
        installation=summary.installation,
        design=summary.design,
        verdict=judge.verdict(summary),
        people_on_board=summary.people_on_board,
        standing=[each for each in alarms if each.state not in SILENCED],
        set_aside=[each for each in alarms if each.state in SILENCED],
        impairments=summary.impairments,
        outlook=outlook,
    )
