"""A discrete Bayesian network: its nodes, their tables, and where each number came from."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.errors import InputError, suggest

Array = NDArray[np.float64]

MAX_NODES = 5_000
MAX_PARENTS = 24
MAX_ENTRIES = 2**22  # In all of a network's tables.
ROUNDING = 0.01  # Three times 0.33 is the worst that rounding by hand commonly does.
_NOT_TEXT = ("Cc", "Cs", "Cn", "Zl", "Zp")  # Controls, halves of characters, non-characters and line breaks.
_FLOAT_NOISE = 1e-12
_WORTH_A_WARNING = 1e-9


class NodeError(InputError):
    """An error that a file's reader can place, by finding the node in the file."""

    def __init__(self, node: str, cause: str) -> None:
        super().__init__(f"node {node!r}: {cause}")
        self.node = node
        self.cause = cause


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    name: str
    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: Array  # (*the parents' states, own states). A network also takes it flat, the last axis changing fastest.
    label: str = ""  # What a sentence calls it.
    source: str = ""
    assumption: str = ""
    method: str = ""  # How the table was worked out, if it was not written in full.

    @property
    def title(self) -> str:
        return self.label or self.name.replace("_", " ")

    def index(self, state: str) -> int:
        if state in self.states:
            return self.states.index(state)
        # YAML reads True, true and TRUE as one value, so a file cannot always give the case.
        alike = [index for index, each in enumerate(self.states) if each.casefold() == state.casefold()]
        if len(alike) != 1:
            raise InputError(f"{self.name} has no state {state!r}; {suggest(state, self.states)}")
        return alike[0]


