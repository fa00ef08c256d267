import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.decomposition import KernelPCA
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from qnnc import QuantumKernel, estimate_distances

EXACT = {"device": None, "shots": None}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"gamma": 0.3}, {"metric": "rbf", "gamma": 0.3}),
        ({"gamma": "auto", "method": "euclidean"}, {"metric": "rbf"}),
        ({"kind": "linear"}, {"metric": "linear"}),
        ({"source": "gaussian", "epsilon": 0, "gamma": 2}, {"metric": "rbf", "gamma": 2}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_without_noise_it_is_scikit_learns_kernel(ours, theirs, blobs):
    X, _, new = blobs
    kernel = QuantumKernel(**EXACT, **ours)
    assert kernel.fit_transform(X) == pytest.approx(pairwise_kernels(X, **theirs), abs=1e-4)
    assert kernel.transform(new) == pytest.approx(pairwise_kernels(new, X, **theirs), abs=1e-4)


@pytest.mark.parametrize(
    ("machine", "answer"),
    [(SVC(), "decision_function"), (KernelRidge(), "predict"), (KernelPCA(2), "transform")],
)
def test_kernel_methods_answer_as_with_their_own_kernel(machine, answer, blobs):
    X, y, new = blobs
    ours = make_pipeline(QuantumKernel(**EXACT), clone(machine).set_params(kernel="precomputed"))
    theirs = clone(machine).set_params(kernel="rbf", gamma=1 / (2 * X.var()))
    found, expected = (getattr(model.fit(X, y), answer)(new) for model in (ours, theirs))
    assert found == pytest.approx(expected, abs=5e-3)


def test_each_pair_is_measured_once_and_the_matrix_is_moved_as_little_as_it_says(blobs):
    X = blobs[0]
    kernel = QuantumKernel(gamma=1, shots=50, random_state=0).fit(X)
    matrix, pairs = kernel.transform(X), len(X) * (len(X) - 1) // 2
    assert (kernel.spent_.circuits, kernel.spent_.shots) == (pairs, 50 * pairs)
    assert np.array_equal(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > -1e-12
    measured = np.exp(-estimate_distances(X, shots=50, random_state=0).squared_distances)
    values, vectors = np.linalg.eigh(measured)
    assert matrix == pytest.approx(vectors * values.clip(0) @ vectors.T)
    assert kernel.least_eigenvalue_ == pytest.approx(values[0]) and values[0] < -0.01
    moved = np.linalg.norm(matrix - measured) / np.linalg.norm(measured)
    assert kernel.psd_correction_ == pytest.approx(moved)


@pytest.mark.parametrize(("kind", "seed"), [("rbf", 0), ("rbf", 1), ("linear", 0)])
def test_a_small_alpha_does_not_amplify_the_noise_of_new_rows(kind, seed):
    X, y = load_iris(return_X_y=True)
    X, y = scale(X), y - 1
    kernel = QuantumKernel(kind=kind, random_state=seed)
    ours = make_pipeline(kernel, KernelRidge(0.001, kernel="precomputed")).fit(X[::3], y[::3])
    theirs = KernelRidge(0.1, kernel=kind, gamma=kernel.gamma_).fit(X[::3], y[::3])
    assert ours.score(X[1::3], y[1::3]) > theirs.score(X[1::3], y[1::3]) - 0.05 > 0.8


def test_new_rows_lie_along_the_eigenvectors_above_the_noise_also_in_an_old_pickle(blobs):
    X, _, new = blobs
    kernel = QuantumKernel(shots=50, random_state=0).fit(X)
    found, (values, vectors) = kernel.transform(new), np.linalg.eigh(kernel.matrix_)
    along = np.abs(found @ vectors).max(axis=0) > 1e-9
    assert along.tolist() == (values > -kernel.least_eigenvalue_).tolist()
    assert 1 < along.sum() < (values > 1e-9).sum()
    del kernel._signal
    assert pickle.loads(pickle.dumps(kernel)).transform(new) == pytest.approx(found)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"kind": "poly"}, "rbf, linear"),
        ({"gamma": -1}, "gamma"),
        ({"source": "coherent"}, "a kernel needs distances"),
    ],
)
def test_a_bad_keyword_is_refused(keywords, message, blobs):
    with pytest.raises(ValueError, match=message):
        QuantumKernel(**keywords).fit(blobs[0])
