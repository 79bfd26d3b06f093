"""What the workers have set aside, in a stream that keeps the newest."""

import json
from collections import deque
from contextlib import suppress

from ingest.reading import Reject
from ingest.times import format_time
from watchkeeper.live.fleet.jetstream import JetStream
from watchkeeper.live.fleet.layout import REJECTS
from watchkeeper.store.journal import MAX_REJECTS

_REJECTS_AT_ONCE = 50


async def store_rejects(jetstream: JetStream, rejects: list[Reject]) -> None:
    """They are for inspection only, so they never hold up the work."""
    if rejects:
        kept = [
            (reason, place[:500], detail[:500], count) for reason, place, detail, count in rejects[-_REJECTS_AT_ONCE:]
        ]
        with suppress(OSError):
            await jetstream.append_unconfirmed(REJECTS.subject("all"), json.dumps(kept).encode())


async def read_rejects(jetstream: JetStream) -> list[tuple[str, Reject]]:
    found = deque[tuple[str, Reject]](maxlen=MAX_REJECTS)
    async for stored in jetstream.scan(REJECTS.name, REJECTS.subject("all")):
        found.extend((format_time(stored.time_us), Reject(*reject)) for reject in json.loads(stored.data))
    return list(reversed(found))
