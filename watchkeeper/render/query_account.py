"""The whole explanation of one probability, as JSON or as text."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from inference.network.explain import Explanation, Finding, because, explain, restore_order, what_if
from inference.network.explain.barriers import Restoration
from inference.network.explain.conflict import Conflict
from inference.network.explain.wording import describe_conflict, outcome_title
from watchkeeper.offline.queries.query import Query
from watchkeeper.render.printing import columns
from watchkeeper.render.query_text import figure_of, headline, wrapped

_LEAST_FACTOR = 1.05  # For a log, where dozens of healthy sensors each lower the odds a little.
_MOST_CAUSES = 5
_ORDER = {True: "its signs came first", False: "no sign of it came first", None: ""}


@dataclass(frozen=True, slots=True)
class Account:
    query: Query
    found: Explanation
    without: tuple[str, ...]
    probability_without: float  # With all of `without` out of service.
    restorations: list[Restoration]
    losses: dict[str, float]  # For each other barrier that matters, the probability were it out as well.

    def to_dict(self) -> dict[str, Any]:
        query = self.query
        found = self.found
        moves = [
            {"finding": each.finding.name, "words": each.finding.words, "before": each.before, "after": each.after}
            | {"without": each.without, "log_odds": each.log_odds}
            | {"node": each.finding.node, "likelihood": list(each.finding.likelihood)}
            for each in found.moves
        ]
        return {
            **query.moment,
            "node": found.node,
            "state": found.state,
            "probability": found.probability,
            "because": because(
                query.engine, query.findings, found.node, found.state, query.unknown, query.tables, query.repairable
            ),
            "leak": query.leak and asdict(query.leak),
            "explanations": list(query.leak_reasons),
            "moves": moves,
            "causes": [asdict(cause) for cause in found.causes],
            "conflict": conflict_to_dict(found.conflict),
            "unknown": list(query.unknown),
            "what_if": {
                "without": list(self.without),
                "probability": self.probability_without,
                "restoring": [asdict(each) for each in self.restorations],
                "losing": [{"barrier": name, "probability": chance} for name, chance in self.losses.items()],
            },
        }

    def lines(self) -> Iterator[str]:
        yield headline(self.query, self.found.node, self.found.state, self.found.probability)
        for section in (self._moves(), self._leak(), self._causes(), self._conflict_and_gaps(), self._barriers()):
            if lines := list(section):
                yield from ("", *lines)

    def _moves(self) -> Iterator[str]:
        found = self.found
        if not found.moves:
            yield (
                "None of the evidence moves it." if self.query.findings else "There is no evidence: this is the prior."
            )
            return
        slight = len(self.query.findings) - len(found.moves)
        start = f"Start, with {slight} that hardly matter{'s' * (slight == 1)}" if slight else "Start, with no evidence"
        rows = [("SO FAR", "ALL BUT THIS"), (figure_of(found.start), "")]
        steps = ["WHAT MOVED IT", f"  {start}"]
        for move in found.moves:
            sign = "+" if (move.after - move.before or move.log_odds) > 0 else "-"
            rows.append((figure_of(move.after), figure_of(move.without)))
            steps.append(f"{sign} {': '.join(filter(None, [self._named(move.finding), move.finding.words]))}")
        yield from map("  ".join, zip(columns(rows, left=0), steps, strict=True))

    def _named(self, finding: Finding) -> str:
        """An indicator with its weights, as `-l` would give them. What was typed shows its own."""
        if not finding.words:
            return finding.name
        return f"{finding.name} ({finding.node}={','.join(f'{weight:.3g}' for weight in finding.likelihood)})"

    def _leak(self) -> Iterator[str]:
        if self.query.leak_reasons:
            yield "EXPLANATIONS WEIGHED"
            yield from (f"  {line}." for line in self.query.leak_reasons)

    def _causes(self) -> Iterator[str]:
        rows = [
            (
                f"  {outcome_title(self.query.network, each.node, each.state)}",
                *map(figure_of, (each.probability, each.prior)),
                _ORDER[each.came_first] if each.came_first or each.is_seen else "",
            )
            for each in self.found.causes[:_MOST_CAUSES]
        ]
        yield from columns([("LIKELIEST CAUSES", "IF IT IS SO", "USUALLY", ""), *rows], left=1) if rows else ()

    def _conflict_and_gaps(self) -> Iterator[str]:
        if conflict := self.found.conflict:
            yield f"{describe_conflict(conflict)} ({conflict.surprise:,.3g} times less likely together than apart)."
        elif len(self.query.findings) > 1:
            yield "The evidence does not conflict."
        if self.query.unknown:
            yield from wrapped(f"No data from {', '.join(self.query.unknown)}.")

    def _barriers(self) -> Iterator[str]:
        rows = []
        if self.without:
            rows.append((f"  without {', '.join(self.without)}", figure_of(self.probability_without)))
        if len(self.restorations) > 1:
            best = self.restorations[0]
            for each in self.restorations:
                first = " first" if each is best and each.probability < self.probability_without * (1 - 1e-9) else ""
                rows.append((f"    restore {each.barrier}{first}", figure_of(each.probability)))
        also = "also " if self.without else ""
        rows += [(f"  {also}without {name}", figure_of(chance)) for name, chance in self.losses.items()]
        yield from columns([("WHAT IF", ""), *rows], left=1) if rows else ()


def account_for(query: Query, node: str, state: str, without: Sequence[str] = ()) -> Account:
    engine = query.engine
    likelihood = query.likelihood
    out = tuple(dict.fromkeys(without))
    probability = query.answer(out).posteriors[node][state]
    found = explain(
        engine, query.findings, node, state, query.tables, least_factor=_LEAST_FACTOR if query.moment else 1
    )
    column = query.network.column(node, state)
    losses = {
        name: float(what_if(engine, likelihood, [*out, name], query.tables)[column])
        for name in query.network.upstream([node])
        if name in query.network.barriers and name not in out
    }
    losses = {name: chance for name, chance in losses.items() if figure_of(chance) != figure_of(probability)}
    restorations = restore_order(engine, likelihood, out, node, state, query.tables) if out else []
    return Account(
        query, found, out, probability, restorations, dict(sorted(losses.items(), key=lambda pair: -pair[1]))
    )


def conflict_to_dict(conflict: Conflict | None) -> dict[str, Any] | None:
    if conflict is None:
        return None
    return {
        "findings": [finding.name for finding in conflict.findings],
        "odd_one_out": conflict.odd_one_out and conflict.odd_one_out.name,
        "surprise": conflict.surprise if conflict.surprise < math.inf else None,
    }
