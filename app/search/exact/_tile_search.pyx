"""Searches a pack: each distinct haplotype of a tile once, and then all that visit it.

    leads     tile 7: probe 0 lies at 17,000 in the reference; probe 1 crosses some junction
    tile 7    haplotype 0 copies 17,000 to 17,032, so it has a hit, and so has each of its 580 visits

These are the three cases of `_scan.pyx`, on haplotypes in place of genomes. A haplotype is searched as it is
stored, for both strands; a reversed visit then turns its hits. A hit belongs to the visit in which its window
starts, as the genome runs. Only a pattern that reaches past a haplotype's flanks is checked in each genome.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcmp

from genodb._app.compress._blocks cimport FIRST_REFERENCE, POOL, RAW, Blocks, address_of, slot_of
from genodb._app.compress._range_coder cimport bit_length
from genodb._app.compress._steps cimport Step, Steps, take_step
from genodb._app.runtime._bases cimport LOW_BITS, count_ones, first_bases, trailing_zeros
from genodb._app.runtime._buffers cimport Longs, count_up_to, damaged
from genodb._app.search.exact._locus_tally cimport CONTEXT, LocusTally
from genodb._app.search.exact._probes cimport Places, Probe, Probes
from genodb._app.search.exact._scan cimport mismatches
from genodb._app.search.exact._sink cimport IN_RAW, INSIDE, OVERLAP, Sink
from genodb._app.store.loose._track cimport Track
from genodb._app.store.packs._columns cimport item
from genodb._app.store.packs._fragments cimport FLANK, WINDOW
from genodb._app.store.packs._tiles cimport (
    Haplotype, Tile, Tiles, expand, is_masked, parse_haplotype, visits_up_to,
)

cdef extern from *:
    # In place of a lead's address.
    const int64_t JUNCTIONS "(INT64_MAX - 1)"  # the window may cross any junction, or lie in any literal

cdef enum:
    UNSEEN = -1  # in place of a haplotype's findings
    NONE = -2
    CHECKED_TOGETHER = 1 << 12  # bases, so that a long pattern is given up early

AT_JUNCTIONS, ANYWHERE = JUNCTIONS, INT64_MAX


cdef struct Findings:  # of one haplotype
    int64_t sure[2][3]  # hits that were only counted, by the visit's strand and by case
    int64_t first, last  # in `hits`
    int64_t head, limit  # where its flanks end and start


cdef struct Hit:
    int64_t probe, start, locus
    int case
    char strands  # a bit for each strand of a visit that owns it
    char sure


def leads_from(Tiles tiles not None, Probes probes not None, Places places not None, int64_t limit):
    """Rows (tile, address, probe) for the places of windows in a source. None past `limit` rows."""
    cdef Longs rows = Longs(), found = Longs()
    cdef int64_t probe, index, tile, address, mirrored
    if not POOL <= places.slot < tiles.sources.count:
        raise ValueError("the pack has no such source")
    with nogil:
        for probe in range(probes.count):
            for index in range(places.offsets[probe], places.offsets[probe + 1]):
                address, found.size = address_of(places.slot, places.positions[index]), 0
                if rows.size <= 3 * limit:
                    tiles.covering(address, 1, found)
                for tile in range(found.size):
                    for mirrored in range(2):
                        rows.push(found.data[tile])
                        rows.push(-address - probes.probes[probe].width if mirrored else address)
                        rows.push(probe ^ mirrored)
    return rows.array().reshape(-1, 3) if rows.size <= 3 * limit else None


def tiles_of_text(Tiles tiles not None, const int64_t[::1] positions):
    """The tile that gave each of these positions of the pack's text."""
    cdef Longs found = Longs()
    cdef int64_t index
    with nogil:
        for index in range(positions.shape[0]):
            found.push(tiles.text_starts.rows_up_to(positions[index]) - 1)
    return found.array()


