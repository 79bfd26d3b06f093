import csv
import io
import json
from urllib.parse import quote

import pytest

import watchkeeper
from ingest.times import US_PER_S, parse_time
from tests.servers.process import wait_until
from tests.watchkeeper.web.live import BROKEN, LEAKING, MARKUP, SEEPING, VIEWER, LiveMonitor
from watchkeeper.offline.verdicts import read_verdicts


def refusal(reply, status):
    assert reply.status_code == status, reply.text
    assert list(reply.json()) == ["error"]
    return reply.json()["error"]


def test_a_calm_installation_is_normal_at_the_models_prior(monitor):
    found = monitor.installation(monitor.new())
    assert found["verdict"] == {
        "condition": "normal",
        "priority": None,
        "unacknowledged": 0,
        "current": True,
        "doubts": [],
        "plant": "unknown",
        "leading": None,
        "gravity": 0,
        "silent": False,
    }
    assert found["posteriors"]["leak"]["yes"] == pytest.approx(0.00005)
    sensor = found["sensors"][0]
    assert [sensor[key] for key in ("tag", "health", "battery_pct", "rssi_dbm", "hops")] == ["GD-1", "ok", 87, -61, 2]


def test_a_low_probability_without_sensors_is_blind_even_with_the_coverage_alarm_silenced(monitor):
    name = monitor.new(BROKEN)
    assert monitor.act("remove-from-service", name, alarm="coverage-lost", reason="noisy").status_code == 200
    found = monitor.installation(name)
    assert found["summary"]["alarms"][0]["probability"] < 0.001
    assert found["verdict"]["condition"] == "blind"
    assert found["verdict"]["doubts"] == ["Too few working sensors to see leak, spill."]


def test_working_sensors_that_have_yet_to_learn_their_normal_are_no_all_clear(tmp_path):
    learning = {"kind": "departure", "node": "leak", "sensors": ["GD-1"], "learn_s": 3600, "ratios": {3: 1, 8: 300}}
    with LiveMonitor(tmp_path, indicators={"gas": learning}) as live:
        verdict = live.installation(live.new())["verdict"]
    assert verdict["condition"] == "blind"
    assert "still be learning" in verdict["doubts"][0]


def test_the_fleet_is_listed_worst_first_and_can_be_searched_filtered_and_paged(monitor):
    monitor.new(name="order-a")
    monitor.act("shelve", monitor.new(name="order-b"), reason="work", duration_s=600)
    monitor.act("shelve", monitor.new(LEAKING, name="order-c"), reason="known", duration_s=600)
    monitor.new(BROKEN, name="order-d")
    monitor.new(SEEPING, name="order-e")
    monitor.act("acknowledge", monitor.new(LEAKING, name="order-f"))
    monitor.new(LEAKING, name="order-g")

    def listed(**query):
        rows = monitor.get("/fleet", search="ORDER-", **query)["installations"]
        return [f"{row['summary']['installation'][-1]} {row['verdict']['condition']}" for row in rows]

    assert listed() == ["g alarm", "f alarm", "e alarm", "d blind", "c silenced", "b attention", "a normal"]
    assert listed(offset=2, limit=2) == ["e alarm", "d blind"]
    assert listed(condition="blind") == ["d blind"]
    tally = monitor.get("/fleet", search="order-a", limit=0)
    assert (tally["matched"], tally["worst"]["priority"]) == (1, "high")
    assert tally["conditions"]["alarm"] >= 3


def test_old_data_a_silent_name_and_a_lost_broker_are_each_blind(tmp_path):
    with LiveMonitor(tmp_path, installations=["mute", "*"], health={"silent_after_s": 0.5}) as live:
        assert live.installation("mute")["verdict"]["doubts"] == ["No reading has ever arrived."]
        name = live.new()
        wait_until(lambda: not live.installation(name)["verdict"]["current"])
        assert live.installation(name)["verdict"]["doubts"] == ["The newest reading is more than 0.5 s old."]
        assert live.http.get("/readyz").status_code == 200
        live.publisher.flush()
        live.broker.kill()
        assert wait_until(lambda: live.get("/status")["problem"]) == "the monitor is not connected to its broker"
        assert live.get("/fleet")["conditions"] == {"alarm": 0, "blind": 2, "silenced": 0, "attention": 0, "normal": 0}
        assert (live.http.get("/readyz").status_code, live.http.get("/healthz").status_code) == (503, 200)


