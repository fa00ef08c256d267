"""What the rows of a sweep say: means over repeats, the error budget and the break-even scale.

Each function takes the table that `sweep` returns, or results.csv as pandas reads it. Failed points
are left out, and only rows that agree in every setting are averaged.
"""

from typing import Any

import numpy as np
import pandas as pd

from qnnc.study.stats.controls import FLOORS, gap_kept
from qnnc.study.stats.error_sources import budgets, placement_budget, share_of
from qnnc.study.stats.intervals import ROUNDING, least_variance, mean_interval
from qnnc.study.stats.margin import Margin, gaps
from qnnc.study.stats.thresholds import EDGE_COLUMNS, edge, sure_edges
from qnnc.study.stats.tradeoffs import best_depth, shot_savings
from qnnc.study.sweeps.rows import (
    CONTROLS,
    LOADING,
    MEASURES,
    group_numbers,
    groups,
    scored,
    settings_in,
    table_like,
)

MARGIN = 0.02

_BUDGET = ["source", "repeats", "distance_rmse", "error_share", "distance_bias", "distance_spread"]
_BUDGET += ["nearest_found", "accuracy", "accuracy_lost", "accuracy_lost_se", "accuracy_share"]
_BUDGET += ["error_share_min", "error_share_max", "gap", *CONTROLS]
_BREAK_EVEN = [*EDGE_COLUMNS, "surely_holds_to", "surely_fails_from", "repeats"]
_BREAK_EVEN += ["classical_accuracy", "floor", "gap", "margin", "margin_share"]
_PRICES = ["shots_spent", "chip_seconds", "two_qubit_gates"]


def check_margin(margin: float | str) -> float | str:
    """Return a valid margin of accuracy: a number, or a share of the gap such as "0.25gap"."""
    return Margin.read(margin).plain


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each setting: `repeats`, each measure's mean, and its deviation `NAME_sd`.

    The measures include the controls, the shots spent, the chip time and the two-qubit gates.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_scales=1, n_neighbors=[1, 3], n_test=9, progress=False)
    >>> qnnc.summarize(rows)[["n_neighbors", "repeats"]].to_numpy().tolist()
    [[1, 3], [3, 3]]
    """
    rows = scored(rows)
    measures = [name for name in (*MEASURES, *CONTROLS, *_PRICES, *LOADING) if name in rows]
    settings = settings_in(rows)
    numbers = group_numbers(rows, settings)
    grouped = rows[measures].astype(float).groupby(numbers)
    firsts = rows[settings].iloc[np.unique(numbers, return_index=True)[1]].reset_index(drop=True)
    figures = [grouped.size().rename("repeats"), grouped.mean(), grouped.std().add_suffix("_sd")]
    order = [name + end for name in measures for end in ("", "_sd")]
    return pd.concat([firsts, *figures], axis="columns")[[*settings, "repeats", *order]]


def error_budget(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each `source` alone and one for "all", at each setting and non-zero scale.

    It needs a sweep with `budget=True`. `error_share` is the source's RMS error over that of all
    sources together, and `error_share_min` and `error_share_max` are its range over the repeats.
    `accuracy_share` is the same ratio for `accuracy_lost`, the gap to the classical classifier, and
    is NaN unless all sources together lose some. Shares need not add up to 1: biases may cancel or
    compound, random errors add in quadrature, and a label flips only past a threshold. `gap`
    is all that there is to lose: the classical accuracy minus the floor, as in `gap_kept`.

    In the shallow encoding, "loading" is a source too. The errors and the losses of the others are
    then measured from the noiseless circuit, so that they leave it out.

    >>> import qnnc
    >>> small = dict(n_train=9, n_test=6, pca=2, noise_scales=1, repeats=1, progress=False)
    >>> qnnc.error_budget(qnnc.sweep("iris", budget=True, **small))["source"].tolist()
    ['one_qubit', 'two_qubit', 'coherent', 't1', 'dephasing', 'readout', 'shots', 'all']
    """
    rows = scored(rows)
    entries = [
        row | {"source": source} | _budget_entry(part, sources["all"])
        for row, sources in budgets(rows)
        for source, part in sources.items()
    ]
    return table_like(rows, entries, settings_in(rows, "noise_source"), _BUDGET)


