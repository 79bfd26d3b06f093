"""Dates and times as people write them."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from ingest.tables.doubt import Doubt
from ingest.tables.words import tidy
from ingest.times import US_PER_DAY, US_PER_S

_ORDERS = ("dmy", "mdy", "ymd")
_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
# How each month's name begins in English, and in the other languages of the North Sea and the Atlantic margins.
_MONTHS = (
    ("jan", "jän", "ene"),
    ("feb", "fév", "fev"),
    ("mar", "mär", "mrz", "mrt", "maa"),
    ("apr", "avr", "abr"),
    ("may", "mai", "maj", "mei"),
    ("jun", "juin"),
    ("jul", "juil"),
    ("aug", "aoû", "ago"),
    ("sep", "set"),
    ("oct", "okt", "out"),
    ("nov",),
    ("dec", "déc", "dez", "des", "dic"),
)
_WORD = r"[a-zäçéû]{3,10}"
_OFFSET = r"(?:utc|gmt)?\ ?([-+])(\d\d?)(?::?(\d\d))?"
_MOMENT = re.compile(
    rf"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\ )?
    (?P<date>\d{{4}}[-/.年]\d\d?[-/.月]\d\d?日? | \d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d) | (?:19|20)\d{{6}}
      | \d\d?(?:st|nd|rd|th)?[-/.\ ]{{0,2}}{_WORD}[-/.,\ ]{{0,2}}(?:\d{{4}}|\d\d) | \d{{4}}[-/\ ]{_WORD}[-/\ ]\d\d?
      | {_WORD}[-/.\ ]{{1,2}}\d\d?(?:st|nd|rd|th)?[-/,\ ]{{1,2}}\d{{4}})
    (?:(?:[t_:]|,?\ (?:[-@]\ |at\ )?|(?<=\d{{8}}))
      (?P<hour>\d\d?(?=[:.])|\d\d)(?P<mark>[:.]?)(?P<minute>\d\d?(?=:)|\d\d|(?<=:)\d$)
      (?:(?P=mark)(?P<second>\d\d|(?<=:)\d)(?:[.,:](?P<fraction>\d{{1,12}}))?)?
      (?:\ ?(?P<half>[ap])\.?\ ?m\.?)?
      (?:\ ?(?P<zone>z|utc|gmt|{_OFFSET}))? (?:\ (?P<letters>[a-z]{{2,5}})|\[[a-z_/]+\])?
    )?""",
    re.VERBOSE | re.ASCII,
)
_CTIME = re.compile(rf"(?:[a-z]{{3}} )?({_WORD} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{{4}})")


class Moment(NamedTuple):
    days: dict[str, int]  # Since 1970, under each order of day, month and year that gives a date; "" if it is plain.
    clock_us: int
    offset_s: int | None
    zone_letters: str  # Such as CST, which stands for three different zones.
    dotted: bool


def date_doubt(given: str | None) -> Doubt:
    question = "does not show which is the day and which the month"
    return Doubt(_ORDERS, given, question, "give --date-order dmy, mdy or ymd")


def parse_moment(cell: str) -> Moment | None:
    if len(cell) > 100:
        return None
    text = (tidy(cell) if cell.isascii() else unicodedata.normalize("NFKC", tidy(cell))).lower()
    match = _MOMENT.fullmatch(text)
    if not match and (ctime := _CTIME.fullmatch(text)):
        match = _MOMENT.fullmatch(ctime.expand(r"\1 \3 \2"))
    if not match or not (days := _days(match["date"])):
        return None
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match["half"] == "p")
    clock_us = ((hour * 60 + minute) * 60 + second) * US_PER_S + int((match["fraction"] or "").ljust(6, "0")[:6])
    offset_s = parse_offset_s(match["zone"]) if match["zone"] else None
    # Loggers write midnight as 24:00, and a leap second as :60.
    if minute > 59 or second > 60 or clock_us > US_PER_DAY or (match["zone"] and offset_s is None):
        return None
    return Moment(days, clock_us, offset_s, (match["letters"] or "").upper(), "." in match["date"])


def parse_offset_s(text: str) -> int | None:
    """`Z`, `UTC`, `+01:00` or `GMT-5`, in seconds east."""
    if text.lower() in ("z", "utc", "gmt"):
        return 0
    match = re.fullmatch(_OFFSET, text.lower(), re.ASCII)
    if not match or int(match[2]) > 23 or int(match[3] or 0) > 59:
        return None
    return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)


def clock_time_us(moment: Moment, doubt: Doubt, described: str) -> int | None:
    """What the clock showed, counted as if it were UTC. None if the date is impossible in the order that was given."""
    days = moment.days
    if "" in days:
        day: int | None = days[""]
    elif doubt.given:
        day = days.get(doubt.given)
    else:
        doubt.narrow(days, described)
        is_plain = len(set(days.values())) == 1
        day = next(iter(days.values())) if is_plain else doubt.guess(days, described, "dmy" if moment.dotted else None)
    return None if day is None else day * US_PER_DAY + moment.clock_us


@lru_cache(maxsize=4096)
def _days(text: str) -> dict[str, int]:
    parts = re.findall(r"\d+", text)
    if word := re.search(_WORD, re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)):
        month = next((number for number, starts in enumerate(_MONTHS, 1) if word[0].startswith(starts)), 0)
        day, year = parts[::-1] if len(parts[0]) == 4 else parts
        orders = {"": (year, str(month), day)}
    elif len(parts) == 1:
        orders = {"": (text[:4], text[4:6], text[6:])}
    elif len(parts[0]) == 4:
        orders = {"": (parts[0], parts[1], parts[2])}
    else:
        orders = {"dmy": (parts[2], parts[1], parts[0]), "mdy": (parts[2], parts[0], parts[1])}
        if len(parts[0]) == len(parts[2]) == 2:
            orders["ymd"] = (parts[0], parts[1], parts[2])
    return {order: days for order, spelled in orders.items() if (days := _day_number(*spelled)) is not None}


def _day_number(year: str, month: str, day: str) -> int | None:
    century = 0 if len(year) > 2 else 2000 if int(year) < 69 else 1900  # As POSIX strptime has it.
    try:
        return date(int(year) + century, int(month), int(day)).toordinal() - _EPOCH_ORDINAL
    except ValueError:
        return None
