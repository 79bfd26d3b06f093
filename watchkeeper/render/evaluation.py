"""An evaluation's report as tables."""

from collections.abc import Callable

from watchkeeper.offline.coverage import never_covered
from watchkeeper.offline.evaluation.campaign_scores import CampaignScores
from watchkeeper.offline.evaluation.intervals import Estimate
from watchkeeper.offline.evaluation.new_monitor import Period, PeriodScore
from watchkeeper.offline.evaluation.odds import Band
from watchkeeper.offline.evaluation.report import Report, Score
from watchkeeper.offline.evaluation.sensor_faults import FaultScore
from watchkeeper.offline.evaluation.sizing import Sizing
from watchkeeper.render.printing import columns


def report_lines(report: Report) -> list[str]:
    figures: dict[str, Callable[[Score], str]] = {
        "Caught": lambda score: f"{score.caught} of {report.incidents}" if report.incidents else "",
        "  not counted: the alarm already stood": lambda score: str(score.already_stood or ""),
        "Missed, %": lambda score: _shown(score.missed_share, 100),
        "Median time to alarm, s": lambda score: _shown(score.median_delay_s),
        "  the alarm's, where both caught": lambda score: (
            "" if score is report.scores[0] else _shown(score.alarm_median_delay_s)
        ),
        "Raises": lambda score: f"{score.raises:,}",
        "Time in alarm, %": lambda score: _number(100 * score.time_in_alarm),
        "False alarms": lambda score: str(score.false_alarms),
        "  in 30 days": lambda score: _shown(score.false_alarms_per_30_days),
        "False minutes": lambda score: _number(score.false_minutes),
        "Healthy rows in alarm, %": lambda score: _shown(score.false_alarm_rate, 100),
        "Incident rows not in alarm, %": lambda score: _shown(score.missed_alarm_rate, 100),
        "F1, row by row": lambda score: _shown(score.f1),
    }
    table = [["", *(score.name for score in report.scores)]]
    table += [[name, *cells] for name, show in figures.items() if any(cells := list(map(show, report.scores)))]
    counts = f"Runs: {report.runs:,}. Incidents: {report.incidents:,}. Healthy days: {_number(report.healthy_days)}."
    lines = [f"{counts} In brackets, 95 % confidence intervals.", "", *map(str.rstrip, columns(table))]
    if report.uncovered_runs:
        lines += ["", f"{never_covered([report.scores[0].name])}, in {report.uncovered_runs:,} of the runs."]
    return lines + (_campaign_lines(report.campaign) if report.campaign else [])


def _campaign_lines(scores: CampaignScores) -> list[str]:
    tables = [
        _period_table("In a run's first hour", scores.first_hour),
        _period_table("After the first hour", scores.later),
        _sizing_table(scores.sizing),
        _fault_table(scores.sensor_faults),
        _odds_table(scores.odds),
    ]
    lines = [line.rstrip() for table in tables if len(table) > 1 for line in ["", *columns(table)]]
    return [*lines, "", f"Raises of sensor-fault that named only healthy sensors: {scores.wrong_fault_raises:,}."]


def _period_table(title: str, period: Period) -> list[list[str]]:
    figures: dict[str, Callable[[PeriodScore], str]] = {
        "Missed": lambda score: f"{score.missed} of {period.incidents}" if period.incidents else "",
        "Caught by the alarm too": lambda score: str(score.both_caught) if period.incidents else "",
        "  median time to alarm, s": lambda score: _shown(score.median_delay_s),
        "  the alarm's": lambda score: "" if score is period.scores[0] else _shown(score.alarm_median_delay_s),
        "False alarms": lambda score: str(score.false_alarms),
    }
    rows = [[name, *cells] for name, show in figures.items() if any(cells := list(map(show, period.scores)))]
    return [[title, *(score.name for score in period.scores)], *rows]


def _sizing_table(sizing: Sizing) -> list[list[str]]:
    if not sizing.estimated:
        return []
    return [
        ["Size and place", f"Of {sizing.caught} leaks caught"],
        ["Given an estimate", str(sizing.estimated)],
        ["Rate within a factor of 3, %", _shown(sizing.within_factor_3, 100)],
        ["Rate inside the 90 % interval, %", _shown(sizing.in_interval, 100)],
        ["The right pipe, %", _shown(sizing.right_pipe, 100)],
    ]


def _fault_table(scores: list[FaultScore]) -> list[list[str]]:
    table = [["Sensor faults", "Injected", "Raised", "Named", "Named again", "Most raises", "Median time to name, s"]]
    for score in scores:
        counts = (score.faults, score.raised, score.named, score.repeated, score.most_raises)
        delay = "" if score.median_delay_s is None else _number(score.median_delay_s)
        table.append([score.kind, *map(str, counts), delay])
    return table


def _odds_table(bands: list[Band]) -> list[list[str]]:
    table = [["Probability", "Stated odds", "Observed, by share of time", "By onsets", "Runs leaking", "Runs healthy"]]
    for band in bands:
        odds = ("infinite" if each is None else _number(each) for each in (band.stated_odds, band.observed_odds))
        by_onsets = "" if band.observed_odds_by_onsets is None else _number(band.observed_odds_by_onsets)
        table.append(
            [f"{band.low:g} to {band.high:g}", *odds, by_onsets, str(band.incident_runs), str(band.healthy_runs)]
        )
    return table


def _shown(estimate: Estimate | None, scale: float = 1) -> str:
    if estimate is None:
        return ""
    value, low, high = (_number(scale * each) for each in (estimate.value, estimate.low, estimate.high))
    return f"{value} ({low} to {high})"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
