"""docs/promises.md, held on random scripts. `python -m tests.safety` plays many more."""

import numpy as np
import pytest

from alerting.alarms.board import Standing
from ingest.times import parse_time
from tests.safety.scripts import KINDS, broken_promise, draw, play
from tests.safety.trial import Trial
from tests.watchkeeper.small_site import at
from watchkeeper.core import checkpoint, migration, monitor
from watchkeeper.core.late import LateAssessment
from watchkeeper.core.watch import Watch

WEST, BOTH, ALL = ("west",), ("west", "east"), ("G1", "G2", "G3")


@pytest.mark.parametrize("seed", range(12))
def test_the_promises_hold_whatever_happens(seed):
    play(KINDS[seed % len(KINDS)], draw(seed))


def wait(seconds):
    return "wait", {"seconds": seconds}


def leak(detectors, lel=40):
    return "leak", {"detectors": detectors, "lel": lel}


def cut(gateways):
    return "cut", {"gateways": gateways, "link": "keeping"}


def reconnect(name, order="oldest-first", live_first_s=0, per_second=5000):
    return "reconnect", {"name": name, "order": order, "live_first_s": live_first_s, "per_second": per_second}


def fail(detector, how="silent"):
    return "fail", {"detector": detector, "how": how}


def edit(name, detector="G1"):
    return "edit", {"edit": name, "detector": detector}


def act(action, **fields):
    return "act", {"action": action, **fields}


