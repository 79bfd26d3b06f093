"""A stretch of one installation's past that can be stepped through.

1. The checkpoint before it is restored for this installation alone, and the journal is played up to the stretch.
2. From there the readings are fed one step at a time. Each input is kept, with the step that it left as the newest,
   and every so often a checkpoint is taken.
3. To show a moment, the nearest of those checkpoints is restored and the inputs after it are given again.

The core is pure, so each moment is exactly the state that the live monitor had. A time that was assessed twice, in a
silence and then from the backlog, is shown as it was assessed last.
"""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from alerting.event import AlarmEvent
from inference.memory import NEVER
from ingest.errors import InputError
from ingest.reading import Readings
from ingest.times import US_PER_S
from watchkeeper.core import checkpoint
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.review.excerpt import Edit, Excerpt, Start, Stretch
from watchkeeper.core.review.inputs import Input, catch_up, give, inputs_of, joined
from watchkeeper.core.review.isolation import design_alone, isolate
from watchkeeper.site.schema import Site, thaw_site

MAX_READINGS = 5_000_000
_INPUTS_BETWEEN_CHECKPOINTS = 60
_thaw = lru_cache(maxsize=4)(thaw_site)


class _Step(NamedTuple):
    time_us: int
    inputs: int  # So many had been given when it was last the newest.
    wall_us: int


class _Saved(NamedTuple):
    inputs: int
    site: Site
    state: bytes


class Recording:
    def __init__(
        self, excerpt: Excerpt, installation: str, span_us: tuple[int, int], watch: Callable[[Monitor, int], None]
    ) -> None:
        """`watch` is shown the monitor, and its newest step's time, whenever that moves within the span."""
        self.installation = installation
        self.events: list[AlarmEvent] = []
        self.readings: list[Readings] = []
        self.values_before: dict[str, float] = {}  # Each sensor's, before those readings.
        self._span_us = span_us
        self._watch = watch
        self._inputs: list[Input] = []
        self._steps: list[_Step] = []
        self._saved: list[_Saved] = []
        self._wall_us = 0
        for part in excerpt.read():
            if isinstance(part, Start):
                self._monitor = isolate(_thaw(part.frozen_site), part.checkpoint, installation)
            elif isinstance(part, Edit):
                self._edit(part)
            elif part.is_lead_in:
                self._monitor = catch_up(self._monitor, part)
            else:
                self._record(part)
        self._given = len(self._inputs)

    @property
    def span_us(self) -> tuple[int, int] | None:
        """The part of the span that has steps, if any has."""
        if not self._steps or self._steps[-1].time_us < self._span_us[0]:
            return None
        return max(self._span_us[0], self._steps[0].time_us), self._steps[-1].time_us

    @property
    def sites(self) -> list[Site]:
        """Those that were in force, in order."""
        return list({id(each.site): each.site for each in self._saved}.values()) or [self._monitor.site]

    @property
    def first_step_us(self) -> int | None:
        """It may lie before the span. With none, `at` has nothing to show."""
        return self._steps[0].time_us if self._steps else None

    def at(self, time_us: int) -> tuple[Monitor, int]:
        """The monitor at the last step up to this time, and the wall clock then. It is valid until the next call."""
        step = self._steps[max(0, bisect_right(self._steps, time_us, key=lambda each: each.time_us) - 1)]
        # Reasons are worded from the newest block, which no checkpoint holds: so start before the step was closed.
        earlier = bisect_right(self._steps, step.time_us - 1, key=lambda each: each.time_us) - 1
        latest_start = self._steps[earlier].inputs if earlier >= 0 else 0
        site = self._site_at(step.inputs)
        latest_start = max(latest_start, next(each.inputs for each in self._saved if each.site is site))
        saved = self._saved[bisect_right(self._saved, latest_start, key=lambda each: each.inputs) - 1]
        if not (saved.inputs <= self._given <= step.inputs and self._monitor.site is saved.site):
            self._monitor = checkpoint.restore(saved.site, saved.state)
            self._given = saved.inputs
        for each in joined(self._inputs[self._given : step.inputs]):
            give(self._monitor, each)
        self._given = step.inputs
        return self._monitor, step.wall_us

    def _site_at(self, inputs: int) -> Site:
        """Under which the last of so many inputs was given."""
        return self._saved[max(0, bisect_right(self._saved, inputs - 1, key=lambda each: each.inputs) - 1)].site

    def _edit(self, edit: Edit) -> None:
        whole = _thaw(edit.frozen_site)
        site = design_alone(whole, self.installation)
        if whole.design_of(self.installation) is None:  # The edit removed it.
            site = site.model_copy(update={"installations": ()})
        self._monitor, outcome = checkpoint.reconfigure(self._monitor, site, edit.wall_us)
        self.events += outcome.events
        if self._saved:
            self._save()

    def _record(self, stretch: Stretch) -> None:
        self.readings.append(stretch.readings)
        if sum(map(len, self.readings)) > MAX_READINGS:
            raise InputError(f"that time has more than {MAX_READINGS:,} readings; review a shorter one")
        if not self._saved:
            self._save()
            values = self._monitor.motes(0).value.tolist()
            self.values_before = dict(zip(self._monitor.site.sensors, values, strict=True))
        for each in inputs_of(stretch, self._cuts(stretch.readings)):
            self.events += give(self._monitor, each)
            self._inputs.append(each)
            self._wall_us = int(each.received_us[-1]) if isinstance(each, Readings) else each[1]
            self._note_step()

    def _cuts(self, readings: Readings) -> list[int]:
        """After each reading that closes a step of the span."""
        timing = self._monitor.site.timing
        step_us = self._monitor.step_us
        time_us = readings.time_us
        if timing.clock == "wall":
            time_us = np.where(readings.received_us > 0, np.minimum(time_us, readings.received_us), time_us)
        closed_us = time_us - round(timing.lateness_s * US_PER_S)
        since_us, until_us = self._span_us
        is_near = (closed_us >= since_us - 3 * step_us) & (closed_us <= until_us + 3 * step_us)
        closed = np.maximum.accumulate(np.where(is_near, -(-closed_us // step_us), -1))
        is_cut = np.diff(closed, prepend=-1) > 0
        # After a gap, the next reading closes the span's last steps and many more.
        is_cut[:-1] |= is_near[:-1] & ~is_near[1:] & (closed_us[1:] > until_us)
        return (np.flatnonzero(is_cut) + 1).tolist()

    def _note_step(self) -> None:
        who = self._monitor.roster.index.get(self.installation)
        time_us = NEVER if who is None else int(self._monitor.latest(who).time_us)
        if time_us == NEVER or time_us > self._span_us[1]:
            return
        steps = self._steps
        has_moved = not steps or steps[-1].time_us != time_us
        while steps and steps[-1].time_us >= time_us:
            steps.pop()
        steps.append(_Step(time_us, len(self._inputs), self._wall_us))
        if has_moved:
            self._watch(self._monitor, time_us)
        if len(self._inputs) - self._saved[-1].inputs >= _INPUTS_BETWEEN_CHECKPOINTS:
            self._save()

    def _save(self) -> None:
        self._saved.append(_Saved(len(self._inputs), self._monitor.site, checkpoint.save(self._monitor)))
