"""Time steps into evidence, and evidence into posteriors."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from inference.block import Block
from inference.compiled import kernel
from inference.indicators import Evidence, EvidenceStage
from inference.indicators.leak.wording import explanations
from inference.indicators.onsets import Onsets
from inference.integrity import IntegrityStage, NumberChange
from inference.integrity.barriers import FAILED
from inference.leak_estimate import LeakEstimate
from inference.memory import NEVER
from inference.network import Engine
from inference.network.explain import Finding, because
from inference.outlook.cloud import CloudStage
from inference.outlook.conditioning import Conditioning
from inference.outlook.defects import DefectStage
from inference.outlook.repair import YearlyRisk
from ingest.times import US_PER_S
from watchkeeper.core.roster import Memory
from watchkeeper.core.steps import Rows
from watchkeeper.site.schema import Site

Tables = dict[str, NDArray[np.float64]]
_HEAVIEST = 1e100  # Dozens of indicators that agree would otherwise overflow.


@dataclass(frozen=True, slots=True)
class Assessed:
    """A block, and all that was concluded from it."""

    site: Site
    installations: list[str]  # By `block.owner`.
    rows: Rows
    time_us: NDArray[np.int64]
    evidence: Evidence
    tables: Tables | None
    posterior: NDArray[np.float64]  # (rows, the network's outcomes); NaN where the evidence is impossible
    on_demand: NDArray[np.float64]  # (rows, the site's `integrity.barriers`): each one's chance of failing
    causes: NDArray[np.float64]  # (rows, the indicators of a release's causes): as the yearly frequencies take them
    began: NDArray[np.int64]  # (rows, indicators): the step at which each one's signs did

    @property
    def block(self) -> Block:
        return self.rows.block

    def covered(self, alarm: str) -> NDArray[np.bool_]:
        """For each row, whether this alarm had the indicators that it needs."""
        needed = [name in self.site.covering(alarm) for name in self.site.indicators]
        return np.asarray(self.evidence.covered[:, needed].all(axis=1))


class Assessor:
    def __init__(self, site: Site) -> None:
        self._site = site
        network = site.network
        self._step_us = round(site.timing.step_s * US_PER_S)
        self.evidence = EvidenceStage(site.sensors, site.indicators, site.timing.step_s, site.baselines)
        self.integrity = IntegrityStage(site.integrity, network, site.stale_s, site.timing.step_s)
        self.engine = Engine(network)
        self._columns = np.array([network.column(each.node, each.state) for each in site.indicators.values()], np.int64)
        self.roles = site.roles()
        self.designs = {name: self.roles.design(name) for name in {**network.barriers, **site.integrity.barriers}}
        self.onsets = Onsets(list(site.indicators), site.timing.step_s)
        self.cloud = CloudStage(self.roles, self._covering_a_release(), site.timing.step_s)
        self.defects = DefectStage(self.roles, list(site.indicators), site.timing.step_s)
        self._has_present_rules = site.integrity.rules_version > 1
        self._conditioning = Conditioning(self.roles) if self._has_present_rules else None

    @cached_property
    def yearly(self) -> YearlyRisk | None:
        return YearlyRisk(self.roles, self.engine, self.designs) if self.roles.has_release else None

    def assess(self, rows: Rows, memory: Memory, names: list[str]) -> tuple[Assessed, list[tuple[int, NumberChange]]]:
        evidence = self.evidence.advance(rows.block, memory[self.evidence])
        if (is_broken := np.isnan(evidence.log_ratio)).any():
            # One indicator's fault must not stop the monitor. It says nothing, and its alarms lose their coverage.
            evidence.log_ratio[is_broken] = 0
            evidence.covered[is_broken] = False
        block = rows.block
        corroborate = partial(self._conditioning.corroboration, block, evidence) if self._conditioning else None
        tables, changes = self.integrity.advance(block, memory[self.integrity], corroborate)
        on_demand = self.integrity.on_demand(tables, len(block))
        if self._conditioning:
            tables = self._conditioning.tables(tables, evidence.covered, self._conditioning.gas_lel(block, evidence))
        posterior = self.engine.solve(self.likelihood(evidence.log_ratio), tables).posterior
        leak = evidence.leak
        rates_kg_s = np.column_stack([leak["low_kg_s"], leak["rate_kg_s"], leak["high_kg_s"]])
        self.cloud.advance(block, evidence, posterior, rates_kg_s, memory[self.cloud])
        causes = self.defects.advance(block, evidence, posterior, memory[self.defects])
        began = self.onsets.advance(block, evidence.log_ratio, memory[self.onsets])
        time_us = block.step * self._step_us
        return Assessed(
            self._site, names, rows, time_us, evidence, tables, posterior, on_demand, causes, began
        ), changes

    def fitted(self, tables: Tables | None, covered: NDArray[np.bool_], gas_lel: NDArray[np.float64]) -> Tables | None:
        """The integrity stage's tables for one step, as `assess` would have solved with them."""
        if self._conditioning is None:
            return tables
        rows = {name: table[None] for name, table in (tables or {}).items()}
        fitted = self._conditioning.tables(rows, covered[None], gas_lel[None]) or {}
        return {name: table[0] for name, table in fitted.items()}

    def shows_no_gas(self, assessed: Assessed, row: int) -> bool:
        """Whether the gas detectors that the panel repeats show no cause for it to trip."""
        if self._conditioning is None:
            return False
        return bool(self._conditioning.corroboration(assessed.block, assessed.evidence).is_doubted[row])

    def _covering_a_release(self) -> NDArray[np.bool_]:
        """The indicators that the site's alarm on a release needs or, with no such alarm, all that see one."""
        site = self._site
        for alarm, rule in site.alarms.items():
            if rule.node == site.hazard.nodes.release and rule.covered_by:
                return np.array([name in site.covering(alarm) for name in site.indicators])
        return self.roles.release_indicators

    def likelihood(self, log_ratio: NDArray[np.float64]) -> NDArray[np.float64]:
        likelihood = np.ones((len(log_ratio), len(self._site.network.outcomes)))
        _weigh(np.ascontiguousarray(log_ratio), self._columns, likelihood)
        return likelihood

    def prior(self, node: str, state: str) -> float:
        nothing = self.likelihood(np.zeros((1, len(self._columns))))
        return float(self.engine.solve(nothing).posterior[0, self._site.network.column(node, state)])

    def informs(self, node: str, state: str) -> NDArray[np.bool_]:
        """For each indicator, whether its support alone would raise this outcome's odds by half or more."""
        alone = np.vstack([np.zeros(len(self._columns)), np.eye(len(self._columns)) * 10])
        chance = self.engine.solve(self.likelihood(alone)).posterior[:, self._site.network.column(node, state)]
        return np.asarray(chance[1:] * (1 - chance[0]) >= 1.5 * chance[0] * (1 - chance[1:]))

    def reassures(self, node: str, state: str) -> NDArray[np.bool_]:
        """For each indicator, whether its support would cut this outcome's odds by a third, while others support it."""
        informs = self.informs(node, state)
        network = self._site.network
        others = np.where(np.eye(len(informs)), 0, informs * min(10, 200 / max(informs.sum(), 1)))
        posterior = self.engine.solve(
            self.likelihood(np.vstack([others, others + np.eye(len(informs)) * 10]))
        ).posterior
        column = network.column(node, state)
        span = network.span(node)
        rest = posterior[:, [at for at in range(span.start, span.stop) if at != column]].sum(axis=1)
        (before, after) = posterior[:, column].reshape(2, -1)
        (rest_before, rest_after) = rest.reshape(2, -1)
        return np.asarray(1.5 * after * rest_before < before * rest_after)

    def explain(self, assessed: Assessed, row: int, node: str, state: str) -> tuple[str, ...]:
        findings, unknown, tables = self.findings(assessed, row)
        if unknown:
            bears = dict(zip(self._site.indicators, self.informs(node, state), strict=True))
            unknown = [name for name in unknown if bears[name]]
        chance = assessed.posterior[row, self._site.network.column(node, state)]
        watching = [rule for rule in self._site.alarms.values() if rule.node == node]
        is_over = self._has_present_rules and watching and all(chance < rule.clear_below for rule in watching)
        if is_over:
            findings = [replace(each, age_s=-math.inf) for each in findings]  # It has no cause to name.
        is_too_late = is_over or (self._has_present_rules and node == self._site.hazard.nodes.fire)
        repairable = () if is_too_late else self.repairable(assessed, row)
        leak_lines = [] if is_over else self.leak_reasons(assessed, row, node)
        lines = because(self.engine, self._worded_alike(findings), node, state, unknown, tables, repairable)
        return (*lines[:1], *leak_lines, *lines[1:])

    def repairable(self, assessed: Assessed, row: int) -> tuple[str, ...] | None:
        """The barriers that stand failed."""
        failed = compress(self._site.integrity.barriers, assessed.on_demand[row] == FAILED)
        return tuple(failed) if self._has_present_rules else None

    def _age_s(self, assessed: Assessed, row: int, index: int) -> float | None:
        """Of an indicator's signs. To support what is usual, such as fuel that flows, is no sign."""
        if not self._has_present_rules:
            return None
        began = int(assessed.began[row, index])
        if began == NEVER or self._is_usual[index]:
            return -math.inf
        return (int(assessed.block.step[row]) - began) * self._site.timing.step_s

    @cached_property
    def _is_usual(self) -> NDArray[np.bool_]:
        nothing = self.likelihood(np.zeros((1, len(self._columns))))
        return np.asarray(self.engine.solve(nothing).posterior[0, self._columns] > 0.5)

    def leak_reasons(self, assessed: Assessed, row: int, node: str) -> list[str]:
        """For the `leak` indicator's own node: the leak's size and place, and the other explanations weighed."""
        stage = self.evidence.leak
        weighed = assessed.evidence.weighed
        if not (stage and weighed and stage.spec.node == node):
            return []
        estimate = stage.estimate(weighed.now[row])
        size = [f"Leak of {estimate.words()}"] if estimate else []
        return [*size, *explanations(stage, weighed, row)]

    def leak(self, assessed: Assessed, row: int, at_its_largest: bool = False) -> LeakEstimate | None:
        """The leak that is plausible in this row or, at its largest, the newest one."""
        stage = self.evidence.leak
        weighed = assessed.evidence.weighed
        if not (stage and weighed):
            return None
        return stage.estimate((weighed.largest if at_its_largest else weighed.now)[row])

    def _worded_alike(self, findings: list[Finding]) -> list[Finding]:
        """Indicators of the same sensors and outcome take the words of the strongest, and so become one reason."""
        groups: dict[tuple[object, ...], list[Finding]] = {}
        for finding in findings:
            spec = self._site.indicators[finding.name]
            groups.setdefault((spec.node, spec.state, spec.sensors), []).append(finding)
        return [
            replace(finding, words=max(group, key=lambda each: max(each.likelihood) / min(each.likelihood)).words)
            for group in groups.values()
            for finding in group
        ]

    def findings(self, assessed: Assessed, row: int) -> tuple[list[Finding], list[str], Tables | None]:
        """What one row was solved from: the indicators with evidence, those with no data, and the tables."""
        evidence = assessed.evidence
        findings = []
        unknown = []
        for index, (name, spec) in enumerate(self._site.indicators.items()):
            if not evidence.covered[row, index]:
                unknown.append(name)
            log_ratio = float(evidence.log_ratio[row, index])
            age_s = self._age_s(assessed, row, index)
            if log_ratio or age_s not in (None, -math.inf):
                span = self._site.network.span(spec.node)
                is_own = np.arange(span.start, span.stop) == self._columns[index]
                weights = tuple(np.where(is_own, np.exp(log_ratio), 1.0).tolist())
                words = self.evidence.describe(assessed.block, evidence, row, index)
                findings.append(Finding(name, spec.node, weights, words, age_s))
        tables = assessed.tables and {name: table[row] for name, table in assessed.tables.items()}
        return findings, unknown, tables


@kernel
def _weigh(log_ratio: NDArray[np.float64], columns: NDArray[np.int64], likelihood: NDArray[np.float64]) -> None:
    for row in range(len(log_ratio)):
        for index in range(len(columns)):
            weight = likelihood[row, columns[index]] * np.exp(log_ratio[row, index])
            likelihood[row, columns[index]] = min(max(weight, 1 / _HEAVIEST), _HEAVIEST)
