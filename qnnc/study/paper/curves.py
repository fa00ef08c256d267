"""Lays out a task as curves of sweep points, and reads their results back."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qnnc import names
from qnnc.data.datasets import Dataset
from qnnc.study.paper.claims import Estimate
from qnnc.study.paper.protocol import COPIES, Protocol
from qnnc.study.paper.tasks import Classification
from qnnc.study.sweeps.point import Point
from qnnc.study.sweeps.rows import CONTROLS as FURTHER_CONTROLS

CONTROLS = ("classical_accuracy", *FURTHER_CONTROLS)


class Curve(NamedTuple):
    """`source` is "gaussian", "amplitude_model" or a device's name. `points[i]` repeat `x[i]`."""

    axis: str
    source: str
    classifier: str
    x: tuple[float, ...]
    points: list[list[Point]]


@dataclass(frozen=True, eq=False)
class TaskPoints:
    """The points of one task."""

    task: Classification
    data: Dataset
    protocol: Protocol

    def gaussian(
        self,
        classifier: str,
        epsilon: float | None = None,
        share: float | None = None,
        on: str | None = None,
    ) -> list[Point]:
        """The repeats of one setting of the ε sweep or, given a `share`, of the share sweep."""
        # A large test part makes a steady figure with half the repeats.
        halved = share is not None and self.task.sizes is not None
        return self._repeats(
            max(2, self.protocol.repeats // 2) if halved else self.protocol.repeats,
            classifier=classifier,
            distance_source="gaussian",
            gaussian_on=on or self.protocol.gaussian_on,
            epsilon=self.task.share_epsilon if epsilon is None else epsilon,
            **self._sizes(share),
        )

    def on_device(
        self, classifier: str, device: Any, noise_scale: float = 1, share: float | None = None
    ) -> list[Point]:
        """The repeats of one setting under a device's noise."""
        return self._repeats(
            self.protocol.device_repeats,
            classifier=classifier,
            # A superposition over a whole class is far deeper than any chip runs.
            centroid="mean",
            device=device,
            noise_scale=noise_scale,
            pca=self.task.device_pca,
            unit_length=self.task.device_pca is not None,
            **self._sizes(share, self.protocol.most_test_rows),
        )

    def at_full_width(self, device: Any) -> list[Point]:
        """The neighbour points, on all features, that give a device's effective ε."""
        if self.task.device_pca is None:
            return self.on_device("neighbors", device)
        n_train, n_test, repeats = self.protocol.wide_sample
        return self._repeats(repeats, device=device, n_train=n_train, n_test=n_test)

    @cached_property
    def curves(self) -> list[Curve]:
        """Every curve of the task's figure."""
        return [curve for name in self.task.classifiers for curve in self._curves_of(name)]

    def points(self) -> Iterator[Point]:
        """All that must run. Statements made at an ε that matters are tested on d² and on d."""
        for curve in self.curves:
            for repeats in curve.points:
                yield from repeats
        for on in names.GAUSSIAN_TARGETS:
            for classifier in self.task.classifiers:
                if self.task.sizes is None:
                    settings: list[dict[str, Any]] = [{"epsilon": 1}, {"epsilon": 10}]
                else:
                    shares = (0.1, 0.9) if classifier == "neighbors" else (0.5,)
                    settings = [{"share": share} for share in shares]
                for setting in settings:
                    yield from self.gaussian(classifier, on=on, **setting)
        for device in self.protocol.devices:
            yield from self.at_full_width(device)

    def _curves_of(self, classifier: str) -> Iterator[Curve]:
        plan = self.protocol
        points = [self.gaussian(classifier, epsilon) for epsilon in plan.epsilons]
        yield Curve("epsilon", "gaussian", classifier, plan.epsilons, points)
        points = [self._amplitude(classifier, epsilon) for epsilon in plan.amplitude_epsilons]
        yield Curve("epsilon", "amplitude_model", classifier, plan.amplitude_epsilons, points)
        points = [self.gaussian(classifier, share=share) for share in plan.shares]
        yield Curve("train_share", "gaussian", classifier, plan.shares, points)
        for device in plan.devices:
            points = [self.on_device(classifier, device, scale) for scale in plan.noise_scales]
            yield Curve("noise_scale", device.name, classifier, plan.noise_scales, points)
            points = [self.on_device(classifier, device, 1, share) for share in plan.device_shares]
            yield Curve("device_train_share", device.name, classifier, plan.device_shares, points)

    def _amplitude(self, classifier: str, epsilon: float) -> list[Point]:
        return self._repeats(
            self.protocol.amplitude_repeats,
            classifier=classifier,
            distance_source="amplitude_model",
            epsilon=epsilon,
            copies=COPIES,
            **self._sizes(None, self.protocol.most_test_rows),
        )

    def _sizes(self, share: float | None, most_test_rows: int | None = None) -> dict[str, int]:
        rows = len(self.data.X)
        if share is None and self.task.sizes:
            n_train, n_test = self.task.sizes
        else:
            n_train = round(10 * (share or 0.5)) * rows // 10
            n_test = rows - n_train
        if most_test_rows is not None:
            n_test = min(n_test, most_test_rows, self.task.sizes[1] if self.task.sizes else rows)
        return {"n_train": n_train, "n_test": n_test}

    def _repeats(self, count: int, **settings: Any) -> list[Point]:
        return repeats_of(self.data, self.protocol, count, **settings)


def repeats_of(data: Dataset, protocol: Protocol, count: int, **settings: Any) -> list[Point]:
    """One setting on `count` plain random splits. The data are taken as they are."""
    fixed: dict[str, Any] = {"standardize": False, "stratify": False, "device": None}
    fixed |= {"seed": protocol.seed, **settings}
    return [Point(data, repeat=repeat, **fixed) for repeat in range(count)]


class Results:
    """The rows of `run_points`, by point. A point that failed or did not run gives NaN."""

    def __init__(self, rows: pd.DataFrame | None = None) -> None:
        records = [] if rows is None else rows.to_dict("records")
        self._rows = {record["key"]: record for record in records}

    def values(self, points: list[Point], column: str) -> np.ndarray:
        """One column, with an entry for each point."""
        cells = [self._rows.get(point.key, {}).get(column) for point in points]
        return np.array([np.nan if pd.isna(cell) else cell for cell in cells], dtype=float)

    def accuracy(self, points: list[Point]) -> np.ndarray:
        """In percent."""
        return 100 * self.values(points, "accuracy")

    def controls(self, points: list[Point]) -> dict[str, float]:
        """The mean of each of the `CONTROLS`, in percent."""
        return {column: 100 * self.values(points, column).mean() for column in CONTROLS}

    def scores(self, points: list[Point], *columns: str) -> dict[str, Any]:
        """The sizes, the accuracy and the controls of one setting, and the mean of `columns`."""
        first, (mean, sd) = points[0], Estimate.of(self.accuracy(points))
        row = {"features": first.pca or first.dataset.X.shape[1], "n_train": first.n_train}
        row |= {"n_test": first.n_test, "repeats": len(points), "accuracy": mean, "accuracy_sd": sd}
        row |= self.controls(points)
        return row | {column: self.values(points, column).mean() for column in columns}

    def table(self, curves: list[Curve]) -> pd.DataFrame:
        """A row for each plotted marker: means over the repeats, with accuracies in percent."""
        rows = []
        for curve in curves:
            for x, points in zip(curve.x, curve.points, strict=True):
                accuracy = pd.Series(self.accuracy(points))
                rows.append(
                    {"axis": curve.axis, "source": curve.source, "classifier": curve.classifier}
                    | {"x": x, "accuracy": accuracy.mean(), "accuracy_sd": accuracy.std()}
                    | self.controls(points)
                    | {"repeats": accuracy.count()}
                    | {"distance_rmse": self.values(points, "distance_rmse").mean()}
                    | {"n_train": points[0].n_train, "n_test": points[0].n_test}
                    | {"pca": points[0].pca, "gaussian_on": points[0].gaussian_on}
                )
        return pd.DataFrame(rows)
