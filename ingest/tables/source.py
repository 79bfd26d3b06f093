"""The bytes of a file or a pipe, unpacked if compressed, from the start as often as needed."""

import bz2
import gzip
import lzma
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ingest.errors import InputError

CHUNK_BYTES = 2**20
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as .xlsx or CSV",
    b"SQLite format": "an SQLite database; for the monitor's own store, name its state directory",
    b"%PDF-": "a PDF; export the table as CSV",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard; unpack it first",
    b'"TOB': "one of Campbell's binary tables; convert it to TOA5",
}


class Source:
    def __init__(self, file: IO[bytes], name: str) -> None:
        self.name = name
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        file.seek(0)
        start = file.read(16)
        self.is_zip = start.startswith(b"PK\x03\x04")
        self.is_parquet = start.startswith((b"PAR1\x15", b"PAR1\x19"))
        self._unpack = next((unpack for mark, unpack in _UNPACKERS.items() if start.startswith(mark)), None)
        for mark, what in _OTHER_FORMATS.items():
            if start.startswith(mark):
                raise InputError(f"{name}: this is {what}")

    def chunks(self) -> Iterator[bytes]:
        """Starts again from the top, so an earlier iterator must no longer be used."""
        self.file.seek(0)
        stream = self._unpack(self.file) if self._unpack else self.file
        try:
            while chunk := stream.read(CHUNK_BYTES):
                yield chunk
        except EOFError:
            raise InputError(f"{self.name}: the compressed file is cut short; copy it again") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.name}: cannot be {'unpacked' if self._unpack else 'read'}: {error}") from None

    def share_read(self) -> float:
        return min(self.file.tell() / max(self.size, 1), 1.0)


@contextmanager
def open_source(path: Path | str) -> Iterator[Source]:
    """`-` is standard input."""
    name = "standard input" if str(path) == "-" else str(path)
    with ExitStack() as stack:
        try:
            file: IO[bytes] = sys.stdin.buffer if str(path) == "-" else stack.enter_context(Path(path).open("rb"))
            if file.isatty():
                raise InputError(f"{name} is a terminal; pipe the file in, or name it")
            if not file.seekable() or file.tell():
                pipe = file
                file = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from None
        yield Source(file, name)
