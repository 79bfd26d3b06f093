"""`watchkeeper demo`: the whole product, with no other server."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ingest.compiler.progress import observing
from ingest.errors import InputError, read_flag
from watchkeeper.cli.flags import ListenFlag, with_flags
from watchkeeper.render.compile_progress import CompileProgress

_MAX_SPEED = 100_000


def demo(
    listen: ListenFlag = None,
    state: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep readings and alarms here. Default: discard them.")
    ] = None,
    scenario: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="A file, or a name from `watchkeeper simulate --list`.")
    ] = "fuel-leak",
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time.")] = 20,
    duration: Annotated[
        str | None, typer.Option(metavar="DURATION", help="End after this much simulated time, such as 1h.")
    ] = None,
    installations: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="How many: alpha, bravo and so on.")
    ] = 1,
    site_file: Annotated[
        Path | None,
        typer.Option("--site", metavar="FILE", help="Try this site file. Its broker, outputs and http are not used."),
    ] = None,
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The module to simulate. Default: the reference module.")
    ] = None,
) -> None:
    """Watch a simulated platform spring a leak, raise its alarm and shut in."""
    if not 0 < speed <= _MAX_SPEED:
        raise InputError(f"--speed: give a number above 0 and up to {_MAX_SPEED:,}")
    print("Starting a broker, a simulated platform and the monitor.", flush=True)
    import asyncio
    import tempfile

    from ingest.times import parse_duration_s
    from simulator.layout import load_layout
    from simulator.simulation import installation_names
    from watchkeeper.cli.demonstration import Plant, compile_for_demo, demonstrate, site_for_demo
    from watchkeeper.site.loading import load_site
    from watchkeeper.web.listener import Listener

    module = load_layout(layout)
    # A simulated leak must not reach the people whom a user's outputs would call.
    site = with_flags(load_site(site_file, connections=site_file is None), listen=listen)
    names = installation_names(installations)
    if site_file or layout:
        site = site_for_demo(site, module, installations)
        names = list(site.installations)
    try:
        with Listener(site.http):
            pass
    except InputError:
        if listen is not None:
            raise
        print(f"{site.http.listen} is in use, so the console takes another port.")
        site = with_flags(site, listen="127.0.0.1:0")
    duration_s = None if duration is None else read_flag("--duration", parse_duration_s, duration)
    with observing(CompileProgress(in_logs=True)), ExitStack() as stack:
        plant = Plant(scenario, names, duration_s, module)
        compile_for_demo(site, plant)
        folder = state or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="watchkeeper-demo-")))
        asyncio.run(demonstrate(site, plant, folder, speed))


def register(app: typer.Typer) -> None:
    app.command()(demo)
