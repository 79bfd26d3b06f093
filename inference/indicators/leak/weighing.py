"""The odds of each explanation for the departures that stand.

The odds are against "each departure is that sensor's own". For an explanation they are its rate of onset, times one
factor for each sensor that it could move:

- for a sensor that has risen, the chance of that amplitude and that delay, over the sensor's own rate;
- for one that is quiet, the chance that the amplitude is too small to be seen.

Any of the risen sensors may have been the first that the explanation moved, so the odds are summed over that choice.
Explanations that move different kinds of sensor can hold at once, as an air vent and a change of fuel do. A leak moves
every kind, so its odds are divided by the product of theirs.

Only each departure's present level is used, and never a product over its samples. A sensor that reports more often, or
whose errors last, therefore cannot pile up evidence.
"""

import math
from typing import Any

import numpy as np

from inference.compiled import part
from inference.indicators.leak.instruments import FLOW, GAS, GROUPS, SOUND
from inference.indicators.leak.signatures import CELLS, MARGIN, SIZES_KG_S

_GROUPS = len(GROUPS)
_SIZES = len(SIZES_KG_S)
_LARGEST = 1e60  # Keeps the product over many sensors finite.
_UNMOVED = 0.02  # The chance that an explanation other than a leak leaves a given sensor alone.
_STEP_AMONG_GRADUAL = 0.02
_GROWING_S = 150.0  # The delay between sensors when a leak grows, or its gas has far to go,
_CREEPING_S = 2400.0  # and when it grows over hours.
_PLUME_S = 15.0
_UNSURE_ONSET_S = 20.0  # Of a departure that is barely out of the noise.


@part
def _delay(setting: Any, channel: Any, normal: Any, first_normal: Any, delay_s: float, prompt_share: float) -> float:
    """The density, per second, of a sensor's onset coming this long after the first."""
    prompt_s = setting["response_s"] + (normal["period_s"] + first_normal["period_s"]) / 3
    prompt_s += _UNSURE_ONSET_S / max(channel["deviations"] / 3, 1.0) ** 2
    density = prompt_share * math.exp(-delay_s / prompt_s) / prompt_s
    slow = 0.93 * math.exp(-delay_s / _GROWING_S) / _GROWING_S + 0.07 * math.exp(-delay_s / _CREEPING_S) / _CREEPING_S
    return float(density + (1 - prompt_share) * slow)


@part
def _follows(channels: Any, at: int, first: int) -> bool:
    """Whether a sensor has risen, and no sooner than the first."""
    onset = channels[at]["onset"]
    first_onset = channels[first]["onset"]
    return bool(channels[at]["sign"] > 0 and (onset > first_onset or (onset == first_onset and at >= first)))


@part
def weigh_explanation(
    explanation: Any, settings: Any, channels: Any, normals: Any, heard: Any, cells: Any, step_s: float
) -> float:
    """The odds of an explanation other than a leak. `heard` marks the sensors whose quiet can be believed."""
    odds = 0.0
    sharpness = explanation["sharpness"]
    for first in range(len(settings)):
        if settings[first]["group"] != explanation["group"] or channels[first]["sign"] <= 0:
            continue
        onset = newest = channels[first]["onset"]
        strongest = first
        for cell in range(CELLS):
            cells[cell] = explanation["weights"][cell]
        for at in range(len(settings)):
            setting = settings[at]
            channel = channels[at]
            if setting["group"] != explanation["group"]:
                continue
            moved = 0.0
            if _follows(channels, at, first):
                moved = (1 - _UNMOVED) * sharpness / channel["own_rate"]
                if at != first:
                    prompt_share = 0.9 if explanation["lasts_s"] < _GROWING_S else 0.4
                    delay_s = (channel["onset"] - onset) * step_s
                    moved *= _delay(setting, channel, normals[at], normals[first], delay_s, prompt_share)
                newest = max(newest, channel["sampled"])
                if channel["deviations"] > channels[strongest]["deviations"]:
                    strongest = at
            elif not heard[at] or channel["sampled"] < onset:
                continue
            usual = 1.0
            if explanation["is_relative"]:
                usual = 10 ** (channel["usual"] / 10) if setting["group"] == SOUND else channel["usual"]
            scale = (usual / channel["amplitude"]) ** sharpness
            for cell in range(CELLS):
                below = 1 / (1 + explanation["medians"][cell] * scale)
                factor = moved * below * (1 - below) + (at != first) * (_UNMOVED + (1 - _UNMOVED) * below)
                cells[cell] = min(cells[cell] * factor, _LARGEST)
        total = 0.0
        for cell in range(CELLS):
            total += cells[cell]
        channel = channels[strongest]
        is_step = channel["early_level"] > 0.6 * channel["level"] and channel["deviations"] > 5.5
        if explanation["is_gradual"] and is_step:
            total *= _STEP_AMONG_GRADUAL
        odds += explanation["per_s"] * total * math.exp(-(((newest - onset) * step_s / explanation["lasts_s"]) ** 2))
    return odds


