"""The `leak` indicator as a stage of the core."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inference.block import Block, State
from inference.indicators.leak import steps
from inference.indicators.leak.channels import CHANNEL_TIMES, first_channel
from inference.indicators.leak.conditions import CONDITION
from inference.indicators.leak.episode import EPISODE_TIMES, ESTIMATE, first_episode
from inference.indicators.leak.instruments import (
    GROUPS,
    channel_settings,
    condition_settings,
    first_normals,
    given_for,
    term_names,
)
from inference.indicators.leak.signatures import CELLS, build_signatures
from inference.indicators.leak.spec import Leak
from inference.leak_estimate import LeakEstimate
from inference.memory import NEVER, Remembered, Stage
from inference.normal.regression import PREDICTION
from inference.normal.stored import Learned, StoredNormal, from_record, load_record
from inference.sensors import Sensor

_KEYS = ("leak.episode", "leak.channels", "leak.normals", "leak.conditions", "leak.rivals")
_LONG_AGO = NEVER + 1  # A sensor last sampled then counts for coverage, and takes its next reading as its first.


@dataclass(frozen=True, slots=True)
class Weighed:
    """What the indicator made of each row."""

    log_ratio: NDArray[np.float64]
    covered: NDArray[np.bool_]
    now: NDArray[Any]  # Of `ESTIMATE`. The rates are NaN unless a leak is plausible.
    largest: NDArray[Any]  # The newest leak at its largest, also after it has ended.
    usual: NDArray[np.float32]  # (rows, channels), in %LEL, dB or kg/s; NaN for a sensor that tells nothing
    lasted_s: NDArray[np.float32]  # (rows, channels): how long it has been above its normal, or -1
    support: NDArray[np.float32]  # (rows, channels): a log ratio, above 1 only for part of a probable leak
    rival_odds: NDArray[np.float64]  # (rows, explanations)


class LeakStage(Stage):
    def __init__(
        self, spec: Leak, sensors: Mapping[str, Sensor], step_s: float, stored: Mapping[str, StoredNormal]
    ) -> None:
        self.spec = spec
        self.settings = channel_settings(spec, sensors)
        self._signatures = build_signatures(spec, sensors, step_s)
        self._tables = (self._signatures, self.settings, condition_settings(spec, sensors))
        # By sensor and not by indicator, so that neither a new name nor a new rate costs what has been learned.
        channels = [(tag, sensors[tag].unit, *self._learned_from(tag)) for tag in spec.channels]
        conditions = [(tag, sensors[tag].unit, spec.ratings[tag]) for tag in spec.conditions]
        normals = first_normals(self.settings)
        for tag, normal in zip(spec.channels, normals, strict=True):
            if tag in stored:
                load_record(stored[tag], term_names(spec, tag), normal)
        declared = (
            Remembered(first_episode(), in_steps=EPISODE_TIMES),
            Remembered(
                np.full(len(channels), first_channel()), (channels,), in_steps=CHANNEL_TIMES, learned=("recent",)
            ),
            Remembered(normals, (channels,), learned=True),
            Remembered(
                np.full(len(conditions), np.array((0, 0, np.nan, NEVER, NEVER), CONDITION)),
                (conditions,),
                in_steps=("sampled", "changed"),
            ),
            Remembered(np.zeros(len(spec.explanations)), (list(spec.explanations),)),
        )
        self.memory = dict(zip(_KEYS, declared, strict=True))

    def _learned_from(self, tag: str) -> tuple[object, ...]:
        return (*term_names(self.spec, tag), *(self.spec.ratings[each] for each in given_for(self.spec, tag)))

    def forget(self, state: State, tags: set[str]) -> None:
        """These sensors are gone for good. One that is a witness is still missed."""
        channels = state["leak.channels"]
        channels["sampled"][np.isin(self.spec.channels, list(tags)) & (channels["sign"] == 0)] = NEVER

    def relearn(self, state: State, owner: int, tags: Collection[str]) -> bool:
        """These sensors, and those that depend on them, learn as on a new platform. A silent one is still missed."""
        chosen = [any(each in tags for each in (tag, *given_for(self.spec, tag))) for tag in self.spec.channels]
        state["leak.normals"][owner, chosen] = first_normals(self.settings)[chosen]
        channels = state["leak.channels"][owner]
        was_heard = channels["sampled"] != NEVER
        channels[chosen] = first_channel()
        channels["sampled"][was_heard & chosen] = _LONG_AGO
        return any(chosen)

    def doubt_levels(self, state: State, owner: int, tags: Collection[str], lost: Collection[str]) -> None:
        """Those of these sensors that depend on a `lost` one take their next level as normal. Their curves stay."""
        chosen = [tag in tags and any(each in lost for each in given_for(self.spec, tag)) for tag in self.spec.channels]
        state["leak.normals"]["covariance"][owner, chosen, 0, 0] += (10 * self.settings["tolerance"][chosen]) ** 2

    def learned(self, state: State, owner: int) -> dict[str, Learned]:
        """By tag, for the sensors that have been heard."""
        found = {}
        records = zip(self.settings, state["leak.channels"][owner], state["leak.normals"][owner], strict=True)
        for tag, (setting, channel, normal) in zip(self.spec.channels, records, strict=True):
            if np.isfinite(channel["usual"]):
                scale = float(setting["scale"])
                spread = math.sqrt(normal["noise_variance"] + normal["wander_variance"]) / abs(scale)
                found[tag] = Learned(_rounded(channel["usual"] / scale), _rounded(spread), float(normal["learned_s"]))
        return found

    def present(self, state: State, owner: int) -> LeakEstimate | None:
        return self.estimate(state["leak.episode"][owner]["now"])

    def stored(self, state: State, owner: int) -> dict[str, StoredNormal]:
        """By tag, for the sensors that have learned anything."""
        normals = zip(self.spec.channels, state["leak.normals"][owner], strict=True)
        return {tag: from_record(term_names(self.spec, tag), normal) for tag, normal in normals if normal["samples"]}

    def estimate(self, record: Any) -> LeakEstimate | None:
        """From a record of `ESTIMATE`."""
        if np.isnan(record["rate_kg_s"]):
            return None
        rate, low, high = (float(f"{record[name]:.3g}") for name in ("rate_kg_s", "low_kg_s", "high_kg_s"))
        places = list(self.spec.places)
        return LeakEstimate(rate, low, high, places[record["place"]] if record["place"] < len(places) else None)

    def advance(self, block: Block, fault: NDArray[np.uint8], state: State) -> Weighed:
        """Marks in `fault` the sensors that it finds faulty."""
        rows = len(block)
        channels = len(self.settings)
        points, sizes = self._signatures.prior.shape
        out = (
            np.empty(rows),
            np.empty(rows, np.bool_),
            np.empty(rows, ESTIMATE),
            np.empty(rows, ESTIMATE),
            np.empty((rows, channels), np.float32),
            np.empty((rows, channels), np.float32),
            np.empty((rows, channels), np.float32),
            np.empty((rows, len(self.spec.explanations))),
        )
        work = (
            np.zeros(1, PREDICTION),
            np.empty(channels, np.bool_),
            np.empty(len(GROUPS)),
            np.empty((len(GROUPS), 4, points * CELLS)),
            np.zeros((points, sizes)),
            np.empty(CELLS),
        )
        readings = (block.owner, block.step, block.value, block.fresh, block.current, fault)
        steps.advance(readings, self._tables, tuple(state[key] for key in _KEYS), work, out)
        return Weighed(*out)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
