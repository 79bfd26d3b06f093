"""A fault tree in its usual symbols. A triangle stands for a gate that is drawn elsewhere, or that did not fit."""

from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from textwrap import wrap
from typing import Any

import numpy as np

from inference.fault_tree.solution import Solution
from inference.fault_tree.tree import FaultTree
from watchkeeper.render.plots.figure import GREY, INK, PALE, figure

MAX_COLUMNS = 40
MAX_ROWS = 20
_COLUMN_IN = 1.25
_ROW = 1.35
_BOX_WIDTH = 0.92
_BOX_HEIGHT = 0.56
_RADIUS = 0.17

_ALONG = np.linspace(-1, 1, 25)
_ROUND = np.column_stack([np.cos(np.pi * _ALONG), np.sin(np.pi * _ALONG)])
_DOME = np.vstack([[(1, -1)], np.column_stack([np.sin(np.pi / 2 * -_ALONG), np.cos(np.pi / 2 * _ALONG)]), [(-1, -1)]])
_SHIELD = np.vstack(
    [
        np.column_stack([_ALONG, 2 * (1 - np.abs(_ALONG)) ** 0.45 - 1]),
        np.column_stack([-_ALONG, -0.65 - 0.35 * _ALONG**2]),
    ]
)
_TRIANGLE = np.array([(0, 1), (1, -0.8), (-1, -0.8)])
# By kind: the outline, and the word inside it.
_SYMBOLS: dict[str, tuple[Any, str]] = {
    "and": (_DOME, "AND"),
    "priority-and": (_DOME, "PAND"),
    "or": (_SHIELD, "OR"),
    "xor": (_SHIELD, "XOR"),
    "at-least": (_SHIELD, "{k}/{n}"),
    "not": (np.array([(0, 1), (1, 0.4), (1, -1), (-1, -1), (-1, 0.4)]), "NOT"),
    "inhibit": (_ROUND[2::4], "IF"),
    "basic": (_ROUND, ""),
    "conditioning": (_ROUND * (1.5, 0.7) + (0, 0.3), ""),
    "undeveloped": (np.array([(0, 1), (1.4, 0), (0, -1), (-1.4, 0)]), ""),
    "house": (np.array([(0, 1), (0.9, 0.2), (0.9, -1), (-0.9, -1), (-0.9, 0.2)]), ""),
}


@dataclass
class _Box:
    name: str
    row: int
    below: list["_Box"] = field(default_factory=list)
    more: int = 0  # Inputs that did not fit.
    x: float = 0


def draw_fault_tree(solution: Solution, time_h: float, path: Path) -> None:
    tree = solution.tree
    boxes = _unfold(tree)
    columns = _place(boxes[0], 0)
    rows = boxes[-1].row + 1
    curves = solution.curves(list(dict.fromkeys(box.name for box in boxes)), time_h)
    chances = dict(zip(curves.names, curves.probability[:, 0].tolist(), strict=True))
    margin = max(0, 6 - columns) / 2
    with figure(path, (columns + 2 * margin) * _COLUMN_IN, rows * _ROW * _COLUMN_IN + 0.3) as drawing:
        axes = drawing.subplots()
        axes.set(xlim=(-0.5 - margin, columns - 0.5 + margin), ylim=(0.3 - rows * _ROW, 0.05), aspect="equal")
        axes.set_title(f"{tree.name[:70]}: probabilities at {time_h:,g} h{'' if solution.exact else ', not exact'}")
        axes.set_axis_off()
        for box in boxes:
            _draw(axes, tree, box, chances[box.name])


def _unfold(tree: FaultTree) -> list[_Box]:
    """Breadth first, so that what is left out of a large tree is its depths."""
    boxes = [_Box(tree.top, 0)]
    opened: set[str] = set()
    columns = 1
    waiting = deque(boxes)
    while waiting:
        box = waiting.popleft()
        inputs = tree.gates[box.name].inputs if box.name in tree.gates and box.name not in opened else ()
        if inputs and box.row < MAX_ROWS - 1 and (columns + len(inputs) - 1 <= MAX_COLUMNS or not opened):
            opened.add(box.name)
            box.below = [_Box(name, box.row + 1) for name in inputs[:MAX_COLUMNS]]
            box.more = len(inputs[MAX_COLUMNS:])
            columns += len(box.below) - 1
            boxes += box.below
            waiting += box.below
    return boxes


def _place(box: _Box, free: int) -> int:
    """Returns the next free column."""
    box.x = free
    for each in box.below:
        free = _place(each, free)
    if box.below:
        box.x = (box.below[0].x + box.below[-1].x) / 2
    return free if box.below else free + 1


def _draw(axes: Any, tree: FaultTree, box: _Box, chance: float) -> None:
    top = -box.row * _ROW
    gate = tree.gates.get(box.name)
    own = gate or tree.events[box.name]
    corners = np.array([(-1, 0), (1, 0), (1, -1), (-1, -1)]) * (_BOX_WIDTH / 2, _BOX_HEIGHT) + (box.x, top)
    axes.fill(*corners.T, facecolor=PALE if gate else "white", edgecolor=GREY, linewidth=0.8)
    name = "\n".join(wrap(box.name, 17, max_lines=3, placeholder="..."))
    axes.text(box.x, top - 0.21, name, ha="center", va="center", fontsize=8, linespacing=1)
    axes.text(box.x, top - 0.48, f"{chance:.3g}", ha="center", va="center", fontsize=8, weight="bold")

    middle = top - _BOX_HEIGHT - 0.08 - _RADIUS
    outline, word = (_TRIANGLE, "") if gate and not box.below else _SYMBOLS[own.kind]
    axes.fill(*(outline * _RADIUS + (box.x, middle)).T, facecolor="white", edgecolor=INK, linewidth=1, zorder=3)
    if gate:
        axes.text(
            box.x, middle - 0.02, word.format(k=gate.k, n=len(gate.inputs)), ha="center", va="center", fontsize=6.5
        )
    if box.more:
        axes.text(box.x + 0.25, middle, f"and {box.more:,} more inputs", va="center", fontsize=8)
    bus = top - _ROW + 0.15
    axes.plot([box.x] * 2, [top - _BOX_HEIGHT, bus if box.below else middle], color=INK, linewidth=0.8)
    for each in box.below:
        axes.plot([box.x, each.x, each.x], [bus, bus, top - _ROW], color=INK, linewidth=0.8)
