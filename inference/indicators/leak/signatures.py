"""What a leak, and each other explanation, would do to each sensor. Every figure here is an assumption.

An amplitude is never known well, so each is a log-logistic distribution: a median, and a *sharpness* `k`. The chance
that it is below `x` is `1 / (1 + (median / x) ** k)`. Its tails are heavy, so one odd sensor cannot rule anything out.
The tables hold `median ** k` on a grid of sizes that double, which leaves one division for each cell.

A leak reaches a sensor by one of two *paths*, or not at all:

| Sensor | First path | Second path |
|---|---|---|
| Gas detector | Gas mixed through the module, building up as it is ventilated | The plume, thinner with distance |
| Ultrasonic detector | Sound that falls with distance | The same, shielded or reflected |
| Flow meter | The leak itself, if it is downstream | The same, through a meter that is badly scaled |
| Supply pressure | It droops with the flow | The same, less predictably |

All the sensors of one kind share an unknown factor, for the real ventilation or the real loudness, and a *regime*: the
usual one, or one in which the leak is swept out, or cannot be heard.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inference.indicators.leak.instruments import GAS, GROUPS, PRESSURE, SOUND, group_of
from inference.indicators.leak.spec import YEAR_S, Leak, Place
from inference.indicators.pause import PAUSE, pause_setting
from inference.sensors import Sensor

SIZES_KG_S = 0.002 * 2.0 ** np.arange(13)
MARGIN = 5  # The grid goes on by so many doublings either way, for the shared factor.
CELLS = len(SIZES_KG_S) + 2 * MARGIN
_POINTS_PER_PLACE = 3
_UNKNOWN_DISTANCE_M = 6.0
_LEL_KG_M3 = 0.031

# By kind of sensor.
_SHARPNESS = ((3.0, 1.3), (1.8, 0.8), (4.5, 1.2), (3.0, 1.2))
_PATH_SHARES = (
    ((0.78, 0.19), (0.0, 0.1)),
    ((0.85, 0.13), (0.0, 0.0)),
    ((0.95, 0.02), (0.0, 0.0)),
    ((0.9, 0.08), (0.0, 0.0)),
)
_SHARED_FACTOR = (1.8, 3.5, 1.01, 2.2)  # Two in three are within this factor of 1.
_UNHEARD = 0.04
_NO_DROOP = 0.3  # The share of supplies whose regulator hides any leak.
_DROOP_PER_KG_S = 0.025  # As a share of the pressure.
_PLUME_LEL = 250.0  # At 1 m from 1 kg/s. It goes with the root of the rate, and inversely with distance.
_SOUND_FALLS = 3.5  # Sound power falls with this power of distance: 2 for spreading, the rest for air and steel.

EXPLANATION = np.dtype(
    [
        *[(name, "i8") for name in ("group", "is_relative", "is_gradual")],
        *[(name, "f8") for name in ("per_s", "lasts_s", "sharpness")],
        ("medians", "f8", (CELLS,)),  # To the power of the sharpness.
        ("weights", "f8", (CELLS,)),
    ]
)
PLANT = np.dtype(
    [
        *[(name, "f8") for name in ("leaks_per_s", "prior_odds", "air_changes_per_s", "confirmed_lel", "step_s")],
        ("pause", PAUSE),
        ("needs", "i8"),
        ("sharpness", "f8", (len(GROUPS), 2)),
        ("path_shares", "f8", (len(GROUPS), 2, 2)),
        ("regime_shares", "f8", (len(GROUPS), 2)),
        ("shared_factor", "f8", (len(GROUPS), 2 * MARGIN + 1)),
    ]
)


class Signatures(NamedTuple):
    plant: NDArray[Any]  # (1,) of `PLANT`
    medians: NDArray[np.float64]  # (channels, paths, points x cells), to the power of the sharpness
    prior: NDArray[np.float64]  # (points, sizes)
    place: NDArray[np.int64]  # (points,), an index into the indicator's places
    explanations: NDArray[Any]  # of `EXPLANATION`


def build_signatures(spec: Leak, sensors: Mapping[str, Sensor], step_s: float) -> Signatures:
    places = list(spec.places.values()) or [Place()]
    points = [(at, point) for at, place in enumerate(places) for point in _points(place)]
    sizes_kg_s = SIZES_KG_S[0] * 2.0 ** np.arange(-MARGIN, CELLS - MARGIN)
    medians = np.empty((len(spec.channels), 2, len(points), CELLS))
    for channel, tag in enumerate(spec.channels):
        group = group_of(spec, tag)
        position_m = sensors[tag].position_m
        for at, (place, point) in enumerate(points):
            distance_m = max(math.dist(point, position_m), 1.5) if point and position_m else _UNKNOWN_DISTANCE_M
            if group == GAS:
                swept_m3_s = spec.volume_m3 * spec.air_changes_per_h / 3600
                paths = (100 * sizes_kg_s / (swept_m3_s * _LEL_KG_M3), _PLUME_LEL * np.sqrt(sizes_kg_s) / distance_m)
            elif group == SOUND:
                power = 10 ** (spec.leak_db / 10) * sizes_kg_s / 0.1 / distance_m**_SOUND_FALLS
                paths = (power, power)
            elif group == PRESSURE:
                paths = (_DROOP_PER_KG_S * sizes_kg_s,) * 2
            else:
                flow_kg_s = sizes_kg_s * (tag in places[place].metered_by)
                paths = (flow_kg_s, flow_kg_s)
            for path, median in enumerate(paths):
                medians[channel, path, at] = median ** _SHARPNESS[group][path]
    place_of = np.array([place for place, _ in points], np.int64)
    shares = np.array([each.share for each in places])[place_of] / np.bincount(place_of)[place_of]
    prior = np.outer(shares, _size_prior())
    flat = medians.reshape(len(medians), 2, -1)
    return Signatures(_plant(spec, sensors, step_s), flat, prior / prior.sum(), place_of, _explanations(spec))


def _points(place: Place) -> list[tuple[float, float, float] | None]:
    """Evenly along the pipe."""
    if not place.line_m:
        return [None]
    line_m = np.array(place.line_m)
    along_m = np.append(0, np.cumsum(np.linalg.norm(np.diff(line_m, axis=0), axis=1)))
    at_m = (np.arange(_POINTS_PER_PLACE) + 0.5) / _POINTS_PER_PLACE * along_m[-1]
    return [
        (float(np.interp(each, along_m, line_m[:, 0])), float(np.interp(each, along_m, line_m[:, 1])), place.height_m)
        for each in at_m
    ]


def _size_prior() -> NDArray[np.float64]:
    """Even on a log scale from a pinhole to a broken small-bore line, and falling away beyond them."""
    return np.asarray(1 / (1 + (0.004 / SIZES_KG_S) ** 3) / (1 + (SIZES_KG_S / 2) ** 2))


def _plant(spec: Leak, sensors: Mapping[str, Sensor], step_s: float) -> NDArray[Any]:
    plant = np.zeros(1, PLANT)
    plant["leaks_per_s"] = spec.per_year / YEAR_S
    plant["prior_odds"] = spec.prior_odds
    plant["air_changes_per_s"] = spec.air_changes_per_h / 3600
    plant["confirmed_lel"] = spec.confirmed_at
    plant["step_s"] = step_s
    plant["needs"] = spec.needs or 0
    plant["pause"] = pause_setting(spec.pause_when, {tag: at for at, tag in enumerate(sensors)}, step_s, unit_s=1)
    plant["sharpness"] = _SHARPNESS
    plant["path_shares"] = _PATH_SHARES
    plant["regime_shares"] = [(1 - share, share) for share in (spec.swept_out, _UNHEARD, 0.0, _NO_DROOP)]
    plant["shared_factor"] = [_bell(np.arange(-MARGIN, MARGIN + 1), factor) for factor in _SHARED_FACTOR]
    return plant


def _explanations(spec: Leak) -> NDArray[Any]:
    table = np.zeros(len(spec.explanations), EXPLANATION)
    for explanation, row in zip(spec.explanations.values(), table, strict=True):
        row["group"] = GROUPS.index(explanation.moves)
        row["is_relative"] = explanation.by is None
        row["is_gradual"] = explanation.gradual
        row["per_s"] = explanation.per_day / 86400
        row["lasts_s"] = explanation.lasts_s or np.inf
        row["sharpness"] = (3.0 if row["group"] == SOUND else 4.0) if explanation.evenly else 0.9
        if explanation.by is None:
            typical = (explanation.by_pct or 0) / 100
        else:
            typical = 10 ** (explanation.by / 10) if row["group"] == SOUND else explanation.by
        deviations = np.linspace(-5.5, 5.5, CELLS)
        row["medians"] = (typical * explanation.spread**deviations) ** row["sharpness"]
        row["weights"] = _bell(deviations, 2.0)
    return table


def _bell(doublings: NDArray[Any], factor: float) -> NDArray[np.float64]:
    weights = np.exp(-0.5 * (doublings / math.log2(factor)) ** 2)
    return np.asarray(weights / weights.sum())
