"""The engine against pyAgrum and pgmpy: every posterior, from likelihoods on 8 nodes. `python -m benchmarks.inference`.

Each rival gets its fastest way that we found: pyAgrum's engine is built once and only its evidence changes, and the
faster of its two exact engines counts. The public networks are read from `$WATCHKEEPER_DATA/networks` if that is set.
Times are CPU time on one thread, the best of several rounds that take turns, and every answer is checked against ours.
"""

import logging
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import cycle
from pathlib import Path

import numpy as np

from inference.network import Engine, Network, load_network, to_pgmpy
from inference.network.explain import Finding, because

OBSERVED = 8
BATCH = 1_000
ROUNDS = 5
ROUND_S = 0.15
SLOW_NODES = 100  # Above this, batches are smaller and pgmpy, which takes minutes for one set, is left out.

Solver = Callable[[np.ndarray], list]


def pyagrum_solvers(network: Network, observed: list[str]) -> dict[str, Solver]:
    import pyagrum as gum

    gum.setNumberOfThreads(1)
    model = gum.BayesNet()
    ids = {name: model.add(gum.LabelizedVariable(name, "", list(node.states))) for name, node in network.nodes.items()}
    for name, node in network.nodes.items():
        for parent in reversed(node.parents):
            model.addArc(parent, name)
        model.cpt(name).fillWith(node.table.ravel().tolist())
    spans = {ids[name]: network.span(name) for name in observed}

    def solver(engine: gum.LazyPropagation) -> Solver:
        for node, span in spans.items():
            engine.addEvidence(node, [0.5] * (span.stop - span.start))

        def solve(row: np.ndarray) -> list:
            for node, span in spans.items():
                engine.chgEvidence(node, row[span].tolist())
            engine.makeInference()
            return [engine.posterior(node) for node in ids.values()]

        return solve

    return {kind.__name__: solver(kind(model)) for kind in (gum.LazyPropagation, gum.ShaferShenoyInference)}


def pgmpy_solver(network: Network, observed: list[str]) -> Solver:
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.inference import VariableElimination

    model = to_pgmpy(network)

    def solve(row: np.ndarray) -> list:
        seen = [
            TabularCPD(name, len(states), row[network.span(name), None], state_names={name: list(states)})
            for name in observed
            for states in [network.nodes[name].states]
        ]
        engine = VariableElimination(model)
        return [engine.query([name], virtual_evidence=seen, show_progress=False) for name in network.nodes]

    return solve


def seconds_each(work: Callable[[], object]) -> float:
    start = time.process_time()
    count = 0
    while not count or time.process_time() - start < ROUND_S:
        work()
        count += 1
    return (time.process_time() - start) / count


def compare(network: Network) -> str:
    random = np.random.default_rng(0)
    slow = len(network.nodes) > SLOW_NODES
    observed = random.choice(list(network.nodes), OBSERVED, replace=False).tolist()
    rows = np.ones((BATCH // 50 if slow else BATCH, len(network.outcomes)))
    for span in map(network.span, observed):
        rows[:, span] = random.uniform(0.01, 1, rows[:, span].shape)

    engine = Engine(network)
    agrum = pyagrum_solvers(network, observed)
    ours = engine.solve(rows[:1]).posterior[0]
    for solve in agrum.values():
        np.testing.assert_allclose(np.concatenate([each.toarray() for each in solve(rows[0])]), ours, atol=1e-9)
    turns = cycle(rows)
    contenders = {name: (lambda solve=solve: solve(next(turns))) for name, solve in agrum.items()}
    contenders |= {"one": lambda: engine.solve(next(turns)[None]), "batch": lambda: engine.solve(rows)}
    rounds = [{name: seconds_each(work) for name, work in contenders.items()} for _ in range(ROUNDS)]
    best = {name: min(each[name] for each in rounds) for name in contenders}
    rival = min(best[name] for name in agrum)
    one = best["one"]
    batch = best["batch"] / len(rows)

    pgmpy = "-"
    if not slow:
        solve = pgmpy_solver(network, observed)
        start = time.process_time()
        answer = solve(rows[0])
        pgmpy = f"{(time.process_time() - start) * 1e6:,.0f}"
        np.testing.assert_allclose(np.concatenate([each.values for each in answer]), ours, atol=1e-9)
    times = f"{pgmpy:>12}{rival * 1e6:>10,.0f}{one * 1e6:>10,.1f}{batch * 1e6:>11,.2f}"
    return f"{network.name:<24}{len(network.nodes):>6}{times}{rival / one:>9,.1f}{rival / batch:>10,.0f}"


def live_costs() -> Iterator[str]:
    """What the monitor asks of the live model: two barriers' tables change from row to row."""
    engine = Engine(load_network("fuel-gas-release"))
    random = np.random.default_rng(0)
    network = engine.network
    rows = 10 ** random.uniform(-0.5, 0.5, (2048, len(engine.network.outcomes)))
    own = {name: network.nodes[name].table for name in ("tcs_shutoff", "fg_shutoff")}
    tables = {name: np.repeat(table[None], len(rows), 0) for name, table in own.items()}
    first = {name: table[:1] for name, table in tables.items()}
    watched = ["gas_release", "gas_at_detectors", "panel_alarm", "corrosion", "ring_failure", "tcs_valve_closed"] * 4
    findings = [Finding(f"i{n}", node, (10 ** random.uniform(-1, 2), 1)) for n, node in enumerate(watched)]
    for name, work in {
        "one row": lambda: engine.solve(rows[:1], first),
        "2,048 rows": lambda: engine.solve(rows, tables),
        "because, from 24 indicators": lambda: because(engine, findings, "release_not_isolated", "yes", (), own),
    }.items():
        yield f"{name:<30}{min(seconds_each(work) for _ in range(ROUNDS)) * 1e3:>12.3f}"


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    models: list[str | Path] = ["fuel-gas-release-2017", "fuel-gas-release"]
    if data := os.environ.get("WATCHKEEPER_DATA"):
        models += [Path(data, "networks", f"{name}.bif") for name in ("alarm", "hepar2", "pigs")]
    print(f"{'':30}{'microseconds for each set of evidence':>43}{'times pyAgrum':>19}")
    print("model                    nodes       pgmpy   pyAgrum ours, one   in batch      one  in batch")
    for model in sys.argv[1:] or models:
        print(compare(load_network(model)), flush=True)
    print(f"\n{'the live model':<30}milliseconds", *live_costs(), sep="\n")


if __name__ == "__main__":
    main()
