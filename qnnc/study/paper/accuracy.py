"""The section of one classification task: the paper's two plots, and both again on devices."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qnnc.study.figures.axes import log_axes, tick
from qnnc.study.figures.style import COLORS, GREY, add_legend, new_figure, styled
from qnnc.study.labels import number
from qnnc.study.paper.claims import Estimate
from qnnc.study.paper.curves import Results, TaskPoints
from qnnc.study.paper.protocol import COPIES
from qnnc.study.paper.section import Section, Shown
from qnnc.study.paper.statements import NAMES, TARGETS, task_claims
from qnnc.study.paper.tasks import Classification
from qnnc.study.sweeps.point import Point
from qnnc.study.sweeps.store import Store

_MEANS = ("distance_bias", "distance_spread", "qubits", "two_qubit_gates")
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
    about = (
        "The neighbour classifier on each device at its calibration. The last three columns need "
        "no circuit: the same classifier on exact distances and on the vectors' norms alone, and "
        "always answering the commoner class."
    )
    return Section(
        task.title,
        task.text + credit,
        task_claims(task.name, layout, results),
        {task.name: curves, f"{task.name}_devices": devices},
        partial(_draw, layout, curves, devices),
        caption,
        (Shown(about, _device_cells(devices)),),
    )


def absent_section(task: Classification, reason: str) -> Section:
    """The paper's statements about a task whose data are not at hand."""
    return Section(task.title, f"Not run: {reason}.", task_claims(task.name, None, Results()))


def device_table(layout: TaskPoints, results: Results, store: Store) -> pd.DataFrame:
    """A row for each device at its calibration, on all features and on any reduced set of them.

    Its effective ε is that at which the Gaussian model has the RMS error of its circuits.
    """
    rows = []
    for device in layout.protocol.devices:
        runs = [layout.at_full_width(device)]
        if layout.task.device_pca:
            runs.append(layout.on_device("neighbors", device))
        for points in runs:
            epsilon = results.values(points, "distance_rmse")
            if layout.protocol.gaussian_on == "distance":
                epsilon = np.array([_distance_error(point, store) for point in points])
            row: dict[str, Any] = {
                "device": device.name,
                "gaussian_on": layout.protocol.gaussian_on,
            }
            row |= zip(
                ("effective_epsilon", "effective_epsilon_sd"), Estimate.of(epsilon), strict=True
            )
            found = {"nearest_found": 100 * results.values(points, "nearest_found").mean()}
            rows.append(row | results.scores(points, *_MEANS) | found)
    return pd.DataFrame(rows).sort_values("features", ascending=False, kind="stable")


def _device_cells(table: pd.DataFrame) -> list[dict[str, str]]:
    """`device_table`, for reading."""
    return [
        {
            "device": row["device"],
            "features": number(row["features"]),
            "train x test": f"{row['n_train']}x{row['n_test']}",
            "qubits": number(row["qubits"]),
            "two-qubit gates": number(row["two_qubit_gates"]),
            "effective ε": Estimate(row["effective_epsilon"], row["effective_epsilon_sd"]).text(),
            "bias of d²": number(row["distance_bias"]),
            "nearest found": Estimate(row["nearest_found"]).text("%"),
            "neighbour": Estimate(row["accuracy"], row["accuracy_sd"]).text("%"),
            "exact distances": Estimate(row["classical_accuracy"]).text("%"),
            "norms only": Estimate(row["norm_only_accuracy"]).text("%"),
            "majority class": Estimate(row["majority_accuracy"]).text("%"),
        }
        for row in table.to_dict("records")
    ]


def _distance_error(point: Point, store: Store) -> float:
    """The RMS error of d, over the pairs that the store keeps of a point."""
    record = store.record(point.key)
    if record is None:
        return np.nan
    true, estimated = np.sqrt(np.maximum(record["result"]["sample"], 0)).T
    return float(np.sqrt(np.mean(np.square(estimated - true))))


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
