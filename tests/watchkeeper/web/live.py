"""The real service on a real broker, in a thread of the test's process, with a site small enough to reason about."""

import asyncio
import itertools
import json
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack
from urllib.parse import quote

import httpx
import yaml

from inference.network import Network, save_network
from ingest.mqtt.publisher import Publisher
from ingest.times import US_PER_S, parse_time
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import wait_until
from watchkeeper.live.single import running
from watchkeeper.site.loading import load_site

MARKUP = "<img src=x onerror=alert(1)>"
OPERATOR = "operator-secret-0123456789"
VIEWER = "viewer-secret-0123456789"
TOKENS = {"ann": {"role": "operator", "secret": OPERATOR}, "wall": {"role": "viewer", "secret": VIEWER}}

# With no evidence either way, P(leak) is 0.00005, or 1 in 20,000, and P(spill) is a tenth of that.
MODEL = {
    "version": 1,
    "name": "leak",
    "nodes": [
        {"name": "leak", "states": ["yes", "no"], "parents": [], "table": [0.00005, 0.99995], "source": "A data book"},
        {"name": "valve", "states": ["yes", "no"], "parents": ["leak"], "table": [[0.9, 0.1], [0, 1]]},
        {"name": "spill", "states": ["yes", "no"], "parents": ["leak", "valve"], "table": [0, 1, 1, 0, 0, 1, 0, 1]},
        {"name": "rust", "states": ["yes", "no"], "parents": [], "table": [0.01, 0.99]},
    ],
    "barriers": {"valve": "no"},
    "description": "",
    "references": [],
}
_GAS = {"unit": "%LEL", "stale_s": 600}
SITE = {
    "version": 1,
    "installations": ["*"],
    "model": "model.yaml",
    "timing": {"clock": "data", "lateness_s": 0, "history_every_s": 1},
    "sensors": {
        "GD-1": {**_GAS, "description": "Over the pump", "position_m": [1, 1, 0]},
        "GD-2": {**_GAS, "position_m": [9, 1, 0]},
        MARKUP: {"description": MARKUP, "stale_s": 600},
    },
    "indicators": {"gas": {"kind": "limit", "node": "leak", "sensors": ["GD-1", "GD-2"], "ratios": {1: 1, 20: 1e8}}},
    "alarms": {
        "leak": {
            "description": "Shut it in.",
            "node": "leak",
            "raise_at": {"low": 0.1, "high": 0.9},
            "clear_below": 0.01,
        },
        "spill": {"node": "spill", "raise_at": 0.5, "clear_below": 0.01},
    },
    "health": {"coverage_after_s": 0, "min_disk_free_mb": 0},
    "integrity": {
        "barriers": {"valve": {"given": {"leak": "yes"}, "fails_as": "no", "prior_demands": 10}},
        "ageing": {
            "rust": {"state": "yes", "life": {"kind": "exponential", "rate_per_h": 1e-6}, "renewed": "2020-01-01"}
        },
    },
    "plan": {"Pump room": {"box_m": [[0, 0], [10, 4]]}},
}
CALM = {"GD-1": 0, "GD-2": 0, MARKUP: 7}
LEAKING = {"GD-1": 40}
SEEPING = {"GD-1": 11}  # A ratio of about 16,000: between the alarm's two levels.
BROKEN = {"GD-1": None, "GD-2": None}

_serial = itertools.count()


class LiveMonitor:
    """`sections` replace those of `SITE`, or of `base`."""

    def __init__(self, folder, demo=None, base=SITE, **sections):
        save_network(Network.from_dict(MODEL), folder / "model.yaml")
        self.broker = Mosquitto(folder)
        self._folder = folder
        self._demo = demo
        self._ahead_s = {}
        http = {"listen": "127.0.0.1:0", **sections.pop("http", {})}
        broker = {"url": self.broker.url, **sections.pop("broker", {})}
        (folder / "site.yaml").write_text(
            yaml.safe_dump({**base, **sections, "broker": broker, "http": http}, sort_keys=False)
        )
        self.site = load_site(folder / "site.yaml", designs=True)

    def __enter__(self):
        with ExitStack() as stack:
            stack.enter_context(self.broker)
            self.start()
            stack.callback(self.stop)
            self.publisher = stack.enter_context(Publisher(self.site.broker))
            headers = {"Authorization": f"Bearer {OPERATOR}"} if self.site.http.tokens else {}
            client = httpx.Client(base_url=self.url, headers=headers, trust_env=False, timeout=60, verify=False)
            self.http = stack.enter_context(client)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self):
        started = Future()
        self._stopping = Future()

        async def serve():
            try:
                async with running(self.site, self._folder / "state", self._demo) as back_end:
                    started.set_result(back_end)
                    await asyncio.wrap_future(self._stopping)
            except Exception as error:
                started.set_exception(error)

        self._thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
        self._thread.start()
        self.back_end = started.result(timeout=240)
        self.url = self.back_end.url
        # A restart comes back on the same port.
        self.site = self.site.model_copy(update={"http": self.site.http.listening_on(self.url.partition("//")[2])})
        wait_until(lambda: self.back_end.intake.subscribed, "the subscription")

    def stop(self):
        if not self._stopping.done():
            self._stopping.set_result(None)
        self._thread.join(60)

    def get(self, path, **query):
        reply = self.http.get(f"/api/v1{path}", params=query)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def installation(self, name, below="", **query):
        return self.get(f"/installations/{quote(name, safe='')}{below}", **query)

    def act(self, action, installation, **fields):
        body = {"action": action, "installation": installation, "by": "bo", **fields}
        if action not in ("proof-test", "maintenance"):
            body.setdefault("alarm", "leak")
        return self.http.post("/api/v1/acts", json=body)

    def new(self, *phases, name=None):
        """An installation of its own for a test: calm, and then as each phase says."""
        name = name or f"platform-{next(_serial)}"
        for values in ({}, *phases):
            self.report(name, values)
        return name

    def report(self, name, values):
        """Readings that are calm but for `values`, where None is bad quality. Returns once they are assessed."""
        last_s = self.send(name, values)

        def is_assessed():
            reply = self.http.get(f"/api/v1/installations/{quote(name, safe='')}")
            summary = reply.json().get("summary", {})
            return summary.get("time") and parse_time(summary["data_time"]) >= last_s * US_PER_S

        wait_until(is_assessed, f"{name} to be assessed")

    def send(self, name, values, seconds=20):
        first_s = int(time.time()) + self._ahead_s.get(name, 0)
        self._ahead_s[name] = self._ahead_s.get(name, 0) + seconds
        readings = [
            {"tag": tag, "time": at_s, "value": value or 0, "quality": "bad" if value is None else "good"}
            | {"battery_pct": 87, "rssi_dbm": -61, "hops": 2}
            for at_s in range(first_s, first_s + seconds)
            for tag, value in (CALM | values).items()
        ]
        self.publisher.send(f"watchkeeper/v1/{name}/readings", json.dumps(readings).encode())
        return first_s + seconds - 1
