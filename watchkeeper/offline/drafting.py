"""A first site file from any one log: commissioning, on as much of the log's start as looks healthy.

The log may hold incidents, so the length that is learned from doubles only while four times as much raises no alarm.
The draft takes the start of each later run as normal, so that it is not tied to the operating point of this log.
"""

import numpy as np

from ingest.errors import InputError
from watchkeeper.offline.commissioning.bench import Bench, held_for
from watchkeeper.offline.commissioning.history import History
from watchkeeper.offline.commissioning.new_site import ALARM
from watchkeeper.offline.commissioning.procedure import Commissioned, Request, commission_new

_FIRST_SAMPLES = 300


def draft_site(history: History, request: Request) -> Commissioned:
    usual_s = float(np.median([each.interval_s for each in history.tags.values()]))
    rows = round(_FIRST_SAMPLES * max(usual_s / history.step_s, 1))
    owner = history.block.owner
    position = np.arange(len(owner)) - np.searchsorted(owner, owner)  # Within its run.
    while rows <= position.max():
        try:
            draft = commission_new(history.rows(position < rows), request)
        except InputError:  # Nothing has varied yet.
            pass
        else:
            chance = Bench(draft.site, history.step_s).probabilities(history.rows(position < 4 * rows))[ALARM]
            if held_for(chance >= 0.5, round(draft.site.alarms[ALARM].raise_after_s / history.step_s)).any():
                return draft
        rows *= 2
    return commission_new(history, request)
