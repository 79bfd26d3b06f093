"""Each test runs a small program with an empty cache. It prints its results, and who compiled each kernel."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="with one core there is no second process")

LOOPS = """\
import math
from ingest.compiler.kernels import kernel, part

@part
def _halved(number):
    return number / 2

@kernel
def longer(rows):
    return _halved(rows[0].level) + 1

@kernel
def logarithm(number):
    return math.log(number)

@kernel
def last(number):
    return -number
"""
PROGRAM = """\
import os, pathlib, signal, sys, time
import numpy as np
import loops
from ingest.compiler.ahead import compile_ahead
from ingest.compiler.progress import observing

class Observer:
    def compiling(self):
        while_compiling()

    def paused(self):
        pass

def while_compiling():
    pass

def children():
    return pathlib.Path(f"/proc/self/task/{{os.getpid()}}/children").read_text().split()

def work():
    results[:] = loops.longer(np.full(1, 4.0, [("level", "f8")])), loops.logarithm(0.0), loops.last(3)

{before}
results = []
with observing(Observer()):
    compile_ahead(work)
kernels = loops.longer, loops.logarithm, loops.last
print(results, [each.__name__ for each in kernels if each.stats.cache_hits], children())
"""
RESULTS = "[3.0, -inf, -3]"


@pytest.fixture
def start(tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)

    def popen(before=""):
        (tmp_path / "program.py").write_text(PROGRAM.format(before=before))
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, tmp_path / "program.py"], env=env, text=True, **pipes)

    return popen


def test_the_child_compiles_from_the_other_end_and_a_later_start_has_no_child(start):
    """Python refuses log(0), so `last` is found only by a second rehearsal."""
    waits_for_child = """
def while_compiling():
    while not any(pathlib.Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*logarithm*.nbc")):
        time.sleep(0.02)
"""
    assert start(waits_for_child).communicate(timeout=120) == (f"{RESULTS} ['logarithm'] []\n", "")
    no_process = "import subprocess; subprocess.Popen = None"
    assert start(no_process).communicate() == (f"{RESULTS} ['longer', 'logarithm', 'last'] []\n", "")


@pytest.mark.parametrize(
    "fault",
    [
        "sys.executable = '/no/such/python'",
        "sys.executable = '/bin/false'",
        "def while_compiling():\n    os.kill(int(children()[0]), signal.SIGSTOP)",
    ],
    ids=["cannot start", "ends at once", "hangs"],
)
def test_a_child_that_fails_costs_only_time(start, fault):
    said, errors = start(fault).communicate(timeout=120)
    assert (said[: len(RESULTS)], said[-3:], errors) == (RESULTS, "[]\n", "")


def test_ctrl_c_ends_the_child_too(start):
    program = start("""
signal.signal(signal.SIGINT, signal.default_int_handler)
def while_compiling():
    os.kill(int(children()[0]), signal.SIGSTOP)
    print(*children(), flush=True)
    time.sleep(120)
""")
    child = Path("/proc", program.stdout.readline().strip())
    assert (child / "cmdline").exists()
    program.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in program.communicate(timeout=60)[1]
    assert not child.exists()


def test_an_error_in_the_work_itself_is_raised(start):
    program = start("def work():\n    loops.last(3)\n    raise ValueError('bad site')")
    assert program.communicate(timeout=120)[1].endswith("ValueError: bad site\n")


AFTER_WARM_UP = """\
from ingest.compiler.kernels import Kernel
from ingest.message import Message
from ingest.payload import topic_of
from simulator.simulation import Simulation
from watchkeeper.core.site_monitor import SiteMonitor
from watchkeeper.live.serving import warm_up
from watchkeeper.site.loading import load_site

site = load_site(connections=False)
simulation = Simulation("fuel-leak", installations=["alpha", "bravo"])
batches = [simulation.advance(seconds) for seconds in (1, 30, 3600, 1)]
warm_up(site)
Kernel.compile = None
assert len(site.decoder().decode([Message(topic_of("alpha"), b'{"tag":"GD-01","time":1,"value":0}')] * 999)[0]) == 999
monitor = SiteMonitor(site)
batches.insert(3, batches.pop(1))  # Late readings.
assert sum(len(monitor.feed(batch).events) for batch in batches)
"""


def test_a_monitor_that_is_warmed_up_never_stops_to_compile():
    """This one uses the ordinary cache."""
    subprocess.run([sys.executable, "-c", AFTER_WARM_UP], check=True)
