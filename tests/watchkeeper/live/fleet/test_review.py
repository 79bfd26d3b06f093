import asyncio
import json
import time
from pathlib import Path

import httpx

from ingest.times import US_PER_S, format_time, parse_time
from tests.servers.mosquitto import publish
from tests.servers.process import eventually
from tests.watchkeeper.live.fleet.test_worker import local, until_active
from tests.watchkeeper.live.fleet.workers import SMALL, patiently, send, small_site, working
from watchkeeper.core.acts import AlarmAct
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.review.excerpt import Stretch
from watchkeeper.live.fleet import shard
from watchkeeper.offline.integrity_case.case import make_case
from watchkeeper.offline.integrity_case.findings import findings
from watchkeeper.offline.integrity_case.record import read_state


async def test_any_worker_reviews_an_incident_from_before_seals_a_takeover_and_an_edit(nats, monkeypatch):
    monkeypatch.setattr(shard, "SEAL_RECORDS", 3)
    since = format_time(int(time.time() - 5) * US_PER_S)
    async with working(small_site(nats)) as first:
        await send(nats, "alpha", 0, 0, 1, 1, 1)
        await until_active(first, {"alpha"})
        [acknowledged] = await first.act(
            AlarmAct(installation="alpha", alarm="gas-release", action="acknowledge", by="Ana")
        )
        await eventually(lambda: all(each.sealed_to > 8 for each in first.coordinator.shards()), "seals")

    edited = small_site(nats, sensors={"GD-01": SMALL["sensors"]["GD-01"] | {"description": "Moved"}})
    async with working(edited) as second, working(edited) as third:
        await eventually(lambda: local(second) and local(third) and len(local(second) | local(third)) == 4)
        other = third if "alpha" in local(second) else second
        edited_us = time.time() * US_PER_S

        def has_passed_the_edit():
            summaries = [each.summary for worker in (second, third) for each in worker.local_installations()]
            return any(each.installation == "alpha" and parse_time(each.time) > edited_us for each in summaries)

        await eventually(has_passed_the_edit, "the newest step, which trails the clock, to pass the edit")
        until = (await patiently(lambda: other.installation("alpha"))).summary.time
        async with httpx.AsyncClient(base_url=other.url, trust_env=False, timeout=200) as http:

            async def get(below, **query):
                query |= {"since": since, "until": until}
                reply = await http.get(f"/api/v1/installations/alpha/review{below}", params=query)
                assert reply.status_code == 200, reply.text
                return reply.json()

            frame = await get("/frame", at=acknowledged.time)  # Before the review itself, as behind a load balancer.
            review = await get("")
    assert review["matches_record"]
    assert [each["sensors"][0]["description"] for each in review["designs"]] == ["", "Moved"]
    assert [each["subject"] for each in review["sequence"] if each["first_out"]] == ["GD-01"]
    assert (frame["summary"]["alarms"][0]["by"], frame["design"]) == ("Ana", 0)


async def test_a_review_reaches_the_present_past_seals_that_hold_nothing_of_the_installation(nats):
    since_us = int(time.time() - 5) * US_PER_S
    async with working(small_site(nats)) as worker:
        await send(nats, "alpha", 0, 0, 0)
        await eventually(lambda: "alpha" in local(worker))
    for days in (10, 20, 30):
        async with working(small_site(nats, health={"visit_every_days": days})) as worker:
            await eventually(lambda: len(local(worker)) == 4)
    async with working(small_site(nats, health={"visit_every_days": 30})) as worker:
        await send(nats, "alpha", 1)
        await until_active(worker, {"alpha"})
        excerpt = await worker.excerpt("alpha", since_us, round(time.time() * US_PER_S))
    stretches = [part for part in excerpt.read() if isinstance(part, Stretch)]
    assert [value for each in stretches for value in each.readings.value] == [0, 0, 0, 1]


async def test_a_fleet_reviews_and_reports_a_late_leak_from_before_the_first_step(nats):
    start_s = int(time.time()) - 900
    backlog = [{"tag": "GD-01", "time": start_s + second, "value": int(20 <= second < 50)} for second in range(100)]
    async with working(small_site(nats, installations=["*"])) as worker:
        await send(nats, "alpha", 0, 0, 0)
        await eventually(lambda: "alpha" in local(worker))
        await asyncio.to_thread(publish, nats.mqtt_port, "watchkeeper/v1/alpha/readings", json.dumps(backlog))

        async def has_cleared():
            return len(await worker.events(EventQuery("alpha", "gas-release"))) == 2

        await eventually(has_cleared, "the backlog to be assessed")
        times = {"since": 0, "at": 30, "until": 100}
        query = {name: format_time((start_s + second) * US_PER_S) for name, second in times.items()}
        async with httpx.AsyncClient(base_url=worker.url, trust_env=False, timeout=200) as http:
            frame = (await http.get("/api/v1/installations/alpha/review/frame", params=query)).json()
    assert (frame["verdict"]["leading"], frame["verdict"]["current"]) == ("gas-release", False)
    case = make_case(await asyncio.to_thread(read_state, Path(nats.url)))
    assert (case.span[0], findings(case)[0]) == ((start_s + 20) * US_PER_S, "alpha: gas-release stood once.")


async def test_a_fleet_reviews_an_installation_and_a_sensor_that_have_left_the_site_file(nats):
    since = format_time(int(time.time() - 10) * US_PER_S)
    async with working(small_site(nats)) as worker:
        await send(nats, "alpha", 0, 0, 1, 1, 1)
        await until_active(worker, {"alpha"})
        await send(nats, "alpha", 0)

        async def has_cleared():
            return len(await worker.events(EventQuery("alpha", "gas-release"))) == 2

        await eventually(has_cleared, "the alarm to clear")
    gas = SMALL["indicators"]["gas"] | {"sensors": ["GD-101"]}
    renamed = {"sensors": {"GD-101": SMALL["sensors"]["GD-01"]}, "indicators": {"gas": gas}}
    async with working(small_site(nats, installations=["bravo", "echo"], **renamed)) as worker:
        await eventually(lambda: local(worker) == {"bravo", "echo"})
        period = {"since": since, "until": format_time(int(time.time() + 1) * US_PER_S)}
        async with httpx.AsyncClient(base_url=worker.url, trust_env=False, timeout=200) as http:
            review = await http.get("/api/v1/installations/alpha/review", params=period)
            trend = await http.get("/api/v1/installations/alpha/readings", params=period | {"tag": "GD-01"})
    assert (review.status_code, trend.status_code) == (200, 200), (review.text, trend.text)
    assert max(chance or 0 for _, chance in review.json()["probabilities"]["gas-release"]) > 0.5
    assert {value for _, value in trend.json()["series"]["GD-01"]} == {0, 1}
