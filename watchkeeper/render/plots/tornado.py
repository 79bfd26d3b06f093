"""A tornado plot: how far each table entry can move a probability."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from inference.network import Network
from inference.network.explain import Sensitivity
from watchkeeper.render.plots.figure import BLUE, INK, ORANGE, figure

_MOST_BARS = 60


def draw_tornado(
    path: Path, title: str, network: Network, found: Sequence[Sensitivity], probability: float, factor: float
) -> None:
    found = found[:_MOST_BARS]
    middle = 100 * probability
    labels = [
        textwrap.fill(f"{each.entry} = {each.value:.4g}{' *' if network.nodes[each.node].assumption else ''}", 64)
        for each in found
    ]
    with figure(path, 11, 1.8 + 0.4 * max(len(found), 2)) as drawing:
        axes = drawing.subplots()
        for ends, colour, word in (
            ([each.lowered for each in found], BLUE, "divided"),
            ([each.raised for each in found], ORANGE, "multiplied"),
        ):
            widths = [100 * end - middle for end in ends]
            label = f"the entry's odds {word} by {factor:g}"
            axes.barh(range(len(found)), widths, 0.62, middle, color=colour, label=label)
        axes.axvline(middle, color=INK, linewidth=1)
        axes.set_yticks(range(len(found)), labels, fontsize=8.5)
        axes.set_ylim(max(len(found), 1) - 0.5, -0.5)
        axes.use_sticky_edges = False
        axes.grid(False, axis="y")
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.set_xlabel("Probability (%)")
        drawing.suptitle(title, x=0.01, ha="left", fontweight="bold")
        drawing.legend(loc="outside lower right", ncols=2)
        if any(label.endswith("*") for label in labels):
            drawing.text(0.01, 0.02, "* Its table rests in part on an assumption.", fontsize=8.5)
