"""An adaptive binary range coder that runs both ways.

Each method takes the value to encode and returns it; when decoding, it ignores the argument and returns
what was encoded. So `width = coder.number(&model, width)` is the encoder and the decoder, and the two
cannot drift apart.
"""

cimport cython
from libc.stdint cimport int64_t, uint64_t

from genodb._app.runtime._buffers cimport Bytes, damaged

cdef enum:
    WINDOW_BYTES = 7


@cython.final
cdef class RangeCoder:
    def __cinit__(self, bytes content=None):
        """An encoder, or a decoder of `content`."""
        self.decoding = content is not None
        self.content = Bytes(content or b"")
        self.range = <uint64_t>1 << 56
        if self.decoding:
            self.range = 1
            self.shift()

    cdef int shift(self) except -1 nogil:
        """Move whole bytes out of, or into, the window until the range is wide again."""
        cdef int64_t index
        if not self.decoding and self.low >> 56:
            index = self.content.size - 1
            while self.content.data[index] == 255:
                self.content.data[index] = 0
                index -= 1
            self.content.data[index] = self.content.data[index] + 1
        while self.range >> 48 == 0 or (self.decoding and self.cursor < WINDOW_BYTES):
            if self.decoding:
                if self.cursor >= self.content.size + WINDOW_BYTES:
                    damaged("a coded stream ends early")
                self.low = (
                    self.low << 8 | (self.content.data[self.cursor] if self.cursor < self.content.size else 0)
                )
                self.cursor += 1
            else:
                self.content.push((self.low >> 48) & 255)
                self.low = (self.low & ((<uint64_t>1 << 48) - 1)) << 8
            self.range <<= 8
        return 0

    cdef int64_t uniform(self, int64_t value, int64_t limit) except -1 nogil:
        """A value below `limit`, all being equally likely."""
        cdef int64_t high
        if limit <= 0:
            damaged("a choice among nothing")
        if limit >> 32:
            high = self.uniform(value >> 31, ((limit - 1) >> 31) + 1)
            value = high << 31 | self.uniform(value & 0x7FFFFFFF, <int64_t>1 << 31)
        else:
            self.range //= <uint64_t>limit
            if self.decoding:
                value = self.low // self.range
                self.low -= value * self.range
            else:
                self.low += value * self.range
            if self.range >> 48 == 0:
                self.shift()
        if not 0 <= value < limit:
            damaged("a number is out of range")
        return value

    cdef int64_t number(self, Number* model, int64_t value) except -1 nogil:
        """A value from 0 to below 2 ** 56: its bit length, then its bits."""
        cdef int length = bit_length(value), high, modelled, rest
        cdef int64_t result = 1
        high = self.bit(model.small, length >= 8)
        if high:
            high = 1 + self.bit(model.small + 1, length >= 16)
            if high > 1:
                high += self.uniform((length >> 3) - 2, 5)
        length = high << 3 | self.tree(model.rest[high], 3, length & 7)
        if length < 2:
            return length
        modelled = min(2, length - 1) if length < 16 else 0
        rest = length - 1 - modelled
        if modelled:
            result = 1 << modelled | self.tree(model.top[length], modelled, (value >> rest) & 3)
        if rest:
            result = result << rest | self.uniform(value & ((<int64_t>1 << rest) - 1), <int64_t>1 << rest)
        return result

    cdef int64_t signed_number(self, Number* model, int64_t value) except? -1 nogil:
        cdef int64_t size = self.number(model, -value if value < 0 else value)
        return -size if size and self.bit(model.small + 2, value < 0) else size

    def finish(self):
        """The encoded bytes. The decoder reads zeros after them, so one byte settles the last value."""
        self.low += (<uint64_t>1 << 48) - 1
        self.range = <uint64_t>1 << 40
        self.shift()
        return bytes(self.content)
