"""Scripts for a `Trial`: drawn from a seed, played, and shortened when one fails.

A script is a list of `(method, arguments)`, so one that fails can be pasted into a test as it is printed.
"""

import random

from tests.safety.model import BLIND, PANEL, BrokenPromiseError
from tests.safety.sites import ACROSS_GATEWAYS, DETECTORS, GATEWAYS, SHUT_IN, TEST
from tests.safety.trial import ORDERS, Trial

KINDS = ("curves", "leak")
_STEPS = 16
_EDITS = (
    *("rename-indicator", "rename-alarm", "remove-alarm", "rename-sensor", "remove-sensor"),
    *("deafen", "move-set-points", "change-step", "rename-installation"),
)
_ALARM_ACTS = ("acknowledge", "shelve", "shelve", "unshelve", "remove-from-service", "return-to-service", "retire")


def draw(seed):
    """Each script leaves out some kinds of trouble, so that the rest meet more often."""
    chance = random.Random(seed)
    others = [_failure, _failure, _outage, _unseen_leak, _unseen_leak, _repeat, _switch, _alarm_act, _shelf]
    others += [_sensor_act, _clock, _restart, _edit]
    troubles = [_gas, *chance.sample(others, chance.choice((2, 3, 4, 6, len(others))))]
    script = []
    owed = []  # Most trouble is put right a few steps later.
    for _ in range(_STEPS):
        if owed and chance.random() < 0.2 * len(owed):
            script.append(owed.pop(chance.randrange(len(owed))))
        else:
            steps, *remedies = chance.choice(troubles)(chance)
            script += steps if isinstance(steps, list) else [steps]
            owed += remedies
        if seconds := chance.choice((0, 0, 0, 2, 2, 7, 15, 15, 40, 40, 40, 70, 70, 200)):
            script.append(("wait", {"seconds": seconds}))
    return script


def _gas(chance):
    detectors = chance.choice((DETECTORS, ACROSS_GATEWAYS, GATEWAYS["west"], ("G1",), ("G3",)))
    return ("leak", {"detectors": detectors, "lel": chance.choice((12, 40, 40))}), ("stop_leak", {})


def _failure(chance):
    detector = chance.choice(DETECTORS)
    return [("fail", {"detector": detector, "how": how}) for how in (chance.choice(("silent", "bad-zero")), None)]


def _outage(chance):
    names = chance.choice((("west",), ("east",), ("west", "east")))
    yield "cut", {"gateways": names, "link": chance.choice(("keeping", "keeping", "keeping", "losing"))}
    for name in names:
        pace = {"live_first_s": chance.choice((0, 0, 3)), "per_second": chance.choice((20, 5000, 5000))}
        yield "reconnect", {"name": name, "order": chance.choice(("oldest-first", *ORDERS)), **pace}


def _unseen_leak(chance):
    """It ends, or a detector dies, before the link is back."""
    cut, *reconnections = _outage(chance)
    leak, stop = _gas(chance)
    failure, repair = _failure(chance)
    before, during, after = [("wait", {"seconds": chance.choice(each)}) for each in ((2, 30), (40, 90), (2, 30, 90))]
    if len(reconnections) > 1 and chance.random() < 0.3:  # One gateway is back long before the other.
        first, second = chance.sample(reconnections, 2)
        return [cut, before, leak, during, stop, after, first, ("wait", {"seconds": 700})], second
    if chance.random() < 0.6:
        return [cut, before, leak, during, stop, after], *reconnections
    return [cut, before, leak, during, failure, stop, after], *reconnections, repair


def _shelf(chance):
    """A small leak, which is shelved."""
    leak = ("leak", {"detectors": (chance.choice(DETECTORS),), "lel": 12})
    shelve = ("act", {"action": "shelve", "alarm": "leak", "duration_s": chance.choice((200, 3600))})
    return [leak, ("wait", {"seconds": 20}), shelve], ("stop_leak", {})


def _repeat(chance):
    yield "repeat", {"name": chance.choice(list(GATEWAYS)), "last_s": chance.choice((5, 60, 400))}


def _switch(chance):
    tag = chance.choice((TEST, SHUT_IN))
    return [("switch", {"tag": tag, "is_on": is_on}) for is_on in (True, False)]


def _alarm_act(chance):
    action = chance.choice(_ALARM_ACTS)
    duration = {"duration_s": chance.choice((60, 3600))} if action == "shelve" else {}
    yield "act", {"action": action, "alarm": chance.choice(("leak", "leak", "leak", PANEL, BLIND)), **duration}


def _sensor_act(chance):
    tag = chance.choice(DETECTORS)
    if chance.random() < 0.4:
        return [("act", {"action": "accept-normal", "tag": chance.choice((tag, tag, None))})]
    inhibit = {"action": "inhibit", "tag": tag, "duration_s": chance.choice((60, 3600))}
    return ("act", inhibit), ("act", {"action": "uninhibit", "tag": tag})


def _clock(chance):
    if chance.random() < 0.6:
        return [("step_clock", {"by_s": chance.choice((-3600, -100, -30, 30, 100, 3600))})]
    name = chance.choice(list(GATEWAYS))
    return [("skew", {"name": name, "by_s": by_s}) for by_s in (chance.choice((-3600, -60, 20)), 0)]


def _restart(chance):
    yield "restart", {}


def _edit(chance):
    edit = ("edit", {"edit": chance.choice(_EDITS), "detector": chance.choice(DETECTORS)})
    return [edit] * chance.randint(1, 2)


def play(kind, script):
    """Raises `BrokenPromiseError`."""
    trial = Trial(kind)
    for method, arguments in script:
        getattr(trial, method)(**arguments)
    trial.finish()
    return trial


def broken_promise(kind, script):
    try:
        play(kind, script)
    except BrokenPromiseError as error:
        return error
    return None


def shorten(kind, script, promise):
    """Leave out steps for as long as the same promise is broken."""
    for size in (16, 8, 4, 2, 1, 1):
        for start in reversed(range(0, len(script), size)):
            shorter = script[:start] + script[start + size :]
            if (error := broken_promise(kind, shorter)) and error.promise == promise:
                script = shorter
    return script
