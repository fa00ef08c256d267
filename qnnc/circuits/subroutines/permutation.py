"""Any permutation of a register's basis states, in place and chosen by an address."""

import numpy as np

from qnnc.circuits.gates import Ops, Register
from qnnc.circuits.lookup import xor_lookup


def permute(images: np.ndarray, address: Register, qubits: Register) -> Ops:
    """|a⟩|x⟩ → |a⟩|images[a, x]⟩, where each row of `images` is a permutation.

    A Beneš network: at most 2n − 1 stages, each flipping one qubit as a function of all the others.
    """
    count = len(qubits)
    rest = np.reshape(images, (2 ** len(address), 2**count)).copy()
    if (np.sort(rest, axis=1) != np.arange(2**count)).any():
        raise ValueError(f"each row must hold every number from 0 to {2**count - 1} once")

    def stage(flips: np.ndarray, position: int) -> Ops:
        table = flips.reshape(len(flips), 2**position, 2, -1)[:, :, 0]
        others = [*address, *qubits[:position], *qubits[position + 1 :]]
        return xor_lookup(table, others, [qubits[position]])

    first: Ops = []
    last: Ops = []
    for position in range(count):
        before, after = np.zeros_like(rest), np.zeros_like(rest)
        for row in range(len(rest)):
            before[row], after[row], rest[row] = fix_bit(rest[row], 1 << (count - 1 - position))
        if position == count - 1:
            first += stage(before ^ after, position)
        else:
            first += stage(before, position)
            last = stage(after, position) + last
    return first + last


def fix_bit(image: np.ndarray, mask: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Flips of one bit before and after, and the permutation between them that keeps that bit."""
    states = np.arange(len(image))
    source = np.argsort(image)
    # Two inputs that differ only in this bit must take opposite sides, and so must two outputs.
    side = np.full(len(image), -1)
    for state in states:
        while side[state] < 0:
            side[state], side[state ^ mask] = 0, 1
            state = source[image[state ^ mask] ^ mask]
    bit = (states & mask) // mask
    before, after = side ^ bit, side[source] ^ bit
    between = np.empty_like(image)
    between[states ^ before * mask] = image ^ after[image] * mask
    return before, after, between
