"""The live readings that a backlog will be assessed with.

While one gateway is cut off, a small leak may move one of its sensors and one of another gateway's, and neither alone
raises an alarm. So while any sensor of an indicator is stale, the other sensors' readings are recorded. They are kept
only around the steps in which one of them is elevated, since a backlog alone shows all that there is to see otherwise.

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
from watchkeeper.core.backlog import LateReadings
from watchkeeper.core.packing import Arrays
from watchkeeper.core.steps import LATE_READING, NO_END, STALE
from watchkeeper.site.schema import Site

_MOST = 10_000  # For each installation. The oldest go first.
_AROUND_US = 180 * US_PER_S
_SORT_OUT_AFTER = 200  # Blocks.
_READING = np.dtype([("time_us", "i8"), ("value", "f8"), ("sensor", "i4"), ("is_elevated", "?")])


def _no_readings() -> NDArray[Any]:
    return np.empty(0, _READING)


@dataclass(slots=True)
class _Record:
    """Of one installation, in order of time."""

    kept: NDArray[Any] = field(default_factory=_no_readings)
    recent: list[NDArray[Any]] = field(default_factory=list)  # An elevated step may yet follow these.
    elevated_us: int = NEVER  # The last such step before those.

    def add(self, readings: NDArray[Any]) -> None:
        self.recent.append(readings)
        if (
            len(self.recent) > _SORT_OUT_AFTER
            or readings["time_us"][-1] - self.recent[0]["time_us"][0] > 2 * _AROUND_US
        ):
            self.sort_out()

    def sort_out(self) -> NDArray[Any]:
        """Returns those that are still recent."""
        recent = np.concatenate([_no_readings(), *self.recent])
        time_us = recent["time_us"]
        is_old = time_us < time_us.max(initial=NEVER) - _AROUND_US
        elevated_us = np.concatenate([[self.elevated_us], time_us[recent["is_elevated"]], [NO_END]])
        next_us = elevated_us[np.searchsorted(elevated_us, time_us - _AROUND_US)]
        self.kept = np.concatenate([self.kept, recent[is_old & (next_us <= time_us + _AROUND_US)]])[-_MOST:]
        self.elevated_us = int(time_us[is_old & recent["is_elevated"]].max(initial=self.elevated_us))
        recent = recent[~is_old]
        self.recent = [recent] if len(recent) else []
        return np.asarray(recent)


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
        self._records: dict[str, _Record] = {}

    def note(self, assessed: Assessed) -> None:
        is_stale = assessed.rows.silence == STALE
        if not is_stale.any():
            return
        block = assessed.block
        stale = np.flatnonzero(is_stale.any(axis=0))
        lacks_sensor = is_stale[:, stale] @ self._is_evidence[stale]  # (rows, nodes)
        is_elevated = (lacks_sensor[:, self._channel_node] & (assessed.evidence.channel_log_ratio > 0)).any(axis=1)
        rows, sensors = np.nonzero(
            block.fresh & block.current & self._is_used & lacks_sensor.any(axis=1, keepdims=True)
        )
        readings = np.empty(len(rows), _READING)
        readings["time_us"] = assessed.time_us[rows]
        readings["value"] = block.value[rows, sensors]
        readings["sensor"] = sensors
        readings["is_elevated"] = is_elevated[rows]
        owners, firsts = np.unique(block.owner[rows], return_index=True)
        for who, own in zip(owners.tolist(), np.split(readings, firsts[1:]), strict=False):
            self._records.setdefault(assessed.installations[who], _Record()).add(own)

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
            arrays[f"live/{at}/recent"] = record.sort_out()
            arrays[f"live/{at}/kept"] = record.kept
            header.append([name, record.elevated_us])
        return header, arrays

    def load(self, header: list[Any], arrays: Arrays) -> None:
        for at, (name, elevated_us) in enumerate(header):
            recent = arrays[f"live/{at}/recent"]
            self._records[name] = _Record(arrays[f"live/{at}/kept"], [recent] if len(recent) else [], elevated_us)


def _closed(record: _Record) -> _Record:
    """A copy with all its recent readings kept, for when the steps that follow may not be later than they are."""
    recent = record.sort_out()
    return _Record(np.concatenate([record.kept, recent])[-_MOST:])
