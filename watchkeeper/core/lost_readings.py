"""Late readings that are too old or too many to assess. They raise `backlog-lost`."""

from dataclasses import astuple, dataclass, replace
from typing import TYPE_CHECKING, Any

from alerting.alarms.board import Moment
from alerting.event import PRIORITIES
from inference.memory import NEVER
from ingest.times import US_PER_S, format_time
from watchkeeper.core.backlog import MAX_WAITING, LateReadings
from watchkeeper.core.holds import Judgement
from watchkeeper.core.outcome import Outcome
from watchkeeper.site.health import BACKLOG_ALARM, HEALTH_ALARMS

if TYPE_CHECKING:
    from watchkeeper.core.monitor import Monitor

_STANDS_US = 600 * US_PER_S
_UNSET_CLOCK_US = 3650 * 86400 * US_PER_S  # So old a reading is no history: its gateway's clock was never set.


@dataclass(slots=True)
class _Lost:
    from_us: int
    until_us: int
    count: int
    wall_us: int = NEVER  # Of the first mark after the last was lost.


class LostReadings:
    def __init__(self, monitor: "Monitor") -> None:
        self._monitor = monitor
        self._lost: dict[str, _Lost] = {}

    def add(self, installation: str, readings: LateReadings) -> None:
        if len(time_us := readings["time_us"]):
            was = self._lost.get(installation) or _Lost(int(time_us[0]), int(time_us[0]), 0)
            span_us = (int(time_us.min(initial=was.from_us)), int(time_us.max(initial=was.until_us)))
            self._lost[installation] = _Lost(*span_us, was.count + len(time_us))

    def add_too_old(self, installation: str, readings: LateReadings) -> None:
        self.add(installation, readings[readings["until_us"] - readings["time_us"] < _UNSET_CLOCK_US])

    def tend(self, wall_us: int, outcome: Outcome) -> None:
        for name in sorted(self._lost):
            self.tell(name, wall_us, outcome)

    def tell(self, installation: str, wall_us: int, outcome: Outcome) -> None:
        lost = self._lost.get(installation)
        if lost is None or wall_us - lost.wall_us < _STANDS_US:
            return
        span = f"from {format_time(lost.from_us)} to {format_time(lost.until_us)}"
        if lost.wall_us != NEVER:
            del self._lost[installation]
            level = 0
            why = f"No more have come for ten minutes. The {lost.count:,} readings {span} are still not assessed."
        else:
            lost.wall_us = wall_us
            level = PRIORITIES.index(HEALTH_ALARMS[BACKLOG_ALARM]) + 1
            why = (
                f"Late readings {span} were stored but not assessed, so a leak in them raised no alarm of its own."
                f" The limits are `timing.max_late_s`, and {MAX_WAITING:,} readings at once."
            )
        moment = Moment(self._monitor.time_us(installation, wall_us), wall_us, None, (why,))
        key = (installation, self._monitor.site.built_in.backlog)
        outcome.events += self._monitor.holds.tell(Judgement(0, key, level, False, moment))
        outcome.moved = True

    def set_back(self, installation: str, wall_us: int) -> None:
        if lost := self._lost.get(installation):
            lost.wall_us = min(lost.wall_us, wall_us)

    def carry_over(self, old: "LostReadings", installations: set[str]) -> None:
        self._lost |= {name: lost for name, lost in old._lost.items() if name in installations}
        if old._monitor.site.built_in.backlog != self._monitor.site.built_in.backlog:
            self._lost = {name: replace(lost, wall_us=NEVER) for name, lost in self._lost.items()}

    def dump(self) -> dict[str, Any]:
        return {name: astuple(lost) for name, lost in self._lost.items()}

    def load(self, dumped: dict[str, Any]) -> None:
        self._lost = {name: _Lost(*fields) for name, fields in dumped.items()}
