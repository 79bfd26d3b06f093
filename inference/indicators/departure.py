"""An indicator on how far a reading is from what is normal in the present operating conditions.

Normal is a straight-line fit on the conditions, taken from the baselines file, the site file or the first readings of
the run, in that order. `watchkeeper learn` drives this same code over a whole log. The fit is on readings averaged over
`memory_s`, so its spread is that of the very average that is then judged, whether the noise is white or not.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from inference.block import Block, State
from inference.compiled import Arrays, kernel, part
from inference.indicators.baselines import Baseline, Baselines
from inference.indicators.indicator import (
    BaseIndicator,
    Channel,
    FeatureExtractor,
    Indicator,
    Measures,
    amount,
    smoothing,
)
from inference.memory import Remembered
from inference.sensors import Span, Wait
from ingest.documents import MisplacedError

MAX_CONDITIONS = 8
_MIN_STEPS = 10
_REACH = 0.5  # A fit is trusted beyond the conditions that it saw by this share of their range,
_STEADY = 0.02  # and by this share of their size, for one that hardly moved.
_UNCERTAINTY = 2  # While conditions settle, normal is uncertain by this many times as much as it has lately moved.
_RIDGE = 1e-6  # Keeps the fit solvable when two conditions move together.
_FINEST = 1e-9  # Of a reading's size: the least spread, for one that never moved.

# No record's layout may depend on the site. numba's disk cache can give the code for one layout the name of another's,
# and then a process that loads two sites silently reads the wrong fields.
_SETTINGS = np.dtype(
    [
        *[(name, "i8") for name in ("column", "conditions", "times")],
        ("inputs", "i8", (MAX_CONDITIONS + 1,)),  # The conditions, and then the sensor itself.
        *[(name, "f8") for name in ("share", "settling", "learn_steps", "min_spread", "min_share")],
    ]
)
_FIT = np.dtype([(name, "f8") for name in ("steps", "weight", "intercept", "spread", "settled", "doubt")])
_TERM = np.dtype([(name, "f8") for name in ("slope", "low", "high", "average", "mean")])  # One for each input.
_STATE = ("departure.fits", "departure.terms", "departure.moments")


class Departure(Indicator):
    """The keys of `ratios` are departures in spreads. Below normal is negative."""

    kind: Literal["departure"]
    given: tuple[str, ...] = Field((), max_length=MAX_CONDITIONS)
    """The operating conditions, such as load and ambient temperature."""
    either_way: bool = False
    """A departure below normal counts like one above."""
    baseline: Baseline | None = None
    """Normal for each sensor that the baselines file does not have."""
    learn_s: Span | None = None
    """With no baseline, learn from this much of the start of the run. It is taken to be healthy."""
    min_spread: Annotated[float, Field(ge=0, le=1e100)] = 0
    min_spread_pct: Annotated[float, Field(ge=0, le=100)] = 0
    """A learned spread is at least this share of the mean reading."""
    settle_s: Wait = 0
    """How long the sensors may lag behind, or run ahead of, a change of conditions."""
    times: str | None = None
    """A tag to multiply the departure by: an excess of gas times the air flow that thins it tells the leak's size."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for place, tag in enumerate(self.given):
            if tag in (*self.sensors, *self.given[:place]):
                raise MisplacedError(("given", place), f"{tag!r} is already in this indicator")
        if self.either_way and min(self.ratios) < 0:
            raise MisplacedError(("ratios",), "with `either_way`, give only the departures above normal")
        if self.baseline and (stray := self.strays(self.baseline)):
            raise MisplacedError(("baseline",), f"add {stray[0]!r} to `given`, or remove it here")
        return self

    def strays(self, baseline: Baseline) -> list[str]:
        """The conditions of a baseline that this indicator does not have."""
        return [tag for tag in (*baseline.slopes, *baseline.holds_for) if tag not in self.given]

    @property
    def tags(self) -> tuple[str, ...]:
        return (*super().tags, *self.given, *([self.times] if self.times else []))

    def curve(self) -> list[tuple[float, float]]:
        above = super().curve()
        return sorted({*above, *((-measure, log) for measure, log in above)}) if self.either_way else above

    @classmethod
    def extractor(cls, channels: Sequence[Channel], step_s: float) -> "Residual":
        return Residual(channels, step_s)

    def words(self, reading: float, usual: float, unit: str) -> str:
        return f"reads {amount(reading, unit)} (normal {amount(usual)})"


