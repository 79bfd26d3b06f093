"""Trials from the simulator's random runs, in which an incident is a release."""

from collections.abc import Iterator
from dataclasses import replace

from simulator.campaigns import Campaign, Run
from watchkeeper.offline.evaluation.trial import Interval, Trial
from watchkeeper.offline.progress_line import ProgressLine

_TO_THE_END_US = 2**62


def campaign_trials(campaign: Campaign) -> Iterator[Trial]:
    progress = ProgressLine()
    try:
        for done, run in enumerate(campaign.runs()):
            progress.show("Simulating", done / len(campaign))
            yield simulated_trial(run)
    finally:
        progress.clear()


def simulated_trial(run: Run) -> Trial:
    def releases(_: str) -> list[Interval]:
        return [(each.start_us, each.end_us or _TO_THE_END_US) for each in run.truth if each.event == "release"]

    # Without a name, the readings are those of the site's default installation, whatever that is called.
    batches = (replace(batch, installations=("",)) for batch in run.batches())
    return Trial("the simulated run", batches, releases, by_step=True, truth=lambda: run.truth)
