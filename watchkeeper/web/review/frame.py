"""One moment of a review, with the alarms that late readings raised for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

from alerting.event import PRIORITIES, AlarmEvent, AlarmState
from alerting.outlook import RiskStatus
from alerting.status import AlarmStatus, InstallationStatus, SensorStatus
from ingest.times import format_time, parse_time
from watchkeeper.core import view
from watchkeeper.core.monitor import Monitor
from watchkeeper.site.schema import Site
from watchkeeper.web.api.present import Installation
from watchkeeper.web.review.late_alarms import LateAlarm
from watchkeeper.web.verdict import Judge

_WITHOUT_LATE_READINGS = (
    "The readings that show this arrived late, and are not in the assessment of this moment."
    " So its other figures are unknown."
)


@dataclass(frozen=True, slots=True)
class Frame(Installation):
    assessed_at: str
    """The wall clock then. It is much later than `summary.time` for a step that was assessed from a backlog."""
    design: int
    """Which of the review's `designs` was in force."""
    late_alarms: tuple[LateAlarm, ...] = ()
    """Those that stood at this moment although the step lacks them. They are in `summary.alarms` as they were stored,
    and the figures that were worked out without their readings are left out."""


def frame_at_step(monitor: Monitor, wall_us: int, installation: str, sites: Sequence[Site]) -> Frame:
    """The monitor's newest step. Its site is one of `sites`."""
    design = next(at for at, site in enumerate(sites) if site is monitor.site)
    return _frame(_step_status(monitor, installation, wall_us), monitor.site, wall_us, design)


def frame_without_step(time_us: int, installation: str, sites: Sequence[Site]) -> Frame:
    monitor = Monitor(sites[0])
    monitor.expect([installation])
    frame = _frame(view.status(monitor, installation, time_us), sites[0], time_us, 0)
    return replace(frame, verdict=replace(frame.verdict, doubts=("Nothing was assessed at this moment.",)))


def _frame(found: InstallationStatus, site: Site, wall_us: int, design: int) -> Frame:
    return Frame(
        **{field.name: getattr(found, field.name) for field in fields(found)},
        verdict=Judge(site, None).verdict(found.summary),
        assessed_at=format_time(wall_us),
        design=design,
    )


def _step_status(monitor: Monitor, installation: str, wall_us: int) -> InstallationStatus:
    who = monitor.roster.index[installation]
    found = view.status(monitor, installation, _as_if_on_time(monitor, who, wall_us))
    judged, row = monitor.watch.newest.get(who, (None, 0))
    if judged is None or judged.assessed.time_us[row] != monitor.latest(who).time_us:
        # In a backlog, the reasons for now would be those of the silence.
        alarms = tuple(replace(each, because_now=()) for each in found.summary.alarms)
        return replace(found, summary=replace(found.summary, alarms=alarms))
    pairs = zip(found.sensors, judged.assessed.block.value[row].tolist(), strict=True)
    step_us = int(judged.assessed.time_us[row])
    return replace(found, sensors=tuple(_at_step(*pair, step_us) for pair in pairs))


def _at_step(sensor: SensorStatus, value: float, step_us: int) -> SensorStatus:
    """A step waits for late readings, so newer ones have come meanwhile. They would disagree with its reasons."""
    if sensor.time is None or parse_time(sensor.time) <= step_us or math.isnan(value):
        return sensor
    return replace(sensor, value=value, time=None, age_s=None)


def _as_if_on_time(monitor: Monitor, who: int, wall_us: int) -> int:
    """A backlog's readings are old when they come, and are still what the plant showed at that step."""
    is_silent = monitor.progress.is_copied(monitor.roster.single[monitor.progress])[who]
    if is_silent or monitor.site.timing.clock != "wall":
        return wall_us
    return min(wall_us, int(monitor.clocks.newest_us[who]))


def with_late_alarms(frame: Frame, site: Site, standing: Sequence[tuple[LateAlarm, AlarmEvent]]) -> Frame:
    """Each alarm comes with its newest event up to the moment."""
    alarms = {
        each.alarm: each if each.present else replace(each, probability=None, covered=each.alarm not in site.alarms)
        for each in frame.summary.alarms
    }
    by_priority = sorted(standing, key=lambda pair: PRIORITIES.index(pair[1].priority))
    alarms |= {event.alarm: _late_status(late, event, site) for late, event in by_priority}
    leaks = [late.leak for late, _ in standing if late.leak]
    leak = max(leaks, key=lambda each: each.rate_kg_s, default=frame.summary.leak)
    summary = replace(frame.summary, alarms=tuple(alarms.values()), leak=leak)
    verdict = Judge(site, None).verdict(summary)
    gravest = by_priority[-1][1]
    # The alarm may be one that only a later site file declares, which the judge does not know.
    if verdict.priority is None or PRIORITIES.index(verdict.priority) < PRIORITIES.index(gravest.priority):
        verdict = replace(verdict, condition="alarm", priority=gravest.priority, leading=gravest.alarm, gravity=0)
    return replace(
        frame,
        summary=summary,
        posteriors={},
        risk=frame.risk and _unknown(frame.risk),
        trend=None,
        verdict=replace(verdict, current=False, doubts=(_WITHOUT_LATE_READINGS,), silent=False),
        late_alarms=tuple(late for late, _ in standing),
    )


def _late_status(late: LateAlarm, event: AlarmEvent, site: Site) -> AlarmStatus:
    return AlarmStatus(
        alarm=event.alarm,
        state=AlarmState.UNACKNOWLEDGED,  # Nobody could have known of it yet.
        active=True,
        present=True,
        priority=event.priority,
        probability=event.probability,
        covered=False,
        since=event.time,
        because=event.because,
        by=None,
        reason=None,
        until=None,
        instruction=site.instruction(event.alarm),
        raised_at=late.raised.time,
    )


def _unknown(risk: RiskStatus) -> RiskStatus:
    """A barrier that seems not to have been called on may have been, and failed."""
    barriers = tuple(
        replace(each, standing="unknown", words="Unknown") if each.standing == "ready" else each
        for each in risk.barriers
    )
    return replace(risk, next_hour=None, per_year=None, judged={}, cloud=None, barriers=barriers)
