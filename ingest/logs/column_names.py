"""What people call the columns of a log, as `keyword` spells them. Within a list, the earlier is preferred."""

import re
from functools import lru_cache

from ingest.tables.words import keyword

TIME = [
    "time", "timestamp", "datetime", "ts", "t", "epoch", "unixtime", "timeutc", "utctime", "utc", "timestamputc",
    "datetimeutc", "dateandtime", "localtime", "eventtime", "sourcetimestamp", "tstamp", "date", "zeit",
    "zeitstempel", "uhrzeit", "datum", "tid", "tidspunkt", "dato", "tijd", "heure", "horodatage", "fecha", "hora",
    "timestring",
]  # fmt: skip
DATE = ["date", "datum", "dato", "fecha", "day"]
CALENDAR = ["year", "month", "day", "hour", "minute", "second"]
INSTALLATION = ["installation", "platform"]
SENSOR = [
    "tag", "tagname", "tagid", "tagpath", "sensor", "sensorid", "sensorname", "point", "pointname", "pointid",
    "item", "itemid", "entityid", "signal", "channel", "series", "varname", "name",
]  # fmt: skip
QUANTITY = ["field", "parameter", "variable", "metric", "quantity"]
LABEL = [
    "mote", "moteid", "node", "nodeid", "device", "deviceid", "deveui", "host", "station", "stationid", "location",
    "site", "topic", "tags",
]  # fmt: skip
NAMING = ["tag", "installation", "unit"]  # Whatever they hold, it is no time.
VALUE = ["value", "val", "reading", "result", "wert", "messwert", "verdi", "waarde", "valeur", "valor", "varvalue"]
UNIT = [
    "unit",
    "units",
    "uom",
    "engunits",
    "engineeringunits",
    "engineeringunit",
    "unitofmeasurement",
    "einheit",
    "enhet",
]
QUALITY = ["quality", "qualitycode", "opcquality", "statuscode"]
VALIDITY = ["validity", "valid", "isvalid"]  # A quality in which 1 is good.
# Beside a single column of values the short names count too. In a wide table they may well be sensors.
MOTE = {
    "seq": ["seq", "sequence", "sequencenumber"],
    "battery_pct": ["batterypct", "battery"],
    "rssi_dbm": ["rssidbm", "rssi"],
    "hops": ["hops"],
}

_FULL_WIDTH = {0xFF08: " (", 0xFF09: ")", 0xFF3B: "[", 0xFF3D: "]"}
_WITH_UNIT = re.compile(r"(.+?)(?: \(((?:[^()]|\(\w\))+)\)| ?\[([^\[\]]+)\]|\(([%°][^()]*)\))")


def plain_brackets(text: str) -> str:
    """Chinese and Japanese keyboards type full-width brackets, and no space before them."""
    return " ".join(text.translate(_FULL_WIDTH).split()) if _FULL_WIDTH.keys() & map(ord, text) else text


def split_unit(name: str) -> tuple[str, str]:
    """`Pressure (bar)` and `Pressure [bar]` have a unit. `TC(1)` and `TC[1]` have none."""
    match = _WITH_UNIT.fullmatch(plain_brackets(name)) if len(name) < 300 else None
    unit = (match[2] or match[3] or match[4]).strip() if match else ""
    if match and ": " in unit:  # A remark, as in a HOBO logger's `Temp, °C (LGR S/N: 2045)`.
        bare, comma, unit = match[1].rpartition(", ")
        return (bare, unit) if comma else (match[1], "")
    return (match[1], unit) if match and not re.fullmatch(r"[\d, ]*", unit) else (name, "")


@lru_cache(maxsize=4096)
def role_word(name: str) -> str:
    return keyword(split_unit(name)[0])


def is_header_word(name: str) -> bool:
    return role_word(name) in TIME or role_word(name) in ("tag", "value")
