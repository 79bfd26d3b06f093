"""A case leaves out no alarm that late readings raised, and counts none of its time as low."""

import json

import pytest

from ingest.times import format_time
from tests.watchkeeper.offline.integrity_case.scripted_run import ScriptedRun
from tests.watchkeeper.offline.integrity_case.test_case import event
from tests.watchkeeper.small_site import SECTIONS, at, rows, small_site
from watchkeeper.core.acts import AlarmAct
from watchkeeper.offline.integrity_case.alarms import episodes
from watchkeeper.offline.integrity_case.case import make_case
from watchkeeper.offline.integrity_case.findings import findings
from watchkeeper.offline.integrity_case.record import read_state
from watchkeeper.render.reports.case import case_page

BANDS = {"tolerability": [{"node": "gas_release", "state": "yes", "acceptable_below": 0.01, "intolerable_above": 0.5}]}
OTHERS = ("G2", "F")


def site(leak=None, **sections):
    """Coverage holds without G1."""
    return small_site({"covered_by": ["flame"]} | (leak or {}), integrity=BANDS, **sections)


def leak_at_g1(start, end, leak_from, leak_until):
    return [
        *rows(start, leak_from, tags=["G1"]),
        *rows(leak_from, leak_until, 40, ["G1"]),
        *rows(leak_until, end, tags=["G1"]),
    ]


def seconds(case, node="gas_release"):
    return next(each.seconds for each in case.installations["alpha"].risk if each.node == node)


def leaks(case):
    return [(each.start_us, each.end_us) for each in case.episodes if each.alarm == "leak"]


@pytest.fixture(scope="module")
def one_gateway(tmp_path_factory):
    """G1 is cut off from 10 s to 200 s, and its backlog has a leak from 100 s to 130 s."""
    with ScriptedRun(tmp_path_factory.mktemp("state"), site()) as run:
        run.live(0, 10).live(10, 200, tags=OTHERS).live(200, 205).backlog(leak_at_g1(10, 200, 100, 130)).live(205, 230)
    return run.folder


@pytest.fixture(scope="module")
def first_heard_live(tmp_path_factory):
    with ScriptedRun(tmp_path_factory.mktemp("state"), site(installations=["*"])) as run:
        run.live(200, 205).backlog(rows(10, 100) + rows(100, 130, 40) + rows(130, 200)).live(205, 230)
    return run.folder


def test_the_time_of_a_late_leak_is_unknown_for_every_outcome_and_its_peak_is_the_alarms(one_gateway):
    case = make_case(read_state(one_gateway), at(0), at(220))
    assert leaks(case) == [(at(100), at(130))]
    assert seconds(case) == {"acceptable": 190, "tolerable": 0, "intolerable": 0, "unknown": 30}
    assert seconds(case, "any_fire") == {"known": 190, "unknown": 30}
    risk = case.installations["alpha"].risk[0]
    assert risk.peak > 0.99 and risk.peak_us == at(100)
    assert "Found in late readings." in case_page(case, "")


def test_a_period_inside_a_late_leak_has_no_low_figure(one_gateway):
    case = make_case(read_state(one_gateway), at(110), at(120))
    risk = case.installations["alpha"].risk[0]
    assert (risk.seconds["unknown"], risk.peak, risk.median) == (10, None, None)
    assert findings(case)[0].startswith("alpha: leak stood once")


def test_the_command_says_why_that_time_is_unknown(cli, one_gateway, tmp_path):
    figures = json.loads(cli("report", one_gateway, "--json", "--out", tmp_path / "case.html").stdout)
    assert [each["late"] for each in figures["alarms"] if each["alarm"] == "leak"] == [True]
    assert any("unknown for 30 s: an alarm that the stored" in each for each in figures["findings"])
    assert figures["installations"]["alpha"]["risk"][0]["peak_probability"] > 0.99
    (caveat,) = figures["caveats"]
    assert caveat.startswith("alpha: leak stood for 30 s") and format_time(at(100)) in caveat


def test_the_default_period_reaches_back_to_a_leak_before_the_first_assessment(first_heard_live):
    case = make_case(read_state(first_heard_live))
    assert case.span[0] == at(100)
    assert findings(case)[0] == "alpha: leak stood once."
    assert seconds(case)["unknown"] == 100


def test_a_period_with_an_alarm_and_no_assessment_has_its_case(first_heard_live):
    case = make_case(read_state(first_heard_live), at(50), at(150))
    assert (findings(case)[0], seconds(case)["unknown"]) == ("alpha: leak stood once.", 100)
    assert "G1 reads 40 %LEL" in case_page(case, "")


@pytest.mark.parametrize("only", [[], ["alpha"]])
def test_an_installation_whose_assessments_are_no_longer_kept_has_its_findings(first_heard_live, only):
    record = read_state(first_heard_live, only)
    for kept in (record.risk, record.names, record.spans_us, record.sensors, record.frequencies):
        kept.clear()
    case = make_case(record)
    assert (findings(case)[0], seconds(case)["acceptable"]) == ("alpha: leak stood once.", 0)
    assert "Incidents at alpha" in case_page(case, "")


