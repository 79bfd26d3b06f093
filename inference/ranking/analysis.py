"""A hierarchy's utilities, and how far they depend on its weights."""

from dataclasses import dataclass

import numpy as np

from inference.ahp import CONSISTENCY_LIMIT
from inference.ranking.document import Group
from inference.ranking.evidential import Floats, combine, unassigned, utility_range
from inference.ranking.files import AttributePath, Judgements

SHIFTS = (-0.1, -0.05, 0.05, 0.1)
_SCAN = 101
_TIE = 1e-9


@dataclass(frozen=True, slots=True)
class Score:
    utility: float  # Midway between the next two, which differ by what is unknown.
    lowest: float
    highest: float
    beliefs: dict[str, float]
    unknown: float


@dataclass(frozen=True, slots=True)
class Reversal:
    weight: float
    leader: str


@dataclass(frozen=True, slots=True)
class AttributeResult:
    path: AttributePath
    weight: float  # Among those beside it.
    scores: dict[str, Score]
    shifted: dict[float, dict[str, float]]  # The overall utilities with this weight moved by each of SHIFTS.
    reversals: list[Reversal]  # The nearest weight below, and above, at which another alternative leads.


@dataclass(frozen=True, slots=True)
class Ranking:
    name: str
    overall: dict[str, Score]  # The best first.
    unranked: dict[str, Score]  # Those left out of some attribute, lest one win by not being judged.
    attributes: list[AttributeResult]
    consistency_ratios: dict[AttributePath, float]
    warnings: list[str]


def rank(judgements: Judgements, equal_weights: bool = False) -> Ranking:
    document = judgements.document
    hierarchy = _Hierarchy(judgements, equal_weights)
    overall = dict(sorted(hierarchy.scores(()).items(), key=lambda item: -round(item[1].utility, 9)))
    unranked = {name: overall.pop(name) for name in document.alternatives if name in judgements.left_out}
    attributes = [hierarchy.result(path) for path, _ in document.walk()]
    priorities = {path: group.priorities() for path, group in hierarchy.groups.items() if not equal_weights}
    ratios = {path: found.consistency_ratio for path, found in priorities.items() if found}
    warnings = [
        f"the pairwise judgements under {' / '.join(path) or 'the top'} contradict each other: their consistency ratio "
        f"is {ratio:.2f}, and should be at most {CONSISTENCY_LIMIT}"
        for path, ratio in ratios.items()
        if ratio > CONSISTENCY_LIMIT
    ]
    (leader, best), *others = overall.items()
    warnings += [
        f"too little is known to rule out {name}: it could reach {score.highest:.3f}, and {leader} be {best.lowest:.3f}"
        for name, score in others
        if score.highest > best.lowest + _TIE
    ]
    return Ranking(document.name, overall, unranked, attributes, ratios, warnings)


class _Hierarchy:
    def __init__(self, judgements: Judgements, equal_weights: bool) -> None:
        self._document = judgements.document
        self._beliefs = dict(judgements.beliefs)
        self._is_ranked = np.array([name not in judgements.left_out for name in self._document.alternatives])
        self._ranked = [name for name in self._document.alternatives if name not in judgements.left_out]
        self._utilities = list(self._document.grades.values())
        every: list[tuple[AttributePath, Group]] = [((), self._document), *self._document.walk()]
        self.groups = {path: group for path, group in every if group.attributes}
        self._weights: dict[AttributePath, Floats] = {}
        for path, group in reversed(self.groups.items()):
            count = len(group.attributes)
            self._weights[path] = np.full(count, 1 / count) if equal_weights else np.array(group.weights())
            self._beliefs[path] = combine(self._weights[path], self._below(path))

    def scores(self, path: AttributePath) -> dict[str, Score]:
        beliefs = self._beliefs[path]
        grades = self._document.grades
        columns = (*utility_range(beliefs, self._utilities), beliefs, unassigned(beliefs))
        rows = zip(self._document.alternatives, *(each.tolist() for each in columns), strict=True)
        return {
            name: Score((low + high) / 2, low, high, dict(zip(grades, own, strict=True)), unknown)
            for name, low, high, own, unknown in rows
        }

    def result(self, path: AttributePath) -> AttributeResult:
        weights = self._weights[path[:-1]]
        own = self._is_own(path)
        weight = float(weights[own][0])
        if len(weights) == 1:
            return AttributeResult(path, weight, self.scores(path), {}, [])
        # Loughney (2017, section 6.5): the others share the change equally.
        moved = np.maximum(weights + np.outer(SHIFTS, np.where(own, weight, -weight / (len(weights) - 1))), 0)
        utilities = self._overall(path[:-1], moved / moved.sum(axis=1, keepdims=True)).tolist()
        shifted = {
            shift: dict(zip(self._ranked, row, strict=True)) for shift, row in zip(SHIFTS, utilities, strict=True)
        }
        reversals = [found for end in (0, 1) if (found := self._reversal(path, weight, end))]
        return AttributeResult(path, weight, self.scores(path), shifted, reversals)

    def _reversal(self, path: AttributePath, start: float, end: float) -> Reversal | None:
        """Over so wide a range the others keep their proportions, so that none goes below zero."""
        weights = self._weights[path[:-1]]
        own = self._is_own(path)
        leader = self._overall(path[:-1], weights[None])[0].argmax()
        others = np.where(own, 0, weights if weights[~own].any() else 1)
        found = None
        for _ in range(2):
            tried = np.linspace(start, end, _SCAN)
            utilities = self._overall(path[:-1], np.outer(tried, own) + np.outer(1 - tried, others / others.sum()))
            if not len(lost := np.flatnonzero(utilities.max(axis=1) > utilities[:, leader] + _TIE)):
                break
            start = tried[max(lost[0] - 1, 0)]
            end = tried[lost[0]]
            found = Reversal(float(end), self._ranked[utilities[lost[0]].argmax()])
        return found

    def _overall(self, group: AttributePath, weights: Floats) -> Floats:
        """(cases, ranked alternatives), with each of these sets of weights in one group."""
        beliefs = combine(weights, self._below(group))
        for depth in reversed(range(len(group))):
            own = self._is_own(group[: depth + 1])[:, None, None]
            beliefs = combine(self._weights[group[:depth]], np.where(own, beliefs[:, None], self._below(group[:depth])))
        low, high = utility_range(beliefs[:, self._is_ranked], self._utilities)
        return (low + high) / 2

    def _below(self, path: AttributePath) -> Floats:
        return np.array([self._beliefs[*path, name] for name in self.groups[path].attributes])

    def _is_own(self, path: AttributePath) -> np.typing.NDArray[np.bool_]:
        return np.array([name == path[-1] for name in self.groups[path[:-1]].attributes])
