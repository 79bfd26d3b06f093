"""Requests from any worker to a partition's owner, which alone has its current state."""

import asyncio
import time
from typing import Any, TypeVar

import msgspec
import numpy as np
import zstandard

from alerting.status import InstallationSummary
from ingest.errors import InputError
from ingest.times import US_PER_S, now_us
from watchkeeper.core import view
from watchkeeper.core.outlook import outlook
from watchkeeper.core.packing import take_assessments
from watchkeeper.core.preview import preview
from watchkeeper.live.fleet.jetstream import JetStream
from watchkeeper.live.fleet.shard import Shard
from watchkeeper.store.entry import JournalEntry
from watchkeeper.store.excerpt import own_stretch

T = TypeVar("T")
ANSWER_S = 3.0
_FAILURES: dict[str, type[Exception]] = {"input": InputError, "unknown": KeyError, "storage": OSError}
_FIRST_KINDS = ("summaries", "status", "unsealed")
_FIRST_ACTIONS = (
    "acknowledge",
    "shelve",
    "unshelve",
    "remove-from-service",
    "return-to-service",
    "proof-test",
    "maintenance",
)


class OwnerRequest(msgspec.Struct, frozen=True):
    kind: str
    installation: str = ""
    details: Any = None
    expires_us: int = 0  # An act that nobody waits for any more is not done.


def subject_of(partition: int) -> str:
    """Requests and answers have only gained kinds and fields, so workers of every release share the first subject."""
    return f"watchkeeper-fleet.ask.v1.{partition}"


def is_of_first_release(request: OwnerRequest) -> bool:
    """A worker of that release takes any other request for an unknown installation, and any other act for a bug."""
    return request.details["action"] in _FIRST_ACTIONS if request.kind == "act" else request.kind in _FIRST_KINDS


async def ask(jetstream: JetStream, partition: int, request: OwnerRequest, answer_type: type[T]) -> T:
    """Raises what the owner raised, or `OSError` if there is none just now. It retries only while nobody listens."""
    asked = msgspec.msgpack.encode(msgspec.structs.replace(request, expires_us=now_us() + int(ANSWER_S * US_PER_S)))
    deadline_s = time.monotonic() + ANSWER_S / 2
    while True:
        if not jetstream.client.is_connected:
            raise ConnectionError("this worker is not connected to NATS")
        try:
            packed = await jetstream.request(subject_of(partition), asked, ANSWER_S)
            break
        except TimeoutError:
            # It fails at once while nobody listens, as in a handover.
            if time.monotonic() >= deadline_s:
                raise OSError(f"no worker answers for partition {partition}; another should in a few seconds") from None
            await asyncio.sleep(0.1)
    failure, answer = msgspec.msgpack.decode(zstandard.decompress(packed))
    if failure:
        raise _FAILURES[failure](answer)
    return msgspec.convert(answer, answer_type)


def pack_answer(answer: object) -> bytes:
    failure = next((name for name, kind in _FAILURES.items() if isinstance(answer, kind)), None)
    if isinstance(answer, Exception):
        answer = str(answer.args[0]) if isinstance(answer, KeyError) else str(answer)
    return zstandard.compress(msgspec.msgpack.encode([failure, answer]), 1)


async def summarize(jetstream: JetStream, shard: Shard) -> list[InstallationSummary]:
    """A console asks this of every partition at once."""
    await jetstream.yield_if_busy()
    wall_us = now_us()
    own = [view.own_summary(shard.monitor.first, wall_us)] if shard.number == 0 else []
    return shard.monitor.summaries(wall_us) + own


async def look_up(jetstream: JetStream, shard: Shard, request: OwnerRequest) -> object:
    site = shard.monitor
    name = request.installation
    match request.kind:
        case "summaries":
            return await summarize(jetstream, shard)
        case "status":
            return view.status(site.of(name), name, now_us())
        case "outlook":
            return outlook(site.of(name), name, *request.details)
        case "preview":
            return preview(site.of(name), name, *request.details)
        case "unsealed" if name in site.of(name).roster.index:
            return shard.sealed_to, _unsealed(shard, name, request.details).to_bytes()
        case "stretch" if name in site.of(name).roster.index:
            readings, records, _ = own_stretch(JournalEntry.concatenate(shard.unsealed), name)
            return shard.sealed_to, JournalEntry(readings, records, []).to_bytes()
        case "unsealed" | "stretch":
            raise KeyError(name)
    raise InputError(f"the worker that assesses {name} runs another release; ask again once all run the same")


def _unsealed(shard: Shard, name: str, tag: str | None) -> JournalEntry:
    """One sensor's readings or, with no tag, the installation's posteriors."""
    return narrow(JournalEntry.concatenate(shard.unsealed), name, tag, (0, np.iinfo(np.int64).max))


def narrow(entry: JournalEntry, name: str, tag: str | None, span_us: tuple[int, int]) -> JournalEntry:
    def rows(of: Any) -> Any:
        whose = of.installations.index(name) if name in of.installations else -1
        return (of.installation == whose) & (of.time_us >= span_us[0]) & (of.time_us <= span_us[1])

    readings = entry.readings
    sensor = readings.tags.index(tag) if tag in readings.tags else -1
    assessments = [take_assessments(each, rows(each)) for each in entry.assessments] if tag is None else []
    return JournalEntry(
        readings.take(rows(readings) & (readings.tag == sensor)), [], [each for each in assessments if len(each)]
    )
