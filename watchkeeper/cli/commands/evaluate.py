"""`watchkeeper evaluate`: how well an alarm does, beside set points."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ingest.errors import InputError, read_flag
from ingest.times import S_PER_DAY, parse_duration_s
from watchkeeper.cli.flags import SiteFlag
from watchkeeper.cli.log_flags import LogOptions, open_log, with_log_flags
from watchkeeper.offline.logs import is_recorded

_USUAL_RULES = ["GD-*>=10", "2 of GD-*>=20", "two-sensors"]  # The first two are the reference panel's alarm and trip.
_MAX_GRACE_S = 366 * S_PER_DAY


@with_log_flags
def evaluate(
    log_options: LogOptions,
    logs: Annotated[
        list[Path] | None, typer.Argument(metavar="LOG...", help="Logs to score. Each is a separate run.")
    ] = None,
    site: SiteFlag = None,
    alarm: Annotated[str | None, typer.Option(metavar="NAME", help="The alarm to score. Default: the first.")] = None,
    label: Annotated[
        str | None, typer.Option(metavar="TAG", help="The logs' column that is not 0 in an incident.")
    ] = None,
    incidents: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of incidents' starts and ends, or a state directory with verdicts."),
    ] = None,
    leaks: Annotated[int, typer.Option(min=0, max=100_000, metavar="N", help="Simulate this many random leaks.")] = 0,
    healthy_days: Annotated[
        int, typer.Option(min=0, max=100_000, metavar="N", help="Simulate this many healthy days.")
    ] = 0,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Picks the simulated runs.")] = 0,
    family: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The simulated platforms: varied (the default), a new one each run; fixed, always the same; "
            "or zonal, which has other equations.",
        ),
    ] = None,
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The module to simulate. Default: the reference module.")
    ] = None,
    run_days: Annotated[
        int, typer.Option(min=1, max=30, metavar="N", help="The length of each simulated healthy run.")
    ] = 1,
    leak_sensors_only: Annotated[
        bool, typer.Option("--leak-sensors-only", help="Simulate only the sensors that matter for leaks. It is faster.")
    ] = False,
    set_point: Annotated[
        list[str] | None, typer.Option(metavar="RULE", help="Score this rule too, such as '2 of GD-*>=20'. Repeatable.")
    ] = None,
    only: Annotated[str | None, typer.Option(metavar="TAGS", help="Use only these sensors, such as 'GD-*'.")] = None,
    grace: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION", help="Do not score this much time after each incident. Default: 0; simulated, 30m."
        ),
    ] = None,
    skip_rows: Annotated[int, typer.Option(min=0, metavar="N", help="Leave the first rows of each run unscored.")] = 0,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot the calibration: .png, .svg or .pdf.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Score an alarm against labelled logs or random simulated runs. A log with no labels is taken as healthy."""
    simulated = leaks + healthy_days
    if bool(logs) == bool(simulated):
        raise InputError("give either logs, or a number of --leaks or --healthy-days to simulate")
    if bool(label) + bool(incidents) + bool(simulated) > 1:
        raise InputError("give only one source of incidents: --label, --incidents or a simulation")
    if logs and (family or layout or leak_sensors_only or run_days != 1):
        raise InputError("--family, --layout, --run-days and --leak-sensors-only are for simulated runs, not for logs")
    grace_s = read_flag("--grace", parse_duration_s, grace or ("30m" if simulated else "0"))
    if grace_s > _MAX_GRACE_S:
        raise InputError("--grace: at most a year")

    from watchkeeper.offline import evaluation
    from watchkeeper.offline.evaluation import labels
    from watchkeeper.render.evaluation import report_lines
    from watchkeeper.render.plots.calibration import plot_calibration
    from watchkeeper.render.plots.figure import check_plot_path
    from watchkeeper.site.loading import load_site

    if plot:
        check_plot_path(plot)
    watched = load_site(site, connections=False)
    opened = ((str(log), open_log(log, log_options, watched)) for log in logs or ())
    if simulated:
        from simulator.campaigns import DEFAULT_FAMILY, Campaign
        from simulator.layout import load_layout
        from watchkeeper.offline.evaluation.campaign import campaign_trials

        module = load_layout(layout)
        campaign = Campaign(leaks, healthy_days, seed, family or DEFAULT_FAMILY, module, leak_sensors_only, run_days)
        trials = campaign_trials(campaign)
        set_point = set_point or (_USUAL_RULES if {"GD-01", "GD-02"} <= watched.sensors.keys() else [])
    elif label:
        trials = (labels.labelled_trial(name, batches, watched, label) for name, batches in opened)
    elif incidents and is_recorded(incidents):
        listed, unscored_times = labels.read_closed_incidents(incidents, alarm or next(iter(watched.alarms)))
        trials = (labels.listed_trial(name, batches, listed, unscored_times) for name, batches in opened)
    else:
        listed = labels.read_incidents(incidents) if incidents else {}
        trials = (labels.listed_trial(name, batches, listed) for name, batches in opened)
    report = evaluation.evaluate(
        trials, watched, alarm=alarm, set_points=set_point or (), only=only, grace_s=grace_s, skip_rows=skip_rows
    )
    if incidents and not report.incidents and (listed or not is_recorded(incidents)):
        raise InputError(
            f"{incidents}: no incident falls within the logs; check the zones and the installations' names"
        )
    if incidents and (unscored := sum(len(set(each)) for each in listed.values()) - report.incidents) > 0:
        why = "outside the logs, or of an installation that is not in them"
        print(f"{incidents}: {unscored:,} not scored, as {why}.", file=sys.stderr)
    print(json.dumps(asdict(report)) if as_json else "\n".join(report_lines(report)))
    if plot:
        plot_calibration(report, plot)


def register(app: typer.Typer) -> None:
    app.command()(evaluate)
