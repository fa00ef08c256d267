import ast
import json
import re
import shlex
from pathlib import Path

import pytest

import qnnc
from qnnc import limits

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TOPICS = ("tutorial", "methods", "shots", "mitigation", "compiling", "devices", "estimators")
RUN = ["README.md", *(f"docs/{topic}.md" for topic in TOPICS)]


def read(page):
    return (ROOT / page).read_text("utf-8")


@pytest.mark.parametrize("page", RUN)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys, qnnc_command, blank_figures):
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", read(page), re.M | re.S):
        if language == "python":
            exec(code, names)
            printed += capsys.readouterr().out
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("qnnc "):
                status, out, err = qnnc_command(*shlex.split(line, comments=True)[1:])
                assert status == 0, err
                printed += out
    assert printed
    assert not re.search(r"\[\[ ?nan", printed)


def test_the_notebook_is_stored_without_outputs_and_runs():
    cells = json.loads(read("examples/study.ipynb"))["cells"]
    cells = [cell for cell in cells if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] or cell["execution_count"] for cell in cells)
    names, shown = {}, []
    exec("".join(cells[0]["source"]), names)
    names |= {"REPEATS": 1, "ROWS": 3, "IMAGES": 10, "LAYERS": [1, 2]}
    for cell in cells[1:]:
        *steps, last = ast.parse("".join(cell["source"])).body
        exec(ast.unparse(steps), names)
        shown.append(eval(ast.unparse(last), names))
    assert sum(hasattr(value, "_repr_png_") for value in shown) == 4
    assert len(shown[-1]) == 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for picture in re.findall(r'<img src="(.*?)"', read(page)):
        assert (page.parent / picture).exists()
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", read(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page_and_the_api_every_name():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in read(PAGES[0])] == []
    assert [name for name in qnnc.__all__ if f"`{name}" not in read("docs/api.md")] == []


def test_stated_figures_are_those_of_the_code():
    for name in ("ROWS", "FEATURES", "DEVICE_QUBITS", "STATE_QUBITS", "GATES", "SWEEP_POINTS"):
        assert f"| {getattr(limits, f'MAX_{name}'):,} |" in read("docs/api.md")
    assert f"version: {qnnc.__version__}\n" in read("CITATION.cff")
