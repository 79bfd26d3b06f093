"""The API's handover and incidents, as text."""

from collections.abc import Iterable, Iterator
from typing import Any

from alerting.event import AlarmEvent
from alerting.outlook import ADVICE
from watchkeeper.render.printing import print_table, say, to_the_second
from watchkeeper.render.terminal import CONDITION_WORDS

Reply = dict[str, Any]


def print_incidents(incidents: list[Reply]) -> None:
    if incidents:
        print_table(("RAISED", "ENDED", "INSTALLATION", "ALARM", "PRIORITY", "VERDICT"), map(_incident, incidents))
    else:
        say("No incidents.")


def _incident(incident: Reply) -> tuple[list[str], list[str]]:
    cells = [
        to_the_second(incident["raised_at"]),
        to_the_second(incident["ended_at"]) if incident["ended_at"] else "-",
        *(incident[key] for key in ("installation", "alarm", "priority")),
        incident["verdict"] or "-",
    ]
    closing = [_signed(f"Closed by {incident['closed_by']}", incident["closing_reason"])] if incident["verdict"] else []
    silenced = ["It was silenced then, and had not cleared."] if incident.get("silenced") else []
    return cells, [*silenced, *_notes(incident), *closing]


def print_handover(handover: Reply) -> None:
    say(f"Handover at {to_the_second(handover['time'])}, for the shift since {to_the_second(handover['since'])}")
    if handover["problem"]:
        say(f"NOT WATCHING: {handover['problem']}.")
    say(*_section("The monitor itself", (line for each in handover["monitor_alarms"] for line in _alarm(each))))
    for each in handover["installations"]:
        say(*_installation(each), "")
    if handover["left_out"]:
        troubled = handover["left_out_needing_attention"]
        say(f"{handover['left_out']:,} more installations, of which {troubled:,} need attention; raise --limit.", "")
    say(ADVICE, "", "Incidents in this shift")
    print_incidents(handover["incidents"])
    say("", "Acts in this shift", *map(_act, handover["acts"]), *([] if handover["acts"] else ["None."]))
    if not handover["complete"]:
        say("The shift had more than is listed; see `watchkeeper alarms history`.")


def _installation(found: Reply) -> Iterator[str]:
    people = f", {found['people_on_board']} on board" if found["people_on_board"] else ""
    yield f"{found['installation']}: {CONDITION_WORDS[found['verdict']['condition']]}{people}"
    yield from (f"  {doubt}" for doubt in found["verdict"]["doubts"])
    yield from _section("Standing", (line for each in found["standing"] for line in _alarm(each)))
    yield from _section("Silenced", (line for each in found["set_aside"] for line in _alarm(each)))
    yield from _section("Impaired", map(_impairment, found["impairments"]))
    outlook = found["outlook"]
    if outlook is None:
        yield "  The outlook is not available just now."
        return
    yield from _section("Now", outlook.get("act_now", ()))
    visit_by = f", by {to_the_second(outlook['visit_by'])}" if outlook["visit_by"] else ""
    yield from _section(f"Next visit{visit_by}", (each["words"] for each in outlook["work"]))
    yield from _section("Against landing now", outlook["against_landing"])


def _section(title: str, lines: Iterable[str]) -> list[str]:
    indented = [f"    {line}" for line in lines]
    return [f"  {title}", *indented] if indented else []


def _alarm(alarm: Reply) -> Iterator[str]:
    until = f" until {to_the_second(alarm['until'])}" if alarm["until"] else ""
    condition = f"{alarm['priority']} priority" if alarm["present"] else "not present now"
    yield _signed(f"{alarm['alarm']}: {condition}, {alarm['state']}{until}{_by(alarm)}", alarm["reason"])
    details = [*(alarm["because_now"] or alarm["because"])[:3], alarm["instruction"]] if alarm["present"] else []
    yield from (f"  {line}" for line in (*details, *_notes(alarm)) if line)


def _impairment(impairment: Reply) -> str:
    state = "inhibited" if impairment["kind"] == "sensor" else "out of service"
    until = to_the_second(impairment["until"])
    return _signed(f"{impairment['name']} is {state} until {until}{_by(impairment)}", impairment["reason"])


def _act(fields: Reply) -> str:
    event = AlarmEvent.from_dict(fields)
    what = event.because[0].rstrip(".") if event.is_logged_act else f"{event.alarm} {event.change}"
    when = to_the_second(event.acted_at or event.time)
    return _signed(f"{when}  {event.installation}  {what}{_by(fields)}", event.reason)


def _notes(noted: Reply) -> list[str]:
    return [f"Note by {each['by']} at {to_the_second(each['time'])}: {each['text']}" for each in noted["notes"]]


def _by(acted: Reply) -> str:
    return f" (by {acted['by']})" if acted["by"] else ""


def _signed(what: str, reason: str | None) -> str:
    return f"{what}: {reason}" if reason else what
