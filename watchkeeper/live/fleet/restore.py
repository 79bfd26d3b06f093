"""Writing a backup into a cluster.

NATS gives each message a new number, so whatever names a message by its number is rewritten. The journal's old numbers
also mark where each seal ends. Those stay as they are, and the new journal begins above the highest.
"""

from bisect import bisect_right
from collections import defaultdict
from pathlib import Path

import msgspec
from msgspec.structs import replace

from ingest.errors import InputError
from watchkeeper.live.fleet.backup_file import FILE_NAME, Item, Manifest, check_backup, kind_of, open_backup
from watchkeeper.live.fleet.jetstream import JetStream
from watchkeeper.live.fleet.journal import RESTORED, Cursor, JournalRecord
from watchkeeper.live.fleet.layout import (
    CHECKPOINTS,
    EVENTS,
    HISTORY,
    JOURNAL,
    READINGS,
    RESTORING,
    WORKERS,
    declare_input,
    declare_stream,
    describe_input,
    mark_format,
)
from watchkeeper.live.fleet.reports import read_reports
from watchkeeper.live.fleet.seals import Seal


async def restore(jetstream: JetStream, url: str, folder: Path, replaces: bool) -> Manifest:
    """`replaces` allows it to delete the fleet that the cluster has. Readings that wait in its input are kept."""
    path = folder / FILE_NAME
    check_backup(path)
    with open_backup(path) as (manifest, items):
        await _clear(jetstream, url, manifest, replaces)
        for stream in (EVENTS, HISTORY, CHECKPOINTS):
            await declare_stream(jetstream, stream, {})
        await declare_stream(jetstream, JOURNAL, {"first_seq": manifest.last_record + 1})
        numbers = _Renumbering()
        for item in items:
            seq = await jetstream.append(item.subject, numbers.rewrite(item), item.headers, version=item.version)
            numbers.note(item, seq)
    await mark_format(jetstream, manifest.version)
    return manifest


async def _clear(jetstream: JetStream, url: str, manifest: Manifest, replaces: bool) -> None:
    """From here until the format is marked again, no worker can start."""
    metadata = (await describe_input(jetstream, url)).get("config", {}).get("metadata", {})
    has_fleet = bool(metadata or await jetstream.api(f"STREAM.INFO.{JOURNAL.name}"))
    if await jetstream.api(f"STREAM.INFO.{WORKERS.name}") and (workers := await read_reports(jetstream)):
        raise InputError(f"{url}: stop every worker first; these are running: {', '.join(sorted(workers))}")
    if has_fleet and metadata.get("version") != RESTORING and not replaces:
        raise InputError(f"{url}: holds a fleet. To delete its history and alarms for the backup's, add --replace")
    if metadata and metadata.get("partitions") != str(manifest.partitions):
        raise InputError(
            f"{url}: its fleet has {metadata.get('partitions')} partitions and the backup {manifest.partitions}; "
            f"restore to an empty cluster, or first delete the stream {READINGS.name}"
        )
    await declare_input(jetstream, manifest.partitions, RESTORING)
    await mark_format(jetstream, RESTORING)
    for stream in (JOURNAL, CHECKPOINTS, HISTORY, EVENTS):
        await jetstream.api(f"STREAM.DELETE.{stream.name}")


class _Renumbering:
    def __init__(self) -> None:
        # By stream and partition: each message's old number and its new one, in order.
        self._numbers: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)

    def note(self, item: Item, seq: int) -> None:
        if (kind := kind_of(item)) in ("events.event", "history.checkpoints", "checkpoints", "journal"):
            self._numbers[kind, _partition_of(item)].append((item.seq, seq))

    def rewrite(self, item: Item) -> bytes:
        match kind_of(item):
            case "history.seals":
                seal = msgspec.msgpack.decode(item.data, type=Seal)
                old, new = self._at_or_before("history.checkpoints", item, seal.checkpoint)
                return msgspec.msgpack.encode(replace(seal, checkpoint=new if old == seal.checkpoint else 0))
            case "journal":
                return msgspec.msgpack.encode(self._record(item))
        return item.data

    def _record(self, item: Item) -> JournalRecord:
        record = msgspec.msgpack.decode(item.data, type=JournalRecord)
        cursors = {}
        for drain, cursor in record.head.cursors.items():
            kind = "events.event" if drain.startswith("events/") else "journal"
            cursors[drain] = Cursor(self._at_or_before(kind, item, cursor.seq)[1], cursor.number)
        checkpoint = self._at_or_before("checkpoints", item, record.head.checkpoint)[1]
        head = replace(record.head, input_life=RESTORED, checkpoint=checkpoint, cursors=cursors)
        previous = self._at_or_before("journal", item, record.previous)[1]
        return replace(record, head=head, previous=previous or record.previous)

    def _at_or_before(self, kind: str, item: Item, old: int) -> tuple[int, int]:
        """Of the item's partition. Zeros if there is none."""
        numbers = self._numbers[kind, _partition_of(item)]
        at = bisect_right(numbers, old, key=lambda pair: pair[0])
        return numbers[at - 1] if at else (0, 0)


def _partition_of(item: Item) -> str:
    return item.subject.split(".")[3 if "." in kind_of(item) else 2]
