"""Queries as kernels use them.

A probe is a query on one strand, the pattern, with a window of at most 32 bases to look for first:

    probe 0    GATTACAGG[CTTCAGGA]TC
    probe 1    GA[TCCTGAAG]CCTGTAATC

Probes come in such pairs, so where probe 1 lies on a source's forward strand, probe 0 lies on its reverse.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from genodb._app.compress._blocks cimport Sources
from genodb._app.runtime._bases cimport LOW_BITS, Bases, count_ones, first_bases, read_word, trailing_zeros
from genodb._app.runtime._buffers cimport Longs


@cython.final
cdef class Probes:
    def __init__(self, const uint8_t[::1] sets not None, table, int budget, int window_budget):
        """`table` has a row for each probe, with the fields of `Probe`."""
        cdef int64_t index
        cdef Probe probe
        self.sets, self.table, self.budget, self.window_budget = sets, Longs(table), budget, window_budget
        self.probes, self.count = <Probe*>self.table.data, self.table.size // (sizeof(Probe) // 8) & ~1
        self.a_or_c, self.g_or_t, self.fixed = Bases(), Bases(), Bases()
        for index in range(self.count):
            probe = self.probes[index]
            if not (
                0 <= probe.start <= sets.shape[0] - probe.length
                and 0 <= probe.anchor <= probe.length - probe.width
                and 0 <= window_budget < probe.width <= 32
            ):
                raise ValueError("a probe lies outside its sets")
            self.longest = max(self.longest, probe.length)
        with nogil:
            for index in range(sets.shape[0]):
                self.a_or_c.append_word(sets[index], 1)
                self.g_or_t.append_word(sets[index] >> 2, 1)
                self.fixed.append_word(sets[index] >> 4 & 1, 1)

    cdef uint64_t starts(
        self, const Probe* probe, uint64_t text, uint64_t more, uint64_t wanted
    ) noexcept nogil:
        """Of the `wanted` bases of `text`, which `more` follows, those at which the window starts."""
        cdef const uint8_t* sets = &self.sets[probe.start + probe.anchor]
        cdef uint64_t a_or_c, g_or_t, fixed, window, found = 0
        cdef int index, shift, matching
        if self.window_budget == 0:
            for index in range(probe.width):
                wanted &= allowed(text, (sets[index] & 3) * LOW_BITS, (sets[index] >> 2 & 3) * LOW_BITS)
                if wanted == 0:
                    break
                text, more = text >> 2 | more << 62, more >> 2
            return wanted
        a_or_c = first_bases(read_word(self.a_or_c.words, probe.start + probe.anchor), probe.width)
        g_or_t = first_bases(read_word(self.g_or_t.words, probe.start + probe.anchor), probe.width)
        fixed = first_bases(read_word(self.fixed.words, probe.start + probe.anchor), probe.width)
        while fixed and wanted:
            shift = trailing_zeros(fixed)
            index, fixed = sets[shift >> 1], fixed & (fixed - 1)
            window = text >> shift | (more << 1) << (63 - shift)
            wanted &= allowed(window, (index & 3) * LOW_BITS, (index >> 2 & 3) * LOW_BITS)
        while wanted:
            shift = trailing_zeros(wanted)
            window = text >> shift | (more << 1) << (63 - shift)
            matching = count_ones(allowed(window, a_or_c, g_or_t))
            found |= <uint64_t>(matching + self.window_budget >= probe.width) << shift
            wanted &= wanted - 1
        return found

    cdef int64_t errors(self, Sources sources, int64_t address, int64_t start, int64_t count) except -1 nogil:
        """Mismatches between a source and the sets from `start`. Stops counting past the budget."""
        cdef int64_t done = 0, errors = 0
        if count > 0:
            sources.touch(address, count)
        while done < count and errors <= self.budget:
            errors += self.word_errors(sources.read(address + done), start + done, count - done)
            done += 32
        return errors

    def scan(self, Bases text not None, int64_t limit):
        """What an index's `locate` gives, by reading all of `text`. None past `limit` places."""
        cdef Longs offsets = Longs([0]), positions = Longs()
        cdef int64_t index, word
        cdef uint64_t found
        with nogil:
            text.touch(0, text.length)
            for index in range(self.count):
                for word in range((text.length - self.probes[index].width + 32) // 32):
                    found = first_bases(LOW_BITS, text.length - self.probes[index].width + 1 - 32 * word)
                    found = self.starts(self.probes + index, text.words[word], text.words[word + 1], found)
                    while found and positions.size <= limit:
                        positions.push(32 * word + (trailing_zeros(found) >> 1))
                        found &= found - 1
                offsets.push(positions.size)
        return (offsets.array(), positions.array()) if positions.size <= limit else None


@cython.final
cdef class Places:
    def __init__(
        self, Probes probes not None, int slot, const int64_t[::1] offsets, const int64_t[::1] positions
    ):
        """Probe i's window starts at the ascending `positions[offsets[i]:offsets[i + 1]]` of a source."""
        cdef int64_t index
        self.slot, self.offsets, self.positions = slot, offsets, positions
        if offsets.shape[0] != probes.count + 1 or offsets[0] or offsets[probes.count] > positions.shape[0]:
            raise ValueError("the places do not fit their probes")
        for index in range(probes.count):
            if offsets[index] > offsets[index + 1]:
                raise ValueError("the places do not fit their probes")
