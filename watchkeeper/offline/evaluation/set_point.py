"""The rule that a control system would use in our place: so many sensors past a level."""

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inference.sensors import Pause
from ingest.errors import InputError, suggest
from ingest.times import US_PER_S
from watchkeeper.site.schema import Site

_COMPARISONS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}
_RULE = re.compile(r"(?:([1-9]\d{0,5}) of )?([^<>]+)([<>]=?) *([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)")


def matching(patterns: str, tags: Sequence[str]) -> list[int]:
    """The places of the tags that a list such as `GD-*,AL-01` names."""
    found: set[int] = set()
    for pattern in map(str.strip, patterns.split(",")):
        places = {place for place, tag in enumerate(tags) if tag == pattern or fnmatchcase(tag, pattern)}
        if not places:
            raise InputError(f"no sensor of the site matches {pattern!r}; {suggest(pattern, tags)}")
        found |= places
    return sorted(found)


@dataclass(frozen=True, slots=True)
class SetPoint:
    text: str
    votes: int
    sensors: list[int]
    comparison: str
    level: float
    # To be fair to the rule, it is inhibited by the switch that pauses our own indicator on the same sensors.
    inhibit: tuple[int, Pause] | None

    @classmethod
    def parse(cls, text: str, site: Site) -> Self:
        """From `GD-*>=10` or `2 of GD-*>=20`."""
        if not (match := _RULE.fullmatch(text.strip())):
            raise InputError(f"{text!r} is not a set point; write it like 'GD-*>=10' or '2 of GD-*>=20'")
        tags = list(site.sensors)
        votes = int(match[1] or 1)
        sensors = matching(match[2], tags)
        if votes > len(sensors):
            raise InputError(f"{text!r} can never trip: only {len(sensors)} of the site's sensors match")
        named = {tags[place] for place in sensors}
        pauses = [
            each.pause_when for each in site.indicators.values() if each.pause_when and named <= set(each.sensors)
        ]
        inhibit = (tags.index(pauses[0].tag), pauses[0]) if pauses else None
        return cls(text.strip(), votes, sensors, match[3], float(match[4]), inhibit)

    def look(self, value: NDArray[np.float64]) -> NDArray[np.bool_]:
        """(rows, 2) from a block's values: whether the rule is met, and whether its inhibit switch is on."""
        seen = np.zeros((len(value), 2), np.bool_)
        seen[:, 0] = _COMPARISONS[self.comparison](value[:, self.sensors], self.level).sum(axis=1) >= self.votes
        if self.inhibit:
            switch = value[:, self.inhibit[0]]
            low, high = self.inhibit[1].bounds
            seen[:, 1] = (low <= switch) & (switch <= high)
        return seen

    def active(self, time_us: NDArray[np.int64], seen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """From all that `look` gave for one installation."""
        hold_us = self.inhibit[1].hold_s * US_PER_S if self.inhibit else 0
        inhibited_us = np.maximum.accumulate(np.where(seen[:, 1], time_us, -(2**62)))
        return np.asarray(seen[:, 0] & (time_us - inhibited_us > hold_us))
