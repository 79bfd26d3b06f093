"""The alarm `past-set-point`, which keeps the monitor from ever being quieter than the platform's own panel.

It judges each reading as it arrived, before anything is learned from it or excused, so a sensor that is frozen,
drifting or over its range raises it like any other. For each sensor:

1. A reading that stands at or past a set point for long enough gives the sensor that priority, unless a declared test
   is under way. A gap in the readings does not restart the time; only a reading inside the set point does.
2. The sensor keeps its priority until good, current readings have been clear of the dead band for `CLEAR_AFTER_S`.

The alarm has the highest priority that any sensor has had since it was raised, and clears when no sensor has one.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerting.event import PRIORITIES
from inference.block import State
from inference.compiled import Arrays, kernel
from inference.indicators.indicator import amount
from inference.memory import NEVER, Remembered, Stage
from inference.sensors import Pause, SetPoints
from ingest.times import US_PER_S
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.health import sensor_health
from watchkeeper.site.schema import Site

WITHIN_S = 30  # By then the alarm is active, counting the wait for a step to close.
CLEAR_AFTER_S = 60
_RANKS: tuple[Literal["medium", "high"], ...] = ("medium", "high")
_LOWEST = PRIORITIES.index(_RANKS[0]) + 1
_MOST_NAMED = 8
UNCHANGED, CHANGED, WORSENED = range(3)

_LIMITS = np.dtype([("column", "i8"), ("above", "f8", (2,)), ("below", "f8", (2,)), ("clear", "f8", (2,))])
_TEST = np.dtype([("column", "i8"), ("hold_us", "i8"), ("at_most_us", "i8"), ("bounds", "f8", (2,))])
_SENSOR = np.dtype([(name, "i8") for name in ("level", "normal_since_us")])


class Passed(NamedTuple):
    change: NDArray[np.int8]  # (rows,) `UNCHANGED` and so on.
    level: NDArray[np.int8]  # (rows,) the alarm's, as in `alerting.alarms.levels`.
    sensor_level: NDArray[np.int8]  # (rows, the sensors with set points)


class SetPointStage(Stage):
    def __init__(self, site: Site) -> None:
        self._site = site
        self._set_points = {tag: each.set_points for tag, each in site.sensors.items() if each.set_points}
        self.tags = list(self._set_points)
        column_of = {tag: column for column, tag in enumerate(site.sensors)}
        self._limits = np.array([_limits(column_of[tag], each) for tag, each in self._set_points.items()], _LIMITS)
        own_tests = [_declared_tests(site, tag, each) for tag, each in self._set_points.items()]
        tests = {repr(test): test for own in own_tests for test in own}
        self._tests = np.array([_test(column_of[each.tag], each) for each in tests.values()], _TEST)
        applies = [[test in own for test in tests.values()] for own in own_tests]
        self._applies = np.array(applies, np.bool_).reshape(len(self.tags), len(tests))
        raise_after_s = longest_wait_s(site) - _step_wait_s(site)
        self._delays_us = np.array([round(raise_after_s * US_PER_S), CLEAR_AFTER_S * US_PER_S])
        sensors = np.full(len(self.tags), np.array((0, NEVER), _SENSOR))
        self.memory = {
            "level": Remembered(np.zeros((), np.int64), valid_for=site.built_in.set_point),
            "sensors": Remembered(sensors, (self.tags,), in_us=("normal_since_us",)),
            "past_since_us": Remembered(np.full((len(self.tags), len(_RANKS)), NEVER), (self.tags,), in_us=True),
            "tests_us": Remembered(np.full((len(tests), 2), NEVER), (list(tests),), in_us=True),  # First and last seen.
        }

    def advance(self, assessed: Assessed, watched: NDArray[np.bool_], state: State) -> Passed:
        block = assessed.block
        passed = Passed(*(np.zeros(shape, np.int8) for shape in (len(block), len(block), (len(block), len(self.tags)))))
        if self.tags:
            _judge(
                (block.owner, assessed.time_us, watched, block.value, block.current, assessed.evidence.fault),
                (self._limits, self._tests, self._applies, self._delays_us),
                (state["level"], state["sensors"], state["past_since_us"], state["tests_us"]),
                np.zeros(len(self._tests), np.bool_),
                tuple(passed),
            )
        return passed

    def shown(self, assessed: Assessed, passed: Passed) -> NDArray[np.int8]:
        """(rows, `tags`): the level of the highest set point that a sensor both holds and is still past."""
        limits = self._limits
        value = assessed.block.value[:, limits["column"], None]
        is_past = (value >= limits["above"]) | (value <= limits["below"])
        levels = np.arange(_LOWEST, _LOWEST + len(_RANKS), dtype=np.int8)
        return np.asarray(np.minimum((is_past * levels).max(axis=2), passed.sensor_level))

    def holders(self, state: State, owner: int) -> list[str]:
        """The sensors that hold the alarm now."""
        return [tag for tag, level in zip(self.tags, state["sensors"]["level"][owner], strict=True) if level]

    def named(self, passed: Passed, row: int) -> tuple[str, ...]:
        """The sensors that hold the alarm in a step, the highest priority first."""
        levels = passed.sensor_level[row]
        return tuple(self.tags[at] for at in np.argsort(-levels, kind="stable").tolist() if levels[at])

    def explain(self, assessed: Assessed, row: int, passed: Passed) -> tuple[str, ...]:
        tags = self.named(passed, row)
        if not tags:
            return ("The sensors that passed their set points report normal values.",)
        more = [f"And {len(tags) - _MOST_NAMED} more sensors."] if len(tags) > _MOST_NAMED else []
        return (*(self._describe(assessed, row, tag) for tag in tags[:_MOST_NAMED]), *more)

    def _describe(self, assessed: Assessed, row: int, tag: str) -> str:
        column = self._limits["column"][self.tags.index(tag)]
        value = float(assessed.block.value[row, column])
        health = sensor_health(assessed.rows.silence[row, column], assessed.evidence.fault[row, column])
        if np.isnan(value):
            return f"{tag} has not reported a normal value since a set point was passed; its state is {health}."
        unit = self._site.sensors[tag].unit
        set_points = self._set_points[tag]
        passed = [each for each in sorted(set_points.above.values()) if value >= each]
        passed += [each for each in sorted(set_points.below.values(), reverse=True) if value <= each]
        where = f"past its set point of {amount(passed[-1], unit)}" if passed else "not yet steadily back to normal"
        doubt = (
            ""
            if health == "ok"
            else f" The sensor is also {health}, but treat the reading as real until it is checked."
        )
        return f"{tag} reads {amount(value, unit)}, {where}.{doubt}"


def longest_wait_s(site: Site) -> float:
    """From a reading's passing a set point to the alarm. A long step makes it more than `WITHIN_S`."""
    return max(WITHIN_S, _step_wait_s(site))


