"""A heat map over two settings, with the break-even boundary and the chips on it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from qnnc.study import labels
from qnnc.study.figures import layout, style
from qnnc.study.figures.axes import percent_tick, scale_axis
from qnnc.study.figures.curves import plotted_rows
from qnnc.study.stats.analysis import checked_quantities, means_of
from qnnc.study.stats.axes import as_simulated, checked_axis, swept_axes
from qnnc.study.stats.break_even import MARGIN, Margin, verdicts
from qnnc.study.stats.reference import Chips, chip_medians

_HALO: dict[str, Any] = {"path_effects": [withStroke(linewidth=3, foreground="white")]}
_UNDECIDED: dict[str, Any] = {"marker": "x", "linestyle": "none", "color": "black", "markersize": 4}


def plot_map(
    rows: pd.DataFrame,
    x: str | None = None,
    y: str | None = None,
    *,
    quantity: Any = "accuracy",
    panels: str | None = None,
    margin: float | str = MARGIN,
    chips: Any = None,
    ax: Any = None,
    figsize: Any = None,
    title: str | None = None,
) -> Figure:
    """Return a heat map of the mean of a result column over the numeric settings `x` and `y`.

    A line parts the cells whose mean accuracy is within `margin` of the classical one from the
    others, and a cross marks each cell that its 95% interval leaves undecided. A chip's errors are
    those that were simulated, so a value that was not reached gets no cell.

    Args:
        x, y: By default, the first two numbers that were swept.
        chips: The devices whose medians are marked where both axes are errors of a chip. By
            default they are Google's three. Another chip's gates and qubits differ from those
            of the swept one, so its point says where it lies, and not what it scores.
        quantity, panels, ax, figsize, title: As in `plot_sweep`.

    >>> import qnnc
    >>> small = dict(n_train=9, n_test=6, pca=2, repeats=1, progress=False)
    >>> rows = qnnc.sweep("iris", noise_scales=[1, 9], shots=[10, 100], **small)
    >>> qnnc.plot_map(rows, x="noise_scale", y="shots").axes[0].get_ylabel()
    'shots'
    """
    rows, frame = plotted_rows(rows), layout.Frame(ax, figsize, title)
    allowance, (x, y) = Margin.read(margin), _checked_axes(rows, x, y)
    layout.check_panels(rows, panels, x, y)
    rows = as_simulated(rows, x, y).dropna(subset=[x, y])
    layout.check_one_setting(rows, "map", panels, x, y)
    quantities = checked_quantities(rows, layout.chosen(quantity, ["accuracy"], "accuracy", frame))
    means = means_of(rows, quantities)
    medians = chip_medians(rows, chips, x, y)

    def draw(axes: Axes, part: pd.DataFrame, name: str) -> layout.Legend:
        # One range of colours serves all panels of a quantity.
        legend = _draw_cells(axes, means_of(part, [name]), x, y, name, means[name])
        legend |= _draw_verdicts(axes, verdicts(part, allowance), x, y, allowance)
        return legend | _draw_chips(axes, medians, x, y)

    draws = layout.by_setting(rows, panels, quantities, draw)
    usual = labels.figure_title(rows, rows, x, y)
    return layout.draw_panels(draws, frame, usual, layout.PanelSize(3.3, 2.9 if figsize else 3.7))


def _checked_axes(rows: pd.DataFrame, x: Any, y: Any) -> tuple[str, str]:
    given = [None if name is None else checked_axis(rows, name) for name in (x, y)]
    free = (name for name in swept_axes(rows) if name not in given)
    x, y = (name or next(free, None) for name in given)
    if x is None or y is None or x == y:
        raise ValueError(
            "a map needs two different numeric settings that were both swept, such as "
            "two_qubit_error and readout_error; for one, use plot_sweep"
        )
    return x, y


def _draw_cells(
    axes: Axes, means: pd.DataFrame, x: str, y: str, name: str, everywhere: pd.Series
) -> layout.Legend:
    grid = _grid(means, x, y, name)
    for which, axis, values in (("x", x, grid.columns), ("y", y, grid.index)):
        scale_axis(
            axes, axis, values.to_numpy(float), which, room=0.7 if which == "x" else 1, log_from=2
        )
    across, up = _edges(axes, grid)
    finite = everywhere[np.isfinite(everywhere)]
    ends = {"vmin": finite.min(), "vmax": finite.max()}
    # Edges in the cells' own colour close the hairlines that viewers draw in vector files.
    mesh = axes.pcolormesh(across, up, grid.to_numpy(), edgecolors="face", linewidth=0.2, **ends)
    axes.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
    axes.grid(visible=False)
    bar = axes.figure.colorbar(mesh, ax=axes, label=style.literal(labels.quantity_name(name)))
    if labels.is_share(name):
        bar.formatter = percent_tick()
    if grid.notna().all(axis=None):
        return {}
    return {"not simulated": Patch(facecolor=axes.get_facecolor(), edgecolor=style.GREY)}


def _draw_verdicts(
    axes: Axes, table: pd.DataFrame, x: str, y: str, margin: Margin
) -> layout.Legend:
    holds = _grid(table, x, y, "holds")
    (across, up), held = _edges(axes, holds), holds.to_numpy()
    # A sum of 1 is a cell that holds beside one that does not. A missing cell gives NaN.
    walls = [
        [(across[j + 1], up[i]), (across[j + 1], up[i + 1])]
        for i, j in np.argwhere(held[:, :-1] + held[:, 1:] == 1)
    ] + [
        [(across[j], up[i + 1]), (across[j + 1], up[i + 1])]
        for i, j in np.argwhere(held[:-1] + held[1:] == 1)
    ]
    for color, width in (("white", 3.2), ("black", 1.6)):
        lines = LineCollection(walls, colors=color, linewidths=width, capstyle="projecting")
        axes.add_collection(lines, autolim=False)
    legend: layout.Legend = {}
    if walls:
        legend[f"break-even ({margin.words})"] = Line2D([], [], color="black", linewidth=1.6)
    elif len(known := table["holds"].dropna()):
        # Cells that were not simulated may lie between those that hold and those that do not.
        count = int(known.sum())
        words = {0: "no", len(known): "all"}.get(count, f"{count} of {len(known)}")
        legend[f"{words} cells within {margin.words}"] = Line2D([], [], linestyle="none")
    if len(open_ := table[~table["sure"]]):
        spots = open_[[x, y]].to_numpy(float).T
        [legend["undecided"]] = axes.plot(*spots, **_UNDECIDED, **_HALO)
    return legend


def _draw_chips(axes: Axes, medians: Chips, x: str, y: str) -> layout.Legend:
    legend: layout.Legend = {}
    for name, own in medians.items():
        look: Mapping[str, Any] = style.chip_style(name) | {"linestyle": "none", "markersize": 7}
        ranges = zip((own[x], own[y]), (axes.get_xlim(), axes.get_ylim()), strict=True)
        if all(low <= value <= high for value, (low, high) in ranges):
            [legend[name]] = axes.plot(own[x], own[y], markeredgecolor="white", zorder=4, **look)
        else:
            legend[f"{name} (off the map)"] = Line2D([], [], markerfacecolor="none", **look)
    return legend


def _grid(table: pd.DataFrame, x: str, y: str, name: str) -> pd.DataFrame:
    return table.pivot(index=y, columns=x, values=name).astype(float)


def _edges(axes: Axes, grid: pd.DataFrame) -> list[np.ndarray]:
    """The borders of the columns and of the rows, halfway between their values on the page."""
    borders = []
    for axis, values in ((axes.xaxis, grid.columns), (axes.yaxis, grid.index)):
        scale = axis.get_transform()
        spots = scale.transform(values.to_numpy(float))
        steps = np.diff(spots) if len(spots) > 1 else np.array([abs(spots[0]) or 1.0])
        padded = np.r_[spots[0] - steps[0], spots, spots[-1] + steps[-1]]
        borders.append(scale.inverted().transform((padded[1:] + padded[:-1]) / 2).clip(min=0))
    return borders
