"""What a cluster grants a job: cgroups as Slurm and containers lay them out, and few threads."""

import itertools
import os
import threading

import pytest

from genodb._app.archive.settings import Settings
from genodb._app.index.budget import default_memory
from genodb._app.runtime import disks, limits
from genodb._app.runtime.parallel import ahead, ordered_map, thread_count
from genodb._app.runtime.pool import Pool, require_threads
from genodb.errors import BusyError, TooLargeError
from genodb.models.requests import FindHits

MIB = 1 << 20
LAYOUTS = {
    "v2, limited above the job's own group": (
        "0::/slurm/job_7/step_0/task_0",
        ["/ {}/fs rw - cgroup2 cgroup2 rw"],
        {
            "fs/slurm/job_7/memory.max": 900 * MIB,
            "fs/slurm/job_7/cpu.max": "250000 100000",
            "fs/slurm/job_7/step_0/task_0/memory.max": "max",
            "fs/slurm/job_7/step_0/task_0/cpu.max": "max 100000",
            "fs/slurm/job_8/memory.max": MIB,
        },
    ),
    "v1 beside an empty v2": (
        "4:memory:/slurm/job:7\n3:cpuset:/\n2:cpu,cpuacct:/slurm/job:7\n0::/",
        [
            "/ {}/mem rw shared:9 - cgroup cgroup rw,memory",
            "/ {}/set rw - cgroup cgroup rw,cpuset",
            r"/ {}/c\040pu rw - cgroup cgroup rw,cpu,cpuacct",
            "/ {}/unified rw - cgroup2 cgroup2 rw",
        ],
        {
            "mem/memory.limit_in_bytes": 9223372036854771712,
            "mem/slurm/job:7/memory.limit_in_bytes": 900 * MIB,
            "c pu/cpu.cfs_quota_us": -1,
            "c pu/cpu.cfs_period_us": 100000,
            "c pu/slurm/job:7/cpu.cfs_quota_us": 150000,
            "c pu/slurm/job:7/cpu.cfs_period_us": 50000,
        },
    ),
    "a container whose mount starts at its group": (
        "0::/docker/abc",
        ["/docker/abc {}/fs ro - cgroup2 cgroup2 rw"],
        {"fs/memory.max": 2000 * MIB, "fs/memory.high": 900 * MIB, "fs/cpu.max": "300000 100000"},
    ),
}


@pytest.fixture
def job(tmp_path, monkeypatch):
    def lay_out(groups, mounts, files):
        mounts = "".join(f"30 20 0:29 {mount.format(tmp_path)}\n" for mount in mounts)
        for name, text in (files | {"cgroup": groups, "mountinfo": mounts}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        forget()

    def forget():
        limits.memory_limit.cache_clear()
        limits._quotas.cache_clear()

    monkeypatch.setattr(limits, "OWN_GROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(disks, "MOUNTS", tmp_path / "mountinfo")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    yield lay_out
    forget()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_memory_and_cores_are_the_jobs_own(job, layout, monkeypatch):
    job(*LAYOUTS[layout])
    assert (thread_count(), default_memory(), Settings().pack_memory) == (3, 450 * MIB, 300 * MIB)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5, 6})
    assert thread_count() == 2


def test_little_memory_means_few_threads(job):
    job("0::/", ["/ {}/fs rw - cgroup2 cgroup2 rw"], {"fs/memory.max": 512 * MIB})
    assert thread_count() == 4


@pytest.mark.parametrize("allowed", [0, 1])
def test_work_goes_on_with_the_threads_that_start(monkeypatch, allowed):
    start, before = threading.Thread.start, threading.active_count()

    def rationed(thread):
        if threading.active_count() >= before + allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", rationed)
    done = []
    assert list(ordered_map(lambda n: done.append(n) or n * n, range(50), 8)) == [n * n for n in range(50)]
    assert sorted(done) == list(ahead(range(50), 2)) == list(range(50))
    with pytest.raises(ZeroDivisionError):
        list(ordered_map(lambda n: 1 / n, range(5), 2))
    with pytest.raises(BusyError, match="ulimit -u"):
        require_threads(2)


def test_shutting_down_cancels_what_waits():
    pool, release = Pool(1), threading.Event()
    pool.submit(release.wait)
    waiting = pool.submit(int)
    pool.shutdown(wait=False, cancel_futures=True)
    release.set()
    assert waiting.cancelled()


@pytest.mark.parametrize("field", ["cohorts", "where", "with_variant"])
def test_lists_have_a_limit(field):
    assert len(getattr(FindHits(q="A", **{field: ["x"] * 10_000}), field)) == 10_000
    with pytest.raises(TooLargeError, match=f"'{field}' has over 10,000"):
        FindHits(q="A", **{field: itertools.repeat("x")})
