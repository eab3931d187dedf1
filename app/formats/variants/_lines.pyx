"""Reads the lines of a VCF.

The columns `0|1:35`, `.` and `2/./1` are genotypes of two, one and three slots, with two missing calls.
Of the other fields only CHROM, POS, REF, ALT, FILTER, INFO/END, and a sample's depth and FT are read.
"""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcmp

from genodb._app.formats.variants._batch cimport FAILED, MISSING, MOST_ALLELES, UNREAD, Batch, is_pass

cdef enum:
    # Fields.
    CHROM = 0
    POS = 1
    REF = 3
    ALT = 4
    FILTER = 6
    INFO = 7
    FORMAT = 8
    SAMPLES = 9

cdef enum:
    BAD_SITE = 1
    BAD_GENOTYPE = 2

cdef int64_t FARTHEST = 10 ** 17  # Larger numbers are read as this, which lies past any sequence.


cdef struct Text:
    const uint8_t* start
    const uint8_t* end


cdef struct Format:  # where these lie among a sample's fields, or -1
    int64_t genotype, depth, filter


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - c"0") < 10


cdef inline Text cut(Text* text, uint8_t mark) noexcept nogil:
    """Take the part before `mark`. After the last part, `text` starts past its end."""
    cdef const uint8_t* found = <const uint8_t*>memchr(text.start, mark, text.end - text.start)
    cdef Text part = text[0]
    if found:
        part.end = found
    text.start = part.end + 1
    return part


cdef inline int64_t size_of(Text text) noexcept nogil:
    return text.end - text.start


cdef int64_t number_in(Text text) noexcept nogil:
    """-1 unless it is digits alone."""
    cdef int64_t number = 0, index
    for index in range(size_of(text)):
        if not is_digit(text.start[index]):
            return -1
        number = min(10 * number + text.start[index] - c"0", FARTHEST)
    return number if size_of(text) else -1


cdef bint is_ascii(Text text) noexcept nogil:
    cdef uint8_t bits = 0
    cdef int64_t index
    for index in range(size_of(text)):
        bits |= text.start[index]
    return bits < 128


cdef int64_t end_in(Text info) noexcept nogil:
    cdef Text entry
    cdef int64_t end = -1
    while info.start <= info.end and end < 0:
        entry = cut(&info, c";")
        if size_of(entry) > 4 and memcmp(entry.start, b"END=", 4) == 0:
            end = number_in(Text(entry.start + 4, entry.end))
    return end


cdef inline bint is_key(Text text, const char* key, int64_t size) noexcept nogil:
    return size_of(text) == size and memcmp(text.start, key, size) == 0


cdef Format format_of(Text keys) noexcept nogil:
    """DeepVariant's blocks have MIN_DP alone."""
    cdef Format found = Format(-1, -1, -1)
    cdef Text key
    cdef int64_t field = 0
    while keys.start <= keys.end:
        key = cut(&keys, c":")
        if is_key(key, b"GT", 2) and found.genotype < 0:
            found.genotype = field
        elif is_key(key, b"DP", 2) or (is_key(key, b"MIN_DP", 6) and found.depth < 0):
            found.depth = field
        elif is_key(key, b"FT", 2):
            found.filter = field
        field += 1
    return found


cdef inline void mark_sample(Batch batch, int64_t sample, Text column, Format format) noexcept nogil:
    cdef const uint8_t* at = column.start
    cdef const uint8_t* start
    cdef int64_t field
    for field in range(max(format.depth, format.filter) + 1):
        start = at
        while at < column.end and at[0] != c":":
            at += 1
        if field == format.depth and at - start == 1 and start[0] == c"0":
            batch.mark(sample, UNREAD)
        elif field == format.filter and not is_pass(start, at - start):
            batch.mark(sample, FAILED)
        at += at < column.end


cdef inline int64_t read_plain(Batch batch, const uint8_t* at, int64_t first, int64_t last) noexcept nogil:
    """Read columns such as `0|1` and a tab, of samples known to be diploid. Returns the first other."""
    cdef int64_t* calls = batch.calls.data + batch.calls.size
    cdef const int64_t* called = batch.called.data
    cdef int64_t sample = first, call = batch.first_allele << 32, samples = batch.samples
    cdef uint8_t known = c"|" if batch.first_unphased < 0 else c"/"
    while (
        sample < last
        and at[3] == c"\t"
        and at[0] >> 1 == at[2] >> 1 == c"0" >> 1
        and (at[1] == c"|" or at[1] == known)
        and called[sample] == 2
    ):
        calls[0] = call + sample
        calls += at[0] & 1
        calls[0] = call + samples + sample
        calls += at[2] & 1
        at, sample = at + 4, sample + 1
    batch.calls.size = calls - batch.calls.data
    return sample


