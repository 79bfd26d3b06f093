"""One word for how an installation stands, the same in the console, the API and the command line.

It is `normal` only if every alarm is in service and quiet, each has a fresh probability that sensors support, and
nothing is impaired.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

from alerting.event import MONITOR, PRIORITIES, AlarmState, Priority
from alerting.incidents import SILENCED
from alerting.outlook import Plant
from alerting.status import AlarmStatus, InstallationSummary
from watchkeeper.web.gravity import gravity

if TYPE_CHECKING:
    from watchkeeper.site.schema import Site

Condition = Literal["alarm", "blind", "silenced", "attention", "normal"]
CONDITIONS: tuple[Condition, ...] = get_args(Condition)  # Worst first.

_UNACKNOWLEDGED = (AlarmState.UNACKNOWLEDGED, AlarmState.RETURNED_UNACKNOWLEDGED)
# Below this, installations are listed by name, so that a calm fleet's rows keep their places.
_RANKED_ABOVE = 0.01
_DIGITS = re.compile("[0-9]+")


@dataclass(frozen=True, slots=True)
class Verdict:
    condition: Condition
    priority: Priority | None
    """The highest among the site file's alarms and `past-set-point`, of those that are active."""
    unacknowledged: int
    current: bool
    """Readings are arriving and being assessed. If not, no number is to be believed."""
    doubts: tuple[str, ...]
    """Why a low probability is no all-clear. Any doubt makes the condition `blind`, unless it is `alarm`."""
    plant: Plant = "unknown"
    """One that has tripped or is shut in is never `normal`."""
    leading: str | None = None
    """The gravest of the alarms that give `priority`."""
    gravity: int = 0
    """That alarm's, as in `/site`."""
    silent: bool = False
    """The monitor works, and nothing is arriving from any sensor: the link to shore, or the gateway, is down."""


class Judge:
    """Each installation is judged by its own design's alarms and pace."""

    def __init__(self, site: "Site", problem: str | None) -> None:
        """`problem` is what keeps the whole monitor from working, if anything does."""
        self._judges = {name: _DesignJudge(design, problem) for name, design in site.every_design.items()}
        self._first = self._judges[site.design]
        self._of_unknown = _DesignJudge(site, problem or "another worker assesses it, under a different site file")

    def verdict(self, summary: InstallationSummary) -> Verdict:
        judge = self._first if summary.installation == MONITOR else self._judges.get(summary.design, self._of_unknown)
        return judge.verdict(summary)

    def gravity(self, summary: InstallationSummary, alarm: str) -> int:
        return self._judges.get(summary.design, self._of_unknown).gravity.get(alarm, 0)


class _DesignJudge:
    def __init__(self, site: "Site", problem: str | None) -> None:
        self._problem = problem
        self._lowest = {name: min(rule.raise_at.values()) for name, rule in site.alarms.items()}
        self._set_point_alarm = site.built_in.set_point
        self.gravity = gravity(site)
        quickest_s = min(sensor.stale_s for sensor in site.sensors.values())
        self._old_s = site.health.silent_after_s or max(quickest_s, 2 * site.timing.step_s)

    def verdict(self, summary: InstallationSummary) -> Verdict:
        declared = [each for each in summary.alarms if each.alarm in self._lowest]
        of_plant = [*declared, *(each for each in summary.alarms if each.alarm == self._set_point_alarm)]
        active = [each for each in of_plant if each.active]
        leading = min(active, key=lambda each: most_urgent_first(each, self.gravity[each.alarm]), default=None)
        stopped = self._why_not_current(summary)
        doubts = (stopped,) if stopped else tuple(_gaps(summary, declared))
        holds = {
            "alarm": active,
            "blind": doubts,
            "silenced": any(each.present and each.state in SILENCED for each in of_plant),
            "attention": summary.impairments
            or summary.plant in ("tripped", "shut-in")
            or any(each.state != AlarmState.NORMAL for each in summary.alarms)
            or any((each.probability or 0) >= self._lowest[each.alarm] for each in declared),
        }
        return Verdict(
            condition=next(condition for condition in CONDITIONS if holds.get(condition, True)),
            priority=leading.priority if leading else None,
            unacknowledged=sum(each.state in _UNACKNOWLEDGED for each in summary.alarms),
            current=not stopped,
            doubts=doubts,
            plant="unknown" if stopped else summary.plant,
            leading=leading.alarm if leading else None,
            gravity=self.gravity[leading.alarm] if leading else 0,
            silent=not self._problem and (summary.data_age_s or 0) > self._old_s,
        )

    def _why_not_current(self, summary: InstallationSummary) -> str | None:
        if self._problem:
            return f"{self._problem[0].upper()}{self._problem[1:]}."
        if summary.data_age_s is None:
            return "No reading has ever arrived."
        if summary.data_age_s > self._old_s:
            return f"The newest reading is more than {self._old_s:g} s old."
        return "Nothing has been assessed yet." if summary.time is None else None


def _gaps(summary: InstallationSummary, declared: list[AlarmStatus]) -> Iterator[str]:
    if summary.conflict:
        yield "The evidence is impossible under the model."
    uncovered = ", ".join(each.alarm for each in declared if not each.covered)
    if uncovered and summary.sensors_valid < summary.sensors_declared:
        yield f"Too few working sensors to see {uncovered}."
    elif uncovered:
        yield f"No evidence on {uncovered}, though the sensors work: an indicator may still be learning what is normal."


def worst_first(verdict: Verdict, summary: InstallationSummary) -> tuple[int, int, int, bool, int, str]:
    highest = max((each.probability or 0 for each in summary.alarms), default=0)
    return (
        CONDITIONS.index(verdict.condition),
        -PRIORITIES.index(verdict.priority or "low"),
        -verdict.gravity,
        not verdict.unacknowledged,
        -math.floor(math.log10(highest / _RANKED_ABOVE) + 1) if highest >= _RANKED_ABOVE else 0,
        _DIGITS.sub(lambda number: number[0].zfill(20), summary.installation),  # north-9, then north-10
    )


def most_urgent_first(alarm: AlarmStatus, gravity: int) -> tuple[bool, bool, int, int, bool]:
    priority = PRIORITIES.index(alarm.priority)
    return not alarm.active, not alarm.present, -priority, -gravity, alarm.state not in _UNACKNOWLEDGED
