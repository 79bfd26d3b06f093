"""Messages between the monitor and its own review process: a length, then a pickle. Both ends are our own code."""

import asyncio
import pickle
import struct
from typing import IO, Any

_LENGTH = struct.Struct("<Q")


def packed(message: object) -> bytes:
    body = pickle.dumps(message)
    return _LENGTH.pack(len(body)) + body


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(packed(message))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """None once the other end has closed."""
    head = pipe.read(_LENGTH.size)
    return pickle.loads(pipe.read(*_LENGTH.unpack(head))) if head else None


async def receive_from(pipe: asyncio.StreamReader) -> Any:
    return pickle.loads(await pipe.readexactly(*_LENGTH.unpack(await pipe.readexactly(_LENGTH.size))))
