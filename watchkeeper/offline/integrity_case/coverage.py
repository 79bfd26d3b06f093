"""When each sensor had a valid reading, and how long its battery has left."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inference.sensors import Sensor
from ingest.reading import Quality, Readings
from ingest.times import US_PER_DAY, US_PER_H, US_PER_S
from watchkeeper.core.steps import FLAT_PCT, MIN_FALL_PCT, MIN_SPAN_US, NEW_BATTERY_PCT
from watchkeeper.offline.integrity_case.risk import Span


@dataclass(frozen=True, slots=True)
class SensorFigures:
    tag: str
    valid_share: float
    longest_gap_s: float
    battery_pct: float | None  # At the period's end, as is the next.
    battery_days: float | None  # None until it has fallen far enough to tell.


class SensorHistory:
    """Of one installation. It keeps runs of readings rather than readings, and takes them in any order."""

    def __init__(self) -> None:
        self._runs: dict[str, list[NDArray[np.int64]]] = defaultdict(list)  # Rows of first, last, stale time, valid.
        self._charge: dict[str, list[NDArray[np.float64]]] = defaultdict(list)  # Rows of time and per cent.

    def add(self, readings: Readings, sensors: Mapping[str, Sensor]) -> None:
        order = np.lexsort((readings.time_us, readings.tag))
        for rows in np.split(order, np.flatnonzero(np.diff(readings.tag[order])) + 1):
            tag = readings.tags[readings.tag[rows[0]]]
            time_us = readings.time_us[rows]
            value = readings.value[rows]
            sensor = sensors[tag]
            low, high = np.array([sensor.impossible_below, sensor.impossible_above], np.float64)
            valid = (readings.quality[rows] != Quality.BAD) & np.isfinite(value) & ~(value < low) & ~(value > high)
            stale_us = round(sensor.stale_s * US_PER_S)
            breaks = np.flatnonzero((np.diff(time_us) > stale_us) | (valid[1:] != valid[:-1]))
            first = np.append(0, breaks + 1)
            last = np.append(breaks, -1)
            self._runs[tag].append(
                np.column_stack([time_us[first], time_us[last], time_us[last] + stale_us, valid[first]])
            )
            if (has_battery := readings.battery_pct[rows] >= 0).any():
                charge = np.column_stack([time_us[has_battery], readings.battery_pct[rows[has_battery]]])
                hourly = np.diff(time_us[has_battery] // US_PER_H, prepend=-1) != 0
                hourly[-1] = True
                self._charge[tag].append(charge[hourly])

    def figures(self, tag: str, span: Span) -> SensorFigures:
        runs = np.concatenate([np.empty((0, 4), np.int64), *self._runs[tag]])
        first_us, last_us, stale_us, valid = runs[np.argsort(runs[:, 0], kind="stable")].T
        next_us = np.append(first_us, 2**62)[np.searchsorted(first_us, last_us, "right")]
        start_us, end_us = (np.clip(each[valid == 1], *span) for each in (first_us, np.minimum(stale_us, next_us)))
        gaps_us = np.maximum(np.append(start_us, span[1]) - np.maximum.accumulate(np.append(span[0], end_us)), 0)
        share = 1 - float(gaps_us.sum()) / (span[1] - span[0])
        return SensorFigures(tag, share, float(gaps_us.max()) / US_PER_S, *self._battery(tag, span[1]))

    def _battery(self, tag: str, end_us: int) -> tuple[float | None, float | None]:
        """By the same rule as the live `battery-low`: a straight line from when the battery was first seen."""
        charge = np.concatenate([np.empty((0, 2)), *self._charge[tag]])
        charge = charge[charge[:, 0] <= end_us]
        if not len(charge):
            return None, None
        time_us, pct = charge[np.argsort(charge[:, 0], kind="stable")].T
        fitted = np.flatnonzero(np.diff(pct, prepend=-np.inf) >= NEW_BATTERY_PCT)[-1]
        fall_pct = pct[fitted] - pct[-1]
        span_us = time_us[-1] - time_us[fitted]
        now_pct = round(float(pct[-1]), 2)
        if fall_pct < MIN_FALL_PCT or span_us < MIN_SPAN_US:
            return now_pct, 0 if now_pct <= FLAT_PCT else None
        return now_pct, max(0.0, float(time_us[-1] + span_us * pct[-1] / fall_pct - end_us) / US_PER_DAY)
