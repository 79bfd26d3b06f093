"""The fault drill: real processes under load while things break. A test runs it briefly, a benchmark at length."""

import itertools
import random
import resource
import subprocess
import threading
from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from ingest.mqtt import BrokerSettings
from ingest.mqtt.publisher import Publisher
from ingest.reading import Reading, Readings
from tests.servers.monitor import MonitorProcess, write_site
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import wait_until
from tests.servers.webhook import WebhookReceiver
from tests.watchkeeper.store.stored import stored_readings
from watchkeeper.core.back_end import EventQuery
from watchkeeper.offline.replay import Replay
from watchkeeper.store.archive import Archive

INSTALLATIONS = ("alpha", "bravo", "charlie")
DETECTORS = [f"GD-0{number}" for number in range(1, 7)]
START_US = 1_767_225_600_000_000
LEAK_EVERY_S, LEAK_S, CUT_S = 600, 60, 240
LONG_LIFE_EVERY = 10


@dataclass
class Findings:
    faults: Counter
    sent: int
    lost: int
    stored_twice: int
    events: int
    late_leaks_sent: int
    late_leaks_told: int
    repeats: int
    undelivered: list  # Outputs whose events, without repeats, are not the store's in the store's order.
    replay_is_exact: bool


class Load(threading.Thread):
    """Numbered readings, as fast as the pace allows, with a leak on each installation every ten simulated minutes.

    The last installation's leak reaches three detectors only. Their gateway is cut off meanwhile, and then sends its
    backlog newest first.
    """

    def __init__(self, url, pace_s=0.01):
        super().__init__(daemon=True)
        self.url, self.pace_s, self.sent, self.stop, self.failure = url, pace_s, set(), threading.Event(), None
        self.backlogs = 0

    def run(self):
        noise = random.Random(1)
        try:
            with Publisher(BrokerSettings(url=self.url)) as publisher:
                kept = []
                for step in itertools.count():
                    rows = []
                    for offset, name in enumerate(INSTALLATIONS):
                        phase_s = (step * 5 + 200 * offset) % LEAK_EVERY_S
                        for tag in DETECTORS:
                            is_cut = name == INSTALLATIONS[-1] and tag in DETECTORS[:3]
                            gas = 40 * (phase_s < LEAK_S and (is_cut or name != INSTALLATIONS[-1]))
                            value = gas + round(noise.gauss(0, 0.2), 1)
                            reading = Reading(name, tag, START_US + step * 5_000_000, value, seq=step)
                            (kept if is_cut and (phase_s + 60) % LEAK_EVERY_S < CUT_S else rows).append(reading)
                    if len(rows) == len(INSTALLATIONS) * len(DETECTORS):
                        rows += reversed(kept)
                        self.backlogs += bool(kept)
                        kept = []
                    publisher.publish(Readings.from_rows(rows))
                    self.sent.update((row.installation, row.tag, row.seq) for row in rows)
                    if self.stop.wait(self.pace_s):
                        return
        except Exception as failure:
            self.failure = failure


def late_leaks(events):
    leaks = (
        each for each in events if (each["alarm"], each["change"], each["late"]) == ("gas-release", "raised", True)
    )
    return len({each["id"] for each in leaks})


