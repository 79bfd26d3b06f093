"""From a broker's messages to readings, by every gateway that each topic belongs to.

The live monitor, a replayed dump and `watchkeeper listen` all use this one class, so they understand a message alike.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from ingest.gateways.declared import Declared
from ingest.gateways.gateway import Addressed, Holding
from ingest.gateways.hosts import Hosts, read_state
from ingest.gateways.motes import Motes
from ingest.gateways.review import review
from ingest.gateways.route import Route, build_route
from ingest.gateways.sparkplug import SparkplugGateway
from ingest.gateways.spec import GatewaySpec
from ingest.message import MAX_PAYLOAD_BYTES, Message
from ingest.payload import TOPIC_FILTER, Entry, MoteReport, decode_payload, installation_of, summarise, to_readings
from ingest.payload_scan import is_scanner_loaded, scan
from ingest.reading import Readings, Reject
from ingest.times import US_PER_S

_MAX_REMEMBERED_TOPICS = 50_000
_SCANNED_FROM_BYTES = 2**14


class Decoder:
    """`units` has every declared sensor's unit, by tag. A gateway that does not fit them raises `MisplacedError`.

    `zone` is that of times which state none, unless their gateway has its own.
    """

    def __init__(
        self,
        gateways: Sequence[GatewaySpec] = (),
        units: Mapping[str, str] | None = None,
        installations: Iterable[str] = (),
        zone: tzinfo = UTC,
    ) -> None:
        self._declared = Declared(units, installations)
        self._zone = zone
        self.routes = [build_route(position, spec, self._declared, zone) for position, spec in enumerate(gateways)]
        built = [route.gateway for route in self.routes]
        self._holding = [gateway for gateway in built if isinstance(gateway, Holding)]
        self._sparkplug = [gateway for gateway in built if isinstance(gateway, SparkplugGateway)]
        self.has_edge_nodes = bool(self._sparkplug)
        self.motes = Motes()
        self._hosts = Hosts()
        self._timed_out: list[Reject] = []
        self._installations: dict[str, str] = {}
        self.topics = tuple(dict.fromkeys([TOPIC_FILTER, *(topic for gateway in built for topic in gateway.topics)]))

    def decode(self, messages: Iterable[Message]) -> tuple[Readings, list[Reject]]:
        """Never raises for what a message holds. The rejects include those that `tick` found since the last call."""
        rejects = self._timed_out
        self._timed_out = []
        messages = list(messages)
        if (scanned := self._scan(messages)) is not None:
            return self._respell(scanned), rejects
        runs = _Runs()
        reports: list[MoteReport] = []
        reported = self.motes.reported
        for message in messages:
            if message.retained:
                if not self.hear_state(message):
                    rejects.append(message.reject("retained", "a retained message may be old, so it is not used"))
            elif len(message.payload) > MAX_PAYLOAD_BYTES:
                rejects.append(message.reject("too-large", f"larger than {MAX_PAYLOAD_BYTES // 2**20} MiB"))
            elif installation := self._installations.get(message.topic) or self._learn(message.topic):
                entries = decode_payload(message, rejects, reports, self._zone)
                if reports or reported:
                    self._add_health(installation, entries, reports, message, rejects)
                runs.add(installation, entries, message.received_us)
            elif not self.hear_state(message):
                runs.add_each(self._decode_by_gateways(message, rejects), message.received_us)
        return self._respell(runs.to_readings()), rejects

    def _scan(self, messages: list[Message]) -> Readings | None:
        """The short cut, if there is enough to gain by it and every message is a standard one that stands alone."""
        if not is_scanner_loaded():
            return None
        payloads = [message.payload for message in messages]
        if sum(map(len, payloads)) < _SCANNED_FROM_BYTES or max(map(len, payloads)) > MAX_PAYLOAD_BYTES:
            return None
        installations = []
        for message in messages:
            installation = self._installations.get(message.topic) or self._learn(message.topic)
            if message.retained or not installation or installation in self.motes.reported:
                return None
            installations.append(installation)
        return scan(payloads, installations, [message.received_us for message in messages])

    def tick(self, wall_us: int) -> Readings:
        """Call about once a second, while subscribed and not behind: renews values that are sent only on change."""
        runs = _Runs()
        found: list[Reject] = []
        for gateway in self._holding:
            runs.add_each(self.motes.merge(gateway.tick(wall_us, found), wall_us / US_PER_S), wall_us)
        self._timed_out = summarise(self._timed_out + found)
        return runs.to_readings()

    def connection_lost(self) -> None:
        """Changes may have been missed, so no value is renewed until its gateway has given it again."""
        for gateway in self._holding:
            gateway.connection_lost()

    def requests(self) -> list[tuple[str, bytes]]:
        """Topics and payloads to publish, each given once: Sparkplug's rebirth requests."""
        return [request for gateway in self._sparkplug for request in gateway.requests()]

    def hear_state(self, message: Message) -> bool:
        """Takes note of a Sparkplug host's STATE, and says whether the message was one."""
        if state := read_state(message) if self._sparkplug else None:
            self._hosts.hear(state, message.received_us)
        return state is not None

    def warnings(self) -> list[str]:
        """What the site file alone shows can never work."""
        return [
            f"gateways[{position}]: {flaw}"
            for position, route in enumerate(self.routes)
            for flaw in review(route.spec, self._declared)
        ]

    def problems(self, wall_us: int, stale_s: Sequence[float], hears_all: bool = True) -> list[str]:
        """What the traffic shows is not working, as sentences for an alarm.

        `stale_s` has each sensor's. In a fleet we hear only a share, so hearing nothing of a group shows nothing.
        """
        waits_s = (min(stale_s), max(stale_s))
        now_s = wall_us / US_PER_S
        failing = [f"{route.name} {why}" for route in self.routes if (why := route.results.problem(now_s, *waits_s))]
        return failing + [why for gateway in self._sparkplug for why in gateway.silenced(self._hosts, now_s, hears_all)]

    def unheard(self) -> list[str]:
        """The gateways on whose topics nothing has come."""
        return list(dict.fromkeys(route.name for route in self.routes if not route.results.messages))

    def _learn(self, topic: str) -> str | None:
        installation = installation_of(topic)
        if installation:
            installation = self._declared.installation(installation)
            if len(self._installations) < _MAX_REMEMBERED_TOPICS:
                self._installations[topic] = installation
        return installation

    def _respell(self, readings: Readings) -> Readings:
        spelt = tuple(map(self._declared.tag, readings.tags))
        if spelt == readings.tags:
            return readings
        positions = {tag: position for position, tag in enumerate(dict.fromkeys(spelt))}
        moved = np.array([positions[tag] for tag in spelt], np.int32)
        return replace(readings, tags=tuple(positions), tag=moved[readings.tag])

    def _add_health(
        self,
        installation: str,
        entries: Sequence[Entry],
        reports: list[MoteReport],
        message: Message,
        rejects: list[Reject],
    ) -> None:
        """For the standard payload. Empties `reports`."""
        for _, report in self._declared_only([(installation, report) for report in reports], message, rejects):
            assert isinstance(report, MoteReport)
            self.motes.note(installation, report)
        reports.clear()
        if installation in self.motes.reported:
            for entry in entries:
                entry.tag = self._declared.tag(entry.tag)
                self.motes.complete(installation, entry)

    def _declared_only(self, decoded: list[Addressed], message: Message, rejects: list[Reject]) -> list[Addressed]:
        """Without the reports for what is not declared. Readings are left to the monitor, which counts them."""
        kept = []
        unknown = []
        for installation, entry in decoded:
            entry.tag = self._declared.tag(entry.tag)
            if isinstance(entry, MoteReport) and (why := self._why_unknown(installation, entry)):
                unknown.append(message.reject(*why))
            else:
                kept.append((installation, entry))
        rejects += summarise(unknown)
        return kept

    def _why_unknown(self, installation: str, entry: Entry) -> tuple[str, str] | None:
        if not self._declared.is_installation(installation):
            return "unknown-installation", f"{installation} is not among the site file's `installations`"
        if not self._declared.is_sensor(entry.tag):
            return "unknown-tag", f"{entry.tag} is not among the site file's `sensors`"
        return None

    def _decode_by_gateways(self, message: Message, rejects: list[Reject]) -> Iterable[Addressed]:
        """Where several give the same sensor, the first stands. One that does not fit yields to one that does."""
        attempts = []
        for route in self.routes:
            if route.gateway.matches(message.topic):
                found: list[Reject] = []
                decoded = list(route.gateway.decode(message, found))
                usable = [each for each in decoded if not self._why_unknown(*each)]
                attempts.append((route, decoded, usable, found))
        if not attempts:
            rejects.append(message.reject("unknown-topic", "no gateway in the site file has this topic"))
        is_understood = any(usable for _, _, usable, _ in attempts)
        kept: list[Addressed] = []
        for route, decoded, usable, found in attempts:
            self._score(route, decoded, usable, found, is_understood, message.received_us / US_PER_S)
            if is_understood and not usable:
                rejects += summarise([reject for reject in found if reject.reason != "bad-payload"])
                continue
            rejects += summarise(found)
            taken = {(installation, entry.tag, type(entry)) for installation, entry in kept}
            kept += [each for each in decoded if (each[0], each[1].tag, type(each[1])) not in taken]
        return self.motes.merge(self._declared_only(kept, message, rejects), message.received_us / US_PER_S)

    def _score(
        self,
        route: Route,
        decoded: list[Addressed],
        usable: list[Addressed],
        rejects: list[Reject],
        is_understood: bool,
        now_s: float,
    ) -> None:
        results = route.results
        results.count(now_s)
        # A wrong path to the value would otherwise pass for a message that carries only a battery.
        is_for_health = getattr(route.spec, "mote", None) or any(tag.health for tag in route.spec.tags.values())
        read = [
            (installation, entry)
            for installation, entry in usable
            if not isinstance(entry, MoteReport) or is_for_health or self.motes.has_read(installation, entry.tag)
        ]
        if read:
            results.succeed(read)
        elif results.has_worked and (is_understood or not rejects):
            return  # The message was another mapping's, or had only values that we do not watch.
        elif rejects:
            results.fail(rejects[0].detail, now_s, is_unreadable=not is_understood)
        elif decoded:
            unknown = self._why_unknown(*decoded[0])
            results.fail(unknown[1] if unknown else "they have a mote's health, and nothing at `values`", now_s)


class _Runs:
    """Entries in order of arrival, in runs that share an installation and a time of arrival."""

    def __init__(self) -> None:
        self._entries: list[Entry] = []
        self._counts: list[int] = []
        self._installations: list[str] = []
        self._received_us: list[int] = []

    def add(self, installation: str, entries: Sequence[Entry], received_us: int) -> None:
        if entries:
            self._entries += entries
            self._counts.append(len(entries))
            self._installations.append(installation)
            self._received_us.append(received_us)

    def add_each(self, addressed: Iterable[Addressed], received_us: int) -> None:
        for installation, entry in addressed:
            self.add(installation, (entry,), received_us)

    def to_readings(self) -> Readings:
        return to_readings(self._entries, self._counts, self._installations, self._received_us)
