"""The figures of a case, for the page and for `--json` alike."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from typing import Any

from alerting.event import MONITOR
from inference.integrity import NumberChange
from inference.integrity.spec import Bands
from inference.sensors import listed
from ingest.errors import InputError, suggest
from ingest.times import US_PER_S, describe_duration, format_time
from watchkeeper.offline.integrity_case.alarms import Episode, LoadFigure, alarm_load, episodes
from watchkeeper.offline.integrity_case.barriers import BarrierFigures, barrier_figures
from watchkeeper.offline.integrity_case.coverage import SensorFigures
from watchkeeper.offline.integrity_case.frequencies import FrequencyHistory, YearlyFigures
from watchkeeper.offline.integrity_case.record import Record, check_count
from watchkeeper.offline.integrity_case.risk import (
    ALL_TIME,
    NodeState,
    RiskFigures,
    RiskHistory,
    Span,
    Stretches,
    merged,
    outcome_of,
    watched_outcomes,
)
from watchkeeper.offline.integrity_case.unshown import Unshown, unshown_times
from watchkeeper.site.schema import Site, freeze_site

_MAX_NAMED = 8
_ALARM_FIELDS = ("installation", "alarm", "start_us", "end_us", "priority", "because", "acts", "late")


@dataclass(frozen=True, slots=True)
class Version:
    from_us: int
    model: str
    model_fingerprint: str
    site_fingerprint: str
    design: str


@dataclass(frozen=True, slots=True)
class InstallationCase:
    risk: list[RiskFigures]
    blind_us: list[Span]
    barriers: list[BarrierFigures]
    sensors: list[SensorFigures]
    batteries_due: list[str]
    changes: list[tuple[int, NumberChange]]
    yearly: YearlyFigures | None  # None for a model that has no release.
    design: str


@dataclass(frozen=True, slots=True)
class Case:
    span: Span
    designs: dict[str, Site]  # Each installation's, as it stood at the period's end.
    versions: list[Version]
    installations: dict[str, InstallationCase]
    episodes: list[Episode]
    load: list[LoadFigure]
    stretches: dict[tuple[str, NodeState], Stretches]
    frequencies: dict[str, FrequencyHistory]
    unshown: dict[str, list[Unshown]]

    def caveats(self) -> list[str]:
        found = []
        for name, own in self.unshown.items():
            if own:
                alarms = listed(list(dict.fromkeys(each.episode.alarm for each in own)), _MAX_NAMED)
                spans = merged(each.span for each in own)
                lasted = describe_duration(sum(end_us - start_us for start_us, end_us in spans) / US_PER_S)
                found.append(
                    f"{name}: {alarms} stood for {lasted} that the stored probabilities do not show, between "
                    f"{format_time(spans[0][0])} and {format_time(spans[-1][1])}. This happens when late readings "
                    "raise an alarm, or when one is held. That time is counted as unknown, never as low."
                )
        return found

    def by_design(self) -> dict[str, list[str]]:
        """The installations of each."""
        found: dict[str, list[str]] = {}
        for name, own in self.installations.items():
            found.setdefault(own.design, []).append(name)
        return found

    def to_dict(self) -> dict[str, Any]:
        installations = {
            name: asdict(own)
            | {"changes": [{"time_us": at, **asdict(change)} for at, change in own.changes]}
            # `peak_us` is written out as `peak`, which takes the probability's place.
            | {"risk": [asdict(each) | {"peak_probability": each.peak} for each in own.risk]}
            for name, own in self.installations.items()
        }
        whole = {"since_us": self.span[0], "until_us": self.span[1], "installations": installations}
        lists = {
            "versions": [asdict(each) for each in self.versions],
            "alarms": [{name: getattr(each, name) for name in _ALARM_FIELDS} for each in self.episodes],
            "alarm_load": [asdict(each) for each in self.load],
        }
        return dict(_with_times(whole | lists))


def make_case(record: Record, since_us: int | None = None, until_us: int | None = None) -> Case:
    known = record.names | ({event.installation for event in record.events} - {MONITOR})
    for name in record.only:
        if name not in known:
            raise InputError(f"--only: nothing was assessed for {name!r}; {suggest(name, sorted(known))}")
    events = [event for event in record.events if record.wants(event.installation)]
    first_us, last_us = _extent(record, episodes(events, ALL_TIME))
    span = (first_us if since_us is None else since_us, last_us if until_us is None else until_us)
    if not max(span[0], first_us) < min(span[1], last_us):
        raise InputError(
            f"nothing was assessed in that period: the record runs from {format_time(first_us)} "
            f"to {format_time(last_us)}"
        )
    alarms = episodes(events, span)
    names = sorted({*record.risk, *record.only, *(each.installation for each in alarms)} - {MONITOR})
    check_count(len(names))
    begun = [index for index, (start_us, _) in record.spans_us.items() if start_us < span[1]]
    used = [index for index in begun if record.spans_us[index][1] >= span[0]] or begun[-1:]
    used = used or [min(record.spans_us, default=len(record.sites) - 1)]
    designs = {name: _last_design(record, used[-1], name) for name in names}
    versions = [
        _version(site.alone(design), max(record.spans_us[index][0], span[0]) if index in begun else span[0])
        for index in used
        for site in [record.sites[index]]
        for design in site.every_design
        if not site.designs or any((own := site.design_of(name)) and own.design == design for name in designs)
    ]

    installations = {}
    stretches: dict[tuple[str, NodeState], Stretches] = {}
    unshown: dict[str, list[Unshown]] = {}
    for name, site in designs.items():
        its_alarms = [each for each in alarms if each.installation == name]
        stored = cache(partial(record.risk.get(name, RiskHistory([])).stretches, span=ALL_TIME))
        unshown[name] = list(unshown_times(its_alarms, record.designs_of(name), stored, span))
        blind = merged(each.within(span) for each in its_alarms if each.alarm == "coverage-lost")
        risk = []
        for outcome, bands in watched_outcomes(site).items():
            doubted = merged(each.span for each in unshown[name] if each.bears_on(outcome))
            stretches[name, outcome] = stored(outcome).within(span).without(doubted, _high_above(site, outcome, bands))
            risk.append(_with_late_peak(stretches[name, outcome].figures(outcome, bands, span, blind), unshown[name]))
        changes = [(time_us, change) for where, time_us, change in record.changes if where == name]
        sensors = [record.sensors[name].figures(tag, span) for tag in site.sensors]
        due = [
            each
            for each in sensors
            if each.battery_days is not None and each.battery_days < site.health.visit_every_days
        ]
        installations[name] = InstallationCase(
            risk,
            blind,
            barrier_figures(site, changes, span),
            sensors,
            [each.tag for each in sorted(due, key=lambda each: each.battery_days or 0)],
            [(time_us, change) for time_us, change in changes if span[0] <= time_us <= span[1]],
            record.frequencies[name].figures(site.hazard, (span[0], min(span[1], last_us)))
            if name in record.frequencies
            else None,
            site.design,
        )
    load = alarm_load(events, alarms, span)
    return Case(span, designs, versions, installations, alarms, load, stretches, record.frequencies, unshown)


def _extent(record: Record, alarms: list[Episode]) -> Span:
    """From the first assessment or alarm to the last. Late readings raise alarms at times that were never assessed."""
    if not record.risk and all(each.installation == MONITOR for each in alarms):
        raise InputError("nothing was assessed, so there is no case to make; for a log, name its site with --site")
    times_us = [time_us for history in record.risk.values() for time_us in history.span_us()]
    timings = [design.timing for site in record.sites for design in site.every_design.values()]
    # The monitor's own alarms, and the end of one that an edit retires, have the wall clock's time and not the data's.
    on_wall = all(timing.clock == "wall" for timing in timings)
    for each in alarms:
        if on_wall or each.installation != MONITOR:
            times_us += [each.start_us, each.start_us + 1]
        if each.end_us is not None and (on_wall or each.late):
            times_us.append(each.end_us)
    return min(times_us), max(times_us)


def _high_above(site: Site, outcome: NodeState, bands: Bands | None) -> float:
    if bands:
        return bands.intolerable_above
    return min(min(rule.raise_at.values()) for rule in site.alarms.values() if outcome_of(site, rule) == outcome)


def _with_late_peak(risk: RiskFigures, unshown: list[Unshown]) -> RiskFigures:
    """The probability that late readings gave is stored only in their alarm's events."""
    for each in unshown:
        if each.outcome == (risk.node, risk.state) and each.episode.peak:
            chance, time_us = each.episode.peak
            if each.span[0] <= time_us <= each.span[1] and chance > (risk.peak or 0):
                risk = replace(risk, peak=chance, peak_us=time_us)
    return risk


def _last_design(record: Record, last_used: int, installation: str) -> Site:
    """One that was removed before the period's end keeps the design that it had."""
    earlier = (site.design_of(installation) for site in record.sites[last_used::-1])
    return next(filter(None, earlier), record.designs_of(installation)[0])


def _version(site: Site, from_us: int) -> Version:
    texts = json.dumps(site.network.to_dict(), sort_keys=True), freeze_site(site)
    of_model, of_site = (hashlib.sha256(text.encode()).hexdigest()[:12] for text in texts)
    return Version(from_us, site.network.name, of_model, of_site, site.design)


def _with_times(part: Any, is_time: bool = False) -> Any:
    """A field that ends in `_us` loses the ending, and its times are written out."""
    if isinstance(part, dict):
        timed = {key for key, value in part.items() if key.endswith("_us") and not isinstance(value, dict)}
        return {key[:-3] if key in timed else key: _with_times(value, key in timed) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return [_with_times(each, is_time) for each in part]
    return format_time(part) if is_time and part is not None else part
