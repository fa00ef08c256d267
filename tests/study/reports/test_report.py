import csv
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from qnnc.study.figures.curves import curve_figure, facets
from qnnc.study.figures.style import COLORS, new_figure, render, styled
from qnnc.study.files import write_csv
from qnnc.study.reports import page as page_module
from qnnc.study.reports.report import write_report
from qnnc.study.stats.analysis import summarize
from qnnc.study.stats.axes import swept_axis
from qnnc.study.sweeps.run import run_points

HOSTILE = "=1+1 <script>alert(1)<b> $\\x$"


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture
def drawn(monkeypatch):
    """The figures of a report, which are kept instead of being rendered."""
    figures = []
    monkeypatch.setattr(
        page_module, "render", lambda figure: figures.append(figure) or {"png": b"", "pdf": b""}
    )
    return figures


def texts(figure):
    return [text for text in figure.findobj(Text) if text.get_text()]


def test_the_page_is_whole_and_names_stay_text(small, tmp_path, drawn):
    table, device = tmp_path / "=1+1 <script> $x$.csv", tmp_path / "chip.toml"
    rows = (f"{i % 7 / 2},{i % 5 / 4 + i % 2},{['<i>', '=2'][i % 2]}\n" for i in range(20))
    table.write_text("<u>,=A1,label\n" + "".join(rows))
    device.write_text(f"processor = 'willow_pink'\nname = '{HOSTILE}'\ndescription = '{HOSTILE}'")
    points = small(table, devices=device, budget=True, noise_scales=[0, 1], repeats=2)
    run_points(points, tmp_path / "out", command=f"qnnc sweep {HOSTILE}")
    write_report(tmp_path / "out")

    html = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)</h2>", html) == [
        "Findings",
        "Distance error and accuracy",
        "What the circuit adds",
        "Break-even",
        "Estimated against true distance",
        "Error budget",
        "The chip",
        "Circuit costs",
        "Reproduce",
    ]
    opening = html[: html.index("<h2>")]
    assert opening.count("<figure>") == 1 and "<li>" not in opening
    assert re.search('class="answer">(.*?)</p>', opening)[1].count(". ") == 2
    widths = set(re.findall('<table class="(.*?)"', html))
    assert widths and all(f".{width} thead {{ display: none; }}" in html for width in widths)
    page = Parsed(tmp_path / "out" / "report.html")
    assert not page.tags & {"script", "i", "u", "link"} and "alert(1)<b>" not in html
    assert f"qnnc sweep {HOSTILE}" in page.texts
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"] * 5
    assert {path.name for path in (tmp_path / "out" / "figures").iterdir()} == {
        f"{name}.{kind}"
        for name in ("answer", "overview", "distances", "budget", "chip")
        for kind in ("png", "pdf")
    }

    for figure in drawn:
        named = [text for text in texts(figure) if "$" in text.get_text()]
        assert named and not any(text.get_parse_math() for text in named)
    rings = drawn[-1].axes[0].lines[0].get_xydata()
    assert len(rings) == pd.read_csv(tmp_path / "out" / "results.csv")["qubits"].max()

    with (tmp_path / "out" / "results.csv").open(newline="") as file:
        row = next(csv.DictReader(file))
    assert row["dataset"].startswith("'=1+1 <script> $x$") and row["device"] == f"'{HOSTILE}"


@pytest.mark.parametrize("cell", ["=1+1", "+1+1", "-x", "@SUM(A1)", "\t=1", "\r=1"])
def test_formulas_stay_text_and_numbers_stay_numbers(cell, tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({cell: [cell, "a\n=1"], "bias": [-1.5, 2]}))
    with (tmp_path / "t.csv").open(newline="") as file:
        lines = list(csv.reader(file))
    assert lines == [[f"'{cell}", "bias"], [f"'{cell}", "-1.5"], ["a\n=1", "2.0"]]


def test_a_figure_renders_broken_mathematics_as_text():
    with styled():
        figure = new_figure(1, HOSTILE, 3)
    files = render(figure)
    assert files["png"].startswith(b"\x89PNG") and files["pdf"].startswith(b"%PDF")
    assert render(figure) == files


