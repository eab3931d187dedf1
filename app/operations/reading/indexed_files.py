"""Genomes and references as indexed FASTA files."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from genodb._app.archive.archive import Archive
from genodb._app.archive.checksums import find_with_checksum
from genodb._app.archive.recovery import Recovery
from genodb._app.archive.selection import reference_rows
from genodb._app.formats.sequences.faidx import fai_text
from genodb._app.operations.reading.fasta import joined
from genodb._app.store.genome import StoredGenome
from genodb._app.store.indexed_fasta import Shape, read_bytes, shape_of
from genodb.errors import ConflictError
from genodb.models.base import Stream
from genodb.models.problems import error_of
from genodb.models.requests import Selection

Kind = Literal["genome", "reference"]
KINDS: dict[str, Kind] = {"files": "genome", "reference-files": "reference"}

_SEQUENCES_KEPT = 2_000_000  # 24 bytes each


class Source:
    """A genome or reference by name. It can be opened again after compaction has moved it."""

    def __init__(self, archive: Archive, kind: Kind, name: str) -> None:
        self._archive, self.kind, self.name = archive, kind, name
        self.checksum = b""  # known once it has been opened

    def recovery(self) -> Recovery:
        return Recovery(self._archive, Selection(genomes=(self.name,) if self.kind == "genome" else ()))

    def open(self) -> StoredGenome:
        if self.kind == "reference":
            with self._archive.catalogue.read() as connection:
                (reference,) = reference_rows(connection, [self.name])
            self._expect(reference.checksum)
            return self._archive.files.reference(reference.file)
        row, home = find_with_checksum(self._archive, self.name)
        self._expect(row.checksum)
        return self._archive.files.blob(home).genome(row.member)

    def _expect(self, checksum: bytes) -> None:
        if self.checksum not in (b"", checksum):
            raise ConflictError(f"{self.kind} {self.name!r} was replaced while it was being read; ask again")
        self.checksum = checksum


class FastaFile(NamedTuple):
    source: Source
    shape: Shape

    @property
    def tag(self) -> str:
        """Changes whenever the bytes do."""
        return self.source.checksum.hex() + "-wrapped" * self.shape.rewrapped

    def read(self, start: int, end: int) -> Iterator[bytes]:
        source = self.source
        return source.recovery().stream(lambda: joined(read_bytes(source.open(), self.shape, start, end)))

    def fai(self) -> bytes:
        sequences = self.source.recovery().run(lambda: self.source.open().sequences)
        return fai_text(sequences.names, sequences.lengths, self.shape.lines)


def open_file(archive: Archive, kind: Kind, name: str) -> FastaFile:
    source = Source(archive, kind, name)

    def work() -> FastaFile:
        genome = source.open()
        return FastaFile(source, _shapes.of(source.checksum, genome))

    return source.recovery().run(work)


def get_file(archive: Archive, files: str, name: str, start: int, end: int | None) -> Stream:
    file = open_file(archive, KINDS[files], name)
    start, end = check_range(start, end, file.shape.size)
    return Stream(file.read(start, end), end - start)


def get_file_index(archive: Archive, files: str, name: str) -> bytes:
    return open_file(archive, KINDS[files], name).fai()


def check_range(start: int, end: int | None, size: int) -> tuple[int, int]:
    """An end past the last byte is drawn in."""
    end = size if end is None else min(end, size)
    if start >= end:
        raise error_of(416, f"the range is reversed, or starts past the last of {size:,} bytes")
    return start, end


class _Shapes:
    """Those used last, by their upload's checksum. A tool sends many small requests for one file."""

    def __init__(self) -> None:
        self._kept: OrderedDict[bytes, Shape] = OrderedDict()
        self._weight = 0
        self._lock = threading.Lock()

    def of(self, checksum: bytes, genome: StoredGenome) -> Shape:
        with self._lock:
            if checksum in self._kept:
                self._kept.move_to_end(checksum)
                return self._kept[checksum]
        shape = shape_of(genome)
        with self._lock:
            if checksum not in self._kept:
                self._kept[checksum] = shape
                self._weight += self._weigh(shape)
            while self._weight > _SEQUENCES_KEPT and len(self._kept) > 1:
                self._weight -= self._weigh(self._kept.popitem(last=False)[1])
        return shape

    @staticmethod
    def _weigh(shape: Shape) -> int:
        return len(shape.lines.offsets) + 50


_shapes = _Shapes()
