"""Topic filters with named levels, and names that are put together from them."""

import functools
import re
from collections.abc import Callable, Container

_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


class TopicPattern:
    """Such as `plant/{installation}/+/{tag}`. Raises `ValueError` for what MQTT does not allow."""

    def __init__(self, pattern: str) -> None:
        if pattern.startswith(("$share/", "$queue/")):
            raise ValueError(
                "a shared subscription splits an installation's readings between monitors, so none sees a whole leak; "
                "give each monitor its own installations, or run a fleet on NATS"
            )
        self._levels = pattern.split("/")
        self._named: dict[str, int] = {}
        for position, level in enumerate(self._levels):
            if named := _PLACEHOLDER.fullmatch(level):
                if self._named.setdefault(named[1], position) != position:
                    raise ValueError(f"{level} is in the topic twice")
                self._levels[position] = "+"
            elif level == "#" and position < len(self._levels) - 1:
                raise ValueError("# can only be the last level of a topic")
            elif level not in ("+", "#") and re.search(r"[+#{}\0]", level):
                raise ValueError(f"{level!r}: a wildcard or a {{name}} must be a whole level, between slashes")
        self.filter = "/".join(self._levels)
        self.names = tuple(self._named)

    def match(self, topic: str) -> dict[str, str] | None:
        """The named levels of the topic, or None if it does not match."""
        levels = topic.split("/")
        wanted = self._levels
        if wanted[-1] == "#":
            wanted = wanted[:-1]
            levels = levels[: len(wanted)]
        if len(levels) != len(wanted) or any(want not in ("+", got) for want, got in zip(wanted, levels, strict=True)):
            return None
        return {name: levels[position] for name, position in self._named.items()}

    def without(self, names: Container[str], topic: str) -> str:
        """A topic that matches, with these named levels left out."""
        left_out = {position for name, position in self._named.items() if name in names}
        return "/".join(level for position, level in enumerate(topic.split("/")) if position not in left_out)


def placeholders(template: str) -> list[str]:
    if re.search("[{}]", _PLACEHOLDER.sub("", template)):
        raise ValueError(f"{template!r} has a brace that is unmatched or empty")
    return _PLACEHOLDER.findall(template)


def fill(template: str, look_up: Callable[[str], str]) -> str:
    parts = list(_split(template))
    parts[1::2] = map(look_up, parts[1::2])
    return "".join(parts)


@functools.cache
def _split(template: str) -> tuple[str, ...]:
    """Text and placeholders by turns."""
    return tuple(_PLACEHOLDER.split(template))
