"""`watchkeeper simulate`: a plant and its radio network, to a file or a broker."""

from pathlib import Path
from typing import Annotated

import typer

from ingest.errors import InputError, read_flag
from ingest.times import parse_duration_s, parse_time
from watchkeeper.cli.log_flags import check_output


def simulate(
    scenario: Annotated[str, typer.Option(metavar="NAME|FILE", help="What happens. See --list.")] = "normal",
    topology: Annotated[
        str, typer.Option(metavar="NAME", help="single-hop, clustered, multi-hop-small or multi-hop-large.")
    ] = "multi-hop-small",
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The module and its motes. Default: the reference module.")
    ] = None,
    installations: Annotated[int, typer.Option(metavar="N", help="How many: alpha, bravo and so on.")] = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same run.")] = 0,
    duration: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="Such as 90m or 7d. Default: 1h, or with --speed until Ctrl-C."),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="X", help="A multiple of real time; 1 is live. Default: as fast as possible."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Default: 2026-01-01 to a file; to a broker, so as to end at the present."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write canonical CSV; - is standard output.")] = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Publish to mqtt://HOST:PORT.")] = None,
    site: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the broker's password and certificates from a site file.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the truth and the network's figures as JSON.")] = False,
    list_scenarios: Annotated[bool, typer.Option("--list", help="List the built-in scenarios and stop.")] = False,
    varied: Annotated[
        bool, typer.Option("--varied", help="Draw each installation's machines and instruments from the seed.")
    ] = False,
) -> None:
    """Simulate a plant and its sensor network, and say what really happened."""
    if list_scenarios:
        _list(as_json)
        return
    if (out is None) == (broker is None):
        raise InputError("say where the readings go: either --out FILE.csv or --broker mqtt://HOST:PORT")
    if site and broker is None:
        raise InputError("--site only supplies a broker's settings; the simulated module is given with --layout")
    if as_json and str(out) == "-":
        raise InputError("--json needs standard output to itself; give --out a file")
    if out and str(out) != "-":
        check_output(out, "--out", layout, Path(scenario))
    if speed is not None and not 0.01 <= speed <= 1e9:
        raise InputError("--speed must be from 0.01 to 1e9")
    duration_s = (
        None
        if speed and duration is None
        else read_flag("--duration", parse_duration_s, "1h" if duration is None else duration)
    )
    start_us = None if start is None else read_flag("--start", parse_time, start)

    from simulator.layout import load_layout
    from simulator.pacing import start_to_end_now_us
    from simulator.simulation import START_US, Simulation
    from watchkeeper.cli import simulating

    module = load_layout(layout)
    destination = out or simulating.broker_settings(broker, site)
    if start_us is None and out is None:
        Simulation().advance(1)  # Compiling takes seconds, which must not come out of a live run.
        start_us = start_to_end_now_us(duration_s, speed)
    start_us = START_US if start_us is None else start_us
    simulation = Simulation(scenario, topology, seed, installations, start_us, duration_s, module, varied)
    count = simulating.deliver(simulation, speed, destination)
    simulating.report(simulation, count, as_json, to_stderr=str(out) == "-")
    if duration_s is not None and not simulation.finished:
        raise typer.Exit(130)


def _list(as_json: bool) -> None:
    import json

    from simulator.scenario import load_scenario, scenario_names

    described = {name: load_scenario(name).description for name in scenario_names()}
    lines = (f"{name:<19}{description}" for name, description in described.items())
    print(json.dumps({"scenarios": described}) if as_json else "\n".join(lines))


def register(app: typer.Typer) -> None:
    app.command()(simulate)
