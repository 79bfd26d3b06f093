"""The other gateways' readings that a backlog will be assessed with.

While one gateway is cut off, a small leak may move one of its sensors and one of another gateway's, and neither alone
raises an alarm. So while an indicator lacks a sensor, the other sensors' readings are recorded, whether they came live
or in a backlog of their own. They are kept only around the steps in which one of them is elevated, since a backlog
alone shows all that there is to see otherwise. Noise elevates a sensor many times a day, so beside the newest readings
those around the strongest signs are kept.

What is kept does not depend on when the readings are sorted out, so batches and restarts change nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inference.memory import NEVER
from inference.sensors import sensor_axis
from ingest.times import US_PER_S
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.backlog import LateReadings, Run
from watchkeeper.core.packing import Arrays
from watchkeeper.core.steps import LATE_READING, NO_END, STALE
from watchkeeper.site.schema import Site

_MOST = 10_000  # For each installation: so many of the newest, and so many of the strongest among the rest.
_AROUND_US = 180 * US_PER_S
_SORT_OUT_AFTER = 200  # Blocks.
# A sign's strength is its indicator's log ratio, less 1 for each six hours of age, so that old leaks make way.
_STRONGEST = 7.0  # About enough to raise an alarm with no help.
_AGEING_US = 6 * 3600 * US_PER_S
# The strength is minus infinity with no sign. It is a recent reading's own step's, and a kept one's strongest nearby.
_READING = np.dtype([("time_us", "i8"), ("value", "f8"), ("sensor", "i4"), ("strength", "f4")])


def _no_readings() -> NDArray[Any]:
    return np.empty(0, _READING)


@dataclass(slots=True)
class _Record:
    """Of one installation, in order of time."""

    kept: NDArray[Any] = field(default_factory=_no_readings)
    recent: list[NDArray[Any]] = field(default_factory=list)
    sorted_to_us: int = NEVER  # Recent readings up to here have been sorted out, and stay only for their signs.

    def add(self, readings: NDArray[Any]) -> None:
        self.recent.append(readings)
        span_us = readings["time_us"][-1] - self.recent[0]["time_us"][0]
        if len(self.recent) > _SORT_OUT_AFTER or span_us > 4 * _AROUND_US:
            self.sort_out()

    def sort_out(self) -> NDArray[Any]:
        """Returns the readings that a sign may yet follow."""
        recent = np.concatenate([_no_readings(), *self.recent])
        time_us = recent["time_us"]
        ready_us = int(time_us.max(initial=NEVER)) - _AROUND_US
        unsorted = _with_strongest_near(recent)[time_us > self.sorted_to_us]
        is_ready = unsorted["time_us"] < ready_us
        self.keep(unsorted[is_ready & np.isfinite(unsorted["strength"])])
        self.sorted_to_us = int(unsorted["time_us"][is_ready].max(initial=self.sorted_to_us))
        self.recent = [recent[time_us >= ready_us - _AROUND_US]] if len(recent) else []
        return np.asarray(unsorted[~is_ready])

    def keep(self, readings: NDArray[Any]) -> None:
        if not len(readings):
            return
        both = np.concatenate([self.kept, readings])
        both = both[np.lexsort((both["strength"], both["sensor"], both["time_us"]))]
        both = both[np.append((np.diff(both["time_us"]) != 0) | (np.diff(both["sensor"]) != 0), True)]
        older = both[:-_MOST]
        strongest = np.argsort(older["strength"] + older["time_us"] / _AGEING_US, kind="stable")[-_MOST:]
        self.kept = np.concatenate([older[np.sort(strongest)], both[-_MOST:]])


def _with_strongest_near(readings: NDArray[Any]) -> NDArray[Any]:
    """A copy in which each has the strength of the strongest sign within `_AROUND_US`."""
    signs = readings[np.isfinite(readings["strength"])]
    signs_us, firsts = np.unique(signs["time_us"], return_index=True)
    steps_us, step_of = np.unique(readings["time_us"], return_inverse=True)
    starts = np.searchsorted(signs_us, steps_us - _AROUND_US)
    ends = np.searchsorted(signs_us, steps_us + _AROUND_US, "right")
    strengths = np.append(signs["strength"][firsts], -np.inf)
    strongest = np.maximum.reduceat(strengths, np.column_stack([starts, ends]).ravel())[::2]
    near = readings.copy()
    near["strength"] = np.where(starts < ends, strongest, -np.inf)[step_of]
    return near


class LiveRecord:
    def __init__(self, site: Site, channels: Sequence[tuple[str, str]]) -> None:
        """`channels` are the evidence's, each an indicator and a tag."""
        self._sensors = sensor_axis(site.sensors)
        used = {tag for spec in site.indicators.values() for tag in spec.tags}
        self._is_used = np.array([tag in used for tag in site.sensors])
        nodes = list(dict.fromkeys(spec.node for spec in site.indicators.values()))
        read_for = {(spec.node, tag) for spec in site.indicators.values() for tag in spec.sensors}
        self._is_evidence = np.array([[(node, tag) in read_for for node in nodes] for tag in site.sensors])
        self._channel_node = np.array([nodes.index(site.indicators[name].node) for name, _ in channels], np.intp)
        self._channel_indicator = np.array([list(site.indicators).index(name) for name, _ in channels], np.intp)
        self._step_us = round(site.timing.step_s * US_PER_S)
        self._records: dict[str, _Record] = {}

    def note(self, assessed: Assessed) -> None:
        """From the present assessment."""
        is_stale = assessed.rows.silence == STALE
        if not is_stale.any():
            return
        rows, readings = self._readings(assessed, is_stale)
        owners, firsts = np.unique(assessed.block.owner[rows], return_index=True)
        for who, own in zip(owners.tolist(), np.split(readings, firsts[1:]), strict=False):
            self._records.setdefault(assessed.installations[who], _Record()).add(own)

    def note_late(self, installation: str, run: Run, blocks: Sequence[Assessed], is_fitted: NDArray[np.bool_]) -> None:
        """From the assessment of a run. `is_fitted` marks the sensors that the installation is known to have."""
        found = [self._readings(each, is_fitted & ~each.block.current)[1] for each in blocks]
        readings = _with_strongest_near(np.concatenate([_no_readings(), *found]))
        readings = readings[np.isfinite(readings["strength"]) & np.isin(readings["sensor"], run.new_sensors)]
        if len(readings):
            self._records.setdefault(installation, _Record()).keep(readings)

    def _readings(self, assessed: Assessed, is_lacking: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[Any]]:
        """Those of the steps that lack a sensor, each with its row."""
        block = assessed.block
        evidence = assessed.evidence
        lacking = np.flatnonzero(is_lacking.any(axis=0))
        lacks_sensor = is_lacking[:, lacking] @ self._is_evidence[lacking]  # (rows, nodes)
        is_sign = lacks_sensor[:, self._channel_node] & (evidence.channel_log_ratio > 0)
        strength = evidence.log_ratio[:, self._channel_indicator].max(axis=1, initial=-np.inf, where=is_sign)
        rows, sensors = np.nonzero(
            block.fresh & block.current & self._is_used & lacks_sensor.any(axis=1, keepdims=True)
        )
        readings = np.empty(len(rows), _READING)
        readings["time_us"] = assessed.time_us[rows]
        readings["value"] = block.value[rows, sensors]
        readings["sensor"] = sensors
        readings["strength"] = np.minimum(strength[rows], _STRONGEST)
        return rows, readings

    def between(self, installation: str, from_us: int, until_us: int) -> LateReadings:
        record = self._records.get(installation) or _Record()
        recent = record.sort_out()
        own = np.concatenate([record.kept, recent])
        own = own[(from_us <= own["time_us"]) & (own["time_us"] <= until_us)]
        readings = np.zeros(len(own), LATE_READING)
        for name in ("time_us", "value", "sensor"):
            readings[name] = own[name]
        readings["until_us"] = NO_END
        return readings

    def beside(self, installation: str, run: Run, until_us: int) -> LateReadings:
        """Those from the run's start on that it does not have itself."""

        def places(readings: LateReadings) -> NDArray[np.int64]:
            return np.asarray(-(-readings["time_us"] // self._step_us) * len(self._sensors) + readings["sensor"])

        recorded = self.between(installation, int(run.readings["time_us"][0]), until_us)
        return recorded[~np.isin(places(recorded), places(run.readings))]

    def set_back(self, installation: str, by_us: int) -> None:
        if record := self._records.pop(installation, None):
            self._records[installation] = closed = _closed(record)
            closed.kept["time_us"] -= by_us

    def carry_over(self, old: "LiveRecord", installations: set[str]) -> None:
        column_of = {sensor: column for column, sensor in enumerate(self._sensors)}
        columns = np.array([column_of.get(sensor, -1) for sensor in old._sensors])
        for name in sorted(installations & old._records.keys()):
            kept = _closed(old._records[name]).kept
            kept["sensor"] = columns[kept["sensor"]]
            self._records[name] = _Record(kept[kept["sensor"] >= 0])

    def dump(self) -> tuple[list[Any], Arrays]:
        header = []
        arrays = {}
        for at, name in enumerate(sorted(self._records)):
            record = self._records[name]
            record.sort_out()
            arrays[f"live/{at}/recent"] = np.concatenate([_no_readings(), *record.recent])
            arrays[f"live/{at}/kept"] = record.kept
            header.append([name, record.sorted_to_us])
        return header, arrays

    def load(self, header: list[Any], arrays: Arrays) -> None:
        for at, (name, sorted_to_us) in enumerate(header):
            recent = arrays[f"live/{at}/recent"]
            self._records[name] = _Record(arrays[f"live/{at}/kept"], [recent] if len(recent) else [], sorted_to_us)


def _closed(record: _Record) -> _Record:
    """A copy with all its recent readings kept, for when the steps that follow may not be later than they are."""
    recent = record.sort_out()
    closed = _Record(record.kept.copy())
    closed.keep(recent)
    return closed
