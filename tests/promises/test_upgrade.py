"""What each format version stored still opens, whole. Each folder was made by `record.py`, and is never edited."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import watchkeeper
from ingest.times import parse_time
from tests.promises.record import feed, seconds
from tests.servers.monitor import MonitorProcess
from tests.servers.mosquitto import Mosquitto
from watchkeeper.store import database
from watchkeeper.store.backup import back_up
from watchkeeper.store.database import MIGRATIONS


@pytest.fixture(params=range(1, len(MIGRATIONS) + 1))
def folder(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(f"format-{request.param}"), tmp_path / "kept")


def assert_same_events(events, folder, alarm=None):
    """Later releases may add fields, reword reasons and size a leak better."""
    recorded = [each for each in json.loads((folder / "events.json").read_text()) if alarm in (None, each["alarm"])]
    assert [each["change"] for each in recorded if each["alarm"] == "leak"] == ["raised", "acknowledged"]
    for now, then in zip(events, recorded, strict=True):
        del then["because"]
        assert bool(then.pop("leak", None)) == bool(now["leak"])
        assert {key: now[key] for key in then} == pytest.approx(then)


def test_the_model_gives_the_same_answer(folder):
    release = 1 - (1 - 0.001 * 0.1) * (1 - 0.0001 * 0.5)
    assert watchkeeper.infer(folder / "model.yaml").posteriors["outcome"]["continuous"] == pytest.approx(0.1 * release)


def test_every_reading_is_there_and_a_replay_gives_the_events_of_the_day(folder):
    sent = json.loads(seconds(0, 200, gas=0)) + json.loads(seconds(200, 230, gas=40))
    stored = [(each.tag, each.time_us, each.value) for each in watchkeeper.read_log(folder / "state")]
    assert sorted(stored) == sorted((each["tag"], parse_time(each["time"]), each["value"]) for each in sent)
    assert_same_events([each.to_dict() for each in watchkeeper.replay(folder / "state")], folder)


def test_the_monitor_carries_on_with_its_history_its_barrier_record_and_its_standing_alarm(folder):
    with Mosquitto(folder) as broker, MonitorProcess(folder, broker.url, site=folder / "site.yaml") as monitor:

        def history():
            return monitor.http.get("/api/v1/events?alarm=leak").json()["events"][::-1]

        assert_same_events(history(), folder, "leak")
        changes = monitor.http.get("/api/v1/installations/alpha/changes").json()["changes"]
        # 0.1 is worth 9 demands; then a proof test and a demand both failed.
        assert next(each["after"] for each in changes if each["node"] == "shutoff") == pytest.approx(2.9 / 11)
        feed(broker, monitor, 230, 300, gas=0)
        assert [each["change"] for each in history()] == ["raised", "acknowledged", "cleared"]


def test_a_backup_is_whole_and_keeps_the_format_so_that_it_is_the_way_back(folder, tmp_path):
    def stored(state):
        with closing(sqlite3.connect(state / database.FILE_NAME)) as db:
            return db.execute("PRAGMA user_version").fetchone(), list(db.iterdump())

    back_up(folder / "state", tmp_path / "copy")
    assert stored(tmp_path / "copy") == stored(folder / "state")
