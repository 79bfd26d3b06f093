"""An alarm, as the site file declares it."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from alerting.event import PRIORITIES, Priority
from inference.network.formats.schema import Name
from inference.sensors import Condition
from ingest.documents import MisplacedError, Schema

Probability = Annotated[float, Field(gt=0, le=1)]
Delay = Annotated[float, Field(ge=0, le=7 * 86400)]


class Suppression(Condition):
    """A plant state in which the alarm should not be raised. A stale sensor suppresses nothing."""

    hold_s: Delay = 0
    """How long the suppression continues after the state has ended."""


class AlarmRule(Schema):
    description: str = ""
    """What the operator should understand, and do."""
    node: str
    state: Name = "yes"
    raise_at: dict[Priority, Probability] = Field(min_length=1)
    """The probability at which each priority begins. A bare number is `high`."""
    clear_below: Probability
    raise_after_s: Delay = 0
    clear_after_s: Delay = 0
    escalate_after_s: Delay | None = None
    """If nobody acknowledges the alarm in this much real time, it also goes to the `escalated_only` outputs."""
    covered_by: tuple[str, ...] | None = None
    """The indicators that must have working sensors for this alarm to have coverage. By default, all."""
    advisory: bool = False
    """The alarm is an early warning. Losing its sensors raises `sensor-fault`, but not `coverage-lost`."""
    latches: bool = False
    """It never clears by itself, as suits damage that a stopped machine does not show. An operator retires it."""
    suppress_when: tuple[Suppression, ...] = ()

    @field_validator("raise_at", mode="before")
    @classmethod
    def _bare_number_is_high(cls, given: Any) -> Any:
        return {"high": given} if isinstance(given, int | float | str) else given

    @model_validator(mode="after")
    def _levels_are_in_order(self) -> Self:
        levels = [self.raise_at[priority] for priority in PRIORITIES if priority in self.raise_at]
        if levels != sorted(set(levels)):
            raise MisplacedError(("raise_at",), "a higher priority needs a higher probability")
        if self.clear_below >= levels[0]:
            raise MisplacedError(("clear_below",), f"make it less than {levels[0]}, or noise will make the alarm flap")
        return self
