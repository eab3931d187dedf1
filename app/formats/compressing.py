"""Compresses a file in parts, each by itself, so that threads can share the work.

Readers of gzip, BGZF and zstd take the parts, end to end, for one file.
"""

import struct
from collections.abc import Callable
from typing import NamedTuple

from isal import isal_zlib

from genodb._app.runtime import zstd

_LEVEL = 2
_BGZF_TEXT = 0xFF00  # bytes in a block, which must fit 64 KiB even if they do not shrink
_BGZF_HEAD = bytes.fromhex("1f8b08040000000000ff060042430200")
_BGZF_END = _BGZF_HEAD + bytes.fromhex("1b0003000000000000000000")


class Codec(NamedTuple):
    suffix: str
    compress: Callable[[bytes], bytes]
    ending: bytes = b""


def _bgzf_blocks(text: bytes) -> bytes:
    parts: list[bytes] = []
    for start in range(0, len(text), _BGZF_TEXT):
        block = memoryview(text)[start : start + _BGZF_TEXT]
        body = isal_zlib.compress(block, _LEVEL, -15)
        tail = struct.pack("<II", isal_zlib.crc32(block), len(block))
        parts += _BGZF_HEAD, struct.pack("<H", len(_BGZF_HEAD) + len(body) + len(tail) + 1), body, tail
    return b"".join(parts)


CODECS = {
    None: Codec("", bytes),
    "gzip": Codec(".gz", lambda text: isal_zlib.compress(text, _LEVEL, 31)),
    "bgzf": Codec(".gz", _bgzf_blocks, _BGZF_END),
    "zstd": Codec(".zst", zstd.compress),
}
