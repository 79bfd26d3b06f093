"""Readings into the `unusual` indicator's measure: for each sensor, the largest share of a limit that it has reached.

Each signal's normal is a record of `inference.normal.regression`, which starts from the site file. After an operator
accepts a new normal, the regression learns again for a while, and the limits are wider by its own uncertainty.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from inference.block import Block, State
from inference.compiled import Arrays, kernel, part
from inference.indicators.indicator import Channel, FeatureExtractor, Measures, smoothing
from inference.indicators.unusual import features
from inference.indicators.unusual.features import LASTING, UNWATCHED, VARIATION, advance
from inference.memory import Remembered
from inference.normal.limits import MAX_STATES, Measurement, Signal
from inference.normal.regression import MAX_TERMS, NORMAL, PREDICTION, learn, learn_noise, predict

NEW_STATE = math.inf  # In place of a usual value. NaN there means that the variation is unusual, and not the level.
NEUTRAL = 0.5  # Short of a limit only the nearest sensor says more than this, or many would add up to an alarm.
LAGS_TO_SETTLE = 2.0  # A lagged term is unknown until its average has run for so many times `lag_s`.

_VALUE, _LAGGED, _IN_STATE = range(3)
_NEW_STATE_MEASURE = 2.0
_RELEARN_FOLLOWS = 4.0  # A new normal is learned for so many times `follow_s`,
_NOISE_STEPS = 200  # and its noise for so many steps.
_SLOPE_DOUBT = 0.2  # The share by which an overhaul may have changed a slope.
_MARGIN_DEVIATIONS = 4.0
_MOST_NOISE_RATIO = 10.0
_LIMIT_IN_NOISES = 10.0

_SIGNAL = np.dtype(
    [
        *[(name, "i8") for name in ("column", "sensor", "terms")],
        *[(name, "i8", (MAX_TERMS,)) for name in ("inputs", "forms")],
        ("in_state", "f8", (MAX_TERMS,)),
        *[(name, "f8") for name in ("lag_share", "level", "noise")],
    ]
)
# `since_accepted` counts steps, and is -1 once the new normal is learned or if none was ever accepted.
_LEARNING = np.dtype([("centres", "f8", (MAX_TERMS,)), ("noise_ratio", "f8"), ("since_accepted", "i8")])
_LAG = np.dtype([("average", "f8"), ("steps", "f8")])
_SWITCH = np.dtype([("column", "i8"), ("sensor", "i8"), ("states", "f8", (MAX_STATES,))])
_ACCEPTED = np.dtype([("state", "f8"), ("is_awaited", "i8")])
_KEYS = ("normals", "learning", "features", "lagged", "accepted")


def feature_settings(measurement: Measurement, signal: Signal, step_s: float) -> Any:
    """An array of one record."""
    short_s, long_s = measurement.averages_s
    settings = np.zeros(1, features.SETTINGS)
    settings["shares"] = (1, smoothing(short_s, step_s), smoothing(long_s, step_s))
    settings["variation_shares"] = (smoothing(3 * short_s, step_s), smoothing(2 * long_s, step_s))
    settings["follow_share"] = smoothing(measurement.follow_s, step_s)
    settings["drift_share"] = smoothing(measurement.drift_s, step_s)
    settings["limits"] = [each or UNWATCHED for each in (*signal.sudden, *signal.lasting, *signal.variation_above)]
    settings["spreads"] = signal.spreads
    settings["variation"] = signal.variation
    settings["rises_only"] = measurement.rises_only
    return settings


class UnusualExtractor(FeatureExtractor):
    def __init__(self, channels: Sequence[Channel], step_s: float) -> None:
        watched = [
            (channel, measurement, signal)
            for channel in channels
            if (measurement := channel.spec.measurements.get(_tag(channel)))
            for signal in measurement.signals
        ]
        switches = [channel for channel in channels if _tag(channel) in channel.spec.states]
        self._columns = np.array([each.column for each in channels])
        self._signals = np.zeros(len(watched), _SIGNAL)
        self._settings = np.zeros(len(watched), features.SETTINGS)
        normals = np.zeros(len(watched), NORMAL)
        for at, (channel, measurement, signal) in enumerate(watched):
            self._settings[at] = feature_settings(measurement, signal, step_s)[0]
            _set_signal(self._signals[at], normals[at], channel, signal, step_s)
        self._switches = np.zeros(len(switches), _SWITCH)
        for switch, channel in zip(self._switches, switches, strict=True):
            switch["column"] = channel.column
            switch["sensor"] = channel.sensor
            switch["states"] = np.resize(channel.spec.states[_tag(channel)], MAX_STATES)

        learning = np.zeros(len(watched), _LEARNING)
        learning["noise_ratio"] = 1
        learning["since_accepted"] = [0 if channel.spec.accept_at_start else -1 for channel, _, _ in watched]
        # A limit can be edited without loss, but a normal from a new commissioning replaces the one that was followed.
        normal_keys = {"intercept", "slopes", "lagged_slopes", "offsets"}
        axes = ([(channel.identity, signal.model_dump_json(include=normal_keys)) for channel, _, signal in watched],)
        declared = (
            Remembered(normals, axes, learned=True),
            Remembered(learning, axes, learned=True),
            Remembered(features.new_memory(len(watched)), axes, in_steps=("seen",)),
            Remembered(np.zeros((len(watched), MAX_TERMS), _LAG), axes),
            Remembered(
                np.array([(np.nan, each.spec.accept_at_start) for each in switches], _ACCEPTED),
                ([each.identity for each in switches],),
                learned=True,
            ),
        )
        self.memory = {f"unusual.{key}": each for key, each in zip(_KEYS, declared, strict=True)}

    def measure(self, block: Block, state: State, out: Measures) -> None:
        out.value[:, self._columns] = np.nan
        _measure(
            (block.owner, block.step, block.value, block.current),
            (self._signals, self._settings, self._switches, np.zeros(1, PREDICTION)),
            tuple(state[f"unusual.{key}"] for key in _KEYS),
            (out.value, out.current, out.usual),
        )
        shares = out.value[:, self._columns]
        is_outdone = (shares < 1) & (shares < np.fmax.reduce(shares, axis=1, keepdims=True))
        out.value[:, self._columns] = np.where(is_outdone, np.minimum(shares, NEUTRAL), shares)

    def relearn(self, state: State, owner: int, sensors: Sequence[int]) -> bool:
        terms = np.arange(MAX_TERMS) < self._signals["terms"][:, None]
        depends = (np.isin(self._signals["inputs"], sensors) & terms).any(axis=1)
        signals = np.isin(self._signals["sensor"], sensors) | depends
        switches = np.isin(self._switches["sensor"], sensors)
        state["unusual.learning"]["since_accepted"][owner, signals] = 0
        state["unusual.features"][owner, signals] = features.new_memory(1)[0]
        state["unusual.accepted"]["is_awaited"][owner, switches] = 1
        return bool(signals.any() or switches.any())


def _tag(channel: Channel) -> str:
    return str(next(tag for tag in channel.spec.sensors if channel.sensor_of[tag] == channel.sensor))


def _set_signal(record: Any, normal: Any, channel: Channel, signal: Signal, step_s: float) -> None:
    terms = [(tag, _VALUE, 0.0, slope) for tag, slope in signal.slopes.items()]
    terms += [(tag, _LAGGED, 0.0, slope) for tag, slope in signal.lagged_slopes.items()]
    terms += [(tag, _IN_STATE, *pair) for tag, offsets in signal.offsets.items() for pair in offsets.items()]
    record["column"] = channel.column
    record["sensor"] = record["inputs"][0] = channel.sensor
    record["terms"] = 1 + len(terms)
    record["lag_share"] = smoothing(channel.spec.lag_s, step_s)
    record["level"] = channel.spec.level
    record["noise"] = signal.noise
    normal["weights"][0] = signal.intercept
    for at, (tag, form, in_state, weight) in enumerate(terms, 1):
        record["inputs"][at] = channel.sensor_of[tag]
        record["forms"][at] = form
        record["in_state"][at] = in_state
        normal["weights"][at] = weight


@kernel
def _measure(rows: Arrays, tables: Arrays, memory: Arrays, out: Arrays) -> None:
    owner, step, value, current = rows
    signals, settings, switches, predictions = tables
    normals, learnings, memories, lagged, accepted = memory
    shares, is_current, usual = out
    prediction = predictions[0]
    for row in range(len(owner)):
        who = owner[row]
        for at in range(len(signals)):
            signal = signals[at]
            column = signal["column"]
            reading = value[row, signal["sensor"]]
            is_current[row, column] = current[row, signal["sensor"]]
            is_whole = True
            for term in range(1, signal["terms"]):
                given = value[row, signal["inputs"][term]]
                if signal["forms"][term] == _LAGGED:
                    given = _lag(lagged[who, at, term], given, signal["lag_share"])
                elif signal["forms"][term] == _IN_STATE and given == given:
                    given = 1.0 if given == signal["in_state"][term] else 0.0
                is_whole &= given == given
                prediction["terms"][term] = given
            if not is_whole or reading != reading:
                continue
            records = (signal, settings[at], normals[who, at], learnings[who, at], memories[who, at], prediction)
            share, expected = _watch(records, step[row], reading)
            if not share <= shares[row, column]:
                shares[row, column] = share
                usual[row, column] = expected
        for at in range(len(switches)):
            column = switches[at]["column"]
            shares[row, column] = _judge_state(switches[at], accepted[who, at], value[row, switches[at]["sensor"]])
            is_current[row, column] = current[row, switches[at]["sensor"]]
            usual[row, column] = NEW_STATE if shares[row, column] > 0 else value[row, switches[at]["sensor"]]


@part
def _lag(lag: Any, given: float, share: float) -> Any:
    if given != given:
        lag["steps"] = 0
        return given
    lag["steps"] += 1
    lag["average"] += max(share, 1 / lag["steps"]) * (given - lag["average"])
    return lag["average"] if lag["steps"] * share >= LAGS_TO_SETTLE else np.nan


@part
def _watch(records: Arrays, step: int, reading: float) -> Any:
    """One signal's share of a limit, and the value that was expected. `prediction` comes with its terms."""
    signal, setting, normal, learning, memory, prediction = records
    if learning["since_accepted"] == 0:
        _start_again(records, reading)
    explained = 0.0
    for term in range(1, signal["terms"]):
        prediction["terms"][term] -= learning["centres"][term]
        explained += normal["weights"][term] * prediction["terms"][term]
    margin = 0.0
    if learning["since_accepted"] >= 0:
        prediction["terms"][0] = 1.0
        predict(normal, prediction, signal["terms"])
        margin = _MARGIN_DEVIATIONS * math.sqrt(prediction["variance"])
        if 0 < learning["since_accepted"] <= _NOISE_STEPS and signal["noise"] > 0:
            learn_noise(normal, reading - explained - memory["previous"], signal["noise"])
            more = math.sqrt(normal["noise_variance"]) - signal["noise"]
            # A limit that rests on the instrument or on wander, and not on the noise, grows by less.
            growth = more / max(signal["noise"], setting["limits"][LASTING] / _LIMIT_IN_NOISES)
            learning["noise_ratio"] = min(1 + growth, _MOST_NOISE_RATIO)

    scale = signal["level"] * learning["noise_ratio"]
    share = advance(setting, memory, step, reading - explained, normal["weights"][0], scale, margin)
    expected = explained + (memory["recent"] if memory["worst"] < LASTING else normal["weights"][0])

    if share < 1 and learning["since_accepted"] >= 0:
        learn(normal, prediction, signal["terms"], reading, _error_variance(setting), 0.0)
    elif share < 1:
        normal["weights"][0] += setting["drift_share"] * (reading - explained - normal["weights"][0])
    if learning["since_accepted"] >= 0:
        learning["since_accepted"] += 1
        if learning["since_accepted"] > max(_RELEARN_FOLLOWS / setting["follow_share"], _NOISE_STEPS):
            learning["since_accepted"] = -1
    return share, np.nan if memory["worst"] >= VARIATION else expected


