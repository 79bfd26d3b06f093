"""A ranking: each alternative's utility, and the beliefs behind it."""

from pathlib import Path

import numpy as np

from inference.ranking.analysis import Ranking
from watchkeeper.render.plots.figure import BLUE, GREY, figure


def plot_ranking(ranking: Ranking, path: Path) -> None:
    from matplotlib import colormaps

    scores = list(ranking.overall.values())
    places = range(len(ranking.overall))
    with figure(path, 11, 1.8 + 0.4 * len(scores)) as drawing:
        drawing.suptitle(ranking.name[:120], x=0.005, ha="left")
        utility, beliefs = drawing.subplots(1, 2, sharey=True)
        utility.hlines(places, [each.lowest for each in scores], [each.highest for each in scores], GREY)
        utility.plot([each.utility for each in scores], places, "o", color=BLUE)
        for place, score in enumerate(scores):
            utility.text(score.utility, place - 0.15, f"{score.utility:.3f}", ha="center")
        utility.set_yticks(places, [name[:40] for name in ranking.overall])
        utility.set(title="Utility, and its range where some is unknown", xlim=(0, 1), ylim=(len(scores) - 0.5, -0.6))

        left = np.zeros(len(scores))
        grades = list(scores[0].beliefs)
        for grade, colour in zip(grades, colormaps["cividis_r"](np.linspace(0, 1, len(grades))), strict=True):
            widths = [each.beliefs[grade] for each in scores]
            beliefs.barh(places, widths, 0.6, left.copy(), color=colour, label=grade[:20])
            left += widths
        beliefs.barh(
            places, 1 - left, 0.6, left, color="white", edgecolor=GREY, hatch="//", linewidth=0, label="unknown"
        )
        beliefs.set(title="Belief in each grade", xlim=(0, 1))
        beliefs.grid(visible=False)
        drawing.legend(loc="outside lower right", ncols=6)
