"""`outlook`, `infer --at` and `check --verify` as a user runs them, and the same figures in Python and the metrics."""

import json
from dataclasses import asdict

import pytest
from typer.testing import CliRunner

import watchkeeper
from alerting.metrics import _risks
from inference.network import verification
from ingest.errors import InputError
from ingest.times import format_time
from tests.watchkeeper.offline.integrity_case.valve_site import commit, incident, plant, valve_site
from tests.watchkeeper.small_site import at
from watchkeeper.cli.app import build_app
from watchkeeper.core.acts import Maintenance
from watchkeeper.site.loading import load_site
from watchkeeper.store.journal import Journal

BEFORE_THE_BLAST = "2026-01-01T00:09:50Z"


def run(*args, code=0):
    done = CliRunner().invoke(build_app(), list(map(str, args)), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done.stdout


@pytest.fixture(scope="module")
def leak(tmp_path_factory):
    path = tmp_path_factory.mktemp("outlook") / "leak.csv"
    run("simulate", "--scenario", "shutoff-failure", "--duration", "12m", "--out", path)
    return path


def test_the_json_has_the_next_hour_the_year_and_the_work_and_python_has_the_same(leak):
    found = json.loads(run("outlook", leak, "--at", BEFORE_THE_BLAST, "--json"))
    assert (set(found["next_hour"]), set(found["per_year"])) == (
        {"fire", "explosion"},
        {"gas_release", "fire", "explosion"},
    )
    assert (found["time"], found["plant"], found["judged"]["explosion"]) == (BEFORE_THE_BLAST, "tripped", "intolerable")
    assert sorted(each["subjects"][0] for each in found["work"]) == ["fg_shutoff", "gas_release", "tcs_shutoff"]
    assert found["work"][0]["subjects"] == ["gas_release"]
    assert found == json.loads(json.dumps(asdict(watchkeeper.outlook(leak, at=BEFORE_THE_BLAST))))


def test_the_text_advises_and_authorises_nothing(leak):
    text = run("outlook", leak, "--at", "2026-01-01T00:04:00Z", "--without", "fg_shutoff")
    assert "1. Return the fire and gas shut-off to service." in text
    assert "supposes that these are out of service: fg_shutoff." in text
    assert "set `hazard.shore_fails` to 1" in text
    assert text.rstrip().endswith("It authorises no landing, no work and no continued operation.")


def test_a_design_that_is_intolerable_without_credit_for_shore_is_not_blamed_on_the_valve(leak, tmp_path):
    (site := tmp_path / "site.yaml").write_text("extends: reference\nhazard: {shore_fails: 1}")
    text = run("outlook", leak, "--at", "2026-01-01T00:04:00Z", "--without", "fg_shutoff", "--site", site)
    assert "fire is intolerable as designed" in text
    assert "shore_fails" not in text


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"at": "2025-12-31T00:00:00Z"}, "from that time or before"),
        ({"without": ["fg-shutoff"]}, "did you mean 'fg_shutoff'"),
        ({"without": ["XV-FG"]}, "the barrier that it shows is named fg_shutoff"),
        ({"installation": "alfa"}, "did you mean 'alpha'"),
    ],
)
def test_a_question_with_no_answer_is_refused(leak, asked, message):
    with pytest.raises(InputError, match=message):
        watchkeeper.outlook(leak, **asked)


def test_the_metrics_give_the_figures_by_outcome(leak):
    found = watchkeeper.outlook(leak, at=BEFORE_THE_BLAST)
    lines = "".join(_risks([("alpha", found)])).splitlines()
    assert f'watchkeeper_events_per_year{{installation="alpha",outcome="fire"}} {found.per_year.fire}' in lines
    assert 'watchkeeper_barrier_failure_on_demand{installation="alpha",barrier="fg_shutoff"} 1.0' in lines


def test_a_state_directory_answers_with_the_repairs_that_had_been_recorded_by_then(tmp_path):
    with Journal(tmp_path, valve_site(), at(0)) as journal:
        commit(journal, incident(0, closes=False))
        commit(journal, acts=[Maintenance(installation="alpha", by="crew", node="fg_shutoff")], wall_us=at(40))
        commit(journal, plant(40, 60))

    def on_demand(time):
        barriers = watchkeeper.outlook(tmp_path, at=time).barriers
        return next(each.fails_on_demand for each in barriers if each.barrier == "fg_shutoff")

    moments = [*(format_time(at(second)) for second in (5, 30, 50)), None]
    assert list(map(on_demand, moments)) == pytest.approx([0.02, 1, 1.08 / 5, 1.08 / 5])


def test_a_leak_is_found_at_its_time_though_its_backlog_came_after_an_edit(tmp_path):
    with Journal(tmp_path, valve_site(), at(0)) as journal:
        commit(journal, plant(0, 20))
    with Journal(tmp_path, valve_site(prior_demands=5), at(100)) as journal:
        commit(journal, plant(20, 30) + plant(30, 60, leak=True) + plant(60, 100))
    assert watchkeeper.outlook(tmp_path, at=format_time(at(55))).cloud.probability > 0.9


def test_infer_takes_a_log_and_a_time(leak):
    found = json.loads(run("infer", leak, "--at", BEFORE_THE_BLAST, "--json"))
    assert found["time"] == BEFORE_THE_BLAST
    assert found["posteriors"]["fuel_supply_off"]["no"] > 0.99
    assert json.loads(run("infer", leak, "--at", "peak", "--json"))["posteriors"]["gas_release"]["yes"] > 0.99


def test_verify_agrees_with_pgmpy_and_fails_if_the_engine_is_wrong(tmp_path, monkeypatch):
    pytest.importorskip("pgmpy")
    site = tmp_path / "site.yaml"
    site.write_text(
        "model: retaining-ring-2017\nsensors: {V: {}}\n"
        "alarms: {ring: {node: ring_failure, raise_at: 0.5, clear_below: 0.1}}\n"
        "indicators: {v: {kind: limit, node: bearing_failure, sensors: [V], ratios: {1: 1, 9: 100}}}\n"
    )
    assert "ok      model retaining-ring-2017: the largest difference from pgmpy is" in run("check", site, "--verify")
    solve = verification.Engine.solve
    monkeypatch.setattr(verification.Engine, "solve", lambda self, rows, tables=None: solve(self, rows**0.999, tables))
    assert "FAILED  model" in run("check", site, "--verify", code=1)


def test_a_file_that_extends_the_reference_need_not_know_of_what_the_reference_gained(tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text("extends: reference\nsensors: {CORR-01: null, CORR-02: null}\nindicators: {wall-loss: null}\n")
    assert "corrosion" not in load_site(site).alarms


def test_a_hazard_section_that_names_what_the_site_lacks_is_refused_with_its_line(tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text("extends: reference\nhazard:\n  barriers: [fg_shutof]\n")
    with pytest.raises(InputError, match=r"(?s)3.*did you mean 'fg_shutoff'"):
        load_site(site)
