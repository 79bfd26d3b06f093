"""The yearly frequencies through a period, and the risk that its impairments added."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alerting.event import AlarmEvent, LogChange
from alerting.outlook import Chances, Tolerability
from inference.indicators.fusion import SUPPORTS
from inference.integrity.barriers import FAILED
from inference.outlook.repair import Repair
from inference.outlook.spec import Hazard
from inference.outlook.yearly import OUTCOMES, YEAR_DAYS
from inference.sensors import listed
from ingest.times import US_PER_DAY, US_PER_S, parse_time
from watchkeeper.core.assessor import Assessed, Assessor
from watchkeeper.core.steps import AWAITED
from watchkeeper.offline.integrity_case.risk import Span, Stretches
from watchkeeper.site.schema import Site

_SAMPLE_US = 60 * US_PER_S  # And at every step in which a detector or a barrier is lost or comes back.
_YEAR_US = YEAR_DAYS * US_PER_DAY
_ENDLESS = np.iinfo(np.int64).max
_RETURNS = (LogChange.BARRIER_RETURNED, LogChange.BARRIER_REMOVAL_EXPIRED)


@dataclass(frozen=True, slots=True)
class FrequencyFigures:
    outcome: str
    design: float
    mean: float  # Over the time that was assessed.
    peak: float
    at_end: float
    judged: Tolerability | None  # The mean.
    intolerable_s: float


@dataclass(frozen=True, slots=True)
class Impaired:
    """All the time that was spent with one set of impairments."""

    what: str
    first_us: int
    seconds: float
    added: Chances  # Beyond the design's.


@dataclass(frozen=True, slots=True)
class YearlyFigures:
    frequencies: list[FrequencyFigures]
    impairments: list[Impaired]  # What added most comes first.
    added: Chances
    budget: float


class FrequencyHistory:
    """One installation's frequencies. Each holds until the next, so a silence keeps what was last known."""

    def __init__(self) -> None:
        self._time_us: list[NDArray[np.int64]] = []
        self._per_year: list[NDArray[np.float64]] = []  # (rows, now and design, `OUTCOMES`)
        self._impairments: list[str] = []

    def add(self, time_us: NDArray[np.int64], per_year: NDArray[np.float64], impairments: list[str]) -> None:
        self._time_us.append(time_us)
        self._per_year.append(per_year)
        self._impairments += impairments

    def stretches(self, outcome: str, span: Span) -> Stretches:
        start_us, end_us, rows = self._within(span)
        return Stretches(start_us, end_us, np.concatenate(self._per_year)[rows, 0, OUTCOMES.index(outcome)])

    def figures(self, hazard: Hazard, span: Span) -> YearlyFigures | None:
        start_us, end_us, rows = self._within(span)
        if not len(rows):
            return None
        now, design = np.concatenate(self._per_year)[rows].transpose(1, 0, 2)
        lasted_us = end_us - start_us
        criteria = {str(outcome): criterion for outcome, criterion in hazard.criteria.items()}
        frequencies = []
        for column, outcome in enumerate(OUTCOMES):
            own = now[:, column]
            mean = float(np.average(own, weights=lasted_us))
            criterion = criteria.get(outcome)
            over_us = lasted_us[own > criterion.intolerable_above].sum() if criterion else 0
            judged = criterion.judge(mean) if criterion else None
            numbers = (float(design[-1, column]), mean, float(own.max()), float(own[-1]))
            frequencies.append(FrequencyFigures(outcome, *numbers, judged, float(over_us) / US_PER_S))

        added = np.maximum(now - design, 0)[:, 1:] * (lasted_us / _YEAR_US)[:, None]
        places: dict[str, list[int]] = defaultdict(list)
        for place, row in enumerate(rows.tolist()):
            places[self._impairments[row]].append(place)
        impairments = [
            Impaired(
                what,
                int(start_us[at[0]]),
                float(lasted_us[at].sum()) / US_PER_S,
                Chances(*added[at].sum(axis=0).tolist()),
            )
            for what, at in places.items()
            if what
        ]
        impairments.sort(key=lambda each: -each.added.fire)
        total = Chances(sum(it.added.fire for it in impairments), sum(it.added.explosion for it in impairments))
        return YearlyFigures(frequencies, impairments, total, hazard.budget)

    def _within(self, span: Span) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.intp]]:
        time_us = np.concatenate(self._time_us)
        start_us = np.maximum(time_us, span[0])
        end_us = np.minimum(np.minimum.accumulate(np.append(time_us[1:], span[1])[::-1])[::-1], span[1])
        rows = np.flatnonzero(start_us < end_us)
        return start_us[rows], end_us[rows], rows


