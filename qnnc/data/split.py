"""Seeded training and test parts, scaled by what the training part alone shows."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qnnc import checks
from qnnc.data.dataset import Dataset
from qnnc.data.preprocess import Preprocessing, fit_preprocessing, preprocess_dataset

__all__ = ["Split", "preprocess_dataset", "split_dataset"]


@dataclass(frozen=True, eq=False)
class Split:
    """Preprocessed vectors and their labels, as `split_dataset` returns them.

    >>> import qnnc
    >>> from qnnc.data.split import split_dataset
    >>> dataset = qnnc.load_dataset("thyroid")
    >>> split_dataset(dataset, pca=2).transform(dataset.X[:3]).shape
    (3, 2)
    """

    X_train: np.ndarray
    X_test: np.ndarray
    y_train: np.ndarray
    y_test: np.ndarray
    preprocessing: Preprocessing | None = None

    def transform(self, X_new: Any) -> np.ndarray:
        """Return raw rows as vectors, preprocessed exactly as the training rows were."""
        if self.preprocessing is None:
            return checks.vectors("X_new", X_new)
        return self.preprocessing.transform(X_new)


def split_dataset(
    dataset: Dataset,
    *,
    train_share: float = 0.5,
    n_train: int | None = None,
    n_test: int | None = None,
    standardize: bool = True,
    unit_length: bool = False,
    pca: int | None = None,
    stratify: bool = True,
    seed: int | None = 0,
) -> Split:
    """Split at random, then z-score, project on `pca` components and scale to unit length.

    Training takes `n_train` rows, or else `train_share` of them, rounded down. Testing takes
    `n_test` of the others, or else all of them. Each step is fitted on the training rows alone.

    Returns a `Split`, with `X_train`, `X_test`, `y_train` and `y_test`.

    >>> import qnnc
    >>> from qnnc.data.split import split_dataset
    >>> split = split_dataset(qnnc.load_dataset("thyroid"), n_train=100, pca=2)
    >>> split.X_train.shape, split.X_test.shape
    ((100, 2), (115, 2))
    """
    y = dataset.y
    if y is None:
        raise ValueError(f"{dataset.name} has no label; name its label column with --label")
    n_train, n_test = _sizes(dataset, train_share, n_train, n_test)
    classes, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
    _check_classes(dataset, classes, counts)
    rng = np.random.default_rng(checks.seed_from(seed))
    order = rng.permutation(len(y))
    if stratify:
        _check_strata(dataset, classes, counts, n_train)
        order = order[_interleave(codes[order], counts)]
    train, test = rng.permutation(order[:n_train]), rng.permutation(order[-n_test:])
    X = dataset.with_gaps()
    fitted = fit_preprocessing(X[train], standardize=standardize, unit_length=unit_length, pca=pca)
    return Split(fitted.transform(X[train]), fitted.transform(X[test]), y[train], y[test], fitted)


def _sizes(
    dataset: Dataset, train_share: float, n_train: int | None, n_test: int | None
) -> tuple[int, int]:
    rows = len(dataset.X)
    share = checks.real_number("train_share", train_share, 0, 1, strict=True)
    if n_train is None:
        # 0.29 * 100 falls just short of 29.
        n_train = math.floor(share * rows + 1e-9)
    else:
        n_train = checks.whole_number("n_train", n_train)
    n_test = max(rows - n_train, 1) if n_test is None else checks.whole_number("n_test", n_test)
    if n_train < 1 or n_train + n_test > rows:
        raise ValueError(
            f"{dataset.name} has too few rows ({rows:,}) to train on {n_train:,} and test on "
            f"{n_test:,}; add rows, or change --train-share, --n-train or --n-test"
        )
    return n_train, n_test


def _interleave(codes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """An order that spreads each class evenly, so that its head and tail are both stratified."""
    position = np.empty(len(codes))
    # Each class puts one row at the very front: even the rarest is then trained on.
    spread = [np.r_[0, np.arange(1, count) + 0.5] / count for count in counts]
    position[np.argsort(codes, kind="stable")] = np.concatenate(spread)
    return np.argsort(position, kind="stable")


def _check_classes(dataset: Dataset, classes: np.ndarray, counts: np.ndarray) -> None:
    where = f"the label {dataset.label_name!r} of {dataset.name}"
    hint = "name the column of classes with --label"
    if len(classes) == 1:
        raise ValueError(f"{where} has only the class {classes.tolist()[0]!r}; {hint}")
    try:
        fractional = bool(np.any(classes.astype(np.float64) % 1 > 0))
    except ValueError:
        fractional = False
    mostly_unique = len(classes) > counts.sum() / 2
    if (len(classes) > 10 and (fractional or mostly_unique)) or (fractional and mostly_unique):
        raise ValueError(
            f"{where} looks continuous, with {len(classes):,} different values in "
            f"{counts.sum():,} rows; {hint}"
        )


def _check_strata(dataset: Dataset, classes: np.ndarray, counts: np.ndarray, n_train: int) -> None:
    if counts.min() == 1:
        raise ValueError(
            f"class {classes.tolist()[counts.argmin()]!r} of the label {dataset.label_name!r} has "
            "only one row, so it cannot be in both parts; correct or remove that row, choose "
            "another --label, or pass --no-stratify"
        )
    if n_train < len(classes):
        raise ValueError(
            f"{n_train} training rows cannot cover {len(classes)} classes; raise --n-train or "
            "--train-share, or pass --no-stratify"
        )
