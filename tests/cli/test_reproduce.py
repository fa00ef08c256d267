import json
import re
import shlex
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qnnc.study.paper.folder import check_destination

RELEASED_LOG = Path(__file__).parent.parent / "release/v0_1_0/sweep/sweeps.json"


@pytest.fixture
def patients(tmp_path):
    """A made-up table of two classes, with its label first."""
    rng = np.random.default_rng(0)
    labels = np.arange(60) % 2
    table = pd.DataFrame(rng.normal(size=(60, 3)) + 9 * labels[:, None], columns=list("abc"))
    table.insert(0, "ill", labels)
    table.to_csv(tmp_path / "my patients.csv", index=False)
    return tmp_path / "my patients.csv"


def test_a_users_file_gives_a_whole_report_and_resumes(qnnc_command, tmp_path, patients, request):
    out = tmp_path / "out"
    argv = ["reproduce", "diabetes", "--quick", "--out", out, "--gaussian-on", "distance"]
    argv += ["--diabetes", patients, "--label", "ill"]
    status, printed, _ = qnnc_command(*argv)
    assert status == 0
    claims = pd.read_csv(out / "claims.csv")
    assert claims.loc[0, ["ours", "verdict"]].tolist() == ["3 x 60, 30/30", "not reproduced"]
    assert "not run" not in set(claims["verdict"])
    page = (out / "report.html").read_text("utf-8")
    assert all(escape(text) in page and text in printed for text in claims["quantity"])
    assert escape(shlex.join(["qnnc", *map(str, argv)])) in re.sub("<[^>]*>", "", page)
    assert "data:image/png" in page
    assert "http" not in page.replace(page[page.index("data:image") : page.index("<figcap")], "")
    assert (out / "figures/diabetes.pdf").read_bytes().startswith(b"%PDF")
    assert (out / "figures/diabetes.png").read_bytes().startswith(b"\x89PNG")
    curves = pd.read_csv(out / "tables/diabetes.csv")
    assert set(curves["source"]) == {"gaussian", "amplitude_model", "willow_pink"}
    assert set(curves["gaussian_on"].dropna()) == {"distance"}
    modelled = curves[(curves["source"] == "gaussian") & (curves["axis"] == "epsilon")]
    assert modelled.loc[modelled["x"] == 1e-5, "accuracy"].tolist() == [100, 100]
    assert modelled.loc[modelled["x"] == 1e5, "accuracy"].max() < 70

    before = (out / "claims.csv").read_bytes()
    request.getfixturevalue("blank_figures")
    status, printed, messages = qnnc_command(*argv, "--json")
    assert (status, (out / "claims.csv").read_bytes()) == (0, before)
    assert " 0 to compute" in messages
    result = json.loads(printed)
    assert [claim["verdict"] for claim in result["claims"]] == claims["verdict"].tolist()
    assert result["tables"]["diabetes_devices"][0]["effective_epsilon"] > 0


def test_each_analysis_draws_its_figure(qnnc_command, tmp_path):
    names = ["haar", "advantage", "baselines", "chebyshev"]
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/heart.csv").write_text("axis,source,classifier,x,accuracy_sd\n")
    (tmp_path / "tables/moons.csv").write_text("my,own\n")
    status, printed, _ = qnnc_command("reproduce", *names[::-1], "--quick", "--out", tmp_path)
    assert status == 0
    assert "This is a quick run" in printed
    assert pd.read_csv(tmp_path / "claims.csv")["experiment"].unique().tolist() == names
    assert {path.stem for path in tmp_path.glob("figures/*.pdf")} == set(names)
    assert {path.stem for path in tmp_path.glob("tables/*.csv")} == {*names, "moons"}
    assert "What does not reproduce" in (tmp_path / "report.html").read_text("utf-8")

    check_destination(tmp_path, names)
    pd.read_csv(annotated := tmp_path / "tables/haar.csv").assign(note=1).to_csv(
        annotated, index=False
    )
    with pytest.raises(ValueError, match=r"haar\.csv is not a file that qnnc wrote"):
        check_destination(tmp_path, names)


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["thyriod"], "did you mean 'thyroid'"),
        (["diabetes"], "--diabetes FILE"),
        (["diabetes", "--diabetes", "absent.csv"], "cannot read absent.csv"),
        (["heart", "--diabetes", "heart"], "diabetes is not named"),
        (["heart", "--label", "1"], "--diabetes"),
        (["heart", "--devices", "weber,weber"], "named weber"),
        (["heart", "--devices", "wilow"], "wilow"),
        (["haar", "--n-jobs", "0"], "n_jobs"),
        (["haar", "--seed", "-1"], "seed"),
    ],
)
def test_bad_input_stops_before_anything_is_written(qnnc_command, tmp_path, argv, message):
    status, printed, messages = qnnc_command("reproduce", *argv, "--out", tmp_path / "out")
    assert (status, printed) == (2, "")
    assert message in messages.splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_a_folder_that_cannot_serve_is_refused(qnnc_command, tmp_path, patients):
    (tmp_path / "sweeps.json").write_bytes(RELEASED_LOG.read_bytes())
    cases = {patients: "is a file", patients / "out": "is a file", tmp_path: "holds a sweep"}
    for out, message in cases.items():
        status, _, messages = qnnc_command("reproduce", "haar", "--out", out)
        assert status == 2
        assert message in messages


@pytest.mark.parametrize(
    "name", ["claims.csv", "report.html", "tables/haar.csv", "figures/haar.png", "figures/haar.pdf"]
)
def test_a_users_file_in_the_folder_stops_the_run(qnnc_command, tmp_path, name):
    (own := tmp_path / name).parent.mkdir(exist_ok=True)
    own.write_text("my,own\n1,2\n")
    before = sorted(tmp_path.rglob("*"))
    status, printed, messages = qnnc_command("reproduce", "haar", "--out", tmp_path)
    assert (status, printed) == (2, "")
    assert f"{own} is not a file that qnnc wrote" in messages
    assert (own.read_text(), sorted(tmp_path.rglob("*"))) == ("my,own\n1,2\n", before)


@pytest.mark.parametrize("name", ["claims.csv", "tables/diabetes.csv", "sweep/results.csv"])
def test_the_input_is_never_replaced(qnnc_command, tmp_path, patients, name):
    (own := tmp_path / "out" / name).parent.mkdir(parents=True)
    own.write_bytes(patients.read_bytes())
    flags = ["--diabetes", own, "--label", "ill", "--quick", "--out", tmp_path / "out"]
    status, _, messages = qnnc_command("reproduce", "diabetes", *flags)
    assert (status, own.read_bytes()) == (2, patients.read_bytes())
    assert "would overwrite the data" in messages
