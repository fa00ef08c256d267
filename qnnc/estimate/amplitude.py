"""Turns the counts of amplitude-estimation circuits into a probability."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from qnnc.mitigate.measured import Measured

_GRID_ENTRIES, _SCORING_STEPS = 2**22, 12
_STEP_LENGTHS = np.array([0, 2, 1, 0.5, 0.1])


def grover_powers(precision_bits: int) -> list[int]:
    """0, 1, 2, 4, ...: the powers that phase estimation with this many bits would control."""
    return [0, *(2**bit for bit in range(precision_bits))]


def phase_estimate(frequencies: np.ndarray, shots: int | None) -> Measured:
    """The paper's form: sin²(πy/R) at the median of the shots' folded outcomes y.

    The variance includes the rounding to that grid, which no number of shots removes.
    """
    size = frequencies.shape[-1]
    folded = frequencies[..., : size // 2 + 1].copy()
    folded[..., 1 : size // 2] += frequencies[..., : size // 2 : -1]
    grid = np.sin(np.pi * np.arange(size // 2 + 1) / size) ** 2
    below = np.minimum(folded.cumsum(axis=-1), 1)
    value = grid[(below < 0.5 - 1e-12).sum(axis=-1)]
    rounding = _probability_variance(np.arcsin(np.sqrt(value)), (np.pi / size) ** 2 / 12)
    if shots is None:
        return Measured(value, rounding)
    # The law of the median, were the shots drawn again from these frequencies.
    probabilities = np.diff(binom.sf((shots - 1) // 2, shots, below), prepend=0, axis=-1)
    return Measured(
        value, rounding + np.maximum(probabilities @ grid**2 - (probabilities @ grid) ** 2, 0)
    )


def likelihood_estimate(
    hits: np.ndarray, powers: Sequence[int], floor: float, shots: int | None
) -> Measured:
    """Maximum likelihood with decay (Tanaka et al., arXiv:2006.16223).

    `hits[..., n]` is the good outcome's frequency after k = `powers[n]` Grover steps. Its model is
    floor + exp(-κk) (sin²((2k + 1)θ) - floor), where `floor` is its value in a fully mixed state.
    """
    wave = _DampedWave(np.array(powers), floor)
    theta, kappa = wave.fit(hits.reshape(-1, len(powers))).reshape(2, *hits.shape[:-1])
    if shots is None:
        return Measured(np.sin(theta) ** 2, np.zeros_like(theta))
    # The Cramér-Rao variance of θ when κ is unknown too.
    p, by_theta, by_kappa = wave.slopes(theta, kappa)
    tt, tk, kk = _information(by_theta, by_kappa, shots / np.maximum(p * (1 - p), 0.25 / shots))
    # The first circuit alone gives 4 × shots, also at the ends, where these slopes vanish.
    variance = 1 / np.maximum(tt - tk**2 / kk, 4 * shots)
    return Measured(np.sin(theta) ** 2, _probability_variance(theta, variance))


def _probability_variance(theta: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    """The variance of sin²θ from that of θ. The second term keeps it above 0 at the ends."""
    return np.sin(2 * theta) ** 2 * variance + 2 * variance**2


class _DampedWave(NamedTuple):
    """The probability of a good outcome after each number k of Grover steps."""

    k: np.ndarray
    floor: float

    def probability(self, theta: np.ndarray, kappa: np.ndarray) -> np.ndarray:
        wave = np.sin((2 * self.k + 1) * theta[..., None]) ** 2
        damped = self.floor + np.exp(-kappa[..., None] * self.k) * (wave - self.floor)
        return np.clip(damped, 1e-12, 1 - 1e-12)

    def slopes(self, theta: np.ndarray, kappa: np.ndarray) -> tuple[np.ndarray, ...]:
        """The probabilities, and their derivatives by θ and by κ."""
        p, loads = self.probability(theta, kappa), 2 * self.k + 1
        by_theta = np.exp(-kappa[..., None] * self.k) * loads * np.sin(2 * loads * theta[..., None])
        return p, by_theta, -self.k * (p - self.floor)

    def fit(self, hits: np.ndarray) -> np.ndarray:
        """θ and κ for each row. The likelihood has many peaks, so a grid picks the one to climb."""
        n_thetas = 24 * (2 * self.k.max() + 1)
        thetas = (np.arange(n_thetas) + 0.5) * np.pi / (2 * n_thetas)
        kappas = [0, *np.geomspace(0.01 / self.k.max(), 8, 24)]
        theta, kappa = (axis.ravel() for axis in np.meshgrid(thetas, kappas))
        table = self.probability(theta, kappa)
        logs = np.hstack([np.log(table), np.log1p(-table)]).T
        fits = []
        for rows in np.array_split(hits, -(-len(hits) * len(table) // _GRID_ENTRIES)):
            best = (np.hstack([rows, 1 - rows]) @ logs).argmax(axis=1)
            fits.append(self._climb(rows, theta[best], kappa[best]))
        return np.hstack(fits)

    def _climb(self, hits: np.ndarray, theta: np.ndarray, kappa: np.ndarray) -> np.ndarray:
        """Fisher scoring. Steps in θ alone are tried too, for a peak that lies on κ = 0."""
        rows, frequencies = np.arange(len(hits)), hits[:, None]
        for _ in range(_SCORING_STEPS):
            p, by_theta, by_kappa = self.slopes(theta, kappa)
            weight = 1 / (p * (1 - p))
            tt, tk, kk = _information(by_theta, by_kappa, weight)
            t, k = ((weight * (hits - p) * slope).sum(axis=1) for slope in (by_theta, by_kappa))
            determinant = np.maximum(tt * kk - tk**2, 1e-12 * tt * kk) + 1e-100
            joint = np.array([kk * t - tk * k, tt * k - tk * t]) / determinant
            steps = np.stack([joint, np.array([t / tt, 0 * t])], axis=2)
            by, by_decay = (steps[..., None] * _STEP_LENGTHS).reshape(2, len(hits), -1)
            thetas = np.clip(theta[:, None] + by, 1e-7, np.pi / 2 - 1e-7)
            kappas = np.clip(kappa[:, None] + by_decay, 0, 50)
            p = self.probability(thetas, kappas)
            log_likelihoods = frequencies * np.log(p) + (1 - frequencies) * np.log1p(-p)
            best = log_likelihoods.sum(axis=2).argmax(axis=1)
            theta, kappa = thetas[rows, best], kappas[rows, best]
        return np.array([theta, kappa])


def _information(
    by_theta: np.ndarray, by_kappa: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The entries θθ, θκ and κκ of the Fisher matrix. The diagonal is kept above 0."""
    tt, tk, kk = (weight * pair for pair in (by_theta**2, by_theta * by_kappa, by_kappa**2))
    return tt.sum(axis=-1) + 1e-100, tk.sum(axis=-1), kk.sum(axis=-1) + 1e-100
