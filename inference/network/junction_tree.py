"""A network's structure as a tree of cliques, found by greedy elimination (Kjaerulff 1990)."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

from ingest.errors import InputError

MAX_CLIQUE_ENTRIES = 2**25  # In all cliques: 256 MiB for their tables, and as much again to work in.

Scope = tuple[int, ...]  # Nodes, by their place in the network.
_Graph = list[set[int]]
_Eliminations = list[tuple[int, frozenset[int]]]  # Each node, with its neighbours when it was removed.


@dataclass(frozen=True, slots=True)
class JunctionTree:
    cliques: tuple[Scope, ...]  # Children before parents; the last is the root.
    parents: tuple[int, ...]  # Of every clique but the root.
    separators: tuple[Scope, ...]  # What each of those shares with its parent.


class TooLargeError(InputError):
    pass


@lru_cache(maxsize=64)
def junction_tree(sizes: tuple[int, ...], families: tuple[Scope, ...]) -> JunctionTree:
    """The smaller of the trees from two heuristics, since neither wins on every network."""
    orders = [_eliminate(sizes, families, cost) for cost in (_fewest_new_links, _smallest_clique)]
    trees = [_join(order) for order in orders if order]
    entries = [sum(math.prod(sizes[node] for node in clique) for clique in tree.cliques) for tree in trees]
    if not trees or min(entries) > MAX_CLIQUE_ENTRIES:
        raise TooLargeError(
            f"too densely linked to solve exactly: it needs more than the limit of {MAX_CLIQUE_ENTRIES:,} numbers in "
            "memory; remove links, or gather a node's many parents under nodes of their own"
        )
    return trees[entries.index(min(entries))]


def _fewest_new_links(graph: _Graph, node: int, entries: int) -> tuple[int, int]:
    return sum(second not in graph[first] for first, second in combinations(graph[node], 2)), entries


def _smallest_clique(graph: _Graph, node: int, entries: int) -> tuple[int, int]:
    return entries, 0


def _eliminate(
    sizes: tuple[int, ...], families: tuple[Scope, ...], cost: Callable[[_Graph, int, int], tuple[int, int]]
) -> _Eliminations | None:
    """Remove the cheapest node and link its neighbours, until none is left. None if every choice is too large."""
    graph: _Graph = [set() for _ in sizes]
    for family in families:
        for node in family:
            graph[node].update(other for other in family if other != node)
    costs: dict[int, tuple[int, int]] = {}
    heap: list[tuple[tuple[int, int], int]] = []

    def price(node: int) -> None:
        costs.pop(node, None)
        if len(graph[node]) < MAX_CLIQUE_ENTRIES.bit_length():
            entries = sizes[node] * math.prod(sizes[other] for other in graph[node])
            if entries <= MAX_CLIQUE_ENTRIES:
                costs[node] = cost(graph, node, entries)
                heapq.heappush(heap, (costs[node], node))

    for node in range(len(sizes)):
        price(node)
    order: _Eliminations = []
    while heap:
        priced, node = heapq.heappop(heap)
        if costs.get(node) != priced:
            continue
        del costs[node]
        neighbours = graph[node]
        order.append((node, frozenset(neighbours)))
        touched = set(neighbours)
        for other in neighbours:
            graph[other].remove(node)
        for first, second in combinations(neighbours, 2):
            if second not in graph[first]:
                graph[first].add(second)
                graph[second].add(first)
                touched |= graph[first] & graph[second]
        for other in touched:
            price(other)
    return order if len(order) == len(sizes) else None


def _join(order: _Eliminations) -> JunctionTree:
    turn = {node: index for index, (node, _) in enumerate(order)}
    waiting: dict[int, list[frozenset[int]]] = {}  # The cliques whose parent will be the clique of this node.
    shared: dict[frozenset[int], frozenset[int]] = {}  # Each clique's separator; children are listed first.
    parent: dict[frozenset[int], frozenset[int]] = {}
    for node, neighbours in order:
        children = waiting.pop(node, [])
        needed = neighbours | {node}
        # A child that already holds all these nodes takes the new clique's place.
        clique = next((child for child in children if shared[child] == needed), needed)
        parent.update({child: clique for child in children if child != clique})
        shared.pop(clique, None)
        shared[clique] = neighbours
        if neighbours:
            waiting.setdefault(min(neighbours, key=turn.__getitem__), []).append(clique)
    *others, root = shared
    place = {clique: index for index, clique in enumerate(shared)}
    return JunctionTree(
        cliques=tuple(tuple(sorted(clique)) for clique in shared),
        parents=tuple(place[parent.get(clique, root)] for clique in others),  # Unlinked parts share nothing.
        separators=tuple(tuple(sorted(shared[clique])) for clique in others),
    )
