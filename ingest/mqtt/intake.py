"""Taking messages from a broker without losing any: a persistent session, acknowledged only when the caller says."""

import asyncio
import contextlib
import logging
import os
import ssl
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from ingest.errors import InputError
from ingest.message import Message
from ingest.mqtt.connection import Connection
from ingest.mqtt.session import Session, without_covered
from ingest.mqtt.settings import BrokerSettings

MAX_WAITING_BYTES = 8 * 2**20
MAX_BATCH_BYTES = 2 * 2**20
_BYTES_PER_MESSAGE = 200  # What the objects of one message cost beside its text.
_READ_BYTES = 2**18
_TURNS_FOR_A_READ = 3  # Of the event loop: from the socket to the stream, and from there to us.
_FIRST_RETRY_S = 0.1
_LAST_RETRY_S = 2.0

log = logging.getLogger(__name__)


class _Arrival(NamedTuple):
    """The messages of one read. A packet id means something only on the connection that it came by."""

    connection: Connection
    messages: list[Message]
    packet_ids: list[int]
    size_bytes: int


@dataclass(slots=True)
class Batch:
    messages: list[Message] = field(default_factory=list)
    _arrivals: list[_Arrival] = field(default_factory=list)


class Intake:
    """An async context manager that keeps connecting until it is left.

    When too much waits to be taken it stops reading, and the broker holds the rest. Nothing is dropped here.
    With an empty `client_id` the broker keeps no session.
    """

    def __init__(
        self, settings: BrokerSettings, topics: Iterable[str], client_id: str, session: Session | None = None
    ) -> None:
        """`session` is what the attribute of that name was at the end of the last run."""
        topics = tuple(topics)
        session = session or Session()
        self.session = replace(session, filters=session.filters.union(topics))
        self.sessions_lost = 0  # How often the broker had forgotten us, and with us all that it was keeping.
        self.subscribed = False
        self.error: str | None = None  # Why it is not subscribed. Never holds a secret.
        self.connections = 0  # How often it has subscribed. QoS 0 messages are lost between two.
        self.depth = 0  # Messages received and not yet acknowledged.
        self._settings = settings
        self._topics = without_covered(topics)
        self._client_id = client_id
        self._tls = settings.tls_context()
        if settings.scheme == "nats":
            raise InputError(f"{settings.url} is not an MQTT address")
        self._connection: Connection | None = None
        self._waiting: deque[_Arrival] = deque()
        self._waiting_bytes = 0
        self._arrived = asyncio.Event()
        self._room = asyncio.Event()
        self._room.set()

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._stay_connected(), name="intake")
        self._task.add_done_callback(lambda _: self._arrived.set())
        return self

    async def __aexit__(self, *_: object) -> None:
        connection = self._connection
        if connection:
            # Closing with unread data resets the connection, and the broker may then miss our last acknowledgements.
            # So it is asked to close first.
            self._connection = None
            connection.disconnect()
            self._room.set()
            await asyncio.wait([self._task], timeout=1)
        self._task.cancel()
        await asyncio.wait([self._task])

    async def take(self, timeout_s: float | None = None) -> Batch:
        """What has arrived, oldest first, up to about `MAX_BATCH_BYTES`. Empty after the time-out, or a `wake`."""
        if self._waiting or self._arrived.is_set():
            await asyncio.sleep(0)  # A caller that is always behind must still let other tasks run.
        else:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await self._arrived.wait()
        await self._read_backlog()
        self._arrived.clear()
        if self._task.done():
            self._task.result()
        batch = Batch()
        size_bytes = 0
        while self._waiting and size_bytes < MAX_BATCH_BYTES:
            arrival = self._waiting.popleft()
            batch.messages += arrival.messages
            batch._arrivals.append(arrival)
            size_bytes += arrival.size_bytes
        self._waiting_bytes -= size_bytes
        if self._waiting_bytes < MAX_WAITING_BYTES:
            self._room.set()
        return batch

    async def _read_backlog(self) -> None:
        """After a large read the socket probably has more, and one batch costs much less than several. Never waits."""
        while self._waiting and self._waiting_bytes < MAX_BATCH_BYTES:
            newest = self._waiting[-1]
            if newest.size_bytes < _READ_BYTES // 2:
                return
            for _ in range(_TURNS_FOR_A_READ):
                await asyncio.sleep(0)
            if self._waiting[-1] is newest:
                return

    def wake(self) -> None:
        """Make the present or next `take` return at once."""
        self._arrived.set()

    def acknowledge(self, batch: Batch) -> None:
        """Let the broker forget these. What came by an earlier connection is not acknowledged, and comes again."""
        self.depth -= sum(len(arrival.messages) for arrival in batch._arrivals)
        current = [arrival for arrival in batch._arrivals if arrival.connection is self._connection]
        if self._connection:
            self._connection.acknowledge(packet_id for arrival in current for packet_id in arrival.packet_ids)
        batch._arrivals.clear()

    def publish(self, topic: str, payload: bytes) -> None:
        """Send at QoS 0 if connected, as for a Sparkplug rebirth request."""
        if self._connection:
            self._connection.publish(topic, payload)

    async def _stay_connected(self) -> None:
        delay_s = _FIRST_RETRY_S
        while True:
            await self._room.wait()
            try:
                await self._run_connection()
                return
            except OSError as error:
                described = f"{self._settings.url}: {describe_failure(error)}"
                if described != self.error and self._client_id:  # A probe tells its caller.
                    log.warning("No readings from %s; trying again", described)
                self.error = described
                delay_s = _FIRST_RETRY_S if self.subscribed else min(2 * delay_s, _LAST_RETRY_S)
            finally:
                self.subscribed = False
            await asyncio.sleep(delay_s)

    async def _run_connection(self) -> None:
        """One connection, from start to end. It returns only if we asked for the end."""
        settings = self._settings
        async with asyncio.timeout(settings.keepalive_s):
            # asyncio sets TCP_NODELAY on every connection.
            stream, writer = await asyncio.open_connection(
                settings.host, settings.port, ssl=self._tls, limit=_READ_BYTES
            )
        obsolete = tuple(sorted(self.session.filters.difference(self._topics)))
        self._connection = connection = Connection(writer, settings, self._topics, self._client_id, obsolete)
        pinging = asyncio.create_task(self._ping(connection))
        try:
            while data := await self._read(stream, connection):
                if self._connection is connection:
                    self._receive(connection, data)
            if self._connection is connection:
                raise ConnectionResetError
        finally:
            pinging.cancel()
            self._connection = None
            writer.transport.abort()

    async def _read(self, stream: asyncio.StreamReader, connection: Connection) -> bytes:
        await self._room.wait()
        # Two tries: if our own loop was held up, the first runs out before a ping could be sent or its answer seen.
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self._settings.keepalive_s / 2):
                return await stream.read(_READ_BYTES)
        connection.ping()
        async with asyncio.timeout(self._settings.keepalive_s / 2):
            return await stream.read(_READ_BYTES)

    async def _ping(self, connection: Connection) -> None:
        """Keeps the session alive even while we do not read."""
        while True:
            await asyncio.sleep(self._settings.keepalive_s / 2)
            connection.ping()

    def _receive(self, connection: Connection, data: bytes) -> None:
        was_accepted = connection.found_session is not None
        try:
            messages, packet_ids = connection.feed(data)
        finally:
            if not was_accepted and connection.found_session is not None and self._client_id:
                self._notice_session(connection.found_session)
        if messages:
            # Only the first message can have begun in an earlier read.
            size_bytes = len(data) + len(messages[0].payload) + _BYTES_PER_MESSAGE * len(messages)
            self._waiting.append(_Arrival(connection, messages, packet_ids, size_bytes))
            self._waiting_bytes += size_bytes
            self.depth += len(messages)
            self._arrived.set()
            if self._waiting_bytes >= MAX_WAITING_BYTES:
                self._room.clear()
        if connection.subscribed and not self.subscribed:
            if self.error:
                log.info("Subscribed at %s", self._settings.url)
            self.subscribed = True
            self.error = None
            self.connections += 1
            self.session = replace(self.session, filters=frozenset(self._topics))

    def _notice_session(self, was_found: bool) -> None:
        if self.session.exists and not was_found:
            log.warning("%s has lost our session, and any readings that it was keeping for us", self._settings.url)
            self.sessions_lost += 1
            self.wake()
        self.session = replace(self.session, exists=True)


async def probe_broker(settings: BrokerSettings, topics: Iterable[str]) -> str:
    """Connect and subscribe once, leaving no session behind. Says what worked, or raises `InputError`."""
    async with Intake(settings, topics, client_id="") as intake:
        while not (intake.subscribed or intake.error):
            await intake.take(0.02)
        if intake.error:
            raise InputError(intake.error)
    return f"{settings.url} accepts us and our subscriptions"


def describe_failure(error: OSError) -> str:
    """Why a connection to a broker failed, in words that suggest what to check."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); check `ca_file` and the host name"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}); check the port and our `cert_file`"
    if isinstance(error, TimeoutError):
        return "it does not answer"
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there; is the broker running?"
    if isinstance(error, ConnectionResetError | BrokenPipeError):
        return "it closed the connection; if that goes on, check mqtt:// against mqtts://, and our certificate"
    return os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
