"""A fault tree as the analyses see it, whichever file it came from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from inference.fault_tree.lives import Floats
from ingest.errors import InputError, suggest

MAX_ELEMENTS = 20_000  # CUDD recurses on the C stack once for each event, and a level must fit 16 bits.
DEFAULT_TIME_H = 8760.0
MAX_TIME_H = 1e9

GateKind = Literal["and", "or", "at-least", "xor", "not", "inhibit", "priority-and"]
EventKind = Literal["basic", "undeveloped", "conditioning", "house"]
Curve = Callable[[Floats], Floats]  # Hours to a probability.


class TreeError(InputError):
    """A fault in the tree's logic. The reader that catches it knows where `element` stands in the file."""

    def __init__(self, element: str, cause: str) -> None:
        super().__init__(cause)
        self.element = element


@dataclass(frozen=True, slots=True)
class Gate:
    kind: GateKind
    inputs: tuple[str, ...]
    k: int = 0  # For at-least.
    description: str = ""
    implied: bool = False  # Made by the reader, from a nested formula or a common cause.


@dataclass(frozen=True, slots=True)
class Event:
    kind: EventKind
    curve: Curve
    description: str = ""


@dataclass(frozen=True)
class FaultTree:
    name: str
    top: str
    gates: Mapping[str, Gate]  # Each after the gates that feed it; only those below the top.
    events: Mapping[str, Event]
    time_h: float = DEFAULT_TIME_H
    tests_h: tuple[tuple[float, float], ...] = ()  # First test and interval: where some event's curve has a peak.
    notes: tuple[str, ...] = field(default=())

    def below(self, name: str) -> set[str]:
        """The gates and events under `name`, itself included."""
        found = {name}
        waiting = [name]
        while waiting:
            gate = self.gates.get(waiting.pop())
            new = [each for each in gate.inputs if each not in found] if gate else []
            found.update(new)
            waiting += new
        return found

    def is_coherent(self) -> bool:
        """No failure can ever help."""
        return not any(gate.kind in ("not", "xor") for gate in self.gates.values())


def constant(probability: float) -> Curve:
    return lambda time_h: np.full(time_h.shape, probability)


def assemble(name: str, top: str | None, gates: Mapping[str, Gate], events: Mapping[str, Event]) -> FaultTree:
    """Check the logic and keep what is below the top, which by default is the one gate that feeds no other."""
    if len(gates) + len(events) > MAX_ELEMENTS:
        raise TreeError("", f"more than the limit of {MAX_ELEMENTS:,} gates and events")
    if not gates:
        raise TreeError("", "the tree has no gate")
    for each, gate in gates.items():
        _check_gate(each, gate, gates, events)
    _inputs_first(gates, gates)
    used = {each for gate in gates.values() for each in gate.inputs}
    roots = [each for each in gates if each not in used]
    if top is None and len(roots) > 1:
        raise TreeError(roots[1], f"{_some(roots)} each feed no other gate; choose the top event with --top")
    if top is not None and top not in gates:
        raise TreeError("", f"the top event {top!r} is not a gate; {suggest(top, gates)}")
    top = roots[0] if top is None else top
    tree = FaultTree(name, top, {each: gates[each] for each in _inputs_first([top], gates)}, {})
    kept = tree.below(top)
    unused = [each for each in (*gates, *events) if each not in kept]
    notes = (f"Not below the top event, and left out: {_some(unused)}.",) if unused else ()
    return replace(tree, events={each: event for each, event in events.items() if each in kept}, notes=notes)


def add_common_cause(
    group: str, members: Iterable[str], shares: tuple[Curve, Curve], gates: dict[str, Gate], events: dict[str, Event]
) -> None:
    """Each member becomes an OR of its own failure and the group's. `shares` are the curves of those two."""
    own, common = shares
    for taken in (group, *(f"{member} alone" for member in members)):
        if taken in gates or taken in events:
            raise TreeError(group, f"the common cause needs the name {taken!r}, which is taken")
    events[group] = Event("basic", common, "Common cause")
    for member in members:
        was = events.pop(member)
        events[f"{member} alone"] = Event(was.kind, own, was.description)
        gates[member] = Gate("or", (f"{member} alone", group), description=was.description)


def _check_gate(name: str, gate: Gate, gates: Mapping[str, Gate], events: Mapping[str, Event]) -> None:
    if name in events:
        raise TreeError(name, f"{name!r} is both a gate and an event")
    for each in gate.inputs:
        if each not in gates and each not in events:
            raise TreeError(name, f"gate {name!r} has the unknown input {each!r}; {suggest(each, [*gates, *events])}")
    count = len(gate.inputs)
    if len(set(gate.inputs)) < count and gate.kind not in ("and", "or"):
        raise TreeError(name, f"gate {name!r} names an input twice")
    # With three inputs "exclusive or" means an odd number to some and exactly one to others.
    needed = {"not": 1, "xor": 2, "inhibit": 2}.get(gate.kind)
    if not count or (needed and count != needed):
        raise TreeError(name, f"{gate.kind} gate {name!r} takes {needed or 'at least 1'} input(s), and has {count}")
    if gate.kind == "at-least" and not 1 <= gate.k <= count:
        raise TreeError(name, f"gate {name!r} needs {gate.k} of its {count} inputs; that must be from 1 to {count}")


def _inputs_first(roots: Iterable[str], gates: Mapping[str, Gate]) -> list[str]:
    done: dict[str, None] = {}
    for root in roots:
        path = {} if root in done else {root: iter(gates[root].inputs)}
        while path:
            name = next(reversed(path))
            below = next((each for each in path[name] if each in gates and each not in done), None)
            if below is None:
                done[path.popitem()[0]] = None
            elif below in path:
                loop = [*list(path)[list(path).index(below) :], below]
                shown = loop if len(loop) < 12 else [*loop[:5], "...", *loop[-5:]]
                raise TreeError(name, f"the gates form a loop: {' -> '.join(shown)}")
            else:
                path[below] = iter(gates[below].inputs)
    return list(done)


def _some(names: list[str]) -> str:
    return ", ".join(map(repr, names[:8])) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
