"""A run of any number of installations: readings out, with the truth behind them."""

import math
import zlib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np

from ingest.errors import InputError, suggest
from ingest.reading import Quality, Readings
from ingest.times import US_PER_S, parse_time
from simulator.compiled import Records
from simulator.events import MAX_DURATION_S, Event
from simulator.installation import Installation
from simulator.layout import Layout, load_layout
from simulator.plant.state import Wiring
from simulator.population import Platform, draw_platform
from simulator.radio.topology import DEFAULT_TOPOLOGY, Design
from simulator.radio.traffic import ARRIVAL
from simulator.scenario import Scenario, check_event, load_scenario
from simulator.timeline import Truth

START_US = parse_time("2026-01-01T00:00:00Z")
MAX_INSTALLATIONS = 10_000

_LATEST_START_US = parse_time("2150-01-01")
_READINGS_A_BATCH = 30_000
_LONGEST_BATCH_S = 7200
_FIRST_NAMES = ("alpha", "bravo", "charlie", "delta", "echo", "foxtrot", "golf", "hotel", "india", "juliett")


def installation_names(count: int) -> list[str]:
    """alpha to juliett, then platform-11 and so on."""
    if not 1 <= count <= MAX_INSTALLATIONS:
        raise InputError(f"the number of installations must be from 1 to {MAX_INSTALLATIONS:,}")
    return [*_FIRST_NAMES[:count], *(f"platform-{number}" for number in range(len(_FIRST_NAMES) + 1, count + 1))]


