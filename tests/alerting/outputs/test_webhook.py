import base64
import logging
import ssl

import pytest
from pydantic import TypeAdapter
from standardwebhooks import Webhook, WebhookVerificationError

from alerting.outputs import DeliveryError, OutputSpec, probe, send_events, send_test_alarm
from ingest.documents import Document, Schema
from ingest.errors import InputError
from tests.alerting.outputs.delivery import raised, spec
from tests.servers.certificates import Authority
from tests.servers.process import HOST, eventually, free_port
from tests.servers.webhook import WebhookReceiver

OLD, NEW, OTHER = (f"whsec_{base64.b64encode(bytes([fill]) * 32).decode()}" for fill in (1, 2, 3))


def webhook(url, **fields):
    return spec({"kind": "webhook", "url": url, **fields})


async def test_the_standards_own_library_verifies_the_signature_with_either_key(receiver):
    event = raised(installation='Ågård "7"', reason="line\r\nX-Injected: 1")
    await send_events(webhook(receiver.url, secret=f"{OLD} {NEW}"), [event])
    (request,) = receiver.requests
    for secret in (OLD, NEW):
        assert Webhook(secret).verify(request.body, request.headers) == event.to_dict()
    with pytest.raises(WebhookVerificationError):
        Webhook(OTHER).verify(request.body, request.headers)
    assert request.headers["webhook-id"] == event.id
    assert "x-injected" not in request.headers


async def test_the_url_goes_out_as_written_and_its_password_as_a_header(receiver):
    await send_events(webhook(f"http://ops:p%40ss@{HOST}:{receiver.port}/a%2Fb?sig=x%2By%3D&sp=%2Frun"), [raised()])
    (request,) = receiver.requests
    assert request.path == "/a%2Fb?sig=x%2By%3D&sp=%2Frun"
    assert request.headers["authorization"] == "Basic b3BzOnBAc3M="


@pytest.mark.parametrize("status", [301, 400, 401, 404, 410, 500])
async def test_any_answer_but_success_is_a_failure_and_no_redirect_is_followed(receiver, status):
    receiver.status = status
    receiver.answer_headers = {"Location": "/elsewhere"}
    with pytest.raises(DeliveryError, match=f"answered {status}"):
        await send_events(webhook(receiver.url), [raised()])
    assert len(receiver.requests) == 1


@pytest.mark.parametrize("fault", ["echo", "hang", "dead"])
async def test_no_secret_reaches_the_log_or_the_status(delivery, receiver, caplog, fault):
    caplog.set_level(logging.DEBUG)
    receiver.hang = fault == "hang"
    address = f"{HOST}:{free_port() if fault == 'dead' else receiver.port}"
    common = {"url": f"http://{address}/hush-path?key=hush-query", "timeout_s": 0.3}
    outputs = {kind: {"kind": kind, **common, "token": "hush-token"} for kind in ("webhook", "heartbeat")}
    receiver.answer = lambda path, body: (403, f"{path} is closed to hush-token")
    outputs["alertmanager"] = {"kind": "alertmanager", **common, "token": "hush-token"}
    outputs["influxdb"] = {"kind": "influxdb", "api": 1, **common, "username": "ops", "password": "hush-token"}
    delivery.add(raised())
    async with delivery.running(**outputs) as statuses:
        await eventually(lambda: all(status.error for status in statuses.values()))
    assert all(address in status.error for status in statuses.values())
    assert "hush" not in caplog.text + repr(statuses) + repr([spec(fields) for fields in outputs.values()])


async def test_an_error_gives_the_receivers_reason_without_the_secrets_that_it_repeats(receiver):
    receiver.answer = lambda path, body: (400, 'invalid_payload: a key "hush\\/2" or HUSH%2F2\n\x1b[2J at /v/hushed')
    with pytest.raises(DeliveryError) as error:
        await send_events(webhook(f"http://{HOST}:{receiver.port}/v/hushed", token="hush/2"), [raised()])
    assert str(error.value).endswith('answered 400: invalid_payload: a key "***" or *** [2J at /***/***')


