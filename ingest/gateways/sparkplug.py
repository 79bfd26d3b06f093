"""Sparkplug B edge nodes, followed through birth, data and death.

An edge node sends a value only when it changes, so silence means "the same" for as long as we know that the node is
alive and that we have missed nothing. For that long its values are held and renewed as `repeated` readings. Any doubt
lets them lapse, and asks the node for a new birth.

Messages are used as they come, so that none delays an alarm. One that was overtaken gives `historical` readings for the
sensors that a later message has reported, and live ones for the rest.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ingest.gateways.edge_node import Device, EdgeNode
from ingest.gateways.gateway import INSTANT_S, Addressed, Translation, UnusableError, checked_name
from ingest.gateways.held import HeldValues
from ingest.gateways.hosts import Hosts
from ingest.gateways.patterns import fill
from ingest.gateways.sparkplug_payload import Metric, Payload, parse_payload, rebirth_request
from ingest.gateways.spec import SparkplugSpec
from ingest.message import Message
from ingest.payload import MAX_EPOCH_S, Entry, MoteReport
from ingest.reading import Reject
from ingest.times import US_PER_S

MAX_EDGE_NODES = 10_000
MAX_REMEMBERED = 1_000_000  # Devices, names, aliases and values, over all of one gateway's edge nodes.
_ASK_EVERY_S = 5.0
_MAX_EARLY = 16  # Messages of one group that wait for a birth which they overtook.
_HOST_GRACE_S = 10.0  # A node and its host's will can reach us in either order.
_KINDS = {"NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"}
_HOUSEKEEPING = ("bdSeq", "Node Control/", "Device Control/", "Properties/")


class _Received(NamedTuple):
    """One message, parsed and placed."""

    message: Message
    node_name: str
    device_name: str
    kind: str
    payload: Payload
    order: int

    @property
    def birth(self) -> bool:
        return self.kind.endswith("BIRTH")

    @property
    def now_s(self) -> float:
        return self.message.received_us / US_PER_S


class SparkplugGateway:
    def __init__(self, spec: SparkplugSpec, translation: Translation) -> None:
        self._spec = spec
        self._translation = translation
        self._nodes = {spec.edge_node: EdgeNode()} if spec.edge_node else {}
        self._remembered = 0  # Counted at each tick, and overestimated between two.
        self._early: list[_Received] = []
        self._requests: dict[str, bytes] = {}
        self.topics = tuple(f"spBv1.0/{spec.group}/+/{spec.edge_node or '+'}{device}" for device in ("", "/+"))

    def matches(self, topic: str) -> bool:
        match topic.split("/"):
            case ["spBv1.0", self._spec.group, _, edge_node, *device] if len(device) <= 1:
                return self._spec.edge_node in (None, edge_node)
        return False

    def decode(self, message: Message, rejects: list[Reject]) -> Iterator[Addressed]:
        _, _, kind, name, device_name = f"{message.topic}/".split("/")[:5]
        if kind not in _KINDS:  # Commands, our own among them.
            return
        now_s = message.received_us / US_PER_S
        node = self._nodes.get(name)
        try:
            if kind.startswith("D") != bool(device_name):
                raise UnusableError("bad-payload", f"the topic of {kind} has the wrong number of levels")
            node = node or self._add_node(name)
            payload = parse_payload(message.payload)
            if kind == "NDEATH":
                yield from node.die(payload, now_s)
            elif (order := node.hear(payload, kind == "NBIRTH", now_s)) is not None:
                received = _Received(message, name, device_name, kind, payload, order)
                if self._is_early(node, received):
                    self._early.append(received)
                else:
                    yield from self._use(node, received, rejects)
        except UnusableError as error:
            rejects.append(message.reject(error.reason, str(error)))
            if node:
                node.lapse()
        if node:
            yield from self._settle(name, node, now_s, rejects)

    def tick(self, wall_us: int, rejects: list[Reject]) -> Iterator[Addressed]:
        now_s = wall_us / US_PER_S
        self._remembered = 0
        for name, node in self._nodes.items():
            # A will is lost if the broker restarts, so a quiet node must show now and then that it is there.
            if now_s - node.heard_s >= self._spec.silence_s:
                node.lapse()
            elif now_s - node.heard_s >= self._spec.silence_s / 2:
                node.wants_birth = True
            yield from self._settle(name, node, now_s, rejects)
            for device in node.devices.values():
                self._remembered += device.size
                if node.sequence.timer_started_s is None:  # The message that is awaited may change any value.
                    yield from device.values.renew(now_s, self._spec.repeat_s)

    def silenced(self, hosts: Hosts, now_s: float, hears_all: bool) -> Iterator[str]:
        """Edge nodes stop publishing while their primary host is offline, and do not say which host that is."""
        for host, since_s in hosts.offline():
            if host == self._spec.primary_host:
                continue
            names = [name for name, node in self._nodes.items() if self._is_silenced(node, since_s, now_s)]
            if names or (hears_all and not self._nodes and now_s - since_s >= _HOST_GRACE_S):
                who = f"{', '.join(names[:8])}{', ...' * (len(names) > 8)}" if names else "every edge node"
                yield (
                    f"The Sparkplug host {host} is offline, and {who} of the group {self._spec.group} went silent. "
                    "Edge nodes publish only while their primary host is online: restore it, or see `primary_host`."
                )

    def _is_silenced(self, node: EdgeNode, offline_s: float, now_s: float) -> bool:
        if node.born_s > offline_s + _HOST_GRACE_S:  # It does not wait for that host.
            return False
        if node.heard_s == -math.inf:
            return now_s - offline_s >= _HOST_GRACE_S
        was_alive = node.heard_s >= offline_s - self._spec.silence_s
        return was_alive and (node.dead or now_s - node.heard_s >= self._spec.silence_s)

    def connection_lost(self) -> None:
        self._early.clear()
        for node in self._nodes.values():
            node.forget()
            node.asked_s = -math.inf

    def requests(self) -> list[tuple[str, bytes]]:
        requests = self._requests
        self._requests = {}
        return list(requests.items())

    def _add_node(self, name: str) -> EdgeNode:
        if len(self._nodes) >= MAX_EDGE_NODES:
            raise UnusableError("too-large", f"more than {MAX_EDGE_NODES:,} edge nodes in one group")
        return self._nodes.setdefault(checked_name(name), EdgeNode())

    def _is_early(self, node: EdgeNode, received: _Received) -> bool:
        """Whether it may have overtaken the birth that names its aliases."""
        device = node.devices.get(received.device_name)
        is_unborn = received.kind.endswith("DATA") and not (device and device.born)
        return is_unborn and node.sequence.timer_started_s is not None and len(self._early) < _MAX_EARLY

    def _settle(self, name: str, node: EdgeNode, now_s: float, rejects: list[Reject]) -> Iterator[Addressed]:
        """Acts on the reorder timer, and asks for a birth if one is needed."""
        if lost := node.sequence.expire(now_s, self._spec.reorder_s):
            node.lapse(before=lost[0])
            rejects.append(Reject("sequence-gap", f"spBv1.0/{self._spec.group}/+/{name}", lost[1]))
        if node.sequence.timer_started_s is not None:
            return
        for received in [received for received in self._early if received.node_name == name]:
            self._early.remove(received)
            try:
                yield from self._use(node, received, rejects)
            except UnusableError as error:
                rejects.append(received.message.reject(error.reason, str(error)))
        if node.wants_birth and not node.dead and now_s - node.asked_s >= _ASK_EVERY_S:
            node.asked_s = now_s
            self._requests[f"spBv1.0/{self._spec.group}/NCMD/{name}"] = rebirth_request(int(now_s * 1000))

    def _use(self, node: EdgeNode, received: _Received, rejects: list[Reject]) -> Iterator[Addressed]:
        device = self._device(node, received)
        if device is None:
            return
        if received.kind == "DDEATH":
            yield from device.die(received.now_s, received.order)
            return
        node.wants_birth |= not device.born and received.order >= device.order
        for metric in received.payload.metrics:
            try:
                if entry := self._entry(device, metric, received):
                    yield device.values.installation, entry
            except UnusableError as error:
                if error.reason == "no-birth" and not received.birth:
                    node.wants_birth = True
                about = {metric.name or metric.alias: metric.raw}
                rejects.append(received.message.reject(error.reason, str(error), about))

    def _device(self, node: EdgeNode, received: _Received) -> Device | None:
        """None for an edge node's own metrics, where each device is an installation."""
        device = node.devices.get(received.device_name)
        if device and not received.birth:
            return device
        growth = 1 + 3 * len(received.payload.metrics) - (device.size if device else 0)
        if self._remembered + growth > MAX_REMEMBERED:
            raise UnusableError("too-large", f"more than {MAX_REMEMBERED:,} names, aliases and values in one group")
        if device is None:
            levels = {"group": self._spec.group, "edge_node": received.node_name, "device": received.device_name}
            if not (installation := fill(self._spec.installation, levels.__getitem__)):
                return None
            device = node.devices[received.device_name] = Device(
                HeldValues(self._translation.installation(installation))
            )
        self._remembered += max(growth, 0)
        if received.birth:
            device.define(received.payload.metrics, received.order)
        return device

    def _entry(self, device: Device, metric: Metric, received: _Received) -> Entry | None:
        name, datatype, unit = device.identify(metric)
        target = self._translation.target(f"{received.device_name}/{name}", name)
        if target is None or (name.startswith(_HOUSEKEEPING) and not target.health):
            return None
        time_ms = metric.time_ms or received.payload.time_ms
        if received.birth and not metric.historical:  # A birth gives the value now, however long ago it changed.
            time_ms = max(time_ms, received.payload.time_ms)
        time_s = time_ms / 1000 or received.now_s
        newer_s = None if target.health else device.values.newer_s(target.tag, received.order)
        if newer_s is not None and not metric.historical:
            time_s = min(time_s, newer_s - INSTANT_S)
        is_past = metric.historical or newer_s is not None or received.order < device.order
        if is_past and (target.health or not metric.good):  # A fault in the past must not blind us now.
            return None
        if not is_past and not target.health:
            device.values.lapse(target.tag)  # The old value no longer stands, even if the new one is of no use.
        if time_s >= MAX_EPOCH_S:
            raise UnusableError("bad-payload", "the timestamp is not in milliseconds since 1970")
        value = metric.value(metric.datatype or datatype) if metric.good or datatype else None
        entry = self._translation.entry(target, time_s, value, metric.good, metric.unit or unit)
        if entry is None or isinstance(entry, MoteReport):
            return entry
        if is_past:
            entry.quality = "historical"
        elif self._translation.is_sensor(target):
            device.values.hold(entry, time_s, received.now_s, received.order, restated=received.birth)
        return entry
