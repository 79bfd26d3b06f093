"""Keeps a wild timestamp from moving time.

A reading far ahead of its installation's time is either the first after a gap or wild. Unless the wall clock vouches
for it, it is held until the readings after it tell which: they carry on from its time, or from the old one.
"""

import numpy as np
from numpy.typing import NDArray

from inference.block import State
from inference.compiled import Arrays, kernel, part
from inference.memory import NEVER, Remembered, Stage
from ingest.times import US_PER_S

HELD = -1
WILD = -2
_ALONE_US = 7 * 86400 * US_PER_S  # A time this far from those before and after it is wild.
_MAX_HELD = 20_000  # For each installation.


class TimestampGuard(Stage):
    def __init__(self, max_jump_s: float, clock: str) -> None:
        self._max_jump_us = round(max_jump_s * US_PER_S)
        self.memory = {"trusted_us": Remembered(np.array(NEVER), valid_for=clock, in_us=True)}

    def screen(
        self,
        owner: NDArray[np.int32],
        time_us: NDArray[np.int64],
        received_us: NDArray[np.int64],
        state: State,
        last: bool,
    ) -> NDArray[np.int64]:
        """For each reading `HELD`, `WILD`, or the position of the reading that let it through (mostly its own).

        Pass those held again at the head of the next batch. `last` says that no more will come.
        """
        verdict = np.full(len(owner), HELD)
        trusted_us = state["trusted_us"]
        lists = (np.full(len(trusted_us), -1), np.zeros(len(trusted_us), np.int64), np.full(len(owner), -1))
        _screen((owner, time_us, received_us), trusted_us, self._max_jump_us, last, lists, verdict)
        return verdict


@kernel
def _screen(
    readings: Arrays,
    trusted_us: NDArray[np.int64],
    max_jump_us: int,
    last: bool,
    lists: Arrays,
    verdict: NDArray[np.int64],
) -> None:
    owner, time_us, received_us = readings
    # Each installation's held readings share one time, and form a list through `before`.
    newest, count, before = lists
    for at in range(len(owner)):
        who = owner[at]
        when_us = time_us[at]
        vouched = received_us[at] > 0 and (
            abs(when_us - received_us[at]) <= max_jump_us or (trusted_us[who] == NEVER and when_us <= received_us[at])
        )
        if newest[who] >= 0 and when_us != time_us[newest[who]] and when_us > trusted_us[who]:
            held_us = time_us[newest[who]]
            has_company = min(held_us - trusted_us[who], when_us - held_us) <= _ALONE_US
            believed = when_us >= held_us - max_jump_us and when_us - trusted_us[who] > max_jump_us and has_company
            if believed:
                trusted_us[who] = held_us
            _settle(newest[who], before, verdict, at if believed else WILD)
            newest[who] = -1
            count[who] = 0
        if vouched or when_us - trusted_us[who] <= max_jump_us:
            trusted_us[who] = max(trusted_us[who], when_us)
            verdict[at] = at
        elif count[who] == _MAX_HELD:
            verdict[at] = WILD
        else:
            before[at] = newest[who]
            newest[who] = at
            count[who] += 1
    for who in range(len(trusted_us) if last else 0):
        if newest[who] >= 0:
            believed = trusted_us[who] == NEVER or time_us[newest[who]] - trusted_us[who] <= _ALONE_US
            _settle(newest[who], before, verdict, len(owner) if believed else WILD)


@part
def _settle(held: int, before: NDArray[np.int64], verdict: NDArray[np.int64], outcome: int) -> None:
    while held >= 0:
        verdict[held] = outcome
        held = before[held]
