"""From the message that closes a step to the webhook, beside a bare round trip, while another process loads both."""

import json
import multiprocessing
import queue
import random
import socket
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.pipeline.rig import healthy_values, own_monitor, traffic
from ingest.mqtt import BrokerSettings
from ingest.mqtt.publisher import Publisher
from ingest.payload import topic_of
from simulator.simulation import START_US
from tests.servers.webhook import WebhookReceiver

_CYCLE_S = 280  # Of the probe's own time: long enough for its alarm to clear.


def _load(url: str, installations: int, messages_per_s: float) -> None:
    with Publisher(BrokerSettings(url=url)) as publisher:
        began_s = time.monotonic()
        for number, (topic, payload) in enumerate(traffic(installations, range(10**9))):
            if number % 10 == 0:
                time.sleep(max(0.0, began_s + number / messages_per_s - time.monotonic()))
            publisher.send(topic, payload)


def _gas(seconds: range, value: float) -> list[dict]:
    tags = [tag for tag in healthy_values() if tag.startswith("GD")]
    return [
        {"tag": tag, "time": START_US // 10**6 + at, "value": value + at % 3 / 10} for at in seconds for tag in tags
    ]


def measure(installations: int, readings_per_s: float, probes: int = 300) -> tuple[list[float], list[float]]:
    """Seconds to the webhook, and seconds of a round trip, for each probe."""
    with WebhookReceiver() as hook, own_monitor("--webhook", hook.url) as (broker, _):
        rate = readings_per_s / len(healthy_values())
        load = multiprocessing.get_context("spawn").Process(target=_load, args=(broker.url, installations, rate))
        arrivals: queue.Queue[float] = queue.Queue()

        def answer(_, body):
            event = json.loads(body)
            if (event["installation"], event["alarm"], event["change"]) == ("probe", "gas-release", "raised"):
                arrivals.put(time.monotonic())
            return 200, ""

        def timed(topic: str, readings: list[dict]) -> float:
            time.sleep(random.uniform(0.03, 0.07))
            assert arrivals.empty(), "the alarm came before the message that should close its step"
            began_s = time.monotonic()
            client.publish(topic, json.dumps(readings), qos=1)
            return arrivals.get(timeout=30) - began_s

        hook.answer = answer
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda *_: arrivals.put(time.monotonic())
        client.connect("127.0.0.1", broker.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe("echo", 1)
        client.loop_start()
        load.start()
        try:
            time.sleep(5)
            alarms = []
            trips = []
            for leak in range(_CYCLE_S, (probes + 1) * _CYCLE_S, _CYCLE_S):
                before = _gas(range(leak - _CYCLE_S + 10, leak, 10), 0) + _gas(range(leak, leak + 3), 60)
                client.publish(topic_of("probe"), json.dumps(before), qos=1)
                closing = _gas(range(leak + 3, leak + 4), 60)
                alarms.append(timed(topic_of("probe"), closing))
                trips.append(timed("echo", closing))
            return alarms, trips
        finally:
            load.kill()
            client.loop_stop()
