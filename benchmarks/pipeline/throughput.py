"""Readings for each CPU second at full load. A subscriber is paused while the broker fills, then timed as it drains."""

import signal
import subprocess
import sys
import time
from typing import NamedTuple

from benchmarks.pipeline.rig import (
    cpu_s,
    healthy_values,
    own_broker,
    own_monitor,
    pipeline,
    publish,
    resident_mb,
    traffic,
)

_WARM_STEPS = 3


class Cost(NamedTuple):
    readings_per_cpu_s: float
    readings_per_s: float
    resident_mb: float


def _drain(process, broker, wait, installations: int, steps: int, whole: bool) -> Cost:
    wait(publish(broker, traffic(installations, range(_WARM_STEPS), whole)))
    process.send_signal(signal.SIGSTOP)
    sent = publish(broker, traffic(installations, range(_WARM_STEPS, _WARM_STEPS + steps), whole))
    used_s = cpu_s(process.pid)
    began_s = time.monotonic()
    process.send_signal(signal.SIGCONT)
    wait(sent)
    used_s = cpu_s(process.pid) - used_s
    took_s = time.monotonic() - began_s
    readings = installations * steps * len(healthy_values())
    return Cost(readings / used_s, readings / took_s, resident_mb(process.pid))


def baseline(kind: str, installations: int, steps: int, whole: bool = True) -> Cost:
    with own_broker() as broker:
        command = [sys.executable, "-m", "benchmarks.pipeline.subscribers", kind, str(broker.port)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:

            def wait(_: int) -> None:
                broker.publish("done", "0")
                assert process.stdout.readline() == "done\n"

            try:
                assert process.stdout.readline() == "ready\n"
                return _drain(process, broker, wait, installations, steps, whole)
            finally:
                process.kill()


def monitor(installations: int, steps: int, whole: bool = True) -> Cost:
    with own_monitor() as (broker, running):
        expected = 0

        def wait(more: int) -> None:
            nonlocal expected
            expected += more
            while pipeline(running)["messages"] < expected:
                time.sleep(0.1)

        cost = _drain(running.process, broker, wait, installations, steps, whole)
        assert pipeline(running)["readings"] == installations * (steps + _WARM_STEPS) * len(healthy_values())
        return cost