def check_baselines(indicators: Mapping[str, BaseIndicator], baselines: Baselines) -> None:
    """Refuse a site in which a departure indicator could never know what is normal, or knows the wrong thing."""
    departures = {name: spec for name, spec in indicators.items() if isinstance(spec, Departure)}
    for name, spec in departures.items():
        for tag in spec.sensors:
            known = baselines.indicators.get(name, {}).get(tag)
            if not (known or spec.baseline or spec.learn_s):
                fix = "add `learn_s` or `baseline`, or run `watchkeeper learn` and name its file under `baselines`"
                raise MisplacedError(("indicators", name), f"nothing says what is normal for {tag!r}; {fix}")
            if known and (spec.strays(known) or set(spec.given) - set(known.slopes)):
                cause = f"{tag!r} in {name!r} was learned for another `given`; run `watchkeeper learn` again"
                raise MisplacedError(("baselines",), cause)


class Residual(FeatureExtractor):
    def __init__(self, channels: Sequence[Channel], step_s: float) -> None:
        self._channels = channels
        width = 1 + max(len(each.spec.given) for each in channels)
        self._settings = np.zeros(len(channels), _SETTINGS)
        fits = np.zeros(len(channels), _FIT)
        all_terms = np.zeros((len(channels), width), _TERM)
        fits["settled"] = np.nan
        all_terms["low"] = np.inf
        all_terms["high"] = -np.inf
        for channel, setting, fit, terms in zip(channels, self._settings, fits, all_terms, strict=True):
            spec = channel.spec
            count = len(channel.spec.given)
            setting["column"] = channel.column
            setting["conditions"] = count
            setting["times"] = channel.sensor_of[spec.times] if spec.times else -1
            setting["inputs"][: count + 1] = [*(channel.sensor_of[tag] for tag in spec.given), channel.sensor]
            setting["share"] = smoothing(spec.memory_s, step_s)
            setting["settling"] = smoothing(spec.settle_s, step_s)
            setting["learn_steps"] = max(_MIN_STEPS, spec.learn_s / step_s) if spec.learn_s else np.inf
            setting["min_spread"] = spec.min_spread
            setting["min_share"] = spec.min_spread_pct / 100
            if known := channel.baseline or spec.baseline:
                fit["intercept"] = known.intercept
                fit["spread"] = known.spread
                for term, tag in zip(terms, spec.given, strict=False):
                    term["slope"] = known.slopes.get(tag, 0)
                    term["low"], term["high"] = known.holds_for.get(tag, (-np.inf, np.inf))

        axes = ([each.identity for each in channels],)
        self.memory = {
            "departure.fits": Remembered(fits, axes, learned=("steps", "weight", "intercept", "spread")),
            "departure.terms": Remembered(all_terms, axes, learned=True),
            "departure.moments": Remembered(np.zeros((len(channels), width, width)), axes, learned=True),
        }

    def measure(self, block: Block, state: State, out: Measures) -> None:
        _depart(
            (block.owner, block.value, block.current),
            self._settings,
            tuple(state[key] for key in _STATE),
            (out.value, out.current, out.uncertainty, out.usual),
        )

    def learned(self, state: State, owner: int) -> dict[int, Baseline]:
        """By column, the fit to all that each channel has been learning from, if that is enough."""
        found = {}
        memory = (state[key][owner].copy() for key in _STATE)
        for channel, setting, fit, terms, moments in zip(self._channels, self._settings, *memory, strict=True):
            if fit["steps"] >= _MIN_STEPS * (1 + setting["conditions"]):
                _solve(setting, fit, terms, moments)
                by_tag = dict(zip(channel.spec.given, terms, strict=False))
                found[channel.column] = Baseline(
                    intercept=fit["intercept"],
                    slopes={tag: term["slope"] for tag, term in by_tag.items()},
                    spread=fit["spread"],
                    holds_for={tag: (term["low"], term["high"]) for tag, term in by_tag.items()},
                )
        return found


