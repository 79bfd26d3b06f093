"""The core's arrays as the status that people and metrics read."""

import math
from collections.abc import Iterable
from dataclasses import asdict, replace

import numpy as np

from alerting.alarms.board import Standing
from alerting.alarms.life_cycle import ACTIVE_STATES
from alerting.event import MONITOR, AlarmState, Priority
from alerting.metrics import detailed
from alerting.status import AlarmStatus, IndicatorStatus, InstallationStatus, InstallationSummary, SensorStatus
from inference.memory import NEVER
from inference.normal.stored import Learned
from ingest.times import US_PER_S, format_time
from watchkeeper.core.barrier_alarm import without_new_doubt
from watchkeeper.core.health import sensor_health
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.outlook import risk_status
from watchkeeper.core.protection import plant_states
from watchkeeper.core.steps import NO_END, Motes
from watchkeeper.site.health import MONITOR_ALARMS

_UNTOUCHED = Standing()


def summaries(monitor: Monitor, names: list[str], wall_us: int) -> list[InstallationSummary]:
    site = monitor.site
    owners = np.array([monitor.roster.index[name] for name in names], np.intp)
    latest = monitor.latest(owners)
    clocks = monitor.clocks
    motes = monitor.motes(owners)
    priorities = list(site.lowest_priorities.items())
    declared = priorities[: len(site.alarms)]
    built_in = priorities[len(site.alarms) :]
    columns = zip(
        names,
        latest.time_us.tolist(),
        clocks.newest_us[owners].tolist(),
        (clocks.newest_us if site.timing.clock == "wall" else clocks.newest_wall_us)[owners].tolist(),
        ((latest.silence == 0) & (latest.fault == 0)).sum(axis=1).tolist(),
        latest.posterior[:, monitor.watch.columns].tolist(),
        monitor.watch.covered(latest.covered).tolist(),
        motes.missed.sum(axis=1).tolist(),
        np.fmin.reduce(motes.battery_pct, axis=1).round(2).tolist(),
        plant_states(monitor.assessor.roles, latest),
        strict=True,
    )
    found = []
    for name, time_us, newest_us, aged_from_us, valid, chances, covered, missed, battery_pct, plant in columns:
        alarms = [
            _alarm(monitor, name, alarm, priority, _number(chance), seen)
            for (alarm, priority), chance, seen in zip(declared, chances, covered, strict=True)
        ]
        alarms += [_alarm(monitor, name, alarm, priority) for alarm, priority in built_in]
        age_s = None if newest_us == NEVER else max(0.0, (wall_us - aged_from_us) / US_PER_S)
        conflict = time_us != NEVER and math.isnan(chances[0])
        data = (_time(time_us), _time(newest_us), age_s, valid, len(site.sensors))
        acts = (monitor.impairments.listed(name), monitor.impairments.people_on_board(name))
        found.append(
            InstallationSummary(
                name,
                *data,
                conflict,
                tuple(alarms),
                missed,
                _number(battery_pct),
                *acts,
                plant=plant,
                design=site.design,
                leak=monitor.leak(monitor.roster.index[name]),
            )
        )
    return found


def own_summary(monitor: Monitor, wall_us: int) -> InstallationSummary:
    alarms = tuple(_alarm(monitor, MONITOR, alarm, priority) for alarm, priority in MONITOR_ALARMS.items())
    return InstallationSummary(MONITOR, format_time(wall_us), None, None, 0, 0, False, alarms)


def status(monitor: Monitor, name: str, wall_us: int) -> InstallationStatus:
    if name == MONITOR:
        return InstallationStatus(own_summary(monitor, wall_us), {}, (), ())
    summary = summaries(monitor, [name], wall_us)[0]
    if newest := monitor.watch.newest.get(monitor.roster.index[name]):
        alarms = [
            replace(each, because_now=without_new_doubt(monitor.watch.explain(each.alarm, *newest), each.because))
            # For an alarm that only another source holds, the present step would give reasons for an all-clear.
            if each.present and not each.held
            else each
            for each in summary.alarms
        ]
        summary = replace(summary, alarms=tuple(alarms))
    return _status(monitor, summary)


