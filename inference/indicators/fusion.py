"""Measures into one log likelihood ratio for each indicator, with memory.

Each step, for each channel:

1. Take off the drift of its zero.
2. Move its average towards the measure. The average is over time and not over samples, so that sending a value again,
   or more often, adds nothing, while a sign that persists builds up to what it is worth and no further.
3. Read the average's log ratio off the indicator's curve.

The log ratios that support the state are added. The curve's top is all that one sensor can say, since it may be
faulty. Those against are averaged over the indicator's sensors, since what hides a leak from one hides it from all.

With `creep_per_h`, each channel is also weighed against a second zero that keeps up with it at that speed. The one
channel for which this explains the most is excused, and never two: what moves several sensors is in the plant. The
excuse has a ceiling, since a slow leak beside one sensor creeps in just the same way.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inference.block import Block, State
from inference.compiled import Arrays, kernel, part
from inference.indicators.indicator import MAX_RATIO, MAX_RATIOS, Indicator, Measures, smoothing
from inference.indicators.pause import PAUSE, follow_pause, pause_setting
from inference.memory import NEVER, Axis, Remembered, Stage
from inference.sensors import DRIFTING, Sensor

SUPPORTS = 1.0  # A log ratio above this supports the state.
_ELEVATED = 3.0  # An indicator above this is elevated, and is calm again only after
_CALM_MEMORIES = 10  # so many times `memory_s` below it.
_CREEP_TOLERANCES = 5  # The ceiling of the excuse, unless set points raise an alarm of their own.
_MAX_POINTS = 2 * MAX_RATIOS

# Times are in steps.
_SETTINGS = np.dtype(
    [
        *[(name, "i8") for name in ("first", "end", "points", "needs", "samples", "calm_steps")],
        ("hold_sensor", "i8"),
        *[(name, "f8") for name in ("share", "low", "high", "rest", "most", "unconfirmed", "confirm_steps")],
        *[(name, "f8") for name in ("follow", "tolerance", "creep", "creep_most", "hold_low", "hold_high")],
        ("pause", PAUSE),
        *[(name, "f8", (_MAX_POINTS,)) for name in ("measures", "logs", "slopes")],
    ]
)
_CHANNEL = np.dtype(
    [
        *[(name, "f8") for name in ("average", "log", "zero", "followed")],
        *[(name, "f8") for name in ("excused_average", "excused_log", "crept")],  # If it is the one that is drifting.
        ("sampled", "i8"),  # The step of its newest sample.
        ("streak_from", "i8"),
        ("streak", "i4"),  # Strong samples in a row.
        ("confirmed", "?"),  # It stays so until the channel is quiet and the indicator calm.
        ("heard", "?"),
        ("witness", "?"),  # It supported the state when it was last current.
    ],
    align=True,
)
_INDICATOR = np.dtype([("calm_from", "i8"), ("pause_from", "i8"), ("pause_to", "i8")])


class Fusion(Stage):
    def __init__(
        self,
        indicators: Mapping[str, Indicator],
        identities: Axis,
        sensor_of: dict[str, int],
        sensors: Sequence[Sensor],
        step_s: float,
    ) -> None:
        """`identities` gives, for each channel, all that decides its measure."""
        specs = list(indicators.values())
        self.sensors = np.array([sensor_of[tag] for spec in specs for tag in spec.sensors], np.int64)
        self._stale_steps = np.array([each.stale_s for each in sensors])[self.sensors] / step_s
        self._counts = np.array([len(spec.sensors) for spec in specs], np.int64)
        self._settings = np.zeros(len(specs), _SETTINGS)
        self._settings["end"] = np.cumsum(self._counts)
        self._settings["first"] = self._settings["end"] - self._counts
        for spec, setting in zip(specs, self._settings, strict=True):
            _set_curve(setting, spec)
            _set_options(setting, spec, sensor_of, step_s)
            if spec.drift:
                has_set_points = all(sensors[sensor_of[tag]].set_points for tag in spec.sensors)
                by_default = math.inf if has_set_points else _CREEP_TOLERANCES * spec.drift.tolerance
                setting["creep_most"] = spec.drift.creep_up_to or by_default

        channels = np.zeros(len(self.sensors), _CHANNEL)
        channels["average"] = channels["excused_average"] = np.repeat(self._settings["rest"], self._counts)
        # Whatever else is edited, a sensor that supported an alarm must still report a normal value.
        by_name = ([(name, tag) for name, spec in indicators.items() for tag in spec.sensors],)
        self.memory = {
            "fusion.channels": Remembered(
                channels,
                (identities,),
                field_axes={"witness": by_name, "heard": by_name},
                in_steps=("sampled", "streak_from"),
                learned=("zero", "followed", "crept"),
            ),
            "fusion.indicators": Remembered(
                np.full(len(specs), np.array((NEVER,) * 3, _INDICATOR)), (list(indicators),), in_steps=True
            ),
        }

    def forget(self, state: State, channels: list[int]) -> None:
        state["fusion.channels"]["heard"][:, channels] = False

    def advance(self, block: Block, measures: Measures, fault: NDArray[np.uint8], state: State) -> Arrays:
        """Each indicator's log ratio and coverage, and each channel's log ratio. Marks drifting sensors in `fault`."""
        shape = (len(block), len(self._settings))
        out = (np.empty(shape), np.empty(shape, np.bool_), np.zeros(measures.value.shape, np.float32))
        _fuse(
            (block.owner, block.step, block.value, block.fresh, block.current, fault),
            (measures.value, measures.current, measures.uncertainty),
            (self._settings, self.sensors, self._stale_steps),
            (state["fusion.indicators"], state["fusion.channels"]),
            out,
        )
        return out


def _set_curve(setting: Any, spec: Indicator) -> None:
    curve = spec.curve()
    measures, logs = np.array(curve).T
    points = len(curve)
    setting["points"] = points
    setting["low"] = measures[0]
    setting["high"] = measures[-1]
    setting["measures"][:points] = measures
    setting["logs"][:points] = logs
    setting["slopes"][: points - 1] = np.diff(logs) / np.diff(measures)
    # Where the average starts, and where it goes in a silence: the measure nearest 0 that does not support the state.
    setting["rest"] = min(curve, key=lambda point: (max(point[1], 0), abs(point[0])))[0]
    setting["most"] = math.log(spec.max_ratio) if spec.max_ratio else min(2 * max(*logs, 0), math.log(MAX_RATIO))


def _set_options(setting: Any, spec: Indicator, sensor_of: dict[str, int], step_s: float) -> None:
    setting["needs"] = spec.needs or 0
    setting["share"] = smoothing(spec.memory_s, step_s)
    setting["calm_steps"] = 2 + _CALM_MEMORIES * spec.memory_s // step_s
    setting["pause"] = pause_setting(spec.pause_when, sensor_of, step_s, unit_s=step_s)
    setting["hold_sensor"] = -1
    if confirm := spec.confirm:
        setting["samples"] = confirm.samples
        setting["unconfirmed"] = math.log(confirm.ratio)
        setting["confirm_steps"] = confirm.for_s / step_s
    if drift := spec.drift:
        setting["follow"] = smoothing(drift.follow_s, step_s)
        setting["tolerance"] = drift.tolerance
        setting["creep"] = (drift.creep_per_h or 0) * step_s / 3600
        if hold := drift.hold_when:
            setting["hold_sensor"] = sensor_of[hold.tag]
            setting["hold_low"], setting["hold_high"] = hold.bounds


@kernel
def _fuse(rows: Arrays, measured: Arrays, tables: Arrays, memory: Arrays, out: Arrays) -> None:
    owner, steps, value, fresh, is_current, fault = rows
    measures, measure_is_current, uncertainties = measured
    settings, sensors, stale_steps = tables
    indicators, channels = memory
    log_ratio, covered, channel_log_ratio = out
    for row in range(len(owner)):
        who = owner[row]
        step = steps[row]
        for index in range(len(settings)):
            setting = settings[index]
            indicator = indicators[who, index]
            paused = follow_pause(setting["pause"], indicator, value[row], is_current[row], step)
            is_calm = step >= indicator["calm_from"]
            switch = setting["hold_sensor"]
            is_held = switch >= 0 and setting["hold_low"] <= value[row, switch] <= setting["hold_high"]

            # Each channel's own word, and the one whose creep would explain the most.
            heard = working = 0
            most_explained = all_crept = 0.0
            suspect = -1
            for at in range(setting["first"], setting["end"]):
                channel = channels[who, at]
                measure = measures[row, at]
                current = measure_is_current[row, at]
                is_sample = fresh[row, sensors[at]]
                if is_sample:
                    channel["heard"] = True
                    channel["sampled"] = step
                heard += channel["heard"]
                all_crept += channel["crept"]
                working += current and measure == measure
                if paused or measure != measure:
                    channel["average"] += setting["share"] * (setting["rest"] - channel["average"])
                    channel["excused_average"] = channel["average"]
                    channel["log"] = 0.0
                    continue
                if channel["confirmed"] and is_calm and channel["excused_log"] <= 0:
                    channel["confirmed"] = False
                    channel["streak"] = 0
                if setting["follow"] > 0 and current:
                    _follow(setting, channel, measure, is_calm and not is_held)
                # A value that outlives `stale_s` is being vouched for by a source that reports on change.
                is_sample |= step - channel["sampled"] > stale_steps[at]
                _weigh(setting, channel, measure, uncertainties[row, at], step, is_sample)
                explained = max(channel["log"], 0.0) - max(channel["excused_log"], 0.0)
                explained += abs(channel["crept"]) > setting["tolerance"]  # So that a creep downward is told too.
                if setting["creep"] > 0 and explained > most_explained:
                    suspect = at
                    most_explained = explained
            others = setting["end"] - setting["first"] - 1
            if others and 2 * (working - 1) < others:
                suspect = -1  # It takes half of the others to show that one is the odd one out.

            support = 0.0
            against = 0.0
            missed = False
            for at in range(setting["first"], setting["end"]):
                channel = channels[who, at]
                log = channel["excused_log"] if at == suspect else channel["log"]
                if setting["samples"] and not channel["confirmed"]:
                    log = min(log, setting["unconfirmed"])
                current = measure_is_current[row, at] and measures[row, at] == measures[row, at] and not paused
                channel["witness"] = log > SUPPORTS or (channel["witness"] and not current)
                missed |= channel["witness"] and not current
                if at == suspect and current and _has_strayed(setting, channel["crept"], all_crept):
                    fault[row, sensors[at]] = DRIFTING
                    working -= 1
                elif current:
                    against += min(log, 0.0)
                support += max(log, 0.0)
                channel_log_ratio[row, at] = log
            total = min(support + against / (others + 1), setting["most"])
            if total > _ELEVATED:
                indicator["calm_from"] = step + setting["calm_steps"]
            needs = min(setting["needs"], heard) if setting["needs"] else heard // 2 + 1
            log_ratio[row, index] = total
            covered[row, index] = working >= max(needs, 1) and not missed


@part
def _weigh(setting: Any, channel: Any, measure: float, uncertainty: float, step: int, is_sample: bool) -> None:
    """Sets the channel's log ratio as it stands, and as it would be if its creep were a fault."""
    beyond_zero = _beyond(measure, channel["zero"])
    channel["average"] = _averaged(setting, channel["average"], beyond_zero, uncertainty)
    log = excused_log = _read(setting, channel["average"])
    if setting["creep"] > 0:
        beyond_creep = _beyond(measure, min(max(channel["crept"], -setting["creep_most"]), setting["creep_most"]))
        channel["excused_average"] = _averaged(setting, channel["excused_average"], beyond_creep, uncertainty)
        excused_log = min(log, _read(setting, channel["excused_average"]))
    if setting["samples"] > 0 and is_sample and not channel["confirmed"]:
        if channel["streak"] == 0:
            channel["streak_from"] = step
        is_strong = _read(setting, _beyond(beyond_zero, np.copysign(uncertainty, beyond_zero))) > setting["unconfirmed"]
        channel["streak"] = channel["streak"] + 1 if is_strong else 0
        is_long = step - channel["streak_from"] >= setting["confirm_steps"]
        channel["confirmed"] = is_long and channel["streak"] >= setting["samples"]
    channel["log"] = log
    channel["excused_log"] = excused_log


