"""One installation's part of the integrity case."""

from collections.abc import Iterator, Sequence

import numpy as np

from ingest.times import US_PER_S, describe_duration
from watchkeeper.offline.integrity_case.alarms import Episode
from watchkeeper.offline.integrity_case.barriers import LEVEL
from watchkeeper.offline.integrity_case.case import Case, InstallationCase
from watchkeeper.offline.integrity_case.findings import ENOUGH, describe_outcome, releases_and_fires
from watchkeeper.offline.integrity_case.risk import Stretches, watched_outcomes
from watchkeeper.render.reports.case_frequencies import frequency_tables
from watchkeeper.render.reports.chart import Band, Level, Line, Span, time_chart
from watchkeeper.render.reports.page import Html, element, join, listed, moment, note, section, table
from watchkeeper.site.schema import Site
from watchkeeper.web.envelope import Envelope

MAX_ROWS = 200
# Tolerability is a matter of frequencies, so the page has other words for these keys.
_BANDS = {"acceptable": "Low", "tolerable": "Raised", "intolerable": "High", "unknown": "Unknown"}


def installation_sections(case: Case, name: str) -> Html:
    own = case.installations[name]
    alarms = [each for each in case.episodes if each.installation == name]
    site = case.designs[name]
    incidents = [each for each in alarms if each.is_about_the_plant(site)]
    health = [each for each in alarms if not each.is_about_the_plant(site)]
    return join(
        [
            section(f"Yearly frequencies at {name}", *_yearly(case, name, own)) if own.yearly else "",
            section(f"Risk at {name}", *_risk(case, name, own)),
            section(f"Incidents at {name}", incident_table(incidents, case.span)),
            section(f"Barriers at {name}", *_barriers(site, own)),
            section(f"Numbers that changed at {name}", _changes(own)),
            section(f"Sensor coverage at {name}", *_coverage(case, name, own, health)),
            section(f"Batteries at {name}", *_batteries(site, own)),
        ]
    )


def incident_table(alarms: Sequence[Episode], span: Span) -> Html:
    rows = [
        [
            moment(each.start_us),
            element("span", each.alarm, class_="name"),
            element("b", each.priority, class_=each.priority) if each.priority else "not announced",
            describe_duration((each.within(span)[1] - each.start_us) / US_PER_S)
            + ", not cleared" * (each.end_us is None),
            listed([*["Found in late readings."] * each.late, *each.because, *each.acts[:10]]),
        ]
        for each in alarms
    ]
    return _long_table(
        ["From", "Alarm", "Priority", "Stood for", "Causes, and what was done"], rows, "None in the period."
    )


def _yearly(case: Case, name: str, own: InstallationCase) -> Iterator[Html]:
    assert own.yearly
    criteria = {str(outcome): criterion for outcome, criterion in case.designs[name].hazard.criteria.items()}
    if stood := releases_and_fires(case, name):
        words = f"{' and '.join(stood)} stood in this period. The figures below judge only the state of repair."
        yield element("p", element("b", words, class_="high"))
    yield from frequency_tables(own.yearly, criteria)
    for each in own.yearly.frequencies[1:]:
        levels = [Level(each.design, "blind", "design")]
        if each.outcome in criteria:
            levels.append(Level(criteria[each.outcome].intolerable_above, "high", "intolerable"))
        line = _extremes(case.frequencies[name].stretches(each.outcome, case.span), case.span)
        yield time_chart(f"{each.outcome}s a year", case.span, [line], levels=levels, log=True)


