"""A column of UTF-8 texts, without an object for each.

["chr1", "", "X"] has the data `chr1X` and the offsets 0, 4, 4, 5.
"""

cimport cython
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from genodb._app.runtime._buffers cimport damaged

import numpy as np


@cython.final
cdef class Strings:
    def __init__(self, data, offsets):
        """The arrays are checked once and not copied, so they must not change."""
        cdef const uint8_t[::1] text = data
        cdef const int64_t[::1] bounds = offsets
        cdef int64_t index, size = bounds.shape[0] - 1
        if data is None or offsets is None or size < 0 or bounds[0] < 0 or bounds[size] > text.shape[0]:
            damaged("names lie outside their text")
        for index in range(size):
            if bounds[index] > bounds[index + 1]:
                damaged("names are out of order")
        self.data, self.offsets = data, offsets
        self.text, self.bounds, self.size = &text[0], &bounds[0], size

    @staticmethod
    def of(texts):
        cdef list encoded = [text.encode() for text in texts]
        cdef int64_t index
        offsets = np.zeros(len(encoded) + 1, np.int64)
        cdef int64_t[::1] bounds = offsets
        for index in range(len(encoded)):
            bounds[index + 1] = bounds[index] + len(encoded[index])
        return Strings(np.frombuffer(b"".join(encoded), np.uint8), offsets)

    @staticmethod
    def concatenate(columns):
        cdef list parts = list(columns)
        cdef Strings part
        cdef int64_t index, row = 0, first, size = 0
        for part in parts:
            row += len(part)
            size += part.bounds[part.size] - part.bounds[0]
        data, offsets = np.empty(size, np.uint8), np.zeros(row + 1, np.int64)
        cdef uint8_t[::1] text = data
        cdef int64_t[::1] bounds = offsets
        row = 0
        for part in parts:
            first = part.bounds[0]
            memcpy(&text[0] + bounds[row], part.text + first, part.bounds[part.size] - first)
            for index in range(1, part.size + 1):
                bounds[row + index] = bounds[row] + part.bounds[index] - first
            row += part.size
        return Strings(data, offsets)

    def take(self, indexes):
        cdef const int64_t[::1] rows = np.ascontiguousarray(indexes, np.int64)
        cdef int64_t index, row, size
        offsets = np.empty(rows.shape[0] + 1, np.int64)
        cdef int64_t[::1] bounds = offsets
        bounds[0] = 0
        for index in range(rows.shape[0]):
            row = rows[index]
            if not 0 <= row < self.size:
                raise IndexError(f"no text {row} among {self.size}")
            bounds[index + 1] = bounds[index] + self.bounds[row + 1] - self.bounds[row]
        data = np.empty(bounds[rows.shape[0]], np.uint8)
        cdef uint8_t[::1] text = data
        with nogil:
            for index in range(rows.shape[0]):
                size = bounds[index + 1] - bounds[index]
                memcpy(&text[0] + bounds[index], self.text + self.bounds[rows[index]], size)
        return Strings(data, offsets)

    def tolist(self):
        return [self[index] for index in range(self.size)]

    def __len__(self):
        return self.size

    def __getitem__(self, int64_t index):
        if index < 0:
            index += self.size
        if not 0 <= index < self.size:
            raise IndexError(f"no such text among {self.size}")
        cdef int64_t start = self.bounds[index], end = self.bounds[index + 1]
        return PyUnicode_DecodeUTF8(<const char*>self.text + start, end - start, "replace")
