"""Assesses one run of late readings at its own time, apart from the present.

The run goes through the same stages as live readings, with a memory of its own that is thrown away afterwards. That
memory starts from what the installation has learned of its normal, and knows nothing of its present state. So a leak
that is going on now is not found in the past, and a leak in the past is never learned as normal.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, compress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from alerting.alarms.levels import Edge
from alerting.event import PRIORITIES
from inference.indicators.fusion import SUPPORTS
from inference.memory import NEVER, copy_learned, set_back
from ingest.reading import Quality, Readings
from ingest.times import US_PER_S
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.backlog import LateReadings, Run
from watchkeeper.core.holds import LATE, Judgement
from watchkeeper.core.past_incident import PastIncident, Support, showings
from watchkeeper.core.roster import Memory
from watchkeeper.core.seen_gas import SeenGas
from watchkeeper.core.steps import NO_END, Rows
from watchkeeper.core.watch import Judged

if TYPE_CHECKING:
    from watchkeeper.core.monitor import Monitor

_ONLY_OWNER = np.zeros(1, np.int32)
_BRIEF_S = 15
_LEAD_S = 30  # For averages and confirmations, before a showing that is assessed by itself.


class History:
    """For one run."""

    def __init__(self, monitor: "Monitor", who: int, run: Run, live: LateReadings, wall_us: int) -> None:
        """`live` has what other sensors read meanwhile."""
        self._monitor = monitor
        self._who = who
        self._run = run
        self._live = live
        self._wall_us = wall_us
        self._names = [monitor.roster.names[who]]
        self._present_step = int(monitor.clocks.open[who])
        self._memory: Memory = {}
        steps_ago = self._present_step - int(run.readings["time_us"][0]) // monitor.step_us
        for stage, state in monitor.roster.lasting.items():
            self._memory[stage] = copy_learned(stage, state, who)
            set_back(stage, self._memory[stage], 0, steps_ago, monitor.step_us)

        site = monitor.site
        column_of = {tag: column for column, tag in enumerate(site.sensors)}
        self._tags = set(compress(site.sensors, np.bincount(run.readings["sensor"])))
        self._reads_late = np.array([not self._tags.isdisjoint(spec.tags) for spec in site.indicators.values()])
        channels = monitor.assessor.evidence.columns
        indicator_of = {name: index for index, name in enumerate(site.indicators)}
        self._channel_sensor = np.array([column_of[tag] for _, tag in channels])
        self._channel_indicator = np.array([indicator_of[name] for name, _ in channels])
        self._is_new = np.isin(np.arange(len(site.sensors)), run.new_sensors)
        self._new_tags = set(compress(site.sensors, self._is_new))
        if leak := monitor.assessor.evidence.leak:
            # Other gateways' sensors may have learned a wrong normal while their loads were cut off.
            others = site.sensors.keys() - self._new_tags
            leak.doubt_levels(self._memory[monitor.assessor.evidence], 0, others, self._new_tags)
        self._blocks: list[Judged] = []
        # In the last step in which each channel had a value: its own log ratio, and its indicator's.
        self._last_log_ratios = np.zeros((2, len(channels)))

    @property
    def assessed(self) -> list[Assessed]:
        """All that `incidents` went through."""
        return [each.assessed for each in self._blocks]

    def incidents(self, end_us: int) -> list[PastIncident]:
        """In order of time."""
        found: list[PastIncident] = []
        standing: dict[str, PastIncident] = {}
        last_us = 0
        for rows in self._steps(end_us):
            assessed, judgements = self._assess(rows)
            last_us = int(assessed.time_us[-1])
            for judgement in judgements:
                alarm = judgement.key[1]
                if alarm not in standing and judgement.level and self._rests_on_late_readings(assessed, judgement):
                    standing[alarm] = PastIncident([], self._tags, self._new_tags, self._run.new_from_us)
                    found.append(standing[alarm])
                if alarm in standing:
                    standing[alarm].judgements.append(judgement._replace(source=LATE))
                    if not judgement.level:
                        _end(standing.pop(alarm), assessed, judgement)
        assessor = self._monitor.assessor
        for alarm, incident in standing.items():
            incident.gas = SeenGas.of(assessor, self._memory[assessor.cloud], 0)
            incident.until_us = last_us
            incident.witnesses = self._witnesses(alarm)
        support = {alarm: self._support(alarm) for alarm in {incident.key[1] for incident in found}}
        for incident in found:
            incident.showings = list(showings(incident, support[incident.key[1]]))
        return found

    def since(self, incident: PastIncident, from_us: int) -> PastIncident | None:
        """The incident from one of its showings on, with the priorities and the reasons of that time.

        None if that part would raise no alarm by itself: a sensor whose readings ended in the first part stays
        elevated here, and makes much of any other's noise.
        """
        if from_us == incident.from_us:
            return incident
        if not self._raises_afresh(incident, from_us):
            return None
        later = [each for each in incident.showings if each.until_us >= from_us]
        newest_first = sorted(later, key=lambda each: -each.from_us)
        reached_us = {each.level: max(each.from_us, from_us) for each in newest_first}
        level_at = {time_us: level for level, time_us in sorted(reached_us.items())}
        judgements = [self._judgement(incident.key[1], level, time_us) for time_us, level in level_at.items()]
        return replace(
            incident, judgements=judgements + incident.judgements[-1:] * incident.has_cleared, showings=later
        )

    def _raises_afresh(self, incident: PastIncident, from_us: int) -> bool:
        rule = self._monitor.site.alarms.get(incident.key[1])
        if rule is None:  # Each sensor passes a set point by itself.
            return True
        start_us = from_us - round((_LEAD_S + rule.raise_after_s) * US_PER_S)
        late, live = (
            each[(start_us <= each["time_us"]) & (each["time_us"] <= incident.until_us)]
            for each in (self._run.readings, self._live)
        )
        if not len(late):
            return True
        afresh = History(self._monitor, self._who, self._run._replace(readings=late), live, self._wall_us)
        return any(each.key == incident.key for each in afresh.incidents(incident.until_us))

    def _judgement(self, alarm: str, level: int, time_us: int) -> Judgement:
        watch = self._monitor.watch
        judged = next(each for each in self._blocks if each.assessed.time_us[-1] >= time_us)
        row = int(np.searchsorted(judged.assessed.time_us, time_us))
        edge = Edge(row, watch.judged_alarms.index(alarm), level, False)
        return watch.worded(edge, judged, self._wall_us, late=True)._replace(source=LATE)

    def _steps(self, end_us: int) -> Iterator[Rows]:
        steps = self._monitor.steps
        state = self._memory[steps]
        both = np.concatenate([self._live, self._run.readings])
        readings = _as_readings(both, end_us, self._names[0], tuple(self._monitor.site.sensors))
        until = np.array([min(end_us // self._monitor.step_us + 1, self._present_step)])
        owner = np.zeros(len(readings), np.int32)
        return chain(steps.take(owner, readings, state), steps.close(_ONLY_OWNER, until, state))

    def _assess(self, rows: Rows) -> tuple[Assessed, list[Judgement]]:
        monitor = self._monitor
        monitor.impairments.hide(rows, self._names)
        time_us = rows.block.step * monitor.step_us
        monitor.context.fill(rows, time_us, monitor.roster.single[monitor.context], self._who)
        assessed, _ = monitor.assessor.assess(rows, self._memory, self._names)
        self._note_last_values(assessed)
        every = np.ones(len(time_us), np.bool_)
        # Other gateways' sensors were assessed live, so an incident ends when those that raised it are normal.
        judged, edges = monitor.watch.advance(assessed, (every, ~every), self._memory, needs_coverage=False)
        self._blocks.append(judged)
        edges = [each for each in edges if each.level >= 0 and not each.suppressed]
        return assessed, [monitor.watch.worded(each, judged, self._wall_us, late=True) for each in edges]

    def _note_last_values(self, assessed: Assessed) -> None:
        has_value = ~np.isnan(assessed.block.value[:, self._channel_sensor])
        channels = np.flatnonzero(has_value.any(axis=0))
        rows = len(has_value) - 1 - has_value[::-1, channels].argmax(axis=0)
        self._last_log_ratios[0, channels] = assessed.evidence.channel_log_ratio[rows, channels]
        self._last_log_ratios[1, channels] = assessed.evidence.log_ratio[rows, self._channel_indicator[channels]]

    def _rests_on_late_readings(self, assessed: Assessed, judgement: Judgement) -> bool:
        """What the context alone shows was assessed when it came, and with more to go on."""
        alarm = judgement.key[1]
        if alarm == self._monitor.site.built_in.set_point:
            return True  # A late sensor may pass its own while the alarm stands. The showings say whether one did.
        supports = assessed.evidence.log_ratio[judgement.row] > 0
        return bool((supports & self._reads_late & self._monitor.watch.informs(alarm)).any())

    def _support(self, alarm: str) -> Support:
        site = self._monitor.site
        watch = self._monitor.watch
        time_us = np.concatenate([each.assessed.time_us for each in self._blocks])
        has_value = np.concatenate([~np.isnan(each.assessed.block.value) for each in self._blocks])
        is_new = has_value & self._is_new & (time_us[:, None] < self._live_again_us())
        if alarm == site.built_in.set_point:  # Each sensor passes a set point by itself, and has had to stay past it.
            shown = np.concatenate([watch.set_points.shown(each.assessed, each.passed) for each in self._blocks])
            columns = dict(zip(site.sensors, is_new.T, strict=True))
            by_tag = zip(watch.set_points.tags, shown.T, strict=True)
            return Support(time_us, {tag: levels * columns[tag] for tag, levels in by_tag if tag in self._new_tags}, 0)

        rule = site.alarms[alarm]
        column = watch.columns[watch.names.index(alarm)]
        chance = np.concatenate([each.assessed.posterior[:, column] for each in self._blocks])
        level = np.zeros(len(time_us), np.int8)
        for rank, priority in enumerate(PRIORITIES):
            level[chance >= rule.raise_at.get(priority, np.inf)] = rank + 1
        brief_us = round(max(_BRIEF_S, rule.raise_after_s) * US_PER_S)
        adds = np.concatenate([each.assessed.evidence.channel_log_ratio > 0 for each in self._blocks])
        adds &= watch.informs(alarm)[self._channel_indicator]
        shows = adds & is_new[:, self._channel_sensor]
        tags = list(site.sensors)
        levels = {
            tags[sensor]: level * shows[:, self._channel_sensor == sensor].any(axis=1)
            for sensor in np.unique(self._channel_sensor[shows.any(axis=0)]).tolist()
        }
        if levels:
            return Support(time_us, levels, brief_us)
        # The new readings may be a load, without which the others meant nothing. Or no one sensor accounts for it.
        is_owed = ~adds.any(axis=1)
        if not self._new_tags.isdisjoint(self._conditions(alarm)):
            is_owed |= (adds & has_value[:, self._channel_sensor]).any(axis=1)
        return Support(time_us, {min(self._new_tags): level * is_owed}, brief_us)

    def _live_again_us(self) -> NDArray[np.int64]:
        """For each sensor, its first live reading after its late ones."""
        last_us = np.full(len(self._is_new), NEVER)
        np.maximum.at(last_us, self._run.readings["sensor"], self._run.readings["time_us"])
        later = self._live[self._live["time_us"] > last_us[self._live["sensor"]]]
        first_us = np.full(len(self._is_new), NO_END)
        np.minimum.at(first_us, later["sensor"], later["time_us"])
        return first_us

    def _conditions(self, alarm: str) -> set[str]:
        """The sensors that the alarm's own are judged by."""
        specs = (self._monitor.site.indicators[name] for name in self._monitor.watch.informing(alarm))
        return {tag for spec in specs for tag in spec.tags if tag not in spec.sensors}

    def _witnesses(self, alarm: str) -> list[str]:
        watch = self._monitor.watch
        if alarm == self._monitor.site.built_in.set_point:
            return watch.set_points.holders(self._memory[watch.set_points], 0)
        informs = watch.informs(alarm)[self._channel_indicator]
        alone, together = (self._last_log_ratios > SUPPORTS) & informs
        tags = list(self._monitor.site.sensors)
        return [tags[at] for at in np.unique(self._channel_sensor[alone if alone.any() else together]).tolist()]


def _end(incident: PastIncident, assessed: Assessed, cleared: Judgement) -> None:
    incident.until_us = cleared.moment.time_us
    works = assessed.block.current[cleared.row] & (assessed.evidence.fault[cleared.row] == 0)
    incident.tags = incident.tags.intersection(compress(assessed.site.sensors, works))


def _as_readings(run: LateReadings, end_us: int, installation: str, tags: tuple[str, ...]) -> Readings:
    """A late value ends where the present assessment had a newer one, so a bad reading is put there."""
    ends: NDArray[np.void] = run[run["until_us"] <= end_us]
    ends["time_us"] = ends["until_us"]
    ends["quality"] = Quality.BAD
    both = np.concatenate([ends, run])  # Of two readings at one time, the second counts.
    both = both[np.argsort(both["time_us"], kind="stable")]
    # At its own time, a gateway's history is current.
    quality = np.where(both["quality"] == Quality.HISTORICAL, Quality.GOOD, both["quality"])
    return Readings.from_columns(
        [installation], tags, tag=both["sensor"], time_us=both["time_us"], value=both["value"], quality=quality
    )
