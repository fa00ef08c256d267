"""A small, whole Dürr-Høyer search under device noise, against guessing."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.stats import binomtest

from qnnc import checks
from qnnc.estimate.distances import checked_pair
from qnnc.estimate.search import find_nearest
from qnnc.study import style
from qnnc.study.edge import checked_scales, edge

_SET_HERE = ("engine", "noise_scale", "n_neighbors")


def compare_search(
    u: ArrayLike,
    V: ArrayLike,
    *,
    noise_scales: Any = (0, 0.1, 1, 10),
    trials: int = 100,
    device: Any = "willow_pink",
    precision_bits: int = 1,
    copies: int = 1,
    random_state: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """A row for each noise scale, from `trials` searches by the circuit engine.

    `success` is the share that found a true nearest row, `low` and `high` its 95% Wilson interval,
    and `guessing` the share of a random pick. The rows of V turn by one place for each trial, since
    decay favours index 0. The other options are those of `find_nearest`.
    """
    u, V = checked_pair(u, V, ("u", "V"))
    free = [known for known in find_nearest.__kwdefaults__ or () if known not in _SET_HERE]
    checks.some_of("option", options, free)
    scales, trials = checked_scales(noise_scales), checks.whole_number("trials", trials)
    rng = np.random.default_rng(checks.seed_from(random_state))
    squared = cdist(u, V, "sqeuclidean")[0]
    nearest = np.isclose(squared, squared.min(), rtol=1e-9, atol=0)
    options |= {"device": device, "precision_bits": precision_bits, "copies": copies}
    rows = []
    # The noisiest search is the hardest to simulate, so a refusal comes first.
    for scale in reversed(scales):
        wins = queries = 0
        for trial in range(trials):
            turned = np.roll(V, trial, axis=0)
            found = find_nearest(
                u, turned, engine="circuit", noise_scale=scale, random_state=rng, **options
            )
            wins += int(np.roll(nearest, trial)[found.index])
            queries += found.queries
        low, high = binomtest(wins, trials).proportion_ci(method="wilson")
        rows.append((scale, wins / trials, low, high, nearest.mean(), queries / trials))
    columns = ["noise_scale", "success", "low", "high", "guessing", "queries"]
    return pd.DataFrame(rows[::-1], columns=columns)


def search_break_even(rows: pd.DataFrame) -> pd.DataFrame:
    """The scale up to which the whole interval of success lies above guessing."""
    return pd.DataFrame([edge(rows["noise_scale"], rows["low"] > rows["guessing"])])


@style.styled()
def plot_search(rows: pd.DataFrame) -> Figure:
    """Success against noise scale, with its interval and the line of guessing."""
    figure = style.new_figure(2.4, width_inches=style.WIDTH_INCHES / 2)
    axes, scales, look = figure.subplots(), rows["noise_scale"], style.series_style(0)
    axes.plot(scales, rows["success"], label="search", **look)
    axes.fill_between(scales, rows["low"], rows["high"], color=look["color"], alpha=0.2, lw=0)
    axes.axhline(rows["guessing"].iloc[0], color=style.GREY, linestyle="--", label="guessing")
    axes.set_xscale("symlog", linthresh=min(scales[scales > 0], default=1), linscale=0.4)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="noise scale", ylabel="true nearest found", ylim=(0, 1.04))
    axes.set_xlim(left=scales.min() if len(rows) > 1 else None)
    style.add_legend(figure, *axes.get_legend_handles_labels())
    return figure
