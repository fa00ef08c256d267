"""A model of amplitude estimation: its exact outcome distribution, with no circuit and no noise.

For a probability sin²(πω/R), the outcome is y or R − y with probability
sin²(π(y − ω))/(R·sin(π(y − ω)/R))². That is sinc²(y − ω) on the integers, wrapped modulo R.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from qnnc import checks
from qnnc.circuits.subroutines.ratio import grid_amplitude

MAX_PRECISION_BITS = 48
MAX_COPIES = 1_001
ONE_ESTIMATE = 8 / math.pi**2
"""The least probability that one estimate lands on one of its two nearest grid points."""

_MOST_SUMMED = 32
_DRAWS_PER_BLOCK = 2**20


def precision_bits_for(epsilon: float, gain: float = 1.0) -> int:
    """The fewest bits that put gain × probability within `epsilon` at both nearest grid points.

    One step of the grid moves a probability by at most π/R.
    """
    epsilon = checks.real_number("epsilon", epsilon, strict=True)
    steps = math.pi * gain / epsilon
    if steps > 2**MAX_PRECISION_BITS:
        raise ValueError(
            f"epsilon is too small for data of this size: amplitude estimation would need over "
            f"{MAX_PRECISION_BITS} bits; raise epsilon or scale the data down"
        )
    return math.ceil(math.log2(max(steps, 2)))


def check_copies(copies: int) -> int:
    """Return the number of estimates under a median, which has to be odd."""
    copies = checks.whole_number("copies", copies, high=MAX_COPIES)
    if copies % 2 == 0:
        raise ValueError(f"copies must be odd, for the median; use {copies + 1}, not {copies}")
    return copies


def majority_probability(probability: ArrayLike, copies: ArrayLike) -> np.ndarray:
    """The probability that most of an odd number of copies show an event of this probability."""
    half = (np.asarray(copies) + 1) // 2
    return special.betainc(half, half, probability)


def copies_for(miss_probability: float) -> int:
    """The fewest copies whose median misses both nearest grid points at most this often."""
    odd = np.arange(1, MAX_COPIES + 1, 2)
    enough = odd[majority_probability(1 - ONE_ESTIMATE, odd) <= miss_probability]
    if not len(enough):
        raise ValueError(
            f"the median would need over {MAX_COPIES} copies; raise failure_probability"
        )
    return int(enough[0])


def grid_position(amplitudes: ArrayLike, precision_bits: int) -> np.ndarray:
    """ω, from 0 to R/2: where each probability lies on the grid of folded outcomes."""
    return np.arcsin(np.sqrt(np.clip(amplitudes, 0, 1))) / np.pi * 2**precision_bits


def probability_below(
    positions: ArrayLike, bounds: ArrayLike, precision_bits: int, copies: int = 1
) -> np.ndarray:
    """The probability that the folded outcomes' median is below each bound. Arguments broadcast.

    The cost does not grow with R. No tail is cut off: under a low bound the terms are summed one by
    one, and otherwise by a series whose remainder is below 1e-12.
    """
    size = 2**precision_bits
    omega, bound = np.asarray(positions, dtype=float), np.asarray(bounds)
    floor = np.floor(omega)
    # On a grid point the formulas are 0/0, and just off it they give the limit.
    offset = np.maximum(omega - floor, 1e-30)
    height = np.sin(np.pi * np.minimum(offset, 1 - offset)) ** 2
    if (top := bound.max(where=bound <= size // 2, initial=0)) <= _MOST_SUMMED:
        y = np.arange(1 - top, top)
        gaps = np.sin(np.pi / size * (y - floor[..., None] - offset[..., None]))
        below = height * np.sum((np.abs(y) < bound[..., None]) / (size * gaps) ** 2, axis=-1)
    else:
        edge = np.clip(bound, 1, size // 2)
        above = edge > floor + 1
        near = np.where(above, edge - floor - offset, floor + 1 - edge + offset)
        near_sum, far_sum = _tail_sum(np.stack([near, edge + omega]), size)
        below = np.where(above, 1 - height * (near_sum + far_sum), height * (near_sum - far_sum))
    below = np.where(bound > size // 2, 1.0, np.clip(below, 0, 1) * (bound > 0))
    return majority_probability(below, copies)


def draw_amplitude_estimates(
    amplitudes: np.ndarray, precision_bits: int, copies: int, rng: np.random.Generator
) -> np.ndarray:
    """For each probability, the median of `copies` folded outcomes, as a probability again."""
    bits = checks.whole_number("precision_bits", precision_bits, high=MAX_PRECISION_BITS)
    copies = check_copies(copies)
    flat = np.ravel(amplitudes)
    if not np.all((flat > -1e-9) & (flat < 1 + 1e-9)):
        raise ValueError("amplitudes must be probabilities, from 0 to 1; divide them by the gain")
    medians = draw_medians(grid_position(flat, bits), bits, copies, rng)
    return grid_amplitude(medians, bits).reshape(np.shape(amplitudes))


def draw_medians(
    positions: np.ndarray, precision_bits: int, copies: int, rng: np.random.Generator
) -> np.ndarray:
    """For each position on the grid, the median of `copies` folded outcomes."""
    medians, size = np.empty(len(positions)), 2**precision_bits
    step = _DRAWS_PER_BLOCK // copies
    for start in range(0, len(positions), step):
        y = _draw_sinc_squared(positions[start : start + step], copies, rng).astype(np.int64)
        y &= size - 1
        folded = np.minimum(y, size - y).reshape(-1, copies)
        medians[start : start + step] = np.sort(folded, axis=1)[:, copies // 2]
    return medians


def _tail_sum(start: np.ndarray, size: int) -> np.ndarray:
    """G(z), such that G(z) − G(z + 1) = 1/(R·sin(πz/R))² and G(z) = −G(R + 1 − z)."""
    # The two nearest poles of 1/sin² are summed exactly. The others are at least R away, where
    # Σ 1/(w + n)² = 1/x − 1/12x³ + O(x⁻⁵) with x = w − 1/2.
    part = (start - 0.5) / size
    total = _trigamma(start) - _trigamma(size + 1 - start)
    total += (special.digamma(2 - part) - special.digamma(1 + part)) / size
    if size < 2**13:
        total -= (special.zeta(3, 1 + part) - special.zeta(3, 2 - part)) / (12 * size**3)
    return total / np.pi**2


def _trigamma(z: np.ndarray) -> np.ndarray:
    """Σ 1/(z + n)². SciPy's is slow, and from 64 on three terms of the series agree to 1e-14."""
    inverse = 1 / (np.maximum(z, 64) - 0.5)
    square = inverse * inverse
    result = inverse * (1 - square * (1 / 12 - square * (7 / 240)))
    small = z < 64
    result[small] = special.zeta(2, z[small])
    return result


def _draw_sinc_squared(omega: np.ndarray, copies: int, rng: np.random.Generator) -> np.ndarray:
    """For each ω in turn, `copies` integers y with probability sinc²(y − ω)."""
    floor = np.floor(omega)
    offset = omega - floor
    lower, coin = np.sinc(offset[:, None]) ** 2, rng.random((len(omega), copies))
    y = (floor[:, None] + (coin >= lower)).ravel()
    pending = np.flatnonzero(coin >= lower + np.sinc(1 - offset[:, None]) ** 2)
    while len(pending):
        # Rejection: n steps past a nearest grid point has the probability 1/n(n + 1).
        side, size, accept = rng.random((3, len(pending)))
        n, up = np.floor(1 / (1 - size)), side < 0.5
        which = pending // copies
        gap = n + np.where(up, 1 - offset[which], offset[which])
        y[pending] = floor[which] + np.where(up, 1 + n, -n)
        pending = pending[accept * 2 * gap**2 >= n * (n + 1)]
    return y
