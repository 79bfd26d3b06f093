"""Precursor counts from a table: failures and successes by barrier, or occurrences by end state."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from inference.event_tree.tree import Counts, EventTree
from ingest.errors import InputError, suggest
from ingest.tables.small import Row, Table, read_table

MAX_COUNT = 10**7
MAX_PERIODS = 1000
PRIOR = "prior"

_PERIOD = ("period", "year", "month")
_END_STATE = ("end_state", "end state", "end-state")


@dataclass(frozen=True, slots=True)
class Period:
    name: str
    history: Mapping[str, tuple[int, int]]  # By barrier: failures and successes from the start to this period's end.


def read_precursors(path: Path | str, tree: EventTree, counts: Counts | None = None) -> list[Period]:
    """`counts` overrides the tree's. What a period leaves out had no demand in it."""
    if (counts := counts or tree.counts) is None:
        raise InputError(
            f"{path}: say whether the counts run on from period to period: put `counts: cumulative` or "
            "`counts: per-period` in the event tree, or give --counts"
        )
    table = read_table(Path(path), expect=(*_PERIOD, "barrier", "failures", "successes", *_END_STATE, "count"))
    by_end_state = table.find("barrier") is None and table.find(*_END_STATE) is not None
    what = table.column(*_END_STATE) if by_end_state else table.column("barrier")
    columns = [table.column(name) for name in (["count"] if by_end_state else ["failures", "successes"])]
    names = {key: each.name for key, each in (tree.end_states if by_end_state else tree.barriers).items()}

    totals = {key: [0] * len(columns) for key in names}
    periods = []
    for period, rows in _by_period(table).items():
        lines: dict[str, int] = {}
        for row in rows:
            key = _identify(table, row, what, names)
            if lines.setdefault(key, row.line) != row.line:
                raise table.error(row, f"{key} already has a row for period {period}, on line {lines[key]}")
            for at, column in enumerate(columns):
                totals[key][at] = _total(table, row, column, totals[key][at], counts)
        history = _along_paths(tree, totals) if by_end_state else {key: (f, s) for key, (f, s) in totals.items()}
        periods.append(Period(period, history))
    return periods


def _by_period(table: Table) -> dict[str, list[Row]]:
    """Numbers and ISO dates are put in order. Any other names keep the table's."""
    column = table.column(*_PERIOD)
    periods: dict[str, list[Row]] = {}
    for row in table.rows:
        name = _plain(row.cells[column])
        if name.casefold() in ("", PRIOR):
            raise table.error(row, f"name the period; it cannot be empty or {PRIOR!r}", column)
        periods.setdefault(name, []).append(row)
    if not 0 < len(periods) <= MAX_PERIODS:
        raise table.error(table.header, f"expected counts for 1 to {MAX_PERIODS:,} periods, and found {len(periods):,}")
    worded = [name for name in periods if not re.fullmatch(r"\d{1,12}|\d{4}-Q?\d[\d:TZ -]{0,20}", name)]
    if 0 < len(worded) < len(periods):
        raise table.error(
            periods[worded[0]][0], f"the other periods are numbers or dates, unlike {worded[0]!r}", column
        )
    if not worded:
        return dict(sorted(periods.items(), key=lambda item: [int(part) for part in re.findall(r"\d+", item[0])]))
    return periods


def _plain(cell: str) -> str:
    """A spreadsheet may write the label 2 as 2.0 or 2.00E+00."""
    text = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d{1,12}[.,]00?|\d([.,]\d+)?[eE]\+?0?\d", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else text
    return text


def _identify(table: Table, row: Row, column: int, names: Mapping[str, str]) -> str:
    cell = row.cells[column]
    if found := next((each for each in (cell, _plain(cell)) if each in names), None):
        return found
    alike = [key for key, name in names.items() if cell and cell.casefold() in (key.casefold(), name.casefold())]
    if len(alike) != 1:
        known = [*names, *filter(None, names.values())]
        cause = f"could be {' or '.join(alike)}" if alike else f"is not in the event tree; {suggest(cell, known)}"
        raise table.error(row, f"{cell!r} {cause}", column)
    return alike[0]


def _total(table: Table, row: Row, column: int, so_far: int, counts: Counts) -> int:
    number = table.number(row, column)
    total = number if counts == "cumulative" else so_far + number
    if not (number >= 0 and total <= MAX_COUNT and float(number).is_integer()):
        raise table.error(row, f"a count is a whole number, from 0 to {MAX_COUNT:,} in all, not {number:g}", column)
    if total < so_far:
        cause = (
            f"a cumulative count cannot fall from {so_far} to {number:g}; if each period stands alone, use per-period"
        )
        raise table.error(row, cause, column)
    return int(total)


def _along_paths(tree: EventTree, occurrences: Mapping[str, list[int]]) -> dict[str, tuple[int, int]]:
    history = {barrier: [0, 0] for barrier in tree.barriers}
    for key, (count,) in occurrences.items():
        for barrier, fails in tree.end_states[key].fails.items():
            history[barrier][not fails] += count
    return {barrier: (failures, successes) for barrier, (failures, successes) in history.items()}
