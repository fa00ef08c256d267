"""Figures of what accuracy costs: in two-qubit gates, and in shots."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from qnnc import checks
from qnnc.study import labels
from qnnc.study.figures import layout
from qnnc.study.figures.axes import label_quantity, log_axes
from qnnc.study.figures.curves import HOLLOW, Curves, check_colors, plotted_rows
from qnnc.study.figures.style import GREY
from qnnc.study.stats.analysis import checked_quantities, means_of
from qnnc.study.sweeps.rows import groups

_SPENDING = {"shots_spent": "shots spent on one split", "chip_seconds": "chip time (s, a model)"}


def plot_depth(
    rows: pd.DataFrame,
    *,
    quantity: Any = None,
    panels: str | None = None,
    ax: Any = None,
    figsize: Any = None,
    title: str | None = None,
) -> Figure:
    """Return a figure of accuracy against two-qubit gates, for a sweep over `layers`.

    Each setting has a solid curve with bars of one standard deviation, and a dashed one for the
    same circuits without noise or shots. Each point is marked with its layers, and the best is
    ringed. Another encoding in the rows is a single point.

    The keywords are those of `plot_sweep`.

    >>> import qnnc
    >>> small = dict(n_train=9, n_test=6, noise_scales=1, repeats=2, progress=False)
    >>> rows = qnnc.sweep("iris", encodings="shallow", layers=[1, 2], **small)
    >>> qnnc.plot_depth(rows).axes[0].get_xlabel()
    'two-qubit gates'
    """
    rows, frame = (
        plotted_rows(rows).dropna(subset="two_qubit_gates"),
        layout.Frame(ax, figsize, title),
    )
    if "layers" not in rows or rows["layers"].isna().all():
        raise ValueError("no row has layers; sweep with encodings='shallow' and a list of layers")
    curves = _checked_curves(rows, "layers", panels)

    def draw(axes: Axes, part: pd.DataFrame, name: str) -> layout.Legend:
        legend = _draw_bars(axes, curves, part, "two_qubit_gates", name, _mark_layers)
        axes.set_xlabel("two-qubit gates")
        if rows["two_qubit_gates"].max() > 20 * rows["two_qubit_gates"].min() > 0:
            log_axes(axes, "x")
        else:
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
            axes.margins(x=0.1)
        return legend

    quantities = checked_quantities(rows, layout.chosen(quantity, ["accuracy"], "accuracy", frame))
    usual = labels.figure_title(rows, rows, "layers")
    return layout.draw_panels(curves.draws(quantities, draw), frame, usual)


def plot_shots(
    rows: pd.DataFrame,
    x: str = "shots_spent",
    *,
    quantity: Any = None,
    panels: str | None = None,
    ax: Any = None,
    figsize: Any = None,
    title: str | None = None,
) -> Figure:
    """Return a figure of accuracy, and of the true nearest found, against the shots spent.

    Each curve runs along the swept `shots`, so uniform and adaptive allocation stand side by side,
    with bars of one standard deviation. With `x="chip_seconds"` the axis is the modelled chip time.

    The keywords are those of `plot_sweep`.

    >>> import qnnc
    >>> small = dict(n_train=30, n_test=6, noise_scales=1, repeats=2, progress=False)
    >>> rows = qnnc.sweep("iris", allocation=["uniform", "adaptive"], shots=[100, 1000], **small)
    >>> qnnc.plot_shots(rows).axes[0].get_xlabel()
    'shots spent on one split'
    """
    checks.one_of("cost", x, _SPENDING)
    rows, frame = plotted_rows(rows), layout.Frame(ax, figsize, title)
    rows = rows[rows[x].astype(float) > 0]
    if rows.empty:
        raise ValueError(f"no row has any {x}; sweep a list of shots on a device")
    curves = _checked_curves(rows, "shots", panels)

    def draw(axes: Axes, part: pd.DataFrame, name: str) -> layout.Legend:
        legend = _draw_bars(axes, curves, part, x, name, lambda *_: {})
        axes.set_xlabel(_SPENDING[x])
        log_axes(axes, "x")
        return legend

    usual = ["accuracy"] + ["nearest_found"] * bool(rows["nearest_found"].notna().all())
    quantities = checked_quantities(rows, layout.chosen(quantity, usual, "accuracy", frame))
    shared = labels.figure_title(rows, rows, "shots")
    return layout.draw_panels(curves.draws(quantities, draw), frame, shared)


def _checked_curves(rows: pd.DataFrame, along: str, panels: str | None) -> Curves:
    layout.check_panels(rows, panels, along)
    check_colors(rows, along, panels)
    return Curves(rows, along, panels)


def _draw_bars(
    axes: Axes, curves: Curves, rows: pd.DataFrame, cost: str, quantity: str, mark: Any
) -> layout.Legend:
    """Each curve against a cost that follows from its setting, with what `mark` adds to it."""
    means = means_of(rows, [quantity, cost, "noiseless_accuracy", "noiseless_nearest_found"])
    legend: layout.Legend = {}
    marks: layout.Legend = {}
    for curve in groups(means, curves.columns):
        curve, look = curve.sort_values(curves.x), curves.look(curve.iloc[0])
        spread = curve[f"{quantity}_sd"].fillna(0)
        bars = axes.errorbar(
            curve[cost], curve[quantity], spread, elinewidth=0.7, capsize=2, **look
        )
        legend[curves.name(labels.shared_row(curve))] = bars[0]
        marks |= mark(axes, curve, quantity, look)
    legend |= marks | (curves.controls(axes, rows) if quantity == "accuracy" else {})
    label_quantity(axes, quantity, means[quantity])
    return legend


def _mark_layers(
    axes: Axes, curve: pd.DataFrame, quantity: str, look: dict[str, Any]
) -> layout.Legend:
    if curve["layers"].isna().any():
        return {}
    gates, values, legend = curve["two_qubit_gates"], curve[quantity], dict[str, Any]()
    if (noiseless := f"noiseless_{quantity}") in curve:
        axes.plot(gates, curve[noiseless], **look | HOLLOW, zorder=1.9)
        legend["the same without noise"] = Line2D([], [], color=GREY, marker="o", **HOLLOW)
    place: dict[str, Any] = {"xytext": (5, -5), "textcoords": "offset points", "va": "top"}
    for layers, *spot in zip(curve["layers"], gates, values, strict=True):
        axes.annotate(str(int(layers)), tuple(spot), color=look["color"], fontsize="small", **place)
    axes.margins(y=0.14)
    best = values.round(12).idxmax()
    if quantity == "accuracy":
        ring = axes.scatter(gates[best], values[best], 110, "none", edgecolors="black", zorder=4)
        legend["best number of layers"] = ring
    return legend
