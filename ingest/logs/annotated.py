"""InfluxDB's annotated CSV, as queries return it and as `influx write` takes it. A file may hold many tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from ingest.errors import InputError
from ingest.logs.collector import Collector
from ingest.logs.points import PointReader, Tags
from ingest.tables.sheet import Row, Sheet
from ingest.tables.words import is_remark, shown, tidy

_ANNOTATIONS = ("#group", "#datatype", "#default", "#constant", "#timezone")
_BOOKKEEPING = ("", "result", "table", "_start", "_stop")
_FIELD_TYPES = ("double", "long", "unsignedLong", "boolean", "field")


def is_annotated(head: Sequence[Row]) -> bool:
    return any(_annotation(row) or _is_query_header(row) for row in head[:8])


@dataclass(frozen=True)
class _Table:
    names: list[str]
    defaults: list[str]
    time: int
    tags: list[int]
    constants: Tags
    fields: list[int]
    field_name: int | None  # The column `_field`, unless the table is pivoted.


def read_annotated(sheet: Sheet, collector: Collector) -> str:
    collector.ledger.place = sheet.place
    collector.values.separator = sheet.separator
    points = PointReader(collector)
    annotations: dict[str, list[str]] = {}
    constants: list[tuple[str, str]] = []
    table: _Table | None = None
    rows = sheet.rows()
    for row in rows:
        if annotation := _annotation(row):
            name, cells = annotation
            annotations[name] = cells
            given = [cell for cell in cells if cell]
            if name == "#constant" and len(given) > 1:
                constants.append(("_measurement" if given[0] == "measurement" else given[1], given[-1]))
            elif name == "#timezone" and given:
                points.flush()
                points.zone = given[0]
        elif is_remark(row.cells[0]):
            continue
        elif annotations or _is_query_header(row):
            if [cell for cell in map(tidy, row.cells) if cell] == ["error", "reference"]:
                message = next((cell for cell in next(rows, row).cells if cell), "")
                raise InputError(
                    f"{sheet.place(row.line)}: the query failed, so the export is incomplete: {shown(message)}"
                )
            table = _table_of(row, annotations, tuple(constants), sheet)
            annotations = {}
        elif table is None:
            continue
        elif row.fault or len(row.cells) < len(table.names) or any(row.cells[len(table.names) :]):
            cause = row.fault or f"{len(row.cells)} cells where the table has {len(table.names)} columns"
            collector.ledger.set_row_aside("bad-row", row.line, cause)
        else:
            cells = [cell.strip() or default for cell, default in zip(row.cells, table.defaults, strict=False)]
            tags = (*table.constants, *((table.names[at], cells[at]) for at in table.tags))
            names = table.names if table.field_name is None else [cells[table.field_name]] * len(cells)
            # An empty value is a window without data, as `aggregateWindow` gives.
            fields = {names[at]: cells[at] for at in table.fields if cells[at]}
            points.add(row.line, tags, fields, cells[table.time])
    points.finish()
    return "InfluxDB annotated CSV"


def _annotation(row: Row) -> tuple[str, list[str]] | None:
    """Its name and a cell for each column. After a space, in place of a comma, the name has no column of its own."""
    if not row.cells[0].startswith("#"):
        return None
    name, _, first = tidy(row.cells[0]).partition(" ")
    return (name, [first, *map(tidy, row.cells[1:])]) if name in _ANNOTATIONS else None


def _is_query_header(row: Row) -> bool:
    return "_time" in row.cells and ("table" in row.cells or "_field" in row.cells)


def _table_of(header: Row, annotations: dict[str, list[str]], constants: Tags, sheet: Sheet) -> _Table:
    names = [tidy(cell) for cell in header.cells]
    while len(names) > 1 and not names[-1]:
        names.pop()
    groups, types, defaults = (
        [*annotations.get(name, []), *[""] * len(names)][: len(names)] for name in _ANNOTATIONS[:3]
    )
    kinds = [kind.partition(":")[0] for kind in types]
    names = ["_measurement" if kind == "measurement" else name for name, kind in zip(names, kinds, strict=True)]
    used = [at for at, name in enumerate(names) if name not in _BOOKKEEPING and kinds[at] != "ignored"]
    times = [at for at in used if names[at] == "_time"] or [at for at in used if kinds[at] in ("dateTime", "time")]
    if not times:
        raise InputError(f"{sheet.place(header.line)}: this table has no column `_time`; keep it in the query")
    used = [at for at in used if at not in times and kinds[at] != "dateTime"]
    field_name = names.index("_field") if "_field" in names and "_value" in names else None
    if "_value" in names:
        fields = [names.index("_value")]
    else:
        is_extended = "measurement" in kinds or "tag" in kinds
        fields = [
            at
            for at in used
            if groups[at].lower() != "true"
            and names[at] != "_measurement"
            and (kinds[at] in (*_FIELD_TYPES, "") or (is_extended and kinds[at] == "string"))
        ]
    tags = [at for at in used if at not in fields and at != field_name]
    return _Table(names, defaults, times[0], tags, constants, fields, field_name)
