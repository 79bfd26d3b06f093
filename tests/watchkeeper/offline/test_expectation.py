import pytest

from alerting.event import AlarmEvent, AlarmState
from ingest.errors import InputError
from watchkeeper.offline.expectation import load_expectation


def at(minute):
    return f"2026-01-01T00:{minute:02}:00Z"


def event(minute, active, alarm="leak", priority="medium", installation="alpha"):
    state = AlarmState.UNACKNOWLEDGED if active else AlarmState.NORMAL
    return AlarmEvent("id", at(minute), installation, alarm, active, state, priority, 0.5, ())


LEAK = [event(10, True), event(11, True, priority="high"), event(20, False)]


@pytest.fixture
def expect(tmp_path):
    def load(*entries, head="version: 1"):
        (tmp_path / "expected.yaml").write_text(f"{head}\nalarms: [{', '.join(entries)}]\n")
        return load_expectation(tmp_path / "expected.yaml", ["leak", "battery-low"])

    return load


@pytest.mark.parametrize(
    ("fields", "differences"),
    [
        (f"raised: {at(10)}, cleared: {at(20)}, priority: high, installation: alpha", []),
        (f"raised: {at(9)}, cleared: {at(21)}, within_s: 60", []),
        (f"raised: {at(9)}, within_s: 59", ["missing", "unexpected"]),
        (f"raised: {at(10)}, installation: bravo", ["missing", "unexpected"]),
        (f"raised: {at(10)}, priority: medium", ["reached high priority, not medium"]),
        (f"raised: {at(10)}, cleared: never", ["should have stayed"]),
        (f"raised: {at(10)}, cleared: {at(30)}", [f"cleared at {at(20)}, and should have at {at(30)}"]),
    ],
)
def test_each_field_of_an_entry_is_checked(expect, fields, differences):
    found = expect(f"{{alarm: leak, {fields}}}").differences(LEAK)
    assert len(found) == len(differences)
    assert all(words in line for words, line in zip(differences, found, strict=True))


def test_an_alarm_that_never_clears_differs_from_one_that_should(expect):
    (line,) = expect(f"{{alarm: leak, raised: {at(10)}, cleared: {at(20)}}}").differences(LEAK[:2])
    assert "never cleared" in line


def test_one_incident_answers_one_entry_and_a_wide_entry_leaves_a_narrow_one_its_own(expect):
    wide = f"{{alarm: leak, raised: {at(10)}, within_s: 1800}}"
    narrow = f"{{alarm: leak, raised: {at(10)}}}"
    assert len(expect(wide, narrow).differences(LEAK)) == 1
    assert expect(wide, narrow).differences([*LEAK, event(30, True)]) == []


def test_only_ignored_alarms_may_come_unannounced(expect):
    events = [event(1, True, "battery-low")]
    assert len(expect().differences(events)) == 1
    assert expect(head="version: 1\nignore: [battery-low]").differences(events) == []


def test_an_unexpected_alarm_is_told_as_the_entry_that_would_expect_it(expect):
    events = [*LEAK, event(25, True, installation="a: {b}")]
    entries = [line.removeprefix("unexpected: ") for line in expect().differences(events)]
    assert len(entries) == 2
    assert expect(*entries).differences(events) == []


@pytest.mark.parametrize(
    ("head", "entry", "cause"),
    [
        ("version: 1", f"{{alarm: leek, raised: {at(1)}}}", "line 2.*did you mean 'leak'"),
        ("version: 1\nignore: [battery]", "", "line 2.*did you mean 'battery-low'"),
        ("version: 1", "{alarm: leak, raised: soon}", "'soon' is not a time"),
        ("version: 2", "", "version"),
    ],
)
def test_a_mistake_in_the_file_is_bad_input_and_no_difference(expect, head, entry, cause):
    with pytest.raises(InputError, match=cause):
        expect(entry, head=head)
