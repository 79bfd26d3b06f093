"""An installation's outlook, worked out on demand from the core's memory. It changes nothing."""

import math
from collections.abc import Collection, Iterator
from dataclasses import fields
from itertools import compress

import numpy as np

from alerting.outlook import Chances, CloudStatus, Frequencies, Outlook, RiskStatus
from inference.memory import NEVER
from inference.network.explain import what_if
from inference.outlook.ignition import Cloud, flammable_share, next_hour
from inference.outlook.repair import Repair
from inference.outlook.spec import Hazard
from inference.outlook.yearly import OUTCOMES, YEAR_DAYS
from ingest.times import format_time, parse_time
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.present_danger import WORTH_SAYING, act_now
from watchkeeper.core.situation import Situation, gather
from watchkeeper.core.visit import against_landing, coverage_until, plan_work

_BELIEVED = 0.5
# A lost sensor may hide growth, so the leak and its gas are taken as this much larger. Both are assumptions.
_ANY_LOST = 1.25
_BLIND = 2.0  # With every gas detector lost.
_IMPAIRED = ("failed", "out-of-service")
_SHORE_CREDIT = (
    "The figures and the days allowed take credit for this monitor and a shut-in from shore. A safety case should"
    " normally take none: set `hazard.shore_fails` to 1."
)


def outlook(
    monitor: Monitor, installation: str, without_barriers: Collection[str] = (), without_sensors: Collection[str] = ()
) -> Outlook:
    """With what operators have declared, and with these barriers out of service and these sensors lost as well.

    Raises `KeyError` for an unknown installation, and `InputError` for an unknown barrier or sensor.
    """
    situation = gather(monitor, installation, without_barriers, without_sensors)
    risk = _risk(situation)
    is_assessed = situation.time_us != NEVER
    work, allowed_days = plan_work(situation, risk) if is_assessed else ((), None)
    covered_until = coverage_until(situation) if is_assessed else None
    return Outlook(
        **{field.name: getattr(risk, field.name) for field in fields(risk)},
        installation=installation,
        time=format_time(situation.time_us) if is_assessed else None,
        plant=situation.plant,
        budget=monitor.site.hazard.budget,
        allowed_days=allowed_days,
        work=work,
        coverage_until=covered_until,
        visit_by=min(filter(None, [covered_until, *(each.due for each in work)]), key=parse_time, default=None),
        against_landing=tuple(against_landing(situation, risk)),
        caveats=tuple(_caveats(situation, risk)),
        act_now=tuple(act_now(situation, risk)),
    )


def risk_status(monitor: Monitor, installation: str) -> RiskStatus:
    """The part of the outlook that is cheap enough for every status and scrape."""
    return _risk(gather(monitor, installation))


def _risk(situation: Situation) -> RiskStatus:
    hazard = situation.monitor.site.hazard
    yearly = situation.monitor.assessor.yearly
    if yearly is None:
        return RiskStatus(None, None, None, {}, None, situation.barriers)
    design = Frequencies(*yearly.design.tolist())
    if situation.time_us == NEVER:
        return RiskStatus(None, None, design, {}, None, situation.barriers)
    per_year = Frequencies(*yearly.frequencies(Repair.stack([situation.repair]), situation.tables)[0].tolist())
    judged = {name: it.judge(getattr(per_year, name)) for name, it in hazard.criteria.items()}

    held = situation.cloud
    present = float(held["present"])
    flowing = min(float(held["escaping"] * held["fed"]) + present * _reopened(situation), present)
    measured_lel = float(held["measured_lel"])
    gas_lel = max(measured_lel, float(held["gathered_lel"]))
    low, median, high = held["rates_kg_s"].tolist()
    stood_s = float(held["stood_s"])
    hot = float(held["hot"])
    # The yearly figures already count a release that stands unnoticed, at its usual probability.
    unusual = [
        max(chance - yearly.prior, 0) / (1 - yearly.prior) if yearly.prior < 1 else 1 for chance in (present, flowing)
    ]
    margin = _margin(situation)
    rates_kg_s = (margin * low, margin * median, margin * high)
    standing = next_hour(
        hazard, Cloud(unusual[0], unusual[1], margin * measured_lel, rates_kg_s, stood_s, hot, margin * gas_lel)
    )
    burning = situation.chance("fire")
    chances = Chances(
        max(_either(standing.fire, per_year.fire), burning if burning >= _BELIEVED else 0.0),
        _either(standing.explosion, per_year.explosion),
    )
    rate_kg_s = max(median, measured_lel / hazard.lel_per_kg_s)
    flammable_m3 = float(flammable_share(gas_lel)) * hazard.volume_m3
    cloud = CloudStatus(present, flowing, measured_lel, gas_lel, flammable_m3, rate_kg_s, stood_s, hot)
    return RiskStatus(
        chances,
        per_year,
        design,
        {name: judged[name] for name in OUTCOMES if name in judged},
        cloud,
        situation.barriers,
    )


