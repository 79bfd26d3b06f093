"""Loops over time, compiled by numba.

A filter with memory cannot be vectorised along time. A compiled loop does the same arithmetic for a row whatever block
it is in, which is why cutting the input differently never changes a result, to the last bit.
"""

from typing import Any

from ingest.compiler.kernels import kernel, part

__all__ = ["Arrays", "kernel", "part"]

Arrays = tuple[Any, ...]  # Arrays that belong together, passed to a kernel as one argument.
