"""The stage of the core that keeps the model's numbers current, and says whenever one moves."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from inference.block import Block, State
from inference.fault_tree.lives import Floats
from inference.integrity.ages import Ages
from inference.integrity.barriers import Barriers, Upkeep
from inference.integrity.change import NumberChange
from inference.integrity.demands import Corroborate
from inference.integrity.entry import Entry, check_outcome
from inference.integrity.spec import IntegritySpec
from inference.memory import Stage, combined
from inference.network import Network
from ingest.documents import MisplacedError
from ingest.times import US_PER_S

Tables = dict[str, Floats]
_ROUNDING = 1e-12


class IntegrityStage(Stage):
    def __init__(self, spec: IntegritySpec, network: Network, stale_s: Mapping[str, float], step_s: float) -> None:
        """`stale_s` gives every sensor's stale time by its tag, in the order of a block's columns."""
        if both := next((node for node in spec.ageing if node in spec.barriers), None):
            raise MisplacedError(("ageing", both), f"{both} is under `barriers` too; list it under only one of them")
        for index, bands in enumerate(spec.tolerability):
            check_outcome(network, bands.node, bands.state, ("tolerability", index, "state"))
        self._network = network
        self._step_us = round(step_s * US_PER_S)
        self._barriers = Barriers(spec, network, stale_s, step_s)
        self._ages = Ages(spec.ageing, network, step_s)
        self._entries = [*self._barriers.entries, *self._ages.entries]
        self.memory = combined([self._barriers, self._ages])

    def advance(
        self, block: Block, state: State, corroborate: Corroborate | None = None
    ) -> tuple[Tables | None, list[tuple[int, NumberChange]]]:
        """Each row's tables of the nodes that follow the plant, and the changes with the rows at which they apply."""
        tables: Tables = {}
        changes: list[tuple[int, NumberChange]] = []
        for part, advance in (
            (self._barriers, partial(self._barriers.advance, corroborate=corroborate)),
            (self._ages, self._ages.advance),
        ):
            if part.nodes and len(block):
                chances, moved = advance(block, state)
                tables |= {entry.node: entry.tables(chances[:, index]) for index, entry in enumerate(part.entries)}
                changes += moved
        return tables or None, sorted(changes, key=lambda pair: pair[0])

    def tables(self, state: State, owner: int, step: int) -> Tables | None:
        """One installation's tables at a step, with no axis of rows."""
        on_demand = self._barriers.chances(state, owner, step * self._step_us)
        return self._tables(on_demand, self._ages.chances(state, owner, step)) or None

    def on_demand(self, tables: Tables | None, rows: int) -> Floats:
        """(rows, barriers), from what `advance` gave. A barrier that stands failed has exactly `FAILED`."""
        found = np.zeros((rows, len(self._barriers.nodes)))
        for index, entry in enumerate(self._barriers.entries if tables else ()):
            found[:, index] = entry.read((tables or {})[entry.node])
        return found

    def upkeep(self, state: State, owner: int, time_us: int) -> dict[str, Upkeep]:
        return self._barriers.upkeep(state, owner, time_us)

    def proof_test(
        self, state: State, owner: int, time_us: int, barrier: str, passed: bool, by: str, reason: str
    ) -> NumberChange:
        return replace(self._barriers.proof_test(state, owner, time_us, barrier, passed), by=by, reason=reason)

    def maintain(self, state: State, owner: int, time_us: int, node: str, by: str, reason: str) -> NumberChange:
        if node in self._barriers.nodes:
            return replace(self._barriers.repair(state, owner, node), by=by, reason=reason)
        return replace(self._ages.maintain(state, owner, time_us, node), by=by, reason=reason)

    def carry_over(
        self, old: "IntegrityStage", old_state: State, old_owner: int, state: State, owner: int, time_us: int
    ) -> list[NumberChange]:
        """Follows the migration of an installation's memory from an earlier site file. Returns what the edit moved."""
        self._ages.carry_over(old._ages, state, owner)
        before = old._tables(old._barriers.averages(old_state, old_owner), old_state["prior"][old_owner])
        after = self._tables(self._barriers.averages(state, owner), state["prior"][owner])
        changes = []
        for name, node in self._network.nodes.items():
            if name not in old._network.nodes:
                continue
            was = old._network.nodes[name]
            first = before.get(name, was.table)
            second = after.get(name, node.table)
            if (was.states, was.parents, first.shape) == (node.states, node.parents, second.shape):
                changes += self._differences(name, first, second, [*self._entries, *old._entries])
        return changes

    def _tables(self, on_demand: Floats, priors: Floats) -> Tables:
        chances = np.concatenate([on_demand, priors])
        return {entry.node: entry.tables(chances[at : at + 1])[0] for at, entry in enumerate(self._entries)}

    def _differences(self, name: str, before: Floats, after: Floats, entries: list[Entry]) -> list[NumberChange]:
        """One change for each row of a table that differs, told by the state that is followed, or else the first."""
        moved = np.abs(after - before) > _ROUNDING * np.maximum(before, after)
        if not moved.any():
            return []
        states = self._network.nodes[name].states
        changes = []
        followed = [entry.state for entry in entries if entry.node == name]
        for row in map(tuple, np.argwhere(moved.any(axis=-1)).tolist()):
            column = next(at for at in (*map(states.index, followed), *range(len(states))) if moved[row][at])
            given = ", ".join(map(" = ".join, self._network.given(name, row).items()))
            words = f"The site file or its model changed{f', given {given}' if given else ''}."
            numbers = float(before[row][column]), float(after[row][column])
            changes.append(NumberChange(name, states[column], *numbers, "site-file", words))
        return changes
