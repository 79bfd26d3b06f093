"""Which columns of a table say when, and where one table ends and the one beside it begins."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ingest.errors import InputError, suggest
from ingest.logs import column_names as called
from ingest.logs.cell_units import split_quantity
from ingest.logs.options import LogOptions
from ingest.logs.time_column import epoch_unit
from ingest.tables.dates import parse_moment, parse_offset_s
from ingest.tables.numbers import number_meanings
from ingest.tables.sheet import kind_of
from ingest.tables.words import fold, keyword, shown

_CLOCK = re.compile(r"\d\d?[:.]\d\d[:.]\d\d.*|\d\d?:\d\d.*")
_ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?: ?[-+]\d\d?(?::?\d\d)?)?(?![a-z])")
_SAYS_TIME = re.compile("^(time|date)|stamp")
_UNITS = {"s": "s", "sec": "s", "seconds": "s", "ms": "ms", "min": "min", "minutes": "min", "h": "h", "hours": "h"}


@dataclass(frozen=True)
class Column:
    """A column as the first rows show it."""

    position: int
    name: str
    unit: str  # From a row below the names.
    group: str  # From the row above them.
    sample: Sequence[str]

    @property
    def word(self) -> str:
        return called.role_word(self.name)

    @property
    def cells(self) -> list[str]:
        return [cell for cell in self.sample if cell]

    def holds(self, kind: str) -> bool:
        kinds = ("number" if split_quantity(cell) else kind_of(cell) for cell in self.cells)
        return sum(found == kind for found in kinds) * 2 > len(self.cells)


@dataclass(frozen=True)
class Timing:
    columns: tuple[int, ...]  # One, a date and a clock, or from year to second. None if the rows are evenly spaced.
    zone: str = ""
    unit: str = ""


def named(columns: Sequence[Column], name: str, flag: str, place: str) -> Column:
    name = name.strip()
    for spelling in (str, fold, called.role_word):
        if found := [column for column in columns if column.name and spelling(column.name) == spelling(name)]:
            return found[0]
    names = (column.name for column in columns if column.name)
    raise InputError(f"{place}: {flag} names {name!r}, which is no column; {suggest(name, names)}")


def side_by_side(columns: Sequence[Column]) -> list[Sequence[Column]]:
    """Tables have their own times, and are parted by an empty column or begin alike."""
    blank = _blank_times(columns)
    columns = [replace(column, name="time") if column.position in blank else column for column in columns]
    if pairs := _in_pairs(columns):
        return pairs
    words = {*called.TIME[:3], *(c.word for c in columns if c.name and c.holds("time"))}
    times = [c for c in columns if c.word not in called.NAMING and (c.word in words or c.holds("time"))]
    starts = [0]
    for previous, column in pairwise(times):
        between = columns[previous.position + 1 : column.position]
        if gaps := [other.position for other in between if not (other.name or other.cells)]:
            start = gaps[-1] + 1
        elif between and column.word.rstrip("0123456789") == times[0].word.rstrip("0123456789"):
            start = column.position - sum(bool(other.name) for other in columns[: times[0].position])
        else:
            continue
        if all(
            sum(bool(c.name or c.cells) for c in part) > 1 for part in (columns[starts[-1] : start], columns[start:])
        ):
            starts.append(start)
    return [columns[start:end] for start, end in pairwise([*starts, len(columns)])]


def _blank_times(columns: Sequence[Column]) -> set[int]:
    """Empty columns that stand where their table's times would. Its values must not borrow a neighbour's."""
    first = next((column for column in columns if column.holds("time")), None)
    if first is None:
        return set()
    gaps = [column.position for column in columns[1:] if not (column.name or column.cells)]
    table_start = max((gap + 1 for gap in gaps if gap < first.position), default=0)
    offset = first.position - table_start
    tables = [columns[start + 1 : end] for start, end in pairwise([-1, *gaps, len(columns)])]
    blank = {
        table[offset].position
        for table in tables
        if len(table) > offset
        and not table[offset].cells
        and any(column.holds("number") for column in table)
        and not any(column.holds("time") for column in table)
        # After a table with times, it may as well be a silent sensor of that table, unless its name says otherwise.
        and (table[offset].position < table_start or _SAYS_TIME.search(table[offset].word))
    }
    # `Time A, A, Time B, B`. A column that is plainly `Time` serves the whole row.
    if len(columns) % 2 == 0 and all("time" in each.word and each.word not in called.TIME for each in columns[::2]):
        blank |= {column.position for column in columns[::2] if not column.cells}
    return blank


def _in_pairs(columns: Sequence[Column]) -> list[Sequence[Column]]:
    """A historian's trend export: each sensor has its own times, and its name may stand over them."""
    times = columns[::2]
    values = columns[1::2]
    are_times = all(c.holds("time") or (c.name == "time" and not c.cells) for c in times)
    if len(times) != len(values) or not are_times or any(c.holds("time") for c in values):
        return []
    pairs = list(zip(times, values, strict=True))
    if all(time.name and time.word not in called.TIME and value.cells and not value.name for time, value in pairs):
        return [[replace(time, name=""), replace(value, name=time.name)] for time, value in pairs]
    return list(pairs) if all("time" in time.word and value.holds("number") for time, value in pairs) else []


