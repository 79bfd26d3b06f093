import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from inference.ranking.analysis import rank
from inference.ranking.evidential import combine
from inference.ranking.files import load_ranking
from ingest.errors import InputError

EXAMPLE = Path(__file__).parents[3] / "examples/wsn-choice/ranking.yaml"
DESIGNS = ["single-hop", "clustered", "multi-hop-small", "multi-hop-large"]
# Loughney 2017, chapter 6: by whether the weights are equal, and by attribute.
PUBLISHED = {
    (True, "complexity"): [None, 0.404, 0.409, 0.306],
    (True, "resilience"): [None, 0.718, 0.879, 0.809],
    (True, "maintainability"): [0.719, 0.508, 0.502, 0.466],
    (True, "overall"): [None, 0.550, 0.597, 0.525],
    (False, "complexity"): [None, 0.274, 0.409, 0.477],
    (False, "resilience"): [None, 0.690, 0.852, 0.792],
    (False, "maintainability"): [0.788, 0.500, 0.501, 0.480],
    (False, "overall"): [None, 0.576, 0.694, 0.669],
}
SURE = {"one": {"beliefs": {"a": [0, 1], "b": [1, 0]}}, "two": {"beliefs": {"a": [1, 0], "b": [0, 1]}}}


@pytest.fixture
def ranked(tmp_path):
    def run(attributes, table=None, **more):
        document = {"version": 1, "grades": {"bad": 0, "good": 1}, "alternatives": ["a", "b"], "attributes": attributes}
        if table:
            (tmp_path / "m.csv").write_text(table)
        (tmp_path / "r.yaml").write_text(json.dumps(document | ({"measurements": "m.csv"} if table else {}) | more))
        return rank(load_ranking(tmp_path / "r.yaml"))

    return run


@pytest.mark.parametrize(("equal", "attribute"), PUBLISHED)
def test_every_published_utility_is_reproduced_to_three_decimals(equal, attribute):
    ranking = rank(load_ranking(EXAMPLE), equal)
    scores = next((each.scores for each in ranking.attributes if each.path == (attribute,)), ranking.overall)
    published = {name: utility for name, utility in zip(DESIGNS, PUBLISHED[equal, attribute], strict=True) if utility}
    assert {name: round(scores[name].utility, 3) for name in published} == published


def test_the_winners_published_beliefs_are_reproduced_and_the_unjudged_design_is_not_ranked():
    ranking = rank(load_ranking(EXAMPLE))
    assert list(ranking.overall) == ["multi-hop-small", "multi-hop-large", "clustered"]
    assert list(ranking.unranked) == ["single-hop"]
    beliefs = list(ranking.overall["multi-hop-small"].beliefs.values())
    assert beliefs == pytest.approx([0.0927, 0.0976, 0.1836, 0.1941, 0.4320], abs=1e-4)


def test_the_published_pairwise_judgements_give_the_published_weights(ranked):
    matrix = [[1, 0.48, 0.66], [2.09, 1, 1.95], [1.52, 0.51, 1]]
    ranking = ranked({**SURE, "three": SURE["one"]}, pairwise=matrix, method="column-mean")
    assert [each.weight for each in ranking.attributes] == pytest.approx([0.2134, 0.4986, 0.2880], abs=1e-3)
    assert ranking.consistency_ratios[()] == pytest.approx(0.012, abs=1e-3)


def test_circular_judgements_are_warned_of(ranked):
    ranking = ranked({**SURE, "three": SURE["one"]}, pairwise=[[1, 5, "1/5"], ["1/5", 1, 5], [5, "1/5", 1]])
    assert "contradict each other" in ranking.warnings[0]


def test_a_shift_of_ten_per_cent_gives_what_the_published_shifted_weights_do(ranked):
    document = yaml.safe_load(EXAMPLE.read_text())
    for attribute, weight in zip(document["attributes"].values(), [0.1885, 0.5485, 0.2631], strict=True):  # Table 6-22.
        attribute["weight"] = weight
    expected = {name: score.utility for name, score in ranked(**document).overall.items()}
    resilience = next(each for each in rank(load_ranking(EXAMPLE)).attributes if each.path == ("resilience",))
    assert resilience.shifted[0.1] == pytest.approx(expected, abs=1e-4)


def test_opposite_alternatives_change_places_at_equal_weights_however_deep_they_lie(ranked):
    pair = {"one": SURE["one"] | {"weight": 7}, "two": SURE["two"] | {"weight": 3}}
    ranking = ranked({"same": {"beliefs": {"a": [0.5, 0.5], "b": [0.5, 0.5]}}, "group": {"attributes": pair}})
    (reversal,) = next(each for each in ranking.attributes if each.path == ("group", "one")).reversals
    assert (reversal.leader, reversal.weight) == ("b", pytest.approx(0.5, abs=1e-3))


def test_what_is_unknown_widens_the_utility_and_is_warned_of(ranked):
    ranking = ranked({"only": {"beliefs": {"a": [0.1, 0.5], "b": [0.4, 0.6]}}})
    score = ranking.overall["a"]
    assert (score.lowest, score.utility, score.highest, score.unknown) == pytest.approx((0.5, 0.7, 0.9, 0.4))
    assert "too little is known to rule out b" in ranking.warnings[0]