@part
def weigh_leak(
    first: Any,
    signatures: Any,
    settings: Any,
    channels: Any,
    normals: Any,
    heard: Any,
    rivals: Any,
    work: Any,
    out: Any,
) -> float:
    """Adds to `out`, by point and size, the odds of a leak that moved this sensor first, and returns their sum.

    `rivals` has the odds of the other explanations for each kind of sensor. With `first` at -1, the result is the
    chance that a leak of some standing would leave every sensor as quiet as it is.
    """
    plant = signatures.plant[0]
    medians = signatures.medians
    prior = signatures.prior
    step_s = plant["step_s"]
    width = medians.shape[2]
    # By kind of sensor: for each regime, the product of the factors; then the same if the leak moved none of them.
    for group in range(_GROUPS):
        for row in range(4):
            for cell in range(width):
                work[group, row, cell] = plant["regime_shares"][group, row % 2]
    for at in range(len(settings)):
        setting = settings[at]
        channel = channels[at]
        group = setting["group"]
        seen_below = channel["amplitude"]
        age_s = 900.0
        moved = 0.0
        if first < 0:
            seen_below *= 3  # It takes a clear sign on more than one sensor to tell a leak from its rivals.
            if not heard[at]:
                continue
        else:
            age_s = (channel["sampled"] - channels[first]["onset"]) * step_s
            if _follows(channels, at, first):
                moved = 1 / channel["own_rate"]
                if at != first:
                    delay_s = (channel["onset"] - channels[first]["onset"]) * step_s
                    moved *= _delay(
                        setting, channel, normals[at], normals[first], delay_s, 0.35 if group == GAS else 0.7
                    )
            elif not heard[at] or age_s < 0 or (group >= FLOW and age_s < setting["response_s"]):
                continue
        near = far = 1 / seen_below
        if group == GAS:
            age_s = max(age_s, 0.0) + 2 + normals[first]["period_s"] / 2
            near *= -math.expm1(-age_s * age_s / (age_s + _PLUME_S / 2) * plant["air_changes_per_s"])
            far *= -math.expm1(-age_s / _PLUME_S)
        sharp = plant["sharpness"][group, 0]
        wide = plant["sharpness"][group, 1]
        near = near**sharp
        far = far**wide
        usual_near = plant["path_shares"][group, 0, 0]
        usual_far = plant["path_shares"][group, 0, 1]
        other_far = plant["path_shares"][group, 1, 1]
        unmoved = 0.0 if at == first else 1.0
        for cell in range(width):
            below_near = 1 / (1 + medians[at, 0, cell] * near)
            below_far = 1 / (1 + medians[at, 1, cell] * far)
            by_near = moved * sharp * below_near * (1 - below_near)
            by_far = moved * wide * below_far * (1 - below_far)
            usual_quiet = unmoved * (1 - usual_near * (1 - below_near) - usual_far * (1 - below_far))
            other_quiet = unmoved * (1 - other_far * (1 - below_far))
            usual = usual_quiet + usual_near * by_near + usual_far * by_far
            work[group, 0, cell] = min(work[group, 0, cell] * usual, _LARGEST)
            work[group, 1, cell] = min(work[group, 1, cell] * (other_quiet + other_far * by_far), _LARGEST)
            work[group, 2, cell] *= usual_quiet
            work[group, 3, cell] *= other_quiet

    for group in range(_GROUPS):
        rival = rivals[group] if first >= 0 else 0.0
        for cell in range(width):
            both = rival * (work[group, 2, cell] + work[group, 3, cell])
            work[group, 0, cell] = (work[group, 0, cell] + work[group, 1, cell] + both) / (1 + rival)
    total = 0.0
    for point in range(len(prior)):
        for size in range(_SIZES):
            odds = prior[point, size] * (plant["leaks_per_s"] if first >= 0 else 1.0)
            for group in range(_GROUPS):
                mean = 0.0
                for shift in range(2 * MARGIN + 1):
                    mean += plant["shared_factor"][group, shift] * work[group, 0, point * CELLS + size + shift]
                odds *= mean
            out[point, size] += odds
            total += odds
    return total


@part
def size_at(posterior: Any, total: float, share: float) -> float:
    """The rate in kg/s below which this share of the posterior lies. Each cell is spread evenly on a log scale."""
    wanted = share * total
    for size in range(_SIZES):
        mass = 0.0
        for point in range(len(posterior)):
            mass += posterior[point, size]
        if mass >= wanted and mass > 0:
            return float(SIZES_KG_S[size] * 2 ** (wanted / mass - 0.5))
        wanted -= mass
    return np.nan
