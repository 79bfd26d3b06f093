import csv
import json
import re
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import betabinom

from inference.event_tree.analysis import analyse_event_tree
from inference.event_tree.beta import prior_warning
from inference.event_tree.precursors import read_precursors
from inference.event_tree.tree import EventTree, load_event_tree
from ingest.documents import Document
from ingest.errors import InputError

EXAMPLE = Path(__file__).parents[3] / "examples/compressor"
HEAD = "period,barrier,failures,successes\n"
ENDS = {"safe": {"path": "x"}, "caught": {"path": "x* y"}, "lost": {"path": "x* y*"}}


def tree(end_states=ENDS, barriers=None, **more):
    barriers = barriers or {"x": {"name": "Trip valve", "a": 1, "b": 1}, "y": {"a": 1, "b": 1}}
    text = json.dumps({"version": 1, "barriers": barriers, "end_states": end_states, **more})
    return Document(text, "tree.yaml").validate(EventTree)


@pytest.fixture
def history(tmp_path):
    def read(text, counts="per-period"):
        (tmp_path / "counts.csv").write_text(text)
        return {period.name: period.history for period in read_precursors(tmp_path / "counts.csv", tree(), counts)}

    return read


@pytest.fixture(scope="module")
def compressor():
    published = load_event_tree(EXAMPLE / "event-tree.yaml")
    return analyse_event_tree(published, read_precursors(EXAMPLE / "precursors.csv", published))


def test_all_114_published_values_are_reproduced(compressor):
    with (EXAMPLE / "published.csv").open() as file:
        published = {(row["end_state"], key): float(row[key]) for row in csv.DictReader(file) for key in list(row)[1:]}
    found = {(key, each.period): end.mean for each in compressor.periods for key, end in each.end_states.items()}
    assert len(published) == 114
    assert found == pytest.approx(published, rel=0.006, abs=0)


def test_categories_and_cost_add_up_the_published_end_states(compressor):
    last = compressor.periods[-1]
    releases = 6.93e-7 + 2.42e-5 + 1.66e-4 + 7.64e-7 + 2.67e-5 + 1.83e-4
    assert last.categories["C"].mean == pytest.approx(releases, rel=0.006)
    assert sum(each.mean for each in last.categories.values()) == pytest.approx(1)
    assert last.cost.mean == pytest.approx(5e6 * releases + 5e4 * 1.072e-3, rel=0.006)


def test_the_barrier_on_every_harmful_path_matters_most(compressor):
    assert (compressor.importance[0].barrier, compressor.importance[0].if_perfect) == ("4", 0)


def test_the_safety_valves_prior_is_too_strong_for_its_failures_and_the_gauges_is_not(compressor):
    assert re.match(r"barrier 7 \(safety valve\): 20 failures in 30 .* worth 53,333", compressor.warnings[0])
    assert not [words for words in compressor.warnings if re.match("barrier [589]", words)]


@pytest.mark.parametrize("failures", range(0, 41, 2))
def test_a_strong_prior_is_warned_of_just_when_the_counts_lie_in_its_far_tail(failures):
    prior = betabinom(40, 300, 700)
    is_contrary = min(prior.cdf(failures), prior.sf(failures - 1)) < 0.01
    assert bool(prior_warning(300, 700, failures, 40 - failures)) == is_contrary
    assert prior_warning(3, 7, failures, 40 - failures) is None


def test_intervals_under_uniform_priors_have_their_closed_forms():
    (prior,) = analyse_event_tree(tree(), level=0.8).periods
    assert (prior.barriers["x"].low, prior.barriers["x"].high) == pytest.approx((0.1, 0.9))
    lost = prior.end_states["lost"]  # The product of two uniforms has the distribution z - z ln z.
    assert (lost.mean, lost.low, lost.high) == pytest.approx((0.25, 0.020451, 0.587540), rel=0.05)


def test_per_period_and_cumulative_counts_of_one_history_agree(history):
    expected = {"1": {"x": (1, 4), "y": (0, 1)}, "2": {"x": (3, 4), "y": (0, 1)}}
    assert history(HEAD + "1,x,1,4\n1,y,0,1\n2,x,2,0\n") == expected
    assert history(HEAD + "1,x,1,4\n1,y,0,1\n2,x,3,4\n", "cumulative") == expected


