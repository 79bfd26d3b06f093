"""What commissioning found, as tables for the terminal and for the report."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from inference.indicators.indicator import amount
from inference.sensors import listed
from ingest.times import describe_duration, format_time
from watchkeeper.offline.commissioning.leak_trials import LeakResult
from watchkeeper.offline.commissioning.outcome import Commissioning
from watchkeeper.offline.commissioning.step_trials import Sensitivity
from watchkeeper.render.printing import columns, to_the_second

_MOST_ROWS = 25  # In the terminal.
_NOT_CAUGHT = "not caught"


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def commissioning_lines(account: Commissioning) -> list[str]:
    lines = [summary(account)]
    for table in (budget_table(account), left_out_table(account), leak_table(account), step_table(account)):
        if table.rows:
            lines += ["", table.title, *columns([table.headings, *table.rows[:_MOST_ROWS]])]
        if len(table.rows) > _MOST_ROWS:
            lines.append(f"and {len(table.rows) - _MOST_ROWS} more, which --report and --json give")
    return lines


def summary(account: Commissioning) -> str:
    counts = Counter(each.nature for each in account.tags if each.watched)
    words = f"Learned from {describe_duration(account.history_s)}. Watched: "
    words += f"{', '.join(f'{nature} ({count})' for nature, count in counts.items())}."
    if unwatched := [f"{each.tag} ({each.nature})" for each in account.tags if not each.watched]:
        words += f" Not watched: {listed(unwatched, 8)}."
    if account.barriers:
        words += f" The release model is proposed, with the barriers {', '.join(account.barriers)}."
    return words


def budget_table(account: Commissioning) -> Table:
    period = describe_duration(next(iter(account.budgets.values())).period_s) if account.budgets else ""
    headings = ("Alarm", "Raises after", "Clears after", "Held-out raises", f"To expect in {period}", "At most (95 %)")
    rows = [
        (
            alarm,
            describe_duration(each.raise_after_s),
            describe_duration(each.clear_after_s),
            str(each.held_out_raises),
            _figure(each.expected) if each.is_supported or each.held_out_raises else "not known",
            _figure(each.at_most),
        )
        for alarm, each in account.budgets.items()
    ]
    return Table("False alarms", headings, rows)


def left_out_table(account: Commissioning) -> Table:
    rows = [
        (
            each.installation,
            to_the_second(format_time(each.start_us)),
            describe_duration((each.end_us - each.start_us) / 1e6),
            f"{listed(each.tags, 4)} looked faulty" if each.tags else "a listed incident",
        )
        for each in account.left_out
    ]
    return Table("Left out of the history", ("Installation", "From", "For", "Why"), rows)


def leak_table(account: Commissioning) -> Table:
    headings = ("Leak, kg/s", "Caught", "Median time", "Size out by a factor of", "Right place")
    if not (leaks := account.leaks):
        return Table("", headings, [])

    def row(result: LeakResult) -> Sequence[str]:
        return (
            f"{result.rate_kg_s:g}{' (smallest)' * (result is leaks.smallest)}",
            f"{result.caught} of {leaks.trials}",
            _delay(result.median_delay_s),
            "" if result.size_factor is None else f"{result.size_factor:.1f}",
            "" if result.right_place is None or not result.caught else f"{result.right_place} of {result.caught}",
        )

    results = sorted([*leaks.by_size, *filter(None, [leaks.smallest])], key=lambda each: each.rate_kg_s)
    return Table(f"Simulated leaks, each for {describe_duration(leaks.within_s)}", headings, list(map(row, results)))


def step_table(account: Commissioning) -> Table:
    units = {each.tag: each.unit for each in account.tags}
    headings = ("Tag", "Step", "Median time", "Size error", "Named first", "Drift")
    rows = [
        (
            each.tag,
            _size(each.step.size, units[each.tag]),
            _delay(each.step.median_delay_s),
            "" if each.step.size_error is None else f"{100 * each.step.size_error:.0f} %",
            f"{each.step.named} of {each.step.caught}" if each.step.caught else "",
            _drift(each.drift, units[each.tag]),
        )
        for each in account.steps
    ]
    return Table("The smallest step and drift caught nine times in ten", headings, rows)


def sensor_out_table(account: Commissioning) -> Table:
    units = {each.tag: each.unit for each in account.tags}
    losses: dict[str, list[str]] = {}
    if leaks := account.leaks:
        whole = _size(leaks.smallest.rate_kg_s if leaks.smallest else None, "kg/s")
        for tag, size in leaks.smallest_without.items():
            out = _size(size, "kg/s")
            losses[tag] = [
                f"The smallest leak is still {out}" if out == whole else f"The smallest leak is {out}, not {whole}"
            ]
    for each in account.steps:
        losses.setdefault(each.tag, []).insert(0, "Its own steps and drifts go unseen")
        sizes = [_size(size, units[each.tag]) for size in (each.step_without_them, each.step.size)]
        for tag in each.needs if sizes[0] != sizes[1] else ():
            losses.setdefault(tag, []).append(f"The smallest step in {each.tag} is up to {sizes[0]}, not {sizes[1]}")
    rows = [(each.tag, f"{'. '.join(losses[each.tag])}.") for each in account.tags if each.tag in losses]
    return Table("With one sensor out", ("Sensor", "What is lost"), rows)


def tag_table(account: Commissioning) -> Table:
    rows = [
        (
            each.tag,
            each.unit,
            each.nature,
            each.habit,
            describe_duration(each.interval_s),
            "yes" if each.watched else "no",
            ", ".join(each.given),
        )
        for each in account.tags
    ]
    return Table("The tags", ("Tag", "Unit", "Taken for", "Reports", "Every", "Watched", "Explained by"), rows)


def _size(size: float | None, unit: str) -> str:
    return _NOT_CAUGHT if size is None else amount(size, unit)


def _drift(drift: Sensitivity, unit: str) -> str:
    return _NOT_CAUGHT if drift.size is None else f"{amount(drift.size, unit)} in {describe_duration(drift.within_s)}"


def _delay(delay_s: float | None) -> str:
    return "" if delay_s is None else describe_duration(delay_s)


def _figure(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
