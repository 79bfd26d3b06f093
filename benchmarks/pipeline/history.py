"""Long stretches of the reference installation: a day replayed from CSV, and a week through the live monitor."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.pipeline.rig import own_monitor, pipeline, resident_mb
from ingest.mqtt import BrokerSettings
from ingest.mqtt.publisher import Publisher
from simulator.simulation import Simulation

_PANDAS = "import sys, pandas; assert pandas.read_csv(sys.argv[1], parse_dates=['time'])['time'].dtype.kind == 'M'"


def _took_s(*arguments: str) -> float:
    began_s = time.monotonic()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.monotonic() - began_s


def replay_day() -> tuple[float, float]:
    """The best of five whole processes each: ours, and pandas."""
    with tempfile.TemporaryDirectory() as folder:
        log = str(Path(folder, "day.csv"))
        _took_s("-m", "watchkeeper", "simulate", "--scenario", "normal", "--duration", "1d", "--out", log)
        runs = [(_took_s("-m", "watchkeeper", "replay", log), _took_s("-c", _PANDAS, log)) for _ in range(5)]
    return min(ours for ours, _ in runs), min(theirs for _, theirs in runs)


def live_week() -> tuple[list[float], float]:
    """Resident MB at the end of each day, and the bytes on disk for each reading."""
    simulation = Simulation("normal")
    resident = []
    sent = 0
    with own_monitor() as (broker, monitor), Publisher(BrokerSettings(url=broker.url)) as publisher:
        for hour in range(1, 7 * 24 + 1):
            readings = simulation.advance(3600)
            publisher.publish(readings)
            sent += len(readings)
            while (now := pipeline(monitor))["readings"] + sum(now["rejected"].values()) < sent:
                time.sleep(0.02)
            if hour % 24 == 0:
                resident.append(resident_mb(monitor.process.pid))
        return resident, sum(path.stat().st_size for path in monitor.state.iterdir()) / now["readings"]