async def test_the_environments_proxy_is_used_except_for_loopback(receiver, monkeypatch):
    monkeypatch.setenv("http_proxy", f"{HOST}:{receiver.port}")
    monkeypatch.setenv("no_proxy", "")
    for url in ("http://alarms.invalid/hook", receiver.url):
        await send_events(webhook(url), [raised()])
    assert [request.path for request in receiver.requests] == ["http://alarms.invalid/hook", "/hook"]


async def test_a_certificate_must_be_trusted(tmp_path):
    authority = Authority(tmp_path / "authority")
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(*authority.issue("receiver"))
    with WebhookReceiver(tls) as receiver:
        with pytest.raises(DeliveryError, match="certificate not trusted"):
            await send_events(webhook(receiver.url), [raised()])
        beside_the_site = {"kind": "webhook", "url": receiver.url, "ca_file": "authority/authority.crt"}
        await send_events(
            TypeAdapter(OutputSpec).validate_python(beside_the_site, context={"folder": tmp_path}), [raised()]
        )
    assert len(receiver.events) == 1


async def test_a_probe_calls_no_hook_and_a_test_alarm_is_marked(receiver):
    duty = webhook(receiver.url, escalated_only=True, token="for-the-hook-only")
    await probe(duty)
    (request,) = receiver.requests
    assert (request.method, request.path, request.headers.get("authorization")) == ("OPTIONS", "/", None)
    await send_test_alarm(duty)
    (event,) = receiver.events
    assert (event["test"], event["alarm"], event["priority"]) == (True, "test", "low")


class Outputs(Schema):
    out: OutputSpec


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("kind: webhook, url: 'ftp://host/hush'", "expected a URL like"),
        ("kind: webhook, url: 'http://ops:hush/hush@host/'", "percent-encoded"),
        ("kind: webhook, url: 'http://host/', secret: hush", "openssl rand"),
        ('kind: webhook, url: "http://host/", token: "hush\\nX: 1"', "one line"),
        ("kind: webhook, url: 'http://ops:hush@host/', token: hush", "only one of"),
        ("kind: webhook, url: 'http://host/', password: hush", "needs a `username`"),
        ("kind: webhook, url: 'http://host/', secrets: hush", "did you mean 'secret'"),
        ("kind: webhook, url: 'http://host/', body: {key: hush, text: '{{ titel }}'}", "did you mean 'title'"),
        ("kind: webhook, url: 'http://host/', body: 'hush {{ title'", "not a Jinja template"),
        ("kind: webhook, url: 'http://host/', body: 'hush {{ title | shout }}'", "No filter named 'shout'"),
        ("kind: webhook, url: 'http://host/', body: 'hush {{ probability * 100 }}'", "may be null"),
        ("""kind: webhook, url: 'http://host/', body: '{"hush": {{ title }}}'""", "inside quotes"),
        ("kind: webhook, url: 'http://host/', template: pagerduty", "needs `body_secrets: {routing_key"),
        ("kind: webhook, url: 'http://host/', template: slack, body: hush", "only one of `body`"),
        ("kind: webhook, url: 'http://host/', template_file: absent.yaml", "absent.yaml"),
        ("kind: apprise, url: 'pigeon://hush'", "a service that Apprise knows"),
        ("kind: apprise, url: 'json://127.0.0.1/hush?method=hush'", "Apprise cannot use this URL"),
        ("kind: apprise, url: 'json://127.0.0.1/hush, json://127.0.0.1/b'", "give one URL"),
        ("kind: influxdb, url: 'http://host/'", "missing key 'api'"),
        ("kind: influxdb, url: 'http://host/', api: 1, org: plant", "only `api: 2`"),
        ("kind: alertmanager, url: 'http://host/', labels: {priority: x}", "sets this label itself"),
        ("kind: mqtt, topic: 'plant/#'", "without + or #"),
        ("kind: mqtt, broker: 'nats://ops:hush@host'", "MQTT listener"),
    ],
)
def test_a_wrong_setting_is_explained_without_quoting_a_secret(fields, message):
    with pytest.raises(InputError, match=r"site\.yaml, line 1") as error:
        Document(f"out: {{{fields}}}", "site.yaml").validate(Outputs)
    assert message in str(error.value)
    assert "hush" not in str(error.value)
