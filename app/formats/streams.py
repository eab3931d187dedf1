"""Undoes compression and wide encodings, which are recognised by content."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import Protocol, cast

from genodb.errors import InvalidInputError, TooLargeError
from genodb.models.base import Readable as Readable

PIECE_SIZE = 1 << 16
MOST_LAYERS = 3
XZ_MEMORY = 1 << 27
BGZF_HEAD = re.compile(rb"\x1f\x8b\x08\x04.{8}BC\x02\x00", re.DOTALL)
ARCHIVES = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9](?:1AY|\x17rE|.{0,2}\Z))|(?P<xz>\xfd7zXZ)"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"
)
# Without a mark, wide text shows as ASCII with a zero beside each character.
ENCODINGS = re.compile(
    rb"(?P<utf_32>\xff\xfe\0\0|\0\0\xfe\xff)|(?P<utf_16>\xff\xfe|\xfe\xff)"
    rb"|(?P<utf_16_le>(?:[\t\n\r -~]\0){3}|>\0[^\0].)|(?P<utf_16_be>(?:\0[\t\n\r -~]){3}|\0>.[^\0])"
)


def read_fully(source: Readable, size: int, start: bytes = b"") -> bytes:
    """`start`, continued to `size` bytes. The result is shorter only at the end of the source."""
    pieces = [start] if start else []
    size -= len(start)
    while size > 0 and (piece := source.read(size)):
        pieces.append(piece)
        size -= len(piece)
    return b"".join(pieces)


class Lookahead:
    def __init__(self, source: Readable) -> None:
        self._source = source
        self._ahead = b""
        self._ended = False

    def peek(self, size: int) -> bytes:
        if len(self._ahead) < size and not self._ended:
            self._ahead = read_fully(self._source, size, self._ahead)
            self._ended = len(self._ahead) < size
        return self._ahead[:size]

    def unread(self, content: bytes) -> None:
        self._ahead = content + self._ahead

    def read(self, size: int, /) -> bytes:
        if not self._ahead:
            return b"" if self._ended else self._source.read(size)
        piece, self._ahead = self._ahead[:size], self._ahead[size:]
        return piece


class Pieces:
    """Reads what an iterator gives."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._piece, self._offset = filter(None, pieces), b"", 0

    def read(self, size: int, /) -> bytes:
        if self._offset >= len(self._piece):
            self._piece, self._offset = next(self._pieces, b""), 0
        self._offset += size
        return self._piece[self._offset - size : self._offset]


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


def _load_library(kind: str) -> tuple[Callable[[], _Decompressor], type[Exception]]:
    """A maker of decompressors, and what they raise. Importing late keeps start-up quick."""
    if kind == "gzip":
        from isal import igzip_lib

        error = cast(type[Exception], igzip_lib.IsalError)  # its stub calls it an instance
        return lambda: igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP), error
    if kind == "bzip2":
        import bz2

        return bz2.BZ2Decompressor, OSError
    if kind == "xz":
        import lzma

        return lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ, XZ_MEMORY), lzma.LZMAError
    from genodb._app.runtime import zstd

    return zstd.ZstdDecompressor, zstd.ZstdError


class _Archive:
    """Reads member after member. The libraries' own file classes pass over a damaged later one."""

    def __init__(self, source: Lookahead, kind: str) -> None:
        self._source = source
        self._kind = kind
        self._make, self._error = _load_library(kind)
        self._member: _Decompressor | None = None
        self._is_bgzf = False
        self._member_size = 0

    def read(self, size: int, /) -> bytes:
        while self._member or self._open_member():
            assert self._member
            hungry = self._member.needs_input
            packed = self._source.read(PIECE_SIZE) if hungry else b""
            try:
                piece = self._member.decompress(packed, size)
            except self._error as error:
                raise self._explain(error) from None
            self._member_size += len(piece)
            if self._member.eof:
                self._source.unread(self._member.unused_data)
                self._member = None
            elif hungry and not packed and not piece:
                raise InvalidInputError(f"the {self._kind} archive is cut off; copy or download it again")
            if piece:
                return piece
        return b""

    def _open_member(self) -> bool:
        while self._source.peek(16).startswith(b"\0"):  # padding, which gzip and xz allow
            self._source.unread(self._source.read(PIECE_SIZE).lstrip(b"\0"))
        head = self._source.peek(16)
        if head:
            self._member, self._member_size = self._make(), 0
            self._is_bgzf = BGZF_HEAD.match(head) is not None
        elif self._is_bgzf and self._member_size:
            raise InvalidInputError(
                "the BGZF archive is cut off: it lacks its closing block; copy or download it again"
            )
        return bool(head)

    def _explain(self, error: Exception) -> Exception:
        if "memory" in str(error).lower():
            return TooLargeError(
                f"the {self._kind} archive needs over 128 MiB of memory to read; decompress it first"
            )
        return InvalidInputError(f"the {self._kind} archive is corrupt ({error}); copy or download it again")


class _WideText:
    """UTF-16 or UTF-32 as UTF-8."""

    def __init__(self, source: Readable, encoding: str) -> None:
        self._source = source
        self._decoder = codecs.getincrementaldecoder(encoding)()
        self._ready = b""
        self.name = f"UTF-{encoding[4:6]}"

    def read(self, size: int, /) -> bytes:
        while not self._ready:
            wide = self._source.read(PIECE_SIZE)
            try:
                self._ready = self._decoder.decode(wide, not wide).encode()
            except UnicodeError:
                raise InvalidInputError(
                    f"the file starts as {self.name} text, but is cut off or binary; save it as UTF-8"
                ) from None
            if not wide:
                break
        piece, self._ready = self._ready[:size], self._ready[size:]
        return piece


class Input:
    """The plain content of a file or a request. Nothing is read until it is asked for."""

    def __init__(self, raw: Readable, limit: int | None = None) -> None:
        self.warnings: list[str] = []
        self._raw = raw
        self._plain: Lookahead | None = None
        self._limit = limit
        self._size = 0

    def peek(self, size: int) -> bytes:
        """The next `size` bytes, fewer only at the end, which `read` will give again."""
        return self._opened().peek(size)

    def read(self, size: int, /) -> bytes:
        piece = self._opened().read(size) if size else b""
        self._size += len(piece)
        if self._limit is not None and self._size > self._limit:
            raise TooLargeError(
                f"the input is over the limit of {self._limit:,} bytes after decompression; "
                "split it, or raise the limit"
            )
        return piece

    def _opened(self) -> Lookahead:
        self._plain = self._plain or self._open()
        return self._plain

    def _open(self) -> Lookahead:
        source = Lookahead(self._raw)
        layers = 0
        while archive := ARCHIVES.match(source.peek(16)):
            layers += 1
            if layers > MOST_LAYERS:
                raise InvalidInputError(
                    f"the file is compressed over {MOST_LAYERS} times; decompress it first"
                )
            source = Lookahead(_Archive(source, str(archive.lastgroup)))
        if encoding := ENCODINGS.match(source.peek(16)):
            text = _WideText(source, str(encoding.lastgroup))
            self.warnings.append(f"the file is {text.name} text, and was converted to UTF-8")
            source = Lookahead(text)
        return source
