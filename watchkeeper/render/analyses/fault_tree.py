"""What `watchkeeper fault-tree` prints and writes."""

import csv
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from typing import Any

from inference.fault_tree.solution import Curves, Solution
from ingest.errors import writing
from ingest.tables.quoting import safe_cell
from watchkeeper.render.printing import say, show_table


def show(solution: Solution, result: dict[str, Any], most: int) -> None:
    say(
        solution.tree.name,
        f"Top event {result['top']} at {result['time_h']:,g} h: probability {result['probability']:.6g}, "
        f"reliability {result['reliability']:.6g} ({'exact' if result['exact'] else 'not exact'})",
        *([_bounds_in_words(*result["bounds"])] if "bounds" in result else []),
        *result["notes"],
    )
    if limit := result.get("limit"):
        crossed_h = limit["crossed_h"]
        when = f"not reached in {limit['until_h']:,.0f} h" if crossed_h is None else f"reached at {crossed_h:,.6g} h"
        say(f"The limit of {limit['probability']:g} is {when}.")
    if gates := result.get("gates"):
        rows = ([name, solution.tree.gates[name].kind, *map(_number, own.values())] for name, own in gates.items())
        show_table("Gates", ["Gate", "Kind", "Probability", "Reliability"], rows)
    if result["cut_sets"]["max_order"] is not None:
        _show_cut_sets(result["cut_sets"])
    if result["importance"]:
        _show_importance(result, most)


def _bounds_in_words(low: float, high: float) -> str:
    """Rounded outwards, so that they still hold."""
    down = Context(prec=6, rounding=ROUND_FLOOR).create_decimal(repr(low))
    up = Context(prec=6, rounding=ROUND_CEILING).create_decimal(repr(high))
    return f"The exact probability is between {float(down):.6g} and {float(up):.6g}."


def _show_cut_sets(sets: dict[str, Any]) -> None:
    counts = ", ".join(f"{count:,} of order {order}" for order, count in sets["count_by_order"].items())
    title = f"Minimal cut sets up to order {sets['max_order']}: {counts or 'none; --order looks further'}"
    if sets["likeliest"]:
        rows = (
            [_number(each["probability"]), ", ".join(each["events"]) or "(no failure)"] for each in sets["likeliest"]
        )
        show_table(title, ["Probability", "Events"], rows)
    else:
        say("", title)


def _show_importance(result: dict[str, Any], most: int) -> None:
    events = result["importance"]
    heads = ["Event", "Probability", "Birnbaum", "Fussell-Vesely", "Achievement worth", "Reduction worth"]
    missing = "infinite" if result["probability"] else "-"
    rows = ([name, *(_number(each, missing) for each in own)] for name, *own in map(dict.values, events[:most]))
    show_table("Importance" + (f", {most} of {len(events):,} events" if len(events) > most else ""), heads, rows)


def write_curves(curves: Curves, path: Path) -> None:
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time_h", "name", "probability", "reliability"])
        for name, chances, holds in zip(curves.names, curves.probability, curves.reliability, strict=True):
            rows = zip(curves.time_h.tolist(), chances.tolist(), holds.tolist(), strict=True)
            writer.writerows([f"{time_h:.12g}", safe_cell(name), *values] for time_h, *values in rows)


def _number(value: float | None, missing: str = "-") -> str:
    return missing if value is None else f"{value + 0:.4g}"
