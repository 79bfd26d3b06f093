"""What `watchkeeper event-tree` prints."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from inference.event_tree.analysis import Analysis, PeriodResult
from inference.event_tree.beta import Estimate
from watchkeeper.render.printing import say, show_table

_PERIODS_SHOWN = 7


def to_dict(analysis: Analysis) -> dict[str, Any]:
    frequency = analysis.tree.initiating_event.frequency
    return {
        "periods": [_period(period, frequency) for period in analysis.periods],
        "level": analysis.level,
        "importance": {
            "measure": analysis.measure,
            "value": analysis.harm,
            "barriers": [asdict(each) for each in analysis.importance],
        },
        "warnings": analysis.warnings,
    }


def _period(period: PeriodResult, frequency: float | None) -> dict[str, Any]:
    groups = {"barriers": period.barriers, "end_states": period.end_states, "categories": period.categories}
    means = {group: {key: each.mean for key, each in found.items()} for group, found in groups.items()}
    intervals = {group: {key: [each.low, each.high] for key, each in found.items()} for group, found in groups.items()}
    frequencies: dict[str, Any] | None = None
    if frequency is not None:
        frequencies = {group: {key: frequency * p for key, p in means[group].items()} for group in list(groups)[1:]}
        frequencies["expected_cost"] = period.cost and frequency * period.cost.mean
    return {
        "period": period.period,
        **means,
        "expected_cost": period.cost and period.cost.mean,
        "intervals": {**intervals, "expected_cost": period.cost and [period.cost.low, period.cost.high]},
        "per_period": frequencies,
        "counts": {key: {"failures": f, "successes": s} for key, (f, s) in period.history.items()},
    }


def show(analysis: Analysis) -> None:
    tree = analysis.tree
    event = analysis.tree.initiating_event
    last = analysis.periods[-1]
    periods = [analysis.periods[0], *analysis.periods[1:][1 - _PERIODS_SHOWN :]]
    how_often = "" if event.frequency is None else f", {event.frequency:g} a period"
    say(tree.name or "Event tree", f"Initiating event: {event.name or 'unnamed'}{how_often}")
    if len(periods) < len(analysis.periods):
        say(f"The prior and the last {len(periods) - 1} periods are shown; --json has all {len(analysis.periods) - 1}.")
    heads = [*(period.period for period in periods), f"{100 * analysis.level:g} % interval ({last.period})"]
    rate_head = [] if event.frequency is None else ["Per period"]

    def cells(pick: Callable[[PeriodResult], Estimate | None], rate: bool = True) -> Iterator[str]:
        found = [each for each in map(pick, periods) if each]
        yield from (_number(each.mean) for each in found)
        yield f"{_number(found[-1].low)} to {_number(found[-1].high)}"
        if rate and event.frequency is not None:
            yield _number(event.frequency * found[-1].mean)

    def of(group: str, key: str) -> Callable[[PeriodResult], Estimate]:
        return lambda period: getattr(period, group)[key]

    failed = {key: f"{f:,} of {f + s:,}" for key, (f, s) in last.history.items()}
    rows = [[tree.title(key), *cells(of("barriers", key), False), failed[key]] for key in tree.barriers]
    show_table("Barriers: probability of failing on demand", ["Barrier", *heads, "Failed"], rows)
    rows = [
        [" ".join(filter(None, [key, end.name, end.category and f"[{end.category}]"])), *cells(of("end_states", key))]
        for key, end in tree.end_states.items()
    ]
    show_table("End states: probability, given the initiating event", ["End state", *heads, *rate_head], rows)
    rows = [[f"{key} {each.name}", *cells(of("categories", key))] for key, each in tree.categories.items()]
    rows += [["Expected cost", *cells(lambda period: period.cost)]] if last.cost else []
    if rows:
        show_table("Totals, given the initiating event", ["", *heads, *rate_head], rows)
    rows = [
        [tree.title(each.barrier), _number(each.if_perfect), _number(each.if_failed)] for each in analysis.importance
    ]
    title = f"What each barrier does for {analysis.measure}, now {_number(analysis.harm)}"
    show_table(title, ["Barrier", "If it never failed", "If it always failed"], rows)
    say(f"Barrier {tree.title(analysis.importance[0].barrier)} matters most.")


def _number(value: float) -> str:
    if value >= 100 or value == 0:
        return f"{value:,.0f}"
    return f"{value:.2e}" if value < 0.01 else f"{value:.6g}" if 0.99 < value < 1 else f"{value:#.3g}"
