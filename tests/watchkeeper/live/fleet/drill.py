"""Three servers and three workers under faults, during leaks, against one core that is fed the same readings."""

import asyncio
import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from operator import methodcaller

import httpx

from alerting.event import MONITOR
from ingest.errors import InputError
from ingest.mqtt.publisher import Publisher
from ingest.reading import Readings
from ingest.times import parse_time
from simulator.events import Leak
from simulator.injections import inject_named
from simulator.simulation import Simulation
from tests.servers.monitor import MonitorProcess, write_site
from tests.servers.nats import Cluster
from tests.servers.process import eventually, wait_until
from tests.servers.webhook import WebhookReceiver
from tests.watchkeeper.live.fleet.workers import patiently
from watchkeeper.cli.flags import with_flags
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.monitor import Monitor
from watchkeeper.live.fleet.layout import READINGS
from watchkeeper.live.fleet.worker import running
from watchkeeper.site.loading import load_site

PARTITIONS, SPEED = 6, 20
FAULTS = ("kill a worker", "add a worker", "pause a worker", "kill a server", "freeze a server")


@dataclass
class Findings:
    pauses_s: dict = field(default_factory=dict)  # By fault, until all was assessed again.
    healing_s: list = field(default_factory=list)  # Likewise, after each split of the network has ended.
    readings: int = 0
    expected: dict = field(default_factory=dict)  # This and the next two: each installation's events, in order.
    stored: dict = field(default_factory=dict)
    delivered: dict = field(default_factory=dict)
    repeats: int = 0
    wrongly_stored: list = field(default_factory=list)  # Installations whose GD-01 is not stored exactly once.


class Field(threading.Thread):
    """The platforms, and a gateway that sends again to the next server what one has not acknowledged."""

    def __init__(self, names, seed, servers):
        super().__init__(daemon=True)
        self.simulation, self.lock, self.sent = Simulation(installations=names, seed=seed), threading.Lock(), []
        self._servers, self._stopping, self._is_abandoned = servers, threading.Event(), False
        self._hurry_to_s = 0
        self.speed = SPEED

    def run(self):
        readings = self.simulation.advance(5)
        for settings in itertools.cycle(self._servers):
            with suppress(InputError), Publisher(settings, patience_s=2) as publisher:
                while readings is not None:
                    publisher.publish(readings)
                    publisher.flush()
                    self.sent.append(readings)
                    is_stopping = self._stopping.wait(0 if self.simulation.elapsed_s < self._hurry_to_s else 0.25)
                    with self.lock:
                        readings = None if is_stopping else self.simulation.advance(self.speed / 4)
            if readings is None or self._is_abandoned:
                return

    def hurry(self, seconds):
        """Send this much more as fast as the servers take it."""
        self._hurry_to_s = self.simulation.elapsed_s + seconds
        wait_until(lambda: self.simulation.elapsed_s >= self._hurry_to_s, "the gateway")

    def stop(self):
        self._stopping.set()
        self.join(60)
        self._is_abandoned = True