@kernel
def _depart(block: Arrays, settings: Any, memory: Arrays, out: Arrays) -> None:
    owner, value, current = block
    fits, terms, moments = memory
    departure, is_current, uncertainty, usual = out
    for row in range(len(owner)):
        who = owner[row]
        for at in range(len(settings)):
            setting = settings[at]
            fit = fits[who, at]
            count = setting["conditions"]
            inputs = setting["inputs"]
            normal = fit["intercept"]
            live = current[row, inputs[count]]
            for index in range(count):
                condition = value[row, inputs[index]]
                term = terms[who, at, index]
                live &= current[row, inputs[index]]
                normal += term["slope"] * condition if term["low"] <= condition <= term["high"] else np.nan
            scale = 1 / fit["spread"]
            if fit["spread"] == 0:
                normal = np.nan
                if live:
                    _learn(setting, fit, terms[who, at], moments[who, at], value[row])
            elif setting["settling"] < 1 and normal == normal:
                if fit["settled"] != fit["settled"]:
                    fit["settled"] = normal
                fit["settled"] += setting["settling"] * (normal - fit["settled"])
                fit["doubt"] = max(
                    _UNCERTAINTY * abs(normal - fit["settled"]), fit["doubt"] * (1 - setting["settling"])
                )
            if setting["times"] >= 0:
                scale *= value[row, setting["times"]]
                live &= current[row, setting["times"]]
            column = setting["column"]
            departure[row, column] = (value[row, inputs[count]] - normal) * scale
            uncertainty[row, column] = fit["doubt"] * abs(scale)
            usual[row, column] = normal
            is_current[row, column] = live


@part
def _learn(setting: Any, fit: Any, terms: Any, moments: Any, readings: Any) -> None:
    """Welford's update. The average starts as a plain mean, and counts for little until it has its full memory."""
    size = setting["conditions"] + 1
    fit["steps"] += 1
    share = max(setting["share"], 1 / fit["steps"])
    weight = (setting["share"] / share) ** 2
    before = fit["weight"]
    fit["weight"] += weight
    for i in range(size):
        reading = readings[setting["inputs"][i]]
        term = terms[i]
        term["average"] += share * (reading - term["average"])
        term["low"], term["high"] = min(term["low"], reading), max(term["high"], reading)
    for i in range(size):
        gap = terms[i]["average"] - terms[i]["mean"]
        for j in range(size):
            moments[i, j] += weight * before / fit["weight"] * gap * (terms[j]["average"] - terms[j]["mean"])
    for i in range(size):
        terms[i]["mean"] += weight / fit["weight"] * (terms[i]["average"] - terms[i]["mean"])
    if fit["steps"] >= setting["learn_steps"]:
        _solve(setting, fit, terms, moments)


@kernel
def _solve(setting: Any, fit: Any, terms: Any, moments: Any) -> None:
    """Least squares, by Gauss-Jordan elimination on the moments: numba's own solver would import scipy."""
    count = setting["conditions"]
    for i in range(count):
        moments[i, i] += _RIDGE * moments[i, i] + fit["weight"] * (_FINEST * terms[i]["mean"]) ** 2 + 1e-200
    for i in range(count):
        for other in range(count + 1):
            if other != i:
                factor = moments[other, i] / moments[i, i]
                for j in range(count + 1):
                    moments[other, j] -= factor * moments[i, j]
    fit["intercept"] = mean = terms[count]["mean"]
    for i in range(count):
        term = terms[i]
        term["slope"] = moments[i, count] / moments[i, i]
        fit["intercept"] -= term["slope"] * term["mean"]
        margin = _REACH * (term["high"] - term["low"]) + _STEADY * abs(term["mean"])
        term["low"] -= margin
        term["high"] += margin
    least = max(setting["min_spread"], max(setting["min_share"], _FINEST) * abs(mean), 1e-100)
    fit["spread"] = max(np.sqrt(max(moments[count, count], 0.0) / fit["weight"]), least)
