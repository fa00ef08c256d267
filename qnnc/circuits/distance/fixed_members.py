"""The Euclidean method for a cluster, with u loaded first so that the members' gates are fixed.

The j register numbers the M members from 0, and gives -u the number M. Let U be the plain chain of
ladders that loads the members alone. The state to reach is rms(v) U|0>|0> - |M>|u>, so the circuit
prepares rms(v)|0>|0> - U†|M>|u> and then applies U. That is cheap, because a ladder whose controls
hold one value is a one-qubit gate: U†|M>|u> is a product state of j, times a rotated u. One qubit
of that product is exactly |1>, and serves as the flag between the two branches.
"""

from itertools import islice

import cirq
import numpy as np

from qnnc.circuits.distance.euclidean import amplitude_gain
from qnnc.circuits.distance.shape import DistanceCircuit, Shape
from qnnc.circuits.gates import on_each, register, undo, within
from qnnc.circuits.multiplexer import chain, chain_angles, ladder, ladder_angles, register_size
from qnnc.circuits.slots import Fillers, fresh_slots, ry_matrices


def fixed_members_circuit(shape: Shape) -> DistanceCircuit:
    """P = d² / 2(|u|² + mean |v|²). The few "uv" slots all come before the members' "v" slots."""
    members = _Members(shape)
    j, index = register("j", members.n_j), register("i", members.n_index)
    flag, slots = j[members.flag], fresh_slots("v")
    operations = [*chain(fresh_slots("uv"), [flag, *index], members.width + 1), cirq.X(flag)]
    for qubit in j:
        if qubit != flag:
            operations += ladder(islice(slots, 2), [flag], qubit)
    operations += chain(slots, j, shape.n_members)
    ones = [qubit for qubit, bit in zip(j, f"{shape.n_members:b}", strict=True) if bit == "1"]
    operations += _while_flipped(ones, chain(slots, [*j, *index], members.length, first=len(j)))
    operations += undo(_weigh(shape.n_members, j))
    fillers: Fillers = {"uv": members.row_gates, "v": members.own_gates}
    return DistanceCircuit(tuple(operations), tuple(j), fillers, amplitude_gain)


def _while_flipped(controls: list[cirq.Qid], ladders: list[cirq.Operation]) -> list[cirq.Operation]:
    """The same ladders, with these controls inverted while they run.

    u holds half of the state. With its number at all zeros for the long wait, T1 spares it.
    """
    operations = []
    for operation in ladders:
        operations.append(operation)
        if operation.qubits[0] in controls:
            operations.append(cirq.Z(operation.qubits[1]))
    return within(on_each(cirq.X, controls), operations)


def _weigh(count: int, j: list[cirq.Qid]) -> list[cirq.Operation]:
    """Take |0> to probability 1/2 on |count> and an even spread below it, in two CZ a qubit.

    Each 1 of `count` stands for a block of smaller numbers, which have 0 there and any bits below.
    Those qubits choose the block, from the top, and then the bits below it are spread.
    """
    ones = [level for level, bit in enumerate(f"{count:b}") if bit == "1"]
    last, rest, operations = len(j) - 1, 2 * count, []
    for above, level in zip([None, *ones], ones, strict=False):
        rest -= (block := 2 ** (last - level))
        angle = 2 * np.arctan(np.sqrt(rest / block))
        if above is None:
            operations.append(cirq.ry(angle).on(j[level]))
            continue
        # The last qubit controls nothing, so it is spread at once. Spreading another leaves a Z.
        angles = np.array([np.pi / 2, angle] if level == last else [0, -angle])
        operations += ladder(map(cirq.ry, ladder_angles(angles)), [j[above]], j[level])
    for level in range(last - count % 2, 0, -1):
        above = max(one for one in ones if one < level)
        operations += ladder([cirq.ry(np.pi / 4)] * 2, [j[above]], j[level])
    return operations


class _Members:
    """The angles of the circuit. Each row of Y holds one cluster's members end to end."""

    def __init__(self, shape: Shape) -> None:
        self.count, self.n_features = shape.n_members, shape.n_features
        self.n_j, self.n_index = register_size(self.count + 1), register_size(self.n_features)
        self.width = 2**self.n_index
        self.length = (self.count - 1) * self.width + self.n_features
        # No member shares the bits of M down to its last 1, so U† leaves that bit as it is.
        self.flag = self.n_j - (self.count & -self.count).bit_length()

    def own_gates(self, Y: np.ndarray) -> np.ndarray:
        """The gates that do not depend on u: the product state where the flag is 1, and then U."""
        ladders = self._ladders(Y)
        angles = self._product_angles(ladders)
        product = ladder_angles(np.stack([np.zeros_like(angles), angles], axis=2))
        product = np.delete(product, self.flag, axis=1).reshape(len(Y), -1)
        return ry_matrices(np.hstack([product, *ladders]))

    def row_gates(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """The gates that load the rotated -u, with rms(v) as one more entry."""
        ladders = self._ladders(Y)
        sign = np.sin(self._product_angles(ladders)[:, [self.flag]] / 2)
        entries = self._padded(-sign * X)
        for level in reversed(range(self.n_index)):
            controls = self.count * 2**level + np.arange(2**level)
            gates = _gates_where(controls, ladders[self.n_j + level])
            pairs = entries.reshape(len(X), 2**level, 2, -1)
            entries = (gates.swapaxes(2, 3) @ pairs).reshape(len(X), -1)
        rms = np.linalg.norm(Y, axis=1, keepdims=True) / np.sqrt(self.count)
        return ry_matrices(chain_angles(np.hstack([entries, rms]), 1 + self.n_index)[0])

    def _ladders(self, Y: np.ndarray) -> list[np.ndarray]:
        """The rung angles of U, for each qubit."""
        entries = self._padded(Y.reshape(-1, self.n_features)).reshape(len(Y), -1)
        n_qubits = self.n_j + self.n_index
        sizes = [-(-self.length // 2 ** (n_qubits - level)) for level in range(n_qubits - 1)]
        angles, _ = chain_angles(entries[:, : self.length], n_qubits)
        return np.split(angles, np.cumsum(sizes, dtype=int), axis=1)

    def _product_angles(self, ladders: list[np.ndarray]) -> np.ndarray:
        """For each qubit of j, the Ry that takes |0> to its state in U†|M>."""
        angles = []
        for level, rungs in enumerate(ladders[: self.n_j]):
            above, bit = divmod(self.count >> (self.n_j - 1 - level), 2)
            cos, sin = _gates_where(np.array([above]), rungs)[:, 0, bit].T
            angles.append(2 * np.arctan2(sin, cos))
        return np.stack(angles, axis=1)

    def _padded(self, vectors: np.ndarray) -> np.ndarray:
        return np.pad(vectors, ((0, 0), (0, self.width - self.n_features)))


def _gates_where(controls: np.ndarray, rungs: np.ndarray) -> np.ndarray:
    """What each row's ladder does to its target for each value of the controls, used or not."""
    steps = np.arange(rungs.shape[1])
    # Each CZ that fires is a Z on the target, which reverses all the later rungs.
    signs = (-1.0) ** np.bitwise_count((steps ^ (steps >> 1))[:, None] & controls)
    gates = ry_matrices(rungs @ signs)
    gates[:, :, 1] *= signs[-1, :, None]
    return gates
