"""The public base class of an output from another package, and what runs it."""

import asyncio
from abc import abstractmethod
from collections.abc import Awaitable
from typing import TypeVar

from alerting.event import AlarmEvent
from alerting.outputs.output import DeliveryError, EventSpec, Output, OutputContext
from ingest.reading import Reject

T = TypeVar("T")


class OutputPlugin(EventSpec):
    """Delivers alarm events. Each method is cancelled after `timeout_s`, and none may block the event loop."""

    @abstractmethod
    async def send(self, event: AlarmEvent) -> None:
        """Called for one event at a time, in order, and again after a wait until it returns without raising.

        So an event may come twice, with the same `id`. Only the message of a `DeliveryError` is shown to people.
        """

    async def probe(self) -> str:
        """For `check`: try the connection without notifying anyone, and say what that showed."""
        return "not tried: this plug-in cannot test its connection"

    async def close(self) -> None:
        """Called last."""

    def build(self, context: OutputContext) -> Output:
        return _Timed(self)


class _Timed(Output):
    def __init__(self, plugin: OutputPlugin) -> None:
        self._plugin = plugin

    async def probe(self) -> str:
        return await self._in_time(self._plugin.probe())

    async def send(self, event: AlarmEvent, position: int) -> list[Reject]:
        await self._in_time(self._plugin.send(event))
        return []

    async def close(self) -> None:
        await self._in_time(self._plugin.close())

    async def _in_time(self, call: Awaitable[T]) -> T:
        try:
            async with asyncio.timeout(self._plugin.timeout_s):
                return await call
        except TimeoutError:
            raise DeliveryError(f"{self._plugin.kind} gave no answer in {self._plugin.timeout_s:g} s") from None
