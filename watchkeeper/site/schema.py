"""The site: what is watched, and how. `site_file` reads one from YAML."""

import json
import re
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from alerting.alarms.rule import AlarmRule
from alerting.event import MONITOR, PRIORITIES, Priority
from alerting.outputs import OutputSpec
from inference.indicators import Baselines, IndicatorSpec, check_baselines
from inference.indicators.leak.spec import Leak
from inference.indicators.leak.stage import LeakStage
from inference.integrity import IntegritySpec, IntegrityStage
from inference.network import Engine, Network, load_network
from inference.outlook.roles import Roles
from inference.outlook.spec import Hazard
from inference.sensors import Sensor
from ingest.decoder import Decoder
from ingest.documents import MisplacedError, Place, Schema, load_document
from ingest.errors import InputError, suggest
from ingest.gateways import GatewaySpec
from ingest.mqtt import BrokerSettings
from ingest.payload import MAX_NAME_LENGTH
from ingest.plugins import plugin_fault
from ingest.schema_errors import in_words
from watchkeeper.site import leak_indicator
from watchkeeper.site.health import HEALTH_ALARMS, INSTRUCTIONS, BuiltInNames, HealthSettings
from watchkeeper.site.http import HttpSettings
from watchkeeper.site.plan import Outline

MAX_SENSORS = 5000
MAX_INSTALLATIONS = 100_000
MAX_DESIGNS = 200
_MAX_OPEN_STEPS = 600

# How the monitor reaches the world. They may hold secrets, and change no result, so the store keeps none of them.
CONNECTIONS = ("broker", "outputs", "http")
SITE_WIDE = (*CONNECTIONS, "retention", "max_installations", "designs")
_DESIGNS_SCHEMA = {"type": "object", "additionalProperties": {"type": ["string", "object", "null"]}}
_NAME = rf"[^\x00-\x1f\x7f-\x9f]{{1,{MAX_NAME_LENGTH}}}"


def is_installation_name(name: str) -> bool:
    return bool(re.fullmatch(_NAME, name)) and name not in (MONITOR, ".", "..") and not set(name) & set("/+#*?[")


def _check_name(name: str) -> str:
    if not re.fullmatch(_NAME, name) or name != name.strip():
        raise ValueError(f"a name has 1 to {MAX_NAME_LENGTH} characters, on one line, with no space at either end")
    return name


def _check_pattern(pattern: str) -> str:
    if not is_installation_name(re.sub(r"[*?\[]", "_", pattern)):
        raise ValueError(f"an installation's name is part of a topic: leave out / + and #, and do not use {MONITOR!r}")
    return pattern


def _folder(info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ""))


def _load_model(given: Any, info: ValidationInfo) -> Network:
    if isinstance(given, str):
        network = load_network(given, _folder(info))
        Engine(network)  # Refuses one that is too large to solve.
        return network
    if isinstance(given, dict) and (info.context or {}).get("stored"):
        return Network.from_dict(given)
    raise ValueError("give the name of a built-in model, such as fuel-gas-release, or of a model file")


_Name = Annotated[str, AfterValidator(_check_name)]
_Word = Annotated[_Name, Field(pattern=r"^[^,]+$"), in_words("a word cannot contain a comma")]
_Model = Annotated[
    Network, PlainValidator(_load_model), PlainSerializer(Network.to_dict), WithJsonSchema({"type": "string"})
]


class Timing(Schema):
    step_s: Annotated[float, Field(ge=0.01, le=86400)] = 1
    """The time between assessments."""
    lateness_s: Annotated[float, Field(ge=0)] = 2
    """How long a step waits for readings that arrive out of order. It delays every alarm by this much."""
    clock: Literal["wall", "data"] = "wall"
    """`data` is for a source that runs ahead of the wall clock, such as a sped-up simulation."""
    max_ahead_s: Annotated[float, Field(ge=0, le=86400)] = 300
    """On the wall clock, a reading stamped further ahead than this is set aside."""
    max_late_s: Annotated[float, Field(gt=0, le=366 * 86400)] = 7 * 86400
    """Late readings are assessed up to this far behind the installation's time. Older ones raise `backlog-lost`."""
    history_every_s: Annotated[float, Field(gt=0, le=86400)] = 10
    """Posteriors are stored this often, and whenever an alarm's probability moves."""

    @model_validator(mode="after")
    def _few_steps_are_open(self) -> Self:
        if self.lateness_s > _MAX_OPEN_STEPS * self.step_s:
            raise MisplacedError(("lateness_s",), f"at most {_MAX_OPEN_STEPS} steps can wait; shorten it")
        return self


