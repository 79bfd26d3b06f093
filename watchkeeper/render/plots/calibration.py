"""The probabilities that an alarm gave, against how often an incident was under way."""

from pathlib import Path

import numpy as np

from watchkeeper.offline.evaluation.report import Report
from watchkeeper.render.plots.figure import BLUE, GREY, figure

_FLOOR = 1e-6  # Where a logarithmic axis shows "never".


def plot_calibration(report: Report, path: Path) -> None:
    with figure(path, 6.5, 6) as drawing:
        axes = drawing.subplots()
        axes.plot([_FLOOR, 1], [_FLOOR, 1], color=GREY, linestyle="--", label="Perfect calibration")
        share = report.incident_share
        prior = report.prior
        if 0 < share < 1 and 0 < prior < 1:
            # By Bayes' rule, runs that are richer in incidents than the prior multiply all odds by one factor.
            given = np.geomspace(_FLOOR, 1, 200)
            weighed = given * share / prior
            expected = weighed / (weighed + (1 - given) * (1 - share) / (1 - prior))
            label = f"The same, with incidents in {100 * share:.3g} % of rows and a prior of {100 * prior:.3g} %"
            axes.plot(given, expected, color=GREY, label=label)
        label = "Observed, with 95 % interval"
        for each in report.calibration:
            if seen := each.observed:
                said, low, value, high = (
                    max(p, _FLOOR) for p in (each.mean_probability, seen.low, seen.value, seen.high)
                )
                axes.plot([said, said], [low, high], color=BLUE)
                axes.plot(said, value, "o" if seen.value else "v", color=BLUE, label=label)
                label = ""
        axes.set(xscale="log", yscale="log", xlim=(_FLOOR / 2, 2), ylim=(_FLOOR / 2, 2))
        axes.set(title=f"Calibration of {report.scores[0].name}", xlabel="Probability given")
        axes.set_ylabel("Share of those rows with an incident (a triangle is none)")
        drawing.legend(loc="outside lower center", ncols=1)
