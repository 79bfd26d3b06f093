"""What commissioning makes of the tags, the budget and the trials."""

import numpy as np
import pytest

from ingest.errors import InputError
from tests.watchkeeper.offline.commissioning.plant import (
    DAY,
    changes,
    commissioned,
    commissioned_pump,
    events_of,
    pump,
    readings,
)
from tests.watchkeeper.small_site import at
from watchkeeper.offline.commissioning import history as history_module
from watchkeeper.offline.commissioning.history import read_history
from watchkeeper.offline.commissioning.natures import Nature
from watchkeeper.offline.commissioning.procedure import Request, commission_new, with_trials
from watchkeeper.offline.commissioning.relations import find_relations

ROWS = np.arange(2 * DAY)


def test_each_tags_nature_and_habit_is_found():
    random = np.random.default_rng(0)
    columns = pump(2, seed=0) | {
        "fan": ROWS // 500 % 2,
        "coarse": 32 + random.integers(-1, 2, len(ROWS)),
        "row": ROWS,
        "class": 0 * ROWS,
        "wind_speed": random.gamma(2, 2, len(ROWS)),
        "CH4_north": random.normal(2, 0.1, len(ROWS)),
        "NOx": random.normal(5, 0.1, len(ROWS)),
        "compressed": np.interp(ROWS, ROWS[::100], random.normal(70, 1, 29)),
        "door": np.where(np.isin(ROWS, [0, 700, 720, 2000]), ROWS % 3 == 0, np.nan),
    }
    done = commissioned(columns, units={"NOx": "ppm"})
    assert {
        each.tag: (each.nature, each.habit, each.watched) for each in done.account.tags if each.tag not in pump(1, 0)
    } == {
        "fan": ("switch", "held", True),
        "coarse": ("measurement", "regular", True),
        "row": ("counter", "interpolated", False),
        "class": ("label", "held", False),
        "wind_speed": ("weather", "regular", False),
        "CH4_north": ("gas detector", "regular", True),
        "NOx": ("measurement", "regular", True),
        "compressed": ("measurement", "interpolated", True),
        "door": ("switch", "on change", True),
    }
    assert "class" not in done.site.sensors
    assert [each for each in events_of(done.site, columns) if each.active] == []


@pytest.mark.parametrize("tag", ["flow: #1", "null", "1e5", "yes", "Температура", "a'b\"c", "<b>"])
def test_any_name_survives_the_site_file(tag):
    columns = pump(1, seed=0)
    columns[tag] = columns.pop("load")
    assert tag in commissioned(columns).site.indicators["unusual"].measurements["flow"].related.given


@pytest.mark.parametrize("rows", [3, 12, 150])
def test_a_very_short_history_gives_a_site_and_a_warning(rows):
    account = with_trials(commissioned(pump(rows / DAY, seed=0)), each_sensor_out=True)
    assert "too short to support one false alarm in 30 d: that takes 90 d" in account.warnings[0]


def test_a_log_with_nothing_that_varies_is_refused():
    with pytest.raises(InputError, match="'spare' never changes"):
        commissioned({"spare": 0 * ROWS})


def heavy_tailed(days, seed):
    return {"level": np.random.default_rng(seed).standard_t(3, days * DAY)}


def test_a_budget_that_the_history_supports_is_kept_on_new_data_and_a_looser_one_is_more_sensitive():
    loose, tight = (commissioned(heavy_tailed(30, 0), period_s=days * 86400) for days in (1, 10))
    for done, allowed in ((loose, 60), (tight, 6)):
        assert (done.account.budgets["anomaly"].is_supported, done.account.warnings) == (True, [])
        assert sum(each.change == "raised" for each in events_of(done.site, heavy_tailed(60, 1))) <= allowed
    sizes = [with_trials(each, each_sensor_out=False).steps[0].step.size for each in (loose, tight)]
    assert sizes[0] < sizes[1]


def test_the_smallest_step_of_the_trials_holds_in_the_monitor_on_new_data():
    done = commissioned_pump()
    (trial,) = (each for each in with_trials(done, each_sensor_out=True).steps if each.tag == "pressure")
    assert trial.step_without_them > 5 * trial.step.size

    def is_caught(seed, size):
        run = pump(1 + 300 / DAY, seed)
        run["pressure"][DAY:] += size
        return any(row >= DAY for _, _, row in changes(events_of(done.site, run)))

    assert sum(is_caught(seed, trial.step.size) for seed in range(10, 20)) >= 7
    assert sum(is_caught(seed, trial.step.size / 2) for seed in range(10, 20)) <= 2


@pytest.mark.parametrize("request_", [{"label": "fault"}, {"incidents": {"": [(at(60 * DAY), at(120 * DAY))]}}])
def test_listed_incidents_are_left_out_however_long(request_):
    is_fault = np.arange(3 * DAY) // DAY == 1
    history = pump(3, seed=0) | {"fault": is_fault}
    history["vibration"] += is_fault
    normal = commissioned(history, **request_).site.indicators["unusual"].measurements["vibration"].alone
    assert normal.intercept == pytest.approx(3, abs=0.01)


def test_an_incident_of_a_misspelt_installation_or_outside_the_logs_is_warned_of():
    hour = (at(3600), at(7200))
    incidents = {"": [hour, (at(10**7), at(10**7 + 60))], "alhpa": [hour]}
    warnings = commissioned(pump(1, seed=0), incidents=incidents).account.warnings
    (warning,) = [each for each in warnings if "of the incidents" in each]
    assert "for 2 of the incidents" in warning
    assert "on 'alhpa'" in warning


def test_logs_of_the_same_hours_are_runs_of_their_own():
    history = read_history([[readings(pump(1, seed))] for seed in range(3)])
    assert commission_new(history, Request()).account.history_s == 3 * 86400


def test_a_history_that_is_too_large_is_thinned_and_still_serves(monkeypatch):
    monkeypatch.setattr(history_module, "MAX_CELLS", 10_000)
    done = commissioned(pump(5, seed=0))
    assert (len(done.healthy.block) <= 2500, done.site.timing.step_s) == (True, 60)
    assert any("thinned" in each for each in done.account.warnings)
    assert events_of(done.site, pump(3, seed=1)) == []


def test_a_loggers_mark_for_no_value_is_not_learned():
    history = pump(1, seed=0)
    history["vibration"][::50] = -1e200
    normal = commissioned(history).site.indicators["unusual"].measurements["vibration"].alone
    assert normal.intercept == pytest.approx(3, abs=0.02)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_history_too_short_for_a_lag_to_settle_still_gives_its_relations():
    history = read_history([[readings(pump(0.2, seed=0))]])
    natures = {each: Nature("measurement", "regular", 0, None) for each in ("load", "flow")}
    assert set(find_relations(history, natures, lag_s=86400)) == {"load", "flow"}
