"""How far each feature of a signal may go. A limit is the largest of four.

1. *Chance.* What normal noise of this spread reaches once in the budget's period, with more where the history holds few
   independent values and the spread is itself uncertain.
2. *Experience.* Twice the most that the history showed. This takes care of heavy tails.
3. *Wander not yet seen.* A history of less than a day says little about a day. The limit grows with the shortfall, and
   most for a signal that is smooth, since smoothness is wander seen close up.
4. *The instrument.* A small share of the reading, and a step or two of its resolution.

The figures were chosen on the public data that docs/commissioning.md lists as in view.
"""

from dataclasses import dataclass

import numpy as np

from inference.indicators.unusual.features import FEATURES, LASTING, SUDDEN, UNWATCHED, VARIATION
from ingest.times import S_PER_DAY
from watchkeeper.offline.commissioning.history import Floats
from watchkeeper.offline.commissioning.natures import Nature
from watchkeeper.offline.commissioning.signals import Traced

_EXPERIENCE = 2.0
_FEW_LEVELS = 8  # With fewer independent values than this, a signal is wandering.
_LEAST_SHARE = 0.003  # Of the reading,
_LEAST_WANDERING_SHARE = 0.015  # and of one that wanders.
_LEAST_SPREADS = 0.5  # No average is watched more finely than this share of a reading's own spread.
_LEAST_GAS_AVERAGE = 0.5


@dataclass(frozen=True, slots=True)
class Basis:
    """What a signal's limits rest on, beside its features."""

    nature: Nature
    length_s: float  # Of the history.
    period_s: float  # One false alarm is allowed in this long,
    signals: int  # from so many signals together.
    size: float  # A typical reading.
    wandering_size: float  # The part of that which wanders, with what wandering tags bring into a relation.
    changing: float  # The share of its readings that differ from the one before.

    @property
    def shortfall(self) -> float:
        return max(S_PER_DAY / self.length_s, 1.0)


def wandering(independent_levels: float) -> float:
    """From 1 for a trend to 0 for a signal that has often been over its whole range."""
    return 1 / (1 + (independent_levels / _FEW_LEVELS) ** 2)


def limits_of(basis: Basis, traced: Traced, spreads: Floats, peaks: Floats) -> Floats:
    """`spreads` and `peaks` are of the features, over the part of the history that may be used."""
    limits = np.max([_chance(basis, traced, spreads), _EXPERIENCE * peaks, instrument_floor(basis)], axis=0)
    if basis.nature.kind == "gas detector":  # A plume comes and goes, and a long average would only delay the clearing.
        return np.where(np.isin(np.arange(FEATURES), (LASTING, LASTING + 1)), limits, UNWATCHED)
    return np.asarray(np.maximum(limits, _unseen_wander(basis, traced, spreads)))


def instrument_floor(basis: Basis) -> Floats:
    least = max(
        _LEAST_SHARE * basis.shortfall**0.3 * basis.size,
        _LEAST_WANDERING_SHARE * basis.shortfall**0.07 * basis.wandering_size,
    )
    # A sensor that flickers between steps can be averaged finer than a step. One that rests on a step cannot.
    averaged_steps = 1.3 * max(1 - 10 * basis.changing, 0)
    steps = np.array([2.5, averaged_steps, averaged_steps] * 2 + [averaged_steps / 2] * 2)
    gas = basis.nature.least_gas * np.where(np.arange(FEATURES) == LASTING, 1, _LEAST_GAS_AVERAGE)
    return np.asarray(np.max([least * _by_group(1, 1.7, 1), basis.nature.resolution * steps, gas], axis=0) + 1e-12)


def _chance(basis: Basis, traced: Traced, spreads: Floats) -> Floats:
    chances = np.maximum(basis.period_s / basis.length_s * traced.independent, 10) * basis.signals
    deviations = np.sqrt(2 * np.log(chances)) * _by_group(1, 1, 2)  # Variation has a long upper tail.
    uncertainty = _by_group(1, 6, 1) * basis.shortfall**0.25 / traced.independent
    return np.asarray(deviations * spreads * (1 + uncertainty))


def _unseen_wander(basis: Basis, traced: Traced, spreads: Floats) -> Floats:
    spread = spreads[LASTING]
    smoothness = max(1 - (0.886 * traced.variation[0] / spread) ** 2, 0) if spread else 0.0  # 0 for white noise.
    limits = np.empty(FEATURES)
    wander = 5.3 * spreads[LASTING + 2] * smoothness**5 * ((30 * S_PER_DAY / basis.length_s) ** 0.2 - 1)
    limits[SUDDEN:LASTING] = max(wander, _LEAST_SPREADS * spreads[SUDDEN])
    limits[LASTING:VARIATION] = max(1.5 * wander, spread * max(1.3 * (basis.shortfall**0.47 - 1), 1.5))
    limits[VARIATION:] = basis.shortfall**0.25 * np.array(traced.variation)
    return limits


def _by_group(sudden: float, lasting: float, variation: float) -> Floats:
    return np.repeat([sudden, lasting, variation], [3, 3, 2]).astype(np.float64)
