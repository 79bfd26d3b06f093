"""The requests that we make of JetStream. Each raises `OSError` if the cluster fails it.

They go through nats-py's plain client: its JetStream layer cannot read a stretch of a stream without creating a
consumer, which needs the cluster's leader just when a takeover may find it gone.
"""

import asyncio
import base64
import json
import time
import uuid
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Mapping
from contextlib import aclosing, asynccontextmanager, suppress
from typing import Any, NamedTuple

import nats.errors
from nats.aio.msg import Msg

from ingest.errors import InputError
from ingest.mqtt import BrokerSettings
from ingest.times import format_time, parse_time
from watchkeeper.live.fleet.client import NatsClient, as_os_error, open_client

# The format of what a fleet stores. A worker reads every format up to its own, and refuses a later one. What has not
# changed since the first is still marked so, for the workers that run an earlier release during an upgrade.
VERSION = 2
FIRST_VERSION = 1
_ANSWER_S = 2.0
_RETRY_FOR_S = 15.0  # Outlasts an election.
_BUSY_S = 0.2
_YIELD_S = 0.01
_SCAN_MESSAGES = 1000
_SCAN_BYTES = 4 * 2**20
_HEADER_BYTES = 4096
_FORMAT = "Watchkeeper-Format"
_PARTS = "Watchkeeper-Parts"
# JetStream's error codes.
_NO_MESSAGE = 10037
_NO_STREAM = 10059
_NO_CONSUMER = 10014
_WRONG_SEQUENCE = 10071
_TRANSIENT = {10008, 10158, 10164}  # No leader yet; or our own earlier attempt is still under way.


def is_readable(version: str | None) -> bool:
    return str(version) in map(str, range(FIRST_VERSION, VERSION + 1))


class SupersededError(OSError):
    """Another worker has been given this partition, or has written to it."""


class RefusedError(OSError):
    """The cluster understood, and said no."""

    def __init__(self, error: Mapping[str, Any]) -> None:
        super().__init__(f"NATS refused: {error.get('description')}")
        self.code = error.get("err_code")


class Stored(NamedTuple):
    seq: int
    subject: str
    time_us: int
    headers: Mapping[str, str]
    data: bytes

    @property
    def version(self) -> int:
        return int(self.headers.get(_FORMAT, FIRST_VERSION))  # A tick has none.


@asynccontextmanager
async def connect(settings: BrokerSettings, name: str) -> AsyncIterator["JetStream"]:
    async with open_client(settings, name) as client:
        yield JetStream(client)


