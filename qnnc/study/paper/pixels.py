"""The digits on devices at their full width, by the shallow encoding, beside PCA as the control."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from qnnc.circuits.distance.shape import UNSIGNED
from qnnc.data.datasets import Dataset
from qnnc.study.labels import number
from qnnc.study.paper.claims import Estimate
from qnnc.study.paper.curves import Results, repeats_of
from qnnc.study.paper.protocol import Protocol
from qnnc.study.paper.same_gates import components_within
from qnnc.study.paper.section import Shown
from qnnc.study.sweeps.point import Point

TABLE = "digits_pixels"
LAYERS, SHOTS = 4, 10_000
_SHALLOW: dict[str, Any] = {"encoding": "shallow", "layers": LAYERS, **UNSIGNED}


@dataclass(frozen=True, eq=False)
class PixelRuns:
    """The points on images whose pixels are not z-scored."""

    images: Dataset
    protocol: Protocol

    @cached_property
    def runs(self) -> list[list[Point]]:
        """The repeats of each row: the shallow encoding without noise, then both on each device."""
        runs = [self._repeats(**_SHALLOW)]
        for device in self.protocol.devices:
            runs.append(self._repeats(device=device, **_SHALLOW))
            try:
                count = components_within(device, self.images.X.shape[1], **_SHALLOW)
            except ValueError:
                continue  # The device is too small, which its failed points will say.
            runs.append(self._repeats(device=device, pca=min(count, self.protocol.pixel_sample[0])))
        return runs

    def table(self, results: Results) -> pd.DataFrame:
        """A row for each of the `runs`, with accuracies in percent."""
        return pd.DataFrame(
            {"device": run[0].device.name if run[0].device else "none"}
            | {"encoding": run[0].encoding, "pca": run[0].pca}
            | results.scores(run, "loading_fidelity", "qubits", "two_qubit_gates")
            for run in self.runs
        )

    def shown(self, table: pd.DataFrame) -> Shown:
        """`table`, for reading, under the words that say how it departs from the paper."""
        n_train, n_test = self.protocol.pixel_sample
        text = (
            f"The neighbour classifier on all {self.images.X.shape[1]} pixels, loaded "
            f"approximately by the shallow encoding with {LAYERS} layers. These rows use raw "
            "pixels, scaled to unit length, where the paper z-scores them, because z-scored images "
            "need a further qubit for their signs and load less faithfully. The rows therefore "
            "judge no statement of the paper. "
            "The control on each device is the same classifier on principal components (PCA), as "
            "many as exact loading fits into no more two-qubit gates. Each row trains on "
            f"{n_train:,} images and tests on {n_test:,}, at {SHOTS:,} shots a pair without "
            f"mitigation (splits: {self.protocol.device_repeats})."
        )
        cells = [
            {
                "device": row["device"],
                "loading": "shallow" if pd.isna(row["pca"]) else "PCA",
                "features": number(row["features"]),
                "qubits": number(row["qubits"]),
                "two-qubit gates": number(row["two_qubit_gates"]),
                "neighbour": Estimate(row["accuracy"], row["accuracy_sd"]).text("%"),
                "exact distances": Estimate(row["classical_accuracy"]).text("%"),
                "majority class": Estimate(row["majority_accuracy"]).text("%"),
            }
            for row in table.to_dict("records")
        ]
        return Shown(text, cells)

    def _repeats(self, **settings: Any) -> list[Point]:
        n_train, n_test = self.protocol.pixel_sample
        settings |= {"n_train": n_train, "n_test": n_test, "shots": SHOTS, "unit_length": True}
        return repeats_of(self.images, self.protocol, self.protocol.device_repeats, **settings)
