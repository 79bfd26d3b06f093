"""All that goes into a kernel's machine code: its own bytecode, its parts', and the constants that they name.

numba's cache notices only a change to the kernel's own file. With this in its key, a part or a constant can be in any.
"""

import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(function: Callable[..., Any]) -> str:
    digest = hashlib.sha256()
    for each in with_parts(function):
        for code in _with_nested(each.__code__):
            constants = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
            digest.update(code.co_code + repr((code.co_names, constants)).encode())
        for value in _named_by(each):
            digest.update(_content(value))
    return digest.hexdigest()


def with_parts(function: Callable[..., Any]) -> list[Callable[..., Any]]:
    """The Python function of a kernel, and those of all the parts that it calls, however indirectly."""
    found = [function]
    for each in found:
        for value in _named_by(each):
            called = getattr(value, "py_func", value)
            if isinstance(called, FunctionType) and called not in found:
                found.append(called)
    return found


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _named_by(function: Callable[..., Any]) -> list[Any]:
    """Its globals, and what it may take from those that are modules, as in `regression.LIMIT`."""
    names = [name for code in _with_nested(function.__code__) for name in code.co_names]
    own = [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [vars(value) for value in own if isinstance(value, ModuleType)]
    return own + [module[name] for module in modules for name in names if _is_constant_or_part(module.get(name))]


def _is_constant_or_part(value: Any) -> bool:
    return isinstance(value, int | float | str | bytes | tuple | np.generic | np.ndarray) or hasattr(value, "py_func")


def _content(value: Any) -> bytes:
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape)).encode() + value.tobytes()
    if isinstance(value, tuple):
        return b"(%b)" % b",".join(map(_content, value))
    return str(getattr(value, "__name__", None) or repr(value)).encode() + b";"
