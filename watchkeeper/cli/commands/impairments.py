"""`watchkeeper sensors`, `barriers` and `people-on-board`: tell a running monitor of the state of the plant."""

from typing import Annotated, Any

import typer

from ingest.errors import InputError, printable, read_flag
from ingest.times import S_PER_DAY, parse_duration_s
from watchkeeper.cli.remote import (
    DEFAULT_URL,
    ByFlag,
    InstallationArgument,
    JsonFlag,
    ReasonFlag,
    UrlFlag,
    connect,
    print_done,
    send_act,
)
from watchkeeper.render.printing import print_json

TagArgument = Annotated[str, typer.Argument(metavar="TAG", help="One of the site file's `sensors`.")]
BarrierArgument = Annotated[str, typer.Argument(metavar="BARRIER", help="One of the model's barriers.")]
DurationFlag = Annotated[
    str | None, typer.Option("--duration", metavar="DURATION", help="Such as 8h or 3d; at most 30d.")
]
PreviewFlag = Annotated[
    bool, typer.Option("--preview", help="Show the effect on coverage and risk, and change nothing.")
]

sensors = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Inhibit a sensor, or accept a new normal.")
barriers = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Record that a barrier is out of service, or back in service."
)


@sensors.command()
def inhibit(
    installation: InstallationArgument,
    tag: TagArgument,
    duration: DurationFlag = None,
    reason: ReasonFlag = "",
    preview: PreviewFlag = False,
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """Ignore a sensor for a while. It gives no evidence and clears no alarm. Needs --duration and --reason."""
    act = None if preview else {"action": "inhibit", "tag": tag, **_terms(duration, reason)}
    _impair(url, by, as_json, installation, {"inhibit": tag}, act, duration)


@sensors.command()
def uninhibit(
    installation: InstallationArgument,
    tag: TagArgument,
    reason: ReasonFlag = "",
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """End an inhibit early."""
    print_done(send_act(url, by, action="uninhibit", installation=installation, tag=tag, reason=reason), as_json)


@sensors.command()
def accept_normal(
    installation: InstallationArgument,
    tag: Annotated[str | None, typer.Argument(metavar="[TAG]", help="One sensor. Default: all.")] = None,
    reason: ReasonFlag = "",
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """After an overhaul, learn what the sensors now show as normal. Needs --reason."""
    if not reason.strip():
        raise InputError("give --reason, such as the work that was done")
    print_done(send_act(url, by, action="accept-normal", installation=installation, tag=tag, reason=reason), as_json)


@barriers.command()
def remove_from_service(
    installation: InstallationArgument,
    barrier: BarrierArgument,
    duration: DurationFlag = None,
    reason: ReasonFlag = "",
    preview: PreviewFlag = False,
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """Declare that a barrier will not act for a while. Needs --duration and --reason."""
    act = None if preview else {"action": "remove-barrier", "barrier": barrier, **_terms(duration, reason)}
    _impair(url, by, as_json, installation, {"out_of_service": barrier}, act, duration)


@barriers.command()
def return_to_service(
    installation: InstallationArgument,
    barrier: BarrierArgument,
    reason: ReasonFlag = "",
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """Declare that a barrier is back in service."""
    act = {"action": "return-barrier", "barrier": barrier, "reason": reason}
    print_done(send_act(url, by, installation=installation, **act), as_json)


def people_on_board(
    installation: InstallationArgument,
    count: Annotated[
        int, typer.Argument(metavar="COUNT", min=0, help="The number of people. Give 0 when they have left.")
    ],
    reason: ReasonFlag = "",
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """Tell a running monitor how many people are on an installation."""
    act = {"action": "people-on-board", "count": count, "reason": reason}
    print_done(send_act(url, by, installation=installation, **act), as_json)


def _terms(duration: str | None, reason: str) -> dict[str, Any]:
    from watchkeeper.core.acts import MAX_IMPAIRMENT_S

    if duration is None or not reason.strip():
        raise InputError("give --duration and --reason, for the next shift; or --preview, to see the cost first")
    duration_s = read_flag("--duration", parse_duration_s, duration)
    if not 0 < duration_s <= MAX_IMPAIRMENT_S:
        raise InputError(
            f"--duration must be more than 0 and at most {MAX_IMPAIRMENT_S // S_PER_DAY}d; it can be extended later"
        )
    return {"duration_s": duration_s, "reason": reason}


def _impair(
    url: str,
    by: str | None,
    as_json: bool,
    installation: str,
    supposed: dict[str, str],
    act: dict[str, Any] | None,
    duration: str | None,
) -> None:
    duration_s = read_flag("--duration", parse_duration_s, duration) if duration else None
    cost = connect(url).get(f"/installations/{installation}/preview", **supposed)
    if not as_json:
        words = cost["words"]
        if duration_s and (allowed_days := cost["outlook"]["allowed_days"]):
            share = duration_s / S_PER_DAY / allowed_days
            words.append(
                f"{duration} would use {share * 100:,.0f} % of the budget{', and so exceed it' * (share > 1)}."
            )
        print(*map(printable, words), sep="\n", flush=True)
    if act:
        print_done(send_act(url, by, installation=installation, **act), as_json)
    elif as_json:
        print_json(cost)
    else:
        print("Nothing was changed.")


def register(app: typer.Typer) -> None:
    app.add_typer(sensors, name="sensors")
    app.add_typer(barriers, name="barriers")
    app.command()(people_on_board)
