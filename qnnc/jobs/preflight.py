"""Finds out, before anything is sent, why a processor would reject a circuit."""

import cirq
import cirq_google

from qnnc.compiler.template import Template, TwoQubitGate
from qnnc.jobs.batching import MAX_MESSAGE_BYTES, MAX_MOMENTS, message_size
from qnnc.jobs.processor import Processor
from qnnc.jobs.program import program_for

# Cirq's page on Google's devices gives this as an estimate, so it is no ground for a refusal.
LONGEST_CIRCUIT_NS = 40_000
_SMALLER = "use fewer features (PCA) or fewer bits, or leave out zne"
_ANY_ONE_QUBIT_GATE = cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.2, axis_phase_exponent=0.1)


def objection(template: Template, processor: Processor | None, hint: str = "") -> str | None:
    """The cause and a hint in one line, or None if the circuit would be accepted."""
    if too_large := _size_objection(template):
        return f"{too_large}; {hint or _SMALLER}"
    chips: list[tuple[str, cirq.Device]] = []
    if template.device is not None:
        chips.append((template.device.name, template.device.cirq_device))
    if processor is not None and processor.devices:
        chips.append((f"the processor {processor.name}, as configured,", processor.devices[0]))
    for operation in _distinct_operations(template):
        for name, chip in chips:
            try:
                chip.validate_operation(operation)
            except ValueError as error:
                return f"{name} {_missing(operation, chip, error)}"
    return None


def length_warning(template: Template, hint: str = "") -> str | None:
    """One line if the circuit lasts longer than Google's processors are said to allow."""
    if (duration_ns := sum(template.layer_ns)) <= LONGEST_CIRCUIT_NS:
        return None
    return (
        f"a circuit lasts {duration_ns / 1000:,.1f} µs, and Google's processors may reject one of "
        f'over about {LONGEST_CIRCUIT_NS / 1000:g} µs as "Program too long"; {hint or _SMALLER}'
    )


def _size_objection(template: Template) -> str | None:
    n_moments = len(template.layers) + 1
    if n_moments > MAX_MOMENTS:
        return f"a circuit has {n_moments:,} moments, and Google's Engine allows {MAX_MOMENTS:,}"
    bound = message_size(template)
    if sum(bound) > MAX_MESSAGE_BYTES:
        program = program_for(template)
        sweep = cirq.Zip(*(cirq.Points(name, [0.5]) for name in program.symbols))
        n_bytes = (
            cirq_google.CIRCUIT_SERIALIZER.serialize(program.circuit).ByteSize()
            + cirq_google.api.v2.sweep_to_proto(sweep).ByteSize()
            + 1000  # The names of the job and its processor.
        )
        if n_bytes > MAX_MESSAGE_BYTES:
            return (
                f"a circuit makes a message of {n_bytes / 1e6:,.1f} MB, and Google's Engine "
                f"allows {MAX_MESSAGE_BYTES / 1e6:g} MB"
            )
    return None


def _distinct_operations(template: Template) -> list[cirq.Operation]:
    pairs = dict.fromkeys(gate for gate in template.gates() if isinstance(gate, TwoQubitGate))
    return [
        *_ANY_ONE_QUBIT_GATE.on_each(template.qubits),
        *(template.native_gate(g).on(template.qubits[g.a], template.qubits[g.b]) for g in pairs),
        *template.measurements,
    ]


def _missing(operation: cirq.Operation, chip: cirq.Device, error: ValueError) -> str:
    from_configuration = "make a device file from the configuration (see docs/processor.md)"
    gateset = getattr(chip.metadata, "gateset", None)
    if gateset is None or operation in gateset:
        return (
            f"cannot run a gate on {', '.join(map(str, operation.qubits))} "
            f"({' '.join(str(error).split()).rstrip('.')}); list that under exclude_qubits or "
            f"exclude_couplers in a device file, or {from_configuration}"
        )
    if operation.gate == cirq.SQRT_ISWAP_INV:
        return (
            "lacks the inverse of sqrt-iSWAP (sqrt_iswap_inv), which folding needs; "
            "leave out zne, or load the device with another two_qubit_gate"
        )
    return (
        f"lacks the gate {operation.gate}; load the device with another two_qubit_gate, "
        f"or {from_configuration}"
    )
