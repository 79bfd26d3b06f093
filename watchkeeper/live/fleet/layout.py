"""The streams and consumers of a fleet. Every worker sets them up as it starts; the last to start sets the limits."""

import asyncio
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ingest.errors import InputError
from watchkeeper.live.fleet.jetstream import VERSION, JetStream, RefusedError, is_readable
from watchkeeper.live.fleet.mqtt_stream import MQTT_MESSAGES, check_mqtt_stream, declare_mqtt_stream
from watchkeeper.live.fleet.routes import INPUT, routes
from watchkeeper.site.schema import Site
from watchkeeper.store.journal import MAX_REJECTS

PIN_S = 4  # A worker that has not asked for a partition's readings for this long loses it.
REPORT_S = 3  # A worker's report is kept this long.
GROUP = "workers"
_LEAST_API_LEVEL = 4  # NATS 2.14, the first that sources from an interest stream without loss.
RESTORING = "restoring"  # In place of the format, which makes every release refuse the streams.
_NS = 10**9
_DAY_NS = 86400 * 10**9


class NatsStream(NamedTuple):
    name: str
    prefix: str

    def subject(self, *tokens: object) -> str:
        return ".".join([self.prefix, *map(str, tokens)])


READINGS = NatsStream("watchkeeper-input", INPUT)
JOURNAL, CHECKPOINTS, HISTORY, EVENTS, REJECTS, WORKERS = (
    NatsStream(f"watchkeeper-{name}", f"watchkeeper-fleet.{name}")
    for name in ("journal", "checkpoints", "history", "events", "rejects", "workers")
)
_LISTENER = "watchkeeper-qos0"


def token(name: str) -> str:
    """Any name as one token of a subject."""
    return re.sub(r"[^a-zA-Z0-9-]", lambda found: f"_{ord(found[0]):x}_", name)


def name_of(encoded: str) -> str:
    """The name that `token` encoded."""
    return re.sub(r"_([0-9a-f]+)_", lambda found: chr(int(found[1], 16)), encoded)


def consumer_of(partition: int) -> str:
    return f"partition-{partition}"


def usual_copies(jetstream: JetStream) -> int:
    return 3 if jetstream.client.is_clustered else 1


async def describe_input(jetstream: JetStream, url: str) -> dict[str, Any]:
    """The input stream's description, if it exists. Its metadata has the fleet's format and partitions."""
    try:
        account = await jetstream.api("INFO", retry=False)
    except TimeoutError:
        raise TimeoutError("JetStream does not answer; is it enabled, and are most of the servers up?") from None
    if account["api"].get("level", 0) < _LEAST_API_LEVEL:
        raise InputError(f"{url}: a fleet needs NATS 2.14 or newer")
    return await jetstream.api(f"STREAM.INFO.{READINGS.name}")


def check_format(metadata: Mapping[str, str], url: str) -> None:
    if metadata.get("version") == RESTORING:
        raise InputError(f"{url}: a restore has not finished; wait for it, or run `watchkeeper restore` again")
    if not is_readable(metadata.get("version")):
        raise InputError(f"{url}: its streams have format {metadata.get('version')}; upgrade Watchkeeper")


async def mark_format(jetstream: JetStream, version: int | str) -> None:
    """A worker that does not read this format can then no longer start."""
    if config := (await jetstream.api(f"STREAM.INFO.{READINGS.name}")).get("config"):
        metadata = config["metadata"] | {"version": str(version)}
        if metadata != config["metadata"]:
            await jetstream.api(f"STREAM.UPDATE.{READINGS.name}", config | {"metadata": metadata})


async def inspect_cluster(jetstream: JetStream, site: Site) -> dict[str, Any]:
    """The input stream's description, if it exists. Raises `InputError` if this site cannot run on this cluster."""
    found = await describe_input(jetstream, site.broker.url)
    kept = found["config"]["metadata"] if found else _metadata(site.broker.partitions, VERSION)
    check_format(kept, site.broker.url)
    if kept["partitions"] != str(site.broker.partitions):
        raise InputError(
            f"broker.partitions: this fleet was started with {kept['partitions']}, which cannot change; write that"
        )
    copies = min(usual_copies(jetstream), found["config"]["num_replicas"]) if found else usual_copies(jetstream)
    await check_mqtt_stream(jetstream, site.broker.url, copies)
    return found


