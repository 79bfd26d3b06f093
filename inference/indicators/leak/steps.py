"""The compiled loop over steps. Each step, for one installation:

1. Follow the operating conditions.
2. Follow each sensor's departure from its normal, and find the sensors that are faulty.
3. Weigh a leak against the other explanations of those departures.
4. Weigh the chance of a leak that no sensor would show.
"""

import math
from typing import Any

import numpy as np

from inference.compiled import Arrays, kernel, part
from inference.indicators.leak.conditions import SETTLES_S, follow_condition, set_terms
from inference.indicators.leak.departures import end, observe
from inference.indicators.leak.episode import PLAUSIBLE, PROBABLE, fade, forget, unset, weigh
from inference.indicators.leak.instruments import FLOW, GAS, GAS_ZERO_LEL, PRESSURE
from inference.indicators.leak.own_causes import (
    is_erratic,
    moved_alone,
    note_cause,
    rate_own_departure,
    settle,
    strays_alone,
)
from inference.indicators.leak.weighing import weigh_leak
from inference.indicators.pause import follow_pause
from inference.memory import NEVER
from inference.sensors import DRIFTING, ERRATIC

# Odds of a leak.
_SLIGHT = 1e-6  # Below this they add nothing to those of a leak that no sensor would show.
_MOST = 1e9

_MISTAKEN = 0.15  # The share of leaks that a sensor shows, and that pass for its fault or a new normal.

_FIRST_S = 35.0  # The conditions have this long to report before learning starts without them.
_SILENT_S = 90.0  # After an outage as long as this, they have that long again.
_DISPERSES_S = 300.0  # Nothing is learned for this long after a leak was plausible.
_DOUBTFUL_S = 1800.0  # Learning waits this long for a leak that is plausible and never becomes probable.
_LARGEST_KEPT_S = 86400.0  # An alarm can outlast its leak, if a sensor falls silent.


@kernel
def advance(block: Arrays, tables: Arrays, memory: Arrays, work: Arrays, out: Arrays) -> None:
    owner, steps, value, fresh, current, fault = block
    signature, settings, condition_settings = tables
    episodes, all_channels, all_normals, all_conditions, all_rivals = memory
    predictions, heard, by_group, products, posterior, _ = work
    log_ratio, covered, now, largest, usual, lasted_s, support, rival_odds = out
    plant = signature.plant[0]
    step_s = plant["step_s"]
    settling = -math.expm1(-step_s / SETTLES_S)
    for row in range(len(owner)):
        who = owner[row]
        step = steps[row]
        episode = episodes[who]
        channels = all_channels[who]
        normals = all_normals[who]
        rivals = all_rivals[who]
        readings = (value[row], fresh[row], current[row])
        sensors = (settings, channels, normals)
        conditions = (condition_settings, all_conditions[who])
        is_silent = (step - episode["heard"]) * step_s > _SILENT_S  # Also at the first step.
        if is_silent or _is_back_before_conditions(episode, sensors, conditions, fresh[row], step, step_s):
            episode["began"] = step
        is_early = (step - episode["began"]) * step_s < _FIRST_S

        is_waiting = _follow_conditions(conditions, readings, episode["began"], is_early, settling, step, step_s)
        has_changed, has_sample, covered[row], working = _follow_sensors(
            plant, episode, sensors, conditions, readings, is_waiting, predictions[0], heard, fault[row], step
        )

        is_weighed = True
        if _is_slight(plant, episode, channels):
            is_weighed = episode["odds"] != 0
            episode["odds"] = 0.0
            if is_weighed:
                forget(episode, rivals)
        elif has_changed or (has_sample and _is_due_for_weighing(episode, channels, step, step_s)):
            weigh(signature, settings, episode, channels, normals, rivals, work, step)
        else:
            is_weighed = False
        _note_plausible(episode, step, step_s)
        if episode["most_odds"] > PROBABLE and episode["odds"] <= PLAUSIBLE:
            fade(episode, channels, heard, step_s)

        since_s = (step - episode["unseen_weighed"]) * step_s
        if since_s >= 300 or (since_s >= 10 and (working != episode["working"] or is_early)):
            episode["unseen"] = weigh_leak(
                -1, signature, settings, channels, normals, heard, by_group, products, posterior
            )
            episode["unseen_weighed"] = step
            episode["working"] = working
            is_weighed = True
        if is_weighed:
            unseen = _MISTAKEN + (1 - _MISTAKEN) * episode["unseen"]
            episode["log_ratio"] = math.log(unseen + min(episode["odds"], _MOST) / plant["prior_odds"])

        log_ratio[row] = episode["log_ratio"] if working or episode["odds"] else 0.0
        now[row] = episode["now"]
        largest[row] = episode["largest"]
        _describe(channels, heard, step_s, usual[row], lasted_s[row], support[row])
        for at in range(len(rivals)):
            rival_odds[row, at] = rivals[at]


