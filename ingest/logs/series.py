"""The sensors met in a log, and the tag that each gets once all are known."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ingest.errors import InputError
from ingest.tables.words import fold, name_in

MAX_NAMES = 100_000
MAX_NAME_LENGTH = 256


class Series(NamedTuple):
    name: str
    labels: tuple[tuple[str, str], ...] = ()  # Such as ("host", "a"): part of the tag only where needed.
    is_column: bool = False  # Named by a column or a field, which may turn out to hold remarks and no readings.


class Names:
    """Numbers names in order of appearance. One that is known in another letter case takes the known spelling."""

    def __init__(self, what: str, log_name: str, known: Iterable[str] = ()) -> None:
        self.numbers: dict[str, int] = {}
        self.known = set(known)
        self._spellings = {fold(name): name for name in self.known}
        self._by_cell: dict[str, int] = {}
        self._what = what
        self._log_name = log_name

    def spelling(self, name: str) -> str:
        return name if name in self.known else self._spellings.get(fold(name), name)

    def number(self, cell: str, default: str = "") -> int:
        if (number := self._by_cell.get(cell)) is None:
            name = name_in(cell)
            number = self.numbers.setdefault(self.spelling(name or default), len(self.numbers))
            check_limits(len(self._by_cell), name, self._what, self._log_name)
            if name:
                self._by_cell[cell] = number
        return number


def check_limits(count: int, name: str, what: str, log_name: str) -> None:
    if count >= MAX_NAMES:
        raise InputError(f"{log_name}: more than the limit of {MAX_NAMES:,} {what}s; see --tag-from and --columns")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{log_name}: the {what} {name[:40]!r}... is over the limit of {MAX_NAME_LENGTH} characters")


def tags_of(found: Sequence[Series], tags: Names) -> tuple[list[str], list[str]]:
    """Each series' tag, and the labels that had to go into tags because they tell series of one name apart."""
    siblings: dict[str, list[dict[str, str]]] = defaultdict(list)
    for series in found:
        siblings[series.name].append(dict(series.labels))
    telling: dict[str, None] = {}
    for group in siblings.values():
        keys = dict.fromkeys(key for labels in group for key in labels)
        telling |= {key: None for key in keys if len({labels.get(key) for labels in group}) > 1}
    named = []
    for series in found:
        parts = [value for key, value in series.labels if key in telling and value]
        is_known = len(siblings[series.name]) == 1 and tags.spelling(series.name) in tags.known
        named.append(tags.spelling(series.name if is_known else ".".join([*parts, series.name])))
    return named, list(telling)
