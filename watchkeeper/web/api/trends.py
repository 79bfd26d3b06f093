"""Risk and readings over time, thinned for drawing."""

import asyncio
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from fastapi import APIRouter, HTTPException, Query
from pydantic import Field

from alerting.outbox import Assessments
from ingest.errors import InputError, suggest
from ingest.reading import Quality
from ingest.times import US_PER_DAY, US_PER_H, US_PER_S, format_time, now_us, parse_time
from watchkeeper.web.api.context import Monitor, NamedInstallation
from watchkeeper.web.api.events import Window, check_years
from watchkeeper.web.api.recorded import RecordedInstallation
from watchkeeper.web.series import Point, not_superseded, thin

MAX_SPAN_DAYS = 7

router = APIRouter(tags=["The record"])


class TrendWindow(Window):
    buckets: Annotated[int, Field(ge=1, le=5000)] = 500
    """A longer series keeps the lowest and highest value in each of this many equal stretches of time."""

    def span_us(self, newest_us: int | None) -> tuple[int, int]:
        since_us, until_us = self.bounds_us()
        if until_us is None:
            until_us = max(now_us() if newest_us is None else newest_us, since_us or 0)
        if since_us is None:
            since_us = until_us - US_PER_H
        if until_us - since_us > MAX_SPAN_DAYS * US_PER_DAY:
            raise InputError(f"ask for at most {MAX_SPAN_DAYS} days at once; `watchkeeper convert` exports more")
        check_years(since_us, until_us)
        return since_us, until_us


class SensorWindow(TrendWindow):
    tag: str


@dataclass(frozen=True, slots=True)
class Trends:
    since: str
    until: str
    series: dict[str, list[Point]]
    """Pairs of time and value. A value stands until the next; null means that none is known from then."""


@router.get("/installations/{installation}/risk")
async def risk(monitor: Monitor, found: NamedInstallation, asked: Annotated[TrendWindow, Query()]) -> Trends:
    """The probability behind each of the site file's alarms; by default, over the last hour."""
    site = monitor.design(found)
    since_us, until_us = asked.span_us(parse_time(found.summary.time) if found.summary.time else None)
    hold_us = round(3 * max(site.timing.history_every_s, site.timing.step_s) * US_PER_S)

    def draw(batches: list[Assessments]) -> dict[str, list[Point]]:
        time_us = np.concatenate([np.zeros(0, np.int64), *(batch.time_us for batch in batches)])
        keep = not_superseded(time_us)
        series = {}
        for name, rule in site.alarms.items():
            chances = np.concatenate([np.zeros(0), *(_column(batch, (rule.node, rule.state)) for batch in batches)])
            series[name] = thin(time_us[keep], chances[keep], asked.buckets, hold_us)
        return series

    async with monitor.store_access():
        batches = await monitor.back_end.assessments(found.summary.installation, since_us, until_us)
        return Trends(format_time(since_us), format_time(until_us), await asyncio.to_thread(draw, batches))


def _column(batch: Assessments, outcome: tuple[str, str]) -> np.typing.NDArray[np.float32]:
    """History from before a change of model may lack the outcome."""
    if outcome not in batch.outcomes:
        return np.full(len(batch), np.nan, np.float32)
    return batch.probability[:, batch.outcomes.index(outcome)]


@router.get("/installations/{installation}/readings")
async def readings(monitor: Monitor, found: RecordedInstallation, asked: Annotated[SensorWindow, Query()]) -> Trends:
    """One sensor's readings, in its declared unit; by default, over the last hour.

    A sensor or an installation that has left the site file still has the readings that were stored.
    """
    sensors = found.design.sensors
    tag = asked.tag
    since_us, until_us = asked.span_us(found.newest_us)
    async with monitor.store_access():
        heard = await monitor.back_end.readings(found.name, tag, since_us, until_us)
        if tag not in sensors and not len(heard):
            raise HTTPException(404, f"there is no sensor {tag[:100]!r}; {suggest(tag[:100], sensors)}")
        heard = heard.take(np.argsort(heard.time_us, kind="stable"))
        value = np.where(heard.quality == Quality.BAD, np.nan, heard.value)
        stale_s = sensors[tag].stale_s if tag in sensors else max(each.stale_s for each in sensors.values())
        points = await asyncio.to_thread(thin, heard.time_us, value, asked.buckets, round(stale_s * US_PER_S))
    return Trends(format_time(since_us), format_time(until_us), {tag: points})
