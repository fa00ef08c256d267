import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris
from sklearn.preprocessing import scale

DEVICES = Path(__file__).parents[2] / "devices"


@pytest.fixture(autouse=True)
def points(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("points.csv").write_text("a,b\n0.1,0.2\n0.3,0.1\n0.2,0.4\n5.1,5.2\n5.3,4.9\n4.8,5.0\n")


def test_iris_is_clustered_as_by_scikit_learn(qnnc_command):
    status, out, err = qnnc_command("cluster", "iris", "--centroid", "mean", "--json")
    result = json.loads(out)
    expected = KMeans(3, n_init=1, tol=0, random_state=0).fit(scale(load_iris().data))
    assert (status, result["labels"]) == (0, expected.labels_.tolist())
    assert result["inertia"] == pytest.approx(expected.inertia_)
    assert result["sizes"] == np.bincount(expected.labels_).tolist()
    assert result["circuits"] == 150 * 3 * expected.n_iter_
    assert "150 rows, 4 features" in err


@pytest.mark.parametrize(
    "flags", [(), ("--device", "willow_pink", "--shots", 1000), ("--source", "coherent")]
)
def test_a_table_without_labels(flags, qnnc_command):
    status, out, _ = qnnc_command("cluster", "points.csv", "--n-clusters", 2, "--out", "c", *flags)
    written = pd.read_csv("c")
    assert (status, list(written.columns)) == (0, ["row", "cluster"])
    assert list(written["cluster"]) in ([0, 0, 0, 1, 1, 1], [1, 1, 1, 0, 0, 0])
    for line in ("n features +2", "agreement with labels +-", r"queries +[1-9][\d,]*"):
        assert re.search(f"^{line}$", out, re.MULTILINE)


def test_written_labels_are_not_spreadsheet_formulas(qnnc_command):
    Path("signs.csv").write_text("a,class\n0.1,=low\n0.2,=low\n5.1,high\n5.3,high\n")
    assert qnnc_command("cluster", "signs.csv", "--out", "c")[0] == 0
    assert list(pd.read_csv("c")["label"]) == ["'=low", "'=low", "high", "high"]


def test_a_long_job_gives_its_time_before_any_circuit(qnnc_command, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("qnnc.estimate.tally.Tally.add", interrupt)
    slow = ("--device", "willow_pink", "--simulator", "trajectories", "--shots", 100_000)
    status, _, err = qnnc_command("cluster", "points.csv", "--n-clusters", 2, *slow)
    assert status == 130
    assert "estimated time" in err
    assert "--centroid mean" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--n-clusters 7", "more than the training rows"),
        ("--n-clusters 2 --max-iter 0", "max_iter"),
        ("--out points.csv", "would overwrite the data"),
        ("--out absent/c.csv", "a folder that exists"),
        ("--pca 3", "ask for fewer"),
    ],
)
def test_bad_input_exits_2_with_one_line(words, message, qnnc_command):
    status, out, err = qnnc_command("cluster", "points.csv", *words.split())
    assert (status, out) == (2, "")
    assert re.fullmatch(f"(points.csv: .*\n)?qnnc: error: .*{message}.*\n", err)


def test_out_replaces_no_input_however_it_was_fed_in(qnnc_command, monkeypatch):
    Path("chip.toml").write_text((DEVICES / "example_grid.toml").read_text("utf-8"), "utf-8")
    before = {name: Path(name).read_bytes() for name in ("points.csv", "chip.toml")}
    with Path("points.csv").open() as table:
        monkeypatch.setattr("sys.stdin", table)
        for words in ("- --out points.csv", "points.csv --device chip.toml --out chip.toml"):
            status, _, err = qnnc_command("cluster", *words.split(), "--n-clusters", 2)
            assert status == 2 and "would overwrite" in err
    assert {name: Path(name).read_bytes() for name in before} == before


def test_the_flags_of_a_distance_take_effect_or_warn(qnnc_command):
    words = "points.csv --n-clusters 2 --centroid mean --method inversion --device willow_pink"
    words += " --shots 500 --drift 0.1 --placement random --twirls 64 --json"
    _, out, err = qnnc_command("cluster", *words.split())
    result = json.loads(out)
    assert (result["drift"], result["placement"], result["sizes"]) == (0.1, "random", [3, 3])
    assert result["chip_seconds"] > 0
    assert err.count("warning") == err.count("twirls has no effect") == 1
