"""Settings of a whole process. Only genodb's own change them: a program that imports it keeps its own."""

import resource
from contextlib import suppress

from genodb._app.runtime._buffers import keep_freed_frames
from genodb._app.runtime._guard import survive_cuts

_MOST_OPEN_FILES = 60_000  # Linux allows a process 65,530 mappings.
_M_ARENA_MAX = -8  # of glibc's mallopt


def take_over_process() -> None:
    """A search maps all the blobs that it covers, and the usual limit of 1,024 files is soon reached."""
    keep_freed_frames()
    survive_cuts()
    if lacks_addresses():
        limit_heaps(1)
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if most_open_files() < (wanted := _bounded(hard)):
        with suppress(ValueError, OSError):  # macOS has a ceiling below its hard limit.
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def limit_heaps(most: int) -> None:
    """glibc would keep up to eight a core. Each grows to its own peak, and takes 64 MiB of `ulimit -v`."""
    import ctypes

    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1 if lacks_addresses() else most)


def lacks_addresses(size: int = 8 << 30) -> bool:
    """Whether `ulimit -v` allows fewer bytes."""
    return 0 < resource.getrlimit(resource.RLIMIT_AS)[0] < size


def most_open_files() -> int:
    return _bounded(resource.getrlimit(resource.RLIMIT_NOFILE)[0])


def _bounded(limit: int) -> int:
    return _MOST_OPEN_FILES if limit == resource.RLIM_INFINITY else min(limit, _MOST_OPEN_FILES)
