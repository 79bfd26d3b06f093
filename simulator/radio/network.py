"""One installation's motes: their links, routes, queues and batteries as they stand."""

import math

import numpy as np
from numpy.typing import NDArray

from simulator.compiled import Records
from simulator.radio import links, traffic
from simulator.radio.links import Floats
from simulator.radio.schedule import SLOTS_PER_S, plan_turns
from simulator.radio.topology import NO_ROUTE, Design, Indexes, find_parents, follow_routes
from simulator.timeline import Timeline, Truth

# The charge of a slot, from the 6TiSCH simulator. We take its figure for sending to hold at 0 dBm.
SEND_UC, RECEIVE_UC, LISTEN_UC = 54.5, 32.6, 6.4
SLEEP_UA = 2.0
SELF_DISCHARGE_PER_S = 0.01 / 31_557_600
UC_PER_AH = 3.6e9

_REMEMBERED_SEQS = 64
_MOST_ARRIVALS = 65_536


def send_charge_uc(power_dbm: float) -> float:
    """Linear in radiated power through the SmartMesh LTP5900's 5.4 mA at 0 dBm and 9.7 mA at 8 dBm."""
    current_ma = 5.4 + (9.7 - 5.4) * (math.pow(10, power_dbm / 10) - 1) / (math.pow(10, 0.8) - 1)
    return SEND_UC * current_ma / 5.4


