"""Commissioning, step by step.

1. `history` puts the logs on one grid of steps. Incidents that the user lists are left out.
2. `natures` finds what each tag is, and how it reports.
3. `release` proposes the release model, if the tags are those of a plant that could leak gas.
4. `fitting` leaves out the history's own faults, finds the relations, and sets limits and delays for the budget.
5. `new_site` gives the site file. For a site file that exists, `own_site` gives what changes in it.
6. `step_trials` and `leak_trials` test that file, as loaded from its text.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from inference.indicators.leak.spec import Leak
from inference.indicators.unusual import Unusual
from ingest.documents import Document
from ingest.errors import InputError
from ingest.tables.words import fold
from ingest.times import S_PER_DAY, describe_duration, format_time
from watchkeeper.offline.commissioning import new_site, own_site
from watchkeeper.offline.commissioning.budget import Budget
from watchkeeper.offline.commissioning.faults import LeftOut, list_left_out
from watchkeeper.offline.commissioning.fitting import Fit, fit_unusual
from watchkeeper.offline.commissioning.history import History
from watchkeeper.offline.commissioning.leak_trials import try_leaks
from watchkeeper.offline.commissioning.natures import Nature, find_natures
from watchkeeper.offline.commissioning.outcome import Commissioning, account_of
from watchkeeper.offline.commissioning.release import propose_release
from watchkeeper.offline.commissioning.site_text import site_text
from watchkeeper.offline.commissioning.step_trials import MAX_TESTED, try_steps
from watchkeeper.offline.evaluation.labels import spans_of
from watchkeeper.offline.evaluation.trial import Interval
from watchkeeper.offline.learning import rounded
from watchkeeper.site.schema import Site

DEFAULT_PERIOD_S = 30.0 * S_PER_DAY
_AFTERMATH_US = 600_000_000  # Left out after a listed incident too.


@dataclass(frozen=True, slots=True)
class Request:
    period_s: float = DEFAULT_PERIOD_S  # One false alarm is allowed in this long.
    words: Mapping[str, float] = field(default_factory=dict)
    worded_tags: frozenset[str] = frozenset()
    label: str | None = None  # A tag that is not 0 in an incident.
    incidents: dict[str, list[Interval]] = field(default_factory=dict)
    accept_at_start: bool = False


@dataclass(frozen=True, slots=True)
class Commissioned:
    text: str
    site: Site
    healthy: History
    account: Commissioning


def commission_new(history: History, request: Request) -> Commissioned:
    warnings = _unmatched_incidents(history, request)
    history, natures, listed = _prepared(history, request)
    proposal = propose_release(history, natures)
    fit = fit_unusual(history, new_site.natures_for_unusual(natures, proposal), request.period_s)
    _require_something_to_watch(history, natures, fit)
    sections = new_site.new_sections(history, natures, fit, proposal, request.words)
    if request.accept_at_start and (unusual := sections["indicators"].get(new_site.INDICATOR)):
        sections["indicators"][new_site.INDICATOR] = {"kind": "unusual", "accept_at_start": True} | unusual
    budgets = {new_site.ALARM: fit.budget}
    heading = f"Written by `watchkeeper commission` from {describe_duration(fit.healthy.length_s)} of healthy running."
    if proposal:
        heading += (
            "\nThe release model is a proposal from the tags' units and names. Check each role, and give the module's"
        )
        heading += "\n`volume_m3` and `air_changes_per_h` under `hazard`, and the sensors' `position_m`."
        site = _loaded(site_text(heading, sections))
        indicators = {name: site.indicators[name] for name in proposal.indicators}
        part = site.model_copy(
            update={"indicators": indicators, "alarms": {n: site.alarms[n] for n in proposal.alarms}}
        )
        budgets |= _fit_alarms(part, fit.healthy, request.period_s, sections)
    text = site_text(heading, sections)
    site = _loaded(text)
    account = account_of(
        site, fit.healthy, natures, [*listed, *fit.left_out], budgets, proposal.roles if proposal else {}
    )
    account = replace(account, barriers=proposal.barriers if proposal else None)
    account.warnings.extend(warnings)
    return Commissioned(text, site, fit.healthy, account)


def commission_own(
    history: History, request: Request, site: Site, extends: str, load: Callable[[str], Site]
) -> Commissioned:
    """The text `extends` the user's file. `load` reads such a text as it will stand."""
    warnings = _unmatched_incidents(history, request)
    history, natures, listed = _prepared(history, request)
    natures = {tag: each for tag, each in natures.items() if tag in site.sensors}
    if not natures:
        raise InputError(f"none of the logs' tags, such as {next(iter(history.tags))!r}, is a sensor of the site")
    sections: dict[str, Any] = {"extends": extends, "words": dict(request.words), "alarms": {}, "indicators": {}}
    sections["sensors"] = own_site.sensor_changes(site, history, natures)
    fit = fit_unusual(history, natures, request.period_s)
    budgets: dict[str, Budget] = {}
    for name, spec in site.indicators.items():
        if isinstance(spec, Unusual):
            kept = spec.model_dump(mode="json", exclude_defaults=True)
            fitted = new_site.unusual_keys(fit)
            for key in ("measurements", "states"):  # A sensor that the logs lack keeps what it had.
                stays = {tag: each for tag, each in kept.get(key, {}).items() if tag not in fit.watched}
                fitted[key] = stays | {tag: each for tag, each in fitted[key].items() if tag in spec.sensors}
            sections["indicators"][name] = kept | fitted
            budgets |= {alarm: fit.budget for alarm, rule in site.alarms.items() if rule.node == spec.node}
    heading = f"Fitted by `watchkeeper commission` to {describe_duration(fit.healthy.length_s)} of healthy running."

    def text() -> str:
        return site_text(heading, {key: each for key, each in sections.items() if each})

    sections["baselines"] = _dumped(own_site.fit_baselines(site, fit.healthy))
    site = load(text())
    others = {name: rule for name, rule in site.alarms.items() if name not in budgets}
    if others:
        budgets |= _fit_alarms(site.model_copy(update={"alarms": others}), fit.healthy, request.period_s, sections)
    site = load(text())
    account = account_of(site, fit.healthy, natures, [*listed, *fit.left_out], budgets, {})
    account.warnings.extend(warnings)
    return Commissioned(text(), site, fit.healthy, account)


