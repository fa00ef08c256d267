import cirq
import cirq_google
import numpy as np
import pytest
from scipy.linalg import expm

from qnnc.hardware.calibration import TWO_QUBIT_GATES
from qnnc.hardware.kak import kak_decomposition
from qnnc.hardware.synthesis import synthesize

CZ, SWAP = cirq.unitary(cirq.CZ), cirq.unitary(cirq.SWAP)
GATES = [cirq.CNOT, cirq.CZ**0.3, cirq.CZ**1e-4, cirq.ISWAP, cirq.SQRT_ISWAP_INV, cirq_google.SYC]
TARGETS = [np.eye(4), SWAP, SWAP @ CZ, *map(cirq.unitary, [*GATES, cirq.SWAP**0.5])]
TARGETS.append(cirq.testing.random_unitary(4, random_state=0))


def nudged(unitary, seed):
    noise = np.random.default_rng(seed).normal(size=(4, 4, 2)) @ [1, 1j]
    return expm(3e-14 * (noise - noise.conj().T)) @ unitary


def dressed(unitary, seed):
    a, b, c, d = (cirq.testing.random_unitary(2, random_state=4 * seed + n) for n in range(4))
    return np.kron(a, b) @ unitary @ np.kron(c, d)


@pytest.mark.parametrize("target", TARGETS)
def test_kak_has_cirqs_coefficients_and_the_same_unitary(target):
    for unitary in (target, *(dressed(target, seed) for seed in range(8))):
        kak = kak_decomposition(unitary)
        np.testing.assert_allclose(kak.interaction_coefficients, cirq.kak_vector(unitary), 0, 1e-7)
        cirq.testing.assert_allclose_up_to_global_phase(cirq.unitary(kak), unitary, atol=1e-9)


@pytest.mark.parametrize("gate_name", TWO_QUBIT_GATES)
@pytest.mark.parametrize("target", TARGETS)
def test_rounding_does_not_choose_among_equal_circuits(target, gate_name):
    native = cirq.unitary(TWO_QUBIT_GATES[gate_name])
    for unitary in (target, dressed(target, 0)):
        first, second = (synthesize(nudged(unitary, seed), gate_name) for seed in (1, 2))
        layers = [np.kron(*pair) for pair in first]
        for layer, pair in zip(layers, second, strict=True):
            cirq.testing.assert_allclose_up_to_global_phase(layer, np.kron(*pair), atol=1e-6)
        built = cirq.dot(*(m for layer in layers[::-1] for m in (layer, native)), native.conj().T)
        cirq.testing.assert_allclose_up_to_global_phase(built, unitary, atol=1e-6)
