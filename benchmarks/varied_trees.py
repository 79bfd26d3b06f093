"""New fault trees that keep the shape of a real one, each made from a seed."""

import random
from collections import defaultdict
from pathlib import Path

from benchmarks.generated_trees import Gates, as_open_psa, events_of
from inference.fault_tree.files import load_fault_tree


def read_gates(*files: Path) -> Gates:
    """Each gate comes after its inputs, and the top is last."""
    tree = load_fault_tree(*files)

    def plain(name: str) -> str:
        return name.replace(" #", "-")

    return {
        plain(name): (str(gate.k) if gate.kind == "at-least" else gate.kind, list(map(plain, gate.inputs)))
        for name, gate in tree.gates.items()
    }


def variants(seed: int, gates: Gates) -> dict[str, str]:
    """As Open-PSA XML, by what was changed."""
    return {
        "shuffled": as_open_psa(shuffled(seed, gates)),
        "negations": as_open_psa(with_negations(seed, gates)),
        "votes": as_open_psa(with_votes(seed, gates)),
        "links": as_open_psa(with_cross_links(seed, gates)),
        "groups": as_open_psa(gates, groups=common_cause_groups(seed, gates)),
    }


def shuffled(seed: int, gates: Gates) -> Gates:
    """The same logic, with the gates and their inputs in another order."""
    draw = random.Random(seed)
    result: Gates = {}
    for name in draw.sample(list(gates), len(gates)):
        kind, inputs = gates[name]
        result[name] = (kind, draw.sample(inputs, len(inputs)))
    return result


def with_negations(seed: int, gates: Gates, share: float = 0.05) -> Gates:
    """A share of the gates also depend on another event or gate not having occurred."""
    draw = random.Random(seed)
    result = dict(gates)
    below = events_of(gates)
    for name, (kind, inputs) in gates.items():
        if kind in ("and", "or") and draw.random() < share:
            result[f"{name}-not"] = ("not", [draw.choice(below)])
            result[f"{name}-unless"] = ("and", [inputs[0], f"{name}-not"])
            result[name] = (kind, [f"{name}-unless", *inputs[1:]])
        below.append(name)
    return result


def with_votes(seed: int, gates: Gates, share: float = 0.15) -> Gates:
    """A share of the ors become two-out-of-n, or xor if they have two inputs."""
    draw = random.Random(seed)
    return {
        name: ("2" if len(inputs) > 2 else "xor", inputs)
        if kind == "or" and len(inputs) > 1 and draw.random() < share
        else (kind, inputs)
        for name, (kind, inputs) in gates.items()
    }


def with_cross_links(seed: int, gates: Gates, share: float = 0.1) -> Gates:
    """A share of the ors get one more input from elsewhere, which breaks up the modules."""
    draw = random.Random(seed)
    result = dict(gates)
    below = events_of(gates)
    for name, (kind, inputs) in gates.items():
        if kind == "or" and draw.random() < share:
            result[name] = (kind, list(dict.fromkeys([*inputs, draw.choice(below)])))
        below.append(name)
    return result


def common_cause_groups(seed: int, gates: Gates, count: int = 8) -> list[list[str]]:
    """Groups of three or four events that feed equally many gates, as redundant components do."""
    draw = random.Random(seed)
    alike = defaultdict(list)
    for event in events_of(gates):
        alike[sum(event in inputs for _, inputs in gates.values())].append(event)
    groups = []
    for events in alike.values():
        draw.shuffle(events)
        groups += [events[start : start + draw.choice([3, 4])] for start in range(0, len(events) - 3, 4)]
    return draw.sample(groups, min(count, len(groups)))
