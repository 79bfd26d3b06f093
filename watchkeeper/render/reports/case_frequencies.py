"""The part of the integrity case that a safety case compares with: frequencies a year, and what impairments added."""

from collections.abc import Iterator

from inference.outlook.spec import Criterion
from ingest.times import describe_duration
from watchkeeper.offline.integrity_case.frequencies import YearlyFigures
from watchkeeper.render.reports.page import Html, element, moment, note, table

_MAX_IMPAIRMENTS = 50


def frequency_tables(yearly: YearlyFigures, criteria: dict[str, Criterion]) -> Iterator[Html]:
    rows = []
    for each in yearly.frequencies:
        own = criteria.get(each.outcome)
        stated = f"{own.acceptable_below:.0e} and {own.intolerable_above:.0e}" if own else "none stated"
        judged = element("b", each.judged, class_="high") if each.judged == "intolerable" else each.judged or ""
        over = describe_duration(each.intolerable_s) if own else ""
        numbers = (f"{number:.1e}" for number in (each.design, each.mean, each.peak, each.at_end))
        rows.append([each.outcome.replace("_", " "), *numbers, stated, judged, over])
    heads = ["Events a year", "Design", "Mean", "Peak", "At the end", "Criteria", "The mean is", "Above the upper for"]
    yield table(heads, rows, numeric=range(1, 5))
    yield note(
        "Each is the frequency if the plant ran on in the state of repair of that moment; fire includes explosion. "
        "Between its criteria a frequency is tolerable only if it is as low as is reasonably practicable, which this "
        "page does not show. A release that did happen is under the incidents, and is not counted here."
    )
    yield element("h3", "Risk added by impairments")
    if not yearly.impairments:
        yield element("p", "None in the period.")
        return
    rows = [
        [
            each.what,
            moment(each.first_us),
            describe_duration(each.seconds),
            f"{each.added.fire:.1e}",
            f"{each.added.explosion:.1e}",
        ]
        for each in yearly.impairments[:_MAX_IMPAIRMENTS]
    ]
    lasted_s = sum(each.seconds for each in yearly.impairments)
    rows.append(["All", "", describe_duration(lasted_s), f"{yearly.added.fire:.1e}", f"{yearly.added.explosion:.1e}"])
    yield table(["State", "First", "In all", "Chance of fire", "Of explosion"], rows, numeric=range(2, 5))
    left_out = len(yearly.impairments) - _MAX_IMPAIRMENTS
    yield note(
        f"The frequency above the design's, times the time spent. The budget for an impairment is {yearly.budget:g}.",
        f" The {left_out:,} states that added least are only in --json." if left_out > 0 else "",
    )
