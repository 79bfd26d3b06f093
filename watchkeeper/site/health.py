"""The `health` section of the site file: the alarms that every site has without declaring them."""

from collections.abc import Container
from typing import Annotated, NamedTuple, Self

from pydantic import Field

from alerting.alarms.rule import Delay
from alerting.event import OPERATOR_LOG, Priority
from ingest.documents import Schema

BACKLOG_ALARM = "backlog-lost"
BARRIER_ALARM = "barrier-failed"
STAND_IN_ALARM = "coverage-lost"  # For an alarm that stood when an edit of the site file took it away.
HEALTH_ALARMS: dict[str, Priority] = {
    "coverage-lost": "high",
    "sensor-fault": "low",
    "installation-silent": "medium",
    "battery-low": "low",
    "evidence-conflict": "medium",
    BACKLOG_ALARM: "medium",
    BARRIER_ALARM: "medium",
}
SET_POINT_ALARM = "past-set-point"  # Of a site whose sensors have set points. It is about the plant, not its health.
MONITOR_ALARMS: dict[str, Priority] = {
    "output-failing": "medium",
    "disk-filling": "medium",
    "readings-lost": "medium",
    "readings-delayed": "medium",
    "gateway-failing": "medium",
}
INSTRUCTIONS = {
    SET_POINT_ALARM: "Treat the reading as real until it is checked. If the sensor is faulty, inhibit it.",
    "coverage-lost": "Watch the plant by other means until the sensors that are named are back.",
    "sensor-fault": "Put the sensors that are named on the list for the next visit.",
    "installation-silent": "Check the gateway and its link to shore. Until then nothing is known of the plant.",
    "battery-low": "Change the battery at the next visit, or bring the visit forward.",
    "evidence-conflict": "Read the sensors themselves, and have an engineer check the model against them.",
    BACKLOG_ALARM: "Check the platform's own log for the time that is named, or replay those readings.",
    BARRIER_ALARM: "Do not rely on it. Decide whether to keep running. Record its repair or a passed proof test.",
    "output-failing": "Watch the console until the output works again: alarms are not reaching it.",
    "disk-filling": "Make room on the disk, or shorten the retention.",
    "readings-lost": "Check the platforms' own logs for the time that was missed, then acknowledge this alarm.",
    "gateway-failing": "Watch the plant by other means, and have an engineer look at the gateway that is named.",
    "readings-delayed": "Check the gateways' clocks, time zones and links. Until then, alarms may come this late.",
}


class BuiltInNames(NamedTuple):
    """The built-in names that version 1.0 left free, as one design has them.

    An alarm that the site file declares keeps its name, since programs listen for it. The built-in one gives way.
    """

    set_point: str = SET_POINT_ALARM
    barrier: str = BARRIER_ALARM
    backlog: str = BACKLOG_ALARM
    operator_log: str = OPERATOR_LOG

    @classmethod
    def beside(cls, declared: Container[str]) -> Self:
        return cls(*(_free_name(name, declared) for name in cls()))

    def usual(self, name: str) -> str:
        """The name that a built-in alarm has elsewhere."""
        return BuiltInNames()[self.index(name)] if name in self else name


def _free_name(name: str, declared: Container[str]) -> str:
    while name in declared:
        name = f"built-in-{name}"
    return name


class HealthSettings(Schema):
    coverage_after_s: Delay = 10
    """How long an alarm may lack its sensors, once they are stale, before `coverage-lost`."""
    sensor_fault_after_s: Delay = 120
    """How long a sensor may be stale, bad or faulty before `sensor-fault`."""
    silent_after_s: Annotated[float, Field(gt=0, le=7 * 86400)] | None = None
    """`installation-silent` is raised after this long without a reading. By default, twice the shortest `stale_s`."""
    visit_every_days: Annotated[float, Field(gt=0, le=3650)] = 90
    """The time between visits. A battery with less life than this raises `battery-low`."""
    delayed_after_s: Annotated[float, Field(ge=1, le=7 * 86400)] = 60
    """Readings that keep arriving this long after their timestamps raise `readings-delayed`."""
    output_failing_after_s: Delay = 60
    min_disk_free_mb: Annotated[float, Field(ge=0)] = 1000
    """`disk-filling` is raised when the state directory's disk has less free space than this."""
    escalate_after_s: Delay | None = None
    """`coverage-lost` and `past-set-point` escalate if nobody acknowledges them in this time."""
