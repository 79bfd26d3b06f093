"""Alarms as Alertmanager alerts.

Alertmanager holds state, in memory, where the outbox holds events. So an active event fires its alert at once, and
everything else is done by comparing its alerts with each alarm's newest event. That mends a restart on either side,
and an old all-clear in a backlog can never resolve an alarm that stands now.

Labels are an alert's identity, and only a new alert notifies, so a higher priority, an escalation, a worsening or an
earlier incident in late readings is a further alert. Each keeps firing until the alarm ends: "resolved" meanwhile would
read as an all-clear.

Alertmanager says "resolved" of any alert that ends: cleared, shelved, retired, or run out after the monitor died. Only
the first has the annotation `all_clear="true"`, and the templates in deploy/alertmanager go by that.
"""

import asyncio
import json
import time
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from pydantic import Field, StringConstraints, field_validator

from alerting.alarms.life_cycle import Change
from alerting.event import AlarmEvent
from alerting.outputs.endpoint import Answer, Endpoint, EndpointSpec
from alerting.outputs.message import NO_ALL_CLEAR, compose, describe_lateness, describe_leak
from alerting.outputs.output import DeliveryError, EventSpec, Output, OutputContext
from ingest.documents import MisplacedError
from ingest.reading import Reject
from ingest.schema_errors import in_words
from ingest.times import S_PER_DAY, US_PER_S, format_time, now_us, parse_time

# Without an end an alert resolves itself in five minutes, and a monitor that died would send an all-clear.
_OUTLIVES_MONITOR_S = 7 * S_PER_DAY
_TEST_LASTS_S = 60
_STAGE_LABELS = ("priority", "escalated", "worsened", "earlier")
_OWN_LABELS = ("alertname", "installation", "source", "test", *_STAGE_LABELS)
_ALERTS = "/api/v2/alerts"

Alert = dict[str, Any]
Identity = frozenset[tuple[str, str]]
_LabelName = Annotated[
    str,
    StringConstraints(pattern=r"^[a-zA-Z_][a-zA-Z0-9_]*$"),
    in_words("a label's name has only the letters A to Z, digits and _, and does not begin with a digit"),
]


class AlertmanagerSpec(EndpointSpec, EventSpec):
    kind: Literal["alertmanager"] = "alertmanager"
    labels: dict[_LabelName, Annotated[str, Field(min_length=1)]] = Field(default_factory=dict)
    """Added to every alert, for routing, and to tell apart monitors that share an Alertmanager."""
    every_s: float = Field(30, ge=0.1, le=3600)
    """How often standing alarms are posted again, since a restarted Alertmanager has forgotten them."""
    min_firing_s: float = Field(45, ge=0, le=3600)
    """An alert fires at least this long. Keep it above the route's `group_wait`, or a short alarm notifies nobody."""

    @field_validator("labels")
    @classmethod
    def _check_labels(cls, labels: dict[str, str]) -> dict[str, str]:
        for name in labels.keys() & _OWN_LABELS:
            raise MisplacedError((name,), "Watchkeeper sets this label itself; choose another name")
        return labels

    @property
    def is_read_by_people(self) -> bool:
        return True

    def build(self, context: OutputContext) -> Output:
        return Alertmanager(self, context)


