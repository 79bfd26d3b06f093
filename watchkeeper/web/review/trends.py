"""A review's probabilities and leak size over time, with a gap wherever a low value would be a false all-clear."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerting.alarms.rule import AlarmRule
from ingest.times import US_PER_S
from watchkeeper.core.monitor import Monitor
from watchkeeper.site.schema import Site
from watchkeeper.web.review.late_alarms import Span
from watchkeeper.web.series import Point, thin

_BUCKETS = 900


class StepAlarms(NamedTuple):
    levels: dict[str, int]  # Of those that stand.
    held: set[str]

    @classmethod
    def of(cls, monitor: Monitor, installation: str) -> "StepAlarms":
        levels = {
            alarm: level
            for alarm in monitor.site.lowest_priorities
            if (level := monitor.holds.standing((installation, alarm)).level)
        }
        return cls(levels, {alarm for alarm in levels if monitor.holds.is_held((installation, alarm))})


class Trends:
    def __init__(self, site: Site, steps: Mapping[int, StepAlarms], until_us: int, missing: Sequence[Span]) -> None:
        """`steps` are by their times, in order. In the `missing` spans they lack an alarm from late readings."""
        self._site = site
        self._steps = list(steps.values())
        self._time_us = np.array(list(steps), np.int64)
        self._hold_us = round(max(each.stale_s for each in site.sensors.values()) * US_PER_S)
        self._unknown = list(missing)
        if steps and (stopped_us := max(steps) + self._hold_us) < until_us:
            self._unknown.append((stopped_us, until_us))

    def probability(self, alarm: str, rule: AlarmRule, chances: NDArray[np.float64]) -> list[Point]:
        """A low one under an alarm that stands is given only for the alarm's usual wait to clear."""
        stands = np.array([alarm in each.levels for each in self._steps], np.bool_)
        is_low = stands & (chances < rule.clear_below)
        is_unknown = np.array([alarm in each.held for each in self._steps], np.bool_)
        wait_us = (rule.clear_after_s + self._site.timing.step_s) * US_PER_S
        for first, end in np.flatnonzero(np.diff(is_low, prepend=False, append=False)).reshape(-1, 2).tolist():
            is_unknown[first:end] |= self._time_us[end - 1] - self._time_us[first] > wait_us
        return self._points(np.where(is_unknown, np.nan, chances), stands & ~is_low)

    def leak(self, kg_s: NDArray[np.float64]) -> list[Point]:
        if np.isnan(kg_s).all():
            return []
        stands = np.array([not each.levels.keys().isdisjoint(self._site.alarms) for each in self._steps], np.bool_)
        return self._points(kg_s, stands)

    def _points(self, values: NDArray[np.float64], is_alarming: NDArray[np.bool_]) -> list[Point]:
        """A value that raised an alarm by itself is given even where late readings are missing."""
        points_us = np.union1d(self._time_us, np.array([start_us for start_us, _ in self._unknown], np.int64))
        rows = np.searchsorted(points_us, self._time_us)
        shown = np.full(len(points_us), np.nan)
        shown[rows] = values
        for start_us, end_us in self._unknown:
            shown[(start_us <= points_us) & (points_us < end_us)] = np.nan
        shown[rows[is_alarming]] = values[is_alarming]
        return thin(points_us, shown, _BUCKETS, self._hold_us)
