"""Makes a whole data set the training part, to label rows from elsewhere."""

from dataclasses import replace

from qnnc.data.dataset import Dataset
from qnnc.data.preprocess import fit_preprocessing
from qnnc.data.split import Split, split_dataset


def without_test_part(
    dataset: Dataset, *, standardize: bool = True, unit_length: bool = False, pca: int | None = None
) -> Split:
    """A split that trains on every row, in the order of the table, and tests on none."""
    # A label that is absent, constant or continuous gets the refusal that any split gives it.
    split_dataset(replace(dataset, imputed=None), standardize=False, stratify=False)
    assert dataset.y is not None
    raw = dataset.with_gaps()
    fitted = fit_preprocessing(raw, standardize=standardize, unit_length=unit_length, pca=pca)
    X = fitted.transform(raw)
    return Split(X, X[:0], dataset.y, dataset.y[:0], fitted)
