"""Folding an amplitude estimate: y and R − y name the same amplitude (proof of Theorem 1).

The paper folds after the median. But y and R − y are equally likely, so their raw median falls
between the two peaks. Folding comes first.
"""

import cirq

from qnnc.circuits.controlled import Pattern, equal_to, flip_if, in_range
from qnnc.circuits.gates import Ops, Register


def fold(y: Register, top: cirq.Qid, *, spare: Register = ()) -> Ops:
    """Leave min(y, R − y) in the register [top, *y[1:]], where `top` starts at 0.

    y[0] keeps its value, which makes the map reversible.
    """
    upper, *low = y
    borrowed = [*y, top, *spare]
    ops = flip_if([{upper: 1, **equal_to(low, 0)}], top, spare=borrowed)
    # Negating a number flips every bit above its lowest 1.
    for position, qubit in enumerate(low[:-1]):
        ops.append(cirq.CNOT(upper, qubit))
        ops += flip_if([{upper: 1, **equal_to(low[position + 1 :], 0)}], qubit, spare=borrowed)
    return ops


def folded_below(y: Register, bound: int) -> list[Pattern]:
    """The states with min(y, R − y) < bound, whether or not y has been folded."""
    size = 2 ** len(y)
    if bound > size // 2:
        return [{}]
    return in_range(y, 0, bound) + in_range(y, size - bound + 1, size)
