"""The review of an alarm that late readings raised shows that alarm, and nothing that reassures."""

import json
import re
import time

import pytest
from playwright.sync_api import expect

from ingest.errors import InputError
from ingest.times import US_PER_S, format_time, parse_time
from simulator.simulation import Simulation
from tests.servers.process import wait_until
from tests.watchkeeper.offline.integrity_case.scripted_run import ScriptedRun
from tests.watchkeeper.offline.integrity_case.test_late_alarms import OTHERS, leak_at_g1, site
from tests.watchkeeper.small_site import at, rows
from tests.watchkeeper.web.live import LiveMonitor
from tests.watchkeeper.web.pages import button
from tests.watchkeeper.web.test_console_incident import REFERENCE
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.review.excerpt import NOT_KEPT
from watchkeeper.store.archive import Archive
from watchkeeper.store.excerpt import DirectoryExcerpt
from watchkeeper.web.review.late_alarms import late_incidents
from watchkeeper.web.review.reviewer import Key, Reviewer, Stored


class Review:
    def __init__(self, run, since_s, until_s):
        self._reviewer = Reviewer()
        self._key = Key("alpha", at(since_s), at(until_s))
        with Archive(run.folder) as archive:
            events = [event for _, event in reversed(archive.events(EventQuery("alpha", limit=-1)))]
        stored = Stored(late=list(late_incidents(events, self._key[1:])), newest_us=at(run.second))
        self.replayed = self._reviewer.record(self._key, DirectoryExcerpt(run.folder, "alpha", self._key[1:]), stored)

    def frame(self, second):
        return self._reviewer.frame(self._key, at(second))

    def leading(self, *seconds):
        return [self.frame(second).verdict.leading for second in seconds]

    def chance(self, second):
        return [value for time, value in self.replayed.probabilities["leak"] if parse_time(time) <= at(second)][-1]


@pytest.mark.parametrize("gas_now", [0, 40], ids=["raised and cleared", "past_until"])
def test_one_gateways_late_leak_stands_from_its_raise_to_its_end(tmp_path, gas_now):
    with ScriptedRun(tmp_path, site()) as run:
        run.live(0, 10).live(10, 200, tags=OTHERS).live(200, 205, gas=gas_now)
        run.backlog(leak_at_g1(10, 200, 100, 130)).live(205, 215, gas=gas_now)
    review = Review(run, 80, 150)
    assert review.leading(99, 100, 129, 130) == [None, "leak", "leak", None]
    assert [review.chance(second) is None for second in (99, 100, 129, 130)] == [False, True, True, False]
    frame = review.frame(110)
    leak, fire = frame.summary.alarms[:2]
    assert "G1 reads 40 %LEL" in leak.because[0] and leak.probability > 0.99
    assert (frame.verdict.current, frame.posteriors, frame.risk.next_hour, fire.probability) == (False, {}, None, None)
    # Neither of its events is in this period.
    assert Review(run, 105, 120).leading(105, 120) == ["leak", "leak"]


def test_a_late_leak_that_is_held_has_no_low_probability_before_or_after_its_backlog_came(tmp_path):
    with ScriptedRun(tmp_path, site()) as run:
        run.live(0, 10).live(10, 150, tags=OTHERS).backlog(leak_at_g1(10, 120, 100, 120)).live(150, 180, tags=OTHERS)
    review = Review(run, 90, 175)
    assert review.leading(99, *range(100, 175)) == [None, *["leak"] * 75]
    assert {review.chance(second) for second in range(100, 175)} == {None}
    assert review.frame(140).late_alarms and review.frame(170).summary.alarms[0].held


def test_a_low_probability_under_an_alarm_is_shown_only_for_its_wait_to_clear(tmp_path):
    """The second time, the detector that raised it falls silent."""
    with ScriptedRun(tmp_path, site(leak={"clear_after_s": 10})) as run:
        run.live(0, 10).live(10, 20, gas=40).live(20, 50).live(50, 60, gas=40).live(60, 110, tags=OTHERS)
    review = Review(run, 5, 100)
    assert review.leading(25, 95) == ["leak", "leak"]
    assert review.chance(25) < 0.01 and review.chance(95) is None


def test_a_backlog_in_order_is_shown_by_its_own_steps(tmp_path):
    with ScriptedRun(tmp_path, site()) as run:
        run.live(0, 10).tick(200, rows(10, 100) + rows(100, 130, 40) + rows(130, 201))
    review = Review(run, 80, 150)
    assert review.replayed.late_alarms == []
    assert review.chance(110) > 0.99 and review.frame(110).verdict.current


