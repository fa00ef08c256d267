"""Recognises the files that qnnc writes, in every release, for `qnnc.guard`."""

import re
from collections.abc import Collection
from pathlib import Path

from qnnc.guard import Recogniser

FIGURE_DPI = 220

_PAGE = re.compile(
    rb'<!DOCTYPE html>\s<html lang="en"><head><meta charset="utf-8">\s<meta name="viewport".*'
    rb'</style></head>\s<body><main>\s<h1>[^<]*</h1>\s<p class="subtitle">',
    re.DOTALL,
)
_LOG = re.compile(rb'\{"format":\d+,"sweeps":')
_RESOLUTION = b"pHYs" + round(FIGURE_DPI / 0.0254).to_bytes(4, "big")


def is_page(path: Path) -> bool:
    """Whether `Page.save` wrote this HTML file."""
    return bool(_PAGE.match(_start(path)))


def is_figure(path: Path) -> bool:
    """Whether `style.render` made this file: a PNG at its resolution, or a PDF without a date."""
    content = path.read_bytes()
    if content.startswith(b"%PDF"):
        return b"Matplotlib" in content and b"/CreationDate" not in content
    return b"Matplotlib" in content[:300] and _RESOLUTION in content[:300]


def is_log(path: Path) -> bool:
    """Whether this is a sweeps.json of ours, even one that was cut short or lost in a crash."""
    start = re.sub(rb"[\s\0]", b"", _start(path))
    return bool(_LOG.match(start)) or b'{"format":1,"sweeps":'.startswith(start.rstrip(b"}"))


def is_lock(path: Path) -> bool:
    """A lock is empty, but for a file system without locks, where it names a process."""
    return bool(re.fullmatch(rb"\d+\s[\w\s.:-]{0,300}", _start(path)))


def table_with(*columns: str, among: Collection[str] | None = None) -> Recogniser:
    """Recognises a CSV file whose header has these `columns`, and none outside `among`."""

    def recognise(path: Path) -> bool:
        header = set(_start(path).splitlines()[0].decode("latin-1").split(","))
        return header >= set(columns) and (among is None or header <= set(among))

    return recognise


def page_files(*figures: str) -> dict[str, Recogniser]:
    """What `Page.save` may replace as report.html, if its figures have these names."""
    endings = [
        f"{count}.{kind}" for count in ("", "-[2-9]", "-[1-9][0-9]") for kind in ("png", "pdf")
    ]
    patterns = [f"figures/{name}{ending}" for name in figures for ending in endings]
    return {"report.html": is_page} | dict.fromkeys(patterns, is_figure)


_FIGURES = ("answer", "overview", "map", "distances", "budget", "sources", "chip", "depth", "shots")
REPORT_FILES = page_files(*_FIGURES)
"""What the report of a sweep may replace."""


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1 << 14)
