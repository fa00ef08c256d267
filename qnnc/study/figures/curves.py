"""Distance error and accuracy against a swept setting, with one curve for each other setting."""

from collections.abc import Iterator
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qnnc import checks
from qnnc.options import needs
from qnnc.study.figures.axes import as_percent, scale_errors, scale_x
from qnnc.study.figures.style import COLORS, GREY, add_legend, new_figure, series_style, styled
from qnnc.study.labels import describe, figure_title, span, varying
from qnnc.study.stats.analysis import summarize
from qnnc.study.stats.controls import floor_column
from qnnc.study.stats.reference import main_rows
from qnnc.study.sweeps.point import SWEPT
from qnnc.study.sweeps.rows import REPEATS, column_of, group_numbers, groups, scored, settings_in

# Every numeric option can be the horizontal axis. The first that varies is the default.
AXIS_NAMES = {
    "noise_scale": "noise scale",
    "epsilon": "ε",
    "shots": "shots",
    "train_share": "training share",
    "pca": "PCA dimension",
    "n_neighbors": "neighbours that vote",
    "drift": "drift (a model)",
    "fixed_n_train": "training rows",
    "fixed_n_test": "test rows",
    "n_subclusters": "centroids of each class",
}
AXIS_NAMES |= {
    column_of(name): name.replace("_", " ")
    for name, option in SWEPT.items()
    if option.kind in (int, float) and column_of(name) not in AXIS_NAMES
}
RMSE = "RMS error of the squared distance"

# The settings on which the classical classifier and the other controls depend.
_PROBLEM = ["dataset"] + [
    column_of(name)
    for name, option in SWEPT.items()
    if option.scope not in ("circuit", "estimate", "source") and needs.SAMPLED not in option.needs
]
_CLASSICAL_DASHES = ((0, (5, 2.5)), (0, (6, 2, 1, 2)), (0, (2.5, 2.5)), (0, (9, 2)))
_FLOOR_NAMES = {"norm_only_accuracy": "norms only", "majority_accuracy": "majority class"}
_FLOOR_DASHES = {"norm_only_accuracy": (0, (1, 1.3)), "majority_accuracy": (0, (1, 3.5))}
_FARTHEST_FLOOR = 0.3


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
    rows = plotted_rows(rows)
    x = swept_axis(rows) if x is None else checks.one_of("numeric setting", x, AXIS_NAMES)
    if x is not None and (x not in rows or rows[x].isna().all()):
        raise ValueError(f"no row has a value of {x}; sweep it, or plot against another setting")
    check_colors(rows, x)
    return curve_figure(rows, x, figure_title(rows, rows, x or ""))


