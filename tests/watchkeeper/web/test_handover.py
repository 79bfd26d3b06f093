import time

from ingest.reading import Reading, Readings
from ingest.times import US_PER_S, format_time
from tests.servers.process import wait_until
from tests.watchkeeper.web.live import LiveMonitor


def test_a_leak_from_before_the_shift_is_handed_over_if_its_backlog_came_during_it(tmp_path):
    now_s = int(time.time())

    def send(live, ago_s, gas):
        rows = [
            Reading("alpha", tag, (now_s - ago) * US_PER_S, value)
            for ago, value in zip(ago_s, gas, strict=True)
            for tag in ("GD-1", "GD-2")
        ]
        live.publisher.publish(Readings.from_rows(rows))

    def leaks(live, path, **query):
        return [each["raised_at"] for each in live.get(path, **query)["incidents"] if each["alarm"] == "leak"]

    with LiveMonitor(tmp_path) as live:
        send(live, range(20, 0, -1), [0] * 20)
        send(live, range(50_000, 49_700, -1), [0] * 50 + [40] * 50 + [0] * 200)
        wait_until(lambda: leaks(live, "/incidents"), "the late alarm")
        assert leaks(live, "/handover") == [format_time((now_s - 49_950) * US_PER_S)]
