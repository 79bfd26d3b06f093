"""What `watchkeeper rank` prints."""

from dataclasses import asdict
from typing import Any

from inference.ranking.analysis import AttributeResult, Ranking, Score
from watchkeeper.render.printing import say, show_table


def to_dict(ranking: Ranking) -> dict[str, Any]:
    return {
        "utilities": {name: score.utility for name, score in ranking.overall.items()},
        "scores": {name: asdict(score) for name, score in ranking.overall.items()},
        "unranked": {name: asdict(score) for name, score in ranking.unranked.items()},
        "attributes": [asdict(each) for each in ranking.attributes],
        "consistency": [{"path": path, "ratio": ratio} for path, ratio in ranking.consistency_ratios.items()],
        "warnings": ranking.warnings,
    }


def show(ranking: Ranking) -> None:
    names = [*ranking.overall, *ranking.unranked]
    leader = names[0]
    grades = ranking.overall[names[0]].beliefs
    rows = [
        [name, _utility(score), *(f"{belief:.3f}" for belief in (*score.beliefs.values(), score.unknown))]
        for name, score in ranking.overall.items()
    ]
    say(ranking.name or "Ranking")
    show_table("Utility, and the belief in each grade", ["Alternative", "Utility", *grades, "unknown"], rows)
    for name, score in ranking.unranked.items():
        say(f"Not ranked: {name} is not judged throughout. It lies from {score.lowest:.3f} to {score.highest:.3f}.")
    rows = [
        [_title(each), f"{each.weight:.4f}", *(_utility(each.scores[name]) for name in names)]
        for each in ranking.attributes
    ]
    show_table("Utility by attribute", ["Attribute", "Weight", *names], rows)
    for path, ratio in ranking.consistency_ratios.items():
        say(f"Consistency ratio of the pairwise judgements under {' / '.join(path) or 'the top'}: {ratio:.3f}")
    rows = [
        [_title(each), *(f"{own[leader]:.3f}" for own in each.shifted.values()), _reversals(each)]
        for each in ranking.attributes
        if each.shifted
    ]
    if rows:
        shifts = next(each.shifted for each in ranking.attributes if each.shifted)
        heads = ["Attribute", *(f"{100 * shift:+g} %" for shift in shifts), "Another leads"]
        show_table(f"The utility of {leader} as each weight moves", heads, rows)


def _title(attribute: AttributeResult) -> str:
    return "  " * (len(attribute.path) - 1) + attribute.path[-1]


def _utility(score: Score) -> str:
    if not any(score.beliefs.values()):
        return "not judged"
    return f"{score.utility:.3f}" + (f" ({score.lowest:.3f} to {score.highest:.3f})" if score.unknown else "")


def _reversals(attribute: AttributeResult) -> str:
    side = {True: "below", False: "above"}
    found = [f"{each.leader} {side[each.weight < attribute.weight]} {each.weight:.2f}" for each in attribute.reversals]
    return ", ".join(found) or "at no weight"
