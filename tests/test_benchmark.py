import importlib
from pathlib import Path

import numpy as np
import pytest

from qnnc import estimate_distances

ROOT = Path(__file__).parent.parent


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module


def test_a_table_keeps_three_digits_and_leaves_missing_cells_empty(script):
    rows = [{"a": 116622, "b": 0.123456, "c": 3e-7}, {"a": "sum", "b": 551234.0}]
    assert script("markdown_tables").table(rows).splitlines() == [
        "| a | b | c |",
        "|---|---|---|",
        "| 116,622 | 0.123 | 3.0e-07 |",
        "| sum | 551,000 |  |",
    ]


def test_each_part_replaces_its_own_table_and_no_prose(script):
    with_table, parts = script("markdown_tables").with_table, script("benchmark").PARTS
    page = before = (ROOT / "docs" / "benchmarks.md").read_text("utf-8")
    for turn in ("old", "new"):
        for name in parts:
            page = with_table(page, name, f"| {turn} {name} |\n|---|\n")
    assert "| old" not in page
    assert all(f"<!-- table: {name} -->\n\n| new {name} |\n|---|\n\n" in page for name in parts)
    prose = [[line for line in text.splitlines() if line[:1] != "|"] for text in (before, page)]
    assert prose[0] == prose[1]


@pytest.mark.parametrize(
    "words, message",
    [
        (["gate"], "unknown part 'gate'"),
        (["--page", str(ROOT / "LICENSE")], "add the line <!-- table: machine -->"),
        (["--page", "absent.md"], "there is no page"),
        (["--trial", "--page", "absent.md"], "not allowed with"),
        (["--older", "no-such-revision"], "correct --older"),
    ],
)
def test_a_wrong_command_is_refused_before_any_work(script, monkeypatch, capsys, words, message):
    monkeypatch.setattr("sys.argv", ["benchmark.py", *words])
    with pytest.raises(SystemExit):
        script("benchmark").arguments()
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("theirs", [0.5001, np.nan])
def test_a_rival_with_other_probabilities_gets_no_time(script, theirs):
    with pytest.raises(ValueError, match="by Aer"):
        script("benchmark").gap([0.25, theirs], np.array([0.25, 0.5]), "Aer")


def test_qulacs_and_aer_give_our_probabilities(script, monkeypatch):
    for extra in ("qulacs", "qiskit_aer"):
        pytest.importorskip(extra)
    peers = script("peers")
    monkeypatch.setattr(peers, "_LONG_ENOUGH_SECONDS", 1e-9)
    X, Y = np.random.default_rng(0).normal(size=(2, 2, 9))
    result = estimate_distances(X, Y, method="euclidean", shots=None)
    for peer in (peers.fused_qulacs, peers.aer):
        assert peer(result).probabilities == pytest.approx(np.diag(result.probabilities), abs=1e-5)
