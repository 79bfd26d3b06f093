"""Models and answers as plain text for a terminal."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from inference.network import Network, Node
from inference.network.explain import Sensitivity
from watchkeeper.offline.counts import plural
from watchkeeper.offline.queries.query import Answer, Query
from watchkeeper.render.printing import columns

if TYPE_CHECKING:
    from watchkeeper.offline.queries.assumptions import AssumptionEffect

_WIDTH = 110


def figure_of(probability: float) -> str:
    """Per cent to four digits, and more where four would round to a certainty that is not there."""
    text = f"{100 * probability:.4g}"
    if text == "100" and probability < 1:
        places = math.ceil(-math.log10(100 * (1 - probability)))
        text = f"{100 * probability:.{places}f}" if places <= 8 else "over 99.99999999"
    return f"{text} %"


def wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent=indent, subsequent_indent=indent + "  " * bool(indent))


def headline(query: Query, node: str, state: str, probability: float) -> str:
    where = f" on {query.moment['installation']} at {query.moment['time']}" if query.moment else ""
    return f"P({node}={state}) is {figure_of(probability)}{where}"


def provenance(node: Node, indent: str) -> Iterator[str]:
    for heading, text in (("Table", node.method), ("Source", node.source), ("ASSUMPTION", node.assumption)):
        if text:
            yield from wrapped(f"{heading}: {text}", indent)
    if not node.source and not node.assumption:
        yield f"{indent}No source is given."


def references(network: Network) -> Iterator[str]:
    if network.references:
        yield from ("", "References")
        for reference in network.references:
            yield from wrapped(reference, "  ")


def model_lines(network: Network) -> Iterator[str]:
    yield f"{network.name}: {plural(len(network.nodes), 'node')}"
    yield from wrapped(network.description)
    rows = [("NODE", "STATES", "NUMBERS FROM", "PARENTS")]
    for name, node in network.nodes.items():
        basis = ", ".join(word for word in ("source", "assumption") if getattr(node, word)) or "not given"
        rows.append(
            (name + " (barrier)" * (name in network.barriers), ", ".join(node.states), basis, ", ".join(node.parents))
        )
    yield from ("", *columns(rows, left=4), *references(network))


def node_lines(network: Network, name: str) -> Iterator[str]:
    node = network.node(name)
    yield name + (f": {node.label}" if node.label else "")
    if name in network.barriers:
        yield f"  A barrier. Out of service, it is {network.barriers[name]}."
    yield from provenance(node, "  ")
    rows = [(*node.parents, *(f"P({state})" for state in node.states))]
    for row in np.ndindex(node.table.shape[:-1]):
        rows.append((*network.given(name, row).values(), *(f"{value:.6g}" for value in node.table[row])))
    yield from ("", *columns(rows, left=len(node.parents)), *references(network))


def posterior_lines(query: Query, answer: Answer, without: Sequence[str]) -> Iterator[str]:
    has_changed = bool(query.findings or without)
    prior = replace(query, findings=()).answer().posteriors
    seen = {finding.node for finding in query.findings}
    rows = [("NODE", "STATE", "PROBABILITY", "PRIOR")]
    for name, chances in answer.posteriors.items():
        mark = " (out of service)" if name in without else " (evidence)" if name in seen else ""
        # A row for `no` would only repeat the one for `yes`.
        for index, state in enumerate(["yes"] if tuple(chances) == ("yes", "no") else chances):
            rows.append(("" if index else name + mark, state, figure_of(chances[state]), figure_of(prior[name][state])))
    yield from columns([row if has_changed else row[:-1] for row in rows], left=2)
    if query.findings:
        exponent, fraction = divmod(answer.log_evidence / math.log(10), 1)
        plain = abs(exponent) < 300
        number = f"{answer.evidence_probability:.4g}" if plain else f"{10**fraction:.4g}e{exponent:.0f}"
        is_soft = any(set(finding.likelihood) - {0, 1} for finding in query.findings)
        yield from ("", f"P(evidence) = {number}" + ", in the scale of the weights" * is_soft)


def sensitivity_lines(network: Network, found: Sequence[Sensitivity], factor: float) -> Iterator[str]:
    if not found:
        yield "No table entry moves it."
        return
    rows: list[tuple[str, ...]] = [("ENTRY", "VALUE", "SLOPE", f"ODDS / {factor:g}", f"ODDS x {factor:g}")]
    for each in found:
        rows.append(
            (each.entry, f"{each.value:.5g}", f"{each.slope:+.3g}", *map(figure_of, (each.lowered, each.raised)))
        )
    yield from (*columns(rows, left=1), "", "Where these numbers come from")
    for name in dict.fromkeys(each.node for each in found):
        yield from (f"  {name}", *provenance(network.nodes[name], "    "))
    yield from references(network)


def assumption_lines(effects: Sequence["AssumptionEffect"]) -> Iterator[str]:
    if not effects:
        return
    rows: list[tuple[str, ...]] = [("ASSUMPTION IN THE SITE FILE", "VALUE", "IF", "THEN", "IF", "THEN")]
    for each in effects:
        low = (f"{each.low_value:.3g}", figure_of(each.low))
        high = (f"{each.high_value:.3g}", figure_of(each.high))
        rows.append((each.key, f"{each.value:.4g}", *low, *high))
    yield from ("", *columns(rows, left=1))