def for_metrics(monitors: Iterable[Monitor], wall_us: int) -> list[InstallationStatus]:
    """Every installation's summary, and the details of the few that the metrics show in full."""
    every = [(monitor, each) for monitor in monitors for each in summaries(monitor, monitor.installations, wall_us)]
    full = detailed([each for _, each in every])
    return [
        _status(monitor, each) if each.installation in full else InstallationStatus(each, {}, (), ())
        for monitor, each in every
    ]


def _status(monitor: Monitor, summary: InstallationSummary) -> InstallationStatus:
    site = monitor.site
    who = monitor.roster.index[summary.installation]
    now = monitor.latest(who)
    indicators = tuple(
        IndicatorStatus(indicator, spec.node, spec.state, math.exp(log_ratio), covered)
        for (indicator, spec), log_ratio, covered in zip(
            site.indicators.items(), now.log_ratio.tolist(), now.covered.tolist(), strict=True
        )
    )
    motes = map(Motes._make, zip(*(column.tolist() for column in monitor.motes(who)), strict=True))
    # The newest step can trail the clock, as after a backlog, so ages count on from the newest reading's own.
    newest_us = int(monitor.clocks.newest_us[who])
    now_us = newest_us + round((summary.data_age_s or 0) * US_PER_S)
    learned = monitor.learned(who)
    sensors = tuple(
        _sensor(tag, sensor.unit, sensor_health(silence, fault), mote, now_us, learned.get(tag))
        for (tag, sensor), silence, fault, mote in zip(
            site.sensors.items(), now.silence.tolist(), now.fault.tolist(), motes, strict=True
        )
    )
    posteriors = _by_node(monitor, now.posterior.tolist())
    risk = risk_status(monitor, summary.installation)
    stage = monitor.release_trend
    trend = stage.of(monitor.roster.single[stage], who, int(now.time_us), summary.leak)
    return InstallationStatus(summary, posteriors, indicators, sensors, risk=risk, trend=trend)


def _by_node(monitor: Monitor, posterior: list[float]) -> dict[str, dict[str, float]]:
    nodes: dict[str, dict[str, float]] = {}
    if not math.isnan(posterior[0]):
        for (node, state), chance in zip(monitor.site.network.outcomes, posterior, strict=True):
            nodes.setdefault(node, {})[state] = chance
    return nodes


def _alarm(
    monitor: Monitor, name: str, alarm: str, lowest: Priority, probability: float | None = None, covered: bool = True
) -> AlarmStatus:
    standing = monitor.watch.board.standings.get((name, alarm), _UNTOUCHED)
    state = standing.state
    last = standing.last
    present = (alarm, state, state in ACTIVE_STATES, standing.level > 0)
    shelvable = alarm != monitor.site.built_in.set_point or bool(standing.level and monitor.inhibited_holders(name))
    if last is None:
        return AlarmStatus(*present, lowest, probability, covered, None, (), None, None, None, shelvable=shelvable)
    priority = standing.priority if standing.because else lowest
    is_normal = state is AlarmState.NORMAL
    return AlarmStatus(
        *present,
        priority=priority,
        probability=probability,
        covered=covered,
        since=last.time,
        because=standing.because,
        by=last.by,
        reason=last.reason,
        until=last.until,
        instruction="" if is_normal else monitor.site.instruction(alarm),
        notes=() if is_normal else monitor.operator_log.notes(name, alarm),
        held=monitor.holds.is_held((name, alarm)),
        shelvable=shelvable,
        raised_at=standing.raised_at,
    )


def _sensor(tag: str, unit: str, health: str, mote: Motes, now_us: int, learned: Learned | None) -> SensorStatus:
    left_us = max(0, mote.battery_end_us - mote.time_us)
    return SensorStatus(
        tag=tag,
        health=health,
        value=_number(mote.value),
        unit=unit,
        time=_time(mote.time_us),
        age_s=None if mote.time_us == NEVER else (now_us - mote.time_us) / US_PER_S,
        battery_pct=_number(round(mote.battery_pct, 2)),
        battery_days=None if mote.battery_end_us == NO_END else left_us / (86400 * US_PER_S),
        rssi_dbm=_number(round(mote.rssi_dbm, 1)),
        hops=mote.hops if mote.hops >= 0 else None,
        missed=mote.missed,
        **(asdict(learned) if learned else {}),
    )


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _time(time_us: int) -> str | None:
    return None if time_us == NEVER else format_time(time_us)
