import contextlib
import io
import os
import subprocess
import sys

import cirq
import cirq_google
import numpy as np
import pytest
from scipy.linalg import expm

from qnnc.compiler.kak import kak_decomposition
from qnnc.compiler.synthesis import synthesize
from qnnc.hardware.calibration import TWO_QUBIT_GATES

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


def test_sqrt_iswap_takes_as_few_gates_as_cirq():
    rng = np.random.default_rng(0)
    # Multiples of π/16 lie on every face and edge of the region that two gates reach.
    points = [*rng.integers(-4, 5, (60, 3)) * np.pi / 16, *rng.normal(size=(20, 3))]
    for x, y, z in [*points, (1e-7, 0, 0), (1e-5, 1e-6, -1e-7)]:
        target = cirq.unitary(cirq.KakDecomposition(interaction_coefficients=(x, y, z)))
        theirs = cirq.two_qubit_matrix_to_sqrt_iswap_operations(*cirq.LineQubit.range(2), target)
        assert len(synthesize(target, "sqrt_iswap")) - 1 == sum(
            len(op.qubits) == 2 for op in theirs
        )


def test_another_processors_rounding_gives_the_same_probabilities():
    script = """
import numpy as np, qnnc
X = np.random.default_rng(0).normal(size=(2, 5))
for device in ("willow_pink", "weber", "rainbow"):
    result = qnnc.estimate_distances(X, X, method="swap_test", device=device, shots=None)
    print(*result.probabilities.ravel())
"""
    other = os.environ | {"OPENBLAS_CORETYPE": "Nehalem", "PYTHONHASHSEED": "1"}
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, env=other, text=True, stdout=subprocess.PIPE) as process:
        with contextlib.redirect_stdout(io.StringIO()) as here:
            exec(script, {})
        there = process.communicate()[0]
    assert process.returncode == 0
    first, second = (np.array(text.split(), dtype=float) for text in (here.getvalue(), there))
    np.testing.assert_allclose(first, second, atol=1e-6)
