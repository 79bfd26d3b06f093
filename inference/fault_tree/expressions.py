"""The Open-PSA expressions that give an event's probability, as functions of the mission time."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from inference.fault_tree.lives import Floats
from inference.fault_tree.tree import Curve, constant
from inference.xml_tree import Element
from ingest.errors import suggest

MAX_DEPTH = 100
MAX_TERMS = 1000  # In one expression, with its parameters written out.
_ANY = range(2, MAX_TERMS)


def _sound(holds: Any, value: Any) -> Any:
    return np.where(holds, value, np.nan)


def _repairable(on_demand: Any, rate: Any, repair_rate: Any, time_h: Any) -> Any:
    both = rate + repair_rate
    lasting = np.where(both > 0, rate / both, 0)
    chance = on_demand * np.exp(-both * time_h) - lasting * np.expm1(-both * time_h)
    return _sound((rate >= 0) & (repair_rate >= 0) & (on_demand >= 0) & (on_demand <= 1), chance)


def _tested(rate: Any, interval_h: Any, first_h: Any, time_h: Any) -> Any:
    # At the instant of a test the part has not yet been renewed.
    since_h = np.mod(time_h - first_h, interval_h)
    since_h = np.where(time_h <= first_h, time_h, np.where(since_h == 0, interval_h, since_h))
    return _sound((interval_h > 0) & (first_h >= 0), -np.expm1(-rate * since_h))


def _weibull(scale_h: Any, shape: Any, shift_h: Any, time_h: Any) -> Any:
    return _sound((scale_h > 0) & (shape > 0), -np.expm1(-((np.maximum(time_h - shift_h, 0) / scale_h) ** shape)))


def _lognormal_mean(first: Any, second: Any, level: Any = None) -> Any:
    return np.exp(first + second**2 / 2) if level is None else first


def _folded(operation: Any) -> Callable[..., Any]:
    return lambda *terms: reduce(operation, terms)


# By element: how many arguments it takes, and its value. A deviate stands for its mean.
_OPERATIONS: dict[str, tuple[Any, Callable[..., Any]]] = {
    "exponential": ((2,), lambda rate, time_h: -np.expm1(-rate * time_h)),
    "GLM": ((4,), _repairable),
    "Weibull": ((4,), _weibull),
    "periodic-test": ((4,), _tested),
    "uniform-deviate": ((2,), lambda low, high: (low + high) / 2),
    "normal-deviate": ((2,), lambda mean, _: mean),
    "lognormal-deviate": ((2, 3), _lognormal_mean),
    "gamma-deviate": ((2,), np.multiply),
    "beta-deviate": ((2,), lambda a, b: a / (a + b)),
    "pi": ((0,), lambda: np.pi),
    "neg": ((1,), np.negative),
    "abs": ((1,), np.abs),
    "exp": ((1,), np.exp),
    "log": ((1,), np.log),
    "log10": ((1,), np.log10),
    "sqrt": ((1,), np.sqrt),
    "pow": ((2,), np.power),
    "add": (_ANY, _folded(np.add)),
    "sub": (_ANY, _folded(np.subtract)),
    "mul": (_ANY, _folded(np.multiply)),
    "div": (_ANY, _folded(np.divide)),
    "min": (_ANY, _folded(np.minimum)),
    "max": (_ANY, _folded(np.maximum)),
    "mean": (_ANY, lambda *terms: sum(terms) / len(terms)),
}
ELEMENTS = {*_OPERATIONS, "float", "int", "parameter", "system-mission-time"}


class Expressions:
    def __init__(self, parameters: Mapping[str, Element]) -> None:
        """`parameters` holds the expression that defines each."""
        self._parameters = parameters
        self._terms = 0
        self.tests_h: set[tuple[float, float]] = set()
        self.has_deviates = False

    def probability(self, element: Element, owner: str) -> Curve:
        self._terms = 0
        expression = self._compile(element, ())
        if element.tag == "float" and 0 <= (fixed := _number(element)) <= 1:  # As most events of a large tree are.
            return constant(fixed)

        def curve(time_h: Floats) -> Floats:
            with np.errstate(all="ignore"):
                chance = np.broadcast_to(expression(time_h), time_h.shape)
            if len(bad := np.flatnonzero(~((chance >= 0) & (chance <= 1)))):
                found = "has an argument out of range" if np.isnan(chance[bad[0]]) else f"is {chance[bad[0]]:g}"
                raise element.error(f"{owner} must be from 0 to 1, and at {time_h[bad[0]]:g} h {found}")
            return chance

        return curve

    def _compile(self, element: Element, path: tuple[Element, ...]) -> Curve:
        self._terms += 1
        if element in path:
            raise element.error("a parameter is defined in terms of itself")
        if len(path) > MAX_DEPTH or self._terms > MAX_TERMS:
            raise element.error(f"an expression is over the limit of {MAX_TERMS:,} terms, nested {MAX_DEPTH} deep")
        if element.tag not in ELEMENTS:
            raise element.error(f"<{element.tag}> is not supported in an expression")
        counts, operation = _OPERATIONS.get(element.tag, ((0,), None))
        if len(element.children) not in counts:
            wanted = "2 or more" if counts is _ANY else " or ".join(map(str, counts))
            raise element.error(
                f"<{element.tag}> is supported with {wanted} arguments, and has {len(element.children)}"
            )
        if element.tag == "system-mission-time":
            return lambda time_h: time_h
        if element.tag == "parameter":
            if (name := element.attribute("name")) not in self._parameters:
                raise element.error(f"there is no parameter {name!r}; {suggest(name, self._parameters)}")
            return self._compile(self._parameters[name], (*path, element))
        if operation is None:
            number = np.array(_number(element))
            return lambda _: number
        terms = [self._compile(child, (*path, element)) for child in element.children]
        self.has_deviates |= element.tag.endswith("-deviate")
        if element.tag == "periodic-test":
            with np.errstate(all="ignore"):
                interval_h, first_h = (float(np.ravel(term(np.zeros(1)))[0]) for term in terms[1:3])
            self.tests_h.add((first_h, interval_h))
        return lambda time_h: np.asarray(operation(*(term(time_h) for term in terms)))


def _number(element: Element) -> float:
    text = element.attribute("value")
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise element.error(f"{text[:40]!r} is not a number; write it like 1.5e-6")
