"""The compiler as a Cirq transformer."""

from collections.abc import Iterable
from os import PathLike

import cirq
import numpy as np

from qnnc import checks
from qnnc.compiler.pipeline import compile_keeping
from qnnc.compiler.placement import checked_placement
from qnnc.hardware.device import Device
from qnnc.hardware.device_file import load_device


@cirq.transformer
class DeviceCompiler:
    """A Cirq transformer that returns the `cirq.Circuit` of `compile_circuit` for one device.

    An operation with one of the context's `tags_to_ignore` moves to its place on the chip, and is
    otherwise kept: nothing merges with it or crosses it. It may act on one or two qubits. A
    kept wait may act on more, and its moment stays one moment that no gate on any qubit crosses.
    Subcircuits without such a tag are always unrolled. `placement` and `random_state` are those of
    `compile_circuit`, which also tells where each qubit starts and ends.

    >>> import cirq, qnnc
    >>> q = cirq.LineQubit(0)
    >>> echo = cirq.X(q).with_tags("no_compile")
    >>> compiler = qnnc.DeviceCompiler("willow_pink", placement=["4_5"])
    >>> context = cirq.TransformerContext(tags_to_ignore=("no_compile",))
    >>> print(compiler(cirq.Circuit(echo, echo, cirq.measure(q, key="m")), context=context))
    (4, 5): ───X[no_compile]───X[no_compile]───M('m')───
    """

    def __init__(
        self,
        device: Device | str | PathLike[str],
        *,
        placement: str | Iterable[cirq.GridQubit | str] = "best",
        random_state: int | np.random.Generator | None = None,
    ) -> None:
        self.device, self.placement = load_device(device), checked_placement(placement)
        self._seed = checks.seed_from(random_state)

    def __repr__(self) -> str:
        return f"<DeviceCompiler for {self.device.name}, placement={self.placement!r}>"

    def __call__(
        self, circuit: cirq.AbstractCircuit, *, context: cirq.TransformerContext | None = None
    ) -> cirq.Circuit:
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise ValueError(
                f"a transformer takes a cirq.Circuit, not a {type(circuit).__name__}; wrap the "
                "operations in one"
            )
        if not circuit.all_qubits():
            return circuit.unfreeze(copy=True)
        keep = context.tags_to_ignore if context else ()
        template, kept = compile_keeping(circuit, self.device, self.placement, self._seed, keep)
        moments = list(template.circuit())
        for number, steps in kept.items():
            moments[number] = cirq.Moment(
                step.operation.with_qubits(*(template.qubits[wire] for wire in step.wires))
                for step in steps
            )
        return cirq.Circuit(filter(None, moments), tags=circuit.tags)
