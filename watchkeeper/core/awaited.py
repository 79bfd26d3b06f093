"""The alarms that late readings hold, each until its sensors are heard live and found normal."""

from dataclasses import astuple, dataclass
from itertools import compress, product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from alerting.alarms.board import Key, Moment
from inference.indicators.fusion import SUPPORTS
from inference.memory import NEVER
from ingest.times import US_PER_S
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.holds import LATE, PRESENT, Judgement
from watchkeeper.core.past_incident import PastIncident
from watchkeeper.core.seen_gas import SeenGas
from watchkeeper.core.steps import STALE

if TYPE_CHECKING:
    from watchkeeper.core.monitor import Monitor

_NORMAL_NOW = "The sensors that raised it in late readings now report normal values."


@dataclass(slots=True)
class Awaited:
    """What an incident that has not ended waits for."""

    tags: list[str]
    until_us: int  # Where its readings end.
    normal_since_us: int = NEVER
    gas: SeenGas | None = None


class AwaitedSensors:
    def __init__(self, monitor: "Monitor") -> None:
        self._monitor = monitor
        self._column_of = {tag: column for column, tag in enumerate(monitor.site.sensors)}
        self.by_alarm: dict[Key, Awaited] = {}

    def add(self, key: Key, tags: list[str], until_us: int, gas: SeenGas | None) -> None:
        earlier = self.by_alarm.get(key) or Awaited([], NEVER)
        worst = gas.worst_with(earlier.gas) if gas else earlier.gas
        self.by_alarm[key] = Awaited(sorted({*earlier.tags, *tags}), max(earlier.until_us, until_us), gas=worst)

    def end(self, key: Key) -> None:
        self.by_alarm.pop(key, None)

    def is_continued_by(self, incident: PastIncident) -> bool:
        """Whether it is the rest of one that holds its alarm. Another gateway cannot speak for those sensors."""
        awaited = self.by_alarm.get(incident.key)
        return bool(
            awaited and incident.from_us <= awaited.until_us <= incident.until_us and set(awaited.tags) <= incident.tags
        )

    def is_unheard(self, tags: list[str], who: int) -> bool:
        """Whether any of these sensors, which still supported an incident, is not known to be normal now."""
        columns = [self._column_of[tag] for tag in tags]
        latest = self._monitor.latest(who)
        if latest.silence[columns].any() or latest.fault[columns].any():
            return True
        # It may fall silent before its live readings have been past a set point for long enough to hold the alarm.
        set_points = (self._monitor.site.sensors[tag].set_points for tag in tags)
        return any(
            own and not own.clear[0] < value < own.clear[1]
            for own, value in zip(set_points, self._monitor.motes(who).value[columns], strict=True)
        )

    def judge(
        self, assessed: Assessed, watched: NDArray[np.bool_], wall_us: NDArray[np.int64], late: NDArray[np.bool_]
    ) -> list[Judgement]:
        """The holds that these steps of the present assessment end."""
        judgements = []
        for key, awaited in list(self.by_alarm.items()):
            rows = np.flatnonzero(watched & (assessed.block.owner == self._monitor.roster.index[key[0]]))
            if not len(rows):
                continue
            is_normal, clear_after_s = self._monitor.watch.normal(key[1], assessed, rows, awaited.tags)
            for row in rows.tolist() if is_normal.any() or awaited.normal_since_us != NEVER else ():
                time_us = int(assessed.time_us[row])
                if not is_normal[np.searchsorted(rows, row)]:
                    awaited.normal_since_us = NEVER
                    continue
                if not NEVER < awaited.normal_since_us <= time_us:
                    awaited.normal_since_us = time_us
                if time_us - awaited.normal_since_us >= clear_after_s * US_PER_S:
                    chance = self._monitor.watch.probability(key[1], assessed, row)
                    moment = Moment(time_us, int(wall_us[row]), chance, (_NORMAL_NOW,), bool(late[row]))
                    judgements.append(Judgement(row, key, 0, False, moment, LATE))
                    del self.by_alarm[key]
                    break
        return judgements

    def add_overdue(self, assessed: Assessed, wall_us: int) -> None:
        """Hold each alarm for the sensors with a slow clock that support it in these steps of a silence.

        The memory that has them as its witnesses is a copy, and is dropped when the silence ends.
        """
        monitor = self._monitor
        is_overdue = (assessed.rows.silence == STALE) & ~np.isnan(assessed.block.value)
        if not is_overdue.any():
            return
        channels = monitor.assessor.evidence.columns
        supports = is_overdue[:, [self._column_of[tag] for _, tag in channels]]
        supports &= assessed.evidence.channel_log_ratio > SUPPORTS
        for who, alarm in product(np.unique(assessed.block.owner[supports.any(axis=1)]).tolist(), monitor.site.alarms):
            key = (monitor.roster.names[who], alarm)
            informing = monitor.watch.informing(alarm)
            own = compress(channels, supports[assessed.block.owner == who].any(axis=0))
            tags = [tag for indicator, tag in own if indicator in informing]
            if tags and monitor.holds.sources(key).get(PRESENT) is False:
                moment = monitor.moment(key, wall_us)
                monitor.holds.tell(Judgement(0, key, monitor.holds.standing(key).level, False, moment, LATE))
                gas = SeenGas.of(monitor.assessor, monitor.roster.copy[monitor.assessor.cloud], who)
                self.add(key, tags, moment.time_us, gas)

    def set_back(self, installation: str, by_us: int) -> None:
        for key, awaited in self.by_alarm.items():
            if key[0] == installation:
                awaited.until_us -= by_us

    def dump(self) -> list[Any]:
        return [[*key, *astuple(each)] for key, each in self.by_alarm.items()]

    def load(self, dumped: list[Any]) -> None:
        for name, alarm, tags, until_us, normal_since_us, *rest in dumped:
            gas = SeenGas(*rest[0]) if rest and rest[0] else None  # An older checkpoint has none.
            self.by_alarm[name, alarm] = Awaited(tags, until_us, normal_since_us, gas)
