"""How far the alarms have followed each installation, so that a step that is assessed twice is not told twice."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from inference.block import State
from inference.memory import NEVER, Remembered, Stage


class Progress(Stage):
    def __init__(self, grid: object) -> None:
        """`grid` is all that decides the steps."""
        step = Remembered(np.array(NEVER), valid_for=grid, in_steps=True)
        self.memory = {
            "seen": step,  # The next step for the site's alarms.
            "reached": step,  # The first step that has never been assessed.
            "copied_at": step,  # The first step of the last silence.
            "copied_to": step,  # The first step that no silence has been carried to.
            "is_copied": Remembered(np.array(False)),  # The copy carries on from the real memory as it now is.
        }

    def reached(self, state: State) -> NDArray[np.int64]:
        return state["reached"]

    def is_copied(self, state: State) -> NDArray[np.bool_]:
        return state["is_copied"]

    def note_copy(self, state: State, owners: NDArray[np.int32], first_step: NDArray[np.int64]) -> None:
        state["is_copied"][owners] = True
        state["copied_at"][owners] = first_step

    def copied_to(self, state: State) -> NDArray[np.int64]:
        return state["copied_to"]

    def note_carried(self, state: State, owners: NDArray[np.int32], until: NDArray[np.int64]) -> None:
        state["copied_to"][owners] = np.maximum(state["copied_to"][owners], until)

    def drop_copy(self, state: State, owners: Any) -> None:
        """The real memory has moved, so a silence must be carried forward from a new copy."""
        state["is_copied"][owners] = False

    def restart(self, state: State, owners: Any) -> None:
        """The steps that these installations were taken to have reached are void."""
        state["seen"][owners] = state["reached"][owners] = state["copied_to"][owners] = NEVER

    def step_back(self, state: State, owner: int, stale_at: int) -> None:
        """The wall clock was set back, so a silence is carried forward anew.

        Up to the step `stale_at` its last readings still count, and the alarms must not see those steps twice.
        """
        seen = min(int(state["seen"][owner]), stale_at)
        self.restart(state, owner)
        state["seen"][owner] = seen
        self.drop_copy(state, owner)
        state["copied_at"][owner] = NEVER

    def advance(
        self, state: State, owner: NDArray[np.int32], step: NDArray[np.int64], heard: NDArray[np.int64] | None
    ) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
        """For each row, whether the site's alarms are to see it, and the step that was reached before this block.

        `heard` is the newest step that had a reading, for rows of the real memory.
        """
        watched = step >= state["seen"][owner]
        if heard is not None:
            watched |= heard >= state["copied_at"][owner]
        reached = state["reached"][owner]
        state["seen"][owner[watched]] = step[watched] + 1
        state["reached"][owner] = np.maximum(reached, step + 1)
        return watched, reached
