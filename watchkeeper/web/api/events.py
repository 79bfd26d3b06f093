"""The record: alarm events, as JSON and for a spreadsheet, and the input that was set aside."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import StreamingResponse
from pydantic import Field

from alerting.event import OPERATOR_LOG, AlarmEvent
from ingest.errors import InputError, suggest
from ingest.tables.quoting import quoted_cell
from ingest.times import parse_time
from watchkeeper.core.back_end import EventQuery
from watchkeeper.site.health import MONITOR_ALARMS
from watchkeeper.web.api.context import Monitor, Parameters, RouteContext

MAX_EVENTS = 1000
_COLUMNS = (
    *("time", "installation", "alarm", "change", "state", "active", "priority", "probability", "because"),
    *("by", "acted_at", "reason", "until", "late", "escalated", "id", "subject", "verdict", "raised_at", "past_until"),
)

router = APIRouter(tags=["The record"])


class Window(Parameters):
    since: str | None = None
    """RFC 3339; UTC if it has no zone."""
    until: str | None = None

    def bounds_us(self) -> tuple[int | None, int | None]:
        since_us, until_us = (None if text is None else parse_time(text) for text in (self.since, self.until))
        if since_us is not None and until_us is not None:
            check_order(since_us, until_us)
        return since_us, until_us


def check_order(since_us: int, until_us: int) -> None:
    if since_us > until_us:
        raise InputError("`since` is later than `until`")


def check_years(since_us: int, until_us: int) -> None:
    if since_us < 0 or until_us > parse_time("9999-01-01"):
        raise InputError("ask for a time from 1970 to 9998")


class EventFilter(Window):
    installation: str | None = None
    alarm: str | None = None

    def query(self, before: int | None, limit: int) -> EventQuery:
        return EventQuery(self.installation, self.alarm, *self.bounds_us(), before, limit)


class EventPage(EventFilter):
    before: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    """The `next` of the page before."""
    limit: Annotated[int, Field(ge=1, le=MAX_EVENTS)] = 100


@dataclass(frozen=True, slots=True)
class Events:
    events: list[AlarmEvent]
    next: int | None
    """Pass it as `before` for older events; null on the last page."""


@router.get("/events")
async def events(monitor: Monitor, asked: Annotated[EventPage, Query()]) -> Events:
    """Alarm events, newest first."""
    found = await first_page(monitor, asked.query(asked.before, asked.limit + 1))
    page = found[: asked.limit]
    return Events([event for _, event in page], page[-1][0] if len(found) > len(page) else None)


class _Csv(StreamingResponse):
    media_type = "text/csv"


@router.get("/events.csv", response_class=_Csv, status_code=200)
async def events_csv(monitor: Monitor, asked: Annotated[EventFilter, Query()]) -> _Csv:
    """Every matching event, newest first. Text that a spreadsheet would run as a formula gets an apostrophe."""
    query = asked.query(None, MAX_EVENTS)

    async def lines(page: list[tuple[int, AlarmEvent]]) -> AsyncIterator[str]:
        yield "\ufeff" + ",".join(_COLUMNS) + "\r\n"  # Without the mark, Excel takes UTF-8 for Windows-1252.
        while page:
            yield "".join(",".join(_cell(getattr(event, name)) for name in _COLUMNS) + "\r\n" for _, event in page)
            async with monitor.store_access():
                page = await monitor.back_end.events(replace(query, before=page[-1][0]))

    download = {"Content-Disposition": 'attachment; filename="alarm-history.csv"'}
    return _Csv(lines(await first_page(monitor, query)), headers=download)


def _cell(value: str | float | tuple[str, ...] | None) -> str:
    if isinstance(value, str | tuple):
        return quoted_cell(value if isinstance(value, str) else " | ".join(value))
    return "" if value is None else str(value).lower()


def operator_logs(monitor: RouteContext) -> list[str]:
    """The names under which acts are logged. A design that declares an alarm of the usual name has another."""
    designs = monitor.back_end.site.every_design.values()
    return list(dict.fromkeys([OPERATOR_LOG, *(design.built_in.operator_log for design in designs)]))


async def first_page(monitor: RouteContext, query: EventQuery) -> list[tuple[int, AlarmEvent]]:
    """A misspelt name must not read as a clean record, yet a retired name keeps its history."""

    async def find(query: EventQuery) -> list[tuple[int, AlarmEvent]]:
        async with monitor.store_access():
            return await monitor.back_end.events(query)

    if found := await find(query):
        return found
    designs = monitor.back_end.site.every_design.values()
    known = [
        *dict.fromkeys(alarm for design in designs for alarm in design.lowest_priorities),
        *MONITOR_ALARMS,
        *operator_logs(monitor),
    ]
    if query.alarm is not None and query.alarm not in known and not await find(EventQuery(alarm=query.alarm, limit=1)):
        raise HTTPException(404, f"there is no alarm {query.alarm[:100]!r}; {suggest(query.alarm[:100], known)}")
    if query.installation is not None and not await find(EventQuery(query.installation, limit=1)):
        await monitor.installation(query.installation)
    return found


@dataclass(frozen=True, slots=True)
class SetAside:
    time: str
    reason: str
    place: str
    detail: str
    readings: int
    """How many readings or messages this stands for."""


@dataclass(frozen=True, slots=True)
class Rejects:
    rejects: list[SetAside]


@router.get("/rejects")
async def rejects(monitor: Monitor) -> Rejects:
    """The newest of the input that was set aside, and of what an output's receiver would never accept."""
    async with monitor.store_access():
        return Rejects([SetAside(time, *reject) for time, reject in await monitor.back_end.rejects()])
