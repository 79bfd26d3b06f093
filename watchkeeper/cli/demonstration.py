"""The demo: a broker, a simulated platform and the monitor in one process, narrated at the terminal."""

import asyncio
import math
import time
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from alerting.event import MONITOR
from inference.sensors import listed
from ingest.compiler.ahead import compile_ahead
from ingest.errors import InputError
from ingest.mqtt.embedded import embedded_broker
from ingest.mqtt.publisher import Publisher
from ingest.times import US_PER_S, format_time, now_us, parse_time
from simulator.injections import INJECTIONS, inject_named
from simulator.layout import Layout
from simulator.simulation import Simulation, installation_names
from watchkeeper.live.serving import beside, warm_up
from watchkeeper.live.single import running
from watchkeeper.live.single.back_end import SingleBackEnd
from watchkeeper.render.terminal import CONDITION_WORDS, describe_chance, print_event, stop_on_signal
from watchkeeper.site.schema import Site, is_installation_name
from watchkeeper.web.verdict import Judge, worst_first

_TICK_S = 0.1
_LONGEST_TICK_S = 120  # Of simulated time.
_STATUS_EVERY_S = 5
_NARRATION = {
    "release": "a fuel pipe springs a leak",
    "trip": "the platform's own panel trips",
    "shut-in": "the platform is shut in",
    "barrier-failure": "a barrier fails on demand",
    "fire": "the gas ignites",
    "explosion": "the gas explodes",
}


class Plant:
    """The simulated side. It starts once the monitor can say where its time stands."""

    def __init__(self, scenario: str, installations: Sequence[str], duration_s: float | None, layout: Layout) -> None:
        self._simulate = partial(
            Simulation, scenario, installations=installations, duration_s=duration_s, layout=layout
        )
        self.begin(now_us())
        self._first = installations[:1]
        self._told = self._sent = 0

    def warm_up(self) -> None:
        """Refuses bad input, and compiles the simulator's loops, before anything is started."""
        self._simulate(installations=self._first).advance(1)

    def begin(self, start_us: int) -> None:
        self.simulation = self._simulate(start_us=start_us - start_us % US_PER_S)

    @property
    def injections(self) -> Mapping[str, str]:
        return INJECTIONS

    def inject(self, name: str, installation: str) -> str:
        return inject_named(self.simulation, name, installation)

    async def run(self, publisher: Publisher, back_end: SingleBackEnd, speed: float) -> None:
        """Until the simulation ends and the monitor has had all of it."""
        step_s = min(math.ceil(speed * _TICK_S), _LONGEST_TICK_S)
        due_s = time.monotonic()
        while not self.simulation.finished:
            due_s = max(due_s + step_s / speed, time.monotonic())
            await asyncio.sleep(due_s - time.monotonic())
            readings = self.simulation.advance(step_s)
            self._narrate()
            await asyncio.to_thread(publisher.publish, readings)
            self._sent += len(readings)
            # The embedded broker queues without limit, so the plant waits for the monitor.
            while back_end.statistics.readings + back_end.statistics.rejected.total() < self._sent:  # noqa: ASYNC110
                await asyncio.sleep(0.005)

    def _narrate(self) -> None:
        begun = [each for each in self.simulation.truth if each.start_us < self.simulation.now_us]
        for truth in sorted(begun, key=lambda each: each.start_us)[self._told :]:
            if words := _NARRATION.get(truth.event):
                when = format_time(truth.start_us - truth.start_us % US_PER_S)
                print(f"{when}  {truth.installation}  (simulator: {words})", flush=True)
        self._told = len(begun)


def site_for_demo(site: Site, layout: Layout, installations: int) -> Site:
    """A user's site, fed by the simulator alone. The installations take the names that it lists, as far as they go."""
    absent = [tag for tag in site.sensors if tag not in layout.motes]
    if len(absent) == len(site.sensors):
        raise InputError(
            f"the simulated module has none of the site's sensors ({listed(absent, most=8)}); give a --layout"
        )
    if absent:
        print(f"Not in the layout, so they will send no readings: {listed(absent, most=8)}.")
    own = filter(is_installation_name, site.installations)
    names = list(dict.fromkeys([*own, *installation_names(installations)]))[:installations]
    return site.model_copy(update={"installations": tuple(names), "gateways": ()})


def compile_for_demo(site: Site, plant: Plant) -> None:
    """The simulator's loops and the monitor's together, so that both cores are busy until the end."""

    def warm_up_both() -> None:
        plant.warm_up()
        warm_up(site, with_scanner=False)

    compile_ahead(warm_up_both)


async def demonstrate(site: Site, plant: Plant, folder: Path, speed: float) -> None:
    stop = stop_on_signal()
    async with embedded_broker() as broker:
        timing = site.timing.model_copy(update={"clock": "data"})
        site = site.model_copy(update={"broker": broker, "timing": timing})
        async with running(site, folder, plant, print_event) as back_end:
            while not back_end.pipeline().subscribed:  # noqa: ASYNC110
                await asyncio.sleep(0.02)
            # An earlier demo on this state directory ran ahead of the clock, and time cannot go back.
            heard_us = [parse_time(each.data_time) + US_PER_S for each in await back_end.fleet() if each.data_time]
            plant.begin(max([now_us(), *heard_us]))
            print(f"The console is at {back_end.url}")
            print(f"Time runs at up to {speed:g} times real time. Ctrl-C ends the demo.\n")

            async def play() -> None:
                await plant.run(publisher, back_end, speed)
                stop.set()

            publisher = Publisher(broker)
            commentary = _Commentary(back_end, site)
            await asyncio.to_thread(publisher.__enter__)
            try:
                async with beside(play(), commentary.run()):
                    await stop.wait()
            finally:
                await asyncio.to_thread(publisher.__exit__, None)
            await commentary.say()


class _Commentary:
    """The worst installation, judged as the console judges it."""

    def __init__(self, back_end: SingleBackEnd, site: Site) -> None:
        self._back_end = back_end
        self._judge = Judge(site, None)
        self._said = ""

    async def run(self) -> None:
        await asyncio.sleep(1)
        while True:
            await self.say()
            await asyncio.sleep(_STATUS_EVERY_S)

    async def say(self) -> None:
        fleet = [each for each in await self._back_end.fleet() if each.installation != MONITOR and each.time]
        if not fleet:
            return
        verdict, worst = min(((self._judge.verdict(each), each) for each in fleet), key=lambda pair: worst_first(*pair))
        lead = worst.alarms[0]
        active = ", ".join(alarm.alarm for alarm in worst.alarms if alarm.active)
        condition = CONDITION_WORDS[verdict.condition] + (f" ({active})" if active else "")
        chance = describe_chance(lead.probability if verdict.current and (lead.covered or lead.present) else None)
        sensors = f"{worst.sensors_valid} of {worst.sensors_declared} sensors"
        news = f"{worst.installation}  {condition}: {lead.alarm} {chance}, {sensors}"
        if news != self._said:  # Repeats would push the alarm and its reasons off the screen.
            print(f"{worst.time}  {news}", flush=True)
        self._said = news
