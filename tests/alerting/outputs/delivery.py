"""Outputs running on an outbox in memory, for a test to script."""

import asyncio
import uuid
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

from pydantic import TypeAdapter

from alerting.event import AlarmEvent, AlarmState
from alerting.outbox import Parcel
from alerting.outputs import OutputSpec, run_outputs
from alerting.outputs.message import Briefing
from alerting.status import PipelineStatus
from ingest.times import format_time, now_us
from tests.servers.process import eventually

TIME = "2026-01-01T00:00:00Z"
TIME_US = 1_767_225_600_000_000
spec = TypeAdapter(OutputSpec).validate_python
BRIEFING = Briefing(lambda installation, alarm: "Shut off the fuel.", "https://console.example/north/")
LINK = "https://console.example/north/#/installations/alpha"
MARKUP = '"}, "x": {{ 7*7 }} <!channel> <b>&</b> [a](b) \\ Ågård\r\nBcc: x@y.example'


def raised(**changes):
    event = AlarmEvent(
        str(uuid.uuid4()),
        TIME,
        "alpha",
        "gas-release",
        True,
        AlarmState.UNACKNOWLEDGED,
        "high",
        0.97,
        ("GD-01 is high.",),
    )
    return replace(event, **changes)


def cleared(**changes):
    gone = {"active": False, "state": AlarmState.RETURNED_UNACKNOWLEDGED, "change": "cleared", "probability": 0.001}
    return raised(**{**gone, **changes})


def silences():
    """Every way in which an alarm stops calling while the plant may still be in danger."""
    return [
        cleared(state=AlarmState.SHELVED, change="shelved", by="day shift", reason="bump test"),
        cleared(state=AlarmState.OUT_OF_SERVICE, change="removed-from-service", by="day shift", reason="repair"),
        cleared(state=AlarmState.SUPPRESSED, change="suppressed"),
        cleared(state=AlarmState.NORMAL, change="retired"),
        cleared(late=True),
    ]


class Delivery:
    """The outbox, and the state of the monitor around it."""

    def __init__(self):
        self.streams = {"events": [], "telemetry": []}
        self.places = {}
        self.rejects = []
        self.statuses = {}
        self.stopped_us = None

    def add(self, *events):
        for event in events:
            self.streams["events"].append(Parcel(len(self.streams["events"]) + 1, event))

    def add_telemetry(self, readings=(), assessments=()):
        parcel = Parcel(len(self.streams["telemetry"]) + 1, None, tuple(readings), tuple(assessments))
        self.streams["telemetry"].append(parcel)

    async def drained(self, output):
        await eventually(
            lambda: all(self.places.get((output, name), 0) == len(all_) for name, all_ in self.streams.items())
        )

    @asynccontextmanager
    async def running(self, broker=None, **outputs):
        specs = {name: spec(fields) for name, fields in outputs.items()}
        task = asyncio.create_task(run_outputs(specs, self, self.statuses, self.pipeline, broker, briefing=BRIEFING))
        try:
            await eventually(lambda: self.statuses.keys() >= specs.keys())
            yield self.statuses
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task

    def pipeline(self):
        evaluated_at = format_time(self.stopped_us or now_us())
        return PipelineStatus(format_time(now_us()), "wall", True, evaluated_at, None, 0, 0, 0, 0, 0, {}, 0, 0)

    async def next(self, output, stream):
        place = self.places.get((output, stream), 0)
        await eventually(lambda: len(self.streams[stream]) > place, timeout_s=3600)
        return self.streams[stream][place]

    async def done(self, output, stream, parcel):
        self.places[output, stream] = parcel.position

    async def set_aside(self, reject):
        self.rejects.append(reject)

    async def latest_events(self):
        return list(
            {(each.event.installation, each.event.alarm): each.event for each in self.streams["events"]}.values()
        )
