"""How a topology performs on a layout: delivery, delay, battery life and survival, all from simulated frames."""

import math
from dataclasses import dataclass

import numpy as np

from ingest.times import S_PER_DAY
from simulator.installation import Installation
from simulator.layout import Layout
from simulator.radio.links import Floats
from simulator.radio.schedule import SLOTS_PER_S
from simulator.radio.topology import NO_ROUTE, Design, Indexes, find_parents, follow_routes
from simulator.scenario import Background, Scenario
from simulator.simulation import Simulation

_SAMPLE_S = 900  # Of traffic, to measure a changed network by.
_FAILING_SHARE = 0.1
_FAILURE_TRIALS = 8
_DYING_TOGETHER = 0.02  # Batteries due to die within this share of their age are taken as one change.
_STEADY = Scenario(version=1, per_day=Background(stops=0))


@dataclass(frozen=True)
class Figures:
    """One topology and one seed. docs/sensor-networks.md defines each."""

    delivery_ratio: float
    worst_mote_delivery_ratio: float
    delay_mean_s: float
    delay_p95_s: float
    first_battery_days: float
    tenth_battery_days: float
    radio_current_ua: float
    survival_ratio: float
    worst_failure_survival_ratio: float
    worst_failure_unbroken_ratio: float
    mean_hops: float
    max_hops: int
    extra_motes: int


@dataclass(frozen=True)
class Measurement:
    seed: int
    figures: Figures
    worst_mote_tag: str
    first_battery_tag: str
    design: Design
    parents: Indexes
    carried_per_s: Floats
    reporting: list[tuple[float, float]]
    """Days from new, and the share of sensors that can still report, until it is under a half."""


def measure(layout: Layout, topology: str, seed: int, duration_s: float) -> Measurement:
    simulation = Simulation(_STEADY, topology, seed, duration_s=duration_s, layout=layout)
    installation = simulation.installation()
    network = installation.network
    design = installation.network.design
    delays = _run(installation, int(duration_s))
    delivery_ratio = simulation.delivery_ratio
    mote_ratios = network.delivery_ratios()
    current_ua = network.current_ua()
    hops = network.hops[: design.sensors]
    life_s = network.motes["capacity_uc"] / current_ua
    parents = network.motes["parent"].copy()
    carried_per_s = network.carried_per_s
    after_worst, during_worst = _worst_failure(installation)
    survival_ratio = _survive_failures(installation, np.random.default_rng(seed))
    reporting = _run_down(installation, current_ua)
    slots = np.arange(len(delays))
    figures = Figures(
        delivery_ratio=delivery_ratio,
        worst_mote_delivery_ratio=float(mote_ratios.min()),
        delay_mean_s=float((slots * delays).sum() / max(delays.sum(), 1) / SLOTS_PER_S),
        delay_p95_s=float(np.searchsorted(delays.cumsum(), 0.95 * delays.sum()) / SLOTS_PER_S),
        first_battery_days=float(life_s.min() / S_PER_DAY),
        tenth_battery_days=next(days for days, share in reporting if share <= 0.9),
        radio_current_ua=float((current_ua - network.motes["steady_ua"]).max()),
        survival_ratio=survival_ratio,
        worst_failure_survival_ratio=after_worst,
        worst_failure_unbroken_ratio=during_worst,
        mean_hops=float(hops.mean()),
        max_hops=int(hops.max()),
        extra_motes=len(design.names) - design.sensors,
    )
    worst_tag = design.names[mote_ratios.argmin()]
    first_tag = design.names[life_s.argmin()]
    return Measurement(seed, figures, worst_tag, first_tag, design, parents, carried_per_s, reporting)


def _run(installation: Installation, seconds: int) -> Indexes:
    """Run on, and count the readings that arrive by their delay in slots."""
    counts = np.zeros(1, np.int64)
    for arrivals, _ in installation.advance(installation.timeline.now_s + seconds):
        delays = (arrivals["slot"] - arrivals["time_s"] * SLOTS_PER_S)[arrivals["duplicate"] == 0]
        more = np.bincount(delays, minlength=len(counts))
        more[: len(counts)] += counts
        counts = more
    return counts


def _worst_failure(installation: Installation) -> tuple[float, float]:
    """The least share of the other sensors that has a route after one mote dies, and that needed no new one."""
    network = installation.network
    design = installation.network.design
    costs = design.costs(network.received_dbm())
    parents = network.motes["parent"]
    is_sensor = np.arange(len(parents)) < design.sensors
    _, served = follow_routes(parents, is_sensor.astype(float))
    after = during = 1.0
    for relay in set(parents.tolist()) - {design.gateway, NO_ROUTE}:
        alive = np.arange(len(parents)) != relay
        others = alive & is_sensor
        after = min(after, float((find_parents(costs, alive) != NO_ROUTE)[others].mean()))
        during = min(during, float(1 - (served[relay] - is_sensor[relay]) / others.sum()))
    return after, during


def _survive_failures(installation: Installation, random: np.random.Generator) -> float:
    """The share of the survivors' readings that arrives once a tenth of the motes have died and routes have healed."""
    network = installation.network
    motes = installation.network.motes
    delivered = settled = 0
    for _ in range(_FAILURE_TRIALS):
        failed = random.choice(len(motes), round(_FAILING_SHARE * len(motes)), replace=False).tolist()
        for mote in failed:
            network.fail(mote, "fault")
        _run(installation, 2 * network.design.layout.radio.reroute_s)
        delivered -= motes["delivered"].sum()
        settled -= (motes["readings"] - network.on_their_way()).sum()
        _run(installation, _SAMPLE_S)
        delivered += motes["delivered"].sum()
        settled += (motes["readings"] - network.on_their_way()).sum()
        for mote in failed:
            network.mend(mote)
    return min(float(delivered / settled), 1.0) if settled > 0 else 1.0


def _run_down(installation: Installation, current_ua: Floats) -> list[tuple[float, float]]:
    """Years of life from minutes of traffic: measure the currents, leap to the next dead battery, reroute, repeat."""
    network = installation.network
    motes = installation.network.motes
    left_uc = motes["capacity_uc"].copy()
    alive = np.ones(len(motes), bool)
    age_s = 0.0
    reporting = [(0.0, 1.0)]
    while reporting[-1][1] >= 0.5:
        life_s = np.where(alive, left_uc / current_ua, math.inf)
        leap_s = float(life_s.min())
        age_s += leap_s
        left_uc -= current_ua * leap_s
        alive &= life_s > leap_s + _DYING_TOGETHER * age_s
        for mote in range(len(motes)):
            network.set_battery(mote, 100 * alive[mote])  # Full, so that none dies while it is being measured.
        network.reroute()
        reporting.append((age_s / S_PER_DAY, float((network.hops[: network.design.sensors] > 0).mean())))
        _run(installation, _SAMPLE_S)
        current_ua = np.maximum((motes["capacity_uc"] - motes["left_uc"]) / _SAMPLE_S, motes["steady_ua"])
    return reporting
