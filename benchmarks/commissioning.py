"""The figures in docs/commissioning.md: `python -m benchmarks.commissioning [PART]...`, with WATCHKEEPER_DATA set.

Every site is commissioned by the one procedure, with no edit, and then run through the monitor. `in view` marks the
data on which the procedure was tuned, and `unseen` the rest.
"""

import argparse
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ingest.reading import Readings
from watchkeeper.offline.commissioning.bench import is_active
from watchkeeper.offline.commissioning.history import read_history, stretches
from watchkeeper.offline.commissioning.procedure import Request, commission_new
from watchkeeper.offline.evaluation.labels import listed_trial, read_incidents
from watchkeeper.offline.evaluation.report import summarise
from watchkeeper.offline.evaluation.tally import tally
from watchkeeper.offline.evaluation.trial import Interval, run_trial
from watchkeeper.render.printing import columns
from watchkeeper.site.schema import Site

_LABELS = ("class", "anomaly", "fault")
_NO_INPUT = (*_LABELS, "changepoint", "v24_PT417")
_SET_POINT_PPM = 5
_METHANE_GRACE_S = 600


@dataclass(frozen=True)
class LabelledRun:
    group: str
    healthy: pd.DataFrame
    scored: pd.DataFrame
    skip_rows: int = 0
    grace_s: float = 0
    incidents: Sequence[Interval] = field(default_factory=list)
    is_methane: bool = False


def _table(path: Path, separator: str = ",") -> pd.DataFrame:
    """Indexed by microseconds, in order, with each time once."""
    table = pd.read_csv(path, sep=separator, index_col=0).dropna(axis=1, how="all")
    table.index = pd.to_datetime(table.index, utc=True).as_unit("us").astype("int64")
    return table[~table.index.duplicated(keep="last")].sort_index()


def _faults(table: pd.DataFrame) -> list[Interval]:
    """An empty label carries on the one before, as in `watchkeeper evaluate`."""
    label = next(table[each] for each in _LABELS if each in table).ffill().fillna(0).to_numpy() != 0
    return [(int(table.index[first]), int(table.index[end - 1])) for first, end in stretches(label)]


def _readings(table: pd.DataFrame) -> list[Readings]:
    table = table.drop(columns=list(_NO_INPUT), errors="ignore")
    values = table.to_numpy(np.float64)
    row, tag = np.nonzero(~np.isnan(values))
    time_us = table.index.to_numpy()[row]
    return [Readings.from_columns(("alpha",), list(table), tag=tag, time_us=time_us, value=values[row, tag])]


def _group(is_unseen: bool) -> str:
    return "unseen" if is_unseen else "in view"


def _from_start(group: str, table: pd.DataFrame, rows: int | None = None) -> LabelledRun:
    """By default, the first half of the healthy start is learned from."""
    faults = _faults(table) if set(_LABELS) & set(table) else []
    rows = rows or int(np.searchsorted(table.index, faults[0][0]) if faults else len(table)) // 2
    return LabelledRun(group, table.iloc[:rows], table, rows, incidents=faults)


def wells_long(data: Path) -> Iterator[LabelledRun]:
    for well in ("WELL-00001", "WELL-00003", "WELL-00005"):
        train, test = (_table(data / f"wells-long/{well}_{part}.csv.gz") for part in ("train", "test"))
        yield LabelledRun(_group(well == "WELL-00005"), train, test)


def wells_many(data: Path) -> Iterator[LabelledRun]:
    for kind in "01258":  # Classes 3 and 4 have no healthy start.
        for at, path in enumerate(sorted(data.glob(f"wells-many/{kind}/*"))):
            yield _from_start(_group(at % 3 == 1), _table(path))


def tep(data: Path) -> Iterator[LabelledRun]:
    healthy = _table(data / "tep/d00.csv.gz")
    yield LabelledRun("d00_te, in view", healthy, _table(data / "tep/d00_te.csv.gz"))
    for number in range(1, 22):
        table = _table(data / f"tep/d{number:02}.csv.gz")
        yield LabelledRun(_group(number % 3 == 2), healthy, table, incidents=[(table.index[0], table.index[-1])])


def skab(data: Path) -> Iterator[LabelledRun]:
    for at, path in enumerate(sorted(data.glob("skab/*/*.csv"), key=str)):
        yield _from_start(_group(at % 3 == 1), _table(path, ";"), 400)
    yield _from_start("anomaly-free, in view", _table(data / "skab/anomaly-free.csv", ";"), 400)


