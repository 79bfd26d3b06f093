"""Using an output once, outside a running monitor. A failure raises `DeliveryError`."""

import uuid
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress

from alerting.event import MONITOR, AlarmEvent, AlarmState
from alerting.outputs.message import Briefing
from alerting.outputs.output import DeliveryError, Output, OutputContext, Spec, describe
from ingest.mqtt import BrokerSettings
from ingest.times import format_time, now_us


async def probe(spec: Spec, broker: BrokerSettings | None = None) -> str:
    """Try the connection, and the credentials where that notifies nobody."""
    async with _opened(spec, broker) as output:
        return await output.probe()


async def send_test_alarm(spec: Spec, broker: BrokerSettings | None = None, briefing: Briefing | None = None) -> str:
    """Send an alarm marked as a test, whatever the output's route. A heartbeat gets one beat."""
    event = AlarmEvent(
        id=f"test-{uuid.uuid4().hex}",
        time=format_time(now_us()),
        installation=MONITOR,
        alarm="test",
        active=True,
        state=AlarmState.UNACKNOWLEDGED,
        priority="low",
        probability=None,
        because=("This is a test sent by `watchkeeper check`. Nothing is wrong.",),
        change="test",
        test=True,
    )
    async with _opened(spec, broker, briefing) as output:
        await _send(output, [event])
    return f"took test alarm {event.id}{output.caveat}" if spec.streams else "took one beat"


async def send_events(
    spec: Spec, events: Iterable[AlarmEvent], broker: BrokerSettings | None = None, briefing: Briefing | None = None
) -> None:
    """In order, over one connection, with one attempt at each."""
    async with _opened(spec, broker, briefing) as output:
        await _send(output, events)


async def _send(output: Output, events: Iterable[AlarmEvent]) -> None:
    for position, event in enumerate(events):
        if rejects := await output.send(event, position):
            raise DeliveryError(rejects[0].detail)


@asynccontextmanager
async def _opened(spec: Spec, broker: BrokerSettings | None, briefing: Briefing | None = None) -> AsyncIterator[Output]:
    output = spec.build(OutputContext(broker, briefing=briefing or Briefing()))
    try:
        yield output
    except Exception as error:
        raise DeliveryError(describe(error)) from None
    finally:
        with suppress(Exception):
            await output.close()
