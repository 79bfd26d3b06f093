"""Networks to and from pgmpy, which takes seconds to import and is needed only here."""

from typing import Any

import numpy as np

from inference.network.network import Network, Node, NodeError


def to_pgmpy(network: Network) -> Any:
    """A `pgmpy.models.DiscreteBayesianNetwork` with the same nodes, states and tables."""
    try:
        from pgmpy.factors.discrete import TabularCPD
        from pgmpy.models import DiscreteBayesianNetwork
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("to_pgmpy needs pgmpy: pip install pgmpy", name=error.name) from error

    model = DiscreteBayesianNetwork()
    model.name = network.name
    model.add_nodes_from(network.nodes)
    model.add_edges_from((parent, name) for name, node in network.nodes.items() for parent in node.parents)
    for name, node in network.nodes.items():
        states = {each: list(network.nodes[each].states) for each in (name, *node.parents)}
        values = node.table.reshape(-1, len(node.states)).T.copy()
        model.add_cpds(TabularCPD(name, len(node.states), values, list(node.parents), node.table.shape[:-1], states))
    return model


def from_pgmpy(model: Any) -> Network:
    """From a `DiscreteBayesianNetwork` in which every node has a table. Names that are not text become text."""
    cpds = {cpd.variable: cpd for cpd in model.get_cpds()}
    for name in (each for each in model.nodes() if each not in cpds):
        raise NodeError(str(name), "it has no table")
    nodes = []
    for name in model.nodes():
        cpd = cpds[name]
        table = np.moveaxis(np.asarray(cpd.values, np.float64), 0, -1)
        parents = cpd.variables[1:]
        if set(parents) != set(model.predecessors(name)):
            raise NodeError(str(name), "its table and its links name different parents")
        for axis, parent in enumerate(parents):
            # pgmpy lets a table list a parent's states in an order of its own, or only number them.
            listed, own = list(cpd.state_names[parent]), list(cpds[parent].state_names[parent])
            if set(listed) == set(own):
                table = table.take([listed.index(state) for state in own], axis)
            elif listed != list(range(len(own))):
                raise NodeError(str(name), f"its table gives {parent} states that {parent} does not have")
        nodes.append(Node(str(name), tuple(map(str, cpd.state_names[name])), tuple(map(str, parents)), table))
    return Network(str(model.name or "model"), nodes)
