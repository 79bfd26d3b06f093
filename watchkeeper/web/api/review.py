"""A stretch of an installation's past, and each moment of it as it was."""

from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import APIRouter, Query

from alerting.event import AlarmEvent
from ingest.errors import InputError
from ingest.times import US_PER_S, format_time, parse_time
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.review.excerpt import NOT_KEPT
from watchkeeper.core.review.sequence import SequenceEntry, in_sequence, of_event
from watchkeeper.site.schema import freeze_site
from watchkeeper.web.api.context import Monitor, Parameters, RouteContext
from watchkeeper.web.api.design import Design, outlines
from watchkeeper.web.api.events import check_order, check_years
from watchkeeper.web.api.incidents import MAX_EVENTS_READ
from watchkeeper.web.api.recorded import Recorded, RecordedInstallation
from watchkeeper.web.review.frame import Frame
from watchkeeper.web.review.late_alarms import LateAlarm, late_incidents
from watchkeeper.web.review.reviewer import Key, Replayed, Stored
from watchkeeper.web.series import Point

MAX_STEPS = 3600
MAX_ENTRIES = 2000

router = APIRouter(tags=["The record"])


class Stretch(Parameters):
    since: str
    until: str
    """At most 3,600 of the site's steps later."""

    def key(self, found: Recorded) -> Key:
        key = Key(found.name, parse_time(self.since), parse_time(self.until))
        longest_s = MAX_STEPS * found.design.timing.step_s
        check_order(key.since_us, key.until_us)
        if key.until_us - key.since_us > longest_s * US_PER_S:
            raise InputError(f"review at most {MAX_STEPS:,} steps at once, which here is {longest_s:g} s")
        check_years(key.since_us, key.until_us)
        return key


class Moment(Stretch):
    at: str
    """The last step up to this time is given. With no step to give, `summary.time` is null."""


@dataclass(frozen=True, slots=True)
class Review:
    since: str
    until: str
    """The part of the stretch that has steps, readings or alarms."""
    step_s: float
    matches_record: bool
    """Replaying gave the alarm events that were stored. It may not for a time that another release assessed."""
    designs: list[Design]
    """As in `/site`, from the site file of that time; several if it was edited. The `plan` is today's."""
    probabilities: dict[str, list[Point]]
    """By alarm, as in `/risk`."""
    leak_kg_s: list[Point]
    sequence: list[SequenceEntry]
    complete: bool
    """False if the sequence was cut short."""
    late_alarms: list[LateAlarm]
    """When alarms from late readings stood that the steps lack. The probabilities and the leak are null then."""
    caveat: str | None
    """Why the stretch could not be assessed again, if the review has only its stored alarms."""


@router.get("/installations/{installation}/review")
async def review(monitor: Monitor, found: RecordedInstallation, asked: Annotated[Stretch, Query()]) -> Review:
    """The trends and the sequence of events, assessed again from the journal. It may take some seconds."""
    key = asked.key(found)
    events, replayed = await _record(monitor, found, key)
    sequence = in_sequence([*map(of_event, events), *replayed.entries])
    stored_events = {(event.id, event.probability) for event in events}
    is_over = found.is_removed or (found.newest_us is not None and found.newest_us > key.until_us)
    plan = outlines(found.design)
    return Review(
        since=format_time(replayed.span_us[0]),
        until=format_time(replayed.span_us[1]),
        step_s=replayed.step_s,
        matches_record=stored_events == replayed.events
        if is_over and len(stored_events) <= MAX_ENTRIES
        else stored_events <= replayed.events,
        designs=[replace(each, plan=plan) for each in replayed.designs],
        probabilities=replayed.probabilities,
        leak_kg_s=replayed.leak_kg_s,
        sequence=sequence[:MAX_ENTRIES],
        complete=len(sequence) <= MAX_ENTRIES,
        late_alarms=replayed.late_alarms,
        caveat=None if replayed.is_kept else NOT_KEPT,
    )


@router.get("/installations/{installation}/review/frame")
async def review_frame(monitor: Monitor, found: RecordedInstallation, asked: Annotated[Moment, Query()]) -> Frame:
    """The installation as it was at one moment of a review. Give the same `since` and `until`, and it is quick."""
    key = asked.key(found)
    at_us = parse_time(asked.at)
    if not key.since_us <= at_us <= key.until_us:
        raise InputError("`at` is not between `since` and `until`")
    frame: Frame | None = await monitor.reviews.ask("frame", key, at_us)
    if frame is None:
        await _record(monitor, found, key)
        frame = await monitor.reviews.ask("frame", key, at_us)
    if frame is None:
        raise OSError("too many reviews are open at once")
    return frame


async def _record(monitor: RouteContext, found: Recorded, key: Key) -> tuple[list[AlarmEvent], Replayed]:
    """Also gives the stretch's stored events, oldest first."""
    # Read first, so that the journal has at least the inputs that led to them.
    async with monitor.store_access():
        within = await monitor.back_end.events(EventQuery(key[0], None, *key[1:], limit=MAX_ENTRIES + 1))
        around = await _events_around(monitor, key)
    events = [event for _, event in reversed(within)]
    stored = Stored(
        events_us=[parse_time(event.time) for event in events],
        late=list(late_incidents(around, key[1:])),
        newest_us=key.until_us if found.is_removed else found.newest_us,
    )
    try:
        async with monitor.store_access():
            excerpt = await monitor.back_end.excerpt(*key)
        return events, await monitor.reviews.ask("record", key, excerpt, stored)
    except InputError as error:
        if str(error) != NOT_KEPT or not (stored.events_us or stored.late):
            raise
    return events, await monitor.reviews.ask("record_events_alone", key, freeze_site(monitor.back_end.site), stored)


async def _events_around(monitor: RouteContext, key: Key) -> list[AlarmEvent]:
    """In the order in which they were made. An alarm may be raised long before the stretch, and clear long after."""
    query = EventQuery(key.installation, limit=MAX_EVENTS_READ)
    found = dict(await monitor.back_end.events(query))
    if len(found) == MAX_EVENTS_READ:
        found |= await monitor.back_end.events(replace(query, until_us=key.until_us))
    return [found[position] for position in sorted(found)]
