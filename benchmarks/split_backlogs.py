"""Leaks in the backlogs of two gateways: `python -m benchmarks.split_backlogs [N [SEED]]`.

Gateway A has every other gas and ultrasonic detector, and B has all other sensors. The link is lost at 35 minutes,
and is back at 240 or 270. At 80 minutes, N runs have a leak of 3 minutes, and N others have machines stop.
"""

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ingest.reading import Readings
from ingest.times import US_PER_S, parse_time
from simulator import events
from simulator.population import log_uniform
from simulator.scenario import Scenario
from simulator.simulation import Simulation
from watchkeeper.core.monitor import Monitor
from watchkeeper.site.loading import load_site

_MINUTE_US = 60 * US_PER_S
_LOST_MIN = 35
_EVENT_MIN = 80
_END_MIN = 280
_FOUND_WITHIN_S = (-10, 900)
_SITE = load_site(connections=False)
_STOPS = (
    events.Shutdown(at=_EVENT_MIN * 60, fuel="isolated"),
    events.Shutdown(at=_EVENT_MIN * 60, fuel="live"),
    events.Stop(at=_EVENT_MIN * 60, set="A"),
)


class Outage(NamedTuple):
    back_min: int
    newest_first: bool = False


_ARRANGEMENTS = {
    "No outage": (None, None),
    "A cut off": (Outage(240), None),
    "B cut off": (None, Outage(240)),
    "Both; B back a minute after A": (Outage(240, True), Outage(241, True)),
    "Both; B back half an hour after A": (Outage(240, True), Outage(270)),
    "Both; A back half an hour after B": (Outage(270), Outage(240, True)),
}


def simulate(seed: int, leaks: bool) -> Readings:
    rate_kg_s = log_uniform(np.random.default_rng([4, seed]), 0.02, 1)
    event = events.Leak(at=_EVENT_MIN * 60, rate_kg_s=rate_kg_s, duration=180) if leaks else _STOPS[seed % len(_STOPS)]
    scenario = Scenario(version=1, events=(event,))
    return Readings.concatenate(
        list(Simulation(scenario, seed=seed, duration_s=_END_MIN * 60, varied=bool(seed % 2)).batches())
    )


def _arrivals_us(readings: Readings, start_us: int, outages: tuple[Outage | None, ...]) -> NDArray[np.int64]:
    """A gateway sends live readings for 4 s before its backlog."""
    is_on_a = np.array([tag.startswith(("GD", "AL")) and tag[-1] in "135" for tag in readings.tags])[readings.tag]
    arrivals_us = readings.time_us.copy()
    minutes = (readings.time_us - start_us) / _MINUTE_US
    for outage, is_own in zip(outages, (is_on_a, ~is_on_a), strict=True):
        if outage:
            kept = np.flatnonzero(is_own & (minutes > _LOST_MIN) & (minutes < outage.back_min))
            kept = kept[np.argsort(minutes[kept])][:: -1 if outage.newest_first else 1]
            arrivals_us[kept] = start_us + outage.back_min * _MINUTE_US + np.linspace(4, 6, len(kept)) * US_PER_S
    return arrivals_us


def play(readings: Readings, outages: tuple[Outage | None, ...]) -> list[float]:
    """From the event."""
    start_us = int(readings.time_us.min())
    arrivals_us = _arrivals_us(readings, start_us, outages)
    readings = replace(readings, received_us=arrivals_us).take(np.argsort(arrivals_us, kind="stable"))
    returns_s = [60 * outage.back_min + second for outage in outages if outage for second in range(0, 60, 5)]
    monitor = Monitor(_SITE)
    told = []
    done = 0
    for second in sorted({*range(120, _END_MIN * 60, 120), *returns_s}):
        wall_us = start_us + second * US_PER_S
        end = int(np.searchsorted(readings.received_us, wall_us))
        told += monitor.feed(readings.take(slice(done, end))).events + monitor.mark(wall_us).events
        done = end
    raised = [event for event in told if (event.alarm, event.change) == ("gas-release", "raised")]
    return [(parse_time(event.time) - start_us) / US_PER_S - _EVENT_MIN * 60 for event in raised]


def main(count: int = 60, seed: int = 20_000) -> None:
    totals = {name: np.zeros(4, int) for name in _ARRANGEMENTS}
    for each in range(seed, seed + count):
        leaking = simulate(each, leaks=True)
        stopping = simulate(each, leaks=False)
        for name, outages in _ARRANGEMENTS.items():
            raises_s = play(leaking, outages)
            timely = sum(_FOUND_WITHIN_S[0] <= second < _FOUND_WITHIN_S[1] for second in raises_s)
            totals[name] += [timely > 0, timely > 1, len(raises_s) - timely, len(play(stopping, outages))]
    print(f"| Of {count} runs | Leak found | Announced twice | Other raises | Raises with no leak |")
    for name, total in totals.items():
        print(f"| {name} | {' | '.join(map(str, total))} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
