"""A connection to a fleet's cluster for a command, which has no event loop of its own.

The loop runs in a thread, so that the servers' pings are answered while the command computes.
"""

import asyncio
import threading
from collections.abc import AsyncIterator, Awaitable, Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass
from typing import TypeVar

from ingest.errors import InputError
from ingest.mqtt import BrokerSettings
from watchkeeper.live.fleet.jetstream import JetStream, connect

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Session:
    url: str
    jetstream: JetStream
    loop: asyncio.AbstractEventLoop

    def run(self, work: Awaitable[T]) -> T:
        """Raises `InputError` if the cluster fails it."""
        return _run(self.loop, self.url, work)

    def iterate(self, items: AsyncIterator[T]) -> Iterator[T]:
        while (item := self.run(anext(items, None))) is not None:
            yield item


@contextmanager
def open_session(broker: BrokerSettings, name: str) -> Iterator[Session]:
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name=name, daemon=True)
    thread.start()
    stack = AsyncExitStack()
    try:
        yield Session(broker.url, _run(loop, broker.url, stack.enter_async_context(connect(broker, name))), loop)
    finally:
        if thread.is_alive():  # Not so in a generator that is closed as the interpreter exits.
            _run(loop, broker.url, _close(stack))
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


async def _close(stack: AsyncExitStack) -> None:
    await stack.aclose()
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)
    await asyncio.get_running_loop().shutdown_asyncgens()


def _run(loop: asyncio.AbstractEventLoop, url: str, work: Awaitable[T]) -> T:
    async def wait() -> T:
        return await work

    try:
        return asyncio.run_coroutine_threadsafe(wait(), loop).result()
    except OSError as error:
        raise InputError(f"{url}: {error}") from None
