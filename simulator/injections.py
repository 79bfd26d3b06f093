"""The events that a person can set off in a running demo, by name."""

from ingest.errors import InputError, suggest
from simulator import events
from simulator.simulation import Simulation

_BUTTONS: dict[str, tuple[str, events.Event]] = {
    "leak": ("Start a leak", events.Leak(reaches_detectors=True)),
    "hidden-leak": ("Start a leak that misses the gas detectors", events.Leak(reaches_detectors=False)),
    "fail-detector": ("Fail a gas detector", events.SensorFault()),
    "kill-relay": ("Kill a relay", events.MoteFailure()),
    "restart": ("Mend and restart", events.Restart()),
}
INJECTIONS = {name: label for name, (label, _) in _BUTTONS.items()}


def inject_named(simulation: Simulation, name: str, installation: str | None = None) -> str:
    """Make it happen now, and say in a sentence what did."""
    if name not in _BUTTONS:
        raise InputError(f"nothing to inject is named {name!r}; {suggest(name, _BUTTONS)}")
    event = _BUTTONS[name][1]
    target = simulation.installation(installation)
    where = target.timeline.installation
    if isinstance(event, events.Leak) and target.plant.protection.tripped:
        raise InputError(f"{where} has tripped and its fuel is being kept off; mend and restart it first")
    begun = simulation.inject(event, installation)
    if isinstance(event, events.Restart):
        if target.plant.protection.tripped:
            return f"{where} is mended, but there is still too much gas to restart."
        return f"{where} is mended and its sets are running or starting."
    if not begun:
        raise InputError(f"nothing on {where} is left to do that to; mend and restart it first")
    detail = begun[0].detail
    if isinstance(event, events.Leak):
        pipe = "the fuel header" if detail["pipe"] == "header" else f"the fuel line of set {detail['pipe']}"
        return f"On {where}, {pipe} is leaking {detail['rate_kg_s']:g} kg/s."
    if isinstance(event, events.SensorFault):
        return f"On {where}, {detail['tag']} is stuck at its last reading."
    return f"On {where}, the relay {detail['tag']} is dead."
