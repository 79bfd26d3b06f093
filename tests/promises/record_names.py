"""Records a store of version 1.0 whose alarms have the names that were built in later.

`python -m tests.promises.record_names COMMAND`, where COMMAND is that release's `watchkeeper`.
"""

import json
import lzma
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from tests.promises.record import act, feed
from tests.servers.monitor import MonitorProcess
from tests.servers.mosquitto import Mosquitto

NAMES = ("past-set-point", "barrier-failed", "backlog-lost", "operator-log")


def record(folder, command, scratch):
    folder.mkdir()
    shutil.copy(folder.with_name("format-1") / "model.yaml", folder)
    site = yaml.safe_load((folder.with_name("format-1") / "site.yaml").read_text())
    site["alarms"] = {name: dict(site["alarms"]["leak"], covered_by=["gas"]) for name in NAMES}
    site["integrity"]["barriers"]["shutoff"] |= {"given": {"release": "yes"}, "fails_as": "no"}
    del site["integrity"]["ageing"]
    (folder / "site.yaml").write_text(yaml.safe_dump(site, sort_keys=False))
    with Mosquitto(scratch) as broker:
        monitor = MonitorProcess(scratch, broker.url, site=folder / "site.yaml")
        monitor.command[: monitor.command.index("run")] = [command]
        with monitor:
            feed(broker, monitor, 0, 200, gas=0)
            feed(broker, monitor, 200, 230, gas=40)
            act(monitor, action="acknowledge", alarm="barrier-failed")
            act(monitor, action="remove-from-service", alarm="past-set-point", reason="Doubled")
            subprocess.run([command, "backup", monitor.state, scratch / "copy"], check=True)
            events = monitor.http.get("/api/v1/events").json()["events"]
    (folder / "events.json").write_text(json.dumps(events[::-1], indent=1) + "\n")
    (folder / "watchkeeper.db.xz").write_bytes(lzma.compress((scratch / "copy" / "watchkeeper.db").read_bytes()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        record(Path(__file__).with_name("names-1.0"), str(Path(sys.argv[1]).absolute()), Path(name))