class Network:
    """Checked on construction, and never changed afterwards. `nodes` lists parents before their children."""

    def __init__(
        self,
        name: str,
        nodes: Iterable[Node],
        barriers: Mapping[str, str] | None = None,
        description: str = "",
        references: Iterable[str] = (),
        warnings: Iterable[str] = (),
    ) -> None:
        self.name = name
        self.description = description
        self.references = tuple(references)
        self.nodes = _parents_first(list(nodes))
        check_size({node.name: self.shape(node.name) for node in self.nodes.values()})
        errors = {name: self._settle_table(node) for name, node in self.nodes.items()}
        self.warnings = (*warnings, *_rounding_warning(errors))
        self.outcomes = tuple((node.name, state) for node in self.nodes.values() for state in node.states)
        ends = np.cumsum([len(node.states) for node in self.nodes.values()]).tolist()
        self._spans = {name: slice(start, end) for name, start, end in zip(self.nodes, [0, *ends], ends, strict=False)}
        # Each barrier's node, and the state that it is in when it does not work.
        self.barriers = {node: self.outcomes[self.column(node, state)][1] for node, state in (barriers or {}).items()}

    def node(self, name: str) -> Node:
        if name not in self.nodes:
            raise InputError(f"{self.name} has no node {name!r}; {suggest(name, self.nodes)}")
        return self.nodes[name]

    def span(self, node: str) -> slice:
        """Where a node's states stand in `outcomes`."""
        return self._spans[self.node(node).name]

    def column(self, node: str, state: str) -> int:
        return int(self.span(node).start) + self.nodes[node].index(state)

    def shape(self, node: str) -> tuple[int, ...]:
        return tuple(len(self.nodes[each].states) for each in (*self.nodes[node].parents, node))

    def given(self, node: str, row: Sequence[int]) -> dict[str, str]:
        """The parents' states in one row of a node's table."""
        return {name: self.nodes[name].states[at] for name, at in zip(self.nodes[node].parents, row, strict=True)}

    def by_node(self, row: Array) -> dict[str, dict[str, float]]:
        """A row of outcomes as `{node: {state: value}}`."""
        values = row.tolist()
        return {name: dict(zip(self.nodes[name].states, values[at], strict=True)) for name, at in self._spans.items()}

    def upstream(self, names: Iterable[str]) -> list[str]:
        """These nodes and their ancestors, parents first."""
        found = {self.node(name).name for name in names}
        for node in reversed(self.nodes.values()):
            if node.name in found:
                found.update(node.parents)
        return [name for name in self.nodes if name in found]

    def downstream(self, names: Iterable[str]) -> list[str]:
        """These nodes and their descendants, parents first."""
        found = {self.node(name).name for name in names}
        for node in self.nodes.values():
            if not found.isdisjoint(node.parents):
                found.add(node.name)
        return [name for name in self.nodes if name in found]

    def to_dict(self) -> dict[str, Any]:
        """Plain data from which `from_dict` rebuilds every number exactly."""
        nodes = {
            node.name: {"states": list(node.states), "parents": list(node.parents), "table": node.table.tolist()}
            | {key: getattr(node, key) for key in ("label", "source", "assumption", "method")}
            for node in self.nodes.values()
        }
        about = {"name": self.name, "description": self.description, "references": list(self.references)}
        # A list, because the order of the nodes is the order of `outcomes`, and JSON does not promise to keep a map's.
        listed = [{"name": name} | node for name, node in nodes.items()]
        return {"version": 1, **about, "nodes": listed, "barriers": dict(self.barriers)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Network":
        if data.get("version") != 1:
            raise InputError(f"a stored model of version {data.get('version')!r} cannot be read; this is version 1")
        nodes = [
            Node(**node | {"states": tuple(node["states"]), "parents": tuple(node["parents"])})
            for node in data["nodes"]
        ]
        return cls(data["name"], nodes, data["barriers"], data["description"], data["references"])

    def _settle_table(self, node: Node) -> float:
        """Shape, check and renormalise a table. Returns how far from 1 its worst row was."""
        shape = self.shape(node.name)
        table = np.array(node.table, np.float64, order="C")
        if table.size != math.prod(shape) or (table.ndim > 1 and table.shape != shape):
            raise NodeError(node.name, f"its table has {table.size} numbers, but needs {' x '.join(map(str, shape))}")
        table = table.reshape(shape)
        if (wrong := table[~((table >= 0) & (table <= 1 + ROUNDING))]).size:
            raise NodeError(node.name, f"{wrong[0]:g} is not a probability; write one from 0 to 1")
        totals = table.sum(axis=-1, keepdims=True)
        errors = np.abs(totals - 1)
        if errors.max() > ROUNDING + _FLOAT_NOISE:
            worst = np.unravel_index(errors.argmax(), errors.shape)
            given = ", ".join(map("=".join, self.given(node.name, [int(at) for at in worst[:-1]]).items()))
            where = f" given {given}" if given else ""
            raise NodeError(node.name, f"its probabilities{where} add up to {totals[worst]:.6g}, not 1")
        table = np.where(errors > _FLOAT_NOISE, table / totals, table)
        table.flags.writeable = False
        self.nodes[node.name] = replace(node, table=table)
        return float(errors.max())


def check_size(shapes: Mapping[str, Sequence[int]]) -> None:
    """Refuse tables that are too large, before they are built."""
    entries = 0
    for name, shape in shapes.items():
        if len(shape) - 1 > MAX_PARENTS:
            raise NodeError(name, f"it has over {MAX_PARENTS} parents; gather some under a node of their own")
        if (entries := entries + math.prod(shape)) > MAX_ENTRIES:
            raise NodeError(
                name, f"with it the tables pass the limit of {MAX_ENTRIES:,} numbers; give it fewer parents"
            )


def _parents_first(nodes: list[Node]) -> dict[str, Node]:
    if not 0 < len(nodes) <= MAX_NODES:
        raise InputError(f"a model needs 1 to {MAX_NODES:,} nodes, and this has {len(nodes):,}")
    named: dict[str, Node] = {}
    for node in nodes:
        if node.name in named:
            raise NodeError(node.name, "it is declared twice")
        named[node.name] = node
    for node in nodes:
        _check_names(node, named)
    try:
        TopologicalSorter({node.name: node.parents for node in nodes}).prepare()
    except CycleError as error:
        raise NodeError(error.args[1][0], f"it is its own cause: {' -> '.join(error.args[1])}") from None
    # Depth first from the written order, which is kept wherever it already has parents first.
    placed: dict[str, Node] = {}
    waiting = nodes[::-1]
    while waiting:
        if missing := [named[parent] for parent in waiting[-1].parents if parent not in placed]:
            waiting += missing[::-1]
        else:
            placed[waiting[-1].name] = waiting[-1]
            waiting.pop()
    return placed


def _check_names(node: Node, named: Mapping[str, Node]) -> None:
    if not node.states:
        raise NodeError(node.name, "it has no states")
    for name in (node.name, *node.states):
        if not name.strip() or any(unicodedata.category(letter) in _NOT_TEXT for letter in name):
            raise NodeError(node.name, f"the name {name!r} is empty or has a control character")
    for kind, names in (("state", node.states), ("parent", node.parents)):
        if len(set(names)) < len(names):
            raise NodeError(node.name, f"the {kind} {Counter(names).most_common(1)[0][0]!r} is listed twice")
    for parent in node.parents:
        if parent not in named:
            raise NodeError(node.name, f"its parent {parent!r} is not a node; {suggest(parent, named)}")


def _rounding_warning(errors: Mapping[str, float]) -> list[str]:
    names = sorted((name for name in errors if errors[name] > _WORTH_A_WARNING), key=lambda name: -errors[name])
    if not names:
        return []
    listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return [f"probabilities of {listed} miss a sum of 1 by up to {errors[names[0]]:.2g}, and were renormalised"]
