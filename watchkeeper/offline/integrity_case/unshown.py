"""The times at which an alarm stood although the stored probabilities do not show it.

Late readings raise an alarm and leave the stored probabilities as they were. An alarm is also held above a low
probability by late readings, an earlier site file, a latch or a silent sensor. No event says that it is held, so each
alarm's episodes are compared with the stored probabilities of its outcome.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from alerting.alarms.rule import AlarmRule
from ingest.times import US_PER_S
from watchkeeper.core import set_points
from watchkeeper.offline.integrity_case.alarms import Episode
from watchkeeper.offline.integrity_case.risk import NodeState, Span, Stretches, merged, outcome_of
from watchkeeper.site.schema import Site, Timing

# A row is stored once a probability has moved by half, so the stored one may lie this far below the one that raised.
_STORED_SHARE = 0.5


@dataclass(frozen=True, slots=True)
class Unshown:
    episode: Episode
    outcome: NodeState | None  # None for an alarm that has no probability.
    span: Span

    def bears_on(self, outcome: NodeState) -> bool:
        """Late readings are missing from the probability of every outcome."""
        return self.episode.late or outcome == self.outcome


def unshown_times(
    episodes: Sequence[Episode], designs: Sequence[Site], stored: Callable[[NodeState], Stretches], span: Span
) -> Iterator[Unshown]:
    """Of one installation. `designs` are all that it has had, oldest first, since an alarm may have been renamed."""
    rules = {(alarm, outcome_of(design, rule)): rule for design in designs for alarm, rule in design.alarms.items()}
    site = designs[-1]
    for episode in episodes:
        if episode.announced_us is None:
            continue
        stood = episode.announced_us, span[1] if episode.end_us is None else episode.end_us
        own = [(outcome, rule) for (alarm, outcome), rule in rules.items() if alarm == episode.alarm]
        if own:
            judges = own
            clear_after_s = max(rule.clear_after_s for _, rule in own)
        elif episode.late and episode.alarm not in site.health_alarms:
            # A set point has no probability. Its readings were in the assessment if that showed any alarm.
            judges = [(outcome, rule) for (_, outcome), rule in rules.items()]
            clear_after_s = set_points.CLEAR_AFTER_S
        else:
            continue
        shown = merged(each for outcome, rule in judges for each in _shown(episode, rule, stored(outcome), stood))
        for start_us, end_us in _unexplained(episode, stood, shown, clear_after_s, site.timing):
            within = max(start_us, span[0]), min(end_us, span[1])
            if within[0] < within[1]:
                yield Unshown(episode, own[-1][0] if own else None, within)


def _shown(episode: Episode, rule: AlarmRule, stored: Stretches, stood: Span) -> list[Span]:
    """When the stored probability would itself have kept the alarm raised."""
    stored = stored.within(stood)
    shows = stored.probability >= rule.clear_below
    if episode.late:
        shows &= np.maximum.accumulate(stored.probability >= _STORED_SHARE * min(rule.raise_at.values()))
    return list(zip(stored.start_us[shows].tolist(), stored.end_us[shows].tolist(), strict=True))


def _unexplained(
    episode: Episode, stood: Span, shown: list[Span], clear_after_s: float, timing: Timing
) -> Iterator[Span]:
    """The gaps in `shown`, but for those that any alarm has."""
    starts_us = [stood[0], *(end_us for _, end_us in shown)]
    ends_us = [*(start_us for start_us, _ in shown), stood[1]]
    for place, (start_us, end_us) in enumerate(zip(starts_us, ends_us, strict=True)):
        if place:
            usual_s = clear_after_s + 2 * timing.step_s
        else:  # The row that shows a raise may be stored a little after it.
            usual_s = timing.history_every_s if shown and not episode.late else 0
        # A silenced alarm makes no event when its condition clears.
        cleared_unseen = place > 0 and episode.silenced_us is not None and start_us >= episode.silenced_us
        if end_us - start_us > usual_s * US_PER_S and not cleared_unseen:
            yield start_us, end_us
