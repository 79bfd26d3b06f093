"""The records of one message, in which a mapping's paths are looked up."""

from itertools import islice
from typing import Any

from ingest.gateways.gateway import MAX_TEXT, UnusableError
from ingest.gateways.paths import ABSENT, Found, Path

_QUOTED_KEYS = 12


class SharedFields:
    """What the records of one message share. There can be thousands, so each path is followed only once."""

    def __init__(self, whole: Any, levels: dict[str, str]) -> None:
        self.whole = whole
        self.levels = levels
        self._found: dict[str, Found] = {}

    def follow(self, path: Path) -> Found:
        if path.text not in self._found:
            self._found[path.text] = path.follow(self.whole) if isinstance(self.whole, dict) else Found(ABSENT)
        return self._found[path.text]


class Record:
    def __init__(self, own: Any, shared: SharedFields) -> None:
        self.own = own
        self._shared = shared
        self._found: dict[str, Found] = {}

    def follow(self, path: Path) -> Found:
        """In the record, and then in the whole payload."""
        found = self._found.get(path.text)
        if found is None:
            found = path.follow(self.own)
            if found.value is ABSENT and self.own is not self._shared.whole:
                in_whole = self._shared.follow(path)
                found = found if in_whole.value is ABSENT else in_whole
            self._found[path.text] = found
        return found

    def quoted(self) -> list[Any]:
        """As much of it as a reject needs."""
        if not isinstance(self.own, dict):
            return [bounded(self.own)]
        return [{key[:MAX_TEXT]: bounded(value) for key, value in islice(self.own.items(), _QUOTED_KEYS)}]

    def find(self, path: Path | None) -> Any:
        return ABSENT if path is None else bounded(self.follow(path).value)

    def name_part(self, placeholder: Path) -> str:
        found = self._shared.levels.get(placeholder.text)
        found = self.find(placeholder) if found is None else found
        if not isinstance(found, str | int):
            raise UnusableError("bad-payload", f"nothing to put for {{{placeholder.text}}}")
        return str(found)


def bounded(found: Any) -> Any:
    """Thousands of records can share one field, so each must get through it quickly, whatever it holds."""
    kind = type(found)
    if kind is str and len(found) > MAX_TEXT:
        return f"{found[:MAX_TEXT]}..."
    return kind() if kind is list or kind is dict else found
