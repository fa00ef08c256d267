"""Any option of the table either changes a distance job or draws a warning."""

import warnings

import numpy as np
import pytest

import qnnc
from qnnc.options.table import DISTANCE, declared

BASES = [
    {},
    {"device": None},
    {"noise_scale": 0},
    {"noise_sources": "t1"},
    {"encoding": "shallow"},
    {"method": "euclidean"},
]
OTHER_VALUES = {
    "device": ["weber"],
    "noise_scale": [2],
    "run_on": ["projected_willow"],
    "drift": [0.3],
    "shots": [10],
    "embedding_weight": [0.7],
    "estimation": ["likelihood"],
    "precision_bits": [1],
    "simulator": ["trajectories"],
    "checkpoint": ["unused"],
    "noise_sources": ["readout"],
    "encoding": ["rotation"],
    "n_jobs": [],  # It promises to change nothing.
}


def other_values(option):
    if option.name in OTHER_VALUES:
        return OTHER_VALUES[option.name]
    default = option.default_in("distance")
    if option.kind in (bool, int):
        return [not default if option.kind is bool else default + 1]
    assert option.order, f"add a value of {option.name} to OTHER_VALUES"
    return [word for word in option.order if word not in (default, option.empty)]


def outcome(options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        few = {"twirls": 2} if options.get("mitigation") == "twirl" else {}
        shots = {"shots": 20 if "simulator" in options else None}
        result = qnnc.estimate_distances([1, 2], [0, -1], random_state=0, **shots | few | options)
    did = (result.squared_distances, result.spent, result.circuits(0, 0))
    return did, " ".join(str(warning.message) for warning in said)


@pytest.mark.parametrize("base", BASES, ids=str)
def test_an_option_changes_the_job_or_warns(base):
    (distances, *rest), _ = outcome(base)
    for name, option in declared(*DISTANCE).items():
        for value in other_values(option) if name not in base else ():
            if {value, *base.values()} >= {"shallow", "euclidean"}:
                continue  # There is no such circuit.
            (changed, *others), said = outcome(base | {name: value})
            same = np.array_equal(changed, distances) and others == rest
            assert same == (f"{name} has no effect" in said), (name, value)


def test_a_sweep_warns_only_if_no_point_is_changed():
    small = {"n_train": 3, "n_test": 3, "pca": 2, "repeats": 1, "progress": False, "drift": 0.3}
    with warnings.catch_warnings(action="error"):
        assert qnnc.sweep("iris", noise_scales=[0, 1], **small)["drift"].tolist() == [0.3, 0.3]
    with pytest.warns(UserWarning, match="drift has no effect"):
        qnnc.sweep("iris", noise_scales=0, **small)


def test_an_estimator_knows_that_its_rows_load_exactly():
    with pytest.warns(UserWarning, match="layers has no effect"):
        qnnc.QuantumKNeighborsClassifier(encoding="shallow", layers=5).fit([[1], [2]], [0, 1])
