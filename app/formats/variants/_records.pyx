"""Reads the records of BCF 2.2.

A record is two sizes, the site, and then the samples' fields. Most values open with a byte that holds their
count above their type, so 0x21 is two 8-bit integers. GT holds (allele + 1) << 1 | phased for each slot:
the bytes 02 05 00 81 are `0|1` and `.`, since 81 ends a genotype early.
"""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy

from genodb._app.formats.variants._batch cimport FAILED, MISSING, UNREAD, Batch, is_pass
from genodb._app.runtime._bases cimport trailing_zeros
from genodb._app.runtime._buffers cimport Longs, count_up_to

cdef enum:
    # Types.
    NOTHING = 0
    INT8 = 1
    INT16 = 2
    INT32 = 3
    FLOAT = 5
    CHARACTER = 7

cdef enum:
    # Integers that stand for no number. Those that the format only reserves come out below both.
    ABSENT = -1
    VECTOR_END = -2
    MALFORMED = 1
    FIXED_BYTES = 24  # of a site

cdef uint64_t EACH_BYTE = 0x0101010101010101ULL


cdef struct Cursor:
    const uint8_t* at
    const uint8_t* end


cdef struct Values:
    const uint8_t* start
    int64_t count  # for each sample, in a sample's field
    int kind


cdef struct Header:
    const int64_t* sequences  # ascending: a header may skip numbers
    int64_t sequence_count, genotype_key, end_key, filter_key, depth_key, least_depth_key


cdef inline uint32_t word_at(const uint8_t* at) noexcept nogil:
    cdef uint32_t word
    memcpy(&word, at, 4)
    return word


cdef inline bint is_integer(int kind) noexcept nogil:
    return INT8 <= kind <= INT32


cdef inline int64_t integer(Values values, int64_t index) noexcept nogil:
    cdef int64_t value, least
    if values.kind == INT8:
        value, least = <int8_t>values.start[index], -0x80
    elif values.kind == INT16:
        value, least = <int16_t>(values.start[2 * index] | values.start[2 * index + 1] << 8), -0x8000
    else:
        value, least = <int32_t>word_at(values.start + 4 * index), -(<int64_t>1 << 31)
    return value if value >= 0 else ABSENT - (value - least)


cdef int64_t take_number(Cursor* cursor) noexcept nogil:
    """A key or a count, or less than 0."""
    cdef Values values
    if cursor.at == cursor.end or cursor.at[0] >> 4 != 1 or not take(cursor, &values, 1):
        return -1
    return integer(values, 0) if is_integer(values.kind) else -1


cdef bint take(Cursor* cursor, Values* values, int64_t samples) noexcept nogil:
    cdef int64_t width
    if cursor.at == cursor.end:
        return False
    values.kind, values.count = cursor.at[0] & 15, cursor.at[0] >> 4
    cursor.at += 1
    if values.count == 15:
        values.count = take_number(cursor)
    if values.kind not in (NOTHING, INT8, INT16, INT32, FLOAT, CHARACTER):
        return False
    width = 4 if values.kind in (INT32, FLOAT) else 1 if values.kind == CHARACTER else values.kind
    if values.count < 0 or values.count * width * samples > cursor.end - cursor.at:
        return False
    values.start = cursor.at
    cursor.at += values.count * width * samples
    return True


cdef int read_site(Batch batch, Cursor cursor, Header header) except -1 nogil:
    cdef int64_t named = <int32_t>word_at(cursor.at), start = <int32_t>word_at(cursor.at + 4)
    cdef int64_t sequence = count_up_to(header.sequences, header.sequence_count, named) - 1
    cdef int64_t entries = word_at(cursor.at + 16) & 0xFFFF, alleles = word_at(cursor.at + 16) >> 16
    cdef int64_t number, key
    cdef const uint8_t* padding
    cdef Values values
    cursor.at += FIXED_BYTES
    if not (sequence >= 0 and header.sequences[sequence] == named and alleles and take(&cursor, &values, 1)):
        return MALFORMED
    for number in range(alleles):
        if not take(&cursor, &values, 1) or values.kind != CHARACTER:
            return MALFORMED
        padding = <const uint8_t*>memchr(values.start, 0, values.count)
        if padding:
            values.count = padding - values.start
        elif values.count == 0:
            values.start, values.count = b".", 1
        if number:
            batch.add_allele(values.start, values.count)
        else:
            batch.add_site(sequence, start, values.start, values.count)
    if not take(&cursor, &values, 1):  # FILTER
        return MALFORMED
    for number in range(values.count if is_integer(values.kind) else 0):
        batch.is_filtered |= integer(values, number) > 0  # PASS is always 0.
    for _ in range(entries):
        key = take_number(&cursor)
        if key < 0 or not take(&cursor, &values, 1):
            return MALFORMED
        if key == header.end_key and values.count == 1 and is_integer(values.kind):
            batch.set_end(max(integer(values, 0), -1))
    return 0


cdef inline int read_slot(Batch batch, int64_t sample, int64_t slot, int64_t value) except -1 nogil:
    if value < VECTOR_END:
        return MALFORMED
    return batch.add_call(sample, slot, MISSING if value == ABSENT else (value >> 1) - 1)


cdef inline uint64_t other_than_reference(const uint8_t* at, int64_t count) noexcept nogil:
    """A bit for each of up to 64 bytes that is neither 2 nor 3."""
    cdef uint64_t found = 0, word
    cdef int index
    for index in range(count >> 3):
        memcpy(&word, at + 8 * index, 8)
        word = ((word >> 1) & (0x7F * EACH_BYTE)) ^ EACH_BYTE
        word = (word + 0x7F * EACH_BYTE) & (0x80 * EACH_BYTE)
        found |= (word * 0x0002040810204081ULL) >> 56 << (8 * index)
    for index in range(count & ~7, count):
        found |= <uint64_t>(at[index] >> 1 != 1) << index
    return found


