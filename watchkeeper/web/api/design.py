"""What the site watches, and with what. Each field is picked by name, so no secret can come along."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from fastapi import APIRouter, HTTPException, Query

from alerting.event import Priority
from inference.indicators import IndicatorSpec
from inference.indicators.discrete import Discrete
from inference.indicators.limit import Limit
from inference.network.layout import layout
from ingest.errors import suggest
from watchkeeper.site.plan import Point
from watchkeeper.site.schema import Site
from watchkeeper.web.api.context import Monitor, Parameters
from watchkeeper.web.gravity import gravity

_LEARNING_KINDS = ("leak", "unusual")

router = APIRouter(tags=["The design"])


@dataclass(frozen=True, slots=True)
class AlarmDesign:
    name: str
    description: str
    node: str
    state: str
    raise_at: dict[Priority, float]
    clear_below: float
    covered_by: tuple[str, ...]
    gravity: int
    """Of two alarms with one priority, that with more leads."""
    advisory: bool


@dataclass(frozen=True, slots=True)
class SensorDesign:
    tag: str
    description: str
    unit: str
    stale_s: float
    position_m: tuple[float, float, float] | None
    learns: bool
    """An indicator learns its normal while the monitor runs, so `accept-normal` applies to it."""


@dataclass(frozen=True, slots=True)
class IndicatorDesign:
    name: str
    node: str
    state: str
    sensors: tuple[str, ...]
    ratios: list[tuple[float, float]]
    """Pairs of reading and likelihood ratio; empty for a kind that does not judge the reading itself."""
    meanings: list[tuple[float, str]]


@dataclass(frozen=True, slots=True)
class NodeDesign:
    name: str
    title: str
    states: tuple[str, ...]
    parents: tuple[str, ...]
    source: str
    assumption: str
    place: tuple[int, int]
    """For drawing: its layer, counted from the causes, and its place along that layer."""
    ages: bool
    """Maintenance can be recorded on it."""


@dataclass(frozen=True, slots=True)
class BarrierDesign:
    node: str
    fails_as: str
    called_on: dict[str, str]
    """The state of each of its parents when it should act."""
    fails_on_demand: float
    """In the model, before any demand or proof test."""
    learns: bool
    """Proof tests can be recorded on it."""


@dataclass(frozen=True, slots=True)
class ValveDesign:
    barrier: str
    closed_node: str
    switches: list[str]
    """The sensors that show its position."""


@dataclass(frozen=True, slots=True)
class SwitchDesign:
    """It is on while its reading is within these."""

    tag: str
    at_least: float | None
    at_most: float | None


@dataclass(frozen=True, slots=True)
class OutlineDesign:
    name: str
    box_m: tuple[Point, Point] | None
    line_m: tuple[Point, ...] | None


@dataclass(frozen=True, slots=True)
class DemoButton:
    name: str
    label: str


@dataclass(frozen=True, slots=True)
class ListedDesign:
    name: str
    alarms: list[AlarmDesign]


@dataclass(frozen=True, slots=True)
class Design:
    name: str
    designs: list[ListedDesign]
    """Every design of the site, this one among them."""
    model: str
    alarms: list[AlarmDesign]
    sensors: list[SensorDesign]
    indicators: list[IndicatorDesign]
    nodes: list[NodeDesign]
    barriers: list[BarrierDesign]
    plan: list[OutlineDesign]
    visit_every_days: float
    injections: list[DemoButton]
    """Empty, except in `watchkeeper demo`."""
    step_s: float
    gas_detectors: list[str]
    valves: list[ValveDesign]
    test_switches: list[SwitchDesign]
    """While one is on, detectors are being tested and their set points raise nothing."""
    release_node: str
    """As under the site file's `hazard.nodes`, like the next two. The model may lack any of them."""
    isolated_node: str
    fire_node: str


class Choice(Parameters):
    design: str | None = None
    """As in an installation's summary. By default, the site's first."""


