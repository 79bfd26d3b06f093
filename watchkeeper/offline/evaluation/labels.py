"""The truth about a recorded log: a column of labels in it, or a table of incidents beside it."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ingest.errors import InputError, suggest
from ingest.reading import Quality, Readings
from ingest.tables.small import Table, read_table
from ingest.tables.words import fold
from ingest.times import US_PER_S
from watchkeeper.offline.evaluation.trial import Interval, Trial
from watchkeeper.site.schema import Site

# An incident began before its alarm, and nobody knows when. Without this, a quicker alarm would count as false.
_UNSEEN_START_US = 600 * US_PER_S

Listed = dict[str, list[Interval]]  # By installation, or under "" for all.


def labelled_trial(name: str, batches: Iterable[Readings], site: Site, label: str) -> Trial:
    """An incident is a stretch in which the label is not 0. An empty label carries on the one before."""
    for indicator, spec in site.indicators.items():
        if label.casefold() in map(str.casefold, spec.tags):
            raise InputError(f"{label!r} is an input of the indicator {indicator!r}, so it cannot be the label too")
    spans: dict[str, list[Interval]] = {}
    is_on: dict[str, bool] = {}

    def note(installation: str, labels: Readings) -> None:
        found = spans.setdefault(installation, [])
        on = labels.value != 0
        firsts = np.flatnonzero(np.append(True, on[1:] != on[:-1]))
        for first, last in zip(firsts, [*(firsts[1:] - 1), -1], strict=True):
            if on[first]:
                start_us = found.pop()[0] if is_on.get(installation) else int(labels.time_us[first])
                found.append((start_us, int(labels.time_us[last])))
            is_on[installation] = bool(on[first])

    def without_labels() -> Iterator[Readings]:
        tags: dict[str, None] = {}
        for batch in batches:
            tags |= dict.fromkeys(batch.tags)
            is_label = np.array([tag.casefold() == label.casefold() for tag in batch.tags], np.bool_)[batch.tag]
            labels = batch.take(is_label & (batch.quality != Quality.BAD) & np.isfinite(batch.value))
            for index in np.unique(labels.installation).tolist():
                note(
                    labels.installations[index] or site.default_installation, labels.take(labels.installation == index)
                )
            yield batch.take(~is_label)
        if not spans:
            raise InputError(f"{name}: there is no column of numbers called {label!r}; {suggest(label, tags)}")

    return Trial(name, without_labels(), lambda installation: spans.get(installation, []))


def read_incidents(path: Path) -> Listed:
    """From a table with a start, an end and perhaps an installation."""
    table = read_table(path, ("start", "end", "installation"))
    start = _column(table, "start")
    end = _column(table, "end")
    whose = table.find("installation")
    incidents: dict[str, list[Interval]] = {}
    for row in table.rows:
        span = (table.time_us(row, start), table.time_us(row, end))
        if span[1] < span[0]:
            raise table.error(row, "the incident ends before it starts", end)
        incidents.setdefault("" if whose is None else row.cells[whose], []).append(span)
    return incidents


def read_closed_incidents(state_dir: Path, alarm: str | None = None) -> tuple[Listed, Listed]:
    """The incidents that operators closed as real, of one alarm or of all, and the times that prove nothing.

    Those times are the tests, and the time for which a real incident's alarm was then silenced: the cause may have
    lasted through it. What was closed as false is healthy running.
    """
    from watchkeeper.offline.verdicts import read_verdicts  # Brings in the store.

    real: Listed = {}
    unscored: Listed = {}
    for each in read_verdicts(state_dir):
        assert each.cleared_us is not None
        start_us = each.raised_us - _UNSEEN_START_US
        if each.verdict == "test":
            unscored.setdefault(each.installation, []).append((start_us, each.silenced_until_us or each.cleared_us))
        elif each.verdict == "real" and alarm in (None, each.alarm):
            real.setdefault(each.installation, []).append((start_us, each.cleared_us))
            if each.silenced_until_us:
                unscored.setdefault(each.installation, []).append((each.cleared_us, each.silenced_until_us))
    return real, unscored


def listed_trial(
    name: str,
    batches: Iterable[Readings],
    incidents: Listed,
    unscored: Listed | None = None,
) -> Trial:
    return Trial(name, batches, partial(spans_of, incidents), unscored=partial(spans_of, unscored or {}))


def spans_of(listed: Listed, installation: str) -> list[Interval]:
    """Its own and everyone's. Names match without regard to letter case, as they do in a log."""
    return [span for whose, spans in listed.items() if fold(whose) in ("", fold(installation)) for span in spans]


def _column(table: Table, word: str) -> int:
    """The column of this name, or else the only one with this word in its name, such as `LeakStartTime`."""
    if (exact := table.find(word)) is not None:
        return exact
    words = [re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", cell) for cell in table.header.cells]
    near = [column for column, each in enumerate(words) if word in map(str.lower, each)]
    if len(near) > 1:
        names = " and ".join(repr(table.header.cells[column]) for column in near[:2])
        raise table.error(table.header, f"both {names} could be the {word}; call the right one {word!r}")
    return near[0] if near else table.column(word)
