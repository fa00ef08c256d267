"""A jitted, batched JAX program for circuits whose slots are rotations about y.

It takes qnnc's Pauli transfer matrices and does what an expert would with them. Everything is real
and in single precision, the fixed maps between two slots are one matrix, a wire is held only from
its first gate to its last, and the pairs go through in batches that stay in the cache.
"""

import os
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from qnnc import DistanceResult
from qnnc.checks import import_extra
from qnnc.circuits.slots import Slot
from qnnc.hardware.noise import CALIBRATED
from qnnc.simulate.transfer_matrices import TransferCircuit, transfer_circuit

os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")
jax = import_extra("jax", "bench")
jnp = jax.numpy

BATCHES = (32, 128, 512)
Step = tuple[tuple[int, ...], np.ndarray | Slot]


def program(result: DistanceResult, batch: int) -> tuple[Callable[[], np.ndarray], float]:
    """A function that works out the result's probabilities again, and its CPU time to compile."""
    circuit = _circuit(result)
    angles, X, Y = result.plan.typical.logical.fillers["uv"].angles, result.X, result.Y
    i, j = np.divmod(np.arange(-(-len(X) * len(Y) // batch) * batch) % (len(X) * len(Y)), len(Y))

    def turns() -> np.ndarray:
        """The cosine and sine of each angle, as (batches, slots, 2, batch)."""
        parts = [angles(X[i[n : n + 1024]], Y[j[n : n + 1024]]) for n in range(0, len(i), 1024)]
        every = np.concatenate(parts, dtype=np.float32)
        every = every.reshape(-1, batch, every.shape[1]).swapaxes(1, 2)
        return np.stack([np.cos(every), np.sin(every)], axis=2)

    evolve, example = partial(_evolve, circuit, _fused(circuit)), turns()
    start = time.process_time()
    compiled = jax.jit(partial(jax.lax.map, evolve)).lower(example).compile()
    seconds = time.process_time() - start
    return lambda: np.ravel(compiled(turns()))[: len(X) * len(Y)].reshape(len(X), -1), seconds


def multiply_adds(result: DistanceResult) -> int:
    """The real multiply-adds for one pair, with dense maps on only the wires that are held."""
    steps = _fused(_circuit(result))
    last = {wire: n for n, (wires, _) in enumerate(steps) for wire in wires}
    total, live = 0, set()
    for n, (wires, matrix) in enumerate(steps):
        n_in, n_out = len(live.intersection(wires)), sum(last[wire] > n for wire in wires)
        # A rotation takes four products for the four entries of its wire.
        own = 4 if isinstance(matrix, Slot) else 4 ** (n_in + n_out)
        total += own * 4 ** len(live.difference(wires))
        live = {wire for wire in live.union(wires) if last[wire] > n}
    return total


def _circuit(result: DistanceResult) -> TransferCircuit:
    return transfer_circuit(result.plan.template, CALIBRATED, pure=False, all_outcomes=False)


def _fused(circuit: TransferCircuit) -> list[Step]:
    """The slots, and between them one matrix for each two-qubit gate with all its channels."""
    steps: list[Step] = []
    latest: dict[int, int] = {}
    waiting: dict[int, np.ndarray] = {}
    for wires, matrix in circuit.steps:
        before = steps[latest[wires[0]]] if wires[0] in latest else None
        if isinstance(matrix, Slot):
            steps += [(wires, waiting.pop(wires[0]))] if wires[0] in waiting else []
            steps.append((wires, matrix))
            latest.pop(wires[0], None)
        elif len(wires) == 1 and before is None:
            waiting[wires[0]] = matrix @ waiting.get(wires[0], np.eye(4))
        elif len(wires) == 1:
            wide = np.kron(*(matrix if wire in wires else np.eye(4) for wire in before[0]))
            steps[latest[wires[0]]] = before[0], wide @ before[1]
        elif before and before[0] == wires and latest.get(wires[1]) == latest[wires[0]]:
            steps[latest[wires[0]]] = wires, matrix @ before[1]
        else:
            latest |= dict.fromkeys(wires, len(steps))
            steps.append((wires, matrix @ np.kron(*(waiting.pop(w, np.eye(4)) for w in wires))))
    return steps + [((wire,), matrix) for wire, matrix in waiting.items()]


def _evolve(circuit: TransferCircuit, steps: list[Step], turns: np.ndarray) -> np.ndarray:
    """One batch. The state has an axis for each of the `live` wires, and then one for the pairs."""
    last = {wire: n for n, (wires, _) in enumerate(steps) for wire in wires}
    zero, state, live = circuit.zero[:, 0], jnp.ones(turns.shape[-1]), []
    for n, (wires, matrix) in enumerate(steps):
        if isinstance(matrix, Slot):
            if wires[0] not in live:
                state, live = jnp.tensordot(zero, state, 0), [*wires, *live]
            state = _rotated(state, live.index(wires[0]), turns[matrix.index], matrix.inverted)
            if last[wires[0]] > n:
                continue
            matrix = np.eye(4)
        tensor, held = matrix.reshape([4] * 2 * len(wires)), [w for w in wires if w in live]
        # A wire that joins or leaves here is folded into the matrix.
        for k, wire in reversed(list(enumerate(wires))):
            if wire not in live:
                tensor = np.tensordot(tensor, zero, (len(wires) + k, 0))
        for k, wire in reversed(list(enumerate(wires))):
            if last[wire] == n:
                tensor = np.tensordot(tensor, circuit.effects[wire][:, 0], (k, 0))
        stay = [wire for wire in wires if last[wire] > n]
        axes = range(len(stay), tensor.ndim), [live.index(wire) for wire in held]
        state = jnp.tensordot(tensor.astype(np.float32), state, (list(axes[0]), axes[1]))
        live = [*stay, *(wire for wire in live if wire not in wires)]
    return state


def _rotated(state: np.ndarray, axis: int, turn: np.ndarray, inverted: bool) -> np.ndarray:
    cos, sin = turn[0], -turn[1] if inverted else turn[1]
    one, x, y, z = (jax.lax.index_in_dim(state, k, axis) for k in range(4))
    return jnp.concatenate([one, cos * x + sin * z, y, cos * z - sin * x], axis)
