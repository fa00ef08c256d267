"""95% intervals over the repeats of a sweep, for differences of accuracy taken on each split."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from qnnc.study.sweeps.rows import REPEATS

LEVEL = 0.95
# Keeps a difference of exactly some bound from passing it by rounding.
ROUNDING = 1e-12


class Interval(NamedTuple):
    """An estimate and its two ends, which are NaN if the repeats cannot bound it."""

    mean: float
    low: float = math.nan
    high: float = math.nan


def least_variance(rows: pd.DataFrame) -> float:
    """The variance of rounding to whole test rows.

    Accuracy moves in steps of one row, so a few repeats can agree exactly by chance. Their interval
    must not then have no width.
    """
    sizes = rows["n_test"].dropna() if "n_test" in rows else ()
    return 1 / (12 * float(min(sizes)) ** 2) if len(sizes) else 0.0


def mean_interval(values: ArrayLike, least: float = 0.0) -> Interval:
    """Student's interval for the mean of the values that are not NaN, of variance ≥ `least`."""
    known = np.asarray(values, dtype=float)
    known = known[~np.isnan(known)]
    if len(known) < 2:
        return Interval(float(known[0]) if len(known) else math.nan)
    mean = float(known.mean())
    reach = math.sqrt(_factor(len(known)) * max(known.var(ddof=1), least))
    return Interval(mean, mean - reach, mean + reach)


def ratio_interval(above: ArrayLike, below: ArrayLike, least: float = 0.0) -> Interval:
    """Fieller's interval for mean(above) / mean(below). It has no ends if `below` may be 0."""
    pairs = np.array([above, below], dtype=float)
    top, bottom = map(float, pairs.mean(axis=1))
    if not bottom > ROUNDING:
        return Interval(math.nan)
    if pairs.shape[1] < 2:
        return Interval(top / bottom)
    covariance = np.cov(pairs)
    # The floor goes on what the ratio leaves unexplained, which is what sets the width.
    covariance[0, 0] += max(least - np.var(pairs[0] - top / bottom * pairs[1], ddof=1), 0)
    (top_var, both), (_, bottom_var) = _factor(pairs.shape[1]) * covariance
    a, b, c = bottom**2 - bottom_var, top * bottom - both, top**2 - top_var
    if a <= 0:
        return Interval(top / bottom)
    root = math.sqrt(max(b * b - a * c, 0))
    return Interval(top / bottom, (b - root) / a, (b + root) / a)


def difference(first: pd.DataFrame, second: pd.DataFrame, measure: str = "accuracy") -> Interval:
    """`first` minus `second`, each the rows of one setting, on the splits that both have."""
    one, other = (rows.set_index(REPEATS)[measure].astype(float) for rows in (first, second))
    return mean_interval(one - other, least_variance(first))


def _factor(count: int) -> float:
    """What turns the variance of `count` values into the squared reach of their mean's interval."""
    return float(stdtrit(count - 1, (1 + LEVEL) / 2)) ** 2 / count


def share_of(part: Any, whole: Any) -> np.ndarray:
    """The ratio, or NaN where the whole is not positive."""
    return np.asarray(part) / np.where(whole > ROUNDING, whole, np.nan)
