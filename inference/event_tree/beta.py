"""The Beta rule for a barrier's probability of failing on demand, shared by event trees and the live monitor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

# The history is "contrary" when the prior gives a result so far out, on that side, less than this chance.
_SURPRISE = 0.01
# The prior is too strong when the estimate has moved less than this share of the way to the observed rate.
_LEAST_MOVE = 0.25


def beta_mean(a: Any, b: Any, failures: Any, successes: Any) -> Any:
    return (a + failures) / (a + b + failures + successes)


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    low: float
    high: float


def estimate(a: float, b: float, failures: int, successes: int, level: float) -> Estimate:
    """The posterior mean and equal-tailed credible interval."""
    from scipy.special import betaincinv

    mean = float(beta_mean(a, b, failures, successes))
    if a + failures == 0 or b + successes == 0:
        return Estimate(mean, mean, mean)
    low, high = betaincinv(a + failures, b + successes, [(1 - level) / 2, (1 + level) / 2]).tolist()
    return Estimate(mean, low, high)


def prior_warning(a: float, b: float, failures: int, successes: int) -> str | None:
    """A warning, if the history contradicts the prior and the prior is too strong to yield to it."""
    demands = failures + successes
    if not demands or demands / (a + b + demands) >= _LEAST_MOVE or _tail(a, b, failures, successes) >= _SURPRISE:
        return None
    return (
        f"{failures:,} failures in {demands:,} demands ({failures / demands:.3g}) contradict a prior of "
        f"{a / (a + b):.3g}, but the prior is worth {a + b:,.0f} demands, so the estimate moves only to "
        f"{beta_mean(a, b, failures, successes):.3g}. Weaken the prior or check the counts."
    )


def _tail(a: float, b: float, failures: int, successes: int) -> float:
    """The beta-binomial chance of a count at least this far from the prior's, on the side where it lies."""
    from scipy.special import betaln

    if failures / (failures + successes) < a / (a + b):
        a, b, failures, successes = b, a, successes, failures
    if a == 0 or b == 0:
        return float(b == 0 or failures == 0)
    demands = failures + successes
    is_shorter = successes < failures  # Whichever side has fewer terms is added up.
    counts = np.arange(failures, demands + 1) if is_shorter else np.arange(failures)
    log_ways = -np.log(demands + 1) - betaln(counts + 1, demands - counts + 1)
    chance = float(np.exp(log_ways + betaln(a + counts, b + demands - counts) - betaln(a, b)).sum())
    return chance if is_shorter else 1 - chance
