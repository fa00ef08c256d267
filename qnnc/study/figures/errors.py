"""Figures of the errors: estimated against true distance, the error budget, and the chip."""

from collections.abc import Collection, Mapping
from functools import partial
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from qnnc import checks
from qnnc.study.figures import layout, style
from qnnc.study.figures.axes import percent_tick
from qnnc.study.figures.style import GREY, add_legend, new_figure, styled
from qnnc.study.labels import SOURCE_NAMES, figure_title, percent, span
from qnnc.study.stats.error_sources import error_budget, is_over_placements
from qnnc.study.stats.reference import at_scale

_BARS = ("distance_rmse", "accuracy_lost", "nearest_found")


@styled()
def distance_figure(panels: Mapping[str, Mapping[str, Any]], title: str = "") -> Figure:
    """A panel for each key, showing each named array of [true, estimated] squared distances."""
    n_columns = 2 if len(panels) == 4 else min(len(panels), 3)
    n_rows = -(-len(panels) // n_columns)
    figure = new_figure(0.6 + 2.2 * n_rows + 0.5 * (n_columns == 1), title, 2.4 + 1.6 * n_columns)
    names = list(dict.fromkeys(name for clouds in panels.values() for name in clouds))
    handles = {}
    for index, (heading, clouds) in enumerate(panels.items()):
        axes = figure.add_subplot(n_rows, n_columns, index + 1)
        for name, pairs in clouds.items():
            look = style.further_style(names.index(name))
            true, estimated = np.array(pairs, float).T
            # Later clouds are noisier and so wider. They go underneath.
            depth = 2 - names.index(name) / len(names)
            axes.scatter(true, estimated, s=7, alpha=0.6, linewidths=0, zorder=depth, **look)
            handles[name] = Line2D([], [], linestyle="none", **look)
        diagonal = axes.axline((0, 0), slope=1, color=GREY, linewidth=0.9, linestyle="--")
        axes.set(title=fill(heading, 32), xlabel="true squared distance")
        axes.set_ylabel("estimated squared distance" * (index % n_columns == 0))
    add_legend(figure, [*map(handles.get, names), diagonal], [*names, "no error"])
    return figure


def plot_budget(
    rows: pd.DataFrame,
    noise_scale: float | None = None,
    *,
    quantity: Any = None,
    panels: str | None = None,
    ax: Any = None,
    figsize: Any = None,
    title: str | None = None,
) -> Figure:
    """Return a figure of the error budget of one setting, with a bar for each source.

    `rows` come from a sweep with `budget=True`, and `noise_scale` defaults to the swept one nearest
    to 1. With random placements, a whisker spans each source's share over them.

    The keywords are those of `plot_sweep`. The quantities are "distance_rmse", which a single `ax`
    shows, "accuracy_lost" and "nearest_found".

    >>> import qnnc
    >>> small = dict(n_train=9, n_test=6, pca=2, noise_scales=1, repeats=1, progress=False)
    >>> len(qnnc.plot_budget(qnnc.sweep("iris", budget=True, **small)).axes[0].patches)
    8
    """
    budget, frame = at_scale(error_budget(rows), noise_scale), layout.Frame(ax, figsize, title)
    if budget.empty:
        where = "" if noise_scale is None else f" at noise scale {noise_scale}"
        raise ValueError(f"these rows hold no error budget{where}; sweep with budget=True")
    layout.check_panels(budget, panels)
    layout.check_one_setting(budget, "budget", panels)
    usual = figure_title(budget.assign(noise_source="all"), budget)
    return budget_figure(budget, usual, quantity, panels, frame)


def budget_figure(
    budget: pd.DataFrame,
    title: str = "",
    quantity: Any = None,
    panels: str | None = None,
    frame: layout.Frame = layout.Frame(),  # noqa: B008
) -> Figure:
    """One setting's rows of `error_budget`, as bars, with the range over any random placements."""
    chosen = layout.chosen(quantity, _BARS, "distance_rmse", frame)
    quantities = [checks.one_of("quantity", name, _BARS) for name in chosen]
    draws = layout.by_setting(budget, panels, quantities, _draw_bars)
    size = layout.PanelSize(2.35, 0.8 + 0.22 * budget["source"].nunique())
    return layout.draw_panels(draws, frame, title, size, sharey=panels is None)


def _draw_bars(axes: Axes, budget: pd.DataFrame, quantity: str) -> layout.Legend:
    at, own = np.arange(len(budget)), style.chip_style(budget["device"].iloc[0])["color"]
    colors = [GREY if source == "all" else own for source in budget["source"]]
    whiskers = {"elinewidth": 0.8, "capsize": 2, "capthick": 0.8}
    bars = partial(axes.barh, at, height=0.66, color=colors, error_kw=whiskers)
    if quantity == "nearest_found":
        bars(budget[quantity])
        axes.set(xlabel="true nearest found", xlim=(0, 1))
        axes.xaxis.set_major_formatter(percent_tick())
    elif quantity == "accuracy_lost":
        bars(100 * budget[quantity], xerr=100 * budget["accuracy_lost_se"].fillna(0))
        axes.axvline(0, color="black", linewidth=0.7)
        gap = 100 * budget["gap"].iloc[0]
        of_gap = f"\nof a gap of {gap:.1f}" if gap > 0 else ""
        axes.set_xlabel(style.literal(f"points of accuracy lost\n(± standard error){of_gap}"))
    elif is_over_placements(budget):
        shares, ends = budget["error_share"], budget[["error_share_min", "error_share_max"]]
        drawn = bars(shares, xerr=np.abs(ends.to_numpy().T - shares.to_numpy()))
        _label_bars(axes, drawn, [span(pair, 0) for pair in ends.to_numpy()])
        axes.xaxis.set_major_formatter(percent_tick())
        axes.set_xlabel("share of the RMS error\n(range over placements)")
    else:
        shares = [percent(share, 0) for share in budget["error_share"]]
        _label_bars(axes, bars(budget[quantity]), shares)
        axes.set_xlabel(style.literal("RMS error of d²\n(and its share)"))
    axes.set_yticks(at, [SOURCE_NAMES[source] for source in budget["source"]])
    axes.set_ylim(at[-1] + 0.6, -0.6)
    axes.grid(axis="y", visible=False)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    return {}


def _label_bars(axes: Axes, bars: Any, texts: list[str]) -> None:
    axes.bar_label(bars, list(map(style.literal, texts)), padding=3, fontsize="small")
    axes.margins(x=0.11 * max(map(len, texts)))


@styled()
def chip_figure(chip: dict[str, Any], used: Collection[tuple[int, int]], title: str = "") -> Figure:
    """A stored chip: its couplers' gate errors and its qubits' readout errors, `used` ringed."""
    figure = new_figure(4.3, title, 6.2)
    axes = figure.subplots()
    spots = np.array([qubit["at"] for qubit in chip["qubits"]])
    size = min(190 / (np.ptp(spots, axis=0).max() + 1), 28) * 0.62
    readout = np.array([np.mean(qubit["readout_errors"]) for qubit in chip["qubits"]])
    qubits = axes.scatter(
        spots[:, 1], spots[:, 0], size**2, 100 * readout, edgecolors=GREY, linewidths=0.4, zorder=3
    )
    _color(axes, qubits, "Oranges", 100 * readout, "readout error of a qubit (%)")
    if chip["couplers"]:
        ends = np.array([coupler["between"] for coupler in chip["couplers"]])[:, :, ::-1]
        errors = 100 * np.array([coupler["error"] for coupler in chip["couplers"]])
        couplers = LineCollection(list(ends), array=errors, linewidths=size * 0.45)
        axes.add_collection(couplers)
        _color(axes, couplers, "Blues", errors, f"{chip['two_qubit_gate']} error of a coupler (%)")
    if used:
        ring: dict[str, Any] = {"marker": "o", "linestyle": "none", "markerfacecolor": "none"}
        ring |= {"color": "black", "markeredgewidth": 1.5, "zorder": 4}
        axes.plot(*np.array(sorted(used)).T[::-1], markersize=size * 1.4, **ring)
        add_legend(figure, [Line2D([], [], markersize=8, **ring)], ["used by these circuits"])
    (top, left), (bottom, right) = spots.min(axis=0) - 0.7, spots.max(axis=0) + 0.7
    axes.set(aspect="equal", xlabel="column", ylabel="row", xlim=(left, right), ylim=(bottom, top))
    axes.grid(visible=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _color(axes: Axes, artist: Any, colormap: str, values: np.ndarray, label: str) -> None:
    # A few very bad elements would leave all the others the same pale colour.
    top = max(float(np.quantile(values, 0.95)), 1e-9)
    artist.set(cmap=ListedColormap(colormaps[colormap](np.linspace(0.12, 1, 256))))
    artist.set_norm(Normalize(0, top))
    extend = "max" if values.max() > top * 1.001 else "neither"
    axes.figure.colorbar(artist, ax=axes, label=label, shrink=0.75, aspect=28, extend=extend)
