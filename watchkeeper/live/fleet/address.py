"""The address of a fleet, which stands where a state directory's name would."""

import os
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING
from urllib.parse import unquote

from ingest.errors import InputError

if TYPE_CHECKING:
    from ingest.mqtt import BrokerSettings

FORM = "nats://HOST:PORT, or nats://HOST:PORT/INSTALLATION"
_SCHEME = re.compile(r"(^|,)\s*nats:/+", re.IGNORECASE)  # A `Path` keeps only one of the two slashes.
# As NATS's own command line names them.
_ENVIRONMENT = {
    "username": "NATS_USER",
    "password": "NATS_PASSWORD",
    "ca_file": "NATS_CA",
    "cert_file": "NATS_CERT",
    "key_file": "NATS_KEY",
}


@dataclass(frozen=True, slots=True)
class FleetAddress:
    url: str
    installations: tuple[str, ...]  # Empty for all.

    def broker(self) -> "BrokerSettings":
        given = {key: value for key, variable in _ENVIRONMENT.items() if (value := os.environ.get(variable))}
        return _settings({"url": self.url, **given}, "NATS_PASSWORD needs NATS_USER, and NATS_KEY needs NATS_CERT")


def fleet_address(log: str | os.PathLike[str]) -> FleetAddress | None:
    """None for anything else. No error quotes the address, which may hold a password."""
    text = os.fspath(log)
    if not text.lower().startswith("nats:/") or os.path.lexists(text):
        return None
    if "@" in text:
        raise InputError("a fleet's address must not hold credentials; set NATS_USER and NATS_PASSWORD")
    servers, _, names = _SCHEME.sub(r"\1", text).partition("/")
    urls = ",".join(f"nats://{server}" for server in servers.split(","))
    url = _settings({"url": urls}, f"write a fleet's address as {FORM}").url
    return FleetAddress(url, tuple(unquote(name) for name in names.strip("/").split(",") if name))


def _settings(fields: dict[str, str], message: str) -> "BrokerSettings":
    from ingest.mqtt import BrokerSettings  # Every command imports this module, and few need pydantic.

    try:
        return BrokerSettings.model_validate(fields)
    except ValueError:
        raise InputError(message) from None


def require_nats() -> None:
    try:
        import nats  # noqa: F401
    except ModuleNotFoundError:
        raise InputError(
            "a nats:// broker needs an extra: in Watchkeeper's source, run pip install '.[nats]'"
        ) from None
