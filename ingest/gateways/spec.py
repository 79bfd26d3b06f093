"""The `gateways` section of the site file."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, field_validator, model_validator

from ingest.documents import MisplacedError, Place, Schema
from ingest.gateways.patterns import TopicPattern, placeholders
from ingest.gateways.presets import PRESETS, Preset
from ingest.payload import MAX_NAME_LENGTH
from ingest.plugins import Kinds
from ingest.schema_errors import in_words

_Name = Annotated[str, StringConstraints(min_length=1, max_length=MAX_NAME_LENGTH)]
_Path = Annotated[str, StringConstraints(min_length=1, max_length=500)]
_Level = Annotated[
    str,
    StringConstraints(pattern=r"^[^/+#{}\x00]+$", max_length=MAX_NAME_LENGTH),
    in_words("this is one level of a topic: it cannot be empty, or contain / + # { or }"),
]
_Qualities = tuple[bool | int | str | None, ...]
Format = Literal["auto", "json", "senml", "opcua", "line-protocol"]
_NEEDS_RANGE = "volts need a `battery_range_v`: those of a flat battery and of a full one, such as [3.0, 3.6]"
_BARE: dict[str, Any] = {"{tag}": "."}
FIELD = "{field}"  # In a value's name: each key under a path that ends in `*`.


def _check_range(range_v: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= range_v[0] < range_v[1] < 100:
        raise ValueError("give the volts of a flat battery and then of a full one, such as [3.0, 3.6]")
    return range_v


_BatteryRange = Annotated[tuple[float, float], AfterValidator(_check_range)]


class TagMapping(Schema):
    """What a gateway's name for a value means here. A plain tag is short for `{tag: ...}`."""

    tag: _Name | None = None
    """The sensor's tag, if it is not the gateway's own name."""
    scale: float = 1.0
    offset: float = 0.0
    """The value is multiplied by `scale`, and then this is added."""
    unit: _Name | None = None
    """The unit after scaling. It is converted to the sensor's own."""
    health: Literal["battery_pct", "battery_v", "rssi_dbm", "hops"] | None = None
    """The value is no reading of the sensor, but this figure of its mote's health."""
    battery_range_v: _BatteryRange | None = None
    """For this sensor's mote, in place of the gateway's."""

    @model_validator(mode="before")
    @classmethod
    def _from_plain_tag(cls, given: Any) -> Any:
        return {"tag": given} if isinstance(given, str | int) else given

    @field_validator("scale")
    @classmethod
    def _refuse_zero(cls, scale: float) -> float:
        if scale == 0:
            raise ValueError("a scale of 0 would make every reading the same")
        return scale


class ValueMapping(Schema):
    """A value with paths of its own, in place of its gateway's."""

    path: _Path
    time: _Path | None = None
    quality: _Path | None = None
    good: _Qualities | None = None
    unit: _Path | None = None


class _Spec(Schema):
    tags: dict[str, TagMapping] = Field(default_factory=dict)
    """By the gateway's own names. A name that is not listed is taken to be a tag already."""
    only_listed: bool = False
    """Pass over names that are not in `tags`, instead of counting them as unknown."""
    words: dict[str, float] = Field(default_factory=dict)
    """Numbers for values that come as text, such as `{open: 1, closed: 0}`. Letter case is ignored."""
    battery_range_v: _BatteryRange | None = None
    """The volts of a flat battery and of a full one, for a battery that is reported in volts or millivolts."""
    repeat_s: Annotated[float, Field(ge=0.1, le=3600)] = 5.0
    """How often a steady value is renewed while it is held. Keep it well under the sensors' `stale_s`."""

    @model_validator(mode="after")
    def _check_volts(self) -> Self:
        for name, mapping in self.tags.items():
            if mapping.health == "battery_v" and not (mapping.battery_range_v or self.battery_range_v):
                raise MisplacedError(("tags", name), _NEEDS_RANGE)
        return self


