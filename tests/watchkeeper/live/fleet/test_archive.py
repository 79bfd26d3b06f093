"""The commands that read a LOG, given a fleet's address."""

import asyncio
import json
import os
import random
from collections import Counter
from pathlib import Path

import pytest
import yaml

import watchkeeper
from ingest.errors import InputError
from ingest.logs import LogOptions
from ingest.reading import Reading, Readings
from ingest.times import US_PER_S, format_time, now_us
from tests.servers.nats import Cluster, Nats
from tests.watchkeeper.core.test_site_monitor import WELLS
from tests.watchkeeper.live.fleet.incident import SECTIONS, at, make_past, seal, send_at, stored_events
from tests.watchkeeper.live.fleet.workers import SMALL, small_site, working
from watchkeeper.live.fleet import partition_archive, seals
from watchkeeper.live.fleet.address import fleet_address
from watchkeeper.live.fleet.jetstream import SupersededError, connect
from watchkeeper.live.fleet.layout import HISTORY, set_up
from watchkeeper.live.fleet.routes import partition_of
from watchkeeper.live.fleet.shard import Cluster as WorkerCluster
from watchkeeper.live.fleet.shard import Shard
from watchkeeper.offline.replay import Replay
from watchkeeper.offline.verdicts import read_verdicts
from watchkeeper.site.loading import load_site
from watchkeeper.site.schema import Site, freeze_site


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    with Nats(tmp_path_factory.mktemp("fleet")) as nats, pytest.MonkeyPatch.context() as monkeypatch:
        yield nats.url, asyncio.run(make_past(nats, monkeypatch))


def rows(log, **flags):
    return [(each.installation, each.time_us, each.value) for each in watchkeeper.read_log(log, **flags)]


def of(name, items):
    return [each for each in items if (each["installation"] if isinstance(each, dict) else each[0]) == name]


def test_a_replay_gives_the_live_events_through_seals_a_takeover_and_an_edit(fleet, cli):
    url, past = fleet
    replayed = [json.loads(line) for line in cli("replay", url, "--json").stdout.splitlines()]
    changes = [each["change"] for each in of("alpha", past.events) if each["alarm"] != "installation-silent"]
    assert changes == ["raised", "acknowledged", "cleared", "incident-closed"]
    for name in SECTIONS["installations"]:
        assert of(name, replayed) == of(name, past.events)
    assert [each["installation"] for each in replayed if each["change"] == "raised"] == ["alpha", "echo", "Ægir.2"]


@pytest.mark.parametrize("name", SECTIONS["installations"])
def test_one_installation_is_read_and_replayed_alone(fleet, name):
    url, past = fleet
    assert rows(f"{url}/{name}") == of(name, past.readings)
    assert [event.to_dict() for event in watchkeeper.replay(f"{url}/{name}")] == of(name, past.events)


def test_every_reading_is_read_once_and_a_period_cuts_readings_and_events(fleet, cli):
    url, past = fleet
    assert sorted(rows(url)) == sorted(past.readings)
    assert len(cli("convert", url).stdout.splitlines()) == 1 + len(past.readings)
    period = f"{at(14)}/{at(17)}"
    assert sorted((name, value) for name, _, value in rows(url, period=period)) == (
        [("alpha", 1)] * 3 + [("echo", 1)] * 3 + [("Ægir.2", 0)] * 3
    )
    assert [(each.installation, each.change) for each in watchkeeper.replay(url, period=period)] == [("echo", "raised")]


def test_under_another_site_file_the_readings_are_assessed_anew(fleet, tmp_path):
    alarms = {"renamed": SMALL["alarms"]["gas-release"]}
    (site := tmp_path / "site.yaml").write_text(yaml.safe_dump({"version": 1, **SMALL, **SECTIONS, "alarms": alarms}))
    events = watchkeeper.replay(fleet[0], site)
    assert {(each.installation, each.alarm) for each in events} == {(n, "renamed") for n in SECTIONS["installations"]}


def incidents(case):
    return Counter(each["installation"] for each in case["alarms"] if each["alarm"] == "gas-release")


