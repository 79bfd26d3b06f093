"""`watchkeeper listen`: what each message on the broker is understood as, or why it is not."""

import sys
from contextlib import suppress
from typing import Annotated

import typer

from ingest.errors import InputError, read_flag
from ingest.times import parse_duration_s
from watchkeeper.cli.flags import BrokerFlag, SiteFlag


def listen(
    site: SiteFlag = None,
    broker: BrokerFlag = None,
    topic: Annotated[
        list[str] | None,
        typer.Option(metavar="FILTER", help="Show only these topics. Default: every topic.", show_default=False),
    ] = None,
    count: Annotated[int | None, typer.Option(metavar="N", min=1, help="Stop after this many messages.")] = None,
    duration: Annotated[str | None, typer.Option(metavar="DURATION", help="Stop after this long, such as 30s.")] = None,
    rebirth: Annotated[
        bool, typer.Option("--rebirth", help="Ask Sparkplug edge nodes for the births that name their aliases.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one message a line, as JSON.")] = False,
) -> None:
    """Show how each message on the broker is decoded, or why it cannot be. A running monitor is not affected."""
    import asyncio

    from ingest.gateways.patterns import TopicPattern
    from watchkeeper.live.listening import Listening
    from watchkeeper.render.understood import print_understood
    from watchkeeper.site.loading import load_site

    design = load_site(site, connections=("broker",), designs=True)
    settings = design.broker.with_url(broker)
    if settings.scheme == "nats":
        raise InputError("give the cluster's MQTT listener, with --broker mqtt://HOST:PORT")
    duration_s = None if duration is None else read_flag("--duration", parse_duration_s, duration)
    try:
        filters = [TopicPattern(each).filter for each in topic or ()]
    except ValueError as error:
        raise InputError(f"--topic: {error}") from None
    listening = Listening(design, lambda line: print(line, file=sys.stderr, flush=True))

    async def show() -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(duration_s):
                await listening.run(settings, filters, rebirth, count, lambda each: print_understood(each, as_json))

    with suppress(KeyboardInterrupt):
        asyncio.run(show())
    print(*listening.summary(), sep="\n", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(listen)