cdef inline bint lacks_phase(int64_t previous, int64_t value) noexcept nogil:
    """Whether two slots in a row have calls that differ, and a `/` between them."""
    return not value & 1 and previous > 1 and value > 1 and previous >> 1 != value >> 1


cdef int read_sparse(Batch batch, Values values) except -1 nogil:
    """For bytes in one or two slots, which is the ploidy that all samples are known to have."""
    cdef int64_t size = values.count * batch.samples, start = 0, index, slot, sample, value
    cdef const uint8_t* genotype
    cdef uint64_t others
    while start < size:
        others = other_than_reference(values.start + start, min(64, size - start))
        while others:
            index, others = start + trailing_zeros(others), others & (others - 1)
            slot, sample = index & (values.count - 1), index >> (values.count - 1)
            value, genotype = integer(values, index), values.start + index - slot
            if value == VECTOR_END:
                if not slot or genotype[0] != 0x81:
                    batch.close_genotype(sample, slot, <int8_t>genotype[0] > 1)
            elif genotype[0] != 0x81:
                if read_slot(batch, sample, slot, value):
                    return MALFORMED
                if lacks_phase(<int8_t>genotype[0], <int8_t>genotype[values.count - 1]):
                    batch.note_unphased()
        start += 64
    return 0


cdef int read_genotypes(Batch batch, Values values, int64_t* common_ploidy) except -1 nogil:
    cdef int64_t sample, slot, value, previous
    cdef bint has_call
    if values.kind == INT8 and values.count == common_ploidy[0] and 1 + batch.masks <= values.count <= 2:
        return read_sparse(batch, values)
    common_ploidy[0] = values.count
    for sample in range(batch.samples):
        slot = has_call = previous = 0
        while slot < values.count:
            value = integer(values, sample * values.count + slot)
            if value == VECTOR_END:
                break
            if read_slot(batch, sample, slot, value):
                return MALFORMED
            if lacks_phase(previous, value):
                batch.note_unphased()
            slot, has_call, previous = slot + 1, has_call or value > 1, value
        batch.close_genotype(sample, slot, has_call)
        if batch.called.data[sample] != values.count:
            common_ploidy[0] = 0
    return 0


cdef void mark_samples(Batch batch, Values depths, Values filters) noexcept nogil:
    cdef const uint8_t* text
    cdef const uint8_t* padding
    cdef int64_t sample
    for sample in range(batch.samples if is_integer(depths.kind) else 0):
        if integer(depths, sample * depths.count) == 0:
            batch.mark(sample, UNREAD)
    for sample in range(batch.samples if filters.kind == CHARACTER else 0):
        text = filters.start + sample * filters.count
        padding = <const uint8_t*>memchr(text, 0, filters.count)
        if not is_pass(text, padding - text if padding else filters.count):
            batch.mark(sample, FAILED)


cdef int read_record(Batch batch, const uint8_t* at, Header header, int64_t* common_ploidy) except -1 nogil:
    cdef Cursor site = Cursor(at + 8, at + 8 + word_at(at))
    cdef Cursor fields = Cursor(site.end, site.end + word_at(at + 4))
    cdef Values values, genotypes = Values(NULL, 0, NOTHING), depths = genotypes, filters = genotypes
    cdef int64_t key, samples = 0 if batch.bare else batch.samples
    if site.end - site.at < FIXED_BYTES or read_site(batch, site, header):
        return MALFORMED
    if site.at[23] and word_at(site.at + 20) & 0xFFFFFF != samples:
        return MALFORMED
    for _ in range(site.at[23] if samples else 0):
        key = take_number(&fields)
        if key < 0 or not take(&fields, &values, samples):
            return MALFORMED
        if not values.count:
            continue
        if key == header.genotype_key and not genotypes.count:
            genotypes = values
        elif key == header.depth_key or (key == header.least_depth_key and not depths.count):
            depths = values
        elif key == header.filter_key:
            filters = values
    mark_samples(batch, depths, filters)
    if genotypes.count:
        if not is_integer(genotypes.kind) or read_genotypes(batch, genotypes, common_ploidy):
            return MALFORMED
    batch.close_site(genotypes.count > 0)
    return 0


cdef inline int64_t record_size(const uint8_t* at, int64_t room) noexcept nogil:
    return 8 + (<int64_t>word_at(at) + word_at(at + 4) if room >= 8 else 0)


def whole_records(bytes content not None):
    """How many bytes the whole records at the start take, and the least that the next one needs."""
    cdef const uint8_t* start = content
    cdef int64_t done = 0, size = len(content)
    while record_size(start + done, size - done) <= size - done:
        done += record_size(start + done, size - done)
    return done, record_size(start + done, size - done)


def read_records(Batch batch not None, bytes content not None, Longs sequences not None, dict keys not None):
    """Read the whole records. Returns how many were read, and whether the next is malformed.

    The header gives the numbers of its `sequences`, and of its `keys`.
    """
    cdef const uint8_t* at = content
    cdef const uint8_t* end = at + len(content)
    cdef int64_t count = 0, common_ploidy = 0
    cdef Header header = Header(
        sequences.data, sequences.size, keys.get(b"GT", -1), keys.get(b"END", -1), keys.get(b"FT", -1),
        keys.get(b"DP", -1), keys.get(b"MIN_DP", -1),
    )
    cdef int fault = 0
    with nogil:
        while not fault and record_size(at, end - at) <= end - at:
            fault = read_record(batch, at, header, &common_ploidy)
            at += record_size(at, end - at)
            count += not fault
    return count, fault != 0
