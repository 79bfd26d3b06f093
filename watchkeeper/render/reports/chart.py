"""Values over time, as SVG for a page. Charts over the same span line up, one under another.

matplotlib draws these, in the style of `render/plots`. They have a module of their own because a page holds hundreds:
each is drawn on bare axes from 0 to 1, and its SVG is cut down to paths and texts, with a tooltip for each band.
"""

import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC
from functools import lru_cache
from typing import TYPE_CHECKING, Literal
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inference.xml_tree import parse_xml
from ingest.errors import printable
from ingest.times import US_PER_S, from_datetime, to_datetime
from watchkeeper.render.plots.figure import PALE, styled
from watchkeeper.render.reports.page import Html, element

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Tone = Literal["high", "medium", "low", "blind"]
Span = tuple[int, int]
Ticks = dict[float, str]

# In points, which are the units of the SVG.
_WIDTH = 1000
_LEFT = 135
_RIGHT = 72
_TOP = 8
_BOTTOM = 20
_LANE = 18
_LINE_OF_TEXT = 11
_NARROWEST_BAND = 2  # An alarm of a second must show on a chart of a year.
_LONGEST_LABEL = 22
_DATE_FORMATS = ["%Y", "%b %Y", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]  # By the unit in which ticks differ.
_TONES = {"high": "#c0261c", "medium": "#b85c00", "low": "#8a7400", "blind": "#5a646e"}  # As in page.css.
_STYLE = {"svg.fonttype": "none", "font.size": _LINE_OF_TEXT, "path.snap": False}
_SMALLEST_LOG = 1e-12
_LARGEST = 1e300
_COLOURS = ("#23527c", "#2e8b7a", "#7a4fa3", "#6b6b6b", "#3f9bd8", "#a0527a")  # None of them is an alarm's.


@dataclass(frozen=True)
class Line:
    time_us: ArrayLike
    value: ArrayLike  # NaN leaves a gap.
    label: str = ""


@dataclass(frozen=True)
class Band:
    start_us: int
    end_us: int
    tone: Tone
    label: str


@dataclass(frozen=True)
class Level:
    value: float
    tone: Tone
    label: str