def plotted_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The finished rows, without those of an error budget."""
    if (rows := scored(rows)).empty:
        raise ValueError("there is no finished point to plot; see the column `error`")
    return main_rows(rows)


def check_colors(rows: pd.DataFrame, x: str | None) -> None:
    """Refuse more curves along `x` than there are colours."""
    columns = varying(rows, x or "")
    if x and (count := len(list(groups(rows, columns)))) > len(COLORS):
        raise ValueError(
            f"these rows make {count} curves, by {', '.join(columns)}, and a figure tells "
            f"{len(COLORS)} apart; select fewer rows"
        )


def swept_axes(rows: pd.DataFrame) -> Iterator[str]:
    """The numeric settings that vary while the others stay fixed."""
    for axis in (name for name in AXIS_NAMES if name in rows and rows[name].nunique() > 1):
        if rows[axis].groupby(group_numbers(rows, settings_in(rows, axis))).nunique().max() > 1:
            yield axis


def swept_axis(rows: pd.DataFrame) -> str | None:
    """The numeric setting to plot against: the first of `swept_axes`."""
    return next(swept_axes(rows), None)


def facets(rows: pd.DataFrame, x: str | None, most: int = len(COLORS)) -> Iterator[pd.DataFrame]:
    """Divide rows into parts of at most `most` curves, by the setting with the fewest values."""
    columns = varying(rows, x or "")
    if not columns or len(rows[columns].drop_duplicates()) <= most:
        yield rows
        return
    if len(columns) == 1:
        curves = list(groups(rows, columns))
        yield from (pd.concat(curves[i : i + most]) for i in range(0, len(curves), most))
        return
    fewest = min(columns, key=lambda name: rows[name].nunique(dropna=False))
    for part in groups(rows, [fewest]):
        yield from facets(part, x, most)


@styled()
def curve_figure(rows: pd.DataFrame, x: str | None, title: str = "") -> Figure:
    """Two panels against `x`, with bands of one standard deviation. Without `x`, a dot each."""
    rows = scored(rows)
    if x is None:
        return _dot_figure(rows, title)
    figure = new_figure(2.9, title)
    measures = ["distance_rmse"] * bool(rows["distance_rmse"].notna().any()) + ["accuracy"]
    for axes, measure in zip(
        figure.subplots(1, len(measures), squeeze=False)[0], measures, strict=True
    ):
        handles, labels = draw_curves(axes, rows, x, measure)
    add_legend(figure, handles, labels)
    return figure


def draw_curves(
    axes: Axes, rows: pd.DataFrame, x: str, measure: str = "accuracy"
) -> tuple[list[Any], list[str]]:
    """Draw one measure of `rows` on `axes`, and return the handles and labels for a legend.

    A setting that has no `x`, such as exact probabilities against shots, is a level line.
    """
    means = summarize(rows)
    if x == "noise_scale":
        means[x] = means[x].mask(means["noise_source"] == "shots")
    columns = varying(means, x)
    handles, labels = [], []
    curves = [
        (series_style(index), curve)
        for index, setting in enumerate(groups(means.assign(level=means[x].isna()), columns))
        for curve in groups(setting, ["level"])
    ]
    for style, curve in curves:
        curve = curve.sort_values(x)
        at, mean, sd = (curve[name].to_numpy(float) for name in (x, measure, f"{measure}_sd"))
        if np.isnan(at[0]):
            handles.append(axes.axhline(mean[0], color=style["color"], linestyle="-."))
            name = describe(curve.iloc[0], [*columns, x] if x != "noise_scale" else columns)
        else:
            handles += axes.plot(at, mean, **style)
            low = np.maximum(mean - sd, mean / 10 if measure == "distance_rmse" else -np.inf)
            high = np.minimum(mean + sd, 1 if measure == "accuracy" else np.inf)
            axes.fill_between(at, low, high, color=style["color"], alpha=0.16, linewidth=0)
            name = describe(curve.iloc[0], columns)
        labels.append(name or describe(curve.iloc[0], ["method"]) or "quantum")
    if measure == "accuracy":
        for handle, label in draw_controls(axes, rows, x):
            handles.append(handle)
            labels.append(label)
        as_percent(axes)
    elif measure == "distance_rmse":
        scale_errors(axes, means[measure].dropna().to_numpy(float))
    axes.set_ylabel(RMSE if measure == "distance_rmse" else measure.replace("_", " "))
    axes.set_xlabel(AXIS_NAMES.get(x, x.replace("_", " ")))
    scale_x(axes, x, np.unique(means[x].dropna().to_numpy(float)))
    return handles, labels


def draw_controls(axes: Axes, rows: pd.DataFrame, x: str) -> list[tuple[Line2D, str]]:
    """Draw the classical accuracy and the floors over the curves, and return the legend's entries.

    The lower floor would squeeze the curves, and so would one far below them. The axis does not
    grow for those, and the legend gives their heights.
    """
    rows, columns = scored(rows), [name for name in varying(rows, x) if name in _PROBLEM]
    problems = list(groups(rows, columns))
    # Where each curve has controls of its own, they share its colour.
    own = len(problems) > 1 and set(varying(rows, x)) == set(columns)
    colors = [series_style(index)["color"] if own else GREY for index in range(len(problems))]
    entries = []
    for index, (problem, color) in enumerate(zip(problems, colors, strict=True)):
        dashes = _CLASSICAL_DASHES[0 if own else index % len(_CLASSICAL_DASHES)]
        line = _draw_level(axes, problem, x, "classical_accuracy", color, dashes)
        name = describe(problem.iloc[0], columns)
        entries.append((line, f"classical, {name}" if name else "classical"))
    known = [
        (problem, color)
        for problem, color in zip(problems, colors, strict=True)
        if problem["norm_only_accuracy"].notna().any()
    ]
    bottom, top = axes.get_ylim()
    floors = [problem[floor_column(problem)].mean() for problem, _ in known]
    if near := [floor for floor in floors if floor > bottom - _FARTHEST_FLOOR]:
        pad = 0.05 * (max(top, *near) - min(bottom, *near))
        bottom, top = min(bottom, min(near) - pad), max(top, max(near) + pad)
    axes.set_ylim(bottom, top)
    for name, label in _FLOOR_NAMES.items():
        lines = [_draw_level(axes, p, x, name, color, _FLOOR_DASHES[name]) for p, color in known]
        if heights := [height for line in lines for height in np.ravel(line.get_ydata())]:
            hidden = ", below the axis" if max(heights) < bottom else ""
            entries.append((lines[0], f"{label} ({span(heights)}{hidden})"))
    return entries


def _draw_level(
    axes: Axes, problem: pd.DataFrame, x: str, measure: str, color: str, dashes: Any
) -> Line2D:
    style: dict[str, Any] = {"color": color, "linewidth": 1.1, "linestyle": dashes, "zorder": 3}
    problem = problem.dropna(subset=measure)
    if x in _PROBLEM and problem[x].nunique() > 1:
        means = problem.drop_duplicates([x, *REPEATS]).groupby(x)[measure].mean()
        return axes.plot(means.index.to_numpy(float), means.to_numpy(), **style)[0]
    return axes.axhline(problem.drop_duplicates(REPEATS)[measure].mean(), **style)


def _dot_figure(rows: pd.DataFrame, title: str) -> Figure:
    means = summarize(rows)
    columns = varying(means) or ["dataset"]
    figure = new_figure(1.2 + 0.32 * len(means), title)
    measures = (
        ["distance_rmse", "accuracy"] if means["distance_rmse"].notna().any() else ["accuracy"]
    )
    panels = figure.subplots(1, len(measures), sharey=True, squeeze=False)[0]
    first, accuracy, at = panels[0], panels[-1], np.arange(len(means))
    for axes, name in zip(panels, measures, strict=True):
        sd = means[f"{name}_sd"].fillna(0)
        dots = axes.errorbar(means[name], at, xerr=sd, fmt="o", color=COLORS[0], capsize=2)
    legend = {"quantum": dots}
    marks = {"classical_accuracy": ("classical", "|", 12)}
    marks |= {
        name: (label, mark, 9)
        for (name, label), mark in zip(_FLOOR_NAMES.items(), "x+", strict=True)
    }
    for name, (label, mark, size) in marks.items():
        if means[name].notna().any():
            look: dict[str, Any] = {"color": GREY, "markersize": size, "zorder": 3}
            [legend[label]] = accuracy.plot(means[name], at, mark, **look)
    names = [fill(describe(row, columns), 34) for row in means.to_dict("records")]
    first.set_yticks(at, names)
    first.set_ylim(len(at) - 0.5, -0.5)
    if first is not accuracy:
        first.set(xlabel=RMSE, xlim=(0, None))
    accuracy.set_xlabel("accuracy")
    as_percent(accuracy, "x")
    add_legend(figure, list(legend.values()), list(legend))
    return figure
