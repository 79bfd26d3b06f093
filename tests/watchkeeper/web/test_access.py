"""Who gets in. Every request here goes to a monitor that the test started on loopback."""

import errno
import socket
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import httpx
import pytest

from ingest.errors import InputError
from tests.servers.monitor import write_site
from tests.servers.process import free_port, wait_until
from tests.watchkeeper.web.live import LEAKING, OPERATOR, TOKENS, VIEWER, LiveMonitor
from watchkeeper.site.http import HttpSettings
from watchkeeper.site.loading import load_site
from watchkeeper.store.archive import Archive
from watchkeeper.store.journal import Journal
from watchkeeper.web.listener import Listener

JSON = {"Content-Type": "application/json"}


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def acknowledge(live, name, headers, **fields):
    body = {"action": "acknowledge", "installation": name, "alarm": "leak", "by": "mallory", **fields}
    return live.http.post("/api/v1/acts", json=body, headers=headers)


def state(live, name):
    return live.installation(name)["summary"]["alarms"][0]["state"]


def data_paths(live, name):
    described = live.get("/openapi.json")["paths"]
    paths = [path.format(installation=name) for path, methods in described.items() if "get" in methods]
    now = live.http.get(f"/api/v1/installations/{name}", headers=bearer(VIEWER)).json()["summary"]["time"]
    stretch = f"?since={now}&until={now}"
    queries = {"readings": "?tag=GD-1", "review": stretch, "frame": f"{stretch}&at={now}"}
    return ["/metrics", *(path + queries.get(path.rpartition("/")[2], "") for path in paths)]


@pytest.mark.parametrize("listen", ["0.0.0.0:8080", "[::]:8080", "192.0.2.7:8080", "monitor.example:8080"])
def test_an_address_that_others_can_reach_needs_tokens(tmp_path, listen):
    with pytest.raises(InputError, match=r"line \d+: http.listen: other machines can reach .* `http.tokens`"):
        load_site(write_site(tmp_path, http={"listen": listen}))
    with pytest.raises(InputError, match="--listen: other machines"):
        HttpSettings().listening_on(listen)
    assert HttpSettings.model_validate({"tokens": TOKENS}).listening_on(listen).listen == listen


@pytest.mark.parametrize(
    ("secrets", "cause"), [(["hunter2"], "at least 16"), (["hunter2 " * 4], "no spaces"), ([VIEWER] * 2, "same secret")]
)
def test_a_weak_or_shared_secret_is_refused_without_being_shown(tmp_path, secrets, cause):
    tokens = {f"user-{index}": {"role": "viewer", "secret": secret} for index, secret in enumerate(secrets)}
    with pytest.raises(InputError, match=cause) as refused:
        load_site(write_site(tmp_path, http={"tokens": tokens}))
    assert secrets[0].strip() not in str(refused.value)


def test_a_port_in_use_is_explained(monitor):
    with pytest.raises(InputError, match="the port is in use"):
        Listener(monitor.site.http)


@pytest.mark.parametrize(
    "offered", ["", "Bearer", f"Bearer {OPERATOR[:-1]}", f"Bearer {OPERATOR}x", f"Basic {OPERATOR}"]
)
def test_no_route_gives_data_or_acts_without_a_true_token(locked, offered):
    name = locked.new(LEAKING)
    headers = {"Authorization": offered}
    assert {locked.http.get(path, headers=headers).status_code for path in data_paths(locked, name)} == {401}
    assert acknowledge(locked, name, headers).status_code == 401
    assert state(locked, name) == "unacknowledged"
    assert {locked.http.get(path, headers=headers).status_code for path in ("/", "/healthz", "/readyz")} == {200}


def test_a_viewer_reads_everything_and_only_an_operator_acts_under_their_own_name(locked):
    name = locked.new(LEAKING)
    assert {locked.http.get(path, headers=bearer(VIEWER)).status_code for path in data_paths(locked, name)} == {200}
    assert acknowledge(locked, name, bearer(VIEWER)).json() == {"error": "wall is a viewer; only an operator may act"}
    assert state(locked, name) == "unacknowledged"
    behind_proxy = {"Host": "monitor.example", "X-Forwarded-For": "192.0.2.7"}
    assert acknowledge(locked, name, bearer(OPERATOR) | behind_proxy).json()["events"][0]["by"] == "ann"


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example:8080", "Origin": "http://rebound.example:8080", "Sec-Fetch-Site": "same-origin"},
        {"Host": "localhost.rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "localhost:80@rebound.example"},
        {"Host": "0.0.0.0:8080"},
        {"X-Forwarded-For": "192.0.2.7"},
    ],
    ids=lambda headers: next(iter(headers.values())),
)
def test_on_loopback_another_page_can_neither_act_nor_read(monitor, headers):
    name = monitor.new(LEAKING)
    assert acknowledge(monitor, name, headers).status_code == 403
    assert monitor.http.get("/api/v1/fleet", headers=headers).status_code == 403
    assert state(monitor, name) == "unacknowledged"


