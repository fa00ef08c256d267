"""Refuses a cluster that is surely too large, from its shape alone.

Compiling such a circuit takes a minute. These are lower bounds, so whatever passes them still meets
the checks of the compiled circuit.
"""

from qnnc import limits
from qnnc.circuits.distance.shape import Shape
from qnnc.circuits.multiplexer import register_size
from qnnc.execute.executor import Executor
from qnnc.jobs.batching import MAX_MOMENTS

_BYTES_PER_DENSITY_ENTRY = 40
# For each gate and amplitude: one noiseless run, and one noisy shot.
_SECONDS_WITHOUT_NOISE, _SECONDS_PER_SHOT = 1e-10, 9e-10
SMALLER = (
    "use centroid='mean', smaller clusters (n_subclusters, n_clusters) or fewer features (PCA)"
)


def cluster_hint(shape: Shape) -> str:
    """What to do about a superposed cluster that is too large or too slow."""
    if shape.fixed_members:
        return SMALLER
    return f"{SMALLER}; while exact noise fits in memory, centroid='fixed_members' is far faster"


def check_cluster_size(shape: Shape, executor: Executor, shots: int | None, n_pairs: int) -> None:
    """Raise ValueError if a processor would reject the circuit, or qsim could not finish it."""
    n_index = register_size(shape.n_features)
    n_qubits, hint = register_size(shape.n_members + 1) + n_index, cluster_hint(shape)
    # Each entry of a member takes a rotation and a two-qubit gate, and half of them one qubit.
    n_gates = 2 * (shape.n_members - 1) * 2**n_index
    if not executor.on_qsim:
        if n_gates // 2 > MAX_MOMENTS:
            raise ValueError(
                f"a circuit has over {n_gates // 2:,} moments, and Google's Engine allows "
                f"{MAX_MOMENTS:,}; {SMALLER}"
            )
        return
    seconds = _SECONDS_WITHOUT_NOISE
    if executor.noisy:
        density_bytes = _BYTES_PER_DENSITY_ENTRY * 4**n_qubits
        if shots is None or executor.simulator == "exact":
            what = f"exact simulation of this {n_qubits}-qubit circuit"
            limits.require_memory(density_bytes, what, hint)
        elif density_bytes > limits.memory_budget_bytes():
            seconds = shots * _SECONDS_PER_SHOT
    check_days(n_pairs * n_gates * 2**n_qubits * seconds, n_pairs, n_qubits, hint, "at least")


def check_days(seconds: float, n_pairs: int, n_qubits: int, hint: str, how: str = "about") -> None:
    """Raise ValueError if a job would outlast the limit."""
    if seconds > limits.MAX_JOB_DAYS * 86400:
        raise ValueError(
            f"{n_pairs:,} pairs of this {n_qubits}-qubit circuit would take {how} "
            f"{seconds / 86400:,.0f} days, over the limit of {limits.MAX_JOB_DAYS}; "
            f"take fewer rows, or {hint}"
        )
