"""Priors that follow the age of equipment.

A prior moves in steps, so that every value that was ever used can be recorded. Each step takes the value at the end of
its interval: that errs towards risk, and is never the zero of new equipment, which no evidence could raise.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from inference.block import Block, State
from inference.fault_tree.lives import Floats
from inference.integrity.change import Cause, NumberChange
from inference.integrity.entry import Entry
from inference.integrity.spec import Ageing, TreeFile
from inference.memory import NEVER, Remembered, Stage
from inference.network import Network
from ingest.documents import MisplacedError
from ingest.errors import InputError, suggest
from ingest.times import US_PER_H, US_PER_S, parse_time

_NOT_BEGUN, _REDECLARED = -1, -2  # In place of an interval's number.
_NEVER_CERTAIN = 1e-12


class Ages(Stage):
    def __init__(self, specs: Mapping[str, Ageing], network: Network, step_s: float) -> None:
        self.nodes = list(specs)
        self._specs = list(specs.values())
        self._step_us = round(step_s * US_PER_S)
        for node in specs:
            if node in network.nodes and (parents := network.nodes[node].parents):
                cause = f"only a node without parents has a prior, and {node} depends on {', '.join(parents)}"
                raise MisplacedError(("ageing", node), cause)
        self.entries = [Entry(network, node, spec.state, {}, ("ageing", node, "state")) for node, spec in specs.items()]
        self._every_us = np.array([round(spec.update_every_h * US_PER_H) for spec in self._specs], np.int64)
        self._declared_us = [parse_time(spec.renewed) if spec.renewed else NEVER for spec in self._specs]
        self._priors = [_prior_by_interval(node, spec) for node, spec in specs.items()]
        axes = (self.nodes,)
        outcomes = ([(entry.node, entry.state) for entry in self.entries],)
        # Ages count from dates, so these are not declared as moments: a clock step must not move them.
        self.memory = {
            "renewed_us": Remembered(np.array(self._declared_us, np.int64), axes, learned=True),
            "maintained_us": Remembered(np.full(len(specs), NEVER), axes, learned=True),
            "interval": Remembered(np.full(len(specs), _NOT_BEGUN), axes),
            "prior": Remembered(np.array([entry.design for entry in self.entries], np.float64), outcomes),
        }

    def chances(self, state: State, owner: int, step: int) -> Floats:
        renewed_us = state["renewed_us"][owner]
        intervals = np.where(renewed_us == NEVER, 0, np.maximum(step * self._step_us - renewed_us, 0) // self._every_us)
        return np.array([prior(interval) for prior, interval in zip(self._priors, intervals.tolist(), strict=True)])

    def advance(self, block: Block, state: State) -> tuple[Floats, list[tuple[int, NumberChange]]]:
        owner = block.owner
        time_us = block.step * self._step_us
        first = np.flatnonzero(np.diff(owner, prepend=-1))
        known = state["renewed_us"][owner[first]]
        state["renewed_us"][owner[first]] = np.where(known == NEVER, time_us[first, None], known)

        age_us = np.maximum(time_us[:, None] - state["renewed_us"][owner], 0)
        interval = age_us // self._every_us
        previous = np.roll(interval, 1, axis=0)
        previous[first] = state["interval"][owner[first]]
        chances = state["prior"][owner]
        changes = []
        ends = np.append(first[1:], len(owner))
        for row, index in np.argwhere(interval != previous).tolist():
            cause: Cause = "site-file" if previous[row, index] == _REDECLARED else "ageing"
            words = f"At {age_us[row, index] / US_PER_H:,.1f} h of age, by {self._specs[index].source}."
            change = self._move(state, int(owner[row]), index, int(interval[row, index]), cause, words)
            chances[row : ends[np.searchsorted(first, row, "right") - 1], index] = change.after
            if change.after != change.before:
                changes.append((row, change))
        return chances, changes

    def maintain(self, state: State, owner: int, time_us: int, node: str) -> NumberChange:
        if node not in self.nodes:
            raise InputError(f"{node!r} is not among the site's `integrity.ageing`; {suggest(node, self.nodes)}")
        index = self.nodes.index(node)
        state["renewed_us"][owner, index] = state["maintained_us"][owner, index] = time_us
        return self._move(state, owner, index, 0, "maintenance", "Maintained, and now as good as new.")

    def carry_over(self, old: "Ages", state: State, owner: int) -> None:
        """A changed life takes effect, and is recorded, at the next step: only that knows the installation's time."""
        old_specs = dict(zip(old.nodes, old._specs, strict=True))
        for index, node in enumerate(self.nodes):
            if old_specs.get(node) != self._specs[index]:
                state["interval"][owner, index] = _REDECLARED
            known_us = max(self._declared_us[index], state["maintained_us"][owner, index])
            if known_us != NEVER:
                state["renewed_us"][owner, index] = known_us

    def _move(self, state: State, owner: int, index: int, interval: int, cause: Cause, words: str) -> NumberChange:
        before = float(state["prior"][owner, index])
        after = self._priors[index](interval)
        state["interval"][owner, index] = interval
        state["prior"][owner, index] = after
        return NumberChange(self.nodes[index], self.entries[index].state, before, after, cause, words)


def _prior_by_interval(node: str, spec: Ageing) -> Callable[[int], float]:
    curve = spec.life.failed_by if spec.life else _top_event(node, spec)

    # One age at a time, so that no value depends on which others were worked out beside it.
    @lru_cache(4096)
    def prior(interval: int) -> float:
        chance = float(curve(np.array([(interval + 1) * spec.update_every_h]))[0])
        return min(max(chance, _NEVER_CERTAIN), 1 - _NEVER_CERTAIN)

    return prior


def _top_event(node: str, spec: Ageing) -> Callable[[Floats], Floats]:
    assert spec.fault_tree
    try:
        return _solved(spec.fault_tree)
    except InputError as error:
        raise MisplacedError(("ageing", node, "fault_tree"), str(error)) from None


@lru_cache(16)
def _solved(file: TreeFile) -> Callable[[Floats], Floats]:
    from inference.fault_tree.solution import Solution  # The BDD library is slow to import, and most sites need none.

    return Solution(file.parse()).probability
