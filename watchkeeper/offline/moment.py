"""The core as it stood at one moment of a log or a state directory."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from inference.memory import NEVER
from ingest.errors import InputError, suggest
from ingest.logs import LogOptions
from ingest.times import US_PER_S
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.site_monitor import SiteMonitor
from watchkeeper.live.fleet.address import fleet_address, require_nats
from watchkeeper.offline.logs import caveats, is_recorded, open_log
from watchkeeper.offline.recorded import open_recorded
from watchkeeper.site.loading import load_site
from watchkeeper.site.schema import Site
from watchkeeper.store.entry import JournalEntry
from watchkeeper.store.playback import Playable, play, resume

_WORTH_A_WARNING_S = 60


def monitor_at(
    log: Path, site: Site | None, options: LogOptions, at_us: int | None, warn: Callable[[str], None]
) -> tuple[Monitor, str]:
    """With the installation that is meant. With no time, it is the log's end. Nothing later than the time is read."""
    if site is None and is_recorded(log):
        only = _chosen_in_fleet(log, options.installation)
        with open_recorded(log, None if at_us is None else (at_us, at_us), only) as run:
            whole = resume(run.parts[0])[0] if at_us is None else _as_it_ran(run.parts[0], at_us)
    else:
        whole = _assessed(log, site or load_site(connections=False), options, at_us, warn)
    whole.finish()

    heard = [
        name
        for each in whole.monitors
        for name, who in each.roster.index.items()
        if each.clocks.newest_us[who] != NEVER
    ]
    if not heard and at_us is not None:
        raise InputError(f"{log}: no reading that the site can use is from that time or before")
    if not heard:
        raise InputError(f"{log}: there is no reading that the site can use; name the site with --site")
    name = options.installation or heard[0]
    if name not in heard:
        raise InputError(f"{log}: there are no readings from {name!r}; {suggest(name, heard)}")
    if len(heard) > 1 and not options.installation:
        raise InputError(f"say which with --installation; {suggest('', heard)}")
    monitor = whole.of(name)
    allowed_us = max(_WORTH_A_WARNING_S, monitor.site.timing.step_s) * US_PER_S
    before_us = 0 if at_us is None else at_us - monitor.latest(monitor.roster.index[name]).time_us
    if before_us < -allowed_us:
        raise InputError(f"{log}: no checkpoint from before that time is kept; to assess its readings, give --site")
    if before_us > allowed_us:
        warn(f"{log} has no readings at that time; this is the last assessment before it")
    return monitor, name


def _chosen_in_fleet(log: Path, installation: str) -> list[str]:
    """A fleet is read for one installation alone."""
    if not (address := fleet_address(log)):
        return []
    if installation and not address.installations:
        return [installation]
    require_nats()
    from watchkeeper.live.fleet.archive import open_fleet

    with open_fleet(address) as fleet:
        names = fleet.installations()
    if len(names) > 1:
        raise InputError(f"say which, as {address.url}/NAME; {suggest('', names)}")
    if not names:
        raise InputError(f"{address.url}: the fleet's history has no readings")
    return names


def _assessed(
    log: Path, site: Site, options: LogOptions, at_us: int | None, warn: Callable[[str], None]
) -> SiteMonitor:
    monitor = SiteMonitor(site)
    caveat_lines: list[str] = []
    set_aside = 0
    for batch in open_log(log, options, site, lambda summary: caveat_lines.extend(caveats(summary))):
        wanted = batch if at_us is None else batch.take(batch.time_us <= at_us)
        set_aside += sum(reject.readings for reject in monitor.feed(wanted).rejects) if len(wanted) else 0
    if set_aside:
        caveat_lines.append(f"the site set aside {set_aside:,} readings; `watchkeeper replay` says why")
    for caveat in caveat_lines:
        warn(caveat)
    return monitor


def _as_it_ran(archive: Playable, at_us: int) -> SiteMonitor:
    first = archive.epochs()[0]
    site_id = first.site
    monitor = archive.monitor(first)
    for epoch, entry in archive.entries():
        on_wall = all(each.site.timing.clock == "wall" for each in monitor.monitors)
        # A later edit is passed over, and is not the end: a backlog for the time may come after it.
        if epoch.site != site_id and not (on_wall and epoch.wall_us > at_us):
            site_id = epoch.site
            monitor = monitor.reconfigured(archive.site(epoch), epoch.wall_us)[0]
        is_wanted = entry.readings.time_us <= at_us
        kept_before = np.concatenate([[0], np.cumsum(is_wanted)])
        # On the data's clock, an act has no time of its own: it follows the readings that came before it.
        records = [
            (int(kept_before[offset]), record)
            for offset, record in entry.records
            if (record[1] <= at_us if on_wall else kept_before[offset] == offset)
        ]
        play(monitor, JournalEntry(entry.readings.take(is_wanted), records, []))
        if not on_wall and not is_wanted.all():
            break
    return monitor
