"""Readings picked out of a payload of any shape, as the site file maps them.

A payload becomes a document (`formats`), the document a list of records, and each record a reading for each of the
mapping's `values`. A record with no value but with a mote's health becomes a `MoteReport`.
"""

import math
from collections.abc import Iterator
from datetime import tzinfo
from typing import Any, NamedTuple

from ingest.gateways import formats
from ingest.gateways.gateway import INSTANT_S, Addressed, Target, Translation, UnusableError
from ingest.gateways.health_paths import BATTERY_FIELDS, HealthPaths
from ingest.gateways.motes import MAX_SENSORS
from ingest.gateways.paths import ABSENT, Found, optional_path, path_of
from ingest.gateways.patterns import TopicPattern, fill
from ingest.gateways.payload_times import read_time_s
from ingest.gateways.records import Record, SharedFields, bounded
from ingest.gateways.spec import JsonSpec
from ingest.gateways.value_paths import ValuePaths
from ingest.gateways.wrapped import has_failed, unwrap
from ingest.message import Message
from ingest.payload import MAX_READINGS, Entry, MoteReport
from ingest.reading import Reject
from ingest.times import US_PER_S


class _Given(NamedTuple):
    """What is at one of a mapping's paths."""

    paths: ValuePaths
    field: str | None  # Its key, under a path that ends in `*`.
    found: Found


class _Received(NamedTuple):
    """What the records of one message share."""

    message: Message
    format: str
    rejects: list[Reject]
    unread: set[str | None]


