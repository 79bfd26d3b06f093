"""A shift's work in the console."""

import re

from playwright.sync_api import expect

from tests.watchkeeper.web.live import LEAKING, MARKUP, SITE, LiveMonitor
from tests.watchkeeper.web.pages import button, fill_in


def offered(card):
    return card.locator(".buttons button")


def test_impairments_are_previewed_first_and_handed_over_with_the_people_on_board(visit, monitor):
    name = monitor.new()
    page = visit(monitor, f"installations/{name}/sensors?tag=GD-1")
    button(page, "Inhibit…").click()
    expect(page.locator(".cost")).to_contain_text("blind to leak")
    assert monitor.installation(name)["summary"]["impairments"] == []
    fill_in(page, reason=MARKUP, duration_s="4 hours")
    expect(button(page, "End inhibit")).to_be_visible()

    page.get_by_text("Risk and next visit").click()
    button(page, "Declare out of service").click()
    expect(page.locator(".cost")).to_be_visible()
    fill_in(page, reason="New actuator")
    expect(page.locator(".upkeep tbody")).to_contain_text("Out of service")
    button(page, "People on board").click()
    fill_in(page, count="4")
    expect(page.locator(".banner")).to_contain_text("4 people on board")

    page.locator(".bar").get_by_text("Handover").click()
    own = page.get_by_role("region", name=name, exact=True)
    expect(own).to_contain_text("4 people on board")
    expect(own.locator(".lines q")).to_have_text([MARKUP, "New actuator"])
    expect(own).to_contain_text("The next visit")
    expect(page.locator(".history")).to_contain_text("Barrier removed")
    button(own, "End inhibit").click()
    expect(own.locator(".lines q")).to_have_text(["New actuator"])
    button(own, "Return to service").click()
    expect(own.locator(".lines q")).to_have_count(0)
    assert page.locator("main img").count() == 0


def test_a_filter_and_the_ticks_decide_which_alarms_are_acknowledged_together(visit, monitor):
    for name in ("east-1", "east-2", "east-3", "west-1"):
        monitor.new(LEAKING, name=name)
    page = visit(monitor, "alarms")
    page.get_by_role("searchbox").fill("EAST leak")
    expect(page.locator(".alarms h2")).to_contain_text("Filtered: 3 alarms")
    button(page, "Acknowledge these 3").click()
    page.get_by_label("Leak on east-2").uncheck()
    monitor.new(LEAKING, name="east-4")  # Too late to have been seen.
    fill_in(page)
    button(page, "Unacknowledged").click()
    expect(page.locator(".alarm h3")).to_have_text(["east-2: Leak", "east-4: Leak"])
    button(page, "Low").click()
    expect(page.locator(".alarms")).to_contain_text("No alarm matches.")
    assert monitor.get("/alarms", installation="west-1")["alarms"][0]["state"] == "unacknowledged"


def test_a_note_stays_with_its_incident_which_can_be_closed_only_when_it_has_ended(visit, monitor):
    name = monitor.new(LEAKING)
    page = visit(monitor, f"installations/{name}")
    button(page, "Add note").click()
    fill_in(page, reason=MARKUP)
    expect(page.locator(".alarm .remark q")).to_have_text(MARKUP)
    page.locator(".tabs").get_by_text("Incidents").click()
    row = page.locator(".incidents tbody tr")
    expect(row).to_contain_text("Still stands")
    expect(offered(row)).to_have_count(0)

    monitor.report(name, {})
    monitor.report(name, {})
    button(row, "Close incident").click()
    fill_in(page, verdict="False", reason="Test gas")
    expect(row).to_contain_text(f"False, by kim Test gas{MARKUP}")
    assert monitor.get("/incidents", installation=name)["incidents"][0]["verdict"] == "false"


def test_a_shelved_leak_is_not_listed_as_over(visit, monitor):
    name = monitor.new(LEAKING)
    monitor.act("shelve", name, duration_s=3600, reason="known")
    page = visit(monitor, f"installations/{name}/incidents")
    expect(page.locator(".incidents tbody tr")).to_contain_text("Silenced, not cleared")
    (incident,) = monitor.get("/incidents", installation=name, since="2200-01-01T00:00:00Z")["incidents"]
    assert incident["silenced"]


def test_new_alarms_reach_a_page_whose_own_installation_has_no_worker(visit, tmp_path):
    """A real fleet answers so only for the seconds of a takeover."""
    with LiveMonitor(tmp_path) as live:
        quiet = live.new({})
        page = visit(live, f"installations/{quiet}")
        expect(page.locator("h1")).to_contain_text(quiet)
        refusal = {"error": "its partition has no worker"}
        page.route(f"**/api/v1/installations/{quiet}", lambda route: route.fulfill(status=503, json=refusal))
        expect(page.locator("main")).to_contain_text("partition has no worker")
        leaking = live.new(LEAKING)
        expect(page).to_have_title(re.compile(f"^LEAK on {leaking}"))


def test_a_set_point_alarm_offers_only_what_the_monitor_accepts(visit, tmp_path):
    sensors = SITE["sensors"] | {"GD-3": {"unit": "%LEL", "stale_s": 600, "set_points": {"above": {"high": 20}}}}
    with LiveMonitor(tmp_path, sensors=sensors) as live:
        name = live.new({"GD-3": 50}, {"GD-3": 50})  # 40 s of data, so that no wall-clock time need pass.
        page = visit(live, f"installations/{name}")
        expect(page.locator(".banner")).to_contain_text(re.compile("Past set point.*GD-3 reads 50 %LEL"))
        card = page.locator(".alarm", has_text="Past set point")
        expect(offered(card)).to_have_text(["Add note…"])
        inhibit = {"action": "inhibit", "installation": name, "tag": "GD-3", "duration_s": 600}
        live.http.post("/api/v1/acts", json=inhibit | {"by": "bo", "reason": "Wet"}).raise_for_status()
        expect(offered(card)).to_have_text(["Add note…", "Shelve…"])
        button(card, "Shelve").click()
        fill_in(page, reason="Wet")
        expect(card).to_contain_text("Shelved by kim")


def test_an_alarm_that_is_held_for_a_removed_sensor_can_be_retired(visit, tmp_path):
    with LiveMonitor(tmp_path) as live:
        name = live.new(LEAKING)
    sensors = {tag: each for tag, each in SITE["sensors"].items() if tag != "GD-1"}
    indicators = {"gas": SITE["indicators"]["gas"] | {"sensors": ["GD-2"]}}
    with LiveMonitor(tmp_path, sensors=sensors, indicators=indicators) as live:
        page = visit(live, "alarms?search=leak")
        live.send(name, {}, seconds=120)
        button(page, "Retire").click()
        fill_in(page, reason="Walked the line")
        assert live.installation(name)["summary"]["alarms"][0]["state"] == "normal"
