"""Trees that are not solved within the limits. Expected values come from truth tables, closed forms and SCRAM."""

import math
import subprocess
from itertools import count
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import binom

from benchmarks.generated_trees import as_open_psa, pipe_grid, random_cut_sets, shared_branches, support_systems
from inference.fault_tree import bounds, budget, cudd, order_search, solver, table
from inference.fault_tree.budget import UNLIMITED, Budget, OverBudgetError
from inference.fault_tree.cut_sets import cut_sets
from inference.fault_tree.files import parse_fault_tree
from inference.fault_tree.importance import importance
from inference.fault_tree.solution import Solution
from inference.fault_tree.solver import Solver
from ingest.errors import InputError
from tests.inference.fault_tree.test_solution import by_enumeration, rate, solve, tree_of, trees, truth_table
from tests.servers.process import find_program

GENERATED = {
    "cut sets": random_cut_sets(1, 30, 45),
    "shared branches": shared_branches(3, 60, 0.7),
    "support systems": support_systems(1, 4, 6, 0.5),
}


def unsolved(tree):
    """As if there were no memory for any exact diagram."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(order_search, "MAX_BYTES", 0)
        return Solution(tree, Budget.of(300))


def chances_of(solving, tree):
    return {node: tree.events[name].curve(np.zeros(1)).item() for node, name in solving.logic.events.items()}


def by_scram(text, folder):
    (folder / "tree.xml").write_text(text)
    command = [find_program("scram"), "--bdd", "--probability", "true", "--limit-order", "3", folder / "tree.xml"]
    report = ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout)
    return float(report.find(".//sum-of-products").get("probability"))


@settings(max_examples=100, derandomize=True)
@given(trees())
def test_bounds_hold_the_truth_tables_value_however_much_is_left_out(drawn):
    gates, events = drawn
    top = list(gates)[-1]
    tree = tree_of(gates, events, top=top)
    expected = by_enumeration(gates, events, top)
    solving = Solver(tree, [top])
    for threshold in (None, 3, 0.3, 0.03):  # None leaves only the bounds that are found gate by gate.
        intervals = bounds._Intervals(solving, chances_of(solving, tree))
        if threshold:
            intervals.tighten(threshold, UNLIMITED)
        low, high = intervals.of(solving.logic.roots[0])
        assert (low - 1e-12 <= [1 - expected, expected]).all()
        assert (high + 1e-12 >= [1 - expected, expected]).all()


@settings(max_examples=40, derandomize=True)
@given(trees())
def test_an_unsolved_tree_still_has_the_truth_tables_cut_sets(drawn):
    gates, events = drawn
    top = list(gates)[-1]
    solution = unsolved(tree_of(gates, events, top=top))
    cuts = [failed for failed, value in truth_table(gates, events) if value[top]]
    for order in (1, 2, 3):
        minimal = {cut for cut in cuts if len(cut) <= order and not any(other < cut for other in cuts)}
        assert {frozenset(each.events) for each in cut_sets(solution, 0, order, 1000).likeliest} == minimal


@pytest.mark.parametrize("probability", [0.001, 0.2])
@pytest.mark.parametrize("family", GENERATED)
def test_bounds_close_in_on_scrams_value(family, probability, tmp_path):
    text = as_open_psa(GENERATED[family], probability)
    expected = by_scram(text, tmp_path)
    tree = parse_fault_tree(text, "tree.xml")
    exact = Solution(tree).probability(0)[0]
    assert exact == pytest.approx(expected, rel=1e-5)
    solving = Solver(tree, [tree.top])
    widths = []
    for threshold in (1, 1e-2, 1e-4, 1e-18):
        intervals = bounds._Intervals(solving, chances_of(solving, tree))
        intervals.tighten(threshold, UNLIMITED)
        low, high = intervals.of(solving.logic.roots[0])[:, 1]
        assert low * (1 - 1e-12) <= exact <= high * (1 + 1e-12)
        widths.append((high - low) / exact)
    assert widths[0] > 1e-7 > widths[-1]


@pytest.mark.parametrize("family", GENERATED)
def test_cut_sets_of_a_large_unsolved_tree_are_those_of_the_solved_one(family):
    tree = parse_fault_tree(as_open_psa(GENERATED[family]), "tree.xml")
    solution = unsolved(tree)
    assert not solution.is_solved
    found = cut_sets(solution, 0, 3, 10_000)
    assert found.likeliest
    assert found == cut_sets(Solution(tree), 0, 3, 10_000)


def test_a_search_of_every_order_and_of_sifting_gives_scrams_value(monkeypatch, tmp_path):
    monkeypatch.setattr(order_search, "_FIRST_ORDER_WORK", 0)
    monkeypatch.setattr(order_search, "_FIRST_ORDER_WORK_PER_STEP", 0)
    monkeypatch.setattr(order_search, "_SIFTING_FROM_WORK", 0)
    monkeypatch.setattr(order_search, "_SIFTING_WORK", 0)  # So that sifting wins.
    text = as_open_psa(support_systems(1, 5, 7, 0.5))
    tree = parse_fault_tree(text, "tree.xml")
    found = Solution(tree).probability(0)[0]
    assert found == pytest.approx(by_scram(text, tmp_path), rel=1e-5)
    assert Solution(tree).probability(0)[0] == found


def test_small_diagrams_with_very_many_pairs_of_nodes_are_solved():
    """With a cache that grows only with the nodes, this takes many minutes. The reference goes column by column."""
    rows = 9
    gates = pipe_grid(1, rows, 20)
    states = np.arange(2**rows)[:, None] >> np.arange(rows) & 1  # Which of a column's valves are dry.
    chances = np.where(states, 1 - 0.99**2, 0.99**2).prod(axis=1)
    for column in range(1, 20):
        feeds = [[int(name.partition("-")[2]) for name in gates[f"unfed{column}-{row}"][1]] for row in range(rows)]
        dry = np.where(np.stack([states[:, each].all(axis=1) for each in feeds], axis=1), 1, 0.01)[:, None]
        chances = chances @ np.where(states, dry, 1 - dry).prod(axis=2)
    solution = Solution(parse_fault_tree(as_open_psa(gates), "tree.xml"))
    assert solution.probability(0)[0] == pytest.approx(chances[-1], rel=1e-9, abs=0)


def test_without_cudd_the_results_are_the_same(monkeypatch):
    tree = parse_fault_tree(as_open_psa(GENERATED["support systems"]), "tree.xml")
    assert cudd.library()
    expected = {each.event: each.birnbaum for each in importance(Solution(tree), 0)}
    monkeypatch.setattr(solver.cudd, "library", lambda: None)
    assert {each.event: each.birnbaum for each in importance(Solution(tree), 0)} == pytest.approx(expected, rel=1e-9)


def test_an_operation_inside_cudd_can_be_interrupted():
    """The or of x[i] and y[i], with every x above every y, doubles in size with each pair."""
    nodes = cudd.Nodes(cudd.library(), 40)
    halves = []
    for pairs in (range(10), range(10, 20)):
        none = nodes.true
        for pair in pairs:
            none = nodes.conjoin(none, nodes.conjoin(nodes.variables[pair], nodes.variables[20 + pair], 9) ^ 1, 10**6)
        halves.append(none)
    assert nodes.conjoin(*halves, 1000) is None
    nodes.interrupt()
    assert nodes.conjoin(*halves, 10**7) is None
    nodes.close()


@pytest.mark.parametrize("ticks", [3, 300, 3000])
def test_work_stops_at_the_limit_and_tells_of_its_progress(monkeypatch, ticks):
    clock = count()  # A second passes whenever the time is asked.
    monkeypatch.setattr(budget, "monotonic", lambda: next(clock))
    monkeypatch.setattr(order_search, "MAX_BYTES", 2**23)
    told = []
    tree = parse_fault_tree(as_open_psa(random_cut_sets(1, 100, 200)), "tree.xml")
    solution = Solution(tree, Budget.of(ticks, lambda stage, share: told.append(share)))
    found = solution.estimate(0)
    assert next(clock) < ticks + 60
    assert not solution.exact
    assert told == sorted(told)
    assert told or ticks == 3
    # Bonferroni's inequalities, from the cut sets and their pairs.
    sets = list({frozenset(gate.inputs) for name, gate in tree.gates.items() if name != "top"})
    most = len(sets) * 1e-6
    least = most - sum(0.01 ** len(one | other) for at, one in enumerate(sets) for other in sets[:at])
    assert 0 < found.low <= found.probability <= found.high <= most
    assert found.high >= least
    with pytest.raises(OverBudgetError):
        importance(solution, 0)


def test_wide_bounds_get_their_estimate_from_sampling(monkeypatch):
    tree = parse_fault_tree(as_open_psa(GENERATED["cut sets"], 0.2), "tree.xml")
    exact = Solution(tree).probability(0)[0]
    monkeypatch.setattr(bounds, "_MIN_THRESHOLD", 1)
    monkeypatch.setattr("inference.fault_tree.estimate._MAX_CASES", 2**17)
    found = unsolved(tree).estimate(0)
    assert found.low < 0.1 * exact
    assert found.probability == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("max_nodes", [10, 10**6])
def test_a_large_vote_has_the_binomial_probability_even_if_its_diagram_does_not_fit(monkeypatch, max_nodes):
    monkeypatch.setattr(table, "MAX_NODES", max_nodes)
    tree = parse_fault_tree(as_open_psa({"top": ("300", [f"e{n}" for n in range(1000)])}, 0.25), "tree.xml")
    found = Solution(tree, Budget.of(300)).estimate(0)
    assert [found.low, found.high] == pytest.approx([binom.sf(299, 1000, 0.25)] * 2, rel=1e-9)


def test_with_no_budget_a_tree_that_is_too_hard_is_refused(monkeypatch):
    monkeypatch.setattr(order_search, "MAX_BYTES", 0)
    with pytest.raises(InputError, match="too complex"):
        Solution(parse_fault_tree(as_open_psa(GENERATED["cut sets"]), "tree.xml"))


@pytest.mark.parametrize("negated", [False, True])
def test_a_priority_and_that_is_taken_as_an_and_has_bounds(negated):
    gates = {"order": ("priority-and", ["a", "b"]), "other": ("and", ["a", "c"]), "any": ("or", ["order", "other"])}
    gates["top"] = ("not" if negated else "or", ["any"])
    found = solve(gates, {"a": rate(1), "b": rate(1), "c": 0.5}).estimate(1)
    failed = 1 - math.exp(-1)
    exact = 0.5 * failed + 0.5 * failed**2 / 2  # Alike parts that have both failed did so in either order as often.
    assert 0 < found.low < (1 - exact if negated else exact) < found.high < 1
