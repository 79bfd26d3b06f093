"""Named pieces of evidence, and the network's answer to any selection of them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from inference.network.engine import Engine, Solution, Tables
from inference.network.network import Array, Network
from ingest.errors import InputError


@dataclass(frozen=True, slots=True)
class Finding:
    name: str
    node: str
    likelihood: tuple[float, ...]  # P(what was seen | each of the node's states), in any scale.
    words: str = ""  # What was seen, for a person to read.
    age_s: float | None = None  # How long ago its signs began: -inf if it has had none lately, None if nobody knows.

    @classmethod
    def known(cls, network: Network, node: str, state: str) -> "Finding":
        """Hard evidence: the node is in this state."""
        states = network.node(node).states
        index = network.node(node).index(state)
        return cls(f"{node}={states[index]}", node, tuple(float(each == states[index]) for each in states))

    @classmethod
    def weighed(cls, network: Network, node: str, weights: Sequence[float]) -> "Finding":
        """Soft evidence: a weight for each state."""
        states = network.node(node).states
        if len(weights) != len(states):
            raise InputError(f"{node} needs {len(states)} weights, one for each of {', '.join(states)}")
        if not all(0 <= weight < math.inf for weight in weights) or not any(weights):
            raise InputError(f"the weights for {node} must be finite, not negative, and not all 0")
        return cls(f"{node}={','.join(f'{weight:g}' for weight in weights)}", node, tuple(map(float, weights)))


def likelihood_of(network: Network, findings: Sequence[Finding]) -> Array:
    """One row for `Engine.solve`. Each node is scaled to a largest weight of 1, so that findings cannot overflow."""
    return Trials.rows(network, findings, [range(len(findings))])[0].ravel()


def solve_alike(engine: Engine, likelihood: Array, tables: Tables | None) -> Solution:
    """Solve rows that share one set of replaced tables."""
    rows = len(likelihood)
    return engine.solve(likelihood, {name: np.repeat(each[None], rows, 0) for name, each in (tables or {}).items()})


@dataclass(frozen=True, slots=True)
class Trials:
    """Solves many selections of the findings in one batch."""

    engine: Engine
    findings: Sequence[Finding]
    tables: Tables | None = None

    def solve(self, selections: Sequence[Collection[int]]) -> Solution:
        likelihood, log_scale = self.rows(self.engine.network, self.findings, selections)
        posterior, log_evidence = solve_alike(self.engine, likelihood, self.tables)
        return Solution(posterior, log_evidence + log_scale)

    @staticmethod
    def rows(
        network: Network, findings: Sequence[Finding], selections: Sequence[Collection[int]]
    ) -> tuple[Array, Array]:
        """A likelihood row for each selection, and the logarithm of what it was divided by."""
        chosen = np.zeros((len(findings), len(selections)), bool)
        for row, selection in enumerate(selections):
            chosen[list(selection), row] = True
        likelihood = np.ones((len(selections), len(network.outcomes)))
        log_scale = np.zeros(len(selections))
        for finding, rows in zip(findings, chosen, strict=True):
            span = network.span(finding.node)
            product = likelihood[rows, span] * finding.likelihood
            largest = product.max(axis=1, keepdims=True)
            largest[largest == 0] = 1
            likelihood[rows, span] = product / largest
            log_scale[rows] += np.log(largest[:, 0])
        return likelihood, log_scale
