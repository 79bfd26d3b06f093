"""Reading a ranking file and its measurements into beliefs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from inference.ranking.document import ROUNDING, Measured, RankingDocument
from inference.ranking.evidential import Floats, grade_values
from ingest.documents import load_document
from ingest.errors import InputError, suggest
from ingest.tables.small import Table, read_table

AttributePath = tuple[str, ...]  # Names from the top down; () is the whole.


@dataclass(frozen=True)
class Judgements:
    document: RankingDocument
    beliefs: dict[AttributePath, Floats]  # Of each lowest attribute: (alternatives, grades).
    left_out: frozenset[str]  # The alternatives that some attribute does not mention.


def load_ranking(path: Path | str, measurements: Path | str | None = None) -> Judgements:
    """`measurements` overrides the file's own."""
    document = load_document(Path(path), RankingDocument)
    measured = {where: each.measured for where, each in document.walk() if each.measured}
    if measurements is None and document.measurements:
        measurements = Path(path).parent / document.measurements
    if bool(measured) != (measurements is not None):
        fix = "name their table with `measurements` or --measurements" if measured else "so it takes no measurements"
        raise InputError(f"{path}: it has {'' if measured else 'no '}`measured` attributes; {fix}")

    beliefs = {}
    mentioned = set(document.alternatives)
    if measurements is not None:
        table = read_table(Path(measurements), expect=("alternative", *(each.column for each in measured.values())))
        beliefs = {where: _measure(table, each, document.alternatives) for where, each in measured.items()}
        mentioned &= {row.cells[table.column("alternative")] for row in table.rows}
    for where, attribute in document.walk():
        if attribute.beliefs is not None:
            given = np.array(
                [attribute.beliefs.get(name, [0.0] * len(document.grades)) for name in document.alternatives]
            )
            total = given.sum(axis=1, keepdims=True)
            beliefs[where] = given / np.where(total > 1 - ROUNDING, total, 1)
            mentioned &= attribute.beliefs.keys()
    if not mentioned:
        raise InputError(f"{path}: no alternative is judged on every attribute; beliefs of 0 say that one is unknown")
    return Judgements(document, beliefs, frozenset(document.alternatives) - mentioned)


def _measure(table: Table, measured: Measured, alternatives: tuple[str, ...]) -> Floats:
    which = table.column("alternative")
    column = table.column(measured.column)
    values: dict[str, list[float]] = {name: [] for name in alternatives}
    for row in table.rows:
        if (name := row.cells[which]) not in values:
            raise table.error(row, f"{name!r} is not among the `alternatives`; {suggest(name, values)}", which)
        values[name].append(table.number(row, column) if row.cells[column] else np.nan)
    return np.array([grade_values(np.array(each), measured.grades) for each in values.values()])
