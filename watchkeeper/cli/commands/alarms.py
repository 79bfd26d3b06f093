"""`watchkeeper alarms`: see a running monitor's alarms and their history, and act on them."""

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ingest.errors import InputError, printable, read_flag
from ingest.times import S_PER_DAY, parse_duration_s
from watchkeeper.cli.remote import (
    DEFAULT_URL,
    ByFlag,
    InstallationArgument,
    JsonFlag,
    OnlyArgument,
    ReasonFlag,
    UrlFlag,
    connect,
    describe_probability,
    print_done,
    read_moment,
    send_act,
    signer,
)
from watchkeeper.render.printing import print_json, print_table, say, to_the_second

if TYPE_CHECKING:
    from watchkeeper.cli.client import Client

_PAGE = 1000
_MAX_LISTED = 10_000
_MAX_BLIND_NAMED = 5

AlarmArgument = Annotated[
    str, typer.Argument(metavar="ALARM", help="Its name, as `alarms list` shows it.", show_default=False)
]

alarms = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="See a running monitor's alarms, and act on them."
)


@alarms.command("list")
def list_alarms(
    installation: OnlyArgument = None,
    every: Annotated[bool, typer.Option("--all", help="Include the alarms that are normal.")] = False,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """List the alarms that are not normal, most urgent first."""
    monitor = connect(url)
    reply = monitor.get("/alarms", installation=installation, all=every, limit=_MAX_LISTED)
    if as_json:
        return print_json(reply)
    if reply["alarms"]:
        print_table(("INSTALLATION", "ALARM", "STATE", "PRIORITY", "PROBABILITY", "SINCE"), map(_row, reply["alarms"]))
    else:
        print("No alarms.")
    if left_out := reply["matched"] - len(reply["alarms"]):
        print(f"And {left_out:,} less urgent.")
    for line in _why_no_all_clear(monitor, installation):
        say(line)
    return None


def _why_no_all_clear(monitor: "Client", installation: str | None) -> Iterator[str]:
    if problem := monitor.get("/status")["problem"]:
        yield f"NOT WATCHING: {problem}."
    # The search matches any part of a name, so the one that is meant may be far down the list.
    limit = _MAX_BLIND_NAMED if installation is None else _MAX_LISTED
    blind = monitor.get("/fleet", condition="blind", search=installation, limit=limit)
    for row in blind["installations"]:
        if installation in (None, name := row["summary"]["installation"]):
            yield f"This is no all-clear for {name}. {' '.join(row['verdict']['doubts'])}"
    if installation is None and blind["matched"] > limit:
        yield f"Nor for {blind['matched'] - limit:,} more; see `watchkeeper status`."


def _row(alarm: dict[str, Any]) -> tuple[list[str], list[str]]:
    is_normal = alarm["state"] == "normal"
    is_health = alarm["probability"] is None and alarm["covered"]
    chance = "-" if is_health else describe_probability(alarm, alarm["current"])
    cells = [alarm["installation"], alarm["alarm"], alarm["state"], "-" if is_normal else alarm["priority"], chance]
    act = [
        f"By {alarm['by']}",
        alarm["until"] and f" until {to_the_second(alarm['until'])}",
        alarm["reason"] and f": {alarm['reason']}",
    ]
    notes = [*alarm["because"], *(["".join(filter(None, act))] if alarm["by"] else [])]
    if alarm.get("because_now") not in (None, [], alarm["because"]):
        notes += [f"Now: {each}" for each in alarm["because_now"]]
    notes += [f"Note by {each['by']}: {each['text']}" for each in alarm.get("notes", ())]
    notes += [f"To do: {alarm['instruction']}"] if alarm.get("instruction") and alarm["present"] else []
    return [*cells, to_the_second(alarm["since"]) if alarm["since"] else "-"], [] if is_normal else notes


@alarms.command()
def history(
    installation: OnlyArgument = None,
    alarm: Annotated[str | None, typer.Option(metavar="NAME", help="Only this alarm.")] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="A time, or how long ago, such as 12h.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="A time, or how long ago.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, help="How many of the newest to print.")] = 50,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write all matching events to this CSV file.")
    ] = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON for each event.")] = False,
) -> None:
    """List alarm events, oldest first, with who did what."""
    from alerting.event import AlarmEvent
    from watchkeeper.render.terminal import print_event

    monitor = connect(url)
    events: list[Any] = []
    query = {
        "installation": installation,
        "alarm": alarm,
        "since": None if since is None else read_flag("--since", read_moment, since),
        "until": None if until is None else read_flag("--until", read_moment, until),
    }
    if out:
        return monitor.download("/events.csv", out, **query)
    before = None
    while len(events) < limit and (before or not events):
        page = monitor.get("/events", **query, before=before, limit=min(_PAGE, limit - len(events)))
        events += page["events"]
        before = page["next"]
        if not events:
            return typer.echo("No alarm events match.", err=True)
    if before:
        typer.echo(f"The newest {limit:,}; raise --limit for more.", err=True)
    for event in reversed(events):
        print_event(AlarmEvent.from_dict(event), as_json)
    return None


def _act(url: str, by: str | None, as_json: bool, **act: Any) -> None:
    print_done(send_act(url, by, **act), as_json)


