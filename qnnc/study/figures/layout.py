"""Lays a figure out in panels, at the user's size and in the user's fonts, or on their own axes."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qnnc import checks
from qnnc.study.figures import style
from qnnc.study.labels import describe, shared_row, varying
from qnnc.study.sweeps.rows import groups, settings_in

Legend = dict[str, Any]
"""From a label to the artist that it names."""


class Frame(NamedTuple):
    """Where a plot goes: the keywords `ax`, `figsize` and `title` of every plot function."""

    ax: Any = None
    figsize: Any = None
    title: str | None = None


class PanelSize(NamedTuple):
    """The least width and the usual height of a panel, in inches, for text of 10 points."""

    width: float = 2.9
    height: float = 2.3


def draw_panels(
    draws: Sequence[Callable[[Axes], Legend]],
    frame: Frame,
    title: str = "",
    size: PanelSize = PanelSize(),  # noqa: B008
    **shared: Any,
) -> Figure:
    """Call each of `draws` on a panel of its own, and give them all one legend.

    Panels that do not fit side by side go below each other. `title` is the default one, and
    `shared` holds `sharex` and `sharey`.
    """
    if frame.ax is None:
        width, height = _checked_size(frame.figsize, len(draws), size)
        scale = rcParams["font.size"] / 10
        n_down = math.ceil(len(draws) / max(1, int(width / (size.width * scale))))
        title = title if frame.title is None else str(frame.title)
        figure = style.new_figure(n_down * size.height * scale, title, width)
        grid = figure.subplots(n_down, math.ceil(len(draws) / n_down), squeeze=False, **shared)
        panels = list(grid.flat[: len(draws)])
        for spare in grid.flat[len(draws) :]:
            spare.remove()
    else:
        panels = _checked_axes(frame, len(draws))
    legend: Legend = {}
    for axes, draw in zip(panels, draws, strict=True):
        legend |= draw(axes)
    if frame.ax is not None:
        if legend:
            style.labelled_legend(panels[-1], list(legend.values()), list(legend))
        if frame.title:
            panels[0].set_title(style.literal(str(frame.title)))
        return panels[0].figure.figure
    figure.set_figheight(figure.get_figheight() + style.title_inches(figure))
    if legend:
        style.add_legend(figure, list(legend.values()), list(legend))
    figure.set_figheight(height or figure.get_figheight())
    return figure


def by_setting(
    rows: pd.DataFrame,
    panels: str | None,
    quantities: Sequence[str],
    draw: Callable[[Axes, pd.DataFrame, str], Legend],
) -> list[Callable[[Axes], Legend]]:
    """For `draw_panels`: a panel for each quantity, and for each value of the setting `panels`."""

    def panel(part: pd.DataFrame, quantity: str) -> Callable[[Axes], Legend]:
        def draw_panel(axes: Axes) -> Legend:
            if panels is not None:
                set_heading(axes, describe(shared_row(part), [panels]))
            return draw(axes, part, quantity)

        return draw_panel

    parts = groups(rows, [] if panels is None else [panels])
    return [panel(part, quantity) for part in parts for quantity in quantities]


def set_heading(axes: Axes, text: str) -> None:
    """Give a panel a title that is about as wide as itself."""
    # The layout will widen the panel, once it has taken the margins away.
    inches = 1.2 * axes.bbox.width / axes.figure.dpi
    axes.set_title(style.wrapped(text, inches, "axes.titlesize"))


def check_panels(rows: pd.DataFrame, panels: Any, *axes: str | None) -> None:
    """Refuse a `panels` that is no setting of these rows, or that is one of the figure's `axes`."""
    if panels is not None:
        checks.one_of("setting", panels, settings_in(rows))
        if panels in axes:
            raise ValueError(f"{panels} is an axis of this figure; choose other panels")


def check_one_setting(rows: pd.DataFrame, what: str, panels: str | None, *axes: str) -> None:
    """Refuse rows that would put several settings into a panel that shows one."""
    for part in groups(rows, [] if panels is None else [panels]):
        if columns := varying(part, *axes):
            more = f", or pass panels={columns[0]!r}" if len(columns) == 1 and not panels else ""
            raise ValueError(
                f"a panel shows one setting's {what}, and these rows differ in "
                f"{', '.join(columns)}; select the rows of one{more}"
            )


def chosen(quantity: Any, usual: Sequence[str], main: str, frame: Frame) -> list[Any]:
    """The quantities to draw. By default they are the `usual` ones; on one `ax`, the `main` one."""
    if quantity is None:
        return [main] if isinstance(frame.ax, Axes) else list(usual)
    many = isinstance(quantity, Iterable) and not isinstance(quantity, str)
    if not (listed := list(quantity) if many else [quantity]):
        raise ValueError(f"quantity is empty; give at least one, such as {main!r}")
    return listed


def _checked_size(figsize: Any, n_panels: int, size: PanelSize) -> tuple[float, float | None]:
    if figsize is None and rcParams["figure.figsize"] != rcParamsDefault["figure.figsize"]:
        figsize = rcParams["figure.figsize"]
    if figsize is None:
        return min(style.WIDTH_INCHES, (n_panels + 0.8) * max(size.width, 2.9)), None
    given = np.ravel(np.array(figsize, dtype=object)).tolist()
    inches = given[:1] if given[1:] == [None] else given
    if len(given) not in (1, 2) or not all(checks.real_number("figsize", v) > 0 for v in inches):
        raise ValueError(
            f"figsize must be a width, or a width and a height, in inches above 0, not {figsize!r}"
        )
    return float(inches[0]), float(inches[1]) if len(inches) > 1 else None


def _checked_axes(frame: Frame, n_panels: int) -> list[Axes]:
    if frame.figsize is not None:
        raise ValueError("your own axes already have a size; give ax or figsize, not both")
    panels = np.ravel(np.array(frame.ax, dtype=object)).tolist()
    if not all(isinstance(axes, Axes) for axes in panels):
        raise ValueError(
            f"ax must be Matplotlib axes, not {type(frame.ax).__name__}; pass the second value of "
            "pyplot.subplots()"
        )
    if len(panels) != n_panels:
        raise ValueError(
            f"this figure has {n_panels} panel{'s' * (n_panels != 1)}, and ax holds {len(panels)}; "
            "give axes for each, or change quantity or panels"
        )
    return list(panels)
