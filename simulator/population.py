"""Draws a platform around a layout: its machines, its surroundings and its instruments.

Every range here is an assumption.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from simulator.layout import Instrument, Layout
from simulator.plant.design import Calibration, FuelCurve, FuelSupply, PlantDesign, Ultrasound, Ventilation
from simulator.roles import ROLES, SWITCHES, tags_by_role

_PERIODS_S = (1, 2, 5, 10, 15, 30)
_PERIOD_SHARES = (0.1, 0.15, 0.3, 0.2, 0.1, 0.15)
_COARSER_STEPS = (1, 1, 2, 5, 10)  # Times the layout's resolution.
_MISSING = 0.15  # The chance for each sensor, on the platforms that lack any.


@dataclass(frozen=True, slots=True)
class Platform:
    layout: Layout
    """With the instruments as they are fitted."""
    nominal: Layout
    """The layout that it was drawn around."""
    design: PlantDesign = field(default_factory=PlantDesign)


def draw_platform(nominal: Layout, random: Generator, needed: Collection[str] = ()) -> Platform:
    """The `needed` tags are never among the missing sensors."""
    plant_random, instrument_random, missing_random = random.spawn(3)
    design = _draw_design(nominal, plant_random)
    missing = _draw_missing(nominal, missing_random) - set(needed)
    fitted = {
        "instruments": _draw_instruments(nominal, instrument_random),
        "motes": {tag: mote for tag, mote in nominal.motes.items() if tag not in missing} or nominal.motes,
    }
    return Platform(nominal.model_copy(update=fitted), nominal, design)


def log_uniform(random: Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def draw_calibration(instrument: Instrument, random: Generator) -> Calibration:
    role = ROLES.get(instrument.role)
    if role is None:
        return Calibration()
    return Calibration(
        math.exp(random.normal(0, role.gain_error)), random.normal(0, role.offset_error * instrument.noise)
    )


def _draw_design(layout: Layout, random: Generator) -> PlantDesign:
    size = log_uniform(random, 0.8, 1.3)
    lowest_load = random.uniform(0.2, 0.6)
    return PlantDesign(
        supply=FuelSupply(
            pressure_barg=random.uniform(20, 40),
            wander_bar=log_uniform(random, 0.03, 0.4),
            droop_bar_per_kg_s=log_uniform(random, 0.2, 2),
            friction_bar=random.uniform(0, 0.6),
            bleed_s=log_uniform(random, 8, 60),
            quality_wander=log_uniform(random, 0.002, 0.012),
        ),
        ventilation=_draw_ventilation(random),
        usual_loads=(lowest_load, min(lowest_load + random.uniform(0.2, 0.6), 1)),
        load_wander=log_uniform(random, 0.005, 0.04),
        run_up_s=log_uniform(random, 100, 480),
        fouling=random.uniform(0, 0.03),
        fouling_per_day=log_uniform(random, 0.0005, 0.005),
        fuel_curves={name: _draw_fuel_curve(size, random) for name in layout.sets},
        ultrasound=_draw_ultrasound(layout, random),
        calibrations={tag: draw_calibration(layout.instrument(tag), random) for tag in layout.motes},
    )


def _draw_fuel_curve(size: float, random: Generator) -> FuelCurve:
    return FuelCurve(
        idle_kg_s=size * random.uniform(0.15, 0.26),
        loading_kg_s=size * random.uniform(0.48, 0.62),
        bow_kg_s=size * random.uniform(-0.04, 0.025),
        stage_kg_s=size * random.uniform(0, 0.02) * (random.random() < 0.5),
        stage_load=random.uniform(0.4, 0.7),
        per_degree=random.uniform(0.0003, 0.0025),
    )


def _draw_ultrasound(layout: Layout, random: Generator) -> Ultrasound:
    return Ultrasound(
        quiet_db=random.uniform(48, 66),
        sets_db=random.uniform(58, 78),
        sets_spread_db=random.uniform(1, 4),
        nearness=random.uniform(0, 2),
        load_share=random.uniform(0.1, 0.8),
        wander_db=log_uniform(random, 0.2, 1.5),
        leak_db=random.uniform(104, 116),
        leak_spread_db=3,
        absorbed_db_per_m=random.uniform(0.6, 1.4),
        most_shielded_db=random.uniform(8, 20),
        floor_db={tag: random.normal(0, 3) for tag in layout.tags_reading("sound_db")},
    )


def _draw_ventilation(random: Generator) -> Ventilation:
    bearing_rad = random.uniform(0, 2 * math.pi)
    strength = random.uniform(0, 1.2)
    return Ventilation(
        air_changes_per_h=log_uniform(random, 7, 30),
        draught=(strength * math.cos(bearing_rad), strength * math.sin(bearing_rad), random.uniform(0, 0.4)),
        swept_out=random.uniform(0.1, 0.4),
        jet_spread_rad=random.uniform(0.35, 0.7),
    )


def _draw_missing(layout: Layout, random: Generator) -> set[str]:
    """Half of platforms have every sensor. The rest keep at least two gas detectors, where the layout has them."""
    if random.random() < 0.5:
        return set()
    missing = {tag for tag in layout.motes if random.random() < _MISSING}
    detectors = tags_by_role(layout, ["gas_lel"])
    return missing if len(set(detectors) - missing) >= 2 else missing - set(detectors)


def _draw_instruments(layout: Layout, random: Generator) -> dict[str, Instrument]:
    """One make of each instrument. Most report at the platform's own period."""
    usual_period_s = int(random.choice(_PERIODS_S, p=_PERIOD_SHARES))
    reports_changes = random.random() < 0.5
    has_zero_bands = random.random() < 0.5
    drawn = {}
    for name, nominal in layout.instruments.items():
        figures: dict[str, object] = {}
        if nominal.role not in SWITCHES:
            figures["noise"] = nominal.noise * log_uniform(random, 0.4, 2.5)
            figures["drift"] = nominal.drift * log_uniform(random, 0.4, 2)
            figures["lag_s"] = (nominal.lag_s or 1) * log_uniform(random, 0.5, 3)
            figures["resolution"] = nominal.resolution * int(random.choice(_COARSER_STEPS))
        if nominal.role and nominal.period_s <= max(_PERIODS_S):
            own_period_s = int(random.choice(_PERIODS_S, p=_PERIOD_SHARES))
            figures["period_s"] = usual_period_s if random.random() < 0.7 else own_period_s
        if nominal.report_change and not reports_changes:
            figures["report_change"] = None
        elif nominal.report_change and nominal.role not in SWITCHES:
            figures["report_change"] = nominal.report_change * log_uniform(random, 0.5, 2)
        instrument = nominal.model_copy(update=figures)
        if nominal.role == "gas_lel" and has_zero_bands:
            instrument = _with_zero_band(instrument, random.uniform(2, 5))
        elif nominal.role in ("fuel_kg_s", "load", "speed") and random.random() < 0.5:
            instrument = _with_zero_band(instrument, 0.02)
        drawn[name] = instrument
    return drawn


def _with_zero_band(instrument: Instrument, band: float) -> Instrument:
    """`band` is in the plant's quantity. A maker sets it wide enough to hide the instrument's own noise."""
    noisiest = 4 * np.hypot(instrument.noise, instrument.drift)
    width = max(band * abs(instrument.reads[instrument.role]), float(noisiest))
    return instrument.model_copy(update={"zero_band": width})
