"""The Bayesian Interchange Format 0.15, as JavaBayes and bnlearn write it."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from inference.network.formats import foreign
from inference.network.formats.tokens import Tokens
from inference.network.network import Array, Network, Node, NodeError, check_size
from ingest.documents import decode_file
from ingest.errors import suggest

_NO_KEYWORD = r"(?!(table|default|property|variable|probability|network|type|discrete)\Z)"
NAMING = foreign.Naming(_NO_KEYWORD + foreign.IDENTIFIER, _NO_KEYWORD + r"[A-Za-z0-9_]+")
# A property is free text up to a semicolon. None is used, so it is passed over as a comment is.
_COMMENT = r'//[^\n]*|/\*.*?(?:\*/|\Z)|property\s(?!\s*[{}(),|])(?:"[^"\n]*"|[^;\n])*+;?'


@dataclass(slots=True)
class _Block:
    name: str
    parents: list[str]
    rows: list[tuple[list[str], Array]] = field(default_factory=list)
    whole: dict[str, Array] = field(default_factory=dict)  # Its `table` and its `default`.


def read(path: Path) -> Network:
    with foreign.reading(path):
        tokens = Tokens(decode_file(path), "{}()[];,|", _COMMENT, comment_start=r"//|/\*")
        nodes: dict[str, Node] = {}
        blocks = []
        while tokens.next:
            kind = tokens.take("network", "variable", "probability")
            if kind == "network":
                tokens.names("{")
                tokens.take("}")
            elif kind == "variable":
                _variable(tokens, nodes)
            else:
                blocks.append(_probability(tokens))
        for block in blocks:
            for name in (each for each in (block.name, *block.parents) if each not in nodes):
                raise NodeError(
                    block.name, f"its table names {name!r}, which is not a variable; {suggest(name, nodes)}"
                )
        shapes = [[len(nodes[each].states) for each in (*block.parents, block.name)] for block in blocks]
        for name in _repeated([block.name for block in blocks]):
            raise NodeError(name, "it has two tables")
        check_size({block.name: shape for block, shape in zip(blocks, shapes, strict=True)})
        tables = [(block.name, block.parents, _table(block, nodes)) for block in blocks]
        return Network(path.stem, foreign.with_tables(nodes, tables), warnings=tokens.warnings)


def _variable(tokens: Tokens, nodes: dict[str, Node]) -> None:
    name = tokens.name()
    for word in ("{", "type"):
        tokens.take(word)
    if not tokens.skip("discrete"):
        raise tokens.error(f"node {name!r} is not discrete")
    tokens.take("[")
    count = " ".join(tokens.names("]"))
    tokens.take("{")
    states = tokens.names("}", between=",")
    if count != str(len(states)):
        raise tokens.error(f"node {name!r} declares {count:.20} states but lists {len(states)}; quote any with a space")
    tokens.skip(";")
    tokens.take("}")
    foreign.declare(nodes, name, states)


def _probability(tokens: Tokens) -> _Block:
    tokens.take("(")
    block = _Block(tokens.name(), tokens.names(")", between="|,"))
    tokens.take("{")
    while (kind := tokens.take("(", "table", "default", "}")) != "}":
        if kind in block.whole:
            raise tokens.error(f"node {block.name!r} has a second {kind!r}")
        states = tokens.names(")", between=",") if kind == "(" else []
        numbers = foreign.read_numbers(block.name, tokens.names(";", between=","))
        if kind == "(":
            block.rows.append((states, numbers))
        else:
            block.whole[kind] = numbers
    return block


def _table(block: _Block, nodes: dict[str, Node]) -> Array:
    parents = [nodes[name] for name in block.parents]
    size = len(nodes[block.name].states)
    places = [{state: index for index, state in enumerate(parent.states)} for parent in parents]
    table = np.full([*(len(parent.states) for parent in parents), size], np.nan)

    def sized(numbers: Array, count: int) -> Array:
        if len(numbers) != count:
            raise NodeError(block.name, f"a line of its table has {len(numbers)} numbers, but needs {count}")
        return numbers

    if not table.size:
        return table
    if "default" in block.whole:
        table[...] = sized(block.whole["default"], size)
    if "table" in block.whole:  # Here alone, the node's own state changes slowest.
        table[...] = sized(block.whole["table"], table.size).reshape(size, -1).T.reshape(table.shape)
    for twice in _repeated([", ".join(states) for states, _ in block.rows]):
        raise NodeError(block.name, f"it has two rows for ({twice})")
    for states, numbers in block.rows:
        if len(states) != len(places) or any(state not in known for state, known in zip(states, places, strict=True)):
            raise NodeError(block.name, f"({', '.join(states)}) are not states of ({', '.join(block.parents)})")
        table[tuple(known[state] for state, known in zip(states, places, strict=True))] = sized(numbers, size)
    for row in np.argwhere(np.isnan(table))[:1]:
        missing = ", ".join(parent.states[index] for parent, index in zip(parents, row, strict=False))
        raise NodeError(block.name, f"it has no row for ({missing})" if parents else "it has no table")
    return table


def _repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def write(network: Network) -> str:
    lines = [f"network {network.name} {{", "}"]
    for name, node in network.nodes.items():
        lines += [f"variable {name} {{", f"  type discrete [ {len(node.states)} ] {{ {', '.join(node.states)} }};", "}"]
    for name, node in network.nodes.items():
        lines.append(f"probability ( {name}{' | ' if node.parents else ''}{', '.join(node.parents)} ) {{")
        for row in np.ndindex(node.table.shape[:-1]):
            start = f"({', '.join(network.given(name, row).values())})" if row else "table"
            lines.append(f"  {start} {foreign.write_numbers(node.table[row], ', ')};")
        lines.append("}")
    return "\n".join(lines) + "\n"
