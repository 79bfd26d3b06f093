"""Sensor networks side by side: a map of each one's routes, and its figures with their spread over seeds."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from simulator.comparison import Figures, Measurement
from simulator.radio.topology import NO_ROUTE, TOPOLOGIES
from watchkeeper.render.network_comparison import Compared
from watchkeeper.render.plots.figure import GREY, INK, PALE, SERIES, figure

_COLOURS = dict(zip(TOPOLOGIES, SERIES, strict=False))


def plot_networks(compared: Compared, path: Path) -> None:
    with figure(path, 13, 8.4) as drawing:
        drawing.subfigures(3, 1)
        maps, *rows = drawing.subfigs
        for axes, (topology, runs) in zip(maps.subplots(1, 4), compared.items(), strict=False):
            _map(axes, topology, runs[0])
        for axes in maps.axes[len(compared) :]:
            axes.set_axis_off()
        first = next(iter(compared.values()))
        maps.suptitle(
            f"Simulated networks. Maps: seed {first[0].seed} from above, wider lines carry more, the star is the "
            f"gateway. Below: a dot or line for each of {len(first)} seeds.",
            x=0.01,
            ha="left",
        )
        lost, delay, interrupted = rows[0].subplots(1, 3)
        battery, life, survival = rows[1].subplots(1, 3)
        _dots(lost, compared, "Readings lost", "%", lambda each: 100 * (1 - each.delivery_ratio))
        _dots(delay, compared, "Delay, 95th percentile", "s", lambda each: each.delay_p95_s)
        _dots(
            interrupted,
            compared,
            "Interrupted by the worst failure",
            "% of sensors",
            lambda each: 100 * (1 - each.worst_failure_unbroken_ratio),
        )
        _dots(battery, compared, "First dead battery", "days", lambda each: each.first_battery_days)
        _life(life, compared)
        _dots(survival, compared, "Lost after a tenth of motes fail", "%", lambda each: 100 * (1 - each.survival_ratio))


def _map(axes: Any, topology: str, run: Measurement) -> None:
    design = run.design
    colour = _COLOURS[topology]
    places_m = design.positions_m[:, :2]
    for unit in design.layout.sets.values():
        (left, front, _), (right, back, _) = unit.enclosure_m
        axes.fill([left, right, right, left], [front, front, back, back], color=PALE, zorder=0)
    widths = 0.3 + 4 * run.carried_per_s / design.readings_per_s.sum()
    for mote in np.flatnonzero(run.parents != NO_ROUTE):
        axes.plot(*places_m[[mote, run.parents[mote]]].T, color=colour, linewidth=widths[mote], zorder=1)
    axes.scatter(*places_m[: design.sensors].T, s=5, color=INK, zorder=2)
    axes.scatter(*places_m[design.sensors : -1].T, s=30, marker="s", color="white", edgecolor=INK, zorder=3)
    axes.scatter(*places_m[-1], s=150, marker="*", color="white", edgecolor=INK, zorder=4)
    length_m, width_m, _ = design.layout.size_m
    axes.set(xlim=(0, length_m), ylim=(0, width_m), aspect="equal", title=topology)
    axes.set_xlabel(f"m; radius {design.radius_m:.1f} m at {design.power_dbm:+.0f} dBm")
    axes.grid(False)


def _dots(axes: Any, compared: Compared, title: str, unit: str, figure_of: Callable[[Figures], float]) -> None:
    for row, (topology, runs) in enumerate(compared.items()):
        values = [figure_of(run.figures) for run in runs]
        axes.plot([min(values), max(values)], [row, row], color=GREY, linewidth=1, zorder=1)
        axes.scatter(values, [row] * len(values), color=_COLOURS[topology], alpha=0.7, clip_on=False, zorder=3)
    axes.set_yticks(range(len(compared)), list(compared))
    axes.set(title=title, xlabel=unit, ylim=(len(compared) - 0.5, -0.5), xlim=(0, 1.08 * axes.get_xlim()[1]))


def _life(axes: Any, compared: Compared) -> None:
    for topology, runs in compared.items():
        for run in runs:
            days, share = np.array(run.reporting).T
            label = topology if run is runs[0] else None
            axes.step(days / 365.25, 100 * share, where="post", color=_COLOURS[topology], linewidth=0.9, label=label)
    axes.set(title="Sensors still reporting", xlabel="years with no new batteries", ylabel="%", ylim=(50, 102))
    axes.legend(loc="lower center", fontsize="small")
