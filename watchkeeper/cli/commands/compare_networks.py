"""`watchkeeper compare-networks`: the four topologies on one layout."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from ingest.errors import InputError, read_flag
from ingest.times import parse_duration_s
from watchkeeper.cli.log_flags import check_output


def compare_networks(
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The module and its motes. Default: the reference module.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="How many runs of each topology.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The first seed.")] = 0,
    duration: Annotated[str, typer.Option(metavar="DURATION", help="How much traffic each run simulates.")] = "6h",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each run's figures as CSV, which a ranking can use.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot the routes and figures: .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures and routes as JSON.")] = False,
) -> None:
    """Compare the four sensor-network topologies: delivery, delay, battery life and survival of failures."""
    from watchkeeper.render.plots.figure import check_plot_path

    duration_s = read_flag("--duration", parse_duration_s, duration)
    if duration_s < 600:
        raise InputError("--duration must be at least 10m, to measure currents and losses")
    if plot:
        check_plot_path(plot)
    if out:
        check_output(out, "--out", layout)

    from simulator.comparison import Measurement, measure
    from simulator.layout import load_layout
    from simulator.radio.topology import TOPOLOGIES, Design
    from watchkeeper.offline.progress_line import ProgressLine
    from watchkeeper.render import network_comparison as comparing

    module = load_layout(layout)
    compared: dict[str, list[Measurement]] = {}
    impossible: dict[str, str] = {}
    for topology in TOPOLOGIES:
        try:
            Design(module, topology)
            compared[topology] = []
        except InputError as error:
            impossible[topology] = str(error)
    if not compared:
        raise InputError("\n".join(f"{layout}: {cause}" for cause in impossible.values()))
    for cause in impossible.values():
        print(f"Left out: {cause}", file=sys.stderr)

    runs = [(topology, number) for topology in compared for number in range(seed, seed + seeds)]
    progress = ProgressLine()
    for done, (topology, number) in enumerate(runs):
        progress.show("Simulating", done / len(runs))
        compared[topology].append(measure(module, topology, number, duration_s))
    progress.clear()

    if out:
        comparing.write_measurements(compared, out)
    if plot:
        from watchkeeper.render.plots.networks import plot_networks

        plot_networks(compared, plot)
    summaries = {topology: comparing.summarise(each) for topology, each in compared.items()}
    print(
        json.dumps({"topologies": summaries, "left_out": impossible}) if as_json else comparing.format_table(compared)
    )


def register(app: typer.Typer) -> None:
    app.command()(compare_networks)
