"""What `check` finds out: what a site amounts to, what in it looks like a mistake, and which connections work."""

import asyncio
from collections.abc import Awaitable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

from alerting.outputs import DeliveryError, probe, send_test_alarm
from ingest.errors import InputError
from ingest.mqtt.intake import probe_broker
from watchkeeper.core.assessor import Assessor
from watchkeeper.core.set_points import WITHIN_S, longest_wait_s
from watchkeeper.live.fleet.routes import routes
from watchkeeper.render.terminal import describe_chance
from watchkeeper.site.health import BuiltInNames
from watchkeeper.site.routing import briefing, routing_warnings
from watchkeeper.site.schema import Site

_AGREES = 1e-9  # Rounding gives about 1e-15.


class CheckResult(NamedTuple):
    what: str
    worked: bool
    finding: str


def check_certificates(site: Site) -> None:
    """Read them as `run` will, so that an upgrade does not find a bad one only after the old monitor has stopped."""
    from watchkeeper.web.listener import load_tls

    site.broker.tls_context()
    if site.http.tls:
        load_tls(site.http.tls)
    for name, spec in site.outputs.items():
        try:
            spec.check_files()
        except InputError as error:
            raise InputError(f"outputs.{name}: {error}") from None


def describe_site(site: Site) -> Iterator[str]:
    """Raises `InputError` for a fleet's site that cannot be split by its topics."""
    if site.broker.scheme == "nats":
        routes(site)
    warnings: list[str] = []
    for name in site.every_design:
        own: list[str] = []
        lines = list(_describe_design(site.alone(name), own))
        if site.designs:
            lines = [f"  Design {name}", *(f"  {line}" for line in lines)]
            own = [f"in the design {name}, {warning}" for warning in own]
        yield from lines
        warnings += own
    yield f"  Outputs: {', '.join(site.outputs) or 'none, so alarms reach only the console and the metrics'}"

    escalates = any(
        after_s is not None
        for design in site.every_design.values()
        for after_s in (design.health.escalate_after_s, *(rule.escalate_after_s for rule in design.alarms.values()))
    )
    for name, spec in site.outputs.items():
        if getattr(spec, "escalated_only", False) and not escalates:
            warnings.append(f"output {name} takes only escalated alarms, and no alarm has `escalate_after_s`")
    warnings += routing_warnings(site)
    warnings += site.decoder().warnings()
    yield from (f"warning: {warning}" for warning in warnings)


def verify_model(site: Site) -> list[CheckResult]:
    from inference.network.verification import verify

    if not find_spec("pgmpy"):
        raise InputError("--verify needs pgmpy; install it with `pip install pgmpy`")
    results = []
    for design in site.every_design.values():
        network = design.network
        found = verify(network, [network.column(each.node, each.state) for each in design.indicators.values()])
        finding = (
            f"the largest difference from pgmpy is {found.largest_difference:.1e}, at {' = '.join(found.outcome)},"
            f" over {found.probabilities:,} probabilities in {found.cases} cases of evidence"
        )
        results.append(CheckResult(f"model {network.name}", found.largest_difference <= _AGREES, finding))
    return results


def _describe_barriers(site: Site) -> Iterator[str]:
    roles = site.roles()
    if present := [name for name in site.network.barriers if name not in roles.absent]:
        yield f"  Barriers: {', '.join(present)}"
    if site.integrity.barriers:
        followed = " or ".join(site.integrity.barriers)
        yield f"  Alarm {site.built_in.barrier}: raised when a demand or a test fails {followed}"
    if roles.absent:
        yield f"  The plant lacks these barriers of the model, so they get no credit: {', '.join(roles.absent)}"
    for name in roles.valves:
        if name not in roles.absent and not roles.watching(name).any():
            yield f"  No indicator shows {name}, so it is never taken to have closed"


def _describe_design(site: Site, warnings: list[str]) -> Iterator[str]:
    """Adds to `warnings`."""
    assessor = Assessor(site)
    if not site.installations:
        warnings.append("there is no installation: the other designs have taken them all")
    yield f"  Installations: {', '.join(site.installations[:10])}{', ...' * (len(site.installations) > 10)}"
    yield f"  {len(site.sensors)} sensors, {len(site.indicators)} indicators, {len(site.network.nodes)} nodes"
    for name, rule in site.alarms.items():
        at_rest = assessor.prior(rule.node, rule.state)
        level = min(rule.raise_at.values())
        yield f"  Alarm {name}: raised at {describe_chance(level)}; with no evidence, {describe_chance(at_rest)}"
        if at_rest >= level:
            warnings.append(f"{name} is raised with no evidence at all; raise its level, or use a model of the present")
        if not assessor.informs(rule.node, rule.state).any():
            warnings.append(f"no indicator alone moves {name} much")
    if any(each.set_points for each in site.sensors.values()) and (wait_s := longest_wait_s(site)) > WITHIN_S:
        warnings.append(
            f"with this `timing`, a set point alarms after up to {wait_s:g} s and not {WITHIN_S} s, and a reading that"
            " passes it for less than a step can be missed; shorten `step_s` or `lateness_s`"
        )
    for usual, name in zip(BuiltInNames(), site.built_in, strict=True):
        if name != usual:
            yield f"  The site declares an alarm {usual}, so the built-in one of that name is called {name}"
    yield from _describe_barriers(site)


async def try_connections(site: Site, connect: bool, test_alarm: bool) -> list[CheckResult]:
    if not connect and not site.outputs:
        raise InputError("--test-alarm: there is no output to send it to; declare `outputs`, or give --webhook")
    attempt = partial(send_test_alarm, briefing=briefing(site)) if test_alarm else probe
    results = [_try("broker", _probe_broker(site))] if connect else []
    results += [_try(f"output {name}", attempt(spec, site.broker)) for name, spec in site.outputs.items()]
    return list(await asyncio.gather(*results))


async def _probe_broker(site: Site) -> str:
    if site.broker.scheme == "nats":
        from watchkeeper.live.fleet.worker import probe_cluster

        return await probe_cluster(site)
    return await probe_broker(site.broker, site.decoder().topics)


async def _try(what: str, attempt: Awaitable[str]) -> CheckResult:
    try:
        return CheckResult(what, True, await attempt)
    except (DeliveryError, InputError) as error:
        return CheckResult(what, False, str(error))
