"""What every command that takes a LOG shares: the argument and its flags."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from ingest.errors import InputError
from ingest.logs import LogOptions
from ingest.logs.influx_address import influx_address
from watchkeeper.live.fleet.address import fleet_address
from watchkeeper.offline.logs import caveats, open_log

__all__ = ["LogArgument", "LogOptions", "caveats", "check_output", "open_log", "with_log_flags"]

LogArgument = Annotated[
    Path,
    typer.Argument(
        metavar="LOG",
        help="A file of readings in any known format, a state directory, - for standard input, "
        "a fleet's nats://HOST:PORT[/INSTALLATION], or influxdb://HOST:PORT/DATABASE with --period.",
    ),
]

_HEADING = "How to read a log"
# For each field of `LogOptions` that is a flag: the word for its value, unless it is a choice, and its help.
_FLAGS: dict[str, tuple[str | None, str]] = {
    "installation": ("NAME", "The installation, if the log does not name one."),
    "zone": ("ZONE", "The time zone, if the log has none, such as Europe/Oslo or +01:00. Default: UTC."),
    "repeated_hour": (None, "Which to assume when a local hour occurs twice; in-order follows the rows."),
    "date_order": (None, "The order of day, month and year in a date such as 01/02/2026."),
    "time_column": ("NAME", "The column that holds the time, or a date column and a clock column as A,B."),
    "time_unit": (None, "The unit of times that are numbers, counted from 1970 or --start."),
    "start": ("TIME", "The time of the first row (with --interval), or the zero of elapsed times."),
    "interval": ("DURATION", "The time between rows, such as 1s or 1h, for a log without usable times."),
    "columns": ("A,B,...", "Names for the columns, to replace a header or supply one; _ skips a column."),
    "tag_from": ("A,B,...", "The columns, keys or InfluxDB tags whose values make up a sensor's tag."),
    "good_quality": ("A,B,...", "The words or codes in the quality column that mean good; others mean bad."),
    "words": ("A=1,B=0", "Numbers for values that come as words, such as closed=1,open=0."),
    "decimal": (None, "The decimal mark in a number such as 1,234."),
    "separator": ("CHAR", "What separates the columns: one character, tab or space."),
    "encoding": ("NAME", "The text encoding, such as cp1251 or shift_jis."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "period": ("START/END", "The period to read from InfluxDB or a fleet: 2026-01-01/2026-01-08, or 7d up to now."),
    "strict": (None, "Refuse the log if any row or value cannot be read."),
}


def with_log_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags for reading a log, in place of its parameter `log_options: LogOptions`."""
    types = get_type_hints(LogOptions)
    defaults = LogOptions()
    flags = [
        inspect.Parameter(
            f"log_{name}",
            inspect.Parameter.KEYWORD_ONLY,
            default=getattr(defaults, name),
            annotation=Annotated[
                types[name],
                typer.Option(
                    f"--{name.replace('_', '-')}", metavar=word, help=text, show_default=False, rich_help_panel=_HEADING
                ),
            ],
        )
        for name, (word, text) in _FLAGS.items()
    ]
    own = inspect.signature(command, eval_str=True).parameters.values()
    parameters = [parameter for parameter in own if parameter.name != "log_options"] + flags

    @functools.wraps(command)
    def run(**given: Any) -> None:
        options = LogOptions(**{name: given.pop(f"log_{name}") for name in _FLAGS})
        for each in given.values():
            for path in each if isinstance(each, list) else [each]:
                # Each refuses an address with a password, before any other message can quote it.
                if isinstance(path, Path) and not fleet_address(path):
                    influx_address(path)
        command(**given, log_options=options)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def check_output(path: Path, flag: str, *inputs: Path | None) -> None:
    """Before the work, not after it: the file can be made, and is none of the inputs."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{flag} {path}: {'this is a folder' if path.is_dir() else 'its folder does not exist'}")
    if path.exists() and any(each and each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{flag} {path}: this would overwrite an input; name another file")
