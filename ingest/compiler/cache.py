"""Where compiled code is kept between runs. A fault in the cache costs time, and never stops the program.

numba tries NUMBA_CACHE_DIR, the source's own __pycache__, and the user's cache folder. A service's user may be able to
write to none of them, so a private folder among the temporary files comes last.
"""

import logging
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from numba.core import caching

from ingest.compiler.fingerprint import fingerprint
from ingest.compiler.loading import load

log = logging.getLogger(__name__)
_has_warned = False


def private_folder() -> Path:
    """Raises OSError if anyone else could change what it holds, since that is loaded and run."""
    if not hasattr(os, "geteuid"):
        raise OSError("this system has no private temporary folder")
    user = os.geteuid()
    folder = Path(tempfile.gettempdir()).resolve() / f"watchkeeper-compiled-{user}"
    for parent in folder.parents:
        status = parent.stat()
        is_open = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) and not status.st_mode & stat.S_ISVTX
        if is_open or status.st_uid not in (0, user):
            raise OSError(f"other users can replace what is in {parent}")
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != user or status.st_mode & 0o077:
        raise OSError(f"{folder} is not a folder of this user's alone")
    return folder


def _warn_once(cause: object) -> None:
    global _has_warned
    if not _has_warned:
        log.warning(
            "Compiled code cannot be kept (%s), so every start compiles it again. "
            "Set NUMBA_CACHE_DIR to a folder that only this user can write to.",
            cause,
        )
    _has_warned = True


class _PrivateLocator(caching.InTreeCacheLocator):  # type: ignore[misc]
    def __init__(self, py_func: Callable[..., Any], py_file: str) -> None:
        super().__init__(py_func, py_file)
        self._cache_path = str(private_folder() / self.get_suitable_cache_subpath(py_file))

    def ensure_cache_path(self) -> None:
        private_folder()  # Temporary files may have been cleared since the start.
        super().ensure_cache_path()


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _PrivateLocator)

    def rebuild(self, target_context: Any, payload: tuple[Any, ...]) -> Any:
        return load(target_context, payload)


class _Files(caching.IndexDataCacheFile):  # type: ignore[misc]
    """numba writes a kernel's index before its code, so the index can name a file that holds other code.

    That happens after a crash, and while another process is writing. So each file also says what it holds.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._label(key), data))

    def load(self, key: Any) -> Any:
        label, data = super().load(key) or (None, None)
        return data if label == self._label(key) else None

    def lists(self, key: Any) -> bool:
        return key in self._load_index()

    def _label(self, key: Any) -> str:
        return str((self._version, self._source_stamp, key))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp())

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._py_func)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (*super()._index_key(sig, codegen), self._fingerprint)

    def _is_trusted(self) -> bool:
        try:
            return not isinstance(self._impl.locator, _PrivateLocator) or bool(private_folder())
        except OSError:
            return False

    def lacks(self, sig: Any, target_context: Any) -> bool:
        """Whether this code is not here, and could be put here by another process."""
        try:
            return self._is_trusted() and not self._cache_file.lists(self._index_key(sig, target_context.codegen()))
        except Exception:  # `load_overload` will clear the damaged index.
            return False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if not self._is_trusted():
            return None
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # A file that a power cut left short can raise almost anything when it is unpickled.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            _warn_once(error)


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, cause: str) -> None:
        self._cause = cause

    def lacks(self, sig: Any, target_context: Any) -> bool:
        return False

    def save_overload(self, sig: Any, data: Any) -> None:
        _warn_once(self._cause)


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except OSError as error:
        return _NoCache(str(error))
    except RuntimeError:
        return _NoCache("no folder can be written to")
