"""The integrity case as one page."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from alerting.event import MONITOR
from inference.integrity.spec import BarrierHistory
from inference.outlook.spec import Hazard
from ingest.times import US_PER_S, describe_duration
from watchkeeper.offline.integrity_case.case import Case, Version
from watchkeeper.offline.integrity_case.findings import findings
from watchkeeper.render.reports.case_installation import incident_table, installation_sections
from watchkeeper.render.reports.page import Html, element, facts, listed, moment, note, page, section, table

_VERDICTS = {True: "met", False: element("b", "missed", class_="high"), None: "too little to tell"}


def case_page(case: Case, source: str, caveats: Sequence[str] = ()) -> Html:
    names = list(case.installations)
    found = findings(case)
    about = [
        ("From", moment(case.span[0])),
        ("To", moment(case.span[1])),
        ("Length", describe_duration((case.span[1] - case.span[0]) / US_PER_S)),
        ("Source", source),
        ("Watchkeeper", version("watchkeeper")),
    ]
    nothing = "No incident, intolerable risk, failed barrier, lost coverage or missed target was found."
    own = [each for each in case.episodes if each.installation == MONITOR]
    return page(
        f"Integrity case: {', '.join(names) if len(names) <= 4 else f'{len(names)} installations'}",
        facts(about),
        section("Findings", listed(found) if found else element("p", nothing), *map(note, caveats)),
        *(installation_sections(case, name) for name in names),
        section("Alarms on the monitor itself", incident_table(own, case.span)) if own else "",
        section(
            "Alarm load",
            table(
                ["Measure", "Found", "Target", ""],
                ([e.measure, e.shown, e.target, _VERDICTS[e.met]] for e in case.load),
            ),
            note(
                "For one operator who watches all the installations in this case. The targets are those commonly "
                "quoted from ISA-18.2 and EEMUA 191; meeting them is no claim of compliance."
            ),
        ),
        *_models(case),
    )


def _design(spec: BarrierHistory) -> str:
    if spec.average_on_demand is None:
        return "the model's figure"
    return (
        f"the figure from {spec.failure_rate_per_h:g} failures an hour and a test every {spec.test_every_days:g} days"
    )


def _hazard(hazard: Hazard) -> list[tuple[str, str]]:
    sizes = (f"{it.share:.0%} at {it.rate_kg_s:g} kg/s, {it.detected:.0%} detected" for it in hazard.sizes)
    curve = (f"{chance:g} at {rate_kg_s:g} kg/s" for rate_kg_s, chance in sorted(hazard.ignition.items()))
    return [
        ("Releases", f"{hazard.releases_per_year:g} a year: {'; '.join(sizes)}"),
        ("Module", f"{hazard.volume_m3:,g} m3, with {hazard.air_changes_per_h:g} air changes an hour"),
        ("A jet ignites", ", ".join(curve)),
        ("A cloud ignites", f"{hazard.cloud_ignitions_per_h:g} times an hour if it fills the module"),
        ("Explosions", f"{hazard.jet_explodes:.0%} of jets that ignite, and {hazard.cloud_explodes:.0%} of clouds"),
        ("A trip", f"ends a release in {hazard.trip_s:g} s; {hazard.common_cause:.0%} of valve failures are shared"),
        ("A shut-in from shore", f"takes {hazard.shore_s:g} s, and fails {hazard.shore_fails:.0%} of the time"),
        ("With the valves failed", f"shore needs one upstream, which fails on {hazard.upstream_valve_fails:.0%}"),
        ("With neither", f"a release goes on for {hazard.unnoticed_days:g} days"),
    ]


def _models(case: Case) -> Iterator[Html]:
    designs = case.by_design()
    for design, names in designs.items():
        if len(designs) == 1:
            yield section("The model, and what it assumes", *_model(case, names, case.versions))
        else:
            versions = [each for each in case.versions if each.design == design]
            users = element("p", f"Installations with this design: {', '.join(names)}.")
            yield section(
                f"The model of the design {design}, and what it assumes", users, *_model(case, names, versions)
            )


def _model(case: Case, names: list[str], versions: list[Version]) -> Iterator[Html]:
    site = case.designs[names[0]]
    network = site.network
    integrity = site.integrity
    rows = [[moment(each.from_us), each.model, each.model_fingerprint, each.site_fingerprint] for each in versions]
    yield table(["In use from", "Model", "Its fingerprint", "The site's fingerprint"], rows)
    yield note(
        "A fingerprint changes with any number or setting. The bands, sensors and barriers here are the last site's. "
        "Watchkeeper advises, and is not a safety instrumented system: this page is evidence towards a safety case."
    )
    yield element("p", network.description)
    followed = [
        f"{node}: {_design(spec)} is worth {spec.prior_demands:g} demands"
        + (f", and it has {spec.demand.within_s:g} s to act." if spec.demand else "; only proof tests count.")
        for node, spec in integrity.barriers.items()
    ]
    followed += [f"{node}: its prior follows its age, by {spec.source}." for node, spec in integrity.ageing.items()]
    if followed:
        yield element("h3", "Numbers that follow the plant")
        yield listed(followed)
    if any(case.installations[name].yearly for name in names):
        yield element("h3", "What the yearly frequencies rest on")
        yield facts(_hazard(site.hazard))
        yield element("p", "Unless the site file takes them from a safety case, treat all of these as assumptions.")
    nodes = network.nodes.values()
    yield element("h3", "Sources and assumptions")
    if assumed := [[node.name, node.source, node.assumption] for node in nodes if node.source or node.assumption]:
        yield table(["Node", "Source", "Assumption"], assumed)
    if unsourced := [node.name for node in nodes if not (node.source or node.assumption)]:
        yield element("p", f"The model gives neither a source nor an assumption for {', '.join(unsourced)}.")
    yield element("p", "The site file's likelihood ratios, alarm limits and bands are its author's judgement.")
    if network.references:
        yield element("h3", "References")
        yield listed(network.references)
