"""A monitor for an edited site file, made from the one that ran before the edit.

1. Late readings that are still waiting are assessed, under the file that they arrived under.
2. Memory goes by name, as each stage declares it, so an edit to one sensor or indicator costs the others nothing.
3. Each alarm that stands is held by the earlier file until that would clear it: see `earlier_site`. If the alarm is no
   longer declared, another is held in its place: one on the same outcome, or else `coverage-lost`.
4. An installation that is no longer declared is not assessed. If an alarm on its plant stood, it stays on show with
   `coverage-lost` alone, until an operator retires that.
5. Only then are the alarms that are no longer declared retired, so that no output is without an alarm meanwhile.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from alerting.alarms.board import Key, Moment
from alerting.event import MONITOR, PRIORITIES, AlarmEvent
from inference.memory import migrate
from inference.sensors import listed, sensor_axis
from ingest.reading import Readings
from watchkeeper.core.earlier_site import EarlierSite, Held
from watchkeeper.core.holds import HELD, LATE, PRESENT, REMOVED, Judgement
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.outcome import Outcome
from watchkeeper.core.steps import Clocks
from watchkeeper.site.health import HEALTH_ALARMS, STAND_IN_ALARM
from watchkeeper.site.schema import Site


def take_over(old: Monitor, new: Monitor, installations: Sequence[str], wall_us: int) -> Outcome:
    """Move these installations to `new`, or retire those that it does not declare. `MONITOR` may be among them."""
    outcome = Outcome(moved=True)
    old.late.drain(installations, wall_us, outcome)
    names = [name for name in installations if name != MONITOR and new.declares(name)]
    kept = set(names)
    moved = set(installations)

    _migrate_state(old, new, names)
    is_moved = np.array([name in kept for name in old.held.installations], np.bool_)
    held = new.admit(old.held.take(is_moved[old.held.installation]))[0]
    new.held = Readings.concatenate([each for each in (new.held, held) if len(each)])
    for name in names:
        before = (old.roster.real[old.assessor.integrity], old.roster.index[name])
        after = (new.roster.real[new.assessor.integrity], new.roster.index[name])
        changes = new.assessor.integrity.carry_over(old.assessor.integrity, *before, *after, wall_us)
        outcome.changes += [(name, wall_us, change) for change in changes]
    # Installations that left the site file earlier may come back, and their events' serial numbers go on.
    gone = {name for name, _ in old.watch.board.standings if MONITOR in moved and name not in old.roster.index}
    new.watch.board.load(_of(moved | gone, old.watch.board.dump()))
    new.impairments.load({key: _of(moved, part) for key, part in old.impairments.dump().items()})
    new.operator_log.load({key: _of(moved, part) for key, part in old.operator_log.dump().items()})
    new.late.carry_over(old.late, kept)

    alarms = new.site.lowest_priorities
    unchanged = _unchanged_alarms(old.site, new.site)
    reused = alarms.keys() - unchanged
    outcome.events += new.watch.board.retire(lambda key: key[0] not in kept or key[1] not in reused, wall_us)
    new.holds.load([each for each in _of(kept, old.holds.dump()) if each[1] in unchanged])
    outcome.events += _hold_standing_alarms(old, new, kept, wall_us)
    for name in sorted(moved - kept - {MONITOR}):
        outcome.events += _hold_removed(old, new, name, wall_us)

    def is_kept(key: Key) -> bool:
        if key[0] in new.removed:
            return key[1] == STAND_IN_ALARM
        return key[0] == MONITOR or (key[0] in new.roster.index and key[1] in alarms)

    outcome.events += new.watch.board.retire(is_kept, wall_us)
    outcome.events += [event for name in names for event in new.review_set_point_shelf(name, wall_us)]
    return outcome


def _of(installations: set[str], dumped: Any) -> Any:
    """The part of a dump that is about these. It is a dict by installation, or a list of rows that begin with one."""
    if isinstance(dumped, dict):
        return {name: value for name, value in dumped.items() if name in installations}
    return [row for row in dumped if row[0] in installations]


def _migrate_state(old: Monitor, new: Monitor, names: list[str]) -> None:
    old_owners = np.array([old.roster.index[name] for name in names], np.intp)
    owners = np.array(new.roster.enrol(names), np.intp)
    new_steps_per_old = old.site.timing.step_s / new.site.timing.step_s
    for name, stage in new.roster.stages.items():
        if was := old.roster.stages.get(name):
            before = (was, old.roster.lasting[was], old_owners)
            migrate(before, (stage, new.roster.lasting[stage], owners), new_steps_per_old)
    if old.steps.grid != new.steps.grid and old.site.timing.clock == new.site.timing.clock:
        new.steps.carry_time(new.roster.real[new.steps], owners, Clocks(*(each[old_owners] for each in old.clocks)))
    new.progress.drop_copy(new.roster.single[new.progress], owners)


def _hold_standing_alarms(old: Monitor, new: Monitor, installations: set[str], wall_us: int) -> list[AlarmEvent]:
    events: list[AlarmEvent] = []
    standing = [
        (name, alarm, alarm)
        for name, alarm in sorted(old.watch.board.standings)
        if PRESENT in old.holds.sources((name, alarm)) and _is_on_plant(old.site, alarm)
    ]
    number = max((each.number for each in old.earlier_sites), default=0) + 1
    for earlier in (*old.earlier_sites, None):
        was = [each for each in (earlier.held if earlier else standing) if each[0] in installations]
        if not was:
            continue
        held: list[Held] = [(name, own, _successor(old.site, new.site, alarm)) for name, own, alarm in was]
        monitor = _continued(earlier.monitor if earlier else old, new.site, [name for name, *_ in held])
        new.earlier_sites.append(EarlierSite(new, monitor, earlier.number if earlier else number, held))
        for name, own, alarm in was:
            events += _hold(old, new, (name, alarm), new.earlier_sites[-1].source(own), wall_us)
    for (name, alarm), awaited in old.late.awaited.by_alarm.items():
        if name in installations:
            new.late.awaited.by_alarm[name, _successor(old.site, new.site, alarm)] = awaited
            events += _hold(old, new, (name, alarm), LATE, wall_us)
    unchanged = _unchanged_alarms(old.site, new.site)
    for name, alarm in sorted(old.watch.board.standings):
        if name in installations and alarm not in unchanged and old.holds.awaits_operator((name, alarm)):
            events += _hold(old, new, (name, alarm), REMOVED, wall_us)
    return events


def _is_on_plant(site: Site, alarm: str) -> bool:
    """Health alarms describe the present file's own sensors, and so need no holding."""
    return alarm == site.built_in.set_point or alarm in site.alarms


