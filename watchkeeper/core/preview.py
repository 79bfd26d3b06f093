"""What an impairment would cost, worked out on copies so that nothing is changed."""

import math
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from alerting.outlook import Outlook, describe_days
from alerting.preview import CoverageChange, Posteriors, Preview
from inference.block import Block
from inference.memory import NEVER
from inference.network.explain import what_if
from inference.network.explain.wording import percent
from inference.sensors import listed
from ingest.times import format_time
from watchkeeper.core.logged_acts import require_barrier, require_declared
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.outlook import outlook

_MOST_LISTED = 8


def preview(monitor: Monitor, installation: str, tags: Sequence[str], barriers: Sequence[str]) -> Preview:
    site = monitor.site
    who = monitor.roster.index[installation]
    for tag in tags:
        require_declared("sensor", tag, site.sensors)
    for barrier in barriers:
        require_barrier(barrier, site, site.network.barriers)

    coverage: tuple[CoverageChange, ...] = ()
    indicators_lost: tuple[str, ...] = ()
    if who in monitor.watch.newest:
        covered = np.stack([_indicators_covered(monitor, who, hidden) for hidden in ((), tags)])
        coverage = tuple(map(CoverageChange, site.alarms, *monitor.watch.covered(covered).tolist()))
        indicators_lost = tuple(compress(site.indicators, covered[0] & ~covered[1]))
    set_points_lost = tuple(tag for tag in dict.fromkeys(tags) if site.sensors[tag].set_points)
    already_out = [each for each in monitor.impairments.out_of_service(installation) if each in site.network.barriers]
    time_us = int(monitor.latest(who).time_us)
    now = outlook(monitor, installation)
    supposed = outlook(monitor, installation, barriers, tags)
    coverage_words = _describe_coverage(coverage, indicators_lost, set_points_lost) if tags else []
    return Preview(
        time=None if time_us == NEVER else format_time(time_us),
        coverage=coverage,
        indicators_lost=indicators_lost,
        set_points_lost=set_points_lost,
        posteriors_now=_without_barriers(monitor, who, already_out),
        posteriors=_without_barriers(monitor, who, [*already_out, *barriers]),
        outlook_now=now,
        outlook=supposed,
        words=(*coverage_words, *_describe_risk(now, supposed)),
    )


def _indicators_covered(monitor: Monitor, who: int, hidden_tags: Sequence[str]) -> NDArray[np.bool_]:
    """In a step like the newest, but without these sensors. Each kind of indicator has its own rule, so it is run."""
    judged, row = monitor.watch.newest[who]
    newest = judged.assessed.block
    is_kept = np.array([[tag not in hidden_tags for tag in monitor.site.sensors]])
    block = Block(
        owner=np.zeros(1, np.int32),
        step=newest.step[[row]] + 1,
        value=np.where(is_kept, newest.value[[row]], np.nan),
        fresh=np.zeros_like(is_kept),
        current=newest.current[[row]] & is_kept,
    )
    stage = monitor.assessor.evidence
    state = {key: array[[who]] for key, array in monitor.roster.real[stage].items()}
    return np.asarray(stage.advance(block, state).covered[0])


def _without_barriers(monitor: Monitor, who: int, barriers: list[str]) -> Posteriors:
    latest = monitor.latest(who)
    if latest.time_us == NEVER:
        return {}
    assessor = monitor.assessor
    likelihood = assessor.likelihood(latest.log_ratio[None])[0]
    posterior = what_if(assessor.engine, likelihood, barriers, monitor.tables(who))
    return {} if math.isnan(posterior[0]) else monitor.site.network.by_node(posterior)


def _describe_coverage(
    coverage: Sequence[CoverageChange], indicators_lost: Sequence[str], set_points_lost: Sequence[str]
) -> list[str]:
    words = []
    if not coverage:
        words.append("Nothing has been assessed yet, so the cost in coverage is not known.")
    if lost := [each.alarm for each in coverage if each.now and not each.supposed]:
        words.append(f"The monitor would be blind to {listed(lost, _MOST_LISTED)}, and raise coverage-lost.")
    if blind := [each.alarm for each in coverage if not each.now]:
        words.append(f"The monitor is already blind to {listed(blind, _MOST_LISTED)}.")
    if coverage and not lost and not blind:
        words.append("Every alarm would keep enough sensors.")
    if indicators_lost:
        words.append(f"These indicators would have too few sensors: {listed(indicators_lost, _MOST_LISTED)}.")
    if set_points_lost:
        words.append(f"The set points of {listed(set_points_lost, _MOST_LISTED)} would raise no alarm.")
    return words


def _describe_risk(now: Outlook, supposed: Outlook) -> list[str]:
    if not (now.per_year and supposed.per_year and now.next_hour and supposed.next_hour):
        return ["The cost in risk is not known: nothing has been assessed yet, or the model has no outlook."]
    words = [
        _compare("Fires a year", now.per_year.fire, supposed.per_year.fire),
        _compare("Explosions a year", now.per_year.explosion, supposed.per_year.explosion),
        _compare("The chance of fire in the next hour", now.next_hour.fire, supposed.next_hour.fire, percent),
    ]
    if intolerable := [name.replace("_", " ") for name, judged in supposed.judged.items() if judged == "intolerable"]:
        words.append(f"By the site's criteria, the yearly risk of {' and '.join(intolerable)} would be intolerable.")
    if supposed.allowed_days is not None:
        days = describe_days(supposed.allowed_days)
        words.append(f"Together with any other impairments, that would use up the risk budget in about {days}.")
    words += [each for each in supposed.caveats if each not in now.caveats]
    return words


def _compare(what: str, now: float, supposed: float, worded: Callable[[float], str] = "{:.2g}".format) -> str:
    if worded(now) == worded(supposed):
        return f"{what} would stay at {worded(now)}."
    return f"{what} would go from {worded(now)} to {worded(supposed)}."
