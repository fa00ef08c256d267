"""The gates of each subroutine in `qnnc.circuits`, from the sizes of its registers alone.

Each formula has the name of the function that it prices, and the tests hold it equal to
`count_gates` of what that function builds.
"""

from collections.abc import Iterable, Sequence

from qnnc.circuits.controlled import Pattern, in_range
from qnnc.circuits.gates import register
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.median import median_network
from qnnc.search.cost.gate_count import NO_GATES, GateCount

TOFFOLI = GateCount(toffoli=1)
TWO_QUBIT = GateCount(two_qubit=1)
QUERY = GateCount(queries=1)
_TOFFOLI_UP_TO_SIGNS = GateCount(rotations=4, two_qubit=3)


def multiplexed_rotation(controls: int) -> GateCount:
    """`multiplexed_ry` or `multiplexed_rz`."""
    return GateCount(rotations=2**controls, two_qubit=2**controls if controls else 0)


def phase_lookup(address_bits: int) -> GateCount:
    """A multiplexed rotation for each qubit of the address."""
    return GateCount(rotations=2**address_bits - 1, two_qubit=max(2**address_bits - 2, 0))


def xor_lookup(address_bits: int, columns: int) -> GateCount:
    """A table in which `columns` of the target's bits are 1 in some entry."""
    if columns == 0:
        return NO_GATES
    return columns * multiplexed_rotation(address_bits) + phase_lookup(address_bits)


def multi_controlled_z(
    size: int, *, fractional: bool = False, spare: bool = False, clean: bool = False
) -> GateCount:
    """A phase on `size` qubits. `spare` and `clean` say whether such a qubit is at hand."""
    if size <= 2:
        return GateCount(rotations=int(size == 1 and fractional), two_qubit=int(size == 2))
    if size == 3 and not fractional:
        return TOFFOLI
    if size > 5 and clean:
        return (2 * size - 4) * _TOFFOLI_UP_TO_SIGNS + TWO_QUBIT
    if size > 5 and spare and not fractional:
        return (4 * size - 10) * _TOFFOLI_UP_TO_SIGNS + 2 * TWO_QUBIT
    peeled = (2 * (TWO_QUBIT + multi_controlled_z(rest, spare=True)) for rest in range(7, size))
    return sum(peeled, phase_lookup(min(size, 7)))


def phase_if(patterns: Iterable[Pattern], **options: bool) -> GateCount:
    """A phase on each pattern, with the options of `multi_controlled_z`."""
    return sum((multi_controlled_z(len(pattern), **options) for pattern in patterns), NO_GATES)


def state_lookup(address_bits: int, size: int) -> GateCount:
    """A multiplexed rotation for each of the `size` qubits that it prepares."""
    return sum((multiplexed_rotation(address_bits + level) for level in range(size)), NO_GATES)


def uniform_state(count: int, *, from_one: bool = False) -> GateCount:
    """Over 0 … count − 1, or 1 … count. Filling the register takes only Hadamards."""
    size = register_size(count + from_one)
    if count in (1, 2**size):
        return NO_GATES
    j = register("j", size)
    outside = [*in_range(j, 0, int(from_one)), *in_range(j, count + from_one, 2**size)]
    return phase_if(outside, fractional=True) + multi_controlled_z(size, fractional=True)


def weighting(sizes: Sequence[int], select_bits: int) -> GateCount:
    """V. Only clusters of different sizes make it read the select register."""
    bits = register_size(max(sizes) + 1)
    if len(set(sizes)) > 1:
        return state_lookup(select_bits, bits)
    if sizes[0] + 1 != 2**bits:
        return state_lookup(0, bits)
    return GateCount(rotations=2 * bits + 1, two_qubit=2 * bits - 2) if bits > 1 else NO_GATES


def cluster_variance(load: GateCount, sizes: Sequence[int], select_bits: int) -> GateCount:
    """`load` is the gates of its one `load_vector`."""
    bits = register_size(max(sizes) + 1)
    equal = len(set(sizes)) == 1
    members = uniform_state(sizes[0], from_one=True) if equal else state_lookup(select_bits, bits)
    choose = multi_controlled_z(bits + 1, spare=True) + bits * TOFFOLI
    return members + 2 * (weighting(sizes, select_bits) + choose) + load


def grover_operator(prepare: GateCount, work: int, good: int, *, clean: bool) -> GateCount:
    """Under a control, with a spare qubit at hand. `work` and `good` are the registers' sizes."""
    reflections = (multi_controlled_z(size + 1, spare=True, clean=clean) for size in (work, good))
    return sum(reflections, 2 * prepare)


def amplitude_estimation(
    prepare: GateCount, step: GateCount, precision_bits: int, copies: int
) -> GateCount:
    """`copies` estimates from one preparation. `step` is the controlled Grover operator."""
    fourier = precision_bits * (precision_bits - 1) // 2 * TWO_QUBIT
    return prepare + copies * ((2**precision_bits - 1) * step + fourier)


def fold(bits: int) -> GateCount:
    """With a spare qubit at hand."""
    flips = (TWO_QUBIT + multi_controlled_z(size, spare=True) for size in range(3, bits + 1))
    return sum(flips, multi_controlled_z(bits + 1, spare=True))


def greater_than(bits: int) -> GateCount:
    """The comparator of two registers."""
    return GateCount(toffoli=2 * bits - 1, two_qubit=max(4 * bits - 5, 0))


def median(bits: int, copies: int) -> GateCount:
    """A comparator and a controlled exchange for each pair in the network."""
    return len(median_network(copies)) * (greater_than(bits) + bits * TOFFOLI)
