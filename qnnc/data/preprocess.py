"""Scaling of features: fitted on some rows, applied to any."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qnnc import checks
from qnnc.data.dataset import Dataset

# A spread this small beside the values themselves is rounding: spreadsheets keep 15 digits.
_ROUNDING = 2e-14


@dataclass(frozen=True, eq=False)
class Preprocessing:
    """Fill gaps, shift, scale, project on `axes` if any, and optionally scale to unit length."""

    fill: np.ndarray
    shift: np.ndarray
    scale: np.ndarray
    axes: np.ndarray | None
    unit_length: bool

    def transform(self, X: Any) -> np.ndarray:
        """Map raw rows to vectors. NaN stands for a missing value and gets the fitted mean."""
        X = np.atleast_2d(np.asarray(X, dtype=np.float64))
        if X.ndim != 2 or X.shape[1] != len(self.fill):
            raise ValueError(f"the rows have shape {X.shape}; give {len(self.fill)} features a row")
        X = (checks.vectors("X", np.where(np.isnan(X), self.fill, X)) - self.shift) / self.scale
        if self.axes is not None:
            X = X @ self.axes.T
        if self.unit_length:
            norms = np.hypot.reduce(X, axis=1, keepdims=True, initial=0.0)
            X = X / np.where(norms > 0, norms, 1.0)
        return X + 0.0


def fit_preprocessing(
    X: np.ndarray, *, standardize: bool = True, unit_length: bool = False, pca: int | None = None
) -> Preprocessing:
    """Fit on the rows `X`, in which NaN stands for a missing value."""
    gaps = np.isnan(X)
    empty = np.flatnonzero(gaps.all(axis=0))
    if len(empty):
        raise ValueError(
            f"feature {empty[0] + 1} has no value in any training row; leave it out with --drop"
        )
    mean = np.nanmean(X, axis=0)
    X = np.where(gaps, mean, X)
    scale = np.ones_like(mean)
    if standardize:
        size = np.abs(X).max(axis=0)
        varies = np.ptp(X, axis=0) > _ROUNDING * size
        # Dividing by infinity sends a constant column to 0, in new rows too: it has no unit.
        scale[~varies] = np.inf
        scale[varies] = (X[:, varies] / size[varies]).std(axis=0) * size[varies]
    axes = None if pca is None else _principal_axes((X - mean) / scale, pca)
    shift = mean if standardize or pca is not None else np.zeros_like(mean)
    return Preprocessing(mean, shift, scale, axes, bool(unit_length))


def preprocess_dataset(
    dataset: Dataset, *, standardize: bool = True, unit_length: bool = False, pca: int | None = None
) -> np.ndarray:
    """The vectors of a whole data set, scaled by its own statistics, as clustering needs.

    Returns an array with a row for each row of `dataset`. The options are `split_dataset`'s.

    >>> import qnnc
    >>> from qnnc.data.split import preprocess_dataset
    >>> preprocess_dataset(qnnc.load_dataset("thyroid")).std(axis=0).round(6).tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0]
    """
    X = dataset.with_gaps()
    fitted = fit_preprocessing(X, standardize=standardize, unit_length=unit_length, pca=pca)
    return fitted.transform(X)


def _principal_axes(centred: np.ndarray, pca: int) -> np.ndarray:
    rows, features = centred.shape
    count = checks.whole_number("pca", pca)
    if count > min(rows, features):
        raise ValueError(
            f"pca is {count}, but {rows:,} rows of {features:,} features have at most "
            f"{min(rows, features):,} principal components; ask for fewer"
        )
    axes = np.linalg.svd(centred, full_matrices=False).Vh[:count]
    # The sign of an axis is arbitrary, and noise is not symmetric, so fix it.
    largest = np.abs(axes).round(9).argmax(axis=1)
    return axes * np.sign(axes[np.arange(count), largest])[:, None]