def test_a_leak_from_before_the_first_step_has_no_later_step_shown_for_it(tmp_path):
    with ScriptedRun(tmp_path, site(installations=["*"])) as run:
        run.live(200, 205).backlog(rows(10, 100) + rows(100, 130, 40) + rows(130, 200)).live(205, 215)
    review = Review(run, 50, 210)
    assert review.replayed.span_us == (at(50), at(210))
    assert (review.frame(110).verdict.leading, review.frame(110).summary.time) == ("leak", None)
    calm = Review(run, 20, 60)
    assert (calm.replayed.span_us, calm.frame(30).verdict.condition) == ((at(20), at(60)), "blind")


def raised(live, name, alarm):
    def ended():
        reply = live.http.get("/api/v1/incidents", params={"installation": name, "alarm": alarm}).json()
        return [each for each in reply.get("incidents", ()) if each["ended_at"]]

    wait_until(ended, "the backlog to be assessed")
    return ended()[0]["raised_at"]


def test_a_late_alarm_is_reviewed_from_its_events_when_the_journal_is_no_longer_kept(monitor, monkeypatch):
    name = monitor.new()
    start_s = int(time.time()) - 500
    backlog = [{"tag": "GD-1", "time": start_s + second, "value": 40 * (20 <= second < 50)} for second in range(100)]
    monitor.publisher.send(f"watchkeeper/v1/{name}/readings", json.dumps(backlog).encode())
    raised_at = raised(monitor, name, "leak")

    async def not_kept(*_):
        raise InputError(NOT_KEPT)

    monkeypatch.setattr(monitor.back_end, "excerpt", not_kept)
    period = {"since": format_time(start_s * US_PER_S), "until": format_time((start_s + 100) * US_PER_S)}
    frame = monitor.installation(name, "/review/frame", at=raised_at, **period)
    assert (frame["verdict"]["leading"], frame["verdict"]["current"]) == ("leak", False)
    review = monitor.installation(name, "/review", **period)
    assert review["caveat"] == NOT_KEPT
    assert [each["words"] for each in review["sequence"] if each["subject"] == "leak"] == ["raised", "cleared"]
    period = {"since": "2020-01-01T00:00:00Z", "until": "2020-01-01T00:10:00Z"}
    assert monitor.http.get(f"/api/v1/installations/{name}/review", params=period).status_code == 400


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with LiveMonitor(tmp_path_factory.mktemp("reference"), base=REFERENCE | {"installations": ["*"]}) as live:
        yield live


@pytest.mark.parametrize("name", ["one-gateway", "first-heard-live"])
def test_the_operator_who_opens_the_review_sees_the_leak(visit, live, name):
    start_us = (int(time.time()) - 1500) * US_PER_S
    log = Simulation("normal", installations=[name], start_us=start_us).advance(1500)
    second = (log.time_us - start_us) / US_PER_S
    is_gateway = (log.tag == log.tags.index("GD-01")) | (log.tag == log.tags.index("GD-02"))
    log.value[is_gateway & (second >= 400) & (second < 500)] += 40
    is_late = (second < 1450) & (is_gateway & (second > 200) if name == "one-gateway" else True)
    live.publisher.publish(log.take(~is_late))
    live.publisher.publish(log.take(is_late))
    raised(live, name, "gas-release")

    page = visit(live, f"installations/{name}/incidents?alarm=gas-release")
    page.get_by_role("link", name="Review").last.click()
    expect(page.locator(".then-line")).to_contain_text("Gas release, high priority", timeout=180_000)
    expect(page.locator(".late-notice")).to_contain_text("in readings that came late")
    expect(page.locator(".tile .value")).to_have_text([re.compile(r"About [\d.]+ kg/s"), *[re.compile("Unknown")] * 3])
    expect(page.locator(".review .alarm").first).to_contain_text(re.compile(r"Gas release.*GD-0\d reads.*kg/s"))
    expect(page.locator(".sequence")).to_contain_text("Gas release cleared")
    expect(page.locator(".stacked header strong").first).to_have_text("unknown")
    expect(page.locator(".barriers")).not_to_contain_text("Not called on")
    button(page, "Forward 10 s").click()
    gas = page.locator(".stacked", has_text="GD-0").first.locator("header strong")
    expect(gas).to_have_text(re.compile(r"^[34]\d[.\d]* %LEL"), timeout=60_000)

    page.get_by_role("slider", name="Moment").fill("0")
    expect(page.locator(".late-notice")).to_have_count(0, timeout=60_000)
    expect(page.locator(".tile.leak")).to_contain_text("None seen" if name == "one-gateway" else "Unknown")
