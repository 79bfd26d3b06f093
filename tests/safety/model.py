"""What docs/promises.md promises, worked out from what the detectors sent and what people did.

The model sees no state of the core, only its events, as a receiver would. It knows nothing of steps, probabilities or
holds. Its one idea is a `Showing`: a detector that gave good readings of gas for long enough, with no test or inhibit
to excuse them. Someone must be told of each showing, and the alarm must stand until that detector reports normal.

All times are true seconds, which no clock step moves.
"""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from ingest.times import parse_time
from tests.safety.sites import ACROSS_GATEWAYS, DETECTORS, GATEWAYS, SHUT_IN, STALE_S, TEST
from tests.watchkeeper.small_site import START_US

LEAK, PANEL, BLIND = "leak", "past-set-point", "coverage-lost"
LOW, MEDIUM, HIGH = 1, 2, 3
_RANKS = {"low": LOW, "medium": MEDIUM, "high": HIGH}
_GAS_LEL = 5  # The trials' detectors read about 0, or 12 and more.
_LONG_ENOUGH_S = {LEAK: 20, PANEL: 31}
_BACKLOG_S = 50  # A backlog has been assessed this long after its last reading came.
_BLIND_S = 35
_RECOVERY_S = 60
_SLACK_S = 20  # A value lasts until it is stale, and a step takes a while to close.


class BrokenPromiseError(AssertionError):
    def __init__(self, promise, words):
        super().__init__(f"{promise}: {words}")
        self.promise = promise


def require(holds, promise, words):
    if not holds:
        raise BrokenPromiseError(promise, words)


class Sample(NamedTuple):
    sensor: str
    second: int
    value: float
    is_good: bool
    skew_s: int


class Heard(NamedTuple):
    """A good reading of gas, and how it came."""

    sample: Sample
    arrived: int
    file: object
    edits: int
    is_inhibited: bool
    is_late: bool


class Showing(NamedTuple):
    role: str
    rank: int
    detectors: tuple
    first: int
    last: int
    arrived: int  # When enough of it had.
    is_late: bool


@dataclass
class Period:
    first: float
    last: float = math.inf
    rank: int = HIGH

    def meets(self, first, last):
        return self.first <= last and first <= self.last


