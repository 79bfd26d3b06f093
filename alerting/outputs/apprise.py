"""Alarms as messages to people: e-mail, chat, push and paging, through Apprise (https://github.com/caronc/apprise).

Apprise blocks, so it runs in a thread. It gives the cause of a failure only in its log, which may also quote the URL,
and a URL here is a secret. So its log is kept from every handler, and the cause is quoted with the secrets removed.
"""

import asyncio
import base64
import logging
import re
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal
from urllib.parse import unquote

from pydantic import Field, SecretStr, field_validator

from alerting.event import AlarmEvent, AlarmState
from alerting.outputs.message import Message, compose
from alerting.outputs.output import DeliveryError, EventSpec, Output, OutputContext, describe
from alerting.outputs.redaction import Redactor
from ingest.reading import Reject

if TYPE_CHECKING:
    from apprise import NotifyBase

# When only some recipients refuse a message, the others' next alarm waits for no more attempts than this.
_ATTEMPTS_FOR_THE_REST = 4
_LOGGERS = ("apprise", "urllib3.connection", "urllib3.connectionpool")
_DEBUG_WITH_A_CAUSE = re.compile(r"(?:Socket Exception|Response Details):\s*(.*)", re.DOTALL)
# Only an all-clear is a `success`, which services show in green, or take as the order to close an incident.
_TYPES = {"alarm": "warning", "silenced": "warning", "notice": "info", "all-clear": "success"}

_said: ContextVar[list[str] | None] = ContextVar("what Apprise has logged", default=None)


class AppriseSpec(EventSpec):
    kind: Literal["apprise"] = "apprise"
    url: SecretStr
    """One Apprise URL, such as `mailtos://...` or `ntfys://...`."""
    unacknowledged_only: bool = False
    """Send only alarms that need to be acknowledged, for a service on which every message pages someone."""
    timeout_s: float = Field(30, gt=0, le=300)
    """How long one attempt may take."""

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: SecretStr) -> SecretStr:
        text = url.get_secret_value().strip()
        if re.search(r"[\s,;][a-zA-Z0-9]+://", text):
            raise ValueError("give one URL, and declare an output for each, so that a dead service delays no other")
        _load_service(text)
        return SecretStr(text)

    @property
    def is_read_by_people(self) -> bool:
        return True

    def takes(self, event: AlarmEvent) -> bool:
        return super().takes(event) and (event.state is AlarmState.UNACKNOWLEDGED or not self.unacknowledged_only)

    def build(self, context: OutputContext) -> Output:
        return Apprise(self, context)


@dataclass(slots=True)
class _Progress:
    """Of one event, over its attempts."""

    event_id: str
    reached: set[Any] = field(default_factory=set)  # Apprise's record of the recipients that have it.
    partial_attempts: int = 0


