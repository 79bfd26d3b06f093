"""The operating conditions that a normal follows: loads, speeds, flows and the pressure, as shares of their ratings.

Each has a *settled* value that trails it. The gap between the two says how much has lately changed, and so how far a
normal may be off for a while. Every figure here is an assumption.
"""

from typing import Any

import numpy as np

from inference.compiled import part
from inference.indicators.leak.instruments import FLOW, GAS, PRESSURE, SOUND
from inference.memory import NEVER
from inference.normal.regression import decibels

SETTLES_S = 60.0
STEADY = 0.02
IDLE_DUTY = 0.05  # Also stands for the noise that remains when every machine has stopped.
_DEAD_BAND = 0.005  # Noise in a steady condition would otherwise teach that it has no effect.
_STARTED_DUTY = 0.5

CONDITION = np.dtype([("value", "f8"), ("settled", "f8"), ("reading", "f8"), ("sampled", "i8"), ("changed", "i8")])


@part
def follow_condition(condition: Any, value: float, is_sample: bool, step: int, share: float, is_early: bool) -> None:
    """`value` is NaN while the sensor cannot be believed, and the last good one then stands."""
    if value == value:
        if value != condition["reading"] or value < IDLE_DUTY:
            condition["changed"] = step
        condition["reading"] = value
        value = min(value, 10.0) if value > STEADY else 0.0
        if abs(value - condition["value"]) > _DEAD_BAND:
            condition["value"] = value
        if is_early and condition["sampled"] == NEVER:
            condition["settled"] = value
        if is_sample or condition["sampled"] == NEVER:
            condition["sampled"] = step
    else:
        condition["reading"] = np.nan
    condition["settled"] += share * (condition["value"] - condition["settled"]) + 1e-30  # Never a subnormal number.


@part
def set_terms(setting: Any, channel: Any, conditions: Any, condition_settings: Any, prediction: Any) -> float:
    """Fills in the terms of the normal. Returns how far it may be off because conditions have lately changed."""
    terms = prediction["terms"]
    count = setting["conditions"]
    terms[0] = 1.0
    moved = 0.0
    duty = settled_duty = IDLE_DUTY
    channel["is_guessed"] = count == 0 and setting["group"] != GAS
    for at in range(count):
        condition = conditions[setting["given"][at]]
        terms[1 + at] = condition["value"]
        duty += condition["value"]
        settled_duty += condition["settled"]
        moved += movement(condition)
        channel["is_guessed"] |= condition["reading"] != condition["reading"]
    channel["is_idle"] = count > 0 and terms[1] < IDLE_DUTY
    channel["is_stopped"] = duty < 2 * IDLE_DUTY and not channel["is_guessed"]
    if setting["group"] != SOUND:
        terms[1 + count] = terms[1] * terms[1]
        return float((0.1 if setting["group"] == FLOW else 0.015) * moved * setting["rating"])
    return _set_sound_terms(channel, conditions, condition_settings, terms, count, (duty, settled_duty, moved))


@part
def _set_sound_terms(
    channel: Any, conditions: Any, condition_settings: Any, terms: Any, count: int, sums: tuple[float, float, float]
) -> float:
    """The machines' sound powers add, so the level follows the total duty in dB, and each machine's share of it."""
    duty, settled_duty, moved = sums
    for at in range(count, 0, -1):
        terms[1 + at] = terms[at] / duty
    terms[1] = decibels(duty)
    unsettled = moved + 0.25 * _change_db(duty, settled_duty) if moved else 0.0
    # The flows show a machine that starts while its speed sensor is dead, but a leak moves them too.
    trust = 1.0 if channel["is_guessed"] else 0.2
    flow = settled_flow = duty
    for at in range(len(conditions)):
        condition = conditions[at]
        if condition_settings[at]["group"] == PRESSURE:
            unsettled += 2 * max(movement(condition) - 0.1, 0.0)
        elif condition_settings[at]["group"] == FLOW:
            flow += condition["value"]
            settled_flow += condition["settled"] if movement(condition) else condition["value"]
    burning = IDLE_DUTY + 3 * (flow - duty)  # The duty as the flows alone tell it.
    if channel["sign"] == 0:
        channel["duty_before"] = settled_duty
        channel["burning_before"] = IDLE_DUTY + 3 * (settled_flow - duty)
    elif not channel["witness"]:
        # Machines may have started from rest since the onset. How loud that is owes little to what was learned at rest.
        rise_db = _rise_from_rest_db(channel["duty_before"], duty)
        if channel["is_guessed"] or channel["duty_before"] > _STARTED_DUTY:  # Their own sensors may have missed it.
            rise_db = max(rise_db, _rise_from_rest_db(channel["burning_before"], burning))
        unsettled += 0.8 * rise_db
    return float(unsettled + (trust * 0.7 * _change_db(flow, settled_flow) if flow != settled_flow else 0.0))


@part
def _rise_from_rest_db(before: float, now: float) -> float:
    return _change_db(now, before) if before < _STARTED_DUTY and now > before else 0.0


@part
def movement(condition: Any) -> float:
    """How far it has lately moved, beyond its ordinary wander."""
    return float(max(abs(condition["value"] - condition["settled"]) - STEADY, 0.0))


@part
def _change_db(duty: float, other: float) -> float:
    return max(abs(decibels(duty / other)) - 0.1, 0.0)
