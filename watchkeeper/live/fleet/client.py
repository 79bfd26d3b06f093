"""A connection to a NATS cluster by nats-py, whose failures are raised as `OSError`."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

import nats.errors
from nats.aio.client import Client

from ingest.mqtt import BrokerSettings
from ingest.mqtt.intake import describe_failure

_PING_S = 2  # After two unanswered, the client moves to another server.
_CLOSE_S = 2.0

log = logging.getLogger(__name__)
# On Python 3.11, the way that nats-py starts TLS makes asyncio warn of nothing whenever a server hangs up.
logging.getLogger("asyncio").addFilter(lambda record: "eof_received()" not in str(record.msg))


class NatsClient(Client):
    """The only place that relies on names which nats-py does not publish."""

    @property
    def is_clustered(self) -> bool:
        return bool(self._server_info.get("cluster"))

    async def _attempt_reconnect(self) -> None:
        # nats-py first waits for the old connection to close politely. With a server that has frozen or lost power,
        # that takes 30 s under TLS and otherwise as long as TCP retries.
        if writer := getattr(self._transport, "_io_writer", None):
            writer.transport.abort()
        await super()._attempt_reconnect()


@contextmanager
def as_os_error() -> Iterator[None]:
    try:
        yield
    except (TimeoutError, nats.errors.NoRespondersError):
        raise TimeoutError("NATS does not answer") from None
    except nats.errors.Error as error:
        raise ConnectionError(str(error)) from None
    finally:
        # nats-py can swallow a cancellation.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError


@asynccontextmanager
async def open_client(settings: BrokerSettings, name: str) -> AsyncIterator[NatsClient]:
    """Once one of the servers has let us in, the client moves between them by itself."""
    client = NatsClient()
    urls = settings.url.split(",")
    failures = list[Exception]()
    refused: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def note(error: Exception) -> None:
        log.debug("NATS: %r", error)
        if not refused.done():
            failures.append(error)
            if len(failures) == len(urls):
                refused.set_result(None)

    connecting = asyncio.create_task(
        client.connect(
            urls,
            error_cb=note,
            name=name,
            user=settings.username,
            password=settings.secret,
            tls=settings.tls_context(),
            max_reconnect_attempts=-1,
            reconnect_time_wait=1,
            ping_interval=_PING_S,
        )
    )
    try:
        await asyncio.wait([connecting, refused], return_when=asyncio.FIRST_COMPLETED)
        if not connecting.done() or connecting.exception():
            raise ConnectionError(_describe(failures[-1] if failures else connecting.exception()))
        yield client
    finally:
        connecting.cancel()
        with suppress(Exception):
            async with asyncio.timeout(_CLOSE_S):
                await client.close()


def _describe(error: BaseException | None) -> str:
    if "authorization" in str(error).lower():
        return "it refused us; check the user name and password"
    if isinstance(error, ConnectionResetError | BrokenPipeError) or "EOF" in type(error).__name__:
        return "it closed the connection; check the port, the user name and password, and that this user is a worker's"
    if isinstance(error, OSError) and not isinstance(error, TimeoutError):
        return describe_failure(error)
    return f"it does not answer as NATS does ({str(error) or 'timed out'}); check the port and `ca_file`"
