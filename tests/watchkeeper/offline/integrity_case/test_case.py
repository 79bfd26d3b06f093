import json
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from alerting.event import AlarmEvent, AlarmState
from alerting.outbox import Assessments
from inference.outlook.spec import Hazard
from inference.sensors import Sensor
from ingest.errors import InputError
from ingest.reading import Quality, Reading, Readings
from ingest.times import format_time
from tests.inference.outlook.test_yearly import SIMPLE, UNNOTICED
from tests.servers.process import find_program
from tests.watchkeeper.offline.integrity_case.valve_site import DESIGN, commit, incident, plant, valve_site
from tests.watchkeeper.small_site import SECTIONS, at, cut, rows, small_site
from watchkeeper.core.acts import AlarmAct, ProofTest, RemoveBarrier, ReturnBarrier
from watchkeeper.offline.integrity_case.alarms import alarm_load, episodes
from watchkeeper.offline.integrity_case.case import make_case
from watchkeeper.offline.integrity_case.coverage import SensorHistory
from watchkeeper.offline.integrity_case.findings import findings
from watchkeeper.offline.integrity_case.record import assess_log, read_state
from watchkeeper.offline.integrity_case.risk import RiskHistory
from watchkeeper.render.reports.case import case_page
from watchkeeper.site.schema import Timing
from watchkeeper.store.journal import Journal

MARKUP = "<img src=x onerror=alert(1)> & co"
DAY = 86400


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    """Two leaks of 10 s at alpha with the valve stuck, a failed test, a new site file, and no gas readings for 60 s."""
    folder = tmp_path_factory.mktemp("state")
    with Journal(folder, valve_site(), at(0)) as journal:
        commit(journal, plant(0, 200, installation="bravo"))
        commit(
            journal,
            incident(0, False)[:90],
            [AlarmAct(installation="alpha", by=MARKUP, action="acknowledge", alarm="leak")],
        )
        commit(
            journal,
            incident(0, False),
            [ProofTest(installation="alpha", by="crew", barrier="fg_shutoff", passed=False)],
        )
    with Journal(folder, valve_site(prior_demands=1), at(40)) as journal:
        commit(journal, incident(40, False))
        commit(
            journal, [each for each in plant(80, 200) if not (each.tag[0] == "G" and at(100) < each.time_us < at(160))]
        )
    return folder


@pytest.fixture(scope="module")
def case(state):
    return make_case(read_state(state), at(0), at(190))


def test_time_is_shared_among_the_bands_and_blind_time_is_not_acceptable(case):
    # The detectors are stale from 111 s; coverage-lost comes 10 s later, and goes 5 s after their return.
    assert case.installations["alpha"].blind_us == [(at(121), at(165))]
    seconds = case.installations["alpha"].risk[0].seconds
    assert seconds == {"acceptable": 126, "tolerable": 0, "intolerable": 20, "unknown": 44}
    assert case.installations["bravo"].risk[0].seconds["acceptable"] == 190


def test_a_release_leads_the_findings_and_is_stated_above_the_yearly_judgement(case):
    assert findings(case)[0] == "alpha: leak stood 2 times."
    assert case_page(case, "state").count("leak stood in this period. The figures below judge only") == 1


def test_incidents_have_their_times_causes_and_acts(case):
    first, second = (each for each in case.episodes if each.alarm == "leak")
    assert [(each.start_us, each.end_us) for each in (first, second)] == [(at(10), at(20)), (at(50), at(60))]
    assert "G1 reads 40 %LEL" in first.because[0]
    assert (first.acts, second.acts) == ([f"Acknowledged by {MARKUP}"], [])


def test_a_barrier_is_held_against_its_design(case):
    (valve,), (untested,) = (case.installations[name].barriers for name in ("alpha", "bravo"))
    assert (valve.demands, valve.proof_tests, valve.verdict) == ({"failure": 2}, {"failure": 1}, "worse than design")
    assert (valve.design, valve.estimate.mean) == pytest.approx((DESIGN, (DESIGN + 3) / 4))
    assert untested.verdict == "untested"


def test_an_earlier_period_knows_nothing_of_later_events_or_site_files(state, case):
    early = make_case(read_state(state, ["alpha"]), at(0), at(18))
    assert (len(early.versions), len(case.versions), list(early.installations)) == (1, 2, ["alpha"])
    assert early.installations["alpha"].barriers[0].estimate.mean == pytest.approx((4 * DESIGN + 1) / 5)
    assert "alpha: leak stood once, and has not cleared." in findings(early)


