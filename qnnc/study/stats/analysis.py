"""The means over a sweep's repeats, and all of its analyses at once.

Each analysis takes the table that `sweep` returns, or results.csv as pandas reads it. Failed points
are left out, and only rows that agree in every setting are averaged.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from qnnc import checks
from qnnc.study.stats.axes import limiting_axes
from qnnc.study.stats.break_even import MARGIN, break_even
from qnnc.study.stats.controls import gap_kept
from qnnc.study.stats.error_sources import error_budget, placement_budget
from qnnc.study.stats.tradeoffs import best_depth, shot_savings
from qnnc.study.sweeps.rows import (
    CHIP,
    CLUSTERING,
    CONTROLS,
    LOADING,
    MEASURES,
    NO_GROVER,
    REPEATS,
    SETTINGS,
    group_numbers,
    keys,
    scored,
    settings_in,
)

_PRICES = ["shots_spent", "chip_seconds", "two_qubit_gates"]


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each setting: `repeats`, each measure's mean, and its deviation `NAME_sd`.

    The measures include the controls, the shots spent, the chip time, the two-qubit gates and the
    `chip_*` columns, which hold the chip's errors as they were simulated.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_scales=1, n_neighbors=[1, 3], n_test=9, progress=False)
    >>> qnnc.summarize(rows)[["n_neighbors", "repeats"]].to_numpy().tolist()
    [[1, 3], [3, 3]]
    """
    rows = scored(rows)
    usual = (*MEASURES, *CONTROLS, *_PRICES, *LOADING, *NO_GROVER, *CLUSTERING)
    return means_of(rows, [name for name in usual if name in rows])


def means_of(rows: pd.DataFrame, measures: Sequence[str]) -> pd.DataFrame:
    """`summarize` for these columns of `scored` rows, and for the chip as it was simulated."""
    measures = list(dict.fromkeys([*measures, *(name for name in CHIP if name in rows)]))
    settings = settings_in(rows)
    numbers = group_numbers(rows, settings)
    values = with_quantities(rows) if "accuracy_lost" in measures else rows
    grouped = values[measures].astype(float).groupby(numbers)
    firsts = rows[settings].iloc[np.unique(numbers, return_index=True)[1]].reset_index(drop=True)
    figures = [grouped.size().rename("repeats"), grouped.mean(), grouped.std().add_suffix("_sd")]
    order = [name + end for name in measures for end in ("", "_sd")]
    return pd.concat([firsts, *figures], axis="columns")[[*settings, "repeats", *order]]


def with_columns(table: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """A table with a row for each setting, and beside it the columns that only `other` has."""
    settings, more = settings_in(table), [name for name in other if name not in table]
    places = {key: place for place, key in enumerate(keys(other, settings))}
    found = (
        other[more].reset_index(drop=True).reindex([places.get(k) for k in keys(table, settings)])
    )
    return pd.concat([table, found.set_axis(table.index)], axis="columns")


def with_quantities(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with `accuracy_lost`, which a figure or a table can show like any result column."""
    return rows.assign(accuracy_lost=rows["classical_accuracy"] - rows["accuracy"])


def checked_quantities(rows: pd.DataFrame, quantities: Sequence[Any]) -> list[str]:
    """Return the names of numeric result columns that these rows fill."""
    numeric = with_quantities(rows).select_dtypes("number")
    results = [name for name in numeric if name not in (*SETTINGS, *REPEATS, "error")]
    for name in quantities:
        if numeric[checks.one_of("quantity", name, results)].isna().all():
            raise ValueError(f"no row has a value of {name}; choose another quantity")
    return list(quantities)


def all_tables(rows: pd.DataFrame, margin: float | str = MARGIN) -> dict[str, pd.DataFrame]:
    """Every analysis of these rows, by name. One that the sweep does not allow is empty."""
    axes = [axis for axis in limiting_axes(scored(rows)) if axis != "noise_scale"]
    return {
        "summary": summarize(rows),
        "gap_kept": gap_kept(rows),
        "break_even": break_even(rows, margin),
        **{f"break_even_{axis}": break_even(rows, margin, along=axis) for axis in axes},
        "budget": error_budget(rows),
        "placement_budget": placement_budget(rows),
        "best_depth": best_depth(rows),
        "shot_savings": shot_savings(rows),
    }
