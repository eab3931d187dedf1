"""Finds the stretches of a pack's members that copy from a range of a reference.

If haplotype 3 of a tile copies from the range at its bases 200 to 900, and a member visits it at 70,000,
that member has the stretch 70,200 to 70,900. Each distinct haplotype is read once.
"""

cimport cython
from libc.stdint cimport int64_t

from genodb._app.compress._blocks cimport FIRST_REFERENCE, address_of
from genodb._app.compress._interner cimport Interner
from genodb._app.compress._steps cimport Step, take_step
from genodb._app.runtime._buffers cimport Longs, count_up_to, damaged
from genodb._app.store.packs._columns cimport item
from genodb._app.store.packs._tiles cimport Haplotype, Tile, Tiles, Visit, parse_haplotype, visits_up_to

import numpy as np


cdef int measure(Haplotype* haplotype, int64_t low, int64_t high, int64_t* found) except -1 nogil:
    """Fill in the start and end of what it copies from these addresses, and its own length."""
    cdef int64_t position = -haplotype.head, body = haplotype.length - haplotype.head - haplotype.tail
    cdef int64_t start, end
    cdef Step step
    found[0], found[1], found[2] = body, 0, body
    while haplotype.steps.left:
        take_step(&haplotype.steps, &step)
        start = max(0, position + max(0, (low if step.address >= 0 else -high) - step.address))
        end = min(body, position + min(step.length, (high if step.address >= 0 else -low) - step.address))
        if start < end:
            found[0], found[1] = min(found[0], start), end
        position += step.length + step.size
    return 0


def stretches_over(
    Tiles tiles not None, int64_t reference, int64_t start, int64_t end, const int64_t[::1] genomes
):
    """Rows (member, start, end, tile), in the pack's positions, for the members whose genome is not -1."""
    cdef int64_t origin = address_of(FIRST_REFERENCE + reference, 0), index, row, member, choice, position
    cdef Longs found = Longs(), rows = Longs(), measures = Longs()
    cdef Tile tile
    cdef Haplotype haplotype
    cdef int64_t* part
    if not 0 <= reference < len(tiles.references) or genomes.shape[0] != tiles.member_starts.size - 1:
        raise ValueError("the pack has no such reference, or other members")
    tiles.covering(origin + start, end - start, found)
    found = Longs(np.unique(found.array()))
    with nogil:
        for index in range(found.size):
            tiles.open(found.data[index], &tile)
            measures.fill(3 * tile.haplotypes, -1)
            for row in range(tile.visits):
                member, choice = item(&tile.members, row), item(&tile.choices, row)
                if member >= genomes.shape[0] or choice >> 1 >= tile.haplotypes:
                    damaged("a visit names an unknown member or haplotype")
                if genomes[member] < 0:
                    continue
                part = measures.data + 3 * (choice >> 1)
                if part[0] < 0:
                    parse_haplotype(&tile, choice >> 1, &haplotype)
                    measure(&haplotype, origin + start, origin + end, part)
                if part[0] < part[1]:
                    position = tiles.member_starts.data[member] + item(&tile.positions, row)
                    rows.push(member)
                    rows.push(position + (part[2] - part[1] if choice & 1 else part[0]))
                    rows.push(position + (part[2] - part[0] if choice & 1 else part[1]))
                    rows.push(found.data[index])
    return rows.array().reshape(-1, 4)


@cython.final
cdef class Paths:
    """Tells which stretches of a pack are equal, without reading them. Quickest in the members' order."""

    def __init__(self, Tiles tiles not None):
        self.tiles, self.distinct = tiles, Interner(3)
        for index in range(CURSORS):
            self.cursors[index].number = -1

    cdef int64_t number(self, int64_t start, int64_t end, int64_t guess, int64_t reach) except -1 nogil:
        """Two share one only if they have the same haplotypes, and ends of sequences within `reach`."""
        cdef const int64_t* cuts = self.tiles.sequence_starts.data
        cdef int64_t cut_count = self.tiles.sequence_starts.size, position = start
        cdef int64_t cut = max(count_up_to(cuts, cut_count, start), 1)
        cdef int64_t member = count_up_to(self.tiles.member_starts.data, self.tiles.member_starts.size, start)
        cdef int64_t key[3]
        cdef Visit visit
        key[0] = -1
        while position < end:
            self.find(member - 1, position, guess, &visit)
            key[1] = <int64_t>visit.haplotype.masks.next  # where it is spelled
            key[2] = (position - visit.start) << 1 | visit.reverse
            key[0] = self.distinct.add(key)
            position, guess = visit.end, visit.tile + (-1 if visit.reverse else 1)
        key[1], key[2] = 0, end - start
        key[0] = self.distinct.add(key)
        while cut < cut_count and cuts[cut - 1] < end:
            key[1], key[2] = max(cuts[cut - 1] - start, -reach), min(cuts[cut] - end, reach)
            key[0], cut = self.distinct.add(key), cut + 1
        return key[0]

    cdef inline int find(self, int64_t member, int64_t position, int64_t guess, Visit* visit) except -1 nogil:
        """As `Tiles.find_visit`, but it goes on in the tile from where the last member was."""
        cdef Cursor* cursor = self.cursors + (guess & (CURSORS - 1))
        cdef const Tile* tile = &cursor.tile
        cdef int64_t choice
        if member < 0 or not 0 <= guess < self.tiles.count:
            return self.tiles.find_visit(position, guess, visit)
        if cursor.number != guess:
            self.tiles.open(guess, &cursor.tile)
            cursor.number, cursor.row = guess, visits_up_to(tile, member, -1)
        while cursor.row < tile.visits and item(&tile.members, cursor.row) < member:
            cursor.row += 1
        if cursor.row < tile.visits and item(&tile.members, cursor.row) == member:
            choice = item(&tile.choices, cursor.row)
            parse_haplotype(tile, choice >> 1, &visit.haplotype)
            visit.tile, visit.reverse = guess, choice & 1
            visit.start = self.tiles.member_starts.data[member] + item(&tile.positions, cursor.row)
            visit.end = visit.start + visit.haplotype.length - visit.haplotype.head - visit.haplotype.tail
            if visit.start <= position < visit.end:
                return 0
        return self.tiles.find_visit(position, guess, visit)
