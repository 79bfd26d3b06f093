"""The page of `watchkeeper commission --report`."""

from ingest.times import describe_duration
from watchkeeper.offline.commissioning.outcome import Commissioning
from watchkeeper.render import commissioning as tables
from watchkeeper.render.reports.page import Html, element, facts, listed, note, page, section, table

_BUDGET = (
    "Each part of the history was judged by a normal that was learned from the rest. The limits in the site file were "
    "then learned from all of it. A short history cannot show a low rate, however quiet it was."
)
_LEFT_OUT = "These stretches were not learned from. If one was healthy, expect an alarm when the plant does it again."
_LEAKS = (
    "Leaks were laid over the plant's healthy readings, at random points of its pipes. How a leak moves each sensor "
    "is an assumption, so these figures do not replace a test with real gas. The size that is caught nine "
    "times in ten is found to within a tenth. Size and place are the estimates at the end of each trial."
)
_STEPS = (
    "Steps and drifts were laid over one tag at a time, upward and downward in turn, at up to 20 healthy moments. "
    "A drift reaches its size at the end of its trial. The size error is that of the departure in the alarm's reasons."
)
_OUT = "A sensor that is stale, faulty or inhibited gives no evidence, and explains no other."


def commissioning_page(account: Commissioning, site_name: str) -> Html:
    parts = [
        (tables.budget_table(account), _BUDGET),
        (tables.leak_table(account), _LEAKS),
        (tables.step_table(account), _STEPS),
        (tables.sensor_out_table(account), _OUT),
        (tables.left_out_table(account), _LEFT_OUT),
        (tables.tag_table(account), ""),
    ]
    sections = [
        section(each.title, table(each.headings, each.rows), *([note(words)] if words else []))
        for each, words in parts
        if each.rows
    ]
    warnings = [section("Warnings", listed(account.warnings))] if account.warnings else []
    summary = element("p", tables.summary(account))
    return page(f"Commissioning of {site_name}", facts(_headline(account)), summary, *warnings, *sections)


def _headline(account: Commissioning) -> list[tuple[str, str]]:
    found = [("Healthy history", describe_duration(account.history_s)), ("Model", account.model)]
    if budget := next(iter(account.budgets.values()), None):
        verdict = "the history supports it" if budget.is_supported else "the history is too short to show it"
        found.append(("Budget", f"One false alarm in {describe_duration(budget.period_s)}; {verdict}"))
    if account.leaks:
        smallest = account.leaks.smallest
        words = "None, of those tried"
        if smallest:
            words = f"{smallest.rate_kg_s:g} kg/s, typically in {describe_duration(smallest.median_delay_s or 0)}"
        found.append(("Smallest leak caught nine times in ten", words))
    return found
