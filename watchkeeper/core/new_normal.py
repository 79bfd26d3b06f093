"""The act by which an operator accepts what the sensors now show as normal."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

import numpy as np

from alerting.event import PRIORITIES, AlarmEvent, LogChange
from alerting.operator_log import Signature
from ingest.errors import InputError
from watchkeeper.core.acts import AcceptNormal
from watchkeeper.core.logged_acts import require_declared

if TYPE_CHECKING:
    from watchkeeper.core.monitor import Monitor

_HIGH = PRIORITIES.index("high") + 1


def accept_normal(
    act: AcceptNormal, signature: Signature, monitor: "Monitor", relearn: Callable[[Collection[str]], bool]
) -> AlarmEvent:
    """`relearn` is given the tags, and says whether any indicator learns them."""
    site = monitor.site
    if act.tag is not None:
        require_declared("sensor", act.tag, site.sensors)
    _refuse_a_false_all_clear(act, monitor)
    if not relearn(site.sensors if act.tag is None else [act.tag]):
        raise InputError(f"no indicator learns a normal for {act.tag or 'any sensor'} while it runs")
    words = f"What {act.tag or 'every sensor'} shows from now on is accepted as normal."
    return monitor.operator_log.write(signature, LogChange.NORMAL_ACCEPTED, words, act.tag)


def _refuse_a_false_all_clear(act: AcceptNormal, monitor: "Monitor") -> None:
    site = monitor.site
    who = monitor.roster.index[act.installation]
    latest = monitor.latest(who)
    values = np.where(latest.silence == 0, monitor.motes(who).value, np.nan)
    for tag, value in zip(site.sensors, values.tolist(), strict=True):
        set_points = site.sensors[tag].set_points
        if act.tag in (None, tag) and set_points and (value <= set_points.normal[0] or value >= set_points.normal[1]):
            raise InputError(f"{tag} is past a set point, which is never normal; if it is faulty, inhibit it")
    is_silent = act.tag is None or latest.silence[list(site.sensors).index(act.tag)]
    for alarm, is_covered in zip(site.alarms, monitor.watch.covered(latest.covered[None])[0], strict=True):
        level = monitor.holds.standing((act.installation, alarm)).level
        if act.tag is None and level >= _HIGH:
            raise InputError(f"{alarm} is active, and its cause would be learned as normal; name one sensor, or wait")
        # Learning anew forgets that a sensor raised the alarm, which its silence could then clear.
        if level and is_silent and not is_covered and latest.silence.any():
            raise InputError(
                f"{alarm} is active, and a sensor that it needs gives no good readings; wait until it does"
            )
