import json
import shlex

import numpy as np
import pandas as pd
import pytest

from qnnc import load_device
from qnnc.names import NOISE_SOURCES
from qnnc.study.experiments import subroutines
from qnnc.study.experiments.subroutine_point import SubroutinePoint
from qnnc.study.experiments.subroutine_ranking import rank_subroutines
from qnnc.study.reports.subroutines import answer

pytestmark = pytest.mark.usefixtures("blank_figures")


def score(names="fourier", **settings):
    return subroutines.score_subroutines(names, **{"noise_scales": 1, "progress": False} | settings)


@pytest.fixture(scope="module")
def rows():
    return score(["fourier", "fold"], noise_scales=[0, 1, 10, 20], budget=True)


def test_the_half_lead_scale_loses_half_of_the_lead(rows):
    fold, fourier = rank_subroutines(rows).to_dict("records")
    assert (fold["subroutine"], fold["holds_to"], fold["fails_at"]) == ("fold", 10, 20)
    again = score("fold", noise_scales=fold["half_lead_scale"])
    assert again["lead_kept"].item() == pytest.approx(0.5, abs=0.02)
    assert fourier["holds_to"] == 20 and np.isnan(fourier["half_lead_scale"])


@pytest.mark.parametrize(
    ("kept", "expected"),
    [({1: 0.8, 10: 0.8**10}, 3.106), ({1: 0.8, 100: -0.1}, 3.106), ({10: 0.01}, np.nan)],
    ids=["between two scales", "past a dead one", "no scale that holds"],
)
def test_an_exponential_loss_is_placed_exactly(rows, kept, expected):
    curve = rows.iloc[[0] * len(kept)].assign(
        noise_scale=list(kept), lead_kept=list(kept.values()), key=list(kept)
    )
    found = rank_subroutines(curve)["half_lead_scale"].item()
    assert found == pytest.approx(expected, abs=1e-3, nan_ok=True)


def test_the_budget_names_the_costliest_error(rows):
    assert set(rows.loc[rows["noise_source"].isin(NOISE_SOURCES), "noise_scale"]) == {1}
    ranking = rank_subroutines(score(noise_scales={"readout": 0, "t1": 20}, budget=True))
    assert list(ranking["costliest_error"]) == ["t1"]
    assert answer(ranking)[-1] == "The costliest error is T1 decay."


def test_trajectories_name_no_single_error_that_they_cannot_tell(rows):
    blurred = rows.assign(success_se=0.003 * (rows["subroutine"] == "fold"))
    fold, fourier = rank_subroutines(blurred)["costliest_error"]
    assert fold.startswith("readout/") and fourier == "readout"


def test_the_chips_errors_are_axes_and_rows_say_what_ran():
    rows = subroutines.score_subroutines("fourier", readout_error=[0.01, 0.1], progress=False)
    assert list(rows["noise_scale"]) == [1, 1]
    assert list(rows["chip_readout_error"]) == pytest.approx([0.01, 0.1])
    changed = score(devices=load_device("willow_pink").with_errors(readout_error=0.1))
    assert rows["success"][0] > rows["success"][1] == changed["success"].item()


def test_the_seed_draws_the_qubits_and_the_drift():
    first, again, other = (score(placement="random", repeats=2, seed=seed) for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first.drop(columns="seconds"), again.drop(columns="seconds"))
    assert len({*first["placed_on"], *other["placed_on"]}) == 4
    assert rank_subroutines(first)["lead_kept_low"].item() < first["lead_kept"].min()
    drifted = score(drift=[0, 0.5])
    assert drifted["placed_on"].nunique() == 1 and drifted["success"].nunique() == 2


def test_sizes_are_axes_and_choose_the_subroutines_that_have_them(monkeypatch):
    assert list(score(bits=[2, 3])["qubits"]) == [2, 3]
    monkeypatch.setattr(subroutines, "run_points", lambda points, *_, **__: points)
    named = {point.subroutine for point in score(None, copies=3)}
    assert named == {"median", "amplitude_estimation", "search", "swap_test_search"}


def test_a_folder_resumes_and_its_report_can_be_redrawn(qnnc_command, tmp_path, monkeypatch):
    first = score(["fourier", "fold"], noise_scales=[1, 30], budget=True, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "first to break is fold" in page and "figures/budget.pdf" in page
    (sweep,) = json.loads((tmp_path / "sweeps.json").read_text())["sweeps"]
    monkeypatch.delattr(SubroutinePoint, "compute")
    status, out, _ = qnnc_command(*shlex.split(sweep["command"])[1:], "--json")
    assert status == 0
    assert [row["success"] for row in json.loads(out)["rows"]] == list(first["success"])
    status, out, _ = qnnc_command("report", tmp_path)
    assert status == 0 and "2 of 2 subroutines keep" in out
    from_file = rank_subroutines(pd.read_csv(tmp_path / "results.csv"))
    assert list(from_file["costliest_error"]) == list(rank_subroutines(first)["costliest_error"])


def test_one_size_that_is_refused_costs_no_other_point(qnnc_command, tmp_path):
    command = ("subroutines", "median", "--bits", "1,10", "--devices", "none", "--out", tmp_path)
    status, out, err = qnnc_command(*command)
    assert status == 1 and "keeps 100%" in out and "would read 33 qubits" in err
    assert "Failed points" in (tmp_path / "report.html").read_text("utf-8")


def test_a_setting_without_effect_warns():
    with pytest.warns(UserWarning, match="noise_scales has no effect"):
        assert len(score(devices=None, noise_scales=[1, 2])) == 1
    with pytest.warns(UserWarning, match="drift has no effect; it needs a noise scale above 0"):
        score(noise_scales=0, drift=0.3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("furier", "unknown subroutine 'furier'"),
        ("fourier --size 3", "size does not apply: fourier takes only bits"),
        ("median --copies 2", "odd"),
        ("fourier --bits 1.5", "bits must be"),
        ("fourier --noise-scales -1", "noise_scale"),
        ("fourier --noise-sources shots", "unknown noise source"),
        ("fourier --noise-scales 0 --budget", "a noise scale above 0"),
        ("fourier --devices none --budget", "needs a device"),
        ("fourier --trajectories 0", "trajectories must be"),
        ("fold --placement 3_9+4_9", "3 qubits"),
    ],
)
def test_bad_input_is_one_line(qnnc_command, arguments, message):
    status, out, err = qnnc_command("subroutines", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_chips_are_ranked_by_the_subroutines_that_they_share():
    noisy = score("fourier", two_qubit_error=0.02)
    quiet = score(["fourier", "ratio"], two_qubit_error=0.01)
    assert quiet["lead_kept"].mean() < noisy["lead_kept"].item() < quiet["lead_kept"].max()
    better, worse, basis = answer(rank_subroutines(pd.concat([noisy, quiet])))
    assert "1%" in better and "2%" in worse and "by the subroutines that they share" in basis
    apart = pd.concat([noisy, quiet[quiet["subroutine"] == "ratio"]])
    assert "share no subroutine, so they are not ranked" in answer(rank_subroutines(apart))[2]
