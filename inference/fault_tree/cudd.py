"""CUDD, the decision diagram library that the `dd` package ships, called through its C interface.

`dd`'s own classes cannot limit one operation, give up nodes only one at a time, and import networkx, which takes longer
than most trees do. Where the package has no CUDD, or not the one that is expected, `library()` is None.
"""

import ctypes
from collections.abc import Sequence
from ctypes import c_double, c_int, c_size_t, c_uint, c_ulong
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from typing import Any

import numpy as np

from inference.fault_tree.budget import Budget
from inference.fault_tree.table import Indexes, Table, copy_out

_POINTER = c_size_t  # As a number, since the last bit of a node's address marks its complement.
_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # The result, then the arguments.
    "Init": (_POINTER, c_uint, c_uint, c_uint, c_uint, c_size_t),
    "Quit": (None, _POINTER),
    "ReadOne": (_POINTER, _POINTER),
    "bddIthVar": (_POINTER, _POINTER, c_int),
    "bddAndLimit": (_POINTER, _POINTER, _POINTER, _POINTER, c_uint),
    "Ref": (None, _POINTER),
    "RecursiveDeref": (None, _POINTER, _POINTER),
    "ReadKeys": (c_uint, _POINTER),
    "ReadDead": (c_uint, _POINTER),
    "ReadCacheLookUps": (c_double, _POINTER),
    "ReadCacheSlots": (c_uint, _POINTER),
    "ReadPerm": (c_int, _POINTER, c_int),
    "ReadMemoryInUse": (c_size_t, _POINTER),
    "ReduceHeap": (c_int, _POINTER, c_int, c_int),
    "SetMaxGrowth": (None, _POINTER, c_double),
    "SetMaxCacheHard": (None, _POINTER, c_uint),
    "SetLooseUpTo": (None, _POINTER, c_uint),
    "SetTimeLimit": (c_ulong, _POINTER, c_ulong),
}
_SIFT = 4  # CUDD_REORDER_SIFT
_MAX_CACHE_ENTRIES = 2**21  # When CUDD grows it.
_MAX_ENLARGED_CACHE_ENTRIES = 2**23  # 256 MiB.
_MAX_FIRST_CACHE_ENTRIES = 2**17
_LOOKUPS_PER_NODE = 16  # An ordinary operation needs two or three.
_NODES_BEFORE_COLLECTING = 2**20
_WORD_BYTES = 8
_THEN_WORD, _ELSE_WORD = 2, 3  # A DdNode is its variable and its count of references, a link, and these two.


@cache
def library() -> ctypes.CDLL | None:
    package = find_spec("dd")
    extension = package and PathFinder.find_spec("cudd", package.submodule_search_locations)
    if not extension or ctypes.sizeof(_POINTER) != _WORD_BYTES:
        return None
    try:
        loaded = ctypes.CDLL(extension.origin)
        for name, (result, *arguments) in _FUNCTIONS.items():
            function = getattr(loaded, f"Cudd_{name}")
            function.restype = result
            function.argtypes = arguments
        loaded.cuddCacheResize.restype = None  # It doubles the cache, and has no public name.
        loaded.cuddCacheResize.argtypes = [_POINTER]
    except (OSError, AttributeError):
        return None
    return loaded if _has_expected_nodes(loaded) else None


def _has_expected_nodes(loaded: ctypes.CDLL) -> bool:
    """Nodes are read straight from memory, so check their layout on one whose content is known."""
    nodes = Nodes(loaded, 3)
    try:
        words = _words(np.array([nodes.variables[2]]), [0, _THEN_WORD, _ELSE_WORD])[0].tolist()
        return bool([words[0] & 0xFFFFFFFF, *words[1:]] == [2, nodes.true, nodes.true ^ 1])
    finally:
        nodes.close()