@part
def _start_again(records: Arrays, reading: float) -> None:
    """The present reading, in the present conditions, becomes the normal. The slopes stay, and are doubted."""
    signal, setting, normal, learning, _, prediction = records
    for i in range(signal["terms"]):
        learning["centres"][i] = prediction["terms"][i] if i else 0.0
        for j in range(signal["terms"]):
            normal["covariance"][i, j] = (_SLOPE_DOUBT * normal["weights"][i]) ** 2 if i == j else 0.0
    normal["weights"][0] = reading
    normal["covariance"][0, 0] = _error_variance(setting)
    normal["noise_variance"] = signal["noise"] ** 2
    normal["samples"] = 0
    learning["noise_ratio"] = 1.0


@part
def _error_variance(setting: Any) -> Any:
    """Readings within one long average are counted as one, since their errors may be much the same."""
    return max(setting["spreads"][0] ** 2, 1e-200) / setting["shares"][2]


@part
def _judge_state(switch: Any, accepted: Any, reading: float) -> Any:
    if reading != reading:
        return np.nan
    if accepted["is_awaited"]:
        accepted["is_awaited"] = 0
        accepted["state"] = reading
    is_normal = reading == accepted["state"]
    for at in range(MAX_STATES):
        is_normal |= reading == switch["states"][at]
    return 0.0 if is_normal else _NEW_STATE_MEASURE
