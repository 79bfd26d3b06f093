"""A node's table, from any of the ways in which a YAML model may give it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from inference import ahp
from inference.network import gates
from inference.network.formats.schema import REST, NodeSpec, NoisySpec, WeightedSumSpec, WeightsSpec
from inference.network.network import ROUNDING, Array, Node
from ingest.documents import MisplacedError
from ingest.errors import InputError, suggest

ANY = "any"
OTHERWISE = "otherwise"


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Blame this part of the document for an error raised inside."""
    try:
        yield
    except InputError as error:
        below = error.place if isinstance(error, MisplacedError) else ()
        raise MisplacedError(place + below, str(error)) from None


def parents_of(spec: NodeSpec) -> tuple[str, ...]:
    if noisy := spec.noisy_or or spec.noisy_max:
        return tuple(noisy.causes)
    if summed := spec.weighted_sum:
        return tuple(
            name
            for item in _items(summed)
            for name in (_items(summed.groups[item]) if item in summed.groups else [item])
        )
    return tuple(spec.parents)


def build_table(spec: NodeSpec, node: Node, nodes: Mapping[str, Node], warnings: list[str]) -> tuple[Array, str]:
    """The table, and a sentence on how it was worked out. Only the names and states of `nodes` are read."""
    parents = [nodes[name] for name in node.parents]
    builder = _Builder(node, warnings)
    if noisy := spec.noisy_or or spec.noisy_max:
        with at("noisy_or" if spec.noisy_or else "noisy_max"):
            if spec.noisy_or and len(node.states) != 2:
                raise InputError("this needs a node with two states; use `noisy_max`")
            return builder.noisy(noisy, parents)
    if spec.weighted_sum:
        with at("weighted_sum"):
            return builder.weighted(spec.weighted_sum, parents)
    with at("table"):
        return builder.written(spec.table, parents), ""


def _items(spec: WeightsSpec) -> list[str]:
    return spec.ahp.items if spec.ahp else list(spec.weights or ())


