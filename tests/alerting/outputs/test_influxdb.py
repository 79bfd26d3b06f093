import gzip
import math
import random
import uuid
from urllib.parse import unquote

import numpy as np
import pytest

from alerting.outbox import Assessments
from alerting.outputs import DeliveryError, probe, send_test_alarm
from ingest.reading import Quality, Reading, Readings
from ingest.times import now_us
from tests.alerting.outputs.delivery import TIME_US, cleared, raised, spec
from tests.servers.influxdb import InfluxDB, VictoriaMetrics
from tests.servers.process import eventually

AWKWARD = [
    'a b,c=d "e"',
    "ends\\",
    "\\\\pi\\tag\\,x",
    "two\nlines v=1 1",
    "#hash",
    "50%5C%aa",
    "Ågård 温度",
    "tab\t",
    "'",
]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influxdb"), HTTP_MAX_BODY_SIZE=20_000) as started:
        yield started


class Database:
    def __init__(self, server):
        self.server = server
        self.name = f"plant {uuid.uuid4().hex}&x"
        self.output = {"kind": "influxdb", "api": 1, "url": server.url, "database": self.name}
        self.output |= {"username": server.admin[0], "password": server.admin[1]}

    def create(self, options=""):
        self.server.query(f'CREATE DATABASE "{self.name}" {options}')
        return self

    def rows(self, measurement, fields="*"):
        return self.server.query(f"SELECT {fields} FROM watchkeeper_{measurement}", self.name)


@pytest.fixture
def database(server):
    return Database(server).create()


def numbered(count, start_us=TIME_US):
    values = np.arange(count) + 0.5
    return Readings.from_columns(["alpha"], ["GD-01"], tag=0, time_us=start_us + np.arange(count), value=values)


def lines_of(body):
    return gzip.decompress(body).decode().split("\n")


async def deliver(delivery, output):
    async with delivery.running(history=output) as statuses:
        await delivery.drained("history")
    return statuses["history"]