def _risk(case: Case, name: str, own: InstallationCase) -> Iterator[Html]:
    outcomes = watched_outcomes(case.designs[name])
    rows = []
    charts = []
    blind = [Band(*span, "blind", "coverage lost") for span in own.blind_us[:MAX_ROWS]]
    for risk in own.risk:
        bands = outcomes[risk.node, risk.state]
        title = describe_outcome(case.designs[name], risk.node, risk.state)
        spent = [describe_duration(risk.seconds[band]) if band in risk.seconds else "no band" for band in _BANDS]
        spent[2] = element("b", spent[2], class_="high") if risk.seconds.get("intolerable") else spent[2]
        rows.append([title, _chance(risk.median), _chance(risk.peak), *spent])
        levels = []
        caption = "no bands are declared for it"
        if bands:
            levels = [
                Level(bands.acceptable_below, "low", "raised"),
                Level(bands.intolerable_above, "high", "high"),
            ]
            caption = f"low below {bands.acceptable_below:g}, high above {bands.intolerable_above:g}"
        line = _extremes(case.stretches[name, (risk.node, risk.state)], case.span)
        stood = [
            Band(*each.span, each.episode.priority or "high", f"{each.episode.alarm} stood")
            for each in case.unshown[name]
            if each.bears_on((risk.node, risk.state))
        ]
        shaded = blind + stood[:MAX_ROWS]
        charts.append(time_chart(title, case.span, [line], caption=caption, bands=shaded, levels=levels, log=True))
    yield table(["Probability of", "Median", "Peak", *_BANDS.values()], rows, numeric=range(1, 7))
    yield note(
        "Each is a probability at a moment, not a frequency a year. Time is unknown where nothing was assessed "
        "(a gap in the line), coverage was lost (grey), or an alarm stood that the stored probabilities do not show "
        "(the alarm's colour): a low probability there is no all-clear. Times are in UTC."
    )
    yield from charts


def _extremes(stretches: Stretches, span: Span) -> Line:
    """The lowest and highest value in each narrow slice of the period, so that no spike is lost."""
    if not len(stretches.start_us):
        return Line([], [])
    envelope = Envelope.spanning(*span)
    # A long stretch is sampled in every bucket that it covers.
    time_us = np.union1d(stretches.start_us, np.arange(*span, envelope.bucket_us))
    latest = np.searchsorted(stretches.start_us, time_us, "right") - 1
    is_assessed = (latest >= 0) & (time_us < stretches.end_us[latest])
    envelope.add(time_us, ["risk"], np.where(is_assessed, stretches.probability[latest], np.nan)[:, None])
    return Line(*envelope.points("risk"))


def _barriers(site: Site, own: InstallationCase) -> Iterator[Html]:
    def results(counts: dict[str, int]) -> Html:
        words = {"success": "worked", "failure": "failed", "unobserved": "unobserved"}
        return listed([f"{counts[key]:,} {word}" for key, word in words.items() if key in counts] or ["none"])

    rows = [
        [
            each.node,
            results(each.demands),
            results(each.proof_tests),
            f"{each.failures:,} of {each.failures + each.successes:,}",
            _chance(each.design),
            f"{each.estimate.mean:.3g} ({each.estimate.low:.2g} to {each.estimate.high:.2g})",
            element("b", each.verdict, class_="high") if each.verdict == "worse than design" else each.verdict,
        ]
        for each in own.barriers
    ]
    if rows:
        yield table(["Barrier", "Demands", "Proof tests", "Failed to date", "Design", "Now", "Verdict"], rows)
        yield note(
            "Demands and tests are the period's. Design and Now are the probability of failing on demand, the second "
            f"with its {100 * LEVEL:g} % credible interval. A barrier differs when its design lies outside that."
        )
    if unfollowed := [node for node in site.network.barriers if node not in site.integrity.barriers]:
        yield element("p", f"No history is kept for {', '.join(unfollowed)}: the model's figures stand untested.")
    elif not rows:
        yield element("p", "The model has no barriers.")


