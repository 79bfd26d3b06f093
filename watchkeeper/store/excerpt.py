"""One installation's share of a journal, for a review: from a state directory, or as a fleet's streams gave it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ingest.errors import InputError
from ingest.reading import Readings
from watchkeeper.core import packing
from watchkeeper.core.control_records import ControlRecord, concerns
from watchkeeper.core.review.excerpt import MARGIN_US, NOT_KEPT, Edit, Start, Stretch, stretches_to_review
from watchkeeper.store.archive import Archive
from watchkeeper.store.entry import JournalEntry


@dataclass(frozen=True, slots=True)
class DirectoryExcerpt:
    folder: Path
    installation: str
    span_us: tuple[int, int]

    def read(self) -> Iterator[Start | Edit | Stretch]:
        name = self.installation
        # All is read first, since an open view of the store keeps its write-ahead log from being cut back.
        with Archive(self.folder) as archive:
            epochs = archive.epochs()
            held_us = archive.times_by_epoch(name, self.span_us[0] - MARGIN_US)
            unsealed = [own_stretch(entry, name) for entry in archive.unsealed()]
            wanted = stretches_to_review([held_us.get(each.position) for each in epochs], unsealed, self.span_us)
            if wanted is None:
                raise InputError(NOT_KEPT)
            first = epochs[wanted.start - 1].position + 1
            start, saved = archive.checkpoint_before(first)
            parts: list[Start | Edit | Stretch | SealedStretch] = [Start(archive.frozen_site(start), saved)]
            site = start.site
            for epoch in (each for each in epochs[: wanted.stop] if each.position > start.position):
                if epoch.site != site:
                    site = epoch.site
                    parts.append(Edit(archive.frozen_site(epoch), epoch.wall_us))
                parts.append(SealedStretch(*archive.packed(epoch, name), is_lead_in=epoch.position < first))
            if len(epochs) in wanted:
                parts += unsealed
        return PackedExcerpt(name, parts).read()


@dataclass(frozen=True, slots=True)
class SealedStretch:
    readings: bytes | None  # One installation's series.
    records: bytes | None  # The whole epoch's.
    is_lead_in: bool


@dataclass(frozen=True, slots=True)
class PackedExcerpt:
    installation: str
    parts: list[Start | Edit | Stretch | SealedStretch]

    def read(self) -> Iterator[Start | Edit | Stretch]:
        for part in self.parts:
            yield unpack_stretch(part, self.installation) if isinstance(part, SealedStretch) else part


def unpack_stretch(sealed: SealedStretch, installation: str) -> Stretch:
    readings = Readings.from_rows([])
    positions = np.zeros(0, np.intp)
    if sealed.readings:
        header, arrays = packing.unpack(sealed.readings)
        by_arrival = np.argsort(arrays["order"])
        readings = packing.join_readings(header, arrays).take(by_arrival)
        positions = arrays["order"][by_arrival]
    records = packing.unpack(sealed.records)[0]["notes"] if sealed.records else []
    return Stretch(readings, _own_records(records, positions, installation), sealed.is_lead_in)


def own_stretch(entry: JournalEntry, installation: str) -> Stretch:
    readings = entry.readings
    is_own = np.array([each == installation for each in readings.installations], np.bool_)
    positions = np.flatnonzero(is_own[readings.installation])
    own = replace(
        readings.take(positions), installations=(installation,), installation=np.zeros(len(positions), np.int32)
    )
    return Stretch(own, _own_records(entry.records, positions, installation), is_lead_in=False)


def _own_records(
    records: list[tuple[int, ControlRecord]], positions: NDArray[np.intp], installation: str
) -> list[tuple[int, ControlRecord]]:
    """The clock marks and its own records, each placed among its own readings, which stood at `positions`."""
    offsets = np.searchsorted(positions, [offset for offset, _ in records]).tolist()
    return [
        (offset, record) for offset, (_, record) in zip(offsets, records, strict=True) if concerns(record, installation)
    ]
