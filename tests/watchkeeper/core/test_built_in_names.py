"""Version 1.0 let a site file use the names that later became built-in. Such an alarm is still the site's own."""

import pytest

from tests.watchkeeper.core.shift import SET_POINTS, Shift
from tests.watchkeeper.small_site import SECTIONS, small_site
from watchkeeper.site.health import BuiltInNames

DETECTOR = {"unit": "%LEL", "stale_s": 10, "set_points": {"above": SET_POINTS["above"]}}


def site(name, **sections):
    alarms = {name: SECTIONS["alarms"]["leak"], "fire": SECTIONS["alarms"]["fire"]}
    return small_site(alarms=alarms, sensors=SECTIONS["sensors"] | {"G1": DETECTOR}, **sections)


def active(shift):
    newest = {event.alarm: event for event in shift.events}
    assert {name for name, event in newest.items() if event.active} == {
        each.alarm for each in shift.status.summary.alarms if each.active
    }
    return {name for name, event in newest.items() if event.active}


@pytest.mark.parametrize("name", BuiltInNames())
def test_a_declared_alarm_with_a_built_in_name_behaves_as_under_any_other(name):
    def events(name):
        shift = Shift(site(name)).run(10).run(10, G2=40).restart().edit(site(name)).run(10)
        shift.act("remove-from-service", alarm=name, reason="a test").act("return-to-service", alarm=name)
        return [(each.time, each.change, each.priority, each.probability, each.because) for each in shift.of(name)]

    assert events(name) == events("leak")
    assert [change for _, change, *_ in events(name)][:2] == ["raised", "cleared"]


def test_the_built_in_alarm_is_raised_under_another_name():
    shift = Shift(site("past-set-point")).run(10).run(40, G1=40)
    assert active(shift) == {"past-set-point", "built-in-past-set-point"}
    assert shift.alarm("built-in-past-set-point").instruction.startswith("Treat the reading as real")


def test_the_name_that_it_falls_back_on_may_be_taken_too():
    names = BuiltInNames.beside({"barrier-failed", "built-in-barrier-failed"})
    assert (names.barrier, names.backlog) == ("built-in-built-in-barrier-failed", "backlog-lost")


@pytest.mark.parametrize(("before", "after"), [("past-set-point", "leak"), ("leak", "past-set-point")])
@pytest.mark.parametrize("gas", [40, None])
def test_an_edit_that_frees_or_takes_the_name_keeps_both_alarms_until_the_gas_has_gone(before, after, gas):
    shift = Shift(site(before)).run(10).run(40, G1=40).run(20, G1=gas).edit(site(after))
    both = {after, site(after).built_in.set_point}
    assert active(shift) - {"coverage-lost"} == both
    assert active(shift.run(70, G1=gas)) - {"coverage-lost", "sensor-fault"} == both
    assert "cleared" not in [event.change for event in shift.events]
    assert not both & active(shift.run(90))


def test_the_operator_log_never_speaks_under_the_name_of_a_declared_alarm():
    shift = Shift(site("operator-log")).run(10).run(10, G2=40).act("note", alarm="operator-log", reason="seen")
    assert active(shift) == {"operator-log"}
    assert shift.changes("built-in-operator-log") == ["noted"]
