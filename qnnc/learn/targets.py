"""What a row is compared with: single vectors, or the centroids of clusters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qnnc import checks


@dataclass(frozen=True, eq=False)
class Targets:
    """`centres` has a row for each target. `clusters` is set if circuits superpose the members."""

    centres: np.ndarray
    clusters: tuple[np.ndarray, ...] = ()

    @classmethod
    def of_clusters(cls, clusters: Sequence[np.ndarray], centroid: str) -> "Targets":
        """The centroids of `clusters`, in superposition unless `centroid` is "mean"."""
        centres = np.array([members.mean(axis=0) for members in clusters])
        superposed = centroid != "mean" and max(map(len, clusters)) > 1
        return cls(centres, tuple(clusters) if superposed else ())

    @property
    def loaded(self) -> np.ndarray:
        """Every vector that the circuits load."""
        return np.vstack(self.clusters) if self.clusters else self.centres

    def members(self, target: int | None) -> np.ndarray:
        """The vectors that one target's circuit loads. None is the first target with the most."""
        if target is None:
            return max(self.clusters, key=len) if self.clusters else self.centres[:1]
        number = checks.whole_number("target", target, 0, len(self.centres) - 1)
        return self.clusters[number] if self.clusters else self.centres[[number]]


def check_searchable(centroid: str) -> None:
    """Raise ValueError if the coherent search cannot load clusters in this way."""
    if centroid == "fixed_members":
        raise ValueError(
            "centroid='fixed_members' is a sampled circuit, and the coherent search loads clusters "
            "by its oracles; use centroid='superposition', or source='sampled'"
        )


def exact_variance(members: np.ndarray) -> float:
    """The mean squared distance of the members from their centroid; 0 if they are all equal."""
    return float(members.var(axis=0).sum()) if (members != members[0]).any() else 0.0
