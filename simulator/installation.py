"""One installation: a plant, the network that carries its readings, and the gateway that sends them ashore."""

import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from simulator import events
from simulator.compiled import Records
from simulator.plant.plant import Plant
from simulator.plant.state import Wiring
from simulator.radio.gateway import Gateway
from simulator.radio.network import Network
from simulator.radio.topology import Design
from simulator.scenario import Scenario
from simulator.timeline import Timeline


class Installation:
    def __init__(self, name: str, scenario: Scenario, wiring: Wiring, design: Design, seed: int, start_us: int) -> None:
        # Seeded by name, so that it behaves the same alone and in any fleet. The plant is the same on any topology.
        plant_random, radio_random = np.random.default_rng([zlib.crc32(name.encode()), seed]).spawn(2)
        self.timeline = Timeline(name, start_us)
        self.plant = Plant(wiring, scenario, self.timeline, plant_random)
        self.network = Network(design, self.timeline, radio_random)
        self.gateway = Gateway(design.layout.radio.gateway_buffer, self.timeline)
        for event in scenario.events:
            self.schedule(event)

    def schedule(self, event: events.Event) -> None:
        self.timeline.after(event.at, lambda: self._apply(event))

    def advance(self, until_s: int) -> Iterator[tuple[Records, NDArray[np.bool_]]]:
        """What is sent ashore, in order, and which of it had been stored."""
        while (from_s := self.timeline.now_s) < until_s:
            stop_s = self.timeline.act(until_s)
            # An act can call for an answer (the end of a test lifts the inhibit), and an answer for more acts.
            self.plant.respond()
            reached_s, samples = self.plant.run(self.timeline.act(stop_s))
            arrivals = self.network.carry(samples, reached_s)
            self.plant.respond()
            yield self.gateway.forward(arrivals, from_s)

    def _apply(self, event: events.Event) -> None:
        network = self.network
        names = self.network.design.names
        match event:
            case events.MoteFailure(tag=str()) | events.Battery() if event.tag not in names:
                pass  # A cluster head, in a topology that has none.
            case events.MoteFailure():
                mote = names.index(event.tag) if event.tag else network.busiest_relay()
                network.fail(mote, "fault")
                self.timeline.after(event.duration, lambda: network.mend(mote))
            case events.Battery():
                network.set_battery(names.index(event.tag), event.to_pct)
            case events.ShoreOutage():
                self.gateway.lose_link(event.duration)
            case events.Restart():
                self.plant.apply(event)
                for mote in range(len(names)):
                    network.mend(mote)
            case _:
                self.plant.apply(event)
