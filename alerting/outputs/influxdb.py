"""Readings, posteriors, mote health and alarm events, written to InfluxDB 1.x, 2.x or 3.

Each write is awaited, so the outbox is the only buffer. Version 2 is written through influxdb-client, which has no
route to 1.x or to version 3's own API.
"""

import gzip
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal, Self
from urllib.parse import urlencode

from pydantic import Field, model_validator

from alerting.event import AlarmEvent
from alerting.outbox import Parcel, Stream
from alerting.outputs.endpoint import Answer, Endpoint, EndpointSpec
from alerting.outputs.influxdb_2 import ClientWriter
from alerting.outputs.line_protocol import event_line, probe_line, telemetry_lines
from alerting.outputs.output import DeliveryError, Output, OutputContext
from ingest.documents import MisplacedError
from ingest.reading import Reject
from ingest.times import now_us

# The size of batch that InfluxData recommends.
_LINES_AT_ONCE = 5000
# Enough to find a few bad lines in a batch by halving, without a request for each line when all are bad.
_HALVINGS_PER_BATCH = 64
_TOO_LARGE = 413
_SERVER_FAULT = 500
# InfluxDB 3's words, which come with a 500 in some releases.
_TOO_LARGE_IN_WORDS = re.compile(rb"max request size .{0,40}exceeded")
_BAD_POINTS = (400, 422)


class InfluxSpec(EndpointSpec):
    kind: Literal["influxdb"] = "influxdb"
    api: Literal[1, 2, 3]
    """Which write API to use: InfluxDB's major version. VictoriaMetrics takes 1 or 2."""
    database: str = Field("watchkeeper", min_length=1)
    """For version 2, the bucket."""
    org: str | None = None
    """For version 2, the organisation."""
    telemetry: bool = True
    """Write readings, posteriors and mote health as well as alarm events."""

    @model_validator(mode="after")
    def _check_org(self) -> Self:
        if self.org and self.api != 2:
            raise MisplacedError(("org",), "only `api: 2` has organisations")
        return self

    @property
    def streams(self) -> tuple[Stream, ...]:
        return ("events", "telemetry") if self.telemetry else ("events",)

    def takes(self, event: AlarmEvent) -> bool:
        return True

    def build(self, context: OutputContext) -> Output:
        return Influx(self)


@dataclass(slots=True)
class _Job:
    """Lines on their way. It outlives a failed attempt, so a long backlog on a poor link still moves forward."""

    lines: Iterator[str]
    batches: list[list[str]] = field(default_factory=list)  # The next one is last.
    rejects: list[Reject] = field(default_factory=list)
    halvings_left: int = 0


class Influx(Output):
    def __init__(self, spec: InfluxSpec) -> None:
        self._endpoint = Endpoint(spec, "Bearer" if spec.api == 3 else "Token")
        self._client = ClientWriter(spec, self._endpoint, spec.org or "", spec.database) if spec.api == 2 else None
        self._path = "/write" if spec.api == 1 else "/api/v3/write_lp"
        self._query = urlencode({"db": spec.database, "precision": "ns" if spec.api == 1 else "nanosecond"})
        self._lines_at_once = _LINES_AT_ONCE
        self._begun: tuple[Parcel, _Job] | None = None

    async def probe(self) -> str:
        answer = await self._post([probe_line(now_us())])
        if not _written(answer):
            raise self._refusal(answer)
        return f"{self._endpoint.host} took a point in watchkeeper_probe"

    async def send(self, event: AlarmEvent, position: int) -> list[Reject]:
        return await self._write(_Job(iter([event_line(event, position)])))

    async def send_telemetry(self, parcel: Parcel) -> list[Reject]:
        if self._begun is None or self._begun[0] is not parcel:
            self._begun = (parcel, _Job(telemetry_lines(parcel)))
        rejects = await self._write(self._begun[1])
        self._begun = None
        return rejects

    async def close(self) -> None:
        if self._client:
            await self._client.close()
        await self._endpoint.close()

    async def _write(self, job: _Job) -> list[Reject]:
        while True:
            if not job.batches:
                if not (batch := list(islice(job.lines, self._lines_at_once))):
                    return job.rejects
                job.batches = [batch]
                job.halvings_left = _HALVINGS_PER_BATCH
            job.batches[-1:] = await self._attempt(job.batches[-1], job)

    async def _attempt(self, batch: list[str], job: _Job) -> list[list[str]]:
        """Returns what is left to write of the batch."""
        answer = await self._post(batch)
        if _written(answer):
            # Creep back up, so that one 413 does not slow every later write.
            self._lines_at_once = min(_LINES_AT_ONCE, self._lines_at_once + 1 + len(batch) // 50)
            return []
        half = len(batch) // 2
        is_too_large = answer.status == _TOO_LARGE or (
            answer.status == _SERVER_FAULT and _TOO_LARGE_IN_WORDS.search(answer.body) is not None
        )
        if half and (is_too_large or (answer.status == _SERVER_FAULT and await self._takes_one_point())):
            self._lines_at_once = min(self._lines_at_once, half)
            return [batch[half:], batch[:half]]
        if not is_too_large and answer.status not in _BAD_POINTS:
            raise self._refusal(answer)
        dropped = _dropped_in_partial_write(answer)
        if dropped is None and half and job.halvings_left:
            # Version 2 refuses a whole batch for one line.
            job.halvings_left -= 1
            return [batch[half:], batch[:half]]
        # A missing `org` or http:// to a TLS port is a 400 too. Blame the points only if a sound one gets through.
        await self.probe()
        job.rejects.append(Reject("output-refused", "", str(self._refusal(answer)), dropped or len(batch)))
        return []

    async def _takes_one_point(self) -> bool:
        """If so, a 500 that gives no reason may be about the batch's size. No point is ever set aside for one."""
        return _written(await self._post([probe_line(now_us())]))

    async def _post(self, lines: list[str]) -> Answer:
        body = gzip.compress("\n".join(lines).encode(errors="replace"), compresslevel=1)
        if self._client:
            return await self._client.write(body)
        headers = {"Content-Type": "text/plain; charset=utf-8", "Content-Encoding": "gzip"}
        return await self._endpoint.request("POST", self._path, self._query, body, headers)

    def _refusal(self, answer: Answer) -> DeliveryError:
        if answer.ok:
            return DeliveryError(f"{self._endpoint.host} answered with a page, not as InfluxDB does; check the URL")
        refusal = self._endpoint.refusal(answer)
        return DeliveryError(f"{refusal}, `api` and `database`") if answer.status == 404 else refusal


def _written(answer: Answer) -> bool:
    # A login page in front of the database answers 200, and so does version 2's own interface on any unknown path.
    return answer.ok and not answer.body.strip()


def _dropped_in_partial_write(answer: Answer) -> int | None:
    """At least how many points the server left out, if it says that it wrote the rest."""
    if b"partial write" not in answer.body:
        return None
    counts = re.findall(rb"dropped=(\d{1,9})", answer.body)
    listed = (answer.body.count(mark) for mark in (b"unable to parse", b'"line_number"'))  # Versions 1 and 3.
    return max(1, *listed, *map(int, counts))