async def set_up(jetstream: JetStream, site: Site) -> str:
    """Returns once every reading that NATS acknowledges will reach us. Gives the input stream's time of creation."""
    existing = await inspect_cluster(jetstream, site)
    for stream, limits in {
        JOURNAL: {},
        CHECKPOINTS: {},
        HISTORY: {"max_age": max(round(site.retention.readings_days * _DAY_NS), 60 * _NS)},
        EVENTS: {"max_age": max(round(site.retention.alarms_days * _DAY_NS), 60 * _NS)},
        REJECTS: {"max_msgs": MAX_REJECTS},
        WORKERS: {"max_age": REPORT_S * _NS, "duplicate_window": _NS, "max_msgs_per_subject": 1},
    }.items():
        await declare_stream(jetstream, stream, limits)

    await declare_mqtt_stream(jetstream, usual_copies(jetstream))
    every = routes(site)
    if listened := [route.subjects for route in every if route.way != "acked"]:
        await _declare(jetstream, _LISTENER, {"subjects": listened, "retention": "interest"})

    # An interest stream keeps only what a consumer wants, so the sources come after the consumers.
    if not existing:
        await declare_input(jetstream, site.broker.partitions, VERSION)
    await asyncio.gather(*(_declare_consumer(jetstream, partition) for partition in range(site.broker.partitions)))
    sources = [
        {
            "name": MQTT_MESSAGES if route.way == "acked" else _LISTENER,
            "subject_transforms": [{"src": route.subjects, "dest": route.destination}],
        }
        for route in every
    ]
    await _declare(jetstream, READINGS.name, _input_config(site.broker.partitions, VERSION) | {"sources": sources})
    for origin in {str(source["name"]) for source in sources}:
        wanted = {route.subjects for route in every if (route.way == "acked") == (origin == MQTT_MESSAGES)}
        await _await_sourcing(jetstream, origin, wanted)
    return str((await inspect_cluster(jetstream, site))["created"])


async def declare_stream(jetstream: JetStream, stream: NatsStream, settings: Mapping[str, Any]) -> None:
    await _declare(jetstream, stream.name, {"subjects": [stream.subject(">")], "allow_direct": True, **settings})


async def declare_input(jetstream: JetStream, partitions: int, version: int | str) -> None:
    """With no sources yet."""
    await _declare(jetstream, READINGS.name, _input_config(partitions, version), update=False)


def _input_config(partitions: int, version: int | str) -> dict[str, Any]:
    return {"subjects": [READINGS.subject(">")], "retention": "interest", "metadata": _metadata(partitions, version)}


def _metadata(partitions: int, version: int | str) -> dict[str, str]:
    return {"version": str(version), "partitions": str(partitions)}


async def _declare(jetstream: JetStream, name: str, config: dict[str, Any], update: bool = True) -> None:
    config = {"name": name, "duplicate_window": 30 * _NS, "num_replicas": usual_copies(jetstream), **config}
    found = (await jetstream.api(f"STREAM.INFO.{name}")).get("config")
    # The rest, such as the number of copies, is the administrator's to change.
    ours = {key: config[key] for key in ("max_age", "subjects", "sources") if key in config}
    try:
        if found is None:
            await jetstream.api(f"STREAM.CREATE.{name}", config)
        elif update and found | ours != found:
            await jetstream.api(f"STREAM.UPDATE.{name}", found | ours)
    except RefusedError as error:
        if error.code in (10052, 10065):  # An invalid configuration; subjects that another stream has.
            raise InputError(
                f"the stream {name}: {error}; check the topics of `gateways` against the cluster's other streams"
            ) from None
        raise


async def _declare_consumer(jetstream: JetStream, partition: int) -> None:
    name = consumer_of(partition)
    config = {
        "durable_name": name,
        "filter_subject": READINGS.subject(partition, ">"),
        "ack_policy": "all",
        "ack_wait": 3600 * _NS,  # A successor fetches what was in flight by itself, in order.
        "max_ack_pending": -1,
        "priority_groups": [GROUP],
        "priority_policy": "pinned_client",
        "priority_timeout": PIN_S * _NS,
    }
    if not await jetstream.api(f"CONSUMER.INFO.{READINGS.name}.{name}"):
        await jetstream.api(f"CONSUMER.CREATE.{READINGS.name}.{name}", {"stream_name": READINGS.name, "config": config})


async def _await_sourcing(jetstream: JetStream, origin: str, subjects: set[str]) -> None:
    for _ in range(150):
        consumers: list[Any] = []
        while page := (await jetstream.api(f"CONSUMER.LIST.{origin}", {"offset": len(consumers)})).get("consumers"):
            consumers += page
        ours = [each["config"] for each in consumers if READINGS.name in each["config"].get("metadata", {}).values()]
        if subjects <= {config.get("filter_subject") for config in ours}:
            return
        await asyncio.sleep(0.1)
    raise TimeoutError(f"NATS has not begun to pass readings from {origin} to {READINGS.name}")
