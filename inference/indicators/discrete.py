"""An indicator on switches and status words, whose values are names rather than amounts."""

import math
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from inference.block import Block, State
from inference.indicators.baselines import Figure
from inference.indicators.indicator import Channel, FeatureExtractor, Indicator, Measures, amount, places
from ingest.documents import MisplacedError


class Discrete(Indicator):
    """The keys of `ratios` are the values that the sensors can take. Any other gives no evidence."""

    kind: Literal["discrete"]
    meanings: dict[Figure, str] = Field(default_factory=dict)
    """The operator's word for each value."""

    @model_validator(mode="after")
    def _cannot_drift(self) -> Self:
        if self.drift:
            raise MisplacedError(("drift",), "a discrete value cannot drift; remove this")
        return self

    def curve(self) -> list[tuple[float, float]]:
        # The measure is the log ratio itself, since an average of two status words means nothing.
        return [(each, each) for each in sorted({0.0, *map(math.log, self.ratios.values())})]

    @classmethod
    def extractor(cls, channels: Sequence[Channel], step_s: float) -> FeatureExtractor:
        return _LookUp(channels)

    def words(self, reading: float, usual: float, unit: str) -> str:
        return f"shows {self.meanings.get(reading) or amount(reading, unit)}"


class _LookUp(FeatureExtractor):
    def __init__(self, channels: Sequence[Channel]) -> None:
        self._columns, self._sensors = places(channels)
        self._values, self._logs = np.full((2, max(len(each.spec.ratios) for each in channels), len(channels)), np.nan)
        for at, channel in enumerate(channels):
            for place, (value, ratio) in enumerate(channel.spec.ratios.items()):
                self._values[place, at] = value
                self._logs[place, at] = math.log(ratio)

    def measure(self, block: Block, state: State, out: Measures) -> None:
        reading = block.value[:, self._sensors]
        found = np.full(reading.shape, np.nan)
        for values, logs in zip(self._values, self._logs, strict=True):
            np.copyto(found, logs, where=reading == values)
        out.value[:, self._columns] = found
        out.current[:, self._columns] = block.current[:, self._sensors]
