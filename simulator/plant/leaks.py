"""Leaks and fires, and how much of each reaches every mote. docs/simulator.md gives the reasoning for each figure."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator.events import Leak
from simulator.plant.dynamics import EMPTY_BARG
from simulator.plant.state import PlantState
from simulator.timeline import Timeline, Truth

_GROWTH_STEP_S = 10
_EXPLOSIVE_AFTER_S = 30

# Ricou and Spalding: a jet has drawn in 0.282 x sqrt(air density x momentum flux) of air after x metres. With gas
# leaving at 700 m/s, an LEL of 2.5 % by mass and twice the mean on the axis, this is %LEL at 1 m from 1 kg/s.
_JET_LEL = 2 * 100 / (0.282 * math.sqrt(1.2 * 700) * 0.025)
_FIRE_HEAT_C = 3000  # At 1 m from 1 kg/s.


@dataclass(slots=True, eq=False)
class _Hole:
    truth: Truth
    opened_s: int
    pipe: str
    reaches_detectors: bool
    # At each mote, for 1 kg/s.
    jet_lel: NDArray[np.float64]
    noise: NDArray[np.float64]
    heat_c: NDArray[np.float64]
    rate_kg_s: float = 0


class Leaks:
    def __init__(self, state: PlantState, timeline: Timeline, random: np.random.Generator) -> None:
        self._state = state
        self._timeline = timeline
        self._random = random
        self._holes: list[_Hole] = []
        self._fire: Truth | None = None
        self._gas: Truth | None = None

    def open(self, leak: Leak) -> None:
        if self._state.module["fuel_barg"] <= EMPTY_BARG:
            return
        layout = self._state.wiring.layout
        ventilation = self._state.design.ventilation
        random = self._random
        pipes = {name: unit.fuel_line_m for name, unit in layout.sets.items()}
        if layout.fuel_header_m:
            pipes["header"] = layout.fuel_header_m
        pipe = leak.pipe or ("header" if leak.position_m else list(pipes)[random.integers(len(pipes))])
        if leak.position_m:
            position_m = np.array(leak.position_m)
        else:
            one_end, other_end = np.array(pipes[pipe])
            position_m = one_end + random.random() * (other_end - one_end)
        reaches = leak.reaches_detectors
        if reaches is None:
            reaches = bool(random.random() >= ventilation.swept_out)

        towards_m = self._state.wiring.positions_m - position_m
        distance_m = np.maximum(np.linalg.norm(towards_m, axis=1), 1)
        aim = random.standard_normal(3)
        aim += np.linalg.norm(aim) * np.array(ventilation.draught)
        off_axis_rad = np.arccos(np.clip((towards_m * aim).sum(axis=1) / distance_m / np.linalg.norm(aim), -1, 1))
        jet_lel = reaches * _JET_LEL / distance_m * np.exp(-((off_axis_rad / ventilation.jet_spread_rad) ** 2))
        truth = self._timeline.begin(
            "release",
            rate_kg_s=leak.rate_kg_s,
            pipe=pipe,
            position_m=position_m.round(2).tolist(),
            reaches_detectors=reaches,
        )
        noise = self._noise(distance_m)
        heat_c = _FIRE_HEAT_C / distance_m**2
        hole = _Hole(truth, self._timeline.now_s, pipe, reaches, jet_lel, noise, heat_c)
        self._holes.append(hole)
        self._grow(hole, leak)
        self._timeline.after(leak.duration, lambda: self._close([hole]))

    def vent_air(self, duration_s: float) -> None:
        """As loud as a leak of 3 to 30 g/s, from anywhere in the module."""
        wiring = self._state.wiring
        position_m = self._random.uniform(0, wiring.layout.size_m)
        distance_m = np.maximum(np.linalg.norm(wiring.positions_m - position_m, axis=1), 1)
        noise = self._noise(distance_m) * 0.003 * 10 ** self._random.random()
        venting = self._state.places["vent_noise"]
        venting += noise
        self._timeline.note("air-vent", duration_s)
        self._timeline.after(duration_s, lambda: np.maximum(venting - noise, 0, out=venting))

    def ignite(self) -> None:
        """A spark. Without a leak it does nothing; gas that has had time to gather explodes before it burns."""
        if not self._holes or self._fire:
            return
        if self._timeline.now_s - self._holes[0].opened_s >= _EXPLOSIVE_AFTER_S:
            self._timeline.note("explosion")
            self._state.move("support_damage", None, 1)
        self._state.module["mixed_lel"] = 0
        self._fire = self._timeline.begin("fire")
        self._apply()

    def mend(self) -> None:
        self._close(self._holes)

    def respond(self) -> None:
        self._gas = self._timeline.hold(self._gas, "gas-at-detectors", bool(self._state.module["gas_present"]))
        if self._holes and self._state.module["fuel_barg"] <= EMPTY_BARG:
            self.mend()

    def _noise(self, distance_m: NDArray[np.float64]) -> NDArray[np.float64]:
        sound = self._state.design.ultrasound
        shielded_db = self._random.uniform(0, sound.most_shielded_db, len(distance_m))
        source_db = self._random.normal(sound.leak_db, sound.leak_spread_db) if sound.leak_spread_db else sound.leak_db
        return 10 ** ((source_db - sound.absorbed_db_per_m * distance_m - shielded_db) / 10) / distance_m**2

    def _grow(self, hole: _Hole, leak: Leak) -> None:
        """The hole's diameter grows evenly, and the rate with its square."""
        grown = min((self._timeline.now_s - hole.opened_s + _GROWTH_STEP_S) / max(leak.over, 1), 1)
        hole.rate_kg_s = leak.rate_kg_s * grown**2
        if (
            leak.over
            and hole in self._holes
            and not (self._state.module["tcs_closed"] or self._state.module["fg_closed"])
        ):
            hole.truth.detail["largest_kg_s"] = float(f"{hole.rate_kg_s:.3g}")  # A shut-in may come before it is grown.
        self._apply()
        if grown < 1 and hole in self._holes:
            self._timeline.after(_GROWTH_STEP_S, lambda: self._grow(hole, leak))

    def _close(self, holes: list[_Hole]) -> None:
        for hole in holes:
            self._timeline.end(hole.truth)
        self._holes = [hole for hole in self._holes if hole not in holes]
        if not self._holes:
            self._fire = self._timeline.hold(self._fire, "fire", False)
        self._apply()

    def _apply(self) -> None:
        state = self._state
        holes = self._holes
        burning = self._fire is not None
        unburnt = [] if burning else holes
        state.module["leak_kg_s"] = sum(hole.rate_kg_s for hole in holes)
        state.module["mixing_kg_s"] = sum(hole.rate_kg_s for hole in unburnt if hole.reaches_detectors)
        state.sets["leak_kg_s"] = [
            sum(hole.rate_kg_s for hole in holes if hole.pipe == name) for name in state.wiring.set_names
        ]
        state.places["jet_lel"] = sum(hole.jet_lel * math.sqrt(hole.rate_kg_s) for hole in unburnt)
        state.places["leak_noise"] = sum(hole.noise * hole.rate_kg_s for hole in holes)
        state.places["heat_c"] = sum(hole.heat_c * hole.rate_kg_s for hole in holes if burning)
        state.places["flame"] = burning
