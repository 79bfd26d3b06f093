"""A backlog ends in a leak, and its gateway stays dead. No part of the overview may read as an all-clear."""

from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

from ingest.times import US_PER_S, now_us
from tests.inference.indicators.leak.platform import START_US, Platform
from tests.watchkeeper.web.live import LiveMonitor
from tests.watchkeeper.web.test_console_incident import REFERENCE

LEAK = {"GD-01": 40, "GD-02": 40, "AL-01": 20}


def test_the_overview_shows_a_leak_that_late_readings_hold(visit, tmp_path):
    readings = Platform(1800).add(LEAK, 1500).add(dict.fromkeys(LEAK, np.nan), 1740).readings()
    is_late = np.isin(readings.tags, list(LEAK))[readings.tag] & (readings.time_us > START_US + 900 * US_PER_S)
    readings = replace(readings, time_us=readings.time_us - START_US + now_us() - 1800 * US_PER_S)
    with LiveMonitor(tmp_path, base=REFERENCE) as live:
        for part in (~is_late, is_late):
            live.publisher.publish(readings.take(part))
        page = visit(live, "installations/alpha")
        expect(page.locator(".tile.leak")).to_contain_text("Not seen to end", timeout=40_000)
        expect(page.locator(".tile.gas")).to_contain_text("(stale) last read")
        expect(page.locator(".tile.ignition .value")).to_contain_text("%")
        expect(page.locator(".outcome", has_text="Gas release")).to_contain_text("unknown", ignore_case=True)
