"""The baselines, each run as its own process: `python -m benchmarks.pipeline.subscribers bare|naive PORT`.

Each prints a line when it has subscribed, and one for each message on the topic `done`.
"""

import json
import socket
import sys

TOPICS = [("watchkeeper/v1/+/readings", 1), ("done", 1)]
KEEPALIVE_S = 3600


def bare(port: int) -> None:
    """The limit: parse the JSON and acknowledge."""
    from paho.mqtt.client import Client
    from paho.mqtt.enums import CallbackAPIVersion

    def on_message(client, _, message):
        json.loads(message.payload)
        client.ack(message.mid, message.qos)
        if message.topic == "done":
            print("done", flush=True)

    client = Client(CallbackAPIVersion.VERSION2, manual_ack=True)
    client.on_message = on_message
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.connect("127.0.0.1", port, KEEPALIVE_S)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe(TOPICS)
    client.loop_forever()


def naive(port: int) -> None:
    """What a user would write: aiomqtt, pydantic, and one pgmpy query a step. It stores nothing."""
    import asyncio
    from datetime import datetime

    import aiomqtt
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.inference import VariableElimination
    from pydantic import BaseModel, TypeAdapter

    from inference.network import load_network, to_pgmpy

    class Reading(BaseModel):
        tag: str
        time: datetime
        value: float

    readings = TypeAdapter(list[Reading])
    engine = VariableElimination(to_pgmpy(load_network("fuel-gas-release")))

    async def listen():
        async with aiomqtt.Client("127.0.0.1", port, keepalive=KEEPALIVE_S) as client:
            await client.subscribe(TOPICS)
            print("ready", flush=True)
            async for message in client.messages:
                if message.topic.matches("done"):
                    print("done", flush=True)
                    continue
                gas = max(each.value for each in readings.validate_json(message.payload) if each.tag.startswith("GD"))
                weight = min(max(gas / 20, 0.01), 0.99)
                node = "gas_at_detectors"
                seen = TabularCPD(node, 2, [[weight], [1 - weight]], state_names={node: ["yes", "no"]})
                engine.query(["gas_release"], virtual_evidence=[seen], show_progress=False)

    asyncio.run(listen())


if __name__ == "__main__":
    {"bare": bare, "naive": naive}[sys.argv[1]](int(sys.argv[2]))
