"""One probability in one of the network's tables, and the table with that probability changed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inference.fault_tree.lives import Floats
from inference.network import Network
from ingest.documents import MisplacedError, Place
from ingest.errors import InputError, suggest


class Entry:
    def __init__(self, network: Network, node: str, state: str, given: Mapping[str, str], place: Place) -> None:
        """`place` is where the site file names `state`; the node and `given` stand beside it."""
        check_outcome(network, node, state, place)
        own = network.nodes[node]
        beside = (*place[:-1], "given")
        for parent, value in given.items():
            if parent not in own.parents:
                raise MisplacedError(beside, f"{parent!r} is not a parent of {node}; {suggest(parent, own.parents)}")
            check_outcome(network, parent, value, (*beside, parent))
        if missing := [parent for parent in own.parents if parent not in given]:
            raise MisplacedError(beside, f"under `given`, add the state of {', '.join(missing)} on a demand")
        if len(own.states) < 2:
            raise MisplacedError(place, f"{node} has only one state, so its probability cannot move")
        self.node = node
        self.state = own.states[own.index(state)]
        self._table = np.asarray(own.table, np.float64)
        self._row = tuple(network.nodes[parent].index(given[parent]) for parent in own.parents)
        self._rows: tuple[Any, ...] = (slice(None), *self._row)  # That row, in each of several tables.
        self._column = own.index(state)
        self.design = float(self._table[self._row][self._column])
        # The other states share what is left in the model's proportions.
        others = self._table[self._row] if self.design < 1 else np.ones(len(own.states))
        others = np.where(np.arange(len(own.states)) == self._column, 0, others)
        self._shares = others / others.sum()

    def tables(self, probability: Floats) -> Floats:
        """The node's table for each of these values of the entry."""
        tables = np.empty((len(probability), *self._table.shape))
        tables[:] = self._table
        row = tables[self._rows]
        np.multiply((1 - probability)[:, None], self._shares, out=row)
        row[:, self._column] = probability
        return tables

    def read(self, tables: Floats) -> Floats:
        """The entry's value in each of these tables."""
        return np.asarray(tables[self._rows][:, self._column])


def check_outcome(network: Network, node: str, state: str, place: Place) -> None:
    if node not in network.nodes:
        raise MisplacedError(place[:-1], f"the model has no node {node!r}; {suggest(node, network.nodes)}")
    try:
        network.column(node, state)
    except InputError as error:
        raise MisplacedError(place, str(error)) from None