cdef int read_genotypes(Batch batch, const uint8_t* at, const uint8_t* end, Format format) except -1 nogil:
    """The byte at `end` is white space, or the zero that closes a Python string, which stops each loop."""
    cdef int64_t sample = 0, slot, allele, previous = MISSING, skipped, reached, field = format.genotype
    cdef bint has_call
    cdef Text rest, column = Text(at, at)
    while sample < batch.samples:
        if field == 0 and batch.alternatives and end - at > 4 and at[3] == c"\t":
            batch.calls.reserve(2 * batch.samples)
            reached = read_plain(batch, at, sample, min(batch.samples - 1, sample + (end - at) // 4))
            at, sample = at + 4 * (reached - sample), reached
        if format.depth >= 0 or format.filter >= 0:
            rest = Text(at, end)
            column = cut(&rest, c"\t")
            mark_sample(batch, sample, column, format)
        skipped = slot = has_call = 0
        while skipped < field and at < end and at[0] != c"\t":
            skipped += at[0] == c":"
            at += 1
        at += at[0] in b"|/"  # VCF 4.4 may give the first allele's phase.
        while skipped == field:
            if at[0] == c".":
                allele, at = MISSING, at + 1
            elif not is_digit(at[0]):
                return BAD_GENOTYPE
            else:
                allele, has_call = 0, True
                while is_digit(at[0]) and allele < MOST_ALLELES:
                    allele, at = 10 * allele + at[0] - c"0", at + 1
            if allele >= MOST_ALLELES:
                return BAD_GENOTYPE
            batch.add_call(sample, slot, allele)
            if previous != MISSING and allele != MISSING and allele != previous:
                batch.note_unphased()
            slot, previous = slot + 1, allele if at[0] == c"/" else MISSING
            if at[0] not in b"|/":
                break
            at += 1
        batch.close_genotype(sample, slot, has_call)
        if at[0] == c":":
            at = column.end if column.end > at else at
            while at < end and at[0] != c"\t":
                at += 1
        sample += 1
        if (at == end or at[0] != c"\t") if sample < batch.samples else (at != end):
            return BAD_GENOTYPE
        at += 1
    return 0


cdef int read_line(Batch batch, Text line, dict numbers, Text* name, int64_t* sequence) except -1 nogil:
    """`name` and `sequence` are those of the last line."""
    cdef Text fields[SAMPLES]
    cdef Text allele, listed
    cdef int64_t field, position
    cdef Format format = Format(-1, -1, -1)
    for field in range(FORMAT if batch.bare else SAMPLES):
        if line.start > line.end:
            return BAD_SITE
        fields[field] = cut(&line, c"\t")
    if batch.bare and line.start <= line.end:  # FORMAT may stand without samples.
        cut(&line, c"\t")
    if batch.bare != (line.start > line.end):
        return BAD_SITE
    position, listed = number_in(fields[POS]), fields[ALT]
    if listed.start[0] == c'"':
        return BAD_SITE
    if (
        position < 0
        or size_of(fields[CHROM]) != size_of(name[0])
        or memcmp(fields[CHROM].start, name.start, size_of(name[0]))
        or not is_ascii(Text(fields[REF].start, listed.end))
    ):
        with gil:
            try:
                position = max(-FARTHEST, min(int(bytes_of(fields[POS])), FARTHEST))
                bytes_of(Text(fields[REF].start, listed.end)).decode()
                sequence[0] = numbers.setdefault(bytes_of(fields[CHROM]).decode(), len(numbers))
            except ValueError:
                return BAD_SITE
        name[0] = fields[CHROM]
    batch.add_site(sequence[0], position - 1, fields[REF].start, size_of(fields[REF]))
    if size_of(listed) != 1 or listed.start[0] != c".":
        while listed.start <= listed.end:
            allele = cut(&listed, c",")
            batch.add_allele(allele.start, size_of(allele))
    if not batch.alternatives or memchr(fields[ALT].start, c"<", size_of(fields[ALT])):
        batch.set_end(end_in(fields[INFO]))
    batch.is_filtered = not is_pass(fields[FILTER].start, size_of(fields[FILTER]))
    if not batch.bare:
        format = format_of(fields[FORMAT])
    if format.genotype >= 0 and read_genotypes(batch, line.start, line.end, format):
        return BAD_GENOTYPE
    for field in range(batch.samples if format.genotype < 0 <= format.depth else 0):
        if line.start <= line.end:
            mark_sample(batch, field, cut(&line, c"\t"), format)
    batch.close_site(format.genotype >= 0)
    return 0


cdef bytes bytes_of(Text text):
    return text.start[:size_of(text)]


def read_lines(Batch batch not None, bytes content not None, int64_t size, dict numbers not None):
    """Read the lines in the first `size` bytes, which end at a line feed or with `content`.

    `numbers` has each sequence's number, and gains those that are new. Returns how many lines were read,
    and then None, or the next line and whether it is a genotype in it that is malformed.
    """
    cdef const uint8_t* start = content
    cdef Text text = Text(start, start + size), line, name = Text(start + 1, start)
    cdef int64_t count = 0, sequence = 0
    cdef int fault = 0
    if not (size == 0 or size == len(content) or (0 < size < len(content) and start[size - 1] == c"\n")):
        raise ValueError("the lines are not whole")
    with nogil:
        while text.start < text.end and not fault:
            line = cut(&text, c"\n")
            while line.start < line.end and (line.end - 1)[0] in b" \t\r\v\f":
                line.end -= 1
            if line.start < line.end:
                fault = read_line(batch, line, numbers, &name, &sequence)
            count += not fault
    return count, (bytes_of(line), fault == BAD_GENOTYPE) if fault else None
