"""A sensor as the site file declares it, and the faults that its own readings give away."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from inference.block import Block, State
from inference.compiled import Arrays, kernel, part
from inference.memory import Remembered, Stage
from ingest.documents import MisplacedError, Schema

FAULTS = ("ok", "frozen", "impossible", "drifting", "erratic")
OK, FROZEN, IMPOSSIBLE, DRIFTING, ERRATIC = range(len(FAULTS))
_FROZEN_SAMPLES = 5  # Fewer equal samples than this are chance, however far apart.
# Of a sensor's runs of equal samples that have ended.
_HABIT = np.dtype(
    [
        *[(name, "i8") for name in ("runs", "samples", "longest")],
        ("turns", "i8"),  # How often a rise followed a fall, or a fall a rise.
        *[(name, "f8") for name in ("size", "change")],  # Sums of magnitudes: of the values, and of the steps between.
        ("rose", "?"),
        ("below_zero", "?"),
    ],
    align=True,
)

Span = Annotated[float, Field(gt=0, le=366 * 86400)]
Wait = Annotated[float, Field(ge=0, le=366 * 86400)]
_Level = Annotated[float, Field(ge=-1e100, le=1e100)]


class Condition(Schema):
    """A state of the plant: one sensor's value lies in a range."""

    tag: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        low = self.at_least
        high = self.at_most
        return -math.inf if low is None else low, math.inf if high is None else high

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("add `at_least`, `at_most` or both")
        if not self.bounds[0] <= self.bounds[1]:
            raise ValueError("`at_least` is above `at_most`, so this could never hold")
        return self


class Pause(Condition):
    """A plant state, such as a test, that pauses an indicator or a set point. It does not hold while stale."""

    hold_s: Wait = 0
    """How long the pause continues after the state has ended."""
    at_most_s: Span = 1800
    """A switch that is left on pauses for no longer than this."""


class SetPoints(Schema):
    """The levels at which the platform's own panel alarms. A reading that stays at or past one raises an alarm."""

    above: dict[Literal["medium", "high"], _Level] = Field(default_factory=dict)
    """The high set points, by the priority that each raises."""
    below: dict[Literal["medium", "high"], _Level] = Field(default_factory=dict)
    dead_band: Annotated[float, Field(ge=0, le=1e100)] | None = None
    """How far inside its set points a reading must come back to clear. By default a tenth of the set point, or of the
    range between `below` and `above` if that is less."""
    test_when: Pause | None = None
    """A declared test, during which the set points raise nothing."""

    @property
    def normal(self) -> tuple[float, float]:
        """The readings between these pass no set point."""
        return max(self.below.values(), default=-math.inf), min(self.above.values(), default=math.inf)

    @property
    def clear(self) -> tuple[float, float]:
        """The readings between these are clear of the dead band too."""
        low, high = self.normal
        bands = [
            self.dead_band if self.dead_band is not None else min(abs(each), high - low) / 10 for each in (low, high)
        ]
        return (low + bands[0] if self.below else low), (high - bands[1] if self.above else high)

    @model_validator(mode="after")
    def _are_in_order(self) -> Self:
        if not self.above and not self.below:
            raise ValueError("add `above`, `below` or both, like `above: {medium: 10, high: 20}`")
        if self.above.get("medium", -math.inf) >= self.above.get("high", math.inf):
            raise MisplacedError(("above",), "make `high` more than `medium`")
        if self.below.get("medium", math.inf) <= self.below.get("high", -math.inf):
            raise MisplacedError(("below",), "make `high` less than `medium`")
        if self.normal[0] >= self.normal[1]:
            raise MisplacedError(("below",), "every reading would be past a set point; make it less than `above`")
        if self.clear[0] >= self.clear[1]:
            raise MisplacedError(("dead_band",), "no reading could clear the alarm; make it smaller")
        return self


class Sensor(Schema):
    description: str = ""
    unit: str = ""
    """A reading that names another unit is set aside."""
    stale_s: Span = 60
    """After this long without a reading, the sensor gives no evidence. Allow for a few lost readings."""
    impossible_below: float | None = None
    impossible_above: float | None = None
    """A higher reading is a fault. Leave it out if an over-range reading can be real, as on a gas detector."""
    frozen_after_s: Span | None = None
    """Samples that are all the same for this long mean a frozen sensor. Leave it out for a switch."""
    holds_values: bool = False
    """It may repeat a value, as coarse sensors and historians do. It is frozen only if that is unusual for it."""
    set_points: SetPoints | None = None
    position_m: tuple[float, float, float] | None = None
    """Where the console draws it."""

    @model_validator(mode="after")
    def _something_is_possible(self) -> Self:
        low = self.impossible_below
        high = self.impossible_above
        if low is not None and high is not None and low >= high:
            raise MisplacedError(("impossible_above",), f"make it more than `impossible_below`, {low:g}")
        return self


