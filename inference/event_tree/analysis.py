"""An event tree period by period.

Barriers are independent, so every mean is exact: an end state's is the product of the means along its path. A barrier's
interval is exact too. The other intervals are quantiles of seeded draws from the barriers' posteriors.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.event_tree.beta import Estimate, estimate, prior_warning
from inference.event_tree.precursors import PRIOR, Period
from inference.event_tree.tree import EventTree
from ingest.errors import InputError

DRAWS = 20_000
MAX_RESULTS = 50_000


@dataclass(frozen=True, slots=True)
class PeriodResult:
    """End states, categories and cost are all given one initiating event."""

    period: str
    history: Mapping[str, tuple[int, int]]
    barriers: dict[str, Estimate]
    end_states: dict[str, Estimate]
    categories: dict[str, Estimate]
    cost: Estimate | None


@dataclass(frozen=True, slots=True)
class BarrierImportance:
    barrier: str
    if_perfect: float  # The measure of harm, were this barrier never to fail.
    if_failed: float


@dataclass(frozen=True, slots=True)
class Analysis:
    tree: EventTree
    level: float
    periods: list[PeriodResult]  # The first is the prior.
    measure: str  # What counts as harm, in words.
    harm: float  # In the last period, as is the next.
    importance: list[BarrierImportance]  # The one whose perfection would remove most harm comes first.
    warnings: list[str]


def analyse_event_tree(tree: EventTree, periods: Sequence[Period] = (), level: float = 0.9, seed: int = 0) -> Analysis:
    if not 0 < level < 1:
        raise InputError(f"the credible level must lie between 0 and 1, such as 0.9, and is {level:g}")
    if len(periods) * (len(tree.end_states) + len(tree.barriers)) > MAX_RESULTS:
        raise InputError(f"periods times end states and barriers is over {MAX_RESULTS:,}; use longer periods")
    every = [Period(PRIOR, dict.fromkeys(tree.barriers, (0, 0))), *periods]
    results = [_period(tree, period, level, seed) for period in every]

    measure, weights = _harm(tree)
    means = {key: each.mean for key, each in results[-1].barriers.items()}
    paths = {key: tree.end_states[key].fails for key in weights}

    def harm(chances: Mapping[str, float]) -> float:
        return math.fsum(weight * _along(paths[key], chances) for key, weight in weights.items())

    importance = [BarrierImportance(key, harm(means | {key: 0}), harm(means | {key: 1})) for key in tree.barriers]
    importance.sort(key=lambda each: (float(f"{each.if_perfect:.10g}"), -each.if_failed))
    strongest_first = sorted(tree.barriers.items(), key=lambda item: -item[1].a - item[1].b)
    by_barrier = {key: prior_warning(each.a, each.b, *every[-1].history[key]) for key, each in strongest_first}
    warnings = [f"barrier {tree.title(key)}: {words}" for key, words in by_barrier.items() if words]
    return Analysis(tree, level, results, measure, harm(means), importance, warnings)


def _along(path: Mapping[str, bool], chances: Mapping[str, Any]) -> Any:
    return math.prod(chances[barrier] if fails else 1 - chances[barrier] for barrier, fails in path.items())


def _harm(tree: EventTree) -> tuple[str, dict[str, float]]:
    costs = {key: cost for key in tree.end_states if (cost := tree.cost(key)) is not None}
    if costs:
        return "expected cost", costs
    used = {end.category for end in tree.end_states.values()}
    if worst := next((key for key in reversed(tree.categories) if key in used), None):
        return f"category {worst}", {key: 1 for key, end in tree.end_states.items() if end.category == worst}
    last = next(reversed(tree.end_states))
    return f"end state {last}", {last: 1}


def _period(tree: EventTree, period: Period, level: float, seed: int) -> PeriodResult:
    random = np.random.default_rng(seed)
    barriers = {}
    chances = {}
    for key, prior in tree.barriers.items():
        failures, successes = period.history[key]
        barriers[key] = estimate(prior.a, prior.b, failures, successes, level)
        # The mean is put before the draws, so that it goes through the same sums and products.
        chances[key] = np.append(barriers[key].mean, random.beta(prior.a + failures, prior.b + successes, DRAWS))

    def summary(values: Any) -> Estimate:
        return Estimate(float(values[0]), *np.quantile(values[1:], [(1 - level) / 2, (1 + level) / 2]).tolist())

    ends = {}
    categories = {key: np.zeros(DRAWS + 1) for key in tree.categories}
    cost = None
    for key, end in tree.end_states.items():
        values = _along(end.fails, chances)
        ends[key] = summary(values)
        if end.category is not None:
            categories[end.category] += values
        if (own := tree.cost(key)) is not None:
            cost = own * values + (0 if cost is None else cost)
    totals = {key: summary(values) for key, values in categories.items()}
    return PeriodResult(period.name, period.history, barriers, ends, totals, None if cost is None else summary(cost))
