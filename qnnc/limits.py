"""Sizes past which qnnc refuses at once instead of running out of memory or time."""

from pathlib import Path

MAX_FILE_BYTES = 2**29
MAX_ROWS = 1_000_000
MAX_FEATURES = 4_095
MAX_SHOTS = 10**12
MAX_SAMPLED_SHOTS = 10**7
MAX_SWEEP_POINTS = 100_000
MAX_DEVICE_QUBITS = 2_500
MAX_GATES = 2_000_000
MAX_STATE_QUBITS = 28
MAX_JOB_DAYS = 30

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_budget_bytes() -> int:
    """Half of the memory of this machine or container: the most that one job may plan to use."""
    import psutil

    total = int(psutil.virtual_memory().total)
    for name in _CGROUP_LIMITS:
        try:
            total = min(total, int(Path(name).read_text()))
        except (OSError, ValueError):
            continue  # No such file, or "max": there is no container limit.
    return total // 2


def require_memory(needed_bytes: float, what: str, cure: str) -> None:
    """Raise ValueError if `what` would not fit in the memory budget."""
    budget = memory_budget_bytes()
    if needed_bytes > budget:
        raise ValueError(
            f"{what} needs {needed_bytes / 2**30:,.1f} GiB, over the limit of "
            f"{budget / 2**30:,.1f} GiB (half of this machine's memory); {cure}"
        )
