"""`watchkeeper fault-tree`: a fault tree's probability, cut sets and importance."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from inference.fault_tree.budget import Budget, OverBudgetError
from ingest.errors import InputError, read_flag
from ingest.times import parse_duration_s
from watchkeeper.cli.log_flags import check_output
from watchkeeper.offline.progress_line import ProgressLine
from watchkeeper.render.printing import print_json

if TYPE_CHECKING:
    from inference.fault_tree.solution import Solution

# Kept back from the time limit, for starting Python, freeing memory and printing.
_MARGIN_SHARE = 0.1
_MAX_MARGIN_S = 1.0


def fault_tree(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A tree in YAML, or the files of one Open-PSA XML model.")
    ],
    time: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="The time of the results. Default: the file's time_h, or 8760."),
    ] = None,
    top: Annotated[str | None, typer.Option(metavar="GATE", help="Take this gate as the top event.")] = None,
    order: Annotated[int, typer.Option(metavar="N", min=0, help="Find cut sets of up to this many events.")] = 3,
    limit: Annotated[
        int, typer.Option(metavar="N", min=1, max=100_000, help="How many cut sets and events to show.")
    ] = 10,
    reaches: Annotated[
        float | None, typer.Option(metavar="P", help="Find when the top event becomes this likely.")
    ] = None,
    gates: Annotated[bool, typer.Option("--gates", help="Give every gate's probability and reliability too.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every gate and event over time as CSV.")
    ] = None,
    step: Annotated[
        float | None, typer.Option(metavar="HOURS", help="The spacing of the times in --out and --plot.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot the results: .png, .svg or .pdf.")] = None,
    draw: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the tree: .png, .svg or .pdf.")] = None,
    time_limit: Annotated[
        str,
        typer.Option(
            metavar="DURATION", help="Stop within this time, such as 20s. A tree that is not solved gets bounds."
        ),
    ] = "2m",
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Solve a fault tree exactly: reliability over time, minimal cut sets and importance."""
    progress = ProgressLine()
    budget = _start_budget(time_limit, progress)

    from inference.fault_tree.files import load_fault_tree
    from watchkeeper.render.plots.figure import check_plot_path

    if reaches is not None and not 0 < reaches <= 1:
        raise InputError(f"--reaches is a probability above 0, such as 0.01, not {reaches:g}")
    for picture in filter(None, (plot, draw)):
        check_plot_path(picture)
    if out:
        check_output(out, "--out", *files)
    tree = load_fault_tree(*files, top=top)

    from inference.fault_tree.solution import Solution, checked_times
    from watchkeeper.offline.fault_tree_results import analyse
    from watchkeeper.render.analyses.fault_tree import show

    time_h = checked_times(tree.time_h if time is None else time).item()
    try:
        solution = Solution(tree, budget)
        result = analyse(solution, time_h, order, limit, reaches, gates)
        unwritten = _write_files(solution, result, step, out, plot, draw)
    finally:
        progress.clear()
    if as_json:
        print_json(result)
    else:
        show(solution, result, limit)
    if unwritten:
        raise InputError(
            f"{', '.join(map(str, unwritten))}: not written, since the gates could not be solved exactly within the "
            "limits; raise --time-limit, or take a part of the tree with --top"
        )


def _start_budget(time_limit: str, progress: ProgressLine) -> Budget:
    limit_s = read_flag("--time-limit", parse_duration_s, time_limit)
    if not limit_s > 0:
        raise InputError(f"--time-limit must be above 0, such as 20s, not {time_limit}")
    margin_s = min(_MARGIN_SHARE * limit_s, _MAX_MARGIN_S)
    return Budget.of(limit_s - margin_s, lambda stage, share: progress.show(f"{stage}; time limit used", share))


def _write_files(
    solution: "Solution",
    result: dict[str, Any],
    step_h: float | None,
    out: Path | None,
    plot: Path | None,
    draw: Path | None,
) -> list[Path]:
    """Returns those that there was no time or memory for."""
    from watchkeeper.offline.fault_tree_results import named_gates, times_h
    from watchkeeper.render.analyses.fault_tree import write_curves

    tree = solution.tree
    time_h = result["time_h"]

    def write_table(path: Path) -> None:
        names = [*named_gates(solution), *tree.events]
        write_curves(solution.curves(names, times_h(time_h, step_h, len(names))), path)

    def write_plot(path: Path) -> None:
        from watchkeeper.render.plots.fault_tree import plot_fault_tree

        plot_fault_tree(solution, times_h(time_h, step_h, len(tree.events) + 1), result, path)

    def write_drawing(path: Path) -> None:
        from watchkeeper.render.plots.tree_drawing import draw_fault_tree

        draw_fault_tree(solution, time_h, path)

    unwritten = []
    for path, write in ((out, write_table), (plot, write_plot), (draw, write_drawing)):
        if path:
            try:
                write(path)
            except OverBudgetError:
                unwritten.append(path)
    return unwritten


def register(app: typer.Typer) -> None:
    app.command()(fault_tree)
