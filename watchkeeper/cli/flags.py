"""Flags that several commands share, and how they change a site."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ingest.errors import InputError

if TYPE_CHECKING:
    from alerting.outputs import WebhookSpec
    from watchkeeper.site.schema import Site

SiteFlag = Annotated[
    Path | None, typer.Option("--site", metavar="FILE", help="The site file. Default: the reference site.")
]
ListenFlag = Annotated[
    str | None,
    typer.Option("--listen", metavar="HOST:PORT", help="Where to serve the console, the API and the metrics."),
]
BrokerFlag = Annotated[
    str | None,
    typer.Option("--broker", metavar="URL", help="The broker, as mqtt://HOST:PORT. Default: the site file's."),
]
WebhookFlag = Annotated[
    str | None,
    typer.Option("--webhook", metavar="URL", help="Post each alarm event here, as well as to the site file's outputs."),
]


def webhook_spec(url: str) -> WebhookSpec:
    from pydantic import ValidationError

    from alerting.outputs import WebhookSpec
    from ingest.schema_errors import cause_of

    try:
        return WebhookSpec.model_validate({"url": url})
    except ValidationError as failure:
        raise InputError(f"--webhook: {cause_of(failure.errors()[0])}") from None


def with_flags(site: Site, broker: str | None = None, listen: str | None = None, webhook: str | None = None) -> Site:
    outputs = dict(site.outputs)
    if webhook is not None:
        outputs["webhook-flag" if "webhook" in outputs else "webhook"] = webhook_spec(webhook)
    changes = {"broker": site.broker.with_url(broker), "http": site.http.listening_on(listen), "outputs": outputs}
    return site.model_copy(update=changes)
