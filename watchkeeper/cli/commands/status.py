"""`watchkeeper status`: a running monitor's health and its installations, worst first."""

from typing import Annotated, Any

import typer

from ingest.errors import printable
from watchkeeper.cli.remote import DEFAULT_URL, UrlFlag, connect, describe_probability
from watchkeeper.render.printing import print_json, print_table, to_the_second


def status(
    limit: Annotated[int, typer.Option(metavar="N", min=0, help="How many installations to show, worst first.")] = 20,
    url: UrlFlag = DEFAULT_URL,
    as_json: Annotated[bool, typer.Option("--json", help='Print the API\'s {"status": ..., "fleet": ...}.')] = False,
) -> None:
    """Show the state of the monitor and its installations, worst first. Exits with 1 if it is not watching."""
    monitor = connect(url)
    own = monitor.get("/status")
    fleet = monitor.get("/fleet", limit=limit)
    if as_json:
        print_json({"status": own, "fleet": fleet})
    else:
        _print(own, fleet)
    if own["problem"]:
        raise typer.Exit(1)


def _print(own: dict[str, Any], fleet: dict[str, Any]) -> None:
    from watchkeeper.render.terminal import CONDITION_WORDS

    pipeline = own["pipeline"]
    rejected = sum(count for reason, count in pipeline["rejected"].items() if reason != "duplicate")
    tally = ", ".join(f"{n:,} {CONDITION_WORDS[condition]}" for condition, n in fleet["conditions"].items() if n)
    lines = [
        f"NOT WATCHING: {own['problem']}." if own["problem"] else "Watching.",
        f"Since {to_the_second(own['started_at'])}: {pipeline['readings']:,} readings, {rejected:,} set aside"
        + (" (see `watchkeeper rejects`)." if rejected else "."),
        *(f"{each['alarm']}: {' '.join(each['because'])}" for each in own["alarms"] if each["present"]),
        *(
            f"Output {each['name']} is failing: {each['error']}"
            for each in pipeline["outputs"]
            if each["failing_since"]
        ),
        f"Installations: {tally or 'none yet'}",
    ]
    print(*map(printable, lines), sep="\n")
    if rows := fleet["installations"]:
        first_alarms = {row["summary"]["alarms"][0]["alarm"] for row in rows}
        headline = first_alarms.pop().upper() if len(first_alarms) == 1 else "FIRST ALARM"
        print()
        print_table(("INSTALLATION", "CONDITION", headline, "SENSORS", "DATA AGE", "ALARMS"), map(_row, rows))


def _row(row: dict[str, Any]) -> tuple[list[str], list[str]]:
    summary = row["summary"]
    verdict = row["verdict"]
    return [
        summary["installation"],
        verdict["condition"],
        describe_probability(summary["alarms"][0], verdict["current"]),
        f"{summary['sensors_valid']}/{summary['sensors_declared']}",
        "-" if summary["data_age_s"] is None else f"{summary['data_age_s']:,.0f} s",
        ", ".join(f"{each['alarm']} ({each['state']})" for each in summary["alarms"] if each["state"] != "normal"),
    ], verdict["doubts"]


def register(app: typer.Typer) -> None:
    app.command()(status)
