"""Orders for a module's variables.

The size of a decision diagram depends on the order, often a hundredfold, and no rule is best on all trees. These rules
are unlike each other on purpose, and `order_search.py` finds which suits the tree.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from inference.fault_tree.logic import Module, supports
from inference.fault_tree.walks import depth_first

_MAX_RESORTED_INPUTS = 300  # Choosing afresh after each input takes time in the square of their number.
_MAX_WEIGHINGS = 200_000
_MAX_CELLS = 1_000_000  # Gates times variables.
_NEARLY_PLACED = 12  # A gate with no more variables left than this draws them forward.
_FORCE_ROUNDS = 40


def other_orders(module: Module, first: Sequence[int]) -> Iterator[list[int]]:
    """Those to try beside `first`, which is from `fewest_new_first`."""
    narrow_first = _heaviest_first(module, first, power=1.5, begun_bonus=1)
    yield narrow_first
    if len(module.gates) * len(module.variables) <= _MAX_CELLS:
        yield _finishing_gates(module, narrow_first)
    yield _by_attraction(module, first)
    yield _heaviest_first(module, first, power=1, begun_bonus=1.5)
    yield _most_shared_first(module)


def fewest_new_first(module: Module) -> list[int]:
    """Depth first, next into the input that brings the fewest variables not yet placed."""
    below = supports(module.gates, module.variables)
    uses = _uses(module)
    unplaced = (1 << len(module.variables)) - 1

    def rank(node: int) -> tuple[int, int]:
        return (below[node] & unplaced).bit_count(), -uses[node]

    def choose(nodes: list[int]) -> Iterator[int]:
        if len(nodes) > _MAX_RESORTED_INPUTS:
            yield from sorted(nodes, key=rank)
            return
        while nodes := [each for each in nodes if below[each] & unplaced]:
            yield min(nodes, key=rank)

    order = []
    for node in depth_first(choose(list(module.outputs)), lambda node: choose(module.inputs(node))):
        if node not in module.gates:
            order.append(node)
            unplaced &= ~below[node]
    return order


def _most_shared_first(module: Module) -> list[int]:
    """Depth first, gates before variables, and of each the most used first."""
    uses = _uses(module)

    def inputs(node: int) -> list[int]:
        return sorted(module.inputs(node), key=lambda each: (each not in module.gates, -uses[each]))

    return [node for node in depth_first(module.outputs, inputs) if node not in module.gates]


def _heaviest_first(module: Module, ties: Sequence[int], power: float, begun_bonus: float) -> list[int]:
    """After Minato's dynamic weights: each gate divides its weight among its inputs, and the heaviest variable is next.

    A power above 1 favours the inputs of narrow gates. A bonus above 1 favours gates that have an input placed.
    """
    inputs = {node: module.inputs(node) for node in module.gates}
    widths = {node: len(below) for node, below in inputs.items()}
    at_once = 1 + len(module.variables) * sum(widths.values()) // _MAX_WEIGHINGS
    waiting = dict.fromkeys(ties)
    order: list[int] = []
    while waiting:
        weight: dict[int, float] = defaultdict(float, dict.fromkeys(module.outputs, 1.0))
        for node, below in reversed(inputs.items()):
            share = weight[node] / len(below) ** power * (begun_bonus if len(below) < widths[node] else 1)
            for each in below:
                weight[each] += share
        for node in sorted(waiting, key=weight.__getitem__, reverse=True)[:at_once]:
            order.append(node)
            del waiting[node]
        remaining: dict[int, list[int]] = {}
        for node, below in inputs.items():
            if kept := [each for each in below if each in waiting or each in remaining]:
                remaining[node] = kept
        inputs = remaining
    return order


def _finishing_gates(module: Module, ties: Sequence[int]) -> list[int]:
    """Next is the variable that does most to finish the gates that are begun, which a diagram has to remember."""
    below = supports(module.gates, ties)
    packed = b"".join(below[node].to_bytes(len(ties) // 8 + 1, "little") for node in module.gates)
    rows = np.frombuffer(packed, np.uint8).reshape(len(module.gates), -1)
    has = np.unpackbits(rows, axis=1, count=len(ties), bitorder="little")  # (gates, variables)
    whole = has.sum(axis=1, dtype=int)
    left = whole.copy()
    is_placed = np.zeros(len(ties), bool)
    order = []
    for _ in ties:
        begun = np.flatnonzero((left > 0) & (left < whole) & (left <= _NEARLY_PLACED))
        pull = (has[begun] / left[begun, None] ** 2).sum(axis=0)
        best = int(np.where(is_placed, -1, pull).argmax())
        order.append(ties[best])
        is_placed[best] = True
        left -= has[:, best]
    return order


def _by_attraction(module: Module, start: Sequence[int]) -> list[int]:
    """FORCE, of Aloul, Markov and Sakallah: each node moves to the mean of the centres of the gates that it touches."""
    starts = {node: float(place) for place, node in enumerate(start)}
    for node, gate in module.gates.items():
        starts[node] = sum(starts[each] for each in module.inputs(node)) / len(gate.inputs)
    index = {node: place for place, node in enumerate(starts)}
    pairs = [(gate, index[each]) for gate, node in enumerate(module.gates) for each in (node, *module.inputs(node))]
    gates, nodes = np.array(pairs).T
    place = np.array(list(starts.values()))
    for _ in range(_FORCE_ROUNDS):
        centre = np.bincount(gates, place[nodes]) / np.bincount(gates)
        pull = np.bincount(nodes, centre[gates]) / np.bincount(nodes)
        place = np.argsort(np.argsort(pull, kind="stable"))
    return sorted(start, key=lambda node: place[index[node]])


def _uses(module: Module) -> Counter[int]:
    return Counter(each for node in module.gates for each in module.inputs(node))
