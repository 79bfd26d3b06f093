"""The compiled reader of payloads gives what msgspec gives, or gives up."""

import json
import random

import pytest

from ingest.decoder import Decoder
from ingest.message import Message
from ingest.payload import MAX_READINGS, decode_payload, to_readings, topic_of
from ingest.payload_scan import load_scanner, scan

FULL = {
    "tag": "GD-01",
    "time": "2026-03-01T12:00:00.25Z",
    "value": -1.5,
    "quality": "historical",
    "unit": "°C",
    "seq": 7,
    "battery_pct": 99.5,
    "rssi_dbm": -71,
    "hops": 2,
}
SPELLINGS = {
    "tag": ['""', '"a\\"b"', '"a\\\\"', '"\\u0047D-01"', '"\\ud800"', '"\\x"', '"é"', f'"{"x" * 129}"', "1", "null"],
    "time": [
        *("0", "-1", "1772366400", "1772366400.123456", "1772366400.1234567", "1.7723664e9", "100000000000", "true"),
        *(f'"2028-02-29T23:59:59{end}"' for end in ("Z", "z", "", ".Z", ".1234567Z", ".+01:00", ".000001Z")),
        *(f'"2026-03-01T00:00:00{zone}"' for zone in ("+00:00", "-03:30", "+23:59", "+24:00", "+01:60", "+0100")),
        *(
            '"2026-02-29T00:00:00Z"',
            '"1969-12-31T23:59:59Z"',
            '"2099-12-31T23:59:59.999999Z"',
            '"2026-03-01 00:00:00Z"',
        ),
    ],
    "value": [
        *("0", "-0", "-0.0", "01", "1.", ".5", "+1", "-", "1e", "1e+", "1E-7", "1e999", "1e-999", "1.2.3", "NaN"),
        *("12.300000190734863", "9007199254740993", "9" * 40, "0.000000000000000001", "true", "false", "null", '"1"'),
    ],
    "quality": ['"good"', '"bad"', '"repeated"', '"Good"', '""', "0"],
    "unit": ['""', '"\\u00b0C"', "null"],
    "seq": ["0", "-0", "-1", "1.0", "1e2", str(2**53), str(2**53 + 1), str(2**63)],
    "battery_pct": ["0", "200", "200.0001", "-0.1", "1e1", "true"],
    "rssi_dbm": ["-300", "-301", "300.5"],
    "hops": ["255", "256", "-1", "1.5"],
}


def spelled(fields):
    return ("{" + ", ".join(f'"{key}": {text}' for key, text in fields.items()) + "}").encode()


def is_scanned(payload):
    """Having checked that the result is that of the general reader. A neighbour on each side must not be disturbed."""
    payloads = [json.dumps(FULL).encode(), payload, b'{"tag":"b","time":1,"value":2}']
    names = ["alpha", "beta", "alpha"]
    scanned = scan(payloads, names, [1, 2, 3])
    if scanned is None:
        return False
    rejects, reports = [], []
    entries = [decode_payload(Message("topic", each), rejects, reports) for each in payloads]
    general = to_readings([entry for own in entries for entry in own], list(map(len, entries)), names, [1, 2, 3])
    assert not rejects and not reports, payload
    assert repr(list(scanned.rows())) == repr(list(general.rows())), payload
    return True


@pytest.mark.parametrize(
    "payload",
    [
        json.dumps(FULL),
        json.dumps([FULL, FULL | {"tag": "GD-02", "value": True}], indent="\t", ensure_ascii=False),
        '{"value":12.300000190734863,"time":1772366400.123456,"tag":"a"}\r\n',
        ' [ {"tag" : "a" , "time" : "2026-03-01T00:00:00+01:00" , "value" : 1e-3 } ] ',
    ],
)
def test_payloads_as_gateways_write_them_are_scanned(payload):
    assert is_scanned(payload.encode())


@pytest.mark.parametrize("key", SPELLINGS)
def test_each_spelling_of_a_field_is_read_alike_or_left_alone(key):
    usual = {name: json.dumps(value) for name, value in FULL.items()}
    assert {is_scanned(spelled(usual | {key: text})) for text in SPELLINGS[key]} == {True, False}


@pytest.mark.parametrize(
    "payload",
    [
        *(b"", b"[]", b"{}", b"[[]]", b'{"tag":"a","time":1}', b'{"tag":"a","time":1,"value":1,"value":2}'),
        *(
            b'{"tag":"a","time":1,"value":1,}',
            b'[{"tag":"a","time":1,"value":1},]',
            b'{"tag":"a","time":1,"value":1}\0',
        ),
        b'{"tag":"a","time":1,"value":1}\0{"tag":"a","time":1,"value":1}',
        b'{"tag":"\xff","time":1,"value":1}',
        json.dumps([{"tag": "a", "time": 1, "value": 1}] * (MAX_READINGS + 1)).encode(),
    ],
    ids=lambda payload: repr(payload[:60]),
)
def test_what_is_not_a_flawless_payload_is_left_to_the_general_reader(payload):
    assert not is_scanned(payload)


def test_damaged_payloads_are_read_alike_or_left_alone():
    chance = random.Random(1)
    whole = json.dumps([FULL, {"tag": "a", "time": "2026-03-01T00:00:00+01:00", "value": 1.25e-7}]).encode()
    scanned = 0
    for _ in range(4000):
        payload = bytearray(whole)
        for _ in range(chance.randint(1, 2)):
            at = chance.randrange(len(payload))
            payload[at : at + chance.randint(0, 1)] = chance.choices(
                b'0129-+.eE"\\,:[]{} \0\xc3Z', k=chance.randint(0, 1)
            )
        scanned += is_scanned(bytes(payload))
    assert 500 < scanned < 3500
    assert not any(is_scanned(whole[:end]) for end in range(len(whole)))


def test_numbers_of_any_length_are_rounded_as_python_rounds_them():
    chance = random.Random(2)
    texts = [f"{chance.uniform(-1, 1) * 10 ** chance.randint(-3, 12):.{chance.randint(1, 19)}f}" for _ in range(5000)]
    payloads = [spelled({"tag": '"a"', "time": 1, "value": text}) for text in texts]
    assert scan(payloads, ["alpha"] * len(texts), [0] * len(texts)).value.tolist() == list(map(float, texts))


@pytest.mark.parametrize(
    "odd",
    [
        Message(topic_of("alpha"), json.dumps(FULL).encode(), retained=True),
        Message(topic_of("alpha"), b"{"),
        Message("another/topic", json.dumps(FULL).encode()),
        Message(topic_of("alpha"), b'{"tag": "GD-01", "battery_pct": 5}'),
    ],
)
def test_large_batches_are_decoded_as_their_messages_are_one_at_a_time(odd):
    load_scanner()
    usual = [Message(topic_of("alpha"), b'{"tag": "gd-01", "time": %d, "value": 1}' % at, at) for at in range(500)]

    def decoded(batches):
        results = list(map(Decoder(units={"GD-01": ""}, installations=["alpha"]).decode, batches))
        rows = [row for readings, _ in results for row in readings.rows()]
        return repr(rows), [reject for _, rejects in results for reject in rejects]

    assert decoded([usual, [*usual, odd], usual]) == decoded([message] for message in [*usual, *usual, odd, *usual])
