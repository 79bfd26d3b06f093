"""What every kind of output implements, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from pydantic import Field, field_validator

from alerting.event import MONITOR, PRIORITIES, AlarmEvent, Priority
from alerting.outbox import Parcel, Stream
from alerting.outputs.message import Briefing
from alerting.status import PipelineStatus
from ingest.documents import Schema
from ingest.errors import InputError
from ingest.mqtt import BrokerSettings
from ingest.reading import Reject
from ingest.times import US_PER_S, parse_time

# The evaluation loop goes round about once a second, with or without readings.
STALLED_AFTER_S = 15


class DeliveryError(Exception):
    """The receiver did not take it, and may later. The message is fit to show: it holds no secret."""

    def __init__(self, cause: str, retry_after_s: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


async def _no_events() -> list[AlarmEvent]:
    return []


@dataclass(frozen=True, slots=True)
class OutputContext:
    """What an output may know of the monitor. The defaults describe one that is not running."""

    broker: BrokerSettings | None = None
    monitor: str = MONITOR
    latest_events: Callable[[], Awaitable[list[AlarmEvent]]] = _no_events
    pipeline: Callable[[], PipelineStatus] | None = None
    briefing: Briefing = field(default_factory=Briefing)

    def evaluating(self) -> bool:
        status = self.pipeline() if self.pipeline else None
        if status is None or status.evaluated_at is None or status.error:
            return False
        return parse_time(status.time) - parse_time(status.evaluated_at) < STALLED_AFTER_S * US_PER_S


class Output(ABC):
    """Connects when first used. A method that raises is called again, after a wait, until it returns.

    Each stream's parcels come one at a time and in order, but the two streams and `tick` run side by side.
    `close` comes last. Every method must give up by itself on a receiver that hangs.
    """

    tick_every_s: float | None = None
    caveat = ""  # What a successful `send` does not prove.

    @abstractmethod
    async def probe(self) -> str:
        """Try the connection without notifying anyone, and say what that showed."""

    @abstractmethod
    async def send(self, event: AlarmEvent, position: int) -> list[Reject]:
        """Deliver the event at this position of the outbox. Returns what the receiver can never accept."""

    async def send_telemetry(self, parcel: Parcel) -> list[Reject]:
        """The same, for a spec whose `streams` has telemetry. After a failure it is given the very same parcel."""
        return []

    async def tick(self) -> None:
        """Periodic work: at the start, then every `tick_every_s`, if that is set."""
        return

    @abstractmethod
    async def close(self) -> None: ...


class Spec(Schema):
    """An output as the site file declares it."""

    kind: str
    timeout_s: float = Field(10, gt=0, le=300)
    """How long one attempt may take."""

    @property
    def streams(self) -> tuple[Stream, ...]:
        """Those that it drains, which the store must keep until it has."""
        return ()

    def takes(self, event: AlarmEvent) -> bool:
        return False

    def check_files(self) -> None:
        """Raises `InputError` if a file that it names cannot be used."""

    @abstractmethod
    def build(self, context: OutputContext) -> Output: ...


class EventSpec(Spec):
    """An output that takes alarm events: those that pass every part of its route."""

    installations: tuple[str, ...] = Field(("*",), min_length=1)
    """Names, or patterns such as `north-*`. The monitor's alarms about itself come under `watchkeeper`."""
    alarms: tuple[str, ...] = Field(("*",), min_length=1)
    """Names or patterns."""
    min_priority: Priority = "low"
    """Take an alarm from when it reaches this priority until it ends."""
    escalated_only: bool = False
    """Take only the events of alarms that nobody acknowledged in time."""

    @property
    def streams(self) -> tuple[Stream, ...]:
        return ("events",)

    def takes(self, event: AlarmEvent) -> bool:
        if event.is_logged_act and self.is_read_by_people and event.alarm not in self.alarms:
            return False
        is_routed = self.routes(event.installation, event.alarm, event.priority)
        return is_routed and (event.escalated or not self.escalated_only)

    @property
    def is_read_by_people(self) -> bool:
        """If so its messages link to the console, and it takes the operator log only if `alarms` names that."""
        return False

    def routes(self, installation: str, alarm: str, priority: Priority) -> bool:
        return (
            any(matches(installation, pattern) for pattern in self.installations)
            and any(matches(alarm, pattern) for pattern in self.alarms)
            and PRIORITIES.index(priority) >= PRIORITIES.index(self.min_priority)
        )

    @field_validator("installations", "alarms", mode="before")
    @classmethod
    def _one_name_is_a_list(cls, given: object) -> object:
        return [given] if isinstance(given, str | int) else given


def matches(name: str, pattern: str) -> bool:
    # An alarm's name may itself hold a bracket.
    return name == pattern or fnmatchcase(name, pattern)


def describe(error: Exception) -> str:
    """A library's own message may quote a URL or a header, so only its type and the system's words are shown."""
    if isinstance(error, DeliveryError | InputError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{type(error).__name__}: {error.strerror}"
    return f"unexpected {type(error).__name__}"