STOP = ("stop_leak", {})
SHELVE = act("shelve", alarm="leak", duration_s=3600)
# Each broke a promise once.
FOUND = {
    "a clock set back in a silence that began as a leak ended": [
        *(leak(ALL[:2]), wait(70), STOP, wait(2), ("cut", {"gateways": BOTH, "link": "losing"}), wait(40)),
        ("step_clock", {"by_s": -30}),
    ],
    "two detectors rise together just after one of them has long been high": [
        *(leak(("G1",)), wait(70), ("cut", {"gateways": BOTH, "link": "losing"}), wait(330), STOP, wait(30)),
        *(reconnect("east"), reconnect("west"), wait(70), leak(ALL[:2]), wait(40)),
    ],
    "a backlog sensor by sensor": [cut(BOTH), leak(ALL), wait(90), STOP, wait(4), reconnect("west", "by-sensor")],
    "a worse leak behind a shelf": [
        *(cut(WEST), leak(("G1",)), wait(60), STOP, wait(90)),
        *(leak(("G3",), 12), wait(20), SHELVE, reconnect("west"), wait(60)),
    ],
    "a leak behind a suppressed alarm": [
        *(cut(WEST), leak(ALL[:2]), wait(60), STOP, wait(90), ("switch", {"tag": "S", "is_on": True}), wait(30)),
        *(leak(("G3",)), wait(20), reconnect("west"), wait(60)),
    ],
    "a worse leak whose detector died": [
        *(cut(WEST), leak(("G1",)), wait(60), fail("G1"), STOP, wait(90)),
        *(leak(("G3",), 12), wait(20), reconnect("west"), wait(60)),
    ],
    "one gateway's leak just before another's": [
        *(cut(WEST), leak(ALL[:2]), wait(90), cut(("east",)), leak(("G3",)), wait(90)),
        *(reconnect("east", "newest-first", 3), wait(40)),
    ],
    "a leak that runs into an announced one, as both backlogs come together": [
        *(cut(WEST), wait(60), cut(("east",)), wait(30), leak(("G1",), 12), wait(90), leak(("G3",), 12), wait(60)),
        *(reconnect("east", live_first_s=3), wait(40), STOP, wait(120), cut(("east",)), wait(60)),
    ],
    "a leak that runs into an announced one, which then gets worse": [
        *(cut(BOTH), leak(("G1",), 12), wait(70), leak(("G3",), 12), wait(40), reconnect("east", live_first_s=3)),
        *(wait(70), cut(("east",)), leak(("G3",)), wait(90)),
    ],
    "two leaks with a silent detector between": [
        *(cut(WEST), leak(ALL), wait(40), fail("G1"), STOP, wait(90), fail("G1", None), leak(ALL[:2]), wait(40)),
    ],
    "a second leak after another gateway's unfinished backlog": [
        *(cut(("east",)), leak(ALL), wait(90), reconnect("east"), wait(6), STOP, wait(120)),
        *(cut(WEST), wait(2), leak(("G1",), 12), wait(70), STOP),
    ],
    "a second leak after the same gateway's unfinished backlog": [
        *(cut(WEST), leak(("G1",)), wait(90), reconnect("west"), wait(6), STOP, wait(120)),
        *(cut(WEST), wait(2), leak(("G2",)), wait(70), STOP, wait(90)),
    ],
    "a detector removed as another is renamed": [
        *(leak(ALL, 12), wait(40), edit("rename-sensor"), edit("remove-sensor", "G2")),
    ],
    "a detector that comes back still showing gas": [
        *(cut(WEST), wait(30), leak(ALL[:2]), wait(60), fail("G1", "bad-zero"), STOP, wait(30), reconnect("west")),
        *(wait(100), leak(("G1",)), fail("G1", None), wait(60)),
    ],
    "a high leak while the alarm was low, which has since gone high": [
        *(leak(("G1",), 12), wait(20), cut(BOTH), leak(("G1",)), wait(40), reconnect("east", "by-sensor", 3)),
        *(STOP, wait(30), leak(ALL[:2])),
    ],
    "a leak that ends as another gateway's begins": [cut(BOTH), leak(("G3",)), wait(40), leak(("G1",)), wait(40)],
    "a leak that pauses as another gateway's begins": [
        *(cut(BOTH), leak(("G3",)), wait(40), STOP, wait(2), leak(ALL), wait(40)),
    ],
    "a second leak behind the readings that are kept of the first": [
        *(cut(("east",)), wait(200), leak(ALL), wait(40), STOP, reconnect("east", "by-sensor", 3), wait(110)),
        *(cut(("east",)), wait(30), leak(("G3",)), wait(90), STOP),
    ],
    "a detector that has been normal, and is silent when another gateway's backlog comes": [
        *(cut(BOTH), wait(37), leak(("G3",)), wait(40), STOP, reconnect("east", per_second=20), wait(200)),
        *(cut(("east",)), reconnect("west", "shuffled", per_second=20)),
    ],
    "a detector that dies as its backlog of gas comes": [
        *(cut(WEST), leak(ALL), wait(90), fail("G1"), STOP, reconnect("west", "newest-first"), wait(15)),
    ],
    "a leak that only both gateways show": [
        *(cut(WEST), wait(30), leak(("G1", "G3")), wait(40), STOP, wait(300), reconnect("west", "newest-first")),
    ],
    "one detector's leak that ends before another's is announced": [
        *(cut(WEST), leak(ALL[:2]), wait(40), leak(("G1", "G3")), wait(200)),
    ],
    "a late leak for an alarm that was removed and declared again": [
        *(cut(("east",)), leak(ALL, 12), wait(40), STOP, wait(15), edit("remove-alarm"), edit("remove-alarm")),
    ],
    "a backlog without gas from a detector that failed during another's leak": [
        *(cut(WEST), leak(("G3",)), wait(40), fail("G1", "bad-zero"), STOP, wait(290)),
        *(reconnect("west", "by-sensor", per_second=20), wait(15), cut(WEST), wait(40)),
    ],
    "a leak across the gateways whose first backlog's detector died": [
        *(cut(BOTH), wait(30), leak(("G1", "G3")), wait(40), fail("G3"), wait(7), reconnect("east", "shuffled", 3, 20)),
        *(leak(ALL), wait(40), STOP),
    ],
    "a backlog beside the bad readings of the detector that holds the alarm": [
        *(cut(BOTH), leak(("G3",)), wait(40), fail("G3", "bad-zero"), wait(200), reconnect("west", live_first_s=3)),
        *(wait(70), reconnect("east"), cut(WEST), leak(ALL, 12), wait(40), STOP, wait(15)),
    ],
    "a switch's backlog after a live leak that outlasted the record": [
        *(cut(("east",)), wait(200), leak(ALL[:2]), wait(15), reconnect("east", "by-sensor"), STOP, wait(70)),
        *(cut(BOTH), wait(70)),
    ],
    "a leak that began in the backlog and goes on live": [
        *(cut(BOTH), wait(290), leak(("G1", "G3"), 12), wait(70), reconnect("east", "newest-first", 3, 20), wait(70)),
    ],
    "a late leak on an installation that was removed and declared again": [
        *(cut(WEST), leak(("G1", "G3"), 12), wait(90), STOP, wait(90)),
        *(edit("rename-installation"), edit("rename-installation")),
    ],
    "a backlog from before the leak that a slow gateway showed": [
        *(("skew", {"name": "west", "by_s": -3600}), cut(("east",)), leak(ALL[:2]), wait(90)),
        *(fail("G2", "bad-zero"), STOP),
    ],
    "a detector that recovers and then fails, between two sets of late readings": [
        *(leak(ALL[:2]), wait(70), ("repeat", {"name": "west", "last_s": 60}), STOP, wait(70)),
        *(fail("G2", "bad-zero"), wait(15), ("repeat", {"name": "west", "last_s": 5})),
    ],
    "a detector with a slow clock that dies as the installation's silence ends": [
        *(("skew", {"name": "west", "by_s": -3600}), cut(("east",)), wait(30), leak(ALL[:2]), wait(90)),
        *(fail("G2", "bad-zero"), STOP, ("skew", {"name": "west", "by_s": 0})),
    ],
    "a removed installation": [leak(ALL), wait(40), edit("rename-installation"), wait(5), edit("rename-installation")],
    "a new normal for silent detectors": [
        *(leak(ALL[:2]), wait(40), fail("G1"), STOP, wait(30), act("accept-normal", tag="G1"), wait(400)),
    ],
    "a new normal without coverage": [fail("G1"), fail("G3"), wait(60), act("accept-normal", tag=None), wait(90)],
    "a new normal of gas": [
        *(leak(ALL[:2]), wait(40), act("accept-normal", tag="G1"), act("accept-normal", tag="G2"), wait(400)),
    ],
    "another step while a backlog comes": [
        *(wait(300), cut(WEST), wait(100), leak(ALL), wait(40), STOP, wait(60), edit("change-step"), cut(("east",))),
        *(reconnect("west"), wait(15)),
    ],
}


