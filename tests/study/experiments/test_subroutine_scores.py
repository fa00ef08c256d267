from dataclasses import replace
from functools import cache

import cirq
import cirq_google
import numpy as np
import pytest

from qnnc import load_device
from qnnc.circuits.slots import fill_pair
from qnnc.circuits.subroutines.catalog import SUBROUTINES
from qnnc.compiler import pipeline
from qnnc.execute.executor import Executor
from qnnc.hardware.noise import NoiseScale
from qnnc.study.experiments.subroutine_scores import Scorer

NOISY = Executor(0, load_device("willow_pink"))
LOGICAL = Executor(0)
WIDE = ["w_oracle", "median", "loading", "oracle_swap_test", "centroid_distance", "variance"]
NARROW = [name for name in SUBROUTINES if name not in WIDE and "search" not in name]
# Cirq takes seconds over the longest.
SHORTER = {"ratio": {"bits": 1}, "amplitude_estimation": {"bits": 1}}


@cache
def scorer(name, **sizes):
    return Scorer(SUBROUTINES[name].trials(**sizes))


@cache
def googles_model():
    properties = cirq_google.engine.load_device_noise_properties("willow_pink")
    return cirq_google.NoiseModelFromGoogleNoiseProperties(properties)


def broken_score(name, change):
    subroutine = SUBROUTINES[name]
    broken = replace(subroutine, ops=lambda example: change(subroutine.ops(example)))
    return Scorer(broken.trials()).score(LOGICAL, 1)


@pytest.mark.parametrize("name", SUBROUTINES)
def test_without_noise_each_does_what_its_definition_says(name):
    score = scorer(name).score(LOGICAL, 1000)
    assert score["success"] == pytest.approx(score["ideal_success"], abs=1e-4)
    assert score["fidelity"] == pytest.approx(1, abs=1e-4)
    assert score["dead_chip_success"] <= 0.75 * score["ideal_success"]
    assert (score["qubits"] <= 6) == (name in NARROW)


@pytest.mark.parametrize("name", NARROW)
def test_noisy_outcomes_equal_cirqs_under_googles_model(name, reference_outcomes, monkeypatch):
    scored = scorer(name, **SHORTER.get(name, {}))
    monkeypatch.setattr(pipeline, "_ROUTES_TRIED", 1)
    prepared = scored.prepare(NOISY, 1000)
    outcomes = scored.outcomes(prepared, 0)
    # Where there are both kinds, the last case is one that reads phases.
    last = len(scored.trials[0].cases) - 1
    filled = fill_pair(scored.tasks[0].fillers, np.array([last]), np.zeros(0))
    expected = reference_outcomes(prepared[0].template.circuit(filled), googles_model())
    np.testing.assert_allclose(outcomes[last], expected, atol=1e-5)


@pytest.mark.parametrize("name", ["comparator", "fold", "fourier"])
def test_dropping_any_entangling_gate_lowers_the_score(name):
    (trial,) = scorer(name).trials
    for place in [place for place, op in enumerate(trial.ops) if len(op.qubits) > 1]:
        score = broken_score(name, lambda ops, place=place: ops[:place] + ops[place + 1 :])
        assert score["success"] < score["ideal_success"] - 0.005
        assert score["fidelity"] < 0.99


@pytest.mark.parametrize(
    ("name", "qubit"),
    [
        ("uniform", "j0"),
        ("weighting", "j0"),
        ("loading", "i1"),
        ("comparator", "out"),
        ("position_oracle", "j0"),
        # This is the sign that the paper leaves out.
        ("grover", "control"),
    ],
)
def test_a_wrong_phase_lowers_the_score(name, qubit):
    score = broken_score(name, lambda ops: [*ops, cirq.Z(cirq.q(qubit))])
    assert score["success"] < score["ideal_success"] - 0.1


def test_a_dead_chip_scores_as_the_better_of_zeros_and_random_bits():
    # Zeros pass one input in three for the search; random bits pass six outcomes in sixteen.
    assert scorer("search").dead_chip_success == pytest.approx(1 / 3)
    assert scorer("amplitude_estimation").dead_chip_success == pytest.approx(6 / 16)


def test_trajectories_agree_with_the_exact_score_within_their_standard_error():
    noisy = replace(NOISY, noise=NoiseScale.of(5))
    exact = scorer("fold").score(noisy, 700)
    assert (exact["success_se"], exact["shots_spent"]) == (0, 0)
    sampled = [
        scorer("fold").score(replace(noisy, seed=seed, simulator="trajectories"), 140)
        for seed in range(12)
    ]
    errors = [(score["success"] - exact["success"]) / score["success_se"] for score in sampled]
    assert abs(np.mean(errors)) < 1 and 0.5 < np.std(errors) < 1.5
    assert sampled[0]["shots_spent"] == 140


@pytest.mark.parametrize(
    ("name", "sizes", "message"),
    [
        ("search", {"size": 2}, "would say nothing"),
        ("median", {"bits": 10}, "would read 33 qubits"),
        ("search", {"copies": 7}, "simulator's limit"),
    ],
)
def test_refusals(name, sizes, message):
    with pytest.raises(ValueError, match=message):
        Scorer(SUBROUTINES[name].trials(**sizes)).score(LOGICAL, 1)
