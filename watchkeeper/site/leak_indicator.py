"""How the `leak` indicator fits into a site file: what it takes from other sections, and how an inherited one follows
the file that extends it. These work on the YAML as read, before it is checked, so they pass over anything malformed.
"""

from collections.abc import Collection, Mapping
from typing import Any

from ingest.units import same_unit

# The reference site's indicators for gas in version 1.0. Its `gas` is now of the kind `leak`, and does the work of all.
FIRST_GAS_INDICATORS = ("gas", "loud-noise", "lasting-noise", "fuel-balance-a", "fuel-balance-b", "pressure-drop")


def is_leak(indicator: Any) -> bool:
    return isinstance(indicator, dict) and indicator.get("kind") == "leak"


def completed(indicator: dict[str, Any], sections: Mapping[str, Any]) -> dict[str, Any]:
    """With its pipes from `plan` and its ventilation from `hazard`, unless it has its own."""
    hazard, plan = (_mapping(sections.get(name)) for name in ("hazard", "plan"))
    indicator = {key: hazard[key] for key in ("volume_m3", "air_changes_per_h") if hazard.get(key)} | indicator
    if isinstance(indicator.get("places"), dict):
        places = {}
        for name, place in indicator["places"].items():
            line_m = _mapping(plan.get(name)).get("line_m")
            is_mapping = place is None or isinstance(place, dict)
            places[name] = ({"line_m": line_m} if line_m else {}) | (place or {}) if is_mapping else place
        indicator["places"] = places
    return indicator


def follow_sensors(indicator: dict[str, Any], removed: Collection[str], likes: Mapping[str, str]) -> None:
    """Edits, in place, every key that names sensors other than `sensors` itself."""

    def kept(tags: Any) -> list[Any]:
        return [tag for tag in tags or () if str(tag) not in removed]

    detectors = indicator.get("ultrasonic_detectors") or []
    indicator["ultrasonic_detectors"] = kept([*detectors, *(tag for tag, like in likes.items() if like in detectors)])
    indicator["duty"] = kept(indicator.get("duty"))
    meters = _mapping(indicator.get("flow_meters"))
    indicator["flow_meters"] = {tag: kept(meters[tag]) for tag in kept(meters)}
    for place in _mapping(indicator.get("places")).values():
        if isinstance(place, dict):
            place["metered_by"] = kept(place.get("metered_by"))
    if indicator.get("supply_pressure") in removed:
        del indicator["supply_pressure"]
    if _mapping(indicator.get("pause_when")).get("tag") in removed:
        del indicator["pause_when"]


def needs_first_indicators(own: Mapping[str, Any], reference: Mapping[str, Any]) -> bool:
    """Whether a file that extends the reference site was written for its first gas indicators."""
    indicators = _mapping(own.get("indicators"))
    if any(map(is_leak, indicators.values())):
        return False
    covering = [_mapping(rule).get("covered_by") for rule in _mapping(own.get("alarms")).values()]
    named = {str(name) for names in covering if isinstance(names, list) for name in names} - {"gas"}
    if not (named | set(indicators)).isdisjoint(FIRST_GAS_INDICATORS):
        return True
    # With baselines of its own, such a file could have its meters in any unit.
    gas = reference["indicators"]["gas"]
    known = reference["sensors"]
    units = {tag: _mapping(sensor).get("unit") or "" for tag, sensor in _mapping(own.get("sensors")).items()}
    tags = (*gas["sensors"], *gas["ultrasonic_detectors"], *gas["ratings"])
    return "baselines" in own and not all(same_unit(str(units.get(tag, "")), known[tag]["unit"]) for tag in tags)


def _mapping(given: Any) -> dict[Any, Any]:
    return given if isinstance(given, dict) else {}
