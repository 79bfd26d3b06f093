"""The `varied` family: each run draws a platform around the layout, and has the upsets of real plant."""

import math

import numpy as np
from numpy.random import Generator

from simulator import events
from simulator.campaigns.draws import DURING_A_START, WATCH_S, draw_leak, draw_tests_and_dead_motes
from simulator.layout import Layout
from simulator.population import log_uniform
from simulator.scenario import Background, Scenario
from simulator.simulation import Simulation

_EVERYDAY = Background(
    fuel_changes=1, long_vents=0.5, recalibrations=0.3, washes=0.15, shutdowns=0.1, shut_ins=0.1, varied_faults=2
)
# A leak needs pressure, so its run has a shut-in only where that is sure to end first.
BEFORE_A_LEAK = _EVERYDAY.model_copy(update={"shut_ins": 0})
_LEAK_TIMES_S = ((120, 900), (900, 3600), (3600, 43_200))
_LEAK_TIME_SHARES = (0.15, 0.1, 0.75)
_AFTER_A_SHUT_IN = 0.1
_BEGIN_STOPPED = 0.1


class VariedPlatforms:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def leak_run(self, number: int, seed: int) -> Simulation:
        random = np.random.default_rng([1, number, seed])
        at_s = math.ceil(log_uniform(random, *_LEAK_TIMES_S[random.choice(3, p=_LEAK_TIME_SHARES)]))
        happenings: list[events.Event] = [draw_leak(at_s, self._layout, random)]
        stopped: tuple[str, ...] = ()
        setting = random.random()
        if setting < DURING_A_START and self._layout.sets:
            name = list(self._layout.sets)[random.integers(len(self._layout.sets))]
            start_s = max(at_s - random.uniform(0, 300), 0)
            happenings.append(events.Start(at=start_s, set=name))
            if (stop_s := start_s - random.uniform(1200, 10_800)) > 0:
                happenings.append(events.Stop(at=stop_s, set=name))
            else:
                stopped = (name,)
        elif setting < DURING_A_START + _AFTER_A_SHUT_IN:
            end_s = max(at_s - log_uniform(random, 60, 3600), 60)
            begin_s = max(end_s - log_uniform(random, 1200, 14_400), 0)
            happenings.append(events.Shutdown(at=begin_s, duration=end_s - begin_s, fuel="isolated"))
            stopped = () if begin_s else tuple(self._layout.sets)
        elif random.random() < _BEGIN_STOPPED:
            happenings.append(events.Shutdown(duration=log_uniform(random, 600, 14_400), fuel="live"))
            stopped = tuple(self._layout.sets)
        scenario = Scenario(version=1, stopped=stopped, per_day=BEFORE_A_LEAK, events=tuple(happenings))
        return self._simulation(scenario, at_s + WATCH_S, random)

    def healthy_run(self, number: int, seed: int, days: int) -> Simulation:
        random = np.random.default_rng([2, number, seed])
        duration_s = days * 86_400
        happenings = draw_tests_and_dead_motes(days, self._layout, random)
        stopped: tuple[str, ...] = ()
        if random.random() < _BEGIN_STOPPED:
            fuel: events.FuelState = "live" if random.random() < 0.5 else "isolated"
            happenings.append(events.Shutdown(duration=log_uniform(random, 600, 14_400), fuel=fuel))
            stopped = tuple(self._layout.sets)
        scenario = Scenario(version=1, stopped=stopped, per_day=_EVERYDAY, events=tuple(happenings))
        return self._simulation(scenario, duration_s, random)

    def _simulation(self, scenario: Scenario, duration_s: int, random: Generator) -> Simulation:
        seed = int(random.integers(2**63))
        return Simulation(scenario, seed=seed, duration_s=duration_s, layout=self._layout, varied=True)
