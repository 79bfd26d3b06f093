"""What `gas-release` does in the six hours after a simulated leak begins: `python -m benchmarks.after_leak [N [SEED]]`.

A campaign watches a leak for half an hour, so it shows neither an alarm that comes back after its leak nor one that
clears too soon. Here N leaks end within half an hour, and N smaller ones go on. Two platforms in three are varied.
"""

import sys
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from alerting.incidents import gather
from ingest.times import US_PER_S
from simulator import events
from simulator.campaigns.varied import BEFORE_A_LEAK
from simulator.layout import load_layout
from simulator.population import log_uniform
from simulator.roles import with_leak_sensors_only
from simulator.scenario import Scenario
from simulator.simulation import Simulation
from watchkeeper.core.monitor import Monitor
from watchkeeper.site.loading import load_site

_WATCHED_S = 6 * 3600
_CAUGHT_WITHIN_S = 600  # Of the leak's end.
_GRACE_S = 1800  # For its gas to disperse.
_SITE = load_site(connections=False)
_LAYOUT = with_leak_sensors_only(load_layout())


class Run(NamedTuple):
    """In seconds from the start of the leak."""

    leak_s: float
    alarms_s: list[tuple[float, float]]


def _run(seed: int, ends: bool) -> Run:
    random = np.random.default_rng([3, seed])
    at_s = int(random.uniform(1800, 7200))
    rate_kg_s = log_uniform(random, 0.005, 2 if ends else 0.2)
    lasts_s = int(log_uniform(random, 120, 1800)) if ends else None
    leak = events.Leak(at=at_s, rate_kg_s=rate_kg_s, duration=lasts_s)
    scenario = Scenario(version=1, per_day=BEFORE_A_LEAK, events=(leak,))
    duration_s = at_s + (lasts_s or 0) + _WATCHED_S
    simulation = Simulation(scenario, seed=seed, duration_s=duration_s, layout=_LAYOUT, varied=bool(seed % 3))
    monitor = Monitor(_SITE)
    told = [event for batch in simulation.batches() for event in monitor.feed(batch).events] + monitor.finish().events
    release = next(each for each in simulation.truth if each.event == "release")

    def seconds(time_us: int | None) -> float:
        return duration_s - at_s if time_us is None else (time_us - release.start_us) / US_PER_S

    incidents = gather(event for event in told if event.alarm == "gas-release")
    alarms_s = [(seconds(each.raised_us), seconds(each.cleared_us)) for each in incidents]
    return Run(seconds(release.end_us), [each for each in alarms_s if each[0] >= 0])


def _caught(count: int, seed: int, ends: bool) -> list[Run]:
    runs = (_run(each, ends) for each in range(seed, seed + count))
    return [run for run in runs if run.alarms_s and run.alarms_s[0][0] <= run.leak_s + _CAUGHT_WITHIN_S]


def main(count: int = 400, seed: int = 10_000) -> None:
    ended = _caught(count, seed, ends=True)
    after_s = [(start - run.leak_s, end - run.leak_s) for run in ended for start, end in run.alarms_s]
    cleared_s = [run.alarms_s[-1][1] - run.leak_s for run in ended]
    print(f"Leaks that ended: {len(ended)} of {count} caught")
    print(f"  Median time from the end to the last clear: {median(cleared_s) / 60:.0f} min")
    print(f"  Raises over half an hour after the end: {sum(start > _GRACE_S for start, _ in after_s)}")
    print(
        f"  Hours in alarm after that: {sum(max(end - max(start, _GRACE_S), 0) for start, end in after_s) / 3600:.1f}"
    )
    print(f"  In alarm six hours after the end: {sum(each >= _WATCHED_S for each in cleared_s)}")

    lasting = [run for run in _caught(count, seed, ends=False) if run.alarms_s[0][0] < run.leak_s]
    shares = [
        sum(max(min(end, run.leak_s) - start, 0) for start, end in run.alarms_s) / (run.leak_s - run.alarms_s[0][0])
        for run in lasting
    ]
    print(f"Leaks that went on: {len(lasting)} of {count} caught")
    print(f"  Time in alarm from the first raise: {100 * mean(shares):.1f} %")
    print(f"  Wrongly clear at the end: {sum(run.alarms_s[-1][1] < run.leak_s for run in lasting)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
