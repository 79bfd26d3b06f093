"""Three sensors show a large leak and then die. However the monitor learns of that, the outlook is no all-clear."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ingest.times import US_PER_S
from tests.inference.indicators.leak.platform import DETECTORS, SITE, START_US, Platform
from watchkeeper.core.acts import AlarmAct, PeopleOnBoard
from watchkeeper.core.checkpoint import reconfigure, restore, save, snapshot
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.outlook import outlook
from watchkeeper.core.packing import pack
from watchkeeper.site.schema import freeze_site, thaw_site

LEAK = {"GD-01": 40, "GD-02": 40, "AL-01": 20}
END_S = 1800


def at(second):
    return START_US + second * US_PER_S


def plant(mended_s=np.inf):
    platform = Platform(END_S + 1200).add(LEAK, 1500, 1740).add(dict.fromkeys(LEAK, np.nan), 1740, mended_s)
    readings = platform.readings()
    return replace(readings, received_us=readings.time_us.copy())


def play(monitor, readings, from_s, to_s, every_s=20):
    readings = readings.take(np.argsort(readings.received_us, kind="stable"))
    for second in range(from_s, to_s, every_s):
        monitor.feed(
            readings.take((at(second) <= readings.received_us) & (readings.received_us < at(second + every_s)))
        )
        monitor.mark(at(second + every_s - 4))
    return monitor


def in_order(readings, site=SITE):
    return play(play(Monitor(site), readings, 0, 1400, 1400), readings, 1400, END_S + 40)


def from_a_backlog(readings):
    is_kept = np.isin(readings.tags, list(LEAK))[readings.tag] & (at(900) < readings.time_us)
    readings.received_us[is_kept] = np.maximum(readings.time_us[is_kept], at(END_S))
    return in_order(readings)


def limit_site():
    gas = {
        "kind": "limit",
        "node": "gas_release",
        "sensors": DETECTORS,
        "ratios": {1: 0.5, 20: 1e6},
    }
    sections = json.loads(freeze_site(SITE))
    sections["indicators"]["gas"] = gas
    return thaw_site(json.dumps(sections))


def after_an_edit(readings):
    """The new file has another indicator, which knows nothing of the leak."""
    return reconfigure(in_order(readings), limit_site(), at(END_S + 40))[0]


def ahead(monitor):
    monitor.act(PeopleOnBoard(installation="alpha", by="Ana", count=4), at(END_S + 100))
    return outlook(monitor, "alpha")


@pytest.mark.parametrize("learning", [from_a_backlog, after_an_edit])
def test_a_leak_that_holds_its_alarm_stays_in_the_outlook_through_a_restart(learning):
    readings = plant()
    expected = ahead(play(in_order(readings), readings, END_S + 40, END_S + 100))
    monitor = learning(readings)
    monitor = play(restore(monitor.site, save(monitor)), readings, END_S + 40, END_S + 100)
    found = ahead(monitor)
    assert monitor.holds.is_held(("alpha", "gas-release"))
    assert len(found.act_now) == 2 and found.act_now == expected.act_now
    assert found.next_hour.fire == pytest.approx(expected.next_hour.fire, rel=0.25)
    assert any("as they were last seen" in each for each in found.caveats)


@pytest.mark.parametrize("ending", ["mended", "retired"])
def test_it_leaves_the_outlook_when_the_hold_ends(ending):
    readings = plant(END_S + 60 if ending == "mended" else np.inf)
    monitor = from_a_backlog(readings)
    for name, alarm in list(monitor.late.awaited.by_alarm) if ending == "retired" else ():
        retire = AlarmAct(action="retire", installation=name, alarm=alarm, by="Ana", reason="Inspected")
        monitor.act(retire, at(END_S + 40))
    found = ahead(play(monitor, readings, END_S + 40, END_S + 600))
    assert found.act_now == () and found.next_hour.fire < 1e-5


def test_a_checkpoint_from_before_there_was_an_outlook_gives_no_all_clear_beside_its_alarm():
    header, arrays = snapshot(in_order(plant(), limit_site()))
    monitor = restore(limit_site(), pack(header, {key: each for key, each in arrays.items() if "cloud" not in key}))
    found = ahead(play(monitor, plant(), END_S + 40, END_S + 100))
    assert found.act_now[0].endswith("Shut the fuel off from shore.") and found.next_hour.fire > 1e-3