@router.get("/site")
async def site(monitor: Monitor, asked: Annotated[Choice, Query()]) -> Design:
    """The alarms, sensors, indicators and model that the installations of one design share."""
    designs = monitor.back_end.site.every_design
    name = next(iter(designs)) if asked.design is None else asked.design
    if name not in designs:
        raise HTTPException(404, f"there is no design {name[:100]!r}; {suggest(name[:100], designs)}")
    buttons = [DemoButton(*button) for button in monitor.demo.injections.items()] if monitor.demo else []
    return replace(describe_design(designs[name], designs.values()), injections=buttons)


def describe_design(site: Site, every: Iterable[Site]) -> Design:
    roles = site.roles()
    learning = {
        tag
        for it in site.indicators.values()
        if it.kind in _LEARNING_KINDS
        for tag in getattr(it, "channels", it.sensors)
    }
    network = site.network
    places = layout(site.network).places
    ageing = site.integrity.ageing
    return Design(
        name=site.design,
        designs=[ListedDesign(each.design, _alarms(each)) for each in every],
        model=network.name,
        alarms=_alarms(site),
        sensors=[
            SensorDesign(tag, it.description, it.unit, it.stale_s, it.position_m, tag in learning)
            for tag, it in site.sensors.items()
        ],
        indicators=[_indicator(name, it) for name, it in site.indicators.items()],
        nodes=[
            NodeDesign(name, it.title, it.states, it.parents, it.source, it.assumption, places[name], name in ageing)
            for name, it in network.nodes.items()
        ],
        barriers=[_barrier(site, name) for name in {**network.barriers, **site.integrity.barriers}],
        plan=outlines(site),
        visit_every_days=site.health.visit_every_days,
        injections=[],
        step_s=site.timing.step_s,
        test_switches=_test_switches(site),
        release_node=site.hazard.nodes.release,
        isolated_node=site.hazard.nodes.isolated,
        fire_node=site.hazard.nodes.fire,
        gas_detectors=roles.gas_detectors,
        valves=[
            ValveDesign(
                barrier, node, [tag for it in site.indicators.values() if it.node == node for tag in it.sensors]
            )
            for barrier, node in roles.valves.items()
            if barrier not in roles.absent
        ],
    )


def outlines(site: Site) -> list[OutlineDesign]:
    return [OutlineDesign(name, it.box_m, it.line_m) for name, it in site.plan.items()]


def _test_switches(site: Site) -> list[SwitchDesign]:
    conditions = (it.set_points.test_when for it in site.sensors.values() if it.set_points)
    return list(dict.fromkeys(SwitchDesign(it.tag, it.at_least, it.at_most) for it in conditions if it))


def _alarms(site: Site) -> list[AlarmDesign]:
    gravities = gravity(site)
    return [
        AlarmDesign(
            name,
            it.description,
            it.node,
            it.state,
            it.raise_at,
            it.clear_below,
            site.covering(name),
            gravities[name],
            it.advisory,
        )
        for name, it in site.alarms.items()
    ]


def _indicator(name: str, spec: IndicatorSpec) -> IndicatorDesign:
    ratios = sorted(spec.ratios.items()) if isinstance(spec, Limit | Discrete) else []
    meanings = list(spec.meanings.items()) if isinstance(spec, Discrete) else []
    return IndicatorDesign(name, spec.node, spec.state, tuple(spec.sensors), ratios, meanings)


def _barrier(site: Site, name: str) -> BarrierDesign:
    network = site.network
    history = site.integrity.barriers.get(name)
    node = network.nodes[name]
    fails_as = history.fails_as if history else network.barriers[name]
    failing = node.table[..., node.index(fails_as)]
    # Unless the site file says when a barrier is called on, that is where its table has it likeliest to act.
    row = [int(at) for at in np.unravel_index(failing.argmin(), failing.shape)]
    if history and history.given:
        row = [network.nodes[parent].index(history.given[parent]) for parent in node.parents]
    return BarrierDesign(name, fails_as, network.given(name, row), float(failing[tuple(row)]), history is not None)
