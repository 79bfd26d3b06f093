"""Keeps each installation's newest step for showing, and picks the steps that are worth keeping as history."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerting.outbox import Assessments
from inference.block import State
from inference.compiled import Arrays, kernel
from inference.memory import NEVER, Remembered, Stage
from ingest.times import US_PER_S
from watchkeeper.core.assessor import Assessed
from watchkeeper.core.steps import AWAITED
from watchkeeper.site.schema import Site

# Between its regular rows, history gains one when an alarm's probability has moved by this factor, above this floor.
_MOVE = 1.5
_FLOOR = 1e-3


class Latest(NamedTuple):
    """The newest step of one installation, or of several along a first axis."""

    time_us: NDArray[np.int64]
    posterior: NDArray[np.float64]
    log_ratio: NDArray[np.float64]
    covered: NDArray[np.bool_]
    silence: NDArray[np.uint8]
    fault: NDArray[np.uint8]


class LatestState(Stage):
    def __init__(self, site: Site, alarm_columns: NDArray[np.int64]) -> None:
        self._site = site
        self._columns = alarm_columns
        self._every_us = round(max(site.timing.history_every_s, site.timing.step_s) * US_PER_S)
        initial: State = {
            "time_us": np.array(NEVER),
            "posterior": np.full(len(site.network.outcomes), np.nan),
            "log_ratio": np.zeros(len(site.indicators)),
            "covered": np.zeros(len(site.indicators), np.bool_),
            "silence": np.full(len(site.sensors), AWAITED, np.uint8),
            "fault": np.zeros(len(site.sensors), np.uint8),
            "kept_us": np.array(NEVER),
            "kept": np.zeros(len(alarm_columns)),
        }
        # Part of a step from before an edit would contradict the rest, so it is kept whole or not at all.
        layout = (list(site.sensors), list(site.indicators.items()), list(site.alarms.items()), site.network.outcomes)
        self.memory = {
            key: Remembered(array, valid_for=layout, in_us=key.endswith("_us")) for key, array in initial.items()
        }

    def of(self, state: State, owners: Any) -> Latest:
        return Latest(*(state[key][owners] for key in Latest._fields))

    def advance(self, assessed: Assessed, watched: NDArray[np.bool_], state: State) -> Assessments | None:
        owner = assessed.block.owner
        evidence = assessed.evidence
        last = np.flatnonzero(watched & np.append(owner[1:] != owner[:-1], True))
        newest: State = {
            "time_us": assessed.time_us,
            "posterior": assessed.posterior,
            "log_ratio": evidence.log_ratio,
            "covered": evidence.covered,
            "silence": assessed.rows.silence,
            "fault": evidence.fault,
        }
        for name, array in newest.items():
            state[name][owner[last]] = array[last]

        keep = watched.copy()
        chances = np.ascontiguousarray(assessed.posterior[:, self._columns])
        _pick((owner, assessed.time_us, chances), self._every_us, (state["kept_us"], state["kept"]), keep)
        if not keep.any():
            return None
        present, installation = np.unique(owner[keep], return_inverse=True)
        return Assessments(
            tuple(assessed.installations[index] for index in present.tolist()),
            self._site.network.outcomes,
            installation.astype(np.int32),
            assessed.time_us[keep],
            assessed.posterior[keep].astype(np.float32),
        )


@kernel
def _pick(rows: Arrays, every_us: int, memory: Arrays, keep: NDArray[np.bool_]) -> None:
    owner, time_us, chances = rows
    kept_us, kept = memory
    for row in range(len(owner)):
        if not keep[row]:
            continue
        who = owner[row]
        keep[row] = time_us[row] // every_us != kept_us[who] // every_us
        for alarm in range(chances.shape[1]):
            now = max(chances[row, alarm], _FLOOR)
            then = max(kept[who, alarm], _FLOOR)
            keep[row] |= now > then * _MOVE or then > now * _MOVE
        if keep[row]:
            kept_us[who] = time_us[row]
            for alarm in range(chances.shape[1]):
                kept[who, alarm] = chances[row, alarm]
