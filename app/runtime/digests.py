"""The digests by which refget names a sequence."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from genodb._app.runtime import _digests

LANES = 16
PIECE_BYTES = 1 << 17  # so that all lanes' pieces stay in the cache

# The letters of sequences, one after another: each piece, and whether it ends its sequence.
Pieces = Iterator[tuple[bytes, bool]]


class Digest(NamedTuple):
    md5: bytes
    sha: bytes  # the first 24 bytes of the SHA-512
    length: int


def digest_streams(
    streams: Iterable[Pieces], advance: Callable[[int], None], bits: int | None = None
) -> list[list[Digest]]:
    """The digests of each stream's sequences. `advance` is often told the bytes done, and may raise.

    `bits` is the width of the vectors to use, or 0 for hashlib.
    """
    width = _digests.widest() if bits is None else bits
    waiting = iter(streams)
    results: list[list[Digest]] = []
    lanes: list[_Lane] = []
    while True:
        while len(lanes) < LANES and (stream := next(waiting, None)) is not None:
            lanes.append(_Lane(stream, width))
            results.append(lanes[-1].digests)
        if not lanes:
            return results
        work = sorted((part for lane in lanes for part in lane.take()), key=lambda part: -len(part[1]))
        if width:
            _digests.update_all([hasher for hasher, _ in work], [text for _, text in work])
        else:
            for hasher, text in work:
                hasher.update(text)
        for lane in lanes:
            lane.collect()
        lanes = [lane for lane in lanes if not lane.ended]
        advance(sum(len(text) for _, text in work))


class _PlainHasher:
    def __init__(self, bits: int) -> None:
        self._hashes = hashlib.md5(usedforsecurity=False), hashlib.sha512()
        self.size = 0

    def update(self, text: bytes) -> None:
        self.size += len(text)
        for one in self._hashes:
            one.update(text)

    def digest(self) -> bytes:
        return b"".join(one.digest() for one in self._hashes)


class _Lane:
    def __init__(self, stream: Pieces, bits: int) -> None:
        self._stream, self._bits = stream, bits
        self._kind = _digests.Hasher if bits else _PlainHasher
        self._open: Any = self._kind(bits)
        self._closed: list[Any] = []
        self.digests: list[Digest] = []
        self.ended = False

    def take(self) -> Iterator[tuple[Any, bytes]]:
        """About a piece's worth of texts, each with a hasher of its own."""
        room = PIECE_BYTES
        for text, last in self._stream:
            yield self._open, text
            if last:
                self._closed.append(self._open)
                self._open = self._kind(self._bits)
            room -= len(text) + 64
            if not last or room < 0:
                return
        self.ended = True

    def collect(self) -> None:
        for hasher in self._closed:
            both = hasher.digest()
            self.digests.append(Digest(both[:16], both[16:40], hasher.size))
        self._closed.clear()
