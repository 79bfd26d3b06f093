"""A stretch of an installation's past, and each moment of it as it was."""

from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import APIRouter, Query

from ingest.errors import InputError
from ingest.times import US_PER_S, format_time, parse_time
from watchkeeper.core.back_end import EventQuery
from watchkeeper.core.review.sequence import SequenceEntry, in_sequence, of_event
from watchkeeper.web.api.context import Monitor, NamedInstallation, Parameters, RouteContext
from watchkeeper.web.api.design import Design, outlines
from watchkeeper.web.api.events import check_order, check_years
from watchkeeper.web.review.reviewer import Frame, Key, Replayed
from watchkeeper.web.series import Point

MAX_STEPS = 3600
MAX_ENTRIES = 2000

router = APIRouter(tags=["The record"])


class Stretch(Parameters):
    since: str
    until: str
    """At most 3,600 of the site's steps later."""

    def key(self, monitor: RouteContext, found: NamedInstallation) -> Key:
        key = Key(found.summary.installation, parse_time(self.since), parse_time(self.until))
        longest_s = MAX_STEPS * monitor.design(found).timing.step_s
        check_order(key.since_us, key.until_us)
        if key.until_us - key.since_us > longest_s * US_PER_S:
            raise InputError(f"review at most {MAX_STEPS:,} steps at once, which here is {longest_s:g} s")
        check_years(key.since_us, key.until_us)
        return key


class Moment(Stretch):
    at: str
    """The last step up to this time is given."""


@dataclass(frozen=True, slots=True)
class Review:
    since: str
    until: str
    """The part of the stretch that had been assessed."""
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


@router.get("/installations/{installation}/review")
async def review(monitor: Monitor, found: NamedInstallation, asked: Annotated[Stretch, Query()]) -> Review:
    """The trends and the sequence of events, assessed again from the journal. It may take some seconds."""
    key = asked.key(monitor, found)
    # Read first, so that the journal has at least the inputs that led to them.
    async with monitor.store_access():
        stored = await monitor.back_end.events(EventQuery(key[0], None, *key[1:], limit=MAX_ENTRIES + 1))
    replayed = await _record(monitor, key)
    events = [event for _, event in reversed(stored)]
    sequence = in_sequence([*map(of_event, events), *replayed.entries])
    stored_events = {(event.id, event.probability) for event in events}
    is_over = found.summary.time is not None and parse_time(found.summary.time) > key.until_us
    plan = outlines(monitor.design(found))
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
    )


@router.get("/installations/{installation}/review/frame")
async def review_frame(monitor: Monitor, found: NamedInstallation, asked: Annotated[Moment, Query()]) -> Frame:
    """The installation as it was at one moment of a review. Give the same `since` and `until`, and it is quick."""
    key = asked.key(monitor, found)
    at_us = parse_time(asked.at)
    if not key.since_us <= at_us <= key.until_us:
        raise InputError("`at` is not between `since` and `until`")
    frame: Frame | None = await monitor.reviews.ask("frame", key, at_us)
    if frame is None:
        await _record(monitor, key)
        frame = await monitor.reviews.ask("frame", key, at_us)
    if frame is None:
        raise OSError("too many reviews are open at once")
    return frame


async def _record(monitor: RouteContext, key: Key) -> Replayed:
    async with monitor.store_access():
        excerpt = await monitor.back_end.excerpt(*key)
    replayed: Replayed = await monitor.reviews.ask("record", key, excerpt)
    return replayed
