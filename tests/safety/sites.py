"""Two small sites, and the edits that are made to them. Three detectors, on two gateways, watch one module."""

from dataclasses import dataclass, replace
from functools import cache

from watchkeeper.site.schema import Site

DETECTORS = ("G1", "G2", "G3")
TEST, SHUT_IN, FLAME = "T", "S", "F"
GATEWAYS = {"west": ("G1", "G2"), "east": ("G3", TEST, SHUT_IN, FLAME)}
ACROSS_GATEWAYS = ("G1", "G3")
STALE_S = 10


@dataclass(frozen=True)
class SiteFile:
    kind: str  # "curves" has released kinds of indicator, and "leak" has that kind.
    indicator: str = "gas"
    alarm: str | None = "leak"
    renamed: frozenset = frozenset()
    removed: frozenset = frozenset()
    is_deaf: bool = False  # The gas indicator is put on another node.
    set_points: tuple = (10, 20)
    step_s: int = 1
    installation: str = "alpha"

    def tag(self, sensor):
        return f"new-{sensor}" if sensor in self.renamed else sensor

    def edited(self, edit, detector):
        """Each edit is undone by making it again."""
        changes = {
            "rename-indicator": {"indicator": _other(self.indicator, "gas", "vapour")},
            "rename-alarm": {"alarm": _other(self.alarm, "leak", "release")},
            "remove-alarm": {"alarm": None if self.alarm else "leak"},
            "rename-sensor": {"renamed": self.renamed ^ {detector}},
            "remove-sensor": {"removed": frozenset() if self.removed else frozenset([detector])},
            "deafen": {"is_deaf": not self.is_deaf},
            "move-set-points": {"set_points": _other(self.set_points, (10, 20), (60, 80))},
            "change-step": {"step_s": _other(self.step_s, 1, 2)},
            "rename-installation": {"installation": _other(self.installation, "alpha", "bravo")},
        }
        return replace(self, **changes[edit])


def _other(value, first, second):
    return second if value == first else first


@cache
def build(file):
    test = {"tag": TEST, "at_least": 1, "hold_s": 5}
    detector = {
        "unit": "%LEL",
        "stale_s": STALE_S,
        "set_points": {"above": dict(zip(("medium", "high"), file.set_points, strict=True)), "test_when": test},
    }
    sensors = {
        file.tag(each): {**detector, "position_m": (3 * place, 2, 4)}
        for place, each in enumerate(DETECTORS)
        if each not in file.removed
    }
    gas = {"node": "corrosion" if file.is_deaf else "gas_release", "sensors": list(sensors), "pause_when": test}
    indicators = {"flame": {"kind": "limit", "node": "any_fire", "sensors": [FLAME], "ratios": {0: 1, 1: 1e7}}}
    if file.kind == "leak":
        indicators[file.indicator] = {**gas, "kind": "leak", "places": {"Pipe": {"line_m": [(0, 1), (8, 1)]}}}
    else:
        indicators["rise"] = {**gas, "kind": "rate", "over_s": 5, "ratios": {1: 1, 1000: 2}}
        indicators[file.indicator] = {
            **gas,
            "kind": "limit",
            "ratios": {3: 1, 11: 300, 30: 1e6},
            "memory_s": 2,
            "confirm": {"ratio": 20},
            "drift": {"follow_s": 600, "tolerance": 1, "creep_per_h": 2},
        }
    leak = {
        "node": "gas_release",
        "raise_at": {"low": 0.1, "high": 0.9},
        "clear_below": 0.03,
        "clear_after_s": 5,
        "escalate_after_s": 100,
        "covered_by": [file.indicator],
        "suppress_when": [{"tag": SHUT_IN, "at_least": 1}],
    }
    fire = {"node": "any_fire", "raise_at": 0.9, "clear_below": 0.1, "covered_by": ["flame"]}
    return Site.model_validate(
        {
            "installations": [file.installation],
            "timing": {"step_s": file.step_s},
            "sensors": sensors | {tag: {"stale_s": STALE_S} for tag in (TEST, SHUT_IN, FLAME)},
            "indicators": indicators,
            "alarms": ({file.alarm: leak} if file.alarm else {}) | {"fire": fire},
        }
    )
