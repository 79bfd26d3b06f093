"""`fault-tree`, `event-tree` and `rank`, as their users call them."""

import csv
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ingest.errors import InputError
from watchkeeper.cli.app import build_app

EXAMPLES = Path(__file__).parents[3] / "examples"
COOLING = EXAMPLES / "cooling-water/fault-tree.yaml"
RANKING = EXAMPLES / "wsn-choice/ranking.yaml"
COMPRESSOR = (EXAMPLES / "compressor/event-tree.yaml", "--precursors", EXAMPLES / "compressor/precursors.csv")


def run(*args):
    done = CliRunner().invoke(build_app(), list(map(str, args)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def test_fault_tree_gives_the_contracts_json():
    found = json.loads(
        run(
            "fault-tree", COOLING, "--top", "freshwater-line-fails", "--time", 16, "--reaches", 0.118818014, "--json"
        ).stdout
    )
    assert (found["top"], found["probability"], found["exact"]) == (
        "freshwater-line-fails",
        pytest.approx(0.39707618),
        True,
    )
    assert found["limit"]["crossed_h"] == pytest.approx(1)


def test_fault_tree_writes_every_gate_and_event_by_the_hour_and_draws_them(tmp_path):
    files = {"--out": tmp_path / "curves.csv", "--plot": tmp_path / "plot.svg", "--draw": tmp_path / "tree.svg"}
    printed = run(
        "fault-tree", COOLING, "--time", 16, "--step", 1, "--gates", *(each for pair in files.items() for each in pair)
    )
    assert "freshwater-line-fails  or            0.3971       0.6029" in printed.stdout
    with files["--out"].open() as file:
        rows = {(row["name"], row["time_h"]): row for row in csv.DictReader(file)}
    assert len(rows) == 17 * (11 + 14)
    assert float(rows["strainer", "2"]["reliability"]) == pytest.approx(1 - 0.043736101)
    assert "Fussell-Vesely at 16 h" in files["--plot"].read_text()
    assert all(word in files["--draw"].read_text() for word in ("PAND", "2/3", "tank-leaks"))


def test_fault_tree_at_its_time_limit_gives_bounds_and_names_what_it_left_out(tmp_path):
    pairs = {name: {"kind": "and", "inputs": list(name)} for name in ("ab", "bc", "ca")}
    gates = pairs | {"top": {"kind": "or", "inputs": list(pairs)}}
    path = tmp_path / "tree.yaml"
    path.write_text(
        json.dumps({"version": 1, "gates": gates, "events": {each: {"probability": 0.1} for each in "abc"}})
    )
    assert "bounds" not in json.loads(run("fault-tree", path, "--time-limit", "5m", "--json").stdout)

    at_once = ("fault-tree", path, "--time-limit", "0.000001s")
    found = json.loads(run(*at_once, "--gates", "--json").stdout)
    low, high = found["bounds"]
    assert 0 < low < 3 * 0.1**2 - 2 * 0.1**3 < high < 0.03
    assert low <= found["probability"] <= high
    assert not found["exact"]
    assert "time limit" in found["notes"][0]
    assert "importance, cut sets, --gates" in found["notes"][1]
    assert "between 0.00999999 and 0.0297011." in run(*at_once).stdout
    with pytest.raises(InputError, match=r"curves\.csv: not written"):
        run(*at_once, "--out", tmp_path / "curves.csv")
    assert not (tmp_path / "curves.csv").exists()


def test_a_name_stays_text_in_the_terminal_and_in_a_spreadsheet(tmp_path):
    tree = {
        "version": 1,
        "gates": {"=1+1\x1b[2J": {"kind": "or", "inputs": ["a"]}},
        "events": {"a": {"probability": 0}},
    }
    (tmp_path / "tree.yaml").write_text(json.dumps(tree))
    assert "\x1b" not in run("fault-tree", tmp_path / "tree.yaml", "--gates", "--out", tmp_path / "out.csv").stdout
    assert ",'=1+1" in (tmp_path / "out.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--reaches", "2"], "--reaches"),
        (["--time-limit", "soon"], "--time-limit: 'soon' is not a duration"),
        (["--time-limit", "0s"], "--time-limit must be above 0"),
        (["--out", COOLING], "overwrite"),
        (["--out", "nowhere/x.csv"], "folder does not exist"),
        (["--step", "1e-9", "--out", "x.csv"], "--step"),
    ],
)
def test_fault_tree_refuses_a_bad_flag(flags, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        run("fault-tree", COOLING, *flags)


def test_event_tree_gives_the_contracts_json_and_warns_beside_it():
    done = run("event-tree", *COMPRESSOR, "--json")
    periods = json.loads(done.stdout)["periods"]
    assert [each["period"] for each in periods] == ["prior", "1", "2", "3", "4", "5"]
    assert (periods[0]["barriers"]["2"], periods[5]["end_states"]["19"]) == pytest.approx((0.025, 1.83e-4), rel=0.006)
    assert periods[5]["per_period"]["end_states"]["19"] == pytest.approx(0.08 * 1.83e-4, rel=0.006)
    assert done.stderr.startswith("warning: barrier 7 (safety valve)")


def test_event_tree_prints_and_plots(tmp_path):
    printed = run("event-tree", *COMPRESSOR, "--counts", "per-period", "--plot", tmp_path / "plot.svg").stdout
    assert "112 of 367" in printed  # The flow controller's five rows, added up.
    assert "Barrier 4 (outlet valve) matters most." in printed
    assert "C releases gas" in (tmp_path / "plot.svg").read_text()


def test_rank_gives_the_contracts_json_and_prints_and_plots(tmp_path):
    utilities = json.loads(run("rank", RANKING, "--json").stdout)["utilities"]
    assert utilities == pytest.approx(
        {"multi-hop-small": 0.694, "multi-hop-large": 0.669, "clustered": 0.576}, abs=5e-4
    )
    printed = run("rank", RANKING, "--equal-weights", "--plot", tmp_path / "plot.svg").stdout
    assert "multi-hop-small  0.597" in printed
    assert "Not ranked: single-hop" in printed
    assert "0.597" in (tmp_path / "plot.svg").read_text()
