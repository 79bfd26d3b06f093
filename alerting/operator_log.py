"""The record of acts that move no alarm: inhibits, barriers out of service, people on board, notes and verdicts.

Each is an alarm event under the log's own name, so it is stored, replayed and delivered as the others are. None is
active, so a note on a standing alarm pages nobody again.
"""

from dataclasses import astuple, dataclass
from typing import Any

from alerting.event import OPERATOR_LOG, AlarmEvent, AlarmState, IncidentVerdict, LogChange, event_id
from alerting.status import AlarmNote
from ingest.times import format_time

NOTES_SHOWN = 10  # For each alarm. The stored events have them all.


@dataclass(frozen=True, slots=True)
class Signature:
    """Where and when something is logged, and by whom: nobody, for an expiry."""

    installation: str
    time_us: int
    wall_us: int
    by: str = ""
    reason: str = ""


class OperatorLog:
    def __init__(self, name: str = OPERATOR_LOG) -> None:
        self._name = name
        self._serials: dict[str, int] = {}
        self._notes: dict[tuple[str, str], tuple[AlarmNote, ...]] = {}

    def write(
        self,
        signature: Signature,
        change: LogChange,
        words: str,
        subject: str | None = None,
        *,
        until: str | None = None,
        verdict: IncidentVerdict | None = None,
        raised_at: str | None = None,
    ) -> AlarmEvent:
        installation = signature.installation
        serial = self._serials[installation] = self._serials.get(installation, 0) + 1
        time = format_time(signature.time_us)
        return AlarmEvent(
            id=event_id(installation, self._name, serial, time, change.value),
            time=time,
            installation=installation,
            alarm=self._name,
            active=False,
            state=AlarmState.NORMAL,
            priority="low",
            probability=None,
            because=(words,),
            change=change.value,
            by=signature.by or None,
            acted_at=format_time(signature.wall_us),
            reason=signature.reason or None,
            until=until,
            subject=subject,
            verdict=verdict,
            raised_at=raised_at,
        )

    def note(self, signature: Signature, alarm: str) -> AlarmEvent:
        note = AlarmNote(format_time(signature.wall_us), signature.by, signature.reason)
        key = signature.installation, alarm
        self._notes[key] = (*self.notes(*key), note)[-NOTES_SHOWN:]
        return self.write(signature, LogChange.NOTED, f"A note on {alarm}.", alarm)

    def notes(self, installation: str, alarm: str) -> tuple[AlarmNote, ...]:
        return self._notes.get((installation, alarm), ())

    def dump(self) -> dict[str, Any]:
        notes = [[*key, [astuple(note) for note in own]] for key, own in self._notes.items()]
        return {"serials": dict(self._serials), "notes": notes}

    def load(self, dumped: dict[str, Any]) -> None:
        self._serials |= dumped.get("serials", {})
        for installation, alarm, notes in dumped.get("notes", []):
            self._notes[installation, alarm] = tuple(AlarmNote(*note) for note in notes)
