"""An indicator on how fast a reading is changing."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from inference.block import Block, State
from inference.compiled import Arrays, kernel
from inference.indicators.indicator import Channel, FeatureExtractor, Indicator, Measures, amount, places
from inference.memory import Remembered
from inference.sensors import Span


class Rate(Indicator):
    """The keys of `ratios` are changes in `over_s`, in the sensors' unit. A fall is negative."""

    kind: Literal["rate"]
    over_s: Span

    @classmethod
    def extractor(cls, channels: Sequence[Channel], step_s: float) -> FeatureExtractor:
        return _Change(channels, step_s)

    def words(self, reading: float, usual: float, unit: str) -> str:
        way = "up" if reading >= usual else "down"
        return f"reads {amount(reading, unit)} ({way} from {amount(usual)} in about {self.over_s:g} s)"


class _Change(FeatureExtractor):
    """An exponential average trails a steady ramp by its time constant, so the gap to it is the change in that time."""

    def __init__(self, channels: Sequence[Channel], step_s: float) -> None:
        share = np.array([min(1.0, step_s / each.spec.over_s) for each in channels])
        scale = np.array([min(1.0, each.spec.over_s / step_s) for each in channels])
        self._settings = (*places(channels), share, scale)
        identities = [each.identity for each in channels]
        self.memory = {"rate.trailing": Remembered(np.full(len(channels), np.nan), (identities,))}

    def measure(self, block: Block, state: State, out: Measures) -> None:
        _change(
            (block.owner, block.value, block.current),
            self._settings,
            state["rate.trailing"],
            (out.value, out.current, out.usual),
        )


@kernel
def _change(block: Arrays, settings: Arrays, trailing: NDArray[np.float64], out: Arrays) -> None:
    owner, value, current = block
    columns, sensors, share, scale = settings
    change, is_current, usual = out
    for row in range(len(owner)):
        who = owner[row]
        for at in range(len(columns)):
            reading = value[row, sensors[at]]
            if trailing[who, at] != trailing[who, at]:  # After a silence, nobody knows how fast it got here.
                trailing[who, at] = reading
            gap = reading - trailing[who, at]
            usual[row, columns[at]] = reading - gap * scale[at]
            trailing[who, at] += share[at] * gap
            change[row, columns[at]] = gap * scale[at]
            is_current[row, columns[at]] = current[row, sensors[at]]
