"""The subroutines that prepare a state."""

import math

import numpy as np

from qnnc.circuits.gates import Register, register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.catalog.example import FLAG, Example
from qnnc.circuits.subroutines.catalog.subroutine import Subroutine, example_data
from qnnc.circuits.subroutines.catalog.trials import Specification, State, of_map, of_state
from qnnc.circuits.subroutines.loading import load_vector
from qnnc.circuits.subroutines.uniform import postselected_uniform_state, uniform_state
from qnnc.circuits.subroutines.weighting import weighting

_FAILED = register("failed", 2)


def _indices(count: int) -> Register:
    return register("j", register_size(count))


def _uniform(e: Example) -> Specification:
    return of_state([_indices(e.size)], {(j,): e.size**-0.5 for j in range(e.size)})


def _postselected_uniform(e: Example) -> Specification:
    qubits = _indices(e.size + 1)
    count = 2 ** len(qubits)
    state: State = {(j, 2 * (j == 0) + (j > e.size)): count**-0.5 for j in range(count)}
    return of_state([qubits, _FAILED], state)


def _weighting(e: Example) -> Specification:
    qubits = _indices(e.size + 1)
    column = np.sqrt([0.5, *[0.5 / e.size] * e.size])
    if e.size + 1 == 2 ** len(qubits):
        # Here V is the paper's exp(−itH⊗ᵐ), which gives j = 0 a phase of its own.
        time = math.asin(math.sqrt((e.size + 1) / (2 * e.size)))
        column = np.full(e.size + 1, -1j * math.sin(time) / math.sqrt(e.size + 1))
        column[0] += math.cos(time)
    return of_state([qubits], {(j,): amplitude for j, amplitude in enumerate(column)})


def _loading(e: Example) -> Specification:
    # Every entry is 0 or ±r_max, so the flag is 1 throughout and the vector lies in the signs.
    def load(j: int) -> State:
        row = e.rows()[j]
        return {(j, i, 1, 0): entry for i, entry in enumerate(row / np.linalg.norm(row))}

    return of_map([e.j, e.index, [FLAG], e.value], [range(e.size + 1)], load)


SUBROUTINES = (
    Subroutine(
        "uniform",
        "the exact uniform superposition of M indices (--size)",
        {"size": 5},
        lambda e: uniform_state(_indices(e.size), e.size),
        _uniform,
    ),
    Subroutine(
        "postselected_uniform",
        "the paper's uniform superposition of 1 to M, made where two flag qubits read 0",
        {"size": 5},
        lambda e: postselected_uniform_state(_indices(e.size + 1), e.size, _FAILED),
        _postselected_uniform,
    ),
    Subroutine(
        "weighting",
        "the paper's V, which weights u by a half and shares the rest among M vectors",
        {"size": 5},
        lambda e: weighting(_indices(e.size + 1), [e.size]),
        _weighting,
    ),
    Subroutine(
        "loading",
        "a sparse vector, loaded by three queries where a flag qubit reads 1",
        {"size": 3, "bits": 2},
        lambda e: load_vector(e.oracles(), e.j, e.index, FLAG, e.value),
        _loading,
        example_data,
    ),
)
