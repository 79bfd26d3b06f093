"""The command line's HTTP client. It uses no proxy and follows no redirect: either would see the token."""

import json
import os
import ssl
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import quote, urlencode, urlsplit

import typer

from ingest.errors import InputError, printable
from ingest.whole_file import write_whole
from watchkeeper.web.api import PREFIX

TOKEN_VARIABLE = "WATCHKEEPER_TOKEN"
_TIMEOUT_S = 30


class Client:
    """A refusal raises `InputError`. A monitor that is out of reach or failing ends the command with exit code 1."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
                raise ValueError
            kind = HTTPSConnection if parts.scheme == "https" else HTTPConnection
            host = parts.hostname.encode("idna").decode()
            port = parts.port or kind.default_port
            self._connection = kind(host, port, timeout=_TIMEOUT_S)
            self._root = quote(parts.path.rstrip("/"), "/%")
        except (ValueError, HTTPException):
            fix = f"write it like http://127.0.0.1:8080, and keep the token in {TOKEN_VARIABLE}"
            raise InputError(f"--url: {fix}") from None
        self._url = f"{parts.scheme}://{parts.netloc}{self._root}"
        # Never a flag: every user of a machine can read its command lines.
        self._token = os.environ.get(TOKEN_VARIABLE, "").strip()
        if not (self._token.isascii() and self._token.isprintable()):
            raise InputError(f"{TOKEN_VARIABLE} holds a character that no token has")

    def get(self, path: str, **query: Any) -> dict[str, Any]:
        return self._json(self._ask(path, query))

    def post(self, path: str, **body: Any) -> dict[str, Any]:
        return self._json(self._ask(path, {}, json.dumps(_given(body)).encode()))

    def download(self, path: str, to: Path, **query: Any) -> None:
        write_whole(to, self._ask(path, query))

    def _ask(self, path: str, query: dict[str, Any], body: bytes | None = None) -> bytes:
        try:
            target = f"{self._root}{PREFIX}{quote(path)}?{urlencode(_given(query))}"
        except UnicodeError:
            raise InputError("an argument is not UTF-8 text") from None
        headers = {"Content-Type": "application/json"} if body else {}
        headers |= {"Authorization": f"Bearer {self._token}"} if self._token else {}
        with closing(self._connection) as connection:
            self._connect()
            try:
                connection.request("POST" if body else "GET", target, body, headers)
                reply = connection.getresponse()
                content = reply.read()
            except (OSError, HTTPException) as error:
                unsure = "; the act may have been stored, so look before repeating it" if body else ""
                hung_up = isinstance(error, ConnectionError) and self._url.startswith("http:")
                fix = "; if the monitor has `http.tls`, write https://" if hung_up else ""
                _fail(f"no whole reply from {self._url} ({type(error).__name__}){unsure}{fix}")
        if reply.status != 200:
            self._refused(reply.status, content)
        return content

    def _connect(self) -> None:
        try:
            self._connection.connect()
        except ssl.SSLCertVerificationError as error:
            _fail(f"{self._url}: {error.verify_message}; for a private authority, name its file in SSL_CERT_FILE")
        except ssl.SSLError:
            _fail(f"{self._url}: the TLS handshake failed; if the monitor has no `http.tls`, write http://")
        except OSError as error:
            _fail(f"cannot reach a monitor at {self._url}: {error.strerror or error}; start one, or give --url")

    def _json(self, content: bytes, status: int = 200) -> dict[str, Any]:
        try:
            found = json.loads(content)
        except ValueError:
            found = None
        if not isinstance(found, dict):
            _fail(f"{self._url} answered with status {status}, and not as a Watchkeeper monitor does")
        return found

    def _refused(self, status: int, content: bytes) -> NoReturn:
        if status == 401:
            wrong = f"the monitor does not know the token in {TOKEN_VARIABLE}"
            raise InputError(wrong if self._token else f"this monitor needs a token; put yours in {TOKEN_VARIABLE}")
        cause = printable(str(self._json(content, status).get("error", f"{self._url} answered with status {status}")))
        if 400 <= status < 500 and status != 429:
            raise InputError(cause)
        _fail(cause)


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _fail(cause: str) -> NoReturn:
    typer.echo(f"error: {cause}", err=True)
    raise typer.Exit(1)
