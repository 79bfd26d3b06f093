"""The layout file: a module, its generator sets and fuel pipes, its motes and what each one measures."""

from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from ingest.documents import MisplacedError, Place, Schema, load_document
from ingest.errors import suggest
from ingest.schema_errors import in_words

MAX_MOTES = 500
MAX_TERMS = 6

# What an instrument can read: of the whole module, of the mote's own set, and at the mote's own place.
MODULE_QUANTITIES = "constant ambient_c fuel_barg tcs_closed fg_closed panel test pipe_damage support_damage"
SET_QUANTITIES = "speed load firing fuel_kg_s ring_damage bearing_damage blade_damage"
PLACE_QUANTITIES = "gas_lel sound_db flame heat_c"

Name = Annotated[
    str,
    StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"),
    in_words("a name has 1 to 64 letters, digits, _ . or -, and begins with a letter or digit"),
]
Figure = Annotated[float, Field(ge=-1e9, le=1e9)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Metres = Annotated[float, Field(ge=0, le=10_000)]
Point = tuple[Metres, Metres, Metres]


class Instrument(Schema):
    reads: dict[str, Figure] = Field(min_length=1, max_length=MAX_TERMS)
    """The weight of each of the plant's quantities in the reading."""
    unit: str = Field("", max_length=32)
    period_s: int = Field(ge=1, le=86_400)
    report_change: float | None = Field(None, gt=0)
    """A change this large since the last report is sent at once."""
    noise: Amount = 0
    """The standard deviation of one reading."""
    drift: Amount = 0
    """The standard deviation of the zero, which wanders over about a day."""
    lag_s: Amount = 0
    resolution: float = Field(0.001, ge=1e-9, le=1e9)
    zero_band: Amount = 0
    """A reading nearer to zero than this is shown as exactly 0."""
    range: tuple[Figure, Figure] = (-1e9, 1e9)
    load_ua: Amount = 150
    """The sensor's own mean current. The default empties a cell in ten years, as makers of transmitters claim."""
    cells: int = Field(1, ge=1, le=100)

    @property
    def role(self) -> str:
        """The quantity that it reads, or "" if it reads several."""
        return next(iter(self.reads)) if len(self.reads) == 1 else ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        known = f"{MODULE_QUANTITIES} {SET_QUANTITIES} {PLACE_QUANTITIES}".split()
        for name in self.reads:
            if name not in known:
                raise MisplacedError(("reads", name), f"unknown quantity; {suggest(name, known)}")
        if self.range[0] >= self.range[1]:
            raise MisplacedError(("range",), "give the lowest reading, then the highest")
        return self


class Mote(Schema):
    instrument: str
    position_m: Point
    set: str | None = None


class GeneratorSet(Schema):
    enclosure_m: tuple[Point, Point]
    fuel_line_m: tuple[Point, Point]


class Radio(Schema):
    """The radio's surroundings and batteries. docs/sensor-networks.md gives the source of each default."""

    shadowing_db: float = Field(7.2, ge=0, le=30)
    wall_loss_db: float = Field(15, ge=0, le=100)
    fade_margin_db: float = Field(15, ge=-30, le=100)
    burst_loss_db: float = Field(20, ge=0, le=100)
    burst_s: float = Field(10, ge=1, le=1e9)
    between_bursts_s: float = Field(490, ge=1, le=1e9)
    retries: int = Field(5, ge=0, le=100)
    queue: int = Field(10, ge=1, le=1000)
    reroute_s: int = Field(30, ge=1, le=86_400)
    cell_ah: float = Field(17, ge=1e-6, le=1000)
    gateway_buffer: int = Field(100_000, ge=1, le=1_000_000)


class Layout(Schema):
    version: Literal[1]
    extends: Literal["reference"] | None = None
    """Start from the reference module. An entry here replaces the one of its name, and null removes it."""
    size_m: tuple[
        Annotated[Metres, Field(ge=1)],
        Annotated[Metres, Field(ge=1)],
        Annotated[Metres, Field(ge=1)],
    ]
    gateway_m: Point
    sets: dict[Name, GeneratorSet] = Field({}, max_length=16)
    fuel_header_m: tuple[Point, Point] | None = None
    cluster_heads: dict[Name, Point] = Field({}, max_length=50)
    radio: Radio = Radio()
    instruments: dict[str, Instrument]
    motes: dict[Name, Mote] = Field(min_length=1, max_length=MAX_MOTES)

    @model_validator(mode="before")
    @classmethod
    def _extend(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("extends") != "reference":
            return given
        merged = _reference().model_dump(exclude={"version"})
        for key, value in given.items():
            if isinstance(value, dict) and isinstance(known := merged.get(key), dict):
                for name in value:
                    if value[name] is None and name not in known:
                        raise MisplacedError((key, name), f"there is none to remove; {suggest(str(name), known)}")
                value = {name: entry for name, entry in (known | value).items() if entry is not None}
            merged[key] = value
        return merged

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.require_inside(self.gateway_m, ("gateway_m",))
        for end_m in self.fuel_header_m or ():
            self.require_inside(end_m, ("fuel_header_m",))
        for name, unit in self.sets.items():
            if name == "header":
                raise MisplacedError(("sets", name), "scenarios mean the fuel header by this; choose another name")
            for corner_m in (*unit.enclosure_m, *unit.fuel_line_m):
                self.require_inside(corner_m, ("sets", name))
        for name, position_m in self.cluster_heads.items():
            self.require_inside(position_m, ("cluster_heads", name))
            if name in self.motes:
                raise MisplacedError(("cluster_heads", name), "a mote has this name too")
        for tag, mote in self.motes.items():
            self.require_inside(mote.position_m, ("motes", tag, "position_m"))
            if mote.instrument not in self.instruments:
                cause = f"unknown instrument; {suggest(mote.instrument, self.instruments)}"
                raise MisplacedError(("motes", tag, "instrument"), cause)
            if mote.set is not None and mote.set not in self.sets:
                raise MisplacedError(("motes", tag, "set"), f"unknown set; {suggest(mote.set, self.sets)}")
            if mote.set is None and (needs := set(self.instrument(tag).reads) & set(SET_QUANTITIES.split())):
                raise MisplacedError(("motes", tag), f"its instrument reads a set's {min(needs)}; add the key 'set'")
        return self

    def require_inside(self, position_m: Point, place: Place) -> None:
        if any(along > size for along, size in zip(position_m, self.size_m, strict=True)):
            size = " by ".join(f"{side:g}" for side in self.size_m)
            raise MisplacedError(place, f"this is outside the module, which is {size} m")

    def instrument(self, tag: str) -> Instrument:
        return self.instruments[self.motes[tag].instrument]

    def tags_reading(self, quantity: str) -> list[str]:
        return [tag for tag in self.motes if quantity in self.instrument(tag).reads]


def load_layout(path: Path | None = None) -> Layout:
    """A layout file, or the reference module."""
    return load_document(path, Layout) if path else _reference()


@cache
def _reference() -> Layout:
    return load_document(Path(__file__).with_name("reference-layout.yaml"), Layout)
