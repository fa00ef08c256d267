import json
import math
from dataclasses import replace

import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier

import qnnc
from qnnc.data.split import split_dataset
from qnnc.study.experiments import tuning
from qnnc.study.experiments.tuning import Aim, score_settings, tune_search
from qnnc.study.experiments.tuning_trials import Scores, draw_trials, mean_over_rows

IRIS = qnnc.load_dataset("iris")
FEW = {"n_train": 6, "trials": 30, "random_state": 0}


@pytest.fixture(scope="module")
def tuned():
    return tune_search(IRIS, 0.25, **FEW)


def test_the_halves_share_no_row_and_know_the_classical_answer():
    choosing, confirming = draw_trials(IRIS, 100, 0, {"standardize": False, "n_train": 9})
    assert len(choosing) == len(confirming) == 100
    assert not {trial.row for trial in choosing} & {trial.row for trial in confirming}
    for trial in confirming[::10]:
        assert np.array_equal(trial.u, IRIS.X[trial.row])
        reference = KNeighborsClassifier(1).fit(trial.V, trial.right)
        assert trial.classical == reference.predict([trial.u])[0]


def test_an_interval_counts_rows_and_not_their_repeats():
    once = draw_trials(IRIS, 30, 0, {})[0]
    values = np.arange(30) % 2
    assert mean_over_rows(once * 9, np.tile(values, 9)) == pytest.approx(
        mean_over_rows(once, values)
    )


def test_the_settings_are_priced_and_run_as_they_are_and_keep_their_accuracy(tuned):
    priced = qnnc.estimate_resources(tuned.u, tuned.V, device=None, **tuned.settings)
    search = priced.circuits["search"]
    assert (tuned.gates, tuned.qubits) == (search.gates, search.qubits)
    split = split_dataset(IRIS, n_train=6, n_test=60, seed=1)
    models = (
        KNeighborsClassifier(1),
        qnnc.QuantumKNeighborsClassifier(source="coherent", random_state=0, **tuned.settings),
    )
    exact, ours = (
        m.fit(split.X_train, split.y_train).score(split.X_test, split.y_test) for m in models
    )
    assert tuned.confirmed and exact - ours < 0.25
    assert tuned.loss_interval[0] < tuned.loss < tuned.loss_interval[1]
    assert tuned.accuracy + tuned.loss == pytest.approx(tuned.classical_accuracy)


def test_the_choice_meets_the_aim_and_a_smaller_budget_or_fewer_bits_do_not(tuned):
    trials, settings = draw_trials(IRIS, 30, 0, {"n_train": 6})[0], tuned.settings
    assert Scores.measure(trials, settings).loss.high <= 0.25
    for name, less in [("max_preparations", 1), ("precision_bits", settings["precision_bits"] - 1)]:
        assert Scores.measure(trials, settings | {name: less}).loss.high > 0.25


def test_the_settings_hold_at_their_logical_error_and_not_at_the_next(tuned):
    trials = draw_trials(IRIS, 30, 0, {"n_train": 6})[1]
    holds, fails = (
        Scores.measure(trials, tuned.settings | {"logical_error": error}).loss.mean
        for error in (tuned.logical_error, tuned.fails_at)
    )
    assert holds < 0.25001 < fails and tuned.fails_at < 3 * tuned.logical_error


def test_settings_that_miss_on_the_other_half_warn_and_bear_no_error(monkeypatch):
    poor = {"precision_bits": 1, "copies": 1, "max_preparations": 1}
    monkeypatch.setattr(tuning, "_choose", lambda *_: poor)
    with pytest.warns(match="misses the aim"):
        missed = tune_search(IRIS, **FEW)
    assert not missed.confirmed and math.isnan(missed.logical_error)
    dead = score_settings(draw_trials(IRIS, 20, 0, {})[0], poor, Aim(0.99))
    assert dead.confirmed and math.isnan(dead.fails_at)


def test_the_command_tunes_the_rival_for_a_share_of_nearest_rows(qnnc_command):
    flags = ("--margin", 0.5, "--nearest-found", 0.5, "--no-grover", "--n-train", 6, "--trials", 30)
    status, out, _ = qnnc_command("tune", "iris", *flags, "--json")
    found = json.loads(out)
    assert (status, found["settings"]["max_iterations"], found["n_train"]) == (0, 0, 6)
    assert found["nearest_found"] == found["no_grover_nearest_found"] >= 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"margin": 2}, "margin must be"),
        ({"nearest_found": 1}, "nearest_found must be"),
        ({"n_test": 5}, "unknown option"),
        ({"data": replace(IRIS, X=IRIS.X[::19], y=IRIS.y[::19]), "n_train": 4}, "too few rows"),
        ({"n_train": 1, "stratify": False}, "at least two"),
        ({"margin": 1e-6}, "not even 25 copies"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        tune_search(**FEW | {"data": IRIS, "trials": 20} | options)
