"""The reversible comparison of distance² over variance with a threshold (proof of Theorem 2).

The registers hold angles y, so the ratio is sin²(πy/R)/sin²(πy′/R). The threshold is classical,
so no division is needed: for each y′ the test is y < bound(y′). That takes O(R) comparisons, the
same order as the Grover steps that made one estimate, and no ancilla.
"""

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qnnc.circuits.controlled import Pattern, both, equal_to, flip_if
from qnnc.circuits.gates import Ops, Register
from qnnc.circuits.subroutines.folding import folded_below


def grid_amplitude(y: ArrayLike, precision_bits: int) -> np.ndarray:
    """The probability sin²(πy/R) that an outcome of amplitude estimation stands for."""
    return np.sin(np.pi / 2**precision_bits * np.asarray(y)) ** 2


def grid_variance(y: ArrayLike, precision_bits: int) -> np.ndarray:
    """The denominator for a folded outcome. An estimate of 0 counts as one step of the grid."""
    return grid_amplitude(np.maximum(y, 1), precision_bits)


def ratio_bounds(denominators: ArrayLike, threshold: float, precision_bits: int) -> np.ndarray:
    """For each denominator, how many folded outcomes give a ratio below the threshold."""
    # Bisecting on the ratio itself, not inverting it, keeps a tie from rounding either way.
    bounds = np.zeros(np.shape(denominators), dtype=np.int64)
    for shift in reversed(range(precision_bits + 1)):
        y = bounds + (2**shift - 1)
        below = grid_amplitude(y, precision_bits) / np.asarray(denominators) < threshold
        bounds += 2**shift * (below & (y <= 2 ** (precision_bits - 1)))
    return bounds


def ratio_below(distance: Register, variance: Register, threshold: float) -> list[Pattern]:
    """The states whose ratio is below the threshold. The registers need not be folded."""
    bits = len(variance)
    y = np.arange(2**bits)
    bounds = ratio_bounds(grid_variance(np.minimum(y, 2**bits - y), bits), threshold, bits)
    return [
        pattern
        for value, bound in enumerate(bounds.tolist())
        for pattern in both([equal_to(variance, value)], folded_below(distance, bound))
    ]


def compare_ratio(
    distance: Register,
    variance: Register,
    threshold: float,
    target: cirq.Qid,
    *,
    spare: Register = (),
) -> Ops:
    """|y⟩|y′⟩|z⟩ → |y⟩|y′⟩|z ⊕ (ratio < threshold)⟩. One `spare` qubit saves most of the gates."""
    patterns = ratio_below(distance, variance, threshold)
    return flip_if(patterns, target, spare=[*distance, *variance, *spare])
