"""Scores against examples worked by hand, and intervals against printed tables."""

import numpy as np
import pytest

from ingest.errors import InputError
from ingest.reading import Readings
from tests.watchkeeper.small_site import SECTIONS, at, batch, rows, small_site
from watchkeeper.offline.evaluation import SetPoint, Trial, evaluate
from watchkeeper.offline.evaluation.intervals import proportion, rate, resampled
from watchkeeper.offline.evaluation.report import summarise
from watchkeeper.offline.evaluation.tally import tally
from watchkeeper.offline.evaluation.trial import Track


def report_of(*active, incidents=(), probability=0.5, grace_s=0, skip_rows=0):
    """A row a minute. Each of `active` is a detector, drawn as `..##.`, and incidents are in minutes."""
    active = [np.array([mark == "#" for mark in each]) for each in active]
    time_us = np.array([at(60 * minute) for minute in range(len(active[0]))])
    spans = [(at(60 * start), at(60 * end)) for start, end in incidents]
    track = Track(time_us, np.broadcast_to(probability, time_us.shape), active, spans)
    return summarise([tally(track, grace_s, skip_rows)], ["detector"] * len(active), prior=0.01)


def test_rows_incidents_and_false_alarms_are_counted_as_by_hand():
    report = report_of("##....####..........", incidents=[(4, 7), (14, 15)])
    (score,) = report.scores  # 2 true rows, 4 false, 4 missed and 10 rightly quiet.
    assert (report.incidents, score.caught, score.missed, score.false_alarms) == (2, 1, 1, 1)
    assert (score.median_delay_s.value, score.false_minutes) == (120, 4)
    assert score.f1.value == pytest.approx(2 / (2 + (4 + 4) / 2))
    assert (score.false_alarm_rate.value, score.missed_alarm_rate.value) == pytest.approx((4 / 14, 4 / 6))
    assert score.false_alarms_per_30_days.value == pytest.approx(30 * 24 * 60 / 14)


def test_an_alarm_in_the_grace_is_not_false_and_catches_nothing():
    (score,) = report_of("....###...", incidents=[(1, 3)], grace_s=120).scores
    assert (score.caught, score.false_minutes, score.false_alarms) == (0, 1, 0)


def test_skipped_rows_and_the_incidents_in_them_count_for_nothing():
    report = report_of("#.##......", incidents=[(2, 3)], skip_rows=4)
    assert (report.incidents, report.scores[0].false_minutes) == (0, 0)


def test_a_set_point_that_chatters_is_one_false_alarm_and_our_alarm_has_no_such_favour():
    ours, theirs = report_of("#.#.#......#", "#.#.#......#").scores
    assert (ours.false_alarms, theirs.false_alarms) == (4, 2)


def test_times_to_alarm_are_also_compared_on_the_incidents_that_both_caught():
    ours, theirs = report_of(".#......#.", "..#.......", incidents=[(0, 3), (5, 8)]).scores
    assert (ours.median_delay_s.value, theirs.median_delay_s.value, theirs.alarm_median_delay_s.value) == (120, 120, 60)


def test_calibration_sets_the_probability_given_beside_the_share_of_rows_with_an_incident():
    report = report_of("........", incidents=[(3, 6)], probability=np.repeat([0.02, 0.8], 4))
    found = [(each.rows, each.mean_probability, each.observed.value) for each in report.calibration]
    assert np.array(found) == pytest.approx(np.array([(4, 0.02, 0.25), (4, 0.8, 0.75)]))


@pytest.mark.parametrize(
    ("estimate", "interval"),
    [
        (proportion(0, 10), (0, 0.3085)),
        (proportion(5, 10), (0.1871, 0.8129)),
        (proportion(10, 10), (0.6915, 1)),
        (rate(0, 1), (0, 3.6889)),
        (rate(10, 2), (4.7954 / 2, 18.3904 / 2)),
    ],
)
def test_exact_intervals_are_those_in_the_tables(estimate, interval):
    assert (estimate.low, estimate.high) == pytest.approx(interval, abs=1e-4)


