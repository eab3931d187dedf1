"""Says where seeds would put their queries: in plain text, or once in each haplotype and then in its visits.

A seed at 5,300 of a genome and at 300 of a query of 1,000 bases puts the query from 5,000 to 6,000. A row is
(a query above its strand, start, end, a position in the seed's sequence). Rows that overlap may be joined, or
not; only their union means anything.
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.runtime._buffers cimport Longs, damaged
from genodb._app.runtime._strings cimport Strings
from genodb._app.search.alignment._seeds cimport MARGIN, WORD, Hit, Scan, Seeds, Text, Words
from genodb._app.store.loose._track cimport Track
from genodb._app.store.packs._columns cimport item
from genodb._app.store.packs._tiles cimport Haplotype, Tile, Tiles, expand, parse_haplotype, visits_up_to

cdef enum:
    STEP = 4096  # bases between two takings of hits


cdef struct Place:
    int64_t pattern, start, end


@cython.final
cdef class Placer:
    cdef Seeds seeds
    cdef Scan scan
    cdef Text text
    cdef Longs places, rows
    cdef Longs latest  # where each pattern's last place lies in `places`

    def __init__(self, Seeds seeds not None, Words words not None):
        self.seeds, self.scan, self.text = seeds, Scan(seeds, words), Text()
        self.places, self.rows, self.latest = Longs(), Longs(), Longs()

    cdef int place(self, int64_t start, int64_t end) except -1 nogil:
        """Add places, counted from `start`, for the seeds whose middles lie in this range of the text."""
        cdef int64_t first = self.places.size, step, at, index, low, high, latest
        cdef int64_t stop = MARGIN + end - WORD // 2
        cdef const Hit* hits
        cdef Place* known
        for step in range((end - start + STEP - 1) // STEP):
            at = MARGIN + start - WORD // 2 + step * STEP
            self.scan.feed(self.text.bases.words, at, min(at + STEP, stop))
            for index in range(self.scan.take(&hits)):
                low = hits[index].position - hits[index].offset - MARGIN - start
                high = low + self.seeds.lengths.data[hits[index].pattern >> 1]
                latest, known = self.latest.data[hits[index].pattern], NULL
                if first <= latest < self.places.size and self.places.data[latest] == hits[index].pattern:
                    known = <Place*>(self.places.data + latest)
                if (known and known.start <= low and high <= known.end) or not self.seeds.holds(
                    hits + index, self.text
                ):
                    continue
                if known and low <= known.end and known.start <= high:
                    known.start, known.end = min(known.start, low), max(known.end, high)
                else:
                    self.latest.data[hits[index].pattern] = self.places.size
                    self.places.push(hits[index].pattern)
                    self.places.push(low)
                    self.places.push(high)
        return 0

    cdef int fan_out(
        self, int64_t first, int64_t last, int64_t origin, int64_t length, bint reverse
    ) except -1 nogil:
        """Give some places to a stretch of the scope."""
        cdef const Place* place = <Place*>(self.places.data + first)
        while place < <Place*>(self.places.data + last):
            self.rows.push(place.pattern ^ reverse)
            self.rows.push(origin + (length - place.end if reverse else place.start))
            self.rows.push(origin + (length - place.start if reverse else place.end))
            self.rows.push(origin)
            place += 1
        return 0

    def in_texts(self, Strings texts not None, const int64_t[:, ::1] bounds):
        """For each text, `bounds` has its start in the scope, and the range of the scope to look in."""
        cdef int64_t row, size
        if bounds.shape[0] != texts.size or bounds.shape[1] != 3:
            raise ValueError("each text needs its bounds")
        with nogil:
            self.latest.fill(2 * self.seeds.lengths.size, -1)
            for row in range(texts.size):
                size = texts.bounds[row + 1] - texts.bounds[row]
                if not bounds[row, 0] <= bounds[row, 1] <= bounds[row, 2] <= bounds[row, 0] + size:
                    raise ValueError("a range lies outside its text")
                self.text.clear()
                self.text.add_letters(texts.text + texts.bounds[row], size)
                self.places.size = 0
                self.place(bounds[row, 1] - bounds[row, 0], bounds[row, 2] - bounds[row, 0])
                self.fan_out(0, self.places.size, bounds[row, 1], 0, False)
        return self.rows.array().reshape(-1, 4)

    def in_tiles(self, Tiles tiles not None, const int64_t[::1] numbers, const int64_t[::1] origins, members):
        """For a range of members. `origins` has each one's start in the scope, or -1."""
        cdef int64_t first_member = members.start, end_member = members.stop, index, row, choice, member
        cdef Longs seen = Longs()  # of each haplotype: where its places start and end, and its length
        cdef Track track = tiles.new_track()
        cdef int64_t* known
        cdef Tile tile
        cdef Haplotype haplotype
        with nogil:
            self.latest.fill(2 * self.seeds.lengths.size, -1)
            for index in range(numbers.shape[0]):
                tiles.open(numbers[index], &tile)
                seen.fill(3 * tile.haplotypes, -1)
                self.places.size = 0
                for row in range(visits_up_to(&tile, first_member, -1), visits_up_to(&tile, end_member, -1)):
                    choice, member = item(&tile.choices, row), item(&tile.members, row)
                    if choice >= 2 * tile.haplotypes or member >= origins.shape[0]:
                        damaged("a visit names an unknown haplotype")
                    if origins[member] < 0:
                        continue
                    known = seen.data + 3 * (choice >> 1)
                    if known[0] < 0:
                        parse_haplotype(&tile, choice >> 1, &haplotype)
                        expand(&haplotype, track)
                        self.text.clear()
                        self.text.add_track(track)
                        known[0] = self.places.size
                        known[2] = haplotype.length - haplotype.head - haplotype.tail
                        self.place(haplotype.head, haplotype.length - haplotype.tail)
                        known[1] = self.places.size
                    self.fan_out(
                        known[0], known[1], origins[member] + item(&tile.positions, row), known[2], choice & 1
                    )
        return self.rows.array().reshape(-1, 4)
