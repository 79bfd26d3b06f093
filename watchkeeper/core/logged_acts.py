"""The acts that move no alarm: each is checked against the site, done, and told in the operator log."""

from collections.abc import Collection

from alerting.event import AlarmEvent, LogChange
from alerting.operator_log import OperatorLog, Signature
from ingest.errors import InputError, suggest
from ingest.times import format_time, parse_time
from watchkeeper.core import acts
from watchkeeper.core.impairments import Impairments
from watchkeeper.site.schema import Site

_VERDICTS = {"real": "real", "false": "a false alarm", "test": "a test"}


def do_logged_act(
    act: acts.LoggedAct, signature: Signature, site: Site, impairments: Impairments, log: OperatorLog
) -> AlarmEvent:
    """An impairment can be ended, and an incident closed, after its name has left the site file."""
    match act:
        case acts.Inhibit():
            require_declared("sensor", act.tag, site.sensors)
            return impairments.impair(signature, ("sensor", act.tag), act.duration_s)
        case acts.Uninhibit():
            return impairments.restore(signature, ("sensor", act.tag))
        case acts.RemoveBarrier():
            require_barrier(act.barrier, site, site.network.barriers)
            return impairments.impair(signature, ("barrier", act.barrier), act.duration_s)
        case acts.ReturnBarrier():
            return impairments.restore(signature, ("barrier", act.barrier))
        case acts.PeopleOnBoard():
            return impairments.set_people(signature, act.count)
        case acts.AddNote():
            return log.note(signature, act.alarm)
        case acts.CloseIncident():
            raised_at = format_time(parse_time(act.raised_at))
            words = f"The {act.alarm} raised at {raised_at} was {_VERDICTS[act.verdict]}."
            return log.write(signature, LogChange.CLOSED, words, act.alarm, verdict=act.verdict, raised_at=raised_at)


def require_barrier(name: str, site: Site, declared: Collection[str]) -> None:
    """People know a valve by its tag, so that is answered with the barrier's name."""
    for barrier, spec in site.integrity.barriers.items():
        if spec.demand and spec.demand.success.tag == name and name not in declared:
            raise InputError(f"{name} is a sensor; the barrier that it shows is named {barrier}")
    require_declared("barrier", name, declared)


def require_declared(kind: str, name: str, declared: Collection[str]) -> None:
    if name not in declared:
        raise InputError(f"there is no {kind} {name[:100]!r}; {suggest(name[:100], declared)}")
