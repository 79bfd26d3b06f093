"""Finds the few other tags that explain each tag.

Terms are added one at a time, each the one that most reduces the error *on data that it was not fitted to*. The history
is cut into consecutive folds for that, since neighbouring rows are alike. Two tags that merely drift together fail this
test. A term is another tag's value, the same averaged over `lag_s` (which stands for a lag), or a switch's state.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from inference.compiled import kernel
from inference.indicators.indicator import smoothing
from inference.indicators.unusual.extractor import LAGS_TO_SETTLE
from inference.normal.regression import MAX_TERMS
from watchkeeper.offline.commissioning.history import Floats, History
from watchkeeper.offline.commissioning.natures import Nature
from watchkeeper.offline.commissioning.signals import independent_values

FOLDS = 5
MAX_CANDIDATES = 150  # Tags that are searched for each one: those nearest to it in the log's own order.
_MIN_ROWS = 100
_MAX_ROWS = 30_000  # More are thinned evenly for the search.
_MIN_HEARD = 0.8  # A tag that is missing for longer explains no other.
_TERM_GAIN = 0.85  # A term must cut the squared error to this share,
_RELATION_GAIN = 0.6  # and all of them together to this.
_TREND_GAIN = 0.25  # Any trend fits any other for a while, so a term that is little else must do far better.
_TREND_VALUES = 6  # Independent ones.
_RIDGE = 1e-6


@dataclass(frozen=True, slots=True)
class Term:
    tag: str
    form: Literal["value", "lagged", "state"]
    state: float = 0


@dataclass(frozen=True, slots=True)
class Relation:
    intercept: float
    slopes: dict[Term, float]
    fold_fits: Floats  # (folds, 1 + terms): the same, fitted without each fold.

    def held_out_errors(self, history: History, tag: str, lag_s: float) -> Floats:
        fold = folds_of(history)
        errors: Floats = history.column(tag) - self.fold_fits[fold, 0]
        for at, term in enumerate(self.slopes, 1):
            errors -= self.fold_fits[fold, at] * _values(history, term, lag_s)
        return errors


def folds_of(history: History) -> NDArray[np.int64]:
    heard = np.cumsum(history.is_heard)
    return np.asarray(np.maximum(heard - 1, 0) * FOLDS // max(heard[-1], 1))


def find_relations(history: History, natures: Mapping[str, Nature], lag_s: float) -> dict[str, Relation]:
    """A gas detector is in no relation: a plume that reaches two must not be explained away."""
    usable = [tag for tag, nature in natures.items() if nature.kind in ("measurement", "weather") or nature.is_state]
    found: dict[str, Relation] = {}
    for first in range(0, len(usable), MAX_CANDIDATES):
        found |= _search(history, {tag: natures[tag] for tag in usable[first : first + MAX_CANDIDATES]}, lag_s)
    return found


def _search(history: History, natures: Mapping[str, Nature], lag_s: float) -> dict[str, Relation]:
    rows = np.flatnonzero(history.is_heard)
    rows = rows[:: len(rows) // _MAX_ROWS + 1]
    terms: list[Term] = []
    for tag, nature in natures.items():
        values = history.column(tag)[rows]
        if np.mean(~np.isnan(values)) < _MIN_HEARD or np.nanstd(values) <= 1e-9 * abs(np.nanmean(values)):
            continue
        if nature.is_state:
            terms += [Term(tag, "state", state) for state in np.unique(values[~np.isnan(values)]).tolist()]
        else:
            terms += [Term(tag, "value"), Term(tag, "lagged")]
    if len(rows) < _MIN_ROWS or len(terms) < 3:
        return {}
    data = np.column_stack([_values(history, term, lag_s)[rows] for term in terms])
    fold = folds_of(history)[rows]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A lag may never settle between gaps.
        means = np.nanmean(data, axis=0)
        scales = np.nanstd(data, axis=0)
    data = np.column_stack([(data - means) / np.maximum(scales, 1e-300), np.ones(len(data))])
    is_whole = ~np.isnan(data).any(axis=1)
    searched = is_whole if is_whole.mean() > 0.5 else slice(None)  # Otherwise a gap counts as the tag's mean.
    held_out = _moments(np.nan_to_num(data[searched]), fold[searched])

    gains = np.array([_TREND_GAIN if independent_values(each) < _TREND_VALUES else _TERM_GAIN for each in data.T])
    found = {}
    for target, term in enumerate(terms):
        barred = np.array([each.tag == term.tag for each in terms] + [True])
        if term.form == "value" and (chosen := _choose(held_out, target, barred, gains)):
            part = data[:, [-1, *chosen, target]]
            is_whole = ~np.isnan(part).any(axis=1)
            moments = _moments(part[is_whole], fold[is_whole])
            fitted = np.concatenate([moments.sum(axis=0) - moments, moments.sum(axis=0)[None]])
            fitted += _RIDGE * len(rows) * np.eye(part.shape[1])
            weights = np.linalg.solve(fitted[:, :-1, :-1], fitted[:, :-1, -1:])[..., 0] * scales[target]
            weights[:, 1:] /= scales[chosen]
            weights[:, 0] += means[target] - weights[:, 1:] @ means[chosen]
            slopes = {terms[at]: slope for at, slope in zip(chosen, weights[-1, 1:].tolist(), strict=True)}
            found[term.tag] = Relation(float(weights[-1, 0]), slopes, weights[:-1])
    return found


def _moments(data: Floats, fold: NDArray[np.int64]) -> Floats:
    return np.array([data[fold == each].T @ data[fold == each] for each in range(FOLDS)])


def _choose(held_out: Floats, target: int, barred: NDArray[np.bool_], gains: Floats) -> list[int]:
    """`held_out` has each fold's products of the columns, of which the last is the constant."""
    rows = held_out[:, -1, -1].sum()
    fitted = held_out.sum(axis=0) - held_out + _RIDGE * rows * np.eye(len(barred))
    fitted, held_out = _take_out(fitted, held_out, -1)
    error = first_error = min(held_out[:, target, target].sum(), rows)
    chosen: list[int] = []
    while len(chosen) < MAX_TERMS - 1:
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = fitted[:, target] / np.einsum("fkk->fk", fitted)
            savings = 2 * slopes * held_out[:, target] - slopes**2 * np.einsum("fkk->fk", held_out)
            errors = held_out[:, target, target].sum() - savings.sum(axis=0)
        errors[barred | ~(errors < gains * error)] = np.inf
        errors[chosen] = np.inf
        best = int(errors.argmin())
        if np.isinf(errors[best]) or error < _RIDGE * first_error:
            break
        error = errors[best]
        chosen.append(best)
        fitted, held_out = _take_out(fitted, held_out, best)
    return chosen if error < _RELATION_GAIN * first_error else []