class FrequencyObserver:
    """Shown every assessed block, it samples the state of repair. `events` tell when barriers were out of service."""

    def __init__(self, wants: Callable[[str], bool], events: Sequence[AlarmEvent] = ()) -> None:
        self.histories: dict[str, FrequencyHistory] = {}
        self._wants = wants
        self._outages = _outages(events)
        self._assessors: dict[int, Assessor] = {}  # By the identity of a site, which each keeps alive.
        self._last: dict[str, NDArray[np.int64]] = {}

    def __call__(self, assessed: Assessed) -> None:
        if id(assessed.site) not in self._assessors:
            self._assessors[id(assessed.site)] = Assessor(assessed.site)
            self._last.clear()
        assessor = self._assessors[id(assessed.site)]
        if assessor.yearly is None:
            return
        for owner in np.unique(assessed.block.owner).tolist():
            if self._wants(name := assessed.installations[owner]):
                self._sample(assessor, assessed, name, np.flatnonzero(assessed.block.owner == owner))

    def _sample(self, assessor: Assessor, assessed: Assessed, name: str, rows: NDArray[np.intp]) -> None:
        assert assessor.yearly
        roles = assessor.roles
        barriers = list(assessor.designs)
        time_us = assessed.time_us[rows]
        working = (assessed.rows.silence[rows] <= AWAITED) & (assessed.evidence.fault[rows] == 0)
        on_demand = np.tile(assessor.yearly.as_designed.on_demand, (len(rows), 1))
        for column, barrier in enumerate(assessed.site.integrity.barriers):
            if barrier not in roles.absent:
                on_demand[:, barriers.index(barrier)] = assessed.on_demand[rows, column]
        for barrier, from_us, until_us in self._outages.get(name, ()):
            if barrier in barriers:
                on_demand[(from_us <= time_us) & (time_us < until_us), barriers.index(barrier)] = 1

        detectors = [*roles.gas_detectors, *roles.other_detectors]
        pattern = np.column_stack([time_us // _SAMPLE_US, working[:, roles.columns(detectors)], on_demand >= FAILED])
        kept = np.diff(pattern, axis=0, prepend=self._last.get(name, pattern[:1] - 1)).any(axis=1)
        self._last[name] = pattern[-1:]
        if not kept.any():
            return
        repair = Repair(assessed.causes[rows[kept]], working[kept], on_demand[kept])
        words = [
            _describe(assessor, assessed.site, *each)
            for each in zip(repair.causes, repair.working, repair.on_demand, strict=True)
        ]
        repair.on_demand[repair.on_demand == FAILED] = 1
        tables = {node: table[rows[kept]] for node, table in (assessed.tables or {}).items()}
        now = assessor.yearly.frequencies(repair, tables)
        per_year = np.stack([now, np.broadcast_to(assessor.yearly.design, now.shape)], axis=1)
        self.histories.setdefault(name, FrequencyHistory()).add(time_us[kept], per_year, words)


def _describe(
    assessor: Assessor,
    site: Site,
    causes: NDArray[np.float64],
    working: NDArray[np.bool_],
    on_demand: NDArray[np.float64],
) -> str:
    roles = assessor.roles
    parts = []
    for (barrier, design), chance in zip(assessor.designs.items(), on_demand.tolist(), strict=True):
        if barrier in roles.absent:
            continue
        if chance >= FAILED:
            parts.append(f"{barrier} {'failed' if chance == FAILED else 'out of service'}")
        elif chance > 2 * design:  # It reaches this as its test falls due.
            parts.append(f"{barrier} overdue for a test, or with a poor record")
    detectors = [*roles.gas_detectors, *roles.other_detectors]
    if lost := [tag for tag, works in zip(detectors, working[roles.columns(detectors)], strict=True) if not works]:
        parts.append(f"{listed(lost, 8)} not working")
    seen = dict.fromkeys(site.network.outcomes[column][0] for column in roles.cause_columns[causes > SUPPORTS])
    if seen:
        parts.append(f"signs of {', '.join(site.network.nodes[node].title for node in seen)}")
    return "; ".join(parts)


def _outages(events: Sequence[AlarmEvent]) -> dict[str, list[tuple[str, int, int]]]:
    """By installation: each barrier that was declared out of service, from when, and until when."""
    outages: dict[str, list[tuple[str, int, int]]] = defaultdict(list)
    began_us: dict[tuple[str, str], int] = {}
    for event in events:
        key = (event.installation, event.subject or "")
        if event.change == LogChange.BARRIER_REMOVED:
            began_us.setdefault(key, parse_time(event.time))
        elif event.change in _RETURNS and key in began_us:
            outages[key[0]].append((key[1], began_us.pop(key), parse_time(event.time)))
    for (installation, barrier), from_us in began_us.items():
        outages[installation].append((barrier, from_us, _ENDLESS))
    return outages
