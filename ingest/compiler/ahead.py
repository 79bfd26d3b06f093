"""Compiles all the kernels that some work will need, on two cores.

A kernel is compiled for the types of its arguments, which are known only when it is called. So the work is first
rehearsed: each kernel that is not in the cache is noted, and runs as plain Python. The list is then compiled from one
end by this process, and from the other by a child that leaves its code in the cache.

This process never waits for the child, and compiles whatever it does not find in the cache. A child that is slow, is
killed or cannot start therefore costs only time. With one core, or no cache, there is no child and no rehearsal.
"""

import os
import pickle
import subprocess
import sys
import time
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import IO, Any

import numpy as np

from ingest.compiler.fingerprint import with_parts
from ingest.compiler.kernels import Kernel, stand_in

_Job = tuple[Kernel, Any]  # With the types of its arguments.
_MOST_AS_PYTHON_S = 0.02  # A kernel that has taken longer than this, and is called again, is compiled at once.


def compile_ahead(work: Callable[[], object]) -> None:
    """`work` may be run several times, with slightly other numbers, so it must change nothing that outlives it."""
    if stand_in.get() is None and _usable_cores() > 1:
        while _rehearse_and_compile(work):
            pass
    else:
        work()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _rehearse_and_compile(work: Callable[[], object]) -> bool:
    """Whether anything was missing. If not, that was no rehearsal: the work has been run as it is."""
    with ExitStack() as stack:
        rehearsal = _Rehearsal(stack)
        token = stand_in.set(rehearsal.stand_in_for)
        try:
            work()
        except Exception:  # Python refuses some arithmetic, such as log(0). Any other error is met again next time.
            if not rehearsal.spent_s:
                raise
        finally:
            stand_in.reset(token)
        jobs = _longest_at_both_ends([job for job in rehearsal.spent_s if job[1] not in job[0].signatures])
        if rehearsal.to_child:
            names = [(kernel.py_func.__module__, kernel.py_func.__qualname__, types) for kernel, types in jobs]
            with suppress(OSError), rehearsal.to_child:
                rehearsal.to_child.write(zlib.compress(pickle.dumps(names[::-1])))  # So that it fits in the pipe.
        for kernel, signature in jobs:
            kernel.compile(signature)
    return bool(rehearsal.spent_s)


class _Rehearsal:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self.to_child: IO[bytes] | None = None
        self.spent_s: dict[_Job, float] = {}  # On running each missing kernel as Python.

    def stand_in_for(self, kernel: Kernel, signature: Any) -> Callable[..., Any] | None:
        if not self.spent_s:  # The child starts up while the rehearsal goes on.
            self.to_child = _start_child(self._stack)
        job = (kernel, signature)
        if self.spent_s.setdefault(job, 0.0) > _MOST_AS_PYTHON_S:
            return None

        def run_as_python(*arguments: Any) -> Any:
            began_s = time.thread_time()
            with np.errstate(all="ignore"):
                result = kernel.py_func(*map(_with_fields_as_attributes, arguments))
            self.spent_s[job] += time.thread_time() - began_s
            return result

        return run_as_python


def _with_fields_as_attributes(argument: Any) -> Any:
    return argument.view(np.recarray) if isinstance(argument, np.ndarray) and argument.dtype.names else argument


def _longest_at_both_ends(jobs: list[_Job]) -> list[_Job]:
    """Where the two processes meet, both may compile one kernel, so that should be a short one."""
    by_length = sorted(jobs, key=lambda job: -sum(len(each.__code__.co_code) for each in with_parts(job[0].py_func)))
    return by_length[::2] + by_length[1::2][::-1]


def _start_child(stack: ExitStack) -> IO[bytes] | None:
    """Its standard input, or None if it cannot start. It is ended when `stack` closes."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"}
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "ingest.compiler.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
    except OSError:
        return None
    stack.enter_context(child)
    stack.callback(child.kill)
    return child.stdin
