"""A site file from version 1.0 may declare alarms whose names have since become built-in."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import watchkeeper.web
from alerting.event import LogChange
from tests.servers.process import wait_until
from tests.servers.webhook import WebhookReceiver
from tests.watchkeeper.web.live import LEAKING, SITE, LiveMonitor
from watchkeeper.cli.checking import describe_site

ALARMS = {"operator-log": SITE["alarms"]["leak"], "past-set-point": SITE["alarms"]["spill"]}
# It is in no indicator, so it raises only the built-in alarm.
WITH_SET_POINT = {"P-1": {"stale_s": 600, "set_points": {"above": {"high": 5}}}}


@pytest.fixture(scope="module")
def receiver():
    with WebhookReceiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def live(tmp_path_factory, receiver):
    outputs = {"phone": {"kind": "webhook", "url": receiver.url, "body": {"title": "{{ title }}"}}}
    sensors = SITE["sensors"] | WITH_SET_POINT
    with LiveMonitor(tmp_path_factory.mktemp("names"), alarms=ALARMS, sensors=sensors, outputs=outputs) as live:
        yield live


def test_an_alarm_called_operator_log_reaches_people_and_its_incident_has_its_notes(live, receiver):
    name = live.new(LEAKING)
    assert live.act("note", name, alarm="operator-log", reason="on my way").status_code == 200
    live.act("acknowledge", name, alarm="operator-log")

    def titles():
        return [title for each in receiver.events if f"operator-log on {name}" in (title := each["title"])]

    wait_until(lambda: any("acknowledged" in title for title in titles()))
    assert titles()[0].startswith("HIGH ALARM operator-log")
    assert not any("noted" in title for title in titles())
    (incident,) = live.get("/incidents", installation=name, alarm="operator-log")["incidents"]
    assert [note["text"] for note in incident["notes"]] == ["on my way"]
    assert incident["ended_at"] is None


def test_the_renamed_set_point_alarm_is_still_an_alarm_on_the_plant(live, visit):
    name = live.new({"P-1": 9}, {"P-1": 9})
    wait_until(lambda: live.installation(name)["verdict"]["leading"] == "built-in-past-set-point")
    page = visit(live, f"installations/{name}")
    expect(page.locator("h1")).to_contain_text("Built in past set point, high priority")
    expect(page.locator(".alarm").get_by_role("button", name="Remove from service")).to_have_count(0)
    page.get_by_text("alarms not raised").click()
    declared = page.locator(".lines li").filter(has_text=re.compile("^Past set point"))
    expect(declared.get_by_role("button", name="Remove from service")).to_be_visible()


def test_check_gives_the_names_that_the_built_in_alarms_took(live):
    assert sum("is called built-in-" in line for line in describe_site(live.site)) == 2


def test_the_console_knows_every_change_in_the_operator_log():
    script = Path(watchkeeper.web.__file__).with_name("console").joinpath("parts/built-in.js").read_text()
    assert set(re.findall(r'^  "(.+)",$', script, re.MULTILINE)) == set(LogChange)
