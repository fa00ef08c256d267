"""Error mitigation. It sees only counts, so it works the same on hardware.

Every step is linear in the measured shares, which lets the variances carry through.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import cirq
import numpy as np

from qnnc.compiler.template import OneQubitGate, Template

FOLDS = (1, 3, 5)
# The value at zero noise of the parabola through those three points (Richardson).
FOLD_WEIGHTS = (15 / 8, -10 / 8, 3 / 8)
PROBES = 32
_LEAST_CONTRAST, _SMOOTH_WAVES = 0.01, 8


class Measured(NamedTuple):
    """Estimated probabilities, with the variance that shots leave in them."""

    value: np.ndarray
    variance: np.ndarray


def binomial_variance(share: np.ndarray, shots: int | np.ndarray | None) -> np.ndarray:
    """The binomial variance, with counts added on each side so that it is never too small.

    Half a count serves once the rarer outcome was seen ten times. Below that, a low count would
    claim a narrow interval just when it is most wrong, so the addition grows to Agresti and
    Coull's two.
    """
    if shots is None:
        return np.zeros_like(share)
    added = np.maximum(0.5, 2 - 0.15 * np.minimum(share, 1 - share) * shots)
    smoothed = (share * shots + added) / (shots + 2 * added)
    return smoothed * (1 - smoothed) / shots


def readout_templates(template: Template) -> list[Template]:
    """Two circuits that prepare all zeros and all ones on the qubits that `template` measures."""
    flips = tuple(OneQubitGate(w, (cirq.unitary(cirq.X),)) for w in range(len(template.measured)))
    return [replace(template, qubits=template.measured, layers=run) for run in ((), (flips,))]


@dataclass(frozen=True)
class Readout:
    """Each qubit's measured chance of misreading a 0 and a 1, as (qubits, 2)."""

    errors: np.ndarray
    shots: int | None

    @classmethod
    def calibrate(cls, zeros: np.ndarray, ones: np.ndarray, shots: int | None) -> "Readout":
        """From the outcome shares of the two `readout_templates`."""
        places = np.arange(len(zeros).bit_length() - 1)[::-1]
        bits = (np.arange(len(zeros))[:, None] >> places) & 1
        errors = np.stack([zeros @ bits, ones @ (1 - bits)], axis=1)
        if (1 - errors.sum(axis=1)).min() < _LEAST_CONTRAST:
            raise ValueError(
                "a qubit reads 0 and 1 alike, so readout cannot be inverted; "
                "lower the noise scale or drop the readout mitigation"
            )
        return cls(errors, shots)

    def weights(self, nudge: np.ndarray | float = 0.0) -> np.ndarray:
        """What each outcome adds to the corrected chance of all zeros."""
        columns = [np.array([1 - e1, -e1]) / (1 - e0 - e1) for e0, e1 in self.errors + nudge]
        return reduce(np.kron, columns)

    def calibration_variance(self, frequencies: np.ndarray) -> np.ndarray:
        """The variance of `shares @ weights` that comes from the calibration's own shots."""
        step = 1e-6
        nudges = step * np.eye(self.errors.size).reshape(-1, *self.errors.shape)
        slopes = np.array([self.weights(nudge) - self.weights() for nudge in nudges]) / step
        return (frequencies @ slopes.T) ** 2 @ binomial_variance(self.errors, self.shots).ravel()


def fold_weights(n_folds: int) -> tuple[float, ...]:
    """What the shares of one circuit, or of each of the `FOLDS`, add to the estimate."""
    return FOLD_WEIGHTS if n_folds > 1 else (1.0,)


def outcome_weights(readout: Readout | None) -> np.ndarray:
    """What each recorded outcome adds to the chance of all zeros."""
    return np.ones(1) if readout is None else readout.weights()


def combine(
    frequencies: Sequence[np.ndarray], shots: int | None, readout: Readout | None
) -> Measured:
    """The chance of all zeros, from the shares of one circuit or of each of the `FOLDS`."""
    return with_calibration(own_estimate(frequencies, shots, readout), frequencies, readout)


def own_estimate(
    frequencies: Sequence[np.ndarray], shots: int | np.ndarray | None, readout: Readout | None
) -> Measured:
    """`combine`, with the variance of each pair's own shots alone."""
    weights, value = outcome_weights(readout), _extrapolated(frequencies) @ outcome_weights(readout)
    variance = np.zeros_like(value)
    if shots is not None:
        for coefficient, share in zip(fold_weights(len(frequencies)), frequencies, strict=True):
            spread = binomial_variance(share[..., 0], shots)
            if readout is not None:
                spread = np.maximum(spread, (share @ weights**2 - (share @ weights) ** 2) / shots)
            variance += coefficient**2 * spread
    return Measured(value, variance)


def with_calibration(
    own: Measured, frequencies: Sequence[np.ndarray], readout: Readout | None
) -> Measured:
    """Add the variance that the readout calibration's shots cause."""
    if readout is None or readout.shots is None:
        return own
    return Measured(
        own.value, own.variance + readout.calibration_variance(_extrapolated(frequencies))
    )


def _extrapolated(frequencies: Sequence[np.ndarray]) -> np.ndarray:
    total = sum(
        c * share for c, share in zip(fold_weights(len(frequencies)), frequencies, strict=True)
    )
    assert isinstance(total, np.ndarray)
    return total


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
        if slope < _LEAST_CONTRAST:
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
