"""What each format of a fleet's streams stored still opens, whole. Each folder was made by `record_fleet.py`."""

import asyncio
import json
import tarfile
import warnings
from pathlib import Path

import pytest

import watchkeeper
from ingest.mqtt import BrokerSettings
from ingest.times import parse_time
from tests.promises.record import seconds
from tests.promises.record_fleet import feed, write_site
from tests.promises.test_upgrade import assert_same_events
from tests.servers.monitor import MonitorProcess
from tests.servers.nats import Nats
from tests.servers.process import wait_until
from watchkeeper.live.fleet.jetstream import VERSION, connect
from watchkeeper.live.fleet.layout import JOURNAL, READINGS, WORKERS
from watchkeeper.live.fleet.routes import partition_of


@pytest.fixture(params=sorted(Path(__file__).parent.glob("fleet-*")), ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def nats(folder, tmp_path):
    server = Nats(tmp_path)
    with tarfile.open(folder / "jetstream.tar.xz") as archive:
        archive.extractall(server.folder, filter="data")
    with server:
        yield server


def ask(nats, question):
    async def run():
        async with connect(BrokerSettings(url=nats.url), "test") as jetstream:
            return await question(jetstream)

    return asyncio.run(run())


def format_of_streams(nats):
    return ask(nats, lambda jetstream: jetstream.api(f"STREAM.INFO.{READINGS.name}"))["config"]["metadata"]["version"]


def assert_has_readings(nats, *stretches):
    sent = [each for stretch in stretches for each in json.loads(seconds(*stretch))]
    stored = [(each.tag, each.time_us, each.value) for each in watchkeeper.read_log(nats.url)]
    assert sorted(stored) == sorted((each["tag"], parse_time(each["time"]), each["value"]) for each in sent)


def test_every_reading_is_there_and_a_replay_gives_the_events_of_the_day(nats, folder):
    assert_has_readings(nats, (0, 1400, 0), (1400, 1420, 40))
    with warnings.catch_warnings(action="ignore"):  # Format 1 kept no checkpoint from before its last seal.
        assert_same_events([each.to_dict() for each in watchkeeper.replay(nats.url)], folder)


def test_a_backup_is_restored_in_its_own_format_so_that_its_release_can_run_on_it(nats, folder, tmp_path, cli):
    cli("backup", nats.url, tmp_path / "copy")
    with Nats(tmp_path) as empty:
        cli("restore", tmp_path / "copy", empty.url)
        assert_has_readings(empty, (0, 1400, 0), (1400, 1420, 40))
        last = ask(empty, lambda jetstream: jetstream.last(JOURNAL.name, JOURNAL.subject("*")))
        assert f"fleet-{last.version}" == f"fleet-{format_of_streams(empty)}" == folder.name


def test_a_worker_carries_on_with_the_history_the_waiting_input_and_the_standing_alarm(nats, folder, tmp_path):
    with MonitorProcess(tmp_path, nats.url, site=write_site(tmp_path)) as worker:

        def history():
            return worker.http.get("/api/v1/events?alarm=leak").json()["events"][::-1]

        wait_until(lambda: worker.http.get("/api/v1/status").json()["pipeline"]["messages"], "the waiting readings")
        assert_same_events(history(), folder, "leak")
        changes = worker.http.get("/api/v1/installations/alpha/changes").json()["changes"]
        # 0.1 is worth 9 demands; then a proof test and a demand both failed.
        assert next(each["after"] for each in changes if each["node"] == "shutoff") == pytest.approx(2.9 / 11)
        feed(nats, worker, 1430, 1500, gas=0)
        assert [each["change"] for each in history()] == ["raised", "acknowledged", "cleared"]

        # An earlier worker reads these first. It must refuse the streams and the journal, and still read the reports.
        wait_until(lambda: format_of_streams(nats) == str(VERSION), "the streams to be marked")
        record = ask(nats, lambda jetstream: jetstream.last(JOURNAL.name, JOURNAL.subject(partition_of("alpha", 2))))
        report = ask(nats, lambda jetstream: jetstream.last(WORKERS.name, WORKERS.subject("*")))
        assert (record.version, report.version) == (VERSION, 1)
        assert worker.http.get("/api/v1/events?alarm=readings-lost").json()["events"] == []
    assert_has_readings(nats, (0, 1400, 0), (1400, 1430, 40), (1430, 1500, 0))


def test_an_outlook_is_for_the_time_that_was_asked_or_is_refused(nats, folder):
    asked = json.loads(seconds(100, 101, 0))[0]["time"]
    if folder.name == "fleet-1":
        with pytest.raises(watchkeeper.InputError, match="no checkpoint from before that time"):
            watchkeeper.outlook(nats.url, at=asked)
    else:
        assert parse_time(watchkeeper.outlook(nats.url, at=asked).time) == parse_time(asked)
