"""`watchkeeper commission`: from healthy logs to a site file that has been tested on them."""

import os
import shlex
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ingest.errors import InputError, read_flag, writing
from ingest.times import S_PER_DAY, parse_duration_s
from ingest.whole_file import write_whole
from watchkeeper.cli.log_flags import LogOptions, check_output, with_log_flags
from watchkeeper.offline.logs import is_recorded
from watchkeeper.render.printing import print_json, say, warn

if TYPE_CHECKING:
    from watchkeeper.offline.evaluation.trial import Interval
    from watchkeeper.site.schema import Site

_PERIODS_S = (600, 3650 * S_PER_DAY)


@with_log_flags
def commission(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Logs of healthy running.")],
    log_options: LogOptions,
    out: Annotated[Path, typer.Option(metavar="SITE", help="Where to write the site file.")],
    site: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fit this site file to the logs. The new file extends it.")
    ] = None,
    false_alarm_every: Annotated[
        str, typer.Option(metavar="DURATION", help="Aim for at most one false alarm in this time.")
    ] = "30d",
    label: Annotated[
        str | None, typer.Option(metavar="TAG", help="Leave out the rows where this column is not 0.")
    ] = None,
    incidents: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Incidents to leave out: a table of starts and ends, or a state directory."),
    ] = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the results as one HTML page.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Learn what is normal from healthy logs, write a site file, and test what it would catch."""
    period_s = read_flag("--false-alarm-every", parse_duration_s, false_alarm_every)
    if not _PERIODS_S[0] <= period_s <= _PERIODS_S[1]:
        raise InputError("--false-alarm-every: from 10m to 3650d")
    check_output(out, "--out", *logs, site, incidents)
    if out.is_file() and out.stat().st_size and b"`watchkeeper commission`" not in out.read_bytes()[:100]:
        raise InputError(f"--out {out}: already exists, and was not written by this command; to fit it, use --site")
    if report:
        check_output(report, "--report", *logs, site, incidents)
        if report.resolve() == out.resolve():
            raise InputError(f"--report {report}: this is --out too; name another file")

    from watchkeeper.offline.commissioning import procedure
    from watchkeeper.offline.commissioning.history import read_history
    from watchkeeper.offline.commissioning.words import WordedLogs
    from watchkeeper.render.commissioning import commissioning_lines
    from watchkeeper.site.loading import load_site

    own = load_site(site, connections=False, baselines=False) if site else None
    listed = _incidents([each for each in logs if is_recorded(each)], incidents)
    opener = WordedLogs(log_options, own)
    history = read_history(map(opener.open, logs), own.timing.step_s if own else None)
    request = procedure.Request(period_s, opener.words, frozenset(opener.tags), label, listed)
    if site and own:
        extends = _from(out.parent, site)
        done = procedure.commission_own(history, request, own, extends, lambda text: _load_as(out, text))
    else:
        done = procedure.commission_new(history, request)
    write_whole(out, done.text.encode())

    account = procedure.with_trials(done, each_sensor_out=bool(report or as_json))
    if report:
        from watchkeeper.render.reports.commissioning import commissioning_page
        from watchkeeper.render.reports.page import write_page

        write_page(report, commissioning_page(account, out.name))
    if as_json:
        print_json(asdict(account))
    else:
        say(
            *commissioning_lines(account),
            "",
            f"Wrote {out}. Try it: watchkeeper replay LOG --site {shlex.quote(str(out))}",
        )
    warn(*account.warnings)


def _incidents(state_dirs: list[Path], listed: Path | None) -> dict[str, list["Interval"]]:
    """With those that operators closed as real or as tests."""
    from watchkeeper.offline.evaluation.labels import read_closed_incidents, read_incidents

    found = read_incidents(listed) if listed and not is_recorded(listed) else {}
    for folder in [*state_dirs, *([listed] if listed and is_recorded(listed) else [])]:
        for closed in read_closed_incidents(folder):
            for installation, spans in closed.items():
                found.setdefault(installation, []).extend(spans)
    return found


def _from(folder: Path, site: Path) -> str:
    if not site.is_file():
        raise InputError(f"--site {site}: one design of several cannot be fitted; give it a file of its own")
    path = os.path.relpath(site.resolve(), folder.resolve())
    return f"./{path}" if path == "reference" else path


def _load_as(out: Path, text: str) -> "Site":
    """From beside `out`, since the paths in a site file start from its folder."""
    from watchkeeper.site.loading import load_site

    with writing(out), tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=out.parent, suffix=".yaml") as file:
        file.write(text)
        file.flush()
        return load_site(file.name, connections=False)


def register(app: typer.Typer) -> None:
    app.command()(commission)