class Model:
    roles = {"leak": LEAK, "release": LEAK, PANEL: PANEL}  # noqa: RUF012

    def __init__(self, file):
        self.file = file
        self.checked = Counter()  # How often each promise had something to hold.
        self.events = []
        self._ids = set()
        self._offset_s = 0
        self._leaks = []
        self._switched_on = {TEST: [], SHUT_IN: []}
        self._clock_changes = []
        self._disturbed = []  # Acts, edits and switches, after which an alarm may rightly be raised again.
        self._last_late = self._settled = -math.inf
        self._edits = []
        self._start_installation()

    def _start_installation(self):
        self._gas = {each: {} for each in DETECTORS}
        self._normal = {each: set() for each in DETECTORS}
        self._working = dict.fromkeys(DETECTORS, -math.inf)
        self._stamped = {each: {} for each in DETECTORS}  # By its gateway's time, when each reading was taken.
        self._good = dict(self._working)  # Whether or not it was inhibited.
        self._inhibits = {each: [] for each in DETECTORS}
        self._newest = {}  # By alarm, the event that says how it stands.
        self._told = {}  # By alarm, when it was active, both by the wall clock and by its events' own times.
        self._set_aside = {}
        self._retired = {}
        self._relearned = []
        self._raises = []
        self._files = [(-math.inf, self.file)]

    # What happens.

    def note_gas(self, now, lel):
        _end(self._leaks, now)
        if lel:
            self._leaks.append(Period(now))

    def note_switch(self, now, tag, is_on):
        _end(self._switched_on[tag], now)
        if is_on:
            self._switched_on[tag].append(Period(now))

    def note_clock(self, now, offset_s):
        self._offset_s = offset_s
        self._clock_changes.append(now)

    def note_repeat(self, now):
        self._last_late = now

    def note_arrival(self, now, sample):
        detector = sample.sensor
        if sample.second < now:
            self._last_late = now
        if detector not in DETECTORS or detector in self.file.removed or not sample.is_good:
            return
        is_inhibited = any(each.meets(sample.second, sample.second + 5) for each in self._inhibits[detector])
        self._stamped[detector].setdefault(sample.second + sample.skew_s, set()).add(sample.second)
        if sample.value > _GAS_LEL:
            # A stated limit: a slow clock's readings are taken for part of a backlog that they come with.
            is_late = sample.second < now or (sample.skew_s < 0 and self._last_late == now)
            self._gas[detector][sample.second] = Heard(sample, now, self.file, len(self._edits), is_inhibited, is_late)
        else:
            self._normal[detector].add(sample.second)
        self._good[detector] = now
        if not is_inhibited:
            self._working[detector] = now

    def note_act(self, now, action, fields):
        if action != "acknowledge":
            self._disturbed.append(now)
        if action == "uninhibit":
            self._end_inhibit(fields["tag"], now)
        if action == "inhibit":
            _end(self._inhibits[fields["tag"]], now)
            # A clock that is set back makes it last longer, so its end is taken from the operator log.
            self._inhibits[fields["tag"]].append(Period(now))
        if action == "accept-normal":
            self._relearned.append(now)
        if action == "retire":
            self._retired[self.roles.get(fields["alarm"], LEAK)] = now

    def _end_inhibit(self, detector, now):
        """Its newest reading counts again, until that is stale."""
        _end(self._inhibits[detector], now)
        self._working[detector] = self._good[detector]

    def note_edit(self, now, file, events):
        was = self.file
        self._note_each(now, [each for each in events if each.late])  # A backlog that was waiting.
        stood = [name for name, event in self._newest.items() if name in self.roles and event.active]
        self.file = file
        self._files.append((now, file))
        self._edits.append(now)
        self._disturbed.append(now)
        for event in events:
            require(event.late or event.change != "cleared", "edit", f"an edit cleared {event.alarm}")
        self._note_each(now, [each for each in events if not each.late], is_edit=True)
        for detector in (was.renamed ^ file.renamed) | (was.removed ^ file.removed):
            self._normal[detector] = {each for each in self._normal[detector] if each <= now}
        if file.installation != was.installation:
            in_place = [each for each in events if each.active and each.alarm == BLIND]
            self.checked["edit"] += bool(stood)
            require(in_place or not stood, "edit", f"nothing stands in place of {stood}")
            self._start_installation()
            for when, event in self.events:  # It may have been in the site file before.
                if event.installation == file.installation and event.alarm == BLIND:
                    self._follow(when, when, event)

    def note_events(self, now, events):
        self._note_each(now, events)
        for event in events:
            if event.change == "cleared" and event.alarm in self.roles:
                self._check_clear(now, event)

    def _note_each(self, now, events, is_edit=False):
        for event in events:
            self.events.append((now, event))
            require(event.id not in self._ids, "exact", "an id came twice")
            self._ids.add(event.id)
            if event.change == "inhibit-expired":
                self._end_inhibit(event.subject.removeprefix("new-"), now)
            if event.alarm == "operator-log":
                continue
            is_timed = event.late or (event.change in ("raised", "priority-raised") and not self._clock_changes)
            own = self._own_time(event.time) if is_timed else now
            if event.change == "raised" and event.alarm in self.roles and not is_edit:
                rank = max(_RANKS[each.priority] for each in events if each.alarm == event.alarm)
                self._check_raise(now, own, event, rank)
            self._follow(now, own, event)

    def _follow(self, now, own, event):
        rank = _RANKS[event.priority]
        told = self._told.setdefault(event.alarm, [])
        if event.past_until:
            told += [Period(own, self._own_time(event.past_until), rank)] * event.active
            return
        self._newest[event.alarm] = event
        for period in told:
            if period.last == math.inf:  # A late event takes back nothing that was told and is over.
                period.last = max(now if self._clock_changes else own, period.first)
        if event.active:
            told.append(Period(own, rank=rank))
            told.append(Period(now, rank=rank))
        aside = self._set_aside.setdefault(event.alarm, [])
        _end(aside, now)
        if event.change == "shelved":
            aside.append(Period(now, rank=rank))
        elif event.change == "removed-from-service":
            aside.append(Period(now))

    def _own_time(self, time):
        return (parse_time(time) - START_US) / 1e6 - self._offset_s

    # What the detectors have shown.

    def _showings(self):
        for detector in DETECTORS:
            for rank in (MEDIUM, HIGH):
                yield from self._runs(PANEL, rank, (detector,))
            for rank in (LOW, HIGH) if self.file.kind == "curves" else ():
                yield from self._runs(LEAK, rank, (detector,))
        if self.file.kind == "leak":
            for pair in (GATEWAYS["west"], ACROSS_GATEWAYS):
                yield from (each for each in self._runs(LEAK, HIGH, pair) if self._rose_from_normal(each))

    def _runs(self, role, rank, detectors):
        """An edit, or a change between live and late, starts the count again."""
        seconds = [
            second
            for second in sorted(self._gas[detectors[0]])
            if all(self._counts(self._gas[each].get(second), role, rank) for each in detectors)
        ]
        heard = [[self._gas[each][second] for each in detectors] for second in seconds]
        for (_, ways), together in groupby(enumerate(heard), lambda it: _run_key(*it)):
            run = [max(same_second, key=lambda each: each.arrived) for _, same_second in together]
            is_late = run[0].is_late
            skews_s = {skew_s for *_, skew_s in ways}
            has_stepped = any(run[0].sample.second <= each <= run[-1].arrived for each in self._clock_changes)
            if is_late and detectors == ACROSS_GATEWAYS and (len(skews_s) > 1 or has_stepped):
                continue  # A stated limit: a backlog is put together with other readings by their timestamps.
            needed = _LONG_ENOUGH_S[role] + (_SLACK_S if any(skews_s) else 0)
            arrived = max(each.arrived for each in run[:needed])
            if len(run) >= needed and (not is_late or max(each.arrived for each in run) <= self._settled):
                yield Showing(role, rank, detectors, run[0].sample.second, run[-1].sample.second, arrived, is_late)

    def _counts(self, heard, role, rank):
        if heard is None or heard.is_inhibited:
            return False
        second = heard.sample.second
        if heard.is_late and len(self._stamped[heard.sample.sensor][second + heard.sample.skew_s]) > 1:
            return False  # A stated limit: of two late readings with one timestamp, only one counts.
        excuses = [*self._inhibits[heard.sample.sensor], *self._switched_on[TEST]]
        excuses += self._switched_on[SHUT_IN] if role == LEAK else []
        if any(each.meets(second - _SLACK_S, second + 5) for each in excuses):
            return False
        if role == PANEL:
            return heard.sample.value >= heard.file.set_points[rank - MEDIUM]
        is_enough = heard.sample.value > 30 or rank == LOW or self.file.kind == "leak"
        return bool(heard.file.alarm) and not heard.file.is_deaf and is_enough

    def _rose_from_normal(self, showing):
        """The `leak` kind learns its normal, so it answers only for a rise that it could see."""
        before = range(showing.first - 60, showing.first)
        changes = [*self._relearned, *self._edits]
        is_new = any(showing.first - 120 <= each <= showing.arrived + _BACKLOG_S for each in changes)
        return not is_new and all(self._normal[each].issuperset(before) for each in showing.detectors)

    def _is_unanswered(self, showing):
        """Some detector of the showing has given no good, normal reading since."""
        is_retired = self._retired.get(showing.role, -math.inf) >= showing.arrived
        return not is_retired and any(max(self._normal[each], default=0) < showing.last for each in showing.detectors)

    def _last_showed_gas(self, detector, by):
        normal = (each for each in self._normal[detector] if each <= by)
        return max(self._gas[detector], default=0) > max(normal, default=0)

    def _has_not_recovered(self, detector):
        last = max(self._gas[detector], default=math.inf)
        return last < math.inf and sum(each > last for each in self._normal[detector]) <= _RECOVERY_S

    def _names(self, showing):
        """The alarms that may answer for it. `coverage-lost` stands in for one that an edit removed."""
        if showing.role == PANEL:
            return [PANEL]
        was_removed = any(file.alarm is None for when, file in self._files if when >= showing.arrived)
        return ["leak", "release", *[BLIND] * was_removed]

    # The promises.

    def check(self, now):
        # Until its lag is seen to be steady, a slow clock's readings prolong any backlog that is waiting.
        if now - max([self._last_late, *(each + STALE_S for each in self._clock_changes)]) >= _BACKLOG_S:
            self._settled = now
        for showing in self._showings():
            self._check_told(showing, now)
            if self._is_unanswered(showing):
                self._check_stands(showing, "stands")
        self._check_blindness(now)
        self._check_shelves(now)

    def _check_told(self, showing, now):
        self.checked["told late" if showing.is_late else "told"] += 1
        first, last = showing.first, showing.last
        gas = self._gas[showing.detectors[0]]
        while last + 1 in gas and gas[last + 1].is_late and gas[last + 1].is_inhibited:
            last += 1  # A stated limit: an inhibit that has ended is not applied to a backlog.
        if showing.is_late and first - 1 in gas and gas[first - 1].edits != gas[first].edits:
            while first - 1 in gas and gas[first - 1].is_late:
                first -= 1  # An edit in the middle of a backlog does not make a second leak of the rest.
        last += _SLACK_S
        if self._clock_changes:
            first, last = -math.inf if showing.is_late else first, now
        for name in self._names(showing):
            if any(each.rank >= showing.rank and each.meets(first, last) for each in self._told.get(name, ())):
                return
            if any(each.rank >= showing.rank and each.meets(first, now) for each in self._set_aside.get(name, ())):
                return
        raise BrokenPromiseError("told", f"nobody was told of {showing}")

    def _check_stands(self, showing, promise):
        self.checked[promise] += 1
        # Newer readings of less gas may have raised it first.
        is_overtaken = any(max(self._gas[each]) > showing.last for each in showing.detectors)
        rank = LOW if is_overtaken and showing.is_late else showing.rank
        require(
            any(self._is_up(name, rank) for name in self._names(showing)),
            promise,
            f"no normal reading has followed {showing}, and its alarm does not stand at that priority",
        )

    def _is_up(self, name, rank):
        event = self._newest.get(name)
        if event and event.active:
            return _RANKS[event.priority] >= rank
        return any(each.last == math.inf and each.rank >= rank for each in self._set_aside.get(name, ()))

    def _check_clear(self, now, event):
        role = self.roles[event.alarm]
        for showing in self._showings():
            if showing.role == role and self._is_unanswered(showing):
                self._check_stands(showing, "safe to clear")
        if not event.late:
            self.checked["safe to clear"] += 1
            working = sum(now - each <= STALE_S + _SLACK_S for each in self._working.values())
            needed = 2 if role == LEAK and not self._edits else 1
            require(working >= needed, "safe to clear", f"{event.alarm} cleared with {working} detectors working")

    def _check_raise(self, now, own, event, rank):
        self.checked["real"] += 1
        if self._clock_changes:
            require(self._leaks, "real", f"{event.alarm} was raised, and there has been no gas")
            return
        leaks = [each for each in self._leaks if each.meets(own - 2 * _SLACK_S, own + 5)]
        if not leaks:  # An edit, or the end of a test, can bring in a detector that showed gas and then failed.
            is_owed = any(self._last_showed_gas(each, own) for each in DETECTORS)
            require(is_owed, "real", f"{event.alarm} was raised at {own}, when there was no gas")
            return
        leak = leaks[-1]
        earlier = [each for each in self._raises if each[0] is leak and each[1] == self.roles[event.alarm]]
        self._raises.append((leak, self.roles[event.alarm], own, rank))
        is_alone = sum(each.meets(leak.first - 120, leak.last + 120) for each in self._leaks) == 1
        switched = [each for periods in self._switched_on.values() for each in periods]
        is_calm = max(self._disturbed, default=0) < leak.first - 120 and not any(
            each.meets(leak.first - 120, now) for each in switched
        )
        for *_, when, before in earlier if is_alone and is_calm else ():
            # Late readings may add that the leak was worse, or began so much earlier that `_check_told` asks for it.
            is_news = event.late and (own < when - _SLACK_S or rank > before)
            # A detector that showed it and has not been normal for a minute since must bring the alarm back.
            is_news |= event.late and not event.past_until and any(map(self._has_not_recovered, DETECTORS))
            self.checked["once"] += 1
            require(is_news, "once", f"{event.alarm} was raised at {when} and again at {own}, for one leak")

    def _check_blindness(self, now):
        quiet_since = max([self._last_late, *self._edits, *self._clock_changes])
        if not self.file.alarm or now - quiet_since < _BLIND_S:
            return
        working = sum(now - each < _BLIND_S for each in self._working.values())
        if working < (1 if self._edits else 2):
            self.checked["blind"] += 1
            require(self._is_up(BLIND, HIGH), "blind", f"{working} detectors work, and {BLIND} does not stand")

    def _check_shelves(self, now):
        for name, event in self._newest.items():
            if event.change == "shelved":
                self.checked["shelf"] += 1
                require(now < self._own_time(event.until), "shelf", f"{name} is still shelved")
            if name == PANEL:
                require(event.change != "removed-from-service", "shelf", f"{PANEL} was taken out of service")

    def check_status(self, alarms):
        """The console and a receiver of events agree."""
        for alarm in alarms:
            event = self._newest.get(alarm.alarm)
            require(alarm.active == bool(event and event.active), "exact", f"no event told of {alarm.alarm}'s state")

    def check_still_standing(self, alarm):
        """All has been well for twenty minutes."""
        has_lost_a_sensor = any(file.renamed or file.removed for _, file in self._files)
        self.checked["held"] += 1
        require(alarm.held and has_lost_a_sensor, "clears", f"{alarm.alarm} stands, though all has long been normal")


def _run_key(place, heard):
    return heard[0].sample.second - place, [(each.edits, each.is_late, each.sample.skew_s) for each in heard]


def _end(periods, now):
    for period in periods:
        period.last = min(period.last, now)