def methane(data: Path) -> Iterator[LabelledRun]:
    """The first half, without its listed releases, is learned from. The whole is scored."""
    for group, log, listed in (
        ("METEC week, in view", "methane/methane_ppm_1min.csv", "methane/leak_data.csv"),
        ("METEC 2022, in view", "methane-metec-max/2022.csv.gz", "methane-metec-max/2022_releases.csv"),
        ("METEC 2023, unseen", "methane-metec-max/2023.csv.gz", "methane-metec-max/2023_releases.csv"),
        ("Stanford, unseen", "methane-stanford/readings.csv.gz", "methane-stanford/releases.csv"),
    ):
        table = _table(data / log)
        releases = read_incidents(data / listed)[""]
        is_healthy = ~_excused(table, releases) & (np.arange(len(table)) < len(table) / 2)
        yield LabelledRun(group, table[is_healthy], table, 0, _METHANE_GRACE_S, releases, is_methane=True)


def cranfield(data: Path) -> Iterator[LabelledRun]:
    healthy = _table(data / "cranfield/train.csv.gz")
    for kind, run in product("1234", "23"):
        table = _table(data / f"cranfield/Set{kind}_{run}.csv.gz")
        yield LabelledRun("unseen", healthy, table, grace_s=86400, incidents=_faults(table))


def pronto(data: Path) -> Iterator[LabelledRun]:
    for path in sorted(data.glob("pronto/*_1[25]0.csv.gz")):
        yield _from_start("unseen", _table(path))


def nab(data: Path) -> Iterator[LabelledRun]:
    table = _table(data / "nab/machine_temperature_system_failure.csv")
    yield LabelledRun("unseen", table.iloc[:2016], table, 2016, incidents=read_incidents(data / "nab/windows.csv")[""])


def gas_turbine(data: Path) -> Iterator[LabelledRun]:
    """It has no labels, and is taken as healthy. It is the one history that is long enough for the budget."""
    years = [pd.read_csv(data / f"gas-turbine/gt_{year}.csv") for year in (2011, 2012, 2013)]
    healthy, *later = (each.set_index((1_300_000_000 + 3600 * each.index) * 10**6) for each in years)
    for table in later:
        yield LabelledRun("unseen", healthy, table)


def _excused(table: pd.DataFrame, releases: Sequence[Interval]) -> NDArray[np.bool_]:
    time_us = table.index.to_numpy()
    return np.any([(start <= time_us) & (time_us <= end + _METHANE_GRACE_S * 1e6) for start, end in releases], axis=0)


class _Baseline:
    """A rule for `run_trial`: principal components with the site's own delays, or a bare set point for methane.

    The components keep 90 % of the variance. T squared and Q each have their largest value in training as the limit.
    """

    def __init__(self, run: LabelledRun, site: Site) -> None:
        self.text = f"over {_SET_POINT_PPM} ppm" if run.is_methane else "PCA"
        self._is_methane = run.is_methane
        self._is_gas = np.array([tag != "wind_speed" for tag in site.sensors])
        rule = site.alarms["anomaly"]
        self._delays = (round(rule.raise_after_s / site.timing.step_s), round(rule.clear_after_s / site.timing.step_s))
        values = run.healthy[list(site.sensors)].to_numpy(np.float64)
        self._mean = np.nanmean(values, axis=0)
        spread = np.nanstd(values, axis=0)
        self._spread = np.where(spread > 1e-9 * np.abs(self._mean), spread, np.inf)
        _, singular, axes = np.linalg.svd(self._scaled(values), full_matrices=False)
        kept = int(np.searchsorted(np.cumsum(singular**2) / np.sum(singular**2), 0.9)) + 1
        self._axes = axes[:kept]
        self._variances = singular[:kept] ** 2 / len(values)
        self._limits = self._statistics(values).max(axis=0) + 1e-9

    def _scaled(self, values: Any) -> Any:
        return np.nan_to_num((values - self._mean) / self._spread)

    def _statistics(self, values: Any) -> Any:
        scaled = self._scaled(values)
        scores = scaled @ self._axes.T
        residuals = scaled - scores @ self._axes
        return np.column_stack([(scores**2 / self._variances).sum(axis=1), (residuals**2).sum(axis=1)])

    def look(self, value: NDArray[np.float64]) -> NDArray[Any]:
        over = value[:, self._is_gas] > _SET_POINT_PPM if self._is_methane else self._statistics(value) > self._limits
        return np.asarray(over.any(axis=1))

    def active(self, time_us: NDArray[np.int64], seen: NDArray[Any]) -> NDArray[np.bool_]:
        return seen if self._is_methane else is_active(seen, ~seen, self._delays)


