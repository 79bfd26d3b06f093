"""G1's gateway is cut off and G2's is not. It takes gas at both to raise `leak`."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.split_backlogs import Outage, play, simulate
from ingest.reading import Readings
from tests.watchkeeper.core.shift import Shift
from tests.watchkeeper.core.test_late import send, stored
from tests.watchkeeper.small_site import SECTIONS, at, cut, rows, small_site
from watchkeeper.core import live_record
from watchkeeper.core.checkpoint import save
from watchkeeper.core.review.isolation import isolate

WEAK = {tag: {**SECTIONS["indicators"]["gas"], "sensors": [tag], "ratios": {1: 1, 20: 100}} for tag in ("G1", "G2")}


def site(**sections):
    indicators = {**WEAK, "flame": SECTIONS["indicators"]["flame"]}
    return small_site({"covered_by": list(WEAK)}, indicators=indicators, **sections)


def outage(gas_at_g2=40, quiet_s=170):
    return Shift(site()).run(10).run(90, G1=None).run(30, G1=None, G2=gas_at_g2).run(quiet_s, G1=None)


def backlog(shift):
    return send(shift.run(3), stored((100, 130), end=shift.second - 3, tags=["G1"])).run(10)


def recorded_s(shift):
    readings = shift.monitor.late.live.between("alpha", 0, at(10**6))
    return sorted({(int(each) - at(0)) // 10**6 for each in readings["time_us"]})


def test_a_leak_that_only_the_backlog_and_the_live_readings_show_together_is_announced():
    shift = outage()
    assert shift.seconds("leak") == []
    assert backlog(shift).seconds("leak") == [100, 130]
    assert backlog(outage(gas_at_g2=0)).seconds("leak") == []


@pytest.mark.parametrize("meanwhile", ["restart", "edit"])
def test_the_record_lasts_through_a_long_outage_and_a_restart_or_an_edit(meanwhile):
    shift = outage(quiet_s=1500)
    reordered = dict(reversed(SECTIONS["sensors"].items()))
    shift = shift.restart() if meanwhile == "restart" else shift.edit(site(sensors=reordered))
    assert backlog(shift).seconds("leak") == [100, 130]


def test_only_the_last_three_minutes_and_those_around_an_elevated_sensor_are_kept():
    shift = Shift(site()).run(10).run(490, G1=None).run(30, G1=None, G2=40).run(970, G1=None)
    newest_s = recorded_s(shift)[-1]
    assert recorded_s(shift) == [*range(500 - 180, 530 + 180), *range(newest_s - 180, newest_s + 1)]


def test_nothing_is_recorded_while_every_sensor_reports():
    assert recorded_s(Shift(site()).run(100, G2=40)) == []


@settings(max_examples=10)
@given(st.sets(st.integers(0, 3000), max_size=5))
def test_what_is_kept_within_the_bound_does_not_depend_on_batches_or_restarts(places):
    spans = [(10, 300, 0), (300, 310, 40), (310, 900, 0), (900, 910, 40), (910, 1500, 0)]
    log = Readings.from_rows([each for start, end, gas in spans for each in rows(start, end, gas, ["G2", "F"])])

    def kept(parts):
        shift = Shift(site()).run(10)
        for part in parts:
            shift.monitor.feed(part)
            shift.restart()
        return recorded_s(shift)

    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(live_record, "_MOST", 500)
        whole = kept([log])
        assert kept(cut(log, places)) == whole
    assert len(whole) == 1000 // 2 + 181


def test_a_review_has_its_own_installations_record_and_no_other():
    shift = Shift(site(installations=["*"]))
    shift.monitor.feed(Readings.from_rows([each._replace(installation="aaron") for each in rows(0, 5, 0)]))
    shift.monitor.feed(Readings.from_rows([each._replace(installation="aaron") for each in rows(5, 60, 0, ["G1"])]))
    shift.run(10).run(90, G1=None).run(30, G1=None, G2=40).run(170, G1=None)
    shift.monitor = isolate(shift.monitor.site, save(shift.monitor), "alpha")
    assert backlog(shift).seconds("leak") == [100, 130]


@pytest.mark.parametrize("first", ["G1", "G2"])
@pytest.mark.parametrize("apart_s", [30, 1800])
def test_a_leak_in_the_middle_of_two_gateways_long_backlogs_is_announced_however_far_apart_they_come(
    first, apart_s, monkeypatch
):
    monkeypatch.setattr("watchkeeper.core.backlog._MAX_KEPT", 100)
    [second] = set(WEAK) - {first}
    shift = Shift(site()).run(10).run(990, G1=None, G2=None).run(3, **{second: None})
    send(shift, stored((500, 530), end=1000, tags=[first])).run(apart_s, **{second: None}).restart().run(3)
    assert shift.seconds("leak") == []
    send(shift, stored((500, 530), end=1000 + apart_s, tags=[second])).run(10)
    assert shift.seconds("leak") == [500, 530]


def test_the_strongest_signs_outlast_newer_and_slighter_ones(monkeypatch):
    monkeypatch.setattr(live_record, "_MOST", 1000)
    shift = outage()
    for _ in range(5):
        shift.run(10, G1=None, G2=3).run(390, G1=None)
    assert 700 not in recorded_s(shift)
    assert backlog(shift).seconds("leak") == [100, 130]


def test_noise_that_was_learned_at_rest_while_the_loads_were_cut_off_makes_no_leak_of_the_time_before():
    """The plant stops during the outage, and two microphones are back a minute before the loads."""
    assert play(simulate(15, leaks=False), (Outage(240, True), Outage(241, True))) == []
