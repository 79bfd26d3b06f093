"""All that an installation's outlook rests on, gathered from the core's memory."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from alerting.outlook import BarrierStatus, Plant
from inference.integrity.barriers import Upkeep
from inference.memory import NEVER
from inference.outlook.repair import Repair
from ingest.times import US_PER_S, parse_time
from watchkeeper.core.assessor import Tables
from watchkeeper.core.latest_state import Latest
from watchkeeper.core.logged_acts import require_barrier, require_declared
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.protection import barrier_statuses, plant_states
from watchkeeper.core.seen_gas import SeenGas
from watchkeeper.core.steps import AWAITED, INHIBITED, Motes

_BELIEVED = 0.5


@dataclass(frozen=True, slots=True)
class Situation:
    monitor: Monitor
    installation: str
    time_us: int  # `NEVER` before the first assessment.
    latest: Latest  # With the sensors that are supposed lost marked as inhibited.
    motes: Motes
    cloud: Any  # A record of `inference.outlook.cloud.CLOUD`.
    gas_lel: dict[str, float]  # By detector, held through its silence.
    is_gas_held: bool  # An alarm's other sources saw a leak that the present assessment does not.
    tables: Tables
    upkeep: dict[str, Upkeep]  # Of every barrier.
    plant: Plant
    barriers: tuple[BarrierStatus, ...]
    repair: Repair
    supposed_out: tuple[str, ...]
    declared_us: dict[str, int]  # Since when each sensor has been inhibited, and each barrier out of service.
    signs_us: NDArray[np.int64]  # When each of `repair.causes` began, or `NEVER`.
    faulty_us: dict[str, int]  # Since when each faulty detector of leaks has been so.

    def chance(self, role: Literal["fire", "isolated"]) -> float:
        """Of one of `hazard.nodes`. It is 0 if the model lacks the node, or the evidence is impossible."""
        column = self.monitor.assessor.roles.yes(getattr(self.monitor.site.hazard.nodes, role))
        return 0.0 if column is None else float(np.nan_to_num(self.latest.posterior[column]))


def gather(
    monitor: Monitor, installation: str, without_barriers: Collection[str] = (), without_sensors: Collection[str] = ()
) -> Situation:
    """Raises `KeyError` for an unknown installation, and `InputError` for an unknown barrier or sensor."""
    site = monitor.site
    assessor = monitor.assessor
    roles = assessor.roles
    who = monitor.roster.index[installation]
    for barrier in without_barriers:
        require_barrier(barrier, site, assessor.designs)
    for tag in without_sensors:
        require_declared("sensor", tag, site.sensors)

    several = monitor.latest(np.array([who]))
    latest = Latest(*(each[0] for each in several))
    inhibited = [tag for tag in (*monitor.impairments.inhibited(installation), *without_sensors) if tag in site.sensors]
    latest.silence[roles.columns(inhibited)] = INHIBITED
    time_us = int(latest.time_us)
    known_us = max(time_us, 0)

    integrity = monitor.roster.real[assessor.integrity]
    followed = assessor.integrity.upkeep(integrity, who, known_us)
    upkeep = {
        name: followed.get(name) or Upkeep(design, design, design, NEVER, NEVER, NEVER)
        for name, design in assessor.designs.items()
    }
    tables = assessor.integrity.tables(integrity, who, known_us // round(site.timing.step_s * US_PER_S)) or {}

    memory = monitor.present(assessor.cloud, who)
    present = SeenGas.of(assessor, memory, who)
    gas = reduce(SeenGas.worst_with, _held_gas(monitor, installation, time_us), present)
    gas = gas.worst_with(_gas_behind_alarm(monitor, installation, gas))
    cloud = gas.laid_over(assessor.cloud.cloud(memory, who))
    working = (latest.silence <= AWAITED) & (latest.fault == 0)
    is_working = dict(zip(site.sensors, working.tolist(), strict=True))
    gas_lel = {tag: (present if is_working[tag] else gas).gas_lel[tag] for tag in roles.gas_detectors}
    tripping = sum(reading >= site.hazard.trip_lel for reading in gas_lel.values())
    gas_should_trip = cloud["escaping"] >= _BELIEVED and tripping >= max(1, min(2, len(gas_lel)))
    plant = plant_states(roles, several)[0]
    out = {*monitor.impairments.out_of_service(installation), *without_barriers}
    barriers = barrier_statuses(roles, latest, upkeep, out, plant, gas_should_trip)
    defects = monitor.present(assessor.defects, who)
    signs = assessor.defects.signs(defects, who)
    repair = Repair(
        signs["log_ratio"].copy(),
        working,
        np.array([each.fails_on_demand for each in barriers]),
    )
    on_wall = site.timing.clock == "wall"
    declared_us = {each.name: parse_time(each.since) for each in monitor.impairments.listed(installation) if on_wall}
    return Situation(
        monitor,
        installation,
        time_us,
        latest,
        monitor.motes(who),
        cloud,
        gas_lel,
        present.cloud["escaping"] < _BELIEVED <= cloud["escaping"],
        tables,
        upkeep,
        plant,
        barriers,
        repair,
        tuple(name for name in without_barriers if name in site.network.barriers),
        declared_us,
        np.where(signs["began"] == NEVER, NEVER, np.maximum(signs["began"], 0) * monitor.step_us),
        {tag: step * monitor.step_us for tag, step in assessor.defects.faulty_since(defects, who).items()},
    )


def _held_gas(monitor: Monitor, installation: str, time_us: int) -> Iterator[SeenGas]:
    """What the late readings and the earlier site files that hold its alarms have seen."""
    for (name, _), awaited in monitor.late.awaited.by_alarm.items():
        if name == installation and awaited.gas:
            yield awaited.gas.after(max(time_us - awaited.until_us, 0) / US_PER_S)
    for earlier in monitor.earlier_sites:
        if any(name == installation for name, *_ in earlier.held):
            own = earlier.monitor
            yield SeenGas.of(own.assessor, own.roster.real[own.assessor.cloud], own.roster.index[installation])


def _gas_behind_alarm(monitor: Monitor, installation: str, seen: SeenGas) -> SeenGas | None:
    """For a release alarm that stands without its sensors, if nothing remembers its leak, as after an upgrade."""
    site = monitor.site
    who = monitor.roster.index[installation]
    covered = monitor.watch.covered(monitor.latest(np.array([who])).covered)[0]
    for (alarm, rule), is_covered in zip(site.alarms.items(), covered, strict=True):
        key = (installation, alarm)
        is_held = monitor.holds.is_held(key) and not rule.latches
        is_unseen = monitor.holds.standing(key).level and (is_held or not is_covered)
        if rule.node == site.hazard.nodes.release and is_unseen and seen.cloud["escaping"] < rule.clear_below:
            roles = monitor.assessor.roles
            last_lel = np.fmax(monitor.motes(who).value[roles.columns(roles.gas_detectors)] * roles.lel_per_unit, 0)
            chance = rule.raise_at.get(monitor.holds.standing(key).priority, max(rule.raise_at.values()))
            return SeenGas.unsized(chance, dict(zip(roles.gas_detectors, last_lel.tolist(), strict=True)))
    return None
