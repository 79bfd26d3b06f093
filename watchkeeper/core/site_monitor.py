"""A whole site as one object: a core `Monitor` for each design, behind the inputs that a single one has.

Installations that share a design share its monitor, and are assessed together. Each reading and act goes to its
installation's design, and each clock mark to all. The first design's monitor also keeps the alarms about Watchkeeper
itself. With one design, every call passes straight through, and a checkpoint is that monitor's own.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from alerting.event import MONITOR
from alerting.status import InstallationSummary
from ingest.errors import InputError, suggest
from ingest.reading import Readings, Reject
from watchkeeper.core import checkpoint, view
from watchkeeper.core.acts import Act
from watchkeeper.core.admission import describe_rejects
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.migration import take_over
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.outcome import Outcome
from watchkeeper.core.packing import pack, unpack
from watchkeeper.site.schema import Site

Observer = Callable[[Assessed], None]
_UNDECLARED = -1


class _DesignShare(NamedTuple):
    """One design's admitted readings, and where each stood in the batch."""

    monitor: Monitor
    readings: Readings
    positions: NDArray[np.int64]


class SiteMonitor:
    def __init__(self, site: Site, observer: Observer | None = None, saved: bytes | None = None) -> None:
        """`saved` is a checkpoint that was made under this same site."""
        self.site = site
        self._observer = observer
        designs = [site.alone(name) for name in site.every_design]
        if saved is None:
            self.monitors = [Monitor(design, observer) for design in designs]
        else:
            parts = [part.tobytes() for part in unpack(saved)[1].values()] if site.designs else [saved]
            self.monitors = [checkpoint.restore(*each, observer) for each in zip(designs, parts, strict=True)]
        self.first = self.monitors[0]
        self._places = {name: place for place, name in enumerate(site.every_design)}
        self._place_of = lru_cache(maxsize=2**17)(self._find_place)
        self._last_admitted: tuple[Readings, list[_DesignShare]] | None = None

    @property
    def installations(self) -> list[str]:
        return [name for monitor in self.monitors for name in monitor.installations]

    @property
    def installation_count(self) -> int:
        return sum(len(monitor.roster.names) for monitor in self.monitors)

    def of(self, installation: str) -> Monitor:
        """The monitor that assesses it. Raises `KeyError` for one that is not known."""
        if installation == MONITOR:
            return self.first
        for monitor in self.monitors:
            if monitor.knows(installation):
                return monitor
        raise KeyError(installation)

    def summaries(self, wall_us: int) -> list[InstallationSummary]:
        return [each for monitor in self.monitors for each in view.summaries(monitor, monitor.installations, wall_us)]

    def admit(self, readings: Readings) -> tuple[Readings, list[Reject]]:
        if not self.site.designs or not len(readings):
            return self.first.admit(readings)
        shares, rejects = self._share_out(readings)
        admitted = Readings.concatenate([share.readings for share in shares])
        if len(shares) > 1:
            admitted = admitted.take(np.argsort(np.concatenate([share.positions for share in shares])))
        self._last_admitted = admitted, shares  # It is nearly always fed next.
        return admitted, rejects

    def feed(self, readings: Readings) -> Outcome:
        if not self.site.designs or not len(readings):
            return self.first.feed(readings)
        last = self._last_admitted
        self._last_admitted = None
        shares, rejects = (last[1], []) if last and last[0] is readings else self._share_out(readings)
        outcome = Outcome(rejects=rejects)
        causes: list[int] = []
        for share in shares:
            found = share.monitor.feed(share.readings)
            outcome.extend(found)
            causes += share.positions[found.causes].tolist()
        # In the order of the readings that led to them, so that it does not depend on how the input was cut.
        outcome.events = [event for _, event in sorted(zip(causes, outcome.events, strict=True), key=lambda it: it[0])]
        return outcome

    def finish(self) -> Outcome:
        return _joined(monitor.finish() for monitor in self.monitors)

    def mark(self, wall_us: int) -> Outcome:
        return _joined(monitor.mark(wall_us) for monitor in self.monitors)

    def act(self, act: Act, wall_us: int) -> Outcome:
        try:
            monitor = self.of(act.installation)
        except KeyError:
            name = act.installation
            raise InputError(f"there is no installation {name!r}; {suggest(name, self.installations)}") from None
        return monitor.act(act, wall_us)

    def condition(self, alarm: str, because: list[str], wall_us: int) -> Outcome:
        return self.first.condition(alarm, because, wall_us)

    def snapshot(self) -> Callable[[], bytes]:
        """Copies the state now. What it returns packs the copy, and may run in another thread."""
        copies = [checkpoint.snapshot(monitor) for monitor in self.monitors]
        if not self.site.designs:
            return lambda: pack(*copies[0])
        return lambda: pack({}, {str(at): np.frombuffer(pack(*each), np.uint8) for at, each in enumerate(copies)})

    def reconfigured(self, site: Site, wall_us: int) -> tuple[Self, Outcome]:
        """For an edited site file. An installation takes its memory and its alarms to whichever design it now has."""
        new = type(self)(site, self._observer)
        outcome = Outcome(moved=True)
        for old in self.monitors:
            moving: dict[int, list[str]] = {}
            for name in [*old.roster.names, *[MONITOR] * (old is self.first)]:
                # The first design's monitor retires what none declares.
                place = 0 if name == MONITOR else max(new._place_of(name), 0)
                moving.setdefault(place, []).append(name)
            for place, names in moving.items():
                outcome.extend(take_over(old, new.monitors[place], names, wall_us))
        return new, outcome

    def _find_place(self, installation: str) -> int:
        design = self.site.design_of(installation)
        return _UNDECLARED if design is None else self._places[design.design]

    def _share_out(self, readings: Readings) -> tuple[list[_DesignShare], list[Reject]]:
        names = tuple(name or self.site.default_installation for name in readings.installations)
        places = np.array([self._place_of(name) for name in names])[readings.installation]
        # Admission ignores `seq`, so it can carry each reading's position through.
        numbered = replace(readings, installations=names, seq=np.arange(len(readings)))
        shares: list[_DesignShare] = []
        rejects: list[Reject] = []
        for place in np.unique(places).tolist():
            positions = np.flatnonzero(places == place)
            if place == _UNDECLARED:
                cause = f"not among the `installations` of any design: {', '.join(self.site.every_installation[:8])}"
                reason = "unknown-installation"
                rejects += describe_rejects(numbered, positions, reason, _always(cause), readings.installation)
                continue
            admitted, refused = self.monitors[place].admit(_with_only_their_names(numbered.take(positions)))
            rejects += refused
            if len(admitted):
                shares.append(
                    _DesignShare(self.monitors[place], replace(admitted, seq=readings.seq[admitted.seq]), admitted.seq)
                )
        return shares, rejects


def _always(cause: str) -> Callable[[int], str]:
    return lambda _: cause


def _with_only_their_names(readings: Readings) -> Readings:
    used, renumbered = np.unique(readings.installation, return_inverse=True)
    names = tuple(readings.installations[index] for index in used.tolist())
    return replace(readings, installations=names, installation=renumbered.astype(np.int32))


def _joined(outcomes: Iterable[Outcome]) -> Outcome:
    whole = Outcome()
    for outcome in outcomes:
        whole.extend(outcome)
    return whole
