"""A module's exact diagram, by trying several orders of its variables side by side.

Each order builds the same gates in a CUDD manager of its own. They take turns, and a turn may add a share of the work
that the order has done so far, so one that explodes inside a gate is soon stopped. An order that has needed more work
than another to reach the same step gets far fewer turns. So the search costs a few times the best order at most.

Work is counted in nodes, not seconds, so every run uses the same order and has the same result to the last bit.
"""

import ctypes
import threading
from array import array
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from inference.fault_tree.budget import Budget, OverBudgetError
from inference.fault_tree.circuit import Circuit
from inference.fault_tree.cudd import Nodes
from inference.fault_tree.logic import Module
from inference.fault_tree.ordering import fewest_new_first, other_orders
from inference.fault_tree.table import Table

MAX_BYTES = 2**30  # For all the orders together.
_NODE_BYTES = 48  # With its share of CUDD's hash tables.
_FIRST_ORDER_WORK = 20_000  # What it may do before the others are worked out. Most modules need less.
_FIRST_ORDER_WORK_PER_STEP = 30  # And this much more, since working out the others takes longer in a larger module.
_MIN_TURN = 4000
_WATCH_S = 0.1
_MAX_PENALTY = 30  # An order that starts badly can still be the best at the last gates, which cost the most.
_SIFTING_FROM_WORK = 1_500_000  # The work from which sifting is worth its cost.
_MAX_SIFTED_NODES = 200_000
_SIFTING_WORK = 1.2  # For each node, times the root of the number of variables: a fit to measured times.


