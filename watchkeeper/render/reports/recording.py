"""What a report needs of a replay, in memory that does not grow with the log."""

from bisect import insort
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from alerting.event import PRIORITIES, AlarmEvent, note_newest
from alerting.incidents import Incident, Incidents
from ingest.times import US_PER_S
from watchkeeper.core.assessor import Assessed
from watchkeeper.site.schema import Site
from watchkeeper.web.envelope import Envelope

MAX_EVENTS = 500
_MAX_TRACED_COLUMNS = 6000  # Over all installations; each takes 32 kB.
_MAX_BARS = 400


@dataclass
class Trace:
    """One installation. Its envelope's columns are ("sensor", tag) and ("alarm", name)."""

    site: Site  # The latest that it ran under.
    envelope: Envelope


class Recording:
    def __init__(self) -> None:
        self.traces: dict[str, Trace] = {}
        self.installations: set[str] = set()
        self.incidents: dict[str, dict[str, list[Incident]]] = defaultdict(dict)  # By installation and alarm.
        self.raised: Counter[tuple[str, str]] = Counter()
        self.newest: dict[tuple[str, str], AlarmEvent] = {}  # By installation and alarm.
        self.events: list[AlarmEvent] = []
        self.event_count = 0
        self._following = Incidents()

    def observe(self, assessed: Assessed) -> None:
        site = assessed.site
        block = assessed.block
        names = [*(("sensor", tag) for tag in site.sensors), *(("alarm", name) for name in site.alarms)]
        outcomes = [site.network.column(rule.node, rule.state) for rule in site.alarms.values()]
        for start, end in pairwise([*np.flatnonzero(np.diff(block.owner, prepend=-1)).tolist(), len(block)]):
            installation = assessed.installations[block.owner[start]]
            self.installations.add(installation)
            if installation not in self.traces and len(self.traces) * len(names) < _MAX_TRACED_COLUMNS:
                step_us = round(site.timing.step_s * US_PER_S)
                self.traces[installation] = Trace(site, Envelope(int(assessed.time_us[start]), step_us))
            if trace := self.traces.get(installation):
                trace.site = site
                values = np.hstack([block.value[start:end], assessed.posterior[start:end, outcomes]])
                trace.envelope.add(assessed.time_us[start:end], names, values)

    def add_event(self, event: AlarmEvent) -> None:
        self.event_count += 1
        note_newest(self.newest, [event])
        self.events.append(event)
        if len(self.events) > MAX_EVENTS:  # A chattering low alarm must not push a release off the list.
            least = min(reversed(self.events), key=lambda each: PRIORITIES.index(each.priority))
            self.events.remove(least)
        if incident := self._following.follow(event):
            self.raised[event.installation, event.alarm] += 1
            bars = self.incidents[event.installation].setdefault(event.alarm, [])
            if len(bars) >= _MAX_BARS:
                bars[:] = _joined_across_short_gaps(bars)
            insort(bars, incident, key=lambda each: each.raised_us)  # Late readings can show an earlier one.


def _joined_across_short_gaps(closed: list[Incident]) -> list[Incident]:
    gaps = [later.raised_us - (earlier.cleared_us or 0) for earlier, later in pairwise(closed)]
    short = sorted(gaps)[len(gaps) // 4]
    joined = closed[:1]
    for gap, incident in zip(gaps, closed[1:], strict=True):
        if gap <= short and joined[-1].cleared_us is not None and incident.cleared_us is not None:
            priority = max(joined[-1].priority, incident.priority, key=PRIORITIES.index)
            joined[-1] = replace(joined[-1], priority=priority, cleared_us=incident.cleared_us)
        else:
            joined.append(incident)
    return joined
