"""Evidential reasoning: Yang and Xu's (2002) combination of weighted beliefs, in closed form.

Beliefs are arrays whose last axis is the grades. What they lack of 1 is unknown, and stays unknown.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def combine(weights: Floats, beliefs: Floats) -> Floats:
    """`weights` is (..., attributes) and adds up to 1; `beliefs` is (..., attributes, alternatives, grades)."""
    weight = weights[..., None, None]
    mass = weight * beliefs
    free = np.maximum(1 - mass.sum(axis=-1, keepdims=True), 0)  # Left to others by its weight, or unknown.
    all_free = free.prod(axis=-3)
    graded = (mass + free).prod(axis=-3) - all_free
    unknown = np.maximum(all_free - (1 - weight).prod(axis=-3), 0)
    return np.asarray(graded / (graded.sum(axis=-1, keepdims=True) + unknown))


def utility_range(beliefs: Floats, utilities: Sequence[float]) -> tuple[Floats, Floats]:
    """With what is unknown given to the worst grade, and to the best."""
    known = beliefs @ np.array(utilities)
    unknown = unassigned(beliefs)
    return known + unknown * utilities[0], known + unknown * utilities[-1]


def unassigned(beliefs: Floats) -> Floats:
    left = 1 - beliefs.sum(axis=-1)
    return np.where(left > 1e-12, left, 0)


def grade_values(values: Floats, worth: Sequence[float]) -> Floats:
    """The mean belief of some measurements. Each is shared between the grades on either side; a NaN is unknown."""
    order = np.argsort(worth)
    known = values[~np.isnan(values)]
    shares = [np.interp(known, np.array(worth)[order], grade[order]).sum() for grade in np.eye(len(worth))]
    return np.array(shares) / max(len(values), 1)
