"""The alarm `barrier-failed`, which stands from a failed demand or test until a repair or a passed test is recorded."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from alerting.event import PRIORITIES
from inference.block import State
from inference.integrity.barriers import FAILED
from inference.memory import Remembered, Stage
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.holds import WORSE
from watchkeeper.site.health import BARRIER_ALARM, HEALTH_ALARMS
from watchkeeper.site.schema import Site

_LEVEL = PRIORITIES.index(HEALTH_ALARMS[BARRIER_ALARM]) + 1
_DOUBT = "calls for a trip, but the gas detectors show no cause for one. Its signal may be stuck."


class BarrierAlarm(Stage):
    def __init__(self, site: Site) -> None:
        self._site = site
        self._barriers = list(site.integrity.barriers)
        self.memory = {
            "failed": Remembered(np.zeros(len(self._barriers), np.bool_), (self._barriers,)),
            # Apart, since an edit can take the barrier away. Under another name, the alarm is raised anew.
            "stands": Remembered(np.array(False), valid_for=site.built_in.barrier),
        }

    def advance(self, assessed: Assessed, watched: NDArray[np.bool_], state: State) -> list[tuple[int, int]]:
        """Each row at which the alarm changes, with its new level, or `WORSE` if another barrier has failed."""
        failed = assessed.on_demand == FAILED
        owner = assessed.block.owner
        if not (failed.any() or state["stands"].any()):
            return []
        concerned = np.unique(owner[watched & (failed.any(axis=1) | state["stands"][owner])])
        return [
            change
            for who in concerned.tolist()
            for change in _changes(failed, np.flatnonzero(watched & (owner == who)), who, state)
        ]

    def named(self, assessed: Assessed, row: int) -> tuple[str, ...]:
        return tuple(compress(self._barriers, assessed.on_demand[row] == FAILED))

    def explain(self, assessed: Assessed, row: int, shows_no_gas: bool) -> tuple[str, ...]:
        nodes = self._site.network.nodes
        failed = self.named(assessed, row)
        lines = [f"The {nodes[name].title} ({name}) failed when it was called on or tested." for name in failed]
        if shows_no_gas:
            lines += [f"{tag} {_DOUBT}" for tag in self._calling(assessed, row, failed)]
        return tuple(lines)

    def _calling(self, assessed: Assessed, row: int, barriers: tuple[str, ...]) -> list[str]:
        values = dict(zip(self._site.sensors, assessed.block.value[row].tolist(), strict=True))
        calls = [demand.when for name in barriers if (demand := self._site.integrity.barriers[name].demand)]
        return sorted({call.tag for call in calls if call.bounds[0] <= values[call.tag] <= call.bounds[1]})


def without_new_doubt(now: tuple[str, ...], when_raised: tuple[str, ...]) -> tuple[str, ...]:
    """A call that gas bore out stays real after the gas has burned or blown away."""
    return tuple(line for line in now if not line.endswith(_DOUBT) or line in when_raised)


def _changes(failed: NDArray[np.bool_], rows: NDArray[np.intp], who: int, state: State) -> Iterator[tuple[int, int]]:
    differs = np.append(True, (failed[rows[1:]] != failed[rows[:-1]]).any(axis=1))
    for row in rows[differs].tolist():
        stands = failed[row].any()
        if stands != state["stands"][who]:
            yield row, _LEVEL if stands else 0
        elif (failed[row] & ~state["failed"][who]).any():
            yield row, WORSE
        state["stands"][who] = stands
        state["failed"][who] = failed[row]
