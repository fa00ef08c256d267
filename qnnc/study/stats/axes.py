"""The numeric settings that a curve can run along: which were swept, and with what values."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from qnnc import checks
from qnnc.options.chip import ERRORS
from qnnc.study.sweeps.point import SWEPT
from qnnc.study.sweeps.rows import REPEATS, column_of, group_numbers, settings_in

CHIP_AXES = ERRORS
NOISE_AXES = ("noise_scale", *CHIP_AXES, "logical_error")
MORE_IS_BETTER = {"t1_us", "tphi_us", "shots", "twirls", "train_share", "fixed_n_train"}
MORE_IS_BETTER |= {"precision_bits", "value_bits", "copies", "max_preparations"}

# Every numeric option is an axis. The first that varies is the default.
_FIRST = (*NOISE_AXES, "epsilon", "shots", "train_share", "pca", "n_neighbors", "drift")
_NUMERIC = [column_of(name) for name, option in SWEPT.items() if option.kind in (int, float)]
AXES = [name for name in dict.fromkeys([*_FIRST, *_NUMERIC]) if name in _NUMERIC]


def swept_axes(rows: pd.DataFrame) -> Iterator[str]:
    """The numeric settings that vary while the others stay fixed."""
    if "noise_source" in rows:
        # Shots alone run at scale 0, which is no sweep of the scale.
        rows = rows.assign(noise_scale=rows["noise_scale"].mask(rows["noise_source"] == "shots"))
    for axis in (name for name in AXES if name in rows and rows[name].notna().any()):
        values = as_simulated(rows, axis) if axis in CHIP_AXES else rows
        if values[axis].nunique() > 1:
            curves = group_numbers(values, settings_in(values, axis))
            if values[axis].groupby(curves).nunique().max() > 1:
                yield axis


def swept_axis(rows: pd.DataFrame) -> str | None:
    """The numeric setting to plot against: the first of `swept_axes`."""
    return next(swept_axes(rows), None)


def limiting_axes(rows: pd.DataFrame) -> list[str]:
    """The swept axes whose break-even a report gives: the noise, and three values of a budget."""
    budgets = ("epsilon", "drift", "shots", "max_preparations")
    return [
        axis
        for axis in swept_axes(rows)
        if axis in NOISE_AXES or (axis in budgets and rows[axis].nunique() > 2)
    ]


def checked_axis(rows: pd.DataFrame, axis: Any) -> str:
    """Return the name of a numeric setting that these rows sweep."""
    axis = checks.one_of("numeric setting", axis, AXES)
    if axis not in (swept := list(swept_axes(rows))):
        others = f"or choose {', '.join(swept)}" if swept else "as these rows vary no number"
        if axis in rows and rows[axis].nunique() > 1:
            if as_simulated(rows, axis)[axis].nunique() > 1:
                raise ValueError(
                    f"{axis} varies only together with another setting; sweep two values or more "
                    "of it while the others stay fixed"
                )
            raise ValueError(
                f"the chip as simulated has one {axis} in all these rows; see the column "
                f"chip_{axis}, and sweep values that it can reach at a noise scale above 0"
            )
        raise ValueError(f"{axis} was not swept; sweep two values or more of it, {others}")
    return str(axis)


def as_simulated(rows: pd.DataFrame, *axes: str) -> pd.DataFrame:
    """The rows with each of these errors of the chip as it was simulated, not as it was asked for.

    Decay can rule a value out, and a noise scale or a drift moves it. Values that come out the
    same are one setting, whose splits count once.
    """
    for axis in axes:
        if axis not in CHIP_AXES:
            continue
        if rows[axis].notna().any() and rows[f"chip_{axis}"].isna().all():
            raise ValueError(f"these rows lack chip_{axis}, the value that was simulated; keep it")
        settings = settings_in(rows)
        reached = rows[f"chip_{axis}"].astype(float)
        reached = reached.groupby(group_numbers(rows, settings)).transform("mean")
        rounded = reached.map(lambda value: float(f"{value:.3g}")).replace(np.inf, np.nan)
        values = rows[axis].where(is_reached(rows[axis], reached), rounded)
        rows = rows.assign(**{axis: values})
        rows = rows[values.isna() | ~rows.duplicated([*settings, *REPEATS])]
    return rows


def is_reached(asked: Any, simulated: Any) -> Any:
    """Whether the chip had the value that was asked for, to three digits."""
    return np.isclose(np.asarray(simulated, float), np.asarray(asked, float), rtol=1e-3, atol=1e-12)
