"""Sizes past which qnnc refuses at once instead of running out of memory or time."""

import os
import time
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path, PurePosixPath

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

_PROCESS = Path("/proc/self")
# The file that holds a control group's limit, by the type of the file system.
_LIMIT_FILES = {"cgroup2": "memory.max", "cgroup": "memory.limit_in_bytes"}


def memory_budget_bytes() -> int:
    """Half of the memory that this process can have: the most to plan on using."""
    return _budget_bytes(_PROCESS, int(time.monotonic()))


@lru_cache(maxsize=1)
def _budget_bytes(process: Path, second: int) -> int:
    """Read anew each second: a limit may change, but a small job asks many times."""
    import psutil

    total = int(psutil.virtual_memory().total)
    for path in _limit_files(process):
        try:
            total = min(total, int(path.read_text()))
        except (OSError, ValueError):
            continue  # No such file, or "max": this group has no limit.
    if hasattr(psutil, "RLIMIT_AS"):
        own = psutil.Process()
        held = own.memory_info()
        # `ulimit -v` and `-d` also count the libraries and their threads, which take much.
        for kind, held_bytes in ((psutil.RLIMIT_AS, held.vms), (psutil.RLIMIT_DATA, held.data)):
            if (limit := own.rlimit(kind)[0]) >= 0:
                total = min(total, max(limit - held_bytes, 0))
    return total // 2


def require_memory(needed_bytes: float, what: str, hint: str) -> None:
    """Raise ValueError if `what` would not fit in the memory budget."""
    budget = memory_budget_bytes()
    if needed_bytes > budget:
        raise ValueError(
            f"{what} needs {needed_bytes / 2**30:,.1f} GiB, over the limit of "
            f"{budget / 2**30:,.1f} GiB (half of what this machine, job or ulimit allows); {hint}"
        )


@cache
def _limit_files(process: Path) -> tuple[Path, ...]:
    """The limit files of this process's control groups, and of every group above them.

    Slurm limits the job's group, and runs the process a few unlimited groups below it.
    """
    try:
        groups, mounts = (
            os.fsdecode((process / name).read_bytes()) for name in ("cgroup", "mountinfo")
        )
    except OSError:
        return ()  # Only Linux has control groups.
    own = {}
    for line in groups.splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    files = []
    for kind, root, folder in _memory_mounts(mounts):
        # A container's mount starts partway down the tree.
        group = own.get(kind, root)
        below = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
        files += [folder / level / _LIMIT_FILES[kind] for level in (below, *below.parents)]
    return tuple(files)


def _memory_mounts(mounts: str) -> Iterator[tuple[str, PurePosixPath, Path]]:
    """For each mount that can limit memory: its type, its topmost group and its folder."""
    for line in mounts.splitlines():
        place, _, system = line.partition(" - ")
        kind, options = system.partition(" ")[0], system.rpartition(" ")[2]
        if kind == "cgroup2" or (kind == "cgroup" and "memory" in options.split(",")):
            root, folder = (word.replace("\\040", " ") for word in place.split()[3:5])
            yield kind, PurePosixPath(root), Path(folder)
