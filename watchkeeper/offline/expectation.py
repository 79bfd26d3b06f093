"""A file of the alarms that a log should raise, and how a replay differs from it."""

import json
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema, model_validator

from alerting.event import AlarmEvent, Priority
from alerting.incidents import Incident, Incidents
from ingest.documents import MisplacedError, Place, Schema, load_document
from ingest.errors import suggest
from ingest.times import US_PER_S, format_time, parse_time

_Time = Annotated[int, BeforeValidator(lambda given: parse_time(str(given))), WithJsonSchema({"type": "string"})]
_End = Annotated[
    int | Literal["never"],
    BeforeValidator(lambda given: given if given == "never" else parse_time(str(given))),
    WithJsonSchema({"type": "string"}),
]
_Tolerance = Annotated[float, Field(ge=0, le=1e9)]


class ExpectedAlarm(Schema):
    alarm: str
    raised: _Time
    installation: str | None = None
    """Any, if left out."""
    priority: Priority | None = None
    """The highest that it reaches."""
    cleared: _End | None = None
    """A time, or `never`. Not checked if left out."""
    within_s: _Tolerance | None = None
    """In place of the file's."""


class Expectation(Schema):
    """The alarms that a replay should raise: these, and no others."""

    version: Literal[1]
    within_s: _Tolerance = 0
    """How far either way a time may be off."""
    ignore: tuple[str, ...] = ()
    """Alarms that may come and go as they like, besides any entries for them."""
    alarms: tuple[ExpectedAlarm, ...] = Field(max_length=10_000)

    @model_validator(mode="after")
    def _alarms_exist(self, info: ValidationInfo) -> Self:
        known: Any = info.context
        named: list[tuple[Place, str]] = [(("ignore", at), name) for at, name in enumerate(self.ignore)]
        named += [(("alarms", at, "alarm"), entry.alarm) for at, entry in enumerate(self.alarms)]
        for place, name in named:
            if known is not None and name not in known:
                raise MisplacedError(place, f"the site has no alarm {name!r}; {suggest(name, known)}")
        return self

    def differences(self, events: Iterable[AlarmEvent]) -> list[str]:
        """Empty if the events are as expected."""
        unmatched = list(filter(None, map(Incidents().follow, events)))
        found: list[tuple[int, str]] = []
        # Entries whose window closes first choose first, and take the earliest: that pairs as many as can be paired.
        for entry in sorted(self.alarms, key=lambda each: (not each.installation, each.raised + self._within_us(each))):
            incident = min((i for i in unmatched if self._fits(entry, i)), key=lambda i: i.raised_us, default=None)
            name = " ".join(filter(None, [entry.installation, entry.alarm]))
            if incident is None:
                within = f" or within {within_us / US_PER_S:g} s" if (within_us := self._within_us(entry)) else ""
                found.append((entry.raised, f"missing: {name}, raised at {format_time(entry.raised)}{within}"))
                continue
            unmatched.remove(incident)
            for fault in self._faults(entry, incident):
                found.append((entry.raised, f"different: {name}, raised at {format_time(incident.raised_us)}, {fault}"))
        found += [(i.raised_us, f"unexpected: {_as_entry(i)}") for i in unmatched if i.alarm not in self.ignore]
        return [line for _, line in sorted(found)]

    def _within_us(self, entry: ExpectedAlarm) -> int:
        return round((self.within_s if entry.within_s is None else entry.within_s) * US_PER_S)

    def _fits(self, entry: ExpectedAlarm, incident: Incident) -> bool:
        is_same = incident.alarm == entry.alarm and entry.installation in (None, incident.installation)
        return is_same and abs(incident.raised_us - entry.raised) <= self._within_us(entry)

    def _faults(self, entry: ExpectedAlarm, incident: Incident) -> Iterable[str]:
        if entry.priority not in (None, incident.priority):
            yield f"reached {incident.priority} priority, not {entry.priority}"
        wanted = entry.cleared
        cleared_us = incident.cleared_us
        if wanted == "never" and cleared_us is not None:
            yield f"cleared at {format_time(cleared_us)}, and should have stayed"
        elif isinstance(wanted, int) and (cleared_us is None or abs(cleared_us - wanted) > self._within_us(entry)):
            happened = "never cleared" if cleared_us is None else f"cleared at {format_time(cleared_us)}"
            yield f"{happened}, and should have at {format_time(wanted)}"


def load_expectation(path: Path, alarms: Collection[str] | None = None) -> Expectation:
    """`alarms` are the names that the site has, if it is known."""
    return load_document(path, Expectation, alarms)


def _as_entry(incident: Incident) -> str:
    """Ready to be pasted under `alarms`."""
    cleared = "never" if incident.cleared_us is None else format_time(incident.cleared_us)
    return (
        f"{{alarm: {json.dumps(incident.alarm, ensure_ascii=False)}, "
        f"installation: {json.dumps(incident.installation, ensure_ascii=False)}, priority: {incident.priority}, "
        f"raised: {format_time(incident.raised_us)}, cleared: {cleared}}}"
    )
