"""Explanations as the short lines that an operator reads."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from inference.network.engine import Engine, Tables
from inference.network.explain.barriers import repair_order
from inference.network.explain.conflict import Conflict
from inference.network.explain.findings import Finding, likelihood_of
from inference.network.explain.reasons import Cause, Explanation, Move, explain
from inference.network.network import Network

_LEAST_FACTOR = 2.0  # A finding that does not double or halve the odds is not worth a line.
_RISEN = 1.01
_MOST_RAISING = 3
_LIKELY_CAUSE = 0.25
_MOST_NAMES = 3
_NEARLY_CERTAIN = 0.99


def because(
    engine: Engine,
    findings: Sequence[Finding],
    node: str,
    state: str,
    unknown: Sequence[str] = (),
    tables: Tables | None = None,
    repairable: Collection[str] | None = None,
) -> list[str]:
    """Why this outcome is as likely as it is, most important first.

    `unknown` names what has no data, and `repairable` the barriers whose repair may be advised, if not all.
    """
    network = engine.network
    findings = _said_once(findings)
    ask = partial(explain, engine, findings, node, state, tables, most_raising=_MOST_RAISING, most_lowering=1)
    found = ask(least_factor=_LEAST_FACTOR)
    if not any(move.log_odds > 0 for move in found.moves) and found.probability > _RISEN * found.prior:
        found = ask()  # Slight signs are all that there is, and they may have raised an alarm.
    lines = _moves(found)
    if found.conflict:
        lines.append(describe_conflict(found.conflict))
    if any(move.log_odds > 0 for move in found.moves):
        lines += _cause(network, found)
    for best in repair_order(engine, likelihood_of(network, findings), tables or {}, node, state, repairable)[:1]:
        if best.probability < found.probability and percent(best.probability) != percent(found.probability):
            lines.append(
                f"Restore {network.nodes[best.barrier].title} first: risk would be {percent(best.probability)}"
            )
    if unknown:
        lines.append(f"No data from {_listed(unknown)}")
    return lines


def percent(probability: float) -> str:
    """About two digits, and never 0 or 100 unless that is certain."""
    value = 100 * probability
    if 0 < value < 0.001:
        return "under 0.001 %"
    if 99.9 < value < 100:
        return "over 99.9 %"
    return f"{value:.1f} %" if 99 < value < 100 else f"{value:.0f} %" if value >= 10 else f"{value:.2g} %"


def outcome_title(network: Network, node: str, state: str) -> str:
    title = network.nodes[node].title
    return title if state.casefold() in ("yes", "true") else f"{title}: {state}"


def describe_conflict(conflict: Conflict) -> str:
    names = _listed([finding.name for finding in conflict.findings], 6)
    odd = conflict.odd_one_out
    if not conflict.impossible:
        return f"Conflict: {odd.name} disagrees with the rest" if odd else f"Conflict: {names} disagree"
    if len(conflict.findings) == 1:
        return f"Conflict: {names} is impossible in this model"
    both = "both" if len(conflict.findings) == 2 else "all"
    return f"Conflict: {names} cannot {both} be true" + (f"; the odd one out is {odd.name}" if odd else "")


def _said_once(findings: Sequence[Finding]) -> list[Finding]:
    """Two findings in the same words on the same node are one to a reader."""
    merged: dict[tuple[str, str], Finding] = {}
    for finding in findings:
        key = finding.node, finding.words or finding.name
        if earlier := merged.get(key):
            weights = (
                a / (max(earlier.likelihood) or 1) * b
                for a, b in zip(earlier.likelihood, finding.likelihood, strict=True)
            )
            ages_s = [each.age_s for each in (earlier, finding) if each.age_s is not None]
            merged[key] = replace(earlier, likelihood=tuple(weights), age_s=max(ages_s, default=None))
        else:
            merged[key] = finding
    return list(merged.values())


def _cause(network: Network, found: Explanation) -> list[str]:
    """Only causes that a reading points to. An operator would take the merely usual one for a finding."""
    seen = [cause for cause in found.causes if cause.is_seen and cause.probability >= _LIKELY_CAUSE]
    if any(cause.came_first is not None for cause in found.causes):
        seen = _earliest(network, found, seen)
    named = [f"{outcome_title(network, each.node, each.state)} ({_standing(each)})" for each in seen[:2]]
    return [f"Likeliest cause: {_listed(named)}"] if named else []


def _earliest(network: Network, found: Explanation, seen: list[Cause]) -> list[Cause]:
    """Of causes that lead to one another, the first. Its signs may be over by now, as an overspeed's are."""
    behind = {each for cause in seen for each in network.upstream([cause.node])}
    first = [cause for cause in found.causes if cause.came_first and cause.node in behind]
    effects = {each for cause in first for each in network.downstream([cause.node]) if each != cause.node}
    return sorted((cause for cause in first if cause.node not in effects), key=lambda cause: -(cause.age_s or 0))


def _standing(cause: Cause) -> str:
    if cause.age_s is None:
        return percent(cause.probability)
    ago = f"{cause.age_s:.0f} s" if cause.age_s < 120 else f"{cause.age_s / 60:,.0f} min"
    likely = f"{percent(cause.probability)}, " if cause.probability >= _LIKELY_CAUSE else ""
    return f"{likely}first seen {ago} ago"


def _moves(found: Explanation) -> list[str]:
    if found.conflict and found.conflict.impossible:
        return []
    if not any(move.log_odds > 0 for move in found.moves):
        return [f"No reading points to it: risk is {percent(found.probability)}"]
    return [line for move in found.moves if (line := _move(move))]


def _move(move: Move) -> str:
    words = move.finding.words or move.finding.name
    before = percent(move.before)
    after = percent(move.after)
    is_news = move.before < min(move.after, _NEARLY_CERTAIN) and before != after
    if move.log_odds < 0:
        return f"Against: {words} (down to {after})" if move.after < move.before and before != after else ""
    return f"{words} (risk {before} to {after})" if is_news else f"{words} (agrees)"


def _listed(names: Sequence[str], most: int = _MOST_NAMES) -> str:
    shown = list(names) if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