class _Builder:
    def __init__(self, node: Node, warnings: list[str]) -> None:
        self._node = node
        self._warnings = warnings
        self._nothing = np.eye(1, len(node.states), len(node.states) - 1)[0]

    def written(self, rows: Any, parents: list[Node]) -> Array:
        if not parents:
            return self._row(rows)
        shape = [len(parent.states) for parent in parents]
        if isinstance(rows, dict):
            return self._keyed(rows, parents)
        if not isinstance(rows, list) or len(rows) != math.prod(shape):
            raise InputError(
                f"give {math.prod(shape)} rows, one for each combination of {', '.join(self._node.parents)}"
            )
        return np.array([self._row(row, index) for index, row in enumerate(rows)]).reshape(*shape, -1)

    def noisy(self, spec: NoisySpec, parents: list[Node]) -> tuple[Array, str]:
        effects = []
        for parent in parents:
            effect = np.tile(self._nothing, (len(parent.states), 1))
            given = spec.causes[parent.name]
            with at("causes", parent.name):
                if isinstance(given, dict):
                    for state, row in given.items():
                        effect[parent.index(state)] = self._whole_row(row, state)
                elif len(parent.states) == 2:
                    effect[0] = self._whole_row(given)
                else:
                    raise InputError(f"give a row for each state that has an effect, as {{{parent.states[0]}: ...}}")
            effects.append(effect)
        leak = self._nothing if spec.leak is None else self._whole_row(spec.leak, "leak")
        terms = [*spec.causes.items(), ("leak", spec.leak or 0)]
        kind = "noisy-OR" if len(self._node.states) == 2 else "noisy-MAX"
        return gates.noisy_max(effects, leak), f"{kind}: {', '.join(f'{name} {row}' for name, row in terms)}"

    def weighted(self, spec: WeightedSumSpec, parents: list[Node]) -> tuple[Array, str]:
        ratios: list[str] = []
        shares = self._shares(spec, ratios)
        weights: dict[str, float] = {}
        for name in spec.groups.keys() - shares.keys():
            raise MisplacedError(("groups", name), f"this group has no weight; {suggest(name, shares)}")
        for item, share in shares.items():
            with at("groups", item):
                within = self._shares(spec.groups[item], ratios) if item in spec.groups else {item: 1.0}
            weights |= {name: share * part for name, part in within.items()}
        present = self._whole_row(spec.present, "present")
        absent = self._whole_row(spec.absent, "absent")
        effects = [np.linspace(present, absent, len(parent.states)) for parent in parents]
        listed = ", ".join(f"{name} {weight:.4g}" for name, weight in weights.items())
        method = "; ".join([f"weighted sum from {spec.absent} to {spec.present}: {listed}", *ratios])
        return gates.weighted_sum([weights[parent.name] for parent in parents], effects), method

    def _shares(self, spec: WeightsSpec, ratios: list[str]) -> dict[str, float]:
        if spec.ahp is None:
            weights = spec.weights or {}
            return {name: weight / sum(weights.values()) for name, weight in weights.items()}
        with at("ahp", "matrix"):
            if len(spec.ahp.matrix) != len(spec.ahp.items):
                raise InputError(f"give {len(spec.ahp.items)} rows, one for each item")
            found = ahp.weigh(spec.ahp.matrix, spec.ahp.method)
        ratios.append(f"AHP consistency ratio {found.consistency_ratio:.3f}")
        if not found.consistent:
            self._warnings.append(
                f"the judgements for {self._node.name} are inconsistent: {ratios[-1]}, over {ahp.CONSISTENCY_LIMIT}"
            )
        return dict(zip(spec.ahp.items, found.weights, strict=True))

    def _keyed(self, rows: dict[str, Any], parents: list[Node]) -> Array:
        table = np.full([*(len(parent.states) for parent in parents), len(self._node.states)], np.nan)
        for key, row in rows.items():
            with at(key):
                part = table[self._combination(key, parents)]
                free = np.isnan(part)
                if not free.any():
                    raise InputError("the rows above already cover this one, and the first that fits is used")
                np.copyto(part, self._row(row), where=free)
        for missing in np.argwhere(np.isnan(table[..., 0]))[:1]:
            states = ", ".join(parent.states[index] for parent, index in zip(parents, missing, strict=True))
            raise InputError(f"no row covers `{states}`; add one, or `{OTHERWISE}`")
        return table

    def _combination(self, key: str, parents: list[Node]) -> tuple[int | slice, ...]:
        if key == OTHERWISE and key not in parents[0].states:
            return ()
        words = [key] if key in parents[0].states and len(parents) == 1 else [each.strip() for each in key.split(",")]
        if len(words) != len(parents):
            raise InputError(f"name a state of each of {', '.join(self._node.parents)}, with commas between")
        return tuple(
            slice(None) if word == ANY and word not in parent.states else parent.index(word)
            for word, parent in zip(words, parents, strict=True)
        )

    def _row(self, row: Any, *place: str | int) -> Array:
        states = self._node.states
        cells = [row, REST] if isinstance(row, float) and len(states) == 2 else row
        if isinstance(cells, list) and len(cells) == len(states) and cells.count(REST) <= 1:
            known = [cell for cell in cells if isinstance(cell, float)]
            if len(known) + cells.count(REST) == len(cells):
                return np.array([max(0.0, 1 - math.fsum(known)) if cell == REST else cell for cell in cells])
        alone = f", or that of {states[0]} alone" if len(states) == 2 else ""
        raise MisplacedError(place, f"give a list of the probabilities of {', '.join(states)}{alone}")

    def _whole_row(self, row: Any, *place: str | int) -> Array:
        """A row that goes into a formula, which would hide a wrong sum from the network's own check."""
        cells = self._row(row, *place)
        if abs(cells.sum() - 1) > ROUNDING + 1e-12:
            raise MisplacedError(place, f"these add up to {cells.sum():.6g}, not 1")
        if abs(cells.sum() - 1) > 1e-9:
            self._warnings.append(f"a row of {self._node.name} adds up to {cells.sum():.6g}, and was renormalised")
        return np.asarray(cells / cells.sum())
