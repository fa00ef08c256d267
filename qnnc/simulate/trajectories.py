"""Noise by qsim's trajectories: one state vector a shot, for registers too wide to double."""

from collections.abc import Mapping

import numpy as np
from qsimcirq import qsim

from qnnc.circuits.slots import Slot
from qnnc.compiler.template import Template
from qnnc.hardware.noise import NoiseScale
from qnnc.simulate.events import confusions, converted, events, is_noiseless
from qnnc.simulate.kernel import as_floats, run_options


class Trajectories:
    """Draws shots of one template."""

    def __init__(self, template: Template, noise: NoiseScale) -> None:
        self.n_wires, self.measured = len(template.qubits), template.measured_wires
        self.reads_one = np.array(confusions(template, noise))[:, :, 1]
        self.channels = list(converted(events(template, noise), _channel))

    def sample(
        self, filled: Mapping[str, np.ndarray], shots: int, rng: np.random.Generator
    ) -> np.ndarray:
        """The reported bits, as (shots, measured qubits), for one row of slots."""
        circuit = qsim.NoisyCircuit()
        circuit.num_qubits = self.n_wires
        for time, (wires, channel) in enumerate(self.channels):
            if isinstance(channel, Slot):
                channel = [(1.0, as_floats(channel.pick(filled)), True)]
            qsim.add_channel(time, list(wires), channel, circuit)
        qsim.add_gate_channel(qsim.kMeasurement, len(self.channels), self.measured, {}, circuit)
        options = run_options(circuit, fused_qubits=3)
        true_bits = np.empty((shots, len(self.measured)), dtype=np.int8)
        for shot, seed in enumerate(rng.integers(2**32, size=shots).tolist()):
            options["s"] = seed
            true_bits[shot] = qsim.qtrajectory_sample(options)
        probabilities = self.reads_one[np.arange(len(self.measured)), true_bits]
        return rng.random(true_bits.shape) < probabilities


def sampling_seconds(template: Template, noise: NoiseScale, shots: int) -> float:
    """A rough time on one core to hand one circuit to qsim and draw its shots."""
    n_events = sum(map(len, template.layers)) * (1 if is_noiseless(template, noise) else 3)
    return n_events * 2e-5 + shots * (2e-5 + n_events * (4e-6 + 3e-10 * 2 ** len(template.qubits)))


def _channel(kraus: np.ndarray) -> list[tuple[float, np.ndarray, bool]]:
    """qsim's form: a unitary with its probability, or an operator with a lower bound on that."""
    terms = []
    for operator, strengths in zip(kraus, np.linalg.svd(kraus, compute_uv=False), strict=True):
        if strengths[0] > 0:
            unitary = bool(strengths[0] - strengths[-1] < 1e-12 * strengths[0])
            matrix = operator / strengths[0] if unitary else operator
            terms.append((float(strengths[-1] ** 2), as_floats(matrix), unitary))
    return terms
