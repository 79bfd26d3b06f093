"""A backlog that finds its steps closed: its leak is announced once, at its own time, and the present is left alone."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alerting.incidents import gather
from ingest.reading import Quality, Readings
from tests.watchkeeper.core.shift import Shift, panel_site
from tests.watchkeeper.small_site import SECTIONS, at, cut, rows, small_site, told
from watchkeeper.core import backlog

GAS = ("G1", "G2")
OUT = dict.fromkeys(GAS)  # Their gateway is cut off, and that of the other sensors is not.
INDICATORS = SECTIONS["indicators"]
ONE_ALARM = [(100, "leak", "raised"), (130, "leak", "cleared")]


def stored(*leaks, start=10, end=300, tags=GAS, gas=40, **fields):
    """What the gateway kept during its outage."""
    return [
        reading
        for second in range(start, end)
        for reading in rows(second, second + 1, gas * any(a <= second < b for a, b in leaks), tags, **fields)
    ]


def send(shift, readings):
    arrived = [each._replace(received_us=at(shift.second)) for each in readings]
    shift.events += shift.monitor.feed(Readings.from_rows(arrived)).events
    return shift


def outage(site=None):
    return Shift(site or small_site()).run(10).run(290, **OUT)


ORDERS = {
    "oldest first": lambda log: log,
    "newest first": lambda log: log[::-1],
    "sensor by sensor": lambda log: sorted(log, key=lambda each: each.tag),
    "shuffled": lambda log: random.Random(1).sample(log, len(log)),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("live_first", [0, 3])
@pytest.mark.parametrize("others", [0.0, None], ids=["one gateway of two", "the only gateway"])
def test_a_leak_in_a_backlog_gives_one_late_alarm_at_its_own_time(order, live_first, others):
    shift = Shift(small_site()).run(10).run(290, **OUT, F=others).run(live_first)
    send(shift, ORDERS[order](stored((100, 130)))).run(20)
    # The only gateway's first sensor carries on from the silence, without the coverage to clear its alarm.
    cleared_s = 297 if (order, live_first, others) == ("sensor by sensor", 0, None) else 130
    assert told(shift.events, "leak") == [(100, "leak", "raised"), (cleared_s, "leak", "cleared")]
    assert shift.of("leak")[0].late
    assert "reads 40 %LEL" in shift.of("leak")[0].because[0]
    assert not shift.alarm("leak").active
    assert not shift.alarm("coverage-lost").active


@pytest.mark.parametrize("order", ["oldest first", "newest first"])
@pytest.mark.parametrize("live", [{}, OUT], ids=["between live readings", "before live readings"])
@pytest.mark.parametrize("per_second", [7, 11])
def test_a_backlog_that_trickles_in_across_restarts_gives_the_same_alarm(order, live, per_second):
    shift = outage()
    log = ORDERS[order](stored((100, 250)))
    for start in range(0, len(log), per_second):
        send(shift, log[start : start + per_second]).run(1, **live)
        if start % 100 < per_second:
            shift.restart()
    shift.run(40)
    assert shift.changes("leak") == ["raised", "cleared"]
    assert shift.seconds("leak")[0] == 100


def test_a_leak_that_is_split_between_two_parts_of_a_backlog_is_seen_whole():
    shift = outage(small_site(leak={"raise_after_s": 28})).run(3)
    send(shift, stored((100, 130), end=115)).run(60).restart()
    send(shift, stored((100, 130), start=115)).run(10)
    assert told(shift.events, "leak") == [(128, "leak", "raised"), (130, "leak", "cleared")]


def test_two_leaks_in_one_backlog_are_two_alarms():
    shift = send(outage().run(3), stored((100, 130), (150, 160), quality=Quality.HISTORICAL)).run(5)
    assert shift.seconds("leak") == [100, 130, 150, 160]


def test_a_backlog_shorter_than_the_stale_time_is_assessed_too():
    sensors = {tag: {**spec, "stale_s": 60} for tag, spec in SECTIONS["sensors"].items()}
    shift = Shift(small_site(sensors=sensors)).run(10).run(40, **OUT)
    assert send(shift, stored((20, 30), end=50)).run(5).seconds("leak") == [20, 30]


def test_an_overtaken_spike_lasts_only_until_the_reading_that_overtook_it():
    shift = Shift(small_site(leak={"raise_after_s": 5})).run(20).run(3, **OUT).run(1).run(3, **OUT)
    assert send(shift, rows(21, 22, gas=40, tags=GAS)).run(30).events == []


def test_an_alarm_that_stands_is_neither_cleared_nor_disturbed_by_an_earlier_leak():
    shift = outage().run(10, G1=40).act("acknowledge", alarm="leak")
    before = shift.alarm("leak")
    send(shift, stored((100, 130))).run(20, G1=40)
    assert shift.alarm("leak") == before
    past = shift.events[-1]
    assert told([past]) == ONE_ALARM[:1]
    assert (past.late, past.active, past.state, past.past_until) == (True, True, "acknowledged", "2026-01-01T00:02:10Z")
    incidents = [each for each in gather(shift.run(10).events) if each.alarm == "leak"]
    assert [(each.raised_us, each.cleared_us) for each in incidents] == [(at(300), at(330)), (at(100), at(130))]


def test_a_healthy_backlog_does_not_clear_the_alarm_that_stands_and_is_not_alarmed_by_it():
    slow = {**INDICATORS["gas"], "memory_s": 30}
    shift = outage(small_site(indicators={**INDICATORS, "gas": slow})).run(60, G1=40)
    assert send(shift, stored()).run(20, G1=40).changes("leak") == ["raised"]


def test_a_leak_that_another_gateway_showed_live_is_not_announced_again():
    shift = Shift(small_site()).run(10).run(92, G1=None).run(30, G1=None, G2=40).run(1).run(167, G1=None)
    assert send(shift, stored((100, 130), tags=["G1"])).run(20).seconds("leak") == [102, 132]


def test_a_leak_that_outlasted_what_another_gateway_showed_live_is_announced():
    """G1's one live reading, at 132, is normal. What its backlog shows before that has been announced."""
    shift = Shift(small_site()).run(10).run(92, G1=None).run(30, G1=None, G2=40).run(1).run(167, G1=None)
    assert send(shift, stored((100, 250), tags=["G1"])).run(20).seconds("leak") == [102, 132, 133, 250]


