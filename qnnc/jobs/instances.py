"""Lets the twirled instances of one circuit share jobs.

They differ only in their one-qubit gates, so one circuit with symbols in all of those runs any of
them. Its sweep holds every row of the first instance, then every row of the second, and so on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import count

import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.hardware.template import OneQubitGate, Template
from qnnc.jobs.batching import rows_per_job
from qnnc.jobs.dispatcher import Dispatcher, Fill

Instance = tuple[Template, Fill]
_SIDE = "uv"


def instances_per_job(template: Template, n_instances: int, n_rows: int, shots: int) -> int:
    """How many instances fit in one job with all their rows. At 1, each has jobs of its own."""
    if n_instances < 2 or not n_rows or not shots:
        return 1
    return max(1, rows_per_job(_with_every_slot(template), shots) // n_rows)


def instance_counts(
    dispatcher: Dispatcher,
    instances: Sequence[Instance],
    n_rows: int,
    shots: int,
    all_outcomes: bool,
) -> Iterator[np.ndarray]:
    """`Dispatcher.counts` of each instance in turn."""
    first = instances[0][0]
    step = instances_per_job(first, len(instances), n_rows, shots)
    if step == 1:
        for template, fill in instances:
            yield dispatcher.counts(template, fill, n_rows, shots, all_outcomes)
        return
    if any(_outline(template) != _outline(first) for template, _ in instances):
        raise ValueError("instances that share a job may differ only in their one-qubit gates")
    common = _with_every_slot(first)
    for start in range(0, len(instances), step):
        together = instances[start : start + step]
        gates = np.concatenate([_gates(instance, n_rows) for instance in together])
        counts = dispatcher.counts(common, partial(_filled, gates), len(gates), shots, all_outcomes)
        yield from np.split(counts, len(together))


@lru_cache(maxsize=64)
def _with_every_slot(template: Template) -> Template:
    numbers = count()
    layers = tuple(
        tuple(
            OneQubitGate(gate.wire, (Slot(_SIDE, next(numbers)),))
            if isinstance(gate, OneQubitGate)
            else gate
            for gate in layer
        )
        for layer in template.layers
    )
    return replace(template, layers=layers)


def _outline(template: Template) -> object:
    layers = [[g.wire if isinstance(g, OneQubitGate) else g for g in x] for x in template.layers]
    return template.qubits, layers, template.measurements


def _gates(instance: Instance, n_rows: int) -> np.ndarray:
    """Every one-qubit gate of an instance, as (rows, gates, 2, 2)."""
    template, fill = instance
    turns = [gate for gate in template.gates() if isinstance(gate, OneQubitGate)]
    filled, gates = fill(slice(0, n_rows)), np.empty((n_rows, len(turns), 2, 2), dtype=complex)
    for n, turn in enumerate(turns):
        gates[:, n] = turn.unitary(filled)
    return gates


def _filled(gates: np.ndarray, rows: slice) -> dict[str, np.ndarray]:
    return {_SIDE: gates[rows]}
