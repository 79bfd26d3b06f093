"""A fault tree's probabilities over time.

A priority-and depends on order, which no Boolean diagram holds. If its inputs are independent of each other and of the
rest of the tree, and never recover, it is one more event, whose probability is an integral over their lives. Otherwise
it is taken as an and, and the solution says that it is not exact.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from inference.fault_tree.bounds import find_bounds
from inference.fault_tree.budget import DEFAULT_LIMIT_S, UNLIMITED, Budget, OverBudgetError
from inference.fault_tree.diagram import Diagram
from inference.fault_tree.estimate import estimate
from inference.fault_tree.lives import Floats
from inference.fault_tree.solver import Solver
from inference.fault_tree.tree import MAX_TIME_H, Event, FaultTree, Gate, constant
from ingest.errors import InputError

_TOLERANCE = 1e-8
_FIRST_POINTS = 2**10
_MAX_POINTS = 2**18
_NEGLIGIBLE = 1e-30
_MAX_PEAKS = 5000
_EXACT_SHARE = 0.65  # Of the time limit. The rest is kept for bounds and cut sets.
_COPYING_SHARE = 0.85  # A diagram that is built by then may take until this to be copied out.


@dataclass(frozen=True, slots=True)
class Curves:
    names: tuple[str, ...]
    time_h: Floats
    probability: Floats  # (names, times)
    reliability: Floats


@dataclass(frozen=True, slots=True)
class Estimate:
    probability: float
    low: float
    high: float


class Solution:
    def __init__(self, tree: FaultTree, budget: Budget = UNLIMITED) -> None:
        """A budget covers all that is later asked of the solution too, and a tree that is too hard still has bounds.

        Without one, each diagram may take the default time limit, and a tree that is too hard is an InputError.
        """
        self.tree = tree
        self.budget = budget
        self.ordered: dict[str, Diagram] = {}  # The exact priority-ands, each with the diagram of its inputs.
        self._unordered: set[str] = set()  # The priority-ands that are not exact.
        self._inexact: list[str] = []
        self._diagram: Diagram | None = None
        solving = self.solving_budget().part(_COPYING_SHARE, "Solving exactly")
        for name, gate in tree.gates.items():
            if gate.kind == "priority-and":
                self._add_priority_and(name, solving)
        self.solver = Solver(tree, [tree.top], self.ordered)
        try:
            self._diagram = self.solver.solve(solving, _EXACT_SHARE / _COPYING_SHARE)
        except OverBudgetError:
            self._refuse_if_unlimited()
            is_late = solving.left_s <= (_COPYING_SHARE - _EXACT_SHARE) * budget.limit_s
            limit = "time limit" if is_late else "memory limit"
            self._inexact.append(f"Not exact: the tree is too complex to solve within the {limit}.")

    @property
    def is_solved(self) -> bool:
        return self._diagram is not None

    @property
    def diagram(self) -> Diagram:
        if self._diagram is None:
            raise OverBudgetError
        return self._diagram

    @property
    def exact(self) -> bool:
        return not self._inexact

    @property
    def notes(self) -> list[str]:
        return [*self._inexact, *self.tree.notes]

    def solving_budget(self) -> Budget:
        return Budget.of(DEFAULT_LIMIT_S) if self.budget is UNLIMITED else self.budget

    def estimate(self, time_h: float, share: float = 1) -> Estimate:
        """The top event's probability between proven bounds, using at most that share of the time that is left."""
        budget = self.solving_budget().part(share, "Finding bounds")
        found = self._estimate(
            self.solver, self._diagram, time_h, budget.part(0.5 if self._unordered else 1, budget.stage)
        )
        if not self._unordered:
            return found
        # A priority-and lies between a gate that never occurs and an and.
        as_ands = [name for name in self.tree.gates if name in self._unordered]
        kept = self.ordered.keys() - self._unordered
        if self.tree.is_coherent():
            never = dict.fromkeys(as_ands, Event("house", constant(0)))
            gates = {name: gate for name, gate in self.tree.gates.items() if name not in never}
            without = replace(self.tree, gates=gates, events={**self.tree.events, **never})
            low = self._estimate(Solver(without, [self.tree.top], kept), None, time_h, budget).low
            if kept == self.ordered.keys():
                return Estimate(found.probability, min(low, found.low), found.high)
            high = self._estimate(Solver(self.tree, [self.tree.top], kept), None, time_h, budget).high
            return Estimate(found.probability, min(low, found.low), max(high, found.high))
        any_and = replace(self.tree, gates={**self.tree.gates, "\0": Gate("or", tuple(as_ands))})
        doubt = self._estimate(Solver(any_and, ["\0"], kept), None, time_h, budget).high
        return Estimate(found.probability, max(0, found.low - doubt), min(1, found.high + doubt))

    def probability(self, time_h: ArrayLike) -> Floats:
        """Of the top event, at each of these times."""
        return np.asarray(self.curves([self.tree.top], time_h).probability[0])

    def curves(self, names: Sequence[str], time_h: ArrayLike) -> Curves:
        """Of any gates and events."""
        times = checked_times(time_h)
        if list(names) == [self.tree.top] or not self.is_solved:
            diagram = self.diagram
        else:
            try:
                diagram = Solver(self.tree, names, self.ordered).solve(self.solving_budget())
            except OverBudgetError:
                self._refuse_if_unlimited()
                raise
        return Curves(tuple(names), times, *diagram.solve(self.chances(diagram.events, times), self.budget))

    def chances(self, events: Sequence[str], time_h: Floats) -> Floats:
        """(events, times), where an exact priority-and counts as an event."""
        return self._stack(events, time_h, self._integrate(time_h) if self.ordered.keys() & events else {})

    def crossing_h(self, limit: float, until_h: float) -> float | None:
        """When the top event's probability first reaches `limit`, if it does by `until_h`."""
        # Periodic tests make a saw-tooth, which a plain grid could step over.
        peaks = [
            first + interval * np.arange(_MAX_PEAKS // len(self.tree.tests_h))
            for first, interval in np.clip(self.tree.tests_h, -MAX_TIME_H, 2 * MAX_TIME_H)
        ]
        times = np.unique(np.concatenate([[0], until_h * np.geomspace(1e-12, 1, 500), *peaks]))
        times = times[(times >= 0) & (times <= until_h)]
        for _ in range(8):
            reached = np.flatnonzero(self.probability(times) >= limit)
            if not len(reached):
                return None if times[0] == 0 and times[-1] == until_h else float(times[-1])
            if reached[0] == 0:
                return float(times[0])
            times = np.linspace(times[reached[0] - 1], times[reached[0]], 17)
        return float(times[-1])

    def _add_priority_and(self, name: str, budget: Budget) -> None:
        obstacle = _obstacle(self.tree, name)
        if obstacle is None:
            with suppress(OverBudgetError):
                inputs = Solver(self.tree, self.tree.gates[name].inputs, self.ordered)
                self.ordered[name] = inputs.solve(budget.part(0.5, budget.stage))
                return
            obstacle = "has inputs that are too complex to solve within the limits"
        result = "an upper bound" if self.tree.is_coherent() else "an approximation"
        self._inexact.append(f"Not exact: priority-and {name!r} {obstacle}. Taken as an and, it gives {result}.")
        self._unordered.add(name)

    def _estimate(self, solver: Solver, diagram: Diagram | None, time_h: float, budget: Budget) -> Estimate:
        times = checked_times(time_h)
        if diagram is None and solver is not self.solver:
            with suppress(OverBudgetError):
                diagram = solver.solve(budget.part(0.5, budget.stage))
        if diagram is not None:
            chance = diagram.solve(self.chances(diagram.events, times))[0].item()
            return Estimate(chance, chance, chance)
        events = solver.logic.events
        chances = dict(zip(events, self.chances(list(events.values()), times)[:, 0].tolist(), strict=True))
        low, high = find_bounds(solver, chances, budget.part(0.9, budget.stage))
        return Estimate(estimate(solver, chances, low, high, budget), low, high)

    def _refuse_if_unlimited(self) -> None:
        if self.budget is UNLIMITED:
            raise InputError(
                f"{self.tree.name}: too complex to solve exactly within {DEFAULT_LIMIT_S:g} s and the memory limit; "
                "`watchkeeper fault-tree` gives bounds, and solves its parts with --top"
            ) from None

    def _stack(self, events: Sequence[str], time_h: Floats, known: dict[str, Floats]) -> Floats:
        rows = [known[name] if name in known else self.tree.events[name].curve(time_h) for name in events]
        return np.array(rows).reshape(len(events), len(time_h))

    def _integrate(self, time_h: Floats) -> dict[str, Floats]:
        """Halves the grid's steps, with Richardson's extrapolation, until the result stands still."""
        later = time_h[time_h > 0] if time_h.any() else np.ones(1)
        # Even in the logarithm of time, and finer near the times asked for; the far tail is for lives with no mode.
        start = max(later.min(), 1e-200)
        tail = np.geomspace(1e-300, start * 1e-6, _FIRST_POINTS)
        body = np.geomspace(start * 1e-6, later.max(), _FIRST_POINTS)
        grid = np.unique(np.concatenate([[0], tail, body, time_h]))
        coarse = self._in_order(grid)[:, np.searchsorted(grid, time_h)]
        best = None
        while True:
            grid = np.union1d(grid, np.sqrt(grid[:-1]) * np.sqrt(grid[1:]))
            fine = self._in_order(grid)[:, np.searchsorted(grid, time_h)]
            previous = best
            best = np.clip(fine + (fine - coarse) / 3, 0, 1)
            coarse = fine
            if previous is not None and np.allclose(best, previous, _TOLERANCE, _NEGLIGIBLE):
                break
            if previous is not None and (len(grid) > _MAX_POINTS or not self.budget.left_s):
                cause = "a life is too abrupt" if self.budget.left_s else "the time limit was reached"
                note = f"Not exact: a priority-and's integral did not settle to {_TOLERANCE:g}; {cause}."
                self._inexact += [note] * (note not in self._inexact)
                self._unordered.update(self.ordered)
                break
        return dict(zip(self.ordered, best, strict=True))

    def _in_order(self, grid: Floats) -> Floats:
        """G1 = F1 and Gk = the integral of Gk-1 dFk, by trapezia. Inputs that hold from 0 h count as in order."""
        known: dict[str, Floats] = {}
        for name, inputs in self.ordered.items():
            so_far, *others = inputs.solve(self._stack(inputs.events, grid, known))[0]
            for failed in others:
                steps = (so_far[1:] + so_far[:-1]) / 2 * np.diff(failed)
                so_far = np.cumsum(np.concatenate([[so_far[0] * failed[0]], steps]))
            known[name] = so_far
        return np.array(list(known.values()))


def checked_times(time_h: ArrayLike) -> Floats:
    times = np.atleast_1d(np.asarray(time_h, np.float64))
    if not ((times >= 0) & (times <= MAX_TIME_H)).all():
        raise InputError(f"a time must be from 0 to {MAX_TIME_H:g} hours")
    return times


def _obstacle(tree: FaultTree, name: str) -> str | None:
    """Why a priority-and cannot be solved exactly, if it cannot."""
    houses = {each for each, event in tree.events.items() if event.kind == "house"}
    inside = Counter(below for each in tree.gates[name].inputs for below in tree.below(each) - houses)
    if any(each in tree.gates and tree.gates[each].kind in ("not", "xor") for each in inside):
        return "has a not or xor below it, so an input can cease to hold"
    outside = {
        each for other, gate in tree.gates.items() if other != name and other not in inside for each in gate.inputs
    }
    if shared := sorted(each for each, count in inside.items() if count > 1 or each in outside):
        return f"shares {shared[0]!r} between its inputs or with another gate"
    return None