def test_numbered_periods_are_put_in_order_and_a_barrier_may_go_by_its_name(history):
    found = history(HEAD + "1.00E+01,trip valve,1,0\n\uff19,x,0,1\n")
    assert [(period, own["x"]) for period, own in found.items()] == [("9", (0, 1)), ("10", (1, 1))]


def test_counts_of_end_states_are_traced_back_along_their_paths(history):
    assert history("period,end_state,count\nMay,safe,7\nMay,caught,2\nMay,lost,1\n") == {
        "May": {"x": (3, 7), "y": (1, 2)}
    }


def test_a_workbook_with_a_title_gives_what_the_csv_does(tmp_path, compressor):
    book = openpyxl.Workbook()
    book.active.append(["Precursors of K-101"])
    with (EXAMPLE / "precursors.csv").open() as file:
        for row in csv.reader(file):
            book.active.append([float(cell) if cell.isdigit() else cell.title() for cell in row])
    book.save(tmp_path / "counts.xlsx")
    periods = read_precursors(tmp_path / "counts.xlsx", compressor.tree)
    assert [(each.name, each.history) for each in periods] == [(p.period, p.history) for p in compressor.periods[1:]]


@pytest.mark.parametrize(
    ("rows", "counts", "message"),
    [
        ("1,x,1,1\n", None, "say whether the counts run on"),
        ("1,x,3,1\n2,x,2,1\n", "cumulative", "line 3, column 'failures': a cumulative count cannot fall from 3 to 2"),
        ("1,x,-1,1\n", "per-period", "line 2, column 'failures': a count is a whole number"),
        ("1,x,1,0.5\n", "per-period", "line 2, column 'successes': a count is a whole number"),
        ("1,x,1,1e300\n", "per-period", "a count is a whole number"),
        ("1,x,1,\n", "per-period", "line 2, column 'successes'"),
        ("1,trip valv,1,1\n", "per-period", "did you mean 'Trip valve'"),
        ("1,x,1,1\n1,x,1,1\n", "per-period", "line 3: x already has a row for period 1, on line 2"),
        (",x,1,1\n", "per-period", "name the period"),
        ("1,x,1,1\nTotal,x,1,1\n", "per-period", "line 3, column 'period': .* unlike 'Total'"),
        ("", "per-period", "counts.csv"),
    ],
)
def test_faulty_counts_are_refused_with_their_place(history, rows, counts, message):
    with pytest.raises(InputError, match=message):
        history(HEAD + rows, counts)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lost": {"path": "y*"}}, r"end_states.lost.path: it overlaps end state safe: both hold for `x y\*`"),
        ({"lost": None}, r"gap: no end state covers `x\* y\*`"),
        ({"lost": {"path": "x* z*"}}, "'z' is not among the `barriers`"),
        ({"lost": {"path": "x* y* x"}}, "names a barrier twice"),
        ({"lost": {"path": "x* y*", "category": "C"}}, "among the `categories`"),
        ({"lost": {"path": "x* y*", "cost": 5}}, "end_states.safe: others have a `cost`"),
    ],
)
def test_a_faulty_tree_is_refused_with_its_place(change, message):
    with pytest.raises(InputError, match=message):
        tree({key: end for key, end in (ENDS | change).items() if end})


@st.composite
def paths(draw, left=tuple("abcde"), so_far=()):
    if not left or (so_far and draw(st.booleans())):
        return [so_far]
    barrier = draw(st.sampled_from(left))
    rest = tuple(each for each in left if each != barrier)
    return [path for step in (barrier, barrier + "*") for path in draw(paths(rest, (*so_far, step)))]


@settings(max_examples=20)
@given(paths(), st.data())
def test_any_whole_tree_adds_up_to_one_and_any_missing_path_is_found(every, data):
    barriers = {step.rstrip("*"): {"a": 1, "b": 3} for path in every for step in path}
    ends = {str(n): {"path": path} for n, path in enumerate(every)}
    assert sum(
        each.mean for each in analyse_event_tree(tree(ends, barriers)).periods[0].end_states.values()
    ) == pytest.approx(1)
    missing = ends.pop(data.draw(st.sampled_from(list(ends))))["path"]
    with pytest.raises(InputError, match="leave a gap") as refusal:
        tree(ends, barriers)
    assert set(missing) <= set(str(refusal.value).split("`")[1].split())
