"""Late readings into alarm events.

1. `StepStage` finds that a reading's step has closed, and it joins its installation's `Backlog`.
2. At a clock mark, a backlog that has paused is cut into runs, and `History` assesses each at its own time,
   together with what `LiveRecord` has of the other sensors.
3. The part of an incident that `Spells` shows to have been announced already is dropped.
4. If the alarm does not stand now, the incident raises it, and clears it if the readings show its end. If the alarm
   stands, it is left as it is, and a single event tells of the incident.
5. An incident that has not ended where the readings do *holds* its alarm: see `AwaitedSensors`.

Readings that are too old or too many to assess go to `LostReadings`.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from alerting.event import PRIORITIES, AlarmEvent
from inference.memory import NEVER
from ingest.times import US_PER_S, format_time
from watchkeeper.core.awaited import AwaitedSensors
from watchkeeper.core.backlog import Backlog, LateReadings
from watchkeeper.core.history import History
from watchkeeper.core.live_record import LiveRecord
from watchkeeper.core.lost_readings import LostReadings
from watchkeeper.core.outcome import Outcome
from watchkeeper.core.packing import Arrays
from watchkeeper.core.past_incident import PastIncident
from watchkeeper.core.spells import Spells

if TYPE_CHECKING:
    from watchkeeper.core.monitor import Monitor

_STEPS_PER_MARK = 20_000  # So that a long backlog delays live readings by a fraction of a second at a time.
_CONTEXT_S = 180  # At least. Averages and confirmations reach back about this far.
_WORSE_THAN_SHELVED = "Late readings show an incident that was worse than the one that was shelved."


class LateAssessment:
    def __init__(self, monitor: "Monitor") -> None:
        self._monitor = monitor
        site = monitor.site
        stale_s = [each.stale_s for each in site.sensors.values()]
        self._stale_us = np.array(stale_s) * US_PER_S
        delay_s = max(rule.raise_after_s for rule in site.alarms.values())
        self._context_us = round(max(_CONTEXT_S, 10 * site.timing.step_s, 2 * delay_s, *stale_s) * US_PER_S)
        self._backlogs: dict[str, Backlog] = {}
        self.lost = LostReadings(monitor)
        self._with_gaps: dict[str, bool] = {}
        self.awaited = AwaitedSensors(monitor)
        self.spells = Spells()
        self.live = LiveRecord(site, monitor.assessor.evidence.columns)

    def add(self, installation: str, readings: LateReadings) -> None:
        surplus = self._backlogs.setdefault(installation, Backlog()).add(readings)
        self.lost.add(installation, surplus)

    def add_taken(self, installation: str, readings: LateReadings) -> None:
        """These are from a silence, and the present assessment has carried on with them."""
        self._backlogs.setdefault(installation, Backlog()).taken.append(readings)

    def note_gaps(self, installations: Iterable[str]) -> None:
        """The steps that their backlogs closed lack some sensor, whose readings may be still to come."""
        self._with_gaps.update(dict.fromkeys(installations, True))

    def tend(self, wall_us: int, outcome: Outcome) -> None:
        """Assess what is due."""
        outcome.moved |= self._settle_taken()
        left_us = _STEPS_PER_MARK * self._monitor.step_us
        # The shortest come first, so that a long backlog holds up no other.
        for name in sorted(self._backlogs, key=lambda name: (self._backlogs[name].count, name)):
            backlog = self._backlogs[name]
            if left_us > 0 and backlog.is_due(wall_us):
                left_us -= self._assess(name, backlog, wall_us, outcome)
            elif backlog.is_spent(wall_us):
                del self._backlogs[name]
                outcome.moved = True
        self.lost.tend(wall_us, outcome)

    def drain(self, installations: Iterable[str], wall_us: int, outcome: Outcome) -> None:
        """Assess all that waits, as at the end of a log."""
        self._settle_taken()
        for name in installations:
            while name in self._backlogs and self._backlogs[name].count:
                self._assess(name, self._backlogs[name], wall_us, outcome)
            self.lost.tell(name, wall_us, outcome)

    def _settle_taken(self) -> bool:
        """A backlog with every sensor in it needs no second look, and is not kept. Returns whether anything changed."""
        names = [name for name, backlog in self._backlogs.items() if backlog.taken]
        for name in names:
            backlog = self._backlogs[name]
            backlog.settle_taken(name in self._with_gaps or len(backlog.kept) > 0)
        has_changed = bool(names or self._with_gaps)
        self._with_gaps = {}
        return has_changed

    def _assess(self, installation: str, backlog: Backlog, wall_us: int, outcome: Outcome) -> int:
        """Returns how much time was assessed."""
        monitor = self._monitor
        who = monitor.roster.index[installation]
        assessed_us = 0
        backlog.forget(wall_us)
        for run in backlog.take_runs(self._context_us, _STEPS_PER_MARK * monitor.step_us):
            # The assessment goes on after the last reading, as it would in a silence.
            end_us = int(run.readings["time_us"][-1] + self._stale_us[run.readings["sensor"]].max())
            history = History(monitor, who, run, self.live.beside(installation, run, end_us), wall_us)
            for incident in history.incidents(end_us):
                outcome.events += self._tell(incident, self._news(incident, history), who, wall_us)
            self.live.note_late(installation, run, history.assessed, monitor.motes(who).time_us != NEVER)
            assessed_us += int(np.ptp(run.readings["time_us"])) + self._context_us
        outcome.moved = True
        return assessed_us

    def _news(self, incident: PastIncident, history: History) -> PastIncident | None:
        """The part that has not been announced, which is about to be."""
        self.spells.continue_with(incident, self.awaited.is_continued_by(incident))
        from_us = self.spells.news_from_us(incident)
        news = None if from_us is None else history.since(incident, from_us)
        if news:
            standing = self._monitor.holds.standing(news.key)
            self.spells.note_late(news, 0 if standing.suppressed else standing.level)
        return news

    def _tell(self, incident: PastIncident, news: PastIncident | None, who: int, wall_us: int) -> list[AlarmEvent]:
        holds = self._monitor.holds
        key = incident.key
        is_awaited = self.awaited.is_continued_by(incident)
        # Unless it is news, a sensor that showed it only in earlier readings has been dealt with.
        showing = {each.tag for each in incident.showings if each.until_us >= incident.new_from_us}
        is_unheard = self.awaited.is_unheard([tag for tag in incident.witnesses if news or tag in showing], who)
        if not (news or is_awaited or is_unheard):
            return []

        standing = holds.standing(key)
        is_standing = bool(standing.level) and not standing.suppressed
        events = []
        # The judgements of an awaited incident are told below, but only a higher priority makes an event.
        if news and is_standing and not (is_awaited and news.judgements[0].level > standing.level):
            events += [*self._break_shelf(news, wall_us), self._recall(news)]

        if is_awaited or not is_standing:
            *judgements, last = (news if news and not (is_awaited or is_unheard) else incident).judgements
            if is_awaited and incident.has_cleared:  # The alarm may have stood for a live leak meanwhile.
                time_us = max(last.moment.time_us, self.spells.last_present_us(key))
                last = last._replace(moment=replace(last.moment, time_us=time_us))
            events += [event for each in (*judgements, last) for event in holds.tell(each)]
        elif is_unheard:
            events += holds.tell(max(incident.judgements, key=lambda each: each.level))
        else:
            return events

        if incident.has_cleared:
            self.awaited.end(key)
        else:
            self.awaited.add(key, incident.witnesses, incident.until_us, incident.gas)
        return events

    def _break_shelf(self, incident: PastIncident, wall_us: int) -> list[AlarmEvent]:
        """Otherwise the event that tells of a worse incident would say that the alarm is shelved, and call nobody."""
        monitor = self._monitor
        key = incident.key
        standing = monitor.holds.standing(key)
        if not any(
            standing.is_outgrown_by(each.moment.leak)
            or (each.level and standing.is_beyond_shelf(PRIORITIES[each.level - 1], each.moment.concerns))
            for each in incident.judgements
        ):
            return []
        because = (*standing.because, _WORSE_THAN_SHELVED)
        return monitor.watch.board.break_shelf(key, replace(monitor.moment(key, wall_us), because=because))

    def _recall(self, incident: PastIncident) -> AlarmEvent:
        first = incident.judgements[0]
        priority = PRIORITIES[incident.level - 1]
        end = "cleared at" if incident.has_cleared else "had not cleared when they end, at"
        words = (
            f"Late readings show an earlier {priority} alarm, which {end} {format_time(incident.until_us)}."
            " This event does not change the alarm that stands now."
        )
        moment = replace(first.moment, because=(*first.moment.because, words))
        return self._monitor.watch.board.recall(first.key, priority, moment, incident.until_us)

    def set_back(self, installation: str, wall_us: int, by_us: int) -> None:
        """The wall clock was set back to `wall_us`, and the installation's time by `by_us`."""
        self.spells.set_back(installation, by_us)
        self.live.set_back(installation, by_us)
        self.awaited.set_back(installation, by_us)
        self.lost.set_back(installation, wall_us)
        if backlog := self._backlogs.get(installation):
            backlog.set_back(wall_us, by_us)

    def carry_over(self, old: "LateAssessment", installations: set[str]) -> None:
        """From the monitor of the site file before, which has been drained."""
        self.lost.carry_over(old.lost, installations)
        self.live.carry_over(old.live, installations)
        alarms = self._monitor.site.lowest_priorities
        self.spells.load([each for each in old.spells.dump() if each[0] in installations and each[1] in alarms])

    def dump(self) -> tuple[dict[str, Any], Arrays]:
        backlogs = {name: self._backlogs[name].dump() for name in sorted(self._backlogs)}
        live_header, live = self.live.dump()
        header = {
            "backlogs": [[name, arrivals] for name, (arrivals, _) in backlogs.items()],
            "lost": self.lost.dump(),
            "awaited": self.awaited.dump(),
            "with_gaps": dict(self._with_gaps),
            "spells": self.spells.dump(),
            "live": live_header,
        }
        parts = enumerate(backlogs.values())
        return header, live | {f"{at}/{key}": array for at, (_, arrays) in parts for key, array in arrays.items()}

    def load(self, header: dict[str, Any], arrays: Arrays) -> None:
        for at, (name, arrivals) in enumerate(header["backlogs"]):
            self._backlogs[name] = Backlog.load(
                arrivals, *(arrays[f"{at}/{part}"] for part in ("waiting", "kept", "taken"))
            )
        self.lost.load(header["lost"])
        self.awaited.load(header["awaited"])
        self._with_gaps = header["with_gaps"]
        self.spells.load(header["spells"])
        self.live.load(header.get("live", []), arrays)
