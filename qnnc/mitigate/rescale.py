"""Rescaling: measures the line from ideal to noisy probabilities on known pairs, and inverts it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qnnc.circuits.distance.shape import DistanceCircuit, Shape
from qnnc.mitigate.measured import LEAST_CONTRAST, Measured

PROBES = 32
_SMOOTH_WAVES = 8


@dataclass(frozen=True)
class Rescaling:
    """The line measured = offset + slope × ideal, with the covariance of (offset, slope)."""

    offset: float
    slope: float
    covariance: np.ndarray

    @classmethod
    def calibrate(cls, known: np.ndarray, measured: Measured) -> "Rescaling":
        """Fit the line to circuits whose ideal probabilities are `known` by construction."""
        if np.ptp(known) < 1e-12:
            raise ValueError(
                "unit vectors of this length all give one probability, so there is no line to "
                "fit; use more features, or drop the rescale mitigation"
            )
        solve = np.linalg.pinv(np.stack([np.ones_like(known), known], axis=1))
        offset, slope = solve @ measured.value
        if slope < LEAST_CONTRAST:
            raise ValueError(
                "the calibration circuits keep no signal to rescale; "
                "add shots, lower the noise scale or drop the rescale mitigation"
            )
        return cls(offset, slope, solve * measured.variance @ solve.T)

    def apply(self, measured: Measured) -> Measured:
        value = (measured.value - self.offset) / self.slope
        (offset_variance, both), (_, slope_variance) = self.covariance
        of_line = offset_variance + 2 * both * value + slope_variance * value**2
        return Measured(value, (measured.variance + of_line) / self.slope**2)


def probes(shape: Shape, logical: DistanceCircuit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of X and of Y, and the probability that each X[n] with Y[n] has without noise.

    With fixed members, Y is one cluster for all rows, so that one backward run serves them.
    """
    if shape.fixed_members:
        X, Y, squared = _cluster_probes(shape)
        return X, Y, shape.probability(squared, logical.gain(X, Y), X, Y)[:, 0]
    pairs = probe_pairs(shape.n_features, shape.signed, smooth=bool(logical.loaded))
    X, Y, squared = map(np.array, zip(*pairs, strict=True))
    if logical.loaded:
        # An approximate loader runs the vectors that it fitted, not those that it was given.
        offset, slope = map(np.diag, shape.distance_line(X, Y))
        squared = offset - slope * np.sum(logical.loaded(X) * logical.loaded(Y), axis=1)
    Y = np.tile(Y, (1, shape.n_members))
    return X, Y, np.diag(shape.probability(np.diag(squared), logical.gain(X, Y), X, Y))


def _cluster_probes(shape: Shape) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Members scattered evenly about a unit vector, and unit vectors at set angles to that one."""
    rng, size = np.random.default_rng(0), shape.n_features
    scatter = rng.normal(size=(shape.n_members, size)) / np.sqrt(4 * size)
    pairs = zip(*probe_pairs(size), strict=True)
    starts, ends, squared = map(np.array, pairs)
    # A reflection takes each pair's first vector to the centre, and keeps its distance.
    centre = starts[0]
    normals = starts - centre
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    X = ends - 2 * normals * np.sum(normals * ends, axis=1, keepdims=True)
    return X, (centre + scatter - scatter.mean(axis=0)).reshape(1, -1), squared[:, None]


def probe_pairs(
    n_features: int, signed: bool = True, smooth: bool = False
) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """Unit vectors for `Rescaling`, built at set angles, each pair with its squared distance.

    They point in random directions, so that coherent errors treat them as they treat data. Unless
    `signed`, no angle is obtuse. `smooth` ones are sums of slow waves, which load in few layers.
    """
    rng = np.random.default_rng(0)
    slow = np.arange(min(n_features, _SMOOTH_WAVES))
    waves = np.cos(np.pi / n_features * np.outer(np.arange(n_features) + 0.5, slow))
    for cosine in np.linspace(-1 if signed else 0, 1, PROBES):
        if n_features == 1:
            x, cosine = rng.choice([-1.0, 1.0], size=1), np.sign(cosine) if signed else 1.0
            across = np.zeros(1)
        else:
            drawn = rng.normal(size=(len(slow) if smooth else n_features, 2))
            x, across = np.linalg.qr(waves @ drawn if smooth else drawn)[0].T * rng.choice([-1, 1])
        yield x, cosine * x + np.sqrt(1 - cosine**2) * across, float(2 - 2 * cosine)