def with_trials(done: Commissioned, *, each_sensor_out: bool) -> Commissioning:
    site = done.site
    account = done.account
    for name, spec in site.indicators.items():
        on_node = [alarm for alarm, rule in site.alarms.items() if rule.node == spec.node]
        alarm = next(iter(on_node or site.alarms))
        if isinstance(spec, Unusual):
            account = replace(
                account, steps=sorted(account.steps + try_steps(site, name, alarm, done.healthy), key=attrgetter("tag"))
            )
        elif isinstance(spec, Leak):
            account = replace(
                account, leaks=try_leaks(site, spec, alarm, done.healthy, each_sensor_out=each_sensor_out)
            )
    if account.leaks and not account.leaks.smallest:
        account.warnings.append(
            "No leak, however large, was caught nine times in ten. Some are swept past the gas detectors, and it takes "
            "two other sensors, such as ultrasonic detectors, to find those."
        )
    if not account.steps and not account.leaks:
        cause = "it needs a `leak` or `unusual` indicator, and stretches of the history in which that stays quiet"
        account.warnings.append(f"No leak or step was tried: {cause}.")
    elif len(account.steps) >= MAX_TESTED:
        account.warnings.append(f"Only the first {MAX_TESTED} measurements were tried.")
    return account


def _unmatched_incidents(history: History, request: Request) -> list[str]:
    """A warning, if there are any. An incident under a misspelt installation would be learned as healthy running."""
    unmatched = {(whose, span) for whose, spans in request.incidents.items() for span in spans}
    for run, installation in enumerate(history.installations):
        time_us = history.time_us[history.block.owner == run]
        for whose, (start_us, end_us) in list(unmatched):
            is_own = fold(whose) in ("", fold(installation))
            if is_own and ((start_us <= time_us) & (time_us <= end_us + _AFTERMATH_US)).any():
                unmatched.remove((whose, (start_us, end_us)))
    if not unmatched:
        return []
    whose, (start_us, _) = min(unmatched, key=itemgetter(1, 0))
    first = format_time(start_us) + (f" on {whose!r}" if whose else "")
    return [
        f"The logs have no readings for {len(unmatched):,} of the incidents, the first at {first}, so nothing was left "
        "out for them. Check their time zones and installations."
    ]


def _prepared(history: History, request: Request) -> tuple[History, dict[str, Nature], list[LeftOut]]:
    rows = np.zeros(len(history.block), np.bool_)
    time_us = history.time_us
    for run, installation in enumerate(history.installations):
        for start_us, end_us in spans_of(request.incidents, installation):
            rows |= (history.block.owner == run) & (start_us <= time_us) & (time_us <= end_us + _AFTERMATH_US)
    labels = [tag for tag in history.tags if tag.casefold() == (request.label or "").casefold()]
    if request.label and not labels:
        raise InputError(f"--label: there is no column of numbers called {request.label!r}")
    for label in labels:
        rows |= np.nan_to_num(history.column(label)) != 0
    healthy = history.without(rows)
    if not healthy.length_s:
        raise InputError("nothing is left of the logs once their incidents are left out")
    return healthy, find_natures(healthy, request.worded_tags, labels), list_left_out(history, rows, {})


def _require_something_to_watch(history: History, natures: Mapping[str, Nature], fit: Fit) -> None:
    is_gas = any(each.kind == "gas detector" for each in natures.values())
    if not is_gas and not any(natures[tag].resolution for tag in fit.watched):
        why = {
            tag: "never changes" if tag in fit.watched else f"is not watched ({each.kind})"
            for tag, each in natures.items()
        }
        causes = "".join(f"\n  {tag!r} {why[tag]}" for tag in list(history.tags)[:8])
        raise InputError(f"the log has no varying measurement to learn from{causes}")


def _fit_alarms(site: Site, history: History, period_s: float, sections: dict[str, Any]) -> dict[str, Budget]:
    """Adds to the sections the baselines, and any alarm that had to be eased."""
    kept = own_site.keep_budget(site, history, period_s)
    if "baselines" not in sections:
        sections["baselines"] = _dumped(own_site.fit_baselines(site, history))
    for name, (rule, _) in kept.items():
        if rule != site.alarms[name]:
            sections["alarms"][name] = rule.model_dump(mode="json", exclude_defaults=True)
    return {name: budget for name, (_, budget) in kept.items()}


def _dumped(baselines: Any) -> Any:
    return rounded(baselines.model_dump(mode="json"))


def _loaded(text: str) -> Site:
    """A name that a site cannot have is told now, and not at the first run."""
    return Document(text, "the new site file").validate(Site)