def test_an_alarm_that_late_readings_hold_is_unknown_to_the_end_even_on_the_shelf(tmp_path):
    shelve = AlarmAct(installation="alpha", alarm="leak", action="shelve", by="Ana", reason="Seen", duration_s=3600)
    with ScriptedRun(tmp_path, site()) as run:
        run.live(0, 10).live(10, 150, tags=OTHERS).backlog(leak_at_g1(10, 120, 100, 120))
        run.live(150, 170, tags=OTHERS).act(shelve).live(170, 210, tags=OTHERS)
    case = make_case(read_state(tmp_path), at(0), at(200))
    assert seconds(case) == {"acceptable": 100, "tolerable": 0, "intolerable": 0, "unknown": 100}


@pytest.mark.parametrize("name", ["leak", "renamed"])
def test_an_alarm_that_an_earlier_site_file_holds_is_unknown_from_the_edit(tmp_path, name):
    deaf = SECTIONS["indicators"] | {"gas": SECTIONS["indicators"]["gas"] | {"sensors": ["G2"]}}
    alarms = {name: SECTIONS["alarms"]["leak"], "fire": SECTIONS["alarms"]["fire"]}
    with ScriptedRun(tmp_path, site()) as run:
        run.live(0, 20)
        for second in range(20, 110):
            if second == 42:
                run.edit(site(indicators=deaf, alarms=alarms))
            run.tick(second, rows(second, second + 1, 40, ["G1"]) + rows(second, second + 1, tags=OTHERS))
    case = make_case(read_state(tmp_path), at(0), at(100))
    assert (seconds(case)["acceptable"], seconds(case)["tolerable"]) == (20, 0)
    assert seconds(case)["unknown"] >= 58 and case.caveats()
    assert seconds(case, "any_fire")["unknown"] == 0


@pytest.mark.parametrize("how", ["live", "shelved", "backlog in order"])
def test_a_leak_that_the_stored_probabilities_show_is_high_and_needs_no_caveat(tmp_path, how):
    shelve = AlarmAct(installation="alpha", alarm="leak", action="shelve", by="Ana", reason="Seen", duration_s=3600)
    with ScriptedRun(tmp_path, site(leak={"clear_after_s": 15})) as run:
        run.live(0, 10)
        if how == "backlog in order":
            run.tick(100, rows(10, 20) + rows(20, 40, 40) + rows(40, 101))
        else:
            run.live(10, 20).live(20, 30, gas=40).act(*[shelve] * (how == "shelved")).live(30, 40, gas=40).live(40, 101)
    case = make_case(read_state(tmp_path), at(0), at(90))
    assert seconds(case) == {"acceptable": 70, "tolerable": 0, "intolerable": 20, "unknown": 0}
    assert case.caveats() == []


def test_a_set_point_that_only_late_readings_passed_is_not_low(tmp_path):
    sensors = SECTIONS["sensors"] | {"G3": {"unit": "%LEL", "stale_s": 10, "set_points": {"above": {"high": 20}}}}
    with ScriptedRun(tmp_path, site(sensors=sensors)) as run:
        run.live(0, 250).backlog(rows(10, 50, 0, ["G3"]) + rows(50, 100, 40, ["G3"]) + rows(100, 250, 0, ["G3"]))
        run.live(250, 270, tags=("G1", "G2", "G3", "F"))
    case = make_case(read_state(tmp_path), at(0), at(250))
    (passed,) = (each for each in case.episodes if each.alarm == "past-set-point")
    assert at(50) < passed.start_us <= at(80) and passed.end_us >= at(160)
    assert seconds(case)["unknown"] == (passed.end_us - passed.start_us) / 1e6


def test_a_late_leak_that_breaks_a_later_shelf_keeps_its_own_times():
    events = [event(500, "leak", "shelved"), event(100, "leak", late=True), event(130, "leak", "cleared", late=True)]
    for until in (200, 600):
        assert [(each.start_us, each.end_us) for each in episodes(events, (at(0), at(until)))] == [(at(100), at(130))]


def test_a_late_leak_that_breaks_the_shelf_of_an_incident_leaves_that_incident_in_the_case():
    late = [event(second, "leak", change, "high", late=True) for second, change in _leak(100)]
    found = episodes([event(400, "leak"), event(500, "leak", "shelved"), *late], (at(0), at(600)))
    assert [(each.start_us, each.end_us) for each in found] == [(at(400), at(500)), (at(100), at(130))]


def test_an_earlier_leak_that_is_found_later_does_not_end_one_that_outlasts_the_period():
    events = [event(second, "leak", change) for start in (100, 10) for second, change in _leak(start)]
    found = episodes(events, (at(0), at(110)))
    assert [(each.start_us, each.end_us) for each in found] == [(at(100), None), (at(10), at(40))]


def _leak(start):
    return (start, "raised"), (start + 30, "cleared")
