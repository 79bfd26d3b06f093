"""`watchkeeper rejects`: the input that a running monitor set aside."""

import typer

from watchkeeper.cli.remote import DEFAULT_URL, JsonFlag, UrlFlag, connect
from watchkeeper.render.printing import print_json, print_table, to_the_second


def rejects(url: UrlFlag = DEFAULT_URL, as_json: JsonFlag = False) -> None:
    """List the input that a running monitor could not use, and why, oldest first."""
    reply = connect(url).get("/rejects")
    if as_json:
        print_json(reply)
    elif reply["rejects"]:
        rows = [
            ([to_the_second(each["time"]), each["reason"], f"{each['readings']:,}", each["place"]], [each["detail"]])
            for each in reversed(reply["rejects"])
        ]
        print_table(("TIME", "REASON", "COUNT", "PLACE"), rows)
    else:
        print("Nothing has been set aside.")


def register(app: typer.Typer) -> None:
    app.command()(rejects)
