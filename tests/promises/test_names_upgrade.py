"""Version 1.0 wrote `names-1.0`, in mid-leak, with alarms whose names were built in later. It is never edited."""

import json
import lzma
import shutil
from pathlib import Path

import watchkeeper
from tests.promises.record import act, feed
from tests.promises.record_names import NAMES
from tests.servers.monitor import MonitorProcess
from tests.servers.mosquitto import Mosquitto


def moves(events):
    return [(each["id"], each["alarm"], each["change"]) for each in events if each["alarm"] in NAMES]


def test_the_alarms_keep_their_names_their_history_and_their_states(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("names-1.0"), tmp_path / "kept")
    (folder / "state").mkdir()
    (folder / "state" / "watchkeeper.db").write_bytes(lzma.decompress((folder / "watchkeeper.db.xz").read_bytes()))
    told = moves(json.loads((folder / "events.json").read_text()))
    assert moves(each.to_dict() for each in watchkeeper.replay(folder / "state")) == told

    with Mosquitto(folder) as broker, MonitorProcess(folder, broker.url, site=folder / "site.yaml") as monitor:
        act(monitor, action="note", alarm="operator-log", reason="Seen")
        act(monitor, action="proof-test", barrier="shutoff", passed=False, reason="Stuck")
        feed(broker, monitor, 230, 300, gas=0)
        events = monitor.http.get("/api/v1/events").json()["events"][::-1]

    assert moves(events)[: len(told)] == told
    assert [move[1:] for move in moves(events)[len(told) :]] == [(name, "cleared") for name in NAMES[1:]]
    built_in = {(each["alarm"], each["change"]) for each in events if each["alarm"].startswith("built-in-")}
    assert built_in == {("built-in-operator-log", "noted"), ("built-in-barrier-failed", "raised")}
