"""Colours, text and legends, under the user's `rcParams` or in the style of qnnc's reports."""

import io
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from qnnc.study.figures.display import ShownFigure
from qnnc.study.labels import latex_text
from qnnc.study.own_files import FIGURE_DPI
from qnnc.study.stats.reference import GOOGLE_CHIPS

# Okabe and Ito's palette, without its yellow, which is faint on white.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# The first three colours are those of Google's chips. Other curves of a sweep take the rest.
_FURTHER_COLORS = ("#332288", "#E69F00", "#CC79A7", "#56B4E9", "#882255", "#999933", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#555555"
WIDTH_INCHES = 7.2
# The mean width of a character, in units of the font size. Few fonts are wider.
_CHARACTER_EMS = 0.57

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
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the reports' style, whatever the user's settings. Also works as `@styled()`."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


def new_figure(height_inches: float, title: str = "", width_inches: float = WIDTH_INCHES) -> Figure:
    """An empty figure, two journal columns wide."""
    figure = ShownFigure((width_inches, height_inches), layout="constrained")
    late = rcParams.find_all(r"^(font|mathtext|[xy]tick|grid|text\.latex|text\.usetex)")
    # Journals ask for TrueType fonts.
    figure.late_style = {**late, "pdf.fonttype": 42}
    if title:
        figure.suptitle(wrapped(title, width_inches, "figure.titlesize"))
    return figure


def title_inches(figure: Figure) -> float:
    """The height that a figure's title takes."""
    lines = len(figure.get_suptitle().splitlines())
    return 1.3 * lines * _points("figure.titlesize") / 72


def literal(text: str) -> str:
    """Text that Matplotlib draws as it is. A name with dollar signs is not mathematics."""
    if rcParams["text.usetex"]:
        return "\n".join(map(latex_text, text.split("\n")))
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def characters_in(inches: float, size: str) -> int:
    """How many characters fit into a width, in the font size that is `rcParams[size]`."""
    return max(int(72 * inches / (_CHARACTER_EMS * _points(size))), 8)


def wrapped(text: str, inches: float, size: str) -> str:
    """`literal` text, in lines of this width."""
    # A number stays on one line with its words, as in "1,000 shots".
    tied = re.sub(r"(?<=\d) |(?<!,) (?=\d)", "\N{NO-BREAK SPACE}", text)
    return literal(fill(tied, characters_in(inches, size)).replace("\N{NO-BREAK SPACE}", " "))


def series_style(index: int) -> dict[str, Any]:
    """A colour and a marker, so that series also differ in greyscale."""
    colors = _own_colors() or COLORS
    return {"color": colors[index % len(colors)], "marker": MARKERS[index % len(MARKERS)]}


def further_style(index: int) -> dict[str, Any]:
    """As `series_style`, for curves that are not told apart by their chip."""
    own = _own_colors()
    colors = own[len(GOOGLE_CHIPS) :] + own[: len(GOOGLE_CHIPS)] or _FURTHER_COLORS
    return series_style(index) | {"color": colors[index % len(colors)]}


def chip_style(name: str) -> dict[str, Any]:
    """The one colour and marker of a chip. They follow from its name, whatever else is drawn."""
    if name in GOOGLE_CHIPS:
        return series_style(GOOGLE_CHIPS.index(name))
    number = zlib.crc32(name.encode(errors="replace"))
    # Two names may draw the same colour, so the marker is drawn apart from it.
    marker = MARKERS[len(GOOGLE_CHIPS) + (number >> 16) % (len(MARKERS) - len(GOOGLE_CHIPS))]
    return further_style(number) | {"marker": marker}


def add_legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend under the axes, in as many columns as fit. The figure grows to hold it."""
    room = characters_in(figure.get_figwidth(), "legend.fontsize")
    labels = [fill(label, max(room - 7, 8)) for label in labels]

    def fits(n_columns: int) -> bool:
        columns = np.array_split([len(label) for label in labels], n_columns)
        return sum(max(column) + 7 for column in columns) <= room + 2

    most = max(filter(fits, range(1, len(labels) + 1)), default=1)
    n_rows = -(-len(labels) // most)
    n_columns = next(filter(fits, range(-(-len(labels) // n_rows), most + 1)), 1)
    place = {"loc": "outside lower center", "ncols": n_columns, "columnspacing": 1.2}
    labelled_legend(figure, handles, labels, **place)
    n_lines = n_rows + sum(label.count("\n") for label in labels)
    figure.set_figheight(figure.get_figheight() + 1.6 * n_lines * _points("legend.fontsize") / 72)


def labelled_legend(
    owner: Any, handles: Sequence[Any], labels: Sequence[str], **place: Any
) -> None:
    """Give a figure or axes a legend."""
    # Matplotlib may hide a label that starts with an underscore, so the text goes in afterwards.
    legend = owner.legend(handles, ["label"] * len(labels), **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(literal(label))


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


def _own_colors() -> list[Any]:
    """The user's colour cycle, if they have set one."""
    cycle = rcParams["axes.prop_cycle"]
    return [] if cycle == rcParamsDefault["axes.prop_cycle"] else cycle.by_key().get("color", [])


def _points(size: str) -> float:
    return FontProperties(size=rcParams[size]).get_size_in_points()  # type: ignore[index]
