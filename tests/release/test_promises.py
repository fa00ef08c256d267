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
from qnnc.study.reports.report import write_report
from qnnc.study.stats.analysis import summarize
from qnnc.study.sweeps.point import Point

HERE = Path(__file__).parent
FROZEN = {path.parent.name: json.loads(path.read_text()) for path in HERE.glob("v*/frozen.json")}
snapshot = SimpleNamespace(**runpy.run_path(str(HERE / "snapshot.py")))
each_release = pytest.mark.parametrize("release", sorted(FROZEN))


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


@each_release
def test_every_module_path_imports(release):
    for name in FROZEN[release]["modules"].split():
        parent, _, child = name.rpartition(".")
        assert getattr(__import__(parent, fromlist=[child]), child) is import_module(name)


@each_release
def test_every_offered_name_and_argument_is_there(release):
    assert set(FROZEN[release]["exports"]) <= set(qnnc.__all__)
    faults = {}
    for path, old in FROZEN[release]["interface"].items():
        module, _, name = path.partition(":")
        *owners, last = name.split(".")
        owner = reduce(getattr, owners, import_module(module))
        # A signature shows the new name of a keyword, and the test below tries the old one.
        old = old and [text.replace("cure=", "hint=") for text in old]
        if old is False:
            assert hasattr(owner, last) or last in snapshot.members(owner), path
        elif lost := broken(old, snapshot.arguments(getattr(owner, last))):
            faults[path] = lost
    assert faults == {}


def test_a_renamed_field_keeps_its_old_name():
    from qnnc.circuits.records import Encoding

    record = Encoding("mine", None, cure="use fewer")
    assert record.cure == record.hint == "use fewer"


@each_release
def test_every_flag_is_there(release):
    flags = snapshot.flags()
    for command, old in FROZEN[release]["flags"].items():
        assert set(old.split()) <= set(flags[command].split())


def assert_alike(new, old):
    """Equal nested lists, but for the rounding of their floats."""
    if isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_alike(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-6, abs=1e-9) if isinstance(old, float) else old)


def test_seeded_results_are_unchanged():
    results = snapshot.results()
    for frozen in FROZEN.values():
        for name, old in frozen["results"].items():
            assert_alike(results[name], old)


def test_seeded_results_of_the_options_of_0_2_are_unchanged():
    results = snapshot.results_0_2()
    for name, old in FROZEN["v0_2_0"]["results_0_2"].items():
        assert_alike(results[name], old)


@each_release
def test_a_point_at_the_defaults_of_new_options_stores_the_same_settings(release):
    settings = [Point("iris", **given).settings for given in snapshot.POINTS]
    assert settings == FROZEN[release]["points"]


@each_release
def test_device_files_give_the_same_chips(release):
    old = FROZEN[release]["devices"]
    loaded = {name: qnnc.load_device(HERE / release / name).fingerprint for name in old}
    assert len(loaded) == 3 and loaded == old


@each_release
def test_pickled_estimators_predict_as_they_did_and_fit_again(release):
    models = pickle.loads((HERE / release / "estimators.pickle").read_bytes())
    for model, labels in zip(models, FROZEN[release]["results"]["labels"], strict=True):
        before = model.spent_
        assert model.predict(snapshot.X).tolist() == labels
        assert model.spent_.circuits >= before.circuits and model.settings_["runs"]
        again = clone(model).fit(snapshot.Y, snapshot.LABELS)
        assert again.predict(snapshot.X).tolist() == labels


@pytest.mark.filterwarnings("error")
def test_pickles_keep_their_qubits_drift_and_sampler():
    frozen = FROZEN["v0_2_0"]
    old = pickle.loads((HERE / "v0_2_0" / "more.pickle").read_bytes())
    models, on_a_sampler, result = pickle.loads(pickle.dumps(old))
    assert_alike(list(map(snapshot.answer, models)), frozen["results_0_2"]["answers"])
    assert snapshot.answer(on_a_sampler) == frozen["on_a_sampler"]
    again = qnnc.estimate_distances(
        result.X, result.Y, placement="random", drift=0.3, random_state=1
    )
    assert (result.circuit(0, 1), result.run_on) == (again.circuit(0, 1), again.run_on)


def test_a_checkpoint_resumes_with_no_job_sent(tmp_path):
    folder = shutil.copytree(HERE / "v0_2_0" / "checkpoint", tmp_path / "checkpoint")
    assert len(qnnc.read_checkpoint(folder)) == len(list(folder.glob("*.npz"))) > 3
    results, jobs = snapshot.paid_results(folder)
    assert jobs == 0
    assert_alike(results, FROZEN["v0_2_0"]["paid"])


@each_release
def test_a_sweep_folder_opens_whole_and_counts_no_split_twice(release, tmp_path, blank_figures):
    folder = shutil.copytree(HERE / release / "sweep", tmp_path / "sweep")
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
