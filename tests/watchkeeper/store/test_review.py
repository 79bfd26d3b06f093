"""A review gives, for each step, the very status that the live monitor had."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from ingest.errors import InputError
from ingest.reading import Reading, Readings
from ingest.times import US_PER_S, format_time
from watchkeeper.core import checkpoint, view
from watchkeeper.core.acts import AlarmAct, Inhibit
from watchkeeper.core.control_records import act_record, apply_record, mark_record
from watchkeeper.core.review import inputs
from watchkeeper.core.review.isolation import isolate
from watchkeeper.core.site_monitor import SiteMonitor
from watchkeeper.live.serving import beside
from watchkeeper.site.schema import Site
from watchkeeper.store.excerpt import DirectoryExcerpt
from watchkeeper.store.journal import Journal
from watchkeeper.web.review import process
from watchkeeper.web.review.reviewer import Key, Reviewer

START_S = 1_800_000_000
SECTIONS = {
    "installations": ["*"],
    "timing": {"lateness_s": 1},
    "sensors": {
        "GD-01": {"unit": "%LEL", "stale_s": 20},
        "XV-1": {"description": "Shut-off valve", "stale_s": 20},
    },
    "indicators": {
        "gas": {
            "kind": "limit",
            "node": "gas_release",
            "sensors": ["GD-01"],
            "ratios": {1: 0.1, 20: 1e9},
            "memory_s": 4,
        },
        "valve": {
            "kind": "discrete",
            "node": "fg_valve_closed",
            "sensors": ["XV-1"],
            "ratios": {0: 0.5, 1: 2},
            "meanings": {0: "open", 1: "closed"},
        },
    },
    "alarms": {
        "gas-release": {"node": "gas_release", "raise_at": {"high": 0.5}, "clear_below": 0.05, "escalate_after_s": 15}
    },
}


def at_us(second):
    return (START_S + second) * US_PER_S


class Run:
    """Drives a journal as the live cycle does, and keeps what the console would have been shown of alpha."""

    def __init__(self, folder, **sections):
        self.folder = folder
        self.shown = {}
        self.journal = Journal(folder, Site.model_validate(SECTIONS | sections), at_us(0))

    def restart(self, second, **sections):
        self.journal.__exit__()
        self.journal = Journal(self.folder, Site.model_validate(SECTIONS | sections), at_us(second))

    def tick(self, second, rows, *acts):
        wall_us = at_us(second) + 1000
        monitor = self.journal.monitor
        readings = Readings.from_rows([Reading(name, tag, at_us(when), value) for name, tag, when, value in rows])
        readings, _ = monitor.admit(replace(readings, received_us=np.full(len(rows), wall_us)))
        outcome = monitor.feed(readings)
        records = [*(act_record(act, wall_us) for act in acts), mark_record(wall_us)]
        for record in records:
            outcome.extend(apply_record(monitor, record))
        self.journal.commit(readings, records, outcome, wall_us)
        status = view.status(monitor.of("alpha"), "alpha", wall_us)
        self.shown[status.summary.time] = status
        if second % 25 == 24:
            self.journal.seal(wall_us)

    def review(self, since_s, until_s):
        reviewer = Reviewer()
        key = Key("alpha", at_us(since_s), at_us(until_s))
        replayed = reviewer.record(key, DirectoryExcerpt(self.folder, "alpha", key[1:]))
        return replayed, lambda second: reviewer.frame(key, at_us(second))


def plant(second, leaks_from_s=200):
    """bravo goes silent early, so that the journal has every clock mark."""
    rows = [
        ("alpha", "GD-01", second, min(40, max(0, second - leaks_from_s)) + second % 3 / 10),
        ("alpha", "XV-1", second, float(second >= leaks_from_s + 30)),
    ]
    return [("bravo", "GD-01", second, 30), *rows] if second < 5 else rows


def assert_as_shown(run, frame, seconds, leaks_from_s=200):
    for second in seconds:
        shown = asdict(run.shown[format_time(at_us(second))])
        found = asdict(frame(second))
        # The console had readings a second or two newer than the step. A review has the step's own.
        assert found["sensors"][0]["value"] == plant(second, leaks_from_s)[0][3]
        for each in (shown, found):
            each["summary"].pop("data_age_s")
            for sensor in each["sensors"]:
                del sensor["age_s"], sensor["time"], sensor["value"]
        assert {name: found[name] for name in shown} == shown, second


@pytest.fixture
def run(tmp_path):
    run = Run(tmp_path)
    yield run
    run.journal.__exit__()


def test_every_second_is_as_it_was_in_any_order_through_acts_an_escalation_and_an_edit(run):
    acknowledge = AlarmAct(action="acknowledge", installation="alpha", alarm="gas-release", by="Ana")
    inhibit = Inhibit(installation="alpha", tag="XV-1", by="Ana", reason="Wet", duration_s=30)
    others = AlarmAct(action="acknowledge", installation="bravo", alarm="gas-release", by="Bo")
    for second in range(300):
        if second == 262:
            run.restart(second, health={"visit_every_days": 10})
        run.tick(second, plant(second), *{10: [inhibit], 205: [others], 240: [acknowledge]}.get(second, []))
    replayed, frame = run.review(190, 290)
    assert_as_shown(run, frame, [*range(190, 260), 290, 263, 215, 280, 190, 240, 239])
    assert [each.visit_every_days for each in replayed.designs] == [90, 10]
    assert (frame(250).design, frame(280).design) == (0, 1)
    assert "GD-01" in frame(235).summary.alarms[0].because_now[0]
    assert [(each.time, each.words) for each in replayed.entries if each.kind == "switch"] == [
        (format_time(at_us(230)), "Shut-off valve shows closed")
    ]


def test_a_leak_indicator_that_an_edit_adds_has_the_same_warm_up_in_a_review(run):
    indicators = SECTIONS["indicators"] | {"gas": {"kind": "leak", "node": "gas_release", "sensors": ["GD-01"]}}
    for second in range(260):
        if second == 215:
            run.restart(second, indicators=indicators)
        run.tick(second, plant(second))
    assert run.shown[format_time(at_us(220))].sensors[0].learned_s > 150
    assert_as_shown(run, run.review(190, 250)[1], [210, 220, 250])


def test_marks_that_concern_only_others_do_not_cut_up_the_readings_before_the_review(run, monkeypatch):
    for second in range(400):
        run.tick(second, plant(second, 380))
    fed = []
    give = inputs.give
    monkeypatch.setattr(inputs, "give", lambda monitor, given: fed.append(given) or give(monitor, given))
    _, frame = run.review(385, 395)
    assert_as_shown(run, frame, range(385, 396), 380)
    assert 0 < sum(isinstance(each, Readings) for each in fed) < 50  # Of 250 batches.


def test_a_silence_is_shown_blind_until_its_backlog_comes_and_then_as_the_backlog_had_it(run):
    for second in range(260):
        run.tick(second, plant(second) if second < 180 else [])
    _, frame = run.review(170, 250)
    assert frame(245).verdict.silent and not frame(245).summary.alarms[0].active

    run.tick(260, [row for second in range(180, 261) for row in plant(second)])
    _, frame = run.review(170, 250)
    assert frame(245).verdict.leading == "gas-release" and frame(245).verdict.current
    assert frame(245).assessed_at > format_time(at_us(259))
    assert not frame(195).summary.alarms[0].active


def test_a_backlog_is_in_the_review_before_it_is_sealed_however_long_after_the_period_it_came(run):
    for second in range(560):
        run.tick(second, plant(second) if second < 180 else [])
    run.tick(560, [row for second in range(180, 561) for row in plant(second)])
    _, frame = run.review(170, 250)
    assert frame(245).verdict.leading == "gas-release"


def test_a_review_reaches_the_present_past_epochs_that_hold_nothing_of_the_installation(run):
    for second in range(224):
        if second in (200, 201):
            run.restart(second, health={"visit_every_days": second})
        run.tick(second, plant(second) if second != 200 else [])
    replayed, frame = run.review(190, 220)
    assert replayed.span_us == (at_us(190), at_us(220))
    assert frame(220).verdict.leading == "gas-release"


def test_a_time_that_is_not_stored_is_refused(run):
    for second in range(30):
        run.tick(second, plant(second))
    with pytest.raises(InputError, match="not kept"):
        run.review(-5000, -4000)
    with pytest.raises(InputError, match="nothing was assessed"):
        run.review(4000, 5000)


def test_an_installation_cut_out_of_a_checkpoint_is_as_if_it_had_been_alone():
    """With several designs, an alarm that an earlier site file holds, late readings, and a reading held back."""
    timing = {"timing": {"clock": "data", "lateness_s": 1}}
    designs = timing | {"designs": {"small": SECTIONS | timing | {"installations": ["s-*"], "design": "small"}}}

    def watched(names):
        monitor = SiteMonitor(Site.model_validate(SECTIONS | designs))

        def feed(seconds, received_s):
            rows = [Reading(name, "GD-01", at_us(second), 30 + len(name)) for second in seconds for name in names]
            monitor.feed(replace(Readings.from_rows(rows), received_us=np.full(len(rows), at_us(received_s))))

        feed(range(100, 130), 130)
        monitor, _ = monitor.reconfigured(
            Site.model_validate(SECTIONS | designs | {"max_installations": 9}), at_us(130)
        )
        feed([*range(10, 20), 131, 600], 131)
        return monitor

    whole = watched(["main-1", "s-1", "s-22", "s-333"])
    header, arrays = checkpoint.snapshot(isolate(whole.site, whole.snapshot()(), "s-22"))
    expected_header, expected = checkpoint.snapshot(watched(["s-22"]).of("s-22"))
    assert header["earlier_sites"] and header["late"]["backlogs"] and len(arrays["held/time_us"]) == 1
    for key in ("installations", "board", "holds", "late"):
        assert json.dumps(header[key]) == json.dumps(expected_header[key])
    assert arrays.keys() == expected.keys()
    for key in arrays.keys() - {"held/installation"}:
        assert repr(arrays[key].tolist()) == repr(expected[key].tolist()), key


async def test_a_review_that_overruns_is_given_up_and_the_next_gets_a_new_process(monkeypatch):
    reviews = process.ReviewProcess()
    key = Key("alpha", 0, 1)
    async with beside(reviews.run()):
        monkeypatch.setattr(process, "LIMIT_S", 0.01)
        with pytest.raises(OSError, match="took more than"):
            await reviews.ask("frame", key, 0)
        monkeypatch.undo()
        assert await reviews.ask("frame", key, 0) is None
