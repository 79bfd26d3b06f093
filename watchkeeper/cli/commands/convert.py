"""`watchkeeper convert`: how a log is understood."""

from __future__ import annotations

import sys
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ingest.errors import writing
from ingest.times import format_time
from watchkeeper.cli.log_flags import LogArgument, LogOptions, check_output, open_log, with_log_flags
from watchkeeper.offline.counts import plural

if TYPE_CHECKING:
    from ingest.logs import LogSummary

_REFERENCE_INSTALLATION = "alpha"


@with_log_flags
def convert(
    log: LogArgument,
    log_options: LogOptions,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here instead of to standard output.")] = None,
    site: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use this site file's gateways and its spelling of names.")
    ] = None,
) -> None:
    """Show how a log is understood, as canonical CSV."""
    from ingest.logs import write_csv

    if out is not None:
        check_output(out, "--out", log, site)
    design = None
    default = _REFERENCE_INSTALLATION
    if site:
        from watchkeeper.site.loading import load_site

        design = load_site(site, connections=False, designs=True)
        default = design.default_installation
    options = replace(log_options, installation=log_options.installation or default, known_installations=(default,))
    batches = open_log(log, options, design, _describe)
    first = list(islice(batches, 1))  # A log that is refused must not empty the file that `out` names.
    if out is None:
        write_csv(chain(first, batches), sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return
    with writing(out), out.open("wb") as file:
        write_csv(chain(first, batches), file)


def _describe(log: LogSummary) -> None:
    bad = f" ({log.bad_readings:,} of bad quality)" if log.bad_readings else ""
    zone = " Times that state no zone were taken as UTC; use --zone if that is wrong." if log.zone_assumed else ""
    print(
        f"Read as {log.form}: {plural(log.readings, 'reading')}{bad} "
        f"of {plural(len(log.tags), 'tag')}, "
        f"from {format_time(log.first_us)} to {format_time(log.last_us)}.{zone}",
        file=sys.stderr,
    )


def register(app: typer.Typer) -> None:
    app.command()(convert)
