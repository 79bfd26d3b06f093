"""A dead man's switch: a URL called while evaluation goes on, for a watcher outside to miss when it stops."""

from typing import Literal

from pydantic import Field

from alerting.event import AlarmEvent
from alerting.outputs.endpoint import Endpoint, EndpointSpec
from alerting.outputs.output import Output, OutputContext
from ingest.reading import Reject

_LOOK_AGAIN_S = 1.0


class HeartbeatSpec(EndpointSpec):
    kind: Literal["heartbeat"] = "heartbeat"
    every_s: float = Field(60, ge=0.1)
    """The time between beats."""

    def build(self, context: OutputContext) -> Output:
        return Heartbeat(self, context)


class Heartbeat(Output):
    def __init__(self, spec: HeartbeatSpec, context: OutputContext) -> None:
        self._every_s = self.tick_every_s = spec.every_s
        self._endpoint = Endpoint(spec)
        self._context = context
        self._beat_for: str | None = None  # The evaluation that the last beat reported.

    async def probe(self) -> str:
        return await self._endpoint.reach()

    async def send(self, event: AlarmEvent, position: int) -> list[Reject]:
        await self._beat()
        return []

    async def tick(self) -> None:
        pipeline = self._context.pipeline
        evaluated_at = pipeline().evaluated_at if pipeline else None
        if evaluated_at == self._beat_for or not self._context.evaluating():
            # So that the first beat follows a start or a stall at once.
            self.tick_every_s = min(_LOOK_AGAIN_S, self._every_s)
            return
        await self._beat()
        self._beat_for = evaluated_at
        self.tick_every_s = self._every_s

    async def close(self) -> None:
        await self._endpoint.close()

    async def _beat(self) -> None:
        answer = await self._endpoint.request("GET")
        if not answer.ok:
            raise self._endpoint.refusal(answer)
