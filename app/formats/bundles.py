"""Lists the files in a bundle, which is a zip or a tar. Their names are only text, and never become paths."""

import io
import lzma
import posixpath
import re
import stat
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import IO, NamedTuple, cast

from genodb._app.formats.recognise import bundle_kind
from genodb._app.formats.spool import PIECE_SIZE, Spool, Window
from genodb._app.formats.streams import Input, Readable, read_fully
from genodb.errors import GenodbError, InvalidInputError, TooLargeError

MOST_MEMBERS = 1_000_000
LARGEST_DIRECTORY = 256 << 20  # of a zip, which is read whole
# How much is asked for at a time. zipfile expands that many bytes of LZMA at once, up to 7,000 times.
_ZIP_METHODS = dict.fromkeys((zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2), PIECE_SIZE)
_ZIP_METHODS[zipfile.ZIP_LZMA] = 4096
# What the libraries raise for damage. OSError comes from bzip2, and from a seek before the start.
_DAMAGE = (
    *(zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, struct.error),
    *(EOFError, OSError, ValueError, OverflowError, IndexError, RecursionError, NotImplementedError),
)


class Member(NamedTuple):
    path: str  # with no `.`, `..` or empty part
    size: int  # of what `open` gives, which may be compressed
    open: Callable[[], AbstractContextManager[Readable]] | None  # None for a link that leads nowhere


class Unpacker:
    """Its limits hold for a bundle and all the bundles in it together."""

    def __init__(self, spool: Spool, limit: int, wanted: Callable[[str], bool]) -> None:
        self._spool, self._limit, self._wanted = spool, limit, wanted
        self._bytes = self._members = 0

    def members(self, source: Readable) -> list[Member]:
        """The wanted ones, which can be opened any number of times, on any threads.

        They are read where they lie if `source` is a window on a zip or a plain tar. Else they are spooled.
        """
        if isinstance(source, Window) and (kind := bundle_kind(source.part().read(512))):
            return self._of_zip(source) if kind == "zip" else self._of_tar(source.part(), source)
        plain = Input(source, self._limit - self._bytes)
        if bundle_kind(plain.peek(512)) == "zip":
            whole = self._spool.keep(plain, shrink=False)
            self._count(whole.size)
            return self._of_zip(whole)
        return self._of_tar(plain, None)

    def _count(self, size: int) -> None:
        self._bytes += size
        self._members += 1
        if self._bytes > self._limit:
            raise TooLargeError(
                f"the input is over the limit of {self._limit:,} bytes once unpacked; "
                "unpack it and add the folder, or raise GENODB_MAX_UPLOAD"
            )
        if self._members > MOST_MEMBERS:
            raise TooLargeError(f"it holds over {MOST_MEMBERS:,} files; unpack it and add the folder")

    def _of_zip(self, whole: Window) -> list[Member]:
        with _explaining("zip"):
            bundle = zipfile.ZipFile(cast(IO[bytes], _ZipSource(whole.part())))
        members = []
        for entry in bundle.infolist():
            path = _tidy(_zipped_name(entry))
            wanted = not entry.filename.endswith("/") and self._wanted(path)
            self._count(entry.file_size if wanted else 0)
            if entry.header_offset < 0:
                raise _damaged("zip", "its start is missing")
            if wanted:
                is_link = stat.S_ISLNK(entry.external_attr >> 16)
                opener = None if is_link else partial(_open_zipped, bundle, whole, entry)
                members.append(Member(path, entry.file_size, opener))
        return members

    def _of_tar(self, source: Readable, whole: Window | None) -> list[Member]:
        file = _TarSource(source)
        kept: dict[str, Window] = {}
        found: list[tuple[str, Window | str]] = []  # a link gives the path that it leads to
        with _explaining("tar"):
            bundle = tarfile.TarFile(fileobj=cast(IO[bytes], file), encoding="utf-8", errors="replace")
        while True:
            with _explaining("tar"):
                if (entry := bundle.next()) is None:
                    break
            if entry.size < 0:
                raise _damaged("tar", "a size is negative")
            self._count(entry.size)
            if not self._wanted(path := _tidy(entry.name)):
                continue
            if entry.islnk() or entry.issym():
                start = posixpath.dirname(path) if entry.issym() else ""
                found.append((path, _tidy(posixpath.normpath(posixpath.join(start, entry.linkname)))))
            elif entry.isfile():
                if whole and not entry.issparse():
                    kept[path] = whole.part(entry.offset_data, entry.size)
                else:
                    kept[path] = self._spool.keep(_Explained(bundle.extractfile(entry), "tar"))
                found.append((path, kept[path]))
        file.check_end()
        windows = ((path, kept.get(one) if isinstance(one, str) else one) for path, one in found)
        return [Member(path, one.size, one.part) if one else Member(path, 0, None) for path, one in windows]


