"""Readings with the truth behind them, and what the monitor made of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from alerting.event import AlarmEvent
from alerting.incidents import gather
from ingest.errors import InputError
from ingest.reading import Readings
from ingest.times import US_PER_S
from simulator.timeline import Truth
from watchkeeper.core import view
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.monitor import Monitor
from watchkeeper.site.schema import Site

Interval = tuple[int, int]  # In microseconds: the first instant, and the last.


class Rule(Protocol):
    """What the alarm is measured against."""

    @property
    def text(self) -> str: ...

    def look(self, value: NDArray[np.float64]) -> NDArray[Any]:
        """What it needs to keep of a block's values, row by row."""

    def active(self, time_us: NDArray[np.int64], seen: NDArray[Any]) -> NDArray[np.bool_]:
        """From all that `look` gave for one installation."""


@dataclass(frozen=True, slots=True)
class Trial:
    name: str
    batches: Iterable[Readings]
    incidents: Callable[[str], Sequence[Interval]] = lambda installation: ()
    """An installation's true incidents. It is asked only when the readings have run out."""
    by_step: bool = False
    """Score every step. Otherwise a row is each distinct time in the readings."""
    truth: Callable[[], Sequence[Truth]] | None = None
    """All that happened in a simulated run. It too is asked only at the end."""
    unscored: Callable[[str], Sequence[Interval]] = lambda installation: ()
    """Stretches that count neither way, such as tests of the detectors."""


@dataclass(frozen=True, slots=True)
class Track:
    """One installation, row by row."""

    time_us: NDArray[np.int64]
    probability: NDArray[np.float64]
    active: list[NDArray[np.bool_]]  # The alarm, then each set point.
    incidents: Sequence[Interval]
    covered: bool = True  # At some time.
    events: Sequence[AlarmEvent] = ()  # Of every alarm.
    last_leak: Mapping[str, Any] | None = None  # The estimate that stood at the end.
    unscored: Sequence[Interval] = ()


@dataclass(slots=True)
class _Notes:
    row_us: list[NDArray[np.int64]] = field(default_factory=list)
    steps: list[list[NDArray[Any]]] = field(default_factory=list)  # Times, probabilities and what each rule saw.
    events: list[AlarmEvent] = field(default_factory=list)
    covered: bool = False
    last_leak: Mapping[str, Any] | None = None


def run_trial(trial: Trial, site: Site, alarm: str, rules: Sequence[Rule], only: set[str] | None) -> list[Track]:
    """`only` names the tags that the monitor and the rules are given."""
    notes: dict[str, _Notes] = defaultdict(_Notes)
    column = site.network.column(site.alarms[alarm].node, site.alarms[alarm].state)

    def observe(assessed: Assessed) -> None:
        block = assessed.block
        seen = [assessed.time_us, assessed.posterior[:, column], *(rule.look(block.value) for rule in rules)]
        for owner in np.unique(block.owner).tolist():
            own = notes[assessed.installations[owner]]
            rows = block.owner == owner
            own.steps.append([each[rows] for each in seen])
            own.covered = own.covered or bool(assessed.covered(alarm)[rows].any())

    monitor = Monitor(site, observe)
    events = []
    causes: dict[str, str] = {}
    for batch in trial.batches:
        if only is not None:
            batch = batch.take(np.array([tag in only for tag in batch.tags], np.bool_)[batch.tag])
        admitted, rejects = monitor.admit(batch)
        causes |= {reject.reason: f"\n  {reject.place}: {reject.detail}" for reject in rejects}
        for index in () if trial.by_step else np.unique(admitted.installation).tolist():
            notes[admitted.installations[index]].row_us.append(
                np.unique(admitted.time_us[admitted.installation == index])
            )
        events += monitor.feed(admitted).events
    for event in events + monitor.finish().events:
        notes[event.installation].events.append(event)
    tracks = []
    for name, each in notes.items():
        if each.steps:
            each.last_leak = asdict(view.summaries(monitor, [name], 0)[0])["leak"]
            track = _track(each, alarm, rules, trial.incidents(name), site)
            tracks.append(replace(track, unscored=trial.unscored(name)))
    if not tracks:
        raise InputError(f"{trial.name}: there is no reading that the site can use{''.join(causes.values())}")
    return tracks


def _track(notes: _Notes, alarm: str, rules: Sequence[Rule], incidents: Sequence[Interval], site: Site) -> Track:
    step_us, probability, *seen = (np.concatenate(parts) for parts in zip(*notes.steps, strict=True))
    active = [_is_in_alarm(step_us, [event for event in notes.events if event.alarm == alarm])]
    active += [rule.active(step_us, each) for rule, each in zip(rules, seen, strict=True)]
    if not notes.row_us:
        return Track(step_us, probability, active, incidents, notes.covered, notes.events, notes.last_leak)
    row_us = np.unique(np.concatenate(notes.row_us))
    is_assessed = (row_us > step_us[0] - site.timing.step_s * US_PER_S) & (row_us <= step_us[-1])
    row_us = row_us[is_assessed]
    # A row gets the newest verdict given by its time, never that of the step that it falls in, which is later.
    newest = np.searchsorted(step_us, row_us, side="right") - 1
    judged = newest >= 0
    return Track(
        row_us,
        np.where(judged, probability[newest], np.nan),
        [each[newest] & judged for each in active],
        incidents,
        notes.covered,
        notes.events,
        notes.last_leak,
    )


def _is_in_alarm(step_us: NDArray[np.int64], events: Sequence[AlarmEvent]) -> NDArray[np.bool_]:
    """The events are in the order in which they were made. With late readings, that is not the order of their times."""
    is_active = np.zeros(len(step_us), np.bool_)
    for incident in gather(events):
        end = None if incident.cleared_us is None else np.searchsorted(step_us, incident.cleared_us)
        is_active[np.searchsorted(step_us, incident.raised_us) : end] = True
    return is_active
