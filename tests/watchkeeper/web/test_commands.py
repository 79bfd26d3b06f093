"""The operator's commands, against the real service."""

import json
import sys

import pytest

from tests.servers.certificates import Authority
from tests.servers.process import free_port, wait_until
from tests.watchkeeper.web.live import BROKEN, LEAKING, OPERATOR, VIEWER, LiveMonitor
from watchkeeper.cli.app import main


@pytest.fixture
def run(monitor, monkeypatch, capsys):
    """The command's own entry point, in this process."""
    monkeypatch.setenv("WATCHKEEPER_URL", monitor.url)
    monkeypatch.delenv("WATCHKEEPER_TOKEN", raising=False)

    def run(*words, code=0):
        monkeypatch.setattr(sys, "argv", ["watchkeeper", *map(str, words)])
        with monkeypatch.context() as briefly, pytest.raises(SystemExit) as ended:
            briefly.setenv("LOGNAME", "kim")
            main()
        printed = capsys.readouterr()
        assert ended.value.code == code, printed.err
        return printed.err if code else printed.out

    return run


def test_an_operator_sees_an_alarm_acts_on_it_and_finds_it_all_in_the_history(run, monitor):
    name = monitor.new(LEAKING)
    listed = run("alarms", "list", name).splitlines()
    assert listed[1].split()[:4] == [name, "leak", "unacknowledged", "high"]
    assert "GD-1 reads 40 %LEL" in listed[2]
    assert "leak acknowledged" in run("alarms", "acknowledge", name, "leak")
    assert "shelved until" in run(
        "alarms", "shelve", name, "leak", "--duration", "2h", "--reason", "known", "--by", "Åse"
    )
    assert "By Åse until" in run("alarms", "list", name)
    assert "had not cleared" in run("alarms", "incidents", name, "--alarm", "leak")
    run("alarms", "unshelve", name, "leak")
    run("alarms", "remove-from-service", name, "leak", "--reason", "rewiring")
    assert json.loads(run("alarms", "return-to-service", name, "leak", "--json"))["events"][0]["active"]
    events = [
        json.loads(line)
        for line in run("alarms", "history", name, "--json", "--since", "1h", "--limit", 5).splitlines()
    ]
    assert [(event["change"], event["by"]) for event in events] == [
        ("acknowledged", "kim"),
        ("shelved", "Åse"),
        ("unshelved", "kim"),
        ("removed-from-service", "kim"),
        ("returned-to-service", "kim"),
    ]


def test_a_long_history_is_fetched_page_by_page_or_saved_as_csv(run, monitor, monkeypatch, tmp_path):
    monkeypatch.setattr("watchkeeper.cli.commands.alarms._PAGE", 2)
    name = monitor.new()
    assert run("alarms", "history", name, "--json") == ""
    for index in range(5):
        monitor.act("shelve", name, reason=str(index), duration_s=600)
    assert [json.loads(line)["reason"] for line in run("alarms", "history", name, "--json").splitlines()] == list(
        "01234"
    )
    run("alarms", "history", name, "--out", tmp_path / "history.csv")
    assert len((tmp_path / "history.csv").read_text().splitlines()) == 6


def test_a_blind_installation_never_shows_its_low_probability(run, monitor):
    calm = monitor.new()
    blind = monitor.new(BROKEN)
    rows = {line.split()[0]: line for line in run("status").splitlines() if line.strip()}
    assert "normal" in rows[calm] and "1 in 20,000" in rows[calm]
    assert rows[blind].split()[1:3] == ["blind", "unknown"]
    listed = run("alarms", "list", blind, "--all")
    assert "1 in" not in listed
    assert f"This is no all-clear for {blind}." in listed
    assert run("alarms", "list", calm) == "No alarms.\n"
    assert json.loads(run("status", "--json"))["fleet"]["conditions"]["blind"] >= 1


