"""Keeps the parts of objects that have been read, in sparse files that are mapped like any others.

Nothing records which chunks a copy has. One that was never fetched fails its checksum, as one does that was
damaged here, and either is then fetched. So processes share the files without locks.
"""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from weakref import finalize

from genodb._app.runtime._guard import CHUNK_SIZE
from genodb._app.runtime.container import (
    CHECKSUM,
    PARTIAL_SUFFIX,
    TAIL,
    UNFINISHED,
    DamagedFileError,
    is_sound,
)
from genodb._app.runtime.files import make_folder, open_shared
from genodb._app.store.objects.bucket import Bucket, RefusedError

FIRST_BYTES = 2 * CHUNK_SIZE  # from an object's end, where its directory and checksums lie
MOST_CHUNKS = 128  # of one request. A reader that goes straight on gets twice as many each time.
STEPS = 16  # A process looks at the cache's size each time that it has added this share of the bound.


def key_of(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


class Cache:
    """`root` has a folder for each archive, with `blobs` and `index`. A finished file is only a copy."""

    def __init__(self, root: Path, bucket: Bucket, bound: int) -> None:
        self._root, self.bucket, self._bound = root, bucket, bound
        self._added = bound  # since the last look

    def open(self, path: Path) -> "Copy":
        try:
            descriptor = os.open(path, os.O_RDWR)
        except FileNotFoundError:
            descriptor = self._begin(path)
        return Copy(self, path, descriptor)

    def keep(self, finished: Path, path: Path, *, needed: bool) -> None:
        """Upload a file, and then name it `path`. With keys that only read, an index stays here."""
        if not path.name.endswith(PARTIAL_SUFFIX):
            try:
                self.bucket.put(key_of(path), finished)
            except RefusedError:
                if needed:
                    raise
        size = finished.stat().st_size
        finished.replace(path)
        self.count(size)

    def count(self, added: int) -> None:
        self._added += added
        if self._added * STEPS >= self._bound:
            self._added = 0
            self.trim()

    def trim(self) -> None:
        """Delete the files that were opened or filled longest ago. Whoever has one mapped reads on."""
        files = sorted(self._files())
        excess = sum(size for _, size, _ in files) - self._bound * (STEPS - 4) // STEPS
        for _, size, path in files:
            if excess <= 0:
                break
            path.unlink(missing_ok=True)
            excess -= size

    def _files(self) -> Iterator[tuple[int, int, Path]]:
        for path in self._root.glob("*/*/*"):
            with suppress(FileNotFoundError):
                if not path.name.endswith(UNFINISHED):
                    status = path.stat()
                    yield status.st_atime_ns, status.st_blocks * 512, path

    def _begin(self, path: Path) -> int:
        """A copy that has only the object's end."""
        try:
            ending, size = self.bucket.read(key_of(path), -FIRST_BYTES)
        except FileNotFoundError:
            # If the blob has gone with its index, nobody is to build that again from an old copy.
            blob = path.parent.with_name("blobs") / path.name.partition(".")[0]
            if blob != path and blob.exists() and not self.bucket.has(key_of(blob)):
                blob.unlink(missing_ok=True)
            raise
        start = size - len(ending)
        if start:
            _, sealed = TAIL.unpack(ending[-TAIL.size - CHECKSUM.size : -CHECKSUM.size])
            if size - size // 4096 < sealed < start:  # Of a huge file, the checksums alone are longer.
                ending, start = self.bucket.read(key_of(path), sealed, start)[0] + ending, sealed
        make_folder(path.parent)
        draft = path.with_name(f"{path.name}.{os.urandom(4).hex()}{PARTIAL_SUFFIX}")
        descriptor = open_shared(draft, os.O_CREAT | os.O_EXCL | os.O_RDWR)
        try:
            _write(descriptor, ending, start)
            with suppress(FileNotFoundError):  # It was cleared away, and serves this reader alone.
                draft.replace(path)
            self.count(len(ending))
        except BaseException:
            os.close(descriptor)
            draft.unlink(missing_ok=True)
            raise
        return descriptor


class Copy:
    """One open file of the cache."""

    def __init__(self, cache: Cache, path: Path, descriptor: int) -> None:
        self._cache, self._path, self.descriptor = cache, path, descriptor
        finalize(self, os.close, descriptor)
        self.passed: list[int] = []  # chunks
        self._ahead: dict[int, int] = {}  # for the chunk after each run that was fetched, that run's length
        self._note_use(os.fstat(descriptor))

    def require(self, content: memoryview, checksums: memoryview, chunk: int) -> None:
        if not is_sound(content, checksums, chunk):
            self._fetch(len(content), checksums[chunk * CHECKSUM.size :], chunk)
        self.passed.append(chunk)

    def _fetch(self, sealed: int, checksums: memoryview, chunk: int) -> None:
        start, count = chunk * CHUNK_SIZE, min(2 * self._ahead.pop(chunk, 0) or 1, MOST_CHUNKS)
        for _ in range(2):  # The first may have been damaged on its way.
            try:
                run = self._cache.bucket.read(
                    key_of(self._path), start, min(start + count * CHUNK_SIZE, sealed)
                )
            except FileNotFoundError:
                raise DamagedFileError(self._path, "is missing") from None
            # Only what passes is written, since others may already rely on the chunks after the first.
            fetched, sound = memoryview(run[0]), 0
            while sound * CHUNK_SIZE < len(fetched) and is_sound(fetched, checksums, sound):
                sound += 1
            if sound:
                before = os.fstat(self.descriptor)
                _write(self.descriptor, fetched[: sound * CHUNK_SIZE], start)
                self._note_use(before)
                self._ahead[chunk + sound] = sound
                self._cache.count(len(fetched))
                return
        self._path.unlink(missing_ok=True)  # Another machine may have built this index anew.
        raise DamagedFileError(self._path, f"fails its checksum after byte {start}")

    def _note_use(self, before: os.stat_result) -> None:
        """The time of change stays, so that it shows only what others than genodb have written."""
        with suppress(PermissionError):
            os.utime(self.descriptor, ns=(time.time_ns(), before.st_mtime_ns))


def _write(descriptor: int, content: bytes | memoryview, offset: int) -> None:
    rest = memoryview(content)
    while rest:
        written = os.pwrite(descriptor, rest, offset)
        rest, offset = rest[written:], offset + written
