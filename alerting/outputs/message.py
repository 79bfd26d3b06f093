"""An alarm event in words, for a person who is not at the console. Every output that people read uses these."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal
from urllib.parse import quote

from alerting.alarms.life_cycle import Change
from alerting.event import MONITOR, AlarmEvent, AlarmState
from inference.network.explain.wording import percent

# alarm: it calls for someone now. silenced: it has stopped calling, and nothing shows that the plant is safe.
Tone = Literal["alarm", "all-clear", "silenced", "notice"]

NO_ALL_CLEAR = "This is no all-clear"


@dataclass(frozen=True, slots=True)
class Briefing:
    """What a message needs from the site file."""

    instruction: Callable[[str, str], str] = lambda installation, alarm: ""
    console_url: str | None = None

    def link(self, installation: str) -> str:
        if self.console_url is None:
            return ""
        name = quote(installation, safe="", errors="replace")
        return f"{self.console_url.rstrip('/')}/#/{'monitor' if installation == MONITOR else f'installations/{name}'}"


@dataclass(frozen=True, slots=True)
class Message:
    tone: Tone
    title: str  # One line, with no operator's words in it.
    text: str  # All the rest. What to do comes first, since some services cut a message short.
    instruction: str
    link: str


def tone_of(event: AlarmEvent) -> Tone:
    if event.test or event.is_logged_act:
        return "notice"
    if event.state is AlarmState.UNACKNOWLEDGED or event.past_until:
        return "alarm"
    if event.change == Change.ACKNOWLEDGED:
        return "notice"
    # A late event tells how the plant was, which may not be how it is.
    return "all-clear" if event.change == Change.CLEARED and not event.late else "silenced"


def describe_leak(event: AlarmEvent) -> str:
    if event.leak is None:
        return ""
    return f"at its largest, {event.leak.words()}" if event.change == Change.CLEARED else event.leak.words()


def describe_lateness(event: AlarmEvent) -> str:
    if event.past_until:
        return f"Late readings show an earlier incident, from {event.time} to {event.past_until}."
    return f"The readings came late: this describes {event.time}, not the present." if event.late else ""


def compose(event: AlarmEvent, briefing: Briefing) -> Message:
    tone = tone_of(event)
    link = briefing.link(event.installation)
    # A shelved or retired alarm may still be real, so only its end makes the instruction needless.
    is_over = not event.active and tone in ("all-clear", "notice")
    instruction = "" if is_over else briefing.instruction(event.installation, event.alarm)
    act = event.by and f"{event.by}{f' ({event.reason})' if event.reason else ''}"
    facts = {
        "To do": instruction,
        "Leak": describe_leak(event),
        "Console": link,
        "By": act,
        "Until": event.until,
        "Probability": None if event.probability is None else percent(event.probability),
        "Time": event.time,
    }
    lines = [
        describe_lateness(event),
        *(f"{name}: {' '.join(words.split())}" for name, words in facts.items() if words),
        *(["Why:", *(f"- {reason}" for reason in event.because)] if event.because else []),
    ]
    text = "\n".join(filter(None, lines))
    return Message(tone, _encodable(" ".join(_title(event, tone).split())), _encodable(text), instruction, link)


def _title(event: AlarmEvent, tone: Tone) -> str:
    if event.test:
        return "TEST of Watchkeeper's alarms. Nothing is wrong"
    what = f"{event.alarm} on {event.installation}"
    change = event.change.replace("-", " ")
    late = ", reported late" if event.late or event.past_until else ""
    if tone == "alarm":
        return f"{event.priority.upper()} ALARM {what}: {change}{late}"
    if tone == "silenced":
        return f"{what}: {change}{late}. {NO_ALL_CLEAR}"
    return f"{what}: {change}{'. The alarm still stands' if event.active else ''}"


def _encodable(text: str) -> str:
    """JSON can carry half of a surrogate pair into an operator's words, and UTF-8 cannot carry it out."""
    return text.encode(errors="replace").decode()
