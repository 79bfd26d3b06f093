"""The next visit: what to put right, by when, and what stands against landing now."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from alerting.alarms.life_cycle import ACTIVE_STATES
from alerting.outlook import Action, RiskStatus, Work
from inference.indicators.fusion import SUPPORTS
from inference.memory import NEVER
from inference.network.explain.wording import percent
from inference.outlook.repair import Repair
from inference.outlook.yearly import FIRE, YEAR_DAYS
from inference.sensors import listed
from ingest.times import US_PER_DAY, format_time
from watchkeeper.core.health import sensor_health
from watchkeeper.core.present_danger import GAS_LEL, LIKELY, WORTH_SAYING, is_fed, reading_gas
from watchkeeper.core.situation import Situation
from watchkeeper.core.steps import INHIBITED, NO_END

_LONGEST_DAYS = 3650  # An impairment that may last longer than this is given no limit.
_NEARLY_CERTAIN = 0.999
_listed = partial(listed, most=8)


@dataclass(frozen=True, slots=True)
class _Task:
    action: Action
    subjects: tuple[str, ...]
    words: str
    changed: Repair  # The state of repair once it is done or, for a battery, once it is flat.
    since_us: int = NEVER  # When the impairment began, if that is known.
    due_us: int = NO_END  # Whatever the risk.
    is_impairment: bool = True  # If not, it is only coming due.


def plan_work(situation: Situation, risk: RiskStatus) -> tuple[tuple[Work, ...], float | None]:
    """The work, and the days that all the impairments together take to use the budget.

    An incident's own work comes first, and then what removes most. The budget is for running on, so it sets no date
    while the fuel is off or should be: that would send a crew into gas, or hurry one to a plant that is shut in.
    """
    runs_on = not is_fed(situation, risk) and max(situation.chance("isolated"), situation.chance("fire")) < LIKELY
    tasks = [*_barrier_tasks(situation), *_inspections(situation), *_sensor_tasks(situation), *_batteries(situation)]
    now = situation.repair
    mended = now.copy()
    for changed in (task.changed for task in tasks if task.is_impairment):
        np.minimum(mended.causes, changed.causes, out=mended.causes)
        np.logical_or(mended.working, changed.working, out=mended.working)
        np.minimum(mended.on_demand, changed.on_demand, out=mended.on_demand)
    moved = np.zeros(len(tasks) + 1)
    if tasks and (yearly := situation.monitor.assessor.yearly):
        states = Repair.stack([now, mended, *(task.changed for task in tasks)])
        per_year = yearly.frequencies(states, situation.tables)[:, FIRE]
        moved = np.abs(per_year[1:] - per_year[0])

    work = []
    for task, removes in zip(tasks, moved[1:].tolist(), strict=True):
        allowed_days = _allowed_days(situation, removes) if task.is_impairment else None
        due_us = task.due_us
        if allowed_days is not None and runs_on:
            since_us = situation.time_us if task.since_us == NEVER else task.since_us
            due_us = min(due_us, since_us + round(allowed_days * US_PER_DAY))
        work.append((due_us, Work(task.action, task.subjects, task.words, removes, allowed_days, _time(due_us))))
    work.sort(key=lambda pair: (-pair[1].removes_per_year, pair[0]))
    return (*_incident_work(situation, risk), *(each for _, each in work)), _allowed_days(situation, float(moved[0]))


def coverage_until(situation: Situation) -> str | None:
    """When an alarm first has too few sensors: as a rule, no more than half of an indicator's."""
    site = situation.monitor.site
    roles = situation.monitor.assessor.roles
    ends_us = np.where(situation.repair.working, situation.motes.battery_end_us, situation.time_us)
    needed = {name for alarm in site.alarms for name in site.covering(alarm)}
    groups = [(spec.sensors, getattr(spec, "needs", None)) for name, spec in site.indicators.items() if name in needed]
    until_us = NO_END
    for tags, needs in [*groups, (tuple(roles.gas_detectors), None)]:
        columns = [at for at in roles.columns(tags).tolist() if situation.motes.time_us[at] != NEVER]
        if columns:
            needs = min(needs or len(columns) // 2 + 1, len(columns))
            until_us = min(until_us, int(np.sort(ends_us[columns])[-needs]))
    return _time(situation.time_us if _blind_alarms(situation) else max(until_us, situation.time_us))


def against_landing(situation: Situation, risk: RiskStatus) -> Iterator[str]:
    monitor = situation.monitor
    if (cloud := risk.cloud) and cloud.flowing >= WORTH_SAYING:
        yield f"Gas may be escaping ({percent(cloud.flowing)})."
    elif cloud and cloud.probability >= WORTH_SAYING:
        yield "Gas escaped lately, and may not have dispersed."
    if high := reading_gas(situation):
        yield f"{_listed(high)} last read {GAS_LEL} %LEL or more."
    for alarm, rule in monitor.site.alarms.items():
        standing = monitor.watch.board.standings.get((situation.installation, alarm))
        if standing and standing.level:
            if standing.state in ACTIVE_STATES:
                yield f"The alarm {alarm} is active."
            else:
                yield f"The alarm {alarm} is {standing.state}, but its condition is present."
        elif (chance := monitor.probability(situation.installation, alarm) or 0) >= rule.clear_below:
            yield f"{alarm} is at {percent(chance)}."
    set_point_alarm = monitor.site.built_in.set_point
    if monitor.holds.standing((situation.installation, set_point_alarm)).level:
        yield f"A sensor has passed a set point ({set_point_alarm})."
    if blind := _blind_alarms(situation):
        yield f"The sensors cannot see {_listed(blind)}."
    if math.isnan(situation.latest.posterior[0]):
        yield "There is no assessment."
    if situation.plant == "tripped":
        yield "The platform has tripped, and has not been reset."
    for barrier in situation.barriers:
        if barrier.standing in ("failed", "out-of-service", "not-acted"):
            yield f"The {barrier.title}: {barrier.words.lower()}."
    for outcome, judgement in risk.judged.items():
        if judgement == "intolerable":
            yield f"The yearly frequency of {outcome.replace('_', ' ')} is intolerable in this state of repair."


def _blind_alarms(situation: Situation) -> list[str]:
    covered = situation.monitor.watch.covered(situation.latest.covered[None])[0]
    return [alarm for alarm, is_covered in zip(situation.monitor.site.alarms, covered, strict=True) if not is_covered]


def _incident_work(situation: Situation, risk: RiskStatus) -> Iterator[Work]:
    nodes = situation.monitor.site.hazard.nodes
    if risk.next_hour and is_fed(situation, risk):
        per_year = -math.log1p(-min(risk.next_hour.fire, _NEARLY_CERTAIN)) * YEAR_DAYS * 24
        words = "Find and repair the leak, once the fuel has been shut off from shore and the gas has gone."
        yield Work("repair", (nodes.release,), words, per_year, None, None)
    elif situation.plant == "tripped" or (risk.cloud and risk.cloud.probability >= LIKELY):
        words = "Find what tripped the platform or released gas, and repair it before the plant runs on."
        yield Work("inspect", (nodes.release,), words, 0.0, None, None)


def _barrier_tasks(situation: Situation) -> Iterator[_Task]:
    for index, barrier in enumerate(situation.barriers):
        name = barrier.barrier
        own = situation.upkeep[name]
        changed = situation.repair.copy()
        changed.on_demand[index] = own.when_tested
        task = partial(_Task, subjects=(name,), changed=changed)
        if barrier.standing == "failed":
            yield task("repair", words=f"Repair and test the {barrier.title}, which failed.", since_us=own.failed_us)
        elif barrier.standing == "out-of-service":
            changed.on_demand[index] = own.on_demand
            since_us = situation.declared_us.get(name, NEVER)
            yield task("return-to-service", words=f"Return the {barrier.title} to service.", since_us=since_us)
        elif barrier.standing == "not-acted":
            yield task("test", words=f"Test the {barrier.title}, which is needed and has not acted.")
        elif barrier.standing != "absent" and NEVER != own.test_due_us < _next_visit_us(situation):
            days = (situation.time_us - own.test_due_us) / US_PER_DAY
            when = f"is {days:,.0f} days overdue" if days > 0 else f"is due in {-days:,.0f} days"
            words = f"Proof-test the {barrier.title}: its test {when}."
            yield task("test", words=words, since_us=own.test_due_us, due_us=own.test_due_us, is_impairment=days > 0)


def _inspections(situation: Situation) -> Iterator[_Task]:
    site = situation.monitor.site
    is_cause = situation.monitor.assessor.roles.cause_indicators
    nodes = np.array([spec.node for spec in site.indicators.values()])[is_cause]
    for node in dict.fromkeys(nodes.tolist()):
        if situation.repair.causes[nodes == node].sum() > SUPPORTS:
            changed = situation.repair.copy()
            changed.causes[nodes == node] = 0
            since_us = min((it for it in situation.signs_us[nodes == node].tolist() if it != NEVER), default=NEVER)
            words = f"Inspect for {site.network.nodes[node].title}, of which there have been signs."
            yield _Task("inspect", (node,), words, changed, since_us)


def _sensor_tasks(situation: Situation) -> Iterator[_Task]:
    """A task for each detector of leaks. Other sensors move no frequency, and are listed together by their fault."""
    roles = situation.monitor.assessor.roles
    tags = list(situation.monitor.site.sensors)
    latest = situation.latest
    working = situation.repair.working
    groups: dict[tuple[str, str], list[int]] = {}
    for column in np.flatnonzero(~working).tolist():
        health = sensor_health(latest.silence[column], latest.fault[column]).replace("-", " ")
        is_detector = tags[column] in (*roles.gas_detectors, *roles.other_detectors)
        key = (health, tags[column] if is_detector else "") if working.any() else ("", "")
        groups.setdefault(key, []).append(column)
    for (health, _), columns in groups.items():
        subjects = tuple(tags[column] for column in columns)
        changed = situation.repair.copy()
        changed.working[columns] = True
        heard_us = int(situation.motes.time_us[columns].max())
        if not health:
            yield _Task("repair", subjects, "Restore the gateway or its link: no sensor is working.", changed, heard_us)
        elif latest.silence[columns[0]] == INHIBITED:
            since_us = min(situation.declared_us.get(tag, situation.time_us) for tag in subjects)
            yield _Task("return-to-service", subjects, f"Return {_listed(subjects)} to service.", changed, since_us)
        else:
            words = f"Repair or replace {_listed(subjects)}: {health}."
            if subjects[0] in reading_gas(situation):
                words += " It last read gas, so take that as real until it is checked."
            yield _Task("repair", subjects, words, changed, situation.faulty_us.get(subjects[0], heard_us))


def _batteries(situation: Situation) -> Iterator[_Task]:
    tags = list(situation.monitor.site.sensors)
    ends_us = situation.motes.battery_end_us
    for column in np.flatnonzero(situation.repair.working & (ends_us < _next_visit_us(situation))).tolist():
        flat = situation.repair.copy()
        flat.working[column] = False
        days = max(0, ends_us[column] - situation.time_us) / US_PER_DAY
        words = f"Replace the battery of {tags[column]}, which has about {days:.0f} days left."
        yield _Task("replace-battery", (tags[column],), words, flat, due_us=int(ends_us[column]), is_impairment=False)


def _next_visit_us(situation: Situation) -> int:
    """What would not last until the visit after this one is done on this one."""
    return situation.time_us + round(situation.monitor.site.health.visit_every_days * US_PER_DAY)


def _allowed_days(situation: Situation, adds_per_year: float) -> float | None:
    budget_days = situation.monitor.site.hazard.budget * YEAR_DAYS
    return budget_days / adds_per_year if adds_per_year * _LONGEST_DAYS > budget_days else None


def _time(time_us: int) -> str | None:
    return None if time_us == NO_END else format_time(time_us)
