import asyncio
import time
from email.utils import formatdate

import pytest

from alerting.alarms.board import AlarmBoard, Moment
from alerting.alarms.life_cycle import Change
from alerting.outputs import drain
from tests.alerting.outputs.delivery import TIME_US, raised
from tests.servers.process import HOST, eventually, free_port
from tests.servers.webhook import WebhookReceiver


def ids(events):
    return [event["id"] if isinstance(event, dict) else event.id for event in events]


async def test_events_wait_out_an_outage_and_arrive_in_order(delivery, receiver):
    events = [raised() for _ in range(30)]
    async with delivery.running(hook={"kind": "webhook", "url": receiver.url}) as statuses:
        delivery.add(*events[:10])
        await delivery.drained("hook")
        receiver.stop()
        delivery.add(*events[10:])
        await eventually(lambda: statuses["hook"].failures >= 3)
        assert "connection refused" in statuses["hook"].error
        assert statuses["hook"].failing_since
        receiver.start()
        await delivery.drained("hook")
    assert ids(receiver.events) == ids(events)
    assert (statuses["hook"].delivered, statuses["hook"].error, statuses["hook"].failing_since) == (30, None, None)


async def test_dead_and_hanging_outputs_of_every_kind_delay_no_other(delivery, receiver):
    with WebhookReceiver() as hanging:
        hanging.hang = True
        others = {}
        for fault, port in (("dead", free_port()), ("hanging", hanging.port)):
            http = {"url": f"http://{HOST}:{port}", "timeout_s": 300}
            others |= {f"{fault} {kind}": {"kind": kind, **http} for kind in ("webhook", "alertmanager", "heartbeat")}
            others[f"{fault} influxdb"] = {"kind": "influxdb", "api": 1, **http}
            others[f"{fault} mqtt"] = {"kind": "mqtt", "broker": f"mqtt://{HOST}:{port}", "timeout_s": 300}
        async with delivery.running(**others, hook={"kind": "webhook", "url": receiver.url}):
            delivery.add(raised())
            await eventually(lambda: len(hanging.requests) == 4)
            delivery.add(*(raised() for _ in range(20)))
            await delivery.drained("hook")
            assert delivery.places == {("hook", "events"): 21}


async def test_a_receiver_that_hangs_is_sent_the_same_event_again(delivery, receiver):
    receiver.hang = True
    delivery.add(event := raised())
    async with delivery.running(hook={"kind": "webhook", "url": receiver.url, "timeout_s": 0.3}) as statuses:
        await eventually(lambda: statuses["hook"].error and receiver.requests)
        assert "no answer within 0.3 s" in statuses["hook"].error
        receiver.hang = False
        await delivery.drained("hook")
    assert len(receiver.requests) >= 2
    assert {request.headers["webhook-id"] for request in receiver.requests} == {event.id}


async def test_an_event_that_another_worker_took_over_is_not_sent_again(delivery, receiver):
    receiver.status = 503
    delivery.add(raised())
    async with delivery.running(hook={"kind": "webhook", "url": receiver.url}) as statuses:
        await eventually(lambda: statuses["hook"].error)
        delivery.places["hook", "events"] = 1
        await eventually(lambda: statuses["hook"].error is None)
        receiver.status = 200
        delivery.add(ours := raised())
        await delivery.drained("hook")
    assert ids(receiver.events) == [ours.id]


async def test_the_wait_between_attempts_grows(delivery, receiver, monkeypatch):
    monkeypatch.setattr(drain, "LONGEST_RETRY_S", 10)
    receiver.status = 500
    delivery.add(raised())
    async with delivery.running(hook={"kind": "webhook", "url": receiver.url}):
        await eventually(lambda: len(receiver.requests) == 7)
    # The sixth wait is at least half of 0.02 s doubled five times.
    assert receiver.requests[6].time_s - receiver.requests[5].time_s >= 0.32


