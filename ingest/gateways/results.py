"""Mappings whose traffic shows that they give no reading. `review` finds those that the site file shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ingest.gateways.gateway import Addressed

# One odd message is no fault. A mapping is failing after this many with no reading among them.
_FAILURES = 3
_FAILURES_AFTER_WORKING = 20


@dataclass(slots=True)
class MappingResults:
    """What one mapping has made of the messages on its topic since the start."""

    unheard: set[str] = field(default_factory=set)  # Sensors that it names outright, and has given no reading of.
    messages: int = 0
    has_worked: bool = False
    _first_s: float = 0.0
    _failures: int = 0
    _failing_s: float = 0.0
    _cause: str = ""
    _is_unreadable: bool = False

    @property
    def is_sound(self) -> bool:
        return self.has_worked and not self.unheard

    def count(self, now_s: float) -> None:
        self._first_s = self._first_s if self.messages else now_s
        self.messages += 1

    def succeed(self, usable: Sequence[Addressed]) -> None:
        self.has_worked = True
        self._failures = 0
        if self.unheard:
            self.unheard -= {entry.tag for _, entry in usable}

    def fail(self, cause: str, now_s: float, is_unreadable: bool = False) -> None:
        self._failing_s = self._failing_s if self._failures else now_s
        self._failures += 1
        self._cause = cause
        self._is_unreadable = is_unreadable

    def problem(self, now_s: float, quickest_s: float, slowest_s: float) -> str | None:
        """The times are the sensors' `stale_s`. Other devices may share a topic, so ours get their turn to report."""
        enough = _FAILURES_AFTER_WORKING if self.has_worked else _FAILURES
        if self._failures >= enough and now_s - self._failing_s >= (quickest_s if self._is_unreadable else slowest_s):
            return f"gives no reading from its messages: {self._cause}"
        if self.has_worked and self.unheard and self.messages >= _FAILURES and now_s - self._first_s >= slowest_s:
            return f"has found nothing for {', '.join(sorted(self.unheard)[:8])} in any message; check the path"
        return None
