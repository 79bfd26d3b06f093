"""Each barrier's history of demands and proof tests, and the probability of failure that follows from it.

The history updates the design figure, as a Beta prior. With a failure rate, that figure is the average over a test
interval, and the chance at any time rises along a straight line from the last passed test. A barrier that has failed
is taken to fail again until a repair or a passed test is recorded.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from inference.block import Block, State
from inference.event_tree.beta import beta_mean
from inference.fault_tree.lives import Floats
from inference.integrity import demands
from inference.integrity.change import Cause, NumberChange, Result
from inference.integrity.entry import Entry
from inference.integrity.spec import BarrierHistory, IntegritySpec
from inference.memory import NEVER, Remembered, Stage
from inference.network import Network
from ingest.documents import MisplacedError
from ingest.errors import InputError, suggest
from ingest.times import US_PER_DAY, US_PER_H, US_PER_S, parse_time

FAILED = 0.9999  # On demand. Short of 1, so that a failed barrier that does act is no impossible evidence.
_WORN_OUT = 0.999  # The most for one that has not failed.
_LEAST_UNTESTED_US = US_PER_H  # The least time since a test, so that the chance is never 0.

_VERDICTS: dict[int, tuple[Result, str]] = {
    demands.SUCCESS: ("success", "{tag} showed it had acted {after:g} s after the call, within {within:g} s"),
    demands.FAILURE: (
        "failure",
        "{tag} showed it had not acted {after:g} s after the call; it is allowed {within:g} s",
    ),
    demands.UNHEARD: ("unobserved", "{tag} was silent when it mattered"),
    demands.NOT_TESTED: ("unobserved", "{tag} had not shown it ready before the call"),
    demands.SEEN_LATE: (
        "unobserved",
        "{tag} first showed it had acted after {after:g} s, and may have in {within:g} s",
    ),
    demands.MAYBE_A_TEST: ("unobserved", "{unless} was silent, so the call may have been a test"),
    demands.FALSE_CALL: ("unobserved", "the call was brief, and the gas detectors showed no cause for it"),
    demands.NO_EFFECT: ("failure", "pressure and flow showed the fuel still on {after:g} s after the call"),
}


def barrier_entry(network: Network, node: str, spec: BarrierHistory) -> Entry:
    entry = Entry(network, node, spec.fails_as, spec.given, ("barriers", node, "fails_as"))
    entry.design = spec.average_on_demand or entry.design
    return entry


class Upkeep(NamedTuple):
    """One barrier of one installation. A time that is not known is `NEVER`."""

    on_demand: float
    design: float
    when_tested: float  # On demand, were it repaired and tested now.
    failed_us: int
    tested_us: int
    test_due_us: int


class Barriers(Stage):
    def __init__(self, spec: IntegritySpec, network: Network, stale_s: Mapping[str, float], step_s: float) -> None:
        specs = spec.barriers
        self.nodes = list(specs)
        self._specs = list(specs.values())
        self._step_s = step_s
        self._step_us = round(step_s * US_PER_S)
        self._failures_stand = spec.rules_version > 1
        self.entries = [barrier_entry(network, node, each) for node, each in specs.items()]
        for node, each in specs.items():
            for role in ("when", "unless", "success"):
                if (condition := getattr(each.demand, role, None)) and condition.tag not in stale_s:
                    cause = f"{condition.tag!r} is not among the `sensors`; {suggest(condition.tag, stale_s)}"
                    raise MisplacedError(("barriers", node, "demand", role, "tag"), cause)
        worth = np.array([each.prior_demands for each in self._specs])
        self.a = worth * [entry.design for entry in self.entries]
        self.b = worth - self.a
        self._interval_us = np.array(
            [round((each.test_every_days or 0) * US_PER_DAY) for each in self._specs], np.int64
        )
        self._declared_us = np.array(
            [parse_time(it.last_tested) if it.last_tested else NEVER for it in self._specs], np.int64
        )
        # As shares of the average over a test interval. Without a failure rate they are 1 and 0.
        self._at_test = np.array(
            [it.test_independent / average if (average := it.average_on_demand) else 1 for it in self._specs]
        )
        self._growth_per_us = 2 * (1 - self._at_test) / np.maximum(self._interval_us, 1)
        self._watch = demands.DemandWatch({node: each.demand for node, each in specs.items()}, stale_s, step_s)
        axes = (self.nodes,)
        never = Remembered(np.full(len(specs), NEVER), axes, in_us=True, learned=True)
        self.memory = {
            "failures": Remembered(np.zeros(len(specs), np.int64), axes, learned=True),
            "successes": Remembered(np.zeros(len(specs), np.int64), axes, learned=True),
            "demand": Remembered(np.full(len(specs), demands.BLANK), axes, in_steps=demands.MOMENTS),
            "failed_us": never,
            "tested_us": never,
            "followed_us": never,  # Its first step.
        }

    def averages(self, state: State, owner: Any) -> Floats:
        """Each barrier's chance of failing on demand by its history, averaged over a test interval."""
        return np.asarray(beta_mean(self.a, self.b, state["failures"][owner], state["successes"][owner]))

    def chances(self, state: State, owner: Any, time_us: Any) -> Floats:
        """Its chance at this time. `owner` and `time_us` are one of each, or one for each row."""
        return self._at(
            self.averages(state, owner), self._untested_us(state, owner, time_us), state["failed_us"][owner]
        )

    def upkeep(self, state: State, owner: int, time_us: int) -> dict[str, Upkeep]:
        tested_us = np.maximum(state["tested_us"][owner], self._declared_us)
        from_us = np.where(tested_us == NEVER, state["followed_us"][owner], tested_us)
        columns = (
            self.chances(state, owner, time_us),
            np.array([entry.design for entry in self.entries]),
            self._at(self.averages(state, owner), 0, NEVER),
            state["failed_us"][owner],
            tested_us,
            np.where((self._interval_us > 0) & (from_us != NEVER), from_us + self._interval_us, NEVER),
        )
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return dict(zip(self.nodes, map(Upkeep._make, rows), strict=True))

    def advance(
        self, block: Block, state: State, corroborate: demands.Corroborate | None
    ) -> tuple[Floats, list[tuple[int, NumberChange]]]:
        time_us = block.step * self._step_us
        if (state["followed_us"][block.owner] == NEVER).any():
            first = np.flatnonzero(np.diff(block.owner, prepend=-1))
            known_us = state["followed_us"][block.owner[first]]
            state["followed_us"][block.owner[first]] = np.where(known_us == NEVER, time_us[first, None], known_us)
        chances = self.chances(state, block.owner, time_us)
        changes = []
        for row, index, verdict, steps in self._watch.advance(block, state["demand"], corroborate).tolist():
            owner = int(block.owner[row])
            demand = self._specs[index].demand
            assert demand
            result, words = _VERDICTS[verdict]
            unless = demand.unless and demand.unless.tag
            words = words.format(
                tag=demand.success.tag, unless=unless, after=steps * self._step_s, within=demand.within_s
            )
            change = self._count(state, owner, index, "demand", result, f"Called on by {demand.when.tag}: {words}.")
            if result == "failure":
                self._fail(state, owner, index, int(time_us[row]))
            later = row + np.flatnonzero(block.owner[row:] == owner)
            chances[later] = self.chances(state, block.owner[later], time_us[later])
            changes.append((row, change))
        return chances, changes

    def proof_test(self, state: State, owner: int, time_us: int, node: str, passed: bool) -> NumberChange:
        if node not in self.nodes:
            raise InputError(f"{node!r} is not among the site's `integrity.barriers`; {suggest(node, self.nodes)}")
        index = self.nodes.index(node)
        if passed:
            state["tested_us"][owner, index] = time_us
            state["failed_us"][owner, index] = NEVER
            return self._count(state, owner, index, "proof-test", "success", "Proof test passed.")
        self._fail(state, owner, index, time_us)
        return self._count(state, owner, index, "proof-test", "failure", "Proof test failed.")

    def repair(self, state: State, owner: int, node: str) -> NumberChange:
        index = self.nodes.index(node)
        if state["failed_us"][owner, index] == NEVER:
            raise InputError(f"{node} has not failed, and maintenance does not erase its history; record a proof test")
        state["failed_us"][owner, index] = NEVER
        words = "Repaired. Its history, and the time since its last proof test, still count."
        after = float(self.averages(state, owner)[index])
        return NumberChange(node, self.entries[index].state, 1.0, after, "maintenance", words)

    def _untested_us(self, state: State, owner: Any, time_us: Any) -> Any:
        """With no test on record it is halfway through its interval, until it has been followed for longer."""
        now_us = np.asarray(time_us)[..., None]
        tested_us = np.maximum(state["tested_us"][owner], self._declared_us)
        followed_us = state["followed_us"][owner]
        unrecorded_us = np.maximum(np.where(followed_us == NEVER, 0, now_us - followed_us), self._interval_us / 2)
        return np.where(tested_us == NEVER, unrecorded_us, now_us - tested_us)

    def _at(self, averages: Floats, untested_us: Any, failed_us: Any) -> Floats:
        chances = averages * (self._at_test + self._growth_per_us * np.maximum(untested_us, _LEAST_UNTESTED_US))
        if not self._failures_stand:
            return np.asarray(chances)
        return np.where(failed_us == NEVER, np.minimum(chances, _WORN_OUT), FAILED)

    def _fail(self, state: State, owner: int, index: int, time_us: int) -> None:
        if self._failures_stand and state["failed_us"][owner, index] == NEVER:
            state["failed_us"][owner, index] = time_us

    def _count(self, state: State, owner: int, index: int, cause: Cause, result: Result, words: str) -> NumberChange:
        def history() -> tuple[float, int, int]:
            failures, successes = (int(state[key][owner, index]) for key in ("failures", "successes"))
            return float(beta_mean(self.a[index], self.b[index], failures, successes)), failures, successes

        before = history()[0]
        state["failures"][owner, index] += result == "failure"
        state["successes"][owner, index] += result == "success"
        after, failures, successes = history()
        entry = self.entries[index]
        return NumberChange(entry.node, entry.state, before, after, cause, words, result, failures, successes)
