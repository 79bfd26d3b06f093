"""What in a case needs somebody's attention, in sentences, the gravest first."""

from collections import Counter
from collections.abc import Iterator

from inference.sensors import listed
from ingest.times import describe_duration
from watchkeeper.offline.counts import how_often
from watchkeeper.offline.integrity_case.case import Case, InstallationCase
from watchkeeper.offline.integrity_case.frequencies import YearlyFigures
from watchkeeper.site.schema import Site

# A sensor or a risk that was known for less of the period than this is worth a mention. An assumption.
ENOUGH = 0.95
_MAX_NAMED = 8


def describe_outcome(site: Site, node: str, state: str) -> str:
    title = site.network.nodes[node].title
    return title if state.casefold() in ("yes", "true") else f"{title} = {state}"


def findings(case: Case) -> list[str]:
    found = [f"{name}: {words}" for name, own in case.installations.items() for words in _at(case, name, own)]
    return found + [
        f"Alarm load misses a target. {each.measure}: {each.shown}." for each in case.load if each.met is False
    ]


def releases_and_fires(case: Case, name: str) -> list[str]:
    """The alarms on a fire, and then those on a release, that stood in the period."""
    site = case.designs[name]
    stood = {each.alarm for each in case.episodes if each.installation == name and each.priority}
    return [
        alarm
        for node in (site.hazard.nodes.fire, site.hazard.nodes.release)
        for alarm, rule in site.alarms.items()
        if rule.node == node and alarm in stood
    ]


def _at(case: Case, name: str, own: InstallationCase) -> Iterator[str]:
    site = case.designs[name]
    incidents = [each for each in case.episodes if each.installation == name and each.is_about_the_plant(site)]
    gravest = releases_and_fires(case, name)
    counts = Counter(each.alarm for each in incidents if each.priority)
    for alarm in dict.fromkeys([*gravest, *counts]):
        stands = any(each.alarm == alarm and each.end_us is None for each in incidents)
        yield f"{alarm} stood {how_often(counts[alarm])}{', and has not cleared' * stands}."
    for risk in own.risk:
        if seconds := risk.seconds.get("intolerable"):
            outcome = describe_outcome(site, risk.node, risk.state)
            yield f"the probability of {outcome} was high for {describe_duration(seconds)}."
    if own.yearly:
        yield from _yearly(own.yearly)
    for barrier in own.barriers:
        if failed := barrier.demands.get("failure", 0) + barrier.proof_tests.get("failure", 0):
            yield f"{barrier.node} failed {how_often(failed)} when called on or tested."
        if barrier.verdict == "worse than design":
            yield f"{barrier.node} is worse than its design: {barrier.estimate.mean:.3g} against {barrier.design:.3g}."
        if barrier.warning:
            yield f"{barrier.node}: {barrier.warning}"
    risk = max(own.risk, key=lambda each: each.seconds["unknown"])
    unknown_s = risk.seconds["unknown"]
    if case.unshown[name] and unknown_s:
        why = "an alarm that the stored probabilities do not show, no coverage, or no assessment"
        yield f"risk is unknown for {describe_duration(unknown_s)}: {why}."
    elif own.blind_us or unknown_s > (1 - ENOUGH) * sum(risk.seconds.values()):
        yield f"risk is unknown for {describe_duration(unknown_s)}: no coverage, or no assessment."
    if patchy := [each.tag for each in own.sensors if each.valid_share < ENOUGH]:
        yield f"valid for less than {100 * ENOUGH:g} % of the period: {listed(patchy, _MAX_NAMED)}."
    if own.batteries_due:
        days = site.health.visit_every_days
        yield f"batteries due within {days:g} days: {listed(own.batteries_due, _MAX_NAMED)}."


def _yearly(yearly: YearlyFigures) -> Iterator[str]:
    for each in yearly.frequencies:
        about = f"the yearly frequency of {each.outcome.replace('_', ' ')} was intolerable"
        if each.judged == "intolerable":
            yield f"{about} on average: {each.mean:.1e}, against {each.design:.1e} by design."
        elif each.intolerable_s:
            yield f"{about} for {describe_duration(each.intolerable_s)}."
    for impaired in yearly.impairments:
        if impaired.added.fire > yearly.budget:
            added = f"a chance of ignition of {impaired.added.fire:.1e}, against a budget of {yearly.budget:g}"
            yield f"impairments added {added}: {impaired.what}."