class Apprise(Output):
    def __init__(self, spec: AppriseSpec, context: OutputContext) -> None:
        url = spec.url.get_secret_value()
        self._timeout_s = spec.timeout_s
        self._briefing = context.briefing
        self._service = _load_service(url)
        if not re.search("[?&][cr]to=", url):
            self._service.socket_connect_timeout = spec.timeout_s
            self._service.socket_read_timeout = spec.timeout_s
        self._name = str(self._service.service_name)
        self._redactor = Redactor(_secrets(url))
        # A service that refused a long message would hold up every later one.
        self._overflow = None if re.search("[?&]overflow=", url) else "truncate"
        self._progress = _Progress("")
        self._attempt: asyncio.Future[str | None] | None = None

    async def probe(self) -> str:
        return f"the URL is one for {self._name}; only a test alarm can try the connection"

    async def send(self, event: AlarmEvent, position: int) -> list[Reject]:
        # A thread cannot be cancelled. One that outlasted its attempt must end first, or messages could overtake.
        if self._progress.event_id != event.id:
            if self._attempt:
                await self._finish(self._attempt)
            self._progress = _Progress(event.id)
        self._attempt = self._attempt or self._start(event)
        if (cause := await self._finish(self._attempt)) is None:
            return []
        self._progress.partial_attempts += bool(self._progress.reached)
        if self._progress.partial_attempts < _ATTEMPTS_FOR_THE_REST:
            raise DeliveryError(f"{self._name}: {cause}")
        what = f"{event.alarm} on {event.installation} ({event.change})"
        return [Reject("output-refused", "", f"{self._name}: {what} reached only some recipients: {cause}")]

    async def close(self) -> None:
        if self._attempt:
            self._attempt.cancel()

    def _start(self, event: AlarmEvent) -> asyncio.Future[str | None]:
        message = compose(event, self._briefing)
        kind = "failure" if message.tone == "alarm" and event.priority == "high" else _TYPES[message.tone]
        reached = self._progress.reached
        outcome: Future[str | None] = Future()
        outcome.set_running_or_notify_cancel()
        # Not an executor's thread, for which the process would wait when it is told to stop.
        threading.Thread(target=lambda: outcome.set_result(self._notify(message, kind, reached)), daemon=True).start()
        return asyncio.wrap_future(outcome)

    async def _finish(self, attempt: asyncio.Future[str | None]) -> str | None:
        done, _ = await asyncio.wait([attempt], timeout=self._timeout_s)
        if not done:
            raise DeliveryError(f"{self._name}: no answer within {self._timeout_s:g} s")
        self._attempt = None
        return attempt.result()

    def _notify(self, message: Message, kind: str, reached: set[Any]) -> str | None:
        """Returns the cause of a failure."""
        # Apprise's own retries use this to skip those who have the message. Ours must outlast one call.
        from apprise.plugins.base import _delivery_tracker

        _delivery_tracker.set(reached)
        with _log_captured() as said:
            try:
                if self._service.notify(
                    body=message.text,
                    title=message.title,
                    notify_type=kind,
                    body_format="text",
                    overflow=self._overflow,
                ):
                    return None
            except Exception as error:
                said.append(describe(error))
        return self._redactor.quote("; ".join(dict.fromkeys(said))) or "it failed, and gave no reason"


def _load_service(url: str) -> "NotifyBase":
    # Not at the top: every command that reads a site file imports this module.
    import apprise

    asset = apprise.AppriseAsset(
        app_id="Watchkeeper",
        app_desc="Watchkeeper",
        app_url="",
        image_url_mask="",
        image_url_logo="",
        http_redirects=False,  # A followed redirect would turn a POST into an empty GET, which succeeds.
    )
    with _log_captured():
        try:
            service = apprise.Apprise.instantiate(url, asset=asset, suppress_exceptions=False)
        except Exception as error:
            cause = Redactor(_secrets(url)).quote(str(error))
            raise ValueError(f"Apprise cannot use this URL: {cause}") from None
    if service is None:
        raise ValueError(
            "expected a URL of a service that Apprise knows and has the packages for, such as "
            "mailtos://USER:PASSWORD@HOST?to=ADDRESS, with a password's @, / and ? percent-encoded"
        )
    return service


def _secrets(url: str) -> Iterator[str]:
    """Every part but the scheme and the options' names, since many services have a key in place of the host."""
    rest = re.sub(r"([?&])[^=&]*=", r"\1", url.partition("://")[2])
    yield from re.split(r"[/:@?&,#]", rest)
    if login := re.match(r"([^:/]*):(.*)@", rest.partition("?")[0]):
        user, password = map(unquote, login.groups())
        yield password
        for sent in (password, f"{user}:{password}", f"\0{user}\0{password}"):
            yield base64.b64encode(sent.encode()).decode()


@contextmanager
def _log_captured() -> Iterator[list[str]]:
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_capture)
    said: list[str] = []
    token = _said.set(said)
    try:
        yield said
    finally:
        _said.reset(token)


def _capture(record: logging.LogRecord) -> bool:
    if (said := _said.get()) is None:
        return record.levelno >= logging.getLogger().level
    if record.levelno >= logging.WARNING:
        said.append(record.getMessage().rstrip("."))
    elif found := _DEBUG_WITH_A_CAUSE.match(record.getMessage()):
        # The system's own words come at the end of a long chain of exceptions.
        of_the_system = re.search(r"\[(?:Errno -?\d+|SSL[^]]*)\] ([^'\"()]+)", found[1])
        said.append(of_the_system[1] if of_the_system else found[1])
    return False
