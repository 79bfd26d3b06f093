"""Minimal cut sets up to an order, by Rauzy's recursion on the diagram.

They can number billions, so they are held as a zero-suppressed diagram, which counts them and yields the likeliest
without listing the rest. In a tree with not or xor, a cut set is a minimal set of failures that gives the top event
when nothing else has failed.
"""

import heapq
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from inference.fault_tree.budget import Budget, OverBudgetError
from inference.fault_tree.diagram import Diagram
from inference.fault_tree.expansion import Expansion, Place
from inference.fault_tree.solution import Solution
from inference.fault_tree.solver import MAX_FEW_FAILURES, Solver

_NONE, _EMPTY_SET = 0, 1  # The family with no set, and the family whose one set is empty.
_MAX_STEPS = 3_000_000
_STEPS_BETWEEN_CHECKS = 1024
_SEARCH_SHARE = 0.75  # Of the time. The rest is for counting and listing.


@dataclass(frozen=True, slots=True)
class CutSet:
    events: tuple[str, ...]
    probability: float  # That they have all occurred, in whatever order.


@dataclass(frozen=True, slots=True)
class CutSets:
    max_order: int  # Up to which they are complete. It is less than was asked if time or memory ran out.
    count_by_order: dict[int, int]
    likeliest: list[CutSet]


def cut_sets(solution: Solution, time_h: float, max_order: int, most: int) -> CutSets:
    """Raises OverBudgetError only if not even the lowest order can be found."""
    tree = solution.tree
    budget = solution.budget.part(_SEARCH_SHARE, "Finding cut sets")
    solver = Solver(tree, [tree.top]) if solution.ordered else solution.solver
    diagram = solution.diagram if solution.is_solved and not solution.ordered else None
    if solution.is_solved and diagram is None:
        with suppress(OverBudgetError):
            diagram = solver.solve(solution.solving_budget(), 0.5)
    whole = diagram and _Families(diagram, budget)
    found = None
    depth = sys.getrecursionlimit()
    sys.setrecursionlimit(depth + 4 * len(tree.events))
    try:
        with suppress(OverBudgetError):
            for order in _orders(min(max_order, len(tree.events)), is_solved=diagram is not None):
                families = whole or _Families(solver.solve_for_few_failures(order, budget), budget)
                found = order, families, families.minimal(families.root, order)
    finally:
        sys.setrecursionlimit(depth)
    if found is None:
        raise OverBudgetError
    order, families, root = found
    chances = solution.chances(families.events, np.array([time_h]))[:, 0].tolist()
    likeliest = [
        CutSet(tuple(sorted(families.events[level] for level in levels)), chance)
        for chance, levels in islice(families.by_probability(root, chances), most)
    ]
    likeliest.sort(key=lambda each: (-float(f"{each.probability:.10g}"), len(each.events), each.events))
    counts = {size: count for size, count in enumerate(families.count(root)) if count}
    return CutSets(max_order if order == len(tree.events) else order, counts, likeliest)


def _orders(highest: int, is_solved: bool) -> list[int]:
    """The low orders cost little, and are the answer if the highest is too much work."""
    if is_solved:
        return [*range(1, min(highest, 4)), highest]
    return [*range(1, min(highest, MAX_FEW_FAILURES)), min(highest, MAX_FEW_FAILURES)]


class _Families:
    """Node n is (level, the sets without that event, the sets with it). Children come before their parents."""

    def __init__(self, diagram: Diagram, budget: Budget) -> None:
        self.events = diagram.events
        self._expansion = Expansion(diagram, budget)
        self.root = self._expansion.root
        self._budget = budget
        self._steps = 0
        self._nodes = [(len(diagram.events), _NONE, _NONE)] * 2
        self._index: dict[tuple[int, int, int], int] = {}
        self._minimal: dict[tuple[Place, int], int] = {}
        self._without: dict[tuple[int, int], int] = {}

    def minimal(self, place: Place, order: int) -> int:
        fewest = self._expansion.fewest_failures(place)
        if fewest > order:
            return _NONE
        if fewest == 0:
            return _EMPTY_SET
        if (place, order) not in self._minimal:
            level, if_working, if_failed = self._expansion.branches(place)
            low = self.minimal(if_working, order)
            high = self._without_supersets(self.minimal(if_failed, order - 1), low)
            self._minimal[place, order] = self._node(level, low, high)
        return self._minimal[place, order]

    def count(self, root: int) -> list[int]:
        counts = [[], [1]]
        for _, low, high in self._nodes[2 : root + 1]:
            counts.append([sum(pair) for pair in zip_longest(counts[low], [0, *counts[high]], fillvalue=0)])
        return counts[root]

    def by_probability(self, root: int, chances: list[float]) -> Iterator[tuple[float, tuple[int, ...]]]:
        best = [-1.0, 1.0]
        for level, low, high in self._nodes[2 : root + 1]:
            best.append(max(best[low], chances[level] * best[high]))
        waiting: list[tuple[float, int, float, tuple[int, ...]]] = [(0, root, 1.0, ())] if root != _NONE else []
        while waiting:
            _, node, chance, levels = heapq.heappop(waiting)
            while node != _EMPTY_SET:  # Straight down the best branch: ties would make a queue list them all.
                level, low, high = self._nodes[node]
                branches = [(low, chance, levels), (high, chance * chances[level], (*levels, level))]
                other, taken = branches if chances[level] * best[high] >= best[low] else branches[::-1]
                if other[0] != _NONE:
                    heapq.heappush(waiting, (-other[1] * best[other[0]], *other))
                node, chance, levels = taken
            yield chance, levels

    def _without_supersets(self, family: int, others: int) -> int:
        if others == _EMPTY_SET or family in (_NONE, others):
            return _NONE
        if others == _NONE or family == _EMPTY_SET:
            return family
        if (family, others) not in self._without:
            level, low, high = self._nodes[family]
            their_level, their_low, their_high = self._nodes[others]
            if level > their_level:
                kept = self._without_supersets(family, their_low)
            elif level < their_level:
                kept = self._node(level, self._without_supersets(low, others), self._without_supersets(high, others))
            else:
                high = self._without_supersets(self._without_supersets(high, their_high), their_low)
                kept = self._node(level, self._without_supersets(low, their_low), high)
            self._without[family, others] = kept
        return self._without[family, others]

    def _node(self, level: int, low: int, high: int) -> int:
        self._steps += 1
        if not self._steps % _STEPS_BETWEEN_CHECKS:
            self._budget.check()
            if len(self._minimal) + len(self._without) > _MAX_STEPS:
                raise OverBudgetError
        if high == _NONE:
            return low
        if (level, low, high) not in self._index:
            self._index[level, low, high] = len(self._nodes)
            self._nodes.append((level, low, high))
        return self._index[level, low, high]
