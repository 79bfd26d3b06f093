"""What would follow if a barrier were out of service, or back in it.

Taking a barrier out is an act, and must not change what the evidence says has happened. Forcing its node would: with
detection forced off, a panel in alarm would stop counting as a sign of gas, and the risk would fall. So everything
downstream gets a twin (Balke and Pearl 1994). The evidence stays on the real nodes, the change is made to the twins,
and each twin has the same luck as its real node: the same draw from 0 to 1, laid against its own row of the table.
With no evidence the twins' probabilities are those of plain intervention.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from inference.network.engine import Engine, Tables
from inference.network.explain.findings import solve_alike
from inference.network.network import Array, Network, Node, check_size
from ingest.errors import InputError, suggest


@dataclass(frozen=True, slots=True)
class Restoration:
    barrier: str
    probability: float  # With this one back in service, and the others as they are.


def what_if(engine: Engine, likelihood: Array, barriers: Iterable[str], tables: Tables | None = None) -> Array:
    """The posterior for one row of evidence, were these barriers out of service. NaN if the evidence is impossible."""
    return counterfactual(engine, likelihood, [_failed_tables(engine.network, barriers)], tables).ravel()


def restore_order(
    engine: Engine, likelihood: Array, barriers: Iterable[str], node: str, state: str, tables: Tables | None = None
) -> list[Restoration]:
    """With all of these barriers out, what putting each back alone would leave of the risk. The best comes first."""
    failed = _failed_tables(engine.network, barriers)
    changes = [{name: table for name, table in failed.items() if name != restored} for restored in failed]
    return _ranked(engine, counterfactual(engine, likelihood, changes, tables), failed, node, state)


def repair_order(
    engine: Engine, likelihood: Array, tables: Tables, node: str, state: str, among: Collection[str] | None = None
) -> list[Restoration]:
    """The same for barriers upstream of the node that `tables` already makes likelier to fail than the model does.

    `among` leaves out those that are weak for a reason that no repair would mend, such as being unseen.
    """
    network = engine.network
    weakened = {}
    for name in network.upstream([node]):
        if name in tables and name in network.barriers and (among is None or name in among):
            own = network.nodes[name].table
            failed = network.nodes[name].index(network.barriers[name])
            # Half of what it had to give is gone. Less is the ordinary wear between two proof tests.
            if (1 - tables[name][..., failed]).max() < (1 - own[..., failed]).max() / 2:
                weakened[name] = own
    changes = [{name: table} for name, table in weakened.items()]
    return (
        _ranked(engine, counterfactual(engine, likelihood, changes, tables), weakened, node, state) if changes else []
    )


def counterfactual(engine: Engine, likelihood: Array, changes: list[dict[str, Array]], tables: Tables | None) -> Array:
    """A posterior row for each set of changed tables, with the evidence gathered under the unchanged ones."""
    network = engine.network
    tables = tables or {}
    changed = frozenset(name for change in changes for name in change)
    if not changed:
        return solve_alike(engine, np.tile(likelihood, (len(changes), 1)), tables).posterior
    twins = _twins(network, changed)
    rows = np.ones((len(changes), len(twins.engine.network.outcomes)))
    rows[:, : len(likelihood)] = likelihood
    replaced = {name: np.stack([table] * len(changes)) for name, table in tables.items()}
    for name in twins.names.keys() & (changed | tables.keys()):
        real = tables.get(name, network.nodes[name].table)
        coupled = [_couple(network.nodes[name], twins.names, real, change.get(name, real)) for change in changes]
        replaced[twins.names[name]] = np.stack(coupled)
    return twins.engine.solve(rows, replaced).posterior[:, twins.columns]


def _failed_tables(network: Network, barriers: Iterable[str]) -> dict[str, Array]:
    tables = {}
    for name in barriers:
        if name not in network.barriers:
            raise InputError(f"{name!r} is not a barrier of {network.name}; {suggest(name, network.barriers)}")
        tables[name] = np.zeros(network.shape(name))
        tables[name][..., network.nodes[name].index(network.barriers[name])] = 1
    return tables


def _ranked(engine: Engine, posterior: Array, barriers: Iterable[str], node: str, state: str) -> list[Restoration]:
    chances = posterior[:, engine.network.column(node, state)].tolist()
    return sorted(map(Restoration, barriers, chances), key=lambda each: each.probability)


@dataclass(frozen=True, slots=True)
class _Twins:
    engine: Engine
    names: dict[str, str]  # Each twinned node's twin.
    columns: list[int]  # For each outcome of the real network, the column to report.


@lru_cache(maxsize=16)
def _twins(network: Network, changed: frozenset[str]) -> _Twins:
    mark = "'" * (1 + max(len(name) - len(name.rstrip("'")) for name in network.nodes))
    names = {name: name + mark for name in network.downstream(changed)}
    # A twin's parents are its real node's, that node, and the twins of those parents that have one.
    scopes = {name: [*network.nodes[name].parents, name, *_twinned(network.nodes[name], names)] for name in names}
    check_size({name: [len(network.nodes[each].states) for each in (*scope, name)] for name, scope in scopes.items()})
    nodes = list(network.nodes.values())
    for real in (network.nodes[name] for name in names):
        parents = (*real.parents, real.name, *(names[each] for each in _twinned(real, names)))
        nodes.append(Node(names[real.name], real.states, parents, _couple(real, names, real.table, real.table)))
    both = Network(network.name, nodes)
    return _Twins(Engine(both), names, [both.column(names.get(node, node), state) for node, state in network.outcomes])


def _twinned(node: Node, twins: Mapping[str, str]) -> list[str]:
    return [parent for parent in node.parents if parent in twins]


def _couple(node: Node, twins: Mapping[str, str], real: Array, other: Array) -> Array:
    """P(twin | real parents, real node, twinned parents): the share of the real state's draws that give each state."""
    sizes = dict(zip(node.parents, real.shape, strict=False))
    twinned = _twinned(node, twins)
    states = len(node.states)
    shared = [parent for parent in node.parents if parent not in twins]
    order = [node.parents.index(parent) for parent in shared + twinned]
    shape = [1 if parent in twins else sizes[parent] for parent in node.parents]
    other = other.transpose(*order, len(order)).reshape(*shape, 1, *(sizes[each] for each in twinned), states)
    real_end = np.cumsum(real, axis=-1).reshape(*real.shape, *[1] * (len(twinned) + 1))
    real_start = np.concatenate([np.zeros_like(real[..., :1]), np.cumsum(real, axis=-1)[..., :-1]], axis=-1)
    other_end = np.cumsum(other, axis=-1)
    other_start = np.concatenate([np.zeros_like(other[..., :1]), other_end[..., :-1]], axis=-1)
    overlap = np.maximum(
        np.minimum(real_end, other_end) - np.maximum(real_start.reshape(real_end.shape), other_start), 0
    )
    overlap = np.where(overlap.any(axis=-1, keepdims=True), overlap, other)  # A real state that cannot happen.
    return np.asarray(overlap / overlap.sum(axis=-1, keepdims=True))
