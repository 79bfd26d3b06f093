"""What every request passes before any route sees it, and the headers that every reply carries.

With tokens, a request proves itself by a header that no browser adds unasked, so another page gains nothing by
sending one. Without them, being on this machine is the proof, and a page in the operator's browser is on this
machine too: `_why_foreign` tells the console from such a page.
"""

import asyncio
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from watchkeeper.site.http import HttpSettings, is_loopback
from watchkeeper.web.refusal import refuse

MAX_BODY_BYTES = 16 * 1024
MAX_TARGET_BYTES = 8 * 1024
BODY_TIMEOUT_S = 10

_REPLY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_HOST = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([^:\[\]]+))(?::[0-9]{1,5})?")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")
_READING = ("GET", "HEAD")


class Guard:
    def __init__(self, app: ASGIApp, settings: HttpSettings) -> None:
        self._app = app
        self._has_tokens = bool(settings.tokens)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_REPLY_HEADERS)
            await send(message)

        try:
            admitted = await self._admit(scope, receive)
        except HTTPException as error:
            return await refuse(error.status_code, error.detail, {"Connection": "close"})(scope, receive, send_guarded)
        return await self._app(scope, admitted, send_guarded)

    async def _admit(self, scope: Scope, receive: Receive) -> Receive:
        headers = Headers(scope=scope)
        if len(scope["path"]) + len(scope["query_string"]) > MAX_TARGET_BYTES:
            raise HTTPException(414, f"the address is longer than the limit of {MAX_TARGET_BYTES} bytes")
        if not self._has_tokens and (cause := _why_foreign(scope, headers)):
            raise HTTPException(403, cause)
        if scope["method"] in _READING:
            return receive
        # No form can send this type, and a script on another page must first ask permission, which is never given.
        if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            raise HTTPException(415, "send JSON, with the header `Content-Type: application/json`")
        waiting = [await _whole_body(headers, receive)]

        async def receive_again() -> Message:
            return waiting.pop() if waiting else await receive()

        return receive_again


def _why_foreign(scope: Scope, headers: Headers) -> str | None:
    host = headers.get("host", "")
    named = _HOST.fullmatch(host)
    # DNS rebinding points another site's name at this machine. The browser still sends that name.
    if not named or not is_loopback(named[1] or named[2]):
        return "without `http.tokens` in the site file, the monitor answers only to localhost or a loopback address"
    if any(name in headers for name in _PROXY_HEADERS):
        return "a proxy lets other machines in, so the site file must declare `http.tokens`"
    own = f"{scope['scheme']}://{host}"
    is_foreign = headers.get("origin", own) != own or headers.get("sec-fetch-site") in ("cross-site", "same-site")
    is_link = scope["method"] == "GET" and scope["path"] == "/"  # Such as from Grafana or an alarm's message.
    return "another web page may not use the monitor" if is_foreign and not is_link else None


async def _whole_body(headers: Headers, receive: Receive) -> Message:
    too_large = HTTPException(413, f"the body is larger than the limit of {MAX_BODY_BYTES} bytes")
    if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = b""
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            while (message := await receive())["type"] == "http.request":
                body += message.get("body", b"")
                if len(body) > MAX_BODY_BYTES:
                    raise too_large
                if not message.get("more_body"):
                    return {"type": "http.request", "body": body}
    except TimeoutError:
        raise HTTPException(408, f"the body did not arrive within {BODY_TIMEOUT_S} s") from None
    raise HTTPException(400, "the body was cut short")
