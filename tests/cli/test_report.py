import json
import shutil
from pathlib import Path

import pytest

from qnnc.study.reports import page as page_module
from qnnc.study.reports import report
from qnnc.study.reports.page import Page

STORED = Path(__file__).parents[1] / "study" / "format_1"


def test_a_moved_folder_is_redrawn_from_its_points(
    qnnc_command, tmp_path, blank_figures, monkeypatch
):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    status, out, _ = qnnc_command("report", tmp_path, "--margin", 0.9, "--json")
    printed = json.loads(out)
    assert status == 0 and len(printed["rows"]) == 3
    assert printed["break_even"][0]["status"] == "above"
    page = Path(printed["report"]).read_text("utf-8")
    assert "within 90 points" in page
    assert all(sentence in page for sentence in printed["findings"])
    for name in ("overview", "distances", "chip"):
        assert (tmp_path / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")

    drawn, render = [], page_module.render
    monkeypatch.setattr(page_module, "render", lambda new: drawn.append(new) or render(new))
    (tmp_path / "figures" / "chip.pdf").unlink()
    report.write_report(tmp_path, margin=0.9)
    assert [figure.axes[0].get_xlabel() for figure in drawn] == ["column"]
    assert (tmp_path / "report.html").read_text("utf-8") == page


@pytest.mark.parametrize(
    "folder, flags, message",
    [
        (".", [], "holds no points"),
        ("absent", [], "holds no points"),
        (".", ["--margin", 2], "0.02"),
        (".", ["--latex", "--json"], "give one of them"),
    ],
)
def test_bad_input_is_one_line(folder, flags, message, qnnc_command, tmp_path):
    status, _, err = qnnc_command("report", tmp_path / folder, *flags)
    assert status == 2 and message in err and err.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_folder_compares_a_switch_and_names_mixed_splits(qnnc_command, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_build", lambda *_: Page("Drawing is slow", ""))
    sweep = ["sweep", "iris", "--noise-scales", 1, "--repeats", 1, "--n-test", 9, "--out", tmp_path]
    status, out, _ = qnnc_command(*sweep)
    assert (status, "different splits" in " ".join(out.split())) == (0, False)
    assert qnnc_command(*sweep, "--no-standardize", "--seed", 3)[0] == 0
    status, out, _ = qnnc_command("report", tmp_path)
    assert status == 0
    assert "no standardize" in " ".join(out.split())
    assert "different splits" in " ".join(out.split())
    status, out, _ = qnnc_command("report", tmp_path, "--latex")
    assert (status, out.split()[0], out.split()[-1]) == (0, r"\begin{table}", r"\end{table}")
