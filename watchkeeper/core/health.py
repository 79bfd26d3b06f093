"""The monitor's alarms on its own sensors: whether each is present in a step, and why, in words."""

from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerting.alarms.levels import Limits
from alerting.event import Priority
from inference.block import State
from inference.compiled import Arrays, kernel
from inference.indicators import FAULTS
from inference.memory import Remembered, Stage
from inference.sensors import listed
from ingest.times import US_PER_DAY, US_PER_S
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.sensor_faults import Faulty
from watchkeeper.core.steps import AWAITED, BATTERY_DUE, BATTERY_GOOD, INHIBITED, SILENCES
from watchkeeper.site.health import BACKLOG_ALARM, BARRIER_ALARM, HEALTH_ALARMS
from watchkeeper.site.schema import Site

# Those that have a level in each step.
STEP_ALARMS = tuple(name for name in HEALTH_ALARMS if name not in (BACKLOG_ALARM, BARRIER_ALARM))
_listed = partial(listed, most=8)


def sensor_health(silence: int, fault: int) -> str:
    if silence:
        return "never-heard" if silence == AWAITED else SILENCES[silence]
    return str(FAULTS[fault])


class Coverage(NamedTuple):
    """The first two are (rows, the site's alarms)."""

    covered: NDArray[np.bool_]
    blind: NDArray[np.bool_]
    worse: NDArray[np.bool_]  # Blind to more than in the step before.
    signal: NDArray[np.float64]  # For `coverage-lost`.


class Health(Stage):
    def __init__(self, site: Site, needs: NDArray[np.bool_]) -> None:
        """`needs` is (the site's alarms, indicators): what covers each."""
        self._site = site
        self._needs = needs
        settings = site.health
        stale_s = {name: max(site.sensors[tag].stale_s for tag in each.tags) for name, each in site.indicators.items()}
        slowest_s = [max(stale_s[name] for name in site.covering(alarm) or stale_s) for alarm in site.alarms]
        self._warm_us = np.array(slowest_s) * US_PER_S  # Until then an alarm's sensors may not have had their turn.
        quickest_s = min(sensor.stale_s for sensor in site.sensors.values())
        self._silent_us = (settings.silent_after_s or 2 * max(quickest_s, site.timing.step_s)) * US_PER_S
        delays_s: dict[str, tuple[float, float]] = {
            "coverage-lost": (settings.coverage_after_s, 5),
            "sensor-fault": (0, 0),  # `SensorFaultStage` times each sensor.
            "installation-silent": (0, 0),
            "battery-low": (0, 0),
            "evidence-conflict": (0, 30),
        }
        self.limits = [_limits(HEALTH_ALARMS[name], *delays_s[name]) for name in STEP_ALARMS]
        self.memory = {
            key: Remembered(np.zeros(len(needs), np.bool_), (list(site.alarms),)) for key in ("has_seen", "is_blind")
        }

    def coverage(
        self, assessed: Assessed, watched: NDArray[np.bool_], covered: NDArray[np.bool_], state: State
    ) -> Coverage:
        coverage = Coverage(covered, np.zeros_like(covered), np.zeros(len(covered), np.bool_), np.zeros(len(covered)))
        rows = (assessed.block.owner, assessed.rows.facts["age_us"].copy(), watched, covered)
        _track_coverage(
            rows, self._warm_us, (state["has_seen"], state["is_blind"]), coverage.blind, coverage.worse, coverage.signal
        )
        return coverage

    def silent(self, assessed: Assessed) -> NDArray[np.bool_]:
        """For each row, whether the whole installation is."""
        return np.asarray(assessed.rows.facts["silent_us"] > self._silent_us)

    def signals(self, assessed: Assessed, coverage: Coverage, faulty: Faulty) -> NDArray[np.float64]:
        """(rows, health alarms): 1 where present, 0 where not, NaN where it cannot be told."""
        silence = assessed.rows.silence
        silent = self.silent(assessed)
        worst = assessed.rows.battery.max(axis=1)
        # The forecast wobbles, so a battery clears only with a good margin, as a new one has.
        battery = np.where(worst == BATTERY_DUE, 1.0, np.where(worst == BATTERY_GOOD, 0.0, np.nan))
        return np.column_stack(
            [
                coverage.signal,
                faulty.signal,
                np.where(silent, 1.0, np.where(silence.min(axis=1) == 0, 0.0, np.nan)),
                battery,
                np.isnan(assessed.posterior[:, 0]),
            ]
        )

    def concerns(self, alarm: str, row: int, coverage: Coverage, faulty: Faulty) -> tuple[str, ...]:
        """The alarms that are blind, or the sensors that are faulty."""
        if alarm == "coverage-lost":
            return tuple(compress(self._site.alarms, coverage.blind[row]))
        return tuple(compress(self._site.sensors, faulty.health[row])) if alarm == "sensor-fault" else ()

    def explain(self, alarm: str, assessed: Assessed, row: int, coverage: Coverage, faulty: Faulty) -> tuple[str, ...]:
        fact = assessed.rows.facts[row]
        tags = list(self._site.sensors)
        if alarm == "coverage-lost":
            lost = (self._needs[coverage.blind[row]].any(axis=0) & ~assessed.evidence.covered[row]).tolist()
            specs = {name: spec for (name, spec), gone in zip(self._site.indicators.items(), lost, strict=True) if gone}
            causes = self._describe_sensors(assessed, row, {tag for spec in specs.values() for tag in spec.tags})
            return (
                *self._describe_blindness(coverage.blind[row]),
                *(causes or [f"{_listed(specs)}: no current evidence, or still learning what is normal."]),
            )
        if alarm == "sensor-fault":
            return (
                *self._describe_faults(assessed, row, faulty),
                *self._describe_blindness(~coverage.covered[row]),
            )
        if alarm == "installation-silent":
            return (f"No reading for {fact['silent_us'] / US_PER_S:.0f} s: check the gateway and its link to shore.",)
        if alarm == "battery-low":
            days = max(0, (fact["battery_end_us"] - assessed.time_us[row]) / US_PER_DAY)
            left = f"has about {days:.0f} days left" if days >= 1 else "is nearly flat"
            visits = f"visits are {self._site.health.visit_every_days:g} days apart"
            return (f"The battery of {tags[fact['battery_sensor']]} {left}; {visits}.",)
        return ("The evidence is impossible under the model, so there are no probabilities. Standing alarms hold.",)

    def _describe_blindness(self, blind: NDArray[np.bool_]) -> list[str]:
        names = list(compress(self._site.alarms, blind))
        return [f"Cannot see {_listed(names)}: a low probability there is no all-clear."] if names else []

    def _describe_faults(self, assessed: Assessed, row: int, faulty: Faulty) -> list[str]:
        tags = list(self._site.sensors)
        by_health: dict[str, list[str]] = {}
        for column, (silence, fault) in faulty.named(row).items():
            health = sensor_health(silence, fault)
            if assessed.rows.silence[row, column] == INHIBITED:
                health = f"{health}, and now inhibited"
            elif not assessed.rows.silence[row, column] and not assessed.evidence.fault[row, column]:
                health = f"lately {health}"
            by_health.setdefault(health, []).append(tags[column])
        return _by_health(by_health)

    def _describe_sensors(self, assessed: Assessed, row: int, among: set[str]) -> list[str]:
        by_health: dict[str, list[str]] = {}
        columns: Any = zip(self._site.sensors, assessed.rows.silence[row], assessed.evidence.fault[row], strict=True)
        for tag, silence, fault in columns:
            if tag in among and (silence or fault):
                by_health.setdefault(sensor_health(silence, fault), []).append(tag)
        return _by_health(by_health)


