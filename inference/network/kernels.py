"""Runs a compiled junction tree on rows of evidence.

Rows are solved side by side, one to a lane of the working memory, so each instruction is a short loop that the
processor vectorises. No lane reads another and nothing is reordered, so a row's result is the same to the last bit
whatever its neighbours are.

The fast pass never rescales. With weights of at most 1, no partial result exceeds 1 and each underflow loses under
1e-308, so a total above `_TRUSTED` proves that nothing which matters was lost. Any other row is solved again in
logarithms, which is also what tells impossible evidence from evidence that is merely very unlikely.
"""

import math

import numpy as np
from numpy.typing import NDArray

from inference.compiled import kernel, part
from inference.network.network import Array

# An instruction is (operation, large, small, small's length, outer start, outer end, inner start, inner end). It walks
# the table at `large` in order; the matching entry of the table at `small` is offsets[outer] + offsets[inner].
LOAD, MULTIPLY, DIVIDE, SUM = range(4)
Code = NDArray[np.uint32]

_TRUSTED = 1e-200
_LARGEST = 1e290
_FEWEST_LANES = 3


@kernel
def run(
    code: Code,
    offsets: Code,
    constants: Array,
    inputs: Array,
    work: Array,
    posterior: Array,
    log_evidence: Array,
) -> int:
    """Fill in the last two arguments. Returns the first row with a weight that is not a weight, or -1.

    `work` is (memory, lanes), and begins with the inputs, the posteriors and the probability of the evidence.
    """
    rows, width = inputs.shape
    outcomes = posterior.shape[1]
    for first in range(0, rows, work.shape[1]):
        lanes = min(work.shape[1], rows - first)
        for lane in range(lanes):
            ceiling = 1.0
            for column in range(width):
                weight = inputs[first + lane, column]
                work[column, lane] = weight
                if not 0.0 <= weight <= 1.0:
                    if not 1.0 < weight < math.inf:
                        return first + lane
                    ceiling *= weight
            log_evidence[first + lane] = ceiling  # Kept here until the row's own result replaces it.
        if lanes >= _FEWEST_LANES:
            _in_lanes(code, offsets, constants, work, lanes)
        for lane in range(lanes):
            row = first + lane
            ceiling = log_evidence[first + lane]
            if lanes < _FEWEST_LANES:
                _in_one_lane(code, offsets, constants, work, lane, False)
            total = work[width + outcomes, lane]
            if ceiling < _LARGEST and total > _TRUSTED * ceiling:
                log_evidence[row] = math.log(total)
                for column in range(outcomes):
                    posterior[row, column] = work[width + column, lane]
                continue
            for column in range(width):
                work[column, lane] = math.log(inputs[row, column])
            _in_one_lane(code, offsets, constants, work, lane, True)
            total = log_evidence[row] = work[width + outcomes, lane]
            for column in range(outcomes):
                posterior[row, column] = math.exp(work[width + column, lane]) if total > -math.inf else math.nan
    return -1


@part
def _in_lanes(code: Code, offsets: Code, constants: Array, work: Array, lanes: int) -> None:
    for at in range(len(code)):
        operation = code[at, 0]
        large = np.uint64(code[at, 1])
        small = code[at, 2]
        if operation == SUM:
            for entry in range(small, small + code[at, 3]):
                for lane in range(lanes):
                    work[entry, lane] = 0.0
        for outer in range(code[at, 4], code[at, 5]):
            for inner in range(code[at, 6], code[at, 7]):
                entry = small + offsets[outer] + offsets[inner]
                if operation == MULTIPLY:
                    for lane in range(lanes):
                        work[large, lane] *= work[entry, lane]
                elif operation == SUM:
                    for lane in range(lanes):
                        work[entry, lane] += work[large, lane]
                elif operation == LOAD:
                    constant = constants[entry]
                    for lane in range(lanes):
                        work[large, lane] = constant
                else:
                    for lane in range(lanes):
                        below = work[entry, lane]
                        work[large, lane] /= below if below > 0.0 else 1.0  # Only ever 0 / 0, which is 0.
                large += np.uint64(1)


@part
def _in_one_lane(code: Code, offsets: Code, constants: Array, work: Array, lane: int, in_logarithms: bool) -> None:
    """The same steps in the same order, without the cost of starting a loop for each."""
    zero = -math.inf if in_logarithms else 0.0
    own = np.uint64(lane)
    for at in range(len(code)):
        operation = code[at, 0]
        large = np.uint64(code[at, 1])
        small = code[at, 2]
        if operation == SUM:
            for entry in range(small, small + code[at, 3]):
                work[entry, own] = zero
        for outer in range(code[at, 4], code[at, 5]):
            start = small + offsets[outer]
            for inner in range(code[at, 6], code[at, 7]):
                entry = start + offsets[inner]
                value = work[large, own]
                if operation == LOAD:
                    work[large, own] = math.log(constants[entry]) if in_logarithms else constants[entry]
                elif operation == MULTIPLY:
                    work[large, own] = value + work[entry, own] if in_logarithms else value * work[entry, own]
                elif operation == DIVIDE:
                    if work[entry, own] > zero:
                        work[large, own] = value - work[entry, own] if in_logarithms else value / work[entry, own]
                elif not in_logarithms:
                    work[entry, own] += value
                elif value > zero:
                    so_far = work[entry, own]
                    work[entry, own] = max(so_far, value) + math.log1p(math.exp(-abs(so_far - value)))
                large += np.uint64(1)
