"""What an operator does, and the demo's buttons."""

import asyncio
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Body, Depends, HTTPException
from pydantic import Field, StringConstraints, TypeAdapter

from alerting.event import AlarmEvent
from ingest.errors import InputError, suggest
from watchkeeper.core import acts
from watchkeeper.web.access import Caller, operator
from watchkeeper.web.api.context import Monitor, Parameters
from watchkeeper.web.api.incidents import find_ended
from watchkeeper.web.demo import Demo

Signature = Annotated[str, StringConstraints(strip_whitespace=True, max_length=100)]

router = APIRouter(tags=["Acts"])


class AlarmRequest(acts.AlarmAct, Parameters):
    by: Signature = ""


class ProofTestRequest(acts.ProofTest, Parameters):
    by: Signature = ""


class MaintenanceRequest(acts.Maintenance, Parameters):
    by: Signature = ""


class InhibitRequest(acts.Inhibit, Parameters):
    by: Signature = ""


class UninhibitRequest(acts.Uninhibit, Parameters):
    by: Signature = ""


class RemoveBarrierRequest(acts.RemoveBarrier, Parameters):
    by: Signature = ""


class ReturnBarrierRequest(acts.ReturnBarrier, Parameters):
    by: Signature = ""


class PeopleOnBoardRequest(acts.PeopleOnBoard, Parameters):
    by: Signature = ""


class AddNoteRequest(acts.AddNote, Parameters):
    by: Signature = ""


class AcceptNormalRequest(acts.AcceptNormal, Parameters):
    by: Signature = ""


class CloseIncidentRequest(acts.CloseIncident, Parameters):
    by: Signature = ""
    raised_at: Annotated[str, StringConstraints(max_length=100)] = ""
    """Which of the alarm's incidents, to the second. By default, the newest."""


ActRequest = (
    AlarmRequest
    | ProofTestRequest
    | MaintenanceRequest
    | InhibitRequest
    | UninhibitRequest
    | RemoveBarrierRequest
    | ReturnBarrierRequest
    | PeopleOnBoardRequest
    | AddNoteRequest
    | CloseIncidentRequest
    | AcceptNormalRequest
)
_ACT: TypeAdapter[acts.Act] = TypeAdapter(acts.Act)


@dataclass(frozen=True, slots=True)
class Done:
    by: str
    """The name that was recorded."""
    events: list[AlarmEvent]
    """The alarm events that the act made."""


@router.post("/acts")
async def act(
    monitor: Monitor,
    caller: Annotated[Caller, Depends(operator)],
    asked: Annotated[ActRequest, Body(discriminator="action")],
) -> Done:
    """Act on an alarm, declare the state of the plant, or record work. The reply comes once the act is stored.

    With a token, its holder is recorded, whatever `by` says. Without tokens, `by` is required.
    """
    fields = asked.model_dump() | {"by": _signer(caller, asked.by)}
    if isinstance(asked, CloseIncidentRequest):
        fields["raised_at"] = await find_ended(monitor, asked.installation, asked.alarm, asked.raised_at or None)
    events = await monitor.back_end.act(_ACT.validate_python(fields))
    monitor.fleet_cache.invalidate()
    return Done(fields["by"], events)


def _signer(caller: Caller, given: str) -> str:
    if not (by := caller.name or given):
        raise InputError("by: say who is acting, for the record")
    return by


class AlarmName(Parameters):
    installation: str
    alarm: str


class Acknowledgements(Parameters):
    alarms: list[AlarmName] = Field(min_length=1, max_length=acts.MAX_AT_ONCE)
    """Name those that the operator saw, so that one which came since is not acknowledged unseen."""
    by: Signature = ""
    reason: Annotated[str, StringConstraints(strip_whitespace=True, max_length=500)] = ""


@dataclass(frozen=True, slots=True)
class NotAcknowledged:
    installation: str
    alarm: str
    error: str


@dataclass(frozen=True, slots=True)
class Acknowledged(Done):
    refused: list[NotAcknowledged]


@router.post("/acknowledgements")
async def acknowledge_several(
    monitor: Monitor, caller: Annotated[Caller, Depends(operator)], asked: Acknowledgements
) -> Acknowledged:
    """Acknowledge several alarms, of any installations. Each is an act of its own: one refused stops no other."""
    done = Acknowledged(_signer(caller, asked.by), [], [])

    async def acknowledge(installation: str, alarm: str) -> list[AlarmEvent]:
        act = acts.AlarmAct(
            action="acknowledge", installation=installation, alarm=alarm, by=done.by, reason=asked.reason
        )
        try:
            return await monitor.back_end.act(act)
        except (InputError, OSError) as error:
            done.refused.append(NotAcknowledged(installation, alarm, str(error)))
            return []

    keys = dict.fromkeys((each.installation, each.alarm) for each in asked.alarms)
    for events in await asyncio.gather(*(acknowledge(*key) for key in keys)):
        done.events.extend(events)
    monitor.fleet_cache.invalidate()
    return done


class Injection(Parameters):
    installation: str
    injection: str


@dataclass(frozen=True, slots=True)
class Injected:
    message: str


def demo_router(demo: Demo) -> APIRouter:
    buttons = APIRouter(include_in_schema=False)

    @buttons.post("/demo", dependencies=[Depends(operator)])
    async def inject(monitor: Monitor, asked: Injection) -> Injected:
        await monitor.installation(asked.installation)
        if asked.injection not in demo.injections:
            raise HTTPException(404, f"there is no such injection; {suggest(asked.injection[:100], demo.injections)}")
        return Injected(demo.inject(asked.injection, asked.installation))

    return buttons
