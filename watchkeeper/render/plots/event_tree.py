"""An event tree's results: a small panel for each barrier and total by period, and the end states now and before."""

from pathlib import Path
from typing import Any

from inference.event_tree.analysis import Analysis
from inference.event_tree.beta import Estimate
from watchkeeper.render.plots.figure import BLUE, GREY, RED, figure

_ACROSS = 4
_MAX_PANELS = 24
_MAX_END_STATES = 60


def plot_event_tree(analysis: Analysis, path: Path) -> None:
    tree = analysis.tree
    periods = analysis.periods
    totals = [(f"{key} {each.name}", [p.categories[key] for p in periods]) for key, each in tree.categories.items()]
    totals = totals[-_MAX_PANELS // 2 :]
    totals += [("Expected cost", [p.cost for p in periods if p.cost])] if periods[0].cost else []
    foremost = {each.barrier for each in analysis.importance[: _MAX_PANELS - len(totals)]}
    panels = [(tree.title(key), [p.barriers[key] for p in periods], BLUE) for key in tree.barriers if key in foremost]
    panels += [(title, series, RED) for title, series in totals]
    rows = -(-len(panels) // _ACROSS)
    with figure(path, 12, 2 * rows + 3.5) as drawing:
        colours = "Blue: a barrier's probability of failing on demand. Red: a total, given the initiating event."
        drawing.suptitle(
            f"{tree.name[:120]}\n{colours} Means and {100 * analysis.level:g} % intervals.", x=0.005, ha="left"
        )
        grid = drawing.add_gridspec(rows + 1, _ACROSS, height_ratios=[2] * rows + [3])
        for at, (title, series, colour) in enumerate(panels):
            _by_period(drawing.add_subplot(grid[divmod(at, _ACROSS)]), analysis, title, series, colour)
        _end_states(drawing.add_subplot(grid[rows, :]), analysis)


def _by_period(axes: Any, analysis: Analysis, title: str, series: list[Estimate], colour: str) -> None:
    places = range(len(series))
    axes.vlines(places, [each.low for each in series], [each.high for each in series], colour, alpha=0.3, linewidth=5)
    axes.plot(places, [each.mean for each in series], color=colour, marker="o", markersize=3)
    labels = [period.period[:12] for period in analysis.periods]
    every = -(-len(labels) * (max(map(len, labels)) + 1) // 36)
    axes.set_xticks(places[::every], labels[::every])
    axes.set_title(title[:36], fontsize=9.5)
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.6g}")


def _end_states(axes: Any, analysis: Analysis) -> None:
    first = analysis.periods[0]
    last = analysis.periods[-1]
    likeliest = set(sorted(last.end_states, key=lambda key: -last.end_states[key].mean)[:_MAX_END_STATES])
    keys = [key for key in last.end_states if key in likeliest]
    shown = [(first, GREY, 0.0)] if first is last else [(first, GREY, -0.12), (last, RED, 0.12)]
    for period, colour, shift in shown:
        found = [period.end_states[key] for key in keys]
        places = [at + shift for at in range(len(keys))]
        axes.vlines(places, [each.low for each in found], [each.high for each in found], colour, alpha=0.4, linewidth=3)
        label = "prior" if period is first else f"period {period.period[:20]}"
        axes.plot(places, [each.mean for each in found], "o", color=colour, markersize=4, label=label)
    labels = [f"{key[:20]} {(analysis.tree.end_states[key].category or '')[:12]}" for key in keys]
    axes.set_xticks(range(len(keys)), labels, rotation=90 if sum(map(len, labels)) > 110 else 0)
    some = f" (the likeliest {len(keys)})" if len(keys) < len(last.end_states) else ""
    axes.set(title=f"End states{some}, given the initiating event", yscale="log")
    axes.legend(ncols=2)
