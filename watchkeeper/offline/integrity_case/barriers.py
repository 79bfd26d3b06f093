"""Each barrier's record against its design."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from inference.event_tree.beta import Estimate, estimate, prior_warning
from inference.integrity import NumberChange
from inference.integrity.barriers import barrier_entry
from watchkeeper.offline.integrity_case.risk import Span
from watchkeeper.site.schema import Site

LEVEL = 0.9

Verdict = Literal["untested", "worse than design", "not shown to differ", "better than design"]


@dataclass(frozen=True, slots=True)
class BarrierFigures:
    node: str
    design: float  # The probability of failing on demand.
    demands: dict[str, int]  # In the period, by result; and so are the proof tests.
    proof_tests: dict[str, int]
    failures: int  # From the start of its history to the period's end.
    successes: int
    estimate: Estimate
    verdict: Verdict
    warning: str | None


def barrier_figures(site: Site, changes: Sequence[tuple[int, NumberChange]], span: Span) -> list[BarrierFigures]:
    """`changes` are one installation's, oldest first."""
    found = []
    for node, spec in site.integrity.barriers.items():
        own = [(time_us, each) for time_us, each in changes if each.node == node and time_us <= span[1]]
        counted = [each for _, each in own if each.failures is not None]
        failures, successes = (counted[-1].failures or 0, counted[-1].successes or 0) if counted else (0, 0)
        demands, tests = (
            dict(Counter(str(each.result) for time_us, each in own if each.cause == cause and time_us >= span[0]))
            for cause in ("demand", "proof-test")
        )
        design = barrier_entry(site.network, node, spec).design
        history = (design * spec.prior_demands, (1 - design) * spec.prior_demands, failures, successes)
        now = estimate(*history, LEVEL)
        verdict: Verdict = "not shown to differ" if failures + successes else "untested"
        if failures + successes and not now.low <= design <= now.high:
            verdict = "worse than design" if failures > design * (failures + successes) else "better than design"
        found.append(
            BarrierFigures(node, design, demands, tests, failures, successes, now, verdict, prior_warning(*history))
        )
    return found
