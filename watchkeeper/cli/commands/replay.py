"""`watchkeeper replay`: a log through the monitor, or onto a broker."""

from __future__ import annotations

import gc
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ingest.errors import InputError
from watchkeeper.cli.flags import SiteFlag, webhook_spec
from watchkeeper.cli.log_flags import LogArgument, LogOptions, caveats, check_output, open_log, with_log_flags
from watchkeeper.offline.counts import plural
from watchkeeper.offline.logs import is_recorded, name_of_log

if TYPE_CHECKING:
    from alerting.event import AlarmEvent
    from alerting.outputs import WebhookSpec
    from watchkeeper.offline.replay import Replay
    from watchkeeper.render.reports.recording import Recording

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000  # More than a start makes.
_REUSED_BYTES = 30 * 2**20


@with_log_flags
def replay(
    log: LogArgument,
    log_options: LogOptions,
    site: SiteFlag = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one alarm event a line, as JSON.")] = False,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="Publish the readings to this broker, and assess nothing here.")
    ] = None,
    webhook: Annotated[str | None, typer.Option(metavar="URL", help="Post the alarm events here at the end.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write readings, risk and alarms over time as one HTML page.")
    ] = None,
    expect: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Exit 1 unless the alarms are those that this file lists.")
    ] = None,
) -> None:
    """Run a log through the monitor and print its alarms. Nobody is notified unless you ask."""
    if broker is not None:
        for flag, given in {"--webhook": webhook, "--report": report, "--expect": expect}.items():
            if given is not None:
                raise InputError(f"with --broker the monitor that listens raises the alarms, so leave out {flag}")
        _publish(log, log_options, site, broker)
        return
    if report is not None:
        check_output(report, "--report", log, site, expect)

    _set_memory_for_throughput()
    from watchkeeper.offline.expectation import load_expectation
    from watchkeeper.offline.replay import Replay
    from watchkeeper.render.reports.recording import Recording
    from watchkeeper.render.terminal import print_event
    from watchkeeper.site.health import MONITOR_ALARMS
    from watchkeeper.site.loading import load_site

    receiver = None if webhook is None else webhook_spec(webhook)
    design = None if site is None and is_recorded(log) else load_site(site, connections=False, designs=True)
    designs = design.every_design.values() if design else ()
    known = (
        None if design is None else [*(alarm for each in designs for alarm in each.lowest_priorities), *MONITOR_ALARMS]
    )
    expectation = None if expect is None else load_expectation(expect, known)
    recording = Recording()
    run = Replay(log, design, log_options, recording.observe if report else None)
    events = []
    for event in run.events():
        print_event(event, as_json)
        recording.add_event(event)
        if expectation or receiver:
            events.append(event)
    differences = expectation.differences(events) if expectation else []
    verdict = [f"The alarms {'differ from' if differences else 'match'} {expect}.", *differences] if expect else []
    summary = f"Assessed {run.steps:,} steps; {plural(recording.event_count, 'alarm event')}."
    print(*run.set_aside(), summary, *run.blind(), *verdict, sep="\n", file=sys.stderr)
    if report:
        _write_report(report, run, recording, site, verdict)
    if receiver:
        _post(receiver, events)
    if differences:
        raise typer.Exit(1)


def _set_memory_for_throughput() -> None:
    """Saves a tenth of the time for a day's log, at the price of rare long pauses, which only a monitor would mind."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # glibc gives each large array back to the system, and then takes a fault for every page of the next. Once a block
    # of this size has been freed, it keeps smaller ones for use again: see M_MMAP_THRESHOLD in mallopt(3).
    bytes(_REUSED_BYTES)


def _write_report(path: Path, run: Replay, recording: Recording, site_file: Path | None, verdict: list[str]) -> None:
    from importlib.metadata import version

    from watchkeeper.render.reports.page import write_page
    from watchkeeper.render.reports.replay import replay_page

    about = [("Site", site_file.name if site_file else "the reference site" if run.site else "as it ran")]
    told = run.set_aside()
    if log := run.summary:
        about.append(("Readings", f"{log.readings:,}, read as {log.form}"))
        told = [*caveats(log), *told, *["Times that state no zone were taken as UTC."] * log.zone_assumed]
    about += [("Warning", line) for line in run.blind()]
    about.append(("Watchkeeper", version("watchkeeper")))
    write_page(path, replay_page(recording, name_of_log(run.log), about, told, verdict))
    print(f"Wrote {path}.", file=sys.stderr)


def _post(receiver: WebhookSpec, events: list[AlarmEvent]) -> None:
    import asyncio

    from alerting.outputs import DeliveryError, send_events

    try:
        asyncio.run(send_events(receiver, events))
    except DeliveryError as error:
        raise InputError(f"--webhook: {error}") from None


def _publish(log: Path, options: LogOptions, site_file: Path | None, url: str) -> None:
    from ingest.mqtt.publisher import Publisher
    from watchkeeper.site.loading import load_site

    site = load_site(site_file, connections=("broker",), designs=True)
    count = 0
    options = replace(options, installation=options.installation or site.default_installation)
    with Publisher(site.broker.with_url(url)) as publisher:
        for readings in open_log(log, options, site):
            publisher.publish(readings)
            count += len(readings)
    print(f"Published {count:,} readings.", file=sys.stderr)


def register(app: typer.Typer) -> None:
    app.command()(replay)