def test_each_act_moves_the_alarm_and_is_recorded_with_who_and_why(monitor):
    name = monitor.new(LEAKING)
    steps = [
        ("acknowledge", {}, "acknowledged"),
        ("shelve", {"reason": "known", "duration_s": 3600}, "shelved"),
        ("unshelve", {}, "unacknowledged"),
        ("remove-from-service", {"reason": "rewiring"}, "out-of-service"),
        ("return-to-service", {}, "unacknowledged"),
    ]
    for action, fields, state in steps:
        assert [event["state"] for event in monitor.act(action, name, **fields).json()["events"]] == [state]
        assert [alarm["state"] for alarm in monitor.get("/alarms", installation=name)["alarms"]] == [state]
    acts = monitor.get("/events", installation=name)["events"][4::-1]
    assert [(event["by"], event["reason"]) for event in acts] == [
        ("bo", fields.get("reason")) for _, fields, _ in steps
    ]
    assert parse_time(acts[1]["until"]) - parse_time(acts[1]["acted_at"]) == 3600 * US_PER_S


@pytest.mark.parametrize(
    ("action", "fields", "cause"),
    [
        ("acknowledge", {}, "is normal, so it cannot be acknowledged"),
        ("acknowledge", {"alarm": "leek"}, "did you mean 'leak'?"),
        ("acknowledge", {"by": "  "}, "say who is acting"),
        ("acknowledge", {"reson": "x"}, "reson: unknown key"),
        ("shelve", {"duration_s": 60}, "give a reason"),
        ("shelve", {"reason": "x"}, "needs a duration"),
        ("shelve", {"reason": "x", "duration_s": 1e9}, "duration_s: should be less than or equal to 604800"),
        ("shelve", {"reason": "x" * 501, "duration_s": 1}, "reason: should have at most 500"),
        ("silence", {}, "'acknowledge', 'shelve'"),
        ("proof-test", {"barrier": "valv", "passed": True}, "did you mean 'valve'?"),
        ("maintenance", {"node": "rusty"}, "did you mean 'rust'?"),
    ],
)
def test_an_act_that_cannot_be_done_says_why_and_changes_nothing(monitor, action, fields, cause):
    name = monitor.new()
    assert cause in refusal(monitor.act(action, name, **fields), 400)
    assert monitor.get("/events", installation=name)["events"] == []


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"null",
        b"[" * 8000,
        b"\xff\xfe{",
        b'{"action": []}',
        b'{"action": "shelve", "installation": "a", "alarm": "leak", "by": "x", "duration_s": NaN}',
        b'{"action": "acknowledge", "installation": "\\ud800", "alarm": "\\udfff", "by": "x", "\\ud800": 1}',
        b'{"action": "acknowledge", "installation": "\\ud800", "alarm": "leak", "by": "x"}',
        b'{"action": "acknowledge", "installation": "a", "alarm": "leak", "by": "\\ud800"}',
        b'{"action": "acknowledge", "installation": ' + b"9" * 5000 + b"}",
    ],
    ids=range(11),
)
def test_a_malformed_body_is_refused_and_the_monitor_goes_on(monitor, body):
    assert refusal(monitor.http.post("/api/v1/acts", content=body, headers={"Content-Type": "application/json"}), 400)
    assert monitor.http.get("/healthz").text == "ok"


def test_a_failed_proof_test_moves_the_barrier_as_its_beta_prior_says(monitor):
    name = monitor.new()
    assert monitor.act("proof-test", name, barrier="valve", passed=False, reason="WO-7").json() == {
        "by": "bo",
        "events": [],
    }
    assert monitor.act("maintenance", name, node="rust").status_code == 200
    found = monitor.installation(name, "/changes", limit=1)
    latest = {change["node"]: change for change in found["latest"]}
    assert (latest["valve"]["before"], latest["valve"]["after"]) == pytest.approx((1 / 10, 2 / 11))
    assert (latest["valve"]["by"], latest["valve"]["reason"]) == ("bo", "WO-7")
    assert [change["cause"] for change in found["changes"]] == ["maintenance"]
    assert latest["rust"]["after"] < latest["rust"]["before"] / 100


def test_without_its_valve_every_leak_would_spill_and_asking_changes_nothing(monitor):
    name = monitor.new()
    assert monitor.installation(name, "/what-if", out_of_service="valve")["posteriors"]["spill"][
        "yes"
    ] == pytest.approx(5e-5)
    assert monitor.installation(name)["posteriors"]["spill"]["yes"] == pytest.approx(5e-6)


def test_trends_show_the_rise_and_leave_bad_readings_unknown(monitor):
    name = monitor.new(LEAKING, BROKEN)
    chances = [value for _, value in monitor.installation(name, "/risk")["series"]["leak"]]
    assert (chances[0], max(chances)) == (pytest.approx(0.00005), pytest.approx(1, abs=0.01))
    values = [value for _, value in monitor.installation(name, "/readings", tag="GD-1", buckets=3)["series"]["GD-1"]]
    assert list(dict.fromkeys(values)) == [0, 40, None]
    assert len(values) < 12
    assert monitor.installation(name, "/readings", tag=MARKUP)["series"][MARKUP][0][1] == 7
    assert monitor.installation(name, "/risk", until="2001-01-01")["series"] == {"leak": [], "spill": []}


