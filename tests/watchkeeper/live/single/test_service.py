"""The whole service against a real Mosquitto."""

import asyncio
import json
import resource
import time

import pytest

from alerting.event import MONITOR
from ingest.errors import InputError
from tests.servers.monitor import MonitorProcess
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import eventually, wait_until
from tests.servers.webhook import WebhookReceiver
from tests.watchkeeper.small_site import small_site
from tests.watchkeeper.store.stored import stored_readings
from watchkeeper.core.acts import AlarmAct
from watchkeeper.live.single import running
from watchkeeper.offline.replay import Replay

TOPIC = "watchkeeper/v1/alpha/readings"
ACKNOWLEDGE = AlarmAct(installation="alpha", by="night shift", action="acknowledge", alarm="leak")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as started:
        yield started


def watching(tmp_path, broker, seen, **sections):
    site = small_site(broker=broker.url, http={"listen": "127.0.0.1:0"}, timing={"lateness_s": 0}, **sections)
    return running(site, tmp_path / "state", on_event=seen.append)


def leak(start_s=None, **fields):
    start_s = start_s or time.time() - 3
    return json.dumps([{"tag": "G1", "time": start_s + second, "value": 40, **fields} for second in range(3)])


async def send(broker, back_end, *payloads, **options):
    await eventually(lambda: back_end.pipeline().subscribed)
    await asyncio.to_thread(broker.publish, TOPIC, *payloads, **options)


async def test_two_thousand_bad_payloads_are_counted_kept_within_a_bound_and_stop_nothing(tmp_path, broker, caplog):
    seen = []
    async with watching(tmp_path, broker, seen) as back_end:
        await send(broker, back_end, *[f"{{bad {number}" for number in range(2000)], leak(unit="ppm"), leak())
        await eventually(lambda: seen)
        assert (seen[0].alarm, seen[0].active) == ("leak", True)
        assert back_end.pipeline().rejected == {"bad-payload": 2000, "wrong-unit": 3}
        kept = await back_end.rejects()
        assert len(kept) == 1000
        assert any("{bad 1999" in reject.detail for _, reject in kept)
        assert caplog.text.count("Set aside as bad-payload") == caplog.text.count("Set aside as wrong-unit") == 1


async def test_a_retained_value_leaves_its_sensor_unheard(tmp_path, broker):
    broker.publish(TOPIC, leak(), options=["-r"])
    async with watching(tmp_path, broker, []) as back_end:
        await eventually(lambda: back_end.pipeline().rejected)
        assert (await back_end.installation("alpha")).sensors[0].health == "never-heard"


async def test_what_was_sent_while_the_monitor_was_down_is_assessed_at_its_own_time_and_marked_late(tmp_path, broker):
    seen = []
    async with watching(tmp_path, broker, seen) as back_end:
        await eventually(lambda: back_end.pipeline().subscribed)
    broker.publish(TOPIC, leak(start_s=1_767_225_600))
    async with watching(tmp_path, broker, seen):
        await eventually(lambda: seen)
    assert (seen[0].alarm, seen[0].time, seen[0].late) == ("leak", "2026-01-01T00:00:00Z", True)


async def test_the_clock_still_closes_steps_after_it_is_set_back_an_hour(tmp_path, broker, monkeypatch):
    seen, time_ns = [], time.time_ns
    monkeypatch.setattr("watchkeeper.live.single.source._GRACE_S", 0)
    async with watching(tmp_path, broker, seen) as back_end:
        await send(broker, back_end, leak(value=0))
        await eventually(lambda: back_end.pipeline().steps)
        monkeypatch.setattr(time, "time_ns", lambda: time_ns() - 3600 * 10**9)
        await eventually(lambda: back_end.pipeline().steps > 2)
        await send(broker, back_end, json.dumps({"tag": "G1", "time": time.time() - 3600, "value": 40}))
        await eventually(lambda: seen)
    assert seen[0].alarm == "leak"
    assert list(Replay(tmp_path / "state").events()) == seen


async def test_an_act_is_stored_before_it_is_answered_and_outlives_a_restart(tmp_path, broker):
    seen = []
    async with watching(tmp_path, broker, seen) as back_end:
        with pytest.raises(InputError, match="is normal"):
            await back_end.act(ACKNOWLEDGE)
        await send(broker, back_end, leak())
        await eventually(lambda: seen)
        (event,) = await back_end.act(ACKNOWLEDGE)
        assert event in Replay(tmp_path / "state").events()
    async with watching(tmp_path, broker, seen) as back_end:
        alarm = (await back_end.installation("alpha")).summary.alarms[0]
        assert (alarm.state, alarm.by) == ("acknowledged", "night shift")


async def test_a_failing_output_is_told_through_the_others_and_catches_up(tmp_path, broker):
    with WebhookReceiver() as dead, WebhookReceiver() as live:
        dead.status = 503
        outputs = {"dead": {"kind": "webhook", "url": dead.url}, "live": {"kind": "webhook", "url": live.url}}
        async with watching(tmp_path, broker, [], outputs=outputs, health={"output_failing_after_s": 0}) as back_end:

            def told(hook):
                return [each for each in hook.events if each["alarm"] == "output-failing"]

            await send(broker, back_end, leak())
            await eventually(lambda: told(live))
            assert told(live)[0]["installation"] == MONITOR
            assert "Output dead is failing" in told(live)[0]["because"][0]
            dead.status = 200
            await eventually(lambda: len(told(dead)) == 2)
        assert dead.events == live.events


async def test_a_disk_with_too_little_room_is_an_alarm(tmp_path, broker):
    seen = []
    async with watching(tmp_path, broker, seen, health={"min_disk_free_mb": 1e12}):
        await eventually(lambda: seen)
    assert (seen[0].installation, seen[0].alarm) == (MONITOR, "disk-filling")


def test_five_thousand_readings_with_a_stalled_store_and_a_sigkill_midway_are_each_stored_once(tmp_path, broker):
    payloads = [
        json.dumps({"tag": "GD-01", "time": 1_767_225_600 + seq, "value": 0, "seq": seq}) for seq in range(5000)
    ]
    with MonitorProcess(tmp_path, broker.url) as monitor:
        for sent in range(500, 2001, 500):  # Once Mosquitto has had to queue, it can exceed its own in-flight limit.
            broker.publish(TOPIC, *payloads[sent - 500 : sent])
            wait_until(lambda sent=sent: monitor.metric("watchkeeper_readings_total") == sent)
        resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
        broker.publish(TOPIC, *payloads[2000:])
        wait_until(lambda: monitor.http.get("/healthz").status_code == 503)
        assert 0 < monitor.metric("watchkeeper_queue_depth") <= 1000  # The broker holds the rest.
        monitor.kill()
        monitor.start()
        broker.publish(TOPIC, "the end")
        wait_until(lambda: monitor.metric("watchkeeper_rejected_total", reason="bad-payload"))
        monitor.stop()
        assert monitor.process.returncode == 0
    assert [seq for each in stored_readings(monitor.state) for seq in each.seq.tolist()] == list(range(5000))
