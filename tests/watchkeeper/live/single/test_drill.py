from tests.drill import Drill


def test_nothing_is_lost_through_kills_a_broker_restart_dead_outputs_and_a_full_disk(tmp_path):
    found = Drill(tmp_path, seed=0).run(kills=4)
    assert found.sent > 5000
    assert found.events > 10
    assert (found.lost, found.stored_twice, found.undelivered) == (0, 0, [])
    assert found.late_leaks_told == found.late_leaks_sent > 0
    assert found.replay_is_exact
