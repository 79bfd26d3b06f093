"""How things stand now."""

from collections import Counter
from dataclasses import dataclass, fields, replace
from typing import Annotated

from fastapi import APIRouter, Depends, Query
from pydantic import Field

from alerting.event import MONITOR, AlarmState, Priority
from alerting.outlook import Outlook
from alerting.preview import Preview
from alerting.status import AlarmStatus, InstallationStatus, PipelineStatus
from ingest.times import format_time
from watchkeeper.web.access import Caller, viewer
from watchkeeper.web.api.context import Monitor, NamedInstallation, Page, Parameters
from watchkeeper.web.fleet_cache import FleetRow
from watchkeeper.web.verdict import CONDITIONS, Condition, Verdict, most_urgent_first

router = APIRouter(tags=["The present"])


@dataclass(frozen=True, slots=True)
class Status:
    problem: str | None
    """Why nothing that the monitor shows is current; null while it works."""
    started_at: str
    """Changes when the monitor restarts, which is when its site can change."""
    pipeline: PipelineStatus
    alarms: tuple[AlarmStatus, ...]
    """The monitor's alarms about itself. Acts on them name the installation `watchkeeper`."""
    caller: Caller


@router.get("/status")
async def status(monitor: Monitor, caller: Annotated[Caller, Depends(viewer)]) -> Status:
    """The monitor's own health, and whom it takes the caller for."""
    own = (await monitor.back_end.installation(MONITOR)).summary.alarms
    return Status(monitor.problem(), format_time(monitor.started_us), monitor.back_end.pipeline(), own, caller)


class FleetFilter(Page):
    search: str = ""
    """Part of the name, in any case."""
    condition: Condition | None = None


@dataclass(frozen=True, slots=True)
class Fleet:
    conditions: dict[Condition, int]
    """How many installations are in each, whatever the filter."""
    worst: Verdict | None
    """Of the whole fleet."""
    unacknowledged: int
    """Alarms, in the whole fleet."""
    matched: int
    installations: list[FleetRow]
    worst_installation: str | None
    """Whose verdict `worst` is."""


@router.get("/fleet")
async def fleet(monitor: Monitor, asked: Annotated[FleetFilter, Query()]) -> Fleet:
    """The installations, worst first."""
    rows = [row for row in await monitor.fleet_cache.rows() if row.summary.installation != MONITOR]
    counts = Counter(row.verdict.condition for row in rows)
    search = asked.search.strip().casefold()
    matched = [
        row
        for row in rows
        if search in row.summary.installation.casefold() and asked.condition in (None, row.verdict.condition)
    ]
    return Fleet(
        conditions={condition: counts[condition] for condition in CONDITIONS},
        worst=rows[0].verdict if rows else None,
        worst_installation=rows[0].summary.installation if rows else None,
        unacknowledged=sum(row.verdict.unacknowledged for row in rows),
        matched=len(matched),
        installations=matched[asked.offset :][: asked.limit],
    )


class AlarmFilter(Page):
    installation: str | None = None
    all: bool = False
    """Also those whose state is `normal`."""
    state: list[AlarmState] = Field(default_factory=list, max_length=len(AlarmState))
    """Only those in this state; repeat it for several."""
    priority: Priority | None = None
    search: Annotated[str, Field(max_length=200)] = ""
    """Words that are all in the installation's name or the alarm's, in any case."""

    def admits(self, installation: str, alarm: AlarmStatus) -> bool:
        if not (alarm.state in self.state if self.state else self.all or alarm.state != AlarmState.NORMAL):
            return False
        names = f"{installation} {alarm.alarm}".casefold()
        return self.priority in (None, alarm.priority) and all(word in names for word in self.search.casefold().split())


@dataclass(frozen=True, slots=True, kw_only=True)
class AlarmRow(AlarmStatus):
    installation: str
    current: bool
    """As in the installation's verdict."""
    design: str


@dataclass(frozen=True, slots=True)
class Alarms:
    matched: int
    alarms: list[AlarmRow]


@router.get("/alarms")
async def alarms(monitor: Monitor, asked: Annotated[AlarmFilter, Query()]) -> Alarms:
    """The alarms that are not normal, most urgent first, the monitor's own among them."""
    judged = await monitor.rows(asked.installation)
    judge = monitor.judge()
    found = [(row, it) for row in judged for it in row.summary.alarms if asked.admits(row.summary.installation, it)]
    found.sort(key=lambda pair: most_urgent_first(pair[1], judge.gravity(pair[0].summary, pair[1].alarm)))
    rows = [
        AlarmRow(
            **{field.name: getattr(alarm, field.name) for field in fields(alarm)},
            installation=row.summary.installation,
            design=row.summary.design,
            current=row.summary.installation == MONITOR or row.verdict.current,
        )
        for row, alarm in found[asked.offset :][: asked.limit]
    ]
    return Alarms(len(found), rows)


@dataclass(frozen=True, slots=True)
class Installation(InstallationStatus):
    verdict: Verdict


@router.get("/installations/{installation}")
async def installation(monitor: Monitor, found: NamedInstallation) -> Installation:
    """One installation: its alarms, posteriors, evidence and sensors."""
    known = {field.name: getattr(found, field.name) for field in fields(found)}
    return Installation(**known, verdict=monitor.judge().verdict(found.summary))


class Supposition(Parameters):
    out_of_service: list[str] = Field(default_factory=list, max_length=100)
    """A barrier; repeat it for several."""


@dataclass(frozen=True, slots=True)
class WhatIf:
    posteriors: dict[str, dict[str, float]]
    """By node and state. Empty if the present evidence would be impossible."""
    posteriors_now: dict[str, dict[str, float]]
    """What to compare them with: the same step as it is. Any other route's reply may be of another moment."""
    time: str | None


@router.get("/installations/{installation}/what-if")
async def what_if(monitor: Monitor, found: NamedInstallation, asked: Annotated[Supposition, Query()]) -> WhatIf:
    """The posteriors on the present evidence, were these barriers out of service. Nothing is changed."""
    supposed = await monitor.back_end.preview(found.summary.installation, [], asked.out_of_service)
    return WhatIf(supposed.posteriors, supposed.posteriors_now, supposed.time)


class Impairing(Supposition):
    inhibit: list[str] = Field(default_factory=list, max_length=100)
    """A sensor's tag; repeat it for several."""


@router.get("/installations/{installation}/preview")
async def preview(monitor: Monitor, found: NamedInstallation, asked: Annotated[Impairing, Query()]) -> Preview:
    """What inhibiting these sensors and taking out these barriers would cost. Nothing is changed."""
    return await monitor.back_end.preview(found.summary.installation, asked.inhibit, asked.out_of_service)


@router.get("/installations/{installation}/outlook")
async def outlook(monitor: Monitor, found: NamedInstallation, asked: Annotated[Impairing, Query()]) -> Outlook:
    """The chance of ignition in the next hour, the frequencies a year, and the next visit. It only advises."""
    ahead = await monitor.back_end.outlook(found.summary.installation, asked.inhibit, asked.out_of_service)
    verdict = monitor.judge().verdict(found.summary)
    if verdict.current:
        return ahead
    return replace(
        ahead, against_landing=(*verdict.doubts, *ahead.against_landing), caveats=(*verdict.doubts, *ahead.caveats)
    )
