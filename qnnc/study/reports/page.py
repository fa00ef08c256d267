"""Builds one self-contained HTML page. Every string that goes in is escaped."""

import base64
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any

import joblib
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from qnnc import __version__, guard
from qnnc.study.figures.display import ShownFigure
from qnnc.study.figures.fonts import warn_of_missing
from qnnc.study.figures.style import render
from qnnc.study.labels import number
from qnnc.study.own_files import is_figure, is_page

_FOLDED_FROM_ROWS, _MOST_ROWS = 25, 2000
_NUMERIC = re.compile(r"-|[-+≥<]? ?\d[\d.,e+\-% ±µs]*")
_NARROW = "/* Repeated for the least width of each table. */\n"
_DRAWN = re.compile(
    r'data-key="(\w+)" style="width:(\d+)rem" src="data:image/png;base64,([^"]*)">'
    r".*?<code>figures/([\w-]+)\.pdf</code></figcaption>",
    re.DOTALL,
)
_WIDTH_STEP_REM, _WIDEST_REM = 6, 66


class Page:
    """Add the parts in order, then `save`. `earlier` is a page whose figures may serve again."""

    def __init__(self, title: str, subtitle: str = "", earlier: Path | None = None) -> None:
        self._title, self._earlier = title, _drawn_figures(earlier) if earlier else {}
        self._parts = [f"<h1>{escape(title)}</h1>", f'<p class="subtitle">{escape(subtitle)}</p>']
        self._figures: dict[str, bytes] = {}
        self._names: Counter[str] = Counter()
        self._without_font: set[str] = set()
        self._widths: set[int] = set()

    def section(self, title: str) -> None:
        """Start a section."""
        self._parts.append(f"<h2>{escape(title)}</h2>")

    def text(self, text: str) -> None:
        """Add a paragraph. Words between backticks are set as code."""
        html = re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))
        self._parts.append(f"<p>{html}</p>")

    def answer(self, sentences: Iterable[str]) -> None:
        """Add the few sentences that open a page."""
        self._parts.append(f'<p class="answer">{escape(" ".join(sentences))}</p>')

    def findings(self, sentences: Iterable[str]) -> None:
        """Add a list."""
        items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
        self._parts.append(f'<ul class="findings">{items}</ul>')

    def code(self, text: str) -> None:
        """Add a block to copy."""
        # A browser would break a line between the two hyphens of a flag.
        html = re.sub(r"(?<= )--[a-z-]+", r"<span>\g<0></span>", escape(text))
        self._parts.append(f"<pre>{html}</pre>")

    def table(self, rows: Sequence[Mapping[str, Any]], title: str = "Table") -> None:
        """Add rows that share their keys. A long table starts folded, under `title`."""
        if not rows:
            return
        cells = [[number(value) for value in row.values()] for row in rows[:_MOST_ROWS]]
        kinds = [
            ' class="number"' if all(map(_NUMERIC.fullmatch, column)) else ""
            for column in zip(*cells, strict=True)
        ]

        titles = [escape(title) for title in rows[0]]
        starts = [f'<td{kind} data-title="{t}">' for kind, t in zip(kinds, titles, strict=True)]
        head = "".join(map("<th{}>{}</th>".format, kinds, titles))
        body = "\n".join(
            f"<tr>{''.join(map('{}{}</td>'.format, starts, map(escape, row)))}</tr>"
            for row in cells
        )
        self._widths.add(width := _least_width(list(rows[0]), cells, kinds))
        html = (
            f'<div class="table"><table class="w{width}"><thead><tr>{head}</tr></thead>\n'
            f"<tbody>{body}</tbody></table></div>"
        )
        if len(rows) >= _FOLDED_FROM_ROWS:
            count = f"the first {len(cells):,} of " * (len(cells) < len(rows)) + f"{len(rows):,}"
            html = f"<details><summary>{escape(title)} ({count} rows)</summary>{html}</details>"
        self._parts.append(html)

    def figure(self, figure: Figure | partial[Figure], name: str, caption: str) -> None:
        """Embed a figure. It is also saved as figures/NAME.png and .pdf; then NAME-2, and so on.

        A `partial` is called only if the earlier page has no figure from the same arguments.
        """
        name = re.sub(r"[^a-z0-9]+", "_", name.lower())
        self._names[name] += 1
        name += f"-{self._names[name]}" * (self._names[name] > 1)
        key = _key_of(figure) if isinstance(figure, partial) else ""
        if key in self._earlier:
            width_rem, files = self._earlier[key]
        else:
            figure = figure() if isinstance(figure, partial) else figure
            if isinstance(figure, ShownFigure) and (missing := figure.settle_fonts()):
                # The user may yet install a font, so this one is always drawn anew.
                self._without_font, key = self._without_font | missing, ""
            width_rem, files = f"{figure.get_figwidth() * 8:.0f}", render(figure)
        self._figures |= {f"{name}.{kind}": content for kind, content in files.items()}
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" data-key="{key}" style="width:{width_rem}rem" '
            f'src="data:image/png;base64,{base64.b64encode(files["png"]).decode()}">'
            f"<figcaption><b>Figure {self._names.total()}.</b> {escape(caption)} "
            f"<code>figures/{name}.pdf</code></figcaption></figure>"
        )

    def html(self) -> str:
        """The whole page. It runs no script and fetches nothing."""
        css = resources.files("qnnc.study.reports").joinpath("page.css").read_text("utf-8")
        css, narrow = css.split(_NARROW)
        css += "".join(narrow.replace("WIDTH", str(width)) for width in sorted(self._widths))
        body = "\n".join(self._parts)
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{escape(self._title)}</title>\n<style>\n{css}</style></head>\n"
            f"<body><main>\n{body}\n</main></body></html>\n"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page and its figures, and remove those that only the page it replaces had."""
        path = Path(path)
        guard.check_replaceable(path, is_page)
        for name in self._figures:
            guard.check_replaceable(path.parent / "figures" / name, is_figure)
        old = path.read_text("utf-8", errors="replace") if path.is_file() else ""
        for name, content in self._figures.items():
            guard.write_atomically(path.parent / "figures" / name, content)
        guard.write_atomically(path, self.html())
        warn_of_missing(self._without_font)
        for stem in re.findall(r"<code>figures/([\w-]+)\.pdf</code></figcaption>", old):
            for name in {f"{stem}.png", f"{stem}.pdf"} - self._figures.keys():
                if guard.replaceable(stale := path.parent / "figures" / name, is_figure):
                    stale.unlink(missing_ok=True)


def _key_of(draw: partial[Figure]) -> str:
    """All that decides a figure in the reports' style. The rows' places in their table do not."""
    values = [v.to_csv(index=False) if isinstance(v, pd.DataFrame) else v for v in draw.args]
    call = [draw.func.__name__, values, draw.keywords, __version__, matplotlib.__version__]
    return str(joblib.hash(call))


def _drawn_figures(page: Path) -> dict[str, tuple[str, dict[str, bytes]]]:
    """By key, the width and the files of each figure that still lies beside the page unchanged."""
    found = {}
    html = page.read_text("utf-8", errors="replace") if page.is_file() else ""
    for key, width, embedded, stem in _DRAWN.findall(html):
        paths = {kind: page.parent / "figures" / f"{stem}.{kind}" for kind in ("png", "pdf")}
        with suppress(OSError):
            files = {kind: path.read_bytes() for kind, path in paths.items()}
            whole = files["pdf"].rstrip().endswith(b"%%EOF")
            if whole and base64.b64encode(files["png"]).decode() == embedded:
                found[key] = width, files
    return found


def _least_width(titles: list[str], cells: list[list[str]], kinds: list[str]) -> int:
    """The width in rem below which a table would run off the page, rounded up to a step."""
    rem = 0.0
    for title, column, is_number in zip(titles, zip(*cells, strict=True), kinds, strict=True):
        words = column if is_number else " ".join(column).split()
        longest = max([*map(len, words), *(1.15 * len(word) for word in title.split())], default=0)
        rem += 0.53 * longest + 1.1
    return min(_WIDTH_STEP_REM * math.ceil(rem / _WIDTH_STEP_REM), _WIDEST_REM)