class Drill(ExitStack):
    def __init__(self, folder, seed=1, installations=12):
        super().__init__()
        self._folder, self._seed, self._random = folder, seed, random.Random(seed)
        self._names = [f"rig-{number}" for number in range(installations)]
        self._workers, self._started, self._leaks = [], 0, 0
        self.healing_s = []

    def run(self, faults):
        found = Findings(healing_s=self.healing_s)
        with self:
            self._start()
            for fault in faults:
                wait_until(self._is_spread, "the partitions to be spread")
                self._spring_leaks()
                found.pauses_s.setdefault(fault, []).append(getattr(self, f"_{fault.replace(' ', '_')}")())
            self._field.stop()
            self._compare(found)
        return found

    def _start_servers(self):
        self._cluster = self.enter_context(Cluster(self._folder))
        self._webhook = self.enter_context(WebhookReceiver())

    def _site_sections(self):
        # The reference has no wall clock, so nothing here may hang on one: nothing escalates, and a step waits out a
        # fault rather than calling it a silence.
        alarms = load_site(None).alarms
        return {
            "installations": ["rig-*"],
            "timing": {"clock": "data", "lateness_s": 60},
            "alarms": {
                name: rule.model_dump(mode="json") | {"escalate_after_s": None} for name, rule in alarms.items()
            },
            "health": {"escalate_after_s": None},
            "broker": self._cluster.broker | {"partitions": PARTITIONS},
        }

    def _start(self):
        self._start_servers()
        self._site_file = write_site(self._folder, **self._site_sections())
        self._site = load_site(self._site_file)
        with ThreadPoolExecutor() as pool:
            self._workers = list(pool.map(self.enter_context, [self._new_worker() for _ in range(3)]))
        self._field = Field(self._names, self._seed, [self._cluster.gateway(server=each) for each in range(3)])
        self._field.start()
        self.callback(self._field.stop)
        self._field.hurry(90)  # A healthy start.

    def _new_worker(self):
        self._started += 1
        folder = self._folder / f"worker-{self._started}"
        return MonitorProcess(folder, self._cluster.url, "--webhook", self._webhook.url, site=self._site_file)

    def _is_spread(self):
        time.sleep(0.5)  # A scrape is not free.
        return all(worker.metric("watchkeeper_data_age_seconds") > 0 for worker in self._workers)

    def _spring_leaks(self):
        """Enough that alarms rise and fall on every worker while the fault lasts."""
        with self._field.lock:
            for name in self._names[self._leaks % 3 :: 3]:
                inject_named(self._field.simulation, "restart", name)
                leak = Leak(at=self._random.uniform(0, 20), rate_kg_s=self._random.uniform(0.05, 0.5))
                self._field.simulation.inject(leak, name)
        self._leaks += 1
        # The fault strikes just as the steps with these leaks are about to close.
        self._field.hurry(50)

    def _kill_a_worker(self):
        self._workers.pop(self._random.randrange(3)).kill()
        return self._time_until_assessed(self._workers[0])

    def _add_a_worker(self):
        self._workers.append(worker := self.enter_context(self._new_worker()))
        longest_s = self._time_until_assessed(worker)
        while not self._is_spread():
            longest_s = max(longest_s, self._time_until_assessed(worker))
        return longest_s

    def _pause_a_worker(self):
        self._random.shuffle(self._workers)
        self._workers[1].pause()
        try:
            return self._time_until_assessed(self._workers[0])
        finally:
            self._workers[1].resume()

    def _kill_a_server(self):
        return self._fail_input_leader(methodcaller("kill"), methodcaller("start"))

    def _freeze_a_server(self):
        """As when its machine loses power: no connection is closed."""
        return self._fail_input_leader(methodcaller("pause"), methodcaller("resume"))

    def _fail_input_leader(self, fail, recover):
        server = self._cluster.leader_of(READINGS.name)
        fail(server)
        took_s = self._time_until_assessed(self._workers[0])
        recover(server)
        wait_until(self._cluster.is_whole, "the server to catch up")
        return took_s

    def _time_until_assessed(self, worker):
        """Until the fleet has taken every installation's readings from after now."""
        began_s, ended_s = time.monotonic(), []
        time_us = self._field.simulation.now_us

        def look():
            with suppress(httpx.HTTPError):
                times = [
                    each["summary"]["data_time"]
                    for each in worker.http.get("/api/v1/fleet", params={"limit": len(self._names)})
                    .raise_for_status()
                    .json()["installations"]
                ]
                if sum(bool(each) and parse_time(each) > time_us for each in times) == len(self._names):
                    ended_s.append(time.monotonic())

        # A question to a paused worker takes seconds to fail, so the next does not wait for it.
        pool = self.enter_context(ThreadPoolExecutor(16))
        wait_until(lambda: ended_s or (pool.submit(look) and time.sleep(0.25)), "every installation", timeout_s=120)
        return ended_s[0] - began_s

    def _compare(self, found):
        readings = Readings.concatenate(self._field.sent)
        found.readings = len(readings)
        events = Monitor(self._site).feed(readings).events
        found.expected = _by_installation(event.to_dict() for event in events)
        with suppress(AssertionError):
            self._webhook.wait_for(lambda got: {event.id for event in events} <= {each["id"] for each in got}, 30)
        delivered = {event["id"]: event for event in self._webhook.events}
        found.delivered, found.repeats = (
            _by_installation(delivered.values()),
            len(self._webhook.events) - len(delivered),
        )

        asyncio.run(self._read_back(readings, found))

    async def _read_back(self, readings, found):
        site = with_flags(self._site, None, "127.0.0.1:0", self._webhook.url)
        rows = {row[:4] for row in readings.take(readings.tag == readings.tags.index("GD-01")).rows()}
        async with running(site) as back_end:
            await eventually(lambda: back_end.pipeline().subscribed)
            stored = [event.to_dict() for _, event in await back_end.events(EventQuery(limit=10**6))]
            found.stored = _by_installation(reversed(stored))
            for name in self._names:
                kept = await patiently(lambda name=name: back_end.readings(name, "GD-01", 0, 2**62))
                if sorted(row[:4] for row in kept.rows()) != sorted(row for row in rows if row[0] == name):
                    found.wrongly_stored.append(name)


def _by_installation(events):
    grouped = {}
    for event in events:
        if event["installation"] != MONITOR:
            grouped.setdefault(event["installation"], []).append(event)
    return grouped
