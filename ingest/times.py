"""Times are whole microseconds since 1970 in UTC inside the program, and RFC 3339 outside it."""

import re
import time
from datetime import UTC, datetime, timedelta, tzinfo

from ingest.errors import InputError

S_PER_H = 3600
S_PER_DAY = 24 * S_PER_H
US_PER_S = 1_000_000
US_PER_H = S_PER_H * US_PER_S
US_PER_DAY = S_PER_DAY * US_PER_S
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": S_PER_H, "d": S_PER_DAY, "w": 604800, "y": 31557600}
_NUMBER = r"\d+(?:\.\d+)?"
_PART = re.compile(rf"({_NUMBER})\s*(ms|min|[smhdwy])\s*")


def now_us() -> int:
    return time.time_ns() // 1000


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(time_us))


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)


def format_time(time_us: int) -> str:
    return to_datetime(time_us).isoformat().replace("+00:00", "Z")


def parse_time(text: str) -> int:
    """An RFC 3339 time or date from a flag or a document. Without a zone it is UTC."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
        # With its offset, a time can lie outside the years 1 to 9999, and could not be written again.
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not a time; write it like 2026-01-31T12:00:00Z") from None
    return from_datetime(moment)


def in_zone(moment: datetime, zone: tzinfo, near_s: float) -> datetime:
    """For a time that states no zone. Of a local time that occurs twice, the one nearer to `near_s` is meant."""
    if moment.tzinfo:
        return moment
    return min((moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1)), key=lambda at: abs(at.timestamp() - near_s))


def parse_duration_s(text: str) -> float:
    """`90`, `90s`, `15m`, `1h30m` or `7d`, in seconds."""
    spelled = text.strip().lower()
    if re.fullmatch(_NUMBER, spelled):
        return float(spelled)
    if not spelled or _PART.sub("", spelled):
        raise InputError(f"{text!r} is not a duration; write it like 90s, 15m, 2h or 7d")
    return sum(float(number) * _SECONDS_IN[unit] for number, unit in _PART.findall(spelled))


def describe_duration(seconds: float) -> str:
    """In the largest unit of which there are at least two."""
    for unit in ("d", "h", "min"):
        if seconds >= 2 * _SECONDS_IN[unit]:
            return f"{seconds / _SECONDS_IN[unit]:,.1f} {unit}".replace(".0 ", " ")
    return f"{seconds:.0f} s" if seconds >= 1 or not seconds else "under 1 s"
