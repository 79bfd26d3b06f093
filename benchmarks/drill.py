"""The fault drill at length: `python -m benchmarks.drill [KILLS [SEED]]`. Exits with 1 if anything was lost."""

import sys
import tempfile
from pathlib import Path

from tests.drill import Drill


def main(kills: int = 100, seed: int = 1) -> int:
    def show(done: int) -> None:
        if done % 25 == 0:
            print(f"{done:,} of {kills:,} kills", file=sys.stderr)

    with tempfile.TemporaryDirectory() as folder:
        found = Drill(Path(folder), seed).run(kills, show)
    print("Faults:", ", ".join(f"{count} {fault}" for fault, count in found.faults.items()))
    print(f"Readings: {found.sent:,} sent, {found.lost} lost, {found.stored_twice} stored twice")
    print(f"Alarm events: {found.events:,}; {found.repeats} repeats, under the same id")
    print(f"Leaks in a backlog: {found.late_leaks_sent:,} sent, {found.late_leaks_told:,} announced")
    print("Outputs with an event missing or out of order:", ", ".join(found.undelivered) or "none")
    print("Replay of the state directory:", "exact" if found.replay_is_exact else "DIFFERS")
    is_exact = found.replay_is_exact and found.late_leaks_told == found.late_leaks_sent
    return bool(found.lost or found.stored_twice or found.undelivered or not is_exact)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
