"""Amplitude estimation, its parts, and the searches over its estimates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce

import cirq
import numpy as np
from scipy.special import bdtrc, diric

from qnnc.circuits.controlled import both
from qnnc.circuits.gates import Ops, Register, register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.amplitude_estimation import amplitude_estimation
from qnnc.circuits.subroutines.catalog.example import (
    FLAG,
    VECTORS,
    Data,
    Example,
    U,
    affordable,
    repeated,
)
from qnnc.circuits.subroutines.catalog.subroutine import Subroutine, example_data
from qnnc.circuits.subroutines.catalog.trials import (
    HADAMARD,
    Specification,
    State,
    of_map,
    outcomes_of,
    plain_case,
    sample,
)
from qnnc.circuits.subroutines.centroid_distance import centroid_distance, cluster_rows
from qnnc.circuits.subroutines.durr_hoyer import one_of, search_round, search_state
from qnnc.circuits.subroutines.flagged_overlap import swap_test
from qnnc.circuits.subroutines.folding import folded_below
from qnnc.circuits.subroutines.fourier import inverse_fourier
from qnnc.circuits.subroutines.grover import grover_operator
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.circuits.subroutines.preparation import Preparation

_CONTROL = cirq.NamedQubit("control")
# Each position of the nearest vector is a circuit of its own.
_MOST_POSITIONS = 4


def _euclidean(e: Example, select: Register, loads: int) -> Preparation:
    """The Euclidean circuit in the rotation encoding, for the vectors that `select` can name."""
    chosen = e.vectors[: 2 ** len(select), None]
    data = affordable(SparseVectors(cluster_rows(e.u, list(chosen))), loads)
    return centroid_distance(data, [1] * len(chosen), select)


def _swap_test(e: Example, select: Register, loads: int) -> Preparation:
    return swap_test(affordable(SparseVectors(e.rows()), 2 * loads), select)


def _distance_probabilities(e: Example) -> np.ndarray:
    return np.sum((e.vectors - e.u) ** 2, axis=1) / (4 * e.scale)


def _swap_test_failures(e: Example) -> np.ndarray:
    return (1 - (e.vectors @ e.u / e.scale) ** 2) / 2


def _peak(probability: float, bits: int) -> float:
    """The y, not a whole number, for which sin²(πy/R) is the probability."""
    return float(2**bits * math.asin(math.sqrt(probability)) / math.pi)


def _estimates(peak: float, bits: int) -> np.ndarray:
    """The probability of each y, from the eigenstate of Q that belongs to this peak."""
    size = 2**bits
    return diric(2 * np.pi * (np.arange(size) - peak) / size, size) ** 2


def _grover_ops(e: Example) -> Ops:
    part = _euclidean(e, (), 2)
    return grover_operator(part.ops, part.work, part.good, _CONTROL)


def _grover(e: Example) -> Specification:
    """Q = (2|ψ⟩⟨ψ| − 1)·Sχ, where ψ = A|0⟩ holds v − u beside j = 0 and −v − u beside j = 1."""
    halves = HADAMARD @ np.array([-e.u, e.vectors[0]])
    psi = halves.ravel() / np.linalg.norm(halves)

    def apply(control: int, work: int) -> State:
        column = np.eye(len(psi))[work]
        if control:
            column = (2 * psi * psi[work] - column) * (-1 if work < len(e.u) else 1)
        return {(control, state, 0): amplitude for state, amplitude in enumerate(column)}

    registers: list[Register] = [[_CONTROL], [*register("j", 1), *e.index], [FLAG]]
    return of_map(registers, [range(2), np.flatnonzero(np.abs(psi) > 1e-9).tolist()], apply)


def _fourier(e: Example) -> Specification:
    """The input Σ_x exp(2πi·xy/R)|x⟩ is a product state, and its phases alone hold y."""
    cases, outcomes = [], outcomes_of(e.bits)
    for y in sample(2**e.bits):
        phases = np.exp(2j * np.pi * y * 2.0 ** (np.arange(e.bits) - e.bits))
        before = np.array([np.diag([1, phase]) @ HADAMARD for phase in phases])
        case = plain_case(1.0 * (outcomes == y), outcomes == y, e.bits)
        cases.append(replace(case, before=before))
    return Specification(e.number("y"), e.number("y"), cases)


def _estimate_registers(e: Example) -> list[Register]:
    return [e.number(f"y{copy}_" if e.copies > 1 else "y") for copy in range(e.copies)]


def _estimation_ops(e: Example) -> Ops:
    part = _euclidean(e, (), e.copies * 2 ** (e.bits + 1))
    return amplitude_estimation(part.ops, part.work, part.good, *_estimate_registers(e))


def _estimation(e: Example) -> Specification:
    """The outcome is right if every copy, once folded, is the point of the grid nearest to P."""
    read = [qubit for part in _estimate_registers(e) for qubit in part]
    outcomes_of(len(read))
    peak, y = _peak(_distance_probabilities(e)[0], e.bits), outcomes_of(e.bits)
    nearest = np.minimum(y, 2**e.bits - y) == round(peak)
    ideal = sum(reduce(np.kron, [_estimates(p, e.bits)] * e.copies) / 2 for p in (peak, -peak))
    right = reduce(np.kron, [nearest] * e.copies)
    return Specification([], read, [plain_case(np.asarray(ideal), right, len(read))])


def _select(e: Example) -> Register:
    return register("m", register_size(len(e.vectors)))


def _search_ops(prepare: Callable[..., Preparation], complement: bool, e: Example) -> Ops:
    count, select = len(e.vectors), _select(e)
    part = prepare(e, select, 3 * e.copies * 2 ** (e.bits + 1))
    state = search_state(select, count, [part], e.bits, e.copies, complement=complement)
    marked = both(one_of(select, range(count)), folded_below(state.values[0], 1))
    return search_round(state, marked, 1)


def _search(estimated: Callable[[Example], np.ndarray], e: Example) -> Specification:
    """One iteration amplifies the estimates of 0. The right index has the least probability."""
    probabilities, outcomes = estimated(e), outcomes_of(len(_select(e)))
    zero = [_estimates(_peak(p, e.bits), e.bits)[0] for p in probabilities]
    marked = bdtrc(e.copies // 2, e.copies, np.clip(zero, 0, 1))
    amplified = math.sin(3 * math.asin(math.sqrt(marked.mean()))) ** 2
    ideal = amplified * marked / marked.sum() + (1 - amplified) * (1 - marked) / (1 - marked).sum()
    ideal = np.pad(ideal, (0, len(outcomes) - len(ideal)))
    case = plain_case(ideal, outcomes == probabilities.argmin(), len(_select(e)))
    return Specification([], _select(e), [case])


def _hidden(u: Sequence[float], others: Sequence[Sequence[float]], size: int) -> list[Data]:
    """u itself among other vectors, at each of a few positions."""
    rest = repeated(others, size - 1)
    positions = np.unique(np.linspace(0, size - 1, _MOST_POSITIONS).round().astype(int))
    return [(u, [*rest[:position], u, *rest[position:]]) for position in positions]


SUBROUTINES = (
    Subroutine(
        "grover",
        "the controlled Grover operator of a Euclidean distance",
        {},
        _grover_ops,
        _grover,
        example_data,
    ),
    Subroutine(
        "fourier",
        "the inverse Fourier transform",
        {"bits": 2},
        lambda e: inverse_fourier(e.number("y")),
        _fourier,
    ),
    Subroutine(
        "amplitude_estimation",
        "amplitude estimation of a Euclidean distance",
        {"bits": 2, "copies": 1},
        _estimation_ops,
        _estimation,
        # P is 0, 1/2 and 1, and then 1/4, which lies on no grid.
        lambda size: [(U, [v]) for v in (U, VECTORS[0], (-1, -1, 0, 0), VECTORS[1])],
    ),
    Subroutine(
        "search",
        "one Grover iteration of the Dürr-Høyer search over the vectors",
        {"size": 3, "bits": 2, "copies": 1},
        partial(_search_ops, _euclidean, False),
        partial(_search, _distance_probabilities),
        partial(_hidden, (1, 1), [(1, -1), (-1, 1), (-1, -1)]),
    ),
    Subroutine(
        "swap_test_search",
        "the same iteration over swap tests, which seeks the largest squared overlap (Theorem 1)",
        {"size": 3, "bits": 2, "copies": 1},
        partial(_search_ops, _swap_test, True),
        partial(_search, _swap_test_failures),
        partial(_hidden, (1,), [(0,)]),
    ),
)
