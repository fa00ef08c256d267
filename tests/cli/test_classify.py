import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

DOCS = Path(__file__).parents[2] / "docs"
EXACT = ("--device", "none", "--shots", "exact")


@pytest.fixture
def tables(tmp_path, monkeypatch):
    """A training table and new rows, as train.csv and new.csv in the working folder."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    train, new = (
        pd.DataFrame(rng.normal([170, 2], [10, 0.1], (rows, 2)), columns=["height", "ratio"])
        for rows in (24, 30)
    )
    train["diagnosis"] = ["ill", "well"] * 12
    train.to_csv("train.csv", index=False)
    new[["ratio", "height"]].assign(note="new").to_csv("new.csv", index=False)
    return train, new


def test_breast_cancer_on_willow_runs_every_pair_and_stays_near_classical(qnnc_command):
    status, out, _ = qnnc_command("classify", "breast_cancer", "--device", "willow_pink", "--json")
    result = json.loads(out)
    assert (status, result["device"], result["noise_scale"]) == (0, "willow_pink", 1)
    assert (result["n_train"], result["n_test"]) == (341, 342)
    assert result["pairs"] == result["circuits"] == result["shots_spent"] / 1000 == 341 * 342
    assert result["classical_accuracy"] > 0.93
    assert abs(result["accuracy"] - result["classical_accuracy"]) <= 0.03
    assert result["distance_rmse"] > 0


@pytest.mark.parametrize(
    "flags",
    [
        (*EXACT, "--n-neighbors", 3),
        ("--classifier", "centroid"),
        ("--classifier", "plain_centroid", "--centroid", "mean", "--n-subclusters", 2),
        ("--source", "coherent", "--epsilon", 1e-4),
        ("--source", "amplitude_model", "--epsilon", 1e-4, "--copies", 5),
        ("--source", "gaussian", "--epsilon", 1e-6, "--gaussian-on", "distance"),
    ],
)
def test_without_noise_every_source_scores_as_the_classical_one(flags, tables, qnnc_command):
    status, out, err = qnnc_command("classify", "train.csv", *flags, "--json")
    result = json.loads(out)
    assert (status, result["device"], result["nearest_found"]) == (0, None, 1)
    assert result["accuracy"] == result["classical_accuracy"]
    assert err.splitlines() == [
        "train.csv: 24 rows, 2 features, label 'diagnosis', 2 classes: ill (12), well (12)"
    ]


def test_the_seed_decides_the_output(tables, qnnc_command):
    first, again, other = (qnnc_command("classify", "train.csv", "--seed", s) for s in (1, 1, 2))
    assert first == again != other
    assert re.search(r"^classical accuracy +0\.\d+$", first[1], re.MULTILINE)


def test_a_model_says_that_it_ignores_the_device(tables, qnnc_command):
    _, out, err = qnnc_command("classify", "train.csv", "--source", "coherent", "--device", "weber")
    assert "warning: device has no effect" in err
    assert "none (no device noise)" in out
    assert "weber" not in out


def test_predict_trains_on_every_row_and_matches_columns_by_name(tables, qnnc_command):
    train, new = tables
    reference = make_pipeline(StandardScaler(), KNeighborsClassifier(1))
    expected = reference.fit(train[new.columns], train["diagnosis"]).predict(new)
    status, out, err = qnnc_command("classify", "train.csv", "--predict", "new.csv", *EXACT)
    assert (status, out.splitlines()) == (0, list(expected))
    for part in ("new.csv: ignored", "30 new rows", "trained on 24 of the 24 rows"):
        assert part in err


def test_predict_escapes_a_letter_that_the_output_cannot_hold(tables, qnnc_command, monkeypatch):
    tables[0].replace("ill", "fièvre").to_csv("train.csv", index=False)
    stdout = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", stdout)
        assert qnnc_command("classify", "train.csv", "--predict", "new.csv")[0] == 0
    assert set(stdout.buffer.getvalue().split()) == {b"well", rb"fi\xe8vre"}


@pytest.mark.parametrize("flags", [("--train-share", 0.25), ("--n-train", 6)])
def test_predict_from_standard_input_on_part_of_the_rows(flags, tables, qnnc_command, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(Path("new.csv").read_text()))
    result = json.loads(
        qnnc_command("classify", "train.csv", "--predict", "-", *flags, "--json")[1]
    )
    assert (result["n_train"], len(result["labels"]), result["circuits"]) == (6, 30, 180)


@pytest.mark.parametrize("flags", [(), ("--predict", "new.csv"), ("--classifier", "centroid")])
def test_a_long_job_gives_its_time_before_any_circuit(flags, tables, qnnc_command, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("qnnc.estimate.tally.Tally.add", interrupt)
    slow = ("--device", "willow_pink", "--simulator", "trajectories", "--shots", 100_000)
    status, out, err = qnnc_command("classify", "train.csv", *slow, *flags)
    assert (status, out) == (130, "")
    assert "estimated time" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.csv", "absent.csv"),
        ("train.csv --label outcome", "outcome"),
        ("train.csv --device willow", "willow_pink"),
        ("train.csv --method swap", "did you mean 'swap_test'"),
        ("train.csv --noise-scale -1", "noise_scale"),
        ("train.csv --shots 0", "shots"),
        ("train.csv --seed -1", "at least 0"),
        ("train.csv --n-neighbors 13", "more than the training rows"),
        ("train.csv --centroid mean", "pass --classifier centroid"),
        ("train.csv --classifier centroid --n-neighbors 3", "pass --classifier neighbors"),
        ("train.csv --source coherent --engine circuit", "too many to simulate"),
        ("iris --predict new.csv", "lacks the training data's column"),
        ("train.csv --predict new.csv --n-test 3", "leave out --n-test"),
        ("train.csv --predict new.csv --label ratio --drop diagnosis", "looks continuous"),
        ("train.csv --source coherent --dry-run", "qnnc resources"),
        ("- --predict -", "only one table"),
    ],
)
def test_bad_input_exits_2_with_one_line(words, message, tables, qnnc_command):
    status, out, err = qnnc_command("classify", *words.split())
    *read, error = err.splitlines()
    assert (status, out) == (2, "")
    assert error.startswith("qnnc: error: ")
    assert message in error
    assert all(" rows, " in line for line in read)


def test_the_command_lines_of_the_data_page_run(tables, qnnc_command):
    patients = tables[0].assign(id=range(1, 25))
    patients.loc[3, "height"] = np.nan
    patients.to_excel("patients.xlsx", index=False)
    blocks = re.findall(r"^```sh\n(.*?)^```", (DOCS / "data.md").read_text("utf-8"), re.M | re.S)
    lines = re.findall(r"^qnnc (.*)", "".join(blocks), re.MULTILINE)
    assert [qnnc_command(*shlex.split(line))[0] for line in lines] == [0, 0, 0]


def test_the_controls_stand_beside_the_accuracy(tables, qnnc_command):
    flags = ("classify", "train.csv", "--n-neighbors", 3, "--weights", "distance")
    result = json.loads(qnnc_command(*flags, "--json")[1])
    assert (result["n_neighbors"], result["weights"]) == (3, "distance")
    assert result["majority_accuracy"] == 0.5 and result["chip_seconds"] > 0
    out = qnnc_command(*flags)[1]
    for name in ("norm_only_accuracy", "majority_accuracy", "label_agreement"):
        assert re.search(f"^{name.replace('_', ' ')} +{result[name]:.4g}$", out, re.MULTILINE)
    assert "chip seconds (model)" in out


@pytest.mark.parametrize(
    "words",
    [
        "--mitigation readout+zne+twirl --twirls 2",
        "--predict new.csv --placement random --drift 0.1",
        "--classifier centroid --centroid mean --device weber --shots 50",
        "--allocation adaptive",
        "--source gaussian",
    ],
)
def test_a_dry_run_runs_nothing_and_says_what_the_run_spends(
    words, tables, qnnc_command, monkeypatch
):
    flags = ("classify", "train.csv", *words.split(), "--json")
    with monkeypatch.context() as patch:
        patch.delattr("qnnc.estimate.tally.Tally.add")
        patch.delattr("qnnc.estimate.experiment.Experiment.calibrate")
        planned = json.loads(qnnc_command(*flags, "--dry-run")[1])
    _, out, err = qnnc_command(*flags)
    spent = json.loads(out)
    assert planned["circuits"] == spent["circuits"] and "warning" not in err
    assert planned["at_most"] == ("adaptive" in words)
    if planned["at_most"]:
        assert planned["shots"] == 144_000 > spent["shots_spent"]
        assert planned["jobs"] > 1
    else:
        assert planned["shots"] == spent["shots_spent"]
        assert planned["chip_seconds"] == pytest.approx(spent["chip_seconds"] or 0)


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("--twirls 64", "twirls"),
        ("--shots exact --allocation adaptive", "allocation"),
        ("--weights distance", "weights"),
        ("--train-share 0.5 --n-train 6", "train_share"),
        ("--predict new.csv --no-stratify", "stratify"),
        ("--classifier centroid --run-on weber", "run_on"),
    ],
)
def test_a_flag_without_effect_warns_once(words, name, tables, qnnc_command):
    status, _, err = qnnc_command("classify", "train.csv", *words.split(), "--dry-run")
    assert status == 0 and err.count("warning") == err.count(f"{name} has no effect") == 1