def _zipped_name(entry: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 without setting the flag that says so."""
    try:
        return entry.filename if entry.flag_bits & 0x800 else entry.filename.encode("cp437").decode()
    except UnicodeError:
        return entry.filename


def _tidy(name: str) -> str:
    return "/".join(part for part in re.split(r"[/\\]", name) if part not in ("", ".", ".."))


def _damaged(kind: str, cause: object) -> InvalidInputError:
    return InvalidInputError(f"the {kind} archive is cut off or corrupt ({cause}); copy or download it again")


@contextmanager
def _explaining(kind: str) -> Iterator[None]:
    try:
        yield
    except GenodbError:
        raise
    except _DAMAGE as error:
        raise _damaged(kind, error) from None


class _Explained:
    def __init__(self, source: Readable | None, kind: str, most: int = PIECE_SIZE) -> None:
        assert source
        self._source, self._kind, self._most = source, kind, most

    def read(self, size: int, /) -> bytes:
        with _explaining(self._kind):
            return self._source.read(min(size, self._most))


@contextmanager
def _open_zipped(bundle: zipfile.ZipFile, whole: Window, entry: zipfile.ZipInfo) -> Iterator[Readable]:
    if entry.flag_bits & 1:
        raise InvalidInputError("the zip archive needs a password; unpack it and add the folder")
    if entry.compress_type not in _ZIP_METHODS:
        raise InvalidInputError(
            "the zip archive uses a rare method, such as Deflate64; unpack it and add the folder"
        )
    with _explaining("zip"):
        if entry.compress_type == zipfile.ZIP_BZIP2:
            # zipfile lets a few bytes of bzip2 grow without bound. `Input` does not, and checks them too.
            name, extra = struct.unpack("<2H", whole.part(entry.header_offset + 26).read(4))
            member: Window | IO[bytes] = whole.part(
                entry.header_offset + 30 + name + extra, entry.compress_size
            )
        else:
            member = bundle.open(entry)
    with member:
        yield _Explained(member, "zip", _ZIP_METHODS[entry.compress_type])


class _ZipSource(io.RawIOBase):
    def __init__(self, window: Window) -> None:
        self._window = window

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0, /) -> int:
        return self._window.seek(offset, whence)

    def read(self, size: int = -1, /) -> bytes:
        if size > LARGEST_DIRECTORY:
            raise TooLargeError("the zip archive lists too many files; unpack it and add the folder")
        return self._window.read(size)


class _TarSource:
    """Only moves forward. Alone, tarfile takes a missing or damaged header for the end."""

    def __init__(self, source: Readable) -> None:
        self._source, self._position, self._last = source, 0, b""

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def seek(self, position: int) -> None:
        if position < self._position:
            raise _damaged("tar", "its files overlap")
        if isinstance(self._source, Window):
            self._position = self._source.seek(position)
        while self._position < position and self.read(min(position - self._position, PIECE_SIZE)):
            pass

    def read(self, size: int) -> bytes:
        if size > 2 * PIECE_SIZE:
            raise _damaged("tar", "a header is too long")
        self._last = read_fully(self._source, size)
        self._position += len(self._last)
        return self._last

    def check_end(self) -> None:
        """Reading on also reaches the checksum of a compressed one."""
        if self._last != bytes(tarfile.BLOCKSIZE):
            raise _damaged("tar", "it lacks its closing block")
        while rest := self.read(PIECE_SIZE):
            if rest.strip(b"\0"):
                raise InvalidInputError(
                    "more follows the end of the tar archive; unpack it with `tar -xif` and add the folder"
                )
