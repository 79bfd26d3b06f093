"""The small site with a panel P and a valve V, which has 5 s to close."""

from ingest.reading import Reading, Readings
from tests.watchkeeper.small_site import SECTIONS, START_US, at, rows, small_site
from watchkeeper.core.control_records import act_record, apply_record

DESIGN = 0.02
DEMAND = {"when": {"tag": "P", "at_least": 1}, "success": {"tag": "V", "at_least": 1}, "within_s": 5, "rearm_s": 5}


def valve_site(prior_demands=4):
    valve = {"given": {"gas_detection": "yes"}, "fails_as": "no", "prior_demands": prior_demands, "demand": DEMAND}
    bands = {"node": "gas_release", "state": "yes", "acceptable_below": 0.01, "intolerable_above": 0.5}
    sensors = SECTIONS["sensors"] | {"P": {"stale_s": 10}, "V": {"stale_s": 10}}
    return small_site(sensors=sensors, integrity={"barriers": {"fg_shutoff": valve}, "tolerability": [bands]})


def plant(start, end, leak=False, shut=False, installation="alpha"):
    switches = [
        Reading(installation, tag, at(second), float(value))
        for second in range(start, end)
        for tag, value in (("P", leak), ("V", shut))
    ]
    return sorted(rows(start, end, 40 * leak, installation=installation) + switches, key=lambda each: each.time_us)


def incident(start, closes):
    """40 s, with gas from the 10th to the 20th."""
    before = plant(start, start + 10)
    after = plant(start + 20, start + 40)
    return before + plant(start + 10, start + 12, True) + plant(start + 12, start + 20, True, closes) + after


def commit(journal, readings=(), acts=(), wall_us=START_US):
    unseen = journal.unseen(journal.monitor.admit(Readings.from_rows(readings))[0])
    outcome = journal.monitor.feed(unseen)
    records = [act_record(act, wall_us) for act in acts]
    for record in records:
        outcome.extend(apply_record(journal.monitor, record))
    journal.commit(unseen, records, outcome, at(0))
