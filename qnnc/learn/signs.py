"""Traces a negative entry of prepared rows back to the table that the user gave."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from qnnc.circuits.distance.shape import NegativeEntry
from qnnc.data.dataset import Dataset


@contextmanager
def traced_to(dataset: Dataset, centred: bool) -> Iterator[None]:
    """Reword a refusal, whose row is one of a shuffled split. `centred` is by z-scores or PCA."""
    try:
        yield
    except NegativeEntry:
        if len(negative := np.argwhere(dataset.X < 0)):
            row, column = negative[0].tolist()
            name = repr(dataset.feature_names[column]) if dataset.feature_names else column + 1
            entry = f"has {dataset.X[row, column]:g} in column {name}"
            raise NegativeEntry.of(f"row {row + 1:,} of {dataset.name} {entry}") from None
        if centred:
            raise NegativeEntry.of(
                f"standardizing or PCA makes entries of {dataset.name} negative",
                "use the data as they are (--no-standardize, and no --pca)",
            ) from None
        raise
