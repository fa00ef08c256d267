"""The value that every source of data produces."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Dataset:
    """Finite, unscaled features `X`, a row a sample, and labels `y` (None when unlabelled).

    `imputed` marks the entries of `X` that were missing and hold their column's mean, so that a
    split can fill them again from its training rows alone. `categories` gives the levels of each
    one-hot coded column; their features are named "column=level". `source_columns` names every
    column of the file, used or not.

    >>> import numpy as np
    >>> from qnnc import Dataset
    >>> Dataset("pair", np.array([[0.5], [1.5]]), np.array(["a", "b"]), ("x",), "kind").describe()
    "pair: 2 rows, 1 feature, label 'kind', 2 classes: a (1), b (1)"
    """

    name: str
    X: np.ndarray = field(repr=False)
    y: np.ndarray | None = field(repr=False)
    feature_names: tuple[str, ...] = ()
    label_name: str | None = None
    credit: str = ""
    imputed: np.ndarray | None = field(default=None, repr=False)
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    source_columns: tuple[str, ...] = field(default=(), repr=False)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of all that changes a result: values and labels, but not names or file format."""
        digest = hashlib.sha256(repr(self.X.shape).encode())
        # Adding zero turns -0.0 into 0.0.
        digest.update(np.ascontiguousarray(self.X + 0.0, dtype="<f8").data)
        digest.update(repr(None if self.y is None else self.y.tolist()).encode())
        if self.imputed is not None:
            digest.update(np.packbits(self.imputed).data)
        return digest.hexdigest()

    def with_gaps(self) -> np.ndarray:
        """`X` with NaN wherever the source had no value."""
        return self.X if self.imputed is None else np.where(self.imputed, np.nan, self.X)

    def describe(self) -> str:
        """One line: rows, features, label column and classes."""
        rows, features = self.X.shape
        line = f"{self.name}: {rows:,} row{'s' * (rows != 1)}, {features:,} feature"
        line += "s" * (features != 1)
        if self.y is None:
            return f"{line}, no label"
        classes, counts = np.unique(self.y, return_counts=True)
        shown = [f"{name} ({count:,})" for name, count in zip(classes[:10], counts, strict=False)]
        listing = ", ".join(shown + ["..."] * (len(classes) > 10))
        count = "1 class" if len(classes) == 1 else f"{len(classes):,} classes"
        return f"{line}, label {self.label_name!r}, {count}: {listing}"