def _changes(own: InstallationCase) -> Html:
    """A run of steps by ageing is one row."""
    rows: list[list[str]] = []
    runs: dict[str, tuple[list[str], int]] = {}
    for time_us, change in own.changes:
        who = f" Recorded by {change.by}{f': {change.reason}' if change.reason else '.'}" if change.by else ""
        row, steps = runs.pop(change.node, ([], 0))
        if change.cause == "ageing" and steps:
            row[3:] = [_chance(change.after), f"ageing, in {steps + 1:,} steps", change.words]
        else:
            entry = f"{change.node} = {change.state}"
            cause = change.cause.replace("-", " ")
            rows.append(
                row := [
                    moment(time_us),
                    entry,
                    _chance(change.before),
                    _chance(change.after),
                    cause,
                    change.words + who,
                ]
            )
        if change.cause == "ageing":
            runs[change.node] = row, steps + 1
    return _long_table(["Time", "Probability of", "From", "To", "Cause", "Detail"], rows, "None in the period.")


def _coverage(case: Case, name: str, own: InstallationCase, health: Sequence[Episode]) -> Iterator[Html]:
    sensors = {each.tag: each for each in own.sensors}
    rows = []
    for indicator, spec in case.designs[name].indicators.items():
        its = [sensors[tag] for tag in dict.fromkeys(spec.tags)]
        worst = min(its, key=lambda each: each.valid_share)
        least = f"{worst.tag}, {_share(worst.valid_share)}" if worst.valid_share < 1 else ""
        rows.append([indicator, f"{len(its):,}", _share(sum(each.valid_share for each in its) / len(its)), least])
    yield table(["Indicator", "Sensors", "Valid, on average", "Least valid"], rows, numeric=[1, 2, 3])
    yield note(
        "A sensor is valid while its newest reading is of good quality, possible and not stale. One that is frozen or "
        "drifting counts as valid here, and appears below as a sensor fault."
    )
    patchy = sorted((each for each in own.sensors if each.valid_share < ENOUGH), key=lambda each: each.valid_share)
    rows = [[each.tag, _share(each.valid_share), describe_duration(each.longest_gap_s)] for each in patchy]
    yield element("h3", f"Sensors valid for less than {100 * ENOUGH:g} % of the period")
    yield _long_table(["Sensor", "Valid", "Longest gap"], rows, "None.")
    yield element("h3", "Health alarms")
    yield incident_table(health, case.span)


def _batteries(site: Site, own: InstallationCase) -> Iterator[Html]:
    sensors = {each.tag: each for each in own.sensors}
    reporting = [each for each in own.sensors if each.battery_pct is not None]
    forecast = sum(each.battery_days is not None for each in reporting)
    lowest = min(reporting, key=lambda each: each.battery_pct or 0, default=None)
    rows = [[tag, f"{sensors[tag].battery_pct:.0f} %", f"{sensors[tag].battery_days:.0f}"] for tag in own.batteries_due]
    days = f"{site.health.visit_every_days:g} days of the period's end"
    yield _long_table([f"Due within {days}", "Charge", "Days left"], rows, f"None is known to be due within {days}.")
    yield note(
        f"{len(reporting):,} of {len(sensors):,} sensors reported a battery; "
        f"{forecast:,} had drained enough to forecast.",
        f" The lowest is {lowest.tag}, at {lowest.battery_pct:.0f} %." if lowest else "",
    )


def _long_table(headings: Sequence[str], rows: Sequence[Sequence[str]], empty: str) -> Html:
    cut = note(f"The first {MAX_ROWS} of {len(rows):,}; --json has them all.") if len(rows) > MAX_ROWS else ""
    return join([table(headings, rows[:MAX_ROWS]), cut]) if rows else element("p", empty)


def _chance(probability: float | None) -> Html:
    shown = (
        "unknown" if probability is None else f"{probability:.1e}" if 0 < probability < 0.001 else f"{probability:.3g}"
    )
    return element("span", shown, class_="name")


def _share(share: float) -> str:
    return f"{np.floor(1000 * share + 1e-9) / 10:g} %"  # Downwards, so that 100 % means no gap.
