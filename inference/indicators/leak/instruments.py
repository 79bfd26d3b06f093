"""What is assumed of each kind of instrument, until it has been learned on the installation itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inference.indicators.leak.spec import MAX_CONDITIONS, YEAR_S, Leak
from inference.normal.regression import NORMAL
from inference.sensors import Sensor
from ingest.documents import MisplacedError
from ingest.errors import InputError
from ingest.units import conversion, same_unit

GROUPS = ("gas_detectors", "ultrasonic_detectors", "flow_meters", "supply_pressure")
GAS, SOUND, FLOW, PRESSURE = range(len(GROUPS))
_PPM_PER_LEL = 440  # Methane's lower explosive limit is 4.4 % by volume.


@dataclass(frozen=True, slots=True)
class _Instrument:
    """Sizes are in %LEL, in dB, or as shares of a flow's or a pressure's rating."""

    noise: float
    wander: float
    resolution: float
    least_noise: float
    least_wander: float
    most_wander: float  # More would let a slow rise pass for wander.
    tolerance: float  # A lone sensor that stays further than this from its normal is faulty.
    follow_s: float  # The time constant with which the normal follows slow change.
    response_s: float
    chance_per_s: float  # How often a healthy one has a slight departure.
    chance_falls: float  # Larger ones are rarer, by this power of their size.


_INSTRUMENTS = (
    _Instrument(0.5, 0.15, 1.0, 0.03, 0.07, 0.4, 4.0, 1800, 15, 6e-5, 10),
    _Instrument(1.5, 0.5, 1.0, 0.15, 0.25, 2.5, 5.0, 500, 2, 1.2e-4, 8),
    _Instrument(0.012, 0.005, 0.01, 0.002, 0.003, 0.03, 0.1, 500, 4, 8e-5, 6.5),
    _Instrument(0.003, 0.006, 0.003, 0.0005, 0.002, 0.1, 1.0, 300, 6, 8e-5, 6),
)
GAS_ZERO_LEL = 1.2  # The standard deviation of a detector's zero.
_WIDEST_ZERO_BAND_LEL = 5.0

SETTING = np.dtype(
    [
        *[(name, "i8") for name in ("sensor", "group", "conditions", "terms")],
        ("given", "i8", (MAX_CONDITIONS,)),  # Places among the indicator's conditions.
        (
            "scale",
            "f8",
        ),  # From the sensor's unit to %LEL, dB or kg/s. A pressure is negated, so that a leak makes it rise.
        *[(name, "f8") for name in ("rating", "least_noise", "least_wander", "most_wander", "tolerance")],
        *[
            (name, "f8")
            for name in ("follow_s", "response_s", "stale_s", "faults_per_s", "chance_per_s", "chance_falls")
        ],
    ]
)
CONDITION_SETTING = np.dtype([("sensor", "i8"), ("rating", "f8"), ("stale_s", "f8"), ("group", "i8")])


def channel_settings(spec: Leak, sensors: Mapping[str, Sensor]) -> NDArray[Any]:
    settings = np.zeros(len(spec.channels), SETTING)
    for tag, setting in zip(spec.channels, settings, strict=True):
        group = group_of(spec, tag)
        instrument = _INSTRUMENTS[group]
        given = given_for(spec, tag)
        setting["sensor"] = list(sensors).index(tag)
        setting["group"] = group
        setting["conditions"] = len(given)
        setting["terms"] = len(term_names(spec, tag))
        setting["given"][: len(given)] = [spec.conditions.index(each) for each in given]
        setting["scale"] = -1 / spec.ratings[tag] if group == PRESSURE else _scale(tag, sensors[tag].unit, group)
        setting["rating"] = spec.ratings[tag] * setting["scale"] if group == FLOW else 1
        for name in ("least_noise", "least_wander", "most_wander", "tolerance"):
            setting[name] = getattr(instrument, name) * setting["rating"]
        for name in ("follow_s", "response_s", "chance_per_s", "chance_falls"):
            setting[name] = getattr(instrument, name)
        setting["stale_s"] = sensors[tag].stale_s
        setting["faults_per_s"] = spec.sensor_faults_per_year / YEAR_S
    return settings


def condition_settings(spec: Leak, sensors: Mapping[str, Sensor]) -> NDArray[Any]:
    rows = [
        (
            list(sensors).index(tag),
            spec.ratings[tag],
            sensors[tag].stale_s,
            group_of(spec, tag) if tag in spec.channels else -1,
        )
        for tag in spec.conditions
    ]
    return np.array(rows, CONDITION_SETTING)


def first_normals(settings: NDArray[Any]) -> NDArray[Any]:
    """Each channel's normal before its first sample."""
    normals = np.zeros(len(settings), NORMAL)
    for setting, normal in zip(settings, normals, strict=True):
        instrument = _INSTRUMENTS[setting["group"]]
        rating = setting["rating"]
        count = setting["conditions"]
        normal["noise_variance"] = (instrument.noise * rating) ** 2
        normal["wander_variance"] = (instrument.wander * rating) ** 2
        normal["resolution"] = instrument.resolution * rating
        normal["period_s"] = 10
        if setting["group"] == GAS:
            normal["zero_band"] = _WIDEST_ZERO_BAND_LEL
            terms = [(0.0, GAS_ZERO_LEL)]
        elif setting["group"] == SOUND:
            # Twice the duty is up to 3 dB louder, and each machine may be nearer or further than the rest.
            terms = [(70.0, 30.0), *[(0.9, 0.7)] * bool(count), *[(0.0, 4.0)] * count]
        elif setting["group"] == PRESSURE:
            terms = [(-1.0, 1.0), *[(0.008, 0.015)] * count]
        else:
            slopes = [(rating / max(count, 1), 0.4 * rating)] * count
            terms = [(0.0, 0.3 * rating), *slopes, *[(0.0, 0.1 * rating)] * (setting["terms"] - 1 - count)]
        for at, (weight, deviation) in enumerate(terms):
            normal["weights"][at] = weight
            normal["covariance"][at, at] = deviation**2
    return normals


def group_of(spec: Leak, tag: str) -> int:
    if tag in spec.flow_meters:
        return FLOW
    if tag == spec.supply_pressure:
        return PRESSURE
    return SOUND if tag in spec.ultrasonic_detectors else GAS


def term_names(spec: Leak, tag: str) -> list[str]:
    """What each weight of a channel's normal multiplies. Conditions are in shares of their ratings."""
    given = given_for(spec, tag)
    if not given:
        return ["constant"]
    if group_of(spec, tag) == SOUND:
        return ["constant", "total duty in dB", *(f"share of {each}" for each in given)]
    return ["constant", *given, *[f"{given[0]} squared"] * (tag in spec.flow_meters)]


def given_for(spec: Leak, tag: str) -> tuple[str, ...]:
    return () if tag in spec.sensors else spec.flow_meters.get(tag, spec.duty)


def _scale(tag: str, unit: str, group: int) -> float:
    wanted = ("%LEL", "dB", "kg/s")[group]
    if same_unit(unit, wanted) or (group == SOUND and unit.lower().startswith("db")):
        return 1.0
    try:
        if group == GAS:
            return conversion(unit, "ppm")[0] / _PPM_PER_LEL
        if group == FLOW:
            return conversion(unit, wanted)[0]
    except InputError:
        pass
    known = ("%LEL, or ppm or %vol of methane", "dB", "a mass flow, such as kg/s or kg/h")[group]
    raise MisplacedError((GROUPS[group] if group else "sensors",), f"{tag!r} is in {unit}; it must be in {known}")
