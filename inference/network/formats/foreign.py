"""What other programs' formats have in common: lists of numbers, and stricter rules for names than ours."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from inference.network.network import Array, Network, Node, NodeError
from ingest.errors import InputError

IDENTIFIER = r"[A-Za-z][A-Za-z0-9_]*"
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass(frozen=True, slots=True)
class Naming:
    """The patterns that a format's names must match."""

    nodes: str
    states: str


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put the file's name on every error that lacks it."""
    try:
        yield
    except InputError as error:
        message = str(error)
        joint = ", " if message.startswith("line ") else ": "
        raise InputError(message if message.startswith(str(path)) else f"{path}{joint}{message}") from None


def read_numbers(node: str, words: Sequence[str]) -> Array:
    for word in words:
        if not _NUMBER.fullmatch(word):
            fix = "; write decimals with a point" if "," in word else ""
            raise NodeError(node, f"{word!r:.40} in its table is not a number{fix}")
    return np.array(words, np.float64)


def write_numbers(values: Array, between: str = " ") -> str:
    """Every digit, and no exponents, which some readers refuse."""
    return between.join(np.format_float_positional(value, trim="0") for value in values.ravel())


def with_tables(states: dict[str, Node], tables: Iterable[tuple[str, Sequence[str], Array]]) -> list[Node]:
    """Join the nodes to their (name, parents, table), for the formats that declare the two apart."""
    nodes = dict(states)
    given = set()
    for name, parents, table in tables:
        if name not in nodes:
            raise NodeError(name, "it has a table but is not declared")
        if name in given:
            raise NodeError(name, "it has two tables")
        given.add(name)
        nodes[name] = replace(nodes[name], parents=tuple(parents), table=table)
    for name in (each for each in nodes if each not in given):
        raise NodeError(name, "it has no table")
    return list(nodes.values())


def declare(nodes: dict[str, Node], name: str, states: Iterable[str], label: str = "", source: str = "") -> None:
    if name in nodes:
        raise NodeError(name, "it is declared twice")
    label = " ".join(label.split())
    source = " ".join(source.split())
    nodes[name] = Node(name, tuple(states), (), np.array(math.nan), "" if label == name else label, source)


def notes(node: Node) -> str:
    text = " ".join(filter(None, [node.source, node.assumption and f"Assumption: {node.assumption}"]))
    return "".join(each if each.isprintable() else " " for each in text)


def fit(network: Network, naming: Naming) -> tuple[Network, list[str]]:
    """The network under names that a format allows, and warnings about what changed or will be lost."""
    names = _allowed(list(network.nodes), naming.nodes)
    nodes = []
    changed = [f"{old} to {new}" for old, new in names.items() if old != new]
    for node in network.nodes.values():
        states = _allowed(node.states, naming.states)
        changed += [f"{node.name}={old} to {new}" for old, new in states.items() if old != new]
        parents = tuple(names[parent] for parent in node.parents)
        nodes.append(replace(node, name=names[node.name], states=tuple(states.values()), parents=parents))
    warnings = []
    if changed:
        warnings.append(f"renamed to suit the format: {', '.join(changed[:5])}{', ...' if len(changed) > 5 else ''}")
    if network.barriers:
        warnings.append("the format has no place for barriers; `include` the file in a YAML model that names them")
    return Network(_allowed([network.name], IDENTIFIER)[network.name], nodes), warnings


def _allowed(names: Sequence[str], pattern: str) -> dict[str, str]:
    taken = set(names)
    allowed = {}
    for name in names:
        allowed[name] = name
        if not re.fullmatch(pattern, name):
            plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
            plain = plain if plain[:1].isalpha() else f"x{plain}"
            while plain in taken:
                plain += "_"
            taken.add(plain)
            allowed[name] = plain
    return allowed
