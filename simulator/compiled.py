"""Loops over time, compiled by numba."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.compiler.kernels import allocating_kernel, kernel, part

__all__ = ["Records", "allocating_kernel", "kernel", "part", "record"]

Records = NDArray[Any]  # A structured array: `row.field` in a kernel, `array["field"]` outside one.


def record(floats: str = "", integers: str = "") -> np.dtype[Any]:
    """The type of a row with these fields, named with spaces between."""
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])
