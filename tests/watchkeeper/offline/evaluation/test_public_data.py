"""The example sites on real data. docs/evaluation.md credits each set, and says how it is scored."""

from pathlib import Path

import pytest

from tests.servers.monitor import MonitorProcess
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import wait_until
from tests.servers.webhook import WebhookReceiver
from watchkeeper.cli.log_flags import LogOptions, open_log
from watchkeeper.offline.commissioning.history import read_history
from watchkeeper.offline.commissioning.procedure import Request
from watchkeeper.offline.drafting import draft_site
from watchkeeper.offline.evaluation import evaluate
from watchkeeper.offline.evaluation.labels import labelled_trial, listed_trial, read_incidents
from watchkeeper.offline.learning import learn_baselines
from watchkeeper.offline.replay import Replay
from watchkeeper.site.loading import load_site

EXAMPLES = Path(__file__).parents[4] / "examples"


def labelled(log, site, label):
    return labelled_trial(log.name, open_log(log, LogOptions(), site), site, label)


def test_skab_reaches_an_f1_of_078_with_at_most_12_per_cent_false_alarms(data):
    site = load_site(EXAMPLES / "skab/site.yaml")
    report = evaluate((labelled(log, site, "anomaly") for log in data.glob("skab/*/*.csv")), site, skip_rows=400)
    assert report.runs >= 17
    assert report.scores[0].f1.value >= 0.78
    assert report.scores[0].false_alarm_rate.value <= 0.12


def test_every_methane_release_is_caught_with_fewer_false_minutes_than_a_set_point(data):
    site = load_site(EXAMPLES / "methane/site.yaml")
    readings = open_log(data / "methane/methane_ppm_1min.csv", LogOptions(), site)
    trial = listed_trial("methane", readings, read_incidents(data / "methane/leak_data.csv"))
    ours, rule = evaluate([trial], site, set_points=["N,NE,E,SE,S,SW,W,NW>5"], grace_s=600).scores
    assert (rule.caught, rule.false_minutes) == (17, 191)
    assert ours.caught == 17
    assert ours.false_minutes < 191


def test_the_methane_log_gives_the_same_events_through_a_broker_as_from_the_file(data, cli, tmp_path):
    log = data / "methane/methane_ppm_1min.csv"
    site = EXAMPLES / "methane/site.yaml"
    expected = [(event.time, event.alarm, event.active) for event in Replay(log, load_site(site)).events()]
    assert len(expected) >= 2 * 17
    with (
        Mosquitto(tmp_path) as broker,
        WebhookReceiver() as receiver,
        MonitorProcess(tmp_path, broker.url, "--webhook", receiver.url, site=site),
    ):
        cli("replay", log, "--site", site, "--broker", broker.url)
        wait_until(lambda: len(receiver.requests) >= len(expected), "every event", timeout_s=120)
    assert [(each["time"], each["alarm"], each["active"]) for each in receiver.events[: len(expected)]] == expected


@pytest.mark.parametrize(("record", "faults"), [("choke-restriction", 1), ("valve-closure", 1), ("normal", 0)])
def test_a_drafted_site_catches_a_wells_fault_and_is_otherwise_quiet(data, record, faults):
    log = data / f"wells/{record}.csv"
    site = draft_site(read_history([open_log(log, LogOptions())]), Request(accept_at_start=True)).site
    (score,) = evaluate([labelled(log, site, "class")], site).scores
    assert (score.caught, score.missed, score.false_alarms) == (faults, 0, 0)


def test_a_turbine_baseline_from_one_year_holds_through_the_next_years_loads_and_seasons(data):
    site = load_site(EXAMPLES / "gas-turbine/site.yaml", baselines=False)
    first, second = (
        open_log(data / f"gas-turbine/gt_{year}.csv", LogOptions(start=f"{year}-01-01T00:00Z", interval="1h"), site)
        for year in (2011, 2012)
    )
    site = site.model_copy(update={"baselines": learn_baselines(first, site).baselines})
    report = evaluate([listed_trial("2012", second, {})], site)
    assert report.scores[0].false_alarm_rate.value < 0.01
    # With no evidence, the probability would stay at its prior of 1 %.
    assert sum(each.rows for each in report.calibration if each.mean_probability < 0.008) > 7000