def test_a_backlog_that_is_sent_twice_gives_one_alarm():
    shift = send(outage().run(3), stored((100, 130))).run(700).restart()
    assert told(send(shift, stored((100, 130))).run(20).events, "leak") == ONE_ALARM


def test_a_backlog_that_ends_in_a_leak_holds_its_alarm_until_that_sensor_is_normal():
    site = small_site(indicators={**INDICATORS, "gas": {**INDICATORS["gas"], "needs": 1}}, leak={"clear_after_s": 5})
    shift = Shift(site).run(10).run(290, G1=None)
    send(shift, stored((100, 130), end=130, tags=["G1"])).run(100, G1=None).restart().run(20, G1="bad")
    assert told(shift.events, "leak") == ONE_ALARM[:1]
    assert shift.run(10, G1=40).run(10).seconds("leak") == [100, 435]


def test_a_held_alarm_is_ended_by_the_rest_of_its_own_backlog_and_not_by_another_gateways():
    shift = send(outage(), stored((100, 130), end=120, tags=["G1"])).run(700, **OUT)
    send(shift, stored((100, 130), tags=["G2"])).run(30, **OUT)
    assert told(shift.events, "leak") == ONE_ALARM[:1]
    assert told(send(shift, stored((100, 130), start=120, tags=["G1"])).run(5, **OUT).events, "leak") == ONE_ALARM


def test_late_readings_raise_the_set_point_alarm():
    shift = send(outage(panel_site()).run(3), stored((100, 150))).run(5)
    assert shift.changes("past-set-point") == ["raised", "cleared"]
    assert 100 < shift.seconds("past-set-point")[0] <= 130


@pytest.mark.parametrize(("switch", "seconds"), [(1, []), (0, [100, 130])])
def test_a_test_switch_that_came_live_through_another_gateway_still_counts(switch, seconds):
    paused = {**INDICATORS["gas"], "pause_when": {"tag": "T", "at_least": 1}}
    site = small_site(sensors={**SECTIONS["sensors"], "T": {"stale_s": 10}}, indicators={**INDICATORS, "gas": paused})
    shift = Shift(site).run(10).run(85, **OUT).run(40, **OUT, T=switch).run(165, **OUT)
    assert send(shift, stored((100, 130))).run(5).seconds("leak") == seconds


