"""One track, reduced to what a report needs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ingest.times import US_PER_S
from watchkeeper.offline.evaluation.trial import Track

BIN_EDGES = np.array([0, 1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99, 1])
_PARTS = 20  # Rows that are close in time are not independent, so they are counted, and resampled, in stretches.
_LATCH_US = 300 * US_PER_S  # A set point has no dead band. Trips this close count as one false alarm, in its favour.


@dataclass(frozen=True, slots=True)
class Tally:
    """For each detector: the alarm, then each set point."""

    rows: NDArray[np.int64]  # (parts, detectors, 4): true and false positives, false and true negatives
    delay_s: NDArray[np.float64]  # (incidents, detectors); infinite for a miss
    onset_s: NDArray[np.float64]  # (incidents,) from the first row of the track
    false_alarm_s: list[NDArray[np.float64]]  # For each detector: when each began, likewise.
    row_s: float  # The usual time between rows.
    bins: NDArray[np.float64]  # (parts, bins, 4): rows, rows in an incident, and the sum of the probabilities of each
    covered: bool
    raises: NDArray[np.int64]  # (detectors,) true and false
    stood: NDArray[np.int64]  # (detectors,) the incidents that were missed under an alarm that already stood


def tally(track: Track, grace_s: float, skip_rows: int) -> Tally:
    """The rows within `grace_s` after an incident count neither way: its effects may outlast it."""
    time_us = track.time_us[skip_rows:]
    active = np.array(track.active)[:, skip_rows:]
    during, excused = np.zeros((2, len(time_us)), np.bool_)
    raised_row = np.array([_raised_row(each) for each in track.active])[:, skip_rows:]
    stood = np.zeros(len(active), np.int64)
    delays_s = []
    onsets_s = []
    for start_us, end_us in sorted(set(track.incidents)):
        first = np.searchsorted(time_us, start_us)
        end, excused_end = np.searchsorted(time_us, [end_us, end_us + round(grace_s * US_PER_S)], side="right")
        during[first:end] = excused[first:excused_end] = True
        if end > first:
            within = raised_row[:, first:end] >= np.searchsorted(track.time_us, start_us)
            stood += active[:, first] & ~within.any(axis=1)
            delay_s = (time_us[first + within.argmax(axis=1)] - max(start_us, time_us[0])) / US_PER_S
            delays_s.append(np.where(within.any(axis=1), delay_s, np.inf))
            onsets_s.append((start_us - track.time_us[0]) / US_PER_S)

    for start_us, end_us in track.unscored:
        excused |= (start_us <= time_us) & (time_us <= end_us + grace_s * US_PER_S)

    part = np.arange(len(time_us)) * _PARTS // max(len(time_us), 1)
    kinds = [(each & during, each & ~excused, ~each & during, ~each & ~excused) for each in active]
    rows = np.array([[np.bincount(part[kind], minlength=_PARTS) for kind in each] for each in kinds])
    raises = [_raises(time_us, each, _LATCH_US if at else 0) for at, each in enumerate(active)]
    false_alarms_us = [time_us[each[~excused[each]]] for each in raises]
    return Tally(
        rows.transpose(2, 0, 1),
        np.array(delays_s).reshape(-1, len(active)),
        np.array(onsets_s),
        [(each - track.time_us[:1]) / US_PER_S for each in false_alarms_us],
        float(np.median(np.diff(time_us))) / US_PER_S if len(time_us) > 1 else 0.0,
        _bins(track.probability[skip_rows:], during, during | ~excused, part),
        track.covered,
        np.array([len(each) for each in raises]),
        stood,
    )


def _raised_row(active: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each row, the row at which the standing alarm was raised, or -1."""
    is_raise = active & ~np.append(False, active[:-1])
    return np.where(active, np.maximum.accumulate(np.where(is_raise, np.arange(len(active)), -1)), -1)


def _raises(time_us: NDArray[np.int64], active: NDArray[np.bool_], latch_us: int) -> NDArray[np.int64]:
    on = np.flatnonzero(active)
    begins = np.ones(len(on), np.bool_)
    begins[1:] = (np.diff(on) > 1) & (np.diff(time_us[on]) > latch_us)
    return on[begins]


def _bins(
    probability: NDArray[np.float64], during: NDArray[np.bool_], scored: NDArray[np.bool_], part: NDArray[np.int64]
) -> NDArray[np.float64]:
    kept = scored & ~np.isnan(probability)
    count = len(BIN_EDGES) - 1
    cell = part[kept] * count + np.digitize(probability[kept], BIN_EDGES[1:-1])
    summed = (None, during[kept], probability[kept], (during * probability)[kept])
    sums = [np.bincount(cell, weights, _PARTS * count) for weights in summed]
    return np.stack(sums, axis=-1).reshape(_PARTS, count, 4).astype(np.float64)