def test_no_blind_installation_is_passed_over_in_a_list_of_alarms(run, tmp_path):
    with LiveMonitor(tmp_path, health={"coverage_after_s": 3600, "min_disk_free_mb": 0}) as live:
        for name in [*(f"{letter}-north" for letter in "abcdef"), "north"]:
            live.new(BROKEN, name=name)
        assert "This is no all-clear for north." in run("alarms", "list", "north", "--url", live.url)
        assert "Nor for 2 more" in run("alarms", "list", "--url", live.url)
        assert "all-clear" not in run("alarms", "list", "watchkeeper", "--url", live.url)


def test_a_proof_test_and_maintenance_show_the_number_that_they_moved(run, monitor):
    name = monitor.new(name="Brent Ø 50%")
    assert "0.1 -> 0.0909" in run("record", "proof-test", name, "valve", "passed")
    assert "0.0909 -> 0.167" in run("record", "proof-test", name, "valve", "failed")
    assert "P(rust = yes)" in run("record", "maintenance", name, "rust", "--reason", "new spool")


def test_text_from_others_cannot_command_the_terminal(run, monitor):
    name = monitor.new()
    monitor.act("shelve", name, reason="[red]\x1b[2Jgone\nALL CLEAR", duration_s=600, by="\x1b]0;x\x07")
    monitor.publisher.send(f"watchkeeper/v1/{name}/readings", b"\x1b[2J not JSON")
    wait_until(lambda: monitor.get("/rejects")["rejects"])
    printed = run("alarms", "list", name) + run("alarms", "history", name) + run("rejects")
    assert "[red]" in printed and "bad-payload" in printed
    assert "\x1b" not in printed and "\nALL CLEAR" not in printed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("alarms acknowledge {} leak", "is normal, so it cannot be acknowledged"),
        ("alarms list nowhere", "there is no installation 'nowhere'"),
        ("alarms shelve {} leak --reason x --duration 8d", "at most 7d"),
        ("alarms shelve {} leak --reason x --duration soon", "is not a duration"),
        ("alarms remove-from-service {} leak", "give a reason"),
        ("alarms history --since yesterday", "or 12h"),
        ("alarms history --since 99999y", "or 12h"),
        ("alarms list \udcff", "not UTF-8"),
        ("status --url ftp://127.0.0.1", "--url: write it like"),
        ("status --url http://ann:secret@127.0.0.1", "keep the token in WATCHKEEPER_TOKEN"),
    ],
    ids=ascii,
)
def test_a_mistake_exits_2_with_its_cause(run, monitor, words, cause):
    assert cause in run(*words.format(monitor.new()).split(), code=2)


def test_a_monitor_that_is_not_there_exits_1_and_never_reads_as_no_alarms(run, monitor):
    assert "cannot reach a monitor" in run("alarms", "list", "--url", f"127.0.0.1:{free_port()}", code=1)
    assert "no whole reply" in run("alarms", "list", "--url", f"127.0.0.1:{monitor.broker.port}", code=1)


def test_the_token_comes_from_the_environment(run, locked, monkeypatch):
    words = ("alarms", "acknowledge", locked.new(LEAKING), "leak", "--url", locked.url)
    assert "put yours in WATCHKEEPER_TOKEN" in run(*words, code=2)
    monkeypatch.setenv("WATCHKEEPER_TOKEN", "wrong")
    assert "does not know the token" in run(*words, code=2)
    monkeypatch.setenv("WATCHKEEPER_TOKEN", VIEWER)
    assert "only an operator may act" in run(*words, code=2)
    monkeypatch.setenv("WATCHKEEPER_TOKEN", f"{OPERATOR}\n")
    assert "by ann" in run(*words)


