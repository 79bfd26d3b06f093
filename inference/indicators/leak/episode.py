"""What is remembered of a leak from one weighing to the next: its odds, its witnesses, and its size and place.

A *witness* is a sensor whose departure was part of a probable leak. While one is left, the leak is not forgotten,
unless they all report and it has ceased to be plausible even so.
"""

import math
from typing import Any

import numpy as np

from inference.compiled import part
from inference.indicators.leak.departures import CERTAIN
from inference.indicators.leak.instruments import GAS, PRESSURE
from inference.indicators.leak.own_causes import TOGETHER_S
from inference.indicators.leak.weighing import size_at, weigh_explanation, weigh_leak
from inference.memory import NEVER

# Odds of a leak.
PLAUSIBLE = 0.02
PROBABLE = 1.0
_HELD = 0.5  # Enough to hold an alarm, and not to raise one.
_CONFIRMED = 100.0

# While a witness is left, the odds are multiplied by so many times the highest that they have been, up to a limit.
_FACTOR_PER_HIGHEST_ODDS = 20.0
_MOST_FACTOR = 1e4
_FADES_S = 20.0  # So the leak is over once it has not been plausible for about two minutes in all.

ESTIMATE = np.dtype([*[(name, "f8") for name in ("rate_kg_s", "low_kg_s", "high_kg_s")], ("place", "i8")])
NO_ESTIMATE = np.array((np.nan, np.nan, np.nan, -1), ESTIMATE)
EPISODE_TIMES = (
    "began",
    "heard",
    "witnessed",
    "weighed",
    "unseen_weighed",
    "plausible_from",
    "plausible_at",
    "pause_from",
    "pause_to",
)
EPISODE = np.dtype(
    [
        *[(name, "i8") for name in EPISODE_TIMES],
        ("odds", "f8"),  # Of a leak that explains the departures.
        ("most_odds", "f8"),  # Since it last had no witness.
        ("unseen", "f8"),  # The chance that a leak would show nothing.
        ("log_ratio", "f8"),
        ("working", "i8"),
        ("now", ESTIMATE),
        ("largest", ESTIMATE),
    ]
)


def first_episode() -> Any:
    episode = np.zeros((), EPISODE)
    for name in EPISODE_TIMES:
        episode[name] = NEVER
    episode["unseen"] = 1
    episode["now"] = episode["largest"] = NO_ESTIMATE
    return episode


@part
def weigh(
    signature: Any, settings: Any, episode: Any, channels: Any, normals: Any, rivals: Any, work: Any, step: int
) -> None:
    _, heard, by_group, products, posterior, cells = work
    plant = signature.plant[0]
    step_s = plant["step_s"]
    for group in range(len(by_group)):
        by_group[group] = 0.0
    for at in range(len(signature.explanations)):
        explanation = signature.explanations[at]
        rivals[at] = weigh_explanation(explanation, settings, channels, normals, heard, cells, step_s)
        by_group[explanation["group"]] += rivals[at]
    for point in range(posterior.shape[0]):
        for size in range(posterior.shape[1]):
            posterior[point, size] = 0.0
    total = most = 0.0
    onset = NEVER
    has_witness = is_held = is_confirmed = False
    for at in range(len(settings)):
        channel = channels[at]
        if channel["sign"] > 0:
            odds = weigh_leak(at, signature, settings, channels, normals, heard, by_group, products, posterior)
            total += odds
            if odds > most:
                most = odds
                onset = channel["onset"]
            has_witness |= channel["witness"]
            is_held |= channel["witness"] and _is_far_from_normal(settings[at], channel)
            for other in range(at):
                is_confirmed |= _confirm(plant, settings[at], channel, settings[other], channels[other])

    odds = max(total, _CONFIRMED * is_confirmed)
    if has_witness:
        episode["witnessed"] = step
    elif (step - episode["witnessed"]) * step_s > 90:
        episode["most_odds"] = 0.0
    is_new = episode["most_odds"] <= PROBABLE < odds
    # Sensors that showed this leak and have since returned still count, for as long as any other has not.
    factor = min(_FACTOR_PER_HIGHEST_ODDS * episode["most_odds"], _MOST_FACTOR) if has_witness else 1.0
    episode["odds"] = max(odds * factor, _HELD * is_held)
    episode["most_odds"] = max(episode["most_odds"], odds)
    episode["weighed"] = step
    if odds > PROBABLE:
        for at in range(len(settings)):
            channel = channels[at]
            delay_s = (channel["onset"] - onset) * step_s
            if (
                channel["sign"] > 0
                and delay_s > -TOGETHER_S
                and (delay_s < 2 * TOGETHER_S or settings[at]["group"] == GAS)
            ):
                channel["witness"] = settings[at]["group"] != PRESSURE
                episode["witnessed"] = step
                channel["faulty"] = False
    _estimate(signature, episode, posterior, total, is_new)


