import numpy as np
import pytest
from pydantic import TypeAdapter

from inference.ahp import RANDOM_INDEX, Judgement, weigh
from ingest.errors import InputError

ESCALATION = [[1, 3.4, 6.33], [0.29, 1, 5], [0.16, 0.2, 1]]  # Loughney 2017, chapter 4


def test_the_thesis_matrix_gives_its_published_weights_and_ratio():
    found = weigh(ESCALATION, "column-mean")
    assert found.weights == pytest.approx((0.6488, 0.2731, 0.0781), abs=0.002)  # Its cells are rounded.
    assert (round(found.lambda_max, 3), round(found.consistency_ratio, 3)) == (3.114, 0.098)
    assert found.consistent


@pytest.mark.parametrize("method", ["eigenvector", "column-mean", "geometric-mean"])
def test_consistent_judgements_give_back_the_weights_behind_them(method):
    weights = np.array([0.1, 0.5, 0.15, 0.25])
    found = weigh(weights[:, None] / weights, method)
    assert found.weights == pytest.approx(weights)
    assert found.consistency_ratio == pytest.approx(0, abs=1e-12)


def test_judgements_that_go_in_a_circle_are_inconsistent():
    found = weigh([[1, 3, 1 / 3], [1 / 3, 1, 3], [3, 1 / 3, 1]])
    assert found.lambda_max == pytest.approx(1 + 3 + 1 / 3)
    assert not found.consistent


def test_the_random_index_of_order_8_is_saatys_and_not_the_misprint():
    assert RANDOM_INDEX[8] == 1.41


def test_a_judgement_may_be_a_fraction():
    assert TypeAdapter(list[Judgement]).validate_python(["1/4", 3]) == [0.25, 3]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 3], [3, 1]], "row 2, column 1 must be 0.333"),
        ([[2, 1], [1, 1]], "compares an item with itself"),
        ([[1, 0], [1, 1]], "positive number"),
        ([[1, 2]], "must be square"),
    ],
)
def test_a_wrong_matrix_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        weigh(matrix)