@alarms.command()
def shelve(
    installation: InstallationArgument,
    alarm: AlarmArgument,
    duration: Annotated[
        str, typer.Option(metavar="DURATION", help="Such as 30m or 8h; at most 7d.", show_default=False)
    ],
    reason: ReasonFlag,
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """Silence an alarm for a while. It comes back by itself, and sooner if it gets worse."""
    from watchkeeper.core.acts import MAX_SHELF_S

    if not 0 < (duration_s := read_flag("--duration", parse_duration_s, duration)) <= MAX_SHELF_S:
        raise InputError(
            f"--duration must be more than 0 and at most {MAX_SHELF_S // S_PER_DAY}d; for longer, remove-from-service"
        )
    _act(
        url, by, as_json, action="shelve", installation=installation, alarm=alarm, reason=reason, duration_s=duration_s
    )


def _add_untimed(action: str, meaning: str) -> None:
    @alarms.command(action, help=meaning)
    def command(
        installation: InstallationArgument,
        alarm: AlarmArgument,
        reason: ReasonFlag = "",
        by: ByFlag = None,
        url: UrlFlag = DEFAULT_URL,
        as_json: JsonFlag = False,
    ) -> None:
        _act(url, by, as_json, action=action, installation=installation, alarm=alarm, reason=reason)


_add_untimed("acknowledge", "Say that you have seen an alarm, which stops its escalation.")
_add_untimed("unshelve", "End an alarm's shelving early.")
_add_untimed("remove-from-service", "Silence an alarm until someone returns it. Needs --reason.")
_add_untimed("return-to-service", "Put an alarm back in service.")
_add_untimed("retire", "End a held or latched alarm, once you have checked the plant. Needs --reason.")


@alarms.command()
def acknowledge_all(
    installation: OnlyArgument = None,
    alarm: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this alarm; repeat it for several.")
    ] = None,
    reason: ReasonFlag = "",
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """Acknowledge every unacknowledged alarm, and print each one."""
    from watchkeeper.core.acts import MAX_AT_ONCE

    monitor = connect(url)
    listed = monitor.get("/alarms", installation=installation, limit=_MAX_LISTED)["alarms"]
    waiting = [
        {"installation": each["installation"], "alarm": each["alarm"]}
        for each in listed
        if each["state"].endswith("unacknowledged") and (not alarm or each["alarm"] in alarm)
    ]
    done: dict[str, Any] = {"by": signer(by), "events": [], "refused": []}
    for first in range(0, len(waiting), MAX_AT_ONCE // 4):  # A quarter, so that the longest names fit in a request.
        some = waiting[first : first + MAX_AT_ONCE // 4]
        reply = monitor.post("/acknowledgements", alarms=some, by=signer(by), reason=reason)
        done["by"] = reply["by"]
        done["events"] += reply["events"]
        done["refused"] += reply["refused"]
    print_done(done, as_json)
    if not waiting:
        typer.echo("No matching alarm needs to be acknowledged.", err=True)
    for each in done["refused"]:
        typer.echo(printable(f"Not acknowledged: {each['error']}"), err=True)
    if done["refused"]:
        raise typer.Exit(1)


@alarms.command()
def note(
    installation: InstallationArgument,
    alarm: AlarmArgument,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="Up to 500 characters.")],
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """Add a note to an alarm, for the record and the next shift."""
    _act(url, by, as_json, action="note", installation=installation, alarm=alarm, reason=text)


class _Verdict(StrEnum):
    REAL = "real"
    FALSE = "false"
    TEST = "test"


@alarms.command()
def close(
    installation: InstallationArgument,
    alarm: AlarmArgument,
    verdict: Annotated[_Verdict, typer.Argument(metavar="VERDICT", help="real, false or test.")],
    raised_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Which one, as `alarms incidents` shows. Default: the newest.")
    ] = None,
    reason: ReasonFlag = "",
    by: ByFlag = None,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """Record whether a past incident was real, false or a test. Close it again to correct that."""
    act = {"action": "close-incident", "verdict": verdict.value, "raised_at": raised_at, "reason": reason}
    _act(url, by, as_json, installation=installation, alarm=alarm, **act)


@alarms.command()
def incidents(
    installation: OnlyArgument = None,
    alarm: Annotated[str | None, typer.Option(metavar="NAME", help="Only this alarm.")] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="A time, or how long ago, such as 12h.")] = None,
    limit: Annotated[int, typer.Option(metavar="N", min=1, max=_PAGE, help="How many of the newest to print.")] = 50,
    url: UrlFlag = DEFAULT_URL,
    as_json: JsonFlag = False,
) -> None:
    """List incidents, newest first, with their notes and verdicts."""
    from watchkeeper.render.handover import print_incidents

    since_time = None if since is None else read_flag("--since", read_moment, since)
    reply = connect(url).get("/incidents", installation=installation, alarm=alarm, since=since_time, limit=limit)
    if as_json:
        return print_json(reply)
    print_incidents(reply["incidents"])
    if not reply["complete"]:
        typer.echo("There are older ones; raise --limit, or name an installation and --alarm.", err=True)
    return None


def register(app: typer.Typer) -> None:
    app.add_typer(alarms, name="alarms")
