"""Every alarm's place in its life cycle, and the events that its moves make.

Shelves and escalation run on the wall clock, since people do. A log has no wall clock, and nobody to acknowledge,
so nothing escalates in one.

A shelf hides only what the operator saw: that priority, a leak of about that size, and for an alarm that stands for
several things, those things. It stays in place while the condition clears and returns, and anything worse breaks it,
by whatever way it comes.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from alerting.alarms.life_cycle import ACTIVE_STATES, TRANSITIONS, Change
from alerting.event import PRIORITIES, AlarmEvent, AlarmState, Priority, event_id
from inference.leak_estimate import LeakEstimate
from ingest.errors import InputError
from ingest.times import US_PER_S, format_time, parse_time

Key = tuple[str, str]  # installation, alarm
_GROWTH = 3  # A leak is worse than one that was shelved when its median is this many times larger.


@dataclass(frozen=True, slots=True)
class Moment:
    """When something happens to an alarm, and how things stand."""

    time_us: int
    wall_us: int  # 0 in a log.
    probability: float | None
    because: tuple[str, ...] = ()
    late: bool = False
    concerns: tuple[str, ...] = ()  # What an alarm that covers several things stands for, such as faulty sensors.
    leak: LeakEstimate | None = None


@dataclass(slots=True)
class Standing:
    state: AlarmState = AlarmState.NORMAL
    level: int = 0
    suppressed: bool = False
    priority: Priority = "low"
    because: tuple[str, ...] = ()  # Of the condition's last change, even if a shelf hid it.
    due_us: int | None = None  # When it escalates, or comes off the shelf.
    escalated: bool = False
    serial: int = 0
    last: AlarmEvent | None = None
    concerns: tuple[str, ...] = ()  # When it was last raised or got worse,
    shelved_concerns: tuple[str, ...] = ()  # and when it was shelved.
    raised_at: str | None = None  # When it became active, while it is.

    @property
    def is_worse_than_shelved(self) -> bool:
        return bool(self.level) and not self.suppressed and self.is_beyond_shelf(self.priority, self.concerns)

    def is_beyond_shelf(self, priority: Priority, concerns: tuple[str, ...]) -> bool:
        if self.state is not AlarmState.SHELVED or self.last is None:
            return False
        # Nothing that a shelf hides makes an event, so the last one is the shelving.
        is_higher = PRIORITIES.index(priority) > PRIORITIES.index(self.last.priority)
        return is_higher or not set(concerns) <= set(self.shelved_concerns)

    @property
    def shelved_leak(self) -> LeakEstimate | None:
        return self.last.leak if self.last and self.state is AlarmState.SHELVED else None

    def is_outgrown_by(self, leak: LeakEstimate | None) -> bool:
        """The whole interval must lie above the size that was shelved, since a vague estimate's median wanders."""
        seen = self.shelved_leak
        return bool(leak and seen and leak.rate_kg_s >= _GROWTH * seen.rate_kg_s and leak.low_kg_s > seen.rate_kg_s)


