"""Gives a reference's unknown positions bases, so that its tree needs four letters and has no vast repeat.

ACNNNT becomes, say, ACGATT. The filling follows from the position alone. A genome that copies filled
bases either masks them too, or really has them.
"""

from libc.stdint cimport int64_t

from genodb._app.runtime._bases cimport Bases, scramble
from genodb._app.formats.sequences._layout cimport Layout


def append_filled(Bases target not None, Layout layout not None, Bases bases not None, int64_t origin):
    """Append a frame that begins at `origin` in its reference."""
    cdef int64_t mask, position = 0, start, end, count
    with nogil:
        for mask in range(layout.masks.size // 3):
            start, end = layout.masks.data[3 * mask], layout.masks.data[3 * mask + 1]
            bases.touch(position, start)
            bases.touch(start, end)
            target.append(bases.words, position, start - position)
            position = start
            while position < end:
                count = min(32, end - position)
                target.append_word(scramble(origin + position + 1), count)
                position += count
        target.append(bases.words, position, bases.length - position)