def test_the_overview_shows_means_bands_and_the_classical_line(small):
    rows = run_points(small(methods=["inversion", "euclidean"], repeats=3))
    figure = curve_figure(rows, swept_axis(rows))
    means = summarize(rows).query("method == 'euclidean'")
    for axes, measure in zip(figure.axes, ["distance_rmse", "accuracy"], strict=True):
        assert np.allclose(axes.lines[1].get_xydata(), means[["noise_scale", measure]])
        assert len(axes.collections) == 2
    band = figure.axes[0].collections[1].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((means["distance_rmse"] + means["distance_rmse_sd"]).max())
    assert figure.axes[1].lines[2].get_ydata()[0] == pytest.approx(
        rows["classical_accuracy"].mean()
    )
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels[:3] == ["inversion", "euclidean", "classical"]
    assert labels[3] == f"norms only ({rows['norm_only_accuracy'].mean():.1%})"
    assert labels[4].startswith("majority class (33.3%")


def test_no_figure_repeats_a_colour():
    index = pd.MultiIndex.from_product([[0, 1], range(1, 10), ["a", "b"]])
    rows = index.to_frame(index=False, name=["noise_scale", "shots", "device"])
    parts = list(facets(rows, "noise_scale"))
    assert sum(map(len, parts)) == len(rows)
    assert all(len(part) <= 2 * len(COLORS) for part in parts)


@pytest.mark.parametrize(
    "settings",
    [
        {"devices": None, "shots": None},
        {"noise_scales": 1, "shots": [10, 1000, None], "pca": [None, 2]},
        {"noise_sources": ["t1", "readout+shots"], "noise_scales": [0, 1, 2]},
        {"distance_sources": ["sampled", "coherent", "gaussian"], "epsilons": [0.1, 1]},
        {"noise_scales": 1, "two_qubit_error": [0.01, 0.1], "t1_us": [20, 90]},
    ],
)
def test_grids_of_other_kinds_get_a_report(settings, small, tmp_path, drawn):
    points = small(**settings)
    run_points(points, tmp_path)
    assert len(write_report(tmp_path)) == len(points) and len(drawn) >= 2
    words = Parsed(tmp_path / "report.html").texts
    words += [text.get_text() for figure in drawn for text in texts(figure)]
    assert not re.search(r"\b(nan|NaN|None)\b|<NA>", " ".join(words))
    assert (tmp_path / "figures" / "map.pdf").exists() == ("t1_us" in settings)


def test_a_folder_of_format_1_still_opens(tmp_path, drawn):
    """Never regenerate format_1/: it stands for the folders that users already have."""
    fixture = Path(__file__).parents[1] / "format_1"
    shutil.copytree(fixture, tmp_path, dirs_exist_ok=True)
    (tmp_path / "results.csv").unlink()
    write_report(tmp_path)
    expected = pd.read_csv(fixture / "results.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "results.csv")[expected.columns], expected)
    words = "".join(Parsed(tmp_path / "report.html").texts)
    assert "qnnc sweep iris --devices small_grid.toml" in words
    assert "Failed points" in words and "pca is 9" in words and len(drawn) == 4


def test_depth_and_allocation_get_their_sections(small, tmp_path, drawn):
    grid = {"encodings": "shallow", "layers": [1, 2], "allocation": ["uniform", "adaptive"]}
    run_points(small("wine", **grid, pca=None, n_train=3, n_test=3, noise_scales=1), tmp_path)
    write_report(tmp_path)
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "<h2>Depth</h2>" in html and "<h2>Shots spent</h2>" in html and "Break-even" not in html
    assert {"two-qubit gates", "shots spent on one split"} <= {
        figure.axes[0].get_xlabel() for figure in drawn
    }
    assert not re.search(r"\b(nan|NaN|None)\b|<NA>", html)


def test_the_costs_name_the_chips_errors_that_tell_them_apart(small, tmp_path, drawn):
    run_points(small(two_qubit_error=[0.01, 0.05], repeats=1), tmp_path)
    write_report(tmp_path)
    said = Parsed(tmp_path / "report.html").texts
    costs = said[said.index("Circuit costs") :]
    assert [text for text in costs if text.startswith("set to")] == ["set to 1%", "set to 5%"]
