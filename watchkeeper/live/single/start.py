"""Starting the parts of a monitor in order, and stopping them."""

import logging
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path

from alerting.event import AlarmEvent
from ingest.errors import InputError
from ingest.times import now_us
from watchkeeper.live.serving import beside, describe_state, serving, warm_up
from watchkeeper.live.single.back_end import SingleBackEnd
from watchkeeper.site.schema import Site
from watchkeeper.store.journal import Journal
from watchkeeper.web.demo import Demo
from watchkeeper.web.listener import Listener

log = logging.getLogger(__name__)


@contextmanager
def _naming_folder(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror or error}") from None


@asynccontextmanager
async def running(
    site: Site, folder: Path, demo: Demo | None = None, on_event: Callable[[AlarmEvent], None] | None = None
) -> AsyncIterator[SingleBackEnd]:
    """A monitor at work until the block is left. `on_event` sees each alarm event once it is stored."""
    # Before the store, whose replay would compile the kernels one by one.
    warm_up(site, with_scanner=demo is None)
    with _naming_folder(folder):
        journal = Journal(folder, site, now_us())
    with journal, Listener(site.http) as listener:
        what = "Started a new store" if journal.is_new else "Resumed the store"
        log.info("%s in %s; %s", what, folder, describe_state(journal.monitor))
        with _naming_folder(folder):
            back_end = SingleBackEnd(site, journal, on_event, listener.url, is_demo=demo is not None)
        async with serving(back_end, back_end.outbox, back_end.statistics, listener, demo), beside(back_end.run()):
            yield back_end
        # After a write that failed, the core is ahead of the store and must not be saved.
        if not back_end.statistics.error:
            with suppress(OSError):
                journal.seal(now_us())
