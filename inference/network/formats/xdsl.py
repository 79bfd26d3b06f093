"""GeNIe's XDSL: chance, deterministic and noisy-MAX nodes."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from inference.network import gates
from inference.network.formats import foreign, markup
from inference.network.formats.markup import add, text_of
from inference.network.layout import layout
from inference.network.network import ROUNDING, Array, Network, Node, NodeError, check_size
from ingest.errors import InputError, suggest

NAMING = foreign.Naming(foreign.IDENTIFIER, foreign.IDENTIFIER)


def read(path: Path) -> Network:
    with foreign.reading(path):
        root = markup.parse(path, "smile")
        elements = root.findall("nodes/*")
        shown = {each.get("id"): each for each in root.findall("extensions//node")}
        nodes: dict[str, Node] = {}
        for element in elements:
            name = element.get("id", "")
            if element.tag not in _READERS:
                fix = "in GeNIe, change it to Chance - General" if element.tag == "noisyadder" else "remove it"
                raise NodeError(name, f"<{element.tag}> is not a kind of node that is read; {fix}")
            if element.get("dynamic", "contemporal") != "contemporal":
                raise NodeError(name, "it is part of a dynamic network; unroll the network in GeNIe")
            extra = shown.get(name, Element("node"))
            states = [each.get("id", "") for each in element.findall("state")]
            if not states:
                raise NodeError(name, "it has no states")
            foreign.declare(nodes, name, states, text_of(extra, "name"), text_of(extra, "comment"))
        if root.find("dynamic/*") is not None:
            raise InputError("this is a dynamic network; unroll it in GeNIe")
        parents = {name: text_of(each, "parents").split() for name, each in zip(nodes, elements, strict=True)}
        for name in nodes:
            for parent in (each for each in parents[name] if each not in nodes):
                raise NodeError(name, f"its parent {parent!r} is not a node; {suggest(parent, nodes)}")
        shapes = {name: [len(nodes[each].states) for each in (*parents[name], name)] for name in nodes}
        check_size(shapes)
        tables = [
            (name, parents[name], _READERS[element.tag](element, nodes[name], shapes[name]))
            for name, element in zip(nodes, elements, strict=True)
        ]
        return Network(path.stem, foreign.with_tables(nodes, tables))


def _chance(element: Element, node: Node, shape: list[int]) -> Array:
    return foreign.read_numbers(node.name, text_of(element, "probabilities").split())


def _deterministic(element: Element, node: Node, shape: list[int]) -> Array:
    results = text_of(element, "resultingstates").split()
    table = np.zeros((math.prod(shape[:-1]), shape[-1]))
    if len(results) != len(table):
        raise NodeError(node.name, f"it has {len(results)} resulting states, but needs {len(table)}")
    table[np.arange(len(table)), [node.index(state) for state in results]] = 1
    return table.ravel()


def _noisy_max(element: Element, node: Node, shape: list[int]) -> Array:
    """`parameters` has a row for each state of each parent, in the order that `strengths` gives, and then the leak."""
    *sizes, states = shape
    rows = foreign.read_numbers(node.name, text_of(element, "parameters").split())
    if rows.size != (sum(sizes) + 1) * states:
        raise NodeError(node.name, f"it has {rows.size} parameters, but needs {(sum(sizes) + 1) * states}")
    rows = rows.reshape(-1, states)
    if not ((rows >= 0) & (rows <= 1 + ROUNDING)).all() or np.abs(rows.sum(axis=1) - 1).max() > ROUNDING:
        raise NodeError(node.name, "each row of its parameters must be probabilities that add up to 1")
    rows = rows / rows.sum(axis=1, keepdims=True)
    strengths = text_of(element, "strengths").split()
    effects = []
    start = 0
    for size in sizes:
        usual = [str(index) for index in range(size)]
        order = strengths[start : start + size] if strengths else usual
        if sorted(order) != sorted(usual) or len(strengths) not in (0, sum(sizes)):
            raise NodeError(node.name, "its strengths must list each state of each parent once")
        effects.append(rows[start + np.argsort(list(map(int, order)))])
        start += size
    return gates.noisy_max(effects, rows[-1])


_READERS = {"cpt": _chance, "deterministic": _deterministic, "noisymax": _noisy_max}


def write(network: Network) -> str:
    root = Element("smile", version="1.0", id=network.name)
    nodes = add(root, "nodes")
    places = layout(network).places
    genie = add(add(root, "extensions"), "genie", version="1.0", app="Watchkeeper", name=network.name)
    for node in network.nodes.values():
        element = add(nodes, "cpt", id=node.name)
        for state in node.states:
            add(element, "state", id=state)
        if node.parents:
            add(element, "parents", " ".join(node.parents))
        add(element, "probabilities", foreign.write_numbers(node.table))
        shown = add(genie, "node", id=node.name)
        column, row = places[node.name]
        left = 40 + 200 * column
        top = 40 + 90 * row
        add(shown, "name", node.title)
        add(shown, "interior", color="e5f6f7")
        add(shown, "outline", color="000080")
        add(shown, "font", color="000000", name="Arial", size="8")
        add(shown, "position", f"{left} {top} {left + 140} {top + 50}")
        if notes := foreign.notes(node):
            add(shown, "comment", notes)
    return markup.to_text(root)
