"""A simulation held to the wall clock."""

import math
import time
from collections.abc import Iterator

from ingest.reading import Readings
from ingest.times import US_PER_S, now_us
from simulator.simulation import Simulation

_SHORTEST_WAIT_S = 0.05


def start_to_end_now_us(duration_s: float | None, speed: float | None) -> int:
    """The start that makes a run's clock meet the wall clock as the run ends, so that no reading is from the future."""
    ahead_s = (duration_s or 0) * (1 - 1 / max(speed or math.inf, 1))
    return (now_us() // US_PER_S - math.ceil(ahead_s)) * US_PER_S


def paced(simulation: Simulation, speed: float) -> Iterator[Readings]:
    """Each batch when its time has come, at `speed` times real time. A slow consumer is caught up with, in steps."""
    began_s = time.monotonic()
    first_s = simulation.elapsed_s
    step_s = min(math.ceil(speed * _SHORTEST_WAIT_S), 600)
    while not simulation.finished:
        readings = simulation.advance(step_s)
        time.sleep(max(began_s + (simulation.elapsed_s - first_s) / speed - time.monotonic(), 0))
        yield readings
