"""The means over a sweep's repeats, and all of its analyses at once.

Each analysis takes the table that `sweep` returns, or results.csv as pandas reads it. Failed points
are left out, and only rows that agree in every setting are averaged.
"""

import numpy as np
import pandas as pd

from qnnc.study.stats.break_even import MARGIN, break_even
from qnnc.study.stats.controls import gap_kept
from qnnc.study.stats.error_sources import error_budget, placement_budget
from qnnc.study.stats.tradeoffs import best_depth, shot_savings
from qnnc.study.sweeps.rows import CONTROLS, LOADING, MEASURES, group_numbers, scored, settings_in

_PRICES = ["shots_spent", "chip_seconds", "two_qubit_gates"]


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
