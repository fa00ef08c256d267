"""Writes a two-qubit unitary with as few of a device's native gates as we can find."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import product

import cirq
import cirq_google
import numpy as np

from qnnc.compiler.kak import cz_operations, kak_decomposition
from qnnc.compiler.routing import SwapCosts
from qnnc.hardware.calibration import TWO_QUBIT_GATES

Angles = tuple[float, float, float]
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
_NO_GATES = (_IDENTITY, _IDENTITY)
_CZ = cirq.unitary(cirq.CZ)
_SYCAMORE = cirq.unitary(cirq_google.SYC)


def synthesize(unitary: np.ndarray, gate_name: str) -> Dressing:
    """Dress the native gate `gate_name` into `unitary`, up to a global phase."""
    return _synthesize((unitary.astype(complex).round(13) + 0.0).tobytes(), gate_name)


@lru_cache(maxsize=4096)
def _synthesize(raw: bytes, gate_name: str) -> Dressing:
    unitary = np.frombuffer(raw, dtype=complex).reshape(4, 4)
    if gate_name == "cz" and np.allclose(unitary, _CZ, rtol=0, atol=1e-12):
        return [_NO_GATES] * 2
    kak = kak_decomposition(unitary)
    dressing = _inside(kak, _interaction(kak.interaction_coefficients, gate_name))
    built = _product(dressing, gate_name)
    if not cirq.allclose_up_to_global_phase(built, unitary, rtol=0, atol=1e-6):
        raise ValueError(
            "a two-qubit gate is not unitary to 1e-6; give its matrix in full precision"
        )
    return dressing


@lru_cache(maxsize=4096)
def _interaction(angles: Angles, gate_name: str) -> Dressing:
    """exp(i(x XX + y YY + z ZZ)), for canonical angles."""
    if max(map(abs, angles)) < 1e-9:
        return [_NO_GATES]
    target = _interaction_matrix(angles)
    native = kak_decomposition(cirq.unitary(TWO_QUBIT_GATES[gate_name])).interaction_coefficients
    if np.allclose(native, angles, rtol=0, atol=1e-9):
        return _with_ends([], gate_name, target)
    if gate_name == "cz":
        return _dressing(
            cz_operations(cirq.KakDecomposition(interaction_coefficients=angles), _PAIR)
        )
    return (_by_sycamore if gate_name == "sycamore" else _by_sqrt_iswap)(target, angles)


def _interaction_matrix(angles: Iterable[float]) -> np.ndarray:
    x, y, z = angles
    return cirq.unitary(cirq.KakDecomposition(interaction_coefficients=(x, y, z)))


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


def _inside(kak: cirq.KakDecomposition, interaction: Dressing) -> Dressing:
    """Put the decomposition's one-qubit gates around a dressing of its interaction."""
    before, after = kak.single_qubit_operations_before, kak.single_qubit_operations_after
    return _join(_join([before], interaction), [after])


def _product(dressing: Dressing, gate_name: str) -> np.ndarray:
    native, total = cirq.unitary(TWO_QUBIT_GATES[gate_name]), np.kron(*dressing[0])
    for pair in dressing[1:]:
        total = np.kron(*pair) @ native @ total
    return total


def _with_ends(inner: Dressing, gate_name: str, target: np.ndarray) -> Dressing:
    """Add the first and last layers, where the `inner` ones already give the right interaction."""
    have, want = map(
        kak_decomposition, (_product([_NO_GATES, *inner, _NO_GATES], gate_name), target)
    )
    (a, b), (c, d) = have.single_qubit_operations_before, have.single_qubit_operations_after
    return _inside(want, [(a.conj().T, b.conj().T), *inner, (c.conj().T, d.conj().T)])


def _by_sqrt_iswap(target: np.ndarray, angles: Angles) -> Dressing:
    """Two gates in closed form (Huang et al., arXiv:2105.06074). A third is split off first."""
    if _takes_two_sqrt_iswaps(angles):
        return _with_ends([_between_sqrt_iswaps(*angles)], "sqrt_iswap", target)
    for steps in (steps for steps in product((0, 1, -1), repeat=3) if steps.count(0) == 1):
        one = _interaction_matrix(np.array(steps) * np.pi / 8)
        rest = target @ one.conj().T
        if _takes_two_sqrt_iswaps(kak_decomposition(rest).interaction_coefficients):
            return _join(synthesize(one, "sqrt_iswap"), synthesize(rest, "sqrt_iswap"))
    return _through_cz(target, "sqrt_iswap")


