"""The plant and its instruments, second by second.

Only what is continuous is here. Whatever happens at a moment (a leak, a trip, a fault) is plain Python that sets these
arrays between calls, and `run` returns as soon as there is something for that code to answer. Random numbers are drawn
in the order of simulated time, so how a run is cut into calls changes nothing.

Every figure is an assumption; docs/simulator.md gives the reasoning.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simulator.compiled import Records, allocating_kernel, part, record
from simulator.layout import MODULE_QUANTITIES, PLACE_QUANTITIES, SET_QUANTITIES

# Quantities that instruments read come first. Those of a leak hold at full supply pressure.
MODULE = record(
    f"{MODULE_QUANTITIES} mean_ambient_c day_start_s weather supply heating_value "
    "volume_m3 air_changes_per_s leak_kg_s mixing_kg_s mixed_lel vote gas_present fuel_quality din din_db load_wander "
    "supply_barg supply_wander_bar droop_bar_per_kg_s friction_bar bleed_s quality_wander noise_load_share"
)
SET = record(
    f"{SET_QUANTITIES} demand wander leak_kg_s fouling noise "
    "idle_kg_s loading_kg_s bow_kg_s stage_kg_s stage_load per_degree"
)
PLACE = record(f"{PLACE_QUANTITIES} mixed_share jet_lel arrived_lel meander test_lel leak_noise vent_noise quiet_noise")
SENSOR = record(
    "follow noise drift steps_per_unit low high report_change lagged zero shown reported gain offset creep stuck_at "
    "calibrated_gain calibrated_offset zero_band fault_noise",
    "period_s due_s first_term last_term sees_gas sees_sound sees_flame silent",
)
TERM = record("weight", "index")
RAMP = record("target per_s")
SAMPLE = record("value", "time_s mote")

EMPTY_BARG = 0.3
LEL_KG_M3 = 0.030  # Methane: 4.4 % by volume at 0.68 kg/m3.
ALARM_LEL = 10.0
TRIP_LEL = 20.0
DRIFT_TIME_S = 86_400.0
USUAL_FLOW_KG_S = 1.2  # The regulator holds its set pressure at this flow.
STAGE_WIDTH = 0.02  # Of the load.


@part
def _wander(value: float, step: float, draw: float) -> float:
    """An Ornstein-Uhlenbeck process of unit variance, moved on by `step` times its memory."""
    return value * (1.0 - step) + math.sqrt(step * (2.0 - step)) * draw


@allocating_kernel
def run(
    now_s: int,
    until_s: int,
    quantities: NDArray[np.float64],
    ramps: Records,
    modules: Records,
    sets: Records,
    places: Records,
    sensors: Records,
    terms: Records,
    set_noise: NDArray[np.float64],
    samples: Records,
    random: np.random.Generator,
) -> tuple[int, int]:
    """Returns the time reached and the number of samples written. `quantities` is the memory of the next three.

    `set_noise` is (sensors, sets): the sound of each set at its rating. Sounds are powers, so that they add.
    """
    module = modules[0]
    count = 0
    while now_s < until_s and count + len(sensors) <= len(samples):
        for index in range(len(ramps)):
            ramp = ramps[index]
            if ramp.per_s > 0.0:
                quantities[index] += min(max(ramp.target - quantities[index], -ramp.per_s), ramp.per_s)

        # The weather and the fuel.
        module.weather = _wander(module.weather, 1 / 21_600, random.standard_normal())
        module.supply = _wander(module.supply, 1 / 600, random.standard_normal())
        module.heating_value = _wander(module.heating_value, 1 / 7200, random.standard_normal())
        daily = math.cos((module.day_start_s + now_s - 54_000) * (2 * math.pi / 86_400))
        module.ambient_c = module.mean_ambient_c + 2.0 * daily + 1.5 * module.weather
        din = 1.0
        if module.din_db > 0.0:
            module.din = _wander(module.din, 1 / 1800, random.standard_normal())
            din = math.exp(module.din_db * module.din * (math.log(10) / 10))
        pressure = module.fuel_barg / module.supply_barg
        drawn_kg_s = module.leak_kg_s * pressure
        for index in range(len(sets)):
            unit = sets[index]
            unit.wander = _wander(unit.wander, 1 / 300, random.standard_normal())
            unit.load = unit.demand * (1.0 + module.load_wander * unit.wander)
            burnt_kg_s = unit.idle_kg_s * unit.speed + unit.loading_kg_s * unit.load
            burnt_kg_s += 4.0 * unit.bow_kg_s * unit.load * (1.0 - unit.load)
            burnt_kg_s += unit.stage_kg_s * min(max((unit.load - unit.stage_load) / STAGE_WIDTH, 0.0), 1.0)
            burnt_kg_s *= unit.firing * (1.0 + unit.fouling) / module.fuel_quality
            warmer_c = module.ambient_c - 15.0
            burnt_kg_s *= 1.0 + unit.per_degree * warmer_c + module.quality_wander * module.heating_value
            unit.fuel_kg_s = burnt_kg_s
            drawn_kg_s += burnt_kg_s
            unit.noise = unit.speed * (1.0 - module.noise_load_share * (1.0 - unit.load))
            if module.tcs_closed + module.fg_closed == 0.0:
                unit.fuel_kg_s += unit.leak_kg_s * pressure
        had_pressure = module.fuel_barg > EMPTY_BARG
        if module.tcs_closed + module.fg_closed > 0.0:
            module.fuel_barg = module.fuel_barg * (1 - 1 / module.bleed_s) if had_pressure else 0.0
        else:
            regulated_barg = module.supply_barg + module.supply_wander_bar * module.supply
            regulated_barg -= module.droop_bar_per_kg_s * (drawn_kg_s - USUAL_FLOW_KG_S)
            regulated_barg -= module.friction_bar * ((drawn_kg_s / USUAL_FLOW_KG_S) ** 2 - 1.0)
            regulated_barg = max(regulated_barg, 1.0)
            module.fuel_barg += (regulated_barg - module.fuel_barg) * (1.0 if now_s == 0 else 1 / 3)
        added_lel = 100.0 * module.mixing_kg_s * pressure / (module.volume_m3 * LEL_KG_M3)
        module.mixed_lel += added_lel - module.air_changes_per_s * module.mixed_lel
        if module.mixed_lel < 1e-12:  # Spares the processor years of subnormal numbers.
            module.mixed_lel = 0.0

        alarmed = 0
        confirmed = 0
        flames = 0
        most_lel = 0.0
        for index in range(len(sensors)):
            sensor = sensors[index]
            place = places[index]
            if sensor.sees_gas:
                jet_lel = 0.0
                if place.jet_lel > 0.0 or place.arrived_lel > 1e-6:
                    place.arrived_lel += (place.jet_lel * math.sqrt(pressure) - place.arrived_lel) / 10
                    place.meander = _wander(place.meander, 1 / 20, random.standard_normal())
                    jet_lel = place.arrived_lel * math.exp(0.4 * place.meander - 0.08)
                gas_lel = module.mixed_lel * place.mixed_share + jet_lel
                most_lel = max(most_lel, module.mixed_lel * place.mixed_share + place.arrived_lel)
                place.gas_lel = gas_lel + place.test_lel
            if sensor.sees_sound:
                noise = place.quiet_noise
                for number in range(len(sets)):
                    noise += set_noise[index, number] * sets[number].noise
                noise = noise * din + place.leak_noise * pressure + place.vent_noise
                place.sound_db = 10.0 * math.log10(noise)

            true = 0.0
            for term in range(sensor.first_term, sensor.last_term):
                true += terms[term].weight * quantities[terms[term].index]
            # The tiny term keeps a lag that decays to zero out of the subnormal numbers.
            sensor.lagged += (true - sensor.lagged + 1e-30) * (1.0 if now_s == 0 else sensor.follow)
            sensor.offset += sensor.creep
            stuck = not math.isnan(sensor.stuck_at)
            sensed = sensor.calibrated_gain * sensor.lagged + sensor.calibrated_offset
            shown = sensor.stuck_at if stuck else sensor.gain * sensed + sensor.offset
            if sensor.fault_noise > 0.0:
                shown += sensor.fault_noise * random.standard_normal()
            shown = sensor.shown = min(max(shown, sensor.low), sensor.high)

            due = now_s >= sensor.due_s
            if due:
                sensor.due_s += sensor.period_s
                sensor.zero = _wander(sensor.zero, sensor.period_s / DRIFT_TIME_S, random.standard_normal())
            if now_s == 0:
                sensor.reported = shown
            if (due or abs(shown - sensor.reported) >= sensor.report_change) and not sensor.silent:
                sensor.reported = value = shown
                if not stuck:
                    value += sensor.drift * sensor.zero + sensor.noise * random.standard_normal()
                if abs(value) < sensor.zero_band:
                    value = 0.0
                value = min(max(value, sensor.low), sensor.high)
                samples[count].value = np.rint(value * sensor.steps_per_unit) / sensor.steps_per_unit + 0.0
                samples[count].time_s = now_s
                samples[count].mote = index
                count += 1

            # The fire-and-gas panel is wired to the detectors: it shares their faults, and not the radio's.
            if sensor.sees_gas:
                alarmed += shown >= ALARM_LEL
                confirmed += shown >= TRIP_LEL
            if sensor.sees_flame and shown >= 0.5:
                alarmed += 1
                flames += 1

        now_s += 1
        vote = 2.0 if confirmed >= 2 or flames >= 2 else 1.0 if alarmed else 0.0
        present = 1.0 if most_lel >= 1.0 else 0.0
        changed = vote != module.vote or present != module.gas_present
        module.vote = vote
        module.gas_present = present
        if changed or had_pressure != (module.fuel_barg > EMPTY_BARG):
            break
    return now_s, count
