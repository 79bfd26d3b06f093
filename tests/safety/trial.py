"""A plant, its gateways and an operator, driving the core on virtual time. Each public method is a step of a script.

From the first restart on, the monitor that was not restarted runs too, on other batches. Their events must be equal.
"""

import random

from pydantic import TypeAdapter

from ingest.errors import InputError
from ingest.reading import Quality, Reading, Readings
from tests.safety.model import PANEL, Model, Sample, require
from tests.safety.sites import DETECTORS, GATEWAYS, SHUT_IN, TEST, SiteFile, build
from tests.watchkeeper.small_site import at
from watchkeeper.core import view
from watchkeeper.core.acts import Act
from watchkeeper.core.checkpoint import reconfigure, restore, save
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.review.isolation import isolate

_ACT = TypeAdapter(Act)
_MARK_EVERY_S = 5
_ORDERS = {
    "oldest-first": lambda samples: samples,
    "newest-first": lambda samples: samples[::-1],
    "by-sensor": lambda samples: sorted(samples, key=lambda each: each.sensor),
    "shuffled": lambda samples: random.Random(len(samples)).sample(samples, len(samples)),
}
ORDERS = tuple(_ORDERS)


class Gateway:
    def __init__(self, sensors):
        self.sensors = sensors
        self.link = "up"
        self.skew_s = 0
        self.kept = []  # While its link is cut.
        self.sending = []  # Its backlog, once the link is back.
        self.per_second = 0
        self.live_first_s = 0
        self.sent = []