def test_time_outside_the_record_is_unknown_and_a_finding(state):
    longer = make_case(read_state(state, ["bravo"]), at(-1000), at(100))
    assert longer.installations["bravo"].risk[0].seconds["unknown"] == 1000
    assert findings(longer)[0].startswith("bravo: risk is unknown for 16.7 min")
    assert findings(make_case(read_state(state, ["bravo"]), at(0), at(100))) == []


def test_a_case_that_would_be_empty_is_refused(state):
    with pytest.raises(InputError, match="the record runs from 2026-01-01T00:00:00Z"):
        make_case(read_state(state), at(DAY))
    with pytest.raises(InputError, match="did you mean 'alpha'"):
        make_case(read_state(state, ["alfa"]))
    with pytest.raises(InputError, match="nothing was assessed"):
        make_case(assess_log([Readings.from_rows([Reading("alpha", "other", at(0), 1)])], valve_site()))


def test_a_backlog_overrules_what_was_said_during_the_silence():
    history = RiskHistory([("gas", "yes")])
    outcome = ("gas", "yes")
    for seconds, chances in (([0, 10, 20, 30], [0.1, 0.2, 0.2, 0.2]), ([12, 22, 100], [0.9, 0.8, 0.1])):
        rows = np.zeros(len(seconds), np.int32), np.array([at(each) for each in seconds]), np.array([chances]).T
        history.add(Assessments(("alpha",), (outcome,), *rows), np.ones(len(seconds), bool), Timing())
    found = history.stretches(outcome, (at(0), at(105)))
    assert found.probability == pytest.approx([0.1, 0.2, 0.9, 0.8, 0.1])
    assert found.end_us.tolist() == [at(each) for each in (10, 12, 22, 33, 105)]


@pytest.mark.parametrize("cuts", [[], [1, 2, 3, 4, 5, 6]])
def test_a_sensor_is_valid_until_it_is_stale_bad_or_impossible(cuts):
    story = [(0, 1, 0), (5, 1, 0), (10**7, 1, 0), (40, 1, 0), (43, 1, Quality.BAD), (60, 1, 0), (62, -9, 0)]
    history = SensorHistory()
    for part in cut(Readings.from_rows(Reading("alpha", "G", at(second), *rest) for second, *rest in story), cuts):
        history.add(part, {"G": Sensor(stale_s=10, impossible_below=0)})
    found = history.figures("G", (at(0), at(100)))
    assert (found.valid_share, found.longest_gap_s) == pytest.approx(((15 + 3 + 2) / 100, 38))
    assert history.figures("never heard", (at(0), at(100))).valid_share == 0


def test_a_battery_is_due_by_its_drain_since_it_was_changed():
    charges = [(0, 50), (10, 30), (11, 100), (21, 99)]
    readings = [each._replace(battery_pct=pct) for day, pct in charges for each in plant(day * DAY, day * DAY + 9)[::5]]
    record = assess_log([Readings.from_rows(readings)], valve_site())
    before, after = (make_case(record, None, at(day * DAY + 9)).installations["alpha"] for day in (10, 21))
    assert (before.batteries_due, before.sensors[0].battery_days) == (["G1"], pytest.approx(15, rel=1e-3))
    assert (after.batteries_due, after.sensors[0].battery_days) == ([], pytest.approx(990, rel=1e-3))


def event(second, alarm, change="raised", priority="low", **more):
    state = {"cleared": AlarmState.NORMAL, "shelved": AlarmState.SHELVED}.get(change, AlarmState.UNACKNOWLEDGED)
    active = state == AlarmState.UNACKNOWLEDGED
    return AlarmEvent("id", format_time(at(second)), "alpha", alarm, active, state, priority, None, (), change, **more)


def load(events, seconds):
    span = at(0), at(seconds)
    return [(each.value, each.met) for each in alarm_load(events, episodes(events, span), span)]


def test_a_flood_chatter_and_standing_alarms_miss_their_targets():
    flood = [event(second, f"alarm {second}", priority="high") for second in range(11)]
    chatter = [event(second, "noisy", change) for second in range(700, 1000, 25) for change in ("raised", "cleared")]
    assert load(flood + chatter, 3000) == [(23 / 5, False), (2 / 5, False), (1, False), (0, None), (11 / 23, False)]
    assert load(flood, 2 * DAY)[3] == (11, False)


