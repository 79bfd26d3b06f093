"""What the outputs need from the rest of the site file, and whether their routes fit it."""

import socket
from collections.abc import Iterator
from fnmatch import fnmatchcase
from urllib.parse import urlsplit

from alerting.event import MONITOR, PRIORITIES, Priority
from alerting.outputs.message import Briefing
from alerting.outputs.output import EventSpec, matches
from ingest.documents import MisplacedError
from ingest.errors import suggest
from watchkeeper.site.health import INSTRUCTIONS, MONITOR_ALARMS
from watchkeeper.site.schema import Site, is_installation_name

_MOST_NAMED = 5


def briefing(site: Site, listening_on: str | None = None) -> Briefing:
    """`listening_on` is the server's own URL, where it is running."""

    def instruction(installation: str, alarm: str) -> str:
        # An event in the outbox may be of an alarm or an installation that the site file no longer has.
        design = site.design_of(installation)
        return design.instruction(alarm) if design else INSTRUCTIONS.get(alarm, "")

    own = urlsplit(listening_on or f"{'https' if site.http.tls else 'http'}://{site.http.listen}")
    if own.hostname in ("0.0.0.0", "::"):
        own = own._replace(netloc=f"{socket.gethostname()}:{own.port}")
    return Briefing(instruction, site.http.public_url or own.geturl())


def check_routes(site: Site) -> None:
    """A misspelt name in a route would drop alarms without a word."""
    logs = (design.built_in.operator_log for design in site.every_design.values())
    alarms = list(dict.fromkeys([*(alarm for _, alarm, _ in _alarms(site)), *logs]))
    installations = [*site.every_installation, MONITOR]
    for name, spec in _routed(site).items():
        for index, pattern in enumerate(spec.alarms):
            if not any(matches(alarm, pattern) for alarm in alarms):
                cause = f"no alarm is named {pattern!r}; {suggest(pattern, alarms)}"
                raise MisplacedError(("outputs", name, "alarms", index), cause)
        for index, pattern in enumerate(spec.installations):
            if not any(_may_overlap(pattern, declared) for declared in installations):
                cause = f"no installation is named {pattern!r}; {suggest(pattern, installations)}"
                raise MisplacedError(("outputs", name, "installations", index), cause)


def routing_warnings(site: Site) -> Iterator[str]:
    routed = _routed(site)
    linking = [name for name, spec in routed.items() if spec.is_read_by_people and spec.kind != "alertmanager"]
    if linking and site.http.public_url is None:
        url = briefing(site).console_url
        yield f"the messages of {linking[0]} link to {url}; set `http.public_url` if people cannot open that"
    unrouted = [
        f"{alarm} on {installation}"
        for installation, alarm, priority in _alarms(site)
        if routed and not any(spec.routes(installation, alarm, priority) for spec in routed.values())
    ]
    if unrouted:
        more = f" and {len(unrouted) - _MOST_NAMED:,} more" * (len(unrouted) > _MOST_NAMED)
        yield f"no output's route takes {', '.join(unrouted[:_MOST_NAMED])}{more}"


def _routed(site: Site) -> dict[str, EventSpec]:
    return {name: spec for name, spec in site.outputs.items() if isinstance(spec, EventSpec)}


def _alarms(site: Site) -> Iterator[tuple[str, str, Priority]]:
    """Each name or pattern of an installation, with each of its alarms at the highest priority that it can have."""
    for design in site.every_design.values():
        highest = design.lowest_priorities
        highest |= {name: max(rule.raise_at, key=PRIORITIES.index) for name, rule in design.alarms.items()}
        if design.built_in.set_point in highest:
            highest[design.built_in.set_point] = "high"
        yield from ((name, alarm, priority) for name in design.installations for alarm, priority in highest.items())
    yield from ((MONITOR, alarm, priority) for alarm, priority in MONITOR_ALARMS.items())


def _may_overlap(pattern: str, declared: str) -> bool:
    both_are_patterns = not any(is_installation_name(each) or each == MONITOR for each in (pattern, declared))
    return both_are_patterns or fnmatchcase(declared, pattern) or fnmatchcase(pattern, declared)