async def test_readings_motes_posteriors_and_events_are_read_back(delivery, database):
    reading = Reading("alpha", "GD-01", TIME_US + 1, 12.25, battery_pct=87.3, rssi_dbm=-71, hops=2)
    outcomes = (("gas_release", "yes"), ("gas_release", "no"))
    chances = np.array([[1.5e-9, 1], [np.nan, np.nan]], np.float32)
    assessed = Assessments(("alpha",), outcomes, np.zeros(2, np.int32), TIME_US + np.arange(2), chances)
    delivery.add_telemetry([Readings.from_rows([reading])], [assessed])
    delivery.add(event := raised())
    await deliver(delivery, database.output)
    sensor = {"time": 1767225600000001000, "installation": "alpha", "sensor": "GD-01"}
    assert database.rows("reading") == [{**sensor, "value": 12.25, "quality": 0}]
    assert database.rows("mote") == [{**sensor, "battery_pct": 87.3, "rssi_dbm": -71, "hops": 2}]
    assert {row["state"]: row["probability"] for row in database.rows("posterior")} == {"yes": 1.5e-9, "no": 1}
    (row,) = database.rows("event")
    assert (row["id"], row["alarm"], row["active"], row["probability"]) == (event.id, "gas-release", 1, 0.97)
    assert (row["because"], row["priority"], row["time"] // 1000) == ("GD-01 is high.", "high", TIME_US)


async def test_every_number_is_a_float_and_a_reading_without_a_value_still_shows(delivery, database):
    values = [(1, Quality.GOOD), (1e300, Quality.GOOD), (5e-324, Quality.GOOD), (math.nan, Quality.BAD)]
    rows = [Reading("alpha", "GD-01", TIME_US + at, *pair, hops=1) for at, pair in enumerate(values)]
    delivery.add_telemetry([Readings.from_rows(rows)])
    delivery.add(raised(probability=1), raised(probability=None))
    await deliver(delivery, database.output)
    found = [(row["value"] and float(row["value"]), row["quality"]) for row in database.rows("reading")]
    assert found == [(1, 0), (1e300, 0), (5e-324, 0), (None, 1)]
    assert {row["fieldType"] for row in database.server.query("SHOW FIELD KEYS", database.name)} == {"float", "string"}


async def test_events_of_one_instant_are_rows_in_order_and_resending_adds_none(delivery, database):
    delivery.add(
        *(events := [raised(change="shelved"), raised(change="unshelved"), raised(change="shelved"), cleared()])
    )
    delivery.add_telemetry([numbered(10)])
    for _ in range(2):
        delivery.places.clear()
        await deliver(delivery, database.output)
        assert [row["id"] for row in database.rows("event")] == [event.id for event in events]
        assert len(database.rows("reading")) == 10


async def test_names_and_reasons_stay_text(delivery, database):
    choose = random.Random(1).choices
    names = sorted({*AWKWARD, *("".join(choose('\\\\ ,="#%\n\r\0a5Cé', k=4)) for _ in range(150))})
    delivery.add_telemetry([Readings.from_rows(Reading(name, name, TIME_US, at) for at, name in enumerate(names))])
    delivery.add(*(raised(alarm=name, reason=name) for name in AWKWARD), raised(reason="é" * 100_000 + "\ud800"))
    status = await deliver(delivery, database.output)
    assert status.set_aside == 0
    found = {row["value"]: (unquote(row["installation"]), unquote(row["sensor"])) for row in database.rows("reading")}
    assert found == {at: (name, name) for at, name in enumerate(names)}
    events = [(unquote(row["alarm"]), row["reason"]) for row in database.rows("event")]
    assert events[:-1] == [(name, name.replace("\n", " ")) for name in AWKWARD]
    assert len(database.server.query("SHOW MEASUREMENTS", database.name)) == 2


async def test_a_batch_too_large_for_the_server_is_split(delivery, database):
    delivery.add_telemetry([numbered(12_000)])
    status = await deliver(delivery, database.output)
    assert database.rows("reading", "count(value)")[0]["count"] == 12_000
    assert (status.failures, status.set_aside) == (0, 0)


async def test_points_that_can_never_be_taken_are_set_aside_and_block_nothing(delivery, server):
    database = Database(server).create("WITH DURATION 1d")
    as_integer = f"watchkeeper_mote,installation=alpha,sensor=GD-01 hops=1i {now_us()}000"
    assert server.http.post("/write", params={"db": database.name}, content=as_integer).is_success
    delivery.add_telemetry([numbered(7, start_us=10**15), numbered(2, now_us())])
    delivery.add_telemetry([Readings.from_rows([Reading("alpha", "GD-02", now_us(), 1, hops=3)])])
    delivery.add_telemetry([numbered(1, start_us=10**16), numbered(4, now_us() + 100)])
    status = await deliver(delivery, database.output)
    assert len(database.rows("reading")) == 2 + 1 + 4
    assert [reject.readings for reject in delivery.rejects] == [7, 1, 1]
    for reject, cause in zip(delivery.rejects, ("retention policy", "type conflict", "unable to parse"), strict=True):
        assert cause in reject.detail
    assert (status.set_aside, status.failures) == (9, 0)


@pytest.mark.parametrize("refusal", [401, 403, 404])
async def test_a_wrong_setting_holds_everything_until_it_is_mended(delivery, server, refusal):
    database = Database(server)
    user = f"writer{refusal}"
    mend = {
        401: f"SET PASSWORD FOR {user} = 'right'",
        403: f'GRANT WRITE ON "{database.name}" TO {user}',
        404: f'CREATE DATABASE "{database.name}"',
    }[refusal]
    if refusal != 404:
        database.create()
        server.add_user(user, *(("wrong", "WRITE") if refusal == 401 else ("right", "READ")), database.name)
        database.output |= {"username": user, "password": "right"}
    delivery.add(raised())
    delivery.add_telemetry([numbered(5)])
    async with delivery.running(history=database.output) as statuses:
        await eventually(lambda: statuses["history"].failures >= 2)
        assert f"answered {refusal}" in statuses["history"].error
        server.query(mend)
        await delivery.drained("history")
    assert (len(database.rows("reading")), len(database.rows("event")), delivery.rejects) == (5, 1, [])


async def test_nothing_is_done_until_the_server_has_it(delivery, database):
    async with delivery.running(history={**database.output, "timeout_s": 0.5}) as statuses:
        database.server.pause()
        delivery.add_telemetry([numbered(100)])
        try:
            await eventually(lambda: statuses["history"].error)
            assert delivery.places == {}
        finally:
            database.server.resume()
        await delivery.drained("history")
    assert len(database.rows("reading")) == 100


async def test_a_probe_shows_the_wrong_api_and_a_test_alarm_is_marked(database):
    with pytest.raises(DeliveryError, match=r"404.*`api`"):
        await probe(spec({**database.output, "api": 2}))
    await probe(spec(database.output))
    await send_test_alarm(spec(database.output))
    assert [row["test"] for row in database.rows("event")] == [1]


async def test_the_url_can_name_a_retention_policy(database):
    database.server.query(f'CREATE RETENTION POLICY short ON "{database.name}" DURATION 1d REPLICATION 1')
    await probe(spec({**database.output, "url": f"{database.server.url}?rp=short"}))
    assert len(database.server.query("SELECT * FROM short.watchkeeper_probe", database.name)) == 1


async def test_version_2s_route_works_on_victoria_metrics(delivery, tmp_path):
    delivery.add_telemetry([Readings.from_rows(Reading("alpha", name, TIME_US, at) for at, name in enumerate(AWKWARD))])
    delivery.add(raised(reason='a "quoted", spaced\\'), cleared())
    with VictoriaMetrics(tmp_path) as server:
        await deliver(delivery, {"kind": "influxdb", "api": 2, "url": server.url, "org": "plant", "token": "t"})
        await eventually(lambda: len(server.export("watchkeeper_event_active")) == 2)
        await eventually(lambda: len(server.export("watchkeeper_reading_value")) == len(AWKWARD))
        series = server.export("watchkeeper_reading_value")
    found = {unquote(each["metric"]["sensor"]): (each["values"], each["timestamps"]) for each in series}
    assert found == {name: ([at], [1767225600000]) for at, name in enumerate(AWKWARD)}


# InfluxDB 2 and 3 have no Debian package. These stand-ins answer as their documentation and source say that they do.


@pytest.mark.parametrize(
    ("fields", "path", "scheme"),
    [
        ({"api": 2, "org": "North Sea"}, "/db/api/v2/write?org=North+Sea&bucket=watchkeeper&precision=ns", "Token"),
        ({"api": 3}, "/db/api/v3/write_lp?db=watchkeeper&precision=nanosecond", "Bearer"),
    ],
)
async def test_versions_2_and_3_are_called_as_documented(delivery, receiver, fields, path, scheme):
    receiver.status = 204
    delivery.add_telemetry([numbered(1)])
    await deliver(delivery, {"kind": "influxdb", "url": receiver.url.replace("hook", "db/"), "token": "abc", **fields})
    (request,) = receiver.requests
    assert (request.path, request.headers["authorization"]) == (path, f"{scheme} abc")
    assert lines_of(request.body) == [
        "watchkeeper_reading,installation=alpha,sensor=GD-01 quality=0,value=0.5 1767225600000000000"
    ]


async def test_version_2_goes_through_the_official_client_with_our_credentials_and_query(receiver):
    receiver.status = 204
    await probe(
        spec({"kind": "influxdb", "api": 2, "url": f"{receiver.url}?extra=a", "username": "ops", "password": "p@ss"})
    )
    (request,) = receiver.requests
    assert request.path == "/hook/api/v2/write?bucket=watchkeeper&precision=ns&extra=a"
    assert request.headers["user-agent"].startswith("influxdb-client-python/")
    assert (request.headers["authorization"], request.headers["content-encoding"]) == ("Basic b3BzOnBAc3M=", "gzip")


async def test_the_official_client_follows_no_redirect_and_gives_up_in_time(receiver):
    output = spec({"kind": "influxdb", "api": 2, "url": receiver.url, "timeout_s": 0.5})
    receiver.status = 302
    receiver.answer_headers = {"Location": "/sign-in"}
    with pytest.raises(DeliveryError, match="answered 302"):
        await probe(output)
    assert len(receiver.requests) == 1
    receiver.hang = True
    with pytest.raises(DeliveryError, match=r"no answer within 0\.5 s"):
        await probe(output)


@pytest.mark.parametrize("api", [2, 3])
@pytest.mark.parametrize("words", ["max request size (20000 bytes) exceeded", ""])
async def test_an_oversized_write_is_split_though_the_answer_is_500(delivery, receiver, api, words):
    receiver.answer = lambda path, body: (500, words) if len(gzip.decompress(body)) > 20_000 else (204, "")
    delivery.add_telemetry([numbered(6000)])
    status = await deliver(delivery, {"kind": "influxdb", "api": api, "url": receiver.url})
    written = [line for each in receiver.requests if each.status == 204 for line in lines_of(each.body)]
    assert sum("_reading" in line for line in written) == 6000
    assert (status.failures, status.set_aside) == (0, 0)


@pytest.mark.parametrize(("words", "is_held"), [("max request size (500 bytes) exceeded", False), ("panic", True)])
async def test_a_500_sets_a_point_aside_only_if_it_says_that_it_is_too_large(delivery, receiver, words, is_held):
    receiver.answer = lambda path, body: (500, words) if len(gzip.decompress(body)) > 500 else (204, "")
    delivery.add(raised(reason="x" * 1000))
    async with delivery.running(history={"kind": "influxdb", "api": 3, "url": receiver.url}) as statuses:
        await eventually(lambda: statuses["history"].failures >= 2 or delivery.places)
    assert (bool(delivery.rejects), bool(delivery.places)) == (not is_held, not is_held)


async def test_one_line_that_spoils_a_whole_batch_is_found(delivery, receiver):
    refusal = 400, '{"code": "invalid", "message": "unable to parse"}'
    receiver.answer = lambda path, body: refusal if b"value=777.5 " in gzip.decompress(body) else (204, "")
    delivery.add_telemetry([numbered(3000)])
    status = await deliver(delivery, {"kind": "influxdb", "api": 2, "url": receiver.url})
    written = [line for each in receiver.requests if each.status == 204 for line in lines_of(each.body)]
    assert (sum("_reading" in line for line in written), status.set_aside) == (2999, 1)


async def test_a_batch_of_nothing_but_bad_lines_takes_few_requests(delivery, receiver):
    receiver.answer = lambda path, body: (204, "") if b"_probe" in gzip.decompress(body) else (422, "{}")
    delivery.add_telemetry([numbered(5000)])
    status = await deliver(delivery, {"kind": "influxdb", "api": 2, "url": receiver.url})
    assert status.set_aside == 5000
    assert len(receiver.requests) < 200


async def test_version_3s_partial_write_is_counted(delivery, receiver):
    partial = '{"error": "partial write of line protocol occurred", "data": [{"line_number": 2}, {"line_number": 5}]}'
    receiver.answer = lambda path, body: (204, "") if b"_probe" in gzip.decompress(body) else (400, partial)
    delivery.add_telemetry([numbered(10)])
    assert (await deliver(delivery, {"kind": "influxdb", "api": 3, "url": receiver.url})).set_aside == 2


@pytest.mark.parametrize(
    "answer",
    [
        (400, '{"message": "Please provide either orgID or org"}'),
        (200, "<html>Sign in</html>"),
        (429, ""),
        (500, ""),
        (503, ""),
    ],
)
async def test_an_answer_that_does_not_blame_the_points_loses_none(delivery, receiver, answer):
    receiver.answer = lambda path, body: answer
    delivery.add_telemetry([numbered(300)])
    async with delivery.running(history={"kind": "influxdb", "api": 2, "url": receiver.url}) as statuses:
        await eventually(lambda: statuses["history"].failures >= 3)
        receiver.answer = lambda path, body: (204, "")
        await delivery.drained("history")
    written = {line for each in receiver.requests if each.status == 204 for line in lines_of(each.body)}
    assert (sum("_reading" in line for line in written), delivery.rejects) == (300, [])


async def test_a_backlog_gets_through_a_rate_limit_that_it_could_never_pass_in_one_go(delivery, receiver):
    receiver.answer = lambda path, body: (429 if len(receiver.requests) % 2 else 204, "")
    delivery.add_telemetry([numbered(15_000)])
    await deliver(delivery, {"kind": "influxdb", "api": 2, "url": receiver.url})
    assert sum(len(lines_of(each.body)) for each in receiver.requests if each.status == 204) == 15_000


async def test_a_proxys_error_page_is_not_quoted(receiver):
    receiver.answer = lambda path, body: (502, "<!DOCTYPE html><title>Bad Gateway</title>")
    with pytest.raises(DeliveryError, match=r"answered 502 with a web page$"):
        await probe(spec({"kind": "influxdb", "api": 1, "url": receiver.url}))