@part
def _follow(setting: Any, channel: Any, measure: float, is_calm: bool) -> None:
    """Zeros stand still while the indicator is elevated, so that a standing leak is never learned as normal."""
    tolerance = setting["tolerance"]
    lead = measure - channel["crept"]
    if is_calm:
        channel["followed"] += 1
        zero = channel["zero"] + max(setting["follow"], 1 / channel["followed"]) * (measure - channel["zero"])
        channel["zero"] = min(max(zero, -tolerance), tolerance)
        if channel["followed"] == 1:
            channel["crept"] = channel["zero"]
        elif channel["excused_log"] <= _ELEVATED:
            channel["crept"] += min(max(lead, -setting["creep"]), setting["creep"])
    if abs(measure) < min(tolerance, abs(channel["crept"]) - tolerance):  # It has been mended.
        channel["crept"] = measure


@part
def _has_strayed(setting: Any, crept: float, all_crept: float) -> Any:
    others = setting["end"] - setting["first"] - 1
    if others > 0:
        return min(abs(crept), abs(crept - (all_crept - crept) / others)) > setting["tolerance"]
    return abs(crept) > setting["tolerance"] and _read(setting, crept) > 0  # The other way may be ordinary.


@part
def _beyond(measure: float, zero: float) -> float:
    """Drift can excuse a measure but never enlarge it, or a recalibration would look like a fault."""
    return measure - min(max(zero, min(measure, 0.0)), max(measure, 0.0))


@part
def _averaged(setting: Any, average: float, measure: float, uncertainty: float) -> Any:
    """A measure far off the curve acts sooner, but only so much: the average itself stays on the curve."""
    low = setting["low"]
    high = setting["high"]
    # Uncertainty neither raises nor clears.
    target = min(max(average, measure - uncertainty), measure + uncertainty)
    target = min(max(target, 2 * low - high), 2 * high - low)
    return min(max(average + setting["share"] * (target - average), low), high)


@part
def _read(setting: Any, measure: float) -> Any:
    point = setting["points"] - 1
    while point > 0 and setting["measures"][point] > measure:
        point -= 1
    return setting["logs"][point] + setting["slopes"][point] * max(measure - setting["measures"][point], 0.0)
