"""Estimators share a sampler, count what it was paid, and pay for nothing twice."""

import copy
import pickle

import cirq
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from qnnc import QuantumKernel, QuantumKMeans, QuantumKNeighborsClassifier, QuantumNearestCentroid

X, Y, NEW = [[2.0], [-2.0], [2.5], [-2.5]], [0, 1, 0, 1], [[2.1], [-2.1]]
CHIP = {"device": "willow_pink", "shots": 100, "random_state": 0}


def test_copies_and_a_grid_search_share_one_sampler(service):
    sampler = (fake := service()).sampler()
    model = QuantumKNeighborsClassifier(simulator=sampler, **CHIP)
    search = GridSearchCV(model, {"n_neighbors": [1, 2]}, cv=2, error_score="raise").fit(X, Y)
    assert (search.best_params_, search.best_score_) == ({"n_neighbors": 1}, 1)
    assert fake.shots == 2 * 2 * 4 * 100
    twin = copy.deepcopy(search.best_estimator_)
    assert twin.simulator is clone(twin).simulator is sampler
    assert twin.predict(NEW).tolist() == [0, 1] and fake.shots == 2400


@pytest.mark.parametrize("n_neighbors", [1, 2])
def test_adaptive_allocation_counts_every_shot_that_was_paid_for(n_neighbors, service):
    fake = service()
    keywords = CHIP | {"allocation": "adaptive", "mitigation": "readout"}
    model = QuantumKNeighborsClassifier(n_neighbors, simulator=fake.sampler(), **keywords)
    assert model.fit(X, Y).predict(NEW).tolist() == [0, 1]
    assert model.spent_.shots == fake.shots < model.estimated_cost(len(NEW)).shots


def test_a_pickle_leaves_the_engine_out_until_it_is_given_back(service):
    sampler = service().sampler()
    model = QuantumKNeighborsClassifier(simulator=sampler, **CHIP).fit(X, Y)
    with pytest.warns(UserWarning, match="leaves out the estimator's ProcessorSampler"):
        loaded = pickle.loads(pickle.dumps(model))
    with pytest.raises(ValueError, match=r"set_params\(simulator="):
        loaded.predict(NEW)
    assert loaded.set_params(simulator=sampler).predict(NEW).tolist() == [0, 1]
    assert model.simulator is sampler


def test_a_pickle_keeps_a_simulator():
    model = QuantumKNeighborsClassifier(simulator=cirq.Simulator(seed=0), device=None, shots=50)
    assert pickle.loads(pickle.dumps(model.fit(X, Y))).predict(NEW).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("estimator", "answer"),
    [
        (QuantumKNeighborsClassifier(allocation="adaptive"), "predict_proba"),
        (QuantumNearestCentroid(), "decision_function"),
        (QuantumKMeans(2, centroid="mean", max_iter=1), "transform"),
        (QuantumKernel(), "transform"),
    ],
)
def test_a_finished_checkpoint_gives_the_answer_with_no_job(estimator, answer, service):
    fake = service()
    model = clone(estimator).set_params(simulator=fake.sampler(), checkpoint="counts", **CHIP)
    first = getattr(model.fit(X, Y), answer)(NEW)
    assert model.spent_.shots == (paid := fake.shots) > 0
    assert np.array_equal(getattr(clone(model).fit(X, Y), answer)(NEW), first)
    assert fake.shots == paid


def test_a_call_that_is_tried_again_pays_and_counts_each_shot_once(service):
    fake = service(fails=lambda n: n > 0)
    model = QuantumNearestCentroid(normalize=False, simulator=fake.sampler(), **CHIP).fit(X, Y)
    with pytest.raises(Exception, match="counts so far are saved"):
        model.predict(NEW)
    assert fake.shots == 200
    fake.fails = lambda n: False
    assert model.predict(NEW).tolist() == [0, 1]
    assert model.spent_.shots == fake.shots == 400


class Counting(cirq.ZerosSampler):
    shots = 0

    def run_sweep(self, program, params, repetitions=1):
        results = super().run_sweep(program, params, repetitions)
        self.shots += repetitions * len(results)
        return results


def test_searches_share_a_checkpoint_and_a_second_call_gets_fresh_shots():
    sampler, rows = Counting(), [[1.0], [-1.0]]
    search = {"source": "coherent", "engine": "circuit", "method": "euclidean", "device": None}
    search |= {"precision_bits": 1, "copies": 1, "random_state": 0, "checkpoint": "counts"}
    model = QuantumKNeighborsClassifier(simulator=sampler, failure_probability=0.5, **search)
    labels = model.fit(rows, [0, 1]).predict(rows[1:])
    assert model.spent_.shots == model.spent_.jobs == (paid := sampler.shots) > 0
    assert model.fit(rows, [0, 1]).predict(rows[1:]) == labels
    assert sampler.shots == paid
    model.predict(rows[1:])
    assert sampler.shots > paid


def test_the_default_centroid_classifier_is_told_which_device_to_pass(service):
    fake = service()
    with pytest.raises(ValueError, match=r'^the sampler runs on .* pass device="willow_pink"'):
        QuantumNearestCentroid(simulator=fake.sampler(), shots=10).fit(X, Y)
    assert fake.received == 0
