"""A departure with no cause in the plant: how often a sensor has one, and what becomes of one that lasts.

A rise's *own rate* is how often this sensor would show it by itself, per second and per e-fold of size. That is high
for one that is barely out of the noise, for a sensor that has misbehaved lately, and for a flow meter whose load may
have changed unseen. If no leak is plausible, a departure that lasts is either learned as the new normal or, if it is
large and this sensor's alone, reported as its fault. Every figure here is an assumption.
"""

import math
from typing import Any

import numpy as np

from inference.compiled import part
from inference.indicators.leak.conditions import IDLE_DUTY, STEADY, movement
from inference.indicators.leak.departures import BEGINS, BEGINS_AT_ONCE, CERTAIN, RECENT_S, end
from inference.indicators.leak.instruments import FLOW, GAS, PRESSURE, SOUND
from inference.memory import NEVER

TOGETHER_S = 300.0  # Onsets this close may have one cause.
_FULL_DUTY = 0.97  # A load or a speed that is here already is not about to rise.
_ERRATIC = 3.0  # So many recent departures are a fault.
_FAULT_AFTER_S = 120.0
_LONGEST_VENT_S = 660.0
_RISE_LEARNED_AFTER_S = 1200.0
_FAULT_LEARNED_AFTER_S = 43_200.0


@part
def rate_own_departure(setting: Any, channel: Any, normal: Any, conditions: Any, step: int, step_s: float) -> None:
    """Sets `own_rate` for a rise."""
    hazard_per_s = channel["hazard_per_s"]
    if channel["samples"] < 2:
        hazard_per_s += setting["faults_per_s"]  # It may be the first of a run of spikes.
    if setting["group"] == GAS and channel["falls"] >= 2:
        hazard_per_s /= 10  # A plume meanders, and few faults do.
    is_step = channel["early_level"] > 0.6 * channel["level"] and channel["deviations"] > BEGINS_AT_ONCE
    is_at_zero = channel["usual"] + channel["level"] < 2 * math.sqrt(normal["noise_variance"])
    if setting["group"] == GAS and is_step and is_at_zero:
        hazard_per_s += 1.0  # It has only come up to zero, as several do together when they are calibrated.
    if setting["group"] >= FLOW:
        hazard_per_s = _with_unseen_demand(hazard_per_s, setting, channel, conditions, step_s)
    # Noise and wander make small departures, mostly brief. The tail is heavy, for all that the normal leaves out.
    by_chance = setting["chance_per_s"] / (1 + (channel["deviations"] / 3.7) ** setting["chance_falls"])
    by_chance *= 1 + 3 * (channel["samples"] < 2) * (channel["deviations"] < CERTAIN)
    by_chance /= 1 + min(max(step - channel["onset"], 0) * step_s, 600.0) / 150
    rate = 0.2 * hazard_per_s + by_chance
    if setting["group"] == SOUND:  # From e-folds of decibels to e-folds of power.
        e_folds = channel["level"] * math.log(10) / 10
        rate *= -math.expm1(-e_folds) / e_folds
    channel["own_rate"] = min(rate, channel["own_rate"]) if channel["witness"] else rate
    channel["support"] = math.log1p(0.01 / channel["own_rate"])


@part
def _with_unseen_demand(hazard_per_s: float, setting: Any, channel: Any, conditions: Any, step_s: float) -> float:
    """A flow or a pressure also moves when a machine asks for fuel and its sensors do not say so."""
    is_pressure = setting["group"] == PRESSURE
    if is_pressure:
        hazard_per_s += 2e-5  # The supply has upsets of its own.
    elif channel["usual_before"] < IDLE_DUTY * setting["rating"]:
        hazard_per_s += 1e-6  # A start that the speed sensor missed.
    for at in range(setting["conditions"]):
        condition = conditions[setting["given"][at]]
        if condition["value"] >= _FULL_DUTY:
            continue
        if (condition["sampled"] - channel["onset"]) * step_s < 1:  # A change may be yet to be reported.
            hazard_per_s += 1e-4 if at == 0 or channel["is_idle"] or is_pressure else 0.0
        elif condition["changed"] < channel["onset"]:  # That sensor may have stuck.
            hazard_per_s += 1e-3 if is_pressure else 1e-6
    if channel["blamed"] >= 0:
        hazard_per_s += 1e-3  # The reading itself has not risen.
    if not channel["was_steady"]:
        hazard_per_s += 3e-5
    if setting["conditions"] == 0:
        hazard_per_s += 1e-4
    return hazard_per_s


