"""What `mosquitto_sub -v` prints, decoded as the live monitor decodes it.

A line is a topic and a payload. With `-F '%U %t %p'` or `-F '%I %t %p'` the time of arrival comes first, and with
`-F %j` the line is JSON. Sparkplug's binary payloads need `%x` in place of `%p`.
"""

import json
import math
import re
from collections.abc import Iterator
from datetime import UTC
from itertools import groupby, islice

import numpy as np

from ingest.decoder import Decoder
from ingest.gateways.gateway import Holding
from ingest.gateways.spec import GatewayPlugin
from ingest.logs.collector import Collector
from ingest.logs.forms import DUMP_LINE
from ingest.logs.series import Series
from ingest.logs.zones import find_zone
from ingest.message import MAX_PAYLOAD_BYTES, Message
from ingest.points import POINT
from ingest.reading import COLUMN_TYPES, Readings, Reject
from ingest.tables.arrays import texts_of
from ingest.tables.decoding import Text
from ingest.tables.words import is_remark, name_in, shown
from ingest.times import US_PER_S

_MESSAGES_AT_ONCE = 500
_NO_ARRIVAL_TIME = "the payload has no time; record the time of arrival too, with mosquitto_sub -F '%U %t %p'"


class _Line(Message, gc=False):
    place: str = ""

    def reject(self, reason: str, cause: str, about: object = None) -> Reject:
        found = Message.reject(self, reason, cause, about)
        return found._replace(place=f"{self.place}, topic {found.place}")


def read_dump(text: Text, collector: Collector) -> str:
    options = collector.options
    ledger = collector.ledger
    units = dict(zip(options.known_tags, options.known_units, strict=True)) if options.known_units else None
    zone = find_zone(options.zone) if options.zone else UTC
    decoder = Decoder(options.gateways, units, options.known_installations, zone)
    if options.as_received:
        collector.keep_arrivals()
    for warning in decoder.warnings():
        ledger.note(warning)
    # Values that are sent only on change are renewed each second, as live, for as long as a silent node is trusted.
    holding = [route.spec for route in decoder.routes if isinstance(route.gateway, Holding)]
    silences_s = [spec.silence_s for spec in holding if not isinstance(spec, GatewayPlugin)]
    renewed_s = max((math.ceil(silence_s) + 1 for silence_s in silences_s), default=0)
    clock_s = 0
    lines = _messages(text, collector)
    while block := list(islice(lines, _MESSAGES_AT_ONCE)):
        numbers = np.array([line for line, *_ in block], np.int64)
        arrivals = texts_of([time for _, time, *_ in block])
        arrived_us = np.maximum(collector.times.read(arrivals, numbers, np.zeros(len(block), np.int32)), 0).tolist()
        messages = [
            _Line(topic, _payload(topic, payload), time_us, retained, text.place(line))
            for (line, _, topic, payload, retained), time_us in zip(block, arrived_us, strict=True)
        ]
        ledger.rows_read += len(block)
        for second, group in groupby(messages, lambda message: renewed_s and message.received_us // US_PER_S):
            for tick_s in range(clock_s + 1, min(second, clock_s + renewed_s) + 1) if clock_s else ():
                _deliver(decoder.tick(tick_s * US_PER_S), collector)
            readings, rejects = decoder.decode(group)
            for reject in rejects:
                ledger.record(reject)
            _deliver(readings, collector)
            decoder.requests()  # Nobody is there to ask.
            clock_s = max(clock_s, second)
    return "an MQTT dump"


def _deliver(readings: Readings, collector: Collector) -> None:
    if timeless := int((readings.time_us == 0).sum()):
        collector.ledger.record(Reject("bad-time", collector.name, _NO_ARRIVAL_TIME, timeless))
        readings = readings.take(readings.time_us != 0)
    columns = {name: getattr(readings, name) for name in COLUMN_TYPES}
    for name, numbers in {
        "tag": [collector.series(Series(name_in(tag))) for tag in readings.tags],
        "installation": list(map(collector.installation, readings.installations)),
        "unit": list(map(collector.units.number, readings.units)),
    }.items():
        columns[name] = np.array(numbers, np.int32)[columns[name]]
    collector.add(**columns)


def _payload(topic: str, text: str) -> bytes:
    # `%x` writes every payload in hex, and JSON shows as such by its opening bracket.
    may_be_hex = topic.startswith("spBv1.0/") or text[:2].lower() in ("7b", "5b")
    is_hex = may_be_hex and re.fullmatch(r"(?:[0-9a-fA-F]{2})++", text)
    return bytes.fromhex(text) if is_hex else text.encode(errors="replace")[: MAX_PAYLOAD_BYTES + 1]


def _messages(text: Text, collector: Collector) -> Iterator[tuple[int, str, str, str, bool]]:
    """Line, time of arrival, topic, payload, and whether it was retained."""
    first: tuple[int, str, str] | None = None
    payload: list[str] = []
    size = 0
    for number, line in text.lines():
        if not line.strip() or is_remark(line):
            continue
        if first and _continues(payload[0], line):
            if (size := size + len(line)) <= 2 * MAX_PAYLOAD_BYTES:
                payload.append(line)
            continue
        if first:
            yield *first, "\n".join(payload), False
            first = None
        if envelope := _from_json(line):
            yield number, *envelope
        elif match := DUMP_LINE.fullmatch(line):
            first = (number, match["time"] or "", match["topic"])
            payload = [match["payload"]]
            size = 0
        else:
            collector.ledger.set_row_aside("bad-row", number, f"{shown(line)} is not a topic and a payload")
    if first:
        yield *first, "\n".join(payload), False


def _continues(start: str, line: str) -> bool:
    """Whether the line is more of a payload with line breaks in it: JSON, or several points of line protocol."""
    return line[0] in ' \t{}[]"' or bool(POINT.fullmatch(line.strip()) and POINT.fullmatch(start.strip()))


def _from_json(line: str) -> tuple[str, str, str, bool] | None:
    try:
        found = json.loads(line) if line[0] == "{" else {}
        payload = found["payload"] if isinstance(found["payload"], str) else json.dumps(found["payload"])
        # Mosquitto 2.0 writes local time with a Z, and then the true offset.
        time = re.sub(r"Z(?=[-+])", "", str(found.get("tst", "")))
        return time, str(found["topic"]), payload, bool(found.get("retain"))
    except (ValueError, KeyError, RecursionError):
        return None
