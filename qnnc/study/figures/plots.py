"""The figures of a sweep, each from its rows alone.

Each is a Matplotlib figure. A notebook draws it as a cell's value, `show()` opens it from a script,
and `savefig(path)` writes it.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from qnnc import checks
from qnnc.study.figures.curves import (
    AXIS_NAMES,
    as_percent,
    curve_figure,
    draw_controls,
    log_x,
    swept_axis,
)
from qnnc.study.figures.diagnostics import budget_figure
from qnnc.study.figures.style import COLORS, GREY, add_legend, new_figure, series_style, styled
from qnnc.study.labels import describe, figure_title, varying
from qnnc.study.reports.findings import main_rows, reference_scale
from qnnc.study.stats.analysis import error_budget, summarize
from qnnc.study.sweeps.rows import groups, scored, settings_in

_SPENDING = {"shots_spent": "shots spent on one split", "chip_seconds": "chip time (s, a model)"}
_HOLLOW: dict[str, Any] = {"linestyle": "--", "linewidth": 1, "markerfacecolor": "white"}


def plot_sweep(rows: pd.DataFrame, x: str | None = None) -> Figure:
    """Return a figure of distance error and accuracy against the numeric setting `x`.

    There is a curve for each value of the other settings, with a band of one standard deviation,
    and grey lines for the controls. By default `x` is the first number that was swept; if none was,
    each setting gets a dot. The points of an error budget are left out.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_scales=1, n_neighbors=[1, 3], n_test=9, progress=False)
    >>> qnnc.plot_sweep(rows, "n_neighbors").axes[1].get_xlabel()
    'neighbours that vote'
    """
    rows = main_rows(_some(rows))
    x = swept_axis(rows) if x is None else checks.one_of("numeric setting", x, AXIS_NAMES)
    if x is not None and (x not in rows or rows[x].isna().all()):
        raise ValueError(f"no row has a value of {x}; sweep it, or plot against another setting")
    _check_colors(rows, x)
    return curve_figure(rows, x, figure_title(rows, rows, x or ""))


def plot_budget(rows: pd.DataFrame, noise_scale: float | None = None) -> Figure:
    """Return a figure of the error budget of one setting, with a bar for each source.

    `rows` come from a sweep with `budget=True`, and `noise_scale` defaults to the swept one nearest
    to 1. With random placements, a whisker spans each source's share over them.

    >>> import qnnc
    >>> small = dict(n_train=9, n_test=6, pca=2, noise_scales=1, repeats=1, progress=False)
    >>> len(qnnc.plot_budget(qnnc.sweep("iris", budget=True, **small)).axes[0].patches)
    8
    """
    budget = error_budget(rows)
    scale = reference_scale(budget) if noise_scale is None else noise_scale
    budget = budget[budget["noise_scale"] == scale]
    if budget.empty:
        where = "" if noise_scale is None else f" at noise scale {noise_scale}"
        raise ValueError(f"these rows hold no error budget{where}; sweep with budget=True")
    if columns := varying(budget):
        raise ValueError(
            f"a figure shows one setting's budget, and these rows differ in {', '.join(columns)}; "
            "select the rows of one"
        )
    return budget_figure(budget, figure_title(budget.assign(noise_source="all"), budget))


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
    rows = main_rows(_some(rows)).dropna(subset="two_qubit_gates")
    if "layers" not in rows or rows["layers"].isna().all():
        raise ValueError("no row has layers; sweep with encodings='shallow' and a list of layers")
    _check_colors(rows, "layers")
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
        log_x(axes)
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
    rows = main_rows(_some(rows))
    rows = rows[rows[x].astype(float) > 0]
    if rows.empty:
        raise ValueError(f"no row has any {x}; sweep a list of shots on a device")
    _check_colors(rows, "shots")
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
        log_x(axes)
        as_percent(axes)
    add_legend(figure, list(legend.values()), list(legend))
    return figure


def _some(rows: pd.DataFrame) -> pd.DataFrame:
    if (rows := scored(rows)).empty:
        raise ValueError("there is no finished point to plot; see the column `error`")
    return rows


def _check_colors(rows: pd.DataFrame, x: str | None) -> None:
    columns = varying(rows, x or "")
    if x and (count := len(list(groups(rows, columns)))) > len(COLORS):
        raise ValueError(
            f"these rows make {count} curves, by {', '.join(columns)}, and a figure tells "
            f"{len(COLORS)} apart; select fewer rows"
        )


def _curves(rows: pd.DataFrame, along: str) -> Iterator[tuple[dict[str, Any], str, pd.DataFrame]]:
    """The style, the name and the means of each curve that runs along a setting."""
    means = summarize(rows)
    for index, curve in enumerate(groups(means, settings_in(means, along))):
        name = describe(curve.iloc[0], varying(means, along) or ["device"])
        yield series_style(index), name or "quantum", curve.sort_values(along)


def _with_bars(axes: Axes, curve: pd.DataFrame, x: str, y: str, style: dict[str, Any]) -> Any:
    spread = curve[f"{y}_sd"].fillna(0)
    return axes.errorbar(curve[x], curve[y], spread, elinewidth=0.7, capsize=2, **style)[0]
