"""Runs and times commands, and watches their memory. Linux only: it reads /proc."""

import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

PROJECT = Path(__file__).resolve().parent.parent
THREADS = 2
GENODB = (sys.executable, "-m", "genodb")

Argument = str | int | Path
Item = TypeVar("Item")


class BenchmarkError(Exception):
    """A command failed, or an answer was wrong."""


def check(is_right: bool, complaint: str) -> None:
    if not is_right:
        raise BenchmarkError(f"wrong answer: {complaint}")


def environment(settings: dict[str, str] | None = None) -> dict[str, str]:
    """The user's own GENODB_* variables are dropped: they could point a benchmark at a real archive."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("GENODB_")}
    return kept | {"PYTHONPATH": str(PROJECT), "GENODB_THREADS": str(THREADS)} | (settings or {})


@dataclass
class Memory:
    """Peaks, in bytes."""

    anonymous: int = 0  # Mapped files are left out: the kernel may drop their pages at any time.
    resident: int = 0  # Mapped files are counted.


def resident_sizes(process_id: int) -> Memory:
    """`anonymous` is of this moment."""
    lines = Path(f"/proc/{process_id}/status").read_text().splitlines()
    sizes = {line.split(":")[0]: int(line.split()[1]) << 10 for line in lines if line.endswith(" kB")}
    return Memory(sizes["RssAnon"] + sizes["RssShmem"], sizes["VmHWM"])


@contextmanager
def watching(process_id: int) -> Iterator[Memory]:
    """Sample a process every 5 ms. `ru_maxrss` would not do: a child inherits its parent's."""
    peak, done = Memory(), threading.Event()

    def sample() -> None:
        with suppress(OSError, KeyError):  # The process has ended.
            now = resident_sizes(process_id)
            peak.anonymous = max(peak.anonymous, now.anonymous)
            peak.resident = max(peak.resident, now.resident)

    def keep_sampling() -> None:
        while not done.wait(0.005):
            sample()

    sampler = threading.Thread(target=keep_sampling)
    sampler.start()
    try:
        yield peak
    finally:
        done.set()
        sampler.join()
        sample()


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    output: bytes
    memory: Memory  # zero unless it was watched


def _children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def foreign_cpu_seconds() -> float:
    """A clock that runs while our cores work for anything but the harness and its finished children."""
    cores = {f"cpu{core}" for core in os.sched_getaffinity(0)}
    lines = (line.split() for line in Path("/proc/stat").read_text().splitlines())
    ticks = sum(int(field) for line in lines if line[0] in cores for field in line[1:4])  # user, nice, system
    return ticks / os.sysconf("SC_CLK_TCK") - time.process_time() - _children_cpu_seconds()


def run(
    *command: Argument,
    feed: Iterable[bytes] = (),
    output: Path | None = None,
    watch: bool = False,
    settings: dict[str, str] | None = None,
    folder: Path | None = None,
) -> Run:
    """Run to the end in `folder`, with `feed` as stdin. Stdout is returned, unless `output` names a file."""
    words, variables = list(map(str, command)), environment(settings)
    with output.open("wb") if output else tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        spent, began = _children_cpu_seconds(), time.perf_counter()
        with (
            subprocess.Popen(
                words, stdin=subprocess.PIPE, stdout=out, stderr=errors, env=variables, cwd=folder
            ) as process,
            watching(process.pid) if watch else nullcontext(Memory()) as memory,
        ):
            assert process.stdin
            with suppress(BrokenPipeError), process.stdin as pipe:  # The exit code tells why it broke.
                pipe.writelines(feed)
            process.wait()
            seconds = time.perf_counter() - began
        if process.returncode:
            errors.seek(0)
            said = errors.read()[-2000:].decode(errors="replace")
            raise BenchmarkError(f"`{shlex.join(words)[:300]}` ended with {process.returncode}:\n{said}")
        out.seek(0)
        return Run(seconds, _children_cpu_seconds() - spent, b"" if output else out.read(), memory)


def timed(work: Callable[[], Item]) -> tuple[float, Item]:
    began = time.perf_counter()
    answer = work()
    return time.perf_counter() - began, answer


def warm(*paths: Path) -> None:
    """Read files, and all that folders hold, into the page cache."""
    buffer = bytearray(1 << 22)
    for path in paths:
        if path.is_dir():
            warm(*path.iterdir())
            continue
        with path.open("rb", buffering=0) as file:
            while file.readinto(buffer):
                pass