def test_paging_gives_each_event_once_and_ends(monitor):
    name = monitor.new()
    for index in range(4):
        monitor.act("shelve", name, reason=str(index), duration_s=600)
    first = monitor.get("/events", installation=name, limit=2)
    second = monitor.get("/events", installation=name, limit=2, before=first["next"])
    assert [event["reason"] for event in first["events"] + second["events"]] == ["3", "2", "1", "0"]
    assert second["next"] is None
    assert monitor.get("/events", installation=name, until="2001-01-01")["events"] == []


def test_the_export_holds_every_event_and_no_formula(monitor, monkeypatch):
    monkeypatch.setattr("watchkeeper.web.api.events.MAX_EVENTS", 2)
    name = monitor.new(name="=1-1")
    reasons = ["=cmd|' /C calc'!A0", "@SUM(1)", 'a;=1,"b"\n-c', "Åsgård", "+1"]
    for reason in reasons:
        monitor.act("shelve", name, reason=reason, duration_s=600, by="-bo")
    reply = monitor.http.get("/api/v1/events.csv", params={"installation": name})
    assert reply.content.startswith(b"\xef\xbb\xbftime,installation,alarm,")
    rows = list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"), newline="")))[::-1]
    assert [row["reason"] for row in rows] == ["'=cmd|' /C calc'!A0", "'@SUM(1)", 'a;=1,"b"\n-c', "Åsgård", "'+1"]
    assert {(row["installation"], row["by"], row["active"]) for row in rows} == {("'=1-1", "'-bo", "false")}
    assert float(rows[0]["probability"]) == pytest.approx(0.00005)


def test_input_that_was_set_aside_can_be_seen_with_its_cause(monitor):
    reading = {"tag": "GD-9", "time": 1_800_000_000, "value": 1}
    monitor.publisher.send("watchkeeper/v1/stray/readings", json.dumps(reading).encode())
    (found,) = wait_until(lambda: monitor.get("/rejects")["rejects"])
    assert (found["reason"], found["place"], found["readings"]) == ("unknown-tag", "stray/GD-9", 1)


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/installations/brent", 404, "did you mean 'Brent Ø 50%'?"),
        ("/installations/watchkeeper", 404, "the monitor itself"),
        ("/alarms?installation=brent", 404, "no installation 'brent'"),
        ("/events?installation=brent", 404, "no installation 'brent'"),
        ("/events.csv?alarm=leek", 404, "did you mean 'leak'?"),
        ("/events?instalation=x", 400, "instalation: unknown key"),
        ("/events?since=yesterday", 400, "is not a time"),
        ("/handover?since=9999-12-31T23:00:00-05:00", 400, "is not a time"),
        ("/events?since=2026-02-01&until=2026-01-01", 400, "later than"),
        ("/events?limit=1001", 400, "limit: should be less than or equal to 1000"),
        (f"/events?before={2**63}", 400, "before: should be less than"),
        ("/fleet?condition=fine", 400, "condition: should be 'alarm'"),
        ("/installations/{}/readings?tag=GD1", 404, "did you mean 'GD-1'?"),
        ("/installations/{}/readings", 400, "tag: is missing"),
        ("/installations/{}/risk?since=2020-01-01", 400, "at most 7 days"),
        ("/installations/{}/risk?until=0001-01-01", 400, "from 1970"),
        ("/installations/{}/what-if?out_of_service=valv", 400, "did you mean 'valve'?"),
        ("/nothing", 404, "Not Found"),
    ],
)
def test_a_mistaken_question_is_refused_rather_than_answered_with_nothing(monitor, path, status, cause):
    name = monitor.new(name="Brent Ø 50%")
    assert cause in refusal(monitor.http.get("/api/v1" + path.format(quote(name))), status)


def test_a_real_monitor_has_no_demo_route(monitor):
    assert monitor.get("/site")["injections"] == []
    assert refusal(monitor.http.post("/api/v1/demo", json={"installation": monitor.new(), "injection": "leak"}), 404)


