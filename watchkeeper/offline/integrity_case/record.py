"""What a case is made from: a state directory or a fleet as it was recorded, or a log as it is assessed now."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from alerting.event import MONITOR, AlarmEvent
from alerting.outbox import Assessments
from inference.integrity import NumberChange
from ingest.errors import InputError
from ingest.reading import Readings
from watchkeeper.core.outcome import Outcome
from watchkeeper.core.site_monitor import SiteMonitor
from watchkeeper.offline.integrity_case.coverage import SensorHistory
from watchkeeper.offline.integrity_case.frequencies import FrequencyHistory, FrequencyObserver
from watchkeeper.offline.integrity_case.risk import RiskHistory, watched_outcomes
from watchkeeper.offline.recorded import Span, open_recorded
from watchkeeper.site.schema import Site
from watchkeeper.store.playback import replay

MAX_INSTALLATIONS = 25


def check_count(installations: int) -> None:
    if installations > MAX_INSTALLATIONS:
        raise InputError(f"a case covers at most {MAX_INSTALLATIONS} installations; choose some with --only")


@dataclass
class Record:
    sites: list[Site]  # In the order in which they were used.
    only: Collection[str] = ()
    spans_us: dict[int, tuple[int, int]] = field(default_factory=dict)  # What each site assessed, by its index.
    names: set[str] = field(default_factory=set)  # Those that `only` leaves out too.
    risk: dict[str, RiskHistory] = field(default_factory=dict)
    sensors: dict[str, SensorHistory] = field(default_factory=lambda: defaultdict(SensorHistory))
    events: list[AlarmEvent] = field(default_factory=list)
    changes: list[tuple[str, int, NumberChange]] = field(default_factory=list)
    set_aside: int = 0
    caveats: list[str] = field(default_factory=list, kw_only=True)
    frequencies: dict[str, FrequencyHistory] = field(default_factory=dict)

    def wants(self, installation: str) -> bool:
        return not self.only or installation in self.only or installation == MONITOR

    def add(self, site_index: int, readings: Readings | None, assessments: Iterable[Assessments]) -> None:
        def design(installation: str) -> Site:
            return self.sites[site_index].design_of(installation) or self.sites[site_index]

        for found in assessments:
            self.names.update(found.installations)
            for index in np.unique(found.installation).tolist():
                if self.wants(name := found.installations[index]):
                    self._history(name).add(found, found.installation == index, design(name).timing)
            start_us = int(found.time_us.min())
            end_us = int(found.time_us.max())
            known = self.spans_us.get(site_index, (start_us, end_us))
            self.spans_us[site_index] = min(known[0], start_us), max(known[1], end_us)
        for index in np.flatnonzero(np.bincount(readings.installation)).tolist() if readings else ():
            assert readings
            if self.wants(name := readings.installations[index]):
                self.sensors[name].add(readings.take(readings.installation == index), design(name).sensors)

    def designs_of(self, installation: str) -> list[Site]:
        """Those that it has had, oldest first."""
        return [design for site in self.sites if (design := site.design_of(installation))] or self.sites[-1:]

    def _history(self, name: str) -> RiskHistory:
        if name not in self.risk:
            check_count(len(self.risk) + 1)
            outcomes = [outcome for design in self.designs_of(name) for outcome in watched_outcomes(design)]
            self.risk[name] = RiskHistory(list(dict.fromkeys(outcomes)))
        return self.risk[name]


def read_state(log: Path, only: Collection[str] = (), span_us: Span | None = None) -> Record:
    """The case shows the numbers that the operator saw. The frequencies were not stored, so the run is replayed."""
    with open_recorded(log, span_us, only) as run:
        sites = run.sites()
        record = Record(list(sites.values()), only)
        for number, entry in run.recorded():
            record.add(list(sites).index(number), entry.readings, entry.assessments)
        record.events = run.all_events()
        record.changes = run.changes()
        designs = [design for site in record.sites for design in site.every_design.values()]
        if any(design.hazard.nodes.release in design.network.nodes for design in designs):
            observer = FrequencyObserver(record.wants, record.events)
            for part in run.parts:
                deque(replay(part, observer), maxlen=0)
            record.caveats = [f"For the yearly frequencies, {caveat}" for caveat in run.caveats()]
            record.frequencies = observer.histories
    return record


def assess_log(batches: Iterable[Readings], site: Site, only: Collection[str] = ()) -> Record:
    record = Record([site], only)
    observer = FrequencyObserver(record.wants)
    record.frequencies = observer.histories
    monitor = SiteMonitor(site, observer)

    def keep(readings: Readings | None, outcome: Outcome) -> None:
        record.add(0, readings, outcome.assessments)
        record.events += outcome.events
        record.changes += outcome.changes
        record.set_aside += sum(reject.readings for reject in outcome.rejects)

    for batch in batches:
        keep(monitor.admit(batch)[0], monitor.feed(batch))
    keep(None, monitor.finish())
    return record
