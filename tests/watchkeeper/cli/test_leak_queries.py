import json

import pytest


@pytest.fixture
def log(cli, tmp_path):
    cli("simulate", "--scenario", "undetected-leak", "--duration", "12m", "--out", tmp_path / "leak.csv")
    return tmp_path / "leak.csv"


def test_explain_gives_the_leaks_size_and_place_and_the_explanations_weighed(cli, log):
    found = json.loads(cli("explain", log, "gas_release", "--at", "peak", "--json").stdout)
    assert found["leak"]["place"] == "Fuel line A"
    assert found["leak"]["low_kg_s"] < 0.15 < found["leak"]["high_kg_s"]
    assert "air vent would not explain A-FUEL-F" in "\n".join(found["explanations"])


def test_sensitivity_varies_the_assumptions_of_the_evidence(cli, log):
    raised = json.loads(cli("replay", log, "--json").stdout.splitlines()[0])
    found = json.loads(cli("sensitivity", log, "gas_release", "--at", raised["time"], "--json").stdout)
    by_key = {each["key"].removeprefix("indicators.gas."): each for each in found["assumptions"]}
    rate = by_key["per_year"]
    faults = by_key["sensor_faults_per_year"]
    # Leaks that begin twice as often have twice the odds; faults that do so explain more of the readings.
    assert rate["high"] / (1 - rate["high"]) == pytest.approx(4 * rate["low"] / (1 - rate["low"]), rel=0.01)
    assert faults["high"] < found["probability"] < faults["low"]
