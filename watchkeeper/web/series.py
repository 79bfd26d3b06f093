"""A long run of values as few enough points to draw, with its peaks and its gaps kept."""

import math

import numpy as np
from numpy.typing import NDArray

from ingest.times import format_time
from watchkeeper.web.envelope import Envelope

Point = tuple[str, float | None]
_SERIES = ("value", "unknown")


def not_superseded(time_us: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Of rows in the order made, those that no later row goes back over, as a backlog does over a silence."""
    keep = np.ones(len(time_us), np.bool_)
    keep[:-1] = time_us[:-1] < np.minimum.accumulate(time_us[::-1])[::-1][1:]
    return keep


def thin(time_us: NDArray[np.int64], value: NDArray[np.float64], buckets: int, hold_us: int) -> list[Point]:
    """The lowest and highest of each equal stretch of time, and the last of all. Times must be in order.

    A value stands until the next point. A point of None says that nothing is known from then: the value was NaN,
    or none followed within `hold_us`.
    """
    if not len(time_us):
        return []
    gaps = np.flatnonzero(np.diff(time_us) > hold_us)
    time_us = np.insert(time_us, gaps + 1, time_us[gaps] + hold_us)
    value = np.insert(value, gaps + 1, np.nan)
    keep = np.arange(len(time_us))
    if len(keep) > 2 * buckets:
        # The times of unknown values are a series of their own, so they neither hide a peak nor are hidden.
        unknown = np.where(np.isnan(value), keep, np.nan)
        envelope = Envelope.spanning(int(time_us[0]), int(time_us[-1]), buckets)
        envelope.add(time_us, _SERIES, np.stack([value, unknown], axis=1))
        kept_us = [times[~np.isnan(values)] for times, values in map(envelope.points, _SERIES)]
        keep = np.flatnonzero(np.isin(time_us, np.concatenate([*kept_us, time_us[-1:]])))
    pairs = zip(time_us[keep].tolist(), value[keep].tolist(), strict=True)
    return [(format_time(at_us), number if math.isfinite(number) else None) for at_us, number in pairs]