class Retention(Schema):
    readings_days: Annotated[float, Field(gt=0, le=36500)] = 90
    """How long readings and posteriors are kept."""
    alarms_days: Annotated[float, Field(gt=0, le=36500)] = 3650

    @model_validator(mode="after")
    def _alarms_outlast_readings(self) -> Self:
        if self.alarms_days < self.readings_days:
            raise MisplacedError(("alarms_days",), "keep alarms at least as long as `readings_days`")
        return self


class Site(Schema):
    """A Watchkeeper site file."""

    version: Literal[1] = 1
    extends: Literal["reference"] | str | None = None
    """Start from another site file. In each section, an entry here replaces its entry, and `null` removes it."""
    design: _Name = "main"
    """The name of the design that this file describes."""
    installations: tuple[Annotated[_Name, AfterValidator(_check_pattern)], ...] = Field(("alpha",), min_length=1)
    """Names, or patterns such as `north-*`. A listed name that sends no readings raises `installation-silent`."""
    max_installations: Annotated[int, Field(ge=1, le=MAX_INSTALLATIONS)] = 1000
    model: _Model = Field("fuel-gas-release", validate_default=True)
    """A built-in model's name, or a model file beside this one."""
    timing: Timing = Field(default_factory=Timing)
    sensors: dict[_Name, Sensor] = Field(min_length=1, max_length=MAX_SENSORS)
    """Every sensor, by its tag. Readings with any other tag are set aside."""
    words: dict[_Word, float] = Field(default_factory=dict, max_length=1000)
    """Numbers for values that logs and gateways give as words, such as `closed: 1`."""
    indicators: dict[_Name, IndicatorSpec] = Field(min_length=1, max_length=MAX_SENSORS)
    baselines: Annotated[Baselines, WithJsonSchema({"type": "string"})] = Field(default_factory=Baselines)
    """A file written by `watchkeeper learn`."""
    alarms: dict[_Name, AlarmRule] = Field(min_length=1, max_length=100)
    """The alarms, by name. The console shows the first one most prominently."""
    health: HealthSettings = Field(default_factory=HealthSettings)
    integrity: IntegritySpec = Field(default_factory=IntegritySpec)
    hazard: Hazard = Field(default_factory=Hazard, validate_default=True)
    """The module, its barriers and its rates, for the outlook."""
    retention: Retention = Field(default_factory=Retention)
    plan: dict[_Name, Outline] = Field(default_factory=dict, max_length=1000)
    """What the console draws under the sensors."""
    gateways: tuple[GatewaySpec, ...] = ()
    broker: BrokerSettings = Field(default_factory=BrokerSettings)
    outputs: dict[_Name, OutputSpec] = Field(default_factory=dict, max_length=100)
    http: HttpSettings = Field(default_factory=HttpSettings)
    designs: Annotated[dict[_Name, "Site"], WithJsonSchema(_DESIGNS_SCHEMA)] = Field(default_factory=dict)
    """Further designs, by name. Each is the path of a site file, or its differences from one (by default, this one)."""

    @property
    def every_design(self) -> dict[str, "Site"]:
        """By name, this one first. All the other attributes, unless they say so, are of this design alone."""
        return {self.design: self, **self.designs}

    def design_of(self, installation: str) -> "Site | None":
        """A name counts before a pattern, and an entry of `designs` before the first design."""
        ranked = [*self.designs.values(), self]
        named = (each for each in ranked if installation in each.installations)
        matched = (each for each in ranked if any(fnmatchcase(installation, it) for it in each.installations))
        return next(chain(named, matched), None)

    def alone(self, design: str) -> "Site":
        """The site with only this design, and without the names that others have taken from it."""
        own = self.every_design[design]
        taken = {name for each in self.designs.values() if each is not own for name in each.installations}
        update = {key: getattr(self, key) for key in (*SITE_WIDE, "gateways")}
        update |= {"designs": {}, "installations": tuple(name for name in own.installations if name not in taken)}
        return own.model_copy(update=update) if self.designs else self

    @property
    def every_installation(self) -> tuple[str, ...]:
        """The names and patterns of every design."""
        return tuple(dict.fromkeys(name for each in self.every_design.values() for name in each.installations))

    @property
    def units(self) -> dict[str, str]:
        """Of the sensors of every design, by tag. A tag whose unit differs between designs has none here."""
        units: dict[str, str] = {}
        for design in self.every_design.values():
            for tag, sensor in design.sensors.items():
                if units.setdefault(tag, sensor.unit) != sensor.unit:
                    units[tag] = ""
        return units

    @property
    def network(self) -> Network:
        return self.model

    @property
    def stale_s(self) -> dict[str, float]:
        return {tag: sensor.stale_s for tag, sensor in self.sensors.items()}

    @property
    def default_installation(self) -> str:
        """Of readings that name none."""
        return next(filter(is_installation_name, self.every_installation), "alpha")

    @property
    def lowest_priorities(self) -> dict[str, Priority]:
        """Of every alarm that an installation has: those declared, in order, and then those that are built in."""
        lowest = {name: min(rule.raise_at, key=PRIORITIES.index) for name, rule in self.alarms.items()}
        if any(sensor.set_points for sensor in self.sensors.values()):
            lowest[self.built_in.set_point] = "medium"
        return lowest | self.health_alarms

    @property
    def built_in(self) -> BuiltInNames:
        usual = BuiltInNames()
        return usual if self.alarms.keys().isdisjoint(usual) else BuiltInNames.beside(self.alarms)

    @property
    def health_alarms(self) -> dict[str, Priority]:
        names = dict(zip(BuiltInNames(), self.built_in, strict=True))
        return {names.get(name, name): priority for name, priority in HEALTH_ALARMS.items()}

    def instruction(self, alarm: str) -> str:
        """What the operator should do about an alarm."""
        return (
            self.alarms[alarm].description if alarm in self.alarms else INSTRUCTIONS.get(self.built_in.usual(alarm), "")
        )

    def covering(self, alarm: str) -> tuple[str, ...]:
        """The indicators without which the monitor is blind to this alarm."""
        rule = self.alarms[alarm]
        return () if rule.advisory else rule.covered_by or tuple(self.indicators)

    def roles(self) -> Roles:
        return Roles(self.hazard, self.network, self.sensors, self.indicators, self.integrity.barriers)

    def decoder(self) -> Decoder:
        gateways = [each.model_copy(update={"words": self.words | each.words}) for each in self.gateways]
        return Decoder(gateways, self.units, self.every_installation)

    @field_validator("installations", mode="before")
    @classmethod
    def _one_name_is_a_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("hazard")
    @classmethod
    def _has_the_leak_indicators_module(cls, hazard: Hazard, info: ValidationInfo) -> Hazard:
        unset = [key for key in ("volume_m3", "air_changes_per_h") if key not in hazard.model_fields_set]
        leaks = [spec for spec in info.data.get("indicators", {}).values() if spec.kind == "leak"]
        return hazard.model_copy(update={key: float(getattr(spec, key)) for spec in leaks for key in unset})

    @model_validator(mode="before")
    @classmethod
    def _complete_the_leak_indicator(cls, given: Any) -> Any:
        if not (isinstance(given, dict) and isinstance(given.get("indicators"), dict)):
            return given
        indicators = {
            name: leak_indicator.completed(each, given) if leak_indicator.is_leak(each) else each
            for name, each in given["indicators"].items()
        }
        return given | {"indicators": indicators}

    @field_validator("baselines", mode="before")
    @classmethod
    def _load_baselines(cls, given: Any, info: ValidationInfo) -> Any:
        return load_document(_folder(info) / given, Baselines) if isinstance(given, str) else given

    @model_validator(mode="after")
    def _names_are_declared(self, info: ValidationInfo) -> Self:
        if sum(map(is_installation_name, set(self.installations))) > self.max_installations:
            raise MisplacedError(("installations",), f"raise `max_installations` from {self.max_installations}")
        for name, indicator in self.indicators.items():
            self._check_outcome(("indicators", name), indicator.node, indicator.state)
            for tag in indicator.tags:
                _check_declared(("indicators", name), tag, self.sensors, "sensors")
        for tag, sensor in self.sensors.items():
            if sensor.set_points and (test := sensor.set_points.test_when):
                _check_declared(("sensors", tag, "set_points", "test_when"), test.tag, self.sensors, "sensors")
        for name, rule in self.alarms.items():
            if name in self.health_alarms:
                raise MisplacedError(("alarms", name), "every site has this alarm already; it is set under `health`")
            self._check_outcome(("alarms", name), rule.node, rule.state)
            for covering in rule.covered_by or ():
                _check_declared(("alarms", name, "covered_by"), covering, self.indicators, "indicators")
            for index, when in enumerate(rule.suppress_when):
                _check_declared(("alarms", name, "suppress_when", index), when.tag, self.sensors, "sensors")
        try:
            IntegrityStage(self.integrity, self.network, self.stale_s, self.timing.step_s)
        except MisplacedError as error:
            raise MisplacedError(("integrity", *error.place), str(error)) from None
        try:
            self.roles()
        except MisplacedError as error:
            raise MisplacedError(("hazard", *error.place), str(error)) from None
        if (info.context or {}).get("baselines", True):
            check_baselines(self.indicators, self.baselines)
        self._check_leak_indicator()
        self._check_designs()
        self.decoder()
        return self

    def _check_designs(self) -> None:
        if not self.designs:
            return
        for name, design in self.designs.items():
            if name == self.design or design.design != name or design.designs:
                raise MisplacedError(("designs", name), "each design needs a name of its own, and has no `designs`")
        declared = {tag for each in self.every_design.values() for tag, it in each.sensors.items() if it.unit}
        mixed = {tag for tag, unit in self.units.items() if not unit and tag in declared}
        for position, gateway in enumerate(self.gateways):
            for name, mapping in gateway.tags.items():
                if mapping.unit and (mapping.tag or name) in mixed:
                    cause = "the designs differ on this sensor's unit; give it one unit, or convert with `scale`"
                    raise MisplacedError(("gateways", position, "tags", name, "unit"), cause)

    def _check_leak_indicator(self) -> None:
        leaks = [(name, spec) for name, spec in self.indicators.items() if isinstance(spec, Leak)]
        if len(leaks) > 1:
            raise MisplacedError(
                ("indicators", leaks[1][0]), f"a design has one `leak` indicator, and has {leaks[0][0]}"
            )
        for name, spec in leaks:
            try:
                LeakStage(spec, self.sensors, self.timing.step_s, self.baselines.normals)
            except MisplacedError as error:
                place = error.place if error.place == ("baselines",) else ("indicators", name, *error.place)
                raise MisplacedError(place, str(error)) from None

    def _check_outcome(self, place: Place, node: str, state: str) -> None:
        try:
            self.network.column(node, state)
        except InputError as error:
            key = "state" if node in self.network.nodes else "node"
            fix = ", and give it as `state`" * (key == "state" and state == "yes")  # The default, so nobody wrote it.
            raise MisplacedError((*place, key), f"{error}{fix}") from None


def _check_declared(place: Place, name: str, declared: dict[str, Any], section: str) -> None:
    if name not in declared:
        raise MisplacedError(place, f"{name!r} is not among the `{section}`; {suggest(name, declared)}")


def freeze_site(site: Site) -> str:
    """All that decides a result, with its defaults and files written out, so that neither can change under a replay."""
    left_out: dict[str, Any] = dict.fromkeys(["extends", "plan", "words", "gateways", *CONNECTIONS], True)
    more = {"designs": {"__all__": left_out}} if site.designs else {"design": True, "designs": True}
    return site.model_dump_json(exclude=left_out | more, by_alias=True)


def thaw_site(frozen: str) -> Site:
    try:
        return Site.model_validate(json.loads(frozen), context={"stored": True})
    except ValidationError as failure:
        if fault := plugin_fault(failure):
            raise InputError(f"the stored site needs a plug-in; install it as it was then. {fault}") from None
        raise
