"""The one file format under blobs/ and index/: named arrays, mapped, with a checksum for each chunk.

docs/internals/format.md gives the bytes.
"""

import json
import mmap
import os
import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Any, Protocol, Self

import numpy as np
import xxhash
from numpy.typing import NDArray

from genodb._app.runtime._guard import CHUNK_SIZE, Guard, Watch
from genodb._app.runtime.files import open_shared, sync
from genodb._app.runtime.mappings import cuts_before, mappings, require_uncut
from genodb.errors import DamagedError, NewerFormatError

MAGIC = b"genodb"
HEAD = struct.Struct("<6scB")  # magic, kind, version
TAIL = struct.Struct("<QQ")  # where the directory starts and ends
CHECKSUM = struct.Struct("<Q")
CACHE_LINE = 64
PARTIAL_SUFFIX = ".partial"
UNFINISHED = (PARTIAL_SUFFIX, ".lock", "-lock")  # the endings of what building a file keeps beside it
READ_WHOLE = 1 << 16  # Each mapping holds a file open, and a store may have thousands of small blobs.


class DamagedFileError(DamagedError):
    """Names the file, so that a caller can rebuild an index or list a blob's genomes."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path.name} {cause}; run `genodb verify`")
        self.path = path


class Copy(Protocol):
    """A sparse file, whose chunks are fetched when they are first read."""

    descriptor: int
    passed: list[int]

    def require(self, content: memoryview, checksums: memoryview, chunk: int) -> None: ...


class Cache(Protocol):
    def open(self, path: Path) -> Copy: ...
    def keep(self, finished: Path, path: Path, *, needed: bool) -> None: ...


caches: dict[Path, Cache] = {}  # by folder, for those whose files really lie in an object store


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        sync(descriptor)
    finally:
        os.close(descriptor)


class ContainerWriter:
    """Streams sections to a temporary file, which takes the name `path` only in `finish`.

    Leaving the `with` block unfinished removes the temporary file.
    """

    def __init__(self, path: Path, kind: bytes, version: int) -> None:
        self.path = path
        self.size = 0
        self._partial = path.with_name(f"{path.name}.{os.urandom(4).hex()}{PARTIAL_SUFFIX}")
        self._file = open(self._partial, "xb", opener=open_shared)  # noqa: SIM115
        self._cuts_before = cuts_before()
        self._sections: dict[str, list[Any]] = {}
        self._open_section: str | None = None
        self._checksums = bytearray()
        self._chunk = xxhash.xxh3_64()
        self._write(HEAD.pack(MAGIC, kind, version))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.discard()

    def discard(self) -> None:
        self._partial.unlink(missing_ok=True)
        try:
            self._file.close()
        except OSError:
            return  # On a full disk, closing fails to flush bytes that nobody wants.

    def append(self, section: str, content: bytes | NDArray[Any]) -> None:
        """Start a section, or continue the last one. Arrays of wide items start on a cache line."""
        array = np.frombuffer(content, np.uint8) if isinstance(content, bytes) else content
        if section != self._open_section:
            if section in self._sections:
                raise ValueError(f"section {section} is closed")
            if array.itemsize > 1:
                self._write(bytes(-self.size % CACHE_LINE))
            self._sections[section] = [array.dtype.str, self.size, 0]
            self._open_section = section
        self._sections[section][2] += array.size
        self._write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)

    def finish(self, about: dict[str, Any], *, durable: bool = True) -> None:
        """Name the file. An index may skip the syncs, since a torn one fails its checksums."""
        require_uncut(self._cuts_before)
        start = self.size
        self._write(json.dumps({"about": about, "sections": self._sections}, separators=(",", ":")).encode())
        if self.size % CHUNK_SIZE:
            self._checksums += CHECKSUM.pack(self._chunk.intdigest())
        ending = bytes(self._checksums) + TAIL.pack(start, self.size)
        self.size += self._file.write(ending + CHECKSUM.pack(xxhash.xxh3_64_intdigest(ending)))
        self._file.flush()
        if durable:
            sync(self._file.fileno())
        self._file.close()
        if cache := caches.get(self.path.parent):
            cache.keep(self._partial, self.path, needed=durable)
        else:
            self._partial.replace(self.path)
        if durable:
            sync_folder(self.path.parent)

    def _write(self, content: bytes | memoryview) -> None:
        self._file.write(content)
        rest = memoryview(content)
        while rest:
            piece = rest[: CHUNK_SIZE - self.size % CHUNK_SIZE]
            self._chunk.update(piece)
            self.size += len(piece)
            if self.size % CHUNK_SIZE == 0:
                self._checksums += CHECKSUM.pack(self._chunk.intdigest())
                self._chunk.reset()
            rest = rest[len(piece) :]


def is_sound(content: memoryview, checksums: memoryview, chunk: int) -> bool:
    found = xxhash.xxh3_64_intdigest(content[chunk * CHUNK_SIZE : (chunk + 1) * CHUNK_SIZE])
    return (found,) == CHECKSUM.unpack_from(checksums, chunk * CHECKSUM.size)


def _check_chunk(path: Path, content: memoryview, checksums: memoryview, chunk: int, origin: int = 0) -> None:
    if not is_sound(content, checksums, chunk):
        raise DamagedFileError(path, f"fails its checksum after byte {origin + chunk * CHUNK_SIZE}")


def _stamp(status: os.stat_result, cached: bool) -> tuple[int, int, int]:
    # No program can set ctime back. But filling a copy moves it, and keeps mtime.
    return status.st_ino, status.st_size, status.st_mtime_ns if cached else status.st_ctime_ns


class _Map(mmap.mmap):
    watch: Watch


class Container:
    """A mapped file. The mapping lives as long as any array taken from it, even once the file is deleted."""

    def __init__(self, path: Path, kind: bytes, version: int) -> None:
        self.path = path
        cache = caches.get(path.parent)
        self._cached = cache is not None
        try:
            copy = cache.open(path) if cache else None
            with open(os.dup(copy.descriptor), "rb") if copy else path.open("rb") as file:
                status = os.fstat(file.fileno())
                if status.st_size < HEAD.size + TAIL.size + CHECKSUM.size:
                    raise DamagedFileError(path, "is cut off")
                self._map = (
                    _Map(file.fileno(), 0, access=mmap.ACCESS_READ)
                    if status.st_size > READ_WHOLE
                    else file.read().ljust(status.st_size)
                )
        except FileNotFoundError:
            raise DamagedFileError(path, "is missing") from None
        self._stamp = _stamp(status, self._cached)
        self._sound_stamp: tuple[int, int, int] | None = self._stamp
        self.size = status.st_size
        whole = memoryview(self._map)
        if isinstance(self._map, _Map):
            self._map.watch = Watch(whole, path)
        start, end = TAIL.unpack_from(whole, self.size - TAIL.size - CHECKSUM.size)
        ending, seal = whole[end : -CHECKSUM.size], whole[-CHECKSUM.size :]
        if (
            not HEAD.size <= start < end
            or len(ending) != -(-end // CHUNK_SIZE) * CHECKSUM.size + TAIL.size
            or CHECKSUM.unpack(seal) != (xxhash.xxh3_64_intdigest(ending),)
        ):
            raise DamagedFileError(path, "is cut off or damaged at its end")
        self._content = whole[:end]
        self._check_chunk = partial(_check_chunk, path, self._content, ending)
        self._copy = copy = copy if isinstance(self._map, mmap.mmap) else None  # A small one comes whole.
        require = partial(copy.require, self._content, ending) if copy else self._check_chunk
        self.guard = Guard(self._content, require)
        self._check_head(kind, version)
        self.guard.require(start, end - start)
        directory = self.parse(lambda: json.loads(bytes(whole[start:end])))
        self.about: dict[str, Any] = self.parse(lambda: dict(directory["about"]))
        self._sections: dict[str, list[Any]] = self.parse(lambda: dict(directory["sections"]))
        self._views: dict[tuple[str, type[np.generic]], NDArray[Any]] = {}
        if isinstance(self._map, _Map):
            self._map.watch.alert(self.guard)
            mappings.add(self)

    def _check_head(self, kind: bytes, version: int) -> None:
        self.guard.require(0, HEAD.size)
        magic, found_kind, self.version = HEAD.unpack_from(self._content)
        if (magic, found_kind) != (MAGIC, kind):
            raise DamagedFileError(self.path, "is another kind of file")
        if self.version > version and kind.isupper():
            raise NewerFormatError(
                f"{self.path.name} is in format {self.version}, and this release reads up to format "
                f"{version}; upgrade genodb"
            )
        if not (1 if kind.isupper() else version) <= self.version <= version:  # Only indexes can be rebuilt.
            raise DamagedFileError(self.path, f"is in format {self.version}, not {version}")

    def __contains__(self, section: str) -> bool:
        return section in self._sections

    def parse(self, read: Callable[[], Any]) -> Any:
        """Run `read` on what the file says, and report a malformed value as damage."""
        try:
            return read()
        except (ArithmeticError, LookupError, TypeError, ValueError, RecursionError, struct.error) as error:
            raise DamagedFileError(self.path, "has a malformed directory") from error

    def unchecked(self, section: str, dtype: type[np.generic]) -> NDArray[Any]:
        """A section for a kernel that calls `guard.touch` before each read."""

        def view() -> "NDArray[Any]":
            stored, offset, count = self._sections[section]
            if stored != np.dtype(dtype).str or count < 0 or offset % np.dtype(dtype).itemsize:
                raise ValueError(section)
            return np.frombuffer(self._content, dtype, count, offset)

        if (section, dtype) not in self._views:
            self._views[section, dtype] = self.parse(view)
        return self._views[section, dtype]

    def array(
        self, section: str, dtype: type[np.generic], start: int = 0, end: int | None = None
    ) -> NDArray[Any]:
        """Items `start` to `end` of a section, checked."""
        whole = self.unchecked(section, dtype)
        end = len(whole) if end is None else end
        if not 0 <= start <= end <= len(whole):
            raise DamagedFileError(self.path, f"points outside its {section}")
        self.guard.require(
            self._sections[section][1] + start * whole.itemsize, (end - start) * whole.itemsize
        )
        return whole[start:end]

    def copy(self, section: str, dtype: type[np.generic], start: int, end: int) -> NDArray[Any]:
        """As `array`, but read from the file, so that no mapped page becomes resident."""
        if self._cached:
            items = self.array(section, dtype, start, end).copy()
            self.release_pages()
            return items
        whole = self.unchecked(section, dtype)
        if not 0 <= start <= end <= len(whole):
            raise DamagedFileError(self.path, f"points outside its {section}")
        low, high = (self._sections[section][1] + item * whole.itemsize for item in (start, end))
        chunks, sealed = range(low // CHUNK_SIZE, -(-high // CHUNK_SIZE)), len(self._content)
        origin = chunks.start * CHUNK_SIZE
        try:
            with self.path.open("rb", buffering=0) as file:
                content = os.pread(file.fileno(), min(chunks.stop * CHUNK_SIZE, sealed) - origin, origin)
                checksums = os.pread(
                    file.fileno(), len(chunks) * CHECKSUM.size, sealed + chunks.start * CHECKSUM.size
                )
        except FileNotFoundError:
            raise DamagedFileError(self.path, "is missing") from None
        if len(checksums) < len(chunks) * CHECKSUM.size:
            raise DamagedFileError(self.path, "is cut off")
        for chunk in range(len(chunks)):
            _check_chunk(self.path, memoryview(content), memoryview(checksums), chunk, origin)
        return np.frombuffer(content, dtype, end - start, low - origin)

    def verify(self) -> None:
        self.guard.require(0, len(self._content))

    def fetch(self) -> None:
        """Call before a kernel reads without the guard, since a cached file has holes."""
        if self._copy:
            self.verify()
            self.release_pages()

    def is_current(self) -> bool:
        """Whether the file is as it was when mapped. If not, chunks that passed may no longer be intact."""
        return self._stamp_now() == self._stamp

    def recheck(self) -> None:
        """Raise if the file has been damaged under its mapping. Quick unless something has touched it."""
        if not isinstance(self._map, mmap.mmap):
            return
        if self._map.size() != self.size:
            raise DamagedFileError(self.path, "was cut off or replaced while it was being read")
        if (stamp := self._stamp_now()) != self._sound_stamp:
            for chunk in self._copy.passed if self._copy else range(-(-len(self._content) // CHUNK_SIZE)):
                self._check_chunk(chunk)
            self._sound_stamp = stamp

    def _stamp_now(self) -> tuple[int, int, int] | None:
        try:
            return _stamp(self.path.stat(), self._cached)
        except OSError:  # It is gone, which NFS may call stale.
            return None

    def release_pages(self) -> None:
        """Take the mapped pages off this process's resident size. They come back when read."""
        if isinstance(self._map, mmap.mmap):
            self._map.madvise(mmap.MADV_DONTNEED)
