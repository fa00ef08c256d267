"""Google's limits on one job, and how rows and shots are shared out to stay inside them."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from qnnc.circuits.slots import Slot
from qnnc.compiler.template import OneQubitGate, Template, TwoQubitGate

# The limits of cirq_google.engine.engine_validator.
MAX_MOMENTS = 10_000
MAX_JOB_SHOTS = 5_000_000
MAX_MESSAGE_BYTES = 10_000_000

# Upper bounds on what each thing adds to a message. Serialising a circuit to find out would take
# longer than simulating it.
_HEADER_BYTES = 4_000
_MOMENT_BYTES = 16
_GATE_BYTES = 64
_SYMBOL_BYTES = 48
_ANGLE_BYTES = 4
_ROW_WITHOUT_ANGLES_BYTES = 12


class MessageSize(NamedTuple):
    """Upper bounds on a job's message: its circuit, and each row of its sweep."""

    circuit_bytes: int
    row_bytes: int


def is_swept(gate: OneQubitGate | TwoQubitGate) -> bool:
    """Whether the gate's angles depend on the data."""
    return isinstance(gate, OneQubitGate) and any(isinstance(f, Slot) for f in gate.factors)


@lru_cache(maxsize=256)
def message_size(template: Template) -> MessageSize:
    gates = list(template.gates())
    n_symbols = 3 * sum(map(is_swept, gates))
    circuit_bytes = (
        _HEADER_BYTES
        + _MOMENT_BYTES * len(template.layers)
        + _GATE_BYTES * (len(gates) + len(template.qubits))
        + _SYMBOL_BYTES * n_symbols
    )
    return MessageSize(circuit_bytes, _ANGLE_BYTES * n_symbols or _ROW_WITHOUT_ANGLES_BYTES)


def rows_per_job(template: Template, shots: int) -> int:
    """The most rows of `shots` each that surely fit in one job, which may be none."""
    size = message_size(template)
    by_size = (MAX_MESSAGE_BYTES - size.circuit_bytes) // size.row_bytes
    return max(0, min(by_size, MAX_JOB_SHOTS // shots))


def shot_parts(template: Template, shots: int) -> Iterator[tuple[int, int, int]]:
    """A row's shots in parts that fit a job, as (shots, such parts in a row, rows in a job)."""
    full, rest = divmod(shots, MAX_JOB_SHOTS)
    if full:
        yield MAX_JOB_SHOTS, full, 1
    if rest:
        yield rest, 1, max(1, rows_per_job(template, rest))


def batch_sizes(template: Template, n_rows: int, shots: int) -> Counter[int]:
    """How many of the jobs that `batches` gives have each number of rows."""
    sizes: Counter[int] = Counter()
    for _, times, step in shot_parts(template, shots):
        full, rest = divmod(n_rows, step)
        sizes[step] += times * full
        sizes[rest] += times * bool(rest)
    return +sizes


def batches(template: Template, n_rows: int, shots: int) -> Iterator[tuple[slice, int]]:
    """The rows of each job, and the shots that it gives to each of them."""
    for part, times, step in shot_parts(template, shots):
        for start in range(0, n_rows, step):
            for _ in range(times):
                yield slice(start, min(start + step, n_rows)), part
