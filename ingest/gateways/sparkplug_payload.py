"""Sparkplug B's protobuf payload (Eclipse Sparkplug 3.0, chapter 6), as far as it carries readings."""

import functools
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from ingest.gateways.gateway import MAX_TEXT, UnusableError
from ingest.message import MAX_PAYLOAD_BYTES
from ingest.payload import MAX_READINGS

# Each message's fields as (name, number, type); a type in a list repeats. protobuf passes over all others.
_SCHEMA: dict[str, list[tuple[str, int, str | list[str]]]] = {
    "Payload": [
        ("timestamp", 1, "uint64"),
        ("metrics", 2, ["Metric"]),
        ("seq", 3, "uint64"),
        ("uuid", 4, "bytes"),
        ("body", 5, "bytes"),
    ],
    "Metric": [
        ("name", 1, "bytes"),
        ("alias", 2, "uint64"),
        ("timestamp", 3, "uint64"),
        ("datatype", 4, "uint32"),
        ("is_historical", 5, "bool"),
        ("is_null", 7, "bool"),
        ("properties", 9, "Properties"),
        ("int_value", 10, "uint32"),
        ("long_value", 11, "uint64"),
        ("float_value", 12, "float"),
        ("double_value", 13, "double"),
        ("boolean_value", 14, "bool"),
        ("string_value", 15, "bytes"),
        ("template_value", 18, "Template"),
    ],
    "Properties": [("keys", 1, ["bytes"]), ("values", 2, ["Property"])],
    "Property": [("int_value", 3, "uint32"), ("long_value", 4, "uint64"), ("string_value", 8, "bytes")],
    "Template": [("metrics", 2, ["Metric"]), ("is_definition", 5, "bool")],
}
_VALUE_FIELDS = ("double_value", "float_value", "int_value", "long_value", "boolean_value", "string_value")
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # By data type: Int8 to Int64.
_BOOLEAN = 11
_GOOD_QUALITY = 192
_COMPRESSED = b"SPBV1.0_COMPRESSED"  # Eclipse Tahu's mark for a payload whose body is another, deflated or gzipped.
_ZLIB_OR_GZIP = zlib.MAX_WBITS | 32


class Metric(NamedTuple):
    """A template's members are flattened: each has its template's name or alias, and its own path in `member`."""

    name: str
    alias: int | None
    member: str
    time_ms: int  # 0 if not given, as for `datatype`.
    datatype: int
    raw: float | str | None
    good: bool
    historical: bool
    unit: str

    def value(self, datatype: int) -> float | str | None:
        """A negative integer travels in an unsigned field, sign-extended by some publishers and not by others."""
        if type(self.raw) is not int:
            return self.raw
        if not datatype:
            raise UnusableError("no-birth", "no birth has said whether this integer has a sign")
        if bits := _SIGNED_BITS.get(datatype):
            return (self.raw + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
        return self.raw


class Payload(NamedTuple):
    time_ms: int
    seq: int | None
    metrics: list[Metric]


def parse_payload(data: bytes) -> Payload:
    """Raises `UnusableError`."""
    from google.protobuf.message import DecodeError

    try:
        payload = _payload_class().FromString(data)
        if payload.uuid == _COMPRESSED:
            inflater = zlib.decompressobj(_ZLIB_OR_GZIP)
            inflated = inflater.decompress(payload.body, MAX_PAYLOAD_BYTES)
            if not inflater.eof:
                raise UnusableError("too-large", f"cut short, or over {MAX_PAYLOAD_BYTES // 2**20} MiB when inflated")
            payload = _payload_class().FromString(inflated)
    except (DecodeError, zlib.error):
        raise UnusableError("bad-payload", "not a Sparkplug B payload") from None
    metrics = list(islice((flat for metric in payload.metrics for flat in _flatten(metric, None)), MAX_READINGS + 1))
    if len(metrics) > MAX_READINGS:
        raise UnusableError("too-large", f"more than {MAX_READINGS:,} metrics in one message")
    return Payload(payload.timestamp, payload.seq if payload.HasField("seq") else None, metrics)


def rebirth_request(time_ms: int) -> bytes:
    payload = _payload_class()(timestamp=time_ms)
    payload.metrics.add(name=b"Node Control/Rebirth", timestamp=time_ms, datatype=_BOOLEAN, boolean_value=True)
    return bytes(payload.SerializeToString())


def _flatten(given: Any, within: Metric | None) -> Iterator[Metric]:
    properties = dict(zip(given.properties.keys, given.properties.values, strict=False))
    quality = properties.get(b"Quality")
    unit = properties.get(b"engUnit")
    raw = next((getattr(given, field) for field in _VALUE_FIELDS if given.HasField(field)), None)
    metric = Metric(
        name=_text(given.name),
        alias=given.alias if given.HasField("alias") else None,
        member="",
        time_ms=given.timestamp,
        datatype=given.datatype,
        raw=None if given.is_null else _text(raw) if isinstance(raw, bytes) else raw,
        good=not given.is_null and (quality is None or _GOOD_QUALITY in (quality.int_value, quality.long_value)),
        historical=given.is_historical,
        unit="" if unit is None else _text(unit.string_value),
    )
    if within:
        metric = metric._replace(
            name=within.name,
            alias=within.alias,
            member=f"{within.member}/{metric.name}"[:MAX_TEXT],
            time_ms=metric.time_ms or within.time_ms,
            good=metric.good and within.good,
            historical=metric.historical or within.historical,
        )
    if not given.HasField("template_value"):
        yield metric
    elif not given.template_value.is_definition:
        for member in given.template_value.metrics:  # protobuf has refused anything nested over 100 deep.
            yield from _flatten(member, metric)


def _text(raw: bytes) -> str:
    # A template repeats its name for every member.
    return raw[:MAX_TEXT].decode(errors="replace")


@functools.cache
def _payload_class() -> Any:
    # Built when first needed, and not from generated code, which is tied to one release of protobuf.
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for message_name, fields in _SCHEMA.items():
        message = file.message_type.add(name=message_name)
        for name, number, kind in fields:
            label = kinds.LABEL_REPEATED if isinstance(kind, list) else kinds.LABEL_OPTIONAL
            field = message.field.add(name=name, number=number, label=label)
            kind = kind[0] if isinstance(kind, list) else kind
            if kind in _SCHEMA:
                field.type = kinds.TYPE_MESSAGE
                field.type_name = f".{kind}"
            else:
                field.type = getattr(kinds, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))
