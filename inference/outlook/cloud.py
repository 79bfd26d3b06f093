"""The stage that remembers the gas that has escaped, from which the outlook is worked out on demand.

Losing a sensor is never good news here. What a lost sensor or indicator last showed stands until it is heard again,
or until the fuel is off and the ventilation has had time to clear the module.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inference.block import Block, State
from inference.compiled import Arrays, kernel
from inference.indicators import Evidence
from inference.memory import NEVER, Remembered, Stage
from inference.outlook.roles import Roles

Floats = NDArray[np.float64]

# All are assumptions.
_LOST_READS = 1.5  # A lost gas detector is taken to read at least this many times the highest that works.
_SLOWER = 4  # What nothing confirms disperses this many times more slowly than the ventilation would have it.
_COOLING_S = 900
UNSIZED_KG_S = 0.03  # The least for a release that no indicator sizes. The gas detectors may show more.
_PINHOLE_KG_S = 0.01  # The pipes empty at least this fast.
_BELIEVED = 0.5
_FORGOTTEN = 0.05

CLOUD = np.dtype(
    [
        ("step", "i8"),
        ("escaping", "f8"),  # The probability of a release, which does not fall while its sensors are lost.
        ("present", "f8"),  # That its gas has not dispersed.
        ("fed", "f8"),  # That the fuel is on, or that the pipes have yet to empty.
        ("measured_lel", "f8"),  # The module's mean, by the gas detectors,
        ("gathered_lel", "f8"),  # and by the leak's size and the time for which it has stood.
        ("rates_kg_s", "f8", (3,)),
        ("stood_s", "f8"),
        ("hot", "f8"),
    ]
)


class CloudStage(Stage):
    def __init__(self, roles: Roles, covering: NDArray[np.bool_], step_s: float) -> None:
        """`covering` marks the indicators without which a release cannot be seen."""
        hazard = roles.hazard
        self._roles = roles
        self._gas = roles.columns(roles.gas_detectors)
        columns = map(roles.yes, (hazard.nodes.release, hazard.nodes.isolated, hazard.nodes.detection))
        self._columns = tuple(-1 if column is None else column for column in columns)
        self._trip_lel = float(hazard.trip_lel) if roles.panel_indicators.any() else 0.0
        self._figures = (float(step_s), hazard.air_changes_per_s, hazard.lel_per_kg_s, float(hazard.inventory_kg))
        self._sources = (
            self._gas,
            roles.lel_per_unit.astype(np.float64),
            roles.columns(each.tag for each in roles.running),
            np.array([each.bounds for each in roles.running], np.float64).reshape(-1, 2),
            np.flatnonzero(covering),
        )
        blank = np.zeros((), CLOUD)
        blank["step"] = NEVER
        blank["hot"] = 1
        self.memory = {
            "cloud": Remembered(blank, in_steps=("step",)),
            "gas_lel": Remembered(np.zeros(len(self._gas)), (roles.gas_detectors,)),
        }

    def advance(self, block: Block, evidence: Evidence, posterior: Floats, rates_kg_s: Floats, state: State) -> None:
        """`rates_kg_s` is (rows, 3), NaN if unknown."""
        if self._roles.has_release:
            _follow(
                (block.owner, block.step, block.value, block.current),
                (evidence.fault, evidence.covered, posterior, rates_kg_s),
                (self._columns, self._figures, self._sources, self._trip_lel),
                (state["cloud"], state["gas_lel"]),
            )

    def cloud(self, state: State, owner: int) -> Any:
        """A record of `CLOUD`."""
        return state["cloud"][owner]

    def gas_lel(self, state: State, owner: int) -> Floats:
        return np.asarray(state["gas_lel"][owner])


@kernel
def _follow(rows: Arrays, concluded: Arrays, settings: Arrays, memory: Arrays) -> None:
    owner, steps, value, current = rows
    fault, covered, posterior, rates_kg_s = concluded
    (release, isolated, detection), figures, sources, trip_lel = settings
    step_s, changes_per_s, lel_per_kg_s, inventory_kg = figures
    gas, lel_per_unit, machines, turning, covering = sources
    clouds, held_lel = memory
    for row in range(len(owner)):
        who = owner[row]
        cloud = clouds[who]
        elapsed_s = step_s if cloud["step"] == NEVER else max(steps[row] - cloud["step"], 1) * step_s
        cloud["step"] = steps[row]
        lingers = math.exp(-changes_per_s * elapsed_s / _SLOWER)

        # Whether gas is escaping, and whether it is still fed. NaN, from impossible evidence, lowers nothing.
        is_covered = posterior[row, release] == posterior[row, release]
        for indicator in covering:
            is_covered &= covered[row, indicator]
        if is_covered or posterior[row, release] > cloud["escaping"]:
            cloud["escaping"] = posterior[row, release]
        cloud["present"] = max(cloud["escaping"], cloud["present"] * lingers if cloud["present"] > 1e-12 else 0.0)
        fuel_on = 1 - posterior[row, isolated] if isolated >= 0 and posterior[row, isolated] >= 0 else 1.0
        rates = cloud["rates_kg_s"]
        cloud["fed"] = max(fuel_on, cloud["fed"] * math.exp(-elapsed_s * max(rates[1], _PINHOLE_KG_S) / inventory_kg))

        # Its size at full pressure, which is kept while it cannot be measured.
        is_sized = rates_kg_s[row, 1] == rates_kg_s[row, 1]
        is_kept = cloud["present"] >= _FORGOTTEN and not (is_sized and is_covered and fuel_on >= _BELIEVED)
        for at in range(3):
            rate_kg_s = rates_kg_s[row, at] if is_sized else UNSIZED_KG_S * cloud["escaping"]
            rates[at] = max(rate_kg_s, rates[at]) if is_kept else rate_kg_s
        flowing = cloud["escaping"] * cloud["fed"]
        steady_lel = flowing * rates[1] * lel_per_kg_s
        cloud["gathered_lel"] = steady_lel + (cloud["gathered_lel"] - steady_lel) * lingers**_SLOWER
        if cloud["present"] < _FORGOTTEN:
            cloud["stood_s"] = 0.0
        elif cloud["escaping"] >= _BELIEVED:
            cloud["stood_s"] += elapsed_s

        # The gas at the detectors.
        highest_lel = 0.0
        for at in range(len(gas)):
            reading_lel = max(value[row, gas[at]], 0.0) * lel_per_unit[at]
            if value[row, gas[at]] != value[row, gas[at]]:
                held_lel[who, at] *= 1.0 if flowing >= _BELIEVED else lingers * (held_lel[who, at] > 1e-6)
            else:
                held_lel[who, at] = reading_lel
                if current[row, gas[at]] and not fault[row, gas[at]]:
                    highest_lel = max(highest_lel, reading_lel)
        total_lel = 0.0
        is_measured = False
        for at in range(len(gas)):
            works = current[row, gas[at]] and not fault[row, gas[at]]
            is_measured |= works
            total_lel += held_lel[who, at] if works else max(held_lel[who, at], _LOST_READS * highest_lel)
        cloud["measured_lel"] = total_lel / max(len(gas), 1)
        if not is_measured and flowing >= _BELIEVED and detection >= 0 and posterior[row, detection] >= _BELIEVED:
            cloud["measured_lel"] = max(cloud["measured_lel"], trip_lel)  # The platform's own panel shows that much.

        # A machine is running unless it is heard not to be.
        may_run = len(machines) == 0
        for at in range(len(machines)):
            column = machines[at]
            is_heard = current[row, column] and not fault[row, column]
            may_run |= not is_heard or turning[at, 0] <= value[row, column] <= turning[at, 1]
        cloud["hot"] = 1.0 if may_run else cloud["hot"] * math.exp(-elapsed_s / _COOLING_S) * (cloud["hot"] > 1e-6)
