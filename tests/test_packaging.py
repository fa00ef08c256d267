"""An installed qnnc holds every file that a cloned one does."""

import configparser
import re
import runpy
from pathlib import Path
from unittest import mock

ROOT = Path(__file__).parents[1]


def test_every_module_and_data_file_is_shipped(monkeypatch):
    monkeypatch.chdir(ROOT)
    with mock.patch("setuptools.setup") as setup:
        runpy.run_path("setup.py")
    config = configparser.ConfigParser()
    config.read("setup.cfg", encoding="utf-8")
    shipped = set()
    for package in setup.call_args.kwargs["packages"]:
        folder = Path("devices" if package == "qnnc.devices" else package.replace(".", "/"))
        patterns = re.findall(r"[^\s,]+", config["options.package_data"].get(package, ""))
        shipped |= {path for pattern in ["*.py", *patterns] for path in folder.glob(pattern)}
    present = [path for folder in ("qnnc", "devices") for path in Path(folder).rglob("[!.]*")]
    needed = {path for path in present if path.is_file() and "__pycache__" not in path.parts}
    assert len(needed) > 100 and needed - shipped == set()
