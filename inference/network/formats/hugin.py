"""Hugin's NET language: discrete chance nodes with tables."""

from itertools import pairwise
from pathlib import Path

from inference.network.formats import foreign
from inference.network.formats.tokens import Tokens, quote
from inference.network.layout import layout
from inference.network.network import Array, Network, Node, NodeError
from ingest.documents import decode_file

NAMING = foreign.Naming(foreign.IDENTIFIER, r'[^"\\]*')
_OTHER_NODES = ("continuous", "decision", "utility", "function", "instance", "temporal")


def read(path: Path) -> Network:
    with foreign.reading(path):
        tokens = Tokens(decode_file(path), "{}()=;|", r"%[^\n]*", comment_start="%")
        nodes: dict[str, Node] = {}
        tables = []
        in_class = tokens.take("net", "class") == "class"
        if in_class:
            tokens.name()
            tokens.take("{")
        else:
            _attributes(tokens)
        while tokens.next != ("}" if in_class else ""):
            tokens.skip("discrete")
            if tokens.skip("node"):
                _node(tokens, nodes)
            elif tokens.skip("potential"):
                tables.append(_potential(tokens))
            elif tokens.next in _OTHER_NODES:
                kind = tokens.take()
                tokens.skip("node")
                raise tokens.error(f"node {tokens.next!r} is of the kind {kind!r}; only discrete chance nodes are read")
            elif in_class:
                _attribute(tokens)
            else:
                raise tokens.unexpected("'node' or 'potential'")
        if in_class and tokens.take("}") and tokens.next:
            raise tokens.error("more follows the first class; save the model from Hugin as one flat network")
        return Network(path.stem, foreign.with_tables(nodes, tables), warnings=tokens.warnings)


def _attribute(tokens: Tokens) -> tuple[str, list[str]]:
    name = tokens.name()
    tokens.take("=")
    # An expression, which is not read, may hold any punctuation.
    return name, tokens.names(";", between="()=|" if name == "model_data" else "()")


def _attributes(tokens: Tokens) -> dict[str, list[str]]:
    tokens.take("{")
    found: dict[str, list[str]] = {}
    while not tokens.skip("}"):
        if tokens.next in found:
            raise tokens.error(f"{tokens.next!r} is given twice")
        found.update([_attribute(tokens)])
    return found


def _node(tokens: Tokens, nodes: dict[str, Node]) -> None:
    name = tokens.name()
    given = _attributes(tokens)
    states = given.get("states", [])
    values = given.get("state_values", [])
    if not any(states):  # Hugin lets states go unnamed: numbered and interval nodes are known by their values.
        named = list(map(" - ".join, pairwise(values))) if given.get("subtype") == ["interval"] else values
        states = named if len(named) == len(states) else [f"state{index}" for index in range(len(states))]
    foreign.declare(nodes, name, states, " ".join(given.get("label", [])), " ".join(given.get("HR_Desc", [])))


def _potential(tokens: Tokens) -> tuple[str, list[str], Array]:
    tokens.take("(")
    name = tokens.name()
    parents = tokens.names(")") if tokens.take("|", ")") == "|" else []
    given = _attributes(tokens)
    if "data" not in given:
        fix = "; in Hugin, turn its expressions into a table" if "model_data" in given else ""
        raise NodeError(name, f"its potential has no data{fix}")
    return name, parents, foreign.read_numbers(name, given["data"])


def write(network: Network) -> str:
    drawn = layout(network)
    lines = ["net", "{", "    node_size = (140 40);", "}"]
    for name, node in network.nodes.items():
        column, row = drawn.places[name]
        lines += [f"node {name}", "{", f"    label = {quote(node.title)};"]
        lines.append(f"    position = ({40 + 200 * column} {80 * (drawn.rows - row)});")
        lines.append(f"    states = ({' '.join(map(quote, node.states))});")
        lines += [f"    HR_Desc = {quote(notes)};", "}"] if (notes := foreign.notes(node)) else ["}"]
    for name, node in network.nodes.items():
        given = f" | {' '.join(node.parents)}" if node.parents else ""
        lines += [f"potential ({name}{given})", "{", f"    data = {_nested(node.table)};", "}"]
    return "\n".join(lines) + "\n"


def _nested(table: Array) -> str:
    inside = foreign.write_numbers(table) if table.ndim == 1 else "\n        ".join(map(_nested, table))
    return f"({inside})"
