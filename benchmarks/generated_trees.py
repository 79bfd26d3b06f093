"""Families of fault trees, each made from a seed, and how to write one as Open-PSA XML."""

import random
from collections.abc import Sequence

Gates = dict[str, tuple[str, list[str]]]  # A connective (and, or, not, xor, or a number for at-least), and inputs.


def random_cut_sets(seed: int, events: int, sets: int) -> Gates:
    """An or of ands of three events drawn at random. No order of the events suits it."""
    draw = random.Random(seed)
    gates: Gates = {f"g{n}": ("and", [f"e{each}" for each in draw.sample(range(events), 3)]) for n in range(sets)}
    return gates | {"top": ("or", list(gates))}


def shared_branches(seed: int, events: int, sharing: float) -> Gates:
    """A balanced tree, in which a share of the gates also take an input from some other branch."""
    draw = random.Random(seed)
    gates: Gates = {}
    unused = [f"e{n}" for n in range(events)]
    used: list[str] = []
    chance = dict.fromkeys(unused, 0.01)  # Roughly, so that the kinds can keep every gate from being certain.
    while len(unused) > 1:
        count = draw.choice([2, 3, 3, 4])
        inputs = unused[:count]
        del unused[:count]
        shared = [draw.choice(used)] if used and draw.random() < sharing else []
        used += inputs
        name = f"g{len(gates)}"
        total = sum(chance[each] for each in inputs + shared)
        is_or = total < 0.08
        gates[name] = ("or" if is_or else "2" if len(inputs + shared) > 2 else "and", inputs + shared)
        chance[name] = total if is_or else total**2 / 3
        unused.append(name)
    return gates


def support_systems(seed: int, layers: int, trains: int, negated: float) -> Gates:
    """Layers of redundant trains, each of which needs some trains of the layers below, as power and cooling are needed.

    A share of the trains have a standby supply, whose failure counts only while the main supply works.
    """
    draw = random.Random(seed)
    gates: Gates = {}
    below: list[str] = []
    for layer in range(layers):
        names = [f"t{layer}-{train}" for train in range(trains)]
        for name in names:
            gates[f"{name}-pair"] = ("and", [f"{name}-a", f"{name}-b"])
            inputs = [f"{name}-own", f"{name}-pair"]
            if below:
                first, second, third = draw.sample(below[-2 * trains :], 3)
                gates[f"{name}-supply"] = (draw.choice(["and", "2"]), [first, second, third])
                inputs.append(f"{name}-supply")
                if draw.random() < negated:
                    gates[f"{name}-works"] = ("not", [first])
                    gates[f"{name}-standby"] = ("and", [f"{name}-works", draw.choice(below), f"{name}-switch"])
                    inputs.append(f"{name}-standby")
            gates[name] = ("or", inputs)
        below += names
    used = {each for _, inputs in gates.values() for each in inputs}
    return gates | {"top": ("3", [name for name in below if name not in used])}


def top_down(seed: int, events: int, shared_share: float) -> Gates:
    """Grown from the top, as an analyst does. A share of the inputs are events or gates that stand elsewhere too."""
    draw = random.Random(seed)
    gates: Gates = {}
    waiting = ["g0"]
    named = 1
    used = 0
    while waiting:
        name = waiting.pop(0)
        inputs = []
        for _ in range(draw.choice([2, 2, 3, 3, 4, 6])):
            is_gate = used < events and (not waiting or draw.random() < 0.4)
            if used and draw.random() < shared_share:
                inputs.append(draw.choice(waiting) if is_gate and waiting else f"e{draw.randrange(used)}")
            elif is_gate:
                inputs.append(f"g{named}")
                waiting.append(f"g{named}")
                named += 1
            else:
                inputs.append(f"e{used}")
                used += 1
        inputs = list(dict.fromkeys(inputs))
        gates[name] = ("and" if len(inputs) == 2 else "or", inputs if len(inputs) > 1 else [*inputs, f"{name}-own"])
    return gates


