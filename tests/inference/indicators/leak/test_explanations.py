"""What the `leak` indicator concludes, through the reference site with no edit."""

import numpy as np
import pytest

from tests.inference.indicators.leak.platform import DETECTORS, HEALTHY, SITE, START_US, Platform, seconds
from watchkeeper.core import checkpoint
from watchkeeper.core.assessor import Assessor
from watchkeeper.core.monitor import Monitor

LINE_B_LEAK = {"B-FUEL-F": 0.2, "AL-03": 14}
LOUD = {"AL-01": 15, "AL-02": 5, "AL-03": 7}


def changes(events):
    return [event.change for event in events]


def test_the_indicators_prior_is_the_models_own():
    assert SITE.indicators["gas"].prior_odds == pytest.approx(Assessor(SITE).prior("gas_release", "yes"), rel=0.05)


@pytest.mark.parametrize("period_s", [1, 5, 30])
def test_a_metered_leak_is_sized_and_placed_however_often_sensors_report(period_s):
    raised, cleared = Platform(period_s=period_s).add(LINE_B_LEAK, 1800, 2700).events()
    assert 1800 <= seconds(raised) <= 1830 + 2 * period_s
    assert 2700 < seconds(cleared) < 2800
    assert cleared.leak.low_kg_s < 0.2 < cleared.leak.high_kg_s
    assert cleared.leak.rate_kg_s == pytest.approx(0.2, rel=0.3)
    assert cleared.leak.place == "Fuel line B"


def test_a_leak_is_described_at_its_largest_when_it_clears():
    platform = Platform().add({"A-FUEL-F": 0.1, "AL-02": 6}, 900, 3000).add({"A-FUEL-F": 0.5, "AL-02": 7}, 1500, 1800)
    raised, cleared = platform.events()
    assert raised.leak.rate_kg_s == pytest.approx(0.1, rel=0.4)
    assert cleared.leak.rate_kg_s == pytest.approx(0.6, rel=0.3)
    assert cleared.to_dict()["leak"].keys() == {"rate_kg_s", "low_kg_s", "high_kg_s", "place"}


def test_gas_that_no_meter_passed_is_placed_at_the_header():
    platform = Platform().add(dict.fromkeys(DETECTORS, 30), 1800, over_s=300).add({"AL-01": 20}, 1800)
    assert [event.leak.place for event in platform.events()] == ["Fuel header"]


def test_the_reasons_quote_each_sensors_own_normal_and_what_was_weighed():
    (raised,) = Platform().add(LINE_B_LEAK, 1800).events()
    assert "dB (normal 71)" in raised.because[0]
    assert "kg/s (normal 0.66)" in raised.because[0]
    assert "An air vent would not explain B-FUEL-F" in raised.because
    assert any(reason.startswith("A fault of") for reason in raised.because)


@pytest.mark.parametrize(("tag", "size"), [("GD-03", 40), ("AL-02", 25), ("A-FUEL-F", 0.3)])
def test_one_sensors_offset_is_its_own_fault(tag, size):
    platform = Platform().add({tag: size}, 1200)
    assert platform.events() == []
    assert platform.faults() == [tag]


def test_a_load_that_jumps_while_the_fuel_stays_is_the_load_meters_fault():
    platform = Platform().add({"A-LOAD": -4, "A-FUEL-F": -0.18}, 600, 1200).add({"A-LOAD": -6}, 2400)
    assert platform.events() == []
    assert platform.faults() == ["A-LOAD"]


@pytest.mark.parametrize(("tag", "size"), [("GD-03", 60), ("AL-02", 30), ("B-FUEL-F", 0.4)])
def test_one_sensors_drift_is_its_own_fault_even_through_vents(tag, size):
    platform = Platform(duration_s=14_400).add({tag: size}, 4000, over_s=7200)
    for from_s in range(4200, 14_000, 1500):
        platform.add(LOUD, from_s, from_s + 25)
    assert platform.events() == []
    assert platform.faults() == [tag]


