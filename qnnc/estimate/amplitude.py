"""Turns the counts of amplitude-estimation circuits into a probability."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import binom

from qnnc.estimate.mitigation import Measured

_ZOOMS, _GRID_ENTRIES = 30, 2**22


def grover_powers(precision_bits: int) -> list[int]:
    """0, 1, 2, 4, ...: the powers that phase estimation with this many bits would control."""
    return [0, *(2**bit for bit in range(precision_bits))]


def phase_estimate(shares: np.ndarray, shots: int | None) -> Measured:
    """The paper's form: sin²(πy/R) at the median of the shots' folded outcomes y."""
    size = shares.shape[-1]
    folded = shares[..., : size // 2 + 1].copy()
    folded[..., 1 : size // 2] += shares[..., : size // 2 : -1]
    grid = np.sin(np.pi * np.arange(size // 2 + 1) / size) ** 2
    below = np.minimum(folded.cumsum(axis=-1), 1)
    value = grid[(below < 0.5 - 1e-12).sum(axis=-1)]
    if shots is None:
        return Measured(value, np.zeros_like(value))
    # The law of the median, were the shots drawn again from these shares.
    chances = np.diff(binom.sf((shots - 1) // 2, shots, below), prepend=0, axis=-1)
    return Measured(value, np.maximum(chances @ grid**2 - (chances @ grid) ** 2, 0))


def likelihood_estimate(
    hits: np.ndarray, powers: Sequence[int], floor: float, shots: int | None
) -> Measured:
    """Maximum likelihood with decay (Tanaka et al., arXiv:2006.16223).

    `hits[..., n]` is the share of good outcomes after k = `powers[n]` Grover steps. It is fitted by
    floor + exp(-κk) (sin²((2k + 1)θ) - floor), where `floor` is the share in a fully mixed state.
    """
    k = np.array(powers)
    flat = hits.reshape(-1, len(k))

    def chance(theta: np.ndarray, kappa: np.ndarray) -> np.ndarray:
        wave = np.sin((2 * k + 1) * theta[..., None]) ** 2
        return np.clip(floor + np.exp(-kappa[..., None] * k) * (wave - floor), 1e-12, 1 - 1e-12)

    thetas = np.linspace(0, np.pi / 2, 24 * (2 * k.max() + 1))
    kappas = np.array([0, *np.geomspace(0.01 / k.max(), 8, 24)])
    theta_grid, kappa_grid = (axis.ravel() for axis in np.meshgrid(thetas, kappas))
    table = chance(theta_grid, kappa_grid)
    logs = np.hstack([np.log(table), np.log1p(-table)]).T
    offsets = np.array([(a, b) for a in (0, -1, 1) for b in (0, -1, 1)]).T
    fits = []
    for rows in np.array_split(flat, -(-len(flat) * len(table) // _GRID_ENTRIES)):
        best = (np.hstack([rows, 1 - rows]) @ logs).argmax(axis=1)
        theta, kappa = theta_grid[best], kappa_grid[best]
        theta_step, kappa_step = thetas[1], np.maximum(kappa, kappas[1])[:, None] / 2
        for zoom in 0.7 ** np.arange(_ZOOMS):
            near_theta = np.clip(theta[:, None] + zoom * theta_step * offsets[0], 0, np.pi / 2)
            near_kappa = np.maximum(kappa[:, None] + zoom * kappa_step * offsets[1], 0)
            p, share = chance(near_theta, near_kappa), rows[:, None]
            best = (share * np.log(p) + (1 - share) * np.log1p(-p)).sum(axis=2).argmax(axis=1)
            theta, kappa = (near[np.arange(len(rows)), best] for near in (near_theta, near_kappa))
        fits.append([theta, kappa])
    theta, kappa = np.hstack(fits).reshape(2, *hits.shape[:-1])
    if shots is None:
        return Measured(np.sin(theta) ** 2, np.zeros_like(theta))

    # The Cramér-Rao variance of θ when κ is unknown too.
    p = chance(theta, kappa)
    weight = shots / np.maximum(p * (1 - p), 0.25 / shots)
    by_theta = np.exp(-kappa[..., None] * k) * (2 * k + 1) * np.sin((4 * k + 2) * theta[..., None])
    by_kappa = -k * (p - floor)
    tt, tk, kk = (
        (weight * a * b).sum(axis=-1)
        for a, b in ((by_theta, by_theta), (by_theta, by_kappa), (by_kappa, by_kappa))
    )
    # The first circuit alone gives 4 × shots, also at the ends, where these slopes vanish.
    variance = 1 / np.maximum(tt - tk**2 / np.maximum(kk, 1e-300), 4 * shots)
    return Measured(np.sin(theta) ** 2, np.sin(2 * theta) ** 2 * variance + 2 * variance**2)