@part
def _is_back_before_conditions(
    episode: Any, sensors: Arrays, conditions: Arrays, fresh: Any, step: int, step_s: float
) -> bool:
    """Whether a sensor reports again after an outage, while a load that was lost with it has yet to.

    The machine may have stopped meanwhile. Its flow and noise at rest would then be learned for the old load.
    """
    settings, channels, _ = sensors
    condition_settings, states = conditions
    for at in range(len(settings)):
        sampled = channels[at]["sampled"]
        if fresh[settings[at]["sensor"]] and sampled > episode["began"] and (step - sampled) * step_s > _SILENT_S:
            for given in range(settings[at]["conditions"]):
                condition = settings[at]["given"][given]
                if abs(states[condition]["sampled"] - sampled) * step_s <= condition_settings[condition]["stale_s"]:
                    return True
    return False


@part
def _follow_conditions(
    conditions: Arrays, readings: Arrays, began: int, is_early: bool, settling: float, step: int, step_s: float
) -> bool:
    """Whether learning must wait for a condition that has not yet reported."""
    settings, states = conditions
    value, fresh, current = readings
    is_waiting = False
    for at in range(len(states)):
        setting = settings[at]
        state = states[at]
        sensor = setting["sensor"]
        share = value[sensor] / setting["rating"] if current[sensor] else np.nan
        is_due = fresh[sensor] or (step - state["sampled"]) * step_s > setting["stale_s"]
        follow_condition(state, share, is_due, step, settling, is_early)
        is_waiting |= is_early and state["sampled"] < began
    return is_waiting


@part
def _follow_sensors(
    plant: Any,
    episode: Any,
    sensors: Arrays,
    conditions: Arrays,
    readings: Arrays,
    is_waiting: bool,
    prediction: Any,
    heard: Any,
    fault: Any,
    step: int,
) -> tuple[bool, bool, bool, int]:
    """Whether a rise began or ended, whether there was a sample, the coverage, and how many sensors are `heard`."""
    settings, channels, normals = sensors
    value, fresh, current = readings
    step_s = plant["step_s"]
    is_paused = follow_pause(plant["pause"], episode, value, current, step)
    may_learn = _may_learn(episode, step, step_s)
    has_changed = has_sample = is_missed = False
    detectors = working_detectors = working = 0
    for at in range(len(settings)):
        setting = settings[at]
        channel = channels[at]
        sensor = setting["sensor"]
        is_gas = setting["group"] == GAS
        reading = min(max(value[sensor] * setting["scale"], -200.0), 200.0)
        is_usable = value[sensor] == value[sensor] and not (is_paused if is_gas else is_waiting)
        if setting["group"] == PRESSURE and (reading > -0.3 or reading > 0.75 * channel["usual"]):
            is_usable = False  # The fuel is shut off.
        if fresh[sensor]:
            episode["heard"] = step
        if is_gas and is_paused and not channel["witness"]:  # A test may end with a new zero.
            normals[at]["covariance"][0, 0] = GAS_ZERO_LEL**2
        was_up = channel["sign"] > 0
        # A value that outlives `stale_s` is being vouched for by a source that reports on change.
        is_due = fresh[sensor] or (step - channel["sampled"]) * step_s > setting["stale_s"]
        # A reading that is not current may add to a leak, and may not take from one.
        may_count = fresh[sensor] and (not channel["witness"] or reading >= channel["reading"])
        if is_usable and is_due and (current[sensor] or may_count):
            _take_sample(sensors, at, conditions, prediction, reading, may_learn and current[sensor], step, step_s)
            has_sample = True
        elif channel["sign"] and not channel["witness"]:
            is_off = is_paused if is_gas else setting["group"] == PRESSURE and not is_usable
            if is_off or (step - channel["sampled"]) * step_s > _DOUBTFUL_S:
                end(setting, channel, step, False)
        has_changed |= was_up != (channel["sign"] > 0)

        is_current = current[sensor] and channel["sampled"] != NEVER
        is_faulty = channel["faulty"] or (is_erratic(setting, channel, normals[at]) and not channel["witness"])
        # A flow's normal also moves to make up for a fuel curve that is not yet well learned.
        most_strayed = (4 if setting["group"] == FLOW else 2) * setting["tolerance"]
        is_drifting = abs(channel["strayed"]) > most_strayed and strays_alone(settings, channels, at)
        if (is_faulty or is_drifting) and is_current and (may_learn or not _may_show_leak(episode, channel, step_s)):
            blamed = channel["blamed"] if channel["faulty"] else -1
            culprit = conditions[0][blamed]["sensor"] if blamed >= 0 else sensor
            fault[culprit] = fault[culprit] or (DRIFTING if channel["faulty"] or is_drifting else ERRATIC)
        heard[at] = is_usable and is_current and not is_faulty
        working += heard[at]
        detectors += is_gas and channel["sampled"] != NEVER
        working_detectors += is_gas and is_current and not is_faulty
        is_missed |= channel["witness"] and not (is_usable and is_current)
    needs = min(plant["needs"], detectors) if plant["needs"] else detectors // 2 + 1
    return has_changed, has_sample, working_detectors >= max(needs, 1) and not is_missed, working