class Network:
    def __init__(self, design: Design, timeline: Timeline, random: np.random.Generator) -> None:
        self.design = design
        self._timeline = timeline
        self._random = random
        self._shadowing_seed = random.integers(2**63)
        self._down: dict[int, Truth] = {}
        self._reroute_s: list[int] = []
        radio = design.layout.radio
        count = len(design.names)
        self.motes: Records = np.zeros(count, traffic.MOTE)
        self.motes["alive"] = 1
        self.motes["capacity_uc"] = self.motes["left_uc"] = design.cells * radio.cell_ah * UC_PER_AH
        self.motes["steady_ua"] = design.load_ua + SLEEP_UA + SELF_DISCHARGE_PER_S * self.motes["capacity_uc"]
        self.motes["burst_changes_s"] = random.exponential(radio.between_bursts_s, count)
        self._queues = np.zeros((count, radio.queue), traffic.PACKET)
        self._seen = np.full((count, _REMEMBERED_SEQS), -1, np.int32)
        self.reroute()

    def received_dbm(self) -> Floats:
        """The mean power between each pair. Drawn again from its seed, since a fleet cannot keep a table for each."""
        draws = np.tril(np.random.default_rng(self._shadowing_seed).standard_normal(self.design.loss_db.shape))
        shadowing_db = self.design.layout.radio.shadowing_db * (draws + draws.T)
        received_dbm: Floats = self.design.power_dbm - self.design.loss_db + shadowing_db
        return received_dbm

    def reroute(self) -> None:
        design = self.design
        radio = self.design.layout.radio
        motes = self.motes
        received_dbm = self.received_dbm()
        motes["parent"] = parents = find_parents(design.costs(received_dbm), self.alive)
        motes["received_dbm"] = received_dbm[np.arange(len(motes)), parents]
        self.hops, self.carried_per_s = follow_routes(parents, design.readings_per_s)
        delivery = links.delivery(motes["received_dbm"])
        self.turns, frame_s = plan_turns(parents, self.hops, self.carried_per_s, delivery, radio.queue)
        self._air = traffic.Air(
            SLOTS_PER_S,
            frame_s,
            radio.retries,
            links.NOISE_DBM,
            links.RICE_FACTOR,
            float(links.LOWEST_SNR_DB),
            float(links.STEPS_PER_DB),
            float(radio.burst_loss_db),
            float(radio.burst_s),
            float(radio.between_bursts_s),
            send_charge_uc(design.power_dbm),
            RECEIVE_UC,
            LISTEN_UC,
        )

    def carry(self, samples: Records, until_s: int) -> Records:
        """Move the clock on to `until_s`, sending these samples, and return what reaches the gateway."""
        timeline = self._timeline
        batches = []
        while timeline.now_s < until_s:
            # Kept here rather than on the timeline, since a battery can die while the plant has already run ahead.
            while self._reroute_s and self._reroute_s[0] <= timeline.now_s:
                self._reroute_s.pop(0)
                self.reroute()
            stop_s = min([until_s, *self._reroute_s[:1]])
            arrivals = np.empty(min((stop_s - timeline.now_s) * SLOTS_PER_S, _MOST_ARRIVALS), traffic.ARRIVAL)
            state = (self.turns, self.motes, self._queues, self._seen)
            timeline.now_s, taken, count = traffic.run(
                timeline.now_s, stop_s, samples, self._air, links.success_table(), *state, arrivals, self._random
            )
            samples = samples[taken:]
            batches.append(arrivals[:count])
            if self.motes["left_uc"].min() <= 0:
                for mote in np.flatnonzero(self.motes["left_uc"] <= 0).tolist():
                    self.fail(mote, "battery")
        return batches[0] if len(batches) == 1 else np.concatenate(batches, dtype=traffic.ARRIVAL)

    @property
    def alive(self) -> NDArray[np.bool_]:
        return np.asarray(self.motes["alive"] > 0)

    def fail(self, mote: int, cause: str) -> Truth:
        if mote not in self._down:
            self._down[mote] = self._timeline.begin("mote-failure", tag=self.design.names[mote], cause=cause)
            self.motes["queued"][mote] = self.motes["tries"][mote] = 0
            self._set_alive(mote, False)
        return self._down[mote]

    def mend(self, mote: int) -> None:
        if mote in self._down and self.motes["left_uc"][mote] > 0:
            self._timeline.end(self._down.pop(mote))
            self._set_alive(mote, True)

    def set_battery(self, mote: int, to_pct: float) -> None:
        self.motes["left_uc"][mote] = self.motes["capacity_uc"][mote] * to_pct / 100
        if not to_pct:
            self.fail(mote, "battery")
        elif mote in self._down and self._down[mote].detail["cause"] == "battery":
            self.mend(mote)

    def busiest_relay(self) -> int:
        """The living mote that passes on the most; where none relays, the one that sends the most."""
        relayed_per_s = (self.carried_per_s - self.design.readings_per_s).round(9)
        return int(np.lexsort((self.carried_per_s, relayed_per_s, self.motes["alive"]))[-1])

    def on_their_way(self) -> Indexes:
        """How many of each mote's readings are still in queues, and so neither delivered nor lost."""
        room = self._queues.shape[1]
        held = (np.arange(room) - self.motes["head"][:, None]) % room < self.motes["queued"][:, None]
        packets = self._queues[held & (self.motes["parent"] != NO_ROUTE)[:, None]]
        packets = packets[self._seen[packets["mote"], packets["seq"] % _REMEMBERED_SEQS] != packets["seq"]]
        return np.bincount(np.unique(packets[["mote", "seq"]])["mote"], minlength=len(self.motes))

    def delivery_ratios(self) -> Floats:
        """For each mote, the share of its readings that reached the gateway, of those no longer on their way."""
        settled = self.motes["readings"] - self.on_their_way()
        return np.where(settled > 0, self.motes["delivered"] / np.maximum(settled, 1), 1.0)

    def current_ua(self) -> Floats:
        """Each mote's mean current so far."""
        motes = self.motes
        radio_uc = self._air.send_uc * motes["sends"] + RECEIVE_UC * motes["receptions"]
        radio_uc += LISTEN_UC * motes["idle_listens"]
        current_ua: Floats = motes["steady_ua"] + radio_uc / max(self._timeline.now_s, 1)
        return current_ua

    def first_battery_s(self) -> float:
        """When the first battery died or, at the currents so far, will."""
        for truth in self._timeline.truth:
            if truth.detail.get("cause") == "battery":
                return (truth.start_us - self._timeline.start_us) / 1e6
        return self._timeline.now_s + float((self.motes["left_uc"] / self.current_ua()).min())

    def _set_alive(self, mote: int, alive: bool) -> None:
        self.motes["alive"][mote] = alive
        if (due_s := self._timeline.now_s + self.design.layout.radio.reroute_s) not in self._reroute_s:
            self._reroute_s.append(due_s)
