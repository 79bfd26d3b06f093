"""Taking over a journal that an earlier release wrote, in a state directory or a fleet's partition.

A successor plays the unsealed journal again, and relies on the core saying just what it said the first time. The core
of a later release may not: it has other health alarms, and corrected results. So the alarms are first put back as the
operators last saw them, and then moved to where this core has them, with an event for each move. A plant alarm that
stood is never cleared this way. It is held until an operator retires it.
"""

import logging
from dataclasses import replace

from alerting.alarms.board import Key, Moment, Standing
from alerting.alarms.life_cycle import Change
from alerting.event import MONITOR, PRIORITIES, AlarmEvent, AlarmState, note_newest
from ingest.errors import InputError
from ingest.times import parse_time
from watchkeeper.core.control_records import apply_record
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.outcome import Outcome
from watchkeeper.core.site_monitor import SiteMonitor
from watchkeeper.store.archive import Archive
from watchkeeper.store.entry import JournalEntry

_SOURCE = "earlier-release"
_HELD = (
    "It stood when Watchkeeper was upgraded, and this release does not find it in the same readings. This is no "
    "all-clear: check the plant, and end it with `watchkeeper alarms retire`."
)
_NOT_FOUND = "Watchkeeper was upgraded, and this release does not find it in the same readings."
_SET_ASIDE = (AlarmState.SHELVED, AlarmState.OUT_OF_SERVICE)

log = logging.getLogger(__name__)


def resume_earlier_release(archive: Archive, wall_us: int) -> tuple[SiteMonitor, list[JournalEntry], Outcome]:
    """As `playback.resume`, with the events that the outputs must be told now."""
    monitor = archive.monitor(archive.epochs()[-1])
    entries = list(archive.unsealed())
    events = [event for event in archive.newest_events() if event.change != Change.RETIRED]
    with archive.naming_damage():
        return monitor, entries, play_earlier_release(monitor, JournalEntry.concatenate(entries), events, wall_us)


def play_earlier_release(monitor: SiteMonitor, entry: JournalEntry, events: list[AlarmEvent], wall_us: int) -> Outcome:
    """`events` are those that the entry led to then. The result has those that the outputs must be told now."""
    standings = [standing for design in monitor.monitors for standing in design.watch.board.standings.values()]
    told: dict[Key, AlarmEvent] = {}
    note_newest(told, [standing.last for standing in standings if standing.last])
    note_newest(told, [event for event in events if not event.is_logged_act])

    done = 0
    for offset, record in entry.records:
        monitor.feed(entry.readings.take(slice(done, offset)))
        done = offset
        try:
            apply_record(monitor, record)
        except InputError as error:  # An act on an alarm that this core has elsewhere. Its event is in `told`.
            log.info("An act from before the upgrade does not apply as it did: %s", error)
    monitor.feed(entry.readings.take(slice(done, None)))

    outcome = Outcome(moved=True)
    for design in monitor.monitors:
        own = {key for key in told if key[0] in design.roster.index or (key[0] == MONITOR and design is monitor.first)}
        for key in sorted(own | design.watch.board.standings.keys()):
            outcome.events += _reconcile(design, key, told.get(key), wall_us)
    return outcome


def _reconcile(monitor: Monitor, key: Key, told: AlarmEvent | None, wall_us: int) -> list[AlarmEvent]:
    board = monitor.watch.board
    found = board.standings.get(key) or Standing()
    if told is None and found.last is None:
        return []
    if told and (told.state, told.priority) == (found.state, found.priority):
        found.last = told
        return []

    board.standings[key] = seen = _as_told(told, found)
    is_plant_alarm = key[0] != MONITOR and key[1] in monitor.site.alarms
    probability = monitor.probability(*key) if is_plant_alarm else None
    moment = Moment(monitor.time_us(key[0], wall_us), wall_us, probability, found.because, concerns=found.concerns)
    if found.level:
        is_suppressed = found.suppressed and not (told and told.active)
        return board.condition(key, max(found.level, seen.level), is_suppressed, moment)
    if told and told.active and is_plant_alarm:
        seen.because = (_HELD, *told.because)
        monitor.holds.load([[*key, {_SOURCE: False}]])
        return []
    return board.condition(key, 0, False, replace(moment, because=(_NOT_FOUND,)))


def _as_told(told: AlarmEvent | None, found: Standing) -> Standing:
    if told is None:
        return Standing(serial=found.serial)
    seen = replace(found, state=told.state, last=told, escalated=told.escalated)
    seen.due_us = parse_time(told.until) if told.until else found.due_us if told.state is found.state else None
    if told.state not in _SET_ASIDE:  # There the condition moves with no event, so only the core knows it.
        seen.priority = told.priority
        seen.because = told.because
        seen.suppressed = told.state is AlarmState.SUPPRESSED
        seen.level = PRIORITIES.index(told.priority) + 1 if told.active or seen.suppressed else 0
    return seen
