"""An installation whose past is asked for. The site file may have dropped it since."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException

from alerting.event import MONITOR
from ingest.times import parse_time
from watchkeeper.core.back_end import EventQuery
from watchkeeper.site.schema import Site
from watchkeeper.web.api.context import Monitor


@dataclass(frozen=True, slots=True)
class Recorded:
    name: str
    design: Site  # Today's. For one that was removed, the site file's first.
    newest_us: int | None  # Its newest step, if it has one.
    is_removed: bool


async def _recorded(installation: str, monitor: Monitor) -> Recorded:
    """One that is no longer watched is known by its alarm events, which the list of incidents still shows."""
    if installation == MONITOR:
        raise HTTPException(404, f"{MONITOR!r} is the monitor itself, not an installation; see /status")
    site = monitor.back_end.site
    try:
        found = await monitor.back_end.installation(installation)
    except KeyError:
        async with monitor.store_access():
            has_events = await monitor.back_end.events(EventQuery(installation, limit=1))
        if not has_events:
            raise await monitor.no_such(installation) from None
        return Recorded(installation, site, None, True)
    newest_us = None if found.summary.time is None else parse_time(found.summary.time)
    return Recorded(installation, monitor.design(found), newest_us, site.design_of(installation) is None)


RecordedInstallation = Annotated[Recorded, Depends(_recorded)]