def test_openapi_describes_every_route_and_the_fields_that_each_reply_really_has(monitor):
    name = monitor.new(LEAKING)
    described = monitor.get("/openapi.json")
    below = ["", "/changes", "/readings", "/risk", "/what-if", "/preview", "/outlook", "/review", "/review/frame"]
    routes = [
        "status",
        "fleet",
        "handover",
        "incidents",
        "alarms",
        "site",
        "events",
        "rejects",
        *(f"installations/{{installation}}{it}" for it in below),
    ]
    assert set(described["paths"]) == {
        f"/api/v1/{route}" for route in [*routes, "events.csv", "acts", "acknowledgements"]
    }
    now = monitor.installation(name)["summary"]["time"]
    stretch = {"since": now, "until": now}
    queries = {"readings": {"tag": "GD-1"}, "review": stretch, "frame": stretch | {"at": now}}
    for route in routes:
        reference = described["paths"][f"/api/v1/{route}"]["get"]["responses"]["200"]["content"]["application/json"][
            "schema"
        ]
        schema = described["components"]["schemas"][reference["$ref"].rpartition("/")[2]]
        query = queries.get(route.rpartition("/")[2], {})
        assert set(monitor.get("/" + route.format(installation=name), **query)) == set(schema["properties"])
    assert described["components"]["securitySchemes"]["token"]["scheme"] == "bearer"


def test_a_large_fleets_viewers_share_one_answer_and_still_see_their_own_acts_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("watchkeeper.web.fleet_cache._MAX_AGE_S", 600)
    with LiveMonitor(tmp_path, installations=[f"p{index}" for index in range(101)]) as live:
        calls = []
        fleet = live.back_end.fleet
        monkeypatch.setattr(live.back_end, "fleet", lambda: calls.append(1) or fleet())
        assert [live.get("/fleet", limit=0)["matched"] for _ in range(5)] == [101] * 5
        assert len(calls) == 1
        live.act("shelve", "p7", reason="work", duration_s=600)
        assert ("p7", "shelved") in [
            (alarm["installation"], alarm["state"]) for alarm in live.get("/alarms", limit=999)["alarms"]
        ]


def test_a_what_if_brings_the_present_of_its_own_step_to_compare_with(monitor):
    reply = monitor.installation(monitor.new(), "/what-if", out_of_service="valve")
    assert reply["posteriors_now"]["spill"]["yes"] == pytest.approx(0.000005, rel=0.01)
    assert reply["posteriors"]["spill"]["yes"] == pytest.approx(0.00005, rel=0.01)


def test_one_refused_acknowledgement_stops_no_other(monitor):
    names = [monitor.new(LEAKING), monitor.new(), "nowhere", monitor.new(LEAKING)]
    asked = {"by": "bo", "alarms": [{"installation": name, "alarm": "leak"} for name in names]}
    reply = monitor.http.post("/api/v1/acknowledgements", json=asked).json()
    assert [each["installation"] for each in reply["events"]] == [names[0], names[3]]
    assert {each["installation"] for each in reply["refused"]} == set(names[1:3])


def test_a_viewer_cannot_acknowledge_several(locked):
    asked = {"alarms": [{"installation": "any", "alarm": "leak"}]}
    reply = locked.http.post("/api/v1/acknowledgements", json=asked, headers={"Authorization": f"Bearer {VIEWER}"})
    assert reply.status_code == 403


def test_logged_acts_outlast_a_restart_replay_exactly_and_give_their_verdicts_as_labels(tmp_path):
    with LiveMonitor(tmp_path) as live:

        def act(action, **fields):
            reply = live.http.post("/api/v1/acts", json={"action": action, "installation": name, "by": "bo", **fields})
            assert reply.status_code == 200, reply.text

        name = live.new(LEAKING, {})
        act("close-incident", alarm="leak", verdict="false")
        act("inhibit", tag="GD-1", duration_s=600, reason="wet")
        act("people-on-board", count=2)
        live.stop()
        live.start()
        live.report(name, LEAKING)
        assert live.installation(name)["summary"]["people_on_board"] == 2
        assert not live.installation(name)["summary"]["alarms"][0]["active"]
        act("uninhibit", tag="GD-1")
        live.report(name, LEAKING)
        stored = live.get("/events")["events"][::-1]
    assert [each.to_dict() for each in watchkeeper.replay(tmp_path / "state")] == stored
    raised, cleared, _ = (parse_time(each["time"]) for each in stored if each["alarm"] == "leak")
    (label,) = read_verdicts(tmp_path / "state")
    assert (label.alarm, label.verdict, label.raised_us, label.cleared_us) == ("leak", "false", raised, cleared)


def test_an_alarm_keeps_the_time_at_which_it_was_raised_while_it_stands(monitor):
    name = monitor.new(SEEPING, LEAKING)
    monitor.act("acknowledge", name)
    raised = monitor.get("/events", installation=name, alarm="leak")["events"][-1]
    alarm = monitor.installation(name)["summary"]["alarms"][0]
    assert alarm["raised_at"] == raised["time"] < alarm["since"]
