"""What a route is given: the monitor, the installation that its path names, and its turn at the store."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from pydantic import ConfigDict, Field

from alerting.event import MONITOR
from alerting.status import InstallationStatus
from ingest.documents import Schema
from ingest.errors import suggest
from ingest.times import now_us
from watchkeeper.core.back_end import BackEnd
from watchkeeper.site.schema import Site
from watchkeeper.web.demo import Demo
from watchkeeper.web.fleet_cache import FleetCache, FleetRow
from watchkeeper.web.health import problem
from watchkeeper.web.review.process import ReviewProcess
from watchkeeper.web.verdict import Judge

MAX_PAGE = 10_000
# Reading history competes with assessment for the processor, and assessment must win.
QUERIES_AT_ONCE = 2
MAX_QUERIES_WAITING = 50


class Parameters(Schema):
    """A request's query or body. Built at once, or pydantic warns of FastAPI's aliases at the first request."""

    model_config = ConfigDict(defer_build=False)


class Page(Parameters):
    offset: Annotated[int, Field(ge=0)] = 0
    limit: Annotated[int, Field(ge=0, le=MAX_PAGE)] = 100


class RouteContext:
    def __init__(self, back_end: BackEnd, demo: Demo | None) -> None:
        self.back_end = back_end
        self.demo = demo
        self.started_us = now_us()
        self.fleet_cache = FleetCache(back_end, self.judge)
        self.reviews = ReviewProcess()
        self._running = asyncio.Semaphore(QUERIES_AT_ONCE)
        self._queries = 0

    def problem(self) -> str | None:
        return problem(self.back_end.pipeline(), self.started_us)

    def judge(self) -> Judge:
        return Judge(self.back_end.site, self.problem())

    def design(self, found: InstallationStatus) -> Site:
        """While a fleet's workers restart on a new site file, another's may have a design that ours lacks."""
        site = self.back_end.site
        if found.summary.design not in site.every_design:
            raise OSError("the worker that assesses it has another site file; restart the workers on the same one")
        return site.every_design[found.summary.design]

    async def installation(self, name: str) -> InstallationStatus:
        try:
            return await self.back_end.installation(name)
        except KeyError:
            raise await self.no_such(name) from None

    async def rows(self, installation: str | None) -> list[FleetRow]:
        """That installation's, or with None the whole fleet's and the monitor's own, worst first."""
        if installation is None:
            return await self.fleet_cache.rows()
        summary = (await self.installation(installation)).summary
        return [FleetRow(self.judge().verdict(summary), summary)]

    async def no_such(self, name: str) -> HTTPException:
        known = [each for row in await self.fleet_cache.rows() if (each := row.summary.installation) != MONITOR]
        return HTTPException(404, f"there is no installation {name[:100]!r}; {suggest(name[:100], known)}")

    @asynccontextmanager
    async def store_access(self) -> AsyncIterator[None]:
        if self._queries >= QUERIES_AT_ONCE + MAX_QUERIES_WAITING:
            raise HTTPException(429, "too many history queries are waiting; try again", {"Retry-After": "1"})
        self._queries += 1
        try:
            async with self._running:
                yield
        finally:
            self._queries -= 1


async def _route_context(request: Request) -> RouteContext:
    context: RouteContext = request.app.state.served
    return context


Monitor = Annotated[RouteContext, Depends(_route_context)]


async def _named_installation(installation: str, monitor: Monitor) -> InstallationStatus:
    if installation == MONITOR:
        raise HTTPException(404, f"{MONITOR!r} is the monitor itself, not an installation; see /status")
    return await monitor.installation(installation)


NamedInstallation = Annotated[InstallationStatus, Depends(_named_installation)]
