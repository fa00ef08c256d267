import inspect
import json
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import qnnc
from qnnc.cli.flags import parser_of
from qnnc.estimate.options import distance_values
from qnnc.options.table import DISTANCE, OPTIONS, declared
from qnnc.study.reports.sentences.findings import findings
from qnnc.study.stats.analysis import summarize
from qnnc.study.sweeps.compute import computing_files
from qnnc.study.sweeps.grid import AXES, grid_points
from qnnc.study.sweeps.point import Point

SMALL = {"n_train": 9, "n_test": 6, "pca": 2, "repeats": 1, "progress": False}
FEW = ["iris", "--n-train", 9, "--n-test", 3]
ANY = (*DISTANCE, "source")


@pytest.mark.parametrize(
    "function, owner, scopes",
    [
        (qnnc.estimate_distances, "distance", DISTANCE),
        (qnnc.QuantumKNeighborsClassifier, "estimator", (*ANY, "neighbors")),
        (qnnc.QuantumNearestCentroid, "centroid", (*ANY, "centroids", "centroid_classifier")),
        (qnnc.QuantumKMeans, "centroid", (*ANY, "centroids", "kmeans")),
        (qnnc.QuantumKernel, "estimator", (*ANY, "kernel")),
    ],
)
def test_signatures_equal_the_declarations(function, owner, scopes):
    written = {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in ("X", "Y", "random_state")
    }
    assert written == {name: option.default_in(owner) for name, option in declared(*scopes).items()}


def test_the_defaults_of_the_search_are_the_declared_ones():
    written = dict(qnnc.find_nearest.__kwdefaults__)
    assert written.pop("random_state") is None and written.keys() >= declared("search").keys()
    assert written == {name: OPTIONS[name].default_in("search") for name in written}


def test_the_defaults_of_a_sweep_are_the_declared_ones():
    for name, default in qnnc.sweep.__kwdefaults__.items():
        if name in AXES and name != "noise_scales":
            assert grid_points("iris", **{name: default}) == [Point("iris")]
    swept = {option.point_name for option in OPTIONS.values() if option.in_sweeps}
    assert {field.name for field in fields(Point)} == swept | {"dataset", "seed", "repeat"}


@pytest.mark.parametrize(
    "name, spellings",
    [
        ("mitigation", ["readout+zne", "zne,readout", ["zne", "readout"], ("readout+zne",)]),
        ("mitigation", [None, "none", []]),
        ("mitigation", ["all", ["readout", "rescale", "zne"]]),
        ("shots", [None, "exact", "none"]),
        ("device", [None, "none", "None"]),
        ("noise_sources", [None, "all"]),
        ("noise_sources", ["none", []]),
        ("noise_sources", ["t1+readout", ["readout", "t1"]]),
    ],
)
def test_one_spelling_works_everywhere(name, spellings):
    option = OPTIONS[name]
    assert len({distance_values({name: spelt})[name] for spelt in spellings}) == 1
    assert len(grid_points("iris", **{option.sweep_name: spellings})) == 1
    X = np.array([[1.0], [-2.0]])
    models = [qnnc.QuantumKNeighborsClassifier(**{name: s}).fit(X, [0, 1]) for s in spellings]
    assert all(model.settings_ == models[0].settings_ for model in models)


def test_any_option_can_be_swept_and_is_told_apart(qnnc_command):
    rows = qnnc.sweep("iris", noise_scales=8, n_neighbors=[1, 9], random_state=4, **SMALL)
    assert summarize(rows)["n_neighbors"].tolist() == [1, 9]
    assert "k = 9" in findings(rows)[0]
    flags = ["--noise-scales", 8, "--n-neighbors", "1,9", "--seed", 4, "--n-jobs", -2, "--pca", 2]
    _, out, _ = qnnc_command("sweep", *FEW[:-1], 6, "--repeats", 1, "--json", *flags)
    assert [row["key"] for row in json.loads(out)["rows"]] == rows["key"].tolist()


@pytest.mark.parametrize(
    "words, name",
    [
        (["classify", *FEW, "--classifier", "centroid", "--noise-scale", 1], "noise_scale"),
        (["classify", *FEW, "--source", "gaussian", "--device", "willow_pink"], "device"),
        (["cluster", "iris", "--centroid", "mean", "--epsilon", 0.1], "epsilon"),
        (["distance", "1,2", "2,1", "--value-bits", 8], "value_bits"),
        (["sweep", *FEW, "--devices", "none", "--noise-scales", 1], "noise_scales"),
    ],
)
def test_a_given_flag_without_effect_warns_even_at_its_default(words, name, qnnc_command):
    status, _, err = qnnc_command(*words)
    assert status == 0 and err.count("no effect") == err.count(f"{name} has no effect") == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", ["sampled", "coherent", "gaussian", "amplitude_model"])
def test_a_default_never_warns(source):
    for kind in (qnnc.QuantumKNeighborsClassifier, qnnc.QuantumNearestCentroid):
        assert kind(source=source).fit([[1.0], [-2.0]], [0, 1]).settings_["source"] == source
    assert len(qnnc.sweep("iris", devices=None, distance_sources=source, **SMALL)) == 1


def test_the_digest_covers_every_package_below_the_studies():
    package = Path(qnnc.__file__).parent
    covered = {path.relative_to(package).as_posix() for path in computing_files()}
    assert {"names.py", "options/table.py", "study/sweeps/point.py", "simulate/exact.py"} <= covered
    assert "study/reports/report.py" not in covered


def test_a_flag_takes_the_numbers_that_its_keyword_takes():
    numeric = []
    for option in OPTIONS.values():
        with suppress(ValueError):
            numeric += [option] * (option.in_commands and option.read(3) == 3)
    read = {option.name: option.read(parser_of(option)("3")) for option in numeric}
    assert "max_iterations" in read and set(read.values()) == {3}
