"""From a command's arguments to a query: a model by itself, or as it stood at one moment of a log."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from inference.network import Network, load_network
from ingest.errors import InputError, read_flag, suggest
from ingest.logs import LogOptions
from ingest.logs.influx_address import influx_address
from ingest.times import US_PER_S, format_time, parse_time
from watchkeeper.live.fleet.address import fleet_address
from watchkeeper.offline.queries.query import Query, read_outcome

if TYPE_CHECKING:
    from watchkeeper.core.assessor import Assessed
    from watchkeeper.offline.queries.assumptions import LeakReadings

PEAK = "peak"


def open_model(model: str, warn: Callable[[str], None]) -> Network:
    network = load_network(model)
    for warning in network.warnings:
        warn(f"{model}: {warning}")
    return network


def open_query(
    subject: str,
    outcome: str | None,
    at: str | None,
    site: Path | None,
    options: LogOptions,
    warn: Callable[[str], None],
    keep_readings: bool = False,
) -> Query:
    """`keep_readings` is for assessing the moment again under other assumptions."""
    is_address = bool(fleet_address(subject) or influx_address(subject))
    if at is None:
        if is_address or site or options != LogOptions() or Path(subject).is_dir() or subject.lower().endswith(".csv"):
            raise InputError(f"to ask about a log, say when: --at TIME, or --at {PEAK}")
        return Query(open_model(subject, warn))
    from watchkeeper.offline.replay import Replay
    from watchkeeper.site.loading import load_site

    search = _Search(outcome, None if at == PEAK else read_flag("--at", parse_time, at), options.installation or None)
    search.keeps_readings = keep_readings
    chosen_site = load_site(site, connections=False, designs=True) if site else None
    only = (options.installation,) if options.installation else ()
    replay = Replay(Path(subject), chosen_site, options, search.see, only=only)
    with suppress(_PassedError):
        for _ in replay.events():
            pass
    for caveat in replay.left_out:
        warn(caveat)
    return search.result(subject, warn)


class _PassedError(Exception):
    """The replay is past the time asked for, and need go no further."""


class _Search:
    def __init__(self, outcome: str | None, at_us: int | None, installation: str | None) -> None:
        self._outcome = outcome
        self._at_us = at_us
        self._installation = installation
        self._seen: set[str] = set()
        self._best = -np.inf
        self._found: tuple[Assessed, int] | None = None
        self.keeps_readings = False
        self._readings: dict[str, LeakReadings] = {}  # By installation.
        self._found_readings: LeakReadings | None = None

    def see(self, assessed: "Assessed") -> None:
        owner = assessed.block.owner
        network = assessed.site.network
        names = {assessed.installations[each]: each for each in np.unique(owner).tolist()}
        self._seen.update(names)
        if self._at_us is not None and self._installation is None and len(self._seen) > 1:
            raise InputError(f"say which with --installation; {suggest('', sorted(self._seen))}")
        wanted = owner == names.get(self._installation, -1) if self._installation else np.ones(len(owner), bool)
        if not wanted.any():  # It may be of a design whose model lacks the outcome.
            return
        if self._at_us is None:
            first = next(iter(assessed.site.alarms.values()))
            outcome = (first.node, first.state) if self._outcome is None else read_outcome(network, self._outcome)
            merit = np.nan_to_num(assessed.posterior[:, network.column(*outcome)], nan=-1)
        else:
            merit = np.where(assessed.time_us <= self._at_us, assessed.time_us, -np.inf)
        row = int(np.where(wanted, merit, -np.inf).argmax())
        if wanted[row] and merit[row] > self._best:
            self._best = merit[row]
            self._found = (assessed, row)
            self._found_readings = self._readings_to(assessed, row) if self.keeps_readings else None
        for name, each in names.items() if self.keeps_readings else ():
            if self._installation in (None, name):
                self._readings[name] = self._readings_to(assessed, int(np.flatnonzero(owner == each)[-1]))
        if self._at_us is not None and self._installation and (assessed.time_us[wanted] > self._at_us).any():
            raise _PassedError

    def _readings_to(self, assessed: "Assessed", row: int) -> "LeakReadings":
        from watchkeeper.offline.queries.assumptions import LeakReadings

        owner = assessed.block.owner
        before = self._readings.get(assessed.installations[owner[row]]) or LeakReadings(assessed.site)
        return before.extended(assessed, np.flatnonzero(owner[: row + 1] == owner[row]))

    def result(self, log: str, warn: Callable[[str], None]) -> Query:
        from watchkeeper.core.assessor import Assessor

        if self._installation and self._installation not in self._seen:
            cause = (
                f"there are no readings from {self._installation!r}; {suggest(self._installation, sorted(self._seen))}"
            )
            raise InputError(f"{log}: {cause}")
        if self._found is None:
            raise InputError(f"{log}: its readings begin after that time")
        assessed, row = self._found
        site = assessed.site
        time_us = int(assessed.time_us[row])
        if self._at_us is not None and self._at_us - time_us > site.timing.step_s * US_PER_S:
            warn(f"{log} has no readings at that time; this is the last assessment before it")
        assessor = Assessor(site)
        findings, unknown, tables = assessor.findings(assessed, row)
        moment = {"installation": assessed.installations[assessed.block.owner[row]], "time": format_time(time_us)}
        leak_node = assessor.evidence.leak.spec.node if assessor.evidence.leak else ""
        return Query(
            site.network,
            tuple(findings),
            tables or {},
            tuple(unknown),
            moment,
            assessor.repairable(assessed, row),
            assessor.leak(assessed, row),
            tuple(assessor.leak_reasons(assessed, row, leak_node)),
            self._found_readings,
        )
