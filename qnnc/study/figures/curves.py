"""Results against a swept number, with one curve for each of the other settings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qnnc import checks
from qnnc.study import labels
from qnnc.study.figures import layout, style
from qnnc.study.figures.axes import label_quantity, scale_axis
from qnnc.study.figures.controls import draw_controls
from qnnc.study.figures.style import COLORS, GREY, MARKERS
from qnnc.study.labels import describe, varying
from qnnc.study.stats.analysis import checked_quantities, means_of
from qnnc.study.stats.axes import AXES, as_simulated, swept_axis
from qnnc.study.stats.reference import main_rows
from qnnc.study.sweeps.rows import groups, keys, scored

HOLLOW: dict[str, Any] = {"linestyle": "--", "markerfacecolor": "white"}

_NO_GROVER = "the same without Grover steps"
_DASHES = ("-", (0, (4, 1, 1, 1)), (0, (1.5, 1)), (0, (7, 1.5)))
_MARKS = {"classical_accuracy": "|", "norm_only_accuracy": "x", "majority_accuracy": "+"}


def plot_sweep(
    rows: pd.DataFrame,
    x: str | None = None,
    *,
    quantity: Any = None,
    panels: str | None = None,
    ax: Any = None,
    figsize: Any = None,
    title: str | None = None,
) -> Figure:
    """Return a figure of distance error and accuracy against the numeric setting `x`.

    There is a curve for each value of the other settings, with a band of one standard deviation,
    and grey lines for the controls. By default `x` is the first number that was swept; if none was,
    each setting gets a dot. The points of an error budget are left out. Fonts, lines and the colour
    cycle are those of Matplotlib's `rcParams`.

    Args:
        quantity: One or many result columns, or "accuracy_lost". Each gets a panel.
        panels: A setting, such as "device", each of whose values gets panels of its own.
        ax: Your own axes, one for each panel. A single one shows the accuracy by default.
        figsize: The width and the height in inches, or the width alone. Panels that do not fit
            side by side go below each other.
        title: The default names the settings that all rows share, and "" leaves it out.

    >>> import qnnc
    >>> rows = qnnc.sweep("iris", noise_scales=1, n_neighbors=[1, 3], n_test=9, progress=False)
    >>> qnnc.plot_sweep(rows, "n_neighbors", figsize=3.4).axes[1].get_xlabel()
    'neighbours that vote'
    """
    rows = plotted_rows(rows)
    x = swept_axis(rows) if x is None else checks.one_of("numeric setting", x, AXES)
    if x is not None and (x not in rows or rows[x].isna().all()):
        raise ValueError(f"no row has a value of {x}; sweep it, or plot against another setting")
    layout.check_panels(rows, panels, x)
    if x is not None:
        check_colors(rows, x, panels)
    usual = labels.figure_title(rows, rows, x or "")
    return curve_figure(rows, x, usual, quantity, panels, layout.Frame(ax, figsize, title))


def curve_figure(
    rows: pd.DataFrame,
    x: str | None,
    title: str = "",
    quantity: Any = None,
    panels: str | None = None,
    frame: layout.Frame = layout.Frame(),  # noqa: B008
) -> Figure:
    """Panels against `x`, with bands of one standard deviation. Without `x`, a dot each."""
    rows = scored(rows)
    usual = ["distance_rmse", "accuracy"]
    if labels.has_search(rows):
        usual = ["accuracy", "nearest_found"]
    usual = [name for name in usual if rows[name].notna().any()]
    quantities = checked_quantities(rows, layout.chosen(quantity, usual, "accuracy", frame))
    if x is None:
        draws = layout.by_setting(rows, panels, quantities, _draw_dots)
        size = layout.PanelSize(3.2, 0.9 + 0.38 * len(means_of(rows, [])))
        return layout.draw_panels(draws, frame, title, size, sharey=panels is None)
    curves = Curves(as_simulated(rows, x), x, panels)
    return layout.draw_panels(curves.draws(quantities, curves.draw_bands), frame, title)


def draw_curves(
    axes: Axes, rows: pd.DataFrame, x: str, measure: str = "accuracy"
) -> tuple[list[Any], list[str]]:
    """Draw one measure of `rows` on `axes`, and return the handles and labels for a legend."""
    curves = Curves(as_simulated(scored(rows), x), x)
    legend = curves.draw_bands(axes, curves.rows, measure)
    return list(legend.values()), list(legend)


class Curves:
    """The curves of some rows along `x`. Each has one name and one look in all `panels`."""

    def __init__(self, rows: pd.DataFrame, x: str, panels: str | None = None) -> None:
        self.rows, self.x, self.panels = rows, x, panels
        self.columns = varying(rows, x, panels or "")
        others = [name for name in self.columns if name != "device"]
        self._others, self._order = others, list(dict.fromkeys(keys(rows, others)))

    def draws(self, quantities: list[str], draw: Any) -> list[Any]:
        """`draw` for each panel, as `layout.draw_panels` takes them."""
        return layout.by_setting(self.rows, self.panels, quantities, draw)

    def look(self, row: pd.Series) -> dict[str, Any]:
        """A chip keeps its colour, unless the colours have to tell other settings apart."""
        index = self._order.index(tuple(None if pd.isna(v) else v for v in row[self._others]))
        if not self._others:
            return style.chip_style(row["device"])
        if "device" not in self.columns:
            return style.further_style(index)
        marks = {
            "marker": MARKERS[index % len(MARKERS)],
            "linestyle": _DASHES[index % len(_DASHES)],
        }
        return style.chip_style(row["device"]) | marks

    def name(self, row: pd.Series, *more: str) -> str:
        """A curve's entry in the legend."""
        chip = describe(row, ["device"]) or describe(row, ["distance_source"])
        return describe(row, [*self.columns, *more]) or chip or "quantum"

    def controls(self, axes: Axes, rows: pd.DataFrame) -> layout.Legend:
        """Draw the controls of the accuracy."""
        return draw_controls(
            axes, rows, self.x, lambda row: self.look(row)["color"], not self.panels
        )

    def draw_bands(self, axes: Axes, rows: pd.DataFrame, quantity: str) -> layout.Legend:
        """A setting that has no `x`, such as exact probabilities against shots, is a level line."""
        x, control = self.x, _no_grover(rows, quantity)
        means, legend = means_of(rows, [quantity, *control]), {}
        if x == "noise_scale":
            means[x] = means[x].mask(means["noise_source"] == "shots")
        for setting in groups(means.assign(level=means[x].isna()), self.columns):
            for curve in groups(setting.sort_values(x), ["level"]):
                first, look = labels.shared_row(curve), self.look(curve.iloc[0])
                at, mean, sd = curve[[x, quantity, f"{quantity}_sd"]].to_numpy(float).T
                if first["level"]:
                    name = self.name(first, *[x] * (x != "noise_scale"))
                    legend[name] = axes.axhline(mean[0], color=look["color"], linestyle="-.")
                    continue
                [legend[self.name(first)]] = axes.plot(at, mean, **look)
                low = np.maximum(mean - sd, mean / 10 if quantity == "distance_rmse" else -np.inf)
                high = np.minimum(mean + sd, 1 if labels.is_share(quantity) else np.inf)
                axes.fill_between(at, low, high, color=look["color"], alpha=0.16, linewidth=0)
                for name in control:
                    axes.plot(at, curve[name].to_numpy(float), **look | HOLLOW, zorder=1.9)
        if control:
            legend[_NO_GROVER] = Line2D([], [], color=GREY, marker="o", **HOLLOW)
        if quantity == "accuracy":
            legend |= self.controls(axes, rows)
        label_quantity(axes, quantity, means[quantity])
        scale_axis(axes, x, np.unique(means[x].dropna().to_numpy(float)))
        return legend


