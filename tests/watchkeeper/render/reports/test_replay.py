"""The page of `replay --report`."""

import pytest

from tests.watchkeeper.small_site import at, batch, small_site
from watchkeeper.core.acts import AlarmAct
from watchkeeper.core.monitor import Monitor
from watchkeeper.render.reports.recording import Recording
from watchkeeper.render.reports.replay import replay_page


@pytest.mark.parametrize(
    ("act", "gas", "at_the_end"),
    [
        ({"action": "acknowledge"}, 40, "still active"),
        ({"action": "acknowledge"}, 0, "cleared"),
        ({"action": "shelve", "duration_s": 3600}, 40, "shelved"),
        ({"action": "remove-from-service"}, 40, "out of service"),
    ],
)
def test_the_summary_calls_an_alarm_cleared_only_if_it_cleared(act, gas, at_the_end):
    recording = Recording()
    monitor = Monitor(small_site(), recording.observe)
    events = monitor.feed(batch(0, 20, 40)).events
    events += monitor.act(AlarmAct(installation="alpha", alarm="leak", by="kim", reason="known", **act), at(20)).events
    events += monitor.feed(batch(20, 40, gas)).events
    for event in events:
        recording.add_event(event)
    summary = replay_page(recording, "log", [], [], []).partition("</table>")[0]
    assert f"<td>{at_the_end}</td>" in summary