@cython.final
cdef class TileSearch:
    cdef Tiles tiles
    cdef Probes probes
    cdef Sink sink
    cdef public LocusTally loci  # If set, it gets the hits, in place of a sink with room.
    cdef const int64_t[::1] origins
    cdef int64_t[::1] tallies
    cdef int64_t start, end
    # The leads of the tile in hand: `place_count` with an address, and then the others.
    cdef const int64_t* addresses
    cdef const int64_t* numbers
    cdef int64_t place_count, lead_count
    cdef Longs seen, findings, hits
    cdef Longs cleared  # substitutions that no window crosses, each in the slot of its low bits
    cdef Findings found
    cdef Haplotype haplotype
    cdef Track track, genome, spare
    cdef bint expanded

    def __init__(
        self, Tiles tiles not None, Probes probes not None, const int64_t[::1] origins, Sink sink not None
    ):
        """`origins` has each member's start in the scope, or -1."""
        if origins.shape[0] != tiles.member_starts.size - 1:
            raise ValueError("each member needs an origin")
        self.tiles, self.probes, self.origins, self.sink = tiles, probes, origins, sink
        self.seen, self.findings, self.hits, self.cleared = Longs(), Longs(), Longs(), Longs()
        self.track, self.genome, self.spare = tiles.new_track(), tiles.new_track(), tiles.new_track()

    def search(
        self,
        const int64_t[::1] tiles,
        const int64_t[::1] addresses,
        const int64_t[::1] probes,
        members,
        int64_t start,
        int64_t end,
        int64_t[::1] tallies=None,
    ):
        """Follow distinct leads, sorted by tile and address, for a range of members.

        A sink with room gets the hits from `start` to `end` of the scope. Another only counts.
        """
        cdef int64_t first = 0, last, first_member = members.start, end_member = members.stop
        if not tiles.shape[0] == addresses.shape[0] == probes.shape[0]:
            raise ValueError("each lead needs a tile, an address and a probe")
        if self.sink.room < 0 and (tallies is None or tallies.shape[0] != self.origins.shape[0]):
            raise ValueError("each member needs a tally")
        self.start, self.end, self.tallies = start, end, tallies
        with nogil:
            while first < tiles.shape[0] and not self.sink.is_full():
                last = first
                while last < tiles.shape[0] and tiles[last] == tiles[first]:
                    if not 0 <= probes[last] < self.probes.count:
                        raise ValueError("a lead names an unknown probe")
                    last += 1
                self.addresses, self.numbers = &addresses[first], &probes[first]
                self.lead_count = last - first
                self.place_count = count_up_to(self.addresses, self.lead_count, JUNCTIONS - 1)
                self.search_tile(tiles[first], first_member, end_member)
                first = last

    cdef int search_tile(self, int64_t number, int64_t first_member, int64_t end_member) except -1 nogil:
        cdef int64_t row, choice, member, position, at, reach = self.probes.longest + FLANK
        cdef Tile tile
        self.tiles.open(number, &tile)
        self.seen.fill(tile.haplotypes, UNSEEN)
        self.findings.size = self.hits.size = 0
        if self.place_count < self.lead_count:
            self.cleared.fill(2 << bit_length(min(tile.haplotypes, 1 << 16)), 0)
        for row in range(visits_up_to(&tile, first_member, -1), visits_up_to(&tile, end_member, -1)):
            choice, member = item(&tile.choices, row), item(&tile.members, row)
            if choice >= 2 * tile.haplotypes or member >= self.origins.shape[0]:
                damaged("a visit names an unknown haplotype")
            at = self.seen.data[choice >> 1]
            if at == NONE or self.origins[member] < 0:
                continue
            position = item(&tile.positions, row)
            if at == UNSEEN:
                parse_haplotype(&tile, choice >> 1, &self.haplotype)
                if self.sink.room >= 0 and not (
                    self.start - self.haplotype.length <= self.origins[member] + position < self.end + reach
                ):
                    continue
                at = self.seen.data[choice >> 1] = self.search_haplotype()
            if at != NONE:
                self.fan_out(<Findings*>(self.findings.data + at), member, position, choice & 1, number)
                if self.sink.is_full():
                    break
        return 0

    cdef int fan_out(
        self, const Findings* findings, int64_t member, int64_t position, int reverse, int64_t tile
    ) except -1 nogil:
        cdef const Hit* hit = <Hit*>(self.hits.data + findings.first)
        cdef const Probe* probe
        cdef int64_t start, origin = self.origins[member]
        cdef int case
        if self.sink.room < 0:
            for case in range(3):
                self.sink.count(case, findings.sure[reverse][case])
                self.tallies[member] += findings.sure[reverse][case]
        while hit < <Hit*>(self.hits.data + findings.last):
            probe = self.probes.probes + (hit.probe ^ reverse)
            start = findings.limit - hit.start - probe.length if reverse else hit.start - findings.head
            start += position
            if self.loci is not None:
                if hit.strands >> reverse & 1:
                    self.carry(hit, member, position, start, reverse, tile)
            elif hit.strands >> reverse & 1 and (
                self.sink.room < 0 or self.start <= origin + start < self.end
            ):
                if hit.sure or self.is_hit(probe, member, position, start, tile):
                    self.sink.add(probe.query, origin + start, (hit.probe ^ reverse) & 1, hit.case)
                    if self.sink.room < 0:
                        self.tallies[member] += 1
            hit += 1
        return 0

    cdef inline int carry(
        self, const Hit* hit, int64_t member, int64_t inside, int64_t start, int reverse, int64_t tile
    ) except -1 nogil:
        cdef const Probe* probe = self.probes.probes + (hit.probe ^ reverse)
        cdef int64_t in_scope = self.origins[member] + start
        cdef bint turned = (hit.probe ^ reverse) & 1
        if hit.sure:
            return self.loci.carry(hit.locus, member, in_scope, turned)
        if not self.is_hit(probe, member, inside, start, tile):
            return 0
        start += self.tiles.member_starts.data[member]
        cdef const int64_t* cuts = self.tiles.sequence_starts.data
        cdef int64_t cut = count_up_to(cuts, self.tiles.sequence_starts.size - 1, start)
        cdef int64_t low = max(start - CONTEXT, cuts[cut - 1])
        cdef int64_t high = min(start + probe.length + CONTEXT, cuts[cut])
        self.tiles.fill(low, high, tile, self.genome, self.spare.blocks)
        return self.loci.carry(
            self.loci.number(self.genome, start - low, turned, 0, high - low), member, in_scope, turned
        )

    cdef int is_hit(
        self, const Probe* probe, int64_t member, int64_t inside, int64_t start, int64_t tile
    ) except -1 nogil:
        """Check a whole pattern in one member, within the sequence that holds the position `inside`."""
        cdef const int64_t* cuts = self.tiles.sequence_starts.data
        cdef int64_t origin = self.tiles.member_starts.data[member], room = self.probes.budget, done = 0, size
        cdef int64_t cut = count_up_to(cuts, self.tiles.sequence_starts.size - 1, origin + inside)
        start += origin
        if cut == 0 or start < cuts[cut - 1] or start + probe.length > cuts[cut]:
            return False
        while done < probe.length and room >= 0:
            size = min(probe.length - done, CHECKED_TOGETHER)
            self.tiles.fill(start + done, start + done + size, tile, self.genome, self.spare.blocks)
            room -= mismatches(self.probes, self.genome, 0, size, probe.start + done, self.sink)
            done += size
        return room >= 0

    cdef int64_t search_haplotype(self) except -1 nogil:
        """Where its findings lie, or NONE."""
        cdef int64_t position = 0, lead, offset, sure = 0
        cdef int index
        cdef const Findings* last
        cdef Steps steps = self.haplotype.steps
        cdef Step step
        for index in range(6):
            self.found.sure[index // 3][index % 3] = 0
        self.found.first, self.expanded = self.hits.size, False
        self.found.head, self.found.limit = self.haplotype.head, self.haplotype.length - self.haplotype.tail
        while steps.left and self.place_count:
            take_step(&steps, &step)
            lead = count_up_to(self.addresses, self.place_count, step.address - 1)
            while lead < self.place_count and self.addresses[lead] < step.address + step.length:
                offset = self.addresses[lead] - step.address
                if offset + self.probes.probes[self.numbers[lead]].width <= step.length:
                    self.consider(self.numbers[lead], position + offset, position, step.address, step.length)
                lead += 1
            position += step.length + step.size
        if self.place_count < self.lead_count and self.may_cross():
            self.spell_out()
            self.read_blocks(self.track.blocks)
        self.found.last = self.hits.size
        for index in range(6):
            sure |= self.found.sure[index // 3][index % 3]
        if not sure and self.found.first == self.found.last:
            return NONE
        if self.found.first == self.found.last and self.findings.size:  # Most only count, and count alike.
            last = <Findings*>(self.findings.data + self.findings.size) - 1
            if last.first == last.last and memcmp(last.sure, self.found.sure, sizeof(last.sure)) == 0:
                return self.findings.size - sizeof(Findings) // 8
        self.findings.reserve(sizeof(Findings) // 8)
        (<Findings*>(self.findings.data + self.findings.size))[0] = self.found
        self.findings.size += sizeof(Findings) // 8
        return self.findings.size - sizeof(Findings) // 8

    cdef int may_cross(self) except -1 nogil:
        """False if the haplotype's junctions all lie far apart, and no window crosses one. That is quick."""
        cdef Steps steps = self.haplotype.steps
        cdef Step step
        cdef int64_t left, key, lead
        cdef int64_t* slot
        cdef uint64_t text, more
        if self.addresses[self.lead_count - 1] == INT64_MAX:
            return True
        while steps.left:
            take_step(&steps, &step)
            if steps.left == self.haplotype.length:  # It only opens the haplotype.
                continue
            if step.length < FLANK or step.size > 1 or (step.size and not steps.left):
                return True
            left = step.address + step.length - FLANK
            key = left * 4 + <int64_t>step.literal if step.size and steps.address == left + WINDOW else 0
            slot = self.cleared.data + (key & (self.cleared.size - 1))
            if not steps.left or (key and slot[0] == key):
                continue
            if self.tiles.sources.room(steps.address) < FLANK:
                return True
            self.tiles.sources.touch(left, FLANK)
            self.tiles.sources.touch(steps.address, FLANK)
            text = first_bases(self.tiles.sources.read(left), FLANK)
            more = self.tiles.sources.read(steps.address)
            text |= (step.literal if step.size else more) << (2 * FLANK)
            more >>= 2 - 2 * step.size
            for lead in range(self.place_count, self.lead_count):
                if self.probes.starts(self.probes.probes + self.numbers[lead], text, more, LOW_BITS):
                    return True
            slot[0] = key
        return False

    cdef inline int spell_out(self) except -1 nogil:
        if not self.expanded:
            expand(&self.haplotype, self.track)
            self.expanded = True
        return 0

    cdef int read_blocks(self, Blocks blocks) except -1 nogil:
        """The windows that no place leads to: in literals, across junctions, and for some leads anywhere."""
        cdef int64_t block, start, end, address, position, lead, first, stop
        cdef bint anywhere = self.addresses[self.lead_count - 1] == INT64_MAX, whole
        cdef uint64_t text, more, found
        cdef const Probe* probe
        for block in range(blocks.addresses.size):
            start, end = blocks.starts.data[block], blocks.starts.data[block + 1]
            address = blocks.addresses.data[block]
            whole = slot_of(address) == RAW or (anywhere and slot_of(address) >= POOL)
            first = start if whole else max(start, end - WINDOW + 1)
            more = blocks.read(block, first)
            for position in range(first, end, 32):
                text, more = more, blocks.read(block, position + 32)
                for lead in range(self.place_count, self.lead_count):
                    probe = self.probes.probes + self.numbers[lead]
                    stop = min(end, blocks.end() - probe.width + 1) - position
                    found = first_bases(LOW_BITS, max(stop, 0))
                    if not whole:
                        found &= ~first_bases(LOW_BITS, max(end - probe.width + 1 - position, 0))
                    found = self.probes.starts(probe, text, more, found)
                    if found and not self.count_all(self.numbers[lead], found, position, end, address):
                        while found:
                            self.consider(
                                self.numbers[lead], position + (trailing_zeros(found) >> 1),
                                start, address, end - start,
                            )
                            found &= found - 1
            self.sink.decompressed = self.sink.decompressed + min(end - start, WINDOW - 1)
        return 0

    cdef inline bint count_all(
        self, int64_t number, uint64_t found, int64_t position, int64_t end, int64_t address
    ) noexcept nogil:
        """Count a word of windows at once, if nothing can tell them apart."""
        cdef const Probe* probe = self.probes.probes + number
        cdef int case = INSIDE if slot_of(address) >= FIRST_REFERENCE else IN_RAW
        cdef int64_t stop = position + 31 + probe.width
        if self.sink.room >= 0 or probe.length > probe.width:
            return False
        if position < self.found.head or stop > min(end, self.found.limit):
            return False
        if self.haplotype.mask_count and self.track.unknown(position, stop) < stop:
            return False
        self.found.sure[0][case] += count_ones(found) * (probe.active != 0)
        self.found.sure[1][case] += count_ones(found) * (self.probes.probes[number ^ 1].active != 0)
        return True

    cdef int consider(
        self, int64_t number, int64_t window, int64_t block_start, int64_t address, int64_t length
    ) except -1 nogil:
        """Keep a window that starts in this block, unless the haplotype rules its pattern out."""
        cdef const Probe* probe = self.probes.probes + number
        cdef int64_t start = window - probe.anchor, end = start + probe.length
        cdef int64_t last = window + probe.width - 1
        cdef int64_t low = max(start, 0), high = min(end, self.haplotype.length), errors = 0
        cdef bint inside = block_start <= start and end <= block_start + length
        cdef Hit hit = Hit(number, start, 0, OVERLAP, 0, low == start and high == end)
        hit.strands = probe.active and self.found.head <= window < self.found.limit
        if self.probes.probes[number ^ 1].active and self.found.head <= last < self.found.limit:
            hit.strands |= 2
        if not hit.strands:
            return 0
        if (low > start and self.haplotype.head < FLANK) or (high < end and self.haplotype.tail < FLANK):
            return 0
        if (probe.length > probe.width and not inside) or is_masked(&self.haplotype, low, high):
            self.spell_out()
            errors = mismatches(self.probes, self.track, low, high, probe.start + low - start, self.sink)
        elif probe.length > probe.width:
            errors = self.probes.errors(
                self.track.blocks.sources, address + start - block_start, probe.start, probe.length
            )
        if errors > self.probes.budget:
            return 0
        if inside:
            hit.case = INSIDE if slot_of(address) >= FIRST_REFERENCE else IN_RAW
        if hit.sure and self.sink.room < 0:
            self.found.sure[0][hit.case] += hit.strands & 1
            self.found.sure[1][hit.case] += hit.strands >> 1
            return 0
        if self.loci is not None:
            hit.sure = CONTEXT <= start and end + CONTEXT <= self.haplotype.length
            if hit.sure:
                self.spell_out()
                hit.locus = self.loci.number(self.track, start, number & 1, 0, self.haplotype.length)
        self.hits.reserve(sizeof(Hit) // 8)
        (<Hit*>(self.hits.data + self.hits.size))[0] = hit
        self.hits.size += sizeof(Hit) // 8
        return 0
