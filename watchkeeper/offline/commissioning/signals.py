"""Runs the live indicator's own features over the history, and sums up how large they ordinarily are."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inference.indicators.unusual import features
from inference.indicators.unusual.extractor import feature_settings
from inference.indicators.unusual.features import FEATURES, UNWATCHED, VARIATION
from inference.normal.limits import Measurement, Signal
from watchkeeper.offline.commissioning.history import LONGEST_S, Floats, History

_LONGEST_SPAN = 25_000  # In samples. Time constants grow with the history up to this length.
_PLUME_S = 1200  # A plume may leave a detector for this long when the wind veers.
_CORRELATED_ROWS = 2000
NO_LIMITS = Signal(
    noise=0,
    spreads=(1e100, 1e100),
    sudden=(None, None, None),
    lasting=(None, None, None),
    variation=(0, 0),
    variation_above=(None, None),
)


@dataclass(frozen=True, slots=True)
class Traced:
    """One signal over the history."""

    centre: float
    noise: float
    variation: tuple[float, float]
    features: Floats  # (features, rows), NaN where there is no value
    independent: Floats  # (features,) how many independent values the history holds of each
    independent_levels: float  # The same, of the signal itself.

    @property
    def sizes(self) -> Floats:
        """Each feature as it is compared with its limit, and 0 where there is none."""
        sizes = np.nan_to_num(self.features)
        sizes[:VARIATION] = np.abs(sizes[:VARIATION])
        return np.maximum(sizes, 0)

    def spreads(self, rows: NDArray[np.bool_] | slice = slice(None)) -> Floats:
        squares = self.features[:, rows] ** 2
        return np.asarray(np.sqrt(np.nansum(squares, axis=1) / max(np.sum(~np.isnan(squares[0])), 1)))


def time_constants(length_s: float, interval_s: float, wandering: float = 0, *, is_gas: bool = False) -> Measurement:
    """With no limits yet. The history must hold many of each average, or it could not show their spread.

    A signal that is `wandering` gets wide limits, so its recent level must be slow, or it would follow a gradual fault.
    """

    def seconds(samples: float) -> float:
        return float(f"{min(samples * interval_s, LONGEST_S):.3g}")

    span = min(max(length_s / interval_s, 100), _LONGEST_SPAN)
    long = min(max(span / 12, 8), 1000)
    short = 4 if is_gas else 2 * max(math.sqrt(long), 4)
    long = max(_PLUME_S / interval_s if is_gas else long, 2 * short)
    return Measurement(
        averages_s=(seconds(short), seconds(long)),
        follow_s=seconds(max(0.15 * span, 600 * wandering)),
        drift_s=seconds(max(5 * span, 4000)),
        rises_only=is_gas,
        alone=NO_LIMITS,
    )


def trace(history: History, signal: Floats, timing: Measurement, *, is_robust: bool = False) -> Traced:
    """If `is_robust`, the signal may hold faults, and medians stand in for means."""
    typical = np.nanmedian if is_robust else np.nanmean
    centre = float(typical(signal))
    settings = feature_settings(timing, NO_LIMITS, history.step_s)
    settings["spreads"] = UNWATCHED
    if is_robust:
        settings["drift_share"] = 0
    out = np.full((FEATURES, len(signal)), np.nan)
    rows = (history.block.owner, history.block.step, signal)
    changes = np.diff(signal)[np.diff(history.block.owner) == 0]
    changes = np.append(changes[~np.isnan(changes)], [0.0] * int(np.isnan(changes).all()))
    for _ in range(2):  # The first pass finds the usual variation, from which the second starts.
        features.trace(settings, features.new_memory(len(history.installations)), rows, centre, out)
        excess = typical(out[VARIATION:], axis=1)
        settings["variation"] += excess
    out[VARIATION:] -= excess[:, None]
    return Traced(
        centre,
        float(np.sqrt(np.mean(changes**2) / 2)),
        (max(float(settings["variation"][0, 0]), 0.0), max(float(settings["variation"][0, 1]), 0.0)),
        out,
        np.array([independent_values(each) for each in out]),
        independent_values(signal),
    )


def independent_values(series: Floats) -> float:
    """Its length over its correlation time. A steady trend counts as about three values."""
    series = series[~np.isnan(series)]
    thinned = series[:: len(series) // _CORRELATED_ROWS + 1]
    if not len(thinned) or not np.ptp(thinned):
        return float(max(len(series), 1))
    centred = (thinned - thinned.mean()) / np.ptp(thinned)
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2)[: len(centred)]
    correlations = products / products[0]
    reach = int(np.argmax(correlations < 0.05)) or len(centred)
    return float(len(centred) / max(2 * correlations[:reach].sum() - 1, 1))
