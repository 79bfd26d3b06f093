"""A partition's alarm events, or its changes to the model's numbers, where outputs and people can look them up.

Each is committed in the journal first, with its number, and copied here afterwards. A successor copies what is
missing, and a conditional write keeps two workers from copying the same one.
"""

import json
from collections import deque
from collections.abc import Callable
from contextlib import aclosing
from typing import Any, Literal

from watchkeeper.live.fleet.jetstream import JetStream, Stored
from watchkeeper.live.fleet.layout import EVENTS, token

Kind = Literal["event", "change"]
NUMBER = "Watchkeeper-Number"


def subjects_of(
    kind: Kind, partition: int | None = None, installation: str | None = None, alarm: str | None = None
) -> str:
    names = ("*" if name is None else token(name) or "_" for name in (installation, alarm))
    return EVENTS.subject(kind, "*" if partition is None else partition, *names)


def number_of(stored: Stored) -> int:
    return int(stored.headers[NUMBER])


class EventLog:
    def __init__(self, jetstream: JetStream, kind: Kind, partition: int) -> None:
        self._jetstream = jetstream
        self._kind = kind
        self._partition = partition
        self._subjects = subjects_of(kind, partition)
        self.last_seq = self._copied = 0

    async def open(self) -> None:
        if last := await self._jetstream.last(EVENTS.name, self._subjects):
            self.last_seq = last.seq
            self._copied = number_of(last)

    async def copy(self, items: list[dict[str, Any]], total: int) -> None:
        """`total` counts all that the partition has ever committed, up to the last of these."""
        for number, item in enumerate(items, total - len(items) + 1):
            if number > self._copied:
                subject = subjects_of(self._kind, self._partition, item["installation"], item.get("alarm", ""))
                data = json.dumps(item).encode()
                after = (self._subjects, self.last_seq)
                self.last_seq = await self._jetstream.append(subject, data, {NUMBER: str(number)}, after)
                self._copied = number

    async def after(self, seq: int) -> Stored | None:
        return await self._jetstream.next(EVENTS.name, self._subjects, seq)

    async def newest(self, installation: str, alarm: str) -> Stored | None:
        return await self._jetstream.last(EVENTS.name, subjects_of(self._kind, self._partition, installation, alarm))


async def newest_first(
    jetstream: JetStream,
    subjects: str,
    limit: int,
    before: int | None = None,
    stored_from_us: int = 0,
    is_wanted: Callable[[Any], bool] = lambda _: True,
) -> list[tuple[int, Any]]:
    """Of the events stream. It can only be read forwards, so ever longer stretches are, from its end backwards."""
    floor = await jetstream.seq_before(EVENTS.name, stored_from_us)
    top = await jetstream.last_seq(EVENTS.name)
    found: list[tuple[int, Any]] = []
    limit = top if limit < 0 else limit
    top = top if before is None else min(top, before - 1)
    stretch = limit
    while top > floor and len(found) < limit:
        start = max(floor, top - stretch)
        newest = deque[tuple[int, Any]](maxlen=limit - len(found))
        async with aclosing(jetstream.scan(EVENTS.name, subjects, start)) as scan:
            async for stored in scan:
                if stored.seq > top:
                    break
                if is_wanted(item := json.loads(stored.data)):
                    newest.append((stored.seq, item))
        found += reversed(newest)
        top = start
        stretch = 4 * stretch
    return found
