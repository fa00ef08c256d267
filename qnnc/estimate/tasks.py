"""Builds and compiles the circuits of each shape, once in a process."""

from functools import lru_cache
from typing import NamedTuple

import cirq
import numpy as np

from qnnc import limits
from qnnc.circuits.distance.oracle_distance import oracle_distance_circuit
from qnnc.circuits.distance.records import method_named
from qnnc.circuits.distance.shape import DistanceCircuit, Shape
from qnnc.circuits.multiplexer import register_size
from qnnc.circuits.subroutines.amplitude_estimation import amplitude_estimation
from qnnc.circuits.subroutines.grover import grover_operator
from qnnc.circuits.subroutines.oracles import SparseVectors
from qnnc.compiler import pipeline
from qnnc.compiler.placement import Placement, at_random
from qnnc.compiler.template import Template
from qnnc.hardware.device import Device
from qnnc.mitigate.zne import fold


class Variant(NamedTuple):
    """A relative of the distance circuit: folded, amplified, or under phase estimation."""

    fold: int = 1
    grover_power: int = 0
    phase_bits: int = 0

    @property
    def loads(self) -> int:
        """How often the distance circuit, or its inverse, runs inside this one."""
        return 2 * (self.grover_power + 2**self.phase_bits - 1) + 1


@lru_cache(maxsize=256)
def shared_circuit(shape: Shape) -> DistanceCircuit:
    """The circuit, with slots, that serves every pair of this shape."""
    _check_length(2 * (shape.n_members + 1) * 2 ** register_size(shape.n_features))
    return shape.circuit()


def oracle_circuit(shape: Shape, x: np.ndarray, y: np.ndarray) -> DistanceCircuit:
    """The circuit of one pair, with its data built into the oracles."""
    rows = np.vstack([x, y.reshape(-1, len(x))])
    lengths = 1.0
    if method_named(shape.method).oracle_form().embeds:
        rows = shape.embed(rows)
        # Rounding takes the vectors off the unit sphere, by amounts that are known beforehand.
        lengths = np.linalg.norm(SparseVectors(rows, shape.value_bits).stored, axis=1).prod() or 1.0
    built = oracle_distance_circuit(shape.method, rows[0], rows[1:], shape.value_bits)
    operations = tuple(built.circuit.all_operations())
    gain = np.full((1, 1), built.gain / lengths)
    return DistanceCircuit(operations, built.measured, {}, lambda X, Y: gain)


@lru_cache(maxsize=256)
def template_for(
    circuit: DistanceCircuit,
    device: Device | None,
    variant: Variant,
    placement: Placement = "best",
    seed: int = 0,
) -> Template:
    """Compile one variant. The noise scale plays no part, so a sweep reuses the result."""
    if placement == "random":
        return at_random(template_for(circuit, device, variant, "best", 0), seed)
    _check_length(len(circuit.operations) * variant.loads)
    if variant.fold > 1:
        return fold(
            template_for(circuit, device, variant._replace(fold=1), placement, seed), variant.fold
        )
    operations, measured = list(circuit.operations), list(circuit.measured)
    if variant.grover_power:
        operations += grover_operator(operations, circuit.qubits, measured) * variant.grover_power
    if variant.phase_bits:
        y = list(cirq.NamedQubit.range(variant.phase_bits, prefix="y"))
        operations, measured = amplitude_estimation(operations, circuit.qubits, measured, y), [*y]
    return pipeline.compile_circuit(
        [operations, cirq.measure(*measured, key="m")], device, placement=placement
    )


def _check_length(n_gates: int) -> None:
    if n_gates > limits.MAX_GATES:
        raise ValueError(
            f"the circuit needs about {n_gates:,} gates, over the limit of {limits.MAX_GATES:,}; "
            "use fewer features, members or precision bits"
        )
