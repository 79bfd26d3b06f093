"""Whether the findings fit together, and which does not (after Jensen et al. 1991, on conflict in data)."""

import math
from dataclasses import dataclass

import numpy as np

from inference.network.explain.findings import Finding, Trials

# A finding conflicts when the others make it this many times less likely than it is alone. Our assumption: well above
# the 25 or so by which quiet detectors and a healthy plant speak against a leak that is only heard.
SURPRISE_LIMIT = 100.0
_TIE = math.log(1.5)


@dataclass(frozen=True, slots=True)
class Conflict:
    findings: tuple[Finding, ...]  # Those that disagree.
    odd_one_out: Finding | None  # The one that fits worst, if one stands out.
    surprise: float  # How many times less likely the others make it; infinite if they cannot all be true.

    @property
    def impossible(self) -> bool:
        return self.surprise == math.inf


def find_conflict(trials: Trials) -> Conflict | None:
    findings = trials.findings
    count = len(trials.findings)
    everything = set(range(count))
    logs = trials.solve(
        [everything, *({each} for each in range(count)), *(everything - {each} for each in range(count))]
    )
    together, alone, without = np.split(logs.log_evidence, [1, 1 + count])
    if together[0] == -math.inf:
        curing = np.flatnonzero(without > -math.inf).tolist()
        return Conflict(_smallest_impossible(trials), findings[curing[0]] if len(curing) == 1 else None, math.inf)
    surprise = alone + without - together
    if not count or surprise.max() < math.log(SURPRISE_LIMIT):
        return None
    worst = [findings[each] for each in np.flatnonzero(surprise > surprise.max() - _TIE).tolist()]
    return Conflict(tuple(worst), worst[0] if len(worst) == 1 else None, math.exp(min(surprise.max(), 700)))


def _smallest_impossible(trials: Trials) -> tuple[Finding, ...]:
    """Drop each finding that the contradiction does not need."""
    kept = set(range(len(trials.findings)))
    for each in range(len(trials.findings)):
        if trials.solve([kept - {each}]).log_evidence[0] == -math.inf:
            kept.remove(each)
    return tuple(trials.findings[each] for each in sorted(kept))
