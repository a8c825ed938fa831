"""The memory guard heeds the tightest limit, and names it."""

import multiprocessing
import os
import types

import psutil
import pytest

import bvarzoo as bz
from bvarzoo import _memory
from bvarzoo._arguments import check_memory
from tests.helpers import build, draw, simulated

GB = 10**9
NO_LIMIT_IN_V1 = 2**63 - 4096
V1, V2 = "cgroup cgroup rw,memory", "cgroup2 cgroup2 rw"


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """A machine with 64 GB, and a folder that stands for /proc/self."""
    monkeypatch.setattr(psutil, "virtual_memory", lambda: types.SimpleNamespace(total=64 * GB))
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(_memory, "_process_limits", tuple)
    return tmp_path


def put_in_group(machine, groups, root, system, files):
    folder = machine / "control groups"
    mounted = folder.as_posix().replace(" ", r"\040")
    mounts = [
        "30 1 0:20 / /elsewhere rw - cgroup cgroup rw,cpu",
        f"31 1 0:21 {root} {mounted} rw shared:9 - {system}",
    ]
    texts = {machine / "cgroup": groups, machine / "mountinfo": "\n".join(mounts)}
    for file, text in (texts | {folder / name: size for name, size in files.items()}).items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{text}\n", encoding="utf-8")


@pytest.mark.parametrize(
    ("groups", "root", "system", "files"),
    [
        pytest.param("0::/", "/", V2, {"memory.max": 4 * GB}, id="docker v2"),
        pytest.param(
            "5:cpu:/a\n4:memory:/docker/ab",
            "/docker/ab",
            V1,
            {"memory.limit_in_bytes": 4 * GB},
            id="docker v1",
        ),
        pytest.param(
            "0::/slurm/job_7/step_0",
            "/",
            V2,
            {
                "slurm/memory.max": 32 * GB,
                "slurm/job_7/memory.max": 4 * GB,
                "slurm/job_7/step_0/memory.max": "max",
                "slurm/job_8/memory.max": GB,
            },
            id="slurm v2",
        ),
        pytest.param(
            "4:memory:/slurm/job_7/step_0\n0::/",
            "/",
            V1,
            {
                "slurm/job_7/memory.limit_in_bytes": 4 * GB,
                "slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT_IN_V1,
            },
            id="slurm v1",
        ),
    ],
)
def test_a_control_group_limits_the_work(machine, groups, root, system, files):
    put_in_group(machine, groups, root, system, files)
    check_memory("The draws", 1.9 * GB / 8, "")
    with pytest.raises(bz.SpecificationError, match=r"2.1 GB.* 2.0 GB, half .* container or job"):
        check_memory("The draws", 2.1 * GB / 8, "")


@pytest.mark.parametrize(
    ("groups", "limit"), [("0::/", "max"), ("0::/", 128 * GB), ("0::/", "?"), ("nonsense", GB)]
)
def test_the_machine_limits_it_where_no_group_is_tighter(machine, groups, limit):
    put_in_group(machine, groups, "/", V2, {"memory.max": limit})
    assert _memory.memory_limit() == (64 * GB, "the machine's memory")


def test_windows_has_a_guard_too(monkeypatch, tmp_path):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: types.SimpleNamespace(total=8 * GB))
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path / "missing")
    monkeypatch.setattr(_memory, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.delattr(os, "sysconf", raising=False)
    with pytest.raises(bz.SpecificationError, match=r"4.0 GB, half of the machine's memory"):
        check_memory("The draws", GB, "")


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "field", "flag"), [("AS", "vms", "-v"), ("DATA", "data", "-d")])
def test_a_real_limit_on_the_process_refuses_a_fit(kind, field, flag):
    import resource

    model = build("normal_wishart", simulated(40, 2), 1)

    def refused():
        limit = getattr(psutil.Process().memory_info(), field) + GB // 5
        resource.setrlimit(getattr(resource, f"RLIMIT_{kind}"), (limit, limit))
        with pytest.raises(bz.SpecificationError, match=f"MB, half of .* ulimit {flag}"):
            draw(model, 500_000)

    child = multiprocessing.get_context("fork").Process(target=refused)
    child.start()
    child.join()
    assert child.exitcode == 0
