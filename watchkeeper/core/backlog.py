"""Late readings, waiting to be assessed.

A reading whose step has closed cannot go back into the present assessment. It waits here with the rest of its
backlog, in whatever order they come, until the backlog pauses. Then they are sorted and cut into *runs*, which `late`
assesses. Readings that have been assessed are kept a while, so that a leak that is split between two parts of a
backlog is seen whole. So is the part that the present assessment could take, if the whole installation was silent: a
leak may show only in the sensors of both parts together.

Readings only join the queue. It is clock marks that take from it, so nothing depends on how readings are batched.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inference.memory import NEVER
from ingest.times import US_PER_S
from watchkeeper.core.packing import Arrays
from watchkeeper.core.steps import LATE_READING

LateReadings = NDArray[Any]  # Of `LATE_READING`.

# The limits, for each installation.
MAX_WAITING = 1_000_000  # More than this between two assessments are lost.
_ENOUGH = 200_000  # With so many, it does not wait for a pause.
_MAX_KEPT = 10_000
_KEPT_US = 600 * US_PER_S

# A backlog has paused after twice the longest gap between its messages so far, within these limits.
_SHORTEST_PAUSE_US = 2 * US_PER_S
_LONGEST_GAP_US = 20 * US_PER_S
# Without a pause it is assessed after this long. One that comes newest first gets longer, since a leak's start, and
# with it the alarm's time, is in the part that comes last.
_WAIT_US = 30 * US_PER_S
_WAIT_NEWEST_FIRST_US = 300 * US_PER_S


class Run(NamedTuple):
    readings: LateReadings  # In order of time.
    new_sensors: list[int]  # Those with a reading that has not been assessed before,
    new_from_us: int  # and the time of the oldest such reading.


@dataclass(slots=True)
class Arrivals:
    """By the wall clock."""

    first_us: int = 0  # Of those that are waiting.
    last_us: int = NEVER
    longest_gap_us: int = 0


@dataclass(slots=True)
class Backlog:
    """Of one installation."""

    waiting: list[LateReadings] = field(default_factory=list)  # In order of arrival.
    kept: LateReadings = field(default_factory=lambda: np.empty(0, LATE_READING))  # In order of time.
    arrivals: Arrivals = field(default_factory=Arrivals)
    count: int = 0  # Of those waiting.
    taken: list[LateReadings] = field(default_factory=list)  # By the present assessment, since the last clock mark.

    def add(self, readings: LateReadings) -> LateReadings:
        """Returns those for which there is no room."""
        room = MAX_WAITING - self.count
        if room:
            received_us = readings["received_us"][:room]
            gaps_us = np.diff(received_us, prepend=self.arrivals.last_us)
            longest_us = int(gaps_us[gaps_us <= _LONGEST_GAP_US].max(initial=self.arrivals.longest_gap_us))
            first_us = self.arrivals.first_us if self.count else int(received_us[0])
            self.arrivals = Arrivals(first_us, int(received_us[-1]), longest_us)
            self.waiting.append(readings[:room])
            self.count += len(received_us)
        return readings[room:]

    def settle_taken(self, is_wanted: bool) -> None:
        """Keep them, or drop them."""
        if is_wanted:
            self._keep(_by_time(np.concatenate([self.kept, *self.taken])))
        self.taken = []

    def _keep(self, known: LateReadings) -> None:
        half = _MAX_KEPT // 2  # More can join either end.
        self.kept = known if len(known) <= _MAX_KEPT else np.concatenate([known[:half], known[-half:]])

    def is_due(self, wall_us: int) -> bool:
        if not self.count:
            return False
        arrivals = self.arrivals
        has_paused = wall_us - arrivals.last_us >= max(_SHORTEST_PAUSE_US, 2 * arrivals.longest_gap_us)
        is_newest_first = self.waiting[-1]["time_us"][-1] < self.waiting[0]["time_us"][0]
        has_waited = wall_us - arrivals.first_us >= (_WAIT_NEWEST_FIRST_US if is_newest_first else _WAIT_US)
        return has_paused or has_waited or self.count >= _ENOUGH

    def is_spent(self, wall_us: int) -> bool:
        last_us = self.kept["received_us"].max(initial=self.arrivals.last_us)
        return not self.count and bool(wall_us - last_us >= _KEPT_US)

    def take_runs(self, context_us: int, most_us: int) -> Iterator[Run]:
        """The oldest of those waiting, in runs without a gap of `context_us`, each with what is kept around it.

        The runs cover about `most_us` in all. The rest go on waiting, and are due.
        """
        waiting = _by_time(np.concatenate(self.waiting))
        gaps_us = np.diff(waiting["time_us"], prepend=waiting["time_us"][0])
        covered_us = np.cumsum(np.where(gaps_us > context_us, 3 * context_us, gaps_us))
        end = int(np.searchsorted(covered_us, most_us, "right"))
        self.count = len(waiting) - end
        self.waiting = [waiting[end:]] if self.count else []
        self.arrivals.first_us = NEVER

        known = _by_time(np.concatenate([self.kept, waiting[:end]]))
        self._keep(known)
        known_us = np.ascontiguousarray(known["time_us"])
        for new in np.split(waiting[:end], np.flatnonzero(gaps_us[:end] > context_us)):
            run_us = new["time_us"]
            first, last = np.searchsorted(known_us, [run_us[0] - context_us, run_us[-1] + context_us + 1])
            yield Run(known[first:last], np.unique(new["sensor"]).tolist(), int(run_us[0]))

    def forget(self, wall_us: int) -> None:
        """Drop what has been kept for long enough."""
        self.kept = self.kept[self.kept["received_us"] >= min(wall_us, self.arrivals.last_us) - _KEPT_US]

    def set_back(self, wall_us: int, by_us: int) -> None:
        """The wall clock was set back to `wall_us`, and the installation's time by `by_us`."""
        self.kept = self.kept[:0]
        self.taken = []
        self.waiting = [part.copy() for part in self.waiting]
        for part in self.waiting:
            part["time_us"] -= by_us
            part["until_us"] -= by_us
            part["received_us"] = np.minimum(part["received_us"], wall_us)
        self.arrivals.first_us = min(self.arrivals.first_us, wall_us)
        self.arrivals.last_us = min(self.arrivals.last_us, wall_us)

    def dump(self) -> tuple[dict[str, Any], Arrays]:
        waiting, taken = (np.concatenate([self.kept[:0], *parts]) for parts in (self.waiting, self.taken))
        return asdict(self.arrivals), {"waiting": waiting, "kept": self.kept, "taken": taken}

    @classmethod
    def load(cls, header: dict[str, Any], waiting: LateReadings, kept: LateReadings, taken: LateReadings) -> "Backlog":
        parts = [[each] if len(each) else [] for each in (waiting, taken)]
        return cls(parts[0], kept, Arrivals(**header), len(waiting), parts[1])


def _by_time(readings: LateReadings) -> LateReadings:
    return readings[np.argsort(readings["time_us"], kind="stable")]
