"""Which findings moved a probability and by how much, and what probably lies behind it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inference.network.engine import Engine, Tables
from inference.network.explain.conflict import Conflict, find_conflict
from inference.network.explain.findings import Finding, Trials, likelihood_of, solve_alike
from inference.network.explain.order import first_signs
from inference.network.network import Array

_SMALLEST = 1e-300
_NOTICEABLE = 1e-9
_REVERSED = math.log(1.1)


@dataclass(frozen=True, slots=True)
class Move:
    """One finding added to those before it. The moves lead, without a gap, from `start` to the probability."""

    finding: Finding
    before: float
    after: float
    without: float  # The probability with every finding but this one.
    log_odds: float  # Its effect on the odds: the mean of that when it comes first and that when it comes last.


@dataclass(frozen=True, slots=True)
class Cause:
    node: str
    state: str
    probability: float  # Given the findings, and supposing that the outcome has happened.
    prior: float
    is_seen: bool  # The findings point to it: they at least double the odds that the outcome alone would give it.
    came_first: bool | None = (
        None  # Its own signs came before those of its effects. None if the findings have no times.
    )
    age_s: float | None = None  # How long ago its signs began.


@dataclass(frozen=True, slots=True)
class Explanation:
    node: str
    state: str
    probability: float  # NaN if the findings are impossible.
    prior: float
    start: float  # With only the findings that are too slight to be moves.
    moves: tuple[Move, ...]  # Those that raise it, strongest first, and then those that lower it.
    causes: tuple[Cause, ...]  # The likeliest first.
    conflict: Conflict | None


def explain(
    engine: Engine,
    findings: Sequence[Finding],
    node: str,
    state: str,
    tables: Tables | None = None,
    *,
    least_factor: float = 1.0,
    most_raising: int | None = None,
    most_lowering: int | None = None,
) -> Explanation:
    """A finding is a move if it changes the odds by more than `least_factor`, and is among the strongest."""
    network = engine.network
    trials = Trials(engine, findings, tables)
    count = len(findings)
    column = network.column(node, state)
    everything = set(range(count))
    state = network.outcomes[column][1]
    singly = [{each} for each in range(count)]
    all_but = [everything - {each} for each in range(count)]
    posterior = trials.solve([everything, (), *singly, *all_but]).posterior
    chance = posterior[:, column].tolist()
    conflict = find_conflict(trials)
    if math.isnan(chance[0]):
        return Explanation(node, state, math.nan, chance[1], chance[1], (), (), conflict)

    # The other states are summed, since 1 - p has no digits left when p is near 1.
    others = [each for each in range(len(network.outcomes))[network.span(node)] if each != column]
    odds = np.log(posterior[:, column] + _SMALLEST) - np.log(posterior[:, others].sum(axis=1) + _SMALLEST)
    first = odds[2 : 2 + count] - odds[1]
    last = odds[0] - odds[2 + count :]
    # A panel alarm alone makes a lasting leak likelier. Once gas is known it makes it less so, and that is what counts.
    effects = np.where((first * last < 0) & (np.abs(last) > _REVERSED), last, (first + last) / 2).tolist()
    least = math.log(least_factor) + _NOTICEABLE
    by_strength = sorted(range(count), key=lambda each: -abs(effects[each]))
    order = [each for each in by_strength if effects[each] > least][:most_raising]
    order += [each for each in by_strength if effects[each] < -least][:most_lowering]
    steps = trials.solve([everything.difference(order[taken:]) for taken in range(len(order) + 1)])
    path = steps.posterior[:, column].tolist()
    moves = tuple(
        Move(findings[each], path[turn], path[turn + 1], chance[2 + count + each], effects[each])
        for turn, each in enumerate(order)
    )
    causes = _causes(trials, node, column, posterior[1])
    return Explanation(node, state, chance[0], chance[1], path[0], moves, causes, conflict)


def _causes(trials: Trials, node: str, column: int, prior: Array) -> tuple[Cause, ...]:
    """For each root or watched node upstream, the state that the outcome makes likelier, unless it is the usual one."""
    network = trials.engine.network
    watched = {finding.node for finding in trials.findings}
    rows = np.tile(likelihood_of(network, trials.findings), (2, 1))
    rows[:, network.span(node)] = 0
    rows[:, column] = 1
    rows[1, : network.span(node).start] = rows[1, network.span(node).stop :] = 1
    supposed, supposed_alone = solve_alike(trials.engine, rows, trials.tables).posterior
    ages_s = first_signs(network, trials.findings, node)
    causes = []
    for name in network.upstream([node]):
        span = network.span(name)
        lift = (supposed_alone[span] + _SMALLEST) / (prior[span] + _SMALLEST)
        if name != node and (name in watched or not network.nodes[name].parents) and lift.max() > 1 + _NOTICEABLE:
            at = span.start + int(lift.argmax())
            if supposed[at] > 0 and prior[at] <= 0.5:
                chance = float(supposed[at])
                usual = float(supposed_alone[at])
                is_seen = usual < 1 - _NOTICEABLE and chance * (1 - usual) >= 2 * usual * (1 - chance)
                order = (None, None) if ages_s is None else (name in ages_s, ages_s.get(name))
                causes.append(Cause(name, network.outcomes[at][1], chance, float(prior[at]), is_seen, *order))
    return tuple(sorted(causes, key=lambda cause: -cause.probability))
