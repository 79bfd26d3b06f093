"""The reference site on the simulator: the alarms that an operator would see."""

import re
from pathlib import Path

import pytest

import simulator
from ingest.times import US_PER_S, parse_time
from simulator.campaigns import Campaign
from simulator.scenario import Scenario
from simulator.simulation import Simulation
from watchkeeper.offline.evaluation import evaluate
from watchkeeper.offline.evaluation.campaign import campaign_trials
from watchkeeper.offline.replay import outcomes_of
from watchkeeper.site.health import SET_POINT_ALARM
from watchkeeper.site.loading import load_site

SITE = load_site(connections=False)
RAISED = {
    "normal": [],
    "bump-test": [],
    "spiking-detector": ["sensor-fault"],
    "stuck-detector": ["sensor-fault"],
    "drifting-detector": ["sensor-fault"],
    "shore-outage": ["coverage-lost"],
    "overspeed": ["machine-damage"],
    "fuel-leak": ["gas-release"],
    "undetected-leak": ["gas-release", "release-not-isolated"],
    "corrosion-leak": ["corrosion", "gas-release", "release-not-isolated"],
    "relay-failure": ["gas-release", "release-not-isolated", "sensor-fault"],
    "ring-failure": ["barrier-failed", "gas-release", "machine-damage"],
    "shutoff-failure": ["barrier-failed", "barrier-failed", "fire", "gas-release", "release-not-isolated"],
}
PAST_SET_POINT = {
    "corrosion-leak",
    "drifting-detector",
    "fuel-leak",
    "relay-failure",
    "ring-failure",
    "shutoff-failure",
}


def an_hour_of(scenario, seed=0):
    run = Simulation(scenario, seed=seed, duration_s=3600)
    events = [event for outcome in outcomes_of(run.batches(), SITE) for event in outcome.events]
    return events, {truth.event: truth for truth in run.truth}


@pytest.mark.parametrize("scenario", sorted(path.stem for path in Path(simulator.__path__[0]).glob("scenarios/*.yaml")))
def test_each_scenario_raises_its_own_alarms_once_each_with_a_reason(scenario):
    events, _ = an_hour_of(scenario)
    assert (
        sorted(event.alarm for event in events if event.active and event.alarm != SET_POINT_ALARM) == RAISED[scenario]
    )
    raises = sum((event.alarm, event.change) == (SET_POINT_ALARM, "raised") for event in events)
    assert raises == (scenario in PAST_SET_POINT)
    assert all(event.because for event in events)


@pytest.mark.parametrize("seed", range(1, 6))
def test_an_hour_of_normal_running_raises_nothing(seed):
    assert an_hour_of("normal", seed)[0] == []


@pytest.mark.parametrize("seed", range(6))
def test_a_fuel_leak_raises_once_before_the_trip_and_clears_once_after_the_gas_has_gone(seed):
    events, truth = an_hour_of("fuel-leak", seed)
    raised, cleared = (parse_time(event.time) for event in events if event.alarm == "gas-release")
    assert truth["release"].start_us <= raised < truth["trip"].start_us
    assert truth["gas-at-detectors"].end_us <= cleared < truth["gas-at-detectors"].end_us + 900 * US_PER_S
    assert "sensor-fault" not in {event.alarm for event in events}


@pytest.mark.parametrize("seed", [0, 2])
def test_the_noise_of_a_restart_after_a_shut_in_is_no_second_leak(seed):
    happenings = [{"at": "5m", "event": "leak"}, {"at": "32m", "event": "restart"}]
    events, _ = an_hour_of(Scenario.model_validate({"version": 1, "events": happenings}), seed)
    events = [event for event in events if event.alarm not in (SET_POINT_ALARM, "barrier-failed")]
    assert [(event.alarm, event.change) for event in events] == [("gas-release", "raised"), ("gas-release", "cleared")]
    assert events[1].because[0] == "Back under 5 %, with its sensors reporting"


def test_indicators_of_the_same_sensors_give_one_reason():
    for seed in range(6):
        for event in an_hour_of("undetected-leak", seed)[0]:
            assert sum(bool(re.search(r"AL-0\d reads", reason)) for reason in event.because) <= 1, event.because


def test_a_leak_that_no_detector_sees_is_told_by_its_noise_or_its_fuel():
    assert an_hour_of("undetected-leak")[0][0].because[0].startswith(("AL-0", "A-FUEL-F"))


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [("stuck-detector", "Frozen"), ("drifting-detector", "Drifting"), ("spiking-detector", "Erratic")],
)
def test_a_faulty_detector_is_named(scenario, reason):
    assert an_hour_of(scenario)[0][0].because == (f"{reason}: GD-02.",)


@pytest.mark.parametrize("only", [None, "GD-*"])
def test_random_leaks_are_caught_more_often_and_sooner_than_by_the_panels_alarm(only):
    trials = campaign_trials(Campaign(25, 0, 0, "fixed"))
    ours, rule = evaluate(trials, SITE, set_points=["GD-*>=10"], only=only, grace_s=1800).scores
    assert ours.missed < rule.missed
    assert rule.alarm_median_delay_s.value < rule.median_delay_s.value
    assert ours.false_alarms == 0