def test_a_calm_day_meets_every_target_and_an_escalation_is_no_new_alarm():
    priorities = ["low"] * 16 + ["medium"] * 3 + ["high"]
    calm = [
        event(3600 * n, "a", change, own)
        for n, own in enumerate(priorities)
        for change in ("raised", "escalated", "cleared")
    ]
    assert load(calm, 2 * DAY) == [(20 / 288, True), (0, True), (0, True), (0, True), (0.05, True)]


def test_shelving_an_alarm_does_not_end_it():
    (episode,) = episodes([event(0, "coverage-lost"), event(5, "coverage-lost", "shelved", by="crew")], (at(0), at(60)))
    assert episode.end_us is None


def test_the_command_writes_one_page_that_needs_nothing_else_and_prints(cli, state, tmp_path):
    figures = json.loads(
        cli("report", state, "--out", tmp_path / "case.html", "--json", "--until", format_time(at(190))).stdout
    )
    assert (figures["since"], figures["installations"]["alpha"]["risk"][0]["seconds"]["intolerable"]) == (
        format_time(at(0)),
        20,
    )
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_program("chromium")).new_page()
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((tmp_path / "case.html").as_uri())
        text = page.inner_text("main")
        for expected in (
            *figures["findings"],
            MARKUP,
            "worse than design",
            "G1 reads 40 %LEL",
            "Batteries at bravo",
            "under 1 %",
            "fg_shutoff failed; G1, G2 not working",
        ):
            assert expected in text
        assert (page.locator("img").count(), page.locator("svg").count(), len(asked)) == (0, 8, 1)
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 720, "height": 1000})  # A4, inside its margins.
        assert page.evaluate("[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)")


def test_the_incidents_of_an_alarm_that_was_since_renamed_stay_incidents(tmp_path):
    before = small_site()
    after = small_site(alarms={"release": SECTIONS["alarms"]["leak"]})
    for start, site, gas in ((0, before, 40), (20, after, 0)):
        with Journal(tmp_path, site, at(start)) as journal:
            commit(journal, rows(start, start + 10, gas=gas) + rows(start + 10, start + 20))
    case = make_case(read_state(tmp_path))
    assert "alpha: leak stood once." in findings(case)
    incidents = str(case_page(case, "", [])).partition("Incidents at alpha")[2].partition("Barriers at alpha")[0]
    assert ">leak<" in incidents


def test_an_earlier_leak_from_late_readings_is_an_episode_of_its_own_and_ends_no_other():
    past = replace(event(10, "leak"), late=True, past_until="2026-01-01T00:00:20Z")
    found = episodes([event(40, "leak"), past], (at(0), at(60)))
    assert [(each.start_us, each.end_us) for each in found] == [(at(40), None), (at(10), at(20))]


def test_the_risk_of_an_impairment_is_its_extra_frequency_times_its_time_and_the_mean_is_judged(tmp_path):
    """With the only valve out, 9 in 10 leaks are no longer tripped, and a tenth of those go on for a day."""
    hazard = SIMPLE.model_dump() | {"criteria": {"fire": {"acceptable_below": 1e-4, "intolerable_above": 4e-3}}}
    site = valve_site().model_copy(update={"hazard": Hazard.model_validate(hazard)})
    about = {"installation": "alpha", "by": "crew", "reason": "overhaul", "barrier": "fg_shutoff"}
    with Journal(tmp_path, site, at(0)) as journal:
        commit(journal, plant(0, 100), [RemoveBarrier(**about, duration_s=3600)])
        commit(journal, plant(100, 400), [ReturnBarrier(**about)])
        commit(journal, plant(400, 1010))
    case = make_case(read_state(tmp_path), at(0), at(1000))
    yearly = case.installations["alpha"].yearly
    extra_per_year = 0.1 * 0.9 * 0.98 * 0.1 * (UNNOTICED - 0.01)
    (impaired,) = yearly.impairments
    assert (impaired.what, impaired.seconds) == ("fg_shutoff out of service", 300)
    assert impaired.added.fire == pytest.approx(extra_per_year * 300 / (365.25 * DAY))
    fire = yearly.frequencies[1]
    assert (fire.mean, fire.judged, fire.intolerable_s) == (
        pytest.approx(fire.design + 0.3 * extra_per_year),
        "tolerable",
        300,
    )
    assert findings(case) == ["alpha: the yearly frequency of fire was intolerable for 5 min."]
