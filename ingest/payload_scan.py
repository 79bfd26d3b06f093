"""A short cut for a batch of flawless standard payloads: one compiled pass from bytes to columns.

It makes no object for a reading. At anything that it does not know it gives up, and `decode_payload` reads the whole
batch and names the fault. Where it does not give up, its readings are the same to the last bit.
"""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ingest.payload import FIELD_TYPES, MAX_EPOCH_S, MAX_READINGS, QUALITIES, to_microseconds
from ingest.payload_kernels import KEYS, QUALITY, TAG, TIME, UNIT, scan_payloads
from ingest.reading import Readings
from ingest.text_parts import Indexes, name_table

_SHORTEST_BYTES = len('{"tag":"a","time":0,"value":0}')
_LIMITS = {key: msgspec.inspect.type_info(FIELD_TYPES[key]) for key in ("seq", "battery_pct", "rssi_dbm", "hops")}
_NAME_DECODERS = [msgspec.json.Decoder(FIELD_TYPES[key]) for key in KEYS[:TIME]]
_NUMBERS_DECODER = msgspec.json.Decoder(list[float])


def load_scanner() -> None:
    """Loads the compiled pass, or compiles it. Until then the decoder does without, so no reading waits for that."""
    scan([b'{"tag": "warm-up", "time": 0, "value": 0}'], ["warm-up"], [0])


def is_scanner_loaded() -> bool:
    return bool(getattr(scan_payloads, "overloads", False))


def scan(payloads: Sequence[bytes], installations: Sequence[str], received_us: Sequence[int]) -> Readings | None:
    """The readings of one or more payloads, each with its installation and time of arrival. None to give up."""
    data = b"\0".join([*payloads, b""])
    ends = np.cumsum([len(payload) + 1 for payload in payloads], dtype=np.int64) - 1
    most_rows = len(data) // _SHORTEST_BYTES + 1
    counts = np.empty(len(payloads), np.int32)
    named = np.empty((TIME, most_rows), np.int32)
    numbers = np.empty((len(KEYS) - TIME, most_rows))
    names, slots = name_table()
    long_numbers = np.empty((2 * most_rows, 4), np.int32)
    out = (named, numbers, names, slots, long_numbers)
    rows, distinct, long = scan_payloads(np.frombuffer(data, np.uint8), ends, counts, out)
    if rows < 0 or counts.max() > MAX_READINGS:
        return None
    try:
        words = [(key, _NAME_DECODERS[key].decode(data[start:end])) for key, start, end in names[:distinct].tolist()]
        _read_long_numbers(data, long_numbers[:long], numbers)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return None
    given = dict(zip(KEYS[TIME:], numbers[:, :rows], strict=True))
    if not _are_within_limits(given):
        return None
    tags, tag = _named(words, TAG, named[TAG, :rows])
    units, unit = _named(words, UNIT, named[UNIT, :rows])
    qualities, quality = _named(words, QUALITY, named[QUALITY, :rows])
    positions = {name: position for position, name in enumerate(dict.fromkeys(installations))}
    return Readings(
        tuple(positions),
        tags,
        units,
        installation=np.array([positions[name] for name in installations], np.int32).repeat(counts),
        tag=tag,
        time_us=to_microseconds(given["time"]),
        value=given["value"].copy(),
        quality=np.array([QUALITIES[word or "good"] for word in qualities], np.uint8)[quality],
        unit=unit,
        seq=np.fmax(given["seq"], -1).astype(np.int64),
        battery_pct=given["battery_pct"].astype(np.float32),
        rssi_dbm=given["rssi_dbm"].astype(np.float32),
        hops=np.fmax(given["hops"], -1).astype(np.int16),
        received_us=np.array(received_us, np.int64).repeat(counts),
    )


def _read_long_numbers(data: bytes, places: Indexes, numbers: NDArray[np.float64]) -> None:
    spelled = b",".join([data[start:end] for start, end in places[:, 2:].tolist()])
    numbers[places[:, 0], places[:, 1]] = _NUMBERS_DECODER.decode(b"[%b]" % spelled)


def _are_within_limits(given: dict[str, NDArray[np.float64]]) -> bool:
    limits: Any
    for key, limits in _LIMITS.items():
        if (given[key] < limits.ge).any() or (given[key] > limits.le).any():
            return False
    return bool(given["time"].min() >= 0 and given["time"].max() < MAX_EPOCH_S)


def _named(words: list[tuple[int, str]], key: int, indexes: Indexes) -> tuple[tuple[str, ...], Indexes]:
    """One key's different words, and each reading's index among them. A reading that gave none has the empty word."""
    positions: dict[str, int] = {"": 0} if indexes.min() < 0 else {}
    moved = [positions.setdefault(word, len(positions)) if own == key else 0 for own, word in words]
    return tuple(positions), np.array([*moved, 0], np.int32)[indexes]
