"""A sweep or a report replaces only what qnnc wrote, and finds that out before any work."""

import errno
import io
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock
from matplotlib.figure import Figure

import qnnc
from qnnc import guard
from qnnc.study import own_files
from qnnc.study.figures import style
from qnnc.study.reports.page import Page
from qnnc.study.sweeps import lock
from qnnc.study.sweeps.grid import grid_points
from qnnc.study.sweeps.run import run_points
from qnnc.study.sweeps.store import Store

TABLE = "x,y,label\n" + "".join(f"{i % 7},{i % 5 + i % 2},{'ab'[i % 2]}\n" for i in range(12))
MODEL = ("--distance-sources", "gaussian", "--repeats", 1)
RELEASED = Path(__file__).parents[2] / "release" / "v0_1_0"


@pytest.fixture(autouse=True)
def own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own").mkdir()
    with guard.own_inputs():
        yield tmp_path / "own"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def refusal(qnnc_command, own, computed):
    """Runs a command that must fail having changed and computed nothing, and gives its message."""

    def run(*argv):
        before = contents(own)
        computed.clear()
        status, out, err = qnnc_command(*argv)
        assert (status, out, computed, contents(own)) == (2, "", [], before)
        return err.splitlines()[-1]

    return run


@pytest.mark.parametrize("way", ["path", "detour", "symlink", "hard link", "home", "stdin", "toml"])
def test_the_data_survive_however_they_are_named(way, own, refusal, monkeypatch):
    (own / "results.csv").write_text(TABLE)
    os.symlink(own / "results.csv", "soft.csv")
    os.link(own / "results.csv", "hard.csv")
    Path("s.toml").write_text('data = "own/results.csv"')
    monkeypatch.setenv("HOME", str(own))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TABLE.encode())))
    named = {"path": "own/results.csv", "detour": "own/../own/results.csv", "symlink": "soft.csv"}
    named |= {"hard link": "hard.csv", "home": "~/results.csv", "stdin": "-", "toml": "s.toml"}
    message = refusal("sweep", named[way], *MODEL, "--out", "own")
    assert "results.csv would overwrite the data" in message


@pytest.mark.parametrize(
    "name, text, flags",
    [
        (".lock", TABLE, ["own/.lock"]),
        (".old.qnnc-partial", TABLE, ["own/.old.qnnc-partial"]),
        ("sweeps.json", 'data = "iris"', ["--config", "own/sweeps.json"]),
        ("report.html", 'processor = "willow_pink"', ["iris", "--devices", "own/report.html"]),
        ("superseded.csv", 'processor = "willow_pink"', ["iris", "--run-on", "own/superseded.csv"]),
    ],
)
def test_every_kind_of_input_survives(name, text, flags, own, refusal):
    (own / name).write_text(text)
    os.utime(own / name, (0, 0))
    assert f"{name} would overwrite the data" in refusal("sweep", *flags, "--out", "own")


def test_a_table_of_ours_survives_while_it_is_the_data(own, refusal):
    run_points(grid_points("iris", distance_sources="gaussian", repeats=4), own)
    header = (own / "results.csv").read_text().splitlines()[0].split(",")
    unused = ",".join(name for name in header if name not in ("classifier", "distance_rmse"))
    reading = ("own/results.csv", "--label", "classifier", "--drop", unused)
    assert "would overwrite the data" in refusal("sweep", *reading, *MODEL, "--out", "own")


@pytest.mark.parametrize(
    "name",
    [
        *("results.csv", "superseded.csv", "sweeps.json", ".lock", "report.html"),
        *("figures/overview.png", "figures/chip-2.pdf"),
    ],
)
def test_a_file_that_qnnc_did_not_write_is_refused(name, own, refusal):
    (own / name).parent.mkdir(exist_ok=True)
    if name.startswith("figures"):
        Figure((1, 1)).savefig(own / name)
    else:
        (own / name).write_text('{"mine": 1}' if name.endswith("json") else "my notes\n")
    message = refusal("sweep", "iris", *MODEL, "--out", "own")
    assert f"{name} is not a file that qnnc wrote" in message


