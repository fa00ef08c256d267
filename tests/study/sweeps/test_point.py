import pickle
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from qnnc import load_dataset, load_device, names
from qnnc.data.dataset import Dataset
from qnnc.options.chip import ERRORS
from qnnc.study.sweeps import base
from qnnc.study.sweeps.grid import grid_points
from qnnc.study.sweeps.point import ERROR_SOURCES, Point

IRIS = load_dataset("iris")
WILLOW = load_device("willow_pink")

# Each field, a second value for it, and the settings under which it takes effect.
CHANGES = {
    "dataset": ("wine", {}),
    "device": ("weber", {}),
    "method": ("swap_test", {}),
    "encoding": ("rotation", {}),
    "classifier": ("centroid", {}),
    "noise_scale": (2, {}),
    "noise_source": ("t1", {}),
    "shots": (None, {}),
    "mitigation": ("zne", {}),
    "pca": (2, {}),
    "distance_source": ("gaussian", {}),
    "epsilon": (0, {"distance_source": "gaussian"}),
    "train_share": (0.6, {}),
    "n_train": (10, {}),
    "n_test": (10, {}),
    "standardize": (False, {}),
    "unit_length": (True, {}),
    "stratify": (False, {}),
    "n_neighbors": (3, {}),
    "centroid": ("mean", {"classifier": "centroid"}),
    "n_subclusters": (2, {"classifier": "centroid"}),
    "estimation": ("phase", {}),
    "precision_bits": (2, {"estimation": "phase"}),
    "simulator": ("trajectories", {}),
    "embedding_weight": (0.8, {}),
    "value_bits": (4, {"encoding": "oracle"}),
    "gaussian_on": ("distance", {"distance_source": "gaussian"}),
    "engine": ("circuit", {"distance_source": "coherent"}),
    "failure_probability": (0.2, {"distance_source": "coherent"}),
    "copies": (3, {"distance_source": "coherent"}),
    "layers": (2, {"encoding": "shallow"}),
    "placement": ("random", {}),
    "twirls": (8, {"mitigation": "twirl"}),
    "run_on": (WILLOW.drifted(0.1, 0), {}),
    "drift": (0.2, {}),
    "allocation": ("adaptive", {}),
    "weights": ("distance", {}),
    **dict.fromkeys(ERRORS, (0.01, {})),
    "source_scales": ({"t1": 2}, {}),
    **dict.fromkeys(("n_clusters", "n_init", "max_iter"), (2, {"classifier": "kmeans"})),
    "logical_error": (1e-9, {"distance_source": "coherent"}),
    "max_preparations": (50, {"distance_source": "coherent"}),
    "recalibrate": (True, {"mitigation": "compensate"}),
    "seed": (1, {}),
    "repeat": (1, {}),
}


@pytest.mark.parametrize("name", [field.name for field in fields(Point)])
def test_every_field_is_part_of_the_key(name):
    value, context = CHANGES[name]
    settings = {"dataset": IRIS, **context}
    assert Point(**settings).key != Point(**settings | {name: value}).key


def test_contents_and_versions_are_part_of_the_key(monkeypatch):
    key = Point(IRIS).key
    X = IRIS.X.copy()
    X[7, 2] += 1e-9
    assert Point(replace(IRIS, X=IRIS.X.copy())).key == key
    assert Point(replace(IRIS, X=X)).key != key
    assert Point(replace(IRIS, y=IRIS.y[::-1])).key != key
    assert Point(IRIS, "weber") != Point(IRIS, load_device("weber", two_qubit_gate="sycamore"))
    versions = base.library_versions() | {"qsimcirq": "0.0"}
    monkeypatch.setattr(base, "library_versions", lambda: versions)
    assert Point(IRIS).key != key


@pytest.mark.parametrize(
    "first, second",
    [
        ({"noise_scale": 1, "shots": 1e3}, {"noise_scale": np.float64(1), "shots": np.int64(1000)}),
        ({"noise_scale": -0.0}, {"noise_scale": 0}),
        ({"mitigation": "zne+readout"}, {"mitigation": ["readout", "zne"]}),
        ({"noise_source": list(ERROR_SOURCES)}, {}),
        ({"noise_source": "t1", "shots": 5}, {"noise_source": "t1", "shots": None}),
        ({"device": None, "noise_scale": 3}, {"device": None}),
        ({"embedding_weight": names.EMBEDDING_WEIGHT, "epsilon": 7}, {}),
    ],
)
def test_the_same_work_has_one_key(first, second):
    assert Point(IRIS, **first) == Point(IRIS, **second)