class Alertmanager(Output):
    tick_every_s = 0.5

    def __init__(self, spec: AlertmanagerSpec, context: OutputContext) -> None:
        self._spec = spec
        self._context = context
        self._endpoint = Endpoint(spec)
        self._compare_at_s = 0.0
        # By installation and alarm: the newest event that was not an acknowledgement.
        self._changes: dict[tuple[str, str], AlarmEvent] = {}
        # Or a comparison could resolve an alarm that was raised again while it ran.
        self._lock = asyncio.Lock()

    async def probe(self) -> str:
        alerts, _ = await self._firing()
        return f"{self._endpoint.host} answers, and has {sum(map(len, alerts.values()))} of Watchkeeper's alerts"

    async def send(self, event: AlarmEvent, position: int) -> list[Reject]:
        async with self._lock:
            if event.change != Change.ACKNOWLEDGED and not event.past_until:
                self._changes[event.installation, event.alarm] = event
            if event.active:
                await self._post([self._fire(event)])
            else:
                self._compare_at_s = 0
        return []

    async def tick(self) -> None:
        async with self._lock:
            if time.monotonic() >= self._compare_at_s:
                self._compare_at_s = await self._compare() + time.monotonic()

    async def close(self) -> None:
        await self._endpoint.close()

    async def _compare(self) -> float:
        """Returns the seconds until the next comparison is due."""
        firing, their_now_us = await self._firing()
        alerts = []
        due_s = self._spec.every_s
        for event in await self._context.latest_events():
            if event.active:
                alerts += [self._fire(event)] if self._spec.takes(event) else []
            elif stages := firing.get(_identity(self._labels(event))):
                started_us = max(parse_time(stage["startsAt"]) for stage in stages)
                # By its clock too: it ignores an end that is in its future, in favour of the later one that it has.
                end_us = min(now_us(), their_now_us)
                wait_s = self._spec.min_firing_s - (end_us - started_us) / US_PER_S
                if wait_s >= 0:
                    due_s = min(due_s, wait_s)
                else:
                    ending = {"endsAt": format_time(end_us), "annotations": self._annotations(self._ending(event))}
                    alerts += [{"labels": each["labels"], "startsAt": each["startsAt"], **ending} for each in stages]
        if alerts:
            await self._post(alerts)
        return due_s

    def _ending(self, newest: AlarmEvent) -> AlarmEvent:
        """An acknowledgement that follows a clear does not say whether that clear was late."""
        before = self._changes.get((newest.installation, newest.alarm))
        return before if before and not before.active and newest.change == Change.ACKNOWLEDGED else newest

    def _annotations(self, event: AlarmEvent) -> dict[str, str]:
        message = compose(event, self._context.briefing)
        summary = f"{event.alarm} on {event.installation}: {event.change.replace('-', ' ')}"
        if event.by:
            summary += f" by {event.by}" + (f" ({event.reason})" if event.reason else "")
        if event.late or event.past_until:
            summary += ", reported late"
        if not event.active and message.tone != "all-clear":
            summary += f". {NO_ALL_CLEAR}"
        annotations = {
            "summary": summary,
            "description": " ".join(filter(None, (describe_lateness(event), *event.because))),
            "instruction": message.instruction,
            "console": message.link,
            "id": event.id,
            "time": event.time,
            "state": event.state.value,
            "probability": "" if event.probability is None else f"{event.probability:.6g}",
            "late": "true" if event.late else "",
            "all_clear": "" if event.active else str(message.tone == "all-clear").lower(),
        }
        if leak := event.leak:
            rates = {f"leak_{name}": f"{getattr(leak, name):.6g}" for name in ("rate_kg_s", "low_kg_s", "high_kg_s")}
            annotations |= {"leak": describe_leak(event), "leak_place": leak.place or "", **rates}
        return {name: words for name, words in annotations.items() if words}

    def _labels(self, event: AlarmEvent) -> dict[str, str]:
        return {
            **self._spec.labels,
            "source": "watchkeeper",
            "alertname": event.alarm,
            "installation": event.installation,
            "priority": event.priority,
            **{flag: "true" for flag in ("escalated", "test") if getattr(event, flag)},
            **({"worsened": event.time} if event.change == Change.WORSENED else {}),
            **({"earlier": event.time} if event.past_until else {}),
        }

    def _fire(self, event: AlarmEvent) -> Alert:
        # The wall clock, since an event's own time may be simulated. Alertmanager keeps the earliest start.
        start_us = now_us()
        lasts_s = _TEST_LASTS_S if event.test else _OUTLIVES_MONITOR_S
        return {
            "labels": self._labels(event),
            "annotations": self._annotations(event),
            "startsAt": format_time(start_us),
            "endsAt": format_time(start_us + lasts_s * US_PER_S),
        }

    async def _firing(self) -> tuple[dict[Identity, list[Alert]], int]:
        """Our alerts by alarm, silenced and inhibited ones too, and the time there."""
        answer = await self._request("GET", urlencode({"filter": 'source="watchkeeper"'}))
        found: dict[Identity, list[Alert]] = {}
        try:
            for alert in json.loads(answer.body):
                found.setdefault(_identity(alert["labels"]), []).append(alert)
        except (ValueError, TypeError, KeyError):
            raise DeliveryError(f"{self._endpoint.host} does not answer as Alertmanager does; check the URL") from None
        return found, answer.date_us or now_us()

    async def _post(self, alerts: list[Alert]) -> None:
        await self._request("POST", body=json.dumps(alerts).encode())

    async def _request(self, method: str, query: str = "", body: bytes | None = None) -> Answer:
        answer = await self._endpoint.request(method, _ALERTS, query, body, {"Content-Type": "application/json"})
        if not answer.ok:
            raise self._endpoint.refusal(answer)
        return answer


def _identity(labels: dict[str, str]) -> Identity:
    return frozenset((name, value) for name, value in labels.items() if name not in _STAGE_LABELS)
