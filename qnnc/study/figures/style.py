"""The look of every figure: print-sized, colour-blind-safe, and literal about text."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from qnnc.study.figures.display import ShownFigure
from qnnc.study.own_files import FIGURE_DPI

# Okabe and Ito's palette, without its yellow, which is faint on white.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#555555"
WIDTH_INCHES = 7.2

_STYLE = {
    # A name with dollar signs is not mathematics.
    "text.parse_math": False,
    "font.size": 8.5,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.7,
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    # Journals ask for TrueType fonts.
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in qnnc's style, whatever the user's settings. Also works as `@styled()`."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def new_figure(height_inches: float, title: str = "", width_inches: float = WIDTH_INCHES) -> Figure:
    """An empty figure, two journal columns wide. Call it inside `styled`."""
    figure = ShownFigure((width_inches, height_inches), layout="constrained")
    # An axis that the user makes logarithmic labels its ticks with mathematics.
    figure.late_style = {key: value for key, value in _STYLE.items() if key != "text.parse_math"}
    if title:
        # A number stays on one line with its words, as in "1,000 shots".
        tied = re.sub(r"(?<=\d) |(?<!,) (?=\d)", "\N{NO-BREAK SPACE}", title)
        figure.suptitle(fill(tied, int(width_inches * 12.5)).replace("\N{NO-BREAK SPACE}", " "))
    return figure


def series_style(index: int) -> dict[str, Any]:
    """A colour and a marker, so that series also differ in greyscale."""
    return {"color": COLORS[index % len(COLORS)], "marker": MARKERS[index % len(MARKERS)]}


def add_legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend under the axes, in as many columns as fit. The figure grows to hold it."""
    labels = [fill(label, 105) for label in labels]
    fit = max(1, int(figure.get_figwidth() * 16) // (max(map(len, labels)) + 9))
    n_rows = -(-len(labels) // fit)
    # Matplotlib may hide a label that starts with an underscore, so the text goes in afterwards.
    legend = figure.legend(
        handles,
        ["label"] * len(labels),
        loc="outside lower center",
        ncols=-(-len(labels) // n_rows),
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    figure.set_figheight(figure.get_figheight() + 0.18 * n_rows)


@styled()
def render(figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and as PDF. Neither holds a date, so equal figures are equal files."""
    files = {}
    for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        buffer = io.BytesIO()
        figure.savefig(buffer, format=kind, dpi=FIGURE_DPI, metadata=metadata)
        files[kind] = buffer.getvalue()
        # The layout is settled, and working it out takes as long as drawing.
        figure.set_layout_engine("none")
    return files