@pytest.mark.parametrize(("worth", "expected"), [([10, 20], [0.625, 0]), ([20, 10], [0.375, 0.5])])
def test_measurements_are_shared_between_grades_and_an_empty_cell_is_unknown(ranked, worth, expected):
    table = "alternative,seed,days\na,0,12.5\na,1,99\nb,0,3\nb,1,\n"
    overall = ranked({"life": {"measured": {"column": "days", "grades": worth}}}, table).overall
    assert [overall[name].lowest for name in "ab"] == pytest.approx(expected)
    assert overall["b"].unknown == pytest.approx(0.5)


def test_the_measured_example_ranks_all_four_designs():
    assert set(rank(load_ranking(EXAMPLE.with_name("measured-ranking.yaml"))).overall) == set(DESIGNS)


@pytest.mark.parametrize(
    ("attributes", "more", "message"),
    [
        ({"x": {"beliefs": {"a": [0.7, 0.7]}}}, {}, "attributes.x.beliefs.a: they add up to 1.4"),
        ({"x": {"beliefs": {"a": [1]}}}, {}, "give 2 numbers"),
        ({"x": {"beliefs": {"A": [1, 0]}}}, {}, "did you mean 'a'"),
        ({"x": {"beliefs": {}}}, {}, "no alternative is judged on every attribute"),
        ({"x": {}}, {}, "give one of"),
        ({**SURE, "one": SURE["one"] | {"weight": 1}}, {}, "attributes.two: the other attributes here have a `weight`"),
        (SURE, {"pairwise": [[1, 3], [3, 1]]}, "pairwise: row 1, column 2"),
        (SURE, {"grades": {"good": 1, "bad": 0}}, "rising utilities"),
        ({"x": {"measured": {"column": "c", "grades": [1, 1]}}}, {}, "all rising or all falling"),
        ({"x": {"measured": {"column": "c", "grades": [1, 2]}}}, {}, "name their table"),
        ({"x": {"measured": {"column": "c", "grades": [1, 2]}}}, {"table": "alternative,c\nz,1\n"}, "m.csv, line 2"),
    ],
)
def test_a_faulty_ranking_is_refused_with_its_place(ranked, attributes, more, message):
    with pytest.raises(InputError, match=message):
        ranked(attributes, **more)


@st.composite
def assessments(draw, grades=(0, 1, 2, 3, 4)):
    """Weights, and complete beliefs in these of five grades."""
    count = draw(st.integers(1, 6))
    weights = np.array(draw(st.lists(st.floats(0.01, 1), min_size=count, max_size=count)))
    rows = st.lists(st.integers(0, 9), min_size=len(grades), max_size=len(grades)).filter(any)
    beliefs = np.zeros((count, 5))
    beliefs[:, grades] = draw(st.lists(rows, min_size=count, max_size=count))
    return weights / weights.sum(), beliefs / beliefs.sum(axis=1, keepdims=True)


def combined(weights, beliefs):
    return combine(weights, beliefs[:, None])[0]


@given(assessments((0, 1, 3, 4)), st.floats(0, 1))
def test_independence_a_grade_that_no_attribute_has_gets_no_belief(assessment, known):
    assert combined(assessment[0], assessment[1] * known)[2] == 0


@given(assessments((3,)))
def test_consensus_a_grade_that_every_attribute_has_gets_all_belief(assessment):
    assert combined(*assessment) == pytest.approx([0, 0, 0, 1, 0])


@given(assessments((1, 2, 4)))
def test_completeness_belief_stays_whole_within_the_grades_that_were_used(assessment):
    assert combined(*assessment)[[1, 2, 4]].sum() == pytest.approx(1)


@given(assessments(), st.floats(0, 0.9))
def test_incompleteness_one_incomplete_attribute_leaves_the_whole_incomplete(assessment, known):
    weights, beliefs = assessment
    beliefs[0] *= known
    assert combined(weights, beliefs).sum() < 1 - 1e-6


@given(assessments(), st.floats(0, 1))
def test_the_closed_form_is_yang_and_xus_recursion(assessment, known):
    weights, beliefs = assessment
    beliefs[::2] *= known
    mass = np.zeros(5)
    unknown = 0.0
    unweighted = 1.0
    for weight, own in zip(weights, beliefs, strict=True):
        new = weight * own
        new_unknown = weight * (1 - own.sum())
        new_unweighted = 1 - weight
        scale = 1 / (1 - (np.outer(mass, new).sum() - mass @ new))
        mass = scale * (mass * new + (unknown + unweighted) * new + mass * (new_unknown + new_unweighted))
        unknown = scale * (unknown * new_unknown + unweighted * new_unknown + unknown * new_unweighted)
        unweighted *= scale * new_unweighted
    assert combined(weights, beliefs) == pytest.approx(mass / (1 - unweighted), abs=1e-9)
