"""Chebyshev's bound on class membership, beside the real tails of the paper's data sets."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qnnc.study.figures.axes import log_axes
from qnnc.study.figures.style import COLORS, GREY, add_legend, new_figure, styled
from qnnc.study.paper.claims import CHECK, Estimate, within
from qnnc.study.paper.protocol import Protocol
from qnnc.study.paper.section import Section
from qnnc.study.paper.tasks import TASKS, load_task_data
from qnnc.theory.chebyshev import membership_bound, membership_tail

_NAMES = ("moons", "breast_cancer", "heart", "thyroid")


def chebyshev_section(_protocol: Protocol) -> Section:
    """Take each row of each class as the point to be judged. Nothing here is random."""
    parts = []
    for name in _NAMES:
        data = load_task_data(name)
        for label in np.unique(np.asarray(data.y)):
            members = data.X[data.y == label]
            squared = np.square(members - members.mean(axis=0)).sum(axis=1)
            columns = {
                "dataset": name,
                "label": label,
                "normalised_distance": np.sqrt(squared / squared.mean()),
                "tail": membership_tail(members, members),
                "bound": membership_bound(members, members),
            }
            parts.append(pd.DataFrame(columns).sort_values("normalised_distance"))
    table = pd.concat(parts, ignore_index=True)
    # Within one deviation the bound is 1, and says nothing.
    far = table[table["bound"] < 1]
    worst = Estimate(float((far["tail"] / far["bound"]).max()))
    holds = within("largest tail over its bound, past one deviation", "at most 1", worst, high=1)
    return Section(
        "Chebyshev's bound on class membership",
        "The paper divides d² by a class's variance σ² because at most σ²/ξ² of a class lies ξ or "
        "more from its centroid. That matches a likelihood-ratio test only where the bound is "
        "tight for both classes; the figure shows how far from tight it is.",
        [holds.counted_as(CHECK)],
        {"chebyshev": table},
        partial(_draw, table),
        "The share of a class at least this far from its centroid. Solid lines are class 0 "
        "(healthy, in the medical sets), and dotted lines class 1.",
    )


@styled()
def _draw(table: pd.DataFrame) -> Figure:
    figure = new_figure(3.0, "Tails of the classes, and Chebyshev's bound", 5.4)
    axes = figure.subplots()
    handles: dict[str, Any] = {}
    for (name, label), part in table.groupby(["dataset", "label"], sort=False):
        style: dict[str, Any] = {
            "color": COLORS[_NAMES.index(name)],
            "linestyle": ":" if label else "-",
        }
        (line,) = axes.step(part["normalised_distance"], part["tail"], where="pre", **style)
        handles.setdefault(TASKS[name].title, line)
    ordered = table.sort_values("normalised_distance")
    (handles["bound"],) = axes.plot(
        ordered["normalised_distance"], ordered["bound"], color=GREY, linestyle="--"
    )
    log_axes(axes, "y")
    axes.set(xlabel="distance from the centroid, in deviations (ξ/σ)", ylabel="share of the class")
    add_legend(figure, list(handles.values()), list(handles))
    return figure
