"""Payloads are encoded, and our requests decoded, by pysparkplug."""

import gzip
import time

import paho.mqtt.client
import pysparkplug as sp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pysparkplug._protobuf import Payload

from ingest.gateways import sparkplug
from ingest.gateways.sparkplug_payload import parse_payload
from ingest.message import Message
from ingest.reading import Quality
from tests.ingest.gateways.site import NOW_S, decoder_for
from tests.ingest.mqtt.taking import subscribed, take
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import HOST, eventually

GOOD, BAD, HISTORICAL, REPEATED = Quality
GATEWAY = "kind: sparkplug, group: field"


def ms(at_s):
    return round((NOW_S + at_s) * 1000)


def metric(name, value, datatype=sp.DataType.DOUBLE, at_s=None, **options):
    return sp.Metric(None if at_s is None else ms(at_s), name, datatype, value=value, **options)


def birth_number(number):
    return metric("bdSeq", number, sp.DataType.INT64)


class Field:
    """The edge node `alpha` on one side of a decoder. Readings come back as (tag, second, value, quality)."""

    def __init__(self, gateway=GATEWAY):
        self.decoder = decoder_for(gateway)
        self.reasons = []
        self.seq = 0

    def send(self, kind, payload, at_s=0, device=""):
        topic = f"spBv1.0/field/{kind}/alpha{device and '/'}{device}"
        self.readings, rejects = self.decoder.decode([Message(topic, payload, ms(at_s) * 1000)])
        self.reasons += [reject.reason for reject in rejects]
        return self._rows(self.readings)

    def birth(self, *metrics, at_s=0, number=1, device=""):
        self.seq = self.seq + 1 if device else 0
        birth = (
            sp.DBirth(ms(at_s), self.seq, metrics)
            if device
            else sp.NBirth(ms(at_s), 0, (birth_number(number), *metrics))
        )
        return self.send("DBIRTH" if device else "NBIRTH", birth.encode(), at_s, device)

    def data(self, *metrics, at_s=0, device=""):
        self.seq = (self.seq + 1) % 256
        return self.send("DDATA" if device else "NDATA", sp.NData(ms(at_s), self.seq, metrics).encode(), at_s, device)

    def death(self, at_s, number=1):
        return self.send("NDEATH", sp.NDeath(None, birth_number(number)).encode(), at_s)

    def tick(self, at_s):
        return self._rows(self.decoder.tick(ms(at_s) * 1000))

    def asked(self):
        return [topic for topic, _ in self.decoder.requests()] == ["spBv1.0/field/NCMD/alpha"]

    def _rows(self, readings):
        return [
            (row.tag, round(row.time_us / 1e6 - NOW_S, 6), None if row.quality == BAD else row.value, row.quality)
            for row in readings.rows()
        ]


@pytest.fixture
def field():
    """Born at second 0, with GD-01 at 1 under alias 7."""
    field = Field()
    assert field.birth(metric("GD-01", 1.0, alias=7, at_s=-3600)) == [("GD-01", 0, 1, GOOD)]
    return field


def test_data_under_an_alias_takes_the_name_from_the_birth_and_its_numbers_wrap_at_255(field):
    for second in range(1, 300):
        assert field.data(metric(None, second, alias=7), at_s=second) == [("GD-01", second, second, GOOD)]
    assert (field.reasons, field.asked()) == ([], False)


def test_a_late_starter_guesses_nothing_and_asks_for_a_rebirth_once():
    field = Field()
    assert field.data(metric(None, 5.0, alias=7), metric("GD-02", -87, sp.DataType.INT16)) == []
    [(topic, payload)] = field.decoder.requests()
    [asked] = sp.NCmd.decode(payload).metrics
    assert (topic, asked.name, asked.value) == ("spBv1.0/field/NCMD/alpha", "Node Control/Rebirth", True)
    field.data(metric(None, 5.0, alias=7), at_s=1)
    assert (field.reasons, field.asked()) == (["no-birth"] * 3, False)


def test_a_named_edge_node_is_asked_before_it_has_said_anything():
    field = Field(GATEWAY + ", edge_node: alpha")
    field.tick(0)
    assert field.asked()


def test_a_steady_value_is_renewed_until_its_edge_node_has_been_silent_too_long(field):
    assert (field.tick(4), field.tick(5), field.asked()) == ([], [("GD-01", 5, 1, REPEATED)], False)
    assert (field.tick(30), field.asked()) == ([("GD-01", 30, 1, REPEATED)], True)
    assert field.tick(60) == []


