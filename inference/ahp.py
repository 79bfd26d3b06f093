"""The analytic hierarchy process: weights from pairwise judgements, and how consistent they are (Saaty 1980)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from ingest.errors import InputError

Method = Literal["eigenvector", "column-mean", "geometric-mean"]
Matrix = Sequence[Sequence[float]] | NDArray[np.float64]

CONSISTENCY_LIMIT = 0.1
# Saaty's random index: the mean consistency index of random matrices, by their order.
RANDOM_INDEX = (0.0, 0.0, 0.0, 0.58, 0.90, 1.12, 1.24, 1.32, 1.41, 1.45, 1.49, 1.51, 1.48, 1.56, 1.57, 1.59)
_RECIPROCAL_TOLERANCE = 0.05  # 1/8 printed as 0.13 is 4 % out.
_LARGEST_JUDGEMENT = 1e6


def _read_fraction(value: object) -> object:
    if isinstance(value, str) and "/" in value:
        above, _, below = value.partition("/")
        try:
            return float(above) / float(below)
        except (ValueError, ZeroDivisionError):
            raise InputError(f"{value!r} is not a number or a fraction such as 1/3") from None
    return value


Judgement = Annotated[float, Field(gt=0), BeforeValidator(_read_fraction, json_schema_input_type=float | str)]


@dataclass(frozen=True, slots=True)
class Priorities:
    weights: tuple[float, ...]  # They add up to 1.
    lambda_max: float
    consistency_ratio: float

    @property
    def consistent(self) -> bool:
        return self.consistency_ratio <= CONSISTENCY_LIMIT


def weigh(matrix: Matrix, method: Method = "eigenvector") -> Priorities:
    """`matrix[i][j]` is how many times more item i matters than item j.

    `column-mean` is the usual approximation by hand: scale each column to a sum of 1, then average each row.
    """
    cells = _checked(matrix)
    order = len(cells)
    if method == "eigenvector":
        values, vectors = np.linalg.eig(cells)
        weights = np.abs(vectors[:, values.real.argmax()].real)
    elif method == "column-mean":
        weights = (cells / cells.sum(axis=0)).mean(axis=1)
    else:
        weights = np.exp(np.log(cells).mean(axis=1))
    weights = weights / weights.sum()
    lambda_max = float((cells @ weights / weights).mean())
    ratio = max(0.0, lambda_max - order) / (order - 1) / RANDOM_INDEX[order] if order > 2 else 0.0
    return Priorities(tuple(weights.tolist()), lambda_max, ratio)


def _checked(matrix: Matrix) -> NDArray[np.float64]:
    order = len(matrix)
    if not 0 < order < len(RANDOM_INDEX) or any(len(row) != order for row in matrix):
        raise InputError(f"the matrix must be square, with 1 to {len(RANDOM_INDEX) - 1} rows")
    cells = np.array(matrix, np.float64)
    if not ((cells >= 1 / _LARGEST_JUDGEMENT) & (cells <= _LARGEST_JUDGEMENT)).all():
        raise InputError("every judgement must be a positive number, usually from 1/9 to 9")
    for row, column in np.argwhere(np.abs(cells * cells.T - 1) > _RECIPROCAL_TOLERANCE)[:1]:
        if row == column:
            raise InputError(f"row {row + 1}, column {row + 1} compares an item with itself, so it must be 1")
        raise InputError(
            f"row {row + 1}, column {column + 1} is {cells[row, column]:g}, so row {column + 1}, column {row + 1} "
            f"must be {1 / cells[row, column]:.3g}, not {cells[column, row]:g}"
        )
    return cells
