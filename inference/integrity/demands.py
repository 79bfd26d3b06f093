"""Recognises demands on barriers in the readings, and judges each once.

A verdict needs proof. Success is the barrier seen to act by the deadline, having been seen not to just before the
call. Failure is the barrier heard, at or after the deadline, still not to have acted: a value that is merely held may
hide a lost packet. Anything else is unobserved, and moves no number.

Other evidence can settle what a barrier's own sensor leaves open, or gets wrong: fuel that still flows shows that no
valve has closed.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inference.block import Block
from inference.compiled import Arrays, kernel
from inference.integrity.spec import Demand
from inference.memory import NEVER

NO_VERDICT, SUCCESS, FAILURE, UNHEARD, NOT_TESTED, SEEN_LATE, MAYBE_A_TEST, NO_EFFECT, FALSE_CALL = range(9)
_ARMED, _WAITING, _SETTLED, _UNCONFIRMED = range(4)  # The last has a verdict that other evidence may yet overturn.
_WHEN, _UNLESS, _ACTED = range(3)
_UNKNOWN, _FALSE, _TRUE = range(3)

MEMORY = np.dtype(
    [
        ("phase", np.int64),
        ("called", np.int64),  # The step at which the present demand began.
        ("quiet_since", np.int64),  # The first step of the present stretch with no call.
        ("last_ready", np.int64),  # The newest step at which the barrier was known not to have acted.
        ("blind", np.int64),  # Its sensor has been silent at some step of the present demand.
    ]
)
MOMENTS = ("called", "quiet_since", "last_ready")
BLANK = np.array((_ARMED, NEVER, NEVER, NEVER, 0), MEMORY)


class Corroboration(NamedTuple):
    """What the rest of the evidence proves in each row."""

    is_real: NDArray[np.bool_]  # A call is no test.
    is_doubted: NDArray[np.bool_]  # What should have made a call shows no cause for one.
    no_effect: Mapping[str, NDArray[np.bool_]]  # By barrier: what it should stop is going on.


Corroborate = Callable[[], Corroboration]  # Asked only for a block in which a demand is open.


class DemandWatch:
    def __init__(self, demands: Mapping[str, Demand | None], stale_s: Mapping[str, float], step_s: float) -> None:
        """`demands` is by barrier. `stale_s` has every sensor, in the order of a block's columns."""
        self._barriers = list(demands)
        tags = list(stale_s)
        self._columns = np.full((len(demands), 3), -1, np.int64)
        self._ranges = np.zeros((len(demands), 3, 2))
        self._steps = np.zeros((len(demands), 3), np.int64)
        for index, demand in enumerate(demands.values()):
            if demand is None:
                continue
            for role, condition in enumerate((demand.when, demand.unless, demand.success)):
                if condition:
                    self._columns[index, role] = tags.index(condition.tag)
                    self._ranges[index, role] = condition.bounds
            spans_s = (demand.within_s, demand.rearm_s, stale_s[demand.success.tag])
            self._steps[index] = [math.ceil(round(span_s / step_s, 9)) for span_s in spans_s]

    def advance(self, block: Block, memory: NDArray[np.void], corroborate: Corroborate | None) -> NDArray[np.int64]:
        """A row of (block row, barrier, verdict, steps since the call) for each demand that is settled in the block."""
        if not (self._columns >= 0).any():
            return np.empty((0, 4), np.int64)
        found = np.empty((len(block) * len(self._columns), 4), np.int64)
        is_real = np.zeros(len(block), np.bool_)
        is_doubted = is_real
        no_effect = np.zeros((len(block), len(self._barriers)), np.bool_)
        calls = block.value[:, self._columns[:, _WHEN]]
        is_called = ((calls >= self._ranges[:, _WHEN, 0]) & (calls <= self._ranges[:, _WHEN, 1])).any()
        if corroborate and (is_called or (memory["phase"] == _WAITING).any()):
            is_real, is_doubted, by_barrier = corroborate()
            for barrier in by_barrier.keys() & self._barriers:
                no_effect[:, self._barriers.index(barrier)] = by_barrier[barrier]
        rows = (block.owner, block.step, block.value, block.fresh, block.current, is_real, is_doubted, no_effect)
        holds = np.empty(3, np.int64)
        return found[: _watch(rows, (self._columns, self._ranges, self._steps), memory, holds, found)]


