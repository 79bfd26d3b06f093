"""The fleet, by `python -m benchmarks.fleet` and one of:

    drill [ROUNDS [SEED]]           workers and servers are killed and frozen
    split [ROUNDS [SEED]]           the network splits and heals; as root, with iproute2 and nftables
    upgrade COMMAND                 from the release whose `watchkeeper` command this is, worker by worker
    load [N [PERIOD [CHECKPOINT]]]  whether N installations, each with a message every PERIOD seconds, are assessed in
                                    real time; with a checkpoint every CHECKPOINT seconds, it lasts 2.5 times that

A drill exits with 1 if an alarm event differs from a single process's, or a worker's work stood still for 10 s.
`load` exits with 1 if the fleet does not keep up.
"""

import statistics
import sys
import tempfile
from itertools import zip_longest
from pathlib import Path

from benchmarks.fleet_load import load
from tests.watchkeeper.live.fleet.drill import FAULTS, Drill, Findings
from tests.watchkeeper.live.fleet.split_drill import SPLITS, SplitDrill
from tests.watchkeeper.live.fleet.upgrade_drill import UpgradeDrill

_TAKEOVER_S = 10


def drill(folder: Path, rounds: int = 5, seed: int = 1) -> bool:
    return _judge(Drill(folder, seed).run(FAULTS * rounds))


def split(folder: Path, rounds: int = 2, seed: int = 1) -> bool:
    return _judge(SplitDrill(folder, seed).run(SPLITS * rounds))


def upgrade(folder: Path, command: str) -> bool:
    found = UpgradeDrill(folder, str(Path(command).absolute())).upgrade()
    print(f"Readings: {found.readings:,}; the longest wait until all was assessed again: {max(found.pauses_s):.1f} s")
    print(*found.faults or ["Every standing alarm was kept, and shown by every worker throughout."], sep="\n")
    return not found.faults


def _judge(found: Findings) -> bool:
    print(f"{'Fault':<32}{'Times':>6}{'Median s':>10}{'Longest s':>11}   until every installation is assessed again")
    for fault, pauses_s in (found.pauses_s | ({"heal": found.healing_s} if found.healing_s else {})).items():
        print(f"{fault:<32}{len(pauses_s):>6}{statistics.median(pauses_s):>10.1f}{max(pauses_s):>11.1f}")
    is_exact = found.stored == found.delivered == found.expected
    print(f"Readings: {found.readings:,}; GD-01 lost or stored twice on: {', '.join(found.wrongly_stored) or 'none'}")
    print(f"Alarm events: {sum(map(len, found.expected.values()))}; {found.repeats} repeats, under the same id")
    print("Beside a single process, stored and delivered:", "the same" if is_exact else "DIFFERENT")
    for name in sorted(found.expected.keys() | found.stored.keys() | found.delivered.keys()):
        for versions in zip_longest(*(each.get(name, ()) for each in (found.expected, found.stored, found.delivered))):
            if not versions[0] == versions[1] == versions[2]:
                print("Expected {}\nStored {}\nDelivered {}".format(*versions))
                break
    slowest_s = max(max(pauses_s) for fault, pauses_s in found.pauses_s.items() if "a worker" in fault)
    return is_exact and not found.wrongly_stored and slowest_s < _TAKEOVER_S


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        name, *given = sys.argv[1:] or ["drill"]
        part = {each.__name__: each for each in (drill, split, upgrade, load)}[name]
        sys.exit(not part(Path(scratch), *(int(each) if each.isdigit() else each for each in given)))
