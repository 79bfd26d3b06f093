"""How the monitor itself is doing: its counters, and the conditions of its alarms on itself."""

import logging
from collections import Counter
from dataclasses import dataclass, field, replace

from alerting.status import OutputStatus, PipelineStatus
from ingest.errors import printable
from ingest.reading import Reject
from ingest.times import US_PER_S, format_time, now_us, parse_time
from watchkeeper.site.schema import Site

log = logging.getLogger(__name__)


@dataclass(slots=True)
class PipelineStatistics:
    site: Site
    evaluated_us: int | None = None
    error: str | None = None
    lag_s: float = 0
    messages: int = 0
    readings: int = 0
    steps: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    store_bytes: int = 0
    disk_free_bytes: int = 0
    outputs: dict[str, OutputStatus] = field(default_factory=dict)
    _is_disk_filling: bool = False

    def count(self, messages: int, readings: int, steps: int, rejects: list[Reject]) -> None:
        self.messages += messages
        self.readings += readings
        self.steps += steps
        for reject in rejects:
            if reject.reason not in self.rejected:
                what = printable(f"{reject.place}: {reject.detail}"[:400])
                log.warning("Set aside as %s: %s. `watchkeeper rejects` shows any more.", reject.reason, what)
            self.rejected[reject.reason] += reject.readings

    def status(self, subscribed: bool, queue_depth: int) -> PipelineStatus:
        return PipelineStatus(
            time=format_time(now_us()),
            clock=self.site.timing.clock,
            subscribed=subscribed,
            evaluated_at=None if self.evaluated_us is None else format_time(self.evaluated_us),
            error=self.error,
            lag_s=self.lag_s,
            queue_depth=queue_depth,
            messages=self.messages,
            readings=self.readings,
            steps=self.steps,
            rejected=dict(self.rejected),
            store_bytes=self.store_bytes,
            disk_free_bytes=self.disk_free_bytes,
            outputs=tuple(replace(output) for output in self.outputs.values()),
        )

    def failing_outputs(self, wall_us: int) -> list[str] | None:
        """The reasons for `output-failing`; None while an output has failed, but not yet for long."""
        failing = [(each, parse_time(each.failing_since)) for each in self.outputs.values() if each.failing_since]
        since_us = wall_us - self.site.health.output_failing_after_s * US_PER_S
        because = [f"Output {each.name} is failing: {each.error}" for each, from_us in failing if from_us <= since_us]
        return None if failing and not because else because

    def filling_disk(self) -> list[str]:
        """The reasons for `disk-filling`. It clears with a tenth to spare, so that it does not flap."""
        free_mb = self.disk_free_bytes / 1e6
        least_mb = self.site.health.min_disk_free_mb
        self._is_disk_filling = free_mb < least_mb * (1.1 if self._is_disk_filling else 1)
        if not self._is_disk_filling:
            return []
        return [f"The state directory's disk has {free_mb:,.0f} MB free. When it is full, evaluation stops."]