class JsonSpec(_Spec):
    """A payload of any shape. A path is keys and list positions joined by dots, `.` for the whole, or JMESPath."""

    kind: Literal["json"]
    preset: Preset | None = None
    """Fills in the keys that are left out, for a known kind of gateway."""
    topic: _Path
    """An MQTT topic filter, in which a level written `{name}` matches anything and can be used below."""
    installation: _Path = "{installation}"
    """A name, in which `{...}` stands for a level of the topic or a path in the payload."""
    format: Format = "auto"
    """`auto` takes JSON, SenML and InfluxDB line protocol by their look."""
    when: _Path | None = None
    """Messages for which this is false, null or empty are ignored."""
    each: _Path | None = None
    """The path of a list of records. Other paths are looked for in each record, then in the whole payload."""
    values: Annotated[dict[_Path, _Path | ValueMapping], Field(min_length=1)] = Field(
        default_factory=lambda: dict(_BARE)
    )
    """The name of each value, written like `installation`, and its path."""
    mote: _Path | None = None
    """In place of `values`, for messages that carry only a mote's health: the name of its sensor."""
    time: _Path | None = None
    """The path of an RFC 3339 time or a number since 1970. Without it a reading is timed by its arrival."""
    sent: _Path | None = None
    """The path of the message's own time. A value that is sent again with its old `time` is renewed at this time."""
    time_unit: Literal["s", "ms", "us", "ns", "auto"] = "s"
    zone: _Name | None = None
    """The time zone of times that have none, such as Europe/Oslo or +01:00. UTC by default."""
    quality: _Path | None = None
    good: _Qualities = ("good", "ok")
    """The qualities that mean good. Any other is bad. Include null if a missing quality means good."""
    unit: _Path | None = None
    """The path of the unit, which is checked against the sensor's, or against the one in `tags`."""
    seq: _Path | None = None
    battery_pct: _Path | None = None
    battery_v: _Path | None = None
    rssi_dbm: _Path | None = None
    hops: _Path | None = None
    hold: bool = False
    """The gateway sends a value only when it changes, so a steady one is renewed while messages keep coming."""
    silence_s: Annotated[float, Field(ge=1, le=86400)] = 60.0
    """With `hold`: after this long without a message, the gateway's values are no longer renewed."""

    @property
    def value_mappings(self) -> dict[str, ValueMapping]:
        given = {} if self.mote else self.values
        return {name: ValueMapping(path=own) if isinstance(own, str) else own for name, own in given.items()}

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("preset"), str):
            preset = dict(PRESETS.get(given["preset"], {}))
            if "mote" in given:
                preset.pop("values", None)
            return preset | given
        return given

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.battery_v and not self.battery_range_v:
            raise MisplacedError(("battery_v",), _NEEDS_RANGE)
        if self.mote and "values" in self.model_fields_set:
            raise MisplacedError(("mote",), "`mote` is for messages without values; leave out one or the other")
        if self.mote and not (self.battery_pct or self.battery_v or self.rssi_dbm or self.hops):
            raise MisplacedError(("mote",), "give the path of `battery_pct`, `battery_v`, `rssi_dbm` or `hops`")
        for key in ("repeat_s", "silence_s"):
            if key in self.model_fields_set and not self.hold:
                raise MisplacedError((key,), "this has no effect without `hold: true`")
        return self

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        TopicPattern(topic)
        return topic

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        levels = TopicPattern(self.topic).names
        for key, needed in (("installation", "installation"), ("values", "tag")):
            if key not in self.model_fields_set and needed not in levels and not (key == "values" and self.mote):
                raise MisplacedError(("topic",), f"put {{{needed}}} in the topic, or add the key `{key}`")
        templates: dict[Place, str] = {("installation",): self.installation, ("mote",): self.mote or ""}
        for place, template in (templates | {("values", name): name for name in self.values}).items():
            try:
                placeholders(template)
            except ValueError as error:
                raise MisplacedError(place, str(error)) from None
        return self


class SparkplugSpec(_Spec):
    """The edge nodes of one Sparkplug B group. A device's metric is named `DEVICE/METRIC` or `METRIC` in `tags`."""

    kind: Literal["sparkplug"]
    group: _Level
    edge_node: _Level | None = None
    """Every edge node of the group, by default."""
    installation: _Name = "{edge_node}"
    """A name, in which `{group}`, `{edge_node}` and `{device}` stand for those of the topic."""
    silence_s: Annotated[float, Field(ge=1, le=86400)] = 60.0
    """An edge node that is silent for half this long is asked for a rebirth; after all of it, its values lapse."""
    reorder_s: Annotated[float, Field(ge=0, le=60)] = 2.0
    """How long to wait for a message that is out of order, before asking for a rebirth."""
    primary_host: _Level | None = None
    """Watchkeeper's host id. Edge nodes with this primary host keep their changes while the monitor is down."""

    @field_validator("installation")
    @classmethod
    def _check_installation(cls, template: str) -> str:
        if not set(placeholders(template)) <= {"group", "edge_node", "device"}:
            raise ValueError("only {group}, {edge_node} and {device} can be used here")
        return template


class GatewayPlugin(_Spec):
    """The public base class of a gateway from another package: it turns one payload into readings."""

    kind: str
    topic: _Path
    """An MQTT topic filter, in which a level written `{name}` matches anything."""
    installation: _Path = "{installation}"
    """A name, in which `{...}` stands for a level of the topic."""

    @abstractmethod
    def decode(self, payload: bytes, levels: Mapping[str, str]) -> Iterable[Mapping[str, Any]]:
        """Called for each message on the topic, with its named levels. If it raises, the message is set aside.

        Each reading has the keys of the standard payload. Without `time` it is timed by its arrival.
        """

    @model_validator(mode="after")
    def _check_topic(self) -> Self:
        try:
            missing = set(placeholders(self.installation)) - set(TopicPattern(self.topic).names)
        except ValueError as error:
            raise MisplacedError(("topic",), str(error)) from None
        if missing:
            raise MisplacedError(("topic",), f"put {{{min(missing)}}} in the topic, or give a fixed `installation`")
        return self


GatewaySpec = Annotated[JsonSpec | SparkplugSpec | GatewayPlugin, Kinds("watchkeeper.gateways", GatewayPlugin)]
