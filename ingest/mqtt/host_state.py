"""Sparkplug's STATE: following whether other hosts are online and, as a primary host, publishing whether we are.

It has a connection of its own. Sparkplug wants a host's session to be clean and to have a will, whereas the session
for readings must persist. And a broker that refuses STATE must not cost us any reading.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable
from contextlib import suppress

import aiomqtt

from ingest.gateways.hosts import STATE_FILTERS, STATE_PREFIX, read_state, state_payload
from ingest.message import Message
from ingest.mqtt.settings import BrokerSettings
from ingest.times import now_us

_CHECK_EVERY_S = 0.2
_FIRST_RETRY_S = 0.5
_LAST_RETRY_S = 5.0
_RESEND_AFTER_S = 1.0
_CONFIRM_WITHIN_S = 15.0
_OFFLINE_PUBLISH_S = 1.0
_SILENT = logging.Logger(__name__, logging.CRITICAL + 1)

log = logging.getLogger(__name__)


class HostState:
    """With no `host` it only listens. Otherwise it is online whenever `is_ready` says that readings are taken."""

    def __init__(
        self,
        settings: BrokerSettings,
        host: str | None,
        is_ready: Callable[[], bool],
        on_state: Callable[[Message], object],
    ) -> None:
        self._settings = settings
        self._host = host
        self._topic = f"{STATE_PREFIX}{host}"
        self._is_ready = is_ready
        self._on_state = on_state
        self._echoed: bool | None = None  # What the broker last delivered as our own STATE.
        self._unconfirmed_s: float | None = None
        self._warned = ""

    def problem(self) -> str | None:
        """MQTT 3.1.1 acknowledges a message that an access list refuses, so only receiving it shows that it went."""
        if self._host is None or self._echoed or not self._is_ready():
            self._unconfirmed_s = None
            return None
        self._unconfirmed_s = self._unconfirmed_s or time.monotonic()
        if time.monotonic() - self._unconfirmed_s < _CONFIRM_WITHIN_S:
            return None
        return (
            f"The broker does not pass on {self._topic}, so edge nodes that wait for this primary host send nothing. "
            "Its access list must let the monitor read and write that topic."
        )

    async def run(self) -> None:
        """Until cancelled."""
        delay_s = _FIRST_RETRY_S
        while True:
            try:
                await self._run_connection()
            except aiomqtt.MqttError as error:
                if self._is_ready():  # Otherwise the broker is down, which the intake logs.
                    self._warn(f"the connection for Sparkplug's STATE failed ({error}); trying again")
            _heed_cancellation()
            delay_s = _FIRST_RETRY_S if self._echoed else min(2 * delay_s, _LAST_RETRY_S)
            self._echoed = None
            await asyncio.sleep(delay_s)

    async def _run_connection(self) -> None:
        settings = self._settings
        time_ms = now_us() // 1000  # The birth carries the will's timestamp, so that edge nodes can pair them.
        offline = state_payload(False, time_ms)
        async with aiomqtt.Client(
            settings.host,
            settings.port,
            username=settings.username,
            password=settings.secret,
            identifier=f"watchkeeper{secrets.token_hex(6)}",
            will=aiomqtt.Will(self._topic, offline, qos=1, retain=True) if self._host else None,
            keepalive=settings.keepalive_s,
            tls_context=settings.tls_context(),
            max_queued_incoming_messages=10_000,
            logger=_SILENT,
        ) as client:
            granted = await client.subscribe([(topic, 1) for topic in STATE_FILTERS])
            if getattr(granted[0], "is_failure", False):
                self._warn(f"the broker refuses {STATE_FILTERS[0]}, so the outage of a Sparkplug host cannot be seen")
            listening = asyncio.create_task(self._listen(client))
            try:
                await self._publish_state(client, time_ms, listening)
            finally:
                listening.cancel()
                if self._host:  # A broker drops the will of a client that leaves properly.
                    with suppress(aiomqtt.MqttError):
                        await client.publish(self._topic, offline, qos=1, retain=True, timeout=_OFFLINE_PUBLISH_S)

    async def _publish_state(self, client: aiomqtt.Client, time_ms: int, listening: asyncio.Task[None]) -> None:
        """Publishes again if the broker has anything else, such as the late will of an earlier connection."""
        published: bool | None = None
        published_s = 0.0
        while not listening.done():
            online = self._is_ready()
            is_contradicted = online and not self._echoed and time.monotonic() - published_s >= _RESEND_AFTER_S
            if self._host and (online != published or is_contradicted):
                await client.publish(self._topic, state_payload(online, time_ms), qos=1, retain=True)
                if online != published and (online or published):
                    log.info("Sparkplug primary host %s is %s", self._host, "online" if online else "offline")
                published = online
                published_s = time.monotonic()
            _heed_cancellation()
            await asyncio.wait([listening], timeout=_CHECK_EVERY_S)

    async def _listen(self, client: aiomqtt.Client) -> None:
        with suppress(aiomqtt.MqttError):
            async for delivered in client.messages:
                message = Message(delivered.topic.value, bytes(delivered.payload), now_us(), delivered.retain)
                if self._host and message.topic == self._topic:
                    state = read_state(message)
                    self._echoed = bool(state and state.online)
                else:
                    self._on_state(message)

    def _warn(self, text: str) -> None:
        if text != self._warned:
            log.warning("%s: %s", self._settings.url, text)
        self._warned = text


def _heed_cancellation() -> None:
    """aiomqtt waits with `asyncio.wait_for`, which in Python 3.11 drops a cancellation that comes with the answer."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
