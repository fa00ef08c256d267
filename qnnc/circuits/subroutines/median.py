"""The reversible median of k estimates (the lemma on coherent majority voting)."""

from collections.abc import Iterator, Sequence
from functools import cache

from qnnc.circuits.gates import Ops, Register, swap_if
from qnnc.circuits.subroutines.comparator import greater_than


def median(registers: Sequence[Register], record: Register) -> Ops:
    """Exchange an odd number of registers so that the middle one holds their median.

    `record` starts at 0 and has a qubit for each pair in `median_network`, which remembers whether
    that pair was exchanged. The paper goes on to uncompute the estimates, which fails whenever an
    amplitude lies between grid points; here they stay, and the search reflects about them too.
    """
    ops: Ops = []
    for (low, high), swapped in zip(median_network(len(registers)), record, strict=True):
        ops += greater_than(registers[low], registers[high], swapped)
        ops += swap_if(swapped, registers[low], registers[high])
    return ops


@cache
def median_network(count: int) -> tuple[tuple[int, int], ...]:
    """The comparisons of Batcher's sorting network that can reach the middle position."""
    if count < 1 or count % 2 == 0:
        raise ValueError(f"a median needs an odd number of copies, not {count}")
    needed, kept = {count // 2}, []
    for pair in reversed(list(_merge_exchange(count))):
        if needed.intersection(pair):
            needed.update(pair)
            kept.append(pair)
    return tuple(reversed(kept))


def _merge_exchange(count: int) -> Iterator[tuple[int, int]]:
    powers = [2**n for n in reversed(range((count - 1).bit_length()))]
    for p in powers:
        for gap, side in [(p, 0), *((q - p, p) for q in powers if q > p)]:
            yield from ((i, i + gap) for i in range(count - gap) if i & p == side)