def break_even(rows: pd.DataFrame, margin: float | str = MARGIN) -> pd.DataFrame:
    """Return, for each setting swept over noise scale, how much noise its accuracy can bear.

    Accuracy holds while it is within `margin` of the classical classifier's: 0.02 is two points,
    and "0.25gap" is a quarter of the `gap` between the `floor` and the classical score. The columns
    `margin` and `margin_share` give it both ways.

    At each scale, the loss on each split gives a paired 95% interval. Up to `surely_holds_to` every
    interval is within the margin, `surely_fails_from` is the first scale whose interval is beyond
    it, and the scales between are undecided. NaN means that no swept scale is sure.

    `break_even` is the largest swept scale up to which the mean holds, and `fails_at` the next one.
    `status` is "inside" if both were swept, "above" if every scale holds, "below" if the smallest
    fails, and "no gap" if the margin is a share of a gap that is unknown or not positive.
    `holds_again_at` is the largest scale past `fails_at` whose mean holds.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_scales=[0, 1000], shots=None, progress=False)
    >>> qnnc.break_even(rows)[["surely_holds_to", "surely_fails_from"]].to_numpy().tolist()
    [[0.0, 1000.0]]
    """
    allowance = Margin.read(margin)
    rows = scored(rows).dropna(subset="noise_scale")
    if "noise_source" in rows:
        rows = rows[rows["noise_source"] != "shots"]
    settings = settings_in(rows, "noise_scale")
    entries = [
        dict(curve.iloc[0][settings]) | _edges(curve, allowance) for curve in groups(rows, settings)
    ]
    return table_like(rows, entries, settings, _BREAK_EVEN)


def all_tables(rows: pd.DataFrame, margin: float | str = MARGIN) -> dict[str, pd.DataFrame]:
    """Every analysis of these rows, by name. One that the sweep does not allow is empty."""
    return {
        "summary": summarize(rows),
        "gap_kept": gap_kept(rows),
        "break_even": break_even(rows, margin),
        "budget": error_budget(rows),
        "placement_budget": placement_budget(rows),
        "best_depth": best_depth(rows),
        "shot_savings": shot_savings(rows),
    }


def _edges(curve: pd.DataFrame, margin: Margin) -> dict[str, Any]:
    gap, allowed = gaps(curve).mean(), margin.allowed(curve)
    by_scale = curve.groupby("noise_scale")
    classical = curve["classical_accuracy"].mean()
    entry = {"repeats": by_scale.size().min(), "classical_accuracy": classical}
    entry |= {"floor": classical - gap, "gap": gap}
    if margin.of_gap and not (gap > ROUNDING and allowed.notna().all()):
        return entry | {"status": "no gap"}
    excess, least = curve["classical_accuracy"] - curve["accuracy"] - allowed, least_variance(curve)
    intervals = {scale: mean_interval(excess[part.index], least) for scale, part in by_scale}
    scales, (mean, low, high) = list(intervals), np.array(list(intervals.values())).T
    entry |= {"margin": allowed.mean(), "margin_share": float(share_of(allowed.mean(), gap))}
    entry |= edge(scales, mean <= ROUNDING)
    return entry | sure_edges(scales, high <= ROUNDING, low > ROUNDING)


def _budget_entry(part: dict[str, np.ndarray], whole: dict[str, np.ndarray]) -> dict[str, Any]:
    lost, all_lost = (side["classical_accuracy"] - side["accuracy"] for side in (part, whole))
    errors, all_errors = part["distance_rmse"], whole["distance_rmse"]
    shares = share_of(errors, all_errors)
    floor = np.max([whole[name].mean() for name in FLOORS])
    return {name: values.mean() for name, values in part.items()} | {
        "gap": whole["classical_accuracy"].mean() - floor,
        "repeats": len(lost),
        "error_share": float(share_of(errors.mean(), all_errors.mean())),
        "error_share_min": shares.min(),
        "error_share_max": shares.max(),
        "accuracy_lost": lost.mean(),
        "accuracy_lost_se": lost.std(ddof=1) / np.sqrt(len(lost)) if len(lost) > 1 else np.nan,
        "accuracy_share": float(share_of(lost.mean(), all_lost.mean())),
    }
