"""A log through the core, and an account of what became of its readings."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from alerting.event import AlarmEvent
from ingest.errors import InputError
from ingest.logs import LogOptions, LogSummary
from ingest.reading import Readings, Reject
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.outcome import Outcome
from watchkeeper.core.site_monitor import SiteMonitor
from watchkeeper.offline.arrival_clock import ArrivalClock
from watchkeeper.offline.coverage import Cover, never_covered
from watchkeeper.offline.logs import is_recorded, open_log
from watchkeeper.site.loading import load_site
from watchkeeper.site.schema import Site

_MAX_CAUSES = 8


def outcomes_of(
    batches: Iterable[Readings], site: Site, observer: Callable[[Assessed], None] | None = None
) -> Iterator[Outcome]:
    monitor = SiteMonitor(site, observer)
    yield from map(monitor.feed, batches)
    yield monitor.finish()


@dataclass(slots=True)
class Replay:
    """With no `site`, a recorded run goes as it did live: under the site files, acts and clock of its day."""

    log: Path
    site: Site | None = None
    options: LogOptions = field(default_factory=LogOptions)
    observer: Callable[[Assessed], None] | None = None
    batches: Iterable[Readings] | None = None  # In place of the log, which then only names them.
    only: tuple[str, ...] = field(default=(), kw_only=True)  # A fleet need play no other installation.
    steps: int = 0
    summary: LogSummary | None = None  # Of a file, once it is read.
    rejected: Counter[str] = field(default_factory=Counter)
    examples: dict[tuple[str, str], Reject] = field(default_factory=dict)
    _cover: Cover = field(default_factory=Cover, init=False)
    left_out: list[str] = field(default_factory=list, init=False)  # What a fleet's history cannot play, in words.

    def events(self) -> Iterator[AlarmEvent]:
        for outcome in self._outcomes():
            self.steps += outcome.steps
            for reject in outcome.rejects:
                self.rejected[reject.reason] += reject.readings
                if len(self.examples) < _MAX_CAUSES or self.rejected[reject.reason] == reject.readings:
                    self.examples.setdefault((reject.reason, reject.place), reject)
            yield from outcome.events
        if not self.steps:  # No alarms must never be the answer to a log that was not assessed.
            causes = "".join(f"\n  {line}" for line in self.set_aside())
            fix = "\nName the site with --site, or draft one with `watchkeeper init --from LOG`." if causes else ""
            if causes and self.site and self.site.designs:
                fix = "\nThe site has several designs. Say whose log this is with --installation."
            name = self.summary.name if self.summary else self.log
            raise InputError(f"{name}: there is no reading that the site can use{causes}{fix}")

    def set_aside(self) -> list[str]:
        lines = list(self.left_out)
        for reason, count in self.rejected.items():
            lines.append(f"{count:,} set aside as {reason}, such as:")
            lines += [f"  {each.place}: {each.detail}" for each in self.examples.values() if each.reason == reason]
        return lines

    def blind(self) -> list[str]:
        """A warning, if some alarm could never have been raised."""
        return [f"{never_covered(self._cover.never)}."] if self._cover.never else []

    def _observe(self, assessed: Assessed) -> None:
        self._cover.observe(assessed)
        if self.observer:
            self.observer(assessed)

    def _outcomes(self) -> Iterator[Outcome]:
        if self.site is None and self.batches is None and is_recorded(self.log):
            from watchkeeper.offline.recorded import open_recorded, replay_parts, span_of

            span_us = span_of(self.log, self.options)
            with open_recorded(self.log, span_us, self.only) as run:
                self.left_out = run.caveats()
                yield from replay_parts(run.parts, span_us, self._observe)
            return
        site = self.site or load_site(connections=False)
        if self.batches is not None or is_recorded(self.log):
            batches = open_log(self.log, self.options, site) if self.batches is None else self.batches
            yield from outcomes_of(batches, site, self._observe)
            return
        monitor = SiteMonitor(site, self._observe)
        clock = ArrivalClock(monitor)
        for readings in open_log(self.log, replace(self.options, as_received=True), site, self._keep):
            yield from clock.feed(readings)
        yield monitor.finish()

    def _keep(self, summary: LogSummary) -> None:
        self.summary = summary