class _Candidate:
    def __init__(self, cudd: ctypes.CDLL, circuit: Circuit, sifts: bool) -> None:
        self.circuit = circuit
        self.nodes = Nodes(cudd, len(circuit.order))
        self.work = 0
        self.work_by_step = array("q")  # The nodes made up to each finished step.
        self.stuck_at = 0  # The next step is known to need more nodes than this.
        self._next_sifting = 2000 if sifts else None
        self._edges = array("q", [self.nodes.true, *self.nodes.variables])  # Of each signal.
        literals = np.concatenate([circuit.first, circuit.second, circuit.outputs])
        self._uses = np.bincount(literals >> 1).tolist()

    @property
    def is_finished(self) -> bool:
        return len(self.work_by_step) == len(self.circuit)

    @property
    def made(self) -> int:
        return self.work_by_step[-1] if self.work_by_step else 0

    def order(self) -> list[int]:
        return [node for _, node in sorted(zip(self.nodes.levels(), self.circuit.order, strict=True))]

    def take_turn(self, max_nodes: int, room_nodes: int, budget: Budget) -> None:
        until = self.work + max(_MIN_TURN, self.work // 4)
        room_nodes += self.nodes.count()
        while self.work < until and not self.is_finished:
            budget.check()
            count = self.nodes.count()
            if self._next_sifting and self._next_sifting < count < _MAX_SIFTED_NODES:
                self.nodes.sift()
                self.work += int(_SIFTING_WORK * count * len(self.circuit.order) ** 0.5)
                self._next_sifting = 2 * max(self.nodes.count(), self._next_sifting * 3 // 4)
                self.stuck_at = 0
            elif not self._step(count, max(0, min(max_nodes, room_nodes - count))):
                return

    def table(self, budget: Budget) -> Table:
        return self.nodes.table([self._edge(each) for each in self.circuit.outputs], self.order(), budget)

    def _step(self, count: int, max_nodes: int) -> bool:
        step = len(self.work_by_step)
        inputs = self.circuit.first[step], self.circuit.second[step]
        edge = self.nodes.conjoin(self._edge(inputs[0]), self._edge(inputs[1]), max_nodes)
        if edge is None:
            self.work += max_nodes + 1
            self.stuck_at = max_nodes
            return False
        new = self.nodes.count() - count + 1
        self.nodes.fit_cache(new)
        self.work += new
        self.work_by_step.append(self.made + new)
        self.stuck_at = 0
        self._edges.append(edge)
        for signal in (each >> 1 for each in inputs):
            self._uses[signal] -= 1
            if not self._uses[signal] and signal > len(self.circuit.order):
                self.nodes.release(self._edges[signal])
        return True

    def _edge(self, literal: int) -> int:
        return self._edges[literal >> 1] ^ (literal & 1)


class OrderSearch:
    def __init__(self, cudd: ctypes.CDLL, module: Module, budget: Budget) -> None:
        self.best_order: Sequence[int] = ()  # That which came furthest, for whatever is tried after a failure.
        self._cudd = cudd
        self._module = module
        self._watched = budget
        self._budget = replace(budget, progress=None)  # For the search's thread.
        self._candidates: list[_Candidate] = []
        self._best_progress = (0, 0)
        self._lock = threading.Lock()  # A manager that has been freed must not be interrupted.

    def run(self, copying: Budget) -> Table:
        """A diagram that is finished in time may still be copied out within `copying`."""
        try:
            finished = self._watch_search()
            for other in [each for each in self._candidates if each is not finished]:
                self._discard(other)
            return finished.table(copying)
        finally:
            while self._candidates:
                self._discard(self._candidates[-1])

    def _watch_search(self) -> _Candidate:
        """One operation of CUDD can last many seconds. So the search has a thread of its own, and this one stays free
        to show progress, and to stop the search at the time limit or on Ctrl-C.
        """
        with ThreadPoolExecutor(1) as pool:
            search = pool.submit(self._search)
            try:
                while not wait([search], _WATCH_S).done:
                    self._watched.check()
            except BaseException:
                self._interrupt()
                raise
        return search.result()

    def _search(self) -> _Candidate:
        first = fewest_new_first(self._module)
        self._add(first)
        has_all_rules = False
        has_sifting = False
        while self._candidates:
            candidate = min(self._candidates, key=self._penalised_work)
            self._give_turn(candidate)
            if candidate.is_finished:
                return candidate
            if not has_all_rules and candidate.work > _FIRST_ORDER_WORK + _FIRST_ORDER_WORK_PER_STEP * len(
                candidate.circuit
            ):
                has_all_rules = True
                for order in other_orders(self._module, first):
                    self._budget.check()
                    self._add(order)
            if not has_sifting and candidate.work > _SIFTING_FROM_WORK:
                has_sifting = True
                self._add(self.best_order, sifts=True)
        raise OverBudgetError

    def _give_turn(self, candidate: _Candidate) -> None:
        wanted = max(_MIN_TURN, candidate.made, 3 * candidate.stuck_at)
        while self._room_nodes(candidate) < wanted and len(self._candidates) > 1:
            self._discard(max((each for each in self._candidates if each is not candidate), key=self._penalised_work))
        room_nodes = self._room_nodes(candidate)
        if room_nodes <= 1.2 * candidate.stuck_at:
            self._discard(candidate)
            return
        candidate.take_turn(wanted, room_nodes, self._budget)
        if (progress := (len(candidate.work_by_step), -candidate.made)) > self._best_progress:
            self._best_progress = progress
            self.best_order = candidate.order()

    def _room_nodes(self, candidate: _Candidate) -> int:
        """It can use its own dead nodes again, but not those of the others."""
        others_bytes = sum(each.nodes.size_bytes() for each in self._candidates if each is not candidate)
        return (MAX_BYTES - others_bytes) // _NODE_BYTES - candidate.nodes.count()

    def _penalised_work(self, candidate: _Candidate) -> float:
        step = len(candidate.work_by_step)
        ahead = [each.work_by_step[step] for each in self._candidates if len(each.work_by_step) > step]
        if ahead:
            ratio = (candidate.made + candidate.stuck_at + _MIN_TURN) / (min(ahead) + _MIN_TURN)
        else:
            alongside = [each.made for each in self._candidates if len(each.work_by_step) == step]
            ratio = (candidate.made + _MIN_TURN) / (min(alongside) + _MIN_TURN)
        return candidate.work * min(max(1, ratio) ** 2, _MAX_PENALTY)

    def _add(self, order: Sequence[int], sifts: bool = False) -> None:
        if sifts or all(order != each.circuit.order for each in self._candidates):
            candidate = _Candidate(self._cudd, Circuit(self._module, order, self._budget), sifts)
            with self._lock:
                self._candidates.append(candidate)

    def _discard(self, candidate: _Candidate) -> None:
        with self._lock:
            self._candidates.remove(candidate)
            candidate.nodes.close()

    def _interrupt(self) -> None:
        self._budget = replace(self._budget, end_s=0)
        with self._lock:
            for candidate in self._candidates:
                candidate.nodes.interrupt()
