"""Exact inference: compile a network once, then solve any number of rows of evidence."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from inference.network import kernels
from inference.network.junction_tree import TooLargeError
from inference.network.network import Array, Network
from inference.network.program import Program, compile_network
from ingest.errors import InputError

Tables = Mapping[str, Array]

_MAX_LANES = 128
_WORK_ENTRIES = 2**23  # Lanes are dropped to keep the working memory within 64 MiB.
_PROGRAMS_KEPT = 4
_COMPARED_FROM_ROWS = 64


class Solution(NamedTuple):
    posterior: Array  # (rows, outcomes); NaN where the evidence is impossible
    log_evidence: Array  # (rows,) the logarithm of P(evidence); -inf where it is impossible


class Engine:
    """Safe to share between threads. Refuses a network that is too large before taking the memory for it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        try:
            self._programs: dict[tuple[str, ...], Program] = {(): compile_network(network)}
        except TooLargeError as error:
            raise TooLargeError(f"{network.name} is {error}") from None

    def solve(self, likelihood: Array, tables: Tables | None = None) -> Solution:
        """Every posterior for each row of `likelihood`, which is (rows, the network's outcomes).

        A weight is P(what was seen | outcome), in any scale: all 1 for a node says nothing, and 0 rules a state out.
        `tables` replaces nodes' tables row by row, as `{node: (rows, *the table's shape)}`.
        """
        weights = np.ascontiguousarray(likelihood, np.float64)
        outcomes = len(self.network.outcomes)
        if weights.ndim != 2 or weights.shape[1] != outcomes:
            raise InputError(f"the likelihood must have the shape (rows, {outcomes}), not {weights.shape}")
        rows = len(weights)
        pieces = [weights, *(self._flat(name, table, rows) for name, table in sorted((tables or {}).items()))]
        program = self._program(tuple(sorted(tables or ())))
        if rows < _COMPARED_FROM_ROWS:
            return self._run(program, _side_by_side(pieces), range(rows))
        # A plant at rest gives the same evidence step after step, and a row's result depends on nothing else.
        is_new = np.arange(rows) == 0
        for each in pieces:
            is_new[np.flatnonzero(each[1:] != each[:-1]) // each.shape[1] + 1] = True
        if is_new.all():
            return self._run(program, _side_by_side(pieces), range(rows))
        inputs = _side_by_side([each[is_new] for each in pieces])
        solution = self._run(program, inputs, np.flatnonzero(is_new).tolist())
        solved_as = np.cumsum(is_new) - 1
        return Solution(solution.posterior[solved_as], solution.log_evidence[solved_as])

    def _run(self, program: Program, inputs: Array, row_numbers: Sequence[int]) -> Solution:
        rows = len(inputs)
        work = np.empty((program.memory, max(1, min(rows, _MAX_LANES, _WORK_ENTRIES // program.memory))))
        solution = Solution(np.empty((rows, len(self.network.outcomes))), np.empty(rows))
        wrong = kernels.run(program.code, program.offsets, program.constants, inputs, work, *solution)
        if wrong >= 0:
            raise InputError(
                f"row {row_numbers[wrong]} of the evidence has a weight that is negative, infinite or not a number"
            )
        return solution

    def _flat(self, name: str, table: Array, rows: int) -> Array:
        own = self.network.node(name).table
        if table.shape != (rows, *own.shape):
            raise InputError(f"the tables for {name} must have the shape {(rows, *own.shape)}, not {table.shape}")
        return table.reshape(rows, own.size)

    def _program(self, replaced: tuple[str, ...]) -> Program:
        programs = self._programs
        if replaced not in programs:
            kept = programs if len(programs) < _PROGRAMS_KEPT else {(): programs[()]}
            self._programs = programs = kept | {replaced: compile_network(self.network, replaced)}
        return programs[replaced]


def _side_by_side(pieces: Sequence[Array]) -> Array:
    """Always of one type: numba would compile the kernel again for a read-only array, or one in another order."""
    return np.require(pieces[0] if len(pieces) == 1 else np.hstack(pieces), np.float64, ["C", "W"])
