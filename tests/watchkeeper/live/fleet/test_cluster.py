"""More than one server, and the files of deploy/nats."""

import asyncio

import pytest

from ingest.errors import InputError
from ingest.mqtt import BrokerSettings
from ingest.mqtt.publisher import Publisher
from tests.servers.nats import Cluster, Nats
from tests.servers.process import eventually, wait_until
from tests.watchkeeper.live.fleet.workers import SMALL
from watchkeeper.live.fleet.jetstream import connect
from watchkeeper.live.fleet.layout import READINGS, set_up
from watchkeeper.live.fleet.worker import probe_cluster
from watchkeeper.live.serving import beside
from watchkeeper.site.schema import Site


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    async def prepare(site):
        async with connect(site.broker, "test") as jetstream:
            await set_up(jetstream, site)

    with Cluster(tmp_path_factory.mktemp("nats")) as cluster:
        wait_until(lambda: cluster.ask("INFO"))
        asyncio.run(prepare(site_on(cluster)))
        yield cluster


def site_on(cluster, **broker):
    return Site.model_validate({**SMALL, "broker": cluster.broker | {"partitions": 1} | broker})


def stored(cluster, stream, installation):
    subjects = cluster.ask(f"STREAM.INFO.{stream}", {"subjects_filter": ">"})["state"].get("subjects") or {}
    return sum(count for subject, count in subjects.items() if f".{installation}." in subject)


@pytest.mark.parametrize(
    ("broker", "cause"),
    [
        ({"password": "wrong"}, "the user name and password"),
        ({"username": "alpha", "password": "pw-alpha"}, "the user name and password"),
        ({"ca_file": None}, "not trusted"),
    ],
)
async def test_only_a_worker_with_its_password_gets_in_and_only_over_trusted_tls(cluster, broker, cause):
    assert "holds a fleet" in await probe_cluster(site_on(cluster))
    with pytest.raises(InputError, match=cause):
        await probe_cluster(site_on(cluster, **broker))


def test_a_gateway_is_heard_only_for_its_own_installation(cluster):
    with Publisher(cluster.gateway("alpha")) as gateway:
        gateway.send("watchkeeper/v1/bravo/readings", b"not its own")
        gateway.send("watchkeeper/v1/alpha/readings", b"its own")
    wait_until(lambda: stored(cluster, READINGS.name, "alpha"))
    assert stored(cluster, READINGS.name, "bravo") == 0


def test_what_nats_acknowledges_during_an_election_reaches_our_stream_though_not_one_that_only_listens(cluster):
    cluster.ask("STREAM.CREATE.listens", {"name": "listens", "subjects": ["watchkeeper.v1.>"], "num_replicas": 3})

    def is_led_by(stream, number):
        if cluster.leader_of(stream) is cluster.servers[number]:
            return True
        cluster.ask(f"STREAM.LEADER.STEPDOWN.{stream}", {"placement": {"preferred": f"nats-{number}"}})
        return False

    with Publisher(cluster.gateway(server=0)) as gateway:
        wait_until(cluster.is_whole)
        for stream, number in (("$MQTT_msgs", 0), ("listens", 2), (READINGS.name, 2)):
            wait_until(lambda stream=stream, number=number: is_led_by(stream, number))
        cluster.servers[2].kill()
        for number in range(100):
            gateway.send("watchkeeper/v1/delta/readings", b"%d" % number)
    wait_until(lambda: stored(cluster, READINGS.name, "delta") >= 100)
    assert stored(cluster, READINGS.name, "delta") == 100
    assert stored(cluster, "listens", "delta") < 100


async def test_a_worker_leaves_a_frozen_server_though_it_has_bytes_unsent(tmp_path, monkeypatch):
    monkeypatch.setattr("watchkeeper.live.fleet.client._PING_S", 0.5)
    with Nats(tmp_path) as first, Nats(tmp_path) as second:
        async with connect(BrokerSettings(url=f"{first.url},{second.url}"), "test") as jetstream:
            client = jetstream.client
            frozen, other = (first, second) if client.connected_url.port == first.port else (second, first)
            frozen.pause()
            async with beside(*(jetstream.publish("filler", bytes(10**6)) for _ in range(20))):
                await eventually(lambda: client.is_connected and client.connected_url.port == other.port)
