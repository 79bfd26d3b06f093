import numpy as np

from watchkeeper.web.envelope import BUCKETS, Envelope

STEPS = 100_000


def points_of(values, pieces):
    envelope = Envelope(0, 1)
    for part in np.array_split(np.arange(STEPS), pieces):
        envelope.add(part, ["a"], values[part, None])
    return envelope.points("a")


def test_a_spike_of_one_step_and_a_gap_keep_their_places_in_a_long_run():
    values = np.zeros(STEPS)
    values[12_345] = 9
    values[70_000:80_000] = np.nan
    time_us, kept = points_of(values, 37)
    assert len(kept) <= 2 * BUCKETS
    assert time_us[kept == 9].tolist() == [12_345]
    gap = time_us[np.isnan(kept)]
    assert 70_000 <= gap.min() < 70_200
    assert 79_700 < gap.max() < 80_000


def test_how_the_steps_are_cut_into_blocks_changes_nothing():
    values = np.random.default_rng(1).normal(size=STEPS).round()
    assert np.array_equal(points_of(values, 1), points_of(values, 333))
