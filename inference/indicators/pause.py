"""An indicator's `pause_when`, as the compiled loops follow it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inference.compiled import part
from inference.memory import NEVER
from inference.sensors import Pause

# The last three are in one unit of time.
PAUSE = np.dtype([("sensor", "i8"), *[(name, "f8") for name in ("low", "high", "hold", "most", "step")]])


def pause_setting(pause: Pause | None, sensor_of: Mapping[str, int], step_s: float, unit_s: float) -> tuple[float, ...]:
    """A row of `PAUSE`, with its times in `unit_s`.

    With steps of 0.1 s, the unit decides by rounding which step is a pause's last. A stored run must replay exactly,
    so each caller keeps to its unit.
    """
    if pause is None:
        return (-1, 0, 0, 0, 0, 0)
    return (sensor_of[pause.tag], *pause.bounds, pause.hold_s / unit_s, pause.at_most_s / unit_s, step_s / unit_s)


@part
def follow_pause(pause: Any, memory: Any, value: Any, current: Any, step: int) -> bool:
    """Whether this step is paused. `memory` has the steps `pause_from` and `pause_to`; the arrays are by sensor."""
    switch = pause["sensor"]
    if switch < 0:
        return False
    if current[switch] and pause["low"] <= value[switch] <= pause["high"]:
        if memory["pause_from"] == NEVER:
            memory["pause_from"] = step
        memory["pause_to"] = step
    elif (step - memory["pause_to"]) * pause["step"] > pause["hold"]:
        if current[switch]:  # A stuck switch that misses a few reports does not earn a new pause.
            memory["pause_from"] = NEVER
        return False
    return bool((step - memory["pause_from"]) * pause["step"] <= pause["most"])
