"""An indicator whose measure is the reading itself."""

from collections.abc import Sequence
from typing import Literal

from inference.block import Block, State
from inference.compiled import Arrays, kernel
from inference.indicators.indicator import Channel, FeatureExtractor, Indicator, Measures, amount, places


class Limit(Indicator):
    """The keys of `ratios` are readings, in the sensors' unit."""

    kind: Literal["limit"]

    @classmethod
    def extractor(cls, channels: Sequence[Channel], step_s: float) -> FeatureExtractor:
        return _Reading(channels)

    def words(self, reading: float, usual: float, unit: str) -> str:
        return f"reads {amount(reading, unit)}"


class _Reading(FeatureExtractor):
    sees_frozen = True  # A detector that stands still past its limit may well be saturated.

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._places = places(channels)

    def measure(self, block: Block, state: State, out: Measures) -> None:
        _copy((block.value, block.current), self._places, (out.value, out.current))


@kernel
def _copy(block: Arrays, places: Arrays, out: Arrays) -> None:
    """numpy takes four times as long over columns that are not side by side."""
    value, current = block
    columns, sensors = places
    measure, is_current = out
    for row in range(len(value)):
        for at in range(len(columns)):
            measure[row, columns[at]] = value[row, sensors[at]]
            is_current[row, columns[at]] = current[row, sensors[at]]
