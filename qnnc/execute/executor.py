"""Runs one plain Cirq circuit that ends in measurements.

An outcome is the measured bits as a big-endian number, in the order measured.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import cirq
import numpy as np

from qnnc.compiler.flatten import split_measurements
from qnnc.compiler.pipeline import compile_circuit
from qnnc.compiler.placement import Placement, at_random
from qnnc.compiler.template import Template
from qnnc.execute.runner import Backend, Runner, check_state_fits
from qnnc.hardware.device import Device
from qnnc.hardware.noise import CALIBRATED, NoiseScale
from qnnc.jobs.dispatcher import Dispatcher
from qnnc.simulate.events import asked_confusions
from qnnc.simulate.kernel import Gate, apply_gates

_HINT = "run a smaller instance"
_NO_DATA = np.zeros((1, 0))


class Where(NamedTuple):
    """The qubits, their seed if they are random, and the chip whose noise runs, if another's."""

    placement: Placement = "best"
    seed: int = 0
    run_on: Device | None = None


BEST = Where()


def outcome_probabilities(
    circuit: cirq.AbstractCircuit,
    *,
    device: Device | None = None,
    noise: NoiseScale = CALIBRATED,
    where: Where = BEST,
) -> np.ndarray:
    """The exact chance of each outcome. With a device, the circuit is compiled and noisy."""
    if device is None:
        return _logical_probabilities(circuit)
    backend = Backend("exact", noise, None, run_on=where.run_on)
    return _frequencies(placed(circuit, device, where), backend, np.random.default_rng(0))


def sample_outcomes(
    circuit: cirq.AbstractCircuit,
    shots: int,
    *,
    device: Device | None = None,
    noise: NoiseScale = CALIBRATED,
    simulator: str | cirq.Sampler = "auto",
    seed: int = 0,
    where: Where = BEST,
) -> np.ndarray:
    """The outcome of each of `shots` runs."""
    rng = np.random.default_rng(seed)
    if device is None and simulator in ("auto", "exact"):
        chances = _logical_probabilities(circuit)
        return rng.choice(len(chances), size=shots, p=chances)
    if isinstance(simulator, str):
        backend = Backend(simulator, noise, shots, run_on=where.run_on)
        shares = _frequencies(placed(circuit, device, where), backend, rng)
        counts = np.rint(shares * shots).astype(int)
        return rng.permutation(np.arange(len(counts)).repeat(counts))
    dispatcher = Dispatcher(simulator, device, seed=seed)
    return rng.permutation(send(checked_template(circuit, dispatcher, where), shots, dispatcher))


def checked_template(
    circuit: cirq.AbstractCircuit, dispatcher: Dispatcher, where: Where = BEST
) -> Template:
    """The compiled circuit, or ValueError if the dispatcher's processor would reject it."""
    # The wrong chip is refused before the circuit is compiled for it.
    dispatcher.check([])
    template = placed(circuit, dispatcher.device, where)
    dispatcher.check([template], _HINT)
    return template


def send(template: Template, shots: int, dispatcher: Dispatcher) -> np.ndarray:
    """The outcomes of `shots` runs on the dispatcher's sampler, in increasing order."""
    (counts,) = dispatcher.counts(template, lambda rows: {}, 1, shots, all_outcomes=True)
    return np.arange(len(counts)).repeat(counts)


def placed(circuit: cirq.AbstractCircuit, device: Device | None, where: Where) -> Template:
    """The circuit, compiled for the device once for all noise scales."""
    return _compiled(circuit.freeze(), device, where.placement, where.seed)


def _frequencies(template: Template, backend: Backend, rng: np.random.Generator) -> np.ndarray:
    runner = Runner(template, {}, backend, all_outcomes=True, hint=_HINT)
    return runner.frequencies(_NO_DATA, _NO_DATA, [rng])[0, 0]


@lru_cache(maxsize=128)
def _compiled(
    circuit: cirq.FrozenCircuit, device: Device | None, placement: Placement, seed: int
) -> Template:
    if placement == "random":
        return at_random(_compiled(circuit, device, "best", 0), seed)
    _gates_and_measurements(circuit)
    return compile_circuit(circuit, device, placement=placement)


def _gates_and_measurements(
    circuit: cirq.AbstractCircuit,
) -> tuple[list[cirq.Operation], list[cirq.Operation]]:
    gates, measurements = split_measurements(circuit)
    if not measurements:
        raise ValueError("the circuit measures nothing; append cirq.measure")
    return gates, measurements


def _logical_probabilities(circuit: cirq.AbstractCircuit) -> np.ndarray:
    """Give qsim the circuit's own gates, since with no device there is nothing to compile for."""
    gates, measurements = _gates_and_measurements(circuit)
    measured = [qubit for op in measurements for qubit in op.qubits]
    qubits = [*measured, *sorted(circuit.all_qubits() - set(measured))]
    check_state_fits(len(qubits), _HINT)
    position = {qubit: bit for bit, qubit in enumerate(reversed(qubits))}

    def matrices(op: cirq.Operation) -> Iterator[Gate]:
        if (
            op.gate is not None
            and len(op.qubits) <= 4
            and (matrix := _unitary(op.gate)) is not None
        ):
            yield [position[qubit] for qubit in op.qubits], matrix
        elif (parts := cirq.decompose_once(op, None)) is not None:
            yield from (gate for part in parts if part.qubits for gate in matrices(part))
        else:
            raise ValueError(f"{op} is not a unitary gate that decomposes; replace it")

    state = np.eye(1, 2 ** len(qubits), dtype=np.complex64)
    state = apply_gates([gate for op in gates for gate in matrices(op)], state, fused_qubits=4)
    chances = (np.abs(state) ** 2).reshape(2 ** len(measured), -1).sum(axis=1, dtype=float)
    # Each pass misreads or inverts the top bit, and moves it to the end.
    for confusion in asked_confusions(measurements):
        chances = (chances.reshape(2, -1).T @ confusion).ravel()
    return chances / chances.sum()


@lru_cache(maxsize=4096)
def _unitary(gate: cirq.Gate) -> np.ndarray | None:
    return cirq.unitary(gate, None)
