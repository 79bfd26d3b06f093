"""What commissioning found, as `--json` gives it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from inference.indicators.leak.spec import Leak
from inference.indicators.unusual import Unusual
from inference.sensors import listed
from ingest.times import describe_duration
from watchkeeper.offline.commissioning.budget import PERIODS_NEEDED, Budget, allowed_raises
from watchkeeper.offline.commissioning.faults import LeftOut
from watchkeeper.offline.commissioning.history import History
from watchkeeper.offline.commissioning.leak_trials import LeakTrials
from watchkeeper.offline.commissioning.natures import Nature
from watchkeeper.offline.commissioning.step_trials import TagTrial
from watchkeeper.offline.counts import how_often
from watchkeeper.site.schema import Site


@dataclass(frozen=True, slots=True)
class TagAccount:
    tag: str
    unit: str
    nature: str
    habit: str
    interval_s: float
    watched: bool
    given: tuple[str, ...]  # The tags that explain it.


@dataclass(frozen=True, slots=True)
class Commissioning:
    history_s: float  # What was learned from.
    model: str
    tags: list[TagAccount]
    left_out: list[LeftOut]
    budgets: dict[str, Budget]  # By alarm.
    warnings: list[str]
    barriers: list[str] | None = None  # Those that the logs showed, if the release model was proposed.
    steps: list[TagTrial] = field(default_factory=list)
    leaks: LeakTrials | None = None


def account_of(
    site: Site,
    history: History,
    natures: Mapping[str, Nature],
    left_out: Sequence[LeftOut],
    budgets: dict[str, Budget],
    roles: Mapping[str, str],
) -> Commissioning:
    watched: set[str] = set()
    given: dict[str, tuple[str, ...]] = {}
    for spec in site.indicators.values():
        watched.update(spec.channels if isinstance(spec, Leak) else spec.sensors)
        if isinstance(spec, Leak):
            given |= spec.flow_meters
        elif isinstance(spec, Unusual):
            given |= {tag: each.related.given for tag, each in spec.measurements.items() if each.related}
    tags = [
        TagAccount(
            tag,
            history.tags[tag].unit,
            roles.get(tag, each.kind),
            each.habit,
            history.tags[tag].interval_s,
            tag in watched,
            given.get(tag, ()),
        )
        for tag, each in sorted(natures.items())
    ]
    model = site.network.name
    return Commissioning(history.length_s, model, tags, list(left_out), budgets, _warnings(site, history, budgets))


def _warnings(site: Site, history: History, budgets: Mapping[str, Budget]) -> list[str]:
    found = []
    first = next(iter(budgets.values()), None)
    if first and not first.is_supported:
        period = describe_duration(first.period_s)
        needed = describe_duration(PERIODS_NEEDED * first.period_s)
        found.append(
            f"The history is too short to support one false alarm in {period}: that takes {needed}, "
            f"and there is {describe_duration(first.history_s)}. Commission again when there is more."
        )
    for alarm, budget in budgets.items():
        if budget.held_out_raises > allowed_raises(budget.history_s, budget.period_s):
            times = how_often(budget.held_out_raises)
            found.append(f"{alarm} was raised {times} on held-out parts of the history, which is over its budget.")
    if history.step_s > history.live_step_s:
        found.append(f"The history was thinned to a step of {describe_duration(history.step_s)}, to fit in memory.")
    if len(set(history.installations)) > 1:
        found.append(
            "The logs hold several installations, and one normal covers them all. Apart, each would be tighter."
        )
    if unheard := [tag for tag in site.sensors if tag not in history.tags]:
        found.append(f"Not in the logs, and so not fitted: {listed(unheard, 8)}.")
    return found