@part
def fade(episode: Any, channels: Any, heard: Any, step_s: float) -> None:
    """For a step in which the leak is not plausible, even with its witnesses' factor.

    Without this, a witness that wanders hours later would raise the alarm again by itself.
    """
    for at in range(len(channels)):
        if channels[at]["witness"] and not heard[at]:
            return
    most_odds = min(episode["most_odds"], _MOST_FACTOR / _FACTOR_PER_HIGHEST_ODDS) * math.exp(-step_s / _FADES_S)
    episode["most_odds"] = most_odds if most_odds > PROBABLE else 0.0
    if most_odds <= PROBABLE:
        for at in range(len(channels)):
            channels[at]["witness"] = channels[at]["was_witness"] = False


@part
def _is_far_from_normal(setting: Any, channel: Any) -> bool:
    if setting["group"] == GAS:
        return bool(channel["level"] > setting["tolerance"])
    return bool(channel["deviations"] > CERTAIN and channel["level"] > channel["highest_level"] / 2)


@part
def _confirm(plant: Any, setting: Any, channel: Any, other_setting: Any, other: Any) -> bool:
    # A rise that follows a short lull keeps the onset of the one before.
    risen = max(channel["onset"], channel["rising_from"]) - max(other["onset"], other["rising_from"])
    return bool(
        setting["group"] == GAS
        and other_setting["group"] == GAS
        and min(channel["level"], other["level"]) >= plant["confirmed_lel"]
        and min(channel["samples"], other["samples"]) >= 2
        and min(abs(channel["onset"] - other["onset"]), abs(risen)) * plant["step_s"] <= TOGETHER_S
    )


@part
def _estimate(signature: Any, episode: Any, posterior: Any, total: float, is_new: bool) -> None:
    now = episode["now"]
    largest = episode["largest"]
    if episode["odds"] <= PLAUSIBLE or not total > 0:
        unset(now)
        return
    now["low_kg_s"] = size_at(posterior, total, 0.05)
    now["rate_kg_s"] = size_at(posterior, total, 0.5)
    now["high_kg_s"] = size_at(posterior, total, 0.95)
    most = mass = 0.0
    for point in range(len(posterior)):  # A place's points are together.
        if point and signature.place[point] != signature.place[point - 1]:
            mass = 0.0
        for size in range(posterior.shape[1]):
            mass += posterior[point, size]
        if mass > most:
            most = mass
            now["place"] = signature.place[point]
    # By its lower bound, since a vague early estimate can have a high median by chance.
    if is_new or not now["low_kg_s"] <= largest["low_kg_s"]:
        largest["rate_kg_s"] = now["rate_kg_s"]
        largest["low_kg_s"] = now["low_kg_s"]
        largest["high_kg_s"] = now["high_kg_s"]
        largest["place"] = now["place"]


@part
def unset(estimate: Any) -> None:
    estimate["rate_kg_s"] = estimate["low_kg_s"] = estimate["high_kg_s"] = np.nan


@part
def forget(episode: Any, rivals: Any) -> None:
    unset(episode["now"])
    for at in range(len(rivals)):
        rivals[at] = 0.0