@pytest.mark.parametrize("name", ["results.csv", "report.html", "figures/overview.png", ".lock"])
def test_a_report_refuses_too(name, own, refusal):
    shutil.copytree(RELEASED / "sweep", own, dirs_exist_ok=True)
    (own / name).parent.mkdir(exist_ok=True)
    (own / name).write_text("my notes\n")
    assert f"{name} is not a file that qnnc wrote" in refusal("report", "own")


def test_our_table_becomes_the_users_with_a_column_of_theirs(own, refusal):
    shutil.copytree(RELEASED / "sweep", own, dirs_exist_ok=True)
    Store(own).check(own_files.REPORT_FILES)
    (own / "results.csv").write_text("remark," + (own / "results.csv").read_text())
    assert "not a file that qnnc wrote" in refusal("sweep", "iris", *MODEL, "--out", "own")


def test_rows_saved_from_python_are_the_users(own, refusal):
    rows = qnnc.sweep("iris", distance_sources="gaussian", progress=False)
    rows.to_csv(own / "results.csv", index=False)
    assert "not a file that qnnc wrote" in refusal("sweep", "iris", *MODEL, "--out", "own")


def test_what_qnnc_writes_is_recognised(own):
    Page("Title", "Subtitle").save(own / "report.html")
    assert own_files.is_page(own / "report.html")
    for kind, content in style.render(Figure((1, 1))).items():
        (own / kind).write_bytes(content)
        assert own_files.is_figure(own / kind)


def test_other_files_in_the_folder_stay(own, no_report, results):
    (own / "data.csv").write_text(TABLE)
    for _ in range(2):
        qnnc.sweep("own/data.csv", distance_sources="gaussian", repeats=1, out=own, progress=False)
    assert (own / "data.csv").read_text() == TABLE and len(results(own)) == 1


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


def test_an_unwritable_folder_is_named_with_a_hint(own, refusal, monkeypatch):
    # Permission bits would not stop a test that runs as root.
    monkeypatch.setattr(tempfile, "TemporaryFile", failing(errno.EROFS))
    message = refusal("sweep", "iris", *MODEL, "--out", own / "new")
    assert f"cannot write in {own}: Read-only file system; give a folder" in message
    with pytest.raises(ValueError, match="cannot write in"):
        guard.check_file(own / "labels.csv")


def test_a_file_in_the_way_of_a_folder_is_named(own, refusal):
    (own / "points").write_text("mine")
    assert "points is a file; move it" in refusal("sweep", "iris", *MODEL, "--out", "own")


def test_a_disk_without_locks_is_named_with_a_hint(own, refusal, monkeypatch):
    monkeypatch.setattr(FileLock, "acquire", failing(errno.ENOLCK))
    message = refusal("sweep", "iris", *MODEL, "--out", own)
    assert f"cannot lock {own / '.lock'}" in message and "disk that supports locks" in message


def test_a_lock_that_is_never_released_is_named(own, refusal, monkeypatch, caplog):
    monkeypatch.setattr(lock, "QUIET_SECONDS", 0)
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0)
    with FileLock(own / ".lock"):
        message = refusal("sweep", "iris", *MODEL, "--out", own)
    assert "Waiting for another sweep" in caplog.text
    assert f"cannot lock {own / '.lock'}: another process still holds it; end that" in message


def test_a_file_named_for_output_may_replace_anything_but_an_input(own):
    (own / "data.csv").write_text(TABLE)
    guard.check_file(own / "data.csv")
    qnnc.read_table(own / "data.csv")
    with pytest.raises(ValueError, match="would overwrite the data that were read from data"):
        guard.check_file(own / "data.csv")
    with pytest.raises(ValueError, match="a folder that exists"):
        guard.check_file(own / "absent" / "labels.csv")