class Nodes:
    """One CUDD manager: the nodes of diagrams that share an order of the variables. Call `close` to free them."""

    def __init__(self, loaded: ctypes.CDLL, variables: int) -> None:
        self._cudd = loaded
        self._lookups = 0.0
        cache_entries = min(_MAX_FIRST_CACHE_ENTRIES, 64 * variables**2)  # A small module is not worth clearing more.
        self._handle = loaded.Cudd_Init(variables, 0, 64, cache_entries, 0)
        if not self._handle:
            raise MemoryError
        loaded.Cudd_SetMaxCacheHard(self._handle, _MAX_CACHE_ENTRIES)
        loaded.Cudd_SetLooseUpTo(self._handle, _NODES_BEFORE_COLLECTING)
        loaded.Cudd_SetMaxGrowth(self._handle, 1.05)
        self.true: int = loaded.Cudd_ReadOne(self._handle)
        self.variables: list[int] = [loaded.Cudd_bddIthVar(self._handle, index) for index in range(variables)]

    def conjoin(self, first: int, second: int, max_new_nodes: int) -> int | None:
        """None if it needs more nodes, or was interrupted. Otherwise the result is kept until it is released."""
        edge: int = self._cudd.Cudd_bddAndLimit(self._handle, first, second, max_new_nodes)
        if not edge:
            return None
        self._cudd.Cudd_Ref(edge)
        return edge

    def fit_cache(self, new_nodes: int) -> None:
        """Call after each `conjoin`, with the number of nodes that it made.

        CUDD grows its cache of results only with the number of nodes. An operation on small diagrams can still meet
        very many pairs of nodes, and once those overflow the cache it takes exponential time without making any node.
        """
        before = self._lookups
        self._lookups = self._cudd.Cudd_ReadCacheLookUps(self._handle)
        lookups = self._lookups - before
        if lookups > _LOOKUPS_PER_NODE * new_nodes:
            wanted = min(8 * lookups, _MAX_ENLARGED_CACHE_ENTRIES)
            for _ in range(int(wanted // self._cudd.Cudd_ReadCacheSlots(self._handle)).bit_length() - 1):
                self._cudd.cuddCacheResize(self._handle)

    def release(self, edge: int) -> None:
        self._cudd.Cudd_RecursiveDeref(self._handle, edge)

    def count(self) -> int:
        return int(self._cudd.Cudd_ReadKeys(self._handle) - self._cudd.Cudd_ReadDead(self._handle))

    def size_bytes(self) -> int:
        return int(self._cudd.Cudd_ReadMemoryInUse(self._handle))

    def sift(self) -> None:
        """Rudell's sifting: each variable in turn moves to the level at which the diagrams are smallest."""
        self._cudd.Cudd_ReduceHeap(self._handle, _SIFT, 0)

    def interrupt(self) -> None:
        """Ends the operation that is running on another thread."""
        self._cudd.Cudd_SetTimeLimit(self._handle, 0)

    def levels(self) -> list[int]:
        """Of each variable."""
        return [self._cudd.Cudd_ReadPerm(self._handle, index) for index in range(len(self.variables))]

    def table(self, roots: Sequence[int], order: Sequence[int], budget: Budget) -> Table:
        """`order` names the variable at each level."""
        levels = np.array([*self.levels(), len(order)])
        return copy_out(
            roots,
            order,
            lambda nodes: levels[np.minimum(_words(nodes, [0])[:, 0] & 0xFFFFFFFF, len(order))],
            lambda nodes: _words(nodes, [_ELSE_WORD, _THEN_WORD]),
            budget,
        )

    def close(self) -> None:
        self._cudd.Cudd_Quit(self._handle)


def _words(addresses: Indexes, offsets: list[int]) -> Indexes:
    """The words at these offsets from each address. Nothing between the nodes is touched."""
    start = int(addresses.min())
    length = (int(addresses.max()) - start) // _WORD_BYTES + max(offsets) + 1
    memory = np.asarray(_Memory(start, length))
    return np.asarray(memory[((addresses - start) // _WORD_BYTES)[:, None] + offsets])


class _Memory:
    def __init__(self, address: int, words: int) -> None:
        self.__array_interface__ = {"data": (address, True), "shape": (words,), "typestr": "=i8", "version": 3}
