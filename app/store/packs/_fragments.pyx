"""Cuts a genome into fragments, each of which goes to the piece of the pack that it mostly copies from.

With pieces 1,000,000 bases wide, a contig that copies from 900,000 to 1,300,000 gives a fragment of 100,000
bases to piece 0 and the rest to piece 1, on whichever strand. A short visit elsewhere, to a repeat or to the
pool, cuts nothing.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.compress._blocks cimport POOL, RAW, Blocks, slot_of
from genodb._app.compress._steps cimport Reader, Steps, read_steps, write_steps
from genodb._app.runtime._bases cimport scramble
from genodb._app.runtime._buffers cimport Bytes, Longs, damaged

cdef enum:
    STAY = 1 << 14  # bases that a fragment must copy from another piece before it is cut

FLANK_BASES = FLANK


cdef Fingerprint fingerprint(Blocks blocks, int64_t start, int64_t end) noexcept nogil:
    """A sum over positions of what each copies, which cutting a block in two does not change."""
    cdef int64_t block = blocks.block_at(start), position = start, address, length, index
    cdef Fingerprint total = Fingerprint(0, 0)
    cdef uint64_t weight
    while position < end:
        address = blocks.addresses.data[block] + position - blocks.starts.data[block]
        length = min(end, blocks.starts.data[block + 1]) - position
        if slot_of(address) == RAW:
            for index in range(length):
                weight = scramble(1 + (blocks.sources.read(address + index) & 3))
                total.value += weight * <uint64_t>(position + index - start)
                total.weight += weight
        else:
            weight = scramble(address + length) - scramble(address)
            total.value += weight * <uint64_t>(position - start - address)
            total.weight += weight
        position, block = position + length, block + 1
    return total


@cython.final
cdef class Fragments:
    """`rows` are (piece, sequence, start, end, bytes of steps), in the genome's order and positions.

    `steps` has the blocks of each in turn, with its flanks.
    """

    cdef readonly Longs rows
    cdef readonly Bytes steps
    cdef readonly uint64_t fingerprint
    cdef Blocks blocks
    cdef int64_t sequence, floor, ceiling

    def __init__(
        self, Blocks blocks not None, const int64_t[::1] marks, int64_t origin, int64_t width, int64_t pieces
    ):
        """`marks` are where sequences start and the last ends. The genome lies at `origin` in its pack."""
        cdef int64_t sequence
        cdef Fingerprint whole
        if width < 1 or pieces < 1:
            raise ValueError("a pack has at least one piece")
        self.blocks, self.rows, self.steps = blocks, Longs(), Bytes()
        with nogil:
            for sequence in range(marks.shape[0] - 1):
                self.sequence, self.floor, self.ceiling = sequence, marks[sequence], marks[sequence + 1]
                if not 0 <= self.floor <= self.ceiling <= blocks.end():
                    damaged("sequences are out of order")
                if pieces == 1:
                    self.add(0, self.floor, self.ceiling)
                else:
                    self.cut(width, pieces)
            whole = fingerprint(blocks, 0, blocks.end())
        self.fingerprint = whole.value + whole.weight * <uint64_t>origin
        self.blocks = None

    cdef int cut(self, int64_t width, int64_t pieces) except -1 nogil:
        """A running majority vote: `rival` leads `home` by `lead` bases, counted from `turn`."""
        cdef int64_t start = self.floor, position = start, block = self.blocks.block_at(start)
        cdef int64_t home = -1, rival = 0, lead = 0, turn = start, address, length, place, piece
        while position < self.ceiling:
            address = self.blocks.addresses.data[block] + position - self.blocks.starts.data[block]
            length = min(self.ceiling, self.blocks.starts.data[block + 1]) - position
            if slot_of(address) >= POOL:
                place = along(self.blocks.sources, address)
                length = min(length, place % width + 1 if address < 0 else width - place % width)
                piece = place // width % pieces
                lead += length if piece == rival else -length
                if lead < 0:
                    rival, lead, turn = piece, -lead, position
                if rival != home and lead >= min(STAY, width // 2):
                    if home >= 0:
                        self.add(home, start, turn)
                        start = turn
                    home = rival
                if rival == home:
                    lead = 0
            position += length
            block += position == self.blocks.starts.data[block + 1]
        return self.add(home if home >= 0 else rival, start, self.ceiling)

    cdef int add(self, int64_t piece, int64_t start, int64_t end) except -1 nogil:
        cdef int64_t before = self.steps.size
        write_steps(
            self.blocks, max(self.floor, start - FLANK), min(self.ceiling, end + FLANK), False, 0, self.steps
        )
        self.rows.push(piece)
        self.rows.push(self.sequence)
        self.rows.push(start)
        self.rows.push(end)
        return self.rows.push(self.steps.size - before)


def read_fragments(
    const uint8_t[::1] steps, int64_t origin, const int64_t[:, :] places,
    const int64_t[::1] marks, Blocks target,
):
    """Add the blocks of fragments that are to lie between `marks`.

    `places` are rows (offset, bytes) in the draft's steps, of which `steps` starts at `origin`.
    """
    cdef int64_t row, start, length
    cdef const uint8_t* first
    if target is None or places.shape[1] != 2 or marks.shape[0] != places.shape[0] + 1:
        raise ValueError("each fragment needs a place and a mark")
    with nogil:
        for row in range(places.shape[0]):
            start, length = places[row, 0] - origin, marks[row + 1] - marks[row]
            if not 0 <= start <= start + places[row, 1] <= steps.shape[0]:
                damaged("a fragment lies outside its steps")
            first = &steps[0] + start
            read_steps(Steps(Reader(first, first + places[row, 1]), length, 0, 0), 0, length, target)
