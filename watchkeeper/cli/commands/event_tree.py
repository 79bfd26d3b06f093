"""`watchkeeper event-tree`: an event tree, updated by precursor counts."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from watchkeeper.render.printing import print_json, warn


class Counts(StrEnum):
    CUMULATIVE = "cumulative"
    PER_PERIOD = "per-period"


def event_tree(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The tree, in YAML.")],
    precursors: Annotated[Path | None, typer.Option(metavar="FILE", help="Counts by period, in CSV or xlsx.")] = None,
    counts: Annotated[Counts | None, typer.Option(help="Overrides the tree's `counts`.")] = None,
    level: Annotated[float, typer.Option(metavar="P", help="The credible intervals' level.")] = 0.9,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed for sampling the end states' intervals.")] = 0,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot the results: .png, .svg or .pdf.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Update an event tree's barriers and end states, period by period, from counts of failures and successes."""
    from inference.event_tree.analysis import analyse_event_tree
    from inference.event_tree.precursors import read_precursors
    from inference.event_tree.tree import load_event_tree
    from watchkeeper.render.analyses.event_tree import show, to_dict

    tree = load_event_tree(file)
    periods = read_precursors(precursors, tree, counts.value if counts else None) if precursors else []
    analysis = analyse_event_tree(tree, periods, level, seed)
    if plot:
        from watchkeeper.render.plots.event_tree import plot_event_tree

        plot_event_tree(analysis, plot)
    if as_json:
        print_json(to_dict(analysis))
    else:
        show(analysis)
    warn(*analysis.warnings)


def register(app: typer.Typer) -> None:
    app.command()(event_tree)
