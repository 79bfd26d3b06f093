"""What every kind of gateway does, and the step that they share: from the gateway's name and value to a sensor's."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol, runtime_checkable

from ingest.documents import MisplacedError
from ingest.errors import InputError, suggest
from ingest.gateways.declared import Declared
from ingest.gateways.spec import GatewaySpec
from ingest.message import Message
from ingest.payload import MAX_NAME_LENGTH, Entry, MoteReport, check_field
from ingest.reading import Reject
from ingest.units import conversion, same_unit

MAX_TEXT = 512  # No name, word, number or time is this long.
INSTANT_S = 2e-6  # Still a later microsecond after rounding.
_CACHED_NAMES = 2048
_MILLIVOLTS_FROM = 100.0  # No mote has a battery of this many volts, or of this few millivolts.
Addressed = tuple[str, Entry]  # With its installation.


class Gateway(Protocol):
    @property
    def topics(self) -> tuple[str, ...]: ...

    def matches(self, topic: str) -> bool: ...

    def decode(self, message: Message, rejects: list[Reject]) -> Iterator[Addressed]:
        """Called for each message that matches, in order of arrival. What cannot be used is added to `rejects`."""


@runtime_checkable
class Holding(Protocol):
    """A gateway that sends only changes, and whose steady values must be renewed."""

    def tick(self, wall_us: int, rejects: list[Reject]) -> Iterator[Addressed]:
        """Called about once a second, while subscribed and not behind."""

    def connection_lost(self) -> None:
        """Changes may have been missed."""


class UnusableError(ValueError):
    """One value that cannot become a reading."""

    def __init__(self, reason: str, cause: str) -> None:
        super().__init__(cause)
        self.reason = reason


class Target(NamedTuple):
    """The sensor that a gateway's value belongs to."""

    tag: str
    scale: float = 1.0
    offset: float = 0.0
    source_unit: str | None = None  # As the site file gives it.
    scaled: bool = False  # By the site file, so that the gateway's own unit no longer applies.
    health: str | None = None  # The figure of the mote's health that the value is, if it is no reading.
    battery_range_v: tuple[float, float] | None = None


class Translation:
    """A gateway's `tags` and `words`. Raises `MisplacedError` if they do not fit what is declared."""

    def __init__(self, spec: GatewaySpec, declared: Declared) -> None:
        self._only_listed = spec.only_listed
        self._declared = declared
        self._battery_range_v = spec.battery_range_v
        units = declared.units
        self._words = {"true": 1.0, "false": 0.0} | {word.casefold(): number for word, number in spec.words.items()}
        self.target = functools.lru_cache(_CACHED_NAMES)(self._target)
        self.installation = functools.lru_cache(_CACHED_NAMES)(self._installation)
        self._targets: dict[str, Target] = {}
        for name, mapping in spec.tags.items():
            tag = declared.tag(mapping.tag or name)
            if units is not None and tag not in units:
                raise MisplacedError(("tags", name), f"{tag!r} is not a sensor; {suggest(tag, units)}")
            if mapping.unit and not (units or {}).get(tag):
                raise MisplacedError(("tags", name, "unit"), f"give the sensor {tag} a `unit` to convert to")
            try:
                scale, offset = conversion(mapping.unit or "", (units or {}).get(tag, ""))
            except InputError as error:
                raise MisplacedError(("tags", name, "unit"), str(error)) from None
            scaled = (mapping.scale, mapping.offset) != (1, 0)
            range_v = mapping.battery_range_v or spec.battery_range_v
            self._targets[name] = Target(
                tag,
                mapping.scale * scale,
                mapping.offset * scale + offset,
                mapping.unit,
                scaled,
                mapping.health,
                range_v,
            )

    def _target(self, *names: str) -> Target | None:
        """For the first of these names that is listed or a sensor, else the last. None if it is passed over."""
        for name in names:
            if name in self._targets:
                return self._targets[name]
        if self._only_listed:
            return None
        tags = [self._declared.tag(name) for name in names]
        tag = next((tag for tag in tags if tag in (self._declared.units or ())), tags[-1])
        return Target(checked_name(tag), battery_range_v=self._battery_range_v)

    def _installation(self, name: str) -> str:
        return self._declared.installation(checked_name(name))

    def is_sensor(self, target: Target) -> bool:
        return self._declared.is_sensor(target.tag)

    def entry(self, target: Target, time_s: float, raw: object, good: bool, unit: str) -> Entry | None:
        """Raises `UnusableError`, unless the gateway marked the value bad. None for a bad figure of health."""
        if target.health:
            return self._report(target, target.health, time_s, raw) if good else None
        if not good:  # Not even a wrong unit may leave the old value standing.
            unit = ""
        if target.source_unit and not target.scaled and not same_unit(unit, target.source_unit):
            raise UnusableError("wrong-unit", f"{target.tag} came in {unit}, not in {target.source_unit}")
        value = self.number(raw) * target.scale + target.offset
        if good and not math.isfinite(value):
            raise UnusableError("bad-value", f"the value of {target.tag} is not a finite number or one of `words`")
        unit = "" if target.source_unit or target.scaled or not unit else checked_name(unit)
        return Entry(target.tag, time_s, value, "good" if good else "bad", unit)

    def _report(self, target: Target, name: str, time_s: float, raw: object) -> MoteReport:
        value = self.number(raw) * target.scale + target.offset
        if name == "battery_v" and target.battery_range_v:
            name = "battery_pct"
            value = battery_pct(value, target.battery_range_v)
        figure = int(value) if value.is_integer() else value
        if check_field(name, figure):
            raise UnusableError("bad-field", f"this cannot be the `{target.health}` of {target.tag}")
        report = MoteReport(target.tag, time_s, math.nan)
        setattr(report, name, figure)
        return report

    def number(self, raw: object) -> float:
        if isinstance(raw, str) and (word := raw.strip().casefold()) in self._words:
            return self._words[word]
        try:
            return float(raw) if isinstance(raw, int | float | str) else math.nan
        except (ValueError, OverflowError):
            return math.nan


def battery_pct(volts: float, range_v: tuple[float, float]) -> float:
    """On a straight line from flat to full."""
    flat_v, full_v = range_v
    if not 0 <= volts < _MILLIVOLTS_FROM * 1000:
        return math.nan
    volts = volts / 1000 if volts >= _MILLIVOLTS_FROM else volts
    return min(max(100 * (volts - flat_v) / (full_v - flat_v), 0.0), 100.0)


def checked_name(name: str) -> str:
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable():
        raise UnusableError("bad-payload", f"a name must be 1 to {MAX_NAME_LENGTH} printable characters")
    return name