@given(
    st.fixed_dictionaries(
        {
            "device": st.sampled_from([None, WILLOW]),
            "noise_source": st.sampled_from(["all", "shots", "t1", "readout+shots"]),
            "distance_source": st.sampled_from(names.DISTANCE_SOURCES),
        },
        optional={
            name: st.just(value)
            for name, (value, _) in CHANGES.items()
            if name not in ("dataset", "device", "noise_source", "distance_source")
        },
    )
)
@example({"noise_source": "readout+shots", "shots": None, "simulator": "trajectories"})
def test_its_settings_and_a_pickle_give_the_same_point(settings):
    point = Point(IRIS, **settings)
    assert Point(**point.settings | point.inputs) == point
    assert vars(pickle.loads(pickle.dumps(point))) | {"dataset": IRIS} == vars(point)


def test_the_grid_is_the_product_of_its_axes():
    axes = {
        "devices": ["weber", "rainbow"],
        "methods": ["inversion", "euclidean"],
        "encodings": ["amplitude", "rotation"],
        "classifiers": ["neighbors", "centroid"],
        "noise_scales": np.array([1, 2]),
        "noise_sources": ["all", "t1+shots"],
        "shots": (10, 100),
        "mitigations": [None, ["readout", "zne"]],
        "pca": ["none", 2],
    }
    points = grid_points(["iris", "wine"], repeats=2, centroid="mean", **axes)
    assert len({point.key for point in points}) == 2**11
    assert {point.repeat for point in points[: 2**10]} == {0}


def test_a_budget_adds_each_source_alone():
    points = grid_points("iris", budget=True, noise_scales=[1, 2], shots=50)
    expected = [("all", scale, 50) for scale in (1, 2)]
    expected += [(source, scale, None) for source in names.NOISE_SOURCES for scale in (1, 2)]
    found = [(point.noise_source, point.noise_scale, point.shots) for point in points]
    assert sorted(found) == sorted([*expected, ("shots", 0, 50)])


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"method": "inversion"}, "did you mean 'methods'"),
        ({"methods": "swaptest"}, "did you mean 'swap_test'"),
        ({"devices": "willow"}, "unknown device"),
        ({"noise_scales": [1, -1]}, "noise_scale must be"),
        ({"noise_scales": float("nan")}, "noise_scale must be"),
        ({"noise_scales": []}, "noise_scales is empty"),
        ({"noise_scales": None}, "cannot be none"),
        ({"shots": 0.5}, "shots must be a whole number"),
        ({"repeats": 0}, "repeats must be"),
        ({"seed": [1, 3]}, "takes one value"),
        ({"standardize": "no"}, "true or false"),
        ({"budget": True, "devices": None}, "needs a device"),
        ({"repeats": 10**9}, "1,000,000,000 points, over the limit of 100,000"),
        ({"noise_scales": range(10**12)}, "over the limit of 100,000"),
    ],
)
def test_bad_settings_are_refused_in_one_line(settings, message):
    with pytest.raises(ValueError, match=message) as caught:
        grid_points("iris", **settings)
    assert "\n" not in str(caught.value)


def test_arrays_are_refused_with_a_hint():
    with pytest.raises(ValueError, match=r"Dataset\(name, X, y\)"):
        grid_points((IRIS.X, IRIS.y))
    [point] = grid_points(Dataset("mine", IRIS.X.tolist(), IRIS.y.tolist()))
    assert point.dataset.fingerprint == IRIS.fingerprint
    with pytest.raises(ValueError, match="150 rows and 149 labels"):
        grid_points(Dataset("mine", IRIS.X, IRIS.y[1:]))


def test_only_sampled_oracles_have_a_default_number_of_value_bits():
    assert Point("iris", encoding="oracle").params["value_bits"] == 8
    assert "value_bits" not in Point("iris", encoding="oracle", distance_source="coherent").params


@pytest.mark.filterwarnings("error")
def test_numpy_numbers_are_settings_too():
    given = Point("iris", noise_scale=np.float32(0.5), shots=np.int16(100))
    assert given == Point("iris", noise_scale=0.5, shots=100)
