"""The figures of the subroutines' scores. Their tables have each instance's name in `label`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qnnc.study.figures import style
from qnnc.study.figures.axes import log_axes, percent_tick, scale_axis
from qnnc.study.figures.layout import Frame, Legend, PanelSize, draw_panels
from qnnc.study.labels import SOURCE_NAMES, percent
from qnnc.study.stats.axes import CHIP_AXES

Series = Mapping[str, pd.DataFrame]
"""From the name of a setting to its rows."""

_GUIDE: dict[str, Any] = {"color": style.GREY, "linewidth": 0.9, "zorder": 1}
_INCHES_PER_ROW = 0.2


def ranking_figure(rankings: Series, by_scale: bool) -> Figure:
    """For each subroutine, the scale at which it loses half of its lead, or else the lead kept."""
    order = list(dict.fromkeys(label for part in rankings.values() for label in part["label"]))

    def draw(axes: Axes) -> Legend:
        legend: Legend = {}
        for number, (name, part) in enumerate(rankings.items()):
            # Settings share a row, and must not hide each other.
            y = part["label"].map(order.index) + (number - (len(rankings) - 1) / 2) * 0.7 / len(
                rankings
            )
            look: dict[str, Any] = _look(rankings, number) | {"linestyle": "none"}
            x = part["half_lead_scale" if by_scale else "lead_kept"]
            [legend[name]] = axes.plot(x, y, **look)
            if by_scale:
                legend |= _draw_bounds(axes, part[x.isna()], y[x.isna()], look["color"])
        if by_scale:
            legend["as calibrated"] = axes.axvline(1, linestyle="--", **_GUIDE)
            log_axes(axes, "x")
            axes.set_xlabel("noise scale at which half of the lead over a dead chip is lost")
        else:
            legend["dead chip"] = axes.axvline(0, linestyle=":", **_GUIDE)
            legend["half of the lead"] = axes.axvline(0.5, linestyle="--", **_GUIDE)
            axes.xaxis.set_major_formatter(percent_tick())
            axes.set_xlabel("lead over a dead chip that is kept")
        _name_rows(axes, order)
        return legend

    return _one_panel(draw, len(order) * max(1, len(rankings) / 2.5))


def success_figure(series: Series, x: str) -> Figure:
    """A panel for each subroutine: its success against `x`, between its two controls."""
    rows = pd.concat(series.values())
    # A chip's error is drawn as it was simulated, which decay may keep from the value asked for.
    at = f"chip_{x}" if x in CHIP_AXES else x
    means = {
        name: part.groupby(["label", x])[["success", *{at} - {x}]].mean().reset_index()
        for name, part in series.items()
    }
    ticks = np.unique([float(f"{v:.3g}") for part in means.values() for v in part[at]])

    def draw(label: str, axes: Axes) -> Legend:
        legend: Legend = {}
        for number, (name, part) in enumerate(means.items()):
            curve = part[part["label"] == label]
            [legend[name]] = axes.plot(curve[at], curve["success"], **_look(series, number), ms=3)
        first = rows[rows["label"] == label].iloc[0]
        legend["without noise"] = axes.axhline(first["ideal_success"], linestyle="--", **_GUIDE)
        legend["dead chip"] = axes.axhline(first["dead_chip_success"], linestyle=":", **_GUIDE)
        axes.set_title(label.replace(" (", "\n("), fontsize="small")
        axes.set(ylim=(-0.04, 1.04), yticks=[0, 0.5, 1], ylabel="success")
        axes.yaxis.set_major_formatter(percent_tick())
        scale_axis(axes, x, ticks[np.isfinite(ticks)])
        return legend

    draws = [partial(draw, label) for label in rows["label"].unique()]
    figure = draw_panels(draws, Frame(), size=PanelSize(1.9, 1.7), sharey=True)
    n_across = len({axes.get_subplotspec().colspan for axes in figure.axes})  # type: ignore[union-attr]
    for number, axes in enumerate(figure.axes):
        axes.xaxis.label.set_visible(number >= len(draws) - n_across)
        axes.yaxis.label.set_visible(number % n_across == 0)
    return figure


def budget_figure(lost: pd.DataFrame, title: str) -> Figure:
    """A map of the lead lost, with a row for each subroutine and a column for each source."""

    def draw(axes: Axes) -> Legend:
        axes.imshow(lost, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        for (row, column), value in np.ndenumerate(lost.to_numpy()):
            color = "white" if value > 0.6 else "black"
            weight = "bold" if value == lost.iloc[row].max() else "normal"
            axes.text(
                column, row, percent(value), color=color, weight=weight, ha="center", va="center"
            )
        names = [SOURCE_NAMES[source].replace(" ", "\n") for source in lost]
        axes.set_xticks(range(len(names)), names)
        axes.xaxis.tick_top()
        axes.grid(False)
        axes.spines[:].set_visible(False)
        _name_rows(axes, list(lost.index))
        return {}

    return _one_panel(draw, len(lost), title)


def _draw_bounds(axes: Axes, part: pd.DataFrame, y: pd.Series, color: str) -> Legend:
    """Hollow arrowheads, where the swept scales give only a bound."""
    legend: Legend = {}
    holds = part["fails_at"].isna()
    for name, marker, x in (
        ("above this scale", ">", part["holds_to"].where(holds & (part["holds_to"] > 0))),
        ("below this scale", "<", part["fails_at"]),
    ):
        if x.notna().any():
            look: dict[str, Any] = {"marker": marker, "fillstyle": "none", "linestyle": "none"}
            axes.plot(x, y, color=color, markersize=5, **look)
            legend[name] = Line2D([], [], color=style.GREY, **look)
    return legend


def _look(series: Series, number: int) -> dict[str, Any]:
    """A chip keeps its colour, unless the colours have to tell other settings apart."""
    chips = [part["device"].iloc[0] for part in series.values()]
    if len(set(chips)) == len(chips):
        return style.chip_style(chips[number])
    return style.further_style(number)


def _name_rows(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)


def _one_panel(draw: Callable[[Axes], Legend], n_rows: float, title: str = "") -> Figure:
    size = PanelSize(style.WIDTH_INCHES, 0.8 + _INCHES_PER_ROW * n_rows)
    return draw_panels([draw], Frame(), title, size)
