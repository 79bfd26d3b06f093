"""A fault tree's results: the top event and the gates nearest to it over time, and what matters most."""

from pathlib import Path
from textwrap import shorten
from typing import Any

from inference.fault_tree.lives import Floats
from inference.fault_tree.solution import Solution
from watchkeeper.render.plots.figure import BLUE, INK, RED, SERIES, figure

_EVENTS_SHOWN = 12


def plot_fault_tree(solution: Solution, time_h: Floats, result: dict[str, Any], path: Path) -> None:
    tree = solution.tree
    nearest = [solution.tree.top]
    for name in nearest:
        if len(nearest) <= len(SERIES):
            nearest += [
                each for each in dict.fromkeys(tree.gates[name].inputs) if each in tree.gates and each not in nearest
            ]
    curves = solution.curves(nearest[: len(SERIES) + 1], time_h)
    with figure(path, 13, 5) as drawing:
        drawing.suptitle(shorten(tree.name, 120) + ("" if solution.exact else " (not exact)"), x=0.005, ha="left")
        failing, holding, ranked = drawing.subplots(1, 3)
        for axes, values, title in (
            (failing, curves.probability, "Probability"),
            (holding, curves.reliability, "Reliability"),
        ):
            lines = axes.plot(time_h, values[0], color=INK, linewidth=2.4)
            lines += axes.plot(time_h, values[1:].T, linewidth=1.1) if len(values) > 1 else []
            axes.set(title=title, xlabel="hours")
        if curves.probability.any():
            failing.set_yscale("log", nonpositive="mask")
        if limit := result.get("limit"):
            failing.axhline(limit["probability"], color=RED, linestyle="--", linewidth=1)
            crossed = "" if limit["crossed_h"] is None else f", at {limit['crossed_h']:,.4g} h"
            failing.set_title(f"Probability (limit {limit['probability']:g}{crossed})")
        drawing.legend(lines, [name[:40] for name in curves.names], loc="outside lower left", ncols=4)

        events = result["importance"][:_EVENTS_SHOWN]
        ranked.barh(range(len(events)), [each["fussell_vesely"] or 0 for each in events], color=BLUE)
        ranked.set_yticks(range(len(events)), [each["event"][:40] for each in events])
        ranked.set(title=f"Fussell-Vesely at {result['time_h']:,g} h", xlabel="share of the top event's probability")
        ranked.invert_yaxis()
        ranked.grid(axis="y", visible=False)