def test_the_bootstrap_of_a_mean_is_near_the_normal_interval():
    found = resampled(np.tile([-1.0, 1.0], 200), np.mean)
    assert (found.low, found.high) == pytest.approx((-1.96 / 20, 1.96 / 20), abs=0.015)


def leak_trial(*more):
    readings = [*rows(0, 20), *rows(20, 30, gas=15), *rows(30, 40, gas=40), *rows(40, 60), *more]
    readings.sort(key=lambda reading: reading.time_us)
    return Trial("leak", [Readings.from_rows(readings)], lambda _: [(at(18), at(39))])


def test_the_real_core_is_scored_beside_set_points():
    report = evaluate([leak_trial()], small_site(), set_points=["G*>=10", "2 of G1,G2>=20", "G1>50"])
    assert [score.median_delay_s and score.median_delay_s.value for score in report.scores] == [2, 2, 12, None]
    assert [score.false_minutes for score in report.scores] == [0, 0, 0, 0]


def test_only_withholds_the_other_sensors_from_the_alarm_and_the_rules_alike():
    report = evaluate([leak_trial()], small_site(), set_points=["G*>=10"], only="F")
    assert [score.caught for score in report.scores] == [0, 0]


def test_a_set_point_is_inhibited_by_the_switch_that_pauses_our_indicator():
    gas = SECTIONS["indicators"]["gas"] | {"pause_when": {"tag": "T", "at_least": 0.5}}
    site = small_site(sensors=SECTIONS["sensors"] | {"T": {}}, indicators=SECTIONS["indicators"] | {"gas": gas})
    report = evaluate(
        [leak_trial(*rows(0, 35, gas=1, tags=["T"]), *rows(35, 60, tags=["T"]))], site, set_points=["G*>1"]
    )
    assert [score.median_delay_s.value for score in report.scores] == [17, 17]


@pytest.mark.parametrize(
    ("rule", "message"), [("G1=10", "not a set point"), ("3 of G*>1", "can never trip"), ("H*>1", "no sensor")]
)
def test_a_rule_that_cannot_work_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        SetPoint.parse(rule, small_site())


def test_a_log_of_other_sensors_is_refused_and_not_scored_as_quiet():
    with pytest.raises(InputError, match="no reading that the site can use"):
        evaluate([Trial("log", [batch(0, 10, tags=["X"])])], small_site())


def test_an_alarm_that_already_stood_catches_nothing_until_it_is_raised_again():
    stood, again = report_of(".#######..", ".####.##..", incidents=[(3, 7)]).scores
    assert (stood.caught, stood.already_stood, stood.median_delay_s) == (0, 1, None)
    assert (again.caught, again.already_stood, again.median_delay_s.value) == (1, 0, 180)


def test_an_alarm_that_was_raised_in_the_skipped_rows_already_stood():
    assert report_of(".#########", incidents=[(4, 7)], skip_rows=4).scores[0].caught == 0


def test_raises_and_time_in_alarm_count_the_true_with_the_false():
    (score,) = report_of("#..#.##...", incidents=[(3, 7)]).scores
    assert (score.raises, score.false_alarms, score.time_in_alarm) == (3, 1, 0.4)


def test_an_alarm_from_late_readings_is_scored_at_its_own_time_and_hides_no_other():
    # The gas detectors' readings from 10 s to 100 s arrive last, after a second leak has come and gone.
    live = [*rows(0, 10), *rows(10, 100, tags=("F",)), *rows(100, 150), *rows(150, 170, 40), *rows(170, 220)]
    backlog = [*rows(10, 40, 0, ("G1", "G2")), *rows(40, 60, 40, ("G1", "G2")), *rows(60, 100, 0, ("G1", "G2"))]
    batches = map(Readings.from_rows, (live, backlog, rows(220, 300)))
    trial = Trial("late", batches, lambda _: [(at(40), at(59)), (at(150), at(169))])
    (score,) = evaluate([trial], small_site()).scores
    assert (score.caught, score.missed, score.false_alarms) == (2, 0, 0)
