"""The file of a fleet's backup.

It is a Zstandard stream with a checksum. It holds a `Manifest` and then `Item`s, each after its length. The
items come in the order in which `restore` needs them: events, history, and each partition's checkpoint and journal.
"""

import os
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, Self

import msgspec
import zstandard

from ingest.errors import InputError, writing
from watchkeeper.live.fleet.event_log import NUMBER
from watchkeeper.live.fleet.history import SPAN
from watchkeeper.live.fleet.jetstream import Stored, is_readable

FILE_NAME = "fleet.backup"
FILE_VERSION = 1
_LENGTH = struct.Struct("<I")
_MAX_ITEM_BYTES = 2**30


class Manifest(msgspec.Struct, frozen=True):
    file_version: int
    version: int  # Of the fleet's streams, as are the next two.
    partitions: int
    last_record: int  # The highest number of any record in the journal.
    time: str


class Item(msgspec.Struct, frozen=True, array_like=True):
    """A stream's message. One with no subject ends the file."""

    subject: str = ""
    seq: int = 0
    version: int = 0
    headers: dict[str, str] = {}
    data: bytes = b""

    @classmethod
    def of(cls, stored: Stored) -> Self:
        headers = {name: stored.headers[name] for name in (SPAN, NUMBER) if name in stored.headers}
        return cls(stored.subject, stored.seq, stored.version, headers, stored.data)


def write_backup(target: Path, manifest: Manifest, items: Iterator[Item]) -> Counter[str]:
    """Nothing is left in the folder unless the file reads back whole. Gives what `check_backup` does."""
    target.mkdir(mode=0o700, parents=True, exist_ok=True)
    partial = target / f"{FILE_NAME}.partial"
    try:
        with writing(target), partial.open("wb") as file:
            packer = zstandard.ZstdCompressor(level=1, write_checksum=True).compressobj()
            for encoded in map(msgspec.msgpack.encode, chain([manifest], items, [Item()])):
                file.write(packer.compress(_LENGTH.pack(len(encoded)) + encoded))
            file.write(packer.flush())
            file.flush()
            os.fsync(file.fileno())
        counts = check_backup(partial)
        partial.rename(target / FILE_NAME)
    finally:
        partial.unlink(missing_ok=True)
    return counts


def check_backup(path: Path) -> Counter[str]:
    """Reads all of it. Gives the number of messages of each kind."""
    with open_backup(path) as (_, items):
        return Counter(kind_of(item) for item in items)


def kind_of(item: Item) -> str:
    """Its stream, as in `layout`; and in the events and the history, which of their kinds, as in `events.change`."""
    _, stream, kind, *_ = item.subject.split(".")
    return f"{stream}.{kind}" if stream in ("events", "history") else stream


@contextmanager
def open_backup(path: Path) -> Iterator[tuple[Manifest, Iterator[Item]]]:
    """Damage raises `InputError`, at the latest after the last item."""
    if not path.is_file():
        raise InputError(f"{path.parent}: not a fleet's backup, since it has no file {path.name}")
    with _naming_damage(path):
        file = path.open("rb")
    with file:
        with _naming_damage(path):
            # First the checksum, so that damage is not taken for a later format.
            with zstandard.ZstdDecompressor().stream_reader(file, closefd=False) as stream:
                while stream.read(2**20):
                    pass
            file.seek(0)
            stream = zstandard.ZstdDecompressor().stream_reader(file)
            fields = msgspec.msgpack.decode(_take(stream), type=dict)
            if fields.get("file_version") != FILE_VERSION or not is_readable(str(fields.get("version"))):
                raise InputError(f"{path}: a later release made this backup; upgrade Watchkeeper")
            manifest = msgspec.convert(fields, Manifest)
        yield manifest, _items(stream, path)


def _items(stream: IO[bytes], path: Path) -> Iterator[Item]:
    with _naming_damage(path):
        while (item := msgspec.msgpack.decode(_take(stream), type=Item)).subject:
            if not item.subject.startswith("watchkeeper-fleet.") or item.subject.count(".") < 2:
                raise EOFError("a message is not a fleet's")
            if not is_readable(str(item.version)):
                raise InputError(f"{path}: a later release made this backup; upgrade Watchkeeper")
            yield item


def _take(stream: IO[bytes]) -> bytes:
    (length,) = _LENGTH.unpack(stream.read(_LENGTH.size))
    if length > _MAX_ITEM_BYTES or len(encoded := stream.read(length)) < length:
        raise EOFError("it ends early")
    return encoded


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (zstandard.ZstdError, msgspec.DecodeError, struct.error, EOFError) as error:
        cause = "it ends early" if isinstance(error, struct.error) else error
        raise InputError(f"{path}: this backup is damaged ({cause}); use an earlier one") from None
