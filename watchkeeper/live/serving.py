"""What a single process and a fleet's worker both do around their core: warm it, deliver from it, and serve it."""

import asyncio
import gc
from collections.abc import AsyncIterator, Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

from alerting.event import MONITOR, AlarmEvent
from alerting.outbox import Outbox
from alerting.outputs import run_outputs
from ingest.compiler.ahead import compile_ahead
from ingest.payload_scan import load_scanner
from ingest.reading import Reading, Readings
from ingest.times import US_PER_S, now_us
from watchkeeper.core import view
from watchkeeper.core.back_end import BackEnd
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.site_monitor import SiteMonitor
from watchkeeper.live.gateways import warn_of_mappings
from watchkeeper.live.statistics import PipelineStatistics
from watchkeeper.site.routing import briefing
from watchkeeper.site.schema import Site
from watchkeeper.web.app import create_app
from watchkeeper.web.demo import Demo
from watchkeeper.web.listener import Listener

_LAST_DELIVERIES_S = 2


def warm_up(site: Site, with_scanner: bool = True) -> None:
    """Load the compiled loops, or on a first run compile them, so that no reading has to wait for that."""
    compile_ahead(partial(_use_every_loop, site, with_scanner))


def _use_every_loop(site: Site, with_scanner: bool) -> None:
    if with_scanner:
        load_scanner()
    for design in site.every_design.values():
        monitor = Monitor(design.model_copy(update={"installations": ("warm-up",)}))
        monitor.feed(Readings.from_rows([Reading("warm-up", next(iter(design.sensors)), US_PER_S, 0.0)]))
        monitor.finish()


def describe_state(monitor: SiteMonitor) -> str:
    """For the log, when a store has been loaded."""
    summaries = [*monitor.summaries(now_us()), view.own_summary(monitor.first, now_us())]
    standing = sum(alarm.active or alarm.present for each in summaries for alarm in each.alarms)
    count = len(summaries) - 1
    alarms = "1 alarm stands" if standing == 1 else f"{standing:,} alarms stand"
    return f"{count:,} installation{'s' * (count != 1)}, and {alarms}"


def announcer(
    wake_outputs: Callable[[list[AlarmEvent]], None], on_event: Callable[[AlarmEvent], None] | None
) -> Callable[[list[AlarmEvent]], None]:
    """What a cycle calls with the events that it has committed. The outputs hear first, and then `on_event`."""

    def announce(events: list[AlarmEvent]) -> None:
        wake_outputs(events)
        if on_event:
            with suppress(OSError):  # A log on a full disk, or a closed pipe, must not stop evaluation.
                for event in events:
                    on_event(event)

    return announce


@asynccontextmanager
async def beside(*jobs: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """Runs the jobs until the block is left. One that fails ends the block with its own error."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(job) for job in jobs]
            yield
            for task in tasks:
                task.cancel()
    except BaseExceptionGroup as failed:
        raise failed.exceptions[0] from failed.exceptions[0].__cause__


@asynccontextmanager
async def _without_collection_pauses() -> AsyncIterator[None]:
    """Keeps all that was loaded at the start out of garbage collections, which stop evaluation while they run."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


@asynccontextmanager
async def serving(
    back_end: BackEnd,
    outbox: Outbox,
    statistics: PipelineStatistics,
    listener: Listener,
    demo: Demo | None,
    monitor: str = MONITOR,
) -> AsyncIterator[None]:
    """Outputs and HTTP. On leaving, outputs that work get a moment to catch up; the rest wait for the next start."""
    site = back_end.site
    warn_of_mappings(site)
    # Looking up and connecting to a dead output blocks a thread, so each has some to spare.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(8 + 4 * len(site.outputs)))
    outputs = run_outputs(
        site.outputs, outbox, statistics.outputs, back_end.pipeline, site.broker, monitor, briefing(site, listener.url)
    )
    app = create_app(back_end, site.http, demo)
    async with _without_collection_pauses(), beside(outputs, listener.serve(app), app.state.served.reviews.run()):
        yield
        with suppress(TimeoutError):
            async with asyncio.timeout(_LAST_DELIVERIES_S):
                while any(each.waiting and not each.error for each in back_end.pipeline().outputs):  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
