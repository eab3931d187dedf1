"""Checks each chunk of a mapped file when it is first read, so that opening costs nothing.

A file may also be cut short under its mapping. Of 10,000 bytes cut to 5,000, with pages of 4,096, bytes
5,000 to 8,191 then read as zeros, and the rest raise SIGBUS. The handler maps zeros there too, and has the
guard check every chunk again, which stops most kernels. `find_cuts` tells the rest that their answer is
void: it reads each file's last 8 bytes, which any cut changes.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free

from genodb._app.runtime._buffers cimport damaged


cdef extern from "runtime/cuts.h":
    ctypedef struct Watched:
        const uint8_t* start
        size_t size, chunks
        uint8_t* checked
        uint64_t seal
        void* name
        int cut

    enum: MOST_WATCHED
    Watched watched[MOST_WATCHED]
    int slots_used
    size_t page_size
    void handle_bus_errors()
    uint64_t read_seal(const uint8_t* start, size_t size)
    void publish(Watched* file, const uint8_t* start)

CHUNK_SIZE = 1 << CHUNK_BITS
cuts = []  # the name of each watched file that has been found cut
cdef list free_slots = []


cdef void release(uint8_t* checked) noexcept:
    """The byte before the flags counts their holders: a guard, and perhaps a watch."""
    if checked != NULL:
        checked -= 1
        checked[0] -= 1
        if checked[0] == 0:
            free(checked)


@cython.final
cdef class Guard:
    def __init__(self, const uint8_t[::1] content not None, check_chunk):
        self.content = content
        self.start = &content[0]
        self.size = content.shape[0]
        self.check_chunk = check_chunk
        cdef uint8_t* room = <uint8_t*>calloc((self.size >> CHUNK_BITS) + 2, 1)
        if room == NULL:
            raise MemoryError()
        room[0] = 1
        self.checked = room + 1

    def __dealloc__(self):
        release(self.checked)

    cdef int check(self, int64_t offset, int64_t size) except -1 nogil:
        cdef int64_t chunk
        if size == 0:
            return 0
        if offset < 0 or size < 0 or size > self.size - offset:
            damaged("an offset lies outside its file")
        for chunk in range(offset >> CHUNK_BITS, ((offset + size - 1) >> CHUNK_BITS) + 1):
            if not self.checked[chunk]:
                with gil:
                    self.check_chunk(chunk)
                self.checked[chunk] = 1
        return 0

    def require(self, int64_t offset, int64_t size):
        """Raise unless that range of the file is intact."""
        self.check(offset, size)


@cython.final
@cython.no_gc_clear
cdef class Watch:
    """Its mapping must hold it, and so outlast it. It does nothing in a process without the handler."""

    cdef Watched* file
    cdef object name

    def __cinit__(self, const uint8_t[::1] whole not None, name):
        global slots_used
        if not page_size or whole.shape[0] < 8 or not (free_slots or slots_used < MOST_WATCHED):
            return
        self.file = &watched[<int>free_slots.pop() if free_slots else slots_used]
        slots_used += self.file == &watched[slots_used]
        self.name = name
        self.file.size, self.file.chunks, self.file.checked = whole.shape[0], 0, NULL
        self.file.name, self.file.cut = <void*>name, 0
        publish(self.file, &whole[0])
        self.file.seal = read_seal(&whole[0], whole.shape[0])

    def __dealloc__(self):
        if self.file != NULL:
            look_at(self.file)
            publish(self.file, NULL)
            release(self.file.checked)
            free_slots.append(self.file - &watched[0])

    def alert(self, Guard guard not None):
        """After a cut, this guard checks every chunk again."""
        if self.file != NULL and self.file.checked == NULL:
            (guard.checked - 1)[0] += 1
            self.file.checked = guard.checked
            self.file.chunks = (guard.size >> CHUNK_BITS) + 1


cdef int look_at(Watched* file) except -1:
    if file.name != NULL and (read_seal(file.start, file.size) != file.seal or file.cut):
        cuts.append(<object>file.name)
        file.name = NULL
    return 0


def survive_cuts():
    """Install the handler of SIGBUS, for files that are mapped from now on."""
    handle_bus_errors()


def find_cuts():
    """Bring `cuts` up to date, without a call to the system, and give its length."""
    cdef int slot
    for slot in range(slots_used):
        if watched[slot].start != NULL:
            look_at(&watched[slot])
    return len(cuts)
