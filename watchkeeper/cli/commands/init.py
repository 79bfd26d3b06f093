"""`watchkeeper init`: a site file to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ingest.errors import InputError, writing
from ingest.times import describe_duration
from watchkeeper.cli.log_flags import LogOptions, with_log_flags


@with_log_flags
def init(
    log_options: LogOptions,
    file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("site.yaml"),
    log: Annotated[
        Path | None, typer.Option("--from", metavar="LOG", help="Learn a site from the healthy start of this log.")
    ] = None,
) -> None:
    """Write a commented site file: the reference site, or a draft for your own log."""
    if file.exists():
        raise InputError(f"{file}: already exists; move it away, or name another file")
    if log is None:
        from watchkeeper.site.loading import REFERENCE_SITE

        text = REFERENCE_SITE.read_text(encoding="utf-8")
    else:
        text = _draft(log, log_options)
    with writing(file), file.open("x", encoding="utf-8") as opened:
        opened.write(text)
    print(f"Wrote {file}. Edit it, then run: watchkeeper check {shlex.quote(str(file))}")


def _draft(log: Path, options: LogOptions) -> str:
    from watchkeeper.offline.commissioning.history import read_history
    from watchkeeper.offline.commissioning.procedure import Request
    from watchkeeper.offline.commissioning.words import WordedLogs
    from watchkeeper.offline.drafting import draft_site

    opener = WordedLogs(options)
    history = read_history([opener.open(log)])
    draft = draft_site(history, Request(words=opener.words, worded_tags=frozenset(opener.tags), accept_at_start=True))
    part = f"{describe_duration(draft.account.history_s)} of the log's {describe_duration(history.length_s)}"
    print(f"Learned from {part}. For logs that you know to be healthy, use `watchkeeper commission`.")
    return draft.text


def register(app: typer.Typer) -> None:
    app.command()(init)