@part
def _take_sample(
    sensors: Arrays,
    at: int,
    conditions: Arrays,
    prediction: Any,
    reading: float,
    learns: bool,
    step: int,
    step_s: float,
) -> None:
    settings, channels, normals = sensors
    condition_settings, condition_states = conditions
    setting = settings[at]
    channel = channels[at]
    normal = normals[at]
    was_onset = channel["onset"]
    unsettled = set_terms(setting, channel, condition_states, condition_settings, prediction)
    observe(setting, channel, normal, prediction, reading, unsettled, step, step_s, learns)
    if channel["sign"]:
        note_cause(setting, channel, condition_states, was_onset, step_s)
    if channel["sign"] and learns:
        settle(setting, channel, normal, moved_alone(settings, channels, at, step_s), step, step_s)
    if channel["sign"] > 0:
        rate_own_departure(setting, channel, normal, condition_states, step, step_s)


@part
def _may_learn(episode: Any, step: int, step_s: float) -> bool:
    has_dispersed = (step - episode["plausible_at"]) * step_s > _DISPERSES_S
    is_doubtful = (episode["plausible_at"] - episode["plausible_from"]) * step_s > _DOUBTFUL_S
    return bool(has_dispersed or (is_doubtful and episode["most_odds"] < PROBABLE))


@part
def _may_show_leak(episode: Any, channel: Any, step_s: float) -> bool:
    """Whether it rose at about the time that a leak became plausible, or since."""
    return bool(channel["sign"] > 0 and channel["onset"] > episode["plausible_from"] - round(_DOUBTFUL_S / step_s))


@part
def _is_slight(plant: Any, episode: Any, channels: Any) -> bool:
    """Whether an upper bound on the odds of a leak is too small for them to be worth weighing."""
    bound = 30 * plant["leaks_per_s"]
    for at in range(len(channels)):
        if channels[at]["sign"] > 0:
            bound *= max(0.05 / channels[at]["own_rate"], 1.0)
    return bool(bound < _SLIGHT and episode["most_odds"] < PROBABLE)


@part
def _is_due_for_weighing(episode: Any, channels: Any, step: int, step_s: float) -> bool:
    """At every sample while a rise is new, and then less often."""
    newest_onset = NEVER
    for at in range(len(channels)):
        if channels[at]["sign"] > 0:
            newest_onset = max(newest_onset, channels[at]["onset"])
    quiet_s = (step - newest_onset) * step_s
    wait_s = 0 if quiet_s < 40 else 5 if quiet_s < 600 else 20
    return bool((step - episode["weighed"]) * step_s >= wait_s)


@part
def _note_plausible(episode: Any, step: int, step_s: float) -> None:
    if episode["odds"] > PLAUSIBLE:
        if (step - episode["plausible_at"]) * step_s > _DISPERSES_S:
            episode["plausible_from"] = step
        episode["plausible_at"] = step
    if (step - episode["plausible_at"]) * step_s > _LARGEST_KEPT_S:
        unset(episode["largest"])


@part
def _describe(channels: Any, heard: Any, step_s: float, usual: Any, lasted_s: Any, support: Any) -> None:
    for at in range(len(channels)):
        channel = channels[at]
        usual[at] = channel["usual"] if heard[at] or channel["sign"] > 0 else np.nan
        lasted_s[at] = (channel["sampled"] - channel["onset"]) * step_s if channel["sign"] > 0 else -1
        support[at] = channel["support"] if channel["witness"] else min(channel["support"], 1.0)
