"""Running the outputs: each drains the outbox by itself, in order, and tries again for as long as it takes."""

import asyncio
import logging
import random
import re
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TypeVar

from alerting.event import MONITOR
from alerting.outbox import Outbox, Parcel, Stream
from alerting.outputs.message import Briefing
from alerting.outputs.output import DeliveryError, OutputContext, Spec, describe
from alerting.status import OutputStatus, PipelineStatus
from ingest.mqtt import BrokerSettings
from ingest.reading import Reject
from ingest.times import format_time, now_us

FIRST_RETRY_S = 0.25
# Short, since an alarm waits this long after its receiver is back.
LONGEST_RETRY_S = 10.0
LONGEST_RETRY_AFTER_S = 120.0

T = TypeVar("T")
log = logging.getLogger(__name__)


async def run_outputs(
    specs: Mapping[str, Spec],
    outbox: Outbox,
    statuses: dict[str, OutputStatus],
    pipeline: Callable[[], PipelineStatus],
    broker: BrokerSettings | None = None,
    monitor: str = MONITOR,
    briefing: Briefing | None = None,
) -> None:
    """Run until cancelled, keeping an entry for each output in `statuses`. No failure of an output ends it.

    `broker` serves an MQTT output that names none. `monitor` tells the processes of a fleet apart.
    """
    context = OutputContext(broker, monitor, outbox.latest_events, pipeline, briefing or Briefing())
    async with asyncio.TaskGroup() as tasks:
        for name, spec in specs.items():
            status = statuses.setdefault(name, OutputStatus(name, spec.kind))
            tasks.create_task(_Drain(spec, context, outbox, status).run(), name=f"output {name}")
        await asyncio.Future()


def _without_ids(cause: str) -> str:
    """Without the ids and times that a receiver puts in each answer, so that one fault is logged once."""
    return re.sub(r"\b(?!\d{3}\b)\w*\d\w*", "", cause)


class _Drain:
    def __init__(self, spec: Spec, context: OutputContext, outbox: Outbox, status: OutputStatus) -> None:
        self._spec = spec
        self._output = spec.build(context)
        self._outbox = outbox
        self._status = status
        # By job (a stream, or the ticks), so that one that works does not hide one that fails.
        self._errors: dict[str, str] = {}

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as jobs:
                for stream in self._spec.streams:
                    jobs.create_task(self._drain(stream))
                jobs.create_task(self._tick())
        finally:
            with suppress(Exception):
                await self._output.close()

    async def _drain(self, stream: Stream) -> None:
        name = self._status.name
        while True:
            parcel, rejects = await (self._send_event() if stream == "events" else self._send_telemetry())
            for reject in rejects:
                what = f"{reject.readings} points" if stream == "telemetry" else "an alarm event"
                log.warning("Output %s set aside %s: %s", name, what, reject.detail)
                await self._retry(stream, partial(self._outbox.set_aside, reject._replace(place=f"output {name}")))
                self._status.set_aside += reject.readings
            await self._retry(stream, partial(self._outbox.done, name, stream, parcel))
            # Skipping a long backlog might otherwise never yield to the other outputs.
            await asyncio.sleep(0)

    async def _next(self, stream: Stream) -> Parcel:
        # A store that has recovered may have nothing to give for days; waiting on it is no failure.
        recovered = asyncio.get_running_loop().call_later(LONGEST_RETRY_S, self._succeeded, stream)
        try:
            return await self._outbox.next(self._status.name, stream)
        finally:
            recovered.cancel()

    async def _send_event(self) -> tuple[Parcel, list[Reject]]:
        # Each attempt asks again. In a fleet the event may have passed to another worker, and sending it after that
        # worker's newer ones could be a false all-clear.
        async def attempt() -> tuple[Parcel, list[Reject]]:
            parcel = await self._next("events")
            if parcel.event is None or not self._spec.takes(parcel.event):
                return parcel, []
            rejects = await self._output.send(parcel.event, parcel.position)
            self._status.delivered += not rejects
            return parcel, rejects

        return await self._retry("events", attempt)

    async def _send_telemetry(self) -> tuple[Parcel, list[Reject]]:
        parcel = await self._retry("telemetry", partial(self._next, "telemetry"))
        rejects = await self._retry("telemetry", partial(self._output.send_telemetry, parcel))
        self._status.delivered += not rejects
        return parcel, rejects

    async def _tick(self) -> None:
        while self._output.tick_every_s:
            await self._retry("tick", self._output.tick)
            await asyncio.sleep(self._output.tick_every_s)

    async def _retry(self, job: str, attempt: Callable[[], Awaitable[T]]) -> T:
        wait_s = FIRST_RETRY_S
        while True:
            # Python 3.11's `wait_for`, which libraries use, drops a cancellation that comes with its result.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
            try:
                result = await attempt()
            except Exception as error:  # Even a bug in one output must not stop the others, or lose its place.
                self._failed(job, describe(error))
                asked_s = error.retry_after_s if isinstance(error, DeliveryError) else 0
                await asyncio.sleep(max(wait_s * random.uniform(0.5, 1), min(asked_s, LONGEST_RETRY_AFTER_S)))
                wait_s = min(2 * wait_s, LONGEST_RETRY_S)
            else:
                self._succeeded(job)
                return result

    def _failed(self, job: str, cause: str) -> None:
        status = self._status
        if _without_ids(cause) not in map(_without_ids, self._errors.values()):
            log.warning("Output %s is failing and will keep trying: %s", status.name, cause)
        self._errors[job] = cause
        status.error = cause
        status.failures += 1
        status.failing_since = status.failing_since or format_time(now_us())

    def _succeeded(self, job: str) -> None:
        if self._errors.pop(job, None) is None:
            return
        self._status.error = next(iter(self._errors.values()), None)
        if not self._errors:
            self._status.failing_since = None
            log.info("Output %s works again", self._status.name)
