"""Finds the column names among titles, export details, group names and units."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ingest.tables.sheet import Kind, Row, kind_of
from ingest.tables.words import is_remark, keyword
from ingest.units import is_known_unit

_MAX_ROWS_BESIDE_NAMES = 6
_CHANNEL_LABEL = re.compile(r"(?i)(ch|chan|channel|col|column|ai|no|#)[ ._-]?\d+")
_SAYS_NAMES = ("", "name", "names", "tag", "tags", "tagname", "sensor", "signal", "variable")
_NO_VALUE = re.compile(r"(?i)\b(bad|nan|n/a|null|error|fail\w*|timeout|no data|true|false|on|off)\b")


@dataclass(frozen=True)
class Header:
    names: Row | None
    above: Sequence[Row]
    below: Sequence[Row]  # Between the names and the data. One may hold units.
    body: Sequence[Row]  # As much of the data as was given.

    def units(self) -> Row | None:
        """The row that says so, or has the most units that we know, or is the first and might hold some we do not."""
        for row in self.below:
            if keyword(row.cells[0]) in ("unit", "units", "uom", "engunits", "einheit", "enhet"):
                return row
        if any(map(_count_units, self.below)):
            return max(self.below, key=_count_units)
        return next((row for row in self.below if not any(map(_is_label, row.cells[1:]))), None)


def find_header(
    head: Sequence[Row], is_known: Callable[[str], bool], is_sensor: Callable[[str], bool] | None = None
) -> Header:
    """The names are the row with the most different words, and above all one with a word that `is_known`.

    With `is_sensor` the table is a log, in which the sensors may be named in another row than the time is.
    """
    kinds = [Counter(map(kind_of, row.cells)) for row in head]
    values = [count["number"] + count["time"] for count in kinds]
    widths = sorted(count.total() - count["empty"] for count, found in zip(kinds, values, strict=True) if found)
    usual_width = widths[len(widths) // 2] if widths else 1
    first_data = next((position for position, found in enumerate(values) if found > 1), len(head))
    best = None
    best_merit = (False, False, 0)
    for position, (row, count) in enumerate(zip(head, kinds, strict=True)):
        if count["time"] or row.fault:
            continue
        words = len({cell for cell in row.cells if cell})
        known = words >= min(2, usual_width) and any(map(is_known, row.cells))
        plausible = position < first_data and not count["number"] and count["text"] * 2 >= usual_width
        merit = (known, not is_remark(row.cells[0]), words)
        if (known or plausible) and merit > best_merit:
            best = position
            best_merit = merit
    if best is None:
        start = next((position for position, found in enumerate(values) if found), 0)
        return Header(None, head[:start], (), head[start:])
    start = best + 1
    while start < len(head) and start - best <= _MAX_ROWS_BESIDE_NAMES and _describes(head[start], kinds[start]):
        start += 1
    if not any(values[start : start + 1]):
        start = best + 1
    # Rows of channel numbers, or of descriptions such as "Pump on", look like data. A row of units shows they are not.
    for position in range(start, min(best + _MAX_ROWS_BESIDE_NAMES + 1, len(head) - 1)):
        if kinds[position]["time"] or not is_sensor:
            break
        if _is_units(head[position].cells) and not kinds[position]["number"] and values[position + 1]:
            start = position + 1
    names = head[best]._replace(cells=[re.sub(r"^(#|//) ?(?=\D)", "", head[best].cells[0]), *head[best].cells[1:]])
    header = Header(names, head[:best], head[best + 1 : start], head[start:])
    return _with_sensors_named(header, names, is_known, is_sensor) if is_sensor else header


def _with_sensors_named(
    header: Header, chosen: Row, is_known: Callable[[str], bool], is_sensor: Callable[[str], bool]
) -> Header:
    """The word `Time` may stand in a row of descriptions or units, with the sensors' names in a row near it."""
    keys = {column for column, cell in enumerate(chosen.cells) if is_known(cell)}
    filled = {column for row in header.body[:20] if not row.fault for column, cell in enumerate(row.cells) if cell}
    rest = sorted(filled - keys)

    def cells_at(row: Row, columns: Iterable[int]) -> list[str]:
        return ["".join(row.cells[column : column + 1]) for column in columns]

    def could_name(row: Row) -> bool:
        cells = cells_at(row, rest)
        are_names = len(set(cells) - {""}) == len(rest) and all(kind_of(cell) == "text" for cell in cells)
        is_free = all(keyword(cell) in _SAYS_NAMES for cell in cells_at(row, keys))
        return are_names and is_free and not _is_units(cells) and not all(map(_CHANNEL_LABEL.fullmatch, cells))

    own = cells_at(chosen, rest)
    if not keys or not rest or any(map(is_sensor, own)):
        return header
    near = [row for row in (*reversed(header.above[-_MAX_ROWS_BESIDE_NAMES:]), *header.below) if could_name(row)]
    better = [row for row in near if any(map(is_sensor, cells_at(row, rest)))]
    if _is_units(own) or own.count("") * 2 >= len(own) or all(map(_CHANNEL_LABEL.fullmatch, own)):
        better += near
    elif "" in own:
        better += [row for row in near if row.line < chosen.line]
    if not better:
        return header
    found = better[0]
    width = max(len(found.cells), len(chosen.cells))
    merged = [cells_at(chosen if column in keys else found, [column])[0] for column in range(width)]
    rows = [*header.above, chosen, *header.below]
    above = [row for row in rows if row.line <= found.line and row is not chosen]
    below = [row for row in rows if row.line > found.line or row is chosen]
    return Header(found._replace(cells=merged), above, below, header.body)


def _count_units(row: Row) -> int:
    return sum(is_known_unit(cell.strip("()[]")) or is_known_unit(cell) for cell in row.cells)


def _is_units(cells: Sequence[str]) -> bool:
    """A single letter is as likely a name."""
    given = [cell for cell in cells if cell.strip("-")]
    telling = [cell for cell in given if not (len(cell) == 1 and cell.isalpha())]
    return bool(telling) and _count_units(Row(0, telling)) * 2 > len(telling)


def _is_label(cell: str) -> bool:
    """Such as `ch1` or `Gas detector`."""
    is_phrase = " " in cell and len(cell) > 10
    return not cell.startswith(("(", "[")) and (is_phrase or bool(re.fullmatch(r"[^\W\d]{2,}[ ._-]?\d+", cell)))


def _describes(row: Row, kinds: Counter[Kind]) -> bool:
    numbers = [cell for cell in row.cells if kind_of(cell) == "number" and cell != "1"]  # 1 is the unit of a ratio.
    has_words = kinds["text"] > kinds["number"] and not row.fault
    return has_words and not kinds["time"] and not numbers and not any(map(_NO_VALUE.search, row.cells))
