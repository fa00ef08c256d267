"""The figures of `compare_estimation` and `compare_search`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qnnc import checks
from qnnc.study.figures import layout, style
from qnnc.study.figures.axes import log_axes, scale_axis

_FORMS = {"phase": "phase estimation", "likelihood": "maximum likelihood"}
_RIVALS = {"sampling_rmse": "plain sampling", "mitigated_rmse": "best mitigated sampling"}
_ERRORS = {"distance_rmse": "RMS error of d²", "error_ratio": "error over the best rival's"}
_SEARCHES = {
    "": "search",
    "equal_rounds_": "no Grover, equal rounds",
    "equal_queries_": "no Grover, equal queries",
}
_OUTCOMES = {"success": "true nearest found", "rounds": "rounds", "queries": "queries"}


def plot_estimation(
    rows: pd.DataFrame,
    *,
    quantity: Any = "distance_rmse",
    noise_scales: Any = None,
    ax: Any = None,
    figsize: Any = None,
    title: str | None = None,
) -> Figure:
    """Plot the rows of `compare_estimation`: the error of d² against the queries spent.

    Returns:
        A Matplotlib figure with a panel for each noise scale.

    `noise_scales` chooses among the panels, and `quantity` may also be "error_ratio". The other
    keywords are those of `qnnc.plot_sweep`.

    >>> import numpy as np, qnnc
    >>> from qnnc.study.figures.comparisons import plot_estimation
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 4, 2))
    >>> ideal = {"device": None, "noise_scales": 0}
    >>> rows = qnnc.compare_estimation(X, Y, **ideal, precision_bits=1, random_state=0)
    >>> plot_estimation(rows).axes[0].get_title()
    'noise scale 0'
    """
    frame = layout.Frame(ax, figsize, title)
    quantities = _checked(rows, "compare_estimation", quantity, _ERRORS, frame)
    swept = sorted(set(rows["noise_scale"]))
    scales = swept if noise_scales is None else np.ravel(noise_scales).tolist()
    if not scales or not set(scales) <= set(swept):
        known = ", ".join(f"{scale:g}" for scale in swept)
        raise ValueError(f"noise_scales must be among those of the rows, {known}, not {scales}")
    draws = [
        partial(_draw_errors, rows[rows["noise_scale"] == scale], name)
        for name in quantities
        for scale in scales
    ]
    size = layout.PanelSize(1.7, 1.9)
    figure = layout.draw_panels(draws, frame, "", size, sharex=True, sharey=len(quantities) == 1)
    for axes in figure.axes if ax is None and len(quantities) == 1 else ():
        axes.label_outer()
    return figure


def plot_search(
    rows: pd.DataFrame,
    *,
    quantity: Any = "success",
    ax: Any = None,
    figsize: Any = None,
    title: str | None = None,
) -> Figure:
    """Plot the rows of `compare_search`: success against noise scale, with 95% intervals.

    Returns:
        A Matplotlib figure with the search, its two controls and the line of guessing.

    `quantity` is one or many of "success", "rounds" and "queries", with a panel each. The other
    keywords are those of `qnnc.plot_sweep`.

    >>> import qnnc
    >>> from qnnc.study.figures.comparisons import plot_search
    >>> rows = qnnc.compare_search([1], [[1], [-1]], device=None, noise_scales=0, trials=5)
    >>> plot_search(rows).axes[0].get_ylabel()
    'true nearest found'
    """
    frame = layout.Frame(ax, figsize, title)
    quantities = _checked(rows, "compare_search", quantity, _OUTCOMES, frame)
    return layout.draw_panels([partial(_draw_searches, rows, name) for name in quantities], frame)


def _checked(
    rows: Any, source: str, quantity: Any, known: dict[str, str], frame: layout.Frame
) -> list[str]:
    main = next(iter(known))
    if not isinstance(rows, pd.DataFrame) or not {main, "noise_scale", "queries"} <= set(rows):
        raise ValueError(f"rows must be the table that qnnc.{source} returns")
    among = [name for name in known if name in rows]
    return [
        checks.one_of("quantity", n, among) for n in layout.chosen(quantity, [main], main, frame)
    ]


def _draw_errors(rows: pd.DataFrame, quantity: str, axes: Axes) -> layout.Legend:
    rivals = [
        (label, rows.groupby("queries")[name].mean())
        for name, label in _RIVALS.items()
        if quantity == "distance_rmse" and name in rows
    ]
    forms = [
        (label, rows[rows["estimation"] == form].set_index("queries")[quantity].sort_index())
        for form, label in _FORMS.items()
    ]
    curves = dict([*rivals[:1], *forms, *rivals[1:]])
    legend: layout.Legend = {}
    for number, (label, curve) in enumerate(curves.items()):
        if curve.notna().any():
            [legend[label]] = axes.plot(curve.index, curve, **style.further_style(number))
    if quantity == "error_ratio":
        legend["a tie"] = axes.axhline(1, color=style.GREY, linestyle="--")
    log_axes(axes)
    axes.set(xlabel="queries a pair", ylabel=style.literal(_ERRORS[quantity]))
    layout.set_heading(axes, f"noise scale {rows['noise_scale'].iloc[0]:g}")
    return legend


def _draw_searches(rows: pd.DataFrame, quantity: str, axes: Axes) -> layout.Legend:
    scales, legend = rows["noise_scale"], dict[str, Any]()
    for number, (prefix, label) in enumerate(_SEARCHES.items()):
        if prefix + quantity in rows:
            look = style.further_style(number)
            [legend[label]] = axes.plot(scales, rows[prefix + quantity], **look)
            if quantity == "success":
                band = rows[f"{prefix}low"], rows[f"{prefix}high"]
                axes.fill_between(scales, *band, color=look["color"], alpha=0.2, linewidth=0)
    if quantity == "success":
        legend["guessing"] = axes.axhline(
            rows["guessing"].iloc[0], color=style.GREY, linestyle="--"
        )
        axes.set_ylim(0, 1.04)
    axes.set_ylabel(_OUTCOMES[quantity])
    scale_axis(axes, "noise_scale", np.unique(scales.to_numpy(float)))
    return legend