class Drill:
    def __init__(self, folder, seed):
        self.folder, self.chance, self.faults = folder, random.Random(seed), Counter()

    def run(self, kills, on_kill=lambda done: None):
        with ExitStack() as stack:
            self.broker = stack.enter_context(Mosquitto(self.folder))
            self.hooks = {name: stack.enter_context(WebhookReceiver()) for name in ("first", "second")}
            outputs = {name: {"kind": "webhook", "url": hook.url, "timeout_s": 1} for name, hook in self.hooks.items()}
            site = write_site(self.folder, installations=list(INSTALLATIONS), timing={"clock": "data"}, outputs=outputs)
            self.monitor = stack.enter_context(MonitorProcess(self.folder, self.broker.url, site=site))
            self.load = Load(self.broker.url)
            self.load.start()
            stack.callback(self.load.stop.set)
            wait_until(lambda: self.load.sent, "the load to start")
            others = itertools.cycle([self.restart_broker, self.stop_output, self.hang_webhook, self.fail_writes])
            for done in range(1, kills + 1):
                fault = next(others)
                fault()
                self.faults[fault.__name__.replace("_", " ")] += 1
                if done % LONG_LIFE_EVERY == 0:
                    self.see_late_leak()
                self.kill()
                on_kill(done)
            return self.take_stock()

    def see_new_event(self, hook):
        known = len({event["id"] for event in hook.events})
        hook.wait_for(lambda events: len({event["id"] for event in events}) > known)

    def see_late_leak(self):
        """A monitor makes no clock mark in its first seconds, so one that is killed in those assesses no backlog."""
        hook = self.hooks["first"]
        known = late_leaks(hook.events)
        wait_until(lambda: late_leaks(hook.events) > known, "a backlog to be assessed")

    def kill(self):
        """At a random moment of work; one time in four, again while it is starting."""
        threading.Event().wait(self.chance.uniform(0, 1))
        self.monitor.kill()
        self.faults["SIGKILL"] += 1
        if self.chance.random() < 0.25:
            with subprocess.Popen(self.monitor.command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as early:
                threading.Event().wait(self.chance.uniform(0.5, 2.5))
                early.kill()
            self.faults["SIGKILL during a start"] += 1
        self.monitor.start()

    def restart_broker(self):
        self.broker.restart()

    def stop_output(self):
        dead, live = self.chance.sample(list(self.hooks.values()), 2)
        dead.stop()
        self.see_new_event(live)
        dead.start()

    def hang_webhook(self):
        hung, live = self.chance.sample(list(self.hooks.values()), 2)
        hung.hang, before = True, len(hung.requests)
        wait_until(lambda: any(each.status is None for each in hung.requests[before:]), "a request to hang")
        self.see_new_event(live)
        hung.hang = False

    def fail_writes(self):
        """The kernel refuses every write to a file, as a full disk would."""
        pid, unlimited = self.monitor.process.pid, resource.RLIM_INFINITY
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, unlimited))
        wait_until(lambda: self.monitor.http.get("/healthz").status_code == 503, "the monitor to say it has stopped")
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        wait_until(lambda: self.monitor.http.get("/healthz").status_code == 200, "the monitor to go on")

    def stored(self):
        batches = stored_readings(self.monitor.state)
        return Counter((row.installation, row.tag, row.seq) for batch in batches for row in batch.rows())

    def stored_events(self):
        with Archive(self.monitor.state) as archive:
            return [event for _, event in reversed(archive.events(EventQuery(limit=-1)))]

    def take_stock(self):
        self.load.stop.set()
        self.load.join()
        assert self.load.failure is None, self.load.failure
        # The broker keeps order, so when this last message has been set aside, all before it have been stored.
        self.broker.publish("watchkeeper/v1/alpha/readings", "the end")
        wait_until(lambda: self.monitor.metric("watchkeeper_rejected_total", reason="bad-payload"), "the last message")
        with suppress(TimeoutError):  # The findings say if one is missing.
            wait_until(lambda: late_leaks(self.hooks["first"].events) >= self.load.backlogs, "the last backlog")
        # A long drill leaves a long outbox, so the limit is on standing still.
        while waiting := self.monitor.metric("watchkeeper_output_waiting"):
            wait_until(lambda: self.monitor.metric("watchkeeper_output_waiting") < waiting, "the outputs to catch up")
        self.monitor.stop()

        stored, events = self.stored(), self.stored_events()
        expected = [event.to_dict() for event in events]
        once = {name: list({each["id"]: each for each in hook.events}.values()) for name, hook in self.hooks.items()}
        return Findings(
            faults=self.faults,
            sent=len(self.load.sent),
            lost=len(self.load.sent - stored.keys()),
            stored_twice=stored.total() - len(stored),
            events=len(events),
            late_leaks_sent=self.load.backlogs,
            late_leaks_told=late_leaks(expected),
            repeats=sum(len(hook.events) - len(once[name]) for name, hook in self.hooks.items()),
            undelivered=[name for name, got in once.items() if got != expected],
            replay_is_exact=list(Replay(self.monitor.state).events()) == events,
        )
