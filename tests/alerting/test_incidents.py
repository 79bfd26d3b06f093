from alerting.event import AlarmEvent, AlarmState
from alerting.incidents import gather
from ingest.times import format_time


def event(time_us, state):
    is_active = state == "unacknowledged"
    return AlarmEvent(f"{time_us}", format_time(time_us), "alpha", "leak", is_active, AlarmState(state), "high", 1, ())


def test_an_incident_that_ends_by_being_silenced_says_how_long_that_lasted():
    states = ["unacknowledged", "shelved", "out-of-service", "unacknowledged", "normal", "shelved", "normal"]
    found = gather(event(time_us, state) for time_us, state in enumerate(states))
    assert [(each.raised_us, each.cleared_us, each.silenced_until_us) for each in found] == [(0, 1, 3), (3, 4, None)]