def _step_wait_s(site: Site) -> float:
    """A reading waits up to a step to be assessed, the time is counted in steps, and a step takes a while to close."""
    return 2 * site.timing.step_s + site.timing.lateness_s + 1


def _declared_tests(site: Site, tag: str, set_points: SetPoints) -> list[Pause]:
    """Its own, and that of any indicator of this sensor, which is how older site files declare a bump test."""
    pauses = [set_points.test_when, *(each.pause_when for each in site.indicators.values() if tag in each.sensors)]
    return [each for each in pauses if each]


def _limits(column: int, set_points: SetPoints) -> tuple[object, ...]:
    """A set point that is not given becomes NaN, which no comparison passes."""
    above = [set_points.above.get(rank, np.nan) for rank in _RANKS]
    below = [set_points.below.get(rank, np.nan) for rank in _RANKS]
    return column, above, below, set_points.clear


def _test(column: int, pause: Pause) -> tuple[object, ...]:
    return column, round(pause.hold_s * US_PER_S), round(pause.at_most_s * US_PER_S), pause.bounds


@kernel
def _judge(rows: Arrays, settings: Arrays, memory: Arrays, under_test: NDArray[np.bool_], out: Arrays) -> None:
    owner, time_us, watched, value, current, fault = rows
    limits, tests, applies, delays_us = settings
    levels, sensors, past_since_us, tests_us = memory
    change, alarm_level, sensor_level = out
    for row in range(len(owner)):
        if not watched[row]:
            continue
        who = owner[row]
        now_us = time_us[row]

        for at in range(len(tests)):
            test = tests[at]
            switch = test["column"]
            is_good = current[row, switch] and not fault[row, switch]
            if is_good and test["bounds"][0] <= value[row, switch] <= test["bounds"][1]:
                if tests_us[who, at, 0] == NEVER:
                    tests_us[who, at, 0] = now_us
                tests_us[who, at, 1] = now_us
            is_on = 0 <= now_us - tests_us[who, at, 1] <= test["hold_us"]
            if is_good and not is_on:  # A stuck switch that misses a few reports does not earn a new test.
                tests_us[who, at, 0] = NEVER
            under_test[at] = is_on and now_us - tests_us[who, at, 0] <= test["at_most_us"]

        holders = 0
        level = levels[who]
        has_risen = False
        for at in range(len(limits)):
            limit = limits[at]
            sensor = sensors[who, at]
            is_tested = False
            for test_at in range(len(tests)):
                is_tested |= applies[at, test_at] and under_test[test_at]

            reading = value[row, limit["column"]]
            for rank in range(2):
                if reading >= limit["above"][rank] or reading <= limit["below"][rank]:
                    if not NEVER < past_since_us[who, at, rank] <= now_us:
                        past_since_us[who, at, rank] = now_us
                    has_stood = now_us - past_since_us[who, at, rank] >= delays_us[0]
                    if has_stood and not is_tested and sensor["level"] < _LOWEST + rank:
                        sensor["level"] = _LOWEST + rank
                        has_risen = True
                elif reading == reading:
                    past_since_us[who, at, rank] = NEVER

            is_good = current[row, limit["column"]] and not fault[row, limit["column"]]
            if sensor["level"] and is_good and limit["clear"][0] < reading < limit["clear"][1]:
                if not NEVER < sensor["normal_since_us"] <= now_us:
                    sensor["normal_since_us"] = now_us
                if now_us - sensor["normal_since_us"] >= delays_us[1]:
                    sensor["level"] = 0
            else:
                sensor["normal_since_us"] = NEVER
            holders += sensor["level"] > 0
            level = max(level, sensor["level"])
            sensor_level[row, at] = sensor["level"]

        if holders == 0:
            level = 0
        if level != levels[who]:
            change[row] = CHANGED
        elif has_risen:
            change[row] = WORSENED
        levels[who] = level
        alarm_level[row] = level
