import errno
import json
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from qnnc import load_dataset
from qnnc.study.sweeps import base, run, store
from qnnc.study.sweeps.run import run_points


@pytest.fixture(scope="module")
def points(small):
    return small(repeats=2)


@pytest.fixture(scope="module")
def whole(points, tmp_path_factory):
    """The folder of a sweep that nothing disturbed."""
    folder = tmp_path_factory.mktemp("whole")
    run_points(points, folder)
    return folder


def stored(folder):
    return list(folder.glob("points/*.json"))


def test_widening_computes_only_what_is_new(small, whole, tmp_path, computed, results):
    shutil.copytree(whole, tmp_path / "wide")
    wide = small(noise_scales=[1, 0, 4], repeats=3)
    run_points(wide, tmp_path / "wide")
    assert computed == [p for p in wide if p.noise_scale == 1 or p.repeat == 2]
    run_points(wide[::-1], tmp_path / "fresh")
    assert results(tmp_path / "wide").equals(results(tmp_path / "fresh"))


def test_a_sweep_resumes_from_every_moment_of_writing(
    points, whole, tmp_path, results, monkeypatch
):
    """A copy of the folder around each rename is what SIGKILL would leave at that moment."""
    copies, rename = [], Path.replace

    def copying(path, target):
        copies.append(shutil.copytree(tmp_path / "live", tmp_path / str(len(copies))))
        half = copies[-1] / path.relative_to(tmp_path / "live")
        os.truncate(half, half.stat().st_size // 2)
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copying)
        run_points(points, tmp_path / "live")
    assert [len(stored(copy)) for copy in copies] == [0, 0, 0, 1, 2, 3, 4]
    for copy in copies:
        run_points(points, copy)
        assert results(copy).equals(results(whole))


def test_sigkill_loses_no_finished_point(small, tmp_path, start, wait_for, results, computed):
    flags = "--n-train 9 --n-test 6 --pca 2 --noise-scales 0,4 --shots 200 --repeats 150"
    program = "from qnnc.cli.main import main; main()"
    process = start("-c", program, "sweep", "iris", *flags.split(), "--out", tmp_path / "killed")
    wait_for(lambda: len(stored(tmp_path / "killed")) >= 3 or process.poll() is not None)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    saved = len(stored(tmp_path / "killed"))
    points = small(repeats=saved // 2 + 2)
    run_points(points, tmp_path / "killed")
    assert computed == points[saved:]
    run_points(points, tmp_path / "whole")
    assert results(tmp_path / "killed").equals(results(tmp_path / "whole"))


def test_ctrl_c_keeps_the_finished_points(points, whole, tmp_path, computed, results, caplog):
    def interrupt(point):
        if len(computed) == 2:
            signal.default_int_handler(signal.SIGINT, None)

    computed.before = interrupt
    with pytest.raises(KeyboardInterrupt):
        run_points(points, tmp_path)
    assert "2 of 4 points are saved" in caplog.text and len(results(tmp_path)) == 2
    del computed.before
    run_points(points, tmp_path)
    assert computed == points and results(tmp_path).equals(results(whole))


@pytest.mark.parametrize("room", [0, 3, 5])
def test_a_full_disk_harms_nothing(room, points, whole, tmp_path, results, monkeypatch, computed):
    run_points(points[:1], tmp_path)
    before, writes = results(tmp_path), iter(range(room))

    def fsync(descriptor):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        if room < 5:
            with pytest.raises(OSError, match=r"cannot write .*No space left on device"):
                run_points(points, tmp_path)
            assert results(tmp_path).equals(before)
        else:
            run_points(points, tmp_path)
    saved = len(stored(tmp_path))
    assert saved == {0: 1, 3: 3, 5: 4}[room] and not list(tmp_path.rglob("*partial"))
    computed.clear()
    run_points(points, tmp_path)
    assert computed == points[saved:] and results(tmp_path).equals(results(whole))


def test_two_sweeps_at_once_share_a_folder(points, whole, tmp_path, results):
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(run_points, points[:3], tmp_path, command="first")
        second = pool.submit(run_points, points[1:], tmp_path, command="second")
    assert len(first.result()) == len(second.result()) == 3
    assert results(tmp_path).equals(results(whole))
    assert {sweep["command"] for sweep in store.Store(tmp_path).sweeps()} == {"first", "second"}


@pytest.mark.parametrize("damage", [b"", b"[]", b'{"format": 1}', b"\xff\0"])
def test_a_damaged_point_is_computed_again(damage, points, whole, tmp_path, computed, results):
    shutil.copytree(whole, tmp_path, dirs_exist_ok=True)
    (tmp_path / "points" / f"{points[1].key}.json").write_bytes(damage)
    run_points(points, tmp_path)
    assert computed == [points[1]] and results(tmp_path).equals(results(whole))


def test_edited_data_never_mix_with_the_old(small, points, whole, tmp_path, results, computed):
    shutil.copytree(whole, tmp_path, dirs_exist_ok=True)
    iris = load_dataset("iris")
    edited = replace(iris, X=iris.X**2)
    with pytest.warns(match="4 stored points come from other contents"):
        run_points(small(edited), tmp_path)
    assert set(results(tmp_path)["dataset_hash"]) == {edited.fingerprint[:12]}
    assert len(pd.read_csv(tmp_path / "superseded.csv")) == 4
    with pytest.warns(match="2 stored points"):
        run_points(points, tmp_path)
    assert len(computed) == 2 and results(tmp_path).equals(results(whole))


def test_two_inputs_of_one_name_stay_apart(small):
    iris = load_dataset("iris")
    rows = run_points(small([iris, replace(iris, X=iris.X**2)], noise_scales=0))
    assert rows["dataset"].nunique() == 2 and rows["dataset"].str.startswith("iris@").all()


def test_other_libraries_never_mix(small, whole, tmp_path, results, monkeypatch):
    shutil.copytree(whole, tmp_path, dirs_exist_ok=True)
    monkeypatch.setitem(base.library_versions(), "numpy", "99")
    with pytest.warns(match="4 stored points"):
        run_points(small(), tmp_path)
    assert len(results(tmp_path)) == 2


def test_edited_source_is_mentioned(points, whole, monkeypatch, computed):
    monkeypatch.setattr(run, "code_digest", lambda: "edited")
    with pytest.warns(match="source has changed since 4 of the stored points"):
        run_points(points, whole)
    assert not computed


def test_a_newer_format_is_refused(points, tmp_path):
    (tmp_path / "sweeps.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(ValueError, match=r"has format 2.*upgrade qnnc"):
        run_points(points, tmp_path)


def test_only_old_leftovers_of_qnnc_are_removed(points, tmp_path):
    for name in (".old.qnnc-partial", ".theirs.partial"):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, 0))
    (tmp_path / ".new.qnnc-partial").touch()
    run_points(points[:1], tmp_path)
    assert {p.name for p in tmp_path.glob(".*partial")} == {".new.qnnc-partial", ".theirs.partial"}
