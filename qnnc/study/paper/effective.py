"""Each device's effective ε: the Gaussian model's ε that has the RMS error of its circuits."""

from typing import Any

import numpy as np
import pandas as pd

from qnnc.study.labels import number
from qnnc.study.paper.claims import Estimate
from qnnc.study.paper.curves import Results, TaskPoints
from qnnc.study.sweeps.point import Point
from qnnc.study.sweeps.store import Store


def device_table(layout: TaskPoints, results: Results, store: Store) -> pd.DataFrame:
    """A row for each device at its calibration, on all features and on any reduced set of them."""
    rows = []
    for device in layout.protocol.devices:
        runs = [layout.at_full_width(device)]
        if layout.task.device_pca:
            runs.append(layout.on_device("neighbors", device))
        for points in runs:
            first = points[0]
            epsilon = results.values(points, "distance_rmse")
            if layout.protocol.gaussian_on == "distance":
                epsilon = np.array([_distance_error(point, store) for point in points])
            row: dict[str, Any] = {
                "device": device.name,
                "features": first.pca or layout.data.X.shape[1],
                "n_train": first.n_train,
                "n_test": first.n_test,
                "repeats": len(points),
                "gaussian_on": layout.protocol.gaussian_on,
            }
            row["effective_epsilon"], row["effective_epsilon_sd"] = Estimate.of(epsilon)
            row["accuracy"], row["accuracy_sd"] = Estimate.of(results.accuracy(points))
            row |= results.controls(points)
            row["nearest_found"] = 100 * results.values(points, "nearest_found").mean()
            for column in ("distance_bias", "distance_spread", "qubits", "two_qubit_gates"):
                row[column] = results.values(points, column).mean()
            rows.append(row)
    return pd.DataFrame(rows).sort_values("features", ascending=False, kind="stable")


def device_cells(table: pd.DataFrame) -> list[dict[str, str]]:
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
