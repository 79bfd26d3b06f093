"""Step by step, whether each alarm's condition is present and at what priority, with dead bands and delays.

A level is 0 when the condition is absent, else 1 plus its priority's place in `PRIORITIES`. It only rises until the
condition clears. A signal of NaN means "cannot tell": it neither raises nor clears.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alerting.event import PRIORITIES, Priority
from inference.block import State
from inference.compiled import Arrays, kernel
from inference.memory import Axis, Remembered, Stage
from ingest.times import US_PER_S

_NOT_TIMING = np.iinfo(np.int64).max
_SUPPORTS = 1.0  # An indicator whose log likelihood ratio is above this supports the alarm.


@dataclass(frozen=True, slots=True)
class Limits:
    raise_at: dict[Priority, float]
    clear_below: float
    raise_after_s: float
    clear_after_s: float


@dataclass(frozen=True, slots=True)
class Signals:
    """All but the first two are (rows, alarms), or (rows, indicators) for the last two."""

    owner: NDArray[np.int32]
    time_us: NDArray[np.int64]
    watched: NDArray[np.bool_]  # False where the alarm has already seen this step.
    value: NDArray[np.float64]
    covered: NDArray[np.bool_]
    suppressed: NDArray[np.bool_]
    log_ratio: NDArray[np.float64]
    indicator_covered: NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Edge:
    row: int
    alarm: int
    level: int
    suppressed: bool


class LevelStage(Stage):
    def __init__(
        self,
        limits: Sequence[Limits],
        informs: NDArray[np.bool_],
        reassures: NDArray[np.bool_],
        names: tuple[Axis, Axis] | None = None,
    ) -> None:
        """Both are (alarms, indicators): whether the indicator's support raises the signal, or lowers it.

        `names` are those of the alarms and the indicators. Without them, memory goes by position.
        """
        self._informs = informs
        self._reassures = reassures
        self._raise_at = np.array([[each.raise_at.get(name, np.inf) for name in PRIORITIES] for each in limits])
        self._clear_below = np.array([each.clear_below for each in limits])
        delays_s = np.array([(each.raise_after_s, each.clear_after_s) for each in limits], np.float64)
        self._delays_us = np.round(delays_s * US_PER_S).astype(np.int64)
        alarms, indicators = names or map(range, informs.shape)
        self.memory = {
            "level": Remembered(np.zeros(len(alarms), np.int8), (alarms,)),
            "hidden": Remembered(np.zeros(len(alarms), np.bool_), (alarms,)),
            "over_since_us": Remembered(np.full((len(alarms), len(PRIORITIES)), _NOT_TIMING), (alarms,), in_us=True),
            "under_since_us": Remembered(np.full(len(alarms), _NOT_TIMING), (alarms,), in_us=True),
            "witness": Remembered(np.zeros(informs.shape, np.bool_), (alarms, indicators)),
        }

    def advance(self, signals: Signals, state: State) -> list[Edge]:
        changed = np.zeros(signals.value.shape, np.int8)
        _watch(
            (signals.owner, signals.time_us, signals.watched, signals.value, signals.covered, signals.suppressed),
            (signals.log_ratio, signals.indicator_covered, self._informs, self._reassures),
            (self._raise_at, self._clear_below, self._delays_us),
            (state["level"], state["hidden"], state["over_since_us"], state["under_since_us"], state["witness"]),
            changed,
        )
        rows, alarms = np.nonzero(changed)
        codes = changed[rows, alarms].tolist()
        return [
            Edge(row, alarm, abs(code) - 1, code < 0)
            for row, alarm, code in zip(rows.tolist(), alarms.tolist(), codes, strict=True)
        ]


@kernel
def _watch(signals: Arrays, evidence: Arrays, limits: Arrays, memory: Arrays, changed: NDArray[np.int8]) -> None:
    """Where something changes, writes 1 plus the new level, negative while the alarm is suppressed."""
    owner, time_us, watched, value, covered, suppressed = signals
    log_ratio, indicator_covered, informs, reassures = evidence
    raise_at, clear_below, delays_us = limits
    levels, hiddens, over_since_us, under_since_us, witness = memory
    for row in range(len(owner)):
        who = owner[row]
        now_us = time_us[row]
        for alarm in range(value.shape[1]):
            if not watched[row, alarm]:
                continue
            signal = value[row, alarm]
            level = levels[who, alarm]
            hidden = hiddens[who, alarm]
            over = False
            for rank in range(raise_at.shape[1]):
                if signal >= raise_at[alarm, rank]:
                    over = True
                    over_since_us[who, alarm, rank] = min(over_since_us[who, alarm, rank], now_us)
                    if now_us - over_since_us[who, alarm, rank] >= delays_us[alarm, 0]:
                        level = max(level, rank + 1)
                else:
                    over_since_us[who, alarm, rank] = _NOT_TIMING
            if level == 0:
                continue

            # An indicator that supported the alarm must report normal values: silence is not enough. Good news, such
            # as a valve that has shut, counts only if it is current.
            can_clear = covered[row, alarm] and signal == signal
            for indicator in range(informs.shape[1]):
                if informs[alarm, indicator] and log_ratio[row, indicator] > _SUPPORTS:
                    witness[who, alarm, indicator] = True
                elif indicator_covered[row, indicator]:
                    witness[who, alarm, indicator] = False
                is_good_news = reassures[alarm, indicator] and log_ratio[row, indicator] > _SUPPORTS
                if (witness[who, alarm, indicator] or is_good_news) and not indicator_covered[row, indicator]:
                    can_clear = False

            # Suppression stops an alarm from coming in. It never takes down one that stands.
            if levels[who, alarm] == 0:
                hidden = suppressed[row, alarm]
            elif hidden and not suppressed[row, alarm]:
                hidden = False
                if can_clear and not over:
                    level = 0

            if can_clear and signal < clear_below[alarm]:
                under_since_us[who, alarm] = min(under_since_us[who, alarm], now_us)
                if now_us - under_since_us[who, alarm] >= delays_us[alarm, 1]:
                    level = 0
            else:
                under_since_us[who, alarm] = _NOT_TIMING
            if level == 0:
                hidden = False
                under_since_us[who, alarm] = _NOT_TIMING
                for indicator in range(informs.shape[1]):
                    witness[who, alarm, indicator] = False

            if level != levels[who, alarm] or hidden != hiddens[who, alarm]:
                levels[who, alarm] = level
                hiddens[who, alarm] = hidden
                changed[row, alarm] = -(level + 1) if hidden else level + 1
