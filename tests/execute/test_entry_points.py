"""Seeds, qubits, drift, checkpoints and warnings mean the same wherever circuits run."""

from functools import partial
from types import SimpleNamespace

import cirq
import numpy as np
import pytest

import qnnc
from qnnc.execute import executor
from qnnc.execute.runner import QsimRunner

X = np.array([[1.0], [-0.7]])
ONE_BIT = {"precision_bits": 1, "copies": 1, "max_rounds": 3}
ON_WILLOW = {"device": "willow_pink", "shots": 200}


def distances(function, **options):
    return function(X, X + 0.2, **options).squared_distances


def search(function, candidates, **options):
    found = function([1], candidates, engine="circuit", device="willow_pink", **ONE_BIT, **options)
    return found.index, found.queries


def compare_estimation(**options):
    small = {"precision_bits": 1, "estimations": "likelihood", "mitigations": "readout"}
    rows = qnnc.compare_estimation(X[:1], X[1:], noise_scales=1, shots=20, **small, **options)
    return rows[["distance_rmse", "sampling_rmse", "mitigated_rmse"]].to_numpy()


def compare_search(**options):
    return qnnc.compare_search([1], X, noise_scales=1, trials=1, **ONE_BIT, **options).to_numpy()


def estimator(kind, method, **options):
    answer = getattr(kind(**ON_WILLOW, **options).fit(X, [0, 1]), method)(X + 0.2)
    return np.hstack(answer)


ENTRY_POINTS = {
    "estimate_distances": partial(distances, qnnc.estimate_distances),
    "estimate_centroid_distances": partial(distances, qnnc.estimate_centroid_distances),
    "find_nearest": partial(search, qnnc.find_nearest, X),
    "find_nearest_centroid": partial(search, qnnc.find_nearest_centroid, X[:, None]),
    "compare_estimation": compare_estimation,
    "compare_search": compare_search,
    "neighbors": partial(estimator, qnnc.QuantumKNeighborsClassifier, "kneighbors"),
    "centroid": partial(estimator, qnnc.QuantumNearestCentroid, "predict_proba"),
    "kmeans": partial(estimator, qnnc.QuantumKMeans, "transform", n_clusters=2, max_iter=1),
    "kernel": partial(estimator, qnnc.QuantumKernel, "transform"),
}


class Chip(cirq.Simulator):
    jobs = 0

    def run_sweep(self, program, params, repetitions=1):
        self.jobs += 1
        return super().run_sweep(program, params, repetitions)


@pytest.fixture
def observe(monkeypatch):
    """Calls an entry point. Gives its answer, and the first circuit on qsim with its outcomes."""
    ran, simulate = [], QsimRunner.probabilities

    def noted(self, *rows, alone):
        ran.append((self.template, simulate(self, *rows, alone)))
        return ran[-1][1].copy()

    def call(entry, **options):
        ran.clear()
        executor._probabilities.cache_clear()
        answer = entry(**options)
        template, outcomes = ran[0]
        gates = template.diagram()
        return SimpleNamespace(
            answer=answer, qubits=template.qubits, gates=gates, outcomes=outcomes
        )

    monkeypatch.setattr(QsimRunner, "probabilities", noted)
    return call


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("entry", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
def test_every_entry_point_runs_its_circuits_alike(entry, observe, tmp_path):
    at_random = partial(observe, entry, placement="random")
    first, again, other = (at_random(random_state=seed) for seed in (1, 1, 2))
    assert first.qubits == again.qubits != other.qubits
    np.testing.assert_array_equal(first.answer, again.answer)

    for stale in ({"drift": 0.5}, {"run_on": "projected_willow"}):
        moved = at_random(random_state=1, **stale)
        assert moved.gates == first.gates
        assert np.abs(moved.outcomes - first.outcomes).max() > 1e-5

    chips = Chip(), Chip()
    paid, resumed = (entry(simulator=chip, checkpoint=tmp_path) for chip in chips)
    assert chips[0].jobs > 0 == chips[1].jobs
    np.testing.assert_array_equal(paid, resumed)

    with pytest.warns(UserWarning, match="value_bits has no effect"):
        entry(value_bits=3, random_state=1)
