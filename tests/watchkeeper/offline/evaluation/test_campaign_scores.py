"""The scores of simulated runs, against examples worked by hand."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

from alerting.event import AlarmEvent, AlarmState
from ingest.times import US_PER_S, format_time
from simulator.timeline import Truth
from watchkeeper.offline.evaluation.new_monitor import score_period
from watchkeeper.offline.evaluation.odds import odds_bands
from watchkeeper.offline.evaluation.sensor_faults import count_wrong_raises, fault_outcomes, fault_raises, score_faults
from watchkeeper.offline.evaluation.sizing import SizingOutcome, sizing_outcome
from watchkeeper.offline.evaluation.tally import tally
from watchkeeper.offline.evaluation.trial import Track
from watchkeeper.offline.evaluation.two_sensors import TwoSensors


def tally_of(*active, incident=None, probability=0.5):
    """A row each 10 minutes. Each of `active` is a detector, drawn as `..##.`, and the incident is in rows."""
    active = [np.array([mark == "#" for mark in each]) for each in active]
    time_us = np.arange(len(active[0])) * 600 * US_PER_S
    incidents = [tuple(time_us[list(incident)])] if incident else []
    return tally(Track(time_us, np.broadcast_to(probability, time_us.shape), active, incidents), 0, 0)


def test_leaks_and_false_alarms_are_split_at_the_first_hour():
    tallies = [
        tally_of("...##....#..", "....#.......", incident=(2, 4)),
        tally_of(".#.......##.", "............", incident=(8, 10)),
    ]
    new, later = (score_period(tallies, ["alarm", "rule"], new) for new in (True, False))
    assert (new.scores[1].median_delay_s.value, new.scores[1].alarm_median_delay_s.value) == (1200, 600)
    assert [(each.missed, each.false_alarms) for each in new.scores] == [(0, 1), (0, 0)]
    assert [(each.missed, each.false_alarms) for each in later.scores] == [(0, 1), (1, 0)]


def test_a_monitor_that_follows_bayes_rule_is_calibrated_however_many_leaks_a_campaign_has():
    # A sign that shows in 9 of 10 leaking rows and 1 of 100 healthy ones, with prior odds of 1 in 1,000.
    seen = 0.001 * 0.9 / 0.01
    unseen = 0.001 * 0.1 / 0.99
    odds = np.array([seen] + [unseen] * 99 + [seen] * 9 + [unseen])
    run = tally_of("." * 110, incident=(100, 109), probability=odds / (1 + odds))
    low, high = odds_bands([run, run], prior=1 / 1001)
    assert (low.stated_odds, low.observed_odds) == pytest.approx((unseen, unseen))
    assert (high.stated_odds, high.observed_odds) == pytest.approx((seen, seen))
    assert (high.incident_runs, high.healthy_runs) == (2, 2)


def test_a_fault_is_named_only_by_its_whole_tag_and_each_further_raise_is_counted():
    def raised(time_s, reason):
        time = format_time(time_s * US_PER_S)
        return AlarmEvent("", time, "alpha", "sensor-fault", True, AlarmState.UNACKNOWLEDGED, "low", None, (reason,))

    def fault(start_s, kind):
        detail = {"tag": "GD-1", "fault": kind}
        return Truth("sensor-fault", "alpha", start_s * US_PER_S, (start_s + 1000) * US_PER_S, detail)

    events = [
        raised(10, "Never heard: HD-1."),
        raised(100, "Frozen: GD-1."),
        raised(500, "Frozen: GD-1."),
        raised(900, "Frozen: AL-1, GD-1."),  # The news here is AL-1.
        raised(5100, "Frozen: GD-10."),
    ]
    raises = fault_raises(events, ["GD-1", "GD-10", "AL-1", "HD-1"])
    truth = [fault(0, "stuck"), fault(5000, "drift"), fault(9000, "drift")]
    every, drift, stuck = score_faults(fault_outcomes(truth, raises))
    assert count_wrong_raises(truth, raises) == 2
    assert (every.faults, every.raised, every.named, every.repeated) == (3, 2, 1, 1)
    assert (drift.named, stuck.most_raises, stuck.median_delay_s) == (0, 2, 100)


def test_size_is_scored_on_the_clearing_event_or_else_on_the_last_estimate():
    def event(active, leak):
        return SimpleNamespace(time=format_time(US_PER_S), active=active, to_dict=lambda: {"leak": leak})

    right = {"rate_kg_s": 0.25, "low_kg_s": 0.09, "high_kg_s": 0.5, "place": "Fuel line A"}
    wrong = {"rate_kg_s": 0.31, "low_kg_s": 0.11, "high_kg_s": 0.5, "place": "Fuel header"}
    release = Truth("release", "alpha", 0, None, {"rate_kg_s": 2, "largest_kg_s": 0.1, "pipe": "A"})
    perfect = SizingOutcome(estimated=True, near=True, in_interval=True, right_pipe=True)
    assert sizing_outcome(release, [event(True, wrong), event(False, right)], wrong) == perfect
    assert sizing_outcome(release, [event(True, right)], wrong) == SizingOutcome(estimated=True)
    assert sizing_outcome(release, [event(True, None)], None) == SizingOutcome()


@pytest.mark.parametrize(
    ("moved", "lasting_s", "trips"), [([0, 1], 90, True), ([0, 1], 50, False), ([0], 600, False), ([1], 600, False)]
)
def test_the_two_sensor_rule_needs_two_sensors_for_a_minute_and_allows_for_load(moved, lasting_s, trips):
    rule = TwoSensors.for_site(SimpleNamespace(sensors=["GD-01", "A-FUEL-F", "A-LOAD"]))
    time_s = np.arange(7200)
    load_mw = np.where(time_s < 6000, 6 + 2 * np.sin(time_s / 200), 11)
    value = np.column_stack([np.full(7200, 0.4), 0.2 + 0.05 * load_mw, load_mw])
    value[6000 : 6000 + lasting_s, moved] += np.array([3, 0.2])[moved]
    active = rule.active(time_s * US_PER_S, rule.look(value))
    assert time_s[active].tolist() == (list(range(6059, 6090)) if trips else [])


def test_evaluate_runs_around_a_users_layout_with_a_site_that_names_its_own_installation(cli, tmp_path):
    (site := tmp_path / "site.yaml").write_text("extends: reference\ninstallations: [north]\n")
    (layout := tmp_path / "layout.yaml").write_text(
        "version: 1\nextends: reference\nmotes: {GD-02: null, GD-03: null, GD-04: null, GD-05: null, GD-06: null}\n"
    )
    flags = ("--site", site, "--layout", layout, "--family", "fixed", "--leak-sensors-only", "--json")
    report = json.loads(cli("evaluate", "--leaks", 8, *flags).stdout)
    caught = {score["name"]: score["caught"] for score in report["scores"]}
    assert caught["GD-*>=10"] > caught["2 of GD-*>=20"] == 0
    assert report["campaign"]["first_hour"]["incidents"] == 8


def test_odds_by_onsets_weigh_each_incident_as_one_of_the_models():
    # In 60,000 healthy seconds the model expects 0.01 onsets, each with 10 rows in the band beside 100 healthy ones.
    run = tally_of("." * 110, incident=(100, 109), probability=np.full(110, 0.002))
    (band,) = odds_bands([run], prior=0.001, onsets_per_s=0.01 / 60_000)
    assert band.observed_odds_by_onsets == pytest.approx(0.01 * 10 / 100)
