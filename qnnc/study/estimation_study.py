"""Amplitude estimation against plain sampling, at equal numbers of oracle queries."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from qnnc import checks
from qnnc.estimate.distances import announce, checked_pair, measure_distances, plan_distances
from qnnc.estimate.options import Options
from qnnc.study import style
from qnnc.study.edge import checked_scales, edge

_FORMS = {"phase": "phase estimation", "likelihood": "maximum likelihood"}
_PANELS_ACROSS = 4


def compare_estimation(
    X: ArrayLike,
    Y: ArrayLike,
    *,
    noise_scales: Any = (0, 0.01, 0.1, 1),
    precision_bits: int | Iterable[int] = (1, 2, 3, 4),
    shots: int = 100,
    copies: int = 5,
    random_state: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each noise scale, form of amplitude estimation and precision.

    `distance_rmse` is the RMS error of d² over all pairs, `queries` is what one pair spent, and
    `sampling_rmse` is the error of plain sampling given as many queries.

    Args:
        shots: For each circuit of the likelihood form.
        copies: The shots of the phase form, whose median is its estimate.
        **options: Those of `estimate_distances`.
    """
    X, Y = checked_pair(X, Y)
    checks.some_of("option", options, _free_options())
    shots_of = {
        "phase": checks.whole_number("copies", copies),
        "likelihood": checks.whole_number("shots", shots),
    }
    every_bits = precision_bits if isinstance(precision_bits, Iterable) else [precision_bits]
    runs = [
        Options(noise_scale=s, estimation=form, precision_bits=m, shots=shots_of[form], **options)
        for s, form, m in product(checked_scales(noise_scales), _FORMS, every_bits)
    ]
    if not runs:
        raise ValueError("precision_bits is empty; give at least one number of bits")
    seed, truth = checks.seed_from(random_state), cdist(X, Y, "sqeuclidean")
    announce(sum(plan_distances(len(X), len(Y), X.shape[1], run).seconds for run in runs))

    def error_and_queries(run: Options) -> tuple[float, int]:
        result = measure_distances(X, Y, run, seed)
        error = np.sqrt(np.mean((result.squared_distances - truth) ** 2))
        return float(error), result.spent.queries // truth.size

    rows = []
    for run in runs:
        error, queries = error_and_queries(run)
        as_many = queries // run.shape(X.shape[1]).queries
        plain, _ = error_and_queries(replace(run, estimation="sampling", shots=as_many))
        rows.append((run.noise_scale, run.estimation, run.bits, queries, error, plain))
    settings = ["noise_scale", "estimation", "precision_bits"]
    return pd.DataFrame(rows, columns=[*settings, "queries", "distance_rmse", "sampling_rmse"])


def estimation_break_even(rows: pd.DataFrame) -> pd.DataFrame:
    """For each form and precision, the scale up to which its error is below that of sampling."""
    return pd.DataFrame(
        {"estimation": form, "precision_bits": bits}
        | edge(curve["noise_scale"], curve["distance_rmse"] < curve["sampling_rmse"])
        for (form, bits), curve in rows.groupby(["estimation", "precision_bits"])
    )


@style.styled()
def plot_estimation(rows: pd.DataFrame) -> Figure:
    """Error against queries, with a panel for each noise scale."""
    scales = rows.groupby("noise_scale")
    n_down = -(-len(scales) // _PANELS_ACROSS)
    figure = style.new_figure(0.4 + 1.9 * n_down)
    grid = figure.subplots(
        n_down, -(-len(scales) // n_down), sharex=True, sharey=True, squeeze=False
    )
    for axes, (scale, part) in zip(grid.flat, scales, strict=False):
        plain = part.groupby("queries")["sampling_rmse"].mean()
        axes.loglog(plain.index, plain, label="plain sampling", **style.series_style(0))
        for number, (form, label) in enumerate(_FORMS.items(), 1):
            curve = part[part["estimation"] == form].sort_values("queries")
            axes.loglog(
                curve["queries"], curve["distance_rmse"], label=label, **style.series_style(number)
            )
        axes.set_title(f"noise scale {scale:g}")
    for axes in grid.flat[len(scales) :]:
        axes.set_visible(False)
    for axis, ticks in ((grid[0, 0].xaxis, EngFormatter(sep="")), (grid[0, 0].yaxis, "{x:g}")):
        axis.set_major_formatter(ticks)
        axis.set_minor_formatter("")
    for axes in grid[-1]:
        axes.set_xlabel("queries for each pair")
    for axes in grid[:, 0]:
        axes.set_ylabel("RMS error of d²")
    style.add_legend(figure, *grid[0, 0].get_legend_handles_labels())
    return figure


def _free_options() -> list[str]:
    taken = ("noise_scale", "estimation", "precision_bits", "shots", "mitigation")
    return [name for name in Options.__dataclass_fields__ if name not in taken]
