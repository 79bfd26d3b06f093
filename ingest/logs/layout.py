"""What each column of a table means.

Long and wide tables are one case. A row has a time, perhaps columns that name a sensor, and one or more channels that
hold values. A reading's tag is the row's names and then its channel's, with points between; `value` adds no name.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ingest.errors import InputError
from ingest.logs import column_names as called
from ingest.logs.collector import Collector
from ingest.logs.timing import Column, Timing, find_timing, named, side_by_side
from ingest.logs.values import is_quality_word, means_no_value
from ingest.tables.words import keyword, name_in, shown

_MARK_SUFFIXES = ("quality", "status")


@dataclass(frozen=True)
class Channel:
    column: int
    name: str
    unit: str
    quality: int | None = None
    heading: str = ""  # Of a long table's column of values, which is no part of a tag unless the site file's has it.


@dataclass(frozen=True)
class Layout:
    columns: range
    timing: Timing
    installation: int | None
    keys: tuple[int, ...]
    labels: dict[str, int]
    channels: tuple[Channel, ...]
    unit: int | None
    quality: int | None
    mote: dict[str, int]

    @property
    def is_long(self) -> bool:
        return not self.channels[0].name


class _Unclaimed:
    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = list(columns)

    def has(self, words: Sequence[str]) -> bool:
        return any(column.word in words for column in self.columns)

    def take(self, words: Sequence[str], fits: Callable[[Column], bool] = bool) -> Column | None:
        found = next((c for word in words for c in self.columns if c.word == word and fits(c)), None)
        return self.claim(found) if found else None

    def position(self, words: Sequence[str], fits: Callable[[Column], bool] = bool) -> int | None:
        return found.position if (found := self.take(words, fits)) else None

    def claim(self, column: Column) -> Column:
        self.columns = [other for other in self.columns if other is not column]
        return column


def find_layouts(columns: Sequence[Column], collector: Collector, place: str) -> list[Layout]:
    """One for each of the tables that stand side by side."""
    options = collector.options
    tables = [columns] if options.interval else side_by_side(columns)
    repeated = {name for name, count in Counter(column.name for column in columns).items() if count > 1}
    layouts = [_find_layout(table, repeated, collector, place) for table in tables]
    names = Counter(channel.name for layout in layouts for channel in layout.channels if not layout.keys)
    if twice := [name for name, count in names.items() if count > 1]:
        raise InputError(f"{place}: two columns are called {shown(twice[0])}; rename one with --columns")
    return layouts


def _find_layout(columns: Sequence[Column], repeated: set[str], collector: Collector, place: str) -> Layout:
    options = collector.options
    timing = find_timing([column for column in columns if column.name != "_"], options, place)
    if timing is None and not options.interval:
        raise InputError(
            f"{place}: no column holds times; name one with --time-column, "
            "or give --start TIME and --interval DURATION if the rows are evenly spaced"
        )
    timed = timing.columns if timing else ()
    rest = _Unclaimed([column for column in columns if column.position not in timed and column.name != "_"])
    if options.tag_from:
        keys = [rest.claim(named(rest.columns, name, "--tag-from", place)) for name in options.tag_from.split(",")]
    else:
        is_key = bool if rest.has(called.VALUE) else _names_things
        keys = [key for words in (called.SENSOR, called.QUANTITY) if (key := rest.take(words, is_key))]
        keys = keys[:1] if keys and keys[0].word == "tag" else keys
    installation = rest.position(called.INSTALLATION)
    labels = [] if options.tag_from or (keys and keys[0].word == "tag") else _take_labels(rest)
    if not keys and labels and rest.has(called.VALUE):
        keys = [labels.pop(0)]
    value = rest.take(called.VALUE) or _take_prefixed_value(rest) if keys else None
    unit = rest.position(called.UNIT, lambda column: bool(value) or not column.holds("number"))
    quality = rest.position(
        called.QUALITY, lambda column: bool(value or options.good_quality) or _marks_quality(column)
    )
    if quality is None and value and (quality := rest.position(called.VALIDITY)) is not None:
        collector.qualities.expect_validity()
    if quality is None:
        quality = rest.position(["status", "flag"], lambda column: bool(options.good_quality) or _marks_quality(column))
    if quality is None and value:
        quality = rest.position([c.word for c in rest.columns if c.word.endswith(_MARK_SUFFIXES)], _marks_quality)
    mote = {field: rest.position(words if value else words[:1]) for field, words in called.MOTE.items()}
    if value is None and options.tag_from and len(numeric := [c for c in rest.columns if c.holds("number")]) == 1:
        value = rest.claim(numeric[0])
    if value:
        channels = [Channel(value.position, "", _unit_of(value), heading=value.name)]
        if unread := [shown(column.name) for column in rest.columns if column.cells]:
            may_mark = quality is None and rest.has(["status", "flag"])
            advice = "; if a status says which values are good, give --good-quality" * may_mark
            collector.ledger.note(f"columns that are not read: {', '.join(unread[:12])}{advice}")
    else:
        if not keys and (installation is not None or unit is not None) and rest.has(called.VALUE):
            raise InputError(f"{place}: no column `tag` names the sensors; choose a column with --tag-from")
        channels = _channels(rest, repeated, collector)
        _refuse_mixed_sensors([c for c in columns if c.position in timed], [*keys, *labels], rest, installation, place)
    if not channels:
        raise InputError(f"{place}: no column holds values; if the separator was misjudged, give --separator")
    return Layout(
        range(columns[0].position, columns[-1].position + 1),
        timing if timing and not options.interval else Timing(()),
        installation,
        tuple(key.position for key in keys),
        {label.name: label.position for label in labels},
        tuple(channels),
        unit,
        quality,
        {field: position for field, position in mote.items() if position is not None},
    )


def _names_things(column: Column) -> bool:
    if column.word.endswith("id") or column.word in ("tag", "mote", "node"):
        return True
    return column.holds("text") and not all(map(means_no_value, column.cells))


def _take_labels(rest: _Unclaimed) -> list[Column]:
    return [label for word in [*called.SENSOR, *called.LABEL] if (label := rest.take([word], _names_things))]


def _take_prefixed_value(rest: _Unclaimed) -> Column | None:
    """Such as `IP_TREND_VALUE`, if no other column has numbers."""
    numeric = [column for column in rest.columns if column.holds("number")]
    return rest.claim(numeric[0]) if len(numeric) == 1 and numeric[0].word.endswith("value") else None


def _marks_quality(column: Column) -> bool:
    return any(map(is_quality_word, column.cells)) or (column.cells.count("192") * 2 > len(column.cells))


def _unit_of(column: Column) -> str:
    from_row = re.sub(r"^[(\[](.*)[)\]]$", r"\1", called.plain_brackets(column.unit))
    given = from_row, called.split_unit(column.name)[1]
    return next((unit for unit in given if unit.strip("-\u2013")), "")


def _channels(rest: _Unclaimed, repeated: set[str], collector: Collector) -> list[Channel]:
    if any(not column.name and column.cells for column in rest.columns):
        collector.ledger.note("columns without a name are not read; --columns names them")
    columns = [column for column in rest.columns if column.name]
    by_word = {keyword(column.name): column for column in columns if re.search("(?i)quality|status", column.name)}
    marks = {}
    for column in columns:
        for suffix in _MARK_SUFFIXES:
            mark = by_word.get(column.word + suffix)
            if mark and (suffix == "quality" or collector.options.good_quality or _marks_quality(mark)):
                marks[column.position] = mark.position
    bare_names = Counter(called.split_unit(column.name)[0] for column in columns)
    channels = []
    for column in (column for column in columns if column.position not in marks.values()):
        name = called.split_unit(column.name)[0]
        unit = _unit_of(column)
        if column.name in repeated and column.group:
            name = column.group if column.word in called.VALUE else f"{column.group}.{name}"
        elif name != column.name and (
            bare_names[name] > 1 or collector.tags.spelling(column.name) in collector.tags.known
        ):
            name = column.name
            unit = column.unit
        channels.append(Channel(column.position, name_in(name), unit, marks.get(column.position)))
    return channels


def _refuse_mixed_sensors(
    times: Sequence[Column], keys: Sequence[Column], rest: _Unclaimed, installation: int | None, place: str
) -> None:
    """Rows of one time that differ in a column of words are rows of different sensors, not of one."""
    if not times or keys or installation is not None:
        return
    moments = list(zip(*(column.sample for column in times), strict=True))
    for column in rest.columns:
        if _names_things(column) and len(set(zip(moments, column.sample, strict=True))) > 1.3 * len(set(moments)):
            raise InputError(
                f"{place}: rows share a time and differ in {shown(column.name)}; if that column names sensors, "
                "give it to --tag-from, and if not, skip it with --columns"
            )
