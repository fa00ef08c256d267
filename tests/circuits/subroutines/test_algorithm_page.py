import re
from importlib import import_module
from pathlib import Path

from qnnc.circuits.subroutines.catalog import SUBROUTINES

PAGE = (Path(__file__).parents[3] / "docs/algorithm.md").read_text("utf-8")
TABLE = re.findall(
    r"^\| `(\w+)` \| `(\w+)` \| (`.*?`) \|", PAGE.split("## Subroutines")[1].split("\n## ")[0], re.M
)


def test_each_subroutine_is_defined_in_the_module_given():
    homes = [f"qnnc.circuits.subroutines.{module}" for _, module, _ in TABLE]
    functions = [
        getattr(import_module(f"qnnc.circuits.subroutines.{module}"), name)
        for name, module, _ in TABLE
    ]
    assert [function.__module__ for function in functions] == homes


def test_the_table_names_every_example_of_the_catalog():
    named = [name for *_, cell in TABLE for name in re.findall(r"\w+", cell)]
    assert sorted(named) == sorted(SUBROUTINES)


def test_the_examples_print_what_their_comments_say(capsys):
    code = "".join(re.findall(r"^```python\n(.*?)^```", PAGE, re.M | re.S))
    exec(code, {})
    printed = capsys.readouterr().out.splitlines()
    comments = re.findall(r"^print.*  # (.*)", code, re.M)
    assert [*printed[:3], printed[-1]] == comments
    assert any(line.startswith("out: ") for line in printed)