def _by_health(tags_by_health: dict[str, list[str]]) -> list[str]:
    return [f"{health.replace('-', ' ').capitalize()}: {_listed(tags)}." for health, tags in tags_by_health.items()]


@kernel
def _track_coverage(
    rows: Arrays,
    warm_us: NDArray[np.float64],
    memory: Arrays,
    blind: NDArray[np.bool_],
    worse: NDArray[np.bool_],
    signal: NDArray[np.float64],
) -> None:
    """The first alarm must have its sensors from the start. Any other loses them only once it has had them.

    Until then `sensor-fault` names them, and `coverage-lost` is free to tell of a loss.
    """
    owner, age_us, watched, covered = rows
    has_seen, is_blind = memory
    for row in range(len(owner)):
        who = owner[row]
        for alarm in range(covered.shape[1] if watched[row] else 0):
            has_seen[who, alarm] |= covered[row, alarm]
            if not covered[row, alarm] and (has_seen[who, alarm] or alarm == 0):
                blind[row, alarm] = has_seen[who, alarm] or age_us[row] > warm_us[alarm]
                if blind[row, alarm]:
                    signal[row] = 1.0
                elif signal[row] == 0:
                    signal[row] = np.nan
            worse[row] |= blind[row, alarm] and not is_blind[who, alarm]
            is_blind[who, alarm] = blind[row, alarm]


ALL_WELL = {
    "coverage-lost": "Enough of the site file's sensors are working again.",
    "sensor-fault": "Every sensor that was faulty is reporting and believable.",
    "installation-silent": "Readings are arriving again.",
    "battery-low": "No battery is due before the next visit.",
    "evidence-conflict": "The evidence is possible under the model again.",
    BARRIER_ALARM: "Every barrier that had failed is repaired, has passed a test, or is no longer in the site file.",
}


def _limits(priority: Priority, raise_after_s: float, clear_after_s: float) -> Limits:
    return Limits({priority: 1.0}, 0.5, raise_after_s, clear_after_s)