def test_noise_alone_is_a_vent_for_minutes_and_a_leak_if_it_lasts():
    assert Platform().add(LOUD, 900, 1200).events() == []
    (raised,) = Platform().add(LOUD, 900).events()
    assert 1200 < seconds(raised) < 1800


def test_a_change_of_fuel_moves_both_meters_and_is_learned():
    platform = Platform(duration_s=7200).add({"A-FUEL-F": 0.055 * 0.6, "B-FUEL-F": 0.066 * 0.6}, 1200, over_s=60)
    assert platform.events() == []
    assert platform.faults() == []
    assert platform.monitor.learned(0)["B-FUEL-F"].normal == pytest.approx(0.66 * 1.06, abs=0.005)


@pytest.mark.parametrize("without", [(), ("A-SPEED", "B-SPEED", "B-LOAD")])
@pytest.mark.parametrize("louder_db", [3, 15, 28])
def test_the_first_start_that_it_sees_is_no_leak_however_loud_the_sets_are(louder_db, without):
    platform = Platform()
    for tag in ("A-FUEL-F", "B-FUEL-F", "A-LOAD", "B-LOAD", "A-SPEED", "B-SPEED"):
        platform.values[tag] *= np.clip((platform.time_s - (1380 if "LOAD" in tag else 1200)) / 180, 0, 1)
    platform.add(dict.fromkeys(LOUD, -louder_db), 0).add(dict.fromkeys(LOUD, louder_db), 1200, over_s=120)
    platform.add(dict.fromkeys(without, np.nan), 0)
    assert platform.add(LOUD, 1200, 1220).events() == []


def test_a_restart_is_no_leak_though_the_stop_before_it_taught_that_speed_makes_no_noise():
    platform = Platform(duration_s=10_800)
    running = np.clip((1800 - platform.time_s) / 600, 0, 1) + np.clip((platform.time_s - 7200) / 180, 0, 1)
    for tag in ("A-SPEED", "B-SPEED"):
        platform.values[tag] *= running
    for tag in ("A-FUEL-F", "B-FUEL-F", "A-LOAD", "B-LOAD"):
        platform.values[tag] *= (platform.time_s < 1200) | (platform.time_s > 7380)
    assert platform.add(dict.fromkeys(LOUD, -20), 1200, 7200).events() == []


def test_detectors_that_show_zero_below_a_band_give_coverage_and_a_leak():
    platform = Platform(duration_s=10_800).add(dict.fromkeys(DETECTORS, 8), 9000, over_s=300)
    for tag in DETECTORS:
        platform.values[tag] = np.where(platform.values[tag] < 3, 0, platform.values[tag].round())
    assert platform.events("coverage-lost") == []
    (raised,) = platform.events()
    assert 9000 < seconds(raised) < 9200


def test_gas_that_fades_into_the_zero_band_clears_the_alarm_once():
    platform = Platform(duration_s=5400).add(dict.fromkeys(DETECTORS, 12), 900, over_s=100)
    platform.add(dict.fromkeys(DETECTORS, -12), 1200, over_s=3000)
    for tag in DETECTORS:
        platform.values[tag] = np.where(platform.values[tag] < 3, 0, platform.values[tag].round())
    assert changes(platform.events()) == ["raised", "cleared"]


@pytest.mark.parametrize("from_s", [0, 1800])
def test_two_detectors_in_gas_are_a_leak_though_every_other_sensor_is_quiet(from_s):
    (raised,) = Platform().add({"GD-01": 12, "GD-06": 12}, from_s).events()
    assert seconds(raised) <= from_s + 10


def test_gas_that_gathers_over_hours_is_never_learned_as_normal():
    platform = Platform(duration_s=8 * 3600).add(dict.fromkeys(DETECTORS, 10), 3600, over_s=6 * 3600)
    assert changes(platform.events()) == ["raised"]


def test_a_leak_that_stands_for_a_day_is_never_learned_as_normal():
    assert changes(Platform(duration_s=86_400, period_s=15).add(LINE_B_LEAK, 1800).events()) == ["raised"]


