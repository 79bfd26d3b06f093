"""The `http` section of the site file."""

import re
from ipaddress import ip_address
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, StringConstraints, field_validator, model_validator

from ingest.documents import MisplacedError, Schema
from ingest.errors import InputError
from ingest.mqtt.settings import FileBeside
from ingest.schema_errors import in_words

MIN_SECRET_LENGTH = 16
_MAKE_SECRET = "make one with `openssl rand -hex 24`"

Role = Literal["viewer", "operator"]
_Holder = Annotated[str, StringConstraints(pattern=r"\S", max_length=100), in_words("a holder's name cannot be blank")]


class Token(Schema):
    role: Role
    """A viewer can only read. An operator can also acknowledge alarms and make other acts."""
    secret: SecretStr
    """Sent as `Authorization: Bearer SECRET`. Write `${NAME}` to take it from the environment."""

    @field_validator("secret")
    @classmethod
    def _hard_to_guess(cls, secret: SecretStr) -> SecretStr:
        text = secret.get_secret_value().strip()
        if len(text) < MIN_SECRET_LENGTH or not all("!" <= character <= "~" for character in text):
            raise InputError(f"use at least {MIN_SECRET_LENGTH} ASCII characters and no spaces; {_MAKE_SECRET}")
        return SecretStr(text)


class ServerTls(Schema):
    cert_file: FileBeside
    """The server's certificate chain, in PEM."""
    key_file: FileBeside
    """Its private key, in PEM, not encrypted."""


class HttpSettings(Schema):
    listen: str = "127.0.0.1:8080"
    """HOST:PORT. Any host but loopback needs `tokens`."""
    tokens: dict[_Holder, Token] = Field(default_factory=dict)
    """By the name of the holder, which is recorded with each of their acts."""
    tls: ServerTls | None = None
    public_url: str | None = None
    """Where people open the console, for the links in messages. By default, the address that it listens on."""

    @field_validator("public_url")
    @classmethod
    def _check_public_url(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~%/-]*)?", url):
            raise InputError("expected a URL like https://watchkeeper.example.com, with no password, query or #")
        return url

    @model_validator(mode="after")
    def _closed_to_strangers(self) -> Self:
        try:
            self._check_listen(self.listen)
        except InputError as error:
            raise MisplacedError(("listen",), str(error)) from None
        holders: dict[SecretStr, str] = {}
        for name, token in self.tokens.items():
            if (first := holders.setdefault(token.secret, name)) != name:
                raise MisplacedError(("tokens", name), f"has the same secret as {first!r}; {_MAKE_SECRET}")
        return self

    def listening_on(self, listen: str | None) -> Self:
        """These settings with the `--listen` flag applied."""
        if listen is None:
            return self
        try:
            self._check_listen(listen)
        except InputError as error:
            raise InputError(f"--listen: {error}") from None
        return self.model_copy(update={"listen": listen})

    def _check_listen(self, listen: str) -> None:
        host, _ = split_address(listen)
        if not self.tokens and not is_loopback(host):
            raise InputError(
                f"other machines can reach {host}, so the site file must declare `http.tokens`, "
                "such as `tokens: {ann: {role: operator, secret: '${ANN_TOKEN}'}}`"
            )


def split_address(listen: str) -> tuple[str, int]:
    host, _, port = listen.strip().rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    numeric = port.isascii() and port.isdigit() and len(port) <= 5
    if not host or not numeric or int(port) > 65535 or (":" in host and not bracketed):
        raise InputError(f"{listen!r} is not HOST:PORT; write it like 127.0.0.1:8080 or [::1]:8080")
    return host[1:-1] if bracketed else host, int(port)


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
