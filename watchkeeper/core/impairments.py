"""What operators have declared of each installation: sensors inhibited, barriers out of service, and people on board.

It is held by name, so an edit of the site file leaves it as it was. An impairment expires by the wall clock, as a shelf
does. An inhibit hides the steps from its own time on, so a backlog from before it is still assessed in full.
"""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any, Literal

import numpy as np

from alerting.event import AlarmEvent, LogChange
from alerting.operator_log import OperatorLog, Signature
from alerting.status import Impairment
from ingest.errors import InputError
from ingest.times import US_PER_S, format_time
from watchkeeper.core.steps import INHIBITED, Rows

Kind = Literal["sensor", "barrier"]
Key = tuple[Kind, str]


@dataclass(frozen=True, slots=True)
class _Wording:
    impaired: str
    restored: str
    began: LogChange
    ended: LogChange
    expired: LogChange


_WORDING = {
    "sensor": _Wording(
        "inhibited",
        "gives evidence again",
        LogChange.INHIBITED,
        LogChange.UNINHIBITED,
        LogChange.INHIBIT_EXPIRED,
    ),
    "barrier": _Wording(
        "out of service",
        "counts as in service again",
        LogChange.BARRIER_REMOVED,
        LogChange.BARRIER_RETURNED,
        LogChange.BARRIER_REMOVAL_EXPIRED,
    ),
}


@dataclass(frozen=True, slots=True)
class _Declared:
    by: str
    reason: str
    from_us: int  # In the installation's own time; the next two are by the wall clock.
    since_us: int
    until_us: int


class Impairments:
    def __init__(self, log: OperatorLog, tags: Sequence[str], step_us: int) -> None:
        self._log = log
        self._column_of = {tag: column for column, tag in enumerate(tags)}
        self._step_us = step_us
        self._declared: dict[str, dict[Key, _Declared]] = {}  # Only installations that have any.
        self._people: dict[str, int] = {}

    def inhibited(self, installation: str) -> list[str]:
        return [name for kind, name in self._declared.get(installation, ()) if kind == "sensor"]

    def out_of_service(self, installation: str) -> list[str]:
        return [name for kind, name in self._declared.get(installation, ()) if kind == "barrier"]

    def people_on_board(self, installation: str) -> int:
        return self._people.get(installation, 0)

    def listed(self, installation: str) -> tuple[Impairment, ...]:
        return tuple(
            Impairment(*key, each.by, each.reason, format_time(each.since_us), format_time(each.until_us))
            for key, each in self._declared.get(installation, {}).items()
        )

    def impair(self, signature: Signature, key: Key, duration_s: float) -> AlarmEvent:
        """Declaring it again gives it a new expiry and reason."""
        kind, name = key
        own = self._declared.setdefault(signature.installation, {})
        until_us = signature.wall_us + round(duration_s * US_PER_S)
        declared = own.get(key) or _Declared("", "", signature.time_us, signature.wall_us, until_us)
        own[key] = replace(declared, by=signature.by, reason=signature.reason, until_us=until_us)
        wording = _WORDING[kind]
        words = f"{name} is {wording.impaired}."
        return self._log.write(signature, wording.began, words, name, until=format_time(until_us))

    def restore(self, signature: Signature, key: Key) -> AlarmEvent:
        kind, name = key
        wording = _WORDING[kind]
        if key not in self._declared.get(signature.installation, ()):
            raise InputError(f"{name[:100]} on {signature.installation} is not {wording.impaired}")
        self._remove(signature.installation, key)
        return self._log.write(signature, wording.ended, f"{name} {wording.restored}.", name)

    def set_people(self, signature: Signature, count: int) -> AlarmEvent:
        self._people[signature.installation] = count
        words = {0: "Nobody is on board.", 1: "1 person is on board."}.get(count, f"{count} people are on board.")
        return self._log.write(signature, LogChange.PEOPLE_ON_BOARD, words)

    def expire(self, wall_us: int, time_us_of: Callable[[str], int]) -> list[AlarmEvent]:
        due = [
            (installation, key)
            for installation, own in self._declared.items()
            for key, each in own.items()
            if each.until_us <= wall_us
        ]
        events = []
        for installation, (kind, name) in sorted(due):
            self._remove(installation, (kind, name))
            wording = _WORDING[kind]
            words = f"The time given has run out, and {name} {wording.restored}. Nobody has confirmed that it works."
            signature = Signature(installation, time_us_of(installation), wall_us)
            events.append(self._log.write(signature, wording.expired, words, name))
        return events

    def set_clock_back(self, installation: str, wall_us: int, on_wall: bool) -> None:
        """Otherwise an inhibit would begin in the future, and outlast its duration by the whole step."""
        own = self._declared.get(installation, {})
        for key, each in own.items():
            back_us = max(0, each.since_us - wall_us)
            from_us = min(each.from_us, wall_us) if on_wall else each.from_us
            own[key] = _Declared(each.by, each.reason, from_us, each.since_us - back_us, each.until_us - back_us)

    def hide(self, rows: Rows, installations: Sequence[str]) -> None:
        """Take the inhibited sensors' values out of these steps."""
        if not self._declared:
            return
        block = rows.block
        for owner in np.unique(block.owner).tolist():
            for (kind, tag), each in self._declared.get(installations[owner], {}).items():
                if kind == "sensor" and tag in self._column_of:
                    hidden = (block.owner == owner) & (block.step * self._step_us >= each.from_us)
                    hide_sensor(rows, hidden, self._column_of[tag])

    def dump(self) -> dict[str, Any]:
        declared = [[name, *key, *astuple(each)] for name, own in self._declared.items() for key, each in own.items()]
        return {"declared": declared, "people": dict(self._people)}

    def load(self, dumped: dict[str, Any]) -> None:
        for installation, kind, name, *fields in dumped.get("declared", []):
            self._declared.setdefault(installation, {})[kind, name] = _Declared(*fields)
        self._people |= dumped.get("people", {})

    def _remove(self, installation: str, key: Key) -> None:
        del self._declared[installation][key]
        if not self._declared[installation]:
            del self._declared[installation]


def hide_sensor(rows: Rows, which: Any, column: int) -> None:
    rows.block.value[which, column] = np.nan
    rows.block.fresh[which, column] = False
    rows.block.current[which, column] = False
    rows.silence[which, column] = INHIBITED
