"""Fault trees in the Open-PSA Model Exchange Format. Nothing in a file is skipped: what is not read is an error."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from inference.fault_tree import common_cause, expressions
from inference.fault_tree.tree import (
    Curve,
    Event,
    FaultTree,
    Gate,
    GateKind,
    TreeError,
    add_common_cause,
    assemble,
    constant,
)
from inference.xml_tree import Element, parse_xml
from ingest.errors import InputError

_CONTAINERS = {"opsa-mef", "model-data", "define-fault-tree", "define-component"}
_DEFINITIONS = {"define-gate", "define-basic-event", "define-house-event", "define-parameter", "define-CCF-group"}
_REFERENCES = {"event", "gate", "basic-event", "house-event"}
_CONNECTIVES: dict[str, GateKind] = {"and": "and", "or": "or", "atleast": "at-least", "xor": "xor", "not": "not"}
_NEGATED = {"nand": "and", "nor": "or"}
_REMARKS = {"label", "attributes", "attribute"}
_OTHERS = {"constant", "members", "distribution", "factor", "factors"}
_SUPPORTED = {*_CONTAINERS, *_DEFINITIONS, *_REFERENCES, *_CONNECTIVES, *_NEGATED, *_REMARKS, *_OTHERS}
_SUPPORTED |= expressions.ELEMENTS
_COMMON_CAUSE_MODELS = {"beta-factor", *common_cause.MODELS}
# The format's units are labels that convert nothing, so a figure in any other would be silently taken for hours.
_UNITS = {"hours", "hours-1", "bool", "int", "float", "demands"}


def parse_open_psa(texts: Mapping[str, str], top: str | None) -> FaultTree:
    """One model, from the text of each of its files by name."""
    roots = [parse_xml(text, name) for name, text in texts.items()]
    for root in roots:
        if root.tag != "opsa-mef":
            raise root.error(f"an Open-PSA file begins with <opsa-mef>, and this begins with <{root.tag}>")
        _refuse_stray_text(root)
    root = roots[0]
    root.extend(child for other in roots[1:] for child in other)
    unsupported: dict[str, list[Element]] = {}
    for what, element in _unsupported(root):
        unsupported.setdefault(what, []).append(element)
    if unsupported:
        times = {what: f" ({len(all_)} times)" if len(all_) > 1 else "" for what, all_ in unsupported.items()}
        errors = [each[0].error(f"{what} is not supported{times[what]}") for what, each in unsupported.items()]
        raise InputError("\n".join(map(str, errors[:100])))
    return _Reader(root).tree(top)


def _refuse_stray_text(element: Element) -> None:
    texts = [element.text, *(child.tail for child in element)]
    if element.tag != "label" and (text := "".join(filter(None, texts)).strip()):
        raise element.error(f"<{element.tag}> holds the text {text[:40]!r}; only a <label> holds text")
    for child in element.children:
        _refuse_stray_text(child)


def _unsupported(element: Element) -> Iterator[tuple[str, Element]]:
    if element.tag not in _SUPPORTED:
        yield f"<{element.tag}>", element
        return
    if element.tag == "define-CCF-group" and element.attribute("model") not in _COMMON_CAUSE_MODELS:
        yield f"the common-cause model {element.attribute('model')!r}", element
    if element.attrib.get("unit", "hours") not in _UNITS:
        yield f"the unit {element.attrib['unit']!r}, unlike hours and hours-1,", element
    for child in element.children:
        yield from _unsupported(child)


class _Reader:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._title = ""
        self._places: dict[str, Element] = {}
        self._parameters: dict[str, Element] = {}
        self._gates: dict[str, Gate] = {}
        self._events: dict[str, Event] = {}
        self._expressions = expressions.Expressions(self._parameters)

    def tree(self, top: str | None) -> FaultTree:
        definitions = list(self._definitions(self._root))
        for each in definitions:
            if each.tag == "define-parameter":
                if each.attribute("name") in self._parameters:
                    raise each.error(f"the parameter {each.attribute('name')!r} is defined twice")
                self._parameters[each.attribute("name")] = _only_child(each)
        try:
            for each in definitions:
                if each.tag != "define-parameter":
                    self._define(each)
            tree = assemble(self._title or self._root.file, top, self._gates, self._events)
        except TreeError as error:
            raise self._places.get(error.element, self._root).error(str(error)) from None
        notes = ("Uncertain parameters are taken at their means.",) if self._expressions.has_deviates else ()
        return replace(tree, tests_h=tuple(sorted(self._expressions.tests_h)), notes=tree.notes + notes)

    def _definitions(self, container: Element) -> Iterator[Element]:
        if container.tag == "define-fault-tree":
            self._title = self._title or container.attribute("name")
        for child in _content(container):
            if child.tag in _CONTAINERS:
                yield from self._definitions(child)
            elif child.tag in _DEFINITIONS:
                yield child
            else:
                raise child.error(f"<{child.tag}> does not belong in <{container.tag}>")

    def _claim(self, element: Element, name: str = "") -> str:
        name = name or element.attribute("name")
        if (was := self._places.get(name)) is not None:
            raise element.error(f"{name!r} is already defined ({was.file}, line {was.line}); names are global here")
        self._places[name] = element
        return name

    def _define(self, element: Element) -> None:
        name = self._claim(element)
        label = " ".join(" ".join(child.text or "" for child in element.children if child.tag == "label").split())
        if element.tag == "define-gate":
            self._gates[name] = replace(self._gate(_only_child(element), name), description=label)
        elif element.tag == "define-house-event":
            occurs = _truth(_only_child(element)) if _content(element) else False
            self._events[name] = Event("house", constant(occurs), label)
        elif element.tag == "define-basic-event":
            curve = self._expressions.probability(_only_child(element), f"the probability of {name!r}")
            flavours = {each.attrib.get("value") for child in element.children for each in child.children}
            self._events[name] = Event("undeveloped" if "undeveloped" in flavours else "basic", curve, label)
        else:
            self._common_cause(element, name)

    def _gate(self, formula: Element, name: str) -> Gate:
        if formula.tag in _NEGATED:
            formula.tag = _NEGATED[formula.tag]  # Each element is read once.
            return Gate("not", (self._input(formula, name),))
        if formula.tag not in _CONNECTIVES:
            return Gate("or", (self._input(formula, name),))
        k = formula.attribute("min") if formula.tag == "atleast" else "0"
        if not (k.isdecimal() and len(k) < 10):
            raise formula.error(f"`min` must be a whole number, and is {k[:40]!r}")
        return Gate(_CONNECTIVES[formula.tag], tuple(self._input(each, name) for each in formula.children), int(k))

    def _input(self, element: Element, owner: str) -> str:
        if element.tag in _REFERENCES and not element.children:
            return element.attribute("name")
        if element.tag not in (*_CONNECTIVES, *_NEGATED, "constant"):
            raise element.error(f"this <{element.tag}> does not belong in a gate's formula")
        name = f"{owner} #{len(self._places)}"
        self._claim(element, name)
        if element.tag == "constant":
            self._events[name] = Event("house", constant(_truth(element)))
        else:
            self._gates[name] = replace(self._gate(element, owner), implied=True)
        return name

    def _common_cause(self, group: Element, name: str) -> None:
        parts = {"factors" if child.tag == "factor" else child.tag: child for child in _content(group)}
        if len(_content(group)) != 3 or set(parts) != {"members", "distribution", "factors"}:
            raise group.error("a common-cause group holds one each of <members>, <distribution> and <factor>")
        whole = self._expressions.probability(_only_child(parts["distribution"]), f"the probability of {name!r}")
        if len(parts["members"].children) < 2 or any(each.tag != "basic-event" for each in parts["members"].children):
            raise parts["members"].error("<members> holds two or more of <basic-event>")
        members = [self._claim(member) for member in parts["members"].children]
        if (model := group.attribute("model")) != "beta-factor":
            factors = self._factors(parts["factors"], name, model, len(members))
            curves = common_cause.subset_curves(model, len(members), whole, factors)
            common_cause.add_subsets(name, members, curves, self._gates, self._events)
            return
        factor = parts["factors"] if parts["factors"].tag == "factor" else _only_child(parts["factors"])
        beta = self._expressions.probability(_only_child(factor), f"the beta factor of {name!r}")
        self._events |= dict.fromkeys(members, Event("basic", whole))
        shares = (lambda at: np.asarray((1 - beta(at)) * whole(at)), lambda at: np.asarray(beta(at) * whole(at)))
        add_common_cause(name, members, shares, self._gates, self._events)

    def _factors(self, listed: Element, group: str, model: str, members: int) -> list[Curve]:
        """By level. A factor that states no level has the one after the factor before it."""
        first_level = common_cause.MODELS[model][0]
        by_level: dict[int, Curve] = {}
        level = first_level - 1
        for factor in [listed] if listed.tag == "factor" else _content(listed):
            if factor.tag != "factor":
                raise factor.error(f"<{factor.tag}> does not belong in <factors>")
            text = factor.attrib.get("level", str(level + 1)).strip()
            level = int(text) if text.isdecimal() and len(text) < 10 else 0
            if not first_level <= level <= members:
                raise factor.error(f"an {model} level of {group!r} is from {first_level} to {members}, not {text[:40]}")
            if level in by_level:
                raise factor.error(f"{group!r} has two factors of level {level}")
            by_level[level] = self._expressions.probability(_only_child(factor), f"factor {level} of {group!r}")
        levels = range(first_level, max([2, *by_level]) + 1)
        if missing := [each for each in levels if each not in by_level]:
            raise listed.error(f"{group!r} has no factor of level {missing[0]}")
        if model == "alpha-factor" and not any(factor(np.zeros(1))[0] for factor in by_level.values()):
            raise listed.error(f"the alpha factors of {group!r} are all 0")
        return [by_level[each] for each in levels]


def _content(element: Element) -> list[Element]:
    return [child for child in element.children if child.tag not in _REMARKS]


def _only_child(element: Element) -> Element:
    if len(content := _content(element)) != 1:
        name = f" {element.attrib['name']!r}" if "name" in element.attrib else ""
        raise element.error(f"<{element.tag}>{name} must hold one formula or value, and holds {len(content)}")
    return content[0]


def _truth(element: Element) -> bool:
    if element.tag != "constant" or element.children or element.attribute("value") not in ("true", "false"):
        raise element.error('expected <constant value="true"/> or <constant value="false"/>')
    return element.attribute("value") == "true"
