"""The present state as Prometheus metrics.

Each scrape is built afresh from the state, so nothing outlives its subject: an installation that was removed, or a
probability that is no longer known, leaves the scrape instead of keeping its last value.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from functools import lru_cache

from prometheus_client import ProcessCollector, generate_latest

from alerting.event import MONITOR, PRIORITIES, AlarmState
from alerting.outlook import RiskStatus
from alerting.status import AlarmStatus, InstallationStatus, InstallationSummary, PipelineStatus
from ingest.times import S_PER_DAY, US_PER_S, parse_time

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
# Series for every sensor and node of 1,000 installations would be over half a million. Past this many
# installations, only those that most need a look have them.
MAX_DETAILED = 25
_PROCESS = ProcessCollector("watchkeeper", registry=None)

Row = tuple[Sequence[str], float | None]


def render_metrics(
    pipeline: PipelineStatus, installations: Sequence[InstallationStatus], monitor_alarms: Sequence[AlarmStatus]
) -> bytes:
    """The text for `/metrics`. It only reads its arguments, so a server may call it in a thread."""
    alarms = [(each.summary.installation, alarm) for each in installations for alarm in each.summary.alarms]
    alarms += [(MONITOR, alarm) for alarm in monitor_alarms]
    summaries = [each.summary for each in installations]
    chosen = detailed(summaries)
    details = _details([each for each in installations if each.summary.installation in chosen])
    families = [*_pipeline(pipeline), *_alarms(alarms), *_summaries(summaries), *details]
    return "".join(families).encode(errors="replace") + generate_latest(_PROCESS)


def detailed(summaries: Sequence[InstallationSummary]) -> set[str]:
    """The installations whose posteriors, indicators and sensors a scrape shows. Of the rest it needs the summary."""
    # By priority and name, not by probability: a choice that changed with every scrape would churn series.
    ranked = sorted((-max(map(_urgency, each.alarms), default=0), each.installation) for each in summaries)
    return {name for urgency, name in ranked[:MAX_DETAILED] if urgency or len(summaries) <= MAX_DETAILED}


@lru_cache(2**15)
def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _family(name: str, meaning: str, labels: str, rows: Iterable[Row]) -> str:
    """A counter if its name ends in _total, else a gauge. A value that is not known gives no sample.

    prometheus_client takes several times as long to write this, and holds the interpreter's lock meanwhile.
    """
    name = f"watchkeeper_{name}"
    kind = "counter" if name.endswith("_total") else "gauge"
    series = name + (f"{{{','.join(f'{label}=%s' for label in labels.split())}}}" if labels else "")
    samples = "".join(
        f"{series % tuple(map(_quoted, values))} {'+Inf' if value == math.inf else float(value)}\n"
        for values, value in rows
        if value is not None and not math.isnan(value)
    )
    return f"# HELP {name} {meaning}\n# TYPE {name} {kind}\n{samples}"


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def _pipeline(now: PipelineStatus) -> Iterator[str]:
    evaluated_s = parse_time(now.evaluated_at) / US_PER_S if now.evaluated_at else 0
    for name, meaning, value in [
        ("last_evaluation_timestamp_seconds", "When the last evaluation cycle ended; 0 if never.", evaluated_s),
        ("subscribed", "1 while subscribed to the broker.", now.subscribed),
        ("lag_seconds", "How long the oldest message of the last batch waited for its commit.", now.lag_s),
        ("queue_depth", "Messages taken from the broker and not yet committed.", now.queue_depth),
        ("messages_total", "Messages taken from the broker.", now.messages),
        ("readings_total", "Readings taken.", now.readings),
        ("steps_total", "Time steps assessed.", now.steps),
        ("store_bytes", "Size of the store.", now.store_bytes),
        ("disk_free_bytes", "Free space on the store's disk.", now.disk_free_bytes),
    ]:
        yield _family(name, meaning, "", [((), value)])
    yield _family("rejected_total", "Input set aside.", "reason", (((why,), n) for why, n in now.rejected.items()))
    for name, meaning, field in [
        ("output_failing", "1 while an output's last attempt failed.", "failing_since"),
        ("output_waiting", "Alarm events that an output has yet to deliver.", "waiting"),
        ("output_delivered_total", "Alarm events and batches of telemetry delivered.", "delivered"),
        ("output_failures_total", "Attempts that failed.", "failures"),
        ("output_set_aside_total", "Points that the receiver can never accept.", "set_aside"),
    ]:
        values = (((each.name, each.kind), getattr(each, field)) for each in now.outputs)
        rows = ((labels, value if isinstance(value, int) else value is not None) for labels, value in values)
        yield _family(name, meaning, "output kind", rows)


def _urgency(alarm: AlarmStatus) -> int:
    return PRIORITIES.index(alarm.priority) + 1 if alarm.active else 0


def _alarms(alarms: list[tuple[str, AlarmStatus]]) -> Iterator[str]:
    labels = "installation alarm"
    rows = [((installation, alarm.alarm), alarm) for installation, alarm in alarms]
    yield _family("alarm_active", "1 while an alarm calls for attention.", labels, ((k, a.active) for k, a in rows))
    yield _family(
        "alarm_probability",
        "The posterior that an alarm watches.",
        labels,
        ((key, alarm.probability) for key, alarm in rows),
    )
    yield _family(
        "alarm_covered",
        "1 while enough sensors see what an alarm watches. At 0, a low probability is no all-clear.",
        labels,
        ((key, alarm.covered) for key, alarm in rows if alarm.probability is not None or not alarm.covered),
    )
    yield _family(
        "alarm_state",
        "1 for each alarm that is not in the normal state.",
        f"{labels} state priority",
        (((*key, a.state.value, a.priority), 1) for key, a in rows if a.state != AlarmState.NORMAL),
    )


def _summaries(summaries: Sequence[InstallationSummary]) -> Iterator[str]:
    yield _family(
        "data_age_seconds",
        "Age of an installation's newest reading; +Inf if it has never reported.",
        "installation",
        (((each.installation,), math.inf if each.data_age_s is None else each.data_age_s) for each in summaries),
    )
    yield _family(
        "plant_stopped",
        "1 while a platform has tripped, or is shut in.",
        "installation state",
        (((each.installation, each.plant), 1) for each in summaries if each.plant in ("tripped", "shut-in")),
    )
    for name, meaning, field, factor in [
        ("evidence_conflict", "1 while the evidence is impossible under the model.", "conflict", 1),
        ("sensors_declared", "Sensors in the site file.", "sensors_declared", 1),
        ("sensors_valid", "Sensors that give evidence.", "sensors_valid", 1),
        ("missed_readings_total", "Readings lost, by gaps in their sequence numbers.", "missed", 1),
        ("lowest_battery_ratio", "The least charge left in any mote.", "lowest_battery_pct", 0.01),
    ]:
        rows = (((each.installation,), _scaled(getattr(each, field), factor)) for each in summaries)
        yield _family(name, meaning, "installation", rows)
    yield _family(
        "leak_rate_kg_per_second",
        "The size of a leak, while one is plausible: the median, and the ends of its 90 % interval.",
        "installation place estimate",
        (
            ((each.installation, leak.place or "", estimate), rate)
            for each in summaries
            if (leak := each.leak)
            for estimate, rate in (("low", leak.low_kg_s), ("median", leak.rate_kg_s), ("high", leak.high_kg_s))
        ),
    )


def _risks(risks: Sequence[tuple[str, RiskStatus]]) -> Iterator[str]:
    for name, meaning, field in [
        ("next_hour_probability", "The chance in the next hour, if nothing changes.", "next_hour"),
        ("events_per_year", "The frequency in the plant's present state of repair.", "per_year"),
        ("design_events_per_year", "The frequency with every barrier and detector as designed.", "design_per_year"),
    ]:
        figures = [(installation, asdict(found)) for installation, risk in risks if (found := getattr(risk, field))]
        rows = (((installation, outcome), it) for installation, own in figures for outcome, it in own.items())
        yield _family(name, meaning, "installation outcome", rows)
    barriers = [((name, each.barrier), each) for name, risk in risks for each in risk.barriers]
    yield _family(
        "barrier_failure_on_demand",
        "The chance that a barrier would fail if it were called on now.",
        "installation barrier",
        ((key, each.fails_on_demand) for key, each in barriers),
    )
    yield _family(
        "barrier_standing",
        "1 for how each barrier stands.",
        "installation barrier standing",
        (((*key, each.standing), 1) for key, each in barriers),
    )


def _details(installations: Sequence[InstallationStatus]) -> Iterator[str]:
    named = [(each.summary.installation, each) for each in installations]
    yield _family(
        "posterior",
        "The probability of a node's state, given the evidence.",
        "installation node state",
        (
            ((name, node, state), probability)
            for name, each in named
            for node, states in each.posteriors.items()
            for state, probability in states.items()
        ),
    )
    yield _family(
        "indicator_likelihood_ratio",
        "An indicator's likelihood ratio for its state; 1 is no evidence.",
        "installation indicator",
        (((name, one.indicator), one.likelihood_ratio) for name, each in named for one in each.indicators),
    )
    yield from _risks([(name, each.risk) for name, each in named if each.risk])
    sensors = [((name, sensor.tag), sensor) for name, each in named for sensor in each.sensors]
    labels = "installation tag"
    yield _family("sensor_ok", "1 while a sensor gives evidence.", labels, ((k, s.health == "ok") for k, s in sensors))
    for name, meaning, field, factor in [
        ("sensor_age_seconds", "Age of a sensor's newest reading.", "age_s", 1),
        ("sensor_battery_ratio", "Charge left in a sensor's mote.", "battery_pct", 0.01),
        ("sensor_battery_left_seconds", "Battery life left at the drain seen so far.", "battery_days", S_PER_DAY),
        ("sensor_rssi_dbm", "Signal strength of a sensor's mote.", "rssi_dbm", 1),
        ("sensor_hops", "Radio hops from a sensor's mote to the gateway.", "hops", 1),
    ]:
        yield _family(name, meaning, labels, ((key, _scaled(getattr(each, field), factor)) for key, each in sensors))
