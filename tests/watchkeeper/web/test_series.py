import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from watchkeeper.web.series import not_superseded, thin

S = 1_000_000


def test_one_second_of_danger_and_one_of_ignorance_survive_a_week_of_thinning():
    value = np.full(604_800, 1e-5)
    value[300_000] = 0.9
    value[300_001] = np.nan
    points = thin(np.arange(604_800) * S, value, 100, 3 * S)
    assert len(points) <= 203
    assert {("1970-01-04T11:20:00Z", 0.9), ("1970-01-04T11:20:01Z", None), ("1970-01-07T23:59:59Z", 1e-5)} <= set(
        points
    )


def test_a_value_is_not_drawn_across_a_gap():
    points = thin(np.array([0, 1, 50]) * S, np.array([1.0, 2.0, 3.0]), 100, 5 * S)
    assert [(time[-3:-1], value) for time, value in points] == [("00", 1), ("01", 2), ("06", None), ("50", 3)]


def test_a_backlog_replaces_what_was_assessed_in_the_silence():
    assert not_superseded(np.array([1, 2, 3, 4, 2, 3, 4, 5])).tolist() == [
        True,
        False,
        False,
        False,
        True,
        True,
        True,
        True,
    ]


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=200), st.integers(1, 20))
def test_thinning_keeps_order_the_extremes_and_the_last_value(values, buckets):
    times, kept = zip(*thin(np.arange(len(values)) * S, np.array(values), buckets, S), strict=True)
    assert list(times) == sorted(set(times))
    assert (min(kept), max(kept), kept[-1]) == (min(values), max(values), values[-1])
    assert len(kept) <= 2 * buckets + 1