@kernel
def _watch(
    rows: Arrays, rules: Arrays, memory: NDArray[np.void], holds: NDArray[np.int64], found: NDArray[np.int64]
) -> int:
    owner, steps, value, fresh, current, is_real, is_doubted, no_effect = rows
    columns, ranges, spans = rules
    count = 0
    for row in range(len(owner)):
        for barrier in range(len(columns)):
            if columns[barrier, _WHEN] < 0:
                continue
            for role in range(3):
                holds[role] = _FALSE
                if columns[barrier, role] >= 0:
                    reading = value[row, columns[barrier, role]]
                    if math.isnan(reading) or not current[row, columns[barrier, role]]:
                        holds[role] = _UNKNOWN
                    elif ranges[barrier, role, 0] <= reading <= ranges[barrier, role, 1]:
                        holds[role] = _TRUE
            if holds[_UNLESS] == _UNKNOWN and is_real[row]:
                holds[_UNLESS] = _FALSE
            own = memory[owner[row], barrier]
            step = steps[row]
            verdict = NO_VERDICT
            within, rearm, stale = spans[barrier]

            # The other sensors get as long to report as the barrier's own. Later, the plant may have been restarted.
            overdue = step - own["called"] - within
            if own["phase"] == _UNCONFIRMED and (holds[_WHEN] == _FALSE or overdue > 2 * stale):
                own["phase"] = _SETTLED
            is_open = own["phase"] == _WAITING or own["phase"] == _UNCONFIRMED
            if is_open and holds[_WHEN] == _TRUE and stale <= overdue <= 2 * stale and no_effect[row, barrier]:
                verdict = NO_EFFECT

            if holds[_ACTED] == _FALSE:
                own["last_ready"] = step
            if own["phase"] >= _SETTLED and own["quiet_since"] != NEVER and step - own["quiet_since"] >= rearm:
                own["phase"] = _ARMED
            if holds[_WHEN] == _TRUE:
                own["quiet_since"] = NEVER
            elif holds[_WHEN] == _FALSE and own["quiet_since"] == NEVER:
                own["quiet_since"] = step

            if own["phase"] == _ARMED and holds[_WHEN] == _TRUE and holds[_UNLESS] != _TRUE:
                own["phase"] = _WAITING
                own["called"] = step
                own["blind"] = 0
                if holds[_UNLESS] == _UNKNOWN:
                    verdict = MAYBE_A_TEST
            elif own["phase"] == _ARMED and holds[_WHEN] == _TRUE:
                # The test's own call may outlast its switch, and must not become a demand then.
                own["phase"] = _SETTLED

            if own["phase"] == _WAITING and verdict == NO_VERDICT:
                overdue = step - own["called"] - within
                own["blind"] |= holds[_ACTED] == _UNKNOWN
                # A value that is still valid a whole stale time later was renewed, if only by a repeat.
                is_heard = fresh[row, columns[barrier, _ACTED]] or overdue > stale
                if holds[_ACTED] == _TRUE and overdue > 0:
                    verdict = UNHEARD if own["blind"] else SEEN_LATE
                elif holds[_ACTED] == _TRUE:
                    # The call's own reading can trail the barrier's, so it may act a little "before" the call.
                    verdict = SUCCESS if own["last_ready"] >= own["called"] - within else NOT_TESTED
                elif overdue >= 0 and own["blind"] and holds[_WHEN] == _FALSE:
                    verdict = UNHEARD  # It may have acted and been reset unseen.
                elif overdue >= 0 and holds[_ACTED] == _FALSE and is_heard:
                    verdict = FAILURE if holds[_WHEN] == _TRUE or not own["blind"] else UNHEARD
                # A call that nothing bears out may be a spike of its signal, so it must last before it counts.
                if verdict == FAILURE and is_doubted[row]:
                    if holds[_WHEN] == _FALSE:
                        verdict = FALSE_CALL
                    elif overdue < stale:
                        verdict = NO_VERDICT
            if verdict != NO_VERDICT:
                is_final = verdict in (FAILURE, NO_EFFECT, MAYBE_A_TEST) or holds[_WHEN] == _FALSE
                own["phase"] = _SETTLED if is_final else _UNCONFIRMED
                found[count, 0] = row
                found[count, 1] = barrier
                found[count, 2] = verdict
                found[count, 3] = step - own["called"]
                count += 1
    return count
