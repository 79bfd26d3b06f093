"""The core as one object: what live running, replay, evaluation and the fleet all drive.

**Inputs.** Four things move it: readings (`feed`), the wall clock (`mark`), operators' acts (`act`) and the monitor's
own faults (`condition`). Each returns an `Outcome`. The same inputs in the same order give the same outcomes, however
the readings are cut into batches, which is why a journal of them replays exactly.

**The path of a reading:**

1. `Admission` sets it aside unless the site file declares its installation, tag and unit.
2. `TimestampGuard` holds it back if it is far ahead of its installation's time, until later readings confirm it.
3. `StepStage` puts it in its time step. Steps that close become the rows of a block.
4. `Assessor` turns each row into evidence, and the evidence into posteriors.
5. `Watch` compares the posteriors with each alarm's levels, and makes a `Judgement` of each change.
6. `Holds` passes that to the alarm board, which makes the alarm event.

**Memory.** The stages keep nothing in themselves. Each declares its arrays (see `inference.memory`), the `Roster`
holds them with one row for each installation, and the monitor hands each stage its own.

**Silence.** Each installation has its own time, moved by its readings. When they stop, sensors must still go stale and
timers must still fire, so clock marks carry a *copy* of the installation's memory forward. The *real* memory stays
where the data stopped. A backlog that arrives later, oldest first, continues from there and is assessed at its own
time, exactly as if the link had held.

    real   --- readings ---+                         +--- backlog ---+--- live readings --->
    copy                   +--- clock marks --- ... (dropped)

The alarms have a *single* memory, because an event that was sent cannot be taken back. `Progress` decides which steps
they see: a step that the copy has shown them is shown again only from the first reading of the backlog on.

**Other sources of an alarm.** A backlog that comes in any other order finds its steps closed. `LateAssessment` assesses
it apart, with a memory of its own. After an edit of the site file, an `EarlierSite` goes on assessing the alarms that
stood. Both make judgements too, and `Holds` clears an alarm only when no source has it.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alerting.alarms.board import Key, Moment
from alerting.event import MONITOR, PRIORITIES, AlarmEvent, AlarmState
from alerting.operator_log import OperatorLog
from inference.block import State
from inference.leak_estimate import LeakEstimate
from inference.memory import NEVER, Stage
from inference.normal.stored import Learned
from ingest.reading import Readings, Reject
from ingest.times import US_PER_S, format_time
from watchkeeper.core.acting import do_act
from watchkeeper.core.acts import Act
from watchkeeper.core.admission import Admission, describe_rejects
from watchkeeper.core.assessor import Assessed, Assessor, Tables
from watchkeeper.core.backlog import LateReadings
from watchkeeper.core.clock_step import apply_clock_step
from watchkeeper.core.context_log import ContextLog
from watchkeeper.core.earlier_site import EarlierSite
from watchkeeper.core.holds import Holds
from watchkeeper.core.impairments import Impairments
from watchkeeper.core.late import LateAssessment
from watchkeeper.core.latest_state import Latest, LatestState
from watchkeeper.core.leak_growth import judge_growth
from watchkeeper.core.outcome import Outcome
from watchkeeper.core.progress import Progress
from watchkeeper.core.release_trend import ReleaseTrendStage
from watchkeeper.core.roster import Memory, Roster
from watchkeeper.core.steps import (
    COUNTED,
    DISPLACED,
    LATE,
    OVERDUE,
    STALE,
    TOO_OLD,
    Clocks,
    Fates,
    Motes,
    Rows,
    StepStage,
    as_late,
)
from watchkeeper.core.timestamp_guard import HELD, WILD, TimestampGuard
from watchkeeper.core.watch import Watch
from watchkeeper.site.health import MONITOR_ALARMS, STAND_IN_ALARM
from watchkeeper.site.schema import Site

_LATE_S = 30  # Beyond the time that a step takes to close.
_SET_BACK_US = 10 * US_PER_S  # A smaller step of the wall clock is waited out.
_WILD = "far from the readings around it"
_TOO_OLD = "too far behind the installation's time to be assessed at its own; check the gateway's clock"


class Monitor:
    def __init__(self, site: Site, observer: Callable[[Assessed], None] | None = None) -> None:
        """`observer` is shown every block of steps that readings close."""
        self.site = site
        self.observer = observer
        timing = site.timing
        self.step_us = round(timing.step_s * US_PER_S)
        self._closing_us = round((timing.lateness_s + timing.step_s + 1) * US_PER_S)
        stale_s = [sensor.stale_s for sensor in site.sensors.values()]
        self._stale_steps = math.ceil(max(stale_s) / timing.step_s)
        self._admission = Admission(site)
        self._guard = TimestampGuard(max(300, 10 * timing.step_s, 4 * min(stale_s)), timing.clock)
        self.assessor = Assessor(site)
        self.watch = Watch(site, self.assessor)
        quiet_s = 2 * max(stale_s) + self.watch.longest_delay_s + 10 * timing.step_s + 600
        self.steps = StepStage(site, quiet_s)
        self._latest = LatestState(site, self.watch.columns)
        self.progress = Progress(self.steps.grid)
        self.context = ContextLog(site)
        self.release_trend = ReleaseTrendStage(self.assessor.roles, timing.step_s)
        # These names are stored in checkpoints.
        self.roster = Roster(
            copied={
                "steps": self.steps,
                "evidence": self.assessor.evidence,
                "integrity": self.assessor.integrity,
                "cloud": self.assessor.cloud,
                "defects": self.assessor.defects,
                "onsets": self.assessor.onsets,
                "suppression": self.watch.suppression,
            },
            single={
                "leaps": self._guard,
                "levels": self.watch.levels,
                "sight": self.watch.health,
                "set-points": self.watch.set_points,
                "sensor-faults": self.watch.sensor_faults,
                "barrier-alarm": self.watch.barriers,
                "batteries": self.watch.batteries,
                "picture": self._latest,
                "progress": self.progress,
                "context": self.context,
                "release-trend": self.release_trend,
            },
        )
        self._progress = self.roster.single[self.progress]
        self.operator_log = OperatorLog(site.built_in.operator_log)
        self.impairments = Impairments(self.operator_log, list(site.sensors), self.step_us)
        self.holds = Holds(self.watch.board, site)
        self.late = LateAssessment(self)
        self.earlier_sites: list[EarlierSite] = []
        self.held = Readings.from_rows([])  # Those far ahead, until later ones say whether to believe them.
        self.removed: set[str] = set()  # Installations that left the site file while an alarm stood: see `migration`.
        self.expect(name for name in site.installations if self.declares(name))

    @property
    def installations(self) -> list[str]:
        """Those that people see. One that has left the site file is among them until its last alarm is retired."""
        return [name for name in self.roster.names if self.knows(name)] if self.removed else self.roster.names

    def knows(self, installation: str) -> bool:
        if installation in self.removed:
            return self.holds.is_held((installation, STAND_IN_ALARM))
        return installation in self.roster.index

    @property
    def clocks(self) -> Clocks:
        return self.steps.clocks(self.roster.real[self.steps])

    def latest(self, owners: Any) -> Latest:
        """The newest step of one installation, or of an array of them."""
        return self._latest.of(self.roster.single[self._latest], owners)

    def motes(self, owners: Any) -> Motes:
        return self.steps.motes(self.roster.real[self.steps], owners)

    def present(self, stage: Stage, owner: int) -> State:
        """A copied stage's memory at an installation's newest step, which in a silence is the copy's."""
        return (self.roster.copy if self.progress.is_copied(self._progress)[owner] else self.roster.real)[stage]

    def tables(self, owner: int) -> Tables | None:
        """Those that the newest step was solved with, but for any test or repair that has been recorded since."""
        assessor = self.assessor
        latest = self.latest(owner)
        step = max(int(latest.time_us), 0) // self.step_us
        tables = assessor.integrity.tables(self.roster.real[assessor.integrity], owner, step)
        detectors = assessor.roles.columns(assessor.roles.gas_detectors)
        works = (latest.silence[detectors] == 0) & (latest.fault[detectors] == 0)
        gas_lel = np.where(works, assessor.cloud.gas_lel(self.present(assessor.cloud, owner), owner), np.nan)
        return assessor.fitted(tables, latest.covered, gas_lel)

    def declares(self, installation: str) -> bool:
        return self._admission.declares(installation)

    def expect(self, installations: Iterable[str]) -> None:
        """Watch these from now on, so that they are missed even if they never send a reading."""
        self.roster.enrol(list(installations))

    def admit(self, readings: Readings) -> tuple[Readings, list[Reject]]:
        """The part of `feed` that needs no memory, for a caller that stores what it feeds."""
        return self._admission.admit(readings, self.roster.index, self.removed)

    def feed(self, readings: Readings) -> Outcome:
        admitted, rejects = self.admit(readings)
        outcome = Outcome(rejects=rejects, moved=bool(len(admitted)))
        if len(admitted):
            self._take(Readings.concatenate([self.held, admitted]) if len(self.held) else admitted, False, outcome)
        return outcome

    def finish(self) -> Outcome:
        """The log has ended: close the steps that are still open."""
        outcome = Outcome(moved=True)
        if len(self.held):
            self._take(self.held, True, outcome)
        self._flush(np.arange(len(self.roster.names), dtype=np.int32), 0, outcome)
        self.late.drain(self.roster.names, 0, outcome)
        return outcome

    def mark(self, wall_us: int) -> Outcome:
        """Tell the monitor what the wall clock says. Call it a few times a second."""
        outcome = Outcome()
        count = len(self.roster.names)
        on_wall = self.site.timing.clock == "wall"
        newest_wall_us = self.clocks.newest_wall_us[:count]
        ahead = newest_wall_us > wall_us + _SET_BACK_US
        if on_wall:
            ahead |= self.progress.reached(self._progress)[:count] > (wall_us + _SET_BACK_US) // self.step_us + 2
        for who in np.flatnonzero(ahead).tolist():
            self._set_clock_back(who, wall_us, on_wall)
            outcome.moved = True
        is_silent = wall_us - newest_wall_us > self._closing_us
        if self.removed:
            is_silent[[self.roster.index[name] for name in self.removed]] = False
        silent = np.flatnonzero(is_silent).astype(np.int32)
        if len(silent):
            self._carry_forward(silent, wall_us, outcome)
            outcome.events.sort(key=lambda event: event.installation)
        self.late.tend(wall_us, outcome)
        self.earlier_sites = [each for each in self.earlier_sites if each.held]
        for event in self.impairments.expire(wall_us, lambda name: self.time_us(name, wall_us)):
            outcome.events += [event, *self.review_set_point_shelf(event.installation, wall_us)]
        for key in self.watch.board.due(wall_us):
            outcome.events += self.watch.board.expire(key, self.moment(key, wall_us))
        outcome.moved |= bool(outcome.steps or outcome.events)
        return outcome

    def _set_clock_back(self, who: int, wall_us: int, on_wall: bool) -> None:
        name = self.roster.names[who]
        by_steps = apply_clock_step(self.roster, self.steps, who, wall_us, self.step_us if on_wall else None)
        self.progress.step_back(self._progress, who, int(self.clocks.open[who]) + self._stale_steps)
        self.impairments.set_clock_back(name, wall_us, on_wall)
        self.late.set_back(name, wall_us, by_steps * self.step_us)
        for earlier in self.earlier_sites:
            earlier.set_back(name, by_steps)

    def act(self, act: Act, wall_us: int) -> Outcome:
        """Raises `InputError`, having changed nothing, if the act cannot be done."""
        return do_act(self, act, wall_us)

    def drop_copy(self, who: int) -> None:
        """Its real memory has been changed, so a silence must go on from that."""
        self.progress.drop_copy(self._progress, who)

    def review_set_point_shelf(self, installation: str, wall_us: int) -> list[AlarmEvent]:
        """A shelf on `past-set-point` lasts only as long as the inhibits that allowed it."""
        key = (installation, self.site.built_in.set_point)
        standing = self.watch.board.standings.get(key)
        if standing and standing.state is AlarmState.SHELVED and not self.inhibited_holders(installation):
            return self.watch.board.expire(key, self.moment(key, wall_us))
        return []

    def inhibited_holders(self, installation: str) -> tuple[str, ...]:
        """The sensors that hold `past-set-point`, or none unless they are all inhibited."""
        stage = self.watch.set_points
        holders = stage.holders(self.roster.single[stage], self.roster.index[installation])
        return tuple(holders) if set(holders) <= set(self.impairments.inhibited(installation)) else ()

    def condition(self, alarm: str, because: list[str], wall_us: int) -> Outcome:
        """One of the monitor's alarms about itself is present for these reasons or, with none, absent.

        A reason may read `subject: details`. A new subject worsens an alarm that is already present.
        """
        level = PRIORITIES.index(MONITOR_ALARMS[alarm]) + 1 if because else 0
        before = self.watch.board.standings.get((MONITOR, alarm))
        why = tuple(because or ["Working normally again."])
        moment = Moment(wall_us, wall_us, None, why, concerns=tuple(sorted(_subjects(because))))
        if before and before.level and _subjects(because) - _subjects(before.because):
            return Outcome(self.watch.board.worsen((MONITOR, alarm), moment), moved=True)
        if level == (before.level if before else 0):
            return Outcome()
        return Outcome(self.watch.board.condition((MONITOR, alarm), level, False, moment), moved=True)

    def _take(self, readings: Readings, last: bool, outcome: Outcome) -> None:
        used = np.flatnonzero(np.bincount(readings.installation)).tolist()
        owners = np.zeros(len(readings.installations), np.int32)
        owners[used] = self.roster.enrol([readings.installations[index] for index in used])
        owner = owners[readings.installation]
        time_us = readings.time_us
        if self.site.timing.clock == "wall":
            # Nothing is measured after it arrives: a gateway's fast clock must neither move time nor delay an alarm.
            time_us = np.where(readings.received_us > 0, np.minimum(time_us, readings.received_us), time_us)
        verdict = self._guard.screen(owner, time_us, readings.received_us, self.roster.single[self._guard], last)
        held_before = len(self.held)
        self.held = readings.take(verdict == HELD)
        outcome.rejects += _rejects(readings, verdict == WILD, "wild-time", _WILD)

        order = np.argsort(owner, kind="stable")
        order = order[verdict[order] >= 0]
        readings = replace(readings, time_us=time_us).take(order)
        owner = owner[order]
        verdict = verdict[order]
        taken = np.flatnonzero(np.bincount(owner))
        newest_us = self.clocks.newest_us
        before_us = newest_us[taken]
        self.progress.restart(self._progress, taken[before_us == NEVER])  # The clock's guess at their time is void.

        copied_to = self.progress.copied_to(self._progress)
        is_from_silence = readings.time_us // self.step_us + 1 < copied_to[owner]
        events = []
        fates = Fates.of(len(owner))
        for rows in self.steps.take(owner, readings, self.roster.real[self.steps], fates):
            cause = rows.facts["cause"]
            found = self._assess(rows, self.roster.real, readings.received_us[cause], outcome)
            events += [(verdict[cause[row]], event) for row, event in found]
            if (in_silence := rows.block.step + 1 < copied_to[rows.block.owner]).any():
                with_gaps = np.unique(rows.block.owner[in_silence & (rows.silence == STALE).any(axis=1)])
                self.late.note_gaps(self.roster.names[who] for who in with_gaps.tolist())
        # In the order of the readings that led to them, which is the order that batches of one would give.
        events.sort(key=lambda pair: pair[0])
        outcome.events += [event for _, event in events]
        outcome.causes = [int(cause) - held_before for cause, _ in events]
        if is_from_silence.any():
            chosen = is_from_silence & (fates.fate == COUNTED)
            self._queue(self.late.add_taken, owner[chosen], as_late(readings.take(chosen)))
        if fates.fate.any():
            self._queue_late(owner, fates)
            outcome.rejects += _rejects(
                readings, (fates.fate == OVERDUE) | (fates.fate == TOO_OLD), "too-old", _TOO_OLD
            )

        # Readings that move no time end no silence, so it is the copy that must hear them.
        self.progress.drop_copy(self._progress, taken[newest_us[taken] > before_us])
        is_copied = self.progress.is_copied(self._progress)
        if is_copied[taken].any():
            heard = is_copied[owner] & (fates.fate != LATE)
            list(self.steps.take(owner[heard], readings.take(heard), self.roster.copy[self.steps]))

    def _queue_late(self, owner: NDArray[np.int32], fates: Fates) -> None:
        is_late = (fates.fate == LATE) | (fates.fate == DISPLACED)
        for chosen, add in ((is_late, self.late.add), (fates.fate == TOO_OLD, self.late.lost.add_too_old)):
            self._queue(add, owner[chosen], fates.late[chosen])

    def _queue(self, add: Callable[[str, LateReadings], None], owner: NDArray[np.int32], late: LateReadings) -> None:
        """`owner` is in order."""
        owners, firsts = np.unique(owner, return_index=True)
        for who, own in zip(owners.tolist(), np.split(late, firsts[1:]), strict=False):
            add(self.roster.names[who], own)

    def _flush(self, owners: NDArray[np.int32], wall_us: int, outcome: Outcome) -> None:
        clocks = self.clocks
        owners = owners[clocks.newest_us[owners] != NEVER]
        self._close(owners, clocks.filled[owners] + 1, self.roster.real, wall_us, outcome)

    def _carry_forward(self, silent: NDArray[np.int32], wall_us: int, outcome: Outcome) -> None:
        steps = self.roster.copy[self.steps]
        clocks = self.steps.clocks(steps)
        if len(new := silent[~self.progress.is_copied(self._progress)[silent]]):
            self._flush(new, wall_us, outcome)
            self.roster.take_copy(new)
            for earlier in self.earlier_sites:
                earlier.take_copy([self.roster.names[who] for who in new])
            self.steps.start_at(steps, new[clocks.newest_us[new] == NEVER], wall_us)
            self.progress.note_copy(self._progress, new, clocks.open[new])
            outcome.moved = True
        now_us = clocks.newest_us[silent] + (wall_us - clocks.newest_wall_us[silent])
        until = (now_us - self._closing_us) // self.step_us + 2
        self._close(silent, until, self.roster.copy, wall_us, outcome)
        self.progress.note_carried(self._progress, silent, clocks.open[silent])

    def _close(
        self, owners: NDArray[np.int32], until: NDArray[np.int64], memory: Memory, wall_us: int, outcome: Outcome
    ) -> None:
        for rows in self.steps.close(owners, until, memory[self.steps]):
            found = self._assess(rows, memory, np.full(len(rows.block), wall_us), outcome)
            outcome.events += [event for _, event in found]

    def _assess(
        self, rows: Rows, memory: Memory, wall_us: NDArray[np.int64], outcome: Outcome
    ) -> list[tuple[int, AlarmEvent]]:
        self.impairments.hide(rows, self.roster.names)
        assessed, changes = self.assessor.assess(rows, memory, self.roster.names)
        owner = rows.block.owner
        step = rows.block.step
        heard = None
        if memory is self.roster.real:
            heard = step - rows.facts["silent_us"] // self.step_us
            outcome.changes += [(self.roster.names[owner[row]], int(assessed.time_us[row]), c) for row, c in changes]
            self.context.advance(assessed, self.roster.single[self.context])
            self.late.live.note(assessed)
            if self.observer:
                self.observer(assessed)
        watched, reached = self.progress.advance(self._progress, owner, step, heard)
        present_us = wall_us if self.site.timing.clock == "wall" else np.maximum(reached, 0) * self.step_us
        late = present_us - assessed.time_us > self._closing_us + _LATE_S * US_PER_S

        outcome.steps += len(owner)
        if kept := self._latest.advance(assessed, watched, self.roster.single[self._latest]):
            outcome.assessments.append(kept)
        self.release_trend.advance(assessed, watched, self.roster.single[self.release_trend])
        judgements = self.late.awaited.judge(assessed, watched, wall_us, late)
        for earlier in self.earlier_sites:
            judgements += earlier.judge(rows, memory is self.roster.real, watched, wall_us, late)
        # The health alarms describe the present, so a backlog does not move them until it has caught up.
        own = self.watch.judge(assessed, (watched, step >= reached), wall_us, late, memory | self.roster.single)
        for each in own:
            if each.key[1] not in self.site.health_alarms:
                self.late.spells.note_present(each)
        own += judge_growth(self.watch, self.assessor, assessed, watched, wall_us, late)
        in_order = sorted(judgements + own, key=lambda each: each.row)
        events = [(each.row, event) for each in in_order for event in self.holds.tell(each)]
        if memory is self.roster.copy:
            self.late.awaited.add_overdue(assessed, int(wall_us[0]))
        return events

    def time_us(self, installation: str, wall_us: int) -> int:
        """That of its newest step, or the wall clock's if it has none."""
        who = self.roster.index.get(installation)
        time_us = NEVER if who is None else int(self.latest(who).time_us)
        return wall_us if time_us == NEVER else time_us

    def moment(self, key: Key, wall_us: int) -> Moment:
        leak = self.leak(self.roster.index[key[0]]) if self.watch.tells_of_leak(key[1]) else None
        return Moment(self.time_us(key[0], wall_us), wall_us, self.probability(*key), leak=leak)

    def leak(self, who: int) -> LeakEstimate | None:
        """As the newest readings show it."""
        evidence = self.assessor.evidence
        return evidence.leak.present(self.roster.real[evidence], who) if evidence.leak else None

    def learned(self, who: int) -> dict[str, Learned]:
        """By tag, the normals of the `leak` indicator."""
        evidence = self.assessor.evidence
        return evidence.leak.learned(self.roster.real[evidence], who) if evidence.leak else {}

    def probability(self, installation: str, alarm: str) -> float | None:
        """Of a declared alarm's outcome, at the newest step."""
        if alarm not in self.site.alarms:
            return None
        column = self.watch.columns[self.watch.names.index(alarm)]
        chance = float(self.latest(self.roster.index[installation]).posterior[column])
        return None if np.isnan(chance) else chance


def _subjects(because: Iterable[str]) -> set[str]:
    return {reason.partition(": ")[0] for reason in because if ": " in reason}


def _rejects(readings: Readings, which: NDArray[np.bool_], reason: str, cause: str) -> list[Reject]:
    if not which.any():
        return []
    return describe_rejects(
        readings, np.flatnonzero(which), reason, lambda at: f"stamped {format_time(readings.time_us[at])}, {cause}"
    )
