"""A sweep's means as a LaTeX table that goes into a paper as it is."""

import re
from collections.abc import Iterable
from textwrap import wrap
from typing import Any

import pandas as pd

from qnnc.study import labels
from qnnc.study.reports import tables
from qnnc.study.stats.analysis import checked_quantities, means_of, with_quantities
from qnnc.study.stats.intervals import least_variance, mean_interval
from qnnc.study.stats.reference import main_rows
from qnnc.study.sweeps.rows import groups, scored, settings_in

_USUAL = ["accuracy", "classical_accuracy", "norm_only_accuracy", "majority_accuracy"]
_HEADING_WIDTH = 10


def latex_table(
    rows: pd.DataFrame, quantities: Any = None, *, caption: str | None = None, label: str = ""
) -> str:
    r"""Return a LaTeX table of a sweep: the settings that vary, and means with 95% intervals.

    It needs `\usepackage{booktabs}`, and nothing else. Names are escaped. A chip's errors are
    those that were simulated, and the points of an error budget are left out.

    Args:
        quantities: One or many result columns. By default they are the accuracy and its controls,
            which for the search include the one without Grover steps, and the nearest rows found.
        caption: Your own caption, in LaTeX. The default names the settings that all rows share,
            and "" gives the `tabular` alone.
        label: The name by which `\ref` finds the table.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_scales=[0, 1], n_train=9, n_test=6, progress=False)
    >>> print(qnnc.latex_table(rows, "majority_accuracy", caption=""))
    \begin{tabular}{rr}
    \toprule
    \shortstack[r]{noise\\scale} & \shortstack[r]{majority\\class (\%)} \\
    \midrule
    0 & $33.3 \pm 12.0$ \\
    1 & $33.3 \pm 12.0$ \\
    \bottomrule
    \end{tabular}
    """
    if (rows := main_rows(scored(rows))).empty:
        raise ValueError("there is no finished point for a table; see the column `error`")
    if not re.fullmatch(r"[\w:.-]*", label, re.ASCII):
        raise ValueError(f"label {label!r} would break LaTeX; use letters, digits and : . - _")
    if quantities is None:
        names = [*_USUAL, *tables.own_quantities(rows)]
        quantities = [name for name in names if rows[name].notna().any()]
    many = isinstance(quantities, Iterable) and not isinstance(quantities, str)
    names = checked_quantities(rows, list(quantities) if many else [quantities])
    means = means_of(rows, [])
    columns = tables.telling_settings(means) or ["dataset"]
    settings = [tables.setting_cells(row, columns) for row in means.to_dict("records")]
    numeric = [pd.api.types.is_numeric_dtype(means[name]) for name in columns]
    aligns = ["lr"[is_number] for is_number in numeric] + ["r"] * len(names)
    titles = [*settings[0], *(labels.quantity_name(n) + " (%)" * labels.is_share(n) for n in names)]
    parts = groups(with_quantities(rows), settings_in(rows))
    body = [
        [*map(labels.latex_text, cells.values()), *(_mean(part, name) for name in names)]
        for cells, part in zip(settings, parts, strict=True)
    ]
    lines = [rf"\begin{{tabular}}{{{''.join(aligns)}}}", r"\toprule"]
    lines += [_line(map(_heading, titles, aligns)), r"\midrule", *map(_line, body)]
    lines += [r"\bottomrule", r"\end{tabular}"]
    if caption == "":
        return "\n".join(lines)
    caption = labels.latex_text(_caption(rows, means)) if caption is None else caption
    opening = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}"]
    opening += [rf"\label{{{label}}}"] * bool(label)
    return "\n".join([*opening, r"\smallskip" + _size(body), *lines, r"\end{table}"])


def _size(body: list[list[str]]) -> str:
    """The largest font in which these cells fit a line of LaTeX's article class."""
    printed = [[re.sub(r"\\[a-z]+|[\\${}^]", "", cell) for cell in row] for row in body]
    characters = sum(max(7, *map(len, column)) + 2 for column in zip(*printed, strict=True))
    if characters <= 66:
        return r"\small"
    return (
        r"\footnotesize" if characters <= 79 else r"\scriptsize"
    ) + r"\setlength{\tabcolsep}{3pt}"


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(title: str, align: str) -> str:
    lines = wrap(title, _HEADING_WIDTH, break_long_words=False, break_on_hyphens=False)
    stacked = r"\\".join(map(labels.latex_text, lines))
    return rf"\shortstack[{align}]{{{stacked}}}" if len(lines) > 1 else stacked


def _mean(rows: pd.DataFrame, name: str) -> str:
    """The mean, and half the width of Student's interval."""
    least = least_variance(rows) if name.endswith("accuracy") else 0
    mean, _, high = mean_interval(rows[name].astype(float), least)
    scale, decimals = (100, 1) if labels.is_share(name) else (1, None)
    text = tables.plus_minus(scale * mean, scale * (high - mean), decimals)
    text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text).replace(",", "{,}")
    return "--" if text == "-" else "$" + text.replace("±", r"\pm").replace("inf", r"\infty") + "$"


def _caption(rows: pd.DataFrame, means: pd.DataFrame) -> str:
    fewest, most = means["repeats"].agg(["min", "max"])
    count = f"{most}" if fewest == most else f"{fewest} to {most}"
    said = f"Means over {count} random splits, ± the half-width of their 95% interval."
    shared = labels.figure_title(rows, rows)
    return f"Simulated: {shared}. " * bool(shared) + (said if most > 1 else "One random split.")
