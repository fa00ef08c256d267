"""The inputs that put a subroutine to the test, and the outcomes that are right for each.

Inputs and bases of measurement are one-qubit gates, so a test adds no two-qubit gate to what it
tests. An outcome is the measured bits as a big-endian number.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import cirq
import numpy as np

from qnnc.circuits.gates import Ops, Register
from qnnc.circuits.slots import Fillers, Slot

HADAMARD = cirq.unitary(cirq.H)
_IDENTITY_AND_FLIP = np.array([np.eye(2), cirq.unitary(cirq.X)])
# Of each kind of input. Where there are more, a fixed sample stands for them.
_MOST_INPUTS = 16
_MOST_READ = 18
_ROUNDING = 1e-9

State = Mapping[tuple[int, ...], complex]
"""The amplitude of each basis state, which is given by the value of each register."""


@dataclass(frozen=True, eq=False)
class Case:
    """One input, read in one way. Outcomes that mean the same share an *answer*."""

    before: np.ndarray
    """The gate that prepares each input qubit from |0⟩, as (qubits, 2, 2)."""
    after: np.ndarray
    """The gate on each read qubit before it is measured."""
    answers: np.ndarray
    """The answer that each outcome stands for."""
    ideal: np.ndarray
    """The probability of each answer without noise."""
    right: np.ndarray
    """Whether each answer is right."""

    def by_answer(self, probabilities: np.ndarray) -> np.ndarray:
        """The probabilities of the answers, from those of the outcomes."""
        return np.bincount(self.answers, probabilities, len(self.ideal))

    @property
    def right_outcomes(self) -> np.ndarray:
        return self.right[self.answers]


class Specification(NamedTuple):
    """The qubits that take inputs, the qubits to read, and the cases."""

    inputs: Register
    read: Register
    cases: Sequence[Case]


class Trial(NamedTuple):
    """A subroutine's gates with their `Specification`."""

    ops: Ops
    inputs: Register
    read: Register
    cases: Sequence[Case]

    @property
    def operations(self) -> Ops:
        """The gates between slots, so that a compiler sees no input and one circuit serves all."""
        slots = [Slot("u", n).on(qubit) for n, qubit in enumerate([*self.inputs, *self.read])]
        before, after = slots[: len(self.inputs)], slots[len(self.inputs) :]
        return [*before, *self.ops, *(after if self._changes_basis else [])]

    @property
    def fillers(self) -> Fillers:
        """They take rows that hold the number of a case, and nothing else."""
        if not (self.inputs or self._changes_basis):
            return {}
        gates = np.array([np.concatenate([case.before, case.after]) for case in self.cases])
        return {"u": lambda rows: gates[rows[:, 0].astype(int)]}

    @property
    def _changes_basis(self) -> bool:
        return any((case.after != np.eye(2)).any() for case in self.cases)


def plain_case(
    ideal: np.ndarray, right: np.ndarray, n_read: int, answers: np.ndarray | None = None
) -> Case:
    """A case without inputs that is read as it is. By default each outcome is its own answer."""
    answers = outcomes_of(n_read) if answers is None else answers
    return Case(_basis_gates(0, 0), _basis_gates(0, n_read), answers, ideal, right)


def outcomes_of(n_read: int) -> np.ndarray:
    """Every outcome, or ValueError if there are too many to list."""
    if n_read > _MOST_READ:
        raise ValueError(
            f"scoring would read {n_read} qubits, over the limit of {_MOST_READ}; "
            "use a smaller size, or fewer bits or copies"
        )
    return np.arange(2**n_read)


def flipped(case: Case, mask: int) -> Case:
    """The case with the qubits in `mask` flipped before they are read.

    Without inputs the right outcome never changes, and a chip stuck on it would score well.
    """
    after = _basis_gates(mask, len(case.after)) @ case.after
    return replace(case, after=after, answers=case.answers[np.arange(len(case.answers)) ^ mask])


def sample(count: int) -> list[int]:
    """The numbers below `count` or, if they are many, always the same few of them."""
    rng = np.random.default_rng(0)
    return sorted(rng.choice(count, min(count, _MOST_INPUTS), replace=False).tolist())


def of_state(registers: Sequence[Register], state: State) -> Specification:
    """The specification of a subroutine that takes |0…0⟩ to `state`."""
    read = [qubit for part in registers for qubit in part]
    vector, none = _vector(registers, state), _basis_gates(0, 0)
    cases = [*_read_values(none, vector), *_read_phases(none, vector)]
    masks = sample(len(vector))
    return Specification([], read, [flipped(case, mask) for case in cases for mask in masks])


