"""An incident that late readings show, and the stretches of time in which they show it.

An alarm can outlast its leak by far, and can join two leaks into one incident: a sensor that has failed, or whose
next readings came live, never reports normal in a backlog. So what has to be announced is judged by the *showings*.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerting.alarms.board import Key
from watchkeeper.core.holds import Judgement
from watchkeeper.core.seen_gas import SeenGas


class Showing(NamedTuple):
    """Unbroken steps in which a sensor with new readings supports an alarm, at `level` or above."""

    tag: str
    level: int
    from_us: int
    until_us: int
    is_brief: bool  # Too short to be a leak by itself, as when a probability hovers at the alarm's limit.


@dataclass(slots=True)
class PastIncident:
    judgements: list[Judgement]  # From the one that raised it, to the one that cleared it if any did.
    tags: set[str]  # The sensors that have late readings in its run and, if it cleared, were working then.
    new_tags: set[str]  # Those whose readings have just come,
    new_from_us: int  # and where those begin.
    until_us: int = 0  # When it cleared, or the last step that was assessed.
    showings: list[Showing] = field(default_factory=list)
    witnesses: list[str] = field(default_factory=list)  # If it did not clear, the sensors that last supported it,
    gas: SeenGas | None = None  # and the gas at that time.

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
    levels: dict[str, NDArray[np.int8]]  # By the tag of each sensor with new readings: the level that it supports.
    brief_us: int


def showings(incident: PastIncident, support: Support) -> Iterator[Showing]:
    time_us = support.time_us
    end = int(np.searchsorted(time_us, incident.until_us, "right"))
    for (tag, levels), level in product(support.levels.items(), range(1, incident.level + 1)):
        reached_us = incident.reached_us(level)
        edges = np.flatnonzero(np.diff(levels[:end] >= level, prepend=False, append=False))
        spans_us = time_us[edges.reshape(-1, 2) - (0, 1)]
        for from_us, until_us in spans_us[spans_us[:, 1] >= reached_us].tolist():
            yield Showing(tag, level, max(from_us, reached_us), until_us, until_us - from_us < support.brief_us)
