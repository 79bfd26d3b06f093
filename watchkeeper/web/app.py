"""The web application: every route, put together."""

import asyncio
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI
from fastapi.responses import FileResponse, PlainTextResponse, Response
from fastapi.staticfiles import StaticFiles

from alerting.event import MONITOR
from alerting.metrics import CONTENT_TYPE, render_metrics
from watchkeeper.core.back_end import BackEnd
from watchkeeper.site.http import HttpSettings
from watchkeeper.web.access import Caller, identify, viewer
from watchkeeper.web.api import PREFIX, acts, changes, design, events, handover, incidents, present, review, trends
from watchkeeper.web.api.context import Monitor, RouteContext
from watchkeeper.web.demo import Demo
from watchkeeper.web.guard import Guard
from watchkeeper.web.health import stall
from watchkeeper.web.refusal import Refusal, explain_failures

_CONSOLE = Path(__file__).parent / "console"

_outside_api = APIRouter(include_in_schema=False)


def create_app(back_end: BackEnd, settings: HttpSettings, demo: Demo | None = None) -> FastAPI:
    app = FastAPI(
        title="Watchkeeper",
        version="1",
        description="Times are RFC 3339 in UTC. Within a version, fields and routes are only ever added.",
        openapi_url=f"{PREFIX}/openapi.json",
        docs_url=None,  # Both of FastAPI's viewers load from a CDN.
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings
    app.state.served = RouteContext(back_end, demo)
    app.add_middleware(Guard, settings=settings)
    explain_failures(app)

    routers = [
        present.router,
        handover.router,
        incidents.router,
        design.router,
        events.router,
        trends.router,
        review.router,
        changes.router,
        acts.router,
    ]
    for router in [*routers, acts.demo_router(demo)] if demo else routers:
        app.include_router(
            router,
            prefix=PREFIX,
            dependencies=[Depends(viewer)],
            responses={"default": {"model": Refusal, "description": "Refused, with the reason."}},
        )
    app.include_router(_outside_api)
    app.mount("/console", StaticFiles(directory=_CONSOLE))
    return app


@_outside_api.get("/")
async def console() -> Response:
    return FileResponse(_CONSOLE / "index.html")


@_outside_api.api_route("/healthz", methods=["GET", "HEAD"])
async def healthz(monitor: Monitor, caller: Annotated[Caller | None, Depends(identify)]) -> Response:
    if cause := stall(monitor.back_end.pipeline(), monitor.started_us):
        return PlainTextResponse(cause if caller else "evaluation has stopped", 503)
    return PlainTextResponse("ok")


@_outside_api.api_route("/readyz", methods=["GET", "HEAD"])
async def readyz(monitor: Monitor) -> Response:
    return (
        PlainTextResponse("ok") if monitor.back_end.pipeline().subscribed else PlainTextResponse("not subscribed", 503)
    )


@_outside_api.get("/metrics", dependencies=[Depends(viewer)])
async def metrics(monitor: Monitor) -> Response:
    back_end = monitor.back_end
    own = (await back_end.installation(MONITOR)).summary.alarms
    text = await asyncio.to_thread(render_metrics, back_end.pipeline(), back_end.local_installations(), own)
    return Response(text, media_type=CONTENT_TYPE)
