"""An incident that late readings show, and the stretches of time in which they show it.

An alarm can outlast its leak by far, and can join two leaks into one incident: a sensor that has failed, or whose
next readings came live, never reports normal in a backlog. So what has to be announced is judged by the *showings*.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerting.alarms.board import Key
from watchkeeper.core.holds import Judgement


class Showing(NamedTuple):
    """Unbroken steps in which readings that have just come meet an alarm's condition, at `level` or above."""

    level: int
    from_us: int
    until_us: int
    is_brief: bool  # Too short to be a leak by itself, as when a probability hovers at the alarm's limit.
    first_tags: set[str]  # The sensors that showed it most at its start,
    last_tags: set[str]  # and at its end.


@dataclass(slots=True)
class PastIncident:
    judgements: list[Judgement]  # From the one that raised it, to the one that cleared it if any did.
    tags: set[str]  # The sensors that have late readings in its run,
    new_tags: set[str]  # and those among them whose readings have just come.
    until_us: int = 0  # When it cleared, or the last step that was assessed.
    showings: list[Showing] = field(default_factory=list)
    witnesses: list[str] = field(default_factory=list)  # If it did not clear, the sensors that last supported it.

    @property
    def key(self) -> Key:
        return self.judgements[0].key

    @property
    def from_us(self) -> int:
        return self.judgements[0].moment.time_us

    @property
    def level(self) -> int:
        return max(each.level for each in self.judgements)

    @property
    def has_cleared(self) -> bool:
        return not self.judgements[-1].level

    def reached_us(self, level: int) -> int:
        return next(each.moment.time_us for each in self.judgements if each.level >= level)


class Support(NamedTuple):
    """For one alarm, in each step of a run."""

    time_us: NDArray[np.int64]
    level: NDArray[np.int8]  # The highest whose condition the new readings meet.
    strength: NDArray[np.int8]  # (steps, columns): how much each column adds to that.
    tags: Sequence[str]  # Each column's sensor.
    brief_us: int


def showings(incident: PastIncident, support: Support) -> Iterator[Showing]:
    time_us = support.time_us
    end = int(np.searchsorted(time_us, incident.until_us, "right"))
    for level in range(1, incident.level + 1):
        start = int(np.searchsorted(time_us, incident.reached_us(level)))
        edges = np.flatnonzero(np.diff(support.level[:end] >= level, prepend=False, append=False))
        for first, last in (edges.reshape(-1, 2) - (0, 1)).tolist():
            if last >= start:
                is_brief = bool(time_us[last] - time_us[first] < support.brief_us)
                first = max(first, start)
                strongest = (_strongest(support, first), _strongest(support, last))
                yield Showing(level, int(time_us[first]), int(time_us[last]), is_brief, *strongest)


def _strongest(support: Support, step: int) -> set[str]:
    strength = support.strength[step]
    return {support.tags[at] for at in np.flatnonzero(strength == strength.max(initial=1)).tolist()}
