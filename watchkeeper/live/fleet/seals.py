"""What each seal adds to the history, so that a partition's past can be replayed.

The history stream already has each installation's readings. Each seal adds one message for the partition, with the
epoch's control records and, if the site file changed at its end, the new one. Once a day it also names a copy of
the checkpoint. The messages form a chain, each beginning where the one before ended. Followed back from the last
seal that the journal names, it leaves out whatever a worker stored just before it died.
"""

import msgspec
import zstandard

from ingest.times import US_PER_DAY, now_us
from watchkeeper.core.review.excerpt import Edit
from watchkeeper.live.fleet.jetstream import JetStream
from watchkeeper.live.fleet.layout import HISTORY

_KEPT_CHECKPOINT_EVERY_US = US_PER_DAY


class Seal(msgspec.Struct, frozen=True):
    after: int  # It covers the journal from after this record,
    to: int  # to this one.
    records: bytes | None
    edit: tuple[bytes, int] | None  # The compressed site file, and the wall clock when it took over.
    checkpoint: int  # The copy's number in the history stream, or 0.
    checkpoint_us: int  # When the newest copy was made, here or before.


def pack_checkpoint(frozen_site: str, core: bytes) -> bytes:
    return msgspec.msgpack.encode([zstandard.compress(frozen_site.encode()), core])


def unpack_checkpoint(stored: bytes) -> tuple[str, bytes]:
    """The frozen site file, and the state of the core that ran under it."""
    packed_site, core = msgspec.msgpack.decode(stored)
    return zstandard.decompress(packed_site).decode(), core


async def store_seal(
    jetstream: JetStream,
    partition: int,
    span: tuple[int, int],
    records: bytes | None,
    edit: Edit | None,
    saved: bytes,
) -> None:
    """`span` is the seal's `after` and `to`. `saved` is its checkpoint, as the checkpoints stream has it."""
    subject = HISTORY.subject("seals", partition)
    last = await jetstream.last(HISTORY.name, subject)
    before = last and msgspec.msgpack.decode(last.data, type=Seal)
    checkpoint = 0
    checkpoint_us = before.checkpoint_us if before and before.to == span[0] else 0
    if not 0 <= now_us() - checkpoint_us < _KEPT_CHECKPOINT_EVERY_US:
        checkpoint = await jetstream.append(HISTORY.subject("checkpoints", partition), saved)
        checkpoint_us = now_us()
    packed_edit = (zstandard.compress(edit.frozen_site.encode()), edit.wall_us) if edit else None
    await jetstream.append(
        subject, msgspec.msgpack.encode(Seal(*span, records, packed_edit, checkpoint, checkpoint_us))
    )


async def seal_chain(jetstream: JetStream, partition: int, start: int, sealed_to: int) -> list[Seal]:
    """Oldest first."""
    by_end = {}
    async for stored in jetstream.scan_whole(HISTORY.name, HISTORY.subject("seals", partition), start):
        seal = msgspec.msgpack.decode(stored.data, type=Seal)
        by_end[seal.to] = seal
    chain = []
    while sealed_to in by_end:
        chain.append(by_end.pop(sealed_to))
        sealed_to = chain[-1].after
    return chain[::-1]
