"""Alarm events on an MQTT broker, with each alarm's present state and the monitor's own retained.

    <topic>/<installation>/events          every event, in order
    <topic>/<installation>/alarms/<alarm>  the newest event, retained
    <topic>/watchkeeper/status             online, stalled or offline, retained; also the last will

What is retained comes from each alarm's newest event, not from the stream, so that a subscriber who joins during a
backlog never finds an old all-clear there.
"""

import asyncio
import json
import logging
import secrets
import socket
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING, Literal

from pydantic import field_validator

from alerting.alarms.life_cycle import Change
from alerting.event import AlarmEvent
from alerting.outputs.names import encode_name
from alerting.outputs.output import DeliveryError, EventSpec, Output, OutputContext
from ingest.documents import MisplacedError
from ingest.mqtt import BrokerSettings
from ingest.mqtt.intake import describe_failure
from ingest.reading import Reject
from ingest.times import format_time, now_us

if TYPE_CHECKING:
    import aiomqtt

# Repeating the status finds a dead connection, and overwrites the late will of an earlier one.
_STATUS_EVERY_S = 5
_GOODBYE_S = 1
_OFFLINE = json.dumps({"status": "offline", "time": None})
# The library's warnings repeat, less clearly, what the drain reports.
_SILENT = logging.Logger(__name__, logging.CRITICAL + 1)


class MqttSpec(EventSpec):
    kind: Literal["mqtt"] = "mqtt"
    broker: BrokerSettings | None = None
    """The site's own broker if left out."""
    topic: str = "watchkeeper/v1"
    """What every topic begins with."""

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        if (
            not 0 < len(topic.rstrip("/")) <= 1000
            or topic[0] == "$"
            or set(topic) & set("+#")
            or not topic.isprintable()
        ):
            raise ValueError("expected topic levels like plant/alarms, without + or # or a leading $")
        return topic.rstrip("/")

    @field_validator("broker")
    @classmethod
    def _check_broker(cls, broker: BrokerSettings | None) -> BrokerSettings | None:
        if broker and broker.scheme == "nats":
            raise MisplacedError(("url",), "give the cluster's MQTT listener, as mqtt://HOST:PORT")
        return broker

    def check_files(self) -> None:
        if self.broker:
            self.broker.tls_context()

    def build(self, context: OutputContext) -> Output:
        return Mqtt(self, context)


class Mqtt(Output):
    tick_every_s = 0.5
    caveat = "; a broker does not say whether its ACL lets us publish"

    def __init__(self, spec: MqttSpec, context: OutputContext) -> None:
        self._spec = spec
        self._context = context
        self._broker = spec.broker or context.broker or BrokerSettings()
        # A check beside a running monitor must not publish its status.
        self._is_monitor = context.pipeline is not None
        self._status_topic = self._topic(context.monitor, "status")
        self._client: aiomqtt.Client | None = None
        self._lock = asyncio.Lock()
        # What this connection has told the broker to retain.
        self._retained: dict[tuple[str, str], str] = {}
        self._status = ""
        self._status_at_s = 0.0
        self._changed = True

    async def probe(self) -> str:
        async with self._connection():
            return f"{self._broker.url} accepts us{self.caveat}"

    async def send(self, event: AlarmEvent, position: int) -> list[Reject]:
        await self._publish(self._topic(event.installation, "events"), json.dumps(event.to_dict()))
        self._changed = True
        return []

    async def tick(self) -> None:
        async with self._connection():
            changed = self._changed
            self._changed = False
        try:
            for event in await self._context.latest_events() if changed else ():
                await self._retain(event)
        except BaseException:
            self._changed = True
            raise
        # After the alarms, so that `online` means that they are up to date.
        status = "online" if self._context.evaluating() else "stalled"
        if status != self._status or time.monotonic() - self._status_at_s >= _STATUS_EVERY_S:
            await self._publish(self._status_topic, json.dumps({"status": status, "time": format_time(now_us())}), True)
            self._status = status
            self._status_at_s = time.monotonic()

    async def close(self) -> None:
        if self._client and self._is_monitor:
            # A broker drops the will of a client that leaves properly.
            with suppress(Exception):
                await self._client.publish(self._status_topic, _OFFLINE, qos=1, retain=True, timeout=_GOODBYE_S)
        await self._disconnect()

    def _topic(self, *levels: str) -> str:
        return "/".join([self._spec.topic, *(encode_name(level, "/+#") for level in levels)])

    async def _retain(self, event: AlarmEvent) -> None:
        if self._retained.get((event.installation, event.alarm)) != event.id:
            topic = self._topic(event.installation, "alarms", event.alarm)
            kept = self._spec.takes(event) and event.change != Change.RETIRED
            await self._publish(topic, json.dumps(event.to_dict()) if kept else "", True)
            self._retained[event.installation, event.alarm] = event.id

    async def _publish(self, topic: str, payload: str, retain: bool = False) -> None:
        async with self._connection() as client:
            await client.publish(topic, payload, qos=1, retain=retain)

    @asynccontextmanager
    async def _connection(self) -> AsyncIterator["aiomqtt.Client"]:
        # Not at the top: every command that reads a site file imports this module.
        import aiomqtt

        async with self._lock:
            try:
                if self._client is None:
                    # The broker may have come back empty.
                    self._retained = {}
                    self._status = ""
                    self._changed = True
                    self._client = self._new_client()
                    await self._client.__aenter__()
                yield self._client
            except aiomqtt.MqttError as error:
                await self._disconnect()
                raise DeliveryError(f"{self._broker.url}: {_describe(error)}") from None

    def _new_client(self) -> "aiomqtt.Client":
        import aiomqtt

        if self._broker.scheme == "nats":
            raise DeliveryError(
                "the site's broker is NATS; give this output a `broker` of its own, as mqtt://HOST:PORT"
            )
        return aiomqtt.Client(
            self._broker.host,
            self._broker.port,
            username=self._broker.username,
            password=self._broker.secret,
            identifier=f"watchkeeper{secrets.token_hex(6)}",  # 23 letters and digits, which every broker must take.
            will=aiomqtt.Will(self._status_topic, _OFFLINE, qos=1, retain=True) if self._is_monitor else None,
            keepalive=self._broker.keepalive_s,
            timeout=self._spec.timeout_s,
            tls_context=self._broker.tls_context(),
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_SILENT,
        )

    async def _disconnect(self) -> None:
        client = self._client
        self._client = None
        if client:
            # After a failed start too: aiomqtt leaves the socket open when the broker does not answer.
            with suppress(Exception):
                async with asyncio.timeout(_GOODBYE_S):
                    await client.__aexit__(None, None, None)
            # aiomqtt leaves the cause of a lost connection unread, and asyncio would log that as an error of ours.
            with suppress(Exception, asyncio.CancelledError):
                client._disconnected.exception()


def _describe(error: Exception) -> str:
    from aiomqtt.exceptions import MqttConnectError

    if isinstance(error, MqttConnectError):
        return f"it refused us ({str(error.rc).lower()}); check the user name and password"
    cause = error.__context__
    return describe_failure(cause) if isinstance(cause, OSError) else "the connection was lost"
