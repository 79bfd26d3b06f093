"""One connection to a broker: paho speaks MQTT, and asyncio carries the bytes.

On a socket of its own, paho makes three system calls to read a message and another to acknowledge it. Here its socket
is a pair of buffers, so one read yields hundreds of messages and one write acknowledges them. Each connection has a
paho client to itself, because a packet id means nothing on any other.
"""

import asyncio
import io
import logging
import secrets
from collections.abc import Iterable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from ingest.message import MAX_PAYLOAD_BYTES, Message
from ingest.mqtt.settings import BrokerSettings
from ingest.times import now_us

_FILTERS_IN_A_PACKET = 8  # AWS IoT Core accepts no more.

log = logging.getLogger(__name__)


class _Buffers:
    """As much of a non-blocking socket as paho uses."""

    def __init__(self) -> None:
        self.incoming = io.BytesIO()
        self.outgoing = bytearray()

    def recv(self, size: int) -> bytes:
        if data := self.incoming.read(size):
            return data
        raise BlockingIOError

    def send(self, data: bytes) -> int:
        self.outgoing += data
        return len(data)

    def setblocking(self, _: bool) -> None: ...

    def close(self) -> None: ...


class _BufferedClient(Client):
    """The only place that relies on names which paho does not publish, so its minor version is pinned."""

    buffers: _Buffers

    def _create_socket(self) -> Any:
        return self.buffers

    def ping(self) -> None:
        # paho's own keep-alive would hang up on a broker whose answers we have chosen not to read yet.
        self._send_pingreq()


class Connection:
    """Opens a session on `writer`, which the broker keeps if it has a `client_id`, and subscribes.

    Then it unsubscribes from the `obsolete` filters. In that order, a topic that both match is never missed.
    """

    def __init__(
        self,
        writer: asyncio.StreamWriter,
        settings: BrokerSettings,
        topics: tuple[str, ...],
        client_id: str,
        obsolete: tuple[str, ...] = (),
    ) -> None:
        self.subscribed = False
        self.found_session: bool | None = None  # Known once the broker has accepted us.
        self._obsolete = obsolete
        self._unanswered: dict[int | None, tuple[str, ...]] = {}  # The filters of each request, by its packet id.
        self._writer = writer
        self._topics = topics
        self._refusal: str | None = None
        self._received_us = 0
        self._messages: list[Message] = []
        self._packet_ids: list[int] = []
        self._client = client = _BufferedClient(
            CallbackAPIVersion.VERSION2,
            client_id or f"watchkeeper{secrets.token_hex(6)}",  # A broker may refuse an empty one.
            clean_session=not client_id,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.buffers = self._buffers = _Buffers()
        client.username_pw_set(settings.username, settings.secret)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = self._on_unsubscribe
        client.on_message = self._on_message
        client.on_socket_register_write = lambda *_: None  # With this set, paho queues packets until `_flush`.
        client.connect(settings.host, settings.port, settings.keepalive_s)
        self._flush()

    def feed(self, data: bytes) -> tuple[list[Message], list[int]]:
        """The messages that these bytes complete, and the packet ids to acknowledge. Raises `ConnectionError`."""
        self._received_us = now_us()
        self._messages = []
        self._packet_ids = []
        self._buffers.incoming = incoming = io.BytesIO(data)
        failed = 0
        while not failed and incoming.tell() < len(data):
            failed = self._client.loop_read()
        if failed or self._refusal:
            raise ConnectionError(self._refusal or "its answer is not MQTT 3.1.1; check the port")
        self._flush()
        return self._messages, self._packet_ids

    def acknowledge(self, packet_ids: Iterable[int]) -> None:
        for packet_id in packet_ids:
            self._client.ack(packet_id, 1)
        self._flush()

    def publish(self, topic: str, payload: bytes) -> None:
        self._client.publish(topic, payload)
        self._flush()

    def ping(self) -> None:
        self._client.ping()
        self._flush()

    def disconnect(self) -> None:
        self._client.disconnect()
        self._flush()

    def _flush(self) -> None:
        if self._client.want_write():
            self._client.loop_write()
            if not self._writer.is_closing():
                self._writer.write(bytes(self._buffers.outgoing))
            self._buffers.outgoing.clear()

    def _on_connect(self, client: Client, _userdata: Any, flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason.is_failure:
            self._refusal = describe_refusal(reason)
            return
        self.found_session = flags.session_present
        # Even into a session that the broker says it kept: our topics may have changed.
        for topics in _in_packets(self._topics):
            self._unanswered[client.subscribe([(topic, 1) for topic in topics])[1]] = topics

    def _on_subscribe(self, client: Client, _userdata: Any, packet_id: int, granted: list[ReasonCode], _: Any) -> None:
        for topic, reason in zip(self._unanswered.pop(packet_id, ()), granted, strict=False):
            if reason.is_failure:
                self._refusal = f"it refused the subscription to {topic}; check its access list"
            elif reason.value == 0:
                log.warning("The broker grants only QoS 0 on %s: readings can be lost", topic)
        if not self._unanswered and not self._refusal:
            for topics in _in_packets(self._obsolete if self.found_session else ()):
                self._unanswered[client.unsubscribe(list(topics))[1]] = topics
            self.subscribed = not self._unanswered

    def _on_unsubscribe(self, _client: Client, _userdata: Any, packet_id: int, *_: Any) -> None:
        self._unanswered.pop(packet_id, None)
        self.subscribed = not self._unanswered

    def _on_message(self, _client: Client, _userdata: Any, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "\ufffd"
        payload = bytes(message.payload[: MAX_PAYLOAD_BYTES + 1])
        self._messages.append(Message(topic, payload, self._received_us, bool(message.retain)))
        if message.qos:
            self._packet_ids.append(message.mid)


def _in_packets(filters: tuple[str, ...]) -> list[tuple[str, ...]]:
    return [filters[start : start + _FILTERS_IN_A_PACKET] for start in range(0, len(filters), _FILTERS_IN_A_PACKET)]


def describe_refusal(reason: ReasonCode) -> str:
    about_us = reason in ("Bad user name or password", "Not authorized")
    return f"it refused us: {str(reason).lower()}{'; check the user name and password' if about_us else ''}"
