"""Fault trees beside SCRAM: python -m benchmarks.fault_trees [FOLDER] [--varied SEED | --generated]

FOLDER holds Open-PSA files and an expected.csv with the columns file and probability. By default it is fault-trees
under WATCHKEEPER_DATA. Both programs are timed as whole commands, in CPU seconds. Ours gives the probability,
importance and cut sets to order 3. SCRAM is asked for less: the probability and cut sets of order 1.

With --varied, the trees are new: variants of FOLDER's larger trees, and some of each generated family. Those that SCRAM
does not solve in 5 s of CPU are left out.

With --generated, both get 20 s for each of some hard trees that are made here.
"""

import argparse
import csv
import json
import math
import os
import random
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree

from benchmarks.generated_trees import as_open_psa, of_every_family, random_cut_sets, shared_branches, support_systems
from benchmarks.varied_trees import read_gates, variants

OURS = [sys.executable, "-m", "watchkeeper", "fault-tree", "--json"]
SCRAM = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "--limit-order", "1"]
TOLERANCE = 1e-5  # SCRAM prints six digits.
QUICK_S = 1
MAX_RATIO = 3
HARD_LIMIT_S = 20
VARIED_LIMIT_S = 5
MIN_VARIED_GATES = 80
VARIANTS_EACH = 2


def timed(command: list[str], cpu_limit_s: int = 600) -> tuple[float, bytes]:
    """CPU seconds, and the output, which is empty if the command reached the limit."""

    def children_s() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before_s = children_s()
    done = subprocess.run(["prlimit", f"--cpu={cpu_limit_s}", "--core=0", *command], capture_output=True)
    if done.returncode > 0:
        sys.exit(done.stderr.decode())
    return children_s() - before_s, b"" if done.returncode else done.stdout


def by_scram(path: Path, cpu_limit_s: int) -> tuple[float, float | None]:
    """CPU seconds, and the probability."""
    taken_s, printed = timed([*SCRAM, str(path)], cpu_limit_s)
    if not printed:
        return taken_s, None
    return taken_s, float(ElementTree.fromstring(printed).find(".//sum-of-products").get("probability"))


def compare(trees: Iterable[tuple[Path, float, float]]) -> int:
    """Each tree comes with SCRAM's time and probability. Gives the number that are slow or differ."""
    print(f"{'tree':24}{'probability':>14}{'error':>9}   ours s  scram s  ratio")
    verdicts = []
    for path, theirs_s, expected in trees:
        ours_s, printed = timed([*OURS, str(path)], HARD_LIMIT_S)
        probability = json.loads(printed)["probability"] if printed else math.nan
        error = abs(probability - expected) / (expected or 1)
        is_slow = ours_s > max(QUICK_S, MAX_RATIO * theirs_s)
        verdicts.append("DIFFERS" if error > TOLERANCE else "SLOW" if is_slow else "")
        times = f"{ours_s:9.2f}{theirs_s:9.2f}{ours_s / theirs_s:7.1f}"
        print(f"{path.stem:24}{probability:14.6g}{error:9.0e}{times}  {verdicts[-1]}", flush=True)
    passed = verdicts.count("")
    print(f"{passed} of {len(verdicts)} match, in under {QUICK_S} s or within {MAX_RATIO} times SCRAM's time.")
    return len(verdicts) - passed


def published(folder: Path) -> Iterator[tuple[Path, float, float]]:
    with (folder / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            path = folder / row["file"]
            yield path, timed([*SCRAM, str(path)])[0], float(row["probability"])


def varied(folder: Path, seed: int, scratch: Path) -> Iterator[tuple[Path, float, float]]:
    draw = random.Random(seed)
    texts = {}
    for path in sorted(folder.glob("*.xml")):
        if len(gates := read_gates(path)) >= MIN_VARIED_GATES:
            for name, text in draw.sample(list(variants(draw.getrandbits(32), gates).items()), VARIANTS_EACH):
                texts[f"{path.stem}-{name}"] = text
    texts |= {name: as_open_psa(gates) for name, gates in of_every_family(seed).items()}
    for name, text in texts.items():
        path = scratch / f"{name}.xml"
        path.write_text(text)
        theirs_s, probability = by_scram(path, VARIED_LIMIT_S)
        if probability is None:
            print(f"{name:24}left out")
        else:
            yield path, theirs_s, probability


def generated(folder: Path) -> int:
    trees = {
        "cut-sets-50": random_cut_sets(11, 50, 70),
        "cut-sets-100": random_cut_sets(12, 100, 200),
        "branches-400": shared_branches(11, 400, 0.4),
        "branches-1500": shared_branches(12, 1500, 0.5),
        "supports-6": support_systems(11, 6, 8, 0.4),
        "supports-10": support_systems(12, 10, 10, 0.4),
    }
    print(f"{'tree':14}{'low':>13}{'high':>13}{'scram':>13}   ours s  scram s")
    missed = 0
    for name, gates in trees.items():
        path = folder / f"{name}.xml"
        path.write_text(as_open_psa(gates))
        ours_s, printed = timed([*OURS, str(path), "--time-limit", str(HARD_LIMIT_S)])
        ours = json.loads(printed)
        low, high = ours.get("bounds", [ours["probability"]] * 2)
        theirs_s, theirs = by_scram(path, HARD_LIMIT_S)
        missed += bool(theirs) and not low * (1 - TOLERANCE) <= theirs <= high * (1 + TOLERANCE)
        print(f"{name:14}{low:13.6g}{high:13.6g}{theirs or 'no answer':>13}{ours_s:9.2f}{theirs_s:9.2f}", flush=True)
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(os.getenv("WATCHKEEPER_DATA", ""), "fault-trees"))
    parser.add_argument("--varied", type=int, metavar="SEED")
    parser.add_argument("--generated", action="store_true")
    asked = parser.parse_args()
    if not shutil.which("scram"):
        print("Skipped: SCRAM is not installed. Debian's package is scram.")
        return 0
    with tempfile.TemporaryDirectory() as scratch:
        if asked.generated:
            return int(generated(Path(scratch)) > 0)
        if not (asked.folder / "expected.csv").is_file():
            print(f"Skipped: there is no {asked.folder / 'expected.csv'}. Name a folder, or set WATCHKEEPER_DATA.")
            return 0
        trees = published(asked.folder) if asked.varied is None else varied(asked.folder, asked.varied, Path(scratch))
        return int(compare(trees) > 0)


if __name__ == "__main__":
    sys.exit(main())
