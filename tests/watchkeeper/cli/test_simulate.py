import csv
import json
import queue
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from typer.testing import CliRunner

from ingest.errors import InputError
from ingest.times import now_us, parse_time
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import HOST
from watchkeeper.cli.app import build_app


def invoke(*args):
    return CliRunner().invoke(build_app(), [str(arg) for arg in args], catch_exceptions=False)


@contextmanager
def subscribed(broker):
    messages = queue.Queue()
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: messages.put("subscribed")
    client.on_message = lambda _client, _data, message: messages.put((message.topic, json.loads(message.payload)))
    client.connect(HOST, broker.port)
    client.subscribe("watchkeeper/#", qos=1)
    client.loop_start()
    try:
        assert messages.get(timeout=60) == "subscribed"
        yield messages
    finally:
        client.disconnect()
        client.loop_stop()


def test_a_run_to_a_file_gives_its_truth_and_the_same_bytes_in_another_process(cli, tmp_path):
    flags = ["simulate", "--scenario", "fuel-leak", "--seed", 7, "--duration", "20m"]
    figures = json.loads(cli(*flags, "--json", "--out", tmp_path / "a.csv").stdout)
    told = invoke(*flags, "--out", tmp_path / "b.csv").stdout
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()
    header, first, *rest = (tmp_path / "a.csv").read_text().splitlines()
    assert header.startswith("time,installation,tag,value")
    assert first.startswith("2026-01-01T00:00:00Z,alpha,")
    assert figures["readings"] == 1 + len(rest)
    assert 0.9 < figures["delivery_ratio"] <= 1
    assert 365 < figures["first_battery_days"] < 3 * 365
    release = next(truth for truth in figures["truth"] if truth["event"] == "release")
    assert "2026-01-01T00:05:00Z" == release["start"] < release["end"] < "2026-01-01T00:20:00Z"
    assert "2026-01-01T00:05:00Z  alpha  release" in told


def test_a_run_to_a_broker_ends_at_the_present_with_battery_signal_and_hops(tmp_path):
    with Mosquitto(tmp_path) as broker, subscribed(broker) as messages:
        before_us = now_us()
        done = invoke("simulate", "--broker", broker.url, "--duration", "5m", "--installations", 2, "--json")
        figures = json.loads(done.stdout)
        topics = set()
        readings = []
        while len(readings) < figures["readings"]:
            topic, payload = messages.get(timeout=60)
            topics.add(topic)
            readings += payload
    assert before_us - 10**6 <= parse_time(figures["end"]) <= now_us()
    assert topics == {"watchkeeper/v1/alpha/readings", "watchkeeper/v1/bravo/readings"}
    assert all({"tag", "time", "value", "seq", "battery_pct", "rssi_dbm", "hops"} <= set(each) for each in readings)


def test_a_live_run_goes_on_until_it_is_stopped_and_leaves_whole_lines(tmp_path):
    out = tmp_path / "live.csv"
    command = [sys.executable, "-m", "watchkeeper", "simulate", "--speed", "1", "--out", out, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            while process.poll() is None and not (out.exists() and out.stat().st_size):
                time.sleep(0.05)
        finally:
            process.send_signal(signal.SIGTERM)
        figures = json.loads(process.communicate()[0])
    assert process.returncode == 0
    assert 0 < figures["readings"] < 1000
    assert out.read_text().count("\n") == 1 + figures["readings"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--broker", "mqtt://127.0.0.1:1"], "either --out"),
        (["--speed", 0], "--speed must be"),
        (["--speed", "nan"], "--speed must be"),
        (["--duration", "0s"], "from 1 s to 100 years"),
        (["--seed", -1], "0 or more"),
        (["--installations", 0], "from 1 to 10,000"),
        (["--start", "1900-01-01"], "between 1970 and 2150"),
        (["--topology", "mesh"], "choose from single-hop"),
        (["--scenario", "absent.yaml"], "absent.yaml: No such file"),
    ],
)
def test_bad_flags_are_refused_before_the_file_is_touched(tmp_path, flags, cause):
    (out := tmp_path / "kept.csv").write_text("kept")
    with pytest.raises(InputError, match=cause):
        invoke("simulate", "--out", out, *flags)
    assert out.read_text() == "kept"


def test_the_list_describes_every_scenario():
    scenarios = json.loads(invoke("simulate", "--list", "--json").stdout)["scenarios"]
    assert {"normal", "fuel-leak", "undetected-leak"} <= set(scenarios)
    assert all(scenarios.values())


LONG_PIPE_RACK = """
version: 1
size_m: [300, 5, 5]
gateway_m: [0, 0, 0]
instruments: {thermometer: {reads: {ambient_c: 1}, period_s: 10}}
motes:
  NEAR: {instrument: thermometer, position_m: [100, 0, 0]}
  FAR: {instrument: thermometer, position_m: [%d, 0, 0]}
"""


def test_a_comparison_prints_writes_and_plots_the_topologies_that_can_work_and_says_why_others_cannot(tmp_path):
    (layout := tmp_path / "rack.yaml").write_text(LONG_PIPE_RACK % 200)
    flags = ["compare-networks", "--layout", layout, "--seeds", 2, "--duration", "10m"]
    table = invoke(*flags, "--out", tmp_path / "m.csv", "--plot", tmp_path / "m.svg")
    figures = json.loads(invoke(*flags, "--json").stdout)
    assert "FAR (200 m away) cannot reach" in table.stderr
    assert table.stdout.split()[:2] == list(figures["topologies"]) == ["multi-hop-small", "multi-hop-large"]
    small = figures["topologies"]["multi-hop-small"]
    assert small["parents"] == {"NEAR": None, "FAR": "NEAR"}
    rows = list(csv.DictReader((tmp_path / "m.csv").read_text().splitlines()))
    written = [float(row["first_battery_days"]) for row in rows if row["alternative"] == "multi-hop-small"]
    assert written == pytest.approx(small["first_battery_days"]["values"], rel=1e-5)
    assert "First dead battery" in (tmp_path / "m.svg").read_text()


def test_a_layout_that_no_topology_connects_is_refused_with_the_motes_name(tmp_path):
    (layout := tmp_path / "rack.yaml").write_text(LONG_PIPE_RACK % 300)
    with pytest.raises(InputError, match=r"rack.yaml: in the multi-hop-large topology, FAR \(300 m away\)"):
        invoke("compare-networks", "--layout", layout)
