"""Alarm events for people at a terminal, and stopping when they ask."""

import asyncio
import json
import signal
import sys

from alerting.event import AlarmEvent
from ingest.errors import printable

_BOLD_RED = "\x1b[1;31m"
_BOLD_YELLOW = "\x1b[1;33m"
_PLAIN = "\x1b[0m"
CONDITION_WORDS = {
    "alarm": "in alarm",
    "blind": "blind",
    "silenced": "silenced",
    "attention": "needing attention",
    "normal": "normal",
}


def describe_chance(probability: float | None) -> str:
    if probability is None:
        return "unknown"
    if probability >= 0.01:
        return "over 99.9 %" if probability > 0.999 else f"{100 * probability:.3g} %"
    return f"1 in {float(f'{1 / probability:.2g}'):,.0f}" if probability > 1e-6 else "under 1 in a million"


def print_event(event: AlarmEvent, as_json: bool = False) -> None:
    if as_json:
        print(json.dumps(event.to_dict()), flush=True)
        return
    details = [
        f"{event.priority} priority" if event.active else "",
        "" if event.probability is None else f"probability {describe_chance(event.probability)}",
        f"by {event.by}" if event.by else "",
        "late" if event.late else "",
    ]
    what = ", ".join(filter(None, [event.change.replace("-", " "), *details]))
    head = printable(f"{event.time}  {event.installation}  {'ALARM ' if event.active else ''}{event.alarm} {what}")
    if event.active and sys.stdout.isatty():
        head = f"{_BOLD_RED if event.priority == 'high' else _BOLD_YELLOW}{head}{_PLAIN}"
    is_explained = not event.by or event.is_logged_act
    reasons = filter(None, [*(event.because if is_explained else ()), event.reason])
    print(head, *(f"    {printable(reason)}" for reason in reasons), sep="\n", flush=True)


def stop_on_signal() -> asyncio.Event:
    """Set by Ctrl-C, a service manager's SIGTERM, or the terminal closing."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As nohup leaves it.
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop
