"""The section of one classification task: the paper's two plots, and both again on devices."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qnnc.study.figures.style import COLORS, GREY, add_legend, new_figure, styled
from qnnc.study.paper.axes import log_axes, tick
from qnnc.study.paper.curves import Results, TaskPoints
from qnnc.study.paper.effective import device_cells, device_table
from qnnc.study.paper.protocol import COPIES
from qnnc.study.paper.section import Section
from qnnc.study.paper.statements import NAMES, TARGETS, task_claims
from qnnc.study.paper.tasks import Task
from qnnc.study.sweeps.store import Store

_DEVICE_MARKERS = ("^", "D", "v", "P", "X")
_DEVICE_LINES = ("-", (0, (5, 1.5, 1, 1.5)), ":")
_MODEL_STYLES: dict[str, dict[str, Any]] = {
    "gaussian": {"marker": "o", "markersize": 3},
    "amplitude_model": {"linestyle": "--", "linewidth": 1.1},
}


def task_section(layout: TaskPoints, results: Results, store: Store) -> Section:
    """The claims, tables and figure of a task that ran."""
    task = layout.task
    curves, devices = results.table(layout.curves), device_table(layout, results, store)
    reduced = f", on {task.device_pca} principal components" if task.device_pca else ""
    credit = f" Credit: {layout.data.credit}." if layout.data.credit else ""
    caption = (
        f"Above: models of the error. Below: circuits under device noise, at 1,000 shots a pair"
        f"{reduced}. Vertical "
        "lines mark each device's effective ε on all features. Bars are one standard deviation "
        f"over the splits. Devices and amplitude estimation use fewer splits and at most "
        f"{curves.loc[curves['source'] != 'gaussian', 'n_test'].max()} test rows, so they can "
        "differ from the Gaussian curves even without noise."
    )
    return Section(
        task.title,
        task.text + credit,
        task_claims(task.name, layout, results),
        {task.name: curves, f"{task.name}_devices": devices},
        partial(_draw, layout, curves, devices),
        caption,
        device_cells(devices),
        "The neighbour classifier on each device at its calibration. The last three columns need "
        "no circuit: the same classifier on exact distances and on the vectors' norms alone, and "
        "always answering the commoner class.",
    )


def absent_section(task: Task, reason: str) -> Section:
    """The paper's statements about a task whose data are not at hand."""
    return Section(task.title, f"Not run: {reason}.", task_claims(task.name, None, Results()))


@styled()
def _draw(layout: TaskPoints, curves: pd.DataFrame, devices: pd.DataFrame) -> Figure:
    task, target = layout.task, TARGETS[layout.protocol.gaussian_on]
    figure = new_figure(5.0, task.title)
    grid = figure.subplots(2, 2, sharey=True, width_ratios=(3, 2))
    reduced = f", {task.device_pca} components" if task.device_pca else ""
    panels = {
        "epsilon": ("Error models", f"ε (Gaussian on {target})"),
        "train_share": (f"Gaussian model, ε = {tick(task.share_epsilon)}", "training share"),
        "noise_scale": (f"Device noise{reduced}", "noise scale (1 is the calibration)"),
        "device_train_share": (f"Calibrated noise{reduced}", "training share"),
    }
    styles = dict(_MODEL_STYLES)
    for i, device in enumerate(layout.protocol.devices):
        styles[device.name] = {
            "marker": _DEVICE_MARKERS[i % len(_DEVICE_MARKERS)],
            "linestyle": _DEVICE_LINES[i % len(_DEVICE_LINES)],
            "linewidth": 1.1,
        }
    colors = dict(zip(task.classifiers, COLORS, strict=False))
    for axes, (axis, (title, label)) in zip(grid.flat, panels.items(), strict=True):
        axes.set(title=title, xlabel=label)
        shown = curves[curves["axis"] == axis]
        for (source, classifier), part in shown.groupby(["source", "classifier"], sort=False):
            bars = None if source == "amplitude_model" else part["accuracy_sd"].fillna(0)
            style = styles[source] | {"color": colors[classifier], "elinewidth": 0.6}
            axes.errorbar(part["x"], part["accuracy"], bars, **style)
    for axes in grid[:, 0]:
        axes.set_ylabel("accuracy (%)")
    for axes in grid[:, 1]:
        axes.set(xlim=(0.04, 0.96), xticks=(0.1, 0.3, 0.5, 0.7, 0.9))
    top = grid[0, 0]
    log_axes(top, "x")
    top.set(xticks=(1e-4, 0.01, 1, 100, 1e4), ylim=(top.get_ylim()[0], 103))
    _mark_devices(top, devices[devices["features"] == devices["features"].max()], styles)
    labels = {"gaussian": "Gaussian model"}
    labels["amplitude_model"] = f"amplitude estimation, {COPIES} copies"
    handles = [Line2D([], [], color=color, linewidth=4) for color in colors.values()]
    handles += [Line2D([], [], color=GREY, **style) for style in styles.values()]
    add_legend(
        figure, handles, [*map(NAMES.__getitem__, colors), *(labels.get(s, s) for s in styles)]
    )
    return figure


def _mark_devices(axes: Axes, devices: pd.DataFrame, styles: dict[str, dict[str, Any]]) -> None:
    """The markers stand at different heights, because two devices can have nearly one ε."""
    for i, row in enumerate(devices.to_dict("records")):
        epsilon, style = row["effective_epsilon"], styles[row["device"]]
        if epsilon > 0:
            axes.axvline(epsilon, color=GREY, linewidth=0.7, linestyle=style["linestyle"], zorder=1)
            place = axes.get_xaxis_transform()
            axes.plot(epsilon, 0.03 + 0.05 * i, marker=style["marker"], color=GREY, transform=place)
