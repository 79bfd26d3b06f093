"""Alarm events as HTTP POSTs, signed as Standard Webhooks describes (https://www.standardwebhooks.com)."""

import base64
import hmac
import json
import time
from typing import Literal, Self

from pydantic import Field, JsonValue, PrivateAttr, SecretStr, field_validator, model_validator

from alerting.event import AlarmEvent
from alerting.outputs.endpoint import Endpoint, EndpointSpec
from alerting.outputs.output import EventSpec, Output, OutputContext
from alerting.outputs.template import BUILT_IN, Body, Request, Template, TemplateFile
from ingest.documents import MisplacedError, load_document
from ingest.errors import InputError
from ingest.mqtt.settings import FileBeside
from ingest.reading import Reject

# The least that the standard allows.
_MIN_KEY_BYTES = 24


class WebhookSpec(EndpointSpec, EventSpec):
    kind: Literal["webhook"] = "webhook"
    secret: SecretStr | None = None
    """`whsec_` and a base64 key; two, with a space between, while changing over. Without one, nothing is signed."""
    timeout_s: float = Field(15, gt=0, le=300)
    """How long one attempt may take. Receivers that follow the standard count on at least 15 s."""
    body: JsonValue = Field(None, repr=False)
    """What to send in place of the event: JSON with Jinja expressions in its strings, or one string for plain text."""
    template: Literal["slack", "teams", "pagerduty"] | None = None
    """In place of `body`: a template that comes with Watchkeeper."""
    template_file: FileBeside | None = None
    """Or one of your own, which can make several requests for an event, or none."""
    body_secrets: dict[str, SecretStr] = Field(default_factory=dict)
    """For the body, as `{{ secrets.NAME }}`. They are never printed."""
    _template: Template | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _compile_template(self) -> Self:
        given = [key for key in ("body", "template", "template_file") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError("give only one of `body`, `template` and `template_file`")
        if not given:
            return self
        path = BUILT_IN / f"{self.template}.yaml" if self.template else self.template_file
        secrets = {name: secret.get_secret_value().strip() for name, secret in self.body_secrets.items()}
        try:
            requests = load_document(path, TemplateFile).requests if path else (Request(body=self.body),)
            self._template = Template(requests, secrets)
        except InputError as error:
            raise MisplacedError((given[0],), str(error)) from None
        return self

    @property
    def is_read_by_people(self) -> bool:
        return self._template is not None

    @field_validator("secret")
    @classmethod
    def _check_secret(cls, secret: SecretStr | None) -> SecretStr | None:
        try:
            sound = secret is None or min(map(len, _keys(secret))) >= _MIN_KEY_BYTES
        except ValueError:
            sound = False
        if not sound:
            raise ValueError(
                f"expected whsec_ and at least {_MIN_KEY_BYTES} bytes in base64; "
                "make one with: echo whsec_$(openssl rand -base64 32)"
            )
        return secret

    def build(self, context: OutputContext) -> Output:
        return Webhook(self, self._template, context)


def _keys(secret: SecretStr) -> list[bytes]:
    encoded = (word.removeprefix("whsec_").rstrip("=") for word in secret.get_secret_value().split())
    return [base64.b64decode(word + "=" * (-len(word) % 4), validate=True) for word in encoded]


class Webhook(Output):
    def __init__(self, spec: WebhookSpec, template: Template | None, context: OutputContext) -> None:
        self._template = template
        self._briefing = context.briefing
        self._endpoint = Endpoint(spec, other_secrets=template.possible_secrets if template else ())
        self._keys = _keys(spec.secret) if spec.secret else []

    async def probe(self) -> str:
        return await self._endpoint.reach()

    async def send(self, event: AlarmEvent, position: int) -> list[Reject]:
        if self._template:
            bodies = self._template.render(event, self._briefing)
        else:
            bodies = [Body(json.dumps(event.to_dict(), allow_nan=False).encode(), "application/json")]
        for number, body in enumerate(bodies, 1):
            await self._post(event.id if number == 1 else f"{event.id}-{number}", body)
        return []

    async def _post(self, webhook_id: str, body: Body) -> None:
        # The time of this attempt, not of the event: receivers refuse an old one as a replay.
        timestamp = str(int(time.time()))
        headers = {"Content-Type": body.content_type, "webhook-id": webhook_id, "webhook-timestamp": timestamp}
        if self._keys:
            signed = f"{webhook_id}.{timestamp}.".encode() + body.content
            digests = (base64.b64encode(hmac.digest(key, signed, "sha256")).decode() for key in self._keys)
            headers["webhook-signature"] = " ".join(f"v1,{digest}" for digest in digests)
        answer = await self._endpoint.request("POST", body=body.content, headers=headers)
        # Even a 400 is held and tried again: it is what many receivers say to a wrong secret.
        if not answer.ok:
            raise self._endpoint.refusal(answer)

    async def close(self) -> None:
        await self._endpoint.close()
