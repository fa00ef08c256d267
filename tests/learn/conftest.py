import numpy as np
import pytest

from qnnc import load_dataset
from qnnc.data.split import split_dataset


@pytest.fixture(scope="session")
def iris():
    return split_dataset(load_dataset("iris"), seed=0)


@pytest.fixture(scope="session")
def blobs():
    """Three overlapping classes of 7 rows and unequal spread, and 12 rows to label. No ties."""
    rng = np.random.default_rng(1)
    y = np.arange(21) % 3
    centres, spreads = np.array([[-1.5, 0], [1.5, 0], [0, 2]]), np.array([0.3, 1.2, 0.6])
    return centres[y] + spreads[y, None] * rng.normal(size=(21, 2)), y, rng.normal(size=(12, 2))
