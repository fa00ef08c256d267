"""Draws the controls beside an accuracy: the classical score, and those that need no circuit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qnnc.options import needs
from qnnc.study.figures.layout import Legend
from qnnc.study.figures.style import GREY
from qnnc.study.labels import describe, quantity_name, span, varying
from qnnc.study.stats.controls import floor_column
from qnnc.study.sweeps.point import SWEPT
from qnnc.study.sweeps.rows import REPEATS, column_of, groups

# The settings on which the classical classifier and the other controls depend.
_PROBLEM = ["dataset"] + [
    column_of(name)
    for name, option in SWEPT.items()
    if option.scope not in ("chip", "circuit", "estimate", "source")
    and needs.SAMPLED not in option.needs
]
_CLASSICAL_DASHES = ((0, (5, 2.5)), (0, (6, 2, 1, 2)), (0, (2.5, 2.5)), (0, (9, 2)))
_FLOOR_DASHES = {"norm_only_accuracy": (0, (1, 1.3)), "majority_accuracy": (0, (1, 3.5))}
_FARTHEST_FLOOR = 0.3


def draw_controls(
    axes: Axes, rows: pd.DataFrame, x: str, color_of: Callable[[pd.Series], Any], heights: bool
) -> Legend:
    """Draw the classical accuracy and the floors over the curves, and return the legend's entries.

    The lower floor would squeeze the curves, and so would one far below them. The axis does not
    grow for those, and with `heights` the legend says where they lie.
    """
    columns = [name for name in varying(rows, x) if name in _PROBLEM]
    problems = list(groups(rows, columns))
    # Where each curve has controls of its own, they share its colour.
    own = len(problems) > 1 and set(varying(rows, x)) == set(columns)
    colors = [color_of(problem.iloc[0]) if own else GREY for problem in problems]
    legend: Legend = {}
    for index, (problem, color) in enumerate(zip(problems, colors, strict=True)):
        dashes: Any = _CLASSICAL_DASHES[0 if own else index % len(_CLASSICAL_DASHES)]
        line = _draw_level(axes, problem, x, "classical_accuracy", color, dashes)
        name = describe(problem.iloc[0], columns)
        legend[f"classical, {name}" if name else "classical"] = line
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
    for name, dashes in _FLOOR_DASHES.items():
        lines = [_draw_level(axes, p, x, name, color, dashes) for p, color in known]
        if levels := [level for line in lines for level in np.ravel(line.get_ydata())]:
            hidden = ", below the axis" if max(levels) < bottom else ""
            legend[quantity_name(name) + f" ({span(levels)}{hidden})" * heights] = lines[0]
    return legend


def _draw_level(
    axes: Axes, problem: pd.DataFrame, x: str, measure: str, color: str, dashes: Any
) -> Line2D:
    style: dict[str, Any] = {
        "color": color,
        "linewidth": 0.8 * rcParams["lines.linewidth"],
        "linestyle": dashes,
        "zorder": 3,
    }
    problem = problem[[x, *REPEATS, measure]].dropna(subset=measure)
    if x in _PROBLEM and problem[x].nunique() > 1:
        means = problem.drop_duplicates([x, *REPEATS]).groupby(x)[measure].mean()
        return axes.plot(means.index.to_numpy(float), means.to_numpy(), **style)[0]
    return axes.axhline(problem.drop_duplicates(REPEATS)[measure].mean(), **style)
