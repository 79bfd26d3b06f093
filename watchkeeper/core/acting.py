"""What each of the operators' acts does to a monitor."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from alerting.alarms.life_cycle import Change
from alerting.event import MONITOR, AlarmEvent, Priority
from alerting.operator_log import Signature
from ingest.errors import InputError, suggest
from watchkeeper.core.acts import AcceptNormal, Act, AddNote, AlarmAct, CloseIncident, Maintenance, ProofTest
from watchkeeper.core.logged_acts import do_logged_act
from watchkeeper.core.new_normal import accept_normal
from watchkeeper.core.outcome import Outcome
from watchkeeper.site.health import MONITOR_ALARMS

if TYPE_CHECKING:
    from watchkeeper.core.monitor import Monitor

_CHANGES = {
    "acknowledge": Change.ACKNOWLEDGED,
    "shelve": Change.SHELVED,
    "unshelve": Change.UNSHELVED,
    "remove-from-service": Change.REMOVED,
    "return-to-service": Change.RETURNED,
}
_NOT_SILENCED = (
    "cannot be taken out of service, and can be shelved only while every sensor that holds it is inhibited;"
    " inhibit a faulty sensor first"
)


def do_act(monitor: "Monitor", act: Act, wall_us: int) -> Outcome:
    name = act.installation
    is_on_alarm = isinstance(act, AlarmAct | AddNote | CloseIncident)
    if not monitor.knows(name) and not (name == MONITOR and is_on_alarm):
        raise InputError(f"there is no installation {name!r}; {suggest(name, monitor.installations)}")
    alarms = MONITOR_ALARMS if name == MONITOR else monitor.site.lowest_priorities
    if isinstance(act, AlarmAct | AddNote) and act.alarm not in alarms:
        raise InputError(f"{name} has no alarm {act.alarm!r}; {suggest(act.alarm, alarms)}")

    if isinstance(act, AlarmAct) and act.action == "retire":
        return Outcome(_retire(monitor, act, wall_us), moved=True)
    if isinstance(act, AlarmAct):
        return Outcome(_change_alarm(monitor, act, alarms[act.alarm], wall_us), moved=True)
    time_us = monitor.time_us(name, wall_us)
    if isinstance(act, ProofTest | Maintenance):
        return _record_upkeep(monitor, act, time_us)
    signature = Signature(name, time_us, wall_us, act.by, act.reason)
    if isinstance(act, AcceptNormal):
        return Outcome([_accept_normal(monitor, act, signature)], moved=True)
    logged = do_logged_act(act, signature, monitor.site, monitor.impairments, monitor.operator_log)
    return Outcome([logged, *monitor.review_set_point_shelf(name, wall_us)], moved=True)


def _retire(monitor: "Monitor", act: AlarmAct, wall_us: int) -> list[AlarmEvent]:
    key = (act.installation, act.alarm)
    events = monitor.holds.retire(key, monitor.moment(key, wall_us), act.by, act.reason)
    monitor.late.awaited.end(key)
    if act.alarm in monitor.site.alarms and monitor.site.alarms[act.alarm].latches:
        who = monitor.roster.index[act.installation]
        defects = monitor.assessor.defects
        defects.forget(monitor.roster.real[defects], who, monitor.watch.informs(act.alarm))
        monitor.drop_copy(who)
    return events


def _change_alarm(monitor: "Monitor", act: AlarmAct, lowest: Priority, wall_us: int) -> list[AlarmEvent]:
    key = (act.installation, act.alarm)
    moment = monitor.moment(key, wall_us)
    change = _CHANGES[act.action]
    if act.alarm == monitor.site.built_in.set_point and change in (Change.SHELVED, Change.REMOVED):
        moment = replace(moment, concerns=monitor.inhibited_holders(act.installation))
        if change is Change.REMOVED or not moment.concerns:
            raise InputError(f"{act.alarm} {_NOT_SILENCED}")
    return monitor.watch.board.act(key, change, moment, act.by, act.reason, act.duration_s, lowest)


def _accept_normal(monitor: "Monitor", act: AcceptNormal, signature: Signature) -> AlarmEvent:
    who = monitor.roster.index[act.installation]
    evidence = monitor.assessor.evidence
    event = accept_normal(act, signature, monitor, partial(evidence.relearn, monitor.roster.real[evidence], who))
    monitor.drop_copy(who)
    return event


def _record_upkeep(monitor: "Monitor", act: ProofTest | Maintenance, time_us: int) -> Outcome:
    who = monitor.roster.index[act.installation]
    integrity = monitor.assessor.integrity
    state = monitor.roster.real[integrity]
    if isinstance(act, ProofTest):
        changed = integrity.proof_test(state, who, time_us, act.barrier, act.passed, act.by, act.reason)
    else:
        changed = integrity.maintain(state, who, time_us, act.node, act.by, act.reason)
    monitor.drop_copy(who)
    return Outcome(changes=[(act.installation, time_us, changed)], moved=True)
