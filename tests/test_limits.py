"""The memory budget follows the tightest control group above the process."""

import psutil
import pytest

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
