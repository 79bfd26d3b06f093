"""The order in which a Sparkplug edge node sent its messages, which a cluster of brokers can change.

Sequence numbers wrap at 256. Each message gets an *order* that does not, so that it can be used at once and a value
is still never replaced by an older one. A skipped number starts the reorder timer of Sparkplug 3.0, section 5.9; if
the missing messages come before it runs out, nothing was lost.
"""

from dataclasses import dataclass, field

_NUMBERS = 256
_SESSION = 4 * _NUMBERS  # What the order goes up by at a new start: more than any message can be behind.


@dataclass(slots=True)
class Sequence:
    newest: int = 0  # The highest order so far.
    timer_started_s: float | None = None  # The reorder timer, while it runs.
    _started: bool = False
    _newest_ms: int = 0
    _missing: set[int] = field(default_factory=set)
    _unexplained: bool = False
    _seen_ms: dict[int, int] = field(default_factory=dict)  # The timestamp last seen with each number.

    def restart(self) -> int:
        """Whatever comes next is in order. Returns an order above all so far."""
        self.newest += _SESSION - self.newest % _NUMBERS
        self.timer_started_s = None
        self._started = self._unexplained = False
        self._newest_ms = 0
        self._missing.clear()
        self._seen_ms.clear()
        return self.newest

    def place_birth(self, seq: int | None, time_ms: int) -> int:
        order = self.newest - (self.newest - (seq or 0)) % _NUMBERS
        if order in self._missing and 0 < time_ms < self._newest_ms:  # Its own data overtook it.
            self._missing = {each for each in self._missing if each > order}
            self._settle()
            return order
        self.restart()
        return self._advance(self.newest + (seq or 0) % _NUMBERS, seq, time_ms)

    def place(self, seq: int | None, time_ms: int, now_s: float) -> int | None:
        """The order of a message, or None if it has come before."""
        if seq is None:
            return self.newest
        seq %= _NUMBERS
        ahead = (seq - self.newest - 1) % _NUMBERS + 1
        if ahead == 1 or not self._started:
            return self._advance(self.newest + ahead, seq, time_ms)
        if time_ms and self._seen_ms.get(seq) == time_ms:
            return None
        behind = self.newest + ahead - _NUMBERS
        if behind in self._missing:
            self._missing.remove(behind)
            self._seen_ms[seq] = time_ms
            self._settle()
            return behind
        if self.timer_started_s is None:
            self.timer_started_s = now_s
        # The number alone cannot tell far ahead from behind, or this session from the last. The time can.
        is_tie = not time_ms or time_ms == self._newest_ms
        if ahead < _NUMBERS // 2 if is_tie else time_ms > self._newest_ms:
            self._missing.update(range(self.newest + 1, self.newest + ahead))
            self._unexplained |= ahead == _NUMBERS
            return self._advance(self.newest + ahead, seq, time_ms)
        self._unexplained = True
        return behind - _NUMBERS * (ahead < _NUMBERS // 2 or behind == self.newest)

    def expire(self, now_s: float, timeout_s: float) -> tuple[int, str] | None:
        """If the timer has run out: the order up to which values are in doubt, and why."""
        if self.timer_started_s is None or (now_s - self.timer_started_s < timeout_s and len(self._missing) < _NUMBERS):
            return None
        if self._missing:
            cause = f"message {min(self._missing) % _NUMBERS} did not come within `reorder_s`"
        else:
            cause = "a message came after `reorder_s`, or from an earlier session"
        until = self.newest if self._unexplained else max(self._missing)
        if self._unexplained:  # The node's clock may have been set back, which must not make all it sends look old.
            self._newest_ms = 0
        self._missing.clear()
        self._unexplained = False
        self.timer_started_s = None
        return until, cause

    def _advance(self, order: int, seq: int | None, time_ms: int) -> int:
        self.newest = order
        self._started = seq is not None
        self._newest_ms = time_ms or self._newest_ms
        if seq is not None:
            self._seen_ms[seq % _NUMBERS] = time_ms
        return order

    def _settle(self) -> None:
        if not self._missing and not self._unexplained:
            self.timer_started_s = None
