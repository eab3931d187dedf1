"""How a memory bound is shared out between frames, threads and indexes."""

from dataclasses import dataclass

from genodb._app.formats.sequences.fasta import FRAME_SIZE
from genodb._app.formats.sequences.records import LARGEST_HELD, READ_SIZE
from genodb._app.index.budget import default_memory
from genodb._app.runtime.parallel import thread_count

SMALLEST_FRAME = 64 << 10
COPIES_OF_A_FRAME = 12  # for a thread: read ahead, cut, parsed, decoded, rendered, and waiting their turn


@dataclass(frozen=True)
class Allowance:
    """Frames get half of `memory`, and indexes the other half."""

    memory: int | None

    @property
    def frame_size(self) -> int:
        if self.memory is None:
            return FRAME_SIZE
        return max(SMALLEST_FRAME, min(FRAME_SIZE, self.memory // 2 // COPIES_OF_A_FRAME))

    @property
    def threads(self) -> int:
        if self.memory is None:
            return thread_count()
        return max(1, min(thread_count(), self.memory // 2 // (COPIES_OF_A_FRAME * FRAME_SIZE)))

    @property
    def record_sizes(self) -> tuple[int, int]:
        """For splitting a file: how much to read at once, and the largest record to hold."""
        if self.memory is None:
            return READ_SIZE, LARGEST_HELD
        return min(READ_SIZE, self.frame_size // 2), min(LARGEST_HELD, self.frame_size // 2)

    @property
    def indexes(self) -> int:
        """Bytes for indexes. Without a bound, this limits only those that are built in memory."""
        return default_memory() if self.memory is None else self.memory // 2

    def may_map(self, size: int) -> bool:
        """Whether files of this size may be read at random, and so become resident."""
        return self.memory is None or size <= self.indexes

    def holds_kmer_tables(self, bases: int) -> bool:
        """A base takes a quarter of a byte, and a third of one in the default k-mer table."""
        return self.may_map(bases * 7 // 12)
