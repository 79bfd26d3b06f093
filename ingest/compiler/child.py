"""The second process of `ahead`: compiles into the cache the kernels that are named on its standard input."""

import gc
import pickle
import sys
import zlib
from importlib import import_module


def main() -> None:
    gc.disable()
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()  # Starts the compiler, while the list is still being made.
    for module, name, signature in pickle.loads(zlib.decompress(sys.stdin.buffer.read())):
        getattr(import_module(module), name).compile(signature)


if __name__ == "__main__":
    main()
