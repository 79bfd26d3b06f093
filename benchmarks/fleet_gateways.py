"""Many gateways that publish at QoS 1 on a schedule, for a few per cent of the CPU that an MQTT library would take.

NATS stores one connection's messages one after another, so a single connection would measure that and not the fleet.
"""

import asyncio
import struct
import time
from itertools import count

from ingest.mqtt import BrokerSettings
from ingest.payload import encode_messages, topic_of
from ingest.times import US_PER_S, now_us
from simulator.simulation import Simulation
from watchkeeper.live.serving import beside

_CONNECT, _PUBLISH_AT_QOS_1 = 0x10, 0x32  # The first bytes of MQTT 3.1.1's packets.
_CLEAN_WITH_PASSWORD = 0xC2
_ACCEPTED = b"\x20\x02\x00\x00"
_ACKNOWLEDGEMENT_BYTES = 4
_MAX_CONNECTIONS = 240
_SLICES_PER_S = 20
_MAX_UNACKNOWLEDGED_S = 5  # Of traffic. Beyond it, the gateways fall behind their schedule.


class Gateways:
    """Every installation sends the same simulated readings, as one message every `period_s`, each at its own moment."""

    def __init__(self, servers: list[BrokerSettings], installations: int, period_s: int) -> None:
        self.readings = 0
        self.messages_per_s = installations / period_s
        self._servers = servers
        self._topics = [_text(topic_of(f"rig-{number}")) for number in range(installations)]
        self._period_s = period_s
        self._writers: list[asyncio.StreamWriter] = []
        self._sent = 0
        self._acknowledged_bytes = 0
        self._first_due_s = float("inf")

    @property
    def acknowledged(self) -> int:
        return self._acknowledged_bytes // _ACKNOWLEDGEMENT_BYTES

    @property
    def due(self) -> float:
        """The messages that should have been sent by now."""
        return max(0, time.monotonic() - self._first_due_s) * self.messages_per_s

    async def run(self) -> None:
        """Until cancelled."""
        try:
            readers = [await self._connect(number) for number in range(min(len(self._topics), _MAX_CONNECTIONS))]
            async with beside(*map(self._count_acknowledgements, readers)):
                await self._publish()
        finally:
            for writer in self._writers:
                writer.transport.abort()

    async def _connect(self, number: int) -> asyncio.StreamReader:
        server = self._servers[number % len(self._servers)]
        reader, writer = await asyncio.open_connection(server.host, server.port, ssl=server.tls_context())
        self._writers.append(writer)
        header = _text("MQTT") + struct.pack("!BBH", 4, _CLEAN_WITH_PASSWORD, 0)
        writer.write(
            _packet(_CONNECT, header + _text(f"load-{number}") + _text(server.username) + _text(server.secret))
        )
        if await reader.read(len(_ACCEPTED)) != _ACCEPTED:
            raise ConnectionError("NATS refused a gateway")
        return reader

    async def _count_acknowledgements(self, reader: asyncio.StreamReader) -> None:
        while received := await reader.read(2**16):
            self._acknowledged_bytes += len(received)
        raise ConnectionError("NATS dropped a gateway, as it does when it cannot store a message in time")

    async def _publish(self) -> None:
        start_us = now_us() // US_PER_S * US_PER_S
        simulation = Simulation(start_us=start_us)
        self._first_due_s = time.monotonic() + (start_us - now_us()) / US_PER_S + self._period_s
        slices = _SLICES_PER_S * self._period_s
        for period in count():
            batch = simulation.advance(self._period_s)
            payload = next((each for _, each in encode_messages(batch, len(batch) + 1)), b"[]")
            for part in range(slices):
                await asyncio.sleep(self._first_due_s + (period + part / slices) * self._period_s - time.monotonic())
                while self._sent - self.acknowledged > _MAX_UNACKNOWLEDGED_S * self.messages_per_s:  # noqa: ASYNC110
                    await asyncio.sleep(0.05)
                for number in range(part, len(self._topics), slices):
                    self._send(number, payload)
                    self.readings += len(batch)

    def _send(self, number: int, payload: bytes) -> None:
        packet_id = struct.pack("!H", self._sent % 0xFFFF + 1)
        self._sent += 1
        writer = self._writers[number % len(self._writers)]
        writer.write(_packet(_PUBLISH_AT_QOS_1, self._topics[number] + packet_id + payload))


def _text(words: str) -> bytes:
    return struct.pack("!H", len(words.encode())) + words.encode()


def _packet(kind: int, body: bytes) -> bytes:
    header = [kind]
    length = len(body)
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*header, length]) + body