@pytest.mark.parametrize("name", FOUND)
@pytest.mark.parametrize("kind", KINDS)
def test_what_once_broke_a_promise_no_longer_does(kind, name):
    play(kind, FOUND[name])


def test_a_late_leak_before_two_announced_ones_is_told_and_takes_nothing_back():
    play("leak", draw(3607))


def test_another_gateways_backlog_without_gas_does_not_announce_a_leak_again():
    play("leak", draw(10201))


def test_a_detector_whose_late_readings_end_in_gas_does_not_make_a_leak_of_anothers_noise():
    play("leak", draw(50313))


def test_a_late_leak_that_outlasts_another_gateways_announced_one_is_told_with_its_end():
    """The model would take the first event for both, since the two leaks overlap."""
    script = [
        *(cut(WEST), wait(60), cut(("east",)), wait(30), leak(("G3",), 12), wait(60), leak(("G1",), 12), wait(90)),
        *(reconnect("east", live_first_s=3), wait(200), STOP, wait(120), cut(("east",)), wait(60)),
    ]
    events = [event for _, event in play("leak", script).model.events if event.alarm == "past-set-point"]
    assert events[-1].change == "cleared"
    assert parse_time(events[-1].time) > at(530)  # When the gas at G1 ended.


def forgetting(part):
    load = checkpoint._load
    return lambda monitor, header, arrays: load(monitor, {**header, part: []}, arrays)


FAULTS = {
    "late readings are dropped": (LateAssessment, "add", lambda *_: None),
    "a shelf never breaks": (Standing, "is_beyond_shelf", lambda *_: False),
    "silence clears": (Watch, "covered", lambda self, each: np.ones((len(each), len(self.columns)), bool)),
    "an edit holds nothing": (migration, "_hold_standing_alarms", lambda *_: []),
    "a restart forgets the alarms": (checkpoint, "_load", forgetting("board")),
    "a clock step is ignored": (monitor, "apply_clock_step", lambda *_: 0),
}


@pytest.mark.parametrize(("fault", "first_seed"), list(zip(FAULTS, (1, 3, 1, 5, 6, 10), strict=True)))
def test_random_scripts_find_a_fault_that_is_put_in_the_core(monkeypatch, fault, first_seed):
    """To save time, the search starts at the first seed that found it."""
    with monkeypatch.context() as patched:
        patched.setattr(*FAULTS[fault])
        seed = next((each for each in range(first_seed, 50) if broken_promise("curves", draw(each))), None)
    assert seed is not None
    assert broken_promise("curves", draw(seed)) is None


@pytest.mark.parametrize("kind", KINDS)
def test_a_clock_step_moves_every_time_that_the_core_remembers(kind):
    """It knows no field by name, so it also finds a new one that is not declared as a time."""
    trial = Trial(kind)
    switches = [("switch", {"tag": tag, "is_on": True}) for tag in ("T", "S")]
    slow = ("skew", {"name": "west", "by_s": -60})
    script = [leak(ALL), fail("G3"), wait(130), slow, wait(20), *switches, wait(8)]
    for method, arguments in script:
        getattr(trial, method)(**arguments)
    then_s = trial.wall_us // 1_000_000
    trial.step_clock(-30 * 86400)
    roster = trial.monitor.roster
    left = [
        f"{name}/{key}/{field}"
        for name, stage in roster.stages.items()
        for key, array in roster.lasting[stage].items()
        for field in array.dtype.names or [...]
        for per_s in ((1, 1_000_000) if array[field].dtype.kind in "if" else ())
        if (np.abs(array[field] / per_s - then_s) < 86400).any()
    ]
    assert left == []
