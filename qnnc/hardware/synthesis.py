"""Writes a two-qubit unitary with as few of a device's native gates as we can find."""

from collections.abc import Iterable
from functools import lru_cache

import cirq
import cirq_google
import numpy as np
from scipy.optimize import least_squares

from qnnc.hardware.routing import SwapCosts

Dressing = list[tuple[np.ndarray, np.ndarray]]
"""k + 1 pairs of one-qubit unitaries, to go before, between and after k native gates."""

# A CZ, a CZ merged with a SWAP, and a SWAP take 1, 2, 3 CZ; 2, 2, 3 √iSWAP; 2, 3, 3 Sycamore.
SWAP_COSTS = {
    "cz": SwapCosts(1, 3),
    "sqrt_iswap": SwapCosts(0.05, 1.5),
    "sycamore": SwapCosts(0.5, 1.5),
}

_PAIR = cirq.LineQubit.range(2)
_IDENTITY = np.eye(2, dtype=complex)
_CZ = cirq.unitary(cirq.CZ)
_SYCAMORE = cirq.unitary(cirq_google.SYC)


def synthesize(unitary: np.ndarray, gate_name: str) -> Dressing:
    """Dress the native gate `gate_name` into `unitary`, up to a global phase."""
    return _synthesize((unitary.astype(complex).round(13) + 0.0).tobytes(), gate_name)


@lru_cache(maxsize=4096)
def _synthesize(raw: bytes, gate_name: str) -> Dressing:
    unitary = np.frombuffer(raw, dtype=complex).reshape(4, 4)
    a, b = _PAIR
    if gate_name == "sycamore":
        kak = cirq.kak_decomposition(unitary)
        x, y, z = (round(angle, 10) + 0.0 for angle in kak.interaction_coefficients)
        before, after = kak.single_qubit_operations_before, kak.single_qubit_operations_after
        return _join(_join([before], _sycamore_interaction(x, y, z)), [after])
    if gate_name == "sqrt_iswap":
        return _dressing(cirq.two_qubit_matrix_to_sqrt_iswap_operations(a, b, unitary))
    if np.allclose(unitary, _CZ, rtol=0, atol=1e-12):
        return [(_IDENTITY, _IDENTITY)] * 2
    return _dressing(
        cirq.two_qubit_matrix_to_cz_operations(
            a, b, unitary, allow_partial_czs=False, clean_operations=False
        )
    )


def _dressing(operations: Iterable[cirq.Operation]) -> Dressing:
    layers = [[_IDENTITY, _IDENTITY]]
    for op in operations:
        if len(op.qubits) == 2:
            layers.append([_IDENTITY, _IDENTITY])
        elif op.qubits:
            side = int(op.qubits[0] == _PAIR[1])
            layers[-1][side] = cirq.unitary(op) @ layers[-1][side]
    return [(a, b) for a, b in layers]


def _join(first: Dressing, second: Dressing) -> Dressing:
    seam = (second[0][0] @ first[-1][0], second[0][1] @ first[-1][1])
    return [*first[:-1], seam, *second[1:]]


@lru_cache(maxsize=4096)
def _sycamore_interaction(x: float, y: float, z: float) -> Dressing:
    """exp(i(x XX + y YY + z ZZ)) from Sycamore gates: the shortest fit, or else CZ by CZ."""
    target = cirq.unitary(cirq.KakDecomposition(interaction_coefficients=(x, y, z)))
    if max(abs(x), abs(y), abs(z)) < 1e-9:
        return [(_IDENTITY, _IDENTITY)]
    native = cirq.kak_decomposition(_SYCAMORE)
    if np.allclose(native.interaction_coefficients, (x, y, z), rtol=0, atol=1e-9):
        ends = (native.single_qubit_operations_before, native.single_qubit_operations_after)
        return [(a.conj().T, b.conj().T) for a, b in ends]
    # Two Sycamore gates are two controlled phases with the SWAPs cancelled, which bounds them.
    reach_of_two = abs(z) < 1e-9 and x + y <= 5 * np.pi / 12
    for n_gates in range(2 if reach_of_two else 3, 5):
        if fitted := _fit(target, n_gates):
            return fitted
    by_cz = synthesize(target, "cz")
    dressing = by_cz[:1]
    for layer in by_cz[1:]:
        dressing = _join(_join(dressing, synthesize(_CZ, "sycamore")), [layer])
    return dressing


def _fit(target: np.ndarray, n_gates: int) -> Dressing | None:
    """Solve for the one-qubit gates around `n_gates` Sycamore gates, to 1e-8."""

    def layers(point: np.ndarray) -> np.ndarray:
        turn, first, second = point[1:].reshape(3, -1, 2)
        diagonal, off = np.cos(turn) * np.exp(1j * first), np.sin(turn) * np.exp(1j * second)
        return np.stack([diagonal, -off.conj(), off, diagonal.conj()], -1).reshape(-1, 2, 2, 2)

    def residual(point: np.ndarray) -> np.ndarray:
        pairs = layers(point)
        products = np.einsum("kij,klm->kiljm", pairs[:, 0], pairs[:, 1]).reshape(-1, 4, 4)
        total = products[0] * np.exp(1j * point[0])
        for product in products[1:]:
            total = product @ _SYCAMORE @ total
        return (total - target).ravel().view(float)

    rng = np.random.default_rng(0)
    for _ in range(6):
        start = rng.uniform(0, 2 * np.pi, 6 * n_gates + 7)
        fit = least_squares(residual, start, method="lm", xtol=1e-14, ftol=1e-6, gtol=1e-14)
        if np.abs(fit.fun).max() < 1e-8:
            return [(a, b) for a, b in layers(fit.x)]
    return None
