"""A junction tree written out as instructions: Hugin's collect and distribute passes (Jensen et al. 1990)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inference.network.junction_tree import JunctionTree, Scope, junction_tree
from inference.network.kernels import DIVIDE, LOAD, MULTIPLY, SUM, Code
from inference.network.network import Array, Network

_INNER_ENTRIES = 256
# Tables are multiplied ahead of time only while no product can underflow, which nothing later could undo.
_SMALLEST_PRODUCT = 1e-250


@dataclass(frozen=True, slots=True)
class Program:
    code: Code
    offsets: Code
    constants: Array
    memory: int  # Numbers of working memory for one row.


class _Table(NamedTuple):
    at: int
    scope: Scope


def compile_network(network: Network, replaced: tuple[str, ...] = ()) -> Program:
    """A row of input is a weight for each outcome, then the table of each node in `replaced`."""
    place = {name: index for index, name in enumerate(network.nodes)}
    sizes = tuple(len(node.states) for node in network.nodes.values())
    families = {name: tuple(place[each] for each in (*node.parents, name)) for name, node in network.nodes.items()}
    tree = junction_tree(sizes, tuple(families.values()))

    writer = _Writer(sizes)
    weights = [writer.reserve((node,)) for node in range(len(sizes))]
    given = [writer.reserve(families[name]) for name in replaced]
    posteriors = [writer.reserve((node,)) for node in range(len(sizes))]
    total = writer.reserve(())
    scratch = writer.reserve(())
    cliques = [writer.reserve(scope) for scope in tree.cliques]

    homes = _Homes(writer, cliques)
    fixed: dict[_Table, list[tuple[Scope, Array]]] = {clique: [] for clique in cliques}
    for name, node in network.nodes.items():
        if name not in replaced:
            fixed[homes.smallest(families[name])].append((families[name], node.table))
    for clique, tables in fixed.items():
        writer.load_product(clique, tables)
    for table in weights + given:
        writer.emit(MULTIPLY, homes.smallest(table.scope), table)

    _propagate(writer, tree, cliques, total)
    for posterior in posteriors:
        writer.emit(SUM, homes.smallest(posterior.scope), posterior)
        writer.emit(SUM, posterior, scratch)  # Its own sum rather than the total, so that certainty is exactly 1.
        writer.emit(DIVIDE, posterior, scratch)
    return writer.finish()


def _propagate(writer: "_Writer", tree: JunctionTree, cliques: list[_Table], total: _Table) -> None:
    links = [
        (cliques[child], cliques[parent], writer.reserve(scope), writer.reserve(scope))
        for child, (parent, scope) in enumerate(zip(tree.parents, tree.separators, strict=True))
    ]
    for child, parent, up, _ in links:
        writer.emit(SUM, child, up)
        writer.emit(MULTIPLY, parent, up)
    writer.emit(SUM, cliques[-1], total)
    for child, parent, up, down in reversed(links):
        writer.emit(SUM, parent, down)
        writer.emit(DIVIDE, down, up)
        writer.emit(MULTIPLY, child, down)


class _Homes:
    def __init__(self, writer: "_Writer", tables: list[_Table]) -> None:
        self._holding: dict[int, list[_Table]] = {}
        for table in sorted(tables, key=lambda table: writer.entries(table.scope)):
            for node in table.scope:
                self._holding.setdefault(node, []).append(table)

    def smallest(self, scope: Scope) -> _Table:
        return next(table for table in self._holding[scope[-1]] if set(scope) <= set(table.scope))


class _Writer:
    def __init__(self, sizes: tuple[int, ...]) -> None:
        self._sizes = sizes
        self._code: list[tuple[int, ...]] = []
        self._offsets: list[int] = []
        self._walks: dict[tuple[tuple[int, int], ...], tuple[int, int]] = {}
        self._constants: list[Array] = []
        self._constant_count = self._memory = 0

    def entries(self, scope: Scope) -> int:
        return math.prod([self._sizes[node] for node in scope])

    def reserve(self, scope: Scope) -> _Table:
        table = _Table(self._memory, scope)
        self._memory += self.entries(scope)
        return table

    def load_product(self, clique: _Table, tables: list[tuple[Scope, Array]]) -> None:
        product = np.ones([self._sizes[node] for node in clique.scope])
        smallest = 1.0
        apart = []
        for scope, table in tables:
            if (least := smallest * float(table[table > 0].min())) < _SMALLEST_PRODUCT:
                apart.append((scope, table))
                continue
            smallest = least
            shape = [self._sizes[node] if node in scope else 1 for node in clique.scope]
            product *= table.transpose(np.argsort(scope)).reshape(shape)
        self._load(clique, product)
        for scope, table in apart:
            self._load(own := self.reserve(scope), table)
            self.emit(MULTIPLY, clique, own)

    def emit(self, operation: int, large: _Table, small: _Table) -> None:
        strides = {}
        entries = 1
        for node in reversed(small.scope):
            strides[node] = entries
            entries = entries * self._sizes[node]
        axes = tuple((self._sizes[node], strides.get(node, 0)) for node in large.scope)
        # Two short lists of offsets stand for one as long as the clique.
        cut = len(axes)
        inner = 1
        while cut and inner < _INNER_ENTRIES:
            cut -= 1
            inner *= axes[cut][0]
        self._code.append((operation, large.at, small.at, entries, *self._walk(axes[:cut]), *self._walk(axes[cut:])))

    def finish(self) -> Program:
        code = np.array(self._code, np.uint32)
        offsets = np.array(self._offsets, np.uint32)
        return Program(code, offsets, np.concatenate(self._constants), self._memory)

    def _load(self, table: _Table, values: Array) -> None:
        self.emit(LOAD, table, _Table(self._constant_count, table.scope))
        self._constants.append(values.ravel())
        self._constant_count += values.size

    def _walk(self, axes: tuple[tuple[int, int], ...]) -> tuple[int, int]:
        if axes not in self._walks:
            offsets = [0]
            for size, stride in axes:
                offsets = [offset + step * stride for offset in offsets for step in range(size)]
            self._walks[axes] = len(self._offsets), len(self._offsets) + len(offsets)
            self._offsets += offsets
        return self._walks[axes]