def sensor_axis(sensors: Mapping[str, Sensor]) -> list[tuple[str, str]]:
    """The identity of each sensor, for memory of its values: one whose unit is edited starts anew."""
    return [(tag, sensor.unit) for tag, sensor in sensors.items()]


def listed(names: Iterable[str], most: int) -> str:
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


class Screen(Stage):
    """Finds frozen and impossible sensors. Drift shows only against an indicator's other sensors."""

    def __init__(self, sensors: Mapping[str, Sensor], step_s: float) -> None:
        # A limit that is not given becomes NaN, which no comparison passes.
        limits = [
            (each.impossible_below, each.impossible_above, each.frozen_after_s, each.holds_values)
            for each in sensors.values()
        ]
        self._limits = np.array(limits, np.float64).reshape(-1, 4) / (1, 1, step_s, 1)
        axes = (sensor_axis(sensors),)
        self.memory = {
            "screen.value": Remembered(np.full(len(sensors), np.nan), axes),
            "screen.since": Remembered(np.zeros(len(sensors), np.int64), axes, in_steps=True),
            "screen.samples": Remembered(np.zeros(len(sensors), np.int64), axes),
            "screen.frozen": Remembered(np.zeros(len(sensors), np.bool_), axes),
            "screen.habit": Remembered(np.zeros(len(sensors), _HABIT), axes, learned=True),
        }

    def advance(self, block: Block, state: State) -> tuple[Block, NDArray[np.uint8]]:
        """The block with no impossible value and no faulty sensor current, and each sensor's fault."""
        value = block.value.copy()
        current = block.current.copy()
        fault = np.zeros(block.value.shape, np.uint8)
        memory = tuple(state[f"screen.{name}"] for name in ("value", "since", "samples", "frozen", "habit"))
        _screen((block.owner, block.step, value, block.fresh, current), self._limits, memory, fault)
        return replace(block, value=value, current=current), fault


@kernel
def _screen(block: Arrays, limits: NDArray[np.float64], memory: Arrays, fault: NDArray[np.uint8]) -> None:
    owner, step, value, fresh, current = block
    last, since, samples, frozen, habits = memory
    for row in range(len(owner)):
        who = owner[row]
        for sensor in range(len(limits)):
            reading = value[row, sensor]
            if reading < limits[sensor, 0] or reading > limits[sensor, 1]:
                value[row, sensor] = np.nan
                current[row, sensor] = False
                fault[row, sensor] = IMPOSSIBLE
                continue
            if fresh[row, sensor]:
                habit = habits[who, sensor]
                if reading != last[who, sensor]:
                    if samples[who, sensor] and not frozen[who, sensor]:
                        _note_run(habit, last[who, sensor], samples[who, sensor], reading)
                    habit["below_zero"] |= reading < 0
                    last[who, sensor] = reading
                    since[who, sensor] = step[row]
                    samples[who, sensor] = 0
                samples[who, sensor] += 1
                is_long = step[row] - since[who, sensor] >= limits[sensor, 2]
                frozen[who, sensor] = is_long and _is_stuck(habit, reading, samples[who, sensor], limits[sensor, 3] > 0)
            if frozen[who, sensor] and reading == reading:
                current[row, sensor] = False
                fault[row, sensor] = FROZEN


@part
def _is_stuck(habit: Any, reading: float, samples: int, holds_values: bool) -> bool:
    """Whether so many equal samples in a row are more than this sensor's habit."""
    if reading == 0 and not habit["below_zero"]:
        return False  # Many instruments show exactly 0 for anything small.
    if not holds_values:
        return samples >= _FROZEN_SAMPLES
    used_to_vary = habit["turns"] >= 20 and habit["samples"] < 2 * habit["runs"]
    return bool(used_to_vary and not _is_at_rest(habit, reading) and samples > 10 + 5 * habit["longest"])


@part
def _note_run(habit: Any, value: float, samples: int, next_value: float) -> None:
    if not _is_at_rest(habit, value):
        habit["runs"] += 1
        habit["samples"] += samples
        habit["longest"] = max(habit["longest"], samples)
        habit["turns"] += habit["rose"] != (next_value > value)
        habit["rose"] = next_value > value
        habit["size"] += abs(value)
        habit["change"] += abs(next_value - value)


@part
def _is_at_rest(habit: Any, value: float) -> bool:
    """Near zero, where it is usually far from it: the meters of a stopped machine."""
    return bool(max(abs(value) * habit["runs"], habit["change"] / 2) < 0.05 * habit["size"])
