"""Every way that a request fails, as one shape of reply: `{"error": "why"}`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from ingest.errors import InputError
from ingest.schema_errors import cause_of

_MAX_CAUSES = 5
_MAX_LENGTH = 1000


@dataclass(frozen=True, slots=True)
class Refusal:
    error: str
    """The cause and, if known, the fix."""


def refuse(status: int, cause: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    # A cause may quote the request, which can hold half of a surrogate pair.
    return JSONResponse({"error": cause[:_MAX_LENGTH].encode(errors="replace").decode()}, status, headers)


def explain_failures(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(_: Request, error: HTTPException) -> JSONResponse:
        return refuse(error.status_code, error.detail, error.headers)

    @app.exception_handler(InputError)
    async def impossible(_: Request, error: InputError) -> JSONResponse:
        return refuse(400, str(error))

    @app.exception_handler(RequestValidationError)
    async def malformed(_: Request, error: RequestValidationError) -> JSONResponse:
        return refuse(400, "; ".join(map(_describe, error.errors()[:_MAX_CAUSES])))

    @app.exception_handler(OSError)
    async def unavailable(_: Request, error: OSError) -> JSONResponse:
        return refuse(503, f"the monitor cannot do this now: {error.strerror or error}", {"Retry-After": "5"})


def _describe(error: Mapping[str, Any]) -> str:
    if error["type"] == "json_invalid":
        return f"the body is not JSON: {error['ctx']['error']} at character {error['loc'][-1]}"
    return f"{error['loc'][-1]}: {cause_of(error)}"
