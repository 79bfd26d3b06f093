"""Judges each step, for the site's alarms and the health alarms alike, and words the reasons for each change."""

import math
from itertools import compress, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerting.alarms.board import AlarmBoard, Moment
from alerting.alarms.levels import Edge, LevelStage, Limits, Signals
from inference.indicators.fusion import SUPPORTS
from inference.network.explain.wording import percent
from watchkeeper.core import set_points
from watchkeeper.core.assessor import Assessed, Assessor
from watchkeeper.core.barrier_alarm import BarrierAlarm
from watchkeeper.core.batteries import Batteries, BatteryStage
from watchkeeper.core.health import ALL_WELL, STEP_ALARMS, Coverage, Health
from watchkeeper.core.holds import WORSE, Judgement
from watchkeeper.core.roster import Memory
from watchkeeper.core.sensor_faults import Faulty, SensorFaultStage
from watchkeeper.core.set_points import Passed, SetPointStage
from watchkeeper.core.suppression import SuppressionStage
from watchkeeper.site.schema import Site


class Judged(NamedTuple):
    """All that an alarm's reasons are worded from."""

    assessed: Assessed
    coverage: Coverage
    faulty: Faulty
    passed: Passed
    batteries: Batteries


class Watch:
    def __init__(self, site: Site, assessor: Assessor) -> None:
        self._site = site
        self._assessor = assessor
        self._built_in = site.built_in
        self._rules = list(site.alarms.values())
        self.names = (*site.alarms, *STEP_ALARMS)  # Those of `levels`. Two more have stages of their own.
        self.judged_alarms = (*self.names, self._built_in.set_point, self._built_in.barrier)
        self.columns = np.array([site.network.column(rule.node, rule.state) for rule in self._rules], np.int64)
        self._needs = np.array([[name in site.covering(alarm) for name in site.indicators] for alarm in site.alarms])
        self.health = Health(site, self._needs)
        informs, reassures = np.zeros((2, len(self.names), len(site.indicators)), np.bool_)
        informs[: len(self._rules)] = [assessor.informs(rule.node, rule.state) for rule in self._rules]
        reassures[: len(self._rules)] = [assessor.reassures(rule.node, rule.state) for rule in self._rules]
        self._informs = informs
        limits = [
            Limits(each.raise_at, each.clear_below, each.raise_after_s, each.clear_after_s) for each in self._rules
        ]
        limits += self.health.limits
        self.levels = LevelStage(limits, informs, reassures, (self.names, list(site.indicators)))
        delays_s = [max(each.raise_after_s, each.clear_after_s) for each in limits]
        self.longest_delay_s = max(*delays_s, site.health.sensor_fault_after_s, site.health.silent_after_s or 0)
        patience_s = {name: rule.escalate_after_s for name, rule in site.alarms.items()}
        patience_s |= dict.fromkeys(("coverage-lost", self._built_in.set_point), site.health.escalate_after_s)
        self.board = AlarmBoard(patience_s)
        self.suppression = SuppressionStage(site)
        self.set_points = SetPointStage(site)
        self.sensor_faults = SensorFaultStage(site)
        self.barriers = BarrierAlarm(site)
        self.batteries = BatteryStage(site)
        # Each live installation's newest step, and its row. It is only shown, decides nothing, and is not saved.
        self.newest: dict[int, tuple[Judged, int]] = {}

    def covered(self, indicator_covered: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """(rows, the site's alarms), from (rows, indicators)."""
        return np.column_stack([indicator_covered[:, needed].all(axis=1) for needed in self._needs])

    def informs(self, alarm: str) -> NDArray[np.bool_]:
        """For each indicator, whether it can raise this declared alarm."""
        return np.asarray(self._informs[self.names.index(alarm)])

    def informing(self, alarm: str) -> set[str]:
        """The same, by name."""
        return set(compress(self._site.indicators, self.informs(alarm)))

    def tells_of_leak(self, alarm: str) -> bool:
        """Whether the `leak` indicator can raise this alarm, whose events then carry its estimate."""
        evidence = self._assessor.evidence
        return bool(evidence.leak and alarm in self._site.alarms and self.informs(alarm)[evidence.leak_index])

    def probability(self, alarm: str, assessed: Assessed, row: int) -> float | None:
        if alarm not in self._site.alarms:
            return None
        chance = float(assessed.posterior[row, self.columns[self.names.index(alarm)]])
        return None if math.isnan(chance) else chance

    def normal(
        self, alarm: str, assessed: Assessed, rows: NDArray[np.intp], tags: list[str]
    ) -> tuple[NDArray[np.bool_], float]:
        """In which of these rows an alarm that these sensors raised may clear, and how long that must last."""
        sensors = self._site.sensors
        if not set(tags) <= set(sensors) or alarm in self._site.health_alarms:
            return np.zeros(len(rows), np.bool_), 0
        cells = np.ix_(rows, np.array([list(sensors).index(tag) for tag in tags], np.intp))
        is_normal = (assessed.block.current[cells] & (assessed.evidence.fault[cells] == 0)).all(axis=1)
        for tag, value in zip(tags, assessed.block.value[cells].T, strict=True):
            own = sensors[tag].set_points
            is_normal &= (own.clear[0] < value) & (value < own.clear[1]) if own else alarm != self._built_in.set_point
        if alarm == self._built_in.set_point:
            return is_normal, set_points.CLEAR_AFTER_S
        index = self.names.index(alarm)
        # One sensor that still shows the leak may be too little to raise the probability, and is not normal.
        informing = self.informing(alarm)
        channels = [name in informing and tag in tags for name, tag in self._assessor.evidence.columns]
        is_normal &= (assessed.evidence.channel_log_ratio[rows][:, channels] < SUPPORTS).all(axis=1)
        is_normal &= self.covered(assessed.evidence.covered[rows])[:, index]
        is_normal &= assessed.posterior[rows, self.columns[index]] < self._rules[index].clear_below
        return is_normal, self._rules[index].clear_after_s

    def judge(
        self,
        assessed: Assessed,
        watched: tuple[NDArray[np.bool_], NDArray[np.bool_]],
        wall_us: NDArray[np.int64],
        late: NDArray[np.bool_],
        memory: Memory,
    ) -> list[Judgement]:
        """In order of rows. `watched` picks the rows for the site's alarms, and those for the health alarms."""
        judged, edges = self.advance(assessed, watched, memory)
        if wall_us.any():
            owner = assessed.block.owner
            last = np.flatnonzero(watched[1] & np.append(owner[1:] != owner[:-1], True))
            self.newest.update(zip(owner[last].tolist(), zip(repeat(judged), last.tolist()), strict=True))
        return [self.worded(edge, judged, int(wall_us[edge.row]), bool(late[edge.row])) for edge in edges]

    def advance(
        self,
        assessed: Assessed,
        watched: tuple[NDArray[np.bool_], NDArray[np.bool_]],
        memory: Memory,
        needs_coverage: bool = True,
    ) -> tuple[Judged, list[Edge]]:
        """The changes in these steps, in order of rows. An edge names its alarm by its place in `judged_alarms`."""
        block = assessed.block
        evidence = assessed.evidence
        risks = len(self._rules)
        shape = (len(block), len(self.names))
        covered = np.ones(shape, np.bool_)
        suppressed = np.zeros(shape, np.bool_)
        seen = np.empty(shape, np.bool_)
        if needs_coverage:
            covered[:, :risks] = self.covered(evidence.covered)
        seen[:, :risks] = watched[0][:, None]
        seen[:, risks:] = watched[1][:, None]
        self.suppression.advance(assessed, memory[self.suppression], suppressed)
        value = np.empty(shape)
        value[:, :risks] = assessed.posterior[:, self.columns]
        coverage = self.health.coverage(assessed, watched[1], covered[:, :risks].copy(), memory[self.health])
        faulty = self.sensor_faults.advance(
            assessed, watched[1], self.health.silent(assessed), memory[self.sensor_faults]
        )
        value[:, risks:] = self.health.signals(assessed, coverage, faulty)
        signals = Signals(
            block.owner, assessed.time_us, seen, value, covered, suppressed, evidence.log_ratio, evidence.covered
        )

        passed = self.set_points.advance(assessed, watched[0], memory[self.set_points])
        batteries = self.batteries.advance(assessed, watched[1], memory[self.batteries])
        edges = self.levels.advance(signals, memory[self.levels])
        worsened = {"coverage-lost": coverage.worse, "sensor-fault": faulty.worse, "battery-low": batteries.worse}
        for name, worse in worsened.items():
            edges += [Edge(row, self.names.index(name), WORSE, False) for row in np.flatnonzero(worse).tolist()]
        for row in np.flatnonzero(passed.change).tolist():
            level = WORSE if passed.change[row] == set_points.WORSENED else int(passed.level[row])
            edges.append(Edge(row, len(self.names), level, False))
        for row, level in self.barriers.advance(assessed, watched[1], memory[self.barriers]):
            edges.append(Edge(row, len(self.names) + 1, level, False))
        edges.sort(key=lambda edge: (edge.row, edge.alarm, edge.level))
        return Judged(assessed, coverage, faulty, passed, batteries), edges

    def explain(self, alarm: str, judged: Judged, row: int) -> tuple[str, ...]:
        """Why an alarm that is present in this step is."""
        assessed = judged.assessed
        if alarm == self._built_in.set_point:
            return self.set_points.explain(assessed, row, judged.passed)
        if alarm == self._built_in.barrier:
            return self.barriers.explain(assessed, row, self._assessor.shows_no_gas(assessed, row))
        if alarm == self._built_in.backlog:
            return ()
        if alarm in self._site.health_alarms:
            others = self.batteries.describe_others(assessed, judged.batteries, row) if alarm == "battery-low" else ()
            return (*self.health.explain(alarm, assessed, row, judged.coverage, judged.faulty), *others)
        rule = self._rules[self.names.index(alarm)]
        is_impossible = math.isnan(assessed.posterior[row, 0])
        return () if is_impossible else self._assessor.explain(assessed, row, rule.node, rule.state)

    def worded(self, edge: Edge, judged: Judged, wall_us: int, late: bool) -> Judgement:
        assessed = judged.assessed
        row = edge.row
        name = self.judged_alarms[edge.alarm]
        key = (assessed.installations[assessed.block.owner[row]], name)
        time_us = int(assessed.time_us[row])
        all_well = None if edge.level or name in self._site.alarms else ALL_WELL.get(self._built_in.usual(name))
        why = (all_well,) if all_well else self.explain(name, judged, row)
        probability = self.probability(name, assessed, row)
        if probability is not None and not edge.level and probability < (limit := self._rules[edge.alarm].clear_below):
            why = (f"Back under {percent(limit)}, with its sensors reporting", *why)
        if name == self._built_in.set_point:
            concerns = self.set_points.named(judged.passed, row)
        elif name == self._built_in.barrier:
            concerns = self.barriers.named(assessed, row)
        elif name == "battery-low":
            concerns = self.batteries.named(judged.batteries, row)
        else:
            concerns = self.health.concerns(name, row, judged.coverage, judged.faulty)
        leak = self._assessor.leak(assessed, row, at_its_largest=not edge.level) if self.tells_of_leak(name) else None
        if leak and not edge.level:
            why = (*why[:1], f"At its largest, the leak was {leak.words()}", *why[1:])
        moment = Moment(time_us, wall_us, probability, why, late, concerns, leak)
        return Judgement(row, key, edge.level, edge.suppressed, moment)
