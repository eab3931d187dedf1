"""A query's maximal exact matches of some least length, from its matching statistics.

Those are the lengths of the longest match from each start: against GACA, the query TACG has 0 2 1 1. They
are found from the right: a match grows by a backward step, and where it cannot, or passes the least length,
is cut back to its node's parent. Each cut undoes a step, so there are no more cuts than bases. Where the
least length is reached, the node's rows that another letter precedes are the matches that start there.
Ohlebusch, Gog and Kügel, "Computing Matching Statistics and Maximal Exact Matches on Compressed Full-Text
Indexes".
"""

from libc.stdint cimport int64_t

from genodb._app.runtime._bases cimport Bases, read_base
from genodb._app.runtime._buffers cimport Longs, damaged
from genodb._app.index._prefixes cimport Prefixes
from genodb._app.index._rows cimport Rows
from genodb._app.index._shape cimport Shape
from genodb._app.index._span cimport Span


cdef int note_rows(
    Rows rows, int64_t low, int64_t high, int letter, Longs found, int64_t room
) except -1 nogil:
    """Those that `letter` does not precede, or all if it is -1. Ranges without any cost one step."""
    cdef int64_t preceded = rows.prepend(high, letter) - rows.prepend(low, letter) if letter >= 0 else 0, row
    if preceded == 0 or high - low == 1:
        for row in range(low, min(high - max(preceded, 0), low + room + 1 - found.size)):
            found.push(row)
    elif preceded < high - low and found.size <= room:
        note_rows(rows, low, (low + high) >> 1, letter, found, room)
        note_rows(rows, (low + high) >> 1, high, letter, found, room)
    return 0


cdef int walk(
    Rows rows, Prefixes prefixes, Shape shape, Bases query, int64_t most,
    Longs starts, Longs found, int64_t room,
) except -1 nogil:
    """Note the start in the query, and the row, of each match that has `most` bases and cannot grow left."""
    cdef int64_t start, low = 0, high = rows.length + 1, length = 0, new_low, new_high, border, depth
    cdef int letter
    for start in range(query.length - 1, -1, -1):
        letter = read_base(query.words, start)
        while True:
            new_low, new_high = rows.prepend(low, letter), rows.prepend(high, letter)
            if new_low < new_high:
                low, high, length = new_low, new_high, length + 1
                break
            if length == 0:
                break
            border = shape.border_of_parent(low, high)
            low, high = shape.previous_smaller(border), shape.next_smaller(border)
            depth = prefixes.shared(border)
            if depth >= length:
                damaged("a parent is deeper than its child")
            length = depth
        if length > most:
            border, length = shape.border_of_parent(low, high), most
            if prefixes.shared(border) == most:
                low, high = shape.previous_smaller(border), shape.next_smaller(border)
        if length == most:
            note_rows(rows, low, high, read_base(query.words, start - 1) if start else -1, found, room)
            while starts.size < found.size:
                starts.push(start)
    return 0


def maximal_matches(
    Rows rows not None, Prefixes prefixes not None, Shape shape not None, Span span not None,
    Bases query not None, int64_t shortest, int64_t overlap, int64_t room,
):
    """Rows (start in the query, length, position) of those that the part owns. None if more than `room`.

    The tree holds the first `overlap` bases of each; the reference's bases tell the rest.
    """
    cdef Longs starts = Longs(), found = Longs(), table = Longs()
    cdef int64_t index, start, position, length
    if min(shortest, overlap) < 1:
        raise ValueError("a match has at least one base")
    with nogil:
        query.touch(0, query.length)
        walk(rows, prefixes, shape, query, min(shortest, overlap), starts, found, room)
        rows.to_positions(found.data, found.size if found.size <= room else 0)
        for index in range(found.size if found.size <= room else 0):
            start, position = starts.data[index], span.start + found.data[index]
            # No letter precedes a part's first base in its tree, but one may in the reference.
            if start and position and span.compare(query.words, start - 1, position - 1, 1):
                continue
            length = min(query.length - start, span.bases.length - position)
            length = span.compare(query.words, start, position, length)
            if length >= shortest and position < span.handover:
                table.push(start)
                table.push(length)
                table.push(position)
    return table.array().reshape(-1, 3) if found.size <= room else None
