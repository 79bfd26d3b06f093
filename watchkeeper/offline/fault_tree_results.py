"""What `watchkeeper fault-tree` finds within its time limit, as `--json` gives it."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from inference.fault_tree.budget import OverBudgetError
from inference.fault_tree.cut_sets import cut_sets
from inference.fault_tree.importance import importance
from inference.fault_tree.lives import Floats
from inference.fault_tree.solution import Solution, checked_times
from ingest.errors import InputError

HORIZON_H = 100 * 8766.0
MAX_VALUES = 5_000_000
_BOUNDS_SHARE = 0.75  # Of the time that is left. The rest is for cut sets.


def named_gates(solution: Solution) -> list[str]:
    """From the top down."""
    return [name for name, gate in reversed(list(solution.tree.gates.items())) if not gate.implied]


def times_h(until_h: float, step_h: float | None, curves: int) -> Floats:
    if step_h is None:
        return np.unique(np.linspace(0, until_h, 201))
    if not step_h > 0 or until_h / step_h * curves > MAX_VALUES:
        raise InputError(f"--step must be above 0 and give at most {MAX_VALUES:,} values over the {curves:,} curves")
    steps = np.arange(0, until_h, min(step_h, until_h + 1))
    return np.append(steps[steps < until_h * (1 - 1e-12)], until_h)


def analyse(
    solution: Solution, time_h: float, order: int, most: int, limit: float | None, gates: bool
) -> dict[str, Any]:
    """What does not fit into the solution's budget is left out, and a note names it."""
    result: dict[str, Any] = {
        "top": solution.tree.top,
        **_probability(solution, time_h),
        "time_h": time_h,
        "cut_sets": {"max_order": None, "count_by_order": {}, "likeliest": []},
        "importance": [],
    }
    parts: dict[str, tuple[str, Callable[[], Any]]] = {  # By key: what a note calls it, and how it is found.
        "importance": ("importance", lambda: [asdict(each) for each in importance(solution, time_h)]),
        "cut_sets": ("cut sets", lambda: asdict(cut_sets(solution, time_h, order, most))),
    }
    if limit is not None:
        parts["limit"] = ("--reaches", lambda: _crossing(solution, limit, max(HORIZON_H, time_h)))
    if gates:
        parts["gates"] = ("--gates", lambda: _gates(solution, time_h))
    left_out = []
    for key, (words, find) in parts.items():
        try:
            result[key] = find()
        except OverBudgetError:
            left_out.append(words)
    if not solution.exact and "bounds" not in result:  # An integral at some other time did not settle.
        result |= _probability(solution, time_h)
    if result["cut_sets"]["max_order"] not in (None, order):
        left_out.append(f"cut sets above order {result['cut_sets']['max_order']}")
    notes = (
        [f"Left out, as too much work for the limits of time and memory: {', '.join(left_out)}."] if left_out else []
    )
    return result | {"exact": solution.exact, "notes": [*solution.notes, *notes]}


def _probability(solution: Solution, time_h: float) -> dict[str, Any]:
    if solution.is_solved:
        diagram = solution.diagram  # One pass over it is made even if the time is up.
        occurs, holds = diagram.solve(solution.chances(diagram.events, checked_times(time_h)))
        found = {"probability": occurs.item(), "reliability": holds.item()}
        if solution.exact:
            return found
    estimate = solution.estimate(time_h, _BOUNDS_SHARE)
    if not solution.is_solved:
        found = {"probability": estimate.probability, "reliability": 1 - estimate.probability}
    return found | {"bounds": [estimate.low, estimate.high]}


def _crossing(solution: Solution, limit: float, until_h: float) -> dict[str, Any]:
    return {"probability": limit, "crossed_h": solution.crossing_h(limit, until_h), "until_h": until_h}


def _gates(solution: Solution, time_h: float) -> dict[str, Any]:
    found = solution.curves(named_gates(solution), time_h)
    rows = zip(found.names, found.probability[:, 0].tolist(), found.reliability[:, 0].tolist(), strict=True)
    return {name: {"probability": chance, "reliability": holds} for name, chance, holds in rows}
