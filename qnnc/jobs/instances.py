"""Lets the twirled instances of one circuit share jobs.

They differ only in their one-qubit gates, so one circuit with symbols in all of those runs any of
them. Its sweep holds every row of the first instance, then every row of the second, and so on.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import count

import numpy as np

from qnnc.circuits.slots import Slot
from qnnc.compiler.template import OneQubitGate, Template
from qnnc.jobs.batching import batch_sizes, rows_per_job
from qnnc.jobs.dispatcher import Dispatcher, Fill

Instance = tuple[Template, Fill]
_SIDE = "uv"
# The counts of the instances that share a sweep are all held at once.
_MOST_COUNTS = 2**24


def count_jobs(template: Template, n_rows: int, shots: int | None, n_instances: int = 1) -> int:
    """How many jobs `shots` of each row of each twirled instance take; with None, none."""
    return job_sizes(template, n_rows, shots, n_instances).total()


def job_sizes(template: Template, n_rows: int, shots: int | None, n_instances: int) -> Counter[int]:
    """How many of those jobs have each number of rows in their sweep."""
    return _sharing(template, n_instances, int(n_rows), int(shots or 0))[0]


def instance_counts(
    dispatcher: Dispatcher,
    instances: Sequence[Instance],
    n_rows: int,
    shots: int,
    all_outcomes: bool,
) -> Iterator[np.ndarray]:
    """`Dispatcher.counts` of each instance in turn."""
    first = instances[0][0]
    _, step = _sharing(first, len(instances), n_rows, shots)
    if step == 1:
        for template, fill in instances:
            yield dispatcher.counts(template, fill, n_rows, shots, all_outcomes)
        return
    if any(_outline(template) != _outline(first) for template, _ in instances):
        raise ValueError("instances that share a job may differ only in their one-qubit gates")
    common = _with_every_slot(first)
    for start in range(0, len(instances), step):
        together = instances[start : start + step]
        fill = partial(_filled, together, n_rows)
        counts = dispatcher.counts(common, fill, len(together) * n_rows, shots, all_outcomes)
        yield from np.split(counts, len(together))


def _sharing(
    template: Template, n_instances: int, n_rows: int, shots: int
) -> tuple[Counter[int], int]:
    """The sizes of the fewest jobs, and how many instances then share a sweep.

    At 1, each has its own circuit. Sharing does not always win: it gives every row more angles.
    """
    alone = batch_sizes(template, n_rows, shots)
    apart = Counter({rows: n_instances * n_jobs for rows, n_jobs in alone.items()})
    if n_instances < 2 or not n_rows or not shots:
        return apart, 1
    common, step = _with_every_slot(template), _MOST_COUNTS // (n_rows << len(template.measured))
    if step < 2 or not rows_per_job(common, shots):
        return apart, 1
    shared: Counter[int] = Counter()
    for start in range(0, n_instances, step):
        shared += batch_sizes(common, min(step, n_instances - start) * n_rows, shots)
    return (shared, step) if shared.total() < apart.total() else (apart, 1)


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


def _filled(instances: Sequence[Instance], n_rows: int, rows: slice) -> dict[str, np.ndarray]:
    """The gates of some rows of the shared sweep, which may begin and end inside an instance."""
    parts = []
    for k in range(rows.start // n_rows, -(-rows.stop // n_rows)):
        own = slice(max(rows.start - k * n_rows, 0), min(rows.stop - k * n_rows, n_rows))
        parts.append(_gates(instances[k], own))
    return {_SIDE: np.concatenate(parts)}


def _gates(instance: Instance, rows: slice) -> np.ndarray:
    """Every one-qubit gate of an instance, as (rows, gates, 2, 2)."""
    template, fill = instance
    filled, shape = fill(rows), (rows.stop - rows.start, 2, 2)
    gates = (gate for gate in template.gates() if isinstance(gate, OneQubitGate))
    return np.stack([np.broadcast_to(gate.unitary(filled), shape) for gate in gates], axis=1)