def test_a_rebirth_with_the_same_value_is_no_new_sample(field):
    assert field.birth(metric("GD-01", 1.0), at_s=30) == [("GD-01", 30, 1, REPEATED)]
    assert field.tick(80) == [("GD-01", 80, 1, REPEATED)]


def test_a_change_that_a_renewal_overtook_is_still_the_newest_reading(field):
    field.tick(5)
    [(_, second, value, _)] = field.data(metric(None, 40.0, alias=7, at_s=3), at_s=5.1)
    assert (value, 5 < second < 5.001) == (40, True)


def test_a_death_ends_the_values_at_once(field):
    assert field.death(at_s=2) == [("GD-01", 2, None, BAD)]
    assert (field.tick(40), field.asked()) == ([], False)
    assert field.birth(metric("GD-01", 1.0), at_s=50, number=2) == [("GD-01", 50, 1, GOOD)]


def test_the_will_of_an_earlier_session_kills_nothing(field):
    assert (field.death(at_s=2, number=0), field.tick(5)) == ([], [("GD-01", 5, 1, REPEATED)])


def test_a_death_with_the_next_sessions_number_is_still_a_death(field):
    assert field.death(at_s=2, number=2) == [("GD-01", 2, None, BAD)]


def test_a_device_dies_alone_and_its_metrics_are_mapped_by_its_name():
    field = Field(GATEWAY + ", tags: {north/gas: GD-01, south/gas: GD-02}")
    field.birth()
    field.birth(metric("gas", 1.0), device="north")
    field.birth(metric("gas", 2.0), device="south")
    assert field.send("DDEATH", sp.DDeath(ms(1), 3).encode(), 1, "north") == [("GD-01", 1, None, BAD)]
    assert (field.tick(5), field.reasons) == ([("GD-02", 5, 2, REPEATED)], [])


def test_devices_can_be_the_installations():
    field = Field(GATEWAY + ", installation: '{device}'")
    assert field.birth(metric("GD-01", 1.0)) == []
    field.birth(metric("GD-01", 1.0), device="bravo")
    assert field.readings.installations == ("bravo",)


def test_after_a_gap_only_what_is_sent_again_is_renewed():
    field = Field()
    field.birth(metric("GD-01", 1.0), metric("GD-02", 2.0))
    field.seq += 1
    field.data(metric("GD-02", 3.0), at_s=1)
    assert (field.tick(2.9), field.asked()) == ([], False)
    assert (field.tick(6), field.asked()) == ([("GD-02", 6, 3, REPEATED)], True)
    assert [reject.reason for reject in field.decoder.decode([])[1]] == ["sequence-gap"]


def test_after_a_lost_connection_no_value_or_alias_is_trusted(field):
    field.decoder.connection_lost()
    assert (field.tick(5), field.asked(), field.data(metric(None, 9.0, alias=7), at_s=6)) == ([], True, [])


def test_history_keeps_its_time_and_does_not_replace_the_present_value(field):
    past = metric(None, 0.0, alias=7, at_s=-60, is_historical=True)
    fault = metric(None, None, alias=7, at_s=-50, is_historical=True)
    assert field.data(past, fault, at_s=1) == [("GD-01", -60, 0, HISTORICAL)]
    assert field.tick(5) == [("GD-01", 5, 1, REPEATED)]


@pytest.mark.parametrize(("value", "rows"), [(None, [("GD-01", 1, None, BAD)]), (float("nan"), [])])
def test_a_null_or_unusable_value_ends_the_renewal_of_the_one_before(field, value, rows):
    assert (field.data(metric(None, value, alias=7), at_s=1), field.tick(10)) == (rows, [])


@pytest.mark.parametrize(
    ("datatype", "carried", "value"),
    [
        ("INT16", {"int_value": 0xFFA9}, -87),
        ("INT16", {"int_value": 0xFFFFFFA9}, -87),
        ("INT8", {"int_value": 0xA9}, -87),
        ("INT32", {"int_value": 0xFFFFFFA9}, -87),
        ("INT64", {"long_value": 2**64 - 87}, -87),
        ("UINT16", {"int_value": 0xFFA9}, 65449),
        ("UINT32", {"long_value": 0xFFFFFFA9}, 4294967209),
        ("BOOLEAN", {"boolean_value": True}, 1),
        ("FLOAT", {"float_value": 0.5}, 0.5),
        ("STRING", {"string_value": "12.5"}, 12.5),
    ],
)
def test_a_value_is_read_by_the_type_in_its_birth(datatype, carried, value):
    field = Field()
    field.birth(metric("TT-01", None, sp.DataType[datatype], alias=0))
    data = Payload(timestamp=ms(1), seq=1, metrics=[{"alias": 0, **carried}])
    assert field.send("NDATA", data.SerializeToString(), 1) == [("TT-01", 1, value, GOOD)]