@part
def note_cause(setting: Any, channel: Any, conditions: Any, was_onset: int, step_s: float) -> None:
    """At an onset, if the reading stood still and its normal moved, the fault would be a condition's."""
    if channel["onset"] == was_onset:
        # A flow can report a change of load before the load does.
        is_early = (channel["sampled"] - channel["onset"]) * step_s <= setting["stale_s"]
        if setting["group"] == FLOW and setting["conditions"] and is_early and channel["blamed"] < 0:
            channel["was_steady"] &= movement(conditions[setting["given"][0]]) < 2 * STEADY
        return
    most = 0.0
    for at in range(setting["conditions"]):
        moved = movement(conditions[setting["given"][at]])
        if moved > most:
            most = moved
            channel["blamed"] = setting["given"][at]
    if setting["group"] != FLOW or abs(channel["reading"] - channel["average_reading"]) > 0.3 * abs(channel["level"]):
        channel["blamed"] = -1
    is_known = setting["group"] != FLOW or not channel["is_guessed"]
    channel["was_steady"] = is_known and (most < 2 * STEADY or channel["blamed"] >= 0)


@part
def settle(setting: Any, channel: Any, normal: Any, is_alone: bool, step: int, step_s: float) -> None:
    """For a departure that no leak explains: call it a fault, or learn it, once it has lasted."""
    if setting["group"] == SOUND and not is_alone:
        channel["was_steady"] = False  # Others heard it too, so it never counts against this sensor.
    age_s = (step - channel["onset"]) * step_s
    if age_s < _FAULT_AFTER_S:
        return
    if setting["group"] == GAS:
        is_large = abs(channel["usual"] + channel["level"]) > setting["tolerance"]
        channel["faulty"] = is_large and is_alone
        if is_large:
            return
    else:
        is_certain = channel["deviations"] > (BEGINS if channel["blamed"] >= 0 else CERTAIN)
        is_large = abs(channel["level"]) > setting["tolerance"] and is_certain
        may_be_a_vent = setting["group"] == SOUND and channel["sign"] > 0 and age_s < _LONGEST_VENT_S
        channel["faulty"] |= is_large and is_alone and channel["was_steady"] and not may_be_a_vent
        channel["faulty"] &= setting["group"] != FLOW or not channel["is_guessed"]
        if channel["faulty"] and age_s < _FAULT_LEARNED_AFTER_S:
            return
    is_suspect = channel["sign"] > 0 and (setting["group"] != FLOW or channel["was_steady"])
    if (is_suspect and age_s < _RISE_LEARNED_AFTER_S) or (setting["group"] == FLOW and channel["is_stopped"]):
        return
    level = channel["level"]
    count = setting["terms"]
    normal["weights"][0] += level
    is_gross = is_alone and setting["group"] == SOUND and level < -3 * setting["tolerance"]
    channel["strayed"] += level * (is_gross or (channel["was_steady"] and normal["learned_s"] > RECENT_S))
    normal["covariance"][0, 0] += level * level / 16
    if setting["group"] == FLOW:  # It may have been the gain that changed, which shows only at another load.
        doubt = min(abs(level) / max(channel["usual"], 0.2 * setting["rating"]), 1.0)
        for i in range(1, count):
            normal["covariance"][i, i] += (doubt * normal["weights"][i]) ** 2
        if not channel["was_steady"] and setting["conditions"]:  # Or the fuel curve was learned wrongly.
            normal["covariance"][1, 1] += (doubt * setting["rating"]) ** 2
    channel["error"] = np.nan
    channel["recent"] += 0.1 * (is_alone and channel["was_steady"])
    end(setting, channel, step, True)
    channel["ended"] = NEVER


@part
def is_erratic(setting: Any, channel: Any, normal: Any) -> bool:
    return bool(
        channel["recent"] > _ERRATIC
        or (normal["noise_variance"] > (0.7 * setting["tolerance"]) ** 2 and normal["samples"] > 100)
    )


@part
def moved_alone(settings: Any, channels: Any, at: int, step_s: float) -> bool:
    """No other sensor of its kind has moved with it."""
    channel = channels[at]
    if settings[at]["group"] == GAS:  # Two detectors may be faulty at once, but three that agree are in gas.
        agreeing = 0
        for other in range(len(settings)):
            agreeing += settings[other]["group"] == GAS and channels[other]["reading"] / channel["reading"] > 0.6
        return agreeing < 3
    for other in range(len(settings)):
        is_alike = other != at and settings[other]["group"] == settings[at]["group"]
        is_together = abs(channels[other]["onset"] - channel["onset"]) * step_s < TOGETHER_S
        if is_alike and is_together and channels[other]["level"] / channel["level"] > 0.3:
            return False
    return True


@part
def strays_alone(settings: Any, channels: Any, at: int) -> bool:
    """Other sensors of its kind report, and none has drifted with it."""
    has_peer = False
    for other in range(len(settings)):
        if other != at and settings[other]["group"] == settings[at]["group"] and channels[other]["sampled"] != NEVER:
            if channels[other]["strayed"] / channels[at]["strayed"] > 0.4:
                return False
            has_peer |= not channels[other]["is_stopped"]
    return has_peer
