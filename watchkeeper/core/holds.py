"""What keeps an alarm standing, when that is more than the present assessment.

An alarm can have several *sources* at once: the present assessment, late readings that end in a leak, and each earlier
site file under which it was raised. It has the highest priority that any has given it, and clears with the last.
One that latches stands on after that, until an operator retires it.
"""

from typing import Any, NamedTuple

from alerting.alarms.board import AlarmBoard, Key, Moment, Standing
from alerting.alarms.life_cycle import Change
from alerting.event import AlarmEvent
from ingest.errors import InputError
from watchkeeper.site.schema import Site

PRESENT = "present"
LATE = "late"
_LATCHED = "latched"
REMOVED = "removed"  # Its installation, or a latched alarm, has left the site file. Only an operator ends this.

# In place of a level. They sort first, so an alarm that is raised in the same step is not also worse.
WORSE = -1
GROWN = -2  # The leak is far larger than the one that was shelved.

HELD = (
    "It stands until the sensors that raised it report normal values. If they have been removed or renamed, check the"
    " plant and end it with `watchkeeper alarms retire`."
)
_LATCHED_WORDS = (
    "Its signs are no longer seen, which is no all-clear: it stands until the plant has been inspected. Then end it"
    " with `watchkeeper alarms retire`."
)


class Judgement(NamedTuple):
    """A source's condition for an alarm has changed."""

    row: int
    key: Key
    level: int  # As in `alerting.alarms.levels`.
    suppressed: bool
    moment: Moment
    source: str = PRESENT


class Holds:
    def __init__(self, board: AlarmBoard, site: Site) -> None:
        self._board = board
        self._latching = [name for name, rule in site.alarms.items() if rule.latches]
        names = site.built_in
        # One leak reaches detector after detector, and one outage blinds alarm after alarm: neither must make a flood.
        self._again_after_s = {"sensor-fault": 0, "battery-low": 0, names.barrier: 0, names.set_point: 600}
        self._sources: dict[Key, dict[str, bool]] = {}  # Only alarms with another source than the present.

    def standing(self, key: Key) -> Standing:
        return self._board.standings.get(key) or Standing()

    def sources(self, key: Key) -> dict[str, bool]:
        """Each with whether it finds the alarm suppressed."""
        standing = self.standing(key)
        return self._sources.get(key) or ({PRESENT: standing.suppressed} if standing.level else {})

    def is_held(self, key: Key) -> bool:
        """Whether it stands although the present assessment does not have it."""
        return key in self._sources and PRESENT not in self._sources[key]

    def awaits_operator(self, key: Key) -> bool:
        """Whether no reading can end it."""
        return not self.sources(key).keys().isdisjoint((_LATCHED, REMOVED))

    def tell(self, judgement: Judgement) -> list[AlarmEvent]:
        _, key, level, suppressed, moment, source = judgement
        if level == WORSE:
            return self._board.worsen(key, moment, again_after_s=self._again_after_s.get(key[1]))
        if level == GROWN:
            return self._board.break_shelf(key, moment)

        sources = self.sources(key)
        was_latched = sources.pop(_LATCHED, None) is not None
        is_live_again = source == PRESENT and not suppressed and sources.keys() == {LATE}
        if level > 0:
            sources[source] = suppressed
        else:
            sources.pop(source, None)
        self._sources.pop(key, None)
        if sources.keys() - {PRESENT}:
            self._sources[key] = sources
        standing = self.standing(key)
        if not sources and standing.level and not standing.suppressed and (was_latched or key[1] in self._latching):
            self._sources[key] = {_LATCHED: False}
            standing.because = (
                *(line for line in standing.because if line not in (HELD, _LATCHED_WORDS)),
                _LATCHED_WORDS,
            )
            return []
        if not sources:
            return self._board.condition(key, 0, False, moment)
        if was_latched and level <= standing.level:
            return self._board.worsen(key, moment, again_after_s=0)  # It may be another machine.
        if is_live_again and 0 < level <= standing.level:  # What was acknowledged was in the past.
            return self._board.worsen(key, moment)
        if PRESENT not in sources and level <= 0 and HELD not in standing.because:
            standing.because += (HELD,)
        # Suppression never takes down an alarm that stands.
        suppressed = all(sources.values()) and (standing.suppressed or not standing.level)
        return self._board.condition(key, max(level, standing.level), suppressed, moment)

    def retire(self, key: Key, moment: Moment, by: str, reason: str) -> list[AlarmEvent]:
        """An operator ends an alarm that the present assessment does not support."""
        if not self.is_held(key):
            raise InputError(
                f"{key[1]} on {key[0]} cannot be retired: that is only for an alarm that is held, by a latch, late"
                " readings or an edit of the site file, once the site's sensors report normal values"
            )
        if not reason:
            raise InputError("give a reason: the next shift needs to know how the plant was found to be safe")
        events = self._board.act(key, Change.RETIRED, moment, by, reason, None)
        del self._sources[key]
        self._board.standings[key].level = 0
        self._board.standings[key].suppressed = False
        return events

    def dump(self) -> list[Any]:
        return [[*key, dict(sources)] for key, sources in self._sources.items()]

    def load(self, dumped: list[Any]) -> None:
        self._sources |= {(installation, alarm): sources for installation, alarm, sources in dumped}
