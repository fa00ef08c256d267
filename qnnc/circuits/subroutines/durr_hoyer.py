"""One round of the Dürr-Høyer search over amplitude estimates (proof of Theorem 1)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import cirq

from qnnc.circuits.controlled import Pattern, equal_to, in_range, phase_if
from qnnc.circuits.gates import Ops, Register, on_each, register, undo
from qnnc.circuits.subroutines.amplitude_estimation import amplitude_estimation
from qnnc.circuits.subroutines.folding import fold
from qnnc.circuits.subroutines.median import median, median_network
from qnnc.circuits.subroutines.preparation import Preparation
from qnnc.circuits.subroutines.uniform import uniform_state

# Past this many qubits, an ancilla saves most of the gates of a reflection.
_MOST_WITHOUT_ANCILLA = 6


@dataclass(frozen=True)
class SearchState:
    """A circuit for Σ_m |m⟩|estimates for m⟩|whatever else it leaves⟩/√M.

    `select` holds m, and `values` the median of each estimate; a single copy stays unfolded.
    `reflected` is every qubit that may be 1 once `ops` is undone after marking. `scratch` is
    |0⟩ at that point, and `clean` is |0⟩ both there and after `ops`.
    """

    ops: Ops
    select: Register
    values: Sequence[Register]
    reflected: Register
    scratch: Register
    clean: Register


def search_state(
    select: Register,
    count: int,
    preparations: Sequence[Preparation],
    precision_bits: int,
    copies: int,
    *,
    complement: bool = False,
    clean: Register = (),
) -> SearchState:
    """Superpose `count` indices, estimate each preparation `copies` times, fold, take medians.

    With `complement` the estimates are of 1 − P(good), so that the search can always minimise.
    `clean` is what the preparations return to |0⟩.
    """
    names = "yz"[: len(preparations)]
    estimates = [[register(f"{n}{c}_", precision_bits) for c in range(copies)] for n in names]
    tops = [register(f"{name}_top", copies if copies > 1 else 0) for name in names]
    records = [register(f"{name}_record", len(median_network(copies))) for name in names]
    scratch = [qubit for part in (*tops, *records) for qubit in part]
    reflected = [*select, *(qubit for each in preparations for qubit in each.work)]
    reflected += [qubit for ys in estimates for y in ys for qubit in y]
    if len(reflected) > _MOST_WITHOUT_ANCILLA and not clean and not scratch:
        clean = register("ancilla", 1)

    ops = uniform_state(select, count)
    for each, ys in zip(preparations, estimates, strict=True):
        ops += amplitude_estimation(
            each.ops, each.work, each.good, *ys, spare=reflected, clean=[*clean, *scratch]
        )
        if complement:
            ops += on_each(cirq.X, (y[0] for y in ys))
    values = [ys[0] for ys in estimates]
    if copies > 1:
        for which, ys in enumerate(estimates):
            folded = []
            for y, top in zip(ys, tops[which], strict=True):
                ops += fold(y, top, spare=reflected)
                folded.append([top, *y[1:]])
            ops += median(folded, records[which])
            values[which] = folded[copies // 2]
    return SearchState(ops, select, values, reflected, scratch, clean)


def search_round(state: SearchState, marked: Sequence[Pattern], iterations: int) -> Ops:
    """Prepare the state, then amplify the marked patterns by `iterations` Grover iterations.

    The reflection is about the zero state of every register, not of the index alone: the estimates
    are entangled with the work qubits and cannot be uncomputed cleanly.
    """
    if iterations == 0:
        return list(state.ops)
    mark = phase_if(marked, spare=state.reflected, clean=state.clean)
    reflect = phase_if([equal_to(state.reflected, 0)], clean=[*state.clean, *state.scratch])
    return state.ops + [*mark, *undo(state.ops), *reflect, *state.ops] * iterations


def one_of(select: Register, indices: Iterable[int]) -> list[Pattern]:
    """The states in which `select` holds one of the indices, so never a padding index."""
    patterns: list[Pattern] = []
    for _, group in groupby(enumerate(sorted(indices)), key=lambda pair: pair[1] - pair[0]):
        run = [index for _, index in group]
        patterns += in_range(select, run[0], run[-1] + 1)
    return patterns