def test_a_backlog_is_judged_by_the_learned_normal_at_the_load_of_its_time_and_teaches_nothing():
    noise = {"kind": "departure", "node": "gas_release", "sensors": ["N"], "given": ["L"], "learn_s": 40}
    noise |= {"min_spread": 1, "ratios": {3: 1, 10: 1e6}}
    sensors = {**SECTIONS["sensors"], "N": {"stale_s": 10}, "L": {"stale_s": 10}}

    def lived():
        shift = Shift(small_site(sensors=sensors, indicators={**INDICATORS, "noise": noise}))
        return shift.run(25, L=10, N=80).run(25, L=0, N=50).run(100, L=0, N=None).run(150, L=10, N=None)

    # 80 dB is a leak at no load, and normal at full load.
    shift = send(lived(), stored((0, 100), start=50, tags=["N"], gas=50, end=100))
    send(shift, stored((100, 130), (150, 280), start=100, end=280, tags=["N"], gas=80)).run(10, L=10, N=80)
    assert told(shift.events, "leak") == ONE_ALARM
    untouched = lived().run(10, L=10, N=80).monitor.roster.arrays()
    for name, array in shift.monitor.roster.arrays().items():
        if name.startswith(("real/evidence", "real/integrity", "single/levels")):
            assert all(
                np.array_equal(array[field], untouched[name][field], equal_nan=True)
                for field in array.dtype.names or [...]
            ), name


def test_history_beyond_the_bound_raises_a_health_alarm_that_names_its_time():
    shift = send(outage(small_site(timing={"max_late_s": 200})).run(3), stored((50, 60), (120, 130))).run(5)
    assert shift.seconds("leak") == [120, 130]
    assert "from 2026-01-01T00:00:10Z to 2026-01-01T00:01:39Z" in shift.of("backlog-lost")[0].because[0]
    assert shift.restart().run(590).changes("backlog-lost") == ["raised"]
    assert shift.run(20).changes("backlog-lost") == ["raised", "cleared"]


def test_more_late_readings_than_there_is_room_for_raise_it_too(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_WAITING", 300)
    shift = send(outage().run(3), stored((100, 130))).run(5)
    assert told(shift.events, "leak") == ONE_ALARM
    assert "from 2026-01-01T00:02:40Z" in shift.of("backlog-lost")[0].because[0]


def test_a_long_backlog_is_assessed_a_part_at_each_mark():
    log = [each for second in range(-50_000, 0, 5) for each in stored((-1000, -900), start=second, end=second + 1)]
    shift = send(Shift(small_site()).run(10), log).run(5)
    assert shift.events == []
    assert shift.run(15).seconds("leak") == [-1000, -900]


def test_a_backlog_that_is_waiting_is_assessed_before_an_edit_and_at_the_end_of_a_log():
    edited = send(outage().run(3), stored((100, 130))).edit(small_site(sensors={"NEW": {}, **SECTIONS["sensors"]}))
    assert told(edited.events, "leak") == ONE_ALARM
    assert told(send(outage().run(3), stored((100, 130))).monitor.finish().events, "leak") == ONE_ALARM


def test_a_waiting_backlog_goes_back_with_a_clock_that_is_set_back():
    shift = send(outage().run(3), stored((100, 130)))
    shift.second -= 3600
    shift.events += shift.monitor.mark(at(shift.second)).events
    raised, cleared = shift.run(20).seconds("leak")
    assert (raised, cleared - raised) == (pytest.approx(-3500, abs=4), 30)


@settings(max_examples=25)
@given(st.randoms(use_true_random=False), st.sets(st.integers(0, 200), max_size=6))
def test_cutting_a_backlog_anywhere_and_restarting_at_each_cut_changes_no_event(chance, places):
    log = stored((20, 30), end=70, received=70) + rows(70, 80, gas=chance.choice([0, 40]), received=80)
    log = Readings.from_rows(random.Random(chance.random()).sample(log, len(log)))

    def events(parts, is_restarted):
        shift = Shift(small_site()).run(10).run(60, **OUT)
        for part in parts:
            shift.events += shift.monitor.feed(part).events
            if is_restarted:
                shift.restart()
        shift.second = 80
        return shift.run(30).events

    whole = events([log], False)
    assert (20, "leak", "raised") in told(whole)
    assert events(cut(log, places), True) == whole