def _hold_removed(old: Monitor, new: Monitor, installation: str, wall_us: int) -> list[AlarmEvent]:
    key = (installation, STAND_IN_ALARM)
    stood = [
        alarm
        for alarm in old.site.lowest_priorities
        if old.holds.standing((installation, alarm)).level and _is_on_plant(old.site, alarm)
    ]
    if not (stood or old.holds.sources(key).keys() - {PRESENT}):
        return []
    new.expect([installation])
    new.removed.add(installation)
    board = new.watch.board
    events = []
    if installation not in old.removed:  # Whatever was acknowledged or set aside, it was not this.
        events = board.retire(lambda other: other != key, wall_us)
    new.holds.load([[*key, {REMOVED: False}]])
    why = (
        f"{installation} was removed from the site file while {listed(stood, 8) or 'an alarm'} stood, and is no longer"
        " watched. This is no all-clear.",
        "Check the plant by other means, and end this alarm with `watchkeeper alarms retire`.",
    )
    level = PRIORITIES.index(HEALTH_ALARMS[STAND_IN_ALARM]) + 1
    return events + board.condition(key, level, False, Moment(wall_us, wall_us, None, why))


def _unchanged_alarms(was: Site, site: Site) -> set[str]:
    """A name that passes between a declared alarm and a built-in one is that of another alarm."""
    both = was.lowest_priorities.keys() & site.lowest_priorities.keys()
    return {alarm for alarm in both if (alarm in was.alarms) == (alarm in site.alarms)}


def _successor(was: Site, site: Site, alarm: str) -> str:
    if alarm in _unchanged_alarms(was, site):
        return alarm
    if alarm not in was.alarms:
        is_renamed = alarm == was.built_in.set_point and site.built_in.set_point in site.lowest_priorities
        return site.built_in.set_point if is_renamed else STAND_IN_ALARM
    outcome = (was.alarms[alarm].node, was.alarms[alarm].state)
    alike = [name for name, rule in site.alarms.items() if (rule.node, rule.state) == outcome]
    return min(alike, key=lambda name: name in was.alarms, default=STAND_IN_ALARM)


def _hold(old: Monitor, new: Monitor, key: Key, source: str, wall_us: int) -> list[AlarmEvent]:
    installation, alarm = key
    standing = old.holds.standing(key)
    successor = _successor(old.site, new.site, alarm)
    why = (f"{alarm} stood when the site file was edited, and is no longer declared. This is no all-clear.", HELD)
    moment = Moment(old.time_us(installation, wall_us), wall_us, None, (*why, *standing.because))
    judgement = Judgement(0, (installation, successor), standing.level, standing.suppressed, moment, source)
    if successor == alarm or successor not in new.site.health_alarms:
        return new.holds.tell(judgement)
    moment = replace(moment, concerns=(alarm,))
    events = new.holds.tell(judgement._replace(level=PRIORITIES.index(HEALTH_ALARMS[successor]) + 1, moment=moment))
    return events or new.watch.board.worsen(judgement.key, moment, again_after_s=0)


def _continued(old: Monitor, present: Site, installations: list[str]) -> Monitor:
    """The earlier monitor, on the present file's steps. Sensors that are gone are missed only as witnesses."""
    was = old.site
    gone = {tag for tag, _ in set(sensor_axis(was.sensors)) - set(sensor_axis(present.sensors))}
    usable = {
        name
        for name, spec in was.indicators.items()
        if set(spec.sensors) - gone and gone.isdisjoint(set(spec.tags) - set(spec.sensors))
    }
    alarms = {
        name: rule.model_copy(
            update={"covered_by": tuple(each for each in was.covering(name) if each in usable) or None}
        )
        for name, rule in was.alarms.items()
    }
    monitor = Monitor(was.model_copy(update={"timing": present.timing, "installations": ("*",), "alarms": alarms}))
    _migrate_state(old, monitor, list(dict.fromkeys(installations)))
    evidence = monitor.assessor.evidence
    evidence.forget(monitor.roster.real[evidence], gone)
    return monitor
