"""When each alarm has lately stood, so that late readings do not announce a leak that has been announced.

A *spell* is a time for which an alarm was announced at some level or above, so one that went from low to high has two.
A `Showing` has been announced if the spells of its level overlap it, and it does not reach far beyond them.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from typing import Any

from alerting.alarms.board import Key
from ingest.times import US_PER_S
from watchkeeper.core.holds import Judgement
from watchkeeper.core.past_incident import PastIncident, Showing
from watchkeeper.core.steps import NO_END

_MOST = 48  # For each alarm, which is at least 16 incidents. An older leak would be announced a second time.
# Two gateways see one leak at different times, since gas takes minutes to arrive and to disperse. A showing may miss
_MISS_US = 10 * US_PER_S  # a spell by this much,
_NEAR_US = 60 * US_PER_S  # and may reach this far beyond it,
_SPREADS_US = 300 * US_PER_S  # or twice as far as the two stood side by side, up to this.


@dataclass(slots=True)
class _Spell:
    from_us: int
    until_us: int
    level: int
    late_tags: list[str]  # The sensors of the backlog that showed it, if one did.

    def shared_us(self, showing: Showing) -> int:
        """Negative if they are apart."""
        return min(self.until_us, showing.until_us) - max(self.from_us, showing.from_us)

    def tells_of(self, showing: Showing, reach_us: int) -> bool:
        is_near = self.from_us - reach_us <= showing.from_us and showing.until_us <= self.until_us + reach_us
        if self.shared_us(showing) < -_MISS_US:
            return is_near and showing.is_brief
        return is_near or showing.level > 1  # The leak's start and end are judged at the lowest level.

    def is_continued_by(self, showing: Showing, is_held: bool) -> bool:
        """Whether the showing is more of this leak, from another part of the same backlog."""
        is_next = self.shared_us(showing) >= 0 or (is_held and showing.from_us > self.from_us)
        return is_next and showing.level == self.level and showing.tag in self.late_tags


class Spells:
    def __init__(self) -> None:
        self._spells: dict[Key, list[_Spell]] = {}

    def note_present(self, judgement: Judgement) -> None:
        if judgement.level < 0 or judgement.suppressed:
            return
        time_us = judgement.moment.time_us
        standing = [each for each in self._spells.get(judgement.key, ()) if each.until_us == NO_END]
        if not judgement.level:
            for spell in standing:
                spell.until_us = time_us
        elif all(each.level < judgement.level for each in standing):
            self._add(judgement.key, _Spell(time_us, NO_END, judgement.level, []))

    def note_late(self, incident: PastIncident, least_level: int) -> None:
        """It is being announced, by events that carry at least the level at which the alarm stands."""
        tags = sorted(incident.new_tags)
        for level in range(1, max(incident.level, least_level) + 1):
            from_us = incident.from_us if level <= least_level else incident.reached_us(level)
            self._add(incident.key, _Spell(from_us, incident.until_us, level, tags))

    def continue_with(self, incident: PastIncident, is_held: bool) -> None:
        """Lengthen the spells of the backlog that this incident is more of.

        `is_held` says that the alarm has been held for these sensors since the part before, so a break ends nothing.
        """
        showings = sorted(incident.showings, key=lambda each: each.from_us)
        for spell in self._during(incident):
            for showing in showings:
                if spell.is_continued_by(showing, is_held):
                    spell.from_us = min(spell.from_us, showing.from_us)
                    spell.until_us = max(spell.until_us, showing.until_us)

    def news_from_us(self, incident: PastIncident) -> int | None:
        """Where the part that has not been announced begins, if there is one."""
        spells = self._during(incident)
        untold_us = [
            showing.from_us
            for level in range(1, incident.level + 1)
            for showing in _untold([each for each in incident.showings if each.level == level], _joined(spells, level))
        ]
        if not untold_us:
            return None
        is_start_told = any(each.from_us - _NEAR_US <= incident.from_us <= each.until_us for each in spells)
        return min(untold_us) if is_start_told else incident.from_us

    def last_present_us(self, key: Key) -> int:
        """When the present assessment last cleared it."""
        ends_us = [
            each.until_us for each in self._spells.get(key, ()) if not each.late_tags and each.until_us != NO_END
        ]
        return max(ends_us, default=0)

    def set_back(self, installation: str, by_us: int) -> None:
        for spell in (each for key, spells in self._spells.items() if key[0] == installation for each in spells):
            spell.from_us -= by_us
            spell.until_us -= by_us * (spell.until_us != NO_END)

    def _during(self, incident: PastIncident) -> list[_Spell]:
        spells = self._spells.get(incident.key, ())
        return [each for each in spells if each.from_us <= incident.until_us and incident.from_us <= each.until_us]

    def _add(self, key: Key, spell: _Spell) -> None:
        self._spells[key] = [*self._spells.get(key, [])[1 - _MOST :], spell]

    def dump(self) -> list[Any]:
        return [[*key, [astuple(each) for each in spells]] for key, spells in self._spells.items()]

    def load(self, dumped: list[Any]) -> None:
        self._spells |= {(name, alarm): [_Spell(*each) for each in spells] for name, alarm, spells in dumped}


def _joined(spells: list[_Spell], level: int) -> list[_Spell]:
    """Those at this level or above, with the ones that overlap made into one."""
    joined: list[_Spell] = []
    for spell in sorted((each for each in spells if each.level >= level), key=lambda each: each.from_us):
        if joined and spell.from_us <= joined[-1].until_us:
            joined[-1].until_us = max(joined[-1].until_us, spell.until_us)
        else:
            joined.append(replace(spell))
    return joined


def _untold(showings: list[Showing], spells: list[_Spell]) -> Iterator[Showing]:
    reaches_us = [_reach_us(spell, showings) for spell in spells]
    for showing in showings:
        if not any(spell.tells_of(showing, reach_us) for spell, reach_us in zip(spells, reaches_us, strict=True)):
            yield showing


def _reach_us(spell: _Spell, showings: list[Showing]) -> int:
    shared_us: Counter[str] = Counter()
    for showing in showings:
        shared_us[showing.tag] += max(spell.shared_us(showing), 0)
    return min(max(2 * max(shared_us.values(), default=0), _NEAR_US), _SPREADS_US)
