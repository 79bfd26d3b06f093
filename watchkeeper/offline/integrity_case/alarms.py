"""A period's alarms: each from raised until it is over, and the load that they put on one operator."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from alerting.event import PRIORITIES, AlarmEvent, AlarmState, Priority
from ingest.times import US_PER_DAY, US_PER_S, parse_time
from watchkeeper.offline.integrity_case.risk import Span
from watchkeeper.site.schema import Site

# The targets commonly quoted from ISA-18.2 and EEMUA 191.
_WINDOW_US = 600 * US_PER_S
_TARGET_PER_WINDOW = 1
_FLOOD_ABOVE = 10
_FLOOD_SHARE = 0.01
_STANDING_US = US_PER_DAY
_STANDING_BELOW = 5
_PRIORITY_SHARES = (0.80, 0.15, 0.05)

# Our own readings of "chattering" and "near".
_CHATTER_TIMES = 3
_CHATTER_US = 60 * US_PER_S
_NEAR = 0.1
_ENOUGH_FOR_SHARES = 20

_OVER = (AlarmState.NORMAL, AlarmState.RETURNED_UNACKNOWLEDGED)


@dataclass(slots=True)
class Episode:
    """Unlike an `Incident`, it lasts through a shelf or a suppression: hiding an alarm does not end its cause."""

    installation: str
    alarm: str
    start_us: int
    end_us: int | None = None
    priority: Priority | None = None  # The highest at which it called for attention, if it ever did.
    because: tuple[str, ...] = ()  # As it first did so at that priority.
    acts: list[str] = field(default_factory=list)
    late: bool = False  # Late readings raised it.
    announced_us: int | None = None  # When it first called for attention. A shelf or a suppression may come before.
    silenced_us: int | None = None  # When it stopped calling for attention without being over, unless it did again.
    peak: tuple[float, int] | None = None  # The highest probability in its events, and when.

    def follow(self, event: AlarmEvent, time_us: int) -> None:
        if event.active:
            self.announce(event, time_us)
        elif event.state not in _OVER and self.silenced_us is None:
            self.silenced_us = time_us
        if event.by or event.change in ("escalated", "suppressed", "retired"):
            who = f" by {event.by}" if event.by else ""
            why = f": {event.reason}" if event.by and event.reason else ""
            self.acts.append(f"{event.change.replace('-', ' ').capitalize()}{who}{why}")

    def announce(self, event: AlarmEvent, time_us: int) -> None:
        """A late leak can break a shelf that was set after it, and so begin before its episode."""
        self.start_us = min(self.start_us, time_us)
        self.announced_us = time_us if self.announced_us is None else min(self.announced_us, time_us)
        self.silenced_us = None
        self.late |= event.late
        if not self.priority or PRIORITIES.index(event.priority) > PRIORITIES.index(self.priority):
            self.priority = event.priority
            self.because = event.because
        if event.probability is not None and (self.peak is None or event.probability > self.peak[0]):
            self.peak = event.probability, time_us

    def is_about_the_plant(self, site: Site) -> bool:
        """Told by its name alone, since the site file may have renamed or dropped the alarm since."""
        return self.alarm not in site.health_alarms or self.alarm == site.built_in.barrier

    def within(self, span: Span) -> Span:
        start_us = max(self.start_us, span[0])
        return start_us, span[1] if self.end_us is None else max(start_us, min(self.end_us, span[1]))


@dataclass(frozen=True, slots=True)
class LoadFigure:
    measure: str
    value: float | None
    shown: str
    target: str
    met: bool | None  # None where the period holds too little to tell.


def episodes(events: Iterable[AlarmEvent], span: Span) -> list[Episode]:
    """Those that touch the period, as they stood at its end.

    Events come in the order in which they were made, which for late readings is not that of their times. So one from
    after the period still ends its episode, lest an earlier leak that was found later be taken for the same.
    """
    found: list[Episode] = []
    latest: dict[tuple[str, str], Episode] = {}
    last_us: dict[tuple[str, str], int] = {}
    for event in events:
        time_us = parse_time(event.time)
        key = (event.installation, event.alarm)
        if event.test:
            continue
        if event.past_until:
            found.append(Episode(*key, time_us, parse_time(event.past_until)))
            found[-1].announce(event, time_us)
            continue
        before = latest.get(key)
        if before and before.priority and before.end_us is None and event.late and event.change == "raised":
            before.end_us = max(last_us[key], time_us)  # It had cleared on the shelf, which this one breaks.
        last_us[key] = time_us
        if event.state not in _OVER and (key not in latest or latest[key].end_us is not None):
            found.append(Episode(*key, time_us))
            latest[key] = found[-1]
        if (episode := latest.get(key)) is None:
            continue
        if time_us <= span[1]:
            episode.follow(event, time_us)
        if event.state in _OVER and episode.end_us is None:
            episode.end_us = max(time_us, episode.start_us)
    return [
        replace(each, end_us=None) if (each.end_us or 0) > span[1] else each
        for each in found
        if each.start_us <= span[1] and (each.end_us is None or each.end_us >= span[0])
    ]


def alarm_load(events: Iterable[AlarmEvent], standing: Sequence[Episode], span: Span) -> list[LoadFigure]:
    calls = [
        (time_us, event)
        for event in events
        if event.state == AlarmState.UNACKNOWLEDGED and event.change != "escalated" and not event.test
        if span[0] <= (time_us := parse_time(event.time)) <= span[1]
    ]
    length_us = span[1] - span[0]
    rate = len(calls) * _WINDOW_US / length_us
    windows = -(-length_us // _WINDOW_US)
    by_window = Counter(min((time_us - span[0]) // _WINDOW_US, windows - 1) for time_us, _ in calls)
    flooded = sum(count > _FLOOD_ABOVE for count in by_window.values()) / windows
    times: dict[str, list[int]] = defaultdict(list)
    for time_us, event in sorted(calls, key=lambda pair: pair[0]):
        times[f"{event.alarm} at {event.installation}"].append(time_us)
    chattering = [
        name
        for name, own in times.items()
        if any(b - a <= _CHATTER_US for a, b in zip(own, own[_CHATTER_TIMES - 1 :], strict=False))
    ]
    stale = sum(each.within(span)[1] - each.start_us > _STANDING_US for each in standing if each.priority)
    shares = [sum(event.priority == priority for _, event in calls) / max(len(calls), 1) for priority in PRIORITIES]
    is_near = all(abs(share - target) <= _NEAR for share, target in zip(shares, _PRIORITY_SHARES, strict=True))
    return [
        LoadFigure(
            "Alarms in 10 minutes, on average",
            rate,
            f"{rate:.2g} ({len(calls):,} in all)",
            f"about {_TARGET_PER_WINDOW} at most",
            rate <= _TARGET_PER_WINDOW if length_us >= _WINDOW_US else None,
        ),
        LoadFigure(
            f"Time in flood: more than {_FLOOD_ABOVE} in 10 minutes",
            flooded,
            f"{100 * flooded:.3g} % (the worst had {max(by_window.values(), default=0):,})",
            f"under {100 * _FLOOD_SHARE:g} %",
            flooded < _FLOOD_SHARE,
        ),
        LoadFigure(
            f"Chattering alarms: {_CHATTER_TIMES} times in a minute",
            len(chattering),
            ", ".join(chattering) or "none",
            "none",
            not chattering,
        ),
        LoadFigure(
            "Alarms that stood for over 24 h",
            stale,
            f"{stale:,}",
            f"fewer than {_STANDING_BELOW}",
            stale < _STANDING_BELOW if length_us > _STANDING_US or stale else None,
        ),
        LoadFigure(
            "Priorities: low / medium / high",
            shares[-1] if calls else None,
            _percentages(shares) if calls else "no alarms",
            f"near {_percentages(_PRIORITY_SHARES)}",
            is_near if len(calls) >= _ENOUGH_FOR_SHARES else None,
        ),
    ]


def _percentages(shares: Iterable[float]) -> str:
    return " / ".join(f"{100 * share:.0f}" for share in shares) + " %"
