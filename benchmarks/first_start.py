"""What compiling adds to the first start: `python -m benchmarks.first_start [WATCHKEEPER...]`.

Each command runs with an empty cache and then with a full one, as `demo` to its end and as `run` until it is watching.
They run one at a time, since a first start uses two cores. The wait is true only on an idle machine. The CPU time
includes that of child processes.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from tests.servers.process import free_port

_ROUNDS = 3


def demo(command: str, environment: dict[str, str]) -> None:
    arguments = [command, "demo", "--duration", "5s", "--listen", "127.0.0.1:0"]
    subprocess.run(arguments, env=environment, check=True, capture_output=True)


def run(command: str, environment: dict[str, str]) -> None:
    """With no broker at its address: the monitor starts all the same."""
    with tempfile.TemporaryDirectory() as state:
        broker = f"mqtt://127.0.0.1:{free_port()}"
        arguments = [command, "run", "--broker", broker, "--state", state, "--listen", "127.0.0.1:0"]
        with subprocess.Popen(arguments, env=environment, stderr=subprocess.PIPE, text=True) as monitor:
            is_watching = any("Watching" in line for line in monitor.stderr or ())
            monitor.kill()
    if not is_watching:
        raise SystemExit(f"{command} run failed")


def wait_and_cpu_s(start: Callable[[str, dict[str, str]], None], command: str, cache: str) -> tuple[float, float]:
    def cpu_s() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    began_s = time.monotonic()
    used_s = cpu_s()
    start(command, {**os.environ, "NUMBA_CACHE_DIR": cache})
    return time.monotonic() - began_s, cpu_s() - used_s


def main(commands: list[str]) -> None:
    print(f"The best of {_ROUNDS} rounds. Load average at the start: {os.getloadavg()[0]:.1f}\n")
    print("| Command | First start | Later starts | Compiling |\n|---|---|---|---|")
    for start in (demo, run):
        rounds: dict[str, list[tuple[float, ...]]] = {command: [] for command in commands}
        for command in commands * _ROUNDS:
            with tempfile.TemporaryDirectory() as cache:
                first = wait_and_cpu_s(start, command, cache)
                rounds[command].append(first + wait_and_cpu_s(start, command, cache))
        for command, times in rounds.items():
            first_s, first_cpu_s, later_s, later_cpu_s = map(min, zip(*times, strict=True))
            pairs = [(first_s, first_cpu_s), (later_s, later_cpu_s), (first_s - later_s, first_cpu_s - later_cpu_s)]
            cells = " | ".join(f"{wait_s:.1f} s, CPU {cpu_s:.1f} s" for wait_s, cpu_s in pairs)
            print(f"| {command} {start.__name__} | {cells} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or [str(Path(sys.executable).with_name("watchkeeper"))])
