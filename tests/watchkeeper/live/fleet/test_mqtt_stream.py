import asyncio

import pytest

from ingest.errors import InputError
from tests.servers.mosquitto import publish
from tests.watchkeeper.live.fleet.workers import small_site
from watchkeeper.live.fleet.jetstream import connect
from watchkeeper.live.fleet.mqtt_stream import check_mqtt_stream
from watchkeeper.live.fleet.worker import probe_cluster, running

USUAL = {"name": "$MQTT_msgs", "subjects": ["$MQTT.msgs.>"], "retention": "interest"}


async def test_the_stream_that_nats_makes_is_as_we_expect_and_too_few_copies_of_it_are_refused(nats):
    await asyncio.to_thread(publish, nats.mqtt_port, "any/topic", "0")
    async with connect(small_site(nats).broker, "test") as jetstream:
        assert await jetstream.api("STREAM.INFO.$MQTT_msgs")
        await check_mqtt_stream(jetstream, nats.url, copies=1)
        with pytest.raises(InputError, match=r"`num_replicas` is 1.*`stream_replicas: 3`"):
            await check_mqtt_stream(jetstream, nats.url, copies=3)


async def test_a_stream_that_could_lose_acknowledged_readings_is_refused_at_start(nats):
    site = small_site(nats)
    async with connect(site.broker, "test") as jetstream:
        # NATS removes an account's folder a moment after its last stream, which can fail the next one's creation.
        await jetstream.api("STREAM.CREATE.other", {"name": "other"})
        for change, cause in [
            ({"retention": "workqueue"}, "its `retention` is workqueue, not interest"),
            ({"storage": "memory"}, "its `storage` is memory, not file"),
            ({"subjects": ["$MQTT.msgs.other.>"]}, "its `subjects` is"),
            ({"max_age": 600 * 10**9}, "its `max_age` sets a limit"),
            ({"max_msgs_per_subject": 1}, "its `max_msgs_per_subject` sets a limit"),
            ({"subject_transform": {"src": "$MQTT.msgs.>", "dest": "x.>"}}, "its `subject_transform` is set"),
            ({"name": "$MQTT_messages"}, r"the stream \$MQTT_messages takes its subjects"),
        ]:
            config = USUAL | change
            await jetstream.api(f"STREAM.CREATE.{config['name']}", config)
            with pytest.raises(InputError, match=cause):
                await probe_cluster(site)
            if "name" not in change:
                await jetstream.api(f"STREAM.DELETE.{config['name']}")
        with pytest.raises(InputError, match="could lose some that NATS has acknowledged"):
            async with running(site):
                await asyncio.sleep(60)
        assert (await jetstream.api("STREAM.NAMES"))["streams"] == ["$MQTT_messages", "other"]