class Simulation:
    """Every installation plays the scenario with its own random draws. Without a duration it never ends.

    With `varied`, each is also a platform of its own, drawn around the layout.

    The same arguments give the same readings in the same order, however the calls to `advance` are cut.
    """

    def __init__(
        self,
        scenario: str | Path | Scenario = "normal",
        topology: str = DEFAULT_TOPOLOGY,
        seed: int = 0,
        installations: int | Sequence[str] = 1,
        start_us: int = START_US,
        duration_s: float | None = None,
        layout: Layout | None = None,
        varied: bool = False,
    ) -> None:
        if seed < 0:
            raise InputError("the seed must be 0 or more")
        if duration_s is not None and not 1 <= duration_s <= MAX_DURATION_S:
            raise InputError("the duration must be from 1 s to 100 years")
        if not 0 <= start_us <= _LATEST_START_US:
            raise InputError("the run must start between 1970 and 2150; change the start or shorten the duration")
        self.layout = layout = layout or load_layout()
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario, layout)
        self.scenario.check(layout)
        self.start_us = start_us
        self.duration_s = duration_s
        self.elapsed_s = 0
        self._asked_us = 0
        names = installation_names(installations) if isinstance(installations, int) else installations
        fixed = None if varied else (Wiring(Platform(layout, layout)), Design(layout, topology))
        self.installations = {
            name: Installation(name, self.scenario, *(fixed or self._draw(name, seed, topology)), seed, start_us)
            for name in names
        }
        self._names = tuple(self.installations)
        self._tags = tuple(layout.motes)
        designs = [each.network.design for each in self.installations.values()]
        # A drawn platform numbers only the motes that it has.
        self._tag_of = [np.flatnonzero(np.isin(self._tags, each.names)) for each in designs] if varied else []
        units = [layout.instrument(tag).unit for tag in self._tags]
        self._units = tuple(dict.fromkeys(["", *units]))
        self._unit_of = np.array([self._units.index(unit) for unit in units], np.int32)
        self._readings_per_s = sum(design.readings_per_s.sum() for design in designs)

    @property
    def now_us(self) -> int:
        return self.start_us + self.elapsed_s * US_PER_S

    @property
    def finished(self) -> bool:
        return self.duration_s is not None and self.elapsed_s >= int(self.duration_s)

    @property
    def truth(self) -> list[Truth]:
        """What has really happened so far, in order of its start."""
        entries = (truth for each in self.installations.values() for truth in each.timeline.truth)
        return sorted(entries, key=lambda truth: truth.start_us)

    @property
    def delivery_ratio(self) -> float:
        """The share of the readings taken that were not lost on the way; those still queued count neither way."""
        delivered = taken = 0
        for each in self.installations.values():
            delivered += int(each.network.motes["delivered"].sum()) - each.gateway.overflowed
            taken += int((each.network.motes["readings"] - each.network.on_their_way()).sum())
        return delivered / taken if taken else 1.0

    @property
    def unheard(self) -> dict[str, list[str]]:
        """By installation, the motes that got under half of their readings to the gateway."""
        networks = {name: each.network for name, each in self.installations.items()}
        poor = {name: np.flatnonzero(network.delivery_ratios() < 0.5) for name, network in networks.items()}
        return {name: [networks[name].design.names[mote] for mote in each] for name, each in poor.items() if len(each)}

    @property
    def first_battery_days(self) -> float:
        """From the start to the first empty battery, if the motes go on drawing what they have so far."""
        return min(each.network.first_battery_s() for each in self.installations.values()) / 86_400

    def advance(self, seconds: float) -> Readings:
        """The readings that reach shore in the next `seconds`, in order of arrival. Fractions of a second add up."""
        self._asked_us += max(round(seconds * US_PER_S), 0)
        self.elapsed_s = int(min(self._asked_us // US_PER_S, self.duration_s or math.inf))
        parts = [
            (self._renumber(arrivals, owner), stored, np.full(len(stored), owner, np.int32))
            for owner, each in enumerate(self.installations.values())
            for arrivals, stored in each.advance(self.elapsed_s)
        ] or [(np.zeros(0, ARRIVAL), np.zeros(0, bool), np.zeros(0, np.int32))]
        arrivals, stored, owners = (np.concatenate(each, dtype=each[0].dtype) for each in zip(*parts, strict=True))
        if len(self._names) > 1:
            order = np.argsort(arrivals["slot"], kind="stable")
            arrivals = arrivals[order]
            stored = stored[order]
            owners = owners[order]
        return Readings.from_columns(
            self._names,
            self._tags,
            self._units,
            installation=owners,
            tag=arrivals["mote"],
            time_us=self.start_us + arrivals["time_s"] * US_PER_S,
            value=arrivals["value"],
            quality=np.where(stored, Quality.HISTORICAL, Quality.GOOD),
            unit=self._unit_of[arrivals["mote"]],
            seq=arrivals["seq"],
            battery_pct=arrivals["battery_pct"].round(1),
            rssi_dbm=arrivals["rssi_dbm"].round(),
            hops=arrivals["hops"],
        )

    def batches(self) -> Iterator[Readings]:
        """The rest of the run, in batches of a size that does not grow with its length."""
        while not self.finished:
            yield self.advance(min(math.ceil(_READINGS_A_BATCH / self._readings_per_s), _LONGEST_BATCH_S))

    def inject(self, event: Event, installation: str | None = None) -> list[Truth]:
        """Make an event happen `event.at` seconds from now, on the first installation unless one is named.

        Returns the truth that began at once.
        """
        target = self.installation(installation)
        check_event(event, target.network.design.layout)
        target.timeline.act(self.elapsed_s)
        known = len(target.timeline.truth)
        target.schedule(event)
        target.timeline.act(self.elapsed_s)
        return target.timeline.truth[known:]

    def installation(self, name: str | None = None) -> Installation:
        if name is not None and name not in self.installations:
            raise InputError(f"no installation is named {name!r}; {suggest(name, self._names)}")
        return self.installations[self._names[0] if name is None else name]

    def _draw(self, name: str, seed: int, topology: str) -> tuple[Wiring, Design]:
        def draw(needed: Collection[str]) -> tuple[Wiring, Design]:
            platform = draw_platform(self.layout, np.random.default_rng([zlib.crc32(name.encode()), seed, 1]), needed)
            return Wiring(platform), Design(platform.layout, topology)

        try:
            return draw([tag for event in self.scenario.events if (tag := getattr(event, "tag", None))])
        except InputError:  # A missing sensor was the only relay for others.
            return draw(self.layout.motes)

    def _renumber(self, arrivals: Records, owner: int) -> Records:
        if self._tag_of:
            arrivals["mote"] = self._tag_of[owner][arrivals["mote"]]
        return arrivals