class Trial:
    def __init__(self, kind):
        self.file = SiteFile(kind)
        self.monitor = Monitor(build(self.file))
        self.twin = None
        self.model = Model(self.file)
        self.gateways = {name: Gateway(sensors) for name, sensors in GATEWAYS.items()}
        self.second = 0  # True time, which no clock step moves.
        self.offset_s = 0  # Of the monitor's clock from true time.
        self._values = {}
        self._failures = {}
        self._noise = random.Random(0)
        self.wait(90)

    # The plant.

    def leak(self, detectors, lel):
        self._values |= {each: lel * (each in detectors) for each in DETECTORS}
        self.model.note_gas(self.second, lel)

    def stop_leak(self):
        self.leak((), 0)

    def switch(self, tag, is_on):
        self._values[tag] = float(is_on)
        self.model.note_switch(self.second, tag, is_on)

    def fail(self, detector, how):
        """`how` is "silent", "bad-zero", or None for a repair."""
        self._failures[detector] = how

    # The gateways and clocks.

    def cut(self, gateways, link):
        """`link` is "keeping" or "losing", for what becomes of the readings meanwhile."""
        for name in gateways:
            self.gateways[name].link = link

    def reconnect(self, name, order, live_first_s, per_second):
        gateway = self.gateways[name]
        gateway.link = "up"
        gateway.sending += _ORDERS[order](gateway.kept)
        gateway.kept = []
        gateway.live_first_s = live_first_s
        gateway.per_second = per_second

    def repeat(self, name, last_s):
        gateway = self.gateways[name]
        again = [each for each in gateway.sent if each.second >= self.second - last_s]
        self._feed([self._reading(each) for each in again])
        self.model.note_repeat(self.second)

    def skew(self, name, by_s):
        self.gateways[name].skew_s = by_s
        self.model.note_clock(self.second, self.offset_s)

    def step_clock(self, by_s):
        """The monitor's clock, and the gateways' with it. They stamp what they have kept by the new time."""
        self.offset_s += by_s
        self.model.note_clock(self.second, self.offset_s)
        for gateway in self.gateways.values():
            gateway.sent = []
        self._both(lambda monitor: monitor.mark(self.wall_us))

    # People.

    def act(self, action, **fields):
        """The monitor may refuse it."""
        if fields.get("alarm") == "leak":
            fields["alarm"] = self.file.alarm or "coverage-lost"
        named = {"tag": self.file.tag(fields["tag"])} if fields.get("tag") else {}
        signed = {"action": action, "installation": self.file.installation, "by": "Kim", "reason": "a trial"}
        act = _ACT.validate_python(signed | fields | named)
        try:
            events = self.monitor.act(act, self.wall_us).events
        except InputError:
            return
        self.model.note_act(self.second, action, fields)
        self._tell(events, lambda twin: twin.act(act, self.wall_us))

    def restart(self):
        self.twin = self.twin or self.monitor
        site = self.monitor.site
        saved = save(self.monitor)
        # A review restores one installation out of a checkpoint, and must then go on exactly as the whole would.
        names = {*self.monitor.roster.names, *(name for name, _ in self.monitor.watch.board.standings)}
        is_alone = names == {self.file.installation} and self.second % 2
        self.monitor = isolate(site, saved, self.file.installation) if is_alone else restore(site, saved)

    def edit(self, edit, detector):
        self.file = self.file.edited(edit, detector)
        self.monitor, outcome = reconfigure(self.monitor, build(self.file), self.wall_us)
        if self.twin:
            self.twin, expected = reconfigure(self.twin, build(self.file), self.wall_us)
            require(outcome.events == expected.events, "exact", "a restart changed the events of an edit")
        self.model.note_edit(self.second, self.file, outcome.events)

    # Time.

    def wait(self, seconds):
        end = self.second + seconds
        while self.second < end:
            readings = []
            for _ in range(min(_MARK_EVERY_S, end - self.second)):
                self.second += 1
                for gateway in self.gateways.values():
                    readings += self._send(gateway)
            self._feed(readings)
            self._both(lambda monitor: monitor.mark(self.wall_us))
        self.model.check(self.second)
        self.model.check_status(self._alarms())

    def finish(self):
        """Put everything right. Then each alarm must clear, or be one that an operator can retire."""
        for name in self.gateways:
            self.reconnect(name, "oldest-first", 0, 1000)
        self.wait(55)
        self.stop_leak()
        for name, gateway in self.gateways.items():
            if gateway.skew_s:
                self.skew(name, 0)
        for tag in (TEST, SHUT_IN):
            self.switch(tag, False)
        for detector in DETECTORS:
            self.fail(detector, None)
            self.act("uninhibit", tag=detector)
        for _ in range(16):  # A departure at the level of the noise can take this long to be learned.
            self.wait(75)
            if not (standing := [each for each in self._alarms() if each.present and each.alarm in self.model.roles]):
                return
        for alarm in standing:
            self.model.check_still_standing(alarm)
            self.act("retire", alarm=alarm.alarm)
        require(not any(each.present for each in self._alarms() if each.alarm == PANEL), "clears", "retiring failed")

    @property
    def wall_us(self):
        return at(self.second + self.offset_s)

    def _alarms(self):
        return view.summaries(self.monitor, [self.file.installation], self.wall_us)[0].alarms

    def _send(self, gateway):
        samples = [each for sensor in gateway.sensors if (each := self._sample(sensor, gateway.skew_s))]
        if gateway.link != "up":
            gateway.kept += samples if gateway.link == "keeping" else []
            return []
        if gateway.live_first_s:
            gateway.live_first_s -= 1
        elif gateway.sending:
            samples = gateway.sending[: gateway.per_second] + samples
            del gateway.sending[: gateway.per_second]
        gateway.sent += samples
        for each in samples:
            self.model.note_arrival(self.second, each)
        return [self._reading(each) for each in samples]

    def _sample(self, sensor, skew_s):
        failure = self._failures.get(sensor)
        if failure == "silent":
            return None
        value = self._values.get(sensor, 0.0) + (self._noise.gauss(0, 0.1) if sensor in DETECTORS else 0)
        return Sample(sensor, self.second, 0.0 if failure else value, not failure, skew_s)

    def _reading(self, sample):
        return Reading(
            self.file.installation,
            self.file.tag(sample.sensor),
            at(sample.second + self.offset_s + sample.skew_s),
            sample.value,
            quality=Quality.GOOD if sample.is_good else Quality.BAD,
            received_us=self.wall_us,
        )

    def _feed(self, readings):
        if readings:
            place = self.second * 7 % len(readings) if self.twin and self.second % 3 == 0 else 0
            parts = [Readings.from_rows(part) for part in (readings[:place], readings[place:]) if part]
            events = [event for part in parts for event in self.monitor.feed(part).events]
            self._tell(events, lambda twin: twin.feed(Readings.from_rows(readings) if place else parts[0]))

    def _both(self, call):
        self._tell(call(self.monitor).events, call)

    def _tell(self, events, on_twin):
        if self.twin:
            require(events == on_twin(self.twin).events, "exact", "a restart or another batch changed the events")
        self.model.note_events(self.second, events)
