"""A learned normal, an operator's acceptance and their verdicts, through a real broker and the store."""

import json

import watchkeeper
from tests.watchkeeper.web.live import LEAKING, MARKUP, SITE, LiveMonitor

SIGNAL = {
    "intercept": 7,
    "noise": 0.1,
    "spreads": [0.1, 0.05],
    "sudden": [1, 1, 1],
    "lasting": [2, 2, 2],
    "variation": [0.1, 0.1],
    "variation_above": [None, None],
}
UNUSUAL = {
    "kind": "unusual",
    "node": "leak",
    "sensors": [MARKUP],
    "ratios": {0.7: 1, 1: 1e4},
    "measurements": {MARKUP: {"averages_s": [3, 10], "follow_s": 100, "drift_s": 1000, "alone": SIGNAL}},
}


def test_an_accepted_normal_replays_exactly_and_a_verdict_serves_as_a_label(cli, tmp_path):
    with LiveMonitor(tmp_path, indicators=SITE["indicators"] | {"unusual": UNUSUAL}) as live:
        name = live.new({}, {}, {MARKUP: 20})
        cli("sensors", "accept-normal", name, MARKUP, "--reason", "new pump", "--by", "bo", "--url", live.url)
        live.report(name, {MARKUP: 20})
        assert live.act("close-incident", name, verdict="real").status_code == 200
        stored = live.get("/events")["events"][::-1]
    told = [each["change"] for each in stored if each["alarm"] in ("leak", "operator-log")]
    assert told == ["raised", "normal-accepted", "cleared", "incident-closed"]
    assert [each.to_dict() for each in watchkeeper.replay(tmp_path / "state")] == stored

    scored = cli("evaluate", "state", "--site", "site.yaml", "--incidents", "state", "--json", cwd=tmp_path)
    assert json.loads(scored.stdout)["scores"][0]["caught"] == 1
    refused = cli("commission", "state", "--out", "new.yaml", cwd=tmp_path, code=2)
    assert "nothing is left of the logs once their incidents are left out" in refused.stderr


def test_the_time_for_which_a_real_incident_was_shelved_is_neither_healthy_nor_scored(cli, tmp_path):
    with LiveMonitor(tmp_path) as live:
        name = live.new(LEAKING)
        assert live.act("shelve", name, reason="known", duration_s=7200).status_code == 200
        live.send(name, LEAKING, seconds=900)  # Longer than is left out after any incident.
        live.report(name, LEAKING)
        assert live.act("close-incident", name, verdict="real").status_code == 200
    scored = cli("evaluate", "state", "--site", "site.yaml", "--incidents", "state", "--json", cwd=tmp_path)
    (score,) = json.loads(scored.stdout)["scores"]
    assert (score["caught"], score["false_minutes"]) == (1, 0)
    refused = cli("commission", "state", "--out", "new.yaml", cwd=tmp_path, code=2)
    assert "nothing is left of the logs once their incidents are left out" in refused.stderr
