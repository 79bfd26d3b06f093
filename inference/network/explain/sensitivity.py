"""How much a probability depends on each number in the tables.

When one entry changes and the rest of its row shares the remainder in proportion, P(evidence) and P(outcome, evidence)
are both linear in it (Coupe and van der Gaag 2002). Solving with the entry at 0 and at 1 gives the exact curve.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from inference.network.engine import Engine
from inference.network.explain.findings import Finding, likelihood_of
from inference.network.network import Array, Network
from ingest.errors import InputError

MAX_ENTRIES = 20_000
_BATCH_ENTRIES = 2**21


@dataclass(frozen=True, slots=True)
class Sensitivity:
    node: str
    state: str
    given: dict[str, str]
    value: float  # The entry, P(node = state | given).
    slope: float  # The change in the outcome's probability for each unit of change in the entry.
    lowered: float  # The outcome's probability with the entry's odds divided by the factor.
    raised: float  # And with them multiplied by it. An entry of 0 or 1 is a definition, which no factor moves.

    @property
    def swing(self) -> float:
        return abs(self.raised - self.lowered)

    @property
    def entry(self) -> str:
        given = ", ".join(map("=".join, self.given.items()))
        return f"P({self.node}={self.state}{' | ' if given else ''}{given})"


def sensitivities(
    network: Network, findings: Sequence[Finding], node: str, state: str, factor: float = 2.0
) -> list[Sensitivity]:
    """Every entry upstream of the outcome or a finding, widest swing first. A row of two counts as one entry."""
    if not 1 < factor <= 1e6:
        raise InputError(f"the factor must be over 1 and at most a million, not {factor:g}")
    part = Network(network.name, map(network.node, network.upstream([node, *(each.node for each in findings)])))
    if (entries := sum(each.table.size for each in part.nodes.values())) > MAX_ENTRIES:
        raise InputError(f"{entries:,} table entries bear on {node}, which is over the limit of {MAX_ENTRIES:,}")
    engine = Engine(part)
    likelihood = likelihood_of(part, findings)
    column = part.column(node, state)
    log_evidence = float(engine.solve(likelihood[None]).log_evidence[0])
    if log_evidence == -math.inf:
        raise InputError("the evidence is impossible, so no probability depends on anything")
    found = [each for name in part.nodes for each in _of_node(engine, likelihood, log_evidence, column, name, factor)]
    return sorted(found, key=lambda each: (-each.swing, -abs(each.slope)))


def _of_node(
    engine: Engine, likelihood: Array, log_evidence: float, column: int, name: str, factor: float
) -> Iterator[Sensitivity]:
    node = engine.network.nodes[name]
    listed = len(node.states) if len(node.states) > 2 else len(node.states) - 1
    places = [place for place in np.ndindex(node.table.shape) if place[-1] < listed]
    at_once = max(1, _BATCH_ENTRIES // (node.table.size + len(likelihood)))
    for start in range(0, len(places), at_once):
        some = places[start : start + at_once]
        tables = np.stack([_with_entry(node.table, place, end) for place in some for end in (0, 1)])
        posterior, logs = engine.solve(np.tile(likelihood, (len(tables), 1)), {name: tables})
        evidence = np.exp(np.minimum(logs - log_evidence, 600))  # As a multiple of P(evidence), so nothing underflows.
        joint = np.nan_to_num(posterior[:, column]) * evidence
        for place, ends, joints in zip(some, evidence.reshape(-1, 2), joint.reshape(-1, 2), strict=True):
            value = float(node.table[place])
            lowered, now, raised = (
                float(joints @ [(1 - value), value * scale] / (ends @ [(1 - value), value * scale]))
                for scale in (1 / factor, 1, factor)
            )
            slope = float(joints[1] - joints[0] - now * (ends[1] - ends[0]))
            given = engine.network.given(name, place[:-1])
            yield Sensitivity(name, node.states[place[-1]], given, value, slope, lowered, raised)


def _with_entry(table: Array, place: tuple[int, ...], value: float) -> Array:
    changed = table.copy()
    row = changed[place[:-1]]
    row[place[-1]] = 0
    if not row.any():  # The entry was 1, so the others have no proportions to keep.
        row[:] = np.arange(len(row)) != place[-1]
    row *= (1 - value) / row.sum()
    row[place[-1]] = value
    return changed
