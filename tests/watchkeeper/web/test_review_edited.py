"""An incident can still be reviewed after its sensors or its installation have left the site file."""

import re

import pytest
import yaml
from playwright.sync_api import expect

from ingest.times import US_PER_S, format_time, parse_time
from tests.watchkeeper.web.live import LEAKING, SITE, LiveMonitor
from watchkeeper.site.loading import load_site


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """Each installation has a leak at GD-1. Then GD-1 is renamed, and two are removed, one of them in alarm."""
    folder = tmp_path_factory.mktemp("edited")
    with LiveMonitor(folder) as live:
        live.new(LEAKING, {}, name="kept")
        live.new(LEAKING, {}, name="removed")
        live.new(LEAKING, name="in-alarm")
        live.stop()
        sensors = {"GD-101" if tag == "GD-1" else tag: sensor for tag, sensor in SITE["sensors"].items()}
        gas = SITE["indicators"]["gas"] | {"sensors": ["GD-101", "GD-2"]}
        path = folder / "site.yaml"
        edits = {"installations": ["kept"], "sensors": sensors, "indicators": {"gas": gas}}
        path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | edits, sort_keys=False))
        live.site = load_site(path, designs=True).model_copy(update={"http": live.site.http})
        live.start()
        yield live


def around_the_leak(live, name):
    (incident,) = live.get("/incidents", installation=name, alarm="leak")["incidents"]
    raised_us = parse_time(incident["raised_at"])
    return {"since": format_time(raised_us - 300 * US_PER_S), "until": format_time(raised_us + 900 * US_PER_S)}


@pytest.mark.parametrize("name", ["kept", "removed", "in-alarm"])
def test_the_review_has_the_leak_and_the_trend_of_the_sensor_that_showed_it(visit, live, name):
    page = visit(live, "incidents?alarm=leak")
    page.locator("tr", has_text=name).get_by_role("link", name="Review").click()
    expect(page.locator(".then-line")).to_contain_text("Leak, high priority", timeout=60_000)
    trend = page.locator(".stacked", has_text="GD-1: Over the pump")
    expect(trend.locator("header strong")).to_have_text(re.compile("40 %LEL"), timeout=60_000)
    assert live.installation(name, "/review", **around_the_leak(live, name))["matches_record"]


def test_a_name_that_was_never_stored_is_still_refused(visit, live):
    period = around_the_leak(live, "kept")
    for path, query, cause in [
        ("kept/readings", {"tag": "GD-9"}, "there is no sensor 'GD-9'"),
        ("nowhere/readings", {"tag": "GD-2"}, "there is no installation"),
        ("nowhere/review", {}, "there is no installation"),
    ]:
        reply = live.http.get(f"/api/v1/installations/{path}", params=period | query)
        assert reply.status_code == 404 and cause in reply.json()["error"]
    page = visit(live, f"review/nowhere?around={period['since']}")
    expect(page.locator("main")).to_contain_text("There is no installation", timeout=60_000)
