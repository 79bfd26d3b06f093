"""The page that a report stands on. Any `str` put into it is escaped; only `Html` passes as it is."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

from ingest.times import US_PER_S, format_time
from ingest.whole_file import write_whole

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


class Html(str):
    """Markup that is safe as it stands."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(part) for part in parts))


def element(name: str, /, *children: str, **attributes: str | float) -> Html:
    """`class_="note"` is written `class`, and `text_anchor` `text-anchor`."""
    spelled = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(f"{value:.1f}" if isinstance(value, float) else str(value))}"'
        for key, value in attributes.items()
    )
    return Html(f"<{name}{spelled}>{join(children)}</{name}>")


def section(title: str, *children: str) -> Html:
    return element("section", element("h2", title), *children)


def note(*children: str) -> Html:
    return element("p", *children, class_="note")


def moment(time_us: int) -> Html:
    return element("time", format_time(time_us - time_us % US_PER_S))


def listed(lines: Iterable[str]) -> Html:
    """An indented line belongs to the one above it."""
    items = ((line.strip(), line.startswith(" ")) for line in lines)
    return element("ul", *(element("li", text, **({"class_": "detail"} if under else {})) for text, under in items))


def facts(pairs: Iterable[tuple[str, str]]) -> Html:
    return element("dl", *(element("div", element("dt", name), element("dd", value)) for name, value in pairs))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[int] = ()) -> Html:
    """`numeric` lists the columns that are set flush right."""

    def row(kind: str, cells: Sequence[str]) -> Html:
        styles = ({"class_": "number"} if column in numeric else {} for column in range(len(cells)))
        return element("tr", *(element(kind, cell, **style) for cell, style in zip(cells, styles, strict=True)))

    head = element("thead", row("th", headings))
    body = element("tbody", *(row("td", cells) for cells in rows))
    return element("div", element("table", head, body), class_="scroll")


def page(title: str, *children: str) -> Html:
    head = element(
        "head",
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'),
        element("title", title),
        element("style", Html(files("watchkeeper.render.reports").joinpath("page.css").read_text("utf-8"))),
    )
    body = element("body", element("main", element("h1", title), *children))
    return Html(f"<!doctype html>\n{element('html', head, body, lang='en')}\n")


def write_page(path: Path, html: Html) -> None:
    write_whole(path, html.encode(errors="replace"))
