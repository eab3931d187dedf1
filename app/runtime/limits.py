"""The memory and the cores that this job may use: a cluster grants less than the machine has."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from genodb._app.runtime.disks import linux_mounts

OWN_GROUPS = Path("/proc/self/cgroup")
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")  # of cgroups v2, v2 and v1


@cache
def memory_limit() -> int:
    """The least of the machine's bytes, the cgroups' and those of `ulimit -v` and `-d`."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for group, version in _groups("memory"):
        for name in _MEMORY_FILES[:2] if version == 2 else _MEMORY_FILES[2:]:
            limits += _numbers(f"{group}/{name}")
    return min(limit for limit in limits if limit > 0)


def core_limit() -> int:
    """The cores that this process may run on, or fewer if a cgroup rations its time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *_quotas()])


@cache
def _quotas() -> list[int]:
    quotas = []
    for group, version in _groups("cpu"):
        names = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        found = [number for name in names for number in _numbers(f"{group}/{name}")]
        if len(found) == 2 and min(found) > 0:
            quotas.append(-(-found[0] // found[1]))
    return quotas


def _groups(controller: str) -> Iterator[tuple[str, int]]:
    """The folder and version of this process's cgroup and of each above it, since all their limits hold."""
    try:
        lines = [line.split(":", 2) for line in os.fsdecode(OWN_GROUPS.read_bytes()).splitlines()]
    except OSError:
        return
    first = next((path for _, names, path in lines if controller in names.split(",")), None)
    own = first or next((path for _, names, path in lines if not names), "/")
    for root, place, kind, options in linux_mounts():
        if (kind == "cgroup" and controller in options.split(",")) if first else kind == "cgroup2":
            # A container's mount may start at its own group.
            inside = f"{own}/".startswith(root.rstrip("/") + "/") and "/.." not in own
            steps = [step for step in own.removeprefix(root).split("/") if step] if inside else []
            for depth in range(len(steps) + 1):
                yield "/".join([place, *steps[:depth]]), 1 if first else 2


def _numbers(path: str) -> list[int]:
    """None for a file that is missing, or that says `max`."""
    with suppress(OSError, ValueError), open(path, "rb", buffering=0) as file:
        return list(map(int, file.read().split()))
    return []