class AlarmBoard:
    def __init__(self, escalate_after_s: Mapping[str, float | None]) -> None:
        self._escalate_after_s = escalate_after_s
        self.standings: dict[Key, Standing] = {}

    def condition(self, key: Key, level: int, suppressed: bool, moment: Moment) -> list[AlarmEvent]:
        """The alarm's condition is now at this level."""
        standing = self.standings.setdefault(key, Standing())
        if (level, suppressed) == (standing.level, standing.suppressed):
            return []
        if level == 0:
            change = Change.CLEARED
        elif suppressed:
            change = Change.SUPPRESSED
        elif standing.suppressed:
            change = Change.UNSUPPRESSED
        else:
            change = Change.PRIORITY_RAISED if standing.level else Change.RAISED
        standing.level = level
        standing.suppressed = suppressed
        standing.because = moment.because
        if level:
            standing.priority = PRIORITIES[level - 1]
            standing.concerns = moment.concerns
            # An alarm that was shelved ahead of planned work takes the first thing that comes for that work.
            standing.shelved_concerns = standing.shelved_concerns or moment.concerns
        return self._move_unless_shelved(key, change, moment)

    def worsen(self, key: Key, moment: Moment, *, again_after_s: float | None = None) -> list[AlarmEvent]:
        """A condition that is present has grown.

        An alarm that is still unacknowledged is announced again only if its last event is `again_after_s` old.
        """
        standing = self.standings.get(key)
        if standing is None or not standing.level:
            return []
        standing.because = moment.because
        standing.concerns = moment.concerns
        if standing.state is AlarmState.UNACKNOWLEDGED and standing.last:
            age_s = abs(moment.time_us - parse_time(standing.last.time)) / US_PER_S
            if again_after_s is None or age_s < again_after_s:
                return []
        return self._move_unless_shelved(key, Change.WORSENED, moment)

    def break_shelf(self, key: Key, moment: Moment) -> list[AlarmEvent]:
        """Something worse than was shelved has been found, which the alarm's level does not show."""
        standing = self.standings[key]
        if standing.state is not AlarmState.SHELVED or not standing.level or standing.suppressed:
            return []
        standing.because = moment.because or standing.because
        return self._move(key, Change.WORSENED, moment)

    def recall(self, key: Key, priority: Priority, moment: Moment, until_us: int) -> AlarmEvent:
        """Tell of an earlier incident of an alarm that stands now, and leave the alarm as it is."""
        standing = self.standings[key]
        standing.serial += 1
        event = self._event(key, Change.RAISED, moment)
        # Never lower, for a receiver that takes each event for the alarm's state.
        priority = max(priority, standing.priority, key=PRIORITIES.index)
        return replace(event, priority=priority, past_until=format_time(until_us))

    def act(
        self,
        key: Key,
        change: Change,
        moment: Moment,
        by: str,
        reason: str,
        shelf_s: float | None,
        lowest: Priority = "low",
    ) -> list[AlarmEvent]:
        """`lowest` is the alarm's lowest priority, which is all that is hidden by shelving it while it is normal."""
        state = self.standings.get(key, Standing()).state
        if change not in TRANSITIONS[state]:
            raise InputError(f"{key[1]} on {key[0]} is {state}, so it cannot be {change}")
        if change in (Change.SHELVED, Change.REMOVED) and not reason:
            raise InputError("give a reason: the next shift needs to know why this alarm is silent")
        if (change is Change.SHELVED) != (shelf_s is not None):
            raise InputError("shelving needs a duration, and nothing else takes one")
        standing = self.standings.setdefault(key, Standing())
        if change is Change.SHELVED:
            standing.concerns = standing.shelved_concerns = moment.concerns or standing.concerns
            if state is AlarmState.NORMAL:
                standing.priority = lowest
            elif standing.last and not moment.leak:  # The leak has ended, or its sensors are silent.
                moment = replace(moment, leak=standing.last.leak)
        return self._move(key, change, moment, by, reason, shelf_s)

    def due(self, wall_us: int) -> list[Key]:
        """A shelf that an earlier release left over something worse is due at once."""
        return sorted(
            key
            for key, each in self.standings.items()
            if each.due_us is not None and (each.due_us <= wall_us or each.is_worse_than_shelved)
        )

    def expire(self, key: Key, moment: Moment) -> list[AlarmEvent]:
        if self.standings[key].is_worse_than_shelved:
            return self._move(key, Change.PRIORITY_RAISED, moment)
        shelved = self.standings[key].state is AlarmState.SHELVED
        return self._move(key, Change.SHELF_EXPIRED if shelved else Change.ESCALATED, moment)

    def retire(self, is_kept: Callable[[Key], bool], wall_us: int) -> list[AlarmEvent]:
        """Forget alarms that are no longer declared, telling the outputs so that none is left standing there."""
        events = []
        for key in sorted(key for key in self.standings if not is_kept(key)):
            why = ("No longer in the site file. This says nothing about the plant.",)
            events += self._move(key, Change.RETIRED, Moment(wall_us, wall_us, None, why))
            # If it is declared again, late readings could otherwise give an event the id of an earlier one.
            self.standings[key] = Standing(serial=self.standings[key].serial)
        return events

    def _move_unless_shelved(self, key: Key, change: Change, moment: Moment) -> list[AlarmEvent]:
        standing = self.standings[key]
        has_grown = standing.level and not standing.suppressed and standing.is_outgrown_by(moment.leak)
        if standing.state is AlarmState.SHELVED and not (standing.is_worse_than_shelved or has_grown):
            return []
        return self._move(key, change, moment)

    def _move(
        self, key: Key, change: Change, moment: Moment, by: str = "", reason: str = "", shelf_s: float | None = None
    ) -> list[AlarmEvent]:
        standing = self.standings[key]
        if change not in TRANSITIONS[standing.state]:
            return []
        was_active = standing.state in ACTIVE_STATES
        standing.state = TRANSITIONS[standing.state][change] or _as_found(standing)
        standing.serial += 1
        standing.escalated |= change is Change.ESCALATED
        self._set_timer(key, moment, shelf_s)
        standing.last = self._event(key, change, moment, by, reason, shelf_s)
        standing.escalated &= standing.last.active
        if standing.last.active != was_active:
            standing.raised_at = None if was_active else standing.last.time
        return [standing.last]

    def _event(
        self, key: Key, change: Change, moment: Moment, by: str = "", reason: str = "", shelf_s: float | None = None
    ) -> AlarmEvent:
        standing = self.standings[key]
        time = format_time(moment.time_us)
        return AlarmEvent(
            id=event_id(*key, standing.serial, time, change.value),
            time=time,
            installation=key[0],
            alarm=key[1],
            active=standing.state in ACTIVE_STATES,
            state=standing.state,
            priority=standing.priority,
            probability=moment.probability,
            because=moment.because or standing.because,
            change=change.value,
            late=moment.late,
            by=by or None,
            acted_at=format_time(moment.wall_us) if by else None,
            reason=reason or None,
            until=format_time(standing.due_us) if shelf_s and standing.due_us else None,
            escalated=standing.escalated,
            leak=moment.leak,
        )

    def _set_timer(self, key: Key, moment: Moment, shelf_s: float | None) -> None:
        standing = self.standings[key]
        patience_s = self._escalate_after_s.get(key[1])
        if shelf_s is not None:
            standing.due_us = moment.wall_us + round(shelf_s * US_PER_S)
        elif standing.state is not AlarmState.UNACKNOWLEDGED or standing.escalated or patience_s is None:
            standing.due_us = None
        elif moment.wall_us and not (standing.due_us and standing.last and standing.last.active):
            # A rise in priority leaves a running timer alone: a worsening incident must not escalate later.
            standing.due_us = moment.wall_us + round(patience_s * US_PER_S)

    def dump(self) -> list[Any]:
        return [
            [*key, {**{each.name: getattr(standing, each.name) for each in fields(standing)}, "last": last}]
            for key, standing in self.standings.items()
            for last in [standing.last and standing.last.to_dict()]
        ]

    def load(self, dumped: list[Any]) -> None:
        for installation, alarm, saved in dumped:
            standing = self.standings[installation, alarm] = Standing(**saved)
            standing.state = AlarmState(saved["state"])
            standing.because = tuple(standing.because)
            standing.concerns = tuple(standing.concerns)
            standing.shelved_concerns = tuple(standing.shelved_concerns)
            standing.last = AlarmEvent.from_dict(saved["last"]) if saved["last"] else None


def _as_found(standing: Standing) -> AlarmState:
    if standing.level == 0:
        return AlarmState.NORMAL
    return AlarmState.SUPPRESSED if standing.suppressed else AlarmState.UNACKNOWLEDGED
