"""The present state of the monitor, as the API, the console and the metrics show it. Times are RFC 3339."""

from dataclasses import dataclass, field
from typing import Literal

from alerting.event import AlarmState, Priority
from alerting.outlook import Plant, RiskStatus
from inference.leak_estimate import LeakEstimate


@dataclass(frozen=True, slots=True)
class AlarmNote:
    time: str  # The wall clock.
    by: str
    text: str


@dataclass(frozen=True, slots=True)
class Impairment:
    """A sensor that an operator has inhibited, or a barrier that one has declared out of service."""

    kind: Literal["sensor", "barrier"]
    name: str
    by: str
    reason: str
    since: str  # By the wall clock, as is the next.
    until: str


@dataclass(frozen=True, slots=True)
class AlarmStatus:
    alarm: str
    state: AlarmState
    active: bool
    present: bool  # The condition holds, even if the alarm is shelved, suppressed or out of service.
    priority: Priority
    probability: float | None  # Now; None for a health alarm or impossible evidence.
    covered: bool  # Enough sensors see it. If not, a low probability is no all-clear.
    since: str | None  # Its newest event, which also gives the next four.
    because: tuple[str, ...]
    by: str | None
    reason: str | None
    until: str | None
    instruction: str = ""  # What to do about it. Empty while it is normal.
    notes: tuple[AlarmNote, ...] = ()  # The newest few, oldest first. Empty while it is normal.
    # `because` is from the condition's last change. This is from the newest step, while the condition is present,
    # and is given only where one installation is asked for.
    because_now: tuple[str, ...] = ()
    held: bool = False  # It is latched, or stands for late readings or an earlier site file. It may be retired.
    shelvable: bool = True  # `past-set-point` is so only while every sensor that holds it is inhibited.
    raised_at: str | None = None  # When it last became active. None while it is not.


@dataclass(frozen=True, slots=True)
class InstallationSummary:
    installation: str
    time: str | None  # The newest step assessed.
    data_time: str | None  # The newest reading.
    data_age_s: float | None  # Of that reading: by the wall clock on a live site, else since it arrived.
    sensors_valid: int
    sensors_declared: int
    conflict: bool  # The evidence is impossible under the model.
    alarms: tuple[AlarmStatus, ...]  # Every alarm, normal ones too; the site file's come first, in its order.
    missed: int = 0  # Over all its sensors.
    lowest_battery_pct: float | None = None
    impairments: tuple[Impairment, ...] = ()
    people_on_board: int = 0
    plant: Plant = "unknown"
    design: str = "main"  # Its name in the site file.
    leak: LeakEstimate | None = None  # While one is plausible.


@dataclass(frozen=True, slots=True)
class SensorStatus:
    tag: str
    health: str  # ok, never-heard, stale, bad-quality, inhibited, or a fault that was recognised, such as frozen.
    value: float | None  # The last one heard, whatever the health.
    unit: str
    time: str | None
    age_s: float | None
    battery_pct: float | None
    battery_days: float | None  # Left at the rate of drain seen so far.
    rssi_dbm: float | None
    hops: int | None
    missed: int  # Readings lost, by gaps in their sequence numbers.
    # For a sensor of the `leak` indicator: its normal in the present conditions, the standard deviation of a healthy
    # reading about that, and how much of its time that was learned from.
    normal: float | None = None
    spread: float | None = None
    learned_s: float | None = None


@dataclass(frozen=True, slots=True)
class IndicatorStatus:
    indicator: str
    node: str
    state: str
    likelihood_ratio: float  # For that state against the others; 1 says nothing.
    covered: bool


Direction = Literal["rising", "steady", "falling"]


@dataclass(frozen=True, slots=True)
class ReleaseTrend:
    """Each is None while there is too little to compare."""

    leak: Direction | None  # Steady unless its size has left the interval that it had
    leak_over_s: float | None  # so long ago.
    gas: Direction | None  # At the highest working detector, over about half a minute.


@dataclass(frozen=True, slots=True)
class InstallationStatus:
    summary: InstallationSummary
    posteriors: dict[str, dict[str, float]]  # Empty before the first step and in a conflict.
    indicators: tuple[IndicatorStatus, ...]
    sensors: tuple[SensorStatus, ...]
    risk: RiskStatus | None = field(default=None, kw_only=True)
    trend: ReleaseTrend | None = field(default=None, kw_only=True)


@dataclass(slots=True)
class OutputStatus:
    """Kept up to date by the output's own drain."""

    name: str
    kind: str
    delivered: int = 0
    failures: int = 0
    set_aside: int = 0
    failing_since: str | None = None
    error: str | None = None  # Never holds a secret.
    waiting: int = 0  # Alarm events not yet delivered; the service fills this in.


@dataclass(frozen=True, slots=True)
class PipelineStatus:
    time: str  # The wall clock.
    clock: Literal["wall", "data"]
    subscribed: bool
    evaluated_at: str | None  # The wall clock when the evaluation loop last went round without an error.
    error: str | None  # Why it is not going round.
    lag_s: float  # How long the oldest message of the last batch waited for its commit.
    queue_depth: int  # Messages taken from the broker and not yet committed.
    messages: int  # This and the next three count from the start of the process.
    readings: int
    steps: int
    rejected: dict[str, int]  # By reason.
    store_bytes: int
    disk_free_bytes: int
    outputs: tuple[OutputStatus, ...] = field(default=())
