"""An earlier site file, kept for as long as an alarm that it raised stands.

An edit can remove the indicator that saw a leak, change what a reading is worth, or start an indicator that takes the
leak for normal. So the new file cannot be trusted to say that the leak is over. The old file goes on assessing the same
steps, for the installations that had an alarm, and *holds* each alarm until it would have cleared it itself.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from inference.block import Block
from inference.memory import set_back
from inference.sensors import sensor_axis
from watchkeeper.core.holds import Judgement
from watchkeeper.core.steps import BATTERY_GOOD, STALE, Rows

if TYPE_CHECKING:
    from watchkeeper.core.monitor import Monitor

Held = tuple[str, str, str]  # An installation, an alarm of the earlier file, and the present alarm that it holds.


class EarlierSite:
    def __init__(self, present: "Monitor", monitor: "Monitor", number: int, held: list[Held]) -> None:
        """`monitor` has the earlier file with the present timing. It is given steps, and never readings."""
        self.monitor = monitor
        self.number = number
        self._present = present
        self._held = held
        column_of = {sensor: column for column, sensor in enumerate(sensor_axis(present.site.sensors))}
        self._columns = np.array([column_of.get(sensor, -1) for sensor in sensor_axis(monitor.site.sensors)])

    def source(self, alarm: str) -> str:
        return f"site-{self.number}/{alarm}"

    @property
    def held(self) -> list[Held]:
        """What it still holds."""
        sources = self._present.holds.sources
        return [(name, own, alarm) for name, own, alarm in self._held if self.source(own) in sources((name, alarm))]

    def judge(
        self, rows: Rows, is_real: bool, watched: NDArray[np.bool_], wall_us: NDArray[np.int64], late: NDArray[np.bool_]
    ) -> list[Judgement]:
        """From a block of the present monitor's steps."""
        roster = self.monitor.roster
        alarms = {(name, own): alarm for name, own, alarm in self.held}
        owner = np.full(len(self._present.roster.names), -1, np.int32)
        for name, _ in alarms:
            owner[self._present.roster.index[name]] = roster.index[name]
        chosen = np.flatnonzero(owner[rows.block.owner] >= 0)
        if not len(chosen):
            return []
        memory = (roster.real if is_real else roster.copy) | roster.single
        assessed, _ = self.monitor.assessor.assess(self._own_rows(rows, chosen, owner), memory, roster.names)
        seen = (watched[chosen], np.zeros(len(chosen), np.bool_))

        judgements = []
        for each in self.monitor.watch.judge(assessed, seen, wall_us[chosen], late[chosen], memory):
            if each.key not in alarms or each.level < 0:
                continue
            name, own = each.key
            alarm = alarms[each.key] if each.level else alarms.pop(each.key)
            moment = each.moment
            if alarm in self._present.site.health_alarms:
                why = f"{own}, as the earlier site file declared it, {'stands' if each.level else 'has cleared'}."
                moment = replace(moment, probability=None, because=(why,))
            level = min(each.level, 1)  # Only the present file raises a priority.
            row = int(chosen[each.row])
            judgements.append(Judgement(row, (name, alarm), level, each.suppressed, moment, self.source(own)))
        return judgements

    def _own_rows(self, rows: Rows, chosen: NDArray[np.intp], owner: NDArray[np.int32]) -> Rows:
        """A sensor that the present file does not have is silent."""
        block = rows.block

        def own(array: NDArray[Any], absent: float) -> NDArray[Any]:
            cells = np.where(self._columns >= 0, array[chosen][:, self._columns], absent)
            return np.ascontiguousarray(cells, array.dtype)

        cells = (own(block.value, np.nan), own(block.fresh, False), own(block.current, False))
        own_block = Block(owner[block.owner[chosen]], block.step[chosen], *cells)
        return Rows(own_block, own(rows.silence, STALE), rows.facts[chosen], own(rows.battery, BATTERY_GOOD))

    def take_copy(self, installations: list[str]) -> None:
        index = self.monitor.roster.index
        self.monitor.roster.take_copy(np.array([index[name] for name in installations if name in index], np.int32))

    def set_back(self, installation: str, steps: int) -> None:
        if (who := self.monitor.roster.index.get(installation)) is not None:
            for stage, state in self.monitor.roster.lasting.items():
                set_back(stage, state, who, steps, self.monitor.step_us)