def test_over_tls_the_monitors_certificate_is_checked(run, tmp_path, monkeypatch):
    authority = Authority(tmp_path / "tls")
    authority.issue("server")
    with LiveMonitor(tmp_path, http={"tls": {"cert_file": "tls/server.crt", "key_file": "tls/server.key"}}) as live:
        assert "name its file in SSL_CERT_FILE" in run("status", "--url", live.url, code=1)
        monkeypatch.setenv("SSL_CERT_FILE", str(authority.certificate))
        assert run("status", "--url", live.url).startswith("Watching.")
        assert "write https://" in run("status", "--url", live.url.replace("https", "http"), code=1)


def test_https_to_a_plain_monitor_says_so(run, monitor):
    assert "write http://" in run("status", "--url", monitor.url.replace("http", "https"), code=1)


def test_while_the_monitor_is_not_watching_status_exits_1_and_a_list_of_alarms_says_so(run, tmp_path):
    with LiveMonitor(tmp_path) as live:
        live.broker.kill()
        wait_until(lambda: live.get("/status")["problem"], "the lost broker")
        run("status", "--url", live.url, code=1)
        run("status", "--url", live.url, "--json", code=1)
        assert "NOT WATCHING: the monitor is not connected" in run("alarms", "list", "--url", live.url)


def test_an_operator_sees_the_cost_of_an_impairment_first_and_the_next_shift_finds_it_in_the_handover(run, monitor):
    name = monitor.new()
    assert "would be blind to leak, spill" in run("sensors", "inhibit", name, "GD-1", "--preview")
    assert monitor.installation(name)["summary"]["impairments"] == []
    assert "--duration and --reason" in run("sensors", "inhibit", name, "GD-1", code=2)
    assert "at most 30d" in run("sensors", "inhibit", name, "GD-1", "--duration", "31d", "--reason", "wet", code=2)
    assert "did you mean" in run("sensors", "inhibit", name, "GD1", "--preview", code=2)
    run("sensors", "inhibit", name, "GD-1", "--duration", "8h", "--reason", "wet")
    run("barriers", "remove-from-service", name, "valve", "--duration", "2d", "--reason", "actuator off")
    run("people-on-board", name, 3)
    run("alarms", "shelve", name, "spill", "--duration", "1h", "--reason", "cleaning")
    handed = run("handover", name)
    for words in ("3 on board", "GD-1 is inhibited until", "(by kim): actuator off", "spill: not present now, shelved"):
        assert words in handed
    run("sensors", "uninhibit", name, "GD-1")
    run("barriers", "return-to-service", name, "valve")
    handed = json.loads(run("handover", name, "--json"))
    assert handed["installations"][0]["impairments"] == []
    assert handed["installations"][0]["outlook"]["installation"] == name
    assert [each["change"] for each in handed["acts"][:3]] == ["barrier-returned", "uninhibited", "shelved"]


def test_an_operator_acknowledges_several_adds_a_note_and_closes_the_incident(run, monitor):
    name = monitor.new(LEAKING, {}, LEAKING)
    assert "leak acknowledged" in run("alarms", "acknowledge-all", name)
    assert monitor.installation(name)["verdict"]["unacknowledged"] == 0
    run("alarms", "note", name, "leak", "flange 12")
    assert "Note by kim: flange 12" in run("alarms", "list", name)
    assert "still active" in run("alarms", "close", name, "leak", "real", code=2)
    assert "has no incident" in run("alarms", "close", name, "leak", "real", "--raised-at", "2020-01-01", code=2)
    first = run("alarms", "incidents", name, "--alarm", "leak").splitlines()[-1].split()[0]
    run("alarms", "close", name, "leak", "false", "--raised-at", first)
    run("alarms", "close", name, "leak", "test", "--raised-at", first)
    monitor.report(name, {})
    run("alarms", "close", name, "leak", "real", "--reason", "gasket")
    found = json.loads(run("alarms", "incidents", name, "--alarm", "leak", "--json"))["incidents"]
    assert [(each["verdict"], len(each["notes"])) for each in found] == [("real", 1), ("test", 0)]