class MappedGateway:
    def __init__(self, spec: JsonSpec, translation: Translation, zone: tzinfo) -> None:
        self._spec = spec
        self._translation = translation
        self._zone = zone
        self._pattern = TopicPattern(spec.topic)
        self._values = [ValuePaths(name, own, spec) for name, own in spec.value_mappings.items()]
        self._health = HealthPaths(spec)
        self._fields_of: dict[tuple[str, str], dict[str, Target]] = {}  # Sensors met under each wildcard's name.
        self._stamped_s: dict[tuple[str, str], float] = {}
        self.topics = (self._pattern.filter,)

    def matches(self, topic: str) -> bool:
        return self._pattern.match(topic) is not None

    def decode(self, message: Message, rejects: list[Reject]) -> Iterator[Addressed]:
        return self.read(message, rejects, set())

    def read(self, message: Message, rejects: list[Reject], unread: set[str | None]) -> Iterator[Addressed]:
        """Adds to `unread` each tag whose value could not be read, or None if there is no telling which."""
        try:
            parsed = formats.parse(message, self._spec.format)
            if parsed.format == "text" and all(value.path.text != "." or value.is_wildcard for value in self._values):
                raise UnusableError("bad-payload", parsed.unread)
            if parsed.format == "line-protocol" and parsed.unread:
                rejects.append(message.reject("bad-payload", parsed.unread))
                unread.add(None)
            received = _Received(message, parsed.format, rejects, unread)
            count = 0
            found: list[Addressed] = []
            for record in self._records(parsed.document, message.topic):
                given = [each for value in self._values for each in self._given(record, value, MAX_READINGS - count)]
                count += len(given)
                found += self._read(record, given, received)
        except UnusableError as error:
            rejects.append(message.reject(error.reason, str(error)))
            unread.add(None)
            return
        yield from found

    def _records(self, whole: Any, topic: str) -> list[Record]:
        shared = SharedFields(whole, self._pattern.match(topic) or {})
        if self._spec.when and not _is_true(path_of(self._spec.when).follow(whole).value):
            return []
        if self._spec.each:
            listed = path_of(self._spec.each).follow(whole).value
            if not isinstance(listed, list):
                raise UnusableError("bad-payload", f"no list at {self._spec.each}")
        else:
            listed = whole if isinstance(whole, list) and all(isinstance(item, dict) for item in whole) else [whole]
        if len(listed) * len(self._values) > MAX_READINGS:
            raise UnusableError("too-large", f"more than {MAX_READINGS:,} readings in one message")
        return [Record(own, shared) for own in listed]

    def _given(self, record: Record, paths: ValuePaths, room: int) -> Iterator[_Given]:
        found = record.follow(paths.path)
        if not paths.is_wildcard:
            yield _Given(paths, None, unwrap(found))
        elif isinstance(found.value, dict):
            if len(found.value) > room:
                raise UnusableError("too-large", f"more than {MAX_READINGS:,} readings in one message")
            for field, inner in found.value.items():
                yield _Given(paths, field, unwrap(Found(inner, (*found.within, (found.value, field)))))

    def _read(self, record: Record, given: list[_Given], received: _Received) -> Iterator[Addressed]:
        # A gateway may send only the values that it has. But a failed device may send none, and must still be reported.
        is_empty = all(each.found.value is ABSENT for each in given)
        present = [
            each
            for each in given
            if each.found.value is not ABSENT
            or has_failed(each.found)
            or ((is_empty or each.paths.has_own_quality) and each.paths.is_good(record, each.found) is False)
        ]
        for each in present:
            target = None
            try:
                if target := self._target(record, each.paths.name, each.field, received):
                    yield from self._read_value(record, each, target, received)
            except UnusableError as error:
                received.rejects.append(received.message.reject(error.reason, str(error), record.quoted()))
                received.unread.add(target.tag if target else None)
        if not present:
            try:
                yield from self._read_health(record, received)
            except UnusableError as error:
                received.rejects.append(received.message.reject(error.reason, str(error)))

    def _read_value(self, record: Record, given: _Given, target: Target, received: _Received) -> Iterator[Addressed]:
        paths, field, found = given
        raw = bounded(found.value)
        is_sensor = self._translation.is_sensor(target)
        if field is not None and not is_sensor and math.isnan(self._translation.number(raw)):
            return
        good = paths.is_good(record, found)
        if good is None:
            # Taking it for good would let a misspelt path hide every fault that the gateway reports.
            cause = f"no quality at {paths.quality and paths.quality.text}; if that means good, add null to `good`"
            raise UnusableError("bad-payload", cause)
        installation = self._installation(record)
        time_s = self._time_s(record, paths, good, received)
        unit = record.find(paths.unit)
        entry = self._translation.entry(target, time_s, raw, good, unit if isinstance(unit, str) else "")
        if entry is None:
            return
        if not isinstance(entry, MoteReport):
            self._add_health(entry, target, record, received)
            if is_sensor and paths.time:
                self._date_repeat(installation, entry, time_s, record, received)
            if is_sensor and field is not None and len(self._fields_of) < MAX_SENSORS:
                self._fields_of.setdefault((installation, self._name(record, paths.name, "")), {})[target.tag] = target
        yield installation, entry

    def _read_health(self, record: Record, received: _Received) -> Iterator[Addressed]:
        """Of a record without values. Every uplink has a signal, so only a battery shows that none was meant."""
        given = self._health.given(record)
        if self._spec.mote and not given:
            raise UnusableError("bad-payload", f"nothing at {' or '.join(self._health.texts.values())}")
        if not self._spec.mote and given.keys().isdisjoint(BATTERY_FIELDS):
            paths = " or ".join(own.path for own in self._spec.value_mappings.values())
            raise UnusableError("bad-payload", f"nothing at {paths}")
        installation = self._installation(record)
        targets = [self._target(record, self._spec.mote, None, received)] if self._spec.mote else []
        for value in self._values:
            if value.is_wildcard:
                targets += self._fields_of.get((installation, self._name(record, value.name, "")), {}).values()
            else:
                targets.append(self._target(record, value.name, None, received))
        for target in filter(None, targets):
            report = MoteReport(target.tag, received.message.received_us / US_PER_S, math.nan)
            self._add_health(report, target, record, received)
            yield installation, report

    def _name(self, record: Record, template: str, field: str | None = None) -> str:
        if "{" not in template:
            return template
        return fill(
            template, lambda part: field if part == "field" and field is not None else record.name_part(path_of(part))
        )

    def _installation(self, record: Record) -> str:
        return self._translation.installation(self._name(record, self._spec.installation))

    def _target(self, record: Record, template: str, field: str | None, received: _Received) -> Target | None:
        name = self._name(record, template, field)
        if received.format == "senml" and template == "{n}" and isinstance(record.own, dict):
            return self._translation.target(str(bounded(record.own.get("name", name))), name)
        return self._translation.target(name)

    def _time_s(self, record: Record, value: ValuePaths, good: bool, received: _Received) -> float:
        arrived_s = received.message.received_us / US_PER_S
        is_point = received.format == "line-protocol"
        unit = "auto" if is_point and "time_unit" not in self._spec.model_fields_set else self._spec.time_unit
        path = value.time or (path_of("timestamp") if is_point else None)
        try:
            time_s = read_time_s(record.find(path), unit, self._zone, arrived_s)
            if time_s is None and value.time:
                raise UnusableError("bad-payload", f"no time at {value.time.text}")
        except UnusableError:
            if good:
                raise
            time_s = None
        # A failed device may have no time to give. It is bad now.
        if time_s is None or (not good and time_s <= 0):
            return arrived_s
        return time_s

    def _date_repeat(self, installation: str, entry: Entry, time_s: float, record: Record, received: _Received) -> None:
        """A value that is sent again with its old time still stands at the time of the message."""
        key = (installation, entry.tag)
        is_repeat = self._stamped_s.get(key) == time_s
        if key in self._stamped_s or len(self._stamped_s) < MAX_SENSORS:
            self._stamped_s[key] = time_s
        if is_repeat and entry.quality == "bad":  # It kept the time of its last good value, and must replace that.
            entry.time = time_s + INSTANT_S
        if is_repeat and self._spec.sent:
            arrived_s = received.message.received_us / US_PER_S
            sent_s = read_time_s(
                record.find(optional_path(self._spec.sent)), self._spec.time_unit, self._zone, arrived_s
            )
            if sent_s is not None and sent_s > time_s:
                entry.time = sent_s
                entry.quality = "bad" if entry.quality == "bad" else "repeated"

    def _add_health(self, entry: Entry, target: Target, record: Record, received: _Received) -> None:
        for problem in self._health.add_to(entry, target, record):
            received.rejects.append(received.message.reject("bad-field", problem, record.quoted()))


def _is_true(found: Any) -> bool:
    """As in JMESPath, where 0 is true."""
    return found is not ABSENT and found is not None and found is not False and found not in ("", [], {})
