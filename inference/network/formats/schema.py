"""What a YAML model file may say."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from inference.ahp import Judgement, Method
from ingest.documents import MisplacedError, Schema
from ingest.errors import InputError

REST = "rest"
Row = float | list[float | Literal["rest"]]
Rows = Row | list[Row] | dict[str, Row]


def _name(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else value


def _probability(value: object, place: tuple[str | int, ...] = ()) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        fault = "has no value" if value is None else f"{value!r:.40} is not a probability"
        raise MisplacedError(place, f"{fault}; write a number from 0 to 1, such as 0.25, unquoted")
    return float(value)


def _numbers(value: object, place: tuple[str | int, ...] = ()) -> Any:
    """Checks the leaves only. What shape is right depends on the node's states and parents."""
    if isinstance(value, dict):
        return {str(_name(key)): _numbers(each, (*place, str(key))) for key, each in value.items()}
    if isinstance(value, list):
        return [each if each == REST else _numbers(each, (*place, index)) for index, each in enumerate(value)]
    return _probability(value, place)


Name = Annotated[str, BeforeValidator(_name, json_schema_input_type=str | bool | float)]
Numbers = Annotated[Any, PlainValidator(_numbers, json_schema_input_type=Rows)]
Weight = Annotated[float, Field(gt=0, le=1e12)]


class NoisySpec(Schema):
    causes: dict[Name, Numbers] = Field(min_length=1)
    """For each parent, what it alone leads to: one row, or a row for each of its states. Its last state is absence."""
    leak: Numbers = None
    """What happens when every cause is absent. Left out, nothing does."""


class AhpSpec(Schema):
    items: list[Name] = Field(min_length=1)
    """The parents, or groups of them, in the order of the matrix."""
    matrix: list[list[Judgement]]
    """How many times more each row's item matters than each column's."""
    method: Method = "eigenvector"


class WeightsSpec(Schema):
    weights: dict[Name, Weight] | None = Field(None, min_length=1)
    """From data, in any scale: counts of incidents, or the chance of this node given each parent alone."""
    ahp: AhpSpec | None = None
    """From pairwise judgements."""

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if (self.weights is None) == (self.ahp is None):
            raise InputError("give either `weights` or `ahp`")
        return self


class WeightedSumSpec(WeightsSpec):
    present: Numbers
    """The row when every parent is in its first state."""
    absent: Numbers
    """The row when every parent is in its last state."""
    groups: dict[Name, WeightsSpec] = Field(default_factory=dict)
    """How an item that is not a parent shares its weight among parents."""


class NodeSpec(Schema):
    label: str | None = None
    """What a sentence calls it."""
    states: list[Name] | None = Field(None, min_length=1)
    """`[yes, no]` if left out. The worst comes first."""
    parents: list[Name] = Field(default_factory=list)
    """The parents of a `table`."""
    table: Numbers = None
    """One row for a node without parents; else rows by the parents' states, or a list with the last parent fastest."""
    noisy_or: NoisySpec | None = None
    noisy_max: NoisySpec | None = None
    weighted_sum: WeightedSumSpec | None = None
    source: str = ""
    """Where the numbers come from."""
    assumption: str = ""
    """What in the numbers is judgement."""

    @model_validator(mode="after")
    def _has_one_table(self) -> Self:
        if [self.table, self.noisy_or, self.noisy_max, self.weighted_sum].count(None) != 3:
            raise InputError("give one of `table`, `noisy_or`, `noisy_max` and `weighted_sum`")
        if self.parents and self.table is None:
            raise MisplacedError(("parents",), "leave this out: the causes or weights below name the parents")
        return self


class ModelSpec(Schema):
    version: Literal[1]
    name: str | None = None
    """The file's name if left out."""
    description: str = ""
    references: list[str] = Field(default_factory=list)
    """In full, the works that `source` names in short."""
    source: str = ""
    """The source of each node in this file that gives no `source` or `assumption` of its own."""
    include: list[str] = Field(default_factory=list)
    """Built-in models or files of any format. A node given here takes the place of theirs."""
    barriers: dict[Name, Name] = Field(default_factory=dict)
    """Each node that can be taken out of service, and the state that it is then in."""
    nodes: dict[Name, NodeSpec] = Field(default_factory=dict)
