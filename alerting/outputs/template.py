"""The bodies of a webhook's requests, made from a template.

A template is the JSON itself, with Jinja expressions in its strings. Each string is filled in by itself and the whole
is encoded afterwards, so no text in an event can end a string, add a key or be run as a template.
"""

import html
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import Field, JsonValue

from alerting.event import AlarmEvent, AlarmState
from alerting.outputs.message import Briefing, compose
from alerting.outputs.output import DeliveryError
from inference.leak_estimate import LeakEstimate
from ingest.documents import Schema
from ingest.errors import InputError, suggest

if TYPE_CHECKING:
    from jinja2 import Environment

BUILT_IN = Path(__file__).with_name("templates")
_ONE_EXPRESSION = re.compile(r"\{\{((?:(?!\{\{|\}\}).)+)\}\}", re.DOTALL)
_RAISED = AlarmEvent(
    "id", "2026-01-01T00:00:00Z", "alpha", "alarm", True, AlarmState.UNACKNOWLEDGED, "high", 0.9, ("Why.",)
)
# A template is tried on these at the start, so that it does not first fail on a real alarm.
_SAMPLE_EVENTS = (
    _RAISED,
    replace(_RAISED, leak=LeakEstimate(0.1, 0.05, 0.2, "place")),
    replace(_RAISED, probability=None, because=()),
    replace(_RAISED, active=False, state=AlarmState.NORMAL, change="cleared"),
    replace(_RAISED, active=False, state=AlarmState.SHELVED, change="shelved", by="by", reason="reason"),
)

Variables = Mapping[str, Any]
Filler = Callable[[Variables], Any]


class Request(Schema):
    when: str = "true"
    """A Jinja expression. The request is made only for events of which it is true."""
    body: JsonValue = Field(repr=False)


class TemplateFile(Schema):
    requests: tuple[Request, ...] = Field(min_length=1, max_length=20)


class Body(NamedTuple):
    content: bytes
    content_type: str


class Template:
    """Raises `InputError` for a template that cannot work. No message quotes it, since it may hold a key."""

    def __init__(self, requests: tuple[Request, ...], secrets: Mapping[str, str]) -> None:
        self._secrets = dict(secrets)
        self._known = self._variables(_RAISED, Briefing()).keys()
        # A long word in a body may be a key that came from the environment.
        self.possible_secrets = [*secrets.values()]
        self._requests = [
            (self._compile(f"{{{{ {each.when} }}}}"), self._compile(_parsed(each.body))) for each in requests
        ]
        for event in _SAMPLE_EVENTS:
            try:
                self.render(event, Briefing())
            except DeliveryError as error:
                raise InputError(f"{error}; a field such as `probability` may be null") from None

    def render(self, event: AlarmEvent, briefing: Briefing) -> list[Body]:
        variables = self._variables(event, briefing)
        try:
            return [_encode(body(variables)) for when, body in self._requests if when(variables)]
        except Exception as error:
            raise DeliveryError(f"the template fails on a `{event.change}` event ({type(error).__name__})") from None

    def _variables(self, event: AlarmEvent, briefing: Briefing) -> Variables:
        return {**event.to_dict(), **asdict(compose(event, briefing)), "secrets": self._secrets}

    def _compile(self, part: JsonValue) -> Filler:
        if isinstance(part, dict):
            members = {key: self._compile(each) for key, each in part.items()}
            return lambda variables: {key: fill(variables) for key, fill in members.items()}
        if isinstance(part, list):
            items = [self._compile(each) for each in part]
            return lambda variables: [fill(variables) for fill in items]
        if not isinstance(part, str):
            return lambda variables: part
        from jinja2 import TemplateSyntaxError

        self.possible_secrets += re.findall(r"[\w-]{20,}", part)
        try:
            for fault in self._unknown_names(part):
                raise InputError(fault)
            if alone := _ONE_EXPRESSION.fullmatch(part):
                return _environment().compile_expression(alone[1].strip("-"))  # It keeps its type.
            return _environment().from_string(part).render
        except TemplateSyntaxError as error:
            raise InputError(f"not a Jinja template: {error.message}") from None

    def _unknown_names(self, source: str) -> Iterator[str]:
        from jinja2 import meta, nodes

        tree = _environment().parse(source)
        for name in sorted(meta.find_undeclared_variables(tree) - self._known):
            yield f"an event has no {name!r}; {suggest(name, self._known)}"
        for each in tree.find_all(nodes.Getattr):
            if isinstance(each.node, nodes.Name) and each.node.name == "secrets" and each.attr not in self._secrets:
                yield f"the template needs `body_secrets: {{{each.attr}: ...}}`"


def _parsed(body: JsonValue) -> JsonValue:
    """JSON that was pasted as one string must be encoded as JSON too."""
    if not isinstance(body, str) or not re.match(r'\s*(\[\s*)?\{\s*"', body):
        return body
    try:
        parsed: JsonValue = json.loads(body)
    except ValueError as error:
        raise InputError(f'not JSON ({error}); put each expression inside quotes, as "{{{{ title }}}}"') from None
    return parsed


def _encode(body: Any) -> Body:
    if isinstance(body, str):
        return Body(body.encode(errors="replace"), "text/plain; charset=utf-8")
    return Body(json.dumps(body, allow_nan=False).encode(), "application/json")


@cache
def _environment() -> "Environment":
    # Not at the top: every command that reads a site file imports this module.
    from jinja2 import ChainableUndefined
    from jinja2.sandbox import ImmutableSandboxedEnvironment

    environment = ImmutableSandboxedEnvironment(
        undefined=ChainableUndefined, finalize=lambda value: "" if value is None else value
    )
    environment.policies["truncate.leeway"] = 0  # A receiver's limit is exact.
    environment.filters["escape_slack"] = lambda text: html.escape(str(text or ""), quote=False)
    environment.filters["escape_markdown"] = lambda text: re.sub(r"([\\`*_~\[\]()<>#|!])", r"\\\1", str(text or ""))
    return environment
