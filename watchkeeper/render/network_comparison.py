"""Measured sensor networks as a table for people, as JSON, and as CSV for a ranking."""

import csv
import statistics
from collections import Counter
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from ingest.errors import writing
from simulator.comparison import Figures, Measurement
from watchkeeper.offline.counts import plural
from watchkeeper.render.printing import columns

Compared = dict[str, list[Measurement]]

# Each figure's label, the factor to its unit and its decimals.
_ROWS = {
    "delivery_ratio": ("Delivered, %", 100, 2),
    "worst_mote_delivery_ratio": ("  from the worst mote, %", 100, 1),
    "delay_mean_s": ("Delay, mean, s", 1, 2),
    "delay_p95_s": ("  95th percentile, s", 1, 2),
    "first_battery_days": ("First dead battery, days", 1, 0),
    "tenth_battery_days": ("A tenth of sensors silent, days", 1, 0),
    "radio_current_ua": ("Busiest radio, uA", 1, 0),
    "survival_ratio": ("Delivered after a tenth fail, %", 100, 2),
    "worst_failure_survival_ratio": ("Worst failure: rerouted or unhurt, %", 100, 1),
    "worst_failure_unbroken_ratio": ("  unhurt, %", 100, 1),
    "mean_hops": ("Hops, mean", 1, 1),
    "max_hops": ("  most", 1, 1),
    "extra_motes": ("Extra motes", 1, 0),
}
_WHOSE = {"worst_mote_delivery_ratio": "worst_mote_tags", "first_battery_days": "first_battery_tags"}


def summarise(runs: list[Measurement]) -> dict[str, Any]:
    design = runs[0].design
    summary = {}
    for field in fields(Figures):
        values = [getattr(run.figures, field.name) for run in runs]
        deviation = statistics.stdev(values) if len(values) > 1 else None
        summary[field.name] = {"mean": statistics.fmean(values), "sd": deviation, "values": values}
    names = [*design.names, None]
    return {
        **summary,
        "seeds": [run.seed for run in runs],
        "worst_mote_tags": [run.worst_mote_tag for run in runs],
        "first_battery_tags": [run.first_battery_tag for run in runs],
        "radius_m": design.radius_m,
        "power_dbm": design.power_dbm,
        "parents": {name: names[parent] for name, parent in zip(design.names, runs[0].parents, strict=True)},
    }


def format_table(compared: Compared) -> str:
    summaries = [summarise(runs) for runs in compared.values()]
    rows = [["", *compared]]
    for name, (label, factor, decimals) in _ROWS.items():
        rows.append([label, *(_cell(summary[name], factor, decimals) for summary in summaries)])
        if name in _WHOSE:
            most_often = (Counter(summary[_WHOSE[name]]).most_common(1)[0][0] for summary in summaries)
            rows.append(["  most often", *most_often])
    seeds = len(summaries[0]["seeds"])
    return "\n".join([*columns(rows, left=1), f"Simulated. Means +- standard deviations over {plural(seeds, 'seed')}."])


def _cell(figure: dict[str, Any], factor: float, decimals: int) -> str:
    spread = f" +- {figure['sd'] * factor:.{decimals}f}" if round((figure["sd"] or 0) * factor, decimals) else ""
    return f"{figure['mean'] * factor:.{decimals}f}{spread}"


def write_measurements(compared: Compared, path: Path) -> None:
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["alternative", "seed", *(field.name for field in fields(Figures))])
        for topology, runs in compared.items():
            for run in runs:
                writer.writerow([topology, run.seed, *(f"{value:.6g}" for value in asdict(run.figures).values())])