def deep_chain(seed: int, depth: int, reach: int) -> Gates:
    """Each gate takes the gate below it, and events that it shares with gates up to `reach` away."""
    draw = random.Random(seed)
    gates: Gates = {"g0": ("or", ["e0", "e1"])}
    for level in range(1, depth):
        near = [f"e{each}" for each in draw.sample(range(level, level + reach), 2)]
        gates[f"pair{level}"] = ("and" if level % 8 else "or", near)
        gates[f"g{level}"] = ("or" if level % 8 else "and", [f"g{level - 1}", f"pair{level}"])
    return gates


def wide_gates(seed: int, width: int, supplies: int) -> Gates:
    """A vote over four very wide ors of units. A unit fails by itself or with two of the few common supplies."""
    draw = random.Random(seed)
    gates: Gates = {}
    for unit in range(4 * width):
        gates[f"unit{unit}"] = ("2", [f"e{unit}", *(f"supply{each}" for each in draw.sample(range(supplies), 2))])
    for train in range(4):
        gates[f"train{train}"] = ("or", [f"unit{unit}" for unit in range(train, 4 * width, 4)])
    return gates | {"top": ("3", [f"train{train}" for train in range(4)])}


def pipe_grid(seed: int, rows: int, columns: int) -> Gates:
    """Nothing flows through a grid of valves, each of which is fed by two or three in the column before it."""
    draw = random.Random(seed)
    gates: Gates = {f"dry0-{row}": ("or", [f"valve0-{row}", f"source{row}"]) for row in range(rows)}
    for column in range(1, columns):
        for row in range(rows):
            feeds = [f"dry{column - 1}-{each % rows}" for each in range(row, row + draw.choice([2, 3]))]
            gates[f"unfed{column}-{row}"] = ("and", feeds)
            gates[f"dry{column}-{row}"] = ("or", [f"unfed{column}-{row}", f"valve{column}-{row}"])
    return gates | {"top": ("and", [f"dry{columns - 1}-{row}" for row in range(rows)])}


def of_every_family(seed: int) -> dict[str, Gates]:
    """At sizes that SCRAM can usually solve."""
    return {
        "cut-sets-40": random_cut_sets(seed, 40, 60),
        "branches-200": shared_branches(seed, 200, 0.4),
        "supports-5": support_systems(seed, 5, 7, 0.3),
        "top-down-400": top_down(seed, 400, 0.2),
        "top-down-3000": top_down(seed, 3000, 0.02),
        "chain-300": deep_chain(seed, 300, 12),
        "chain-3000": deep_chain(seed, 3000, 6),
        "wide-100": wide_gates(seed, 100, 10),
        "wide-1000": wide_gates(seed, 1000, 8),
        "grid-5": pipe_grid(seed, 5, 60),
        "grid-8": pipe_grid(seed, 8, 20),
    }


def events_of(gates: Gates) -> list[str]:
    return list(dict.fromkeys(each for _, inputs in gates.values() for each in inputs if each not in gates))


def as_open_psa(gates: Gates, probability: float = 0.01, groups: Sequence[Sequence[str]] = ()) -> str:
    """`groups` are common-cause groups of three or more events."""
    lines = ['<opsa-mef><define-fault-tree name="generated">']
    for name, (kind, inputs) in gates.items():
        opening, closing = (f'atleast min="{kind}"', "atleast") if kind.isdecimal() else (kind, kind)
        references = "".join(f'<event name="{each}"/>' for each in inputs)
        formula = references if len(inputs) == 1 and kind != "not" else f"<{opening}>{references}</{closing}>"
        lines.append(f'<define-gate name="{name}">{formula}</define-gate>')
    value = f'<float value="{probability}"/>'
    members = {each for group in groups for each in group}
    for name in events_of(gates):
        if name not in members:
            lines.append(f'<define-basic-event name="{name}">{value}</define-basic-event>')
    for number, group in enumerate(groups):
        listed = "".join(f'<basic-event name="{each}"/>' for each in group)
        levels = range(2, len(group) + 1)
        factors = "".join(f'<factor level="{level}"><float value="{level / 20}"/></factor>' for level in levels)
        lines.append(
            f'<define-CCF-group name="group{number}" model="MGL"><members>{listed}</members>'
            f"<distribution>{value}</distribution><factors>{factors}</factors></define-CCF-group>"
        )
    return "\n".join([*lines, "</define-fault-tree></opsa-mef>"])