def find_timing(columns: Sequence[Column], options: LogOptions, place: str) -> Timing | None:
    if options.time_column:
        whole = [column for column in columns if column.name == options.time_column]
        chosen = whole[:1] or [named(columns, name, "--time-column", place) for name in options.time_column.split(",")]
    else:
        chosen = _likeliest(columns, place, bool(options.interval))
    if not chosen:
        return None
    said = " ".join(f"{column.name} {column.unit}" for column in chosen).lower()
    zone = match[0] if (match := _ZONE.search(said)) and parse_offset_s(match[0]) is not None else ""
    unit = _UNITS.get(keyword(chosen[0].unit or called.split_unit(chosen[0].name)[1]), "") if options.start else ""
    return Timing(tuple(c.position for c in chosen), zone, "spreadsheet" if _holds_day_numbers(chosen[0]) else unit)


def _likeliest(columns: Sequence[Column], place: str, is_optional: bool) -> list[Column]:
    columns = [column for column in columns if column.word not in called.NAMING]
    dated = [column for column in columns if column.holds("time")]
    clocks = [column for column in columns if sum(map(_is_clock, column.cells)) * 2 > len(column.cells)]
    days = [column for column in dated if _has_only_dates(column)]
    if days and clocks and (len(dated) == 1 or days[0].word in called.DATE):
        return [days[0], min(clocks, key=lambda column: column.word not in called.TIME)]
    by_word = {column.word: column for column in reversed(columns)}
    if all(word in by_word and by_word[word].holds("number") for word in called.CALENDAR[:4]):
        return [by_word[word] for word in called.CALENDAR if word in by_word]
    by_name = [by_word[word] for word in called.TIME if word in by_word]
    if found := [c for c in by_name if c in dated or _holds_epochs(c) or (c.word != "t" and _holds_compact_dates(c))]:
        return [min(found, key=lambda column: column in days)]
    if len(dated) > 1 and not is_optional:
        names = " and ".join(shown(column.name) for column in dated[:4])
        raise InputError(f"{place}: the columns {names} all hold times; say which to use with --time-column")
    hinted = [c for c in columns if _holds_epochs(c) and (re.search("time|epoch|stamp", c.word) or not c.name)]
    return (dated or hinted or [column for column in by_name if column.word != "t"] or clocks)[:1]


def _is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell)) and not parse_moment(cell)


def _has_only_dates(column: Column) -> bool:
    return all(not moment.clock_us for cell in column.cells if (moment := parse_moment(cell)))


def _numbers(column: Column) -> list[float]:
    found = [min(meanings.values()) for cell in column.cells if (meanings := number_meanings(cell))]
    return found if len(found) * 2 > len(column.cells) else []


def _holds_epochs(column: Column) -> bool:
    return sum(bool(epoch_unit(number)) for number in _numbers(column)) * 2 > len(column.cells)


def _holds_compact_dates(column: Column) -> bool:
    return bool(column.cells) and all(cell.isdigit() and parse_moment(cell) for cell in column.cells[:10])


def _holds_day_numbers(column: Column) -> bool:
    """Days from 1982 to 2064 that come to whole seconds, though they have more decimals than elapsed time would."""
    days = _numbers(column)
    if not days or not all(30_000 < day < 60_000 for day in days):
        return False
    are_whole_seconds = all(abs(day * 86_400 - round(day * 86_400)) < 0.005 for day in days)
    is_fine = any(round(day, 4) != day for day in days)
    return "date" in column.word or (is_fine and (are_whole_seconds or "stamp" in column.word))
