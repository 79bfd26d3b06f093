"""Healthy logs as one block of steps by tags, as the monitor would have seen them.

Each log, and each installation in a log, is a *run*, and is an owner in the block.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from inference.block import Block
from ingest.errors import InputError
from ingest.reading import Quality, Readings
from ingest.times import S_PER_DAY, US_PER_S
from watchkeeper.site.schema import MAX_SENSORS

MAX_CELLS = 16_000_000  # Steps times tags. A longer history is given a longer step.
_MAX_ROWS = 500_000
_STEPS_S = (0.01, 0.1, 1, 2, 5, 10, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 21600, 86400)
_STALE_INTERVALS = 10
_OUTAGE = 6  # A silence of more times `stale_s` than this is an outage, and no habit.
_LARGEST = 1e30  # Beyond this, a value is a logger's mark for none.
LONGEST_S = 366 * S_PER_DAY  # The most that a site file allows for a time constant or `stale_s`.
_OPENING = 5000  # Readings of each tag that are never thinned, since they show how it reports.

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Samples = tuple[NDArray[np.int64], Floats]  # Times and values. A reading of bad quality is NaN.


@dataclass(frozen=True, slots=True)
class Reporting:
    unit: str
    interval_s: float  # The usual time between readings.
    stale_s: float
    on_change: bool  # It is silent for long while others report.
    opening: Floats  # Its first good values, one for each reading.


@dataclass(frozen=True, slots=True)
class History:
    tags: dict[str, Reporting]  # In the order of the block's columns.
    installations: list[str]  # By run.
    step_s: float
    block: Block
    live_step_s: float  # For the monitor. `step_s` is longer only if the history had to be thinned.

    def column(self, tag: str) -> Floats:
        return np.ascontiguousarray(self.block.value[:, list(self.tags).index(tag)])

    @property
    def time_us(self) -> NDArray[np.int64]:
        return self.block.step * round(self.step_s * US_PER_S)

    @property
    def is_heard(self) -> Mask:
        return np.asarray(~np.isnan(self.block.value).all(axis=1))

    @property
    def length_s(self) -> float:
        return float(self.is_heard.sum()) * self.step_s

    def without(self, rows: Mask) -> Self:
        if not rows.any():
            return self
        value = np.asfortranarray(np.where(rows[:, None], np.nan, self.block.value))
        kept = ~rows[:, None]
        block = replace(self.block, value=value, fresh=self.block.fresh & kept, current=self.block.current & kept)
        return replace(self, block=block)

    def only(self, tags: Iterable[str]) -> Block:
        """The block with these columns. A tag that the history lacks is never heard."""
        places = {tag: at for at, tag in enumerate(self.tags)}
        columns = np.array([places.get(tag, -1) for tag in tags], np.intp)
        is_known = columns >= 0
        value = np.ascontiguousarray(np.where(is_known, self.block.value[:, columns], np.nan))
        fresh = np.ascontiguousarray(self.block.fresh[:, columns] & is_known)
        return Block(self.block.owner, self.block.step, value, fresh, ~np.isnan(value))

    def thinned(self, stride: int, tags: Iterable[str]) -> Self:
        """These tags, at a step that is so many times as long. Every value counts as new."""
        kept = {tag: self.tags[tag] for tag in tags if tag in self.tags}
        block = rows_of(self.only(kept), self.block.step % stride == 0)
        block = replace(block, step=block.step // stride, fresh=block.current)
        return replace(self, tags=kept, step_s=self.step_s * stride, block=block)

    def as_one_run(self) -> Self:
        """The runs one after another, whatever their times."""
        moved = np.cumsum(np.where(np.diff(self.block.owner, prepend=0), 1, np.diff(self.block.step, prepend=0)))
        block = replace(self.block, owner=np.zeros_like(self.block.owner), step=moved)
        return replace(self, installations=self.installations[:1], block=block)

    def rows(self, taken: slice | NDArray[Any]) -> Self:
        return replace(self, block=rows_of(self.block, taken))


def rows_of(block: Block, taken: slice | NDArray[Any]) -> Block:
    return Block(block.owner[taken], block.step[taken], block.value[taken], block.fresh[taken], block.current[taken])


@dataclass(slots=True)
class _Series:
    pieces: list[Samples] = field(default_factory=list)

    def joined(self, grain_us: int) -> Samples:
        """In time order, with only the last reading of each `grain_us`."""
        time_us, value = (np.concatenate(each) for each in zip(*self.pieces, strict=True))
        order = np.argsort(time_us, kind="stable")
        grain = -(-time_us[order] // grain_us)
        kept = order[np.append(grain[1:] != grain[:-1], True)]
        self.pieces = [(time_us[kept], value[kept])]
        return self.pieces[0]


class _Gathered:
    """Readings by run and tag. Past `MAX_CELLS` they are thinned, so that memory stays bounded."""

    def __init__(self) -> None:
        self.runs: dict[tuple[int, str], dict[str, _Series]] = {}
        self.units: dict[str, str] = {}
        self.openings: dict[str, Samples] = {}
        self.grain_us = 1
        self._count = 0

    def add(self, log: int, batch: Readings) -> None:
        value = np.where((batch.quality == Quality.BAD) | (np.abs(batch.value) > _LARGEST), np.nan, batch.value)
        series = batch.tag.astype(np.int64) * len(batch.installations) + batch.installation
        order = np.argsort(series, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(series[order])) + 1):
            tag = batch.tags[batch.tag[rows[0]]]
            run = self.runs.setdefault((log, batch.installations[batch.installation[rows[0]]] or "alpha"), {})
            run.setdefault(tag, _Series()).pieces.append((batch.time_us[rows], value[rows]))
            self.units[tag] = self.units.get(tag) or batch.units[batch.unit[rows].max()]
            time_us, opening = self.openings.get(tag, (np.empty(0, np.int64), np.empty(0)))
            more = rows[: _OPENING - len(opening)]
            self.openings[tag] = (np.append(time_us, batch.time_us[more]), np.append(opening, value[more]))
        if len(self.units) > MAX_SENSORS:
            raise InputError(f"the log has more than {MAX_SENSORS:,} tags, the most that a site can have")
        self._count += len(batch)
        for step_s in _STEPS_S if self._count > 2 * MAX_CELLS else ():
            if self._count > MAX_CELLS and step_s * US_PER_S >= self.grain_us:
                self.grain_us = round(step_s * US_PER_S)
                every = (each for run in self.runs.values() for each in run.values())
                self._count = sum(len(each.joined(self.grain_us)[0]) for each in every)


def read_history(logs: Iterable[Iterable[Readings]], step_s: float | None = None) -> History:
    """By default the step is that of the quickest tag."""
    gathered = _Gathered()
    for number, log in enumerate(logs):
        for batch in filter(len, log):
            gathered.add(number, batch)
    runs = [{tag: each.joined(gathered.grain_us) for tag, each in run.items()} for run in gathered.runs.values()]
    heard = [tag for tag in gathered.units if any(not np.isnan(run[tag][1]).all() for run in runs if tag in run)]
    if not heard:
        raise InputError("the logs hold no reading of good quality")

    intervals_s = {tag: _interval_s(gathered.openings[tag][0]) for tag in heard}
    quickest_s = min(filter(None, intervals_s.values()), default=1.0)
    grain_s = gathered.grain_us / US_PER_S
    usual_s = max(float(np.median([*filter(None, intervals_s.values())] or [1.0])), grain_s)
    spans = [_heard_spans(run, _STALE_INTERVALS * usual_s) for run in runs]
    heard_s = sum(float(np.diff(each).sum()) for each in spans) / US_PER_S
    live_step_s = step_s or max(each for each in _STEPS_S if each <= max(1.05 * quickest_s, _STEPS_S[0]))
    least_s = min(max(heard_s / min(_MAX_ROWS, MAX_CELLS / len(heard)), grain_s), _STEPS_S[-1])
    step_s = live_step_s if live_step_s >= least_s else min(each for each in _STEPS_S if each >= least_s)

    tags = {}
    for tag in heard:
        interval_s = intervals_s[tag] or usual_s
        silence_s = max(_silence_s(run[tag][0], each) for run, each in zip(runs, spans, strict=True) if tag in run)
        stale_s = _STALE_INTERVALS * max(interval_s, live_step_s)
        opening = gathered.openings[tag][1]
        opening = opening[~np.isnan(opening)]
        on_change = silence_s > min(stale_s / 2, 30 * usual_s) and _is_irregular(gathered.openings[tag][0])
        if on_change:
            stale_s = max(stale_s, 3 * silence_s)
        elif silence_s < _OUTAGE * stale_s:  # A few lost readings in a row.
            stale_s = max(stale_s, 2 * silence_s)
        stale_s = min(stale_s, LONGEST_S)
        tags[tag] = Reporting(gathered.units[tag], interval_s, stale_s, on_change, opening)
    return History(tags, [name for _, name in gathered.runs], step_s, _block(runs, spans, tags, step_s), live_step_s)


def _interval_s(time_us: NDArray[np.int64]) -> float | None:
    gaps_us = np.diff(time_us)
    return float(np.median(gaps_us[gaps_us > 0])) / US_PER_S if (gaps_us > 0).any() else None


def _is_irregular(time_us: NDArray[np.int64]) -> bool:
    """An outage or two does not make a regular sensor one that reports on change."""
    gaps_us = np.diff(time_us)
    return len(gaps_us) < 20 or bool(np.mean(gaps_us > 2.5 * np.median(gaps_us)) > 0.05)


def _heard_spans(run: dict[str, Samples], gap_s: float) -> NDArray[np.int64]:
    """The first and last time of each stretch in which some tag kept reporting."""
    time_us = np.unique(np.concatenate([times for times, _ in run.values()]))
    gaps_us = np.diff(time_us)
    longest_us = max(gap_s * US_PER_S, 3 * np.quantile(gaps_us, 0.99) if len(gaps_us) > 200 else 0)
    breaks = np.flatnonzero(gaps_us > longest_us)
    return np.column_stack([time_us[np.append(0, breaks + 1)], time_us[np.append(breaks, -1)]])


def _silence_s(time_us: NDArray[np.int64], spans: NDArray[np.int64]) -> float:
    """The longest time for which others reported and this tag did not."""
    heard_us = np.column_stack([np.zeros(len(spans)), np.diff(spans)[:, 0]]).cumsum()
    clock_us = np.interp(np.append(time_us, spans[-1, 1]), spans.ravel(), heard_us)
    return float(np.diff(clock_us).max()) / US_PER_S


def _block(
    runs: Sequence[dict[str, Samples]], spans: Sequence[NDArray[np.int64]], tags: dict[str, Reporting], step_s: float
) -> Block:
    step_us = round(step_s * US_PER_S)
    steps = [np.unique(np.concatenate([np.arange(a, b + 1) for a, b in -(-each // step_us)])) for each in spans]
    owner = np.repeat(np.arange(len(runs), dtype=np.int32), [len(each) for each in steps])
    value = np.full((len(owner), len(tags)), np.nan, order="F")
    fresh = np.zeros(value.shape, np.bool_, order="F")
    for number, (run, step) in enumerate(zip(runs, steps, strict=True)):
        rows = slice(*np.searchsorted(owner, [number, number + 1]))
        for column, (tag, reporting) in enumerate(tags.items()):
            if tag in run:
                time_us, values = run[tag]
                newest = np.searchsorted(time_us, step * step_us, side="right") - 1
                age_us = step * step_us - time_us[newest]
                is_valid = (newest >= 0) & (age_us <= max(reporting.stale_s, step_s) * US_PER_S)
                value[rows, column] = np.where(is_valid, values[newest], np.nan)
                fresh[rows, column] = is_valid & (age_us < step_us)
    current = ~np.isnan(value)
    return Block(owner, np.concatenate(steps), value, fresh & current, current)


def stretches(mask: Mask) -> NDArray[np.intp]:
    """The first row of each run of true, and the row after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
