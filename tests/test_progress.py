import io
import re
from pathlib import Path

import pytest

import qnnc
from qnnc import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


def drawn_on(stream, monkeypatch):
    monkeypatch.setattr("sys.stderr", stream)
    assert list(progress.bar(range(3))) == [0, 1, 2]
    return "3/3" in stream.getvalue()


@pytest.mark.parametrize("kind, shown", [(Terminal, True), (Notebook, True), (io.StringIO, False)])
def test_a_bar_shows_only_where_somebody_watches(kind, shown, monkeypatch):
    assert drawn_on(kind(), monkeypatch) is shown


def test_python_turns_bars_off_and_on(monkeypatch):
    monkeypatch.setattr(progress, "_shown", True)
    assert qnnc.show_progress(False) is True and not drawn_on(Terminal(), monkeypatch)
    assert qnnc.show_progress(True) is False and drawn_on(Terminal(), monkeypatch)
    with progress.hidden(), progress.hidden(False):
        assert not drawn_on(Terminal(), monkeypatch)
    assert drawn_on(Terminal(), monkeypatch)


@pytest.mark.parametrize("switch, keyword", [(True, True), (False, True), (True, False)])
def test_a_sweep_obeys_the_switch_and_its_keyword(switch, keyword, monkeypatch):
    monkeypatch.setattr(progress, "_shown", switch)
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    qnnc.sweep("iris", distance_sources="gaussian", repeats=1, progress=keyword)
    said = terminal.getvalue()
    assert ("1 to compute" in said and "1/1" in said) if switch and keyword else said == ""


def test_no_module_draws_a_bar_of_its_own():
    files = Path(qnnc.__file__).parent.rglob("*.py")
    drawing = [p.name for p in files if re.search(r"(from|import) tqdm", p.read_text("utf-8"))]
    assert drawing == ["progress.py"]
