from libc.stdint cimport int64_t

from genodb._app.search.exact._probes cimport Probes
from genodb._app.search.exact._sink cimport Sink
from genodb._app.store.loose._track cimport Track


cdef int64_t mismatches(
    Probes probes, Track track, int64_t start, int64_t end, int64_t sets, Sink sink
) noexcept nogil