@pytest.mark.parametrize("host", ["localhost:9000", "LOCALHOST", "[::1]:8080", "127.0.0.1"])
def test_the_console_works_under_any_loopback_name_as_through_a_tunnel(monitor, host):
    own = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert acknowledge(monitor, monitor.new(LEAKING), own).status_code == 200


@pytest.mark.parametrize("kind", ["text/plain", "application/x-www-form-urlencoded", "text/plain;application/json", ""])
def test_a_body_that_a_form_could_send_is_refused(monitor, kind):
    assert acknowledge(monitor, monitor.new(LEAKING), {"Content-Type": kind}).status_code == 415


def test_another_page_may_link_to_the_console_but_not_frame_it(monitor):
    reply = monitor.http.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert reply.status_code == 200
    assert {"frame-ancestors 'none'", "default-src 'none'"} <= set(reply.headers["Content-Security-Policy"].split("; "))
    assert "unsafe" not in reply.headers["Content-Security-Policy"]


def raw_status(live, head, body=b""):
    url = httpx.URL(live.url)
    with socket.create_connection((url.host, url.port), timeout=30) as connection:
        connection.sendall(f"{head}\r\nHost: localhost\r\nContent-Type: application/json\r\n\r\n".encode() + body)
        return int(connection.recv(100).split()[1])


def test_a_large_or_slow_request_is_refused_before_it_has_all_arrived(monitor, monkeypatch):
    post = "POST /api/v1/acts HTTP/1.1\r\n"
    assert raw_status(monitor, f"{post}Content-Length: {10**12}") == 413
    assert raw_status(monitor, f"{post}Transfer-Encoding: chunked", b"ffffff\r\n" + b" " * 16385) == 413
    assert raw_status(monitor, f"GET /api/v1/fleet?search={'x' * 8200} HTTP/1.1") == 414
    monkeypatch.setattr("watchkeeper.web.guard.BODY_TIMEOUT_S", 0.05)
    assert raw_status(monitor, f"{post}Content-Length: 10", b"{") == 408


def test_only_the_consoles_own_files_are_served(monitor):
    assert raw_status(monitor, "GET /console/main.js HTTP/1.1") == 200
    for path in ("../settings.py", "%2e%2e/settings.py", "..%2fsettings.py", "%00"):
        assert raw_status(monitor, f"GET /console/{path} HTTP/1.1") == 404


def test_a_slow_store_turns_extra_queries_away_and_never_delays_the_present(monitor, monkeypatch):
    free = Event()
    entered = []
    name = monitor.new(LEAKING)
    monkeypatch.setattr(Archive, "rejects", lambda _: [] if entered.append(1) or free.wait(60) else None)
    monkeypatch.setattr("watchkeeper.web.api.context.MAX_QUERIES_WAITING", 0)
    with ThreadPoolExecutor(2) as pool:
        slow = [pool.submit(monitor.get, "/rejects") for _ in range(2)]
        wait_until(lambda: len(entered) == 2)
        turned_away = monitor.http.get("/api/v1/events")
        acted = acknowledge(monitor, name, {})
        free.set()
    assert (turned_away.status_code, acted.status_code) == (429, 200)
    assert [each.result() for each in slow] == [{"rejects": []}] * 2


def test_a_store_that_fails_stops_the_health_check_and_tells_only_token_holders_why(locked, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    name = locked.new()
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "commit", fail)
        assert "No space left" in wait_until(lambda: locked.get("/status")["problem"])
        assert "No space left" in locked.http.get("/healthz").text
        anonymous = locked.http.get("/healthz", headers={"Authorization": ""})
        assert (anonymous.status_code, anonymous.text) == (503, "evaluation has stopped")
        assert locked.installation(name)["verdict"]["condition"] == "blind"
        assert locked.act("shelve", name, reason="x", duration_s=60).status_code == 503
    wait_until(lambda: locked.installation(name)["verdict"]["condition"] == "normal")


def test_no_secret_is_in_any_reply_even_while_an_output_fails(tmp_path):
    dead_url = f"http://127.0.0.1:{free_port()}"
    hook = {"kind": "webhook", "url": f"{dead_url}/path-secret?key=query-secret", "token": "hook-secret"}
    broker = {"username": "monitor", "password": "broker-secret"}
    with LiveMonitor(tmp_path, http={"tokens": TOKENS}, outputs={"pager": hook}, broker=broker) as live:
        name = live.new(LEAKING)
        wait_until(lambda: live.get("/status")["pipeline"]["outputs"][0]["error"])
        said = "".join(live.http.get(path).text for path in data_paths(live, name))
    assert "pager" in said
    assert "-secret" not in said
