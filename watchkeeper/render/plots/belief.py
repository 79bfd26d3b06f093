"""A drawing of a network, with a bar for the posterior of each state."""

import textwrap
from collections.abc import Collection
from itertools import accumulate, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from inference.network.explain import percent
from inference.network.layout import layout
from ingest.errors import InputError
from watchkeeper.offline.queries.query import Query
from watchkeeper.render.plots.figure import BLUE, GREEN, GREY, INK, ORANGE, PALE, RED, SKY, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_NODES = 500
# In inches.
_BOX = 1.5
_GAP_ACROSS = 0.42
_GAP_DOWN = 0.3
_HEAD = 0.34
_LINE = 0.17
_MOST_STATES = 5
_EDGES = {"evidence": ORANGE, "barrier": GREEN, "out of service": RED}


def draw_beliefs(
    path: Path,
    query: Query,
    posteriors: dict[str, dict[str, float]],
    without: Collection[str] = (),
    only: list[str] | None = None,
) -> None:
    network = query.network
    if len(only or network.nodes) > MAX_NODES:
        raise InputError(f"a drawing holds at most {MAX_NODES} nodes; `watchkeeper explain --plot` draws a part")
    drawn = layout(network, only)
    bars = {name: _bars(posteriors[name]) for name in drawn.places}
    lines = [
        max((len(bars[name]) for name in bars if drawn.places[name][1] == row), default=0) for row in range(drawn.rows)
    ]
    tops = list(accumulate((_HEAD + _LINE * count + _GAP_DOWN for count in lines), initial=_GAP_DOWN))
    corners = {name: (column * (_BOX + _GAP_ACROSS), tops[row]) for name, (column, row) in drawn.places.items()}
    roles = dict.fromkeys(network.barriers, "barrier") | {finding.node: "evidence" for finding in query.findings}
    roles = {name: role for name, role in (roles | dict.fromkeys(without, "out of service")).items() if name in corners}
    width = max(6, drawn.columns * (_BOX + _GAP_ACROSS))
    height = tops[-1]
    with figure(path, width + 0.2, height + 0.8) as drawing:
        axes = drawing.subplots()
        axes.set(xlim=(-0.1, width - 0.1), ylim=(height, 0), title=" ".join([network.name, *query.moment.values()]))
        axes.set_axis_off()
        for name, corner in corners.items():
            _box(axes, corner, network.nodes[name].title, bars[name], _EDGES.get(roles.get(name, "")))
            for parent in (each for each in network.nodes[name].parents if each in corners):
                _link(axes, corners[parent], corner)
        for role in (each for each in _EDGES if each in roles.values()):
            axes.plot([], [], "s", markersize=9, fillstyle="none", markeredgewidth=2, color=_EDGES[role], label=role)
        if roles:
            drawing.legend(loc="outside lower left", ncols=3)


def _bars(chances: dict[str, float]) -> dict[str, float]:
    if tuple(chances) == ("yes", "no"):
        return {"yes": chances["yes"]}
    if len(chances) <= _MOST_STATES:
        return chances
    likeliest = sorted(chances, key=lambda state: -chances[state])[: _MOST_STATES - 1]
    kept = {state: chance for state, chance in chances.items() if state in likeliest}
    return kept | {f"{len(chances) - len(kept)} others": sum(chances[state] for state in chances if state not in kept)}


def _box(axes: "Axes", corner: tuple[float, float], title: str, bars: dict[str, float], edge: str | None) -> None:
    from matplotlib.patches import Rectangle

    left, top = corner
    height = _HEAD + _LINE * len(bars) + 0.03
    axes.add_artist(Rectangle(corner, _BOX, height, fc="white", ec=edge or GREY, lw=2 if edge else 0.8, zorder=2))
    heading = "\n".join(textwrap.wrap(title, 21, max_lines=2, placeholder="..."))
    axes.text(left + _BOX / 2, top + _HEAD / 2, heading, ha="center", va="center", size=7.5, weight="bold", zorder=4)
    for index, (state, chance) in enumerate(bars.items()):
        y = top + _HEAD + _LINE * index
        for share, colour in ((1, PALE), (chance, SKY)):
            axes.add_artist(Rectangle((left + 0.05, y), (_BOX - 0.1) * share, _LINE - 0.03, fc=colour, zorder=3))
        for x, text, side in (
            (0.08, state[:12], "left"),
            (_BOX - 0.08, percent(chance).replace("under ", "<"), "right"),
        ):
            axes.text(left + x, y + _LINE / 2 - 0.01, text, ha=side, va="center", size=7, color=INK, zorder=4)


def _link(axes: "Axes", start: tuple[float, float], end: tuple[float, float]) -> None:
    """A link that passes other columns runs in the gap above its child's row, so that it never hides behind a box."""
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.path import Path as Curve

    stops = [(start[0] + _BOX, start[1] + _HEAD), (end[0], end[1] + _HEAD)]
    if end[0] - stops[0][0] > _BOX:
        lane = end[1] - _GAP_DOWN * (0.25 + 0.4 * (start[0] * 0.37 % 1))  # Links from other columns take other lanes.
        stops[1:1] = [(stops[0][0] + _GAP_ACROSS, lane), (end[0] - _GAP_ACROSS, lane)]
    points = [stops[0]]
    for (x0, y0), (x1, y1) in pairwise(stops):
        points += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1 - 0.06, y1)]
    curve = Curve([*points, stops[-1]], [Curve.MOVETO, *[Curve.CURVE4] * (len(points) - 1), Curve.LINETO])
    axes.add_artist(FancyArrowPatch(path=curve, arrowstyle="-|>", mutation_scale=8, color=BLUE, lw=0.7, alpha=0.7))