def of_map(
    registers: Sequence[Register], domain: Sequence[Sequence[int]], image: Callable[..., State]
) -> Specification:
    """The specification of a linear map, which takes each basis state to `image(*values)`.

    `domain` lists the values that each of the first registers may hold, and the others start at 0.
    The inputs are basis states, and pairs of them in superposition, which test the relative phase.
    """
    read = [qubit for part in registers for qubit in part]
    outcomes_of(len(read))
    starts = registers[: len(domain)]
    inputs = [qubit for part in starts for qubit in part]
    shape, rng = list(map(len, domain)), np.random.default_rng(0)
    cases, pairs = [], set()

    def vector_of(*superposed: tuple[int, ...]) -> np.ndarray:
        vectors = [_vector(registers, image(*values)) for values in superposed]
        return np.sum(vectors, axis=0) / math.sqrt(len(vectors))

    for number in sample(math.prod(shape)):
        places = map(int, np.unravel_index(number, shape))
        values = tuple(allowed[place] for allowed, place in zip(domain, places, strict=True))
        before = _basis_gates(_packed(starts, values), len(inputs))
        vector = vector_of(values)
        cases += [*_read_values(before, vector), *_read_phases(before, vector)]
        # The more qubits a pair puts in superposition, the more of their phases it tests.
        choices = [tuple(sorted([values, other])) for other in _neighbors(starts, domain, values)]
        rng.shuffle(choices)
        pairs.add(max(choices, key=lambda pair: _superposed(vector_of(*pair)).bit_count()))
    for low, high in sorted(pairs):
        before = _basis_gates(_packed(starts, low), len(inputs))
        before[-(_packed(starts, high) - _packed(starts, low)).bit_length()] = HADAMARD
        cases += _read_phases(before, vector_of(low, high))
    return Specification(inputs, read, cases)


def of_function(
    registers: Sequence[Register],
    domain: Sequence[Sequence[int]],
    function: Callable[..., Sequence[int]],
) -> Specification:
    """As `of_map`, for a function from the values of the first registers to those of them all."""
    return of_map(registers, domain, lambda *values: {tuple(function(*values)): 1})


def _read_values(before: np.ndarray, vector: np.ndarray) -> Iterator[Case]:
    """Every qubit in the Z basis. An outcome is right if the state has it at all."""
    ideal = np.abs(vector) ** 2
    if not (right := ideal > _ROUNDING).all():
        yield replace(plain_case(ideal, right, len(vector).bit_length() - 1), before=before)


def _read_phases(before: np.ndarray, vector: np.ndarray) -> Iterator[Case]:
    """In the X basis, the qubits that are in superposition.

    Random phases would make all their outcomes equally likely. The right ones are the likeliest.
    """
    n_read, varying = len(vector).bit_length() - 1, _superposed(vector)
    after = np.where(_bits(varying, n_read)[:, None, None], HADAMARD, np.eye(2))
    # Each pass acts on the top qubit, and moves it to the end.
    for gate in after:
        vector = (gate @ vector.reshape(2, -1)).T.ravel()
    ideal = np.abs(vector) ** 2
    if (right := ideal > max(0.5 ** varying.bit_count(), ideal.max() / 2) + _ROUNDING).any():
        yield Case(before, after, outcomes_of(n_read), ideal, right)


def _superposed(vector: np.ndarray) -> int:
    """The mask of the qubits that have no definite value."""
    present = np.flatnonzero(np.abs(vector) > _ROUNDING)
    return int(np.bitwise_or.reduce(present ^ present[0]))


def _neighbors(
    registers: Sequence[Register], domain: Sequence[Sequence[int]], values: tuple[int, ...]
) -> Iterator[tuple[int, ...]]:
    """The inputs that differ from `values` in one bit."""
    for place, (part, allowed) in enumerate(zip(registers, domain, strict=True)):
        for shift in range(len(part)):
            if (other := values[place] ^ 1 << shift) in allowed:
                yield (*values[:place], other, *values[place + 1 :])


def _vector(registers: Sequence[Register], state: State) -> np.ndarray:
    vector = np.zeros_like(outcomes_of(sum(map(len, registers))), dtype=complex)
    vector[[_packed(registers, values) for values in state]] = list(state.values())
    return vector


def _packed(registers: Sequence[Register], values: Sequence[int]) -> int:
    return int(np.ravel_multi_index(tuple(values), [2 ** len(part) for part in registers]))


def _bits(number: int, length: int) -> np.ndarray:
    return number >> np.arange(length)[::-1] & 1


def _basis_gates(number: int, length: int) -> np.ndarray:
    """The gates that take |0…0⟩ to |number⟩."""
    return _IDENTITY_AND_FLIP[_bits(number, length)]
