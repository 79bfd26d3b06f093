"""The gas that an assessment has seen, in a form that can be stored and combined with another's.

An alarm can be held by late readings or an earlier site file while the present assessment sees nothing. The outlook
then takes the worst of what each of them saw, since the sensors that would show the leak's end have not been heard.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from inference.block import State
from inference.outlook.cloud import UNSIZED_KG_S
from watchkeeper.core.assessor import Assessor

# Those fields of `inference.outlook.cloud.CLOUD` that rest on the leak's own sensors. The fuel and the machines are
# as the present assessment has them.
_OF_THE_LEAK = ("escaping", "present", "measured_lel", "gathered_lel", "rates_kg_s", "stood_s")


@dataclass(frozen=True, slots=True)
class SeenGas:
    cloud: dict[str, Any]
    gas_lel: dict[str, float]  # By detector.

    @classmethod
    def of(cls, assessor: Assessor, memory: State, who: int) -> Self:
        """`memory` is the cloud stage's."""
        cloud = assessor.cloud.cloud(memory, who)
        readings = assessor.cloud.gas_lel(memory, who).tolist()
        return cls(
            {name: cloud[name].tolist() for name in _OF_THE_LEAK},
            dict(zip(assessor.roles.gas_detectors, readings, strict=True)),
        )

    @classmethod
    def unsized(cls, probability: float, gas_lel: dict[str, float]) -> Self:
        """A release of which only its probability and the detectors' readings are known."""
        known = {
            "escaping": probability,
            "present": probability,
            "measured_lel": sum(gas_lel.values()) / max(len(gas_lel), 1),
            "rates_kg_s": [UNSIZED_KG_S * probability] * 3,
        }
        return cls(dict.fromkeys(_OF_THE_LEAK, 0.0) | known, gas_lel)

    def after(self, elapsed_s: float) -> Self:
        return replace(self, cloud=self.cloud | {"stood_s": self.cloud["stood_s"] + elapsed_s})

    def worst_with(self, other: "SeenGas | None") -> "SeenGas":
        if other is None:
            return self
        tags = self.gas_lel | other.gas_lel
        return SeenGas(
            {name: np.fmax(self.cloud[name], other.cloud[name]).tolist() for name in _OF_THE_LEAK},
            {tag: max(self.gas_lel.get(tag, 0.0), other.gas_lel.get(tag, 0.0)) for tag in tags},
        )

    def laid_over(self, cloud: Any) -> Any:
        """A copy of a record of `CLOUD`, with this leak."""
        cloud = cloud.copy()
        for name, value in self.cloud.items():
            cloud[name] = value
        return cloud
