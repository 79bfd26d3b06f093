"""What each tag is, and how it reports, from its name, its unit and its values."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ingest.times import S_PER_DAY
from watchkeeper.offline.commissioning.history import Floats, History, Reporting, stretches

MIN_SAMPLES = 3
_MAX_STATES = 8
_LABEL = re.compile(r"(is_?)?(anomaly|change_?point|class|label|target|fault|failure|attack|outlier)s?", re.IGNORECASE)
_TOTAL = re.compile(r"total|count|hours|run_?time|elapsed|index|uptime", re.IGNORECASE)
_GAS_NAME = re.compile(r"(?<![a-z])(lel|ch4|methane|ppm|h2s)(?![a-z])", re.IGNORECASE)
_GAS_UNIT = re.compile(r"ppm", re.IGNORECASE)
_ANALYSER = re.compile(r"(?<![a-z])(nox?|so2|co2|o2|h2o|water|oil|moisture|exhaust)(?![a-z])", re.IGNORECASE)
_MOST_BACKGROUND = 10
_WEATHER = re.compile(r"(?<![a-z])(wind(speed|dir\w*)?|amb|ambient|weather|rain|outdoor)(?![a-z])", re.IGNORECASE)
_CLEAN_AIR_PPM = (1.5, 2.6)  # What methane sensors read in it.
_FROZEN_INTERVALS = 600

Kind = Literal[
    "measurement", "gas detector", "weather", "switch", "words", "counter", "label", "too few readings", "too many tags"
]
Habit = Literal["regular", "on change", "held", "interpolated"]


@dataclass(frozen=True, slots=True)
class Nature:
    kind: Kind
    habit: Habit
    resolution: float  # The smallest change that it showed, or 0.
    frozen_after_s: float | None  # Only for a sensor that never rests on a value.
    least_gas: float = 0  # For a gas detector, the smallest rise that is worth an alarm.

    @property
    def is_amount(self) -> bool:
        return self.kind in ("measurement", "gas detector")

    @property
    def is_state(self) -> bool:
        return self.kind in ("switch", "words")


def find_natures(history: History, worded: Collection[str] = (), labels: Collection[str] = ()) -> dict[str, Nature]:
    natures = {}
    for column, (tag, reporting) in enumerate(history.tags.items()):
        values = history.block.value[history.block.fresh[:, column], column]
        held_s = history.block.current[:, column].sum() * history.step_s
        if _LABEL.fullmatch(tag) or tag in labels:
            kind: Kind = "label"
        elif not len(values):
            kind = "too few readings"
        else:
            kind = "words" if tag in worded else _kind(tag, reporting, values, held_s)
        changes = np.abs(np.diff(values))
        habit = _habit(reporting)
        is_lively = kind == "measurement" and habit == "regular" and _longest_hold(values) <= 5 and len(values) > 1000
        natures[tag] = Nature(
            kind,
            habit,
            float(changes[changes > 0].min()) if changes.any() else 0.0,
            _FROZEN_INTERVALS * max(reporting.interval_s, history.step_s) if is_lively else None,
            _least_gas(tag, reporting.unit, values) if kind == "gas detector" else 0.0,
        )
    for tag in _unnamed_gas_detectors(history, natures):
        least_gas = _least_gas(tag, "", history.tags[tag].opening)
        natures[tag] = replace(natures[tag], kind="gas detector", least_gas=least_gas)
    return natures


def _unnamed_gas_detectors(history: History, natures: dict[str, Nature]) -> list[str]:
    """Tags with no unit that make up most of the log, and all read like methane in clean air."""
    amounts = [tag for tag, nature in natures.items() if nature.is_amount]
    low, high = _CLEAN_AIR_PPM
    alike = [
        tag for tag in amounts if not history.tags[tag].unit and low < np.nanquantile(history.column(tag), 0.25) < high
    ]
    return alike if len(alike) >= max(4, 0.75 * len(amounts)) else []


def _kind(tag: str, reporting: Reporting, values: Floats, held_s: float) -> Kind:
    is_whole = bool((values == np.round(values)).all())
    changes = np.diff(values)
    if _is_named_as_gas(tag, reporting.unit, values):
        return "gas detector" if len(values) >= MIN_SAMPLES or reporting.on_change else "too few readings"
    if is_whole and _is_switch(values, reporting.unit):
        return "switch"
    if len(values) < MIN_SAMPLES and not reporting.on_change:
        return "too few readings"
    # A historian's straight line rises too, but not for a day, nor by much.
    is_rising = (changes >= 0).mean() > 0.999 and (changes > 0).sum() >= 10 if len(changes) else False
    if is_rising and (
        np.median(changes[changes > 0]) == 1 == changes.max()
        or _TOTAL.search(tag)
        or held_s > S_PER_DAY
        or np.ptp(values) > 0.5 * abs(values).max()
    ):
        return "counter"
    if _WEATHER.search(tag):
        return "weather"
    return "gas detector" if not reporting.unit and _has_plumes(values) else "measurement"


def _is_named_as_gas(tag: str, unit: str, values: Floats) -> bool:
    """An analyser in a process stream reads in ppm too, but far from zero."""
    if re.search("lel|lfl", unit, re.IGNORECASE):
        return True
    is_named = _GAS_UNIT.search(unit) if unit else _GAS_NAME.search(tag)
    return bool(is_named and not _ANALYSER.search(tag) and np.quantile(values, 0.25) < _MOST_BACKGROUND)


def _is_switch(values: Floats, unit: str) -> bool:
    """Whole numbers may also be a coarse measurement, which flickers between neighbours."""
    states = np.unique(values)
    if len(states) <= 2 and 0 in states:
        return True
    is_steady = len(states) <= 2 or np.mean(np.diff(values) != 0) < 0.05
    return not unit and len(states) <= _MAX_STATES and abs(states).max() <= 16 and bool(is_steady)


def _has_plumes(values: Floats) -> bool:
    """A steady background, with ragged rises to well above it, and no falls."""
    lowest, low, middle, top = np.quantile(values, [0.001, 0.1, 0.5, 0.999])
    if lowest <= 0 or low < 0.75 * middle or top < 1.5 * middle or top - middle < 4 * (middle - lowest):
        return False
    high = values > middle + max(6 * (middle - low), 0.2 * middle)
    spans = stretches(high)
    return len(spans) >= 5 and float(np.median(np.diff(spans))) <= 5


def _least_gas(tag: str, unit: str, values: Floats) -> float:
    """A twentieth of the lower explosive limit, or else well over the background again. Clean air has 2 ppm."""
    named = (unit or tag).casefold()
    if re.search("lel|lfl", named):
        return 0.1 if re.search(r"(lel|lfl)\W?m", named) else 5.0
    return 1.4 * max(abs(float(np.quantile(values, 0.25))), 2.0 if _GAS_NAME.search(named) else 0.0)


def _habit(reporting: Reporting) -> Habit:
    changes = np.diff(reporting.opening)
    if reporting.on_change:
        return "on change"
    if len(changes) < 3 or np.mean(changes == 0) > 0.5:
        return "held"
    is_straight = np.abs(np.diff(changes)) <= 0.2 * np.abs(changes[1:])
    return "interpolated" if is_straight.mean() > 0.5 else "regular"


def _longest_hold(values: Floats) -> int:
    return int(np.diff(stretches(np.diff(values) == 0)).max(initial=0))
