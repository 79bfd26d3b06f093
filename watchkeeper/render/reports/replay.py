"""The report of a replay: alarms, risk and readings over time."""

from collections.abc import Sequence

from alerting.alarms.life_cycle import Change
from alerting.event import PRIORITIES, AlarmEvent
from alerting.incidents import SILENCED, Incident
from ingest.errors import InputError
from ingest.times import US_PER_S, format_time, parse_time
from watchkeeper.render.reports.chart import Band, Level, Line, Span, lane_chart, time_chart
from watchkeeper.render.reports.page import Html, element, facts, join, listed, note, page, section, table
from watchkeeper.render.reports.recording import Recording, Trace
from watchkeeper.render.terminal import describe_chance
from watchkeeper.site.health import HEALTH_ALARMS

_MAX_INSTALLATIONS = 6
_MAX_SENSORS = 300
_MAX_SUMMARY_ROWS = 200
_FEW_SENSORS = 12


def replay_page(
    recording: Recording,
    log_name: str,
    about: Sequence[tuple[str, str]],
    caveats: Sequence[str],
    verdict: Sequence[str],
) -> Html:
    """`caveats` tell what was set aside, and `verdict` how the alarms compare with those expected."""
    envelopes = [trace.envelope for trace in recording.traces.values()]
    if not envelopes:
        raise InputError(f"--report: {log_name} holds no readings to draw")
    # A live run goes on by the clock after its readings stop, and so do its alarms.
    event_times = [parse_time(event.time) for event in recording.events if event.installation in recording.traces]
    span = min(each.start_us for each in envelopes), max([*(each.end_us for each in envelopes), *event_times])
    drawn = sorted(recording.traces, key=lambda name: -_urgency(recording, name))[:_MAX_INSTALLATIONS]
    parts = [
        facts([("From", format_time(span[0])), ("To", format_time(span[1])), *about]),
        _summary(recording),
        section("Expected alarms", listed(verdict)) if verdict else "",
        section("Set aside or assumed", listed(caveats)) if caveats else "",
    ]
    if len(drawn) < len(recording.installations):
        parts.append(note(f"{len(drawn)} of {len(recording.installations):,} installations are drawn."))
    parts += [_risk(name, recording, span) for name in drawn]
    parts.append(_events(recording))
    parts += [_readings(name, recording, span) for name in drawn]
    return page(f"Replay of {log_name}", *parts)


def _urgency(recording: Recording, installation: str) -> int:
    """Any alarm on the plant comes before any on its health."""
    ranks = (
        PRIORITIES.index(each.priority) + 1 + len(PRIORITIES) * (not _is_health(recording, installation, alarm))
        for alarm, bars in recording.incidents[installation].items()
        for each in bars
    )
    return max(ranks, default=0)


def _is_health(recording: Recording, installation: str, alarm: str) -> bool:
    trace = recording.traces.get(installation)
    return alarm in (trace.site.health_alarms if trace else HEALTH_ALARMS)


def _summary(recording: Recording) -> Html:
    if not recording.raised:
        return element("p", element("b", "No alarm was raised."))
    rows = []
    plant_first = sorted(recording.raised, key=lambda key: _is_health(recording, *key))
    for installation, alarm in plant_first[:_MAX_SUMMARY_ROWS]:
        bars = recording.incidents[installation][alarm]
        priority = max((each.priority for each in bars), key=PRIORITIES.index)
        end = _outcome(recording.newest[installation, alarm])
        count = f"{recording.raised[installation, alarm]:,}"
        first = element("time", format_time(bars[0].raised_us))
        rows.append([installation, element("b", alarm), element("b", priority, class_=priority), first, end, count])
    more = note(f"And {len(recording.raised) - len(rows):,} more.") if len(recording.raised) > len(rows) else ""
    headings = ["Installation", "Alarm", "Highest priority", "First raised", "At the end", "Times raised"]
    return join([table(headings, rows, numeric=[5]), more])


def _outcome(newest: AlarmEvent) -> str:
    """An alarm that was silenced or retired has stopped, and nothing shows that its cause has."""
    if newest.active:
        return "still active"
    if newest.state in SILENCED:
        return newest.state.replace("-", " ")
    return "retired" if newest.change == Change.RETIRED else "cleared"


def _bands(incidents: Sequence[Incident], span: Span, as_blind: bool = False) -> list[Band]:
    return [
        Band(
            each.raised_us,
            span[1] if each.cleared_us is None else each.cleared_us,
            "blind" if as_blind else each.priority,
            f"{each.alarm}, {each.priority} priority, from {format_time(each.raised_us)}",
        )
        for each in incidents
    ]


