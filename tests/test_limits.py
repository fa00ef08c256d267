"""The memory budget follows the tightest control group or ulimit of the process."""

from itertools import pairwise

import cirq
import psutil
import pytest

import qnnc
from qnnc import limits

V1 = "cgroup cgroup rw,memory", "memory.limit_in_bytes", "5:cpu:/other\n4:memory:{}\n0::/\n"
V2 = "cgroup2 cgroup2 rw,nsdelegate", "memory.max", "0::{}\n"
STEP = "/slurm/uid_7/job_42/step_0/task_0"


@pytest.mark.parametrize(("version", "unlimited"), [(V1, 2**63 - 4096), (V2, "max")])
@pytest.mark.parametrize(
    ("root", "group", "limited"),
    [
        ("/", STEP, "slurm/uid_7/job_42"),
        ("/", STEP, STEP[1:]),
        ("/", "/", ""),
        ("/docker/abc", "/docker/abc", ""),
        ("/docker/abc", "/docker/abc" + STEP, "slurm/uid_7/job_42"),
        ("/docker/abc", "/elsewhere", ""),
    ],
    ids=["job", "task", "container", "container with a root", "job in a container", "outside"],
)
def test_the_tightest_limit_counts(version, unlimited, root, group, limited, tmp_path, monkeypatch):
    system, file, groups = version
    mount = tmp_path / "control groups"
    sizes = {STEP[1:]: unlimited, "": 2**23, "slurm/uid_7/job_43": 2**10, limited: 2**22}
    for folder, size in sizes.items():
        (mount / folder).mkdir(parents=True, exist_ok=True)
        (mount / folder / file).write_text(f"{size}\n")
    (tmp_path / "cgroup").write_text(groups.format(group))
    escaped = str(mount).replace(" ", "\\040")
    (tmp_path / "mountinfo").write_text(
        f"20 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 20 0:9 {root} {escaped} rw shared:4 - {system}\n"
    )
    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    assert limits.memory_budget_bytes() == 2**21
    with pytest.raises(ValueError, match=r"a job needs .* use less"):
        limits.require_memory(2**21 + 1, "a job", "use less")


def test_a_system_without_control_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    assert limits.memory_budget_bytes() == psutil.virtual_memory().total // 2


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="this system has no such limits")
@pytest.mark.parametrize(("kind", "held"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_under_ulimit_a_large_job_is_refused(kind, held):
    device = qnnc.load_device("willow_pink")
    line = cirq.GridQubit.rect(1, 12, top=6, left=1)
    there_and_back = [*pairwise(line), *pairwise(line[::-1])]
    circuit = cirq.Circuit([cirq.CZ(*pair) for pair in there_and_back], cirq.measure(line[0]))
    run, process, limit = qnnc.outcome_probabilities, psutil.Process(), getattr(psutil, kind)
    before = process.rlimit(limit)
    process.rlimit(limit, (getattr(process.memory_info(), held) + 2**28, before[1]))
    limits._budget_bytes.cache_clear()
    try:
        with pytest.raises(ValueError, match=r"needs 0.6 GiB, over the limit of 0.1 GiB .*ulimit"):
            run(circuit, device)
    finally:
        process.rlimit(limit, before)
        limits._budget_bytes.cache_clear()
