"""A stretch of the journal, and its two stored forms: as committed, and sealed by installation.

Control records are stored under the name `notes`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from alerting.outbox import Assessments
from ingest.reading import Readings
from watchkeeper.core import packing
from watchkeeper.core.control_records import ControlRecord

T = TypeVar("T")
Series = tuple[str, int, int, bytes | None, bytes | None]  # installation, first_us, last_us, readings, assessments


@dataclass(frozen=True, slots=True)
class JournalEntry:
    readings: Readings
    records: list[tuple[int, ControlRecord]]  # Each after this many of the readings.
    assessments: list[Assessments]

    @classmethod
    def concatenate(cls, entries: list["JournalEntry"]) -> "JournalEntry":
        records: list[tuple[int, ControlRecord]] = []
        before = 0
        for entry in entries:
            records += [(before + offset, record) for offset, record in entry.records]
            before += len(entry.readings)
        readings = Readings.concatenate([entry.readings for entry in entries if len(entry.readings)])
        return cls(readings, records, [each for entry in entries for each in entry.assessments])

    def span_us(self) -> tuple[int, int] | tuple[None, None]:
        times = np.concatenate([self.readings.time_us, *(each.time_us for each in self.assessments)])
        return (int(times.min()), int(times.max())) if len(times) else (None, None)

    def _by_model(self) -> list[Assessments]:
        """Designs can have different models. An installation has only one in an entry."""
        groups: dict[object, list[Assessments]] = {}
        for assessments in self.assessments:
            groups.setdefault(assessments.outcomes, []).append(assessments)
        return [packing.concatenate_assessments(group) for group in groups.values()]

    def to_bytes(self) -> bytes:
        header, arrays = packing.split_readings(self.readings)
        for number, assessments in enumerate(self._by_model()):
            own_header, own = packing.split_assessments(assessments)
            header |= _marked(own_header, number)
            arrays |= _marked(own, number)
        return packing.pack({**header, "notes": self.records}, arrays, compress=False)

    @classmethod
    def from_bytes(cls, packed: bytes) -> "JournalEntry":
        header, arrays = packing.unpack(packed)
        models = sum(key.startswith("outcomes") for key in header)
        assessments = [packing.join_assessments(_of(header, number), _of(arrays, number)) for number in range(models)]
        return cls(packing.join_readings(header, arrays), [tuple(each) for each in header["notes"]], assessments)

    def to_series(self) -> Iterator[Series]:
        """Sorted by tag, a series compresses to a fraction; `order` keeps the order of arrival for replay."""
        readings = self.readings
        measured = _by_name(readings.installations, readings.installation)
        assessed = {
            name: (assessments, positions)
            for assessments in self._by_model()
            for name, positions in _by_name(assessments.installations, assessments.installation).items()
        }
        for name in sorted(measured.keys() | assessed.keys()):
            times = []
            packed_readings = None
            packed_assessments = None
            if name in measured:
                order = measured[name][_stable_order(readings.tag[measured[name]])]
                own = replace(readings.take(order), installations=(name,), installation=np.zeros(len(order), np.int32))
                header, arrays = packing.split_readings(own)
                packed_readings = packing.pack(header, arrays | {"order": order.astype(np.int32)})
                times.append(own.time_us)
            if name in assessed:
                rows = packing.take_assessments(*assessed[name])
                rows = replace(rows, installations=(name,), installation=np.zeros(len(rows), np.int32))
                packed_assessments = packing.pack(*packing.split_assessments(rows))
                times.append(rows.time_us)
            span = np.concatenate(times)
            yield name, int(span.min()), int(span.max()), packed_readings, packed_assessments

    @classmethod
    def from_series(
        cls, series: list[tuple[bytes | None, bytes | None]], records: bytes | None = None
    ) -> "JournalEntry":
        unpacked = [packing.unpack(readings) for readings, _ in series if readings]
        readings = Readings.concatenate([packing.join_readings(*each) for each in unpacked])
        if unpacked:
            readings = readings.take(np.argsort(np.concatenate([arrays["order"] for _, arrays in unpacked])))
        assessments = [packing.join_assessments(*packing.unpack(each)) for _, each in series if each]
        return cls(
            readings, [tuple(each) for each in packing.unpack(records)[0]["notes"]] if records else [], assessments
        )


def _marked(parts: dict[str, T], model: int) -> dict[str, T]:
    """The first model's keys are plain, the second's end in one apostrophe, and so on."""
    return {key + "'" * model: part for key, part in parts.items()}


def _of(parts: dict[str, T], model: int) -> dict[str, T]:
    return {key.rstrip("'"): part for key, part in parts.items() if key.count("'") == model}


def _stable_order(keys: NDArray[np.int32]) -> NDArray[np.intp]:
    # numpy sorts 16-bit keys by radix, several times faster.
    return np.argsort(keys.astype(np.uint16) if keys.max(initial=0) < 2**16 else keys, kind="stable")


def _by_name(names: tuple[str, ...], which: NDArray[np.int32]) -> dict[str, NDArray[np.intp]]:
    groups = np.split(_stable_order(which), np.cumsum(np.bincount(which, minlength=len(names)))[:-1])
    return {name: group for name, group in zip(names, groups, strict=False) if len(group)}