@pytest.mark.parametrize("as_date", [False, True])
async def test_retry_after_is_obeyed(delivery, receiver, as_date):
    not_before_s = int(time.time()) + 2 if as_date else time.time() + 1
    receiver.status = 429
    receiver.answer_headers = {"Retry-After": formatdate(not_before_s, usegmt=True) if as_date else "1"}
    delivery.add(raised())
    async with delivery.running(hook={"kind": "webhook", "url": receiver.url}):
        await eventually(lambda: len(receiver.requests) >= 2)
    assert receiver.requests[1].time_s >= not_before_s - 0.01


async def test_a_store_that_cannot_record_a_delivery_causes_no_repeat(delivery, receiver):
    record = delivery.done
    faults = [OSError(28, "No space left on device")] * 3

    async def done(*arguments):
        if faults:
            raise faults.pop()
        await record(*arguments)

    delivery.done = done
    delivery.add(*(events := [raised(), raised()]))
    async with delivery.running(hook={"kind": "webhook", "url": receiver.url}) as statuses:
        await delivery.drained("hook")
    assert ids(receiver.events) == ids(events)
    assert statuses["hook"].failures == 3


async def test_an_escalation_output_hears_only_of_an_alarm_that_nobody_acknowledged(delivery, receiver):
    board = AlarmBoard({"gas-release": 300})
    start, later = (Moment(time_us, time_us, 0.9) for time_us in (TIME_US, TIME_US + 301_000_000))
    for installation in ("answered", "ignored"):
        delivery.add(*board.condition((installation, "gas-release"), 3, False, start))
    delivery.add(*board.act(("answered", "gas-release"), Change.ACKNOWLEDGED, start, "operator", "", None))
    for key in board.due(later.wall_us):
        delivery.add(*board.expire(key, later))
    for installation in ("answered", "ignored"):
        delivery.add(*board.condition((installation, "gas-release"), 0, False, later))
    async with delivery.running(duty={"kind": "webhook", "url": receiver.url, "escalated_only": True}):
        await delivery.drained("duty")
    heard = [(event["installation"], event["change"]) for event in receiver.events]
    assert heard == [("ignored", "escalated"), ("ignored", "cleared")]


async def test_the_heartbeat_stops_with_evaluation_and_starts_again_with_it(delivery, receiver):
    with WebhookReceiver() as clock:
        beat = {"kind": "heartbeat", "url": receiver.url, "every_s": 0.1}
        async with delivery.running(beat=beat):
            await eventually(lambda: len(receiver.requests) >= 3)
            delivery.stopped_us = time.time_ns() // 1000
            # Another monitor's beats measure the time in which this one must stay silent.
            async with type(delivery)().running(beat={**beat, "url": clock.url}):
                await eventually(lambda: len(clock.requests) >= 5)
                before = len(receiver.requests)
                await eventually(lambda: len(clock.requests) >= 10)
            assert len(receiver.requests) == before
            delivery.stopped_us = None
            await eventually(lambda: len(receiver.requests) > before)


async def test_outputs_end_though_a_library_swallows_the_cancellation(delivery, receiver):
    waiting = asyncio.Event()

    async def swallow(*_):
        waiting.set()
        try:
            await asyncio.Future()
        except asyncio.CancelledError:
            return

    delivery.done = swallow
    delivery.add(raised())
    async with asyncio.timeout(30), delivery.running(hook={"kind": "webhook", "url": receiver.url}):
        await waiting.wait()
    assert len(receiver.requests) == 1


async def test_one_fault_is_logged_once_though_each_answer_has_its_own_id(delivery, receiver, caplog):
    receiver.answer = lambda path, body: (receiver.status, f"request a{len(receiver.requests)}f failed")
    delivery.add(raised())
    receiver.status = 500
    async with delivery.running(hook={"kind": "webhook", "url": receiver.url}) as statuses:
        await eventually(lambda: statuses["hook"].failures >= 3)
        receiver.status = 403
        await eventually(lambda: "answered 403" in statuses["hook"].error)
    assert caplog.text.count("is failing") == 2
