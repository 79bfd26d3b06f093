import gc
import json
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from alerting.outputs import DeliveryError, probe, send_test_alarm
from ingest.mqtt import BrokerSettings
from tests.alerting.outputs.delivery import cleared, raised, spec
from tests.servers.certificates import Authority
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import HOST, eventually, free_port, wait_until

STATUS = "watchkeeper/v1/watchkeeper/status"
GAS = "watchkeeper/v1/alpha/alarms/gas-release"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, persistence=False) as started:
        yield started


@contextmanager
def listening(broker):
    """The (topic, payload) of each message, the retained ones already among them."""
    heard = []
    marks = []
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, got: (marks if got.topic == "mark" else heard).append(
        (got.topic, json.loads(got.payload or "null"))
    )
    client.connect(HOST, broker.port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe("#", qos=1)
    client.publish("mark", qos=1)
    client.loop_start()
    try:
        wait_until(lambda: marks)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


def retained(broker):
    with listening(broker) as heard:
        return dict(heard)


def status(broker):
    return (retained(broker).get(STATUS) or {}).get("status")


def output(broker, **fields):
    return {"kind": "mqtt", "broker": broker.url, **fields}


async def test_every_event_is_published_and_only_the_newest_is_ever_retained(delivery, broker):
    delivery.add(*(events := [raised(), cleared(), raised()]))
    with listening(broker) as heard:
        async with delivery.running(BrokerSettings(url=broker.url), out={"kind": "mqtt"}):
            await eventually(lambda: len(heard) >= 5)
    assert [body for topic, body in heard if topic == "watchkeeper/v1/alpha/events"] == [e.to_dict() for e in events]
    assert [body for topic, body in heard if topic == GAS] == [events[-1].to_dict()]
    assert retained(broker).keys() == {GAS, STATUS}


async def test_a_broker_that_comes_back_empty_is_told_the_state_and_what_it_missed(delivery, broker, caplog):
    async with delivery.running(out=output(broker, timeout_s=2)) as statuses:
        delivery.add(standing := raised())
        await eventually(lambda: GAS in retained(broker))
        broker.kill()
        delivery.add(missed := raised(installation="bravo"))
        await eventually(lambda: "nothing listens" in (statuses["out"].error or ""))
        assert delivery.places == {("out", "events"): 1}
        broker.start()
        await eventually(lambda: status(broker) == "online" and len(retained(broker)) >= 3)
        await delivery.drained("out")
    assert {body["id"] for body in retained(broker).values() if "id" in body} == {standing.id, missed.id}
    gc.collect()
    assert "never retrieved" not in caplog.text


async def test_the_status_follows_evaluation_and_ends_offline(delivery, broker):
    async with delivery.running(out=output(broker)):
        await eventually(lambda: status(broker) == "online")
        delivery.stopped_us = 1
        await eventually(lambda: status(broker) == "stalled")
    assert status(broker) == "offline"


def test_a_killed_monitor_leaves_its_last_will(broker):
    program = f"""
import asyncio
from tests.alerting.outputs.delivery import Delivery
async def main():
    async with Delivery().running(out={output(broker)!r}):
        await asyncio.Future()
asyncio.run(main())
"""
    with subprocess.Popen([sys.executable, "-c", program], cwd=__file__.rpartition("tests")[0]) as monitor:
        try:
            wait_until(lambda: status(broker) == "online")
        finally:
            monitor.kill()
    wait_until(lambda: status(broker) == "offline")


async def test_a_name_cannot_change_the_topic_and_a_retired_alarm_leaves_nothing(delivery, broker):
    name = "h2s/+#\ufffe 50%"
    async with delivery.running(out=output(broker, topic="plant/")):
        delivery.add(raised(alarm=name))
        topic = "plant/alpha/alarms/h2s%2F%2B%23%EF%BF%BE 50%"
        assert (await eventually(lambda: retained(broker).get(topic)))["alarm"] == name
        delivery.add(cleared(alarm=name, change="retired"))
        await eventually(lambda: topic not in retained(broker))


async def test_a_check_beside_a_running_monitor_retains_nothing(broker):
    with listening(broker) as heard:
        await probe(spec(output(broker)))
        await send_test_alarm(spec(output(broker)))
        ((topic, event),) = await eventually(lambda: heard)
    assert (topic, event["test"]) == ("watchkeeper/v1/watchkeeper/events", True)
    assert retained(broker) == {}


async def test_a_refusal_says_why_without_the_password(tmp_path):
    with Mosquitto(tmp_path, anonymous=False) as broker, pytest.raises(DeliveryError, match="refused us") as error:
        await probe(spec({"kind": "mqtt", "broker": f"mqtt://ops:hush@{HOST}:{broker.port}"}))
    assert "hush" not in str(error.value)


async def test_a_frozen_broker_is_a_failure_and_not_a_delivery(delivery, broker):
    async with delivery.running(out=output(broker, timeout_s=0.5)) as statuses:
        await eventually(lambda: status(broker) == "online")
        broker.pause()
        delivery.add(raised())
        await eventually(lambda: "does not answer" in (statuses["out"].error or ""))
        assert delivery.places == {}
        broker.resume()
        await delivery.drained("out")


async def test_tls_checks_the_brokers_certificate(tmp_path):
    authority = Authority(tmp_path / "authority")
    port = free_port()
    certificate, key = authority.issue("broker")
    with Mosquitto(tmp_path, f"listener {port} {HOST}\ncertfile {certificate}\nkeyfile {key}"):
        url = f"mqtts://{HOST}:{port}"
        with pytest.raises(DeliveryError, match="not trusted"):
            await send_test_alarm(spec({"kind": "mqtt", "broker": url}))
        trusting = {"url": url, "ca_file": authority.certificate}
        assert "took test alarm" in await send_test_alarm(spec({"kind": "mqtt", "broker": trusting}))