def test_a_report_has_the_incidents_of_every_partition(fleet, cli, tmp_path):
    url, _ = fleet
    whole = json.loads(cli("report", url, "--json", "--out", tmp_path / "case.html").stdout)
    assert incidents(whole) == dict.fromkeys(SECTIONS["installations"], 1)
    assert f"the fleet at {url}" in (tmp_path / "case.html").read_text()
    alone = json.loads(cli("report", url, "--json", "--only", "echo").stdout)
    assert incidents(alone) == {"echo": 1}


def test_an_outlook_is_of_one_installation_at_the_end_or_at_a_time(fleet):
    url, _ = fleet
    during = watchkeeper.outlook(f"{url}/alpha", at=at(15))
    after = watchkeeper.outlook(url, installation="alpha")
    assert (during.time, after.time) == (at(15), at(21))
    assert during.next_hour.fire > 100 * after.next_hour.fire
    with pytest.raises(InputError, match=r"say which, as nats://.*/NAME"):
        watchkeeper.outlook(url)


def test_operators_verdicts_are_read_for_commissioning(fleet):
    assert [(each.installation, each.verdict) for each in read_verdicts(Path(fleet[0]))] == [("alpha", "real")]


async def test_a_site_is_commissioned_from_the_history(nats, cli, tmp_path):
    noise = random.Random(1)
    async with working(small_site(nats, **SECTIONS)) as back_end:
        await send_at(nats, back_end, "alpha", 0, *(round(noise.gauss(0.2, 0.01), 4) for _ in range(1500)))
    await asyncio.to_thread(cli, "commission", f"{nats.url}/alpha", "--out", tmp_path / "fitted.yaml")
    assert list(load_site(tmp_path / "fitted.yaml").sensors) == ["GD-01"]


async def test_a_misspelt_name_is_compared_with_the_unsealed_names_of_every_partition(nats):
    assert partition_of("echos", 2) != partition_of("echo", 2)
    async with working(small_site(nats, **SECTIONS)) as back_end:
        await send_at(nats, back_end, "echo", 0, 0, 0)
    with pytest.raises(InputError, match="did you mean 'echo'"):
        await asyncio.to_thread(rows, f"{nats.url}/echos")


def test_what_cannot_be_read_is_refused_with_its_cause(fleet, nats, cli):
    url, _ = fleet
    with pytest.raises(InputError, match="there are no readings from 'alhpa'; did you mean 'alpha'"):
        rows(f"{url}/alhpa")
    with pytest.raises(InputError, match="no readings from that period"):
        rows(url, period="2001-01-01/1d")
    with pytest.raises(InputError, match="no fleet has run on this cluster"):
        rows(nats.url)
    nats.stop()
    with pytest.raises(InputError, match=f"{nats.url}: "):
        rows(nats.url)
    refusal = cli("replay", url.replace("//", "//ann:hunter2@"), code=2).stderr
    assert "NATS_PASSWORD" in refusal
    assert "hunter2" not in refusal


def test_an_address_may_name_several_servers_and_installations_and_survives_being_a_path():
    address = fleet_address(Path("nats://127.0.0.1:1,nats://127.0.0.1:2/a,b%2Cc"))
    assert (address.url, address.installations) == ("nats://127.0.0.1:1,nats://127.0.0.1:2", ("a", "b,c"))
    with pytest.raises(InputError, match="write a fleet's address as"):
        fleet_address("nats://127.0.0.1:port")


async def commit(shard, second, *values):
    found = [Reading("alpha", "GD-01", (second + step) * US_PER_S, value) for step, value in enumerate(values)]
    readings = shard.unseen(shard.monitor.admit(Readings.from_rows(found))[0])
    await shard.commit(readings, [], shard.monitor.feed(readings), read_to=second)


