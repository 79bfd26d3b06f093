"""Values that devices wrap, and the statuses that they put beside them.

A status that says "failed" is heeded whether or not the site file maps it, since a failed detector usually reads 0.
Each rule here can only make a reading bad, and matches only what its source writes.
"""

import re
from typing import Any

from ingest.gateways.paths import ABSENT, Found

OPC_UA_STATUS_KEYS = ("StatusCode", "Status")
_OPC_UA_VALUE_KEYS = ("Value", "Body")  # Of a DataValue, and of a Variant before version 1.05.
_STATUS_CODE_TYPE = 19  # A Variant of this type stands in for a value that is bad.
_UNCERTAIN = 0x4000_0000  # The two highest bits of a status code are its severity.
_BAD = 0x8000_0000
_STATUS_CODES_END = 2**32
_ADVANTECH_CHANNEL = re.compile(r"ai(\d{1,3})")
_TELEGRAF_FAILURE = re.compile(r"\(0x[4-9A-Fa-f][0-9A-Fa-f]{7}\)")
_ONE_REGISTER = re.compile(r"\s*\[([^\[\],]*)\]\s*")


def unwrap(found: Found) -> Found:
    """The plain value inside an OPC UA DataValue or Variant, or inside a list of one, even if written as text."""
    value, within = found
    if type(value) is float:
        return found
    for key in _OPC_UA_VALUE_KEYS:
        if isinstance(value, dict) and (key in value or _has_bad_status(value)):
            within = (*within, (value, key))
            value = value.get(key, ABSENT)
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    elif isinstance(value, str) and len(value) < 100 and (register := _ONE_REGISTER.fullmatch(value)):
        value = register[1].strip(' "')
    return Found(value, within)


def has_failed(found: Found) -> bool:
    """Whether the payload itself says that this value is not to be used."""
    is_data_value = any(key in _OPC_UA_VALUE_KEYS for _, key in found.within)
    return any(_marks_bad(holder, key, is_data_value) for holder, key in found.within)


def _marks_bad(holder: dict[str, Any], key: str, is_data_value: bool) -> bool:
    if key in _OPC_UA_VALUE_KEYS:
        return _has_bad_status(holder) or _STATUS_CODE_TYPE in (holder.get("Type"), holder.get("UaType"))
    if key == "Payload":
        # A message is uncertain when any of its fields is. A DataValue says whether it is one of them.
        return _severity(holder.get("Status")) >= (_BAD if is_data_value else _UNCERTAIN)
    if channel := _ADVANTECH_CHANNEL.fullmatch(key[:8]):
        return bool(holder.get(f"ai_st{channel[1]}") == 0)  # The channel is disabled.
    quality = holder.get("Quality")  # Telegraf's OPC UA input writes the status as text that ends in its code.
    return isinstance(quality, str) and bool(_TELEGRAF_FAILURE.search(quality[-20:]))


def is_good_status(status: Any) -> bool:
    """By OPC UA's rule, which leaves a good status out."""
    if isinstance(status, str):
        return status[:4].casefold() in ("good", "ok", "0")
    return not _severity(status)


def _has_bad_status(value: dict[str, Any]) -> bool:
    return bool(_severity(value) or any(_severity(value.get(key)) for key in OPC_UA_STATUS_KEYS))


def _severity(status: Any) -> int:
    """0 for a good status code, and for anything that is not one."""
    if isinstance(status, dict):
        parts = (status.get("Code"), status.get("Symbol"))
        return max((_severity(part) for part in parts if not isinstance(part, dict)), default=0)
    if isinstance(status, str):
        word = status[:9].casefold()
        return _BAD if word.startswith("bad") else _UNCERTAIN if word == "uncertain" else 0
    if isinstance(status, int) and -_BAD <= status < _STATUS_CODES_END and status != -1:
        return status % _STATUS_CODES_END & (_BAD | _UNCERTAIN)  # Some encoders write the code with a sign.
    return 0
