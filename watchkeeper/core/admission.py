"""Lets in the readings that the site file declares, and says why it turns the others away."""

from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import NDArray

from ingest.errors import suggest
from ingest.reading import Quality, Readings, Reject
from ingest.times import US_PER_S, format_time
from ingest.units import same_unit
from watchkeeper.site.schema import Site, is_installation_name

_LAST_US = 253_370_764_800 * US_PER_S  # The year 9999: anything later cannot be written down.
_LARGEST = 1e100  # Beyond any measurement, and small enough to square.
_MAX_DESCRIBED = 20  # Distinct causes described for each reason in one batch; the rest are only counted.


class Admission:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._tags = tuple(site.sensors)
        self._tag_index = {tag: index for index, tag in enumerate(self._tags)}
        self._units = ("", *(sensor.unit for sensor in site.sensors.values()))
        self._ahead_us = round(site.timing.max_ahead_s * US_PER_S) if site.timing.clock == "wall" else None

    def declares(self, installation: str) -> bool:
        patterns = self._site.installations
        return is_installation_name(installation) and any(fnmatchcase(installation, each) for each in patterns)

    def admit(self, readings: Readings, known: dict[str, int], removed: set[str]) -> tuple[Readings, list[Reject]]:
        """The admitted readings, numbered by the site's tags and with its units. Admitting them again is free."""
        if readings.tags is self._tags or not len(readings):
            return readings, []
        names = tuple(name or self._site.default_installation for name in readings.installations)
        sensor = np.array([self._tag_index.get(tag, -1) for tag in readings.tags], np.int32)[readings.tag]
        sieve = _Sieve(replace(readings, installations=names))
        self._sift_installations(sieve, known, removed)
        sieve.drop(sensor < 0, "unknown-tag", lambda at: self._describe_tag(readings.tags[readings.tag[at]]))
        self._sift_units(sieve, sensor)
        unusable = ~(np.abs(readings.value) < _LARGEST) & (readings.quality != Quality.BAD)
        sieve.drop(unusable, "not-a-number", lambda at: f"the value is {readings.value[at]}")
        time_us = readings.time_us
        received_us = readings.received_us
        sieve.drop((time_us < 0) | (time_us > _LAST_US), "wild-time", lambda _: "stamped before 1970 or after 9998")
        if self._ahead_us is not None:
            sieve.drop(
                (received_us > 0) & (time_us > received_us + self._ahead_us),
                "wild-time",
                lambda at: (
                    f"stamped {format_time(time_us[at])} but received at {format_time(received_us[at])}; "
                    "check the gateway's clock, or set `timing: {clock: data}` for a sped-up source"
                ),
            )
        admitted = replace(sieve.readings, tags=self._tags, tag=sensor, units=self._units, unit=sensor + 1)
        if sieve.rejects or len(set(names)) < len(names):
            admitted = _without_spare_names(admitted.take(sieve.kept))
        return admitted, sieve.rejects

    def _sift_installations(self, sieve: "_Sieve", known: dict[str, int], removed: set[str]) -> None:
        names = sieve.readings.installations
        room = self._site.max_installations - len(known) + len(removed)
        undeclared, surplus = np.zeros((2, len(names)), np.bool_)
        for index, name in enumerate(names):
            if name in known and name not in removed:
                continue
            if self.declares(name):
                room -= 1
                surplus[index] = room < 0
            else:
                undeclared[index] = True
        which = sieve.readings.installation
        sieve.drop(undeclared[which], "unknown-installation", self._describe_installation, which)
        limit = f"the site already has its `max_installations` of {self._site.max_installations}"
        sieve.drop(surplus[which], "too-many-installations", lambda _: limit, which)

    def _describe_installation(self, _: int) -> str:
        return f"not among the site file's `installations`: {', '.join(self._site.installations[:8])}"

    def _describe_tag(self, tag: str) -> str:
        return f"not among the site file's `sensors`; {suggest(tag[:100], self._tags)}"

    def _sift_units(self, sieve: "_Sieve", sensor: NDArray[np.int32]) -> None:
        readings = sieve.readings
        if not any(readings.units):
            return
        pair = readings.unit.astype(np.int64) * len(self._units) + sensor + 1
        wrong = []
        for code in np.unique(pair[sieve.kept]).tolist():
            given = readings.units[code // len(self._units)]
            declared = self._units[code % len(self._units)]
            if given and declared and given != declared and not same_unit(given, declared):
                wrong.append(code)
        if wrong:
            sieve.drop(
                np.isin(pair, wrong),
                "wrong-unit",
                lambda at: f"in {readings.units[readings.unit[at]][:40]!r}, not {self._units[sensor[at] + 1]!r}",
            )


def _without_spare_names(readings: Readings) -> Readings:
    """So that a name that was turned away is neither stored nor remembered."""
    index: dict[str, int] = {}
    moved = np.zeros(len(readings.installations), np.int32)
    for used in np.unique(readings.installation).tolist():
        moved[used] = index.setdefault(readings.installations[used], len(index))
    return replace(readings, installations=tuple(index), installation=moved[readings.installation])


class _Sieve:
    def __init__(self, readings: Readings) -> None:
        self.readings = readings
        self.kept = np.ones(len(readings), np.bool_)
        self.rejects: list[Reject] = []

    def drop(
        self, which: NDArray[np.bool_], reason: str, describe: Callable[[int], str], by: NDArray[np.int32] | None = None
    ) -> None:
        if which.any():
            self.rejects += describe_rejects(self.readings, np.flatnonzero(which & self.kept), reason, describe, by)
            self.kept &= ~which


def describe_rejects(
    readings: Readings,
    positions: NDArray[np.intp],
    reason: str,
    describe: Callable[[int], str],
    by: NDArray[np.int32] | None = None,
) -> list[Reject]:
    """One reject for each tag (or each value of `by`) among these readings, described by its first."""
    _, firsts, counts = np.unique(
        (readings.tag if by is None else by)[positions], return_index=True, return_counts=True
    )
    rejects = []
    for at, count in zip(positions[firsts[:_MAX_DESCRIBED]].tolist(), counts.tolist(), strict=False):
        installation = readings.installations[readings.installation[at]]
        tag = readings.tags[readings.tag[at]]
        place = f"{installation[:100]}/{tag[:100]}" if by is None else installation[:100]
        rejects.append(Reject(reason, place, describe(at), count))
    if others := int(counts[_MAX_DESCRIBED:].sum()):
        rejects.append(Reject(reason, f"{len(counts) - _MAX_DESCRIBED} others", "as above", others))
    return rejects
