"""The decorators. Python calls a kernel, and a kernel calls parts.

Neither may make an array, so numba need not count references to arrays. That leaves less to compile, and takes
the counting out of the loops. Pass in what a loop writes to, or else use `allocating_kernel`.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from ingest.compiler.cache import cache_for
from ingest.compiler.libraries import AllocatingLibrary, KernelLibrary, PartLibrary, UnrolledLibrary
from ingest.compiler.pipeline import Pipeline
from ingest.compiler.progress import observers

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# While this is set, it is given each kernel that is not in the cache, and may return a function to call in its place.
stand_in: ContextVar[Callable[["Kernel", Any], Any] | None] = ContextVar("stand_in", default=None)


def kernel(function: F) -> F:
    """Compiled at its first call, and cached on disk."""
    return _compiled(Kernel, KernelLibrary, function, nogil=True, _nrt=False)


def unrolled_kernel(function: F) -> F:
    """A kernel with short loops of a fixed length, as for parsing text. It takes a third longer to compile."""
    return _compiled(Kernel, UnrolledLibrary, function, nogil=True, _nrt=False)


def allocating_kernel(function: F) -> F:
    """A kernel that makes arrays, or takes a random generator."""
    return _compiled(Kernel, AllocatingLibrary, function, nogil=True, _nrt=True)


def part(function: F) -> F:
    """A function that only kernels and parts call. It returns no array, and is cached inside its callers."""
    return _compiled(_Part, PartLibrary, function, no_cpython_wrapper=True, _nrt=False)


def inlined_part(function: F) -> F:
    """A part whose code is always copied into its caller, since it runs for every byte or field."""
    return _compiled(_Part, PartLibrary, function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def _compiled(kind: Any, library: Any, function: F, **options: bool) -> F:
    if numba.config.DISABLE_JIT:
        return function
    pipeline = partial(Pipeline, library)
    return cast(F, kind(function, targetoptions=_OPTIONS | options, pipeline_class=pipeline))


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], **settings: Any) -> None:
        super().__init__(function, **settings)
        del self._cache  # numba's, which keeps nothing.

    @cached_property
    def _cache(self) -> Any:
        """Found at the first call, since finding it writes to the disk and many kernels are never called."""
        return cache_for(self.py_func)

    def _compilation_chain_init_hook(self) -> None:
        """Kernels use no extension of numba, so the installed packages are not searched for one."""

    def _is_missing(self, sig: Any) -> bool:
        return sig not in self.overloads and bool(self._cache.lacks(sig, self.targetctx))

    def compile(self, sig: Any) -> Any:
        find_stand_in = stand_in.get()
        if find_stand_in and self._is_missing(sig) and (instead := find_stand_in(self, sig)):
            return instead
        token = stand_in.set(None)  # A kernel that this one calls must really be compiled.
        try:
            with _collection_paused():
                return super().compile(sig)
        finally:
            stand_in.reset(token)
            if observers:
                observers[-1].paused()


class _Part(CPUDispatcher):  # type: ignore[misc]
    def __call__(self, *arguments: Any) -> Any:
        if not stand_in.get():
            raise TypeError(f"{self.py_func.__qualname__} is a part, which only a kernel can call")
        return self.py_func(*arguments)

    def add_overload(self, result: Any) -> None:
        # An allocating kernel would release the array, which the part never counted.
        returned = result.signature.return_type
        if self.targetctx.data_model_manager[returned].contains_nrt_meminfo():
            raise TypeError(f"{self.py_func.__qualname__} is a part, and may not return an array")
        super().add_overload(result)


@contextmanager
def _collection_paused() -> Iterator[None]:
    """Compiling makes millions of objects, and searching them for garbage took an eighth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