def _take_out(fitted: Floats, held_out: Floats, column: int) -> tuple[Floats, Floats]:
    """The products of what is left of every column, once its regression on this one is subtracted."""

    def outer(left: Floats, right: Floats) -> Floats:
        return left[:, :, None] * right[:, None, :]

    slopes = fitted[:, column] / fitted[:, column, column, None]
    cross = held_out[:, column] - slopes * held_out[:, column, column, None] / 2
    return fitted - outer(fitted[:, column], slopes), held_out - outer(slopes, cross) - outer(cross, slopes)


def _values(history: History, term: Term, lag_s: float) -> Floats:
    values = history.column(term.tag)
    if term.form == "state":
        return np.where(np.isnan(values), np.nan, values == term.state)
    if term.form == "lagged":
        values = values.copy()
        _lag(history.block.owner, values, smoothing(lag_s, history.step_s))
    return values


@kernel
def _lag(owner: Any, values: Any, share: float) -> None:
    """As the indicator averages a lagged term."""
    steps = 0
    average = 0.0
    for row in range(len(values)):
        if values[row] != values[row] or (row and owner[row] != owner[row - 1]):
            steps = 0
        if values[row] == values[row]:
            steps += 1
            average += max(share, 1 / steps) * (values[row] - average)
            values[row] = average if steps * share >= LAGS_TO_SETTLE else np.nan
