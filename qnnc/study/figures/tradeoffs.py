"""Figures of what accuracy costs: in two-qubit gates, and in shots."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from qnnc import checks
from qnnc.study.figures.axes import as_percent, log_axes
from qnnc.study.figures.curves import check_colors, draw_controls, plotted_rows
from qnnc.study.figures.style import GREY, add_legend, new_figure, series_style, styled
from qnnc.study.labels import describe, figure_title, varying
from qnnc.study.stats.analysis import summarize
from qnnc.study.sweeps.rows import groups, settings_in

_SPENDING = {"shots_spent": "shots spent on one split", "chip_seconds": "chip time (s, a model)"}
_HOLLOW: dict[str, Any] = {"linestyle": "--", "linewidth": 1, "markerfacecolor": "white"}


@styled()
def plot_depth(rows: pd.DataFrame) -> Figure:
    """Return a figure of accuracy against two-qubit gates, for a sweep over `layers`.

    Each setting has a solid curve with bars of one standard deviation, and a dashed one for the
    same circuits without noise or shots. Each point is marked with its layers, and the best is
    ringed. Another encoding in the rows is a single point.

    >>> import qnnc
    >>> small = dict(n_train=9, n_test=6, noise_scales=1, repeats=2, progress=False)
    >>> rows = qnnc.sweep("iris", encodings="shallow", layers=[1, 2], **small)
    >>> qnnc.plot_depth(rows).axes[0].get_xlabel()
    'two-qubit gates'
    """
    rows = plotted_rows(rows).dropna(subset="two_qubit_gates")
    if "layers" not in rows or rows["layers"].isna().all():
        raise ValueError("no row has layers; sweep with encodings='shallow' and a list of layers")
    check_colors(rows, "layers")
    figure = new_figure(3.3, figure_title(rows, rows, "layers"))
    axes = figure.subplots()
    legend: list[tuple[Any, str]] = []
    for style, name, curve in _curves(rows, "layers"):
        gates, accuracy = curve["two_qubit_gates"], curve["accuracy"]
        legend.append((_with_bars(axes, curve, "two_qubit_gates", "accuracy", style), name))
        if curve["layers"].isna().any():
            continue
        axes.plot(gates, curve["noiseless_accuracy"], **style, **_HOLLOW)
        for layers, spot in zip(curve["layers"], zip(gates, accuracy, strict=True), strict=True):
            place: dict[str, Any] = {"xytext": (6, -12), "textcoords": "offset points"}
            axes.annotate(str(int(layers)), spot, color=style["color"], fontsize=7, **place)
        best = accuracy.round(12).idxmax()
        ring = axes.scatter(gates[best], accuracy[best], 110, "none", edgecolors="black", zorder=4)
    legend.append((Line2D([], [], color=GREY, marker="o", **_HOLLOW), "the same without noise"))
    legend += [(ring, "best number of layers"), *draw_controls(axes, rows, "layers")]
    axes.set(xlabel="two-qubit gates", ylabel="accuracy")
    if rows["two_qubit_gates"].max() > 20 * rows["two_qubit_gates"].min() > 0:
        log_axes(axes, "x")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    as_percent(axes)
    add_legend(figure, *zip(*legend, strict=True))
    return figure


@styled()
def plot_shots(rows: pd.DataFrame, x: str = "shots_spent") -> Figure:
    """Return a figure of accuracy, and of the true nearest found, against the shots spent.

    Each curve runs along the swept `shots`, so uniform and adaptive allocation stand side by side,
    with bars of one standard deviation. With `x="chip_seconds"` the axis is the modelled chip time.

    >>> import qnnc
    >>> small = dict(n_train=30, n_test=6, noise_scales=1, repeats=2, progress=False)
    >>> rows = qnnc.sweep("iris", allocation=["uniform", "adaptive"], shots=[100, 1000], **small)
    >>> qnnc.plot_shots(rows).axes[0].get_xlabel()
    'shots spent on one split'
    """
    checks.one_of("cost", x, _SPENDING)
    rows = plotted_rows(rows)
    rows = rows[rows[x].astype(float) > 0]
    if rows.empty:
        raise ValueError(f"no row has any {x}; sweep a list of shots on a device")
    check_colors(rows, "shots")
    figure = new_figure(2.9, figure_title(rows, rows, "shots"))
    measures = {"accuracy": "accuracy", "nearest_found": "true nearest neighbour found"}
    if rows["nearest_found"].isna().any():
        del measures["nearest_found"]
    legend: dict[str, Any] = {}
    panels = figure.subplots(1, len(measures), squeeze=False)[0]
    for axes, (measure, label) in zip(panels, measures.items(), strict=True):
        for style, name, curve in _curves(rows, "shots"):
            legend[name] = _with_bars(axes, curve, x, measure, style)
        if measure == "accuracy":
            legend |= {name: line for line, name in draw_controls(axes, rows, "shots")}
        axes.set(xlabel=_SPENDING[x], ylabel=label)
        log_axes(axes, "x")
        as_percent(axes)
    add_legend(figure, list(legend.values()), list(legend))
    return figure


def _curves(rows: pd.DataFrame, along: str) -> Iterator[tuple[dict[str, Any], str, pd.DataFrame]]:
    """The style, the name and the means of each curve that runs along a setting."""
    means = summarize(rows)
    for index, curve in enumerate(groups(means, settings_in(means, along))):
        name = describe(curve.iloc[0], varying(means, along) or ["device"])
        yield series_style(index), name or "quantum", curve.sort_values(along)


def _with_bars(axes: Axes, curve: pd.DataFrame, x: str, y: str, style: dict[str, Any]) -> Any:
    spread = curve[f"{y}_sd"].fillna(0)
    return axes.errorbar(curve[x], curve[y], spread, elinewidth=0.7, capsize=2, **style)[0]
