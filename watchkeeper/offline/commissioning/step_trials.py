"""Lays steps and drifts over each measurement's healthy readings, to find the smallest that `unusual` catches."""

from dataclasses import dataclass, replace

import numpy as np

from inference.indicators.unusual import Unusual
from inference.network import Engine
from inference.normal.limits import Measurement, Signal
from watchkeeper.offline.commissioning.bench import Bench, Caught, Windows
from watchkeeper.offline.commissioning.history import Floats, History
from watchkeeper.offline.commissioning.threshold import median_delay_s, smallest_caught
from watchkeeper.site.schema import Site

MAX_TESTED = 200  # Tags.
_STEP_SAMPLES = 300
_DRIFT_SAMPLES = 1000
_ROUNDS = 7
_MOST_DEPENDENTS = 3


@dataclass(frozen=True, slots=True)
class Sensitivity:
    size: float | None  # The smallest that is caught nine times in ten, in the sensor's unit; None if none is.
    within_s: float  # The length of a trial. A drift reaches its size at the end.
    trials: int
    caught: int = 0  # This and the rest are at that size.
    median_delay_s: float | None = None
    named: int = 0  # The catches whose first reason was this tag.
    size_error: float | None = None  # The median error of the stated departure, as a share of the true one.


@dataclass(frozen=True, slots=True)
class TagTrial:
    tag: str
    step: Sensitivity
    drift: Sensitivity
    needs: tuple[str, ...]  # The tags that explain it.
    step_without_them: float | None


def try_steps(site: Site, name: str, alarm: str, history: History) -> list[TagTrial]:
    spec = site.indicators[name]
    assert isinstance(spec, Unusual)
    engine = Engine(site.network)
    found = []
    for tag in [tag for tag in spec.sensors if tag in spec.measurements and tag in history.tags][:MAX_TESTED]:
        own = spec.measurements[tag]
        dependents = [
            other
            for other in spec.sensors
            if (each := spec.measurements.get(other)) and each.related and tag in each.related.given
        ]
        stride = max(int(history.tags[tag].interval_s / history.step_s), 1)
        watched = {each: spec.measurements[each] for each in (tag, *dependents[:_MOST_DEPENDENTS])}
        trial = _SensorTrials(site, engine, alarm, _part(spec, watched, stride), history, stride)
        step = trial.run(is_drift=False)
        drift = trial.run(is_drift=True)
        if step is None or drift is None:
            continue
        alone: Sensitivity | None = step
        if own.related:
            lone = _part(spec, {tag: own.model_copy(update={"related": None})}, stride)
            alone = _SensorTrials(site, engine, alarm, lone, history, stride).run(is_drift=False)
        found.append(
            TagTrial(tag, step, drift, own.related.given if own.related else (), alone.size if alone else None)
        )
    return found


def _part(spec: Unusual, watched: dict[str, Measurement], stride: int) -> Unusual:
    """A slow sensor is tried at its own pace, where the limit on the change from step to step does not hold."""

    def eased(signal: Signal | None) -> Signal | None:
        return signal and signal.model_copy(update={"variation_above": (None, signal.variation_above[1])})

    if stride > 1:
        watched = {
            tag: each.model_copy(update={"alone": eased(each.alone), "related": eased(each.related)})
            for tag, each in watched.items()
        }
    return spec.model_copy(update={"sensors": tuple(watched), "measurements": watched, "needs": None})


class _SensorTrials:
    """Of the indicator's first sensor."""

    def __init__(self, site: Site, engine: Engine, alarm: str, spec: Unusual, history: History, stride: int) -> None:
        self._history = history.thinned(stride, spec.tags)
        self._bench = Bench(site, self._history.step_s, {"unusual": spec}, engine)
        self._alarm = alarm
        self._measurement = spec.measurements[spec.sensors[0]]
        self._column = self._bench.tags.index(spec.sensors[0])

    def run(self, *, is_drift: bool) -> Sensitivity | None:
        most_s = (_DRIFT_SAMPLES if is_drift else _STEP_SAMPLES) * self._history.step_s
        windows = self._bench.windows(self._history, most_s, self._alarm)
        if windows is None:
            return None
        signs = np.ones(windows.count) if self._measurement.rises_only else np.resize([1.0, -1.0], windows.count)
        shape = signs[:, None] * (np.linspace(0, 1, windows.rows + 1)[1:] if is_drift else np.ones(windows.rows))
        limits = [limit for each in self._measurement.signals for limit in (*each.sudden, *each.lasting) if limit]
        span = (min(limits, default=1) / 8, max(limits, default=1) * 8)
        size = smallest_caught(
            lambda sizes: self._attempt(windows, sizes[:, None] * shape), windows.count, span, _ROUNDS
        )
        result = Sensitivity(size, windows.rows * self._history.step_s, windows.count)
        return result if size is None else self._at_size(result, windows, size * shape)

    def _attempt(self, windows: Windows, added: Floats) -> Caught:
        value = windows.block.value.copy()
        value[:, self._column] += added.ravel()
        return self._bench.attempt(windows, replace(windows.block, value=value), self._alarm)

    def _at_size(self, result: Sensitivity, windows: Windows, added: Floats) -> Sensitivity:
        caught = self._attempt(windows, added)
        trials = np.flatnonzero(caught.row >= 0)
        rows = trials * windows.rows + caught.row[trials]
        measures = caught.evidence.measures
        true = added.ravel()[rows]
        stated = windows.block.value[rows, self._column] + true - measures.usual[rows, 0]
        errors = np.abs(stated / true - 1)[np.isfinite(stated)]
        return replace(
            result,
            caught=len(trials),
            median_delay_s=median_delay_s(caught, self._history.step_s),
            named=int((np.nan_to_num(measures.value[rows]).argmax(axis=1) == 0).sum()),
            size_error=float(np.median(errors)) if len(errors) else None,
        )