def _takes_two_sqrt_iswaps(angles: Angles) -> bool:
    return angles[0] + 1e-10 >= angles[1] + abs(angles[2])


def _between_sqrt_iswaps(x: float, y: float, z: float) -> tuple[np.ndarray, np.ndarray]:
    def root(*factors: float) -> float:
        # Common gates lie where a factor vanishes, and a root would magnify its rounding.
        return 0.0 if min(factors) < 1e-12 else math.sqrt(math.prod(factors))

    def arccos(cosine: float) -> float:
        return math.acos(cosine if abs(cosine) < 1 - 1e-15 else round(cosine))

    a, b, c = (math.cos(2 * angle) for angle in (x, y, z))
    gap = 2 * root(*map(math.sin, (x + y + z, x + y - z, x - y + z, x - y - z)))
    along = 2 * math.cos(x) * math.sin(y) * math.cos(z) * (-1 if z < 0 else 1)
    phase = cirq.unitary(cirq.rz(-math.atan2(root(a, b, c), along)))
    first, second = (cirq.unitary(cirq.rx(-arccos(a - b + c + shift))) for shift in (gap, -gap))
    # Either order is exact. This one suffers less from the coherent errors of `weber`.
    return second, phase @ first @ phase


def _by_sycamore(target: np.ndarray, angles: Angles) -> Dressing:
    """The shortest fit, or else CZ by CZ."""
    x, y, z = angles
    # Two Sycamore gates are two controlled phases with the SWAPs cancelled, which bounds them.
    reach_of_two = abs(z) < 1e-9 and x + y <= 5 * np.pi / 12
    for n_gates in range(2 if reach_of_two else 3, 5):
        if fitted := _fit(target, n_gates):
            return fitted
    return _through_cz(target, "sycamore")


def _through_cz(target: np.ndarray, gate_name: str) -> Dressing:
    by_cz = synthesize(target, "cz")
    dressing = by_cz[:1]
    for layer in by_cz[1:]:
        dressing = _join(_join(dressing, synthesize(_CZ, gate_name)), [layer])
    return dressing


def _fit(target: np.ndarray, n_gates: int) -> Dressing | None:
    """Solve for the one-qubit gates around `n_gates` Sycamore gates, to 1e-8."""

    def layers(point: np.ndarray) -> np.ndarray:
        tilt, first, second = point[1:].reshape(3, -1, 2)
        diagonal, off = np.cos(tilt) * np.exp(1j * first), np.sin(tilt) * np.exp(1j * second)
        return np.stack([diagonal, -off.conj(), off, diagonal.conj()], -1).reshape(-1, 2, 2, 2)

    def residual(point: np.ndarray) -> np.ndarray:
        pairs = layers(point)
        products = np.einsum("kij,klm->kiljm", pairs[:, 0], pairs[:, 1]).reshape(-1, 4, 4)
        total = products[0] * np.exp(1j * point[0])
        for layer in products[1:]:
            total = layer @ _SYCAMORE @ total
        return (total - target).ravel().view(float)

    rng = np.random.default_rng(0)
    for _ in range(6):
        point = _solve(residual, rng.uniform(0, 2 * np.pi, 6 * n_gates + 7))
        if np.abs(residual(point)).max() < 1e-8:
            return [(a, b) for a, b in layers(point)]
    return None


def _solve(residual: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> np.ndarray:
    """Levenberg-Marquardt, with a damping that follows the residual and never vanishes.

    The solutions form a family, whose members meet the noise differently. SciPy's solvers let
    rounding choose among them, and so choose differently from one process to the next.
    """
    before = np.inf
    for _ in range(200):
        error = residual(point)
        if np.abs(error).max() < 1e-12 or abs(error @ error / before - 1) < 1e-4:
            break
        before = error @ error
        steps = 1e-5 * np.eye(len(point))
        jacobian = np.array([residual(point + h) - residual(point - h) for h in steps]).T / 2e-5
        damping = (0.3 * (error @ error) + 1e-12) * np.eye(len(point))
        point = point - np.linalg.solve(jacobian.T @ jacobian + damping, jacobian.T @ error)
    return point