def time_chart(
    title: str,
    span: Span,
    lines: Sequence[Line],
    *,
    caption: str = "",
    bands: Sequence[Band] = (),
    levels: Sequence[Level] = (),
    log: bool = False,
    height: int = 150,
) -> Html:
    def scaled(values: ArrayLike) -> NDArray[np.float64]:
        found = np.clip(np.asarray(values, np.float64), -_LARGEST, _LARGEST)
        return np.log10(np.maximum(found, _SMALLEST_LOG)) if log else found

    every = np.concatenate([scaled([level.value for level in levels]), *(scaled(line.value) for line in lines)])
    known = every[np.isfinite(every)] if np.isfinite(every).any() else np.zeros(1)
    ticks = (_decade_ticks if log else _linear_ticks)(float(known.min()), float(known.max()), max(height // 35, 3))
    low = min(ticks)
    high = max(ticks)
    legend = []

    def share(values: ArrayLike) -> NDArray[np.float64]:
        return (np.asarray(values, np.float64) - low) / (high - low)

    with _axes(span, height, {float(share(value)): label for value, label in ticks.items()}) as axes:
        tips = _shade(axes, span, bands, 0, 1, "band")
        _mark_levels(axes, height, {level: float(share(scaled(level.value))) for level in levels})
        for position, line in enumerate(lines):
            colour = _COLOURS[position % len(_COLOURS)]
            _trace(axes, _across(span, line.time_us), share(scaled(line.value)), colour)
            if line.label:
                legend.append(element("span", element("b", "\u2501 ", style=f"color:{colour}"), line.label))
        return _figure(title, [element("span", caption), *legend], axes, tips)


def lane_chart(title: str, span: Span, lanes: Mapping[str, Sequence[Band]], caption: str = "") -> Html:
    """A row of bars for each name."""
    count = max(len(lanes), 1)
    middles = {1 - (position + 0.5) / count: name for position, name in enumerate(lanes)}
    tips: dict[str, str] = {}
    with _axes(span, _TOP + _LANE * count + _BOTTOM, middles) as axes:
        for middle, name in middles.items():
            tips |= _shade(axes, span, lanes[name], middle - 1 / 3 / count, 2 / 3 / count, "bar")
        return _figure(title, [element("span", caption)], axes, tips)


@contextmanager
def _axes(span: Span, height: int, value_ticks: Ticks) -> Iterator["Axes"]:
    """Both run from 0 to 1, so that no size of value can upset the drawing."""
    from matplotlib.figure import Figure

    with styled(_STYLE):
        margins = (_LEFT / _WIDTH, _BOTTOM / height, 1 - (_LEFT + _RIGHT) / _WIDTH, 1 - (_TOP + _BOTTOM) / height)
        axes = Figure(figsize=(_WIDTH / 72, height / 72), frameon=False).add_axes(margins, frameon=False)
        # Plain lines and texts are drawn much faster than matplotlib's own ticks, and a page has many charts.
        axes.set(xlim=(0, 1), ylim=(0, 1))
        axes.set_axis_off()
        time_ticks = _time_ticks(span)
        axes.vlines(list(time_ticks), 0, 1, color=PALE, linewidth=1, clip_on=False, zorder=0)
        axes.hlines(list(value_ticks), 0, 1, color=PALE, linewidth=1, clip_on=False, zorder=0)
        for x, label in time_ticks.items():
            axes.text(x, -5 / (height - _TOP - _BOTTOM), label, ha="center", va="top", color=_TONES["blind"])
        for y, label in value_ticks.items():
            short = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "\u2026"
            axes.text(-0.008, y, printable(short), ha="right", va="center", color=_TONES["blind"])
        yield axes


def _across(span: Span, time_us: ArrayLike) -> NDArray[np.float64]:
    return np.interp(np.asarray(time_us, np.float64), [span[0], max(span[1], span[0] + 1)], [0, 1])


def _trace(axes: "Axes", xs: NDArray[np.float64], ys: NDArray[np.float64], colour: str) -> None:
    axes.plot(xs, ys, color=colour, linewidth=1.3, clip_on=False, gid="line:")
    # A value between two gaps makes a line of no length, so it is drawn as a short dash.
    is_known = np.isfinite(ys)
    starts, ends = np.flatnonzero(np.diff(is_known, prepend=False, append=False)).reshape(-1, 2).T
    alone = starts[xs[ends - 1] - xs[starts] < 1 / _WIDTH]
    if len(alone):
        dashes = xs[alone, None] + np.array([-0.5, 0.5, np.nan]) / _WIDTH
        axes.plot(dashes.ravel(), ys[alone].repeat(3), color=colour, linewidth=1.8, clip_on=False)


def _shade(
    axes: "Axes", span: Span, bands: Sequence[Band], bottom: float, height: float, kind: Literal["band", "bar"]
) -> dict[str, str]:
    """Returns each band's label, by the id of its shape."""
    from matplotlib.patches import Rectangle

    tips: dict[str, str] = {}
    for band in bands:
        left, right = _across(span, [band.start_us, band.end_us]).tolist()
        width = max(right - left, _NARROWEST_BAND / _WIDTH)
        name = f"{kind} {band.tone}:{bottom}:{len(tips)}"
        colour = (_TONES[band.tone], 1 if kind == "bar" else 0.16)
        axes.add_artist(Rectangle((left, bottom), width, height, facecolor=colour, clip_on=False, gid=name))
        tips[name] = band.label
    return tips


def _mark_levels(axes: "Axes", height: int, shares: Mapping[Level, float]) -> None:
    """Labels of levels that lie close together are moved apart."""
    line_of_text = _LINE_OF_TEXT / (height - _TOP - _BOTTOM)
    ordered = sorted(shares, key=lambda level: -level.value)
    label_at = 1 + line_of_text
    for level in ordered:
        colour = _TONES[level.tone]
        label_at = min(shares[level], label_at - line_of_text)
        axes.plot([0, 1], [shares[level]] * 2, color=colour, linewidth=1, dashes=(5, 4), clip_on=False)
        axes.text(1.006, label_at, printable(level.label), va="center", color=colour)


def _figure(title: str, captions: Sequence[Html], axes: "Axes", tips: Mapping[str, str]) -> Html:
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    text = io.StringIO()
    FigureCanvasSVG(axes.get_figure(root=True)).print_svg(text)  # type: ignore[no-untyped-call]
    root = parse_xml(text.getvalue(), title)
    shapes = [shape for group in root.findall("g") for shape in _shapes(group, tips)]
    drawing = element("svg", *shapes, viewBox=root.attrib["viewBox"], role="img", aria_label=title)
    return element("figure", element("figcaption", title, *captions), drawing)


def _shapes(group: ElementTree.Element, tips: Mapping[str, str]) -> Iterator[Html]:
    """The paths and texts alone: ids would repeat from chart to chart, and six decimals would treble the page."""
    for child in group:
        if child.tag == "g":
            yield from _shapes(child, tips)
        elif child.tag == "text":
            place = {key: child.attrib[key] for key in ("x", "y", "transform") if key in child.attrib}
            style = re.sub(r"font[^;]*;? ?", "", child.attrib["style"])  # The page's own font is used.
            yield element("text", child.text or "", style=style, **place)
        elif child.tag == "path" and "d" in child.attrib:
            path = re.sub(r"(?<=\.\d)\d+|\s+(?=[A-Za-z])|(?<=[A-Z]) ", "", child.attrib["d"])
            name = group.get("id", "")  # Ours begin with the shape's classes and a colon.
            tip = [element("title", tips[name])] if name in tips else []
            classes = {"class_": name.partition(":")[0]} if ":" in name else {}
            yield element("path", *tip, d=path, style=child.get("style", ""), **classes)


@lru_cache(maxsize=8)
def _time_ticks(span: Span) -> Ticks:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, num2date

    start = to_datetime(span[0])
    end = to_datetime(max(span[1], span[0] + 4 * US_PER_S))
    locator = AutoDateLocator(UTC, minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    days = locator.tick_values(start, end)  # type: ignore[no-untyped-call]
    at_zero = ["%Y", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
    formatter = ConciseDateFormatter(locator, UTC, _DATE_FORMATS, zero_formats=at_zero)  # type: ignore[no-untyped-call]
    times_us = [from_datetime(num2date(day)) for day in days]  # type: ignore[no-untyped-call]
    labelled = zip(times_us, formatter.format_ticks(days), strict=True)  # type: ignore[no-untyped-call]
    return {float(_across(span, at_us)): label for at_us, label in labelled if span[0] <= at_us <= span[1]}


def _linear_ticks(low: float, high: float, wanted: int) -> Ticks:
    """The first and the last take in `low` and `high`."""
    from matplotlib.ticker import MaxNLocator

    if high - low <= max(abs(high) * 1e-9, 1e-13):
        margin = max(abs(high) / 100, 1e-13) if abs(high) > 1e-13 else 1
        low = low - margin
        high = high + margin
    values = [float(value) + 0.0 for value in MaxNLocator(wanted, steps=[1, 2, 5, 10]).tick_values(low, high)]
    largest = max(map(abs, values))
    digits = max(math.ceil(math.log10(largest / (values[1] - values[0]))) + 2, 6 if largest < 1e6 else 1)
    return {value: f"{value:.{digits}g}" for value in values}


def _decade_ticks(low: float, high: float, wanted: int) -> Ticks:
    """For logarithms to base ten. They end at the decade above `high`, so a probability's never passes 1."""
    top = math.ceil(high - 1e-9)
    decades = max(top - math.floor(low + 1e-9), 1)
    if decades == 1:
        return {top - 1 + math.log10(size): f"{size * 10.0 ** (top - 1):.1g}" for size in (1, 2, 5, 10)}
    step = math.ceil(decades / wanted)
    powers = range(top - math.ceil(decades / step) * step, top + 1, step)
    return {power: f"{10.0**power:g}" if power > -4 else f"1e{power}" for power in powers}
