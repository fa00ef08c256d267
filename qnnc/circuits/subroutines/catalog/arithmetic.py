"""The oracles and the reversible arithmetic: subroutines that permute basis states."""

from collections.abc import Sequence

import numpy as np

from qnnc.circuits.gates import Register, register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.catalog.example import ANCILLA, OUT, Example
from qnnc.circuits.subroutines.catalog.subroutine import Subroutine, example_data
from qnnc.circuits.subroutines.catalog.trials import Specification, of_function
from qnnc.circuits.subroutines.comparator import greater_than
from qnnc.circuits.subroutines.folding import fold
from qnnc.circuits.subroutines.median import median, median_network
from qnnc.circuits.subroutines.oracles import position_oracle, value_oracle
from qnnc.circuits.subroutines.ratio import compare_ratio
from qnnc.circuits.subroutines.variance import w_oracle


def _every(*registers: Register) -> list[range]:
    return [range(2 ** len(part)) for part in registers]


def _code(e: Example, j: int, i: int) -> int:
    """v_ji as a sign bit, then a magnitude in equal steps from 0 to the largest."""
    rows, sign_bit = e.rows(), 2 ** (e.bits - 1)
    magnitude = round(abs(rows[j, i]) / np.abs(rows).max() * (sign_bit - 1))
    return int(magnitude + sign_bit * (rows[j, i] < 0 < magnitude))


def _value_oracle(e: Example) -> Specification:
    domain = [range(e.size + 1), *_every(e.index, e.value)]
    return of_function([e.j, e.index, e.value], domain, lambda j, i, z: (j, i, z ^ _code(e, j, i)))


def _position_oracle(e: Example) -> Specification:
    positions = [np.flatnonzero(row).tolist() for row in e.rows()]
    domain = [range(e.size + 1), range(min(map(len, positions)))]
    return of_function([e.j, e.index], domain, lambda j, count: (j, positions[j][count]))


def _w_registers(e: Example) -> tuple[Register, Register, Register, tuple[Register, Register]]:
    return e.j, register("p", len(e.j)), e.index, (e.value, e.number("other"))


def _w_oracle(e: Example) -> Specification:
    def write(j: int, p: int, i: int) -> Sequence[int]:
        values = _code(e, j, i), _code(e, p, i)
        return j, p, i, *(values if j else values[::-1])

    *addresses, values = _w_registers(e)
    domain = [range(e.size + 1), range(1, e.size + 1), *_every(e.index)]
    return of_function([*addresses, *values], domain, write)


def _comparator(e: Example) -> Specification:
    numbers = e.number("a"), e.number("b")
    return of_function([*numbers, [OUT]], _every(*numbers), lambda a, b: (a, b, int(a > b)))


def _compared(e: Example) -> Register:
    return register("a", register_size(e.size + 2))


def _constant_comparator(e: Example) -> Specification:
    return of_function([_compared(e), [OUT]], _every(_compared(e)), lambda a: (a, int(a > e.size)))


def _folded(y: int, e: Example) -> int:
    return int(min(y, 2**e.bits - y))


def _fold(e: Example) -> Specification:
    def write(y: int) -> Sequence[int]:
        half = 2 ** (e.bits - 1)
        top, low = divmod(_folded(y, e), half)
        return y // half * half + low, top

    return of_function([e.number("y"), [OUT]], _every(e.number("y")), write)


def _median_registers(e: Example) -> tuple[list[Register], Register]:
    numbers = [e.number(f"y{copy}_") for copy in range(e.copies)]
    return numbers, register("record", len(median_network(e.copies)))


def _median(e: Example) -> Specification:
    def exchange(*given: int) -> Sequence[int]:
        values, record = list(given), 0
        for low, high in median_network(e.copies):
            record = 2 * record + (values[low] > values[high])
            values[low], values[high] = sorted([values[low], values[high]])
        # The network says where the others go. The median must not depend on it.
        values[e.copies // 2] = sorted(given)[e.copies // 2]
        return *values, record

    numbers, record = _median_registers(e)
    return of_function([*numbers, record], _every(*numbers), exchange)


def _ratio(e: Example) -> Specification:
    # sin² rises with the folded estimate, and a variance of 0 counts as one step.
    def write(y: int, z: int) -> Sequence[int]:
        return y, z, int(_folded(y, e) < max(_folded(z, e), 1))

    numbers = e.number("y"), e.number("z")
    return of_function([*numbers, [OUT]], _every(*numbers), write)


SUBROUTINES = (
    Subroutine(
        "value_oracle",
        "the paper's O, which writes entry i of vector j in fixed point",
        {"size": 3, "bits": 2},
        lambda e: value_oracle(e.oracles(), e.j, e.index, e.value),
        _value_oracle,
        example_data,
    ),
    Subroutine(
        "position_oracle",
        "the paper's F, which finds the l-th non-zero entry of vector j",
        {"size": 3},
        lambda e: position_oracle(e.oracles(), e.j, e.index),
        _position_oracle,
        example_data,
    ),
    Subroutine(
        "w_oracle",
        "the paper's W, which writes entries of vectors j and p and swaps them if j = 0",
        {"size": 3, "bits": 2},
        lambda e: w_oracle(e.oracles(), *_w_registers(e), ANCILLA),
        _w_oracle,
        example_data,
    ),
    Subroutine(
        "comparator",
        "a test of whether one register holds a larger number than another",
        {"bits": 2},
        lambda e: greater_than(e.number("a"), e.number("b"), OUT),
        _comparator,
    ),
    Subroutine(
        "constant_comparator",
        "a test of whether a register exceeds the number M (--size)",
        {"size": 5},
        lambda e: greater_than(_compared(e), e.size, OUT),
        _constant_comparator,
    ),
    Subroutine(
        "fold",
        "the lesser of an amplitude estimate y and its mirror image, 2^bits - y",
        {"bits": 2},
        lambda e: fold(e.number("y"), OUT),
        _fold,
    ),
    Subroutine(
        "median",
        "the reversible median of an odd number of registers",
        {"bits": 2, "copies": 3},
        lambda e: median(*_median_registers(e)),
        _median,
    ),
    Subroutine(
        "ratio",
        "a test of whether an estimated squared distance is below an estimated variance",
        {"bits": 2},
        lambda e: compare_ratio(e.number("y"), e.number("z"), 1.0, OUT, spare=[ANCILLA]),
        _ratio,
    ),
)
