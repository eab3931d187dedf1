"""How a memory budget cuts a reference into parts, and how many are built at once.

Wandelt and Leser, "Adaptive efficient compression of genomes".
"""

from genodb._app.runtime.limits import memory_limit
from genodb._app.runtime.parallel import thread_count
from genodb.errors import InvalidInputError

OVERLAP = 512
LONGEST_STEP = 2**30
MOST_PARTS = 10_000
# Each search asks every part, so a reference is not cut finer for still more cores.
MOST_CUTS_FOR_CORES = 8
DEFAULT_MEMORY = 12 * 2**30
BYTES_PER_BASE = 6  # sorting takes 5.25; the rest is slack for the allocator
FIXED_BYTES = 6 * 2**20  # libraries, and the mapped reference, which may be paged in 2 MiB at a time
FEWEST_BASES_A_THREAD = 400_000  # so that the slack also pays for the thread's stack and buckets


def default_memory() -> int:
    """12 GiB, or half of what the job may use."""
    return min(DEFAULT_MEMORY, memory_limit() // 2)


def bases_within(memory: int) -> int:
    """How many bases can be under construction at once."""
    return max(memory - FIXED_BYTES, memory // 4) // BYTES_PER_BASE


def threads_within(memory: int) -> int:
    return min(thread_count(), max(1, bases_within(memory) // FEWEST_BASES_A_THREAD))


def choose_step(length: int, memory: int) -> int:
    """The distance between the starts of parts: one part if it fits, else equal ones for all cores."""
    if length <= min(bases_within(memory), LONGEST_STEP):
        return max(length, 1)
    for workers in range(min(threads_within(memory), MOST_CUTS_FOR_CORES), 0, -1):
        longest = min(bases_within(memory) // workers - OVERLAP, LONGEST_STEP)
        if longest >= max(OVERLAP, length / MOST_PARTS):
            parts = -(-length // (longest * workers)) * workers
            return -(-length // parts)
    raise InvalidInputError(
        f"{memory:,} bytes of memory are too few to index {length:,} bases; allow more with --memory"
    )


def parts_at_once(length: int, step: int, memory: int) -> int:
    """How many parts can be under construction together; 0 where not even one fits."""
    return min(threads_within(memory), bases_within(memory) // max(1, min(length, step + OVERLAP)))