async def test_a_seal_that_was_cut_short_is_left_out_and_history_with_no_checkpoint_is_owned_up_to(nats, monkeypatch):
    site = small_site(nats, partitions=1)
    async with connect(site.broker, "test") as jetstream:
        cluster = WorkerCluster(jetstream, site, freeze_site(site), await set_up(jetstream, site))
        old = await Shard.load(cluster, 0)
        await commit(old, 1, 0, 0)
        new = await Shard.load(cluster, 0)
        with pytest.raises(SupersededError):
            await old.seal()
        await commit(new, 3, 1, 1, 1)
        await new.seal()
        await commit(new, 6, 0, 0, 0)
        await new.seal()
        assert [time_us // US_PER_S for _, time_us, _ in await asyncio.to_thread(rows, nats.url)] == list(range(1, 9))
        assert [each.change for each in await asyncio.to_thread(watchkeeper.replay, nats.url)] == ["raised", "cleared"]

        await jetstream.api(f"STREAM.PURGE.{HISTORY.name}", {"filter": HISTORY.subject("checkpoints", 0)})
        await commit(new, 9, 1, 1, 1)
        with pytest.warns(UserWarning, match="no checkpoint to be played from"):
            assert [each.change for each in await asyncio.to_thread(watchkeeper.replay, nats.url)] == ["raised"]


async def test_a_replay_follows_an_installation_from_one_design_to_another(nats, monkeypatch):
    designs = {"wells": WELLS | {"installations": ["w*"]}}
    async with working(small_site(nats, **SECTIONS, designs=designs)) as back_end:
        await send_at(nats, back_end, "alpha", 0, 1, 1, 1)
    own = {key: section for key, section in (SMALL | SECTIONS).items() if key != "http"}
    designs["moved"] = own | {"design": "moved", "installations": ["alpha"]}
    async with working(small_site(nats, **SECTIONS | {"installations": ["echo"]}, designs=designs)) as back_end:
        await send_at(nats, back_end, "alpha", 3, 0, 0, 0)
        await seal(back_end, monkeypatch)
        events = of("alpha", await stored_events(back_end))
    assert [each["change"] for each in events] == ["raised", "cleared"]
    for log in (nats.url, f"{nats.url}/alpha"):
        assert of("alpha", [each.to_dict() for each in await asyncio.to_thread(watchkeeper.replay, log)]) == events


async def test_on_the_wall_clock_a_period_is_played_from_the_last_checkpoint_before_it(nats, monkeypatch):
    monkeypatch.setattr(seals, "_KEPT_CHECKPOINT_EVERY_US", 0)  # Every seal keeps its checkpoint,
    monkeypatch.setattr(partition_archive, "earliest_stored_us", lambda _, since_us: since_us)  # with no margin.
    site = small_site(nats, partitions=1, installations=["alpha"])
    async with connect(site.broker, "test") as jetstream:
        shard = await Shard.load(WorkerCluster(jetstream, site, freeze_site(site), await set_up(jetstream, site)), 0)
        second = now_us() // US_PER_S
        await commit(shard, second - 3, 1, 1, 1)
        await shard.seal()
        since_us = now_us()
        await commit(shard, second + 10, 0, 0, 0)
        await shard.seal()
    options = LogOptions(period=f"{format_time(since_us)}/1h")
    seen_us = []
    run = Replay(Path(nats.url), None, options, lambda assessed: seen_us.extend(assessed.time_us))
    assert [each.change for each in await asyncio.to_thread(lambda: list(run.events()))] == ["cleared"]
    assert min(seen_us) >= (second - 1) * US_PER_S
    assert [value for *_, value in await asyncio.to_thread(rows, nats.url, period=options.period)] == [0, 0, 0]


async def test_a_cluster_with_tls_and_passwords_is_read_with_the_environment_of_natss_own_tools(tmp_path, cli):
    with Cluster(tmp_path) as cluster:
        async with working(Site.model_validate({**SMALL, "broker": cluster.broker | {"partitions": 1}})):
            env = os.environ | {"NATS_USER": "worker", "NATS_CA": cluster.broker["ca_file"]}
            for password, code, words in (("wrong", 2, "password"), ("pw-worker", 0, "partitions: 1")):
                arguments = ("backup", cluster.url, tmp_path / "copy")
                done = await asyncio.to_thread(cli, *arguments, code=code, env=env | {"NATS_PASSWORD": password})
                assert words in done.stdout + done.stderr