class JetStream:
    def __init__(self, client: NatsClient) -> None:
        self.client = client
        self._lock = asyncio.Lock()
        self._paused_s = 0.0

    async def yield_if_busy(self) -> None:
        """Call just before a computation that may be long. After one that was, the next waits a moment.

        Pins are renewed and reports are published in those moments. Without them, a worker that is behind on all
        its partitions would be taken for dead, and its successor would be further behind still.
        """
        async with self._lock:
            if time.monotonic() - self._paused_s > _BUSY_S:
                await asyncio.sleep(_YIELD_S)
                self._paused_s = time.monotonic()

    async def change_server(self) -> None:
        with as_os_error():
            await self.client.force_reconnect()

    async def publish(self, subject: str, data: bytes = b"", reply: str = "") -> None:
        with as_os_error():
            await self.client.publish(subject, data, reply)

    async def append_unconfirmed(self, subject: str, data: bytes) -> None:
        with as_os_error():
            await self.client.publish(subject, data, headers={_FORMAT: str(FIRST_VERSION)})

    async def request(
        self, subject: str, data: bytes, timeout_s: float = _ANSWER_S, headers: dict[str, str] | None = None
    ) -> bytes:
        with as_os_error():
            return (await self.client.request(subject, data, timeout_s, headers=headers)).data

    @asynccontextmanager
    async def listening(self, subject: str, on_message: Callable[[Msg], Awaitable[None]]) -> AsyncIterator[None]:
        with as_os_error():
            subscription = await self.client.subscribe(subject, cb=on_message)
        try:
            yield
        finally:
            with suppress(nats.errors.Error):
                await subscription.unsubscribe()

    async def api(self, call: str, body: Mapping[str, Any] | None = None, retry: bool = True) -> dict[str, Any]:
        """Empty if there is no such stream, consumer or message. The call must be safe to repeat."""
        try:
            return await self._request_with_retries(
                f"$JS.API.{call}", json.dumps(body).encode() if body else b"", None, retry
            )
        except RefusedError as error:
            if error.code in (_NO_MESSAGE, _NO_STREAM, _NO_CONSUMER):
                return {}
            raise

    async def append(
        self,
        subject: str,
        data: bytes,
        headers: Mapping[str, str] | None = None,
        after: tuple[str, int] | None = None,
        retry: bool = True,
        version: int | None = None,
    ) -> int:
        """Store a message once, and give its sequence number. If it is too large, its head goes to `SUBJECT.part`.

        `after` is a subject filter and the number of its last message. If another has come since, nothing is stored
        and `SupersededError` is raised.
        """
        headers = {**(headers or {}), _FORMAT: str(version or VERSION), "Nats-Msg-Id": uuid.uuid4().hex}
        size = self.client.max_payload - _HEADER_BYTES
        if len(data) > size:
            *heads, data = [data[start : start + size] for start in range(0, len(data), size)]
            parts = [await self.append(f"{subject}.part", head, version=version) for head in heads]
            headers[_PARTS] = " ".join(map(str, parts))
        if after:
            headers["Nats-Expected-Last-Subject-Sequence-Subject"] = after[0]
            headers["Nats-Expected-Last-Subject-Sequence"] = str(after[1])
        try:
            return int((await self._request_with_retries(subject, data, headers, retry))["seq"])
        except RefusedError as error:
            if error.code == _WRONG_SEQUENCE:
                raise SupersededError("another worker has written to it") from None
            raise

    async def _request_with_retries(
        self, subject: str, data: bytes, headers: dict[str, str] | None, retry: bool
    ) -> dict[str, Any]:
        deadline_s = time.monotonic() + (_RETRY_FOR_S if retry else 0)
        while True:
            try:
                answer: dict[str, Any] = json.loads(await self.request(subject, data, headers=headers))
                if "error" in answer:
                    raise RefusedError(answer["error"])
                return answer
            except (TimeoutError, RefusedError) as error:
                if time.monotonic() >= deadline_s or (isinstance(error, RefusedError) and error.code not in _TRANSIENT):
                    raise
            await asyncio.sleep(0.2)

    async def last(self, stream: str, subjects: str) -> Stored | None:
        return await self._get(stream, {"last_by_subj": subjects})

    async def next(self, stream: str, subjects: str, after: int) -> Stored | None:
        return await self._get(stream, {"next_by_subj": subjects, "seq": after + 1})

    async def at(self, stream: str, seq: int) -> Stored:
        if found := await self._get(stream, {"seq": seq}):
            return found
        raise OSError(f"message {seq} of the stream {stream} is gone")

    async def seq_before(self, stream: str, time_us: int) -> int:
        """All that was stored from this time on comes after this number."""
        found = await self.api(f"STREAM.MSG.GET.{stream}", {"start_time": format_time(max(time_us, 0))})
        return int(found["message"]["seq"]) - 1 if found else await self.last_seq(stream)

    async def last_seq(self, stream: str) -> int:
        return int((await self.api(f"STREAM.INFO.{stream}")).get("state", {}).get("last_seq", 0))

    async def _get(self, stream: str, which: Mapping[str, Any]) -> Stored | None:
        """From the stream's leader, so never out of date."""
        if not (found := (await self.api(f"STREAM.MSG.GET.{stream}", which)).get("message")):
            return None
        lines = base64.b64decode(found.get("hdrs", "")).decode(errors="replace").splitlines()[1:]
        headers = {name: value.strip() for name, _, value in (line.partition(":") for line in lines)}
        data = base64.b64decode(found.get("data", ""))
        return await self._whole(
            stream, Stored(found["seq"], found["subject"], parse_time(found["time"]), headers, data)
        )

    async def scan(self, stream: str, subjects: str, after: int = 0) -> AsyncGenerator[Stored, None]:
        """In order, from any one of the stream's copies: the very newest messages may be missing."""
        while True:
            found, more = await self._scan_some(stream, subjects, after)
            for stored in found:
                yield await self._whole(stream, stored)
            if not (found and more):
                return
            after = found[-1].seq

    async def scan_whole(self, stream: str, subjects: str, after: int = 0) -> AsyncGenerator[Stored, None]:
        """As `scan`, with all that was stored before it began."""
        newest = await self.last_seq(stream)
        async with aclosing(self.scan(stream, subjects, after)) as scan:
            async for stored in scan:
                if stored.seq > newest:
                    return
                after = stored.seq
                yield stored
        while (found := await self.next(stream, subjects, after)) and found.seq <= newest:
            after = found.seq
            yield found

    async def subjects(self, stream: str, subjects: str) -> list[str]:
        """Those that match, and have a message."""
        found: list[str] = []
        while True:
            page = await self.api(f"STREAM.INFO.{stream}", {"subjects_filter": subjects, "offset": len(found)})
            more = page.get("state", {}).get("subjects") or ()
            found += more
            if not more or len(found) >= page["total"]:
                return found

    async def _scan_some(self, stream: str, subjects: str, after: int) -> tuple[list[Stored], bool]:
        found: list[Stored] = []
        ended: asyncio.Future[Mapping[str, str]] = asyncio.get_running_loop().create_future()

        async def on_message(message: Msg) -> None:
            head = message.headers or {}
            if "Nats-Sequence" in head:
                place = int(head["Nats-Sequence"]), head["Nats-Subject"], parse_time(head["Nats-Time-Stamp"])
                found.append(Stored(*place, head, message.data))
            elif not ended.done():
                ended.set_result(head)

        inbox = self.client.new_inbox()
        which = {"seq": after + 1, "next_by_subj": subjects, "batch": _SCAN_MESSAGES, "max_bytes": _SCAN_BYTES}
        async with self.listening(inbox, on_message):
            await self.publish(f"$JS.API.DIRECT.GET.{stream}", json.dumps(which).encode(), inbox)
            await asyncio.wait([ended], timeout=2 * _ANSWER_S)
        if not ended.done() or ended.result().get("Status") not in ("204", "404"):
            raise TimeoutError("NATS does not answer")
        return found, ended.result().get("Nats-Num-Pending", "0") != "0"

    async def _whole(self, stream: str, stored: Stored) -> Stored:
        if "Nats-Stream-Source" in stored.headers:  # A gateway's headers are not ours to follow.
            return stored
        if not is_readable(version := stored.headers.get(_FORMAT, str(FIRST_VERSION))):
            raise InputError(
                f"the stream {stream} has format {version}, and this Watchkeeper reads {VERSION}; upgrade it"
            )
        if _PARTS not in stored.headers:
            return stored
        heads = [(await self.at(stream, int(seq))).data for seq in stored.headers[_PARTS].split()]
        return stored._replace(data=b"".join([*heads, stored.data]))

    async def purge(self, stream: str, subject: str, before: int) -> None:
        """Delete this subject's messages, and their parts, below a sequence number."""
        for each in (subject, f"{subject}.part") if before > 1 else ():  # To NATS, 0 means all.
            await self.api(f"STREAM.PURGE.{stream}", {"filter": each, "seq": before}, retry=False)
