"""`watchkeeper report`: the integrity case for a period."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ingest.errors import InputError, read_flag
from ingest.times import parse_time
from watchkeeper.cli.flags import SiteFlag
from watchkeeper.cli.log_flags import LogArgument, LogOptions, caveats, check_output, open_log, with_log_flags
from watchkeeper.offline.logs import is_recorded, name_of_log
from watchkeeper.render.printing import print_json, say

_DEFAULT_OUT = Path("integrity-case.html")


@with_log_flags
def report(
    log: LogArgument,
    log_options: LogOptions,
    site: SiteFlag = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="The period's start. Default: the log's start.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="The period's end. Default: the log's end.")] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this installation; repeat for more.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=f"The page. Default: {_DEFAULT_OUT}.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON; a page only with --out.")] = False,
) -> None:
    """Write the integrity case for a period as one page: risk, incidents, barriers, coverage and alarm load."""
    since_us = None if since is None else read_flag("--since", parse_time, since)
    until_us = None if until is None else read_flag("--until", parse_time, until)
    if since_us is not None and until_us is not None and since_us >= until_us:
        raise InputError("--since must be before --until")
    if out := out or (None if as_json else _DEFAULT_OUT):
        check_output(out, "--out", log, site, log / "watchkeeper.db")

    from watchkeeper.offline.integrity_case.case import make_case
    from watchkeeper.offline.integrity_case.findings import findings
    from watchkeeper.offline.integrity_case.record import assess_log, read_state
    from watchkeeper.offline.recorded import span_of
    from watchkeeper.render.reports.case import case_page
    from watchkeeper.render.reports.page import write_page
    from watchkeeper.site.loading import load_site

    caveat_lines: list[str] = []
    span_us = span_of(log, log_options)
    if site is None and is_recorded(log):
        record = read_state(log, only or (), span_us)
        how = "as recorded"
        caveat_lines += record.caveats
    else:
        design = load_site(site, connections=False, designs=True)
        batches = open_log(log, log_options, design, lambda summary: caveat_lines.extend(caveats(summary)))
        record = assess_log(batches, design, only or ())
        how = f"assessed under {site.name if site else 'the reference site'}"
        caveat_lines += [f"The site set aside {record.set_aside:,} readings; `watchkeeper replay` says why."] * bool(
            record.set_aside
        )
    if span_us:
        since_us = max(since_us or 0, span_us[0])
        until_us = min(until_us or span_us[1], span_us[1])
    case = make_case(record, since_us, until_us)
    caveat_lines += case.caveats()
    if out:
        write_page(out, case_page(case, f"{name_of_log(log)}, {how}", caveat_lines))
    if as_json:
        print_json(case.to_dict() | {"findings": findings(case), "caveats": caveat_lines})
    else:
        say(*findings(case) or ["No findings."])
    if out:
        print(f"Wrote {out}.", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(report)
