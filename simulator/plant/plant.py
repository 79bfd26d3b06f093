"""One plant: joins its parts, carries out events, and supplies the everyday ones."""

from functools import partial

import numpy as np

from simulator import events
from simulator.compiled import Records
from simulator.plant.background import Disturbances, at_random
from simulator.plant.faults import Faults
from simulator.plant.leaks import Leaks
from simulator.plant.machines import Machine
from simulator.plant.protection import Protection
from simulator.plant.state import PlantState, Wiring
from simulator.plant.upkeep import Upkeep
from simulator.scenario import Scenario
from simulator.timeline import Timeline, Truth

_PURGE_VENT_S = 20


class Plant:
    def __init__(self, wiring: Wiring, scenario: Scenario, timeline: Timeline, random: np.random.Generator) -> None:
        # A stream for each part, so that adding an event to a scenario leaves the other parts' draws alone.
        noise, leaks, barriers, faults, self._random, disturbances = random.spawn(6)
        self._timeline = timeline
        self._state = state = PlantState(wiring, scenario.air_changes_per_h, noise)
        self._leaks = Leaks(state, timeline, leaks)
        self._faults = Faults(state, timeline, faults)
        self.protection = Protection(state, timeline, scenario.fail_on_demand, barriers, self._trip_machines)
        self._damage: dict[tuple[str, str | None], Truth] = {}
        self._machines = {
            name: Machine(
                name,
                state,
                timeline,
                load=self._random.uniform(*wiring.design.usual_loads),
                running=name not in scenario.stopped,
                vent=lambda: self._leaks.vent_air(_PURGE_VENT_S),
            )
            for name in wiring.set_names
        }
        self._upkeep = Upkeep(state, timeline, self._machines, self.protection)
        every = partial(at_random, timeline, self._random)
        if self._machines:
            every(scenario.per_day.load_changes, self._change_a_load)
            every(scenario.per_day.stops, self._rest_a_machine)
        every(scenario.per_day.air_vents, lambda: self._leaks.vent_air(self._random.uniform(3, 30)))
        every(scenario.per_day.sensor_faults, self._fail_a_sensor)
        Disturbances(wiring, timeline, self._faults, disturbances, self.apply).begin(scenario.per_day)

    def run(self, until_s: int) -> tuple[int, Records]:
        return self._state.run(self._timeline.now_s, until_s)

    def respond(self) -> None:
        """Answer what the last run brought. With nothing new it does nothing, so it may be called at any second."""
        self._leaks.respond()
        self.protection.respond()

    def apply(self, event: events.Event) -> None:
        match event:
            case events.Leak():
                self._leaks.open(event)
            case events.Ignition():
                self._leaks.ignite()
            case events.AirVent():
                self._leaks.vent_air(event.duration)
            case events.Start():
                self._upkeep.start(self._machines[event.set])
            case events.Stop(trip=True):
                self._machines[event.set].trip()
            case events.Stop():
                self._machines[event.set].stop()
            case events.Load():
                self._machines[event.set].load(event.to)
            case events.Overspeed():
                self._machines[event.set].overspeed(event.to, event.over)
            case events.Damage():
                self._state.move(f"{event.part}_damage", event.set, event.to, event.over)
                self._record_damage(event)
            case events.SensorFault():
                self._faults.begin(event)
            case events.Recalibration():
                self._upkeep.recalibrate(event)
            case events.FuelQuality():
                self._upkeep.change_fuel(event)
            case events.Fouling():
                self._upkeep.foul(event)
            case events.Wash():
                self._upkeep.wash(event)
            case events.Shutdown():
                self._upkeep.shut_down(event)
            case events.BumpTest():
                self._faults.bump_test(event)
            case events.Restart():
                self._restart()

    def _record_damage(self, damage: events.Damage) -> None:
        part = (damage.part, damage.set)
        if truth := self._timeline.hold(self._damage.pop(part, None), "damage", damage.to > 0):
            truth.detail = {"part": damage.part} | ({"set": damage.set} if damage.set else {})
            self._damage[part] = truth

    def _restart(self) -> None:
        self._leaks.mend()
        for tag in list(self._faults.active):
            self._faults.mend(tag)
        self._state.move("support_damage", None, 0)  # An explosion's, which has no entry of its own.
        for part, set_name in list(self._damage):
            self.apply(events.Damage.model_validate({"part": part, "set": set_name, "to": 0}))
        self.protection.reset()
        for machine in self._machines.values():
            self._upkeep.start(machine)

    def _trip_machines(self) -> None:
        for machine in self._machines.values():
            machine.trip()

    def _any_machine(self) -> Machine:
        return list(self._machines.values())[self._random.integers(len(self._machines))]

    def _change_a_load(self) -> None:
        self._any_machine().load(self._random.uniform(*self._state.design.usual_loads))

    def _rest_a_machine(self) -> None:
        machine = self._any_machine()
        rest_s = self._random.uniform(1200, 10_800)
        if all(other.running for other in self._machines.values()):
            machine.stop()
            self._timeline.after(rest_s, lambda: self._upkeep.start(machine))

    def _fail_a_sensor(self) -> None:
        """Half of the faults fall on the sensors that look for leaks, where a false alarm would come from."""
        wiring = self._state.wiring
        random = self._random
        watching = [tag for seen in ("gas_lel", "sound_db", "fuel_kg_s") for tag in wiring.layout.tags_reading(seen)]
        measuring = [tag for tag in wiring.tags if wiring.layout.instrument(tag).noise]
        tags = (watching if random.random() < 0.5 else measuring) or wiring.tags
        fault = {
            "tag": tags[random.integers(len(tags))],
            "fault": ("stuck", "drift", "spike", "poisoned")[random.choice(4, p=(0.3, 0.3, 0.3, 0.1))],
            "duration": random.uniform(600, 14_400),
        }
        if not self._faults.active:
            self._faults.begin(events.SensorFault.model_validate(fault))