def _risk(name: str, recording: Recording, span: Span) -> Html:
    trace = recording.traces[name]
    incidents = recording.incidents[name]
    lanes = {alarm: _bands(incidents.get(alarm, []), span) for alarm in [*trace.site.alarms, *incidents]}
    blind = _bands(incidents.get("coverage-lost", []), span, as_blind=True)
    charts = [lane_chart("Alarms", span, lanes, "times are in UTC")]
    for alarm, rule in trace.site.alarms.items():
        peak = (trace.envelope.extremes(("alarm", alarm)) or [None])[-1]
        charts.append(
            time_chart(
                alarm,
                span,
                [Line(*trace.envelope.points(("alarm", alarm)))],
                caption=f"probability that {rule.node} is {rule.state}; peak {describe_chance(peak)}",
                bands=[*blind, *lanes[alarm]],
                levels=[Level(level, priority, priority) for priority, level in rule.raise_at.items()],
                log=True,
                height=180,
            )
        )
    warning = note("Grey marks lost coverage: sensors were missing, so a low probability there is no all-clear.")
    return section(f"Risk at {name}", *charts, warning if blind else "")


def _events(recording: Recording) -> Html:
    def row(event: AlarmEvent) -> list[str]:
        what = event.change.replace("-", " ") + (f", {event.priority}" if event.active else "")
        return [
            element("time", event.time),
            event.installation,
            element("span", event.alarm, class_="name"),
            element("b", what, class_=event.priority) if event.active else what,
            "" if event.probability is None else describe_chance(event.probability),
            listed([f"{event.by}: {event.reason or 'no reason given'}"] if event.by else event.because),
        ]

    if not recording.events:
        return Html()
    headings = ["Time", "Installation", "Alarm", "Change", "Probability", "Because"]
    cut = f"The {len(recording.events)} most urgent of {recording.event_count:,}; replay --json prints them all."
    is_cut = recording.event_count > len(recording.events)
    return section(
        "Alarm events", note(cut) if is_cut else "", table(headings, map(row, recording.events), numeric=[4])
    )


def _readings(name: str, recording: Recording, span: Span) -> Html:
    trace = recording.traces[name]
    heard = [tag for tag in trace.site.sensors if trace.envelope.extremes(("sensor", tag))]
    silent = [tag for tag in trace.site.sensors if tag not in heard]
    shaded = [i for alarm, bars in recording.incidents[name].items() if alarm in trace.site.alarms for i in bars]
    bands = _bands(shaded[:100], span)
    groups: dict[str, list[str]] = {"": heard}
    if len(heard) > _FEW_SENSORS:
        groups = _by_indicator(trace, heard[:_MAX_SENSORS])
    reasons = " ".join(reason for event in recording.events if event.active for reason in event.because)
    parts: list[str] = []
    for title, tags in groups.items():
        charts = [_sensor(trace, tag, span, bands) for tag in tags]
        is_open = not parts or any(tag in reasons for tag in tags)
        heading = element("summary", title, " ", element("span", ", ".join(tags), class_="note"))
        parts += [element("details", heading, *charts, **({"open": ""} if is_open else {}))] if title else charts
    return section(
        f"Readings at {name}",
        note(
            f"The lowest and the highest value in every {trace.envelope.bucket_us / US_PER_S:,g} s. "
            "A gap is a sensor that was stale or of bad quality; shading is an alarm.",
            f" The first {_MAX_SENSORS} sensors are drawn." if len(heard) > _MAX_SENSORS else "",
        ),
        element("p", element("b", "No good reading from: "), ", ".join(silent)) if silent else "",
        *parts,
    )


def _by_indicator(trace: Trace, tags: Sequence[str]) -> dict[str, list[str]]:
    """Each sensor under the first indicator that uses it."""
    groups: dict[str, list[str]] = {}
    left = dict.fromkeys(tags)
    for title, used in [
        *((name, spec.tags) for name, spec in trace.site.indicators.items()),
        ("In no indicator", tags),
    ]:
        if own := [tag for tag in dict.fromkeys(used) if tag in left]:
            groups[title] = own
            left = {tag: None for tag in left if tag not in own}
    return groups


def _sensor(trace: Trace, tag: str, span: Span, bands: Sequence[Band]) -> Html:
    sensor = trace.site.sensors[tag]
    low, high = trace.envelope.extremes(("sensor", tag)) or (0, 0)
    extent = f"always {low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
    caption = ", ".join(filter(None, [sensor.description, f"{extent} {sensor.unit}"]))
    return time_chart(
        tag, span, [Line(*trace.envelope.points(("sensor", tag)))], caption=caption.strip(), bands=bands, height=100
    )
