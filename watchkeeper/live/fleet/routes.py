"""From a gateway's MQTT topic to its installation's partition, as subject transforms that NATS applies.

NATS acknowledges a QoS 1 message once it is in its own stream `$MQTT_msgs`. A stream that merely listens on the
subject gets a copy with no such guarantee, and misses what is sent while it elects a leader. So QoS 1 messages are
sourced from `$MQTT_msgs`, and only what may come at QoS 0 is listened for.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Literal, NamedTuple

from ingest.errors import InputError
from ingest.gateways import GatewaySpec
from ingest.gateways.patterns import TopicPattern, placeholders
from ingest.gateways.spec import SparkplugSpec
from ingest.payload import TOPIC_FILTER
from watchkeeper.site.schema import Site, is_installation_name

INPUT = "watchkeeper-fleet.input"
MQTT_PREFIX = "$MQTT.msgs."
# "acked" comes from `$MQTT_msgs`. The others are listened for: "qos0" beside an "acked" route, and "any" alone.
Way = Literal["acked", "qos0", "any"]


class SubjectRoute(NamedTuple):
    way: Way
    subjects: str
    destination: str


def partition_of(installation: str, partitions: int) -> int:
    """As NATS's `partition` function has it: 32-bit FNV-1a of the subject's token."""
    digest = 0x811C9DC5
    for byte in to_subject(installation).encode():
        digest = (digest ^ byte) * 0x01000193 % 2**32
    return digest % partitions


def to_subject(topic: str) -> str:
    return ".".join({"": "/", "+": "*", "#": ">"}.get(level, level.replace(".", "//")) for level in topic.split("/"))


def to_topic(subject: str) -> str:
    return "/".join("" if token == "/" else token.replace("//", ".") for token in subject.split("."))


def routes(site: Site) -> list[SubjectRoute]:
    """Raises `InputError` for a site that cannot be split by its topics."""
    count = site.broker.partitions
    for name in site.every_installation:
        if name != "".join(name.split()):
            raise InputError(f"installations: NATS allows no space in a topic, so a fleet cannot receive {name!r}")
    found = list(_routes_of(TOPIC_FILTER.replace("+", "{installation}"), "{installation}", ("acked",), count))
    taken = [TOPIC_FILTER]
    shared: dict[str, list[SubjectRoute]] = {}
    for position, gateway in enumerate(site.gateways):
        # Sparkplug has one way for all, or a death at QoS 1 could overtake the data before it.
        ways: tuple[Way, ...] = ("any",) if isinstance(gateway, SparkplugSpec) else ("acked", "qos0")
        try:
            if getattr(gateway, "primary_host", None):
                raise InputError(
                    "a fleet cannot be a `primary_host`, and need not be: NATS keeps what edge nodes send while "
                    "workers are down. Leave it out here and on the edge nodes"
                )
            for topic in _topics(gateway):
                wanted = TopicPattern(topic).filter
                if wanted not in shared:
                    _check_filter(wanted, taken)
                own = list(_routes_of(topic, _installation(gateway), ways, count))
                if wanted not in shared:
                    shared[wanted] = own
                    taken.append(wanted)
                    found += own
                elif own != shared[wanted]:
                    raise InputError(f"in a fleet, all mappings of {wanted} must have the same `installation`")
        except InputError as error:
            raise InputError(f"gateways[{position}]: {error}") from None
    return found


def share_of(site: Site, partition: int, partitions: int) -> Site:
    """The site as one partition sees it: without the names, and the gateways, that belong to the others."""

    def is_elsewhere(name: str) -> bool:
        return is_installation_name(name) and "{" not in name and partition_of(name, partitions) != partition

    names = tuple(name for name in site.installations if not is_elsewhere(name))
    gateways = tuple(gateway for gateway in site.gateways if not is_elsewhere(_installation(gateway)))
    designs = {name: share_of(design, partition, partitions) for name, design in site.designs.items()}
    return site.model_copy(update={"installations": names, "gateways": gateways, "designs": designs})


def _topics(gateway: GatewaySpec) -> tuple[str, ...]:
    if not isinstance(gateway, SparkplugSpec):
        return (gateway.topic,)
    node = f"spBv1.0/{gateway.group}/+/{gateway.edge_node or '{edge_node}'}"
    return node, f"{node}/+"


def _check_filter(wanted: str, taken: list[str]) -> None:
    levels = wanted.split("/")
    if wanted != "".join(wanted.split()) or {"*", ">"} & set(levels):
        raise InputError(f"NATS allows no space in a topic, nor * or > as a level, so a fleet cannot use {wanted!r}")
    if levels[0] in ("+", "#"):
        raise InputError("in a fleet a topic's first level must be fixed, or it would take in NATS's own messages")
    for other in taken:
        if _overlap(levels, other.split("/")):
            raise InputError(f"one topic can match both {wanted} and {other}, and a fleet would take it twice")


def _overlap(first: list[str], second: list[str]) -> bool:
    for one, other in zip_longest(first, second):
        if "#" in (one, other):
            return True
        if None in (one, other) or (one != other and "+" not in (one, other)):
            return False
    return True


def _installation(gateway: GatewaySpec) -> str:
    if not isinstance(gateway, SparkplugSpec):
        return gateway.installation
    return gateway.installation.replace("{group}", gateway.group).replace(
        "{edge_node}", gateway.edge_node or "{edge_node}"
    )


def _routes_of(topic: str, installation: str, ways: tuple[Way, ...], partitions: int) -> Iterator[SubjectRoute]:
    if topic.endswith("/#"):  # In MQTT it matches its parent too.
        yield from _routes_of(topic.removesuffix("/#"), installation, ways, partitions)
    wildcards = [level for level in topic.split("/") if level == "+" or placeholders(level)]
    if not placeholders(installation):
        partition = str(partition_of(installation, partitions))
    elif installation in wildcards:
        partition = f"{{{{partition({partitions},{wildcards.index(installation) + 1})}}}}"
    else:
        raise InputError(
            "a fleet splits its work by topic, so `installation` must be a fixed name or one whole level of the topic "
            "(for Sparkplug, the group or the edge node)"
        )
    subjects = to_subject(TopicPattern(topic).filter)
    numbers = iter(range(1, len(wildcards) + 1))
    kept = ".".join(f"{{{{wildcard({next(numbers)})}}}}" if token == "*" else token for token in subjects.split("."))
    for way in ways:
        yield SubjectRoute(way, MQTT_PREFIX * (way == "acked") + subjects, f"{INPUT}.{partition}.{way}.{kept}")
