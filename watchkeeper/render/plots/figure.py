"""The one look of every plot, and how it is saved."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ingest.errors import InputError
from ingest.whole_file import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
INK = "#1f2933"
GREY = "#7b8794"
PALE = "#e4e7eb"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)

# No dates inside, so the same plot is the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_DPI = 130
_MAX_SIDE_PX = 8_000
_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,  # A `$` in somebody's label is a dollar sign.
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 11,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": PALE,
    "xtick.color": INK,
    "ytick.color": INK,
    "legend.frameon": False,
    "svg.hashsalt": "watchkeeper",
}


def check_plot_path(path: Path) -> str:
    """The format that a file name asks for. Call it before long work, so that a wrong name fails early."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in _METADATA:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    return kind


def _plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic axis `0.001`. matplotlib's own labels need the mathematical text that is turned off here."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(lambda value, _: "")


@contextmanager
def styled(changes: dict[Any, Any] | None = None) -> Iterator[None]:
    """Figures that are made and saved inside have our look. It leaves no global state."""
    import matplotlib
    from matplotlib.rcsetup import cycler

    settings = {**_STYLE, "axes.prop_cycle": cycler(color=SERIES), **(changes or {})}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def figure(path: Path, width_in: float = 9, height_in: float = 5) -> Iterator["Figure"]:
    """An empty figure to draw on, saved when the block ends. It needs no display."""
    kind = check_plot_path(path)
    from matplotlib.figure import Figure

    with styled():
        drawing = Figure(figsize=(width_in, height_in), layout="constrained")
        yield drawing
        for axes in drawing.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if type(axis.get_major_formatter()).__name__ == "LogFormatterSciNotation":
                    _plain_log_ticks(axis)
        picture = io.BytesIO()  # A drawing that fails leaves an earlier file as it was.
        dpi = min(_DPI, _MAX_SIDE_PX / max(width_in, height_in))
        drawing.savefig(picture, format=kind, dpi=dpi, metadata=_METADATA[kind])
    write_whole(path, picture.getvalue())
