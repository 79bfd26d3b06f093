"""The alarm event: the same in `--json`, the API, webhooks and MQTT."""

import hashlib
import uuid
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any, Literal

from inference.leak_estimate import LeakEstimate

Priority = Literal["low", "medium", "high"]
PRIORITIES: tuple[Priority, ...] = ("low", "medium", "high")

# The monitor's alarms about itself are reported under this installation, a name that no site may use.
MONITOR = "watchkeeper"
# In place of an alarm's name, on the events of acts that move no alarm, such as an inhibit or a note. Never active.
OPERATOR_LOG = "operator-log"

IncidentVerdict = Literal["real", "false", "test"]


class AlarmState(StrEnum):
    """ISA-18.2's states."""

    NORMAL = "normal"
    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED_UNACKNOWLEDGED = "returned-unacknowledged"
    SHELVED = "shelved"
    SUPPRESSED = "suppressed-by-design"
    OUT_OF_SERVICE = "out-of-service"


class LogChange(StrEnum):
    """What happens in the operator log."""

    INHIBITED = "inhibited"
    UNINHIBITED = "uninhibited"
    INHIBIT_EXPIRED = "inhibit-expired"
    BARRIER_REMOVED = "barrier-removed"
    BARRIER_RETURNED = "barrier-returned"
    BARRIER_REMOVAL_EXPIRED = "barrier-removal-expired"
    PEOPLE_ON_BOARD = "people-on-board"
    NORMAL_ACCEPTED = "normal-accepted"
    NOTED = "noted"
    CLOSED = "incident-closed"


_LOG_CHANGES = frozenset(LogChange)


@dataclass(frozen=True, slots=True)
class AlarmEvent:
    id: str  # The same whenever this event is sent again or replayed.
    time: str  # RFC 3339, in the installation's own time.
    installation: str
    alarm: str
    active: bool  # Calling for attention: the state is unacknowledged or acknowledged.
    state: AlarmState
    priority: Priority
    probability: float | None  # None for an alarm on the monitor's own health.
    because: tuple[str, ...]
    # What happened: raised, cleared, priority-raised, worsened, escalated, acknowledged, shelved, unshelved,
    # shelf-expired, suppressed, unsuppressed, removed-from-service, returned-to-service, retired or test.
    # The operator log has its own, in `LogChange`.
    change: str = "raised"
    late: bool = False  # Assessed from a backlog, well after `time`.
    by: str | None = None  # The operator, if one acted.
    acted_at: str | None = None  # The wall clock when they did.
    reason: str | None = None  # Their words.
    until: str | None = None  # When a shelf expires.
    escalated: bool = False  # Nobody acknowledged in time. Stays set through the event that ends the incident.
    test: bool = False  # Sent by `watchkeeper check`: nothing is wrong.
    subject: str | None = None  # In the operator log: the sensor, barrier or alarm that was acted on.
    verdict: IncidentVerdict | None = None  # In the operator log: what a closed incident was,
    raised_at: str | None = None  # and when it began.
    # Set if late readings show an earlier incident, which lasted until then, while the alarm stands for another. The
    # event changes nothing: `active` and `state` are those of the alarm that stands.
    past_until: str | None = None
    # For an alarm that a leak bears on, while one is plausible. When the alarm clears, the leak at its largest.
    leak: LeakEstimate | None = None

    @property
    def is_logged_act(self) -> bool:
        """Whether it is of the operator log. Its `alarm` cannot say, since a site file may declare that name."""
        return self.change in _LOG_CHANGES

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "state": self.state.value, "because": list(self.because)}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> "AlarmEvent":
        leak = LeakEstimate(**fields["leak"]) if fields.get("leak") else None
        return cls(
            **{**fields, "state": AlarmState(fields["state"]), "because": tuple(fields["because"]), "leak": leak}
        )


def note_newest(newest: dict[tuple[str, str], AlarmEvent], events: Iterable[AlarmEvent]) -> None:
    """Keep, for each alarm, the event that best says how it stands."""
    for event in events:
        key = (event.installation, event.alarm)
        if not event.past_until or key not in newest:
            newest[key] = event


def event_id(installation: str, alarm: str, serial: int, time: str, change: str) -> str:
    """The same in a replay. `serial` counts the events under that name, so that those of one instant differ."""
    digest = hashlib.sha256(repr((installation, alarm, serial, time, change)).encode()).digest()
    return str(uuid.UUID(bytes=digest[:16], version=5))