def test_a_sensor_that_showed_the_leak_and_falls_silent_holds_the_alarm():
    platform = Platform().add(LINE_B_LEAK, 900, 1500).add({"AL-03": np.nan}, 1200, 3000)
    raised, cleared = platform.events()
    assert (raised.change, cleared.change) == ("raised", "cleared")
    assert seconds(cleared) > 3000


@pytest.mark.parametrize("tag", ["GD-01", "AL-03", "B-FUEL-F"])
def test_the_alarm_stands_while_any_sensor_that_raised_it_is_still_high(tag):
    leak = LINE_B_LEAK | {"GD-01": 15, "GD-03": 15}
    platform = Platform().add(leak, 900, 1200).add({tag: leak[tag]}, 1200, 3000)
    _, cleared = platform.events()
    assert 3000 < seconds(cleared) < 3100


def test_a_detector_that_wanders_after_the_leak_has_cleared_does_not_raise_it_again():
    platform = Platform(7200).add(dict.fromkeys(DETECTORS, 3), 1800, 2000).add({"GD-03": 0.4}, 2000)
    assert changes(platform.add({"GD-03": 1.5}, 3000, over_s=600).events()) == ["raised", "cleared"]


def test_a_flow_that_reports_before_its_load_after_an_outage_does_not_unlearn_its_curve():
    lost = ("A-FUEL-F", "A-LOAD", "A-SPEED")
    platform = Platform(9000).add({tag: -HEALTHY[tag][0] for tag in lost}, 4000, 8000)
    platform.add({"A-FUEL-F": np.nan}, 3000, 7000).add({"A-LOAD": np.nan, "A-SPEED": np.nan}, 3000, 7020)
    assert platform.events() == []
    time_us = np.concatenate([each.time_us for each in platform.assessed])
    usual = np.concatenate([each.evidence.weighed.usual for each in platform.assessed])
    column = SITE.indicators["gas"].channels.index("A-FUEL-F")
    assert usual[time_us == START_US + 8010 * 10**6, column] == pytest.approx(HEALTHY["A-FUEL-F"][0], rel=0.1)


def test_test_gas_is_no_leak_but_the_other_sensors_keep_watch():
    platform = Platform().add({"FG-TEST": 1}, 900, 2400).add({"GD-01": 50, "GD-02": 50}, 1000, 1100)
    assert platform.events() == []
    assert 1500 <= seconds(platform.add(LINE_B_LEAK, 1500).events()[0]) < 1540


def test_detectors_that_are_calibrated_together_are_no_leak():
    zeroed = Platform().add(dict.fromkeys(DETECTORS, -1.8), 0, 2400)
    tested = Platform().add({"FG-TEST": 1}, 1800, 2400).add(dict.fromkeys(DETECTORS, 1.5), 2300)
    assert zeroed.events() == tested.events() == []


def test_a_platform_with_only_gas_detectors_needs_no_edit():
    platform = Platform(without=[tag for tag in Platform().values if tag not in DETECTORS[:3]])
    assert changes(platform.add(dict.fromkeys(DETECTORS[:3], 6), 1800, over_s=120).events()) == ["raised"]


def test_blocks_a_restart_and_other_installations_change_no_result():
    platform = Platform(duration_s=1800).add(LINE_B_LEAK, 600, 1200)
    whole = platform.events()
    readings, other = platform.readings(), Platform(duration_s=1800, seed=1).add(LOUD, 500).readings("bravo")
    monitor, events = Monitor(SITE), []
    for first in range(0, len(readings), 431):
        for each in (readings, other):
            events += monitor.feed(each.take(np.arange(first, min(first + 431, len(each))))).events
        monitor = checkpoint.restore(SITE, checkpoint.save(monitor))
    assert changes(whole) == ["raised", "cleared"]
    assert [event for event in events if (event.installation, event.alarm) == ("alpha", "gas-release")] == whole


def test_absurd_readings_leave_the_probability_a_number():
    platform = Platform(duration_s=1200).add(dict.fromkeys([*DETECTORS, *LOUD, "A-FUEL-F", "FUEL-P"], 1e9), 600, 700)
    assert changes(platform.events()) == ["raised", "cleared"]
    assert all(np.isfinite(each.posterior).all() for each in platform.assessed)
