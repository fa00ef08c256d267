"""A program written for a release keeps working, and what it stored still opens."""

import json
import pickle
import runpy
import shutil
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import qnnc
from qnnc.study.analysis import summarize
from qnnc.study.point import Point
from qnnc.study.report import write_report

HERE = Path(__file__).parent
RELEASE = HERE / "v0_1_0"
FROZEN = json.loads((RELEASE / "frozen.json").read_text())
snapshot = SimpleNamespace(**runpy.run_path(str(HERE / "snapshot.py")))


def broken(old, new):
    """The arguments for which a call written against `old` would not mean the same to `new`."""
    if any(text.startswith("**") for text in new):
        new = new + [text for text in old if text.startswith("*, ") and text not in new]
    bare = [text.removeprefix("*, ") for text in new]
    names = [text.split("=")[0] for text in bare]
    lost = []
    for place, text in enumerate(old):
        wanted = text.removeprefix("*, ")
        # An argument that had no default may gain one.
        among = bare if "=" in wanted else names
        if wanted not in (among if text.startswith("*") else among[place : place + 1]):
            lost.append(text)
    known = [text.removeprefix("*, ").split("=")[0] for text in old]
    return lost + [t for t in bare if "=" not in t and t not in known and t[0] != "*"]


def test_the_check_of_arguments_sees_a_break():
    assert broken(["a", "b=1"], ["a=0", "b=1", "*, c=2"]) == []
    assert broken(["a", "b=1"], ["a", "c=2", "b=1"]) == ["b=1"]
    assert broken(["*, b=1"], ["*, b=2", "*, c"]) == ["*, b=1", "c"]


def test_every_name_and_argument_is_there():
    assert set(FROZEN["exports"]) <= set(qnnc.__all__)
    faults = {}
    for path, old in FROZEN["interface"].items():
        module, name = path.split(":")
        thing = reduce(getattr, name.split("."), import_module(module))
        if old is not False and (lost := broken(old, snapshot.arguments(thing))):
            faults[path] = lost
    assert faults == {}


def test_every_flag_is_there():
    flags = snapshot.flags()
    for command, old in FROZEN["flags"].items():
        assert set(old.split()) <= set(flags[command].split())


def test_seeded_results_are_unchanged():
    results, frozen = snapshot.results(), FROZEN["results"]
    for name in ("distances", "default_errors"):
        np.testing.assert_allclose(results[name], frozen[name], rtol=1e-6, atol=1e-9)
    for name in ("spent", "search", "labels"):
        assert results[name] == frozen[name]


def test_a_point_at_the_defaults_of_new_options_stores_the_same_settings():
    assert [Point("iris", **given).settings for given in snapshot.POINTS] == FROZEN["points"]


def test_device_files_give_the_same_chips():
    loaded = {name: qnnc.load_device(RELEASE / name).fingerprint for name in FROZEN["devices"]}
    assert len(loaded) == 3 and loaded == FROZEN["devices"]


def test_pickled_estimators_predict_as_they_did_and_fit_again():
    models = pickle.loads((RELEASE / "estimators.pickle").read_bytes())
    for model, labels in zip(models, FROZEN["results"]["labels"], strict=True):
        before = model.spent_
        assert model.predict(snapshot.X).tolist() == labels
        assert model.spent_.circuits >= before.circuits and model.settings_["runs"]
        again = clone(model).fit(snapshot.Y, snapshot.LABELS)
        assert again.predict(snapshot.X).tolist() == labels


def test_a_sweep_folder_opens_whole_and_counts_no_split_twice(tmp_path, blank_figures):
    folder = shutil.copytree(RELEASE / "sweep", tmp_path / "sweep")
    old = pd.read_csv(folder / "results.csv")
    write_report(folder)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "results.csv")[old.columns], old)
    with pytest.warns(match="superseded.csv"):
        qnnc.sweep("iris", devices="rainbow", out=folder, progress=False, **snapshot.SWEEP)
    new = pd.read_csv(folder / "results.csv")
    assert summarize(new)["repeats"].tolist() == [2, 2]
    assert new["classical_accuracy"].tolist() == pytest.approx(old["classical_accuracy"].tolist())
    # A row's shots are seeded by its bits, and PCA's last ones depend on the processor.
    np.testing.assert_allclose(new["distance_rmse"], old["distance_rmse"], rtol=0.4)
    assert set(pd.read_csv(folder / "superseded.csv")["key"]) == set(old["key"])
