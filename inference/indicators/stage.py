"""The stage of the core that turns a block of readings into evidence."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inference.block import Block, State
from inference.indicators.baselines import Baselines
from inference.indicators.fusion import SUPPORTS, Fusion
from inference.indicators.indicator import BaseIndicator, Channel, Indicator, Measures
from inference.indicators.leak import wording
from inference.indicators.leak.episode import NO_ESTIMATE
from inference.indicators.leak.spec import Leak
from inference.indicators.leak.stage import LeakStage, Weighed
from inference.memory import Stage, combined
from inference.sensors import FROZEN, Screen, Sensor, listed

_listed = partial(listed, most=4)


@dataclass(frozen=True, slots=True)
class Evidence:
    log_ratio: NDArray[np.float64]  # (rows, indicators); 0 says nothing
    covered: NDArray[np.bool_]  # (rows, indicators); where false, a low ratio is no all-clear
    fault: NDArray[np.uint8]  # (rows, sensors), an index into `FAULTS`
    measures: Measures  # Of the channels that have a curve, which come first.
    channel_log_ratio: NDArray[np.float32]  # (rows, channels), each one's own log ratio
    weighed: Weighed | None = None  # By the `leak` indicator, if there is one.

    @property
    def leak(self) -> NDArray[Any]:
        """(rows,) of `ESTIMATE`. The rates are NaN unless a leak is plausible."""
        return self.weighed.now if self.weighed else np.full(len(self.log_ratio), NO_ESTIMATE)


class EvidenceStage(Stage):
    def __init__(
        self,
        sensors: Mapping[str, Sensor],
        indicators: Mapping[str, BaseIndicator],
        step_s: float,
        baselines: Baselines,
    ) -> None:
        self._sensors = dict(sensors)
        self._indicators = list(indicators.items())
        curves = {name: spec for name, spec in indicators.items() if isinstance(spec, Indicator)}
        sensor_of = {tag: index for index, tag in enumerate(sensors)}
        self.columns = [(name, tag) for name, spec in curves.items() for tag in spec.sensors]
        self._curve_channels = len(self.columns)
        by_kind: dict[type[Indicator], list[Channel]] = {}
        identities = []
        for column, (name, tag) in enumerate(self.columns):
            spec = curves[name]
            baseline = baselines.indicators.get(name, {}).get(tag)
            identities.append((name, tag, sensors[tag].unit, spec.measure_settings(), repr(baseline)))
            channel = Channel(spec, column, sensor_of[tag], sensor_of, baseline, identities[-1])
            by_kind.setdefault(type(spec), []).append(channel)
        self.extractors = {kind: kind.extractor(channels, step_s) for kind, channels in by_kind.items()}
        self._screen = Screen(sensors, step_s)
        self._fusion = Fusion(curves, identities, sensor_of, list(sensors.values()), step_s)
        parts: list[Stage] = [self._screen, self._fusion, *self.extractors.values()]
        self.leak: LeakStage | None = None
        for index, (name, each) in enumerate(self._indicators):
            if isinstance(each, Leak):
                self.leak = LeakStage(each, sensors, step_s, baselines.normals)
                self.leak_index = index
                self.columns += [(name, tag) for tag in each.channels]
                parts.append(self.leak)
        self.memory = combined(parts)

    def advance(self, block: Block, state: State) -> Evidence:
        block, fault = self._screen.advance(block, state)
        shape = (len(block), self._curve_channels)
        measures = Measures(np.empty(shape), np.empty(shape, np.bool_), np.zeros(shape), np.empty(shape))
        moving = replace(block, value=np.where(fault == FROZEN, np.nan, block.value)) if fault.any() else block
        for extractor in self.extractors.values():
            extractor.measure(block if extractor.sees_frozen else moving, state, measures)
        log_ratio, covered, channel_log_ratio = self._fusion.advance(block, measures, fault, state)
        if self.leak is None:
            return Evidence(log_ratio, covered, fault, measures, channel_log_ratio)
        weighed = self.leak.advance(block, fault, state)
        log_ratio = _inserted(log_ratio, self.leak_index, weighed.log_ratio)
        covered = _inserted(covered, self.leak_index, weighed.covered)
        return Evidence(log_ratio, covered, fault, measures, np.hstack([channel_log_ratio, weighed.support]), weighed)

    def forget(self, state: State, tags: set[str]) -> None:
        """These sensors are gone for good, so coverage no longer counts them. One that is a witness is still missed."""
        curves = self.columns[: self._curve_channels]
        self._fusion.forget(state, [at for at, (_, tag) in enumerate(curves) if tag in tags])
        if self.leak:
            self.leak.forget(state, tags)

    def relearn(self, state: State, owner: int, tags: Collection[str]) -> bool:
        """Take what these sensors show from now on as normal. False if no indicator learns any of them."""
        columns = [at for at, tag in enumerate(self._sensors) if tag in tags]
        done = [extractor.relearn(state, owner, columns) for extractor in self.extractors.values()]
        return bool(self.leak and self.leak.relearn(state, owner, tags)) or any(done)

    def describe(self, block: Block, evidence: Evidence, row: int, index: int) -> str:
        """What an indicator's sensors show, the most telling first."""
        name, spec = self._indicators[index]
        if not isinstance(spec, Indicator):
            assert self.leak and evidence.weighed
            return wording.describe(self.leak, self._sensors, block.value[row], evidence.weighed, row)
        first = self.columns.index((name, spec.sensors[0]))
        channel_log_ratio = evidence.channel_log_ratio[row]
        measure = evidence.measures.value[row]
        seen = [at for at in range(first, first + len(spec.sensors)) if not np.isnan(measure[at])]
        supporting = sorted((at for at in seen if channel_log_ratio[at] > 0), key=lambda at: -channel_log_ratio[at])
        if not seen:
            return f"nothing from {_listed(list(spec.sensors))}"
        if len(seen) > 1 and (evidence.log_ratio[row, index] <= 0 or not supporting):
            # The average trails the readings, which may already be high.
            measures, logs = zip(*spec.curve(), strict=True)
            is_high = np.interp(measure[seen], measures, logs).max() > SUPPORTS
            verdict = "are inconclusive" if is_high else "show little or nothing"
            return f"{_listed([self.columns[at][1] for at in seen])} {verdict}"
        phrases = []
        for at in supporting or seen:
            tag = self.columns[at][1]
            reading = float(block.value[row, self._fusion.sensors[at]])
            usual = float(evidence.measures.usual[row, at])
            phrases.append(f"{tag} {spec.words(reading, usual, self._sensors[tag].unit)}")
        return _listed(phrases)


def _inserted(table: NDArray[Any], index: int, column: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([table[:, :index], column[:, None], table[:, index:]], axis=1)
