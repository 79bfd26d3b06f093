"""Risk over a period, and the time that it spent in each band of tolerability."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alerting.alarms.rule import AlarmRule
from alerting.outbox import Assessments
from inference.integrity.spec import Bands
from ingest.times import US_PER_S
from watchkeeper.site.schema import Site, Timing

NodeState = tuple[str, str]
Span = tuple[int, int]
Times = NDArray[np.int64]

ALL_TIME: Span = (-(2**62), 2**62)


def outcome_of(site: Site, rule: AlarmRule) -> NodeState:
    return site.network.outcomes[site.network.column(rule.node, rule.state)]


def merged(spans: Iterable[Span]) -> list[Span]:
    """In order and apart, with none that is empty."""
    joined: list[Span] = []
    for start_us, end_us in sorted(spans):
        if joined and start_us <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end_us, joined[-1][1])
        elif start_us < end_us:
            joined.append((start_us, end_us))
    return joined


def watched_outcomes(site: Site) -> dict[NodeState, Bands | None]:
    """Those with bands, then those that only have an alarm."""
    outcomes = site.network.outcomes
    column = site.network.column
    banded: dict[NodeState, Bands | None] = {
        outcomes[column(each.node, each.state)]: each for each in site.integrity.tolerability
    }
    return banded | {key: None for rule in site.alarms.values() if (key := outcome_of(site, rule)) not in banded}


@dataclass(frozen=True, slots=True)
class RiskFigures:
    node: str
    state: str
    peak: float | None
    peak_us: int | None
    median: float | None  # Over the time that is known.
    # Adding up to the period: unknown, and either known or, with bands, acceptable, tolerable and intolerable.
    seconds: dict[str, float]


@dataclass(frozen=True, slots=True)
class Stretches:
    """One outcome's probability in stretches of time that do not overlap. Between them nothing was assessed."""

    start_us: Times
    end_us: Times
    probability: NDArray[np.float64]

    def within(self, span: Span) -> "Stretches":
        rows = slice(np.searchsorted(self.end_us, span[0], "right"), np.searchsorted(self.start_us, span[1]))
        start_us = np.maximum(self.start_us[rows], span[0])
        end_us = np.minimum(self.end_us[rows], span[1])
        kept = start_us < end_us
        return Stretches(start_us[kept], end_us[kept], self.probability[rows][kept])

    def without(self, spans: Sequence[Span], unless_above: float) -> "Stretches":
        """As if nothing had been assessed in these spans, which are in order and apart."""
        if not spans or not len(self.start_us):
            return self
        edges_us = np.unique(np.concatenate([self.start_us, self.end_us, np.ravel(spans)]))
        start_us = edges_us[:-1]
        end_us = edges_us[1:]
        rows = np.searchsorted(self.start_us, start_us, "right") - 1
        chance = self.probability[rows]
        is_outside = _elapsed_in(spans, end_us) == _elapsed_in(spans, start_us)
        kept = (rows >= 0) & (start_us < self.end_us[rows]) & (is_outside | (chance > unless_above))
        return Stretches(start_us[kept], end_us[kept], chance[kept])

    def figures(self, outcome: NodeState, bands: Bands | None, span: Span, blind: Sequence[Span]) -> RiskFigures:
        """With coverage lost a low probability is no all-clear, so that time is unknown unless intolerable."""
        known = ~np.isnan(self.probability)
        start_us = self.start_us[known]
        end_us = self.end_us[known]
        chance = self.probability[known]
        seen_us = end_us - start_us - (_elapsed_in(blind, end_us) - _elapsed_in(blind, start_us))
        spent_us = {"known": seen_us.sum()}
        if bands:
            low = chance < bands.acceptable_below
            high = chance > bands.intolerable_above
            spent_us = {
                "acceptable": seen_us[low].sum(),
                "tolerable": seen_us[~low & ~high].sum(),
                "intolerable": (end_us - start_us)[high].sum(),
            }
        spent_us["unknown"] = span[1] - span[0] - sum(spent_us.values())
        seconds = {band: float(each) / US_PER_S for band, each in spent_us.items()}
        if not len(chance):
            return RiskFigures(*outcome, None, None, None, seconds)
        order = np.argsort(chance)
        median = chance[order[np.searchsorted(np.cumsum(seen_us[order]), seen_us.sum() / 2)]]
        peak = float(chance.max()), int(start_us[chance.argmax()])
        return RiskFigures(*outcome, *peak, float(median) if seen_us.any() else None, seconds)


class RiskHistory:
    def __init__(self, outcomes: list[NodeState]) -> None:
        self._outcomes = outcomes
        self._parts: list[tuple[Times, Times, NDArray[np.float32]]] = []

    def add(self, found: Assessments, own: NDArray[np.bool_], timing: Timing) -> None:
        chances = np.full((own.sum(), len(self._outcomes)), np.nan, np.float32)
        for column, outcome in enumerate(self._outcomes):
            if outcome in found.outcomes:
                chances[:, column] = found.probability[own, found.outcomes.index(outcome)]
        lasts_us = round((timing.history_every_s + timing.step_s) * US_PER_S)  # By then the next row was due.
        self._parts.append((found.time_us[own], found.time_us[own] + lasts_us, chances))

    def span_us(self) -> Span:
        start_us, end_us, _ = self._not_superseded()
        return int(start_us[0]), int(end_us[-1])

    def stretches(self, outcome: NodeState, span: Span) -> Stretches:
        if not self._parts or outcome not in self._outcomes:
            return Stretches(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        start_us, end_us, chances = self._not_superseded()
        return Stretches(start_us, end_us, chances[:, self._outcomes.index(outcome)].astype(float)).within(span)

    def _not_superseded(self) -> tuple[Times, Times, NDArray[np.float32]]:
        """A backlog assesses a silence's times again, and overrules what was said of them without it."""
        start_us, end_us, chances = (np.concatenate(parts) for parts in zip(*self._parts, strict=True))
        next_us = np.append(np.minimum.accumulate(start_us[::-1])[-2::-1], end_us[-1])
        kept = start_us < next_us
        self._parts = [(start_us[kept], np.minimum(end_us, next_us)[kept], chances[kept])]
        return self._parts[0]


def _elapsed_in(spans: Sequence[Span], time_us: Times) -> Times:
    """How much of these spans, which are in order and apart, has passed by each time."""
    start_us, end_us = np.array([(-(2**62), -(2**62)), *spans], np.int64).T
    at = np.searchsorted(start_us, time_us, "right") - 1
    return np.asarray(np.cumsum(end_us - start_us)[at] - np.maximum(end_us[at] - time_us, 0))
