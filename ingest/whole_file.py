"""Writing a file so that a failure, such as a full disk, leaves the earlier one as it was."""

import errno
import os
import shutil
import uuid
from pathlib import Path

# The folder takes no new file, the file has another owner, or it is mounted by itself, as in a container.
_CANNOT_REPLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


def write_whole(path: Path, content: bytes) -> None:
    """A link, a pipe or a device is written in place, and so is a file that cannot be replaced."""
    try:
        if not (_is_replaceable(path) and _replace(path, content)):
            path.write_bytes(content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _is_replaceable(path: Path) -> bool:
    if path.is_symlink():
        return False
    return not path.exists() or (path.is_file() and os.access(path, os.W_OK))


def _replace(path: Path, content: bytes) -> bool:
    partial = path.with_name(f".watchkeeper-{uuid.uuid4().hex}")
    try:
        partial.touch(exist_ok=False)
        if path.exists():  # The monitor may run as another user, and must still be able to read it.
            before = path.stat()
            os.chown(partial, before.st_uid, before.st_gid)
            shutil.copymode(path, partial)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        if error.errno not in _CANNOT_REPLACE:
            raise
        return False
    finally:
        if partial.exists():
            partial.unlink()
    return True
