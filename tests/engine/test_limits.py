from pathlib import Path

import pytest

from hcvjax.engine import host

GIB = 2**30


@pytest.fixture
def machine(monkeypatch):
    """Of 64 cores, with the given control groups."""

    def build(membership, files):
        for name, text in {"cgroup": membership, **files}.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)

    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_PER_TASK", "CPUS_ON_NODE"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)
    monkeypatch.setattr(host.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(host, "_MEMBERSHIP", Path("cgroup"))
    monkeypatch.setattr(host, "_CGROUPS", Path())
    return build


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": str(GIB), "cpu.max": "250000 100000"}),
        (
            "0::/slurm/job_7/step_0",
            {
                "slurm/job_7/memory.max": str(GIB),
                "slurm/job_7/cpu.max": "300000 100000",
                "slurm/job_7/step_0/memory.max": "max",
                "slurm/job_7/step_0/cpu.max": "max 100000",
            },
        ),
        (
            "4:memory:/slurm/job_7\n2:cpu,cpuacct:/docker/abc",
            {
                "memory/slurm/job_7/memory.limit_in_bytes": str(GIB),
                "cpu/cpu.cfs_quota_us": "300000",
                "cpu/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_a_containers_or_a_jobs_control_group_is_seen(machine, membership, files):
    machine(membership, files)
    assert (host.cores(), host.memory_bytes()) == (3, GIB)


def test_no_quota_is_no_limit(machine):
    machine("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"})
    assert host.cores() == 64 and host.memory_bytes() > GIB


@pytest.mark.parametrize("memory", [("SLURM_MEM_PER_NODE", "1024"), ("SLURM_MEM_PER_CPU", "256")])
def test_slurms_variables_are_seen_without_control_groups(machine, monkeypatch, memory):
    monkeypatch.setenv(*memory)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert (host.cores(), host.memory_bytes()) == (4, GIB)