def _either(standing: float, per_year: float) -> float:
    """The present release ignites within the hour, or another does."""
    return standing - (1 - standing) * math.expm1(-per_year / (YEAR_DAYS * 24))


def _margin(situation: Situation) -> float:
    """For lost sensors among those that find and size a leak."""
    roles = situation.monitor.assessor.roles
    indicators = compress(situation.monitor.site.indicators.values(), roles.release_indicators)
    working = situation.repair.working
    if working[roles.columns([*roles.gas_detectors, *(tag for spec in indicators for tag in spec.tags)])].all():
        return 1.0
    is_lost = ~working[roles.columns(roles.gas_detectors)]
    return _ANY_LOST + (_BLIND - _ANY_LOST) * float(is_lost.sum()) / max(len(is_lost), 1)


def _reopened(situation: Situation) -> float:
    """How much likelier the fuel would be on, had the barriers that are supposed out not been there."""
    monitor = situation.monitor
    assessor = monitor.assessor
    column = assessor.roles.yes(monitor.site.hazard.nodes.isolated)
    if column is None or not situation.supposed_out:
        return 0.0
    latest = situation.latest
    likelihood = assessor.likelihood(latest.log_ratio[None])[0]
    supposed = what_if(
        assessor.engine,
        likelihood,
        situation.supposed_out,
        monitor.tables(monitor.roster.index[situation.installation]),
    )
    return float(np.fmax(latest.posterior[column] - supposed[column], 0))


def _caveats(situation: Situation, risk: RiskStatus) -> Iterator[str]:
    site = situation.monitor.site
    roles = situation.monitor.assessor.roles
    if not roles.has_release:
        yield f"The model has no node {site.hazard.nodes.release}, so nothing is forecast; see `hazard.nodes`."
        return
    if site.hazard.model_dump() == Hazard().model_dump():
        yield "The volume, ventilation and rates are the reference module's; give this plant's under `hazard`."
    if not roles.gas_detectors:
        yield "No gas detector is known, so the cloud is not measured; see `hazard.gas_detectors`."
    if absent := [roles.network.nodes[name].title for name in roles.absent]:
        yield f"No credit is given for what the site file does not declare: {', '.join(absent)}."
    if risk.cloud and risk.cloud.probability >= WORTH_SAYING:
        yield "The yearly figures are for the state of repair. They do not count the present release."
        if situation.is_gas_held:
            yield "An alarm stands without its sensors, so the leak and its gas are taken as they were last seen."
        if (margin := _margin(situation)) > 1:
            yield f"Some leak sensors are lost, so the next hour's figures assume a leak {margin:.3g} times as large."
    valves = [barrier for barrier in situation.barriers if barrier.barrier in roles.valves]
    if all(valve.fails_on_demand >= 1 for valve in valves) and site.hazard.upstream_valve_fails < 1:
        yield "The yearly figures assume a valve upstream that shore can close; see `hazard.upstream_valve_fails`."
    if risk.per_year and site.hazard.shore_fails < 1 and any(each.standing in _IMPAIRED for each in situation.barriers):
        yield _SHORE_CREDIT
    for name, criterion in site.hazard.criteria.items():
        if risk.design_per_year and criterion.judge(getattr(risk.design_per_year, name)) == "intolerable":
            yield f"The yearly frequency of {name.replace('_', ' ')} is intolerable as designed, whatever is repaired."
    for barrier in situation.barriers:
        if barrier.test_due and not barrier.last_tested:
            yield f"No proof test of the {barrier.title} is on record; it is taken to be halfway to the next."
    if situation.monitor.impairments.people_on_board(situation.installation):
        yield "People are on board. The figures and the budget allow for neither their exposure nor their work."
    if not situation.repair.working.any():
        yield "No sensor is working: the next hour rests on what was last seen."
        yield "The yearly figures take the platform's own trip as lost. If only the link is down, they are too high."
