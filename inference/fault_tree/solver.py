"""From a tree's gates to the diagrams of its modules, as far as the budget allows.

`logic.py` simplifies the gates and finds the modules. `order_search.py` builds each module's exact diagram, and
`diagram.py` joins them. For unsolved modules, `bounds.py` works from diagrams that `truncation.py` builds in part.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from inference.fault_tree import cudd
from inference.fault_tree.budget import Budget, OverBudgetError
from inference.fault_tree.circuit import Circuit
from inference.fault_tree.diagram import Diagram, join
from inference.fault_tree.logic import Logic, Module
from inference.fault_tree.order_search import OrderSearch
from inference.fault_tree.ordering import fewest_new_first
from inference.fault_tree.table import Table, chain, vote
from inference.fault_tree.tree import FaultTree
from inference.fault_tree.truncation import truncate

MAX_FEW_FAILURES = 9
_FAILURE_WEIGHT = 1e-30  # So many of these, and one more, still make a number that a float can hold.


class Solver:
    def __init__(self, tree: FaultTree, roots: Sequence[str], leaves: Collection[str] = ()) -> None:
        """The gates in `leaves` are taken as events. Any other priority-and is taken as an and."""
        self.logic = Logic(tree, roots, leaves)
        self.modules = self.logic.modules()
        self.tables: dict[Module, Table] = {}  # The exact ones.
        self._orders: dict[Module, Sequence[int]] = {}

    def solve(self, budget: Budget, share: float = 1) -> Diagram:
        """Searches for that share of the time. What was solved is kept, even if the whole is over the budget."""
        search = budget.part(share, budget.stage)
        for module in sorted(self.modules, key=lambda each: len(each.gates)):
            with suppress(OverBudgetError):
                self.tables[module] = self._solve_module(module, search, budget)
        if len(self.tables) < len(self.modules):
            raise OverBudgetError
        return join(self.logic, {module: self.tables[module] for module in self.modules})

    def circuit(self, module: Module, budget: Budget) -> Circuit:
        """In the best order that is known."""
        budget.check()
        return Circuit(module, self._orders.get(module) or fewest_new_first(module), budget)

    def solve_for_few_failures(self, most: int, budget: Budget) -> Diagram:
        """A diagram that is right wherever no more than `most` events have occurred, which is all that cut sets need.

        A failure is given so small a weight that only the cases with more failures fall under the threshold.
        """
        normal = dict.fromkeys(self.logic.events, False)  # Each variable's value when nothing has failed.
        tables = {}
        for module in self.modules:
            table = self.tables.get(module)
            if table is None:
                circuit = self.circuit(module, budget)
                weights = np.where([[normal[node], not normal[node]] for node in circuit.order], _FAILURE_WEIGHT, 1)
                table = truncate(circuit, weights, _FAILURE_WEIGHT**most / 2, budget).table
            tables[module] = table
            normal[module.outputs[0]] = table.value(normal)
        return join(self.logic, tables)

    def _solve_module(self, module: Module, search: Budget, copying: Budget) -> Table:
        gate, *others = module.gates.values()
        if not others and gate.kind != "xor" and len(gate.inputs) == len(module.variables):
            return chain(gate.inputs) if gate.kind == "and" else vote(gate.k, gate.inputs)
        search.check()
        if (library := cudd.library()) is None:
            return truncate(self.circuit(module, search), np.ones((len(module.variables), 2)) / 2, 0, search).table
        orders = OrderSearch(library, module, search)
        try:
            return orders.run(copying)
        finally:
            self._orders[module] = orders.best_order
