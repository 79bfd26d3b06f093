"""What the commands for a running monitor share: their flags, and sending an act."""

from __future__ import annotations

import getpass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ingest.errors import InputError
from ingest.times import format_time, now_us, parse_duration_s, parse_time
from watchkeeper.render.printing import print_json, to_the_second

if TYPE_CHECKING:
    from watchkeeper.cli.client import Client

DEFAULT_URL = "http://127.0.0.1:8080"

UrlFlag = Annotated[
    str,
    typer.Option(
        "--url",
        envvar="WATCHKEEPER_URL",
        metavar="URL",
        help="The running monitor. If it needs a token, put yours in WATCHKEEPER_TOKEN.",
    ),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print the API's reply.")]
ByFlag = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who is acting. Default: your login. A token overrides it.")
]
ReasonFlag = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why. It is stored with the act.")]
InstallationArgument = Annotated[
    str, typer.Argument(metavar="INSTALLATION", help="Its name, as `status` shows it.", show_default=False)
]
OnlyArgument = Annotated[str | None, typer.Argument(metavar="INSTALLATION", help="Default: all.", show_default=False)]


def connect(url: str) -> Client:
    from watchkeeper.cli.client import Client

    return Client(url)


def send_act(url: str, by: str | None, **act: Any) -> Any:
    return connect(url).post("/acts", by=signer(by), **act)


def print_done(reply: dict[str, Any], as_json: bool) -> None:
    """The reply to an act."""
    from alerting.event import AlarmEvent
    from watchkeeper.render.terminal import print_event

    if as_json:
        return print_json(reply)
    for event in map(AlarmEvent.from_dict, reply["events"]):
        print_event(event)
        if not event.is_logged_act:
            until = f" until {to_the_second(event.until)}" if event.until else ""
            print(f"    It is now {event.state}{until}.")
        elif event.until:
            print(f"    It expires at {to_the_second(event.until)}.")
    return None


def read_moment(text: str) -> str:
    """A time, or how long ago."""
    try:
        return format_time(parse_time(text))
    except InputError:
        try:
            return format_time(now_us() - round(parse_duration_s(text) * 1e6))
        except (InputError, OverflowError):
            raise InputError(
                f"{text!r} is not a time; write it like 2026-01-31T12:00:00Z, or 12h for 12 h ago"
            ) from None


def signer(by: str | None) -> str | None:
    return _login() if by is None else by


def _login() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return None


def describe_probability(alarm: dict[str, Any], current: bool) -> str:
    """A number that sensors do not support is never shown as if they did."""
    from watchkeeper.render.terminal import describe_chance

    if not current or alarm.get("held") or (not alarm["covered"] and not alarm["present"]):
        return "unknown"
    return describe_chance(alarm["probability"])