def test_a_template_with_units_and_qualities_is_read_member_by_member_even_when_compressed():
    field = Field(GATEWAY + ", tags: {skid/temp: {tag: TT-01, unit: degF}, skid/gas: GD-01}")
    members = [
        {"name": "temp", "double_value": 212, "properties": {"keys": ["engUnit"], "values": [{"string_value": "°F"}]}},
        {"name": "gas", "double_value": 0, "properties": {"keys": ["Quality"], "values": [{"int_value": 500}]}},
    ]
    metrics = [
        {"name": "Skid", "template_value": {"is_definition": True, "metrics": members}},
        {"name": "skid", "template_value": {"metrics": members}},
    ]
    body = gzip.compress(Payload(timestamp=ms(0), seq=0, metrics=metrics).SerializeToString())
    rows = field.send("NBIRTH", Payload(uuid="SPBV1.0_COMPRESSED", body=body).SerializeToString())
    assert rows == [("TT-01", 0, pytest.approx(100), GOOD), ("GD-01", 0, None, BAD)]


def test_what_is_beyond_the_limits_is_refused(field, monkeypatch):
    field.send("NDATA", Payload(uuid="SPBV1.0_COMPRESSED", body=gzip.compress(bytes(2**21))).SerializeToString())
    field.send("NDATA", Payload(metrics=[{}] * 10_001).SerializeToString())
    monkeypatch.setattr(sparkplug, "MAX_REMEMBERED", 20)
    field.birth(*(metric(f"m{number}", 0.0) for number in range(20)), device="large")
    assert field.reasons == ["too-large"] * 3


def test_long_names_in_nested_templates_are_not_multiplied_by_their_members():
    payload = Payload()
    inner = payload.metrics.add(name="outer")
    for _ in range(40):
        inner = inner.template_value.metrics.add(name="x" * 500)
    for number in range(100):
        inner.template_value.metrics.add(name=str(number), double_value=1)
    metrics = parse_payload(payload.SerializeToString()).metrics
    assert len(metrics) == 100
    assert sum(len(each.member) for each in metrics) < 100 * 1000


@given(st.binary(min_size=1, max_size=8), st.integers(0, 40))
def test_a_damaged_payload_gives_no_reading_under_a_name_that_was_not_born(junk, position):
    field = Field()
    field.birth(metric("GD-01", 1.0, alias=7))
    sound = sp.NData(ms(1), 1, (metric(None, 2.0, alias=7),)).encode()
    assert {row[0] for row in field.send("NDATA", sound[:position] + junk + sound[position:], 1)} <= {"GD-01"}


@pytest.mark.filterwarnings("ignore:Callback API version 1")
async def test_a_real_edge_node_is_followed_from_a_late_start_to_its_death(tmp_path, monkeypatch):
    # pysparkplug calls this setter, which did nothing in paho 1.6 and is gone from paho 2.
    monkeypatch.setattr(paho.mqtt.client.Client, "message_retry_set", lambda *_, **__: None, raising=False)
    commands = []
    decoder = decoder_for(GATEWAY + ", edge_node: alpha")
    node = sp.EdgeNode(
        "field", "alpha", [metric("TT-01", -87, sp.DataType.INT16)], cmd_callback=lambda _, got: commands.append(got)
    )

    async def heard():
        while not len(readings := decoder.decode(await take(intake, 1))[0]):
            pass
        return [(row.installation, row.tag, row.quality or row.value) for row in readings.rows()]

    def asked():
        clock_us[0] += 10**7
        decoder.tick(clock_us[0])
        for request in decoder.requests():
            intake.publish(*request)
        return commands

    clock_us = [time.time_ns() // 1000]
    with Mosquitto(tmp_path) as broker:
        node.connect(HOST, port=broker.port)
        async with subscribed(broker.url, decoder.topics) as intake:
            assert (await eventually(asked))[0].payload.metrics[0].name == "Node Control/Rebirth"
            node.register(device := sp.Device("skid", [metric("GD-01", 2.0)]))
            while (rows := await heard())[-1][1] != "GD-01":
                pass
            assert rows[-1] == ("alpha", "GD-01", 2)
            node.update_device(device.device_id, [metric("GD-01", 35.0)])
            assert await heard() == [("alpha", "GD-01", 35)]
            node.disconnect()
            assert ("alpha", "GD-01", BAD) in await heard()
