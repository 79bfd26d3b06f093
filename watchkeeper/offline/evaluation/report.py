"""Trials into scores."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from inference.indicators.leak.spec import Leak
from ingest.errors import InputError, suggest
from ingest.times import S_PER_DAY
from watchkeeper.core.assessor import Assessor
from watchkeeper.offline.evaluation import two_sensors
from watchkeeper.offline.evaluation.campaign_scores import CampaignScorer, CampaignScores
from watchkeeper.offline.evaluation.intervals import Estimate, proportion, rate, resampled
from watchkeeper.offline.evaluation.set_point import SetPoint, matching
from watchkeeper.offline.evaluation.tally import BIN_EDGES, Tally, tally
from watchkeeper.offline.evaluation.trial import Rule, Trial, run_trial
from watchkeeper.site.schema import Site

_ENOUGH_RUNS = 10  # With this many, whole runs are resampled; with fewer, stretches of them.
_TP, _FP, _FN, _TN = range(4)


@dataclass(frozen=True, slots=True)
class Score:
    """Of the alarm, or of one set point. A figure that the trials cannot give is None."""

    name: str
    caught: int
    missed: int
    missed_share: Estimate | None
    median_delay_s: Estimate | None  # Over the incidents that it caught.
    alarm_median_delay_s: Estimate | None  # The site's alarm, over those that both caught.
    false_alarms: int
    false_alarms_per_30_days: Estimate | None
    false_minutes: float
    f1: Estimate | None  # This and the next two are row by row.
    false_alarm_rate: Estimate | None
    missed_alarm_rate: Estimate | None
    raises: int = 0  # True and false.
    time_in_alarm: float = 0  # As a share of all the scored time.
    already_stood: int = 0  # Of the missed incidents, those that began under a standing alarm.


@dataclass(frozen=True, slots=True)
class Bin:
    """The rows in which the alarm's probability was within a range, and how often an incident was under way."""

    low: float
    high: float
    rows: int
    mean_probability: float
    observed: Estimate | None


@dataclass(frozen=True, slots=True)
class Report:
    runs: int
    incidents: int
    healthy_days: float
    incident_share: float  # Of the scored rows.
    prior: float  # The alarm's probability with no evidence: the share that the model expects.
    scores: list[Score]  # The alarm first.
    calibration: list[Bin]
    uncovered_runs: int  # Those in which the alarm never had its sensors, or was learning throughout.
    campaign: CampaignScores | None = None  # For simulated runs.


def evaluate(
    trials: Iterable[Trial],
    site: Site,
    *,
    alarm: str | None = None,
    set_points: Sequence[str] = (),
    only: str | None = None,
    grace_s: float = 0,
    skip_rows: int = 0,
) -> Report:
    """Each trial starts a new monitor. `only` is a list of tags, such as `GD-*`, beyond which readings are withheld."""
    alarm = alarm or next(iter(site.alarms))
    if alarm not in site.alarms:
        raise InputError(f"the site has no alarm {alarm!r}; {suggest(alarm, site.alarms)}")
    rules = [_rule(text, site) for text in set_points]
    tags = list(site.sensors)
    kept = None if only is None else {tags[place] for place in matching(only, tags)}
    tallies = []
    scorer = CampaignScorer(alarm, tags)
    for trial in trials:
        for track in run_trial(trial, site, alarm, rules, kept):
            tallies.append(tally(track, grace_s, skip_rows))
            if trial.truth:
                scorer.add(trial.truth(), track, tallies[-1])
    if not any(each.rows.any() for each in tallies):
        raise InputError("no row is left to score" + (f" after skipping {skip_rows:,}" if skip_rows else ""))
    prior = Assessor(site).prior(site.alarms[alarm].node, site.alarms[alarm].state)
    names = [alarm, *(rule.text for rule in rules)]
    leaks = [
        each for each in site.indicators.values() if isinstance(each, Leak) and each.node == site.alarms[alarm].node
    ]
    onsets_per_s = prior / leaks[0].lasts_s if leaks else None
    return replace(summarise(tallies, names, prior), campaign=scorer.scores(names, prior, onsets_per_s))


def _rule(text: str, site: Site) -> Rule:
    return two_sensors.TwoSensors.for_site(site) if text == two_sensors.NAME else SetPoint.parse(text, site)


def summarise(tallies: Sequence[Tally], names: Sequence[str], prior: float) -> Report:
    rows = _units([each.rows for each in tallies])
    bins = _units([each.bins for each in tallies])
    delay_s = np.concatenate([each.delay_s for each in tallies])
    seconds = np.sum([each.rows.sum(axis=0) * each.row_s for each in tallies], axis=0)
    healthy_days = float(seconds[0, _FP] + seconds[0, _TN]) / S_PER_DAY
    scores = []
    for at, name in enumerate(names):
        caught = np.isfinite(delay_s[:, at])
        false_alarms = sum(len(each.false_alarm_s[at]) for each in tallies)
        has_incidents = len(delay_s) > 0
        scores.append(
            Score(
                name=name,
                caught=int(caught.sum()),
                missed=int((~caught).sum()),
                missed_share=proportion(int((~caught).sum()), len(caught)),
                median_delay_s=resampled(delay_s[caught, at], np.median),
                alarm_median_delay_s=resampled(delay_s[caught & np.isfinite(delay_s[:, 0]), 0], np.median),
                false_alarms=false_alarms,
                false_alarms_per_30_days=rate(false_alarms, healthy_days / 30),
                false_minutes=float(seconds[at, _FP]) / 60,
                f1=resampled(rows[:, at], _share([_TP, _TP], [_TP, _TP, _FP, _FN])) if has_incidents else None,
                false_alarm_rate=resampled(rows[:, at], _share([_FP], [_FP, _TN])),
                missed_alarm_rate=resampled(rows[:, at], _share([_FN], [_FN, _TP])),
                raises=sum(int(each.raises[at]) for each in tallies),
                time_in_alarm=float(seconds[at, [_TP, _FP]].sum() / (seconds[at].sum() or 1)),
                already_stood=sum(int(each.stood[at]) for each in tallies),
            )
        )
    edges = BIN_EDGES.tolist()
    calibration = [
        Bin(edges[at], edges[at + 1], int(count), chances / count, resampled(bins[:, at], _share([1], [0])))
        for at, (count, _, chances, _) in enumerate(bins.sum(axis=0).tolist())
        if count
    ]
    incident_share = float(_share([_TP, _FN], [_TP, _FP, _FN, _TN])(rows[:, 0]))
    uncovered = sum(not each.covered for each in tallies)
    return Report(len(tallies), len(delay_s), healthy_days, incident_share, prior, scores, calibration, uncovered)


def _units(by_run: list[NDArray[Any]]) -> NDArray[Any]:
    return np.array(by_run).sum(axis=1) if len(by_run) >= _ENOUGH_RUNS else np.concatenate(by_run)


def _share(above: list[int], below: list[int]) -> Callable[[NDArray[Any]], Any]:
    def statistic(units: NDArray[Any]) -> Any:
        sums = units.sum(axis=0)
        return sums[above].sum() / sums[below].sum()

    return statistic
