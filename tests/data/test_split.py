import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

from qnnc.data.datasets import Dataset, load_dataset
from qnnc.data.reader.table import read_table
from qnnc.data.split import preprocess_dataset, split_dataset


def numbered(y):
    """A data set whose one feature is the row's number."""
    return Dataset("t", np.arange(len(y), dtype=float)[:, None], np.array(y), ("n",), "kind")


def test_breast_cancer_halves():
    split = split_dataset(load_dataset("breast_cancer"))
    assert (split.X_train.shape, split.X_test.shape) == ((341, 9), (342, 9))
    assert (split.y_train.sum(), split.y_test.sum()) == (119, 120)


def test_preprocessing_matches_scikit_learn():
    wine = load_dataset("wine")
    raw = split_dataset(wine, standardize=False)
    split = split_dataset(wine, pca=3, unit_length=True)
    pipeline = make_pipeline(StandardScaler(), PCA(3), Normalizer()).fit(raw.X_train)
    np.testing.assert_allclose(split.X_test, pipeline.transform(raw.X_test), atol=1e-9)
    np.testing.assert_array_equal(split.transform(raw.X_train), split.X_train)
    np.testing.assert_allclose(preprocess_dataset(wine), StandardScaler().fit_transform(wine.X))


def test_constant_columns_stay_zero_and_small_ones_do_not():
    steps = np.arange(8.0)
    X = np.c_[np.full(8, 0.1), [0.3, 0.1 + 0.2] * 4, 0 * steps, 1e-200 * steps, 1e9 + steps / 1e3]
    split = split_dataset(Dataset("t", X, steps // 4))
    assert not split.X_train[:, :3].any() and not split.transform(X + 5)[:, :1].any()
    np.testing.assert_allclose(split.X_train[:, 3:].std(axis=0), 1, rtol=1e-3)
    assert not preprocess_dataset(Dataset("t", X[:, :3], None), unit_length=True).any()


def test_gaps_get_the_mean_of_the_training_rows_alone(save):
    values = ["?", 1, 10, 100, 1000, 10000, 100000, "?"]
    rows = "".join(f"{value},{int(value == '?')},{i % 2}\n" for i, value in enumerate(values))
    split = split_dataset(read_table(save(rows), missing="mean"), standardize=False)
    mean = split.X_train[split.X_train[:, 1] == 0, 0].mean()
    X = np.r_[split.X_train, split.X_test, split.transform([np.nan, 1])]
    np.testing.assert_allclose(X[X[:, 1] == 1, 0], [mean] * 3)


def test_the_seed_alone_decides():
    first, again, other = (split_dataset(numbered([0, 1] * 20), seed=s) for s in (1, 1, 2**62))
    np.testing.assert_array_equal(first.X_train, again.X_train)
    assert set(first.X_train.ravel()) != set(other.X_train.ravel())


@given(st.lists(st.integers(8, 60), min_size=2, max_size=5), st.floats(0.2, 0.8), st.integers(0, 9))
def test_parts_are_disjoint_and_stratified(counts, share, seed):
    y = np.repeat(range(len(counts)), counts)
    split = split_dataset(numbered(y), train_share=share, standardize=False, seed=seed)
    rows = np.r_[split.X_train, split.X_test].ravel().astype(int)
    assert sorted(rows) == list(range(len(y)))
    np.testing.assert_array_equal(np.r_[split.y_train, split.y_test], y[rows])
    expected = np.array(counts) * len(split.y_train) / len(y)
    assert np.abs(np.bincount(split.y_train) - expected).max() < 1.5


def test_small_parts_cover_every_class():
    split = split_dataset(numbered([0] * 98 + [1] * 2), n_train=2, n_test=1)
    assert (sorted(split.y_train), len(split.y_test)) == ([0, 1], 1)
    assert len(split_dataset(numbered([0, 0, 0, 1]), stratify=False).y_train) == 2


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (["a", "a", "a", "b"], {}, "class 'b' .* only one row"),
        ([0, 0, 0, 0], {}, "only the class 0"),
        ([0], {}, "too few rows"),
        ([0, 1] * 5, {"n_train": 8, "n_test": 3}, "too few rows"),
        ([0, 1, 2] * 5, {"n_train": 2}, "cannot cover 3 classes"),
        ([str(n / 10) for n in range(12)] * 5, {}, "looks continuous"),
        (list(range(30)), {"stratify": False}, "looks continuous"),
        ([0, 1] * 5, {"train_share": 50}, "train_share must be"),
        ([0, 1] * 5, {"pca": 2}, "at most 1 principal"),
        ([0, 1] * 5, {"pca": 0.9}, "pca must be a whole number"),
    ],
)
def test_errors(y, options, message):
    with pytest.raises(ValueError, match=message):
        split_dataset(numbered(y), **options)
