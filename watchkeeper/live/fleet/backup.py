"""A fleet's backup: each partition as one record of its journal leaves it, in one file.

NATS's snapshots are of one stream each, and the streams name each other's messages by number, so snapshots of a
running fleet do not fit together. Here each partition is cut first (see `cut`), and only what that cut counts is kept.
"""

from collections import Counter
from collections.abc import AsyncIterator
from pathlib import Path

import msgspec

from ingest.errors import InputError
from ingest.times import format_time, now_us
from watchkeeper.live.fleet.backup_file import FILE_VERSION, Item, Manifest, write_backup
from watchkeeper.live.fleet.cut import Cut, find_fleet, take_cut
from watchkeeper.live.fleet.event_log import number_of
from watchkeeper.live.fleet.history import to_series
from watchkeeper.live.fleet.jetstream import JetStream, Stored
from watchkeeper.live.fleet.layout import EVENTS, HISTORY, name_of
from watchkeeper.live.fleet.routes import partition_of
from watchkeeper.live.fleet.seals import Seal
from watchkeeper.live.fleet.session import Session


def back_up(session: Session, target: Path) -> Counter[str]:
    """Gives the number of messages of each kind."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target}: already exists; a backup goes into a new or empty directory")
    jetstream = session.jetstream
    shape = session.run(find_fleet(jetstream, session.url))
    cuts = {number: cut for number in range(shape.partitions) if (cut := session.run(take_cut(jetstream, number)))}
    last_record = max((cut.unsealed[-1].seq for cut in cuts.values()), default=0)
    manifest = Manifest(FILE_VERSION, shape.version, shape.partitions, last_record, format_time(now_us()))
    items = map(Item.of, session.iterate(_messages(jetstream, cuts, shape.partitions)))
    return write_backup(target, manifest, items)


async def _messages(jetstream: JetStream, cuts: dict[int, Cut], partitions: int) -> AsyncIterator[Stored]:
    async for stored in jetstream.scan_whole(EVENTS.name, EVENTS.subject("*", "*", "*", "*")):
        kind, partition, *_ = stored.subject.split(".")[2:]
        cut = cuts.get(int(partition))
        if cut and number_of(stored) <= (cut.head.events if kind == "event" else cut.head.changes):
            yield stored
    async for stored in jetstream.scan_whole(HISTORY.name, HISTORY.subject("*", "*")):
        kind, whose = stored.subject.split(".")[2:]
        cut = cuts.get(int(whose) if kind in ("seals", "checkpoints") else partition_of(name_of(whose), partitions))
        if cut and (kind == "checkpoints" or _end_of(kind, stored) <= cut.head.sealed_to):
            yield stored
    for cut in cuts.values():
        for stored in (cut.checkpoint, *cut.unsealed):
            yield stored


def _end_of(kind: str, stored: Stored) -> int:
    return msgspec.msgpack.decode(stored.data, type=Seal).to if kind == "seals" else to_series(stored).to