def _score(runs: Iterator[LabelledRun]) -> None:
    sites: dict[int, tuple[pd.DataFrame, Site]] = {}
    tallies = defaultdict(list)
    health = 0
    for run in runs:
        if id(run.healthy) not in sites:
            site = commission_new(read_history([_readings(run.healthy)]), Request()).site
            sites[id(run.healthy)] = (run.healthy, site)
        site = sites[id(run.healthy)][1]
        baseline = _Baseline(run, site)
        trial = listed_trial(run.group, _readings(run.scored), {"": list(run.incidents)})
        (track,) = run_trial(trial, site, "anomaly", [baseline], None)
        health += sum(any("frozen" in line.lower() for line in each.because) for each in track.events if each.active)
        counted = tally(track, run.grace_s, run.skip_rows)
        tallies[run.group].append(counted)
        if run.group in ("in view", "unseen"):
            tallies["both"].append(counted)
    if not (tallies.get("in view") and tallies.get("unseen")):
        tallies.pop("both", None)
    rows = [
        ["", "", "Caught", "Stood", "Delay, s", "Raises", "False", "Days", "False min", "Healthy %", "Missed %", "F1"]
    ]
    for group, each in sorted(tallies.items()):
        report = summarise(each, ["Watchkeeper", baseline.text], 0.01)
        for score in report.scores:
            figures = [
                f"{score.caught} of {report.incidents}",
                f"{score.already_stood}",
                f"{score.median_delay_s.value:.0f}" if score.median_delay_s else "",
                f"{score.raises}",
                f"{score.false_alarms}",
                f"{report.healthy_days:.2f}",
                f"{score.false_minutes:.0f}",
                *(f"{100 * it.value:.1f}" if it else "" for it in (score.false_alarm_rate, score.missed_alarm_rate)),
                f"{score.f1.value:.2f}" if score.f1 else "",
            ]
            rows.append([group, score.name, *figures])
    print(*columns(rows, left=2), f"Events that call a sensor frozen: {health}", sep="\n", flush=True)


def _best_possible(run: LabelledRun) -> None:
    """With hindsight: the fewest false minutes of any level, dead band and hold that meet the other two aims."""
    ppm = np.nan_to_num(run.scored.drop(columns="wind_speed", errors="ignore").max(axis=1).to_numpy())
    time_us = run.scored.index.to_numpy()
    during = [rows for start, end in run.incidents if (rows := (start <= time_us) & (time_us <= end)).any()]
    is_false = ~_excused(run.scored, run.incidents)
    needed = sum((ppm[rows] > _SET_POINT_PPM).any() for rows in during)
    found = []
    for level, share, hold in product(np.arange(1, 9, 0.5), (0.1, 0.2, 0.4, 0.6, 0.8, 1), (0, 5, 10, 15, 20, 30, 60)):
        active = is_active(ppm > level, ppm <= share * level, (0, hold))
        if len(stretches(active)) <= 2 * len(during) and sum(active[rows].any() for rows in during) >= needed:
            found.append(int((active & is_false).sum()))
    fewest = min(found, default=None)
    print(f"{run.group}: with hindsight, {needed} catches and two raises a release cost {fewest} false minutes")


_PARTS: dict[str, Callable[[Path], Iterator[LabelledRun]]] = {
    each.__name__.replace("_", "-"): each
    for each in (wells_long, wells_many, tep, skab, methane, cranfield, pronto, nab, gas_turbine)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(_PARTS)}; all by default")
    parser.add_argument("--data", type=Path, default=os.environ.get("WATCHKEEPER_DATA"))
    options = parser.parse_args()
    for part in options.parts or _PARTS:
        if part not in _PARTS:
            parser.error(f"there is no part {part!r}; choose from {', '.join(_PARTS)}")
        if not (options.data and (options.data / part).is_dir()):
            parser.error(f"set WATCHKEEPER_DATA to the folder that holds {part}/")
        print(f"\n{part}")
        _score(_PARTS[part](options.data))
        for run in methane(options.data) if part == "methane" else ():
            _best_possible(run)


if __name__ == "__main__":
    main()