def facets(rows: pd.DataFrame, x: str | None, most: int = len(COLORS)) -> Iterator[pd.DataFrame]:
    """Divide rows into parts of at most `most` curves, by the setting with the fewest values."""
    columns = varying(rows, x or "")
    if not columns or len(rows[columns].drop_duplicates()) <= most:
        yield rows
        return
    if len(columns) == 1:
        curves = list(groups(rows, columns))
        yield from (pd.concat(curves[i : i + most]) for i in range(0, len(curves), most))
        return
    fewest = min(columns, key=lambda name: rows[name].nunique(dropna=False))
    for part in groups(rows, [fewest]):
        yield from facets(part, x, most)


def plotted_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The finished rows, without those of an error budget."""
    if (rows := scored(rows)).empty:
        raise ValueError("there is no finished point to plot; see the column `error`")
    return main_rows(rows)


def check_colors(rows: pd.DataFrame, x: str, panels: str | None = None) -> None:
    """Refuse more curves along `x` than there are colours."""
    columns = varying(rows, x, panels or "")
    if (count := len(list(groups(rows, columns)))) > len(COLORS):
        raise ValueError(
            f"these rows make {count} curves, by {', '.join(columns)}, and a panel tells "
            f"{len(COLORS)} apart; select fewer rows, or give one of those settings as panels"
        )


def _no_grover(rows: pd.DataFrame, quantity: str) -> list[str]:
    """The column of this quantity for a search without Grover steps, if the rows fill it."""
    return [name for name in [f"no_grover_{quantity}"] if name in rows and rows[name].notna().any()]


def _draw_dots(axes: Axes, rows: pd.DataFrame, quantity: str) -> layout.Legend:
    marks = dict(_MARKS if quantity == "accuracy" else {}) | dict.fromkeys(
        _no_grover(rows, quantity), "d"
    )
    means = means_of(rows, [quantity, *marks])
    records, columns = means.to_dict("records"), varying(means) or ["dataset"]
    for at, row in enumerate(records):
        look: dict[str, Any] = style.chip_style(row["device"]) | {"capsize": 2}
        axes.errorbar(row[quantity], at, xerr=np.nan_to_num(row[f"{quantity}_sd"]), **look)
    legend: layout.Legend = {}
    for name, mark in marks.items():
        if means[name].notna().any():
            label = _NO_GROVER if name.startswith("no_grover") else labels.quantity_name(name)
            look = {"markersize": 12 if mark == "|" else 7, "markerfacecolor": "none", "zorder": 3}
            [legend[label]] = axes.plot(means[name], range(len(means)), mark, color=GREY, **look)
    room = 0.4 * axes.figure.bbox.width / axes.figure.dpi
    names = [
        style.wrapped(describe(row, columns), min(room, 2.2), "ytick.labelsize") for row in records
    ]
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    if quantity == "distance_rmse":
        axes.set_xlim(left=0)
    label_quantity(axes, quantity, means[quantity], "x")
    return legend
