"""`watchkeeper check`: is the site file sound, and do its connections work?"""

import json
from pathlib import Path
from typing import Annotated

import typer

from watchkeeper.cli.flags import BrokerFlag, SiteFlag, WebhookFlag, with_flags


def check(
    file: Annotated[Path | None, typer.Argument(help="The same as --site.", show_default=False)] = None,
    site: SiteFlag = None,
    connect: Annotated[
        bool, typer.Option("--connect", help="Try the broker and each output, notifying nobody.")
    ] = False,
    test_alarm: Annotated[
        bool, typer.Option("--test-alarm", help="Send each output an alarm marked as a test.")
    ] = False,
    broker: BrokerFlag = None,
    webhook: WebhookFlag = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Solve the model again with pgmpy, and give the largest difference.")
    ] = False,
    schema: Annotated[bool, typer.Option("--schema", help="Print the site file's JSON Schema, for editors.")] = False,
) -> None:
    """Check a site file. Exits with 2 if it is wrong, and with 1 if a connection or the verification fails."""
    import asyncio

    from watchkeeper.cli.checking import check_certificates, describe_site, try_connections, verify_model
    from watchkeeper.site.loading import load_site
    from watchkeeper.site.schema import Site

    if schema:
        print(json.dumps(Site.model_json_schema(), indent=2))
        return
    settled = with_flags(load_site(site or file, designs=True), broker, webhook=webhook)
    check_certificates(settled)
    print(f"{site or file or 'The reference site'} is sound.", *describe_site(settled), sep="\n")
    results = verify_model(settled) if verify else []
    if connect or test_alarm:
        results += asyncio.run(try_connections(settled, connect, test_alarm))
    for result in results:
        print(f"{'ok    ' if result.worked else 'FAILED'}  {result.what}: {result.finding}")
    if not all(result.worked for result in results):
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(check)
