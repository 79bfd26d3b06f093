"""What the `leak` indicator weighed, in the operator's words."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from inference.indicators.indicator import amount
from inference.indicators.leak.instruments import GROUPS
from inference.indicators.leak.stage import LeakStage, Weighed
from inference.sensors import Sensor, listed

_listed = partial(listed, most=4)
_OUTLASTED = 2.0  # Times its typical length.


def describe(
    stage: LeakStage, sensors: Mapping[str, Sensor], values: NDArray[np.float64], weighed: Weighed, row: int
) -> str:
    """The sensors that have left their normal, the most telling first."""
    tags = stage.spec.channels
    phrases = []
    for at in _risen(weighed, row):
        setting = stage.settings[at]
        reading = float(values[setting["sensor"]])
        usual = float(weighed.usual[row, at] / setting["scale"])
        shown = f"reads {amount(reading, sensors[tags[at]].unit)}" if reading == reading else "was high, and is silent"
        phrases.append(f"{tags[at]} {shown} (normal {_rounded(usual)})")
    if phrases:
        return _listed(phrases)
    quiet = [tag for tag, usual in zip(tags, weighed.usual[row], strict=True) if usual == usual]
    return f"{_listed(quiet)} show little or nothing" if quiet else f"nothing from {_listed(stage.spec.sensors)}"


def explanations(stage: LeakStage, weighed: Weighed, row: int) -> list[str]:
    """Why the other explanations fall short of a leak, or which of them is enough."""
    risen = _risen(weighed, row)
    if not risen:
        return []
    tags = stage.spec.channels
    groups = stage.settings["group"]
    rivals = sorted(
        zip(weighed.rival_odds[row].tolist(), stage.spec.explanations.items(), strict=True), key=lambda each: -each[0]
    )
    if np.isnan(weighed.now["rate_kg_s"][row]):
        if rivals and rivals[0][0] > 1:
            return [_sentence(f"{rivals[0][1][0]} would explain it")]
        return [f"{tags[risen[0]]}'s own noise or fault would explain it"]

    first, *others = (tags[at] for at in risen)
    lines = [
        f"A fault of {first} alone would not explain {_listed(others)}" if others else f"Only {first} still shows it"
    ]
    for group, kind in enumerate(GROUPS):
        moved = [at for at in risen if groups[at] == group]
        name, rival = next((each for _, each in rivals if each[1].moves == kind), ("", None))
        if not (moved and rival):
            continue
        lasted_s = float(weighed.lasted_s[row, moved].max())
        if rival.lasts_s and lasted_s > _OUTLASTED * rival.lasts_s:
            lines.append(_sentence(f"{name} would hardly have lasted {lasted_s / 60:.0f} minutes"))
        elif rest := [tags[at] for at in risen if at not in moved]:
            lines.append(_sentence(f"{name} would not explain {_listed(rest)}"))
        else:
            lines.append(_sentence(f"{name} was weighed, and fits these readings less well"))
    return lines[:3]


def _risen(weighed: Weighed, row: int) -> list[int]:
    support = weighed.support[row]
    return sorted(np.flatnonzero(weighed.lasted_s[row] >= 0).tolist(), key=lambda at: -support[at])


def _rounded(usual: float) -> str:
    return amount(float(f"{round(usual, 3):.3g}") + 0.0)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
