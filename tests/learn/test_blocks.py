"""Blocks bound the memory, and neither they nor workers change a result."""

import sys
import tracemalloc

import numpy as np
import pytest
from sklearn.base import clone

from qnnc import QuantumKMeans, QuantumKNeighborsClassifier, QuantumNearestCentroid, workers

NEIGHBORS = QuantumKNeighborsClassifier(random_state=0)
GAUSSIAN = QuantumKNeighborsClassifier(source="gaussian", device=None, epsilon=2, random_state=0)
SEARCH = QuantumKNeighborsClassifier(source="coherent", device=None, epsilon=5, random_state=0)
CENTROID = QuantumNearestCentroid(shots=20, random_state=0)


def set_block_size(monkeypatch, entries):
    monkeypatch.setattr("qnnc.learn.sources.base._ENTRIES_PER_BLOCK", entries)
    monkeypatch.setattr("qnnc.estimate.plan._ENTRIES_PER_BLOCK", entries)


def outcome(estimator, blobs, **keywords):
    model = clone(estimator).set_params(**keywords).fit(*blobs[:2])
    return list(model.predict(blobs[2])), model.spent_


@pytest.mark.parametrize(
    "estimator",
    [NEIGHBORS, GAUSSIAN, SEARCH, CENTROID, QuantumKMeans(2, shots=50, max_iter=2, random_state=0)],
    ids=repr,
)
def test_blocks_do_not_change_the_result(estimator, blobs, monkeypatch):
    whole = outcome(estimator, blobs)
    set_block_size(monkeypatch, 25)
    assert outcome(estimator, blobs) == whole


@pytest.mark.parametrize("estimator", [NEIGHBORS, GAUSSIAN], ids=repr)
def test_memory_does_not_grow_with_the_pairs(estimator, monkeypatch):
    set_block_size(monkeypatch, 10_000)
    X = np.random.default_rng(0).normal(size=(1000, 1))
    model, peaks = clone(estimator).fit(X[:500], X[:500, 0] > 0), []
    for rows in (100, 1000):
        tracemalloc.start()
        model.predict(X[:rows])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The distances of the further rows alone would take 3.6 MB.
    assert peaks[1] < peaks[0] + 400_000


@pytest.mark.parametrize("estimator", [NEIGHBORS, SEARCH, CENTROID], ids=repr)
def test_n_jobs_uses_workers_and_does_not_change_the_result(estimator, blobs, monkeypatch):
    alone, pools = outcome(estimator, blobs), []

    def noted(jobs, count, fork=workers._forked):
        pools.append(count)
        return fork(jobs, count)

    monkeypatch.setattr(workers, "WORTH_FORKING_SECONDS", 0)
    monkeypatch.setattr("qnnc.simulate.exact._TASK_SECONDS", 1e-4)
    monkeypatch.setattr(workers, "_forked", noted)
    assert outcome(estimator, blobs, n_jobs=2) == alone
    assert set(pools) == {2} or sys.platform != "linux"
